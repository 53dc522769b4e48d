import json
import re
import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from models import example, reference

import symbolic_polling as sp
from symbolic_polling.analysis.taxicab.closed_form import ClosedForm
from symbolic_polling.output.documents.papers import papers_document
from symbolic_polling.verification.paper import run_claim
from symbolic_polling.verification.sources import SHIPPED, find_papers

ROOT = Path(__file__).parents[2]
CLAIMS = [(paper, claim) for name in SHIPPED for paper in find_papers(name) for claim in paper._claims]
finding_of = cache(run_claim)

OWN_PAPER = """
from symbolic_polling import Cyclic, Moments, Paper, PollingSystem, Queue, mean_waiting_time, verify

paper = Paper("mine", "50% of a note & more")

def waits(count):
    return mean_waiting_time(PollingSystem([Queue("lambda", Moments("b", "b2"), count=count)], Cyclic("r")))

@paper.claim("1", "The wait")
def wait():
    for N in (1, 2, 3):
        yield verify(waits(N), f"({N}*lambda*b2 + r*({N} - rho))/(2*(1 - rho))")

@paper.claim("2", "A slip", expect="refuted", correction="See 1.")
def slip():
    return verify(waits(2), "r")

paper.not_checked("3", "Ergodicity", "not algebra")
"""


@pytest.mark.parametrize(("paper", "claim"), CLAIMS, ids=[f"{p.name} {c.label}" for p, c in CLAIMS])
def test_each_claim_has_its_recorded_verdict(paper, claim):
    finding = finding_of(paper, claim)
    assert finding.verdict == claim.expect, finding.outcome
    assert finding.scope
    if claim.expect == "refuted":
        assert claim.correction
        assert f"{claim.label} corrected" in [other.label for other in paper._claims]


NUMBERED = {  # the last equation of each section
    "boxma-weststrate": {"2.": 3, "3.": 6, "4.": 1, "5.": 47},
    "boxma": {"1.": 1, "2.": 5, "3.": 30, "4.": 5},
    "fayolle-lasgouttes": {"2.": 3, "3.": 14, "4.": 13, "5.": 14, "6.": 1, "A.": 16},
    "boxma-kella-kosinski": {"": 14},
    "kim": {"2.": 4, "3.": 7},
}


@pytest.mark.parametrize("name", SHIPPED)
def test_every_numbered_equation_is_listed(name):
    numbered = {f"{section}{n + 1}" for section, last in NUMBERED[name].items() for n in range(last)}
    assert numbered - {claim.label for paper, claim in CLAIMS if paper.name == name} == set()


def test_the_errata_page_has_each_refuted_claim():
    sections = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8").split("\n## `")[1:]
    pages = dict(section.split("`", 1) for section in sections)
    for paper, claim in CLAIMS:
        assert claim.expect != "refuted" or re.search(
            rf"(\*\*(The )?|\| ){claim.label}\.?(\*\*| \|)", pages[paper.name]
        )


def test_each_fault_of_make_mutants_still_applies():
    faults = tomllib.loads((ROOT / "mutants" / "faults.toml").read_text(encoding="utf-8"))
    assert len(faults) >= 40
    for name, fault in faults.items():
        assert (ROOT / "symbolic_polling" / fault["file"]).read_text(encoding="utf-8").count(fault["old"]) == 1, name
        assert fault["claim"] in {f"{paper.name} {claim.label}" for paper, claim in CLAIMS}, name


def test_the_taxicabs_closed_form_is_shown_only_where_it_equals_the_expansion(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(ClosedForm, "_at_empty_polls", 1)
        wait = sp.mean_waiting_time(example("taxicab"))
    assert sp.verify(wait, sp.mean_waiting_time(example("taxicab")))


def test_the_stars_workloads_are_not_as_far_apart_as_5_40_says():
    star = reference("star_table_limited")
    random = sp.PollingSystem(star.queues, sp.Random([0.5, 0.25, 0.25], "exponential(mean=1/2)"))
    workloads = [sp.mean_workload(system, method="chain").value for system in (random, star)]
    right_sides = [sp.conservation_law(system).value.right_side for system in (random, star)]
    assert -np.diff(workloads) == pytest.approx(0.150806, abs=1e-6)
    assert float(right_sides[0] - right_sides[1]) == pytest.approx(0.136895, abs=1e-6)


def test_a_users_own_paper(cli, model_file, compile_tex):
    path = model_file(OWN_PAPER, "mine.py")
    done = cli("papers", path, "--format", "json")
    first, second, third = json.loads(done.out)
    assert done.status == 0
    assert (first["verdict"], first["scope"].count("N = ")) == ("proved", 2)
    assert (second["verdict"], second["correction"], set(second["counterexample"])) == (
        "refuted",
        "See 1.",
        {"b", "b2", "lambda", "r"},
    )
    assert (third["paper"], third["verdict"], third["scope"]) == ("mine", "not checked", "not algebra")
    assert "1 proved, 1 refuted, 1 not checked" in cli("papers", path).out
    source = cli("papers", path, "--format", "latex").out
    assert r"\bibitem{paper1} 50\% of a note \& more" in source and "Correction: See 1." in source
    compile_tex(source)


def test_the_document_on_the_five_papers_fits_its_pages(compile_tex):
    findings = {}
    for paper, claim in CLAIMS:
        findings.setdefault(paper, []).append(finding_of(paper, claim))
    source = papers_document(findings)
    assert source.count(r"\bibitem") == 5
    assert source.count("Correction: ") == sum(claim.expect == "refuted" for _, claim in CLAIMS)
    assert "Overfull" not in compile_tex(source)


@pytest.mark.parametrize(
    ("old", "new", "status", "fragment"),
    [
        (', expect="refuted"', "", 1, "REFUTED"),
        ('return verify(waits(2), "r")', "return True", 2, "claim 2: it checks nothing"),
        ('return verify(waits(2), "r")', "return []", 2, "checks nothing"),
        ('"r")\n\npaper.not', '"q")\n\npaper.not', 2, "line 16, the claim: unknown symbol 'q'"),
        ("waits(2)", "wates(2)", 2, "line 16: NameError"),
        ("def slip():", "def slip(:", 2, "line 15: SyntaxError"),
        (OWN_PAPER, "x = 1", 2, "defines no claims"),
    ],
    ids=range(7),
)
def test_a_faulty_file_of_claims(cli, model_file, old, new, status, fragment):
    done = cli("papers", model_file(OWN_PAPER.replace(old, new), "mine.py"))
    assert done.status == status
    assert fragment in done.out + done.err


def test_several_papers_run_on_workers_and_keep_their_order(cli):
    done = cli("papers", "kim", "boxma-kella-kosinski", "--format", "json")
    findings = [finding_of(*own) for name in ("kim", "boxma-kella-kosinski") for own in CLAIMS if own[0].name == name]
    assert done.status == 0
    assert [(x["label"], x["verdict"], x["scope"], x.get("counterexample") is None) for x in json.loads(done.out)] == [
        (x.claim.label, x.verdict, x.scope, x.verdict != "refuted") for x in findings
    ]
