import importlib.util
import json
from functools import cache

import numpy as np
import pytest
from models import example, reference

import symbolic_polling as sp
from symbolic_polling.analysis.branching import coefficients, simple_cycle
from symbolic_polling.analysis.taxicab import equations as cab_equations
from symbolic_polling.analysis.taxicab.closed_form import ClosedForm
from symbolic_polling.analysis.tour import absence, markov
from symbolic_polling.output.documents.papers import papers_document
from symbolic_polling.verification.paper import run_claim
from symbolic_polling.verification.sources import SHIPPED, find_papers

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


def verdicts(module, *labels):
    """Run claims of a fresh copy of a derivation, which has cached no result."""
    spec = importlib.util.find_spec(f"symbolic_polling.derivations.{module}")
    fresh = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(fresh)
    return {run_claim(fresh.paper, claim).verdict for claim in fresh.paper._claims if claim.label in labels}


def test_the_forward_chain_in_place_of_the_reversed_one_is_caught(monkeypatch):
    monkeypatch.setattr(markov.Tour, "reversed", property(lambda self: self.transitions))
    assert verdicts("boxma_weststrate", "5.19", "5.22", "5.31", "Remark 5.2", "5.47") == {"refuted"}


@pytest.mark.parametrize(
    ("owner", "term", "fault"),
    [
        (markov.Tour, "work_arrived", property(lambda tour: tour.work_arrived_elsewhere)),
        (absence, "work_left_behind", lambda tour: (0 * tour.traffic.loads,) * 2),
        (markov.Tour, "work_arrived_elsewhere", 0),
    ],
)
def test_a_term_dropped_from_the_law_is_caught(monkeypatch, owner, term, fault):
    monkeypatch.setattr(owner, term, fault)
    assert verdicts("boxma_weststrate", "5.31", "5.34", "5.47") == {"refuted"}


def test_a_term_dropped_from_the_second_moments_is_caught(monkeypatch):
    monkeypatch.setattr(coefficients.Service, "area", lambda self, arrivals: arrivals.rates * 0)
    monkeypatch.setattr(simple_cycle, "summed_squares", lambda left, step, right: (left @ right) ** 2)
    assert verdicts("boxma", "3.5", "3.21", "4.1", "3.30 corrected") == {"refuted"}


def test_the_taxicabs_formulas_are_checked_against_its_equation(monkeypatch):
    labels = "fayolle_lasgouttes", "5.13", "5.14", "6.1"
    with monkeypatch.context() as patch:  # a fault in the closed form changes nothing, since it is not relied on
        patch.setattr(ClosedForm, "_at_empty_polls", 1)
        wait = sp.mean_waiting_time(example("taxicab"))
    assert sp.verify(wait, sp.mean_waiting_time(example("taxicab")))
    during = cab_equations.CabEquations._during
    monkeypatch.setattr(cab_equations.CabEquations, "_during", lambda *arguments: during(*arguments) ** 2)
    assert verdicts(*labels) == {"refuted"}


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
