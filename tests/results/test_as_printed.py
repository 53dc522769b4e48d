"""Our formulas beside those in print: as short, in the same parts, and as narrow as a column."""

import re
import tomllib
from functools import cache
from pathlib import Path

import pytest
from models import example

import symbolic_polling as sp

PUBLISHED = tomllib.loads((Path(__file__).parent / "published.toml").read_text())


def model_of(queues, switchover="moments(r#, r2#, r3#)", routing="cyclic", count=None, index=None, station=None, **_):
    ends = [f"_{index}" if index else ""] if len(queues) == 1 else [f"_{k + 1}" for k in range(len(queues))]
    keys = {key: x for key, x in {"count": count, "index": index, "station": station}.items() if x}
    listed = [
        sp.Queue(f"lambda{end}", f"moments(b{end}, b2{end}, b3{end})", discipline, **keys)
        for end, discipline in zip(ends, queues, strict=True)
    ]
    times = [switchover.replace("#", end) for end in ends]
    times = times[0] if len(set(times)) == 1 else times
    return sp.PollingSystem(
        listed, sp.Cyclic(times) if routing == "cyclic" else sp.Random("p_i" if index else None, times)
    )


@cache
def ours(name):
    return sp.derive(model_of(**PUBLISHED[name]), PUBLISHED[name].get("quantity", "mean_waiting_time"))


def symbols_in(tex):
    """Count letters, numbers and sums, without indices and conditions."""
    tex = re.sub(r"\\text\{if\}.*", "", tex, flags=re.S)
    tex = re.sub(r"\\sum_\{[^}]*\}(\^(\{[^}]*\}|\w))?", " S ", tex)
    tex = re.sub(r"_(\{[^}]*\}|\w)|\^\{\(\d\)\}|\\(text|begin|end)\{[^}]*\}|\\(frac|left|right|quad|mathrm)", " ", tex)
    return len(re.findall(r"\\[a-zA-Z]+|[a-zA-Z]|\d+", tex))


def test_symbols_are_counted():
    assert symbols_in(r"\mathrm{E}W_{i} &= \frac{\sum_{j=1}^{N} b_j^{(2)}}{2 (1 - \rho^{2})} \text{if} \rho < 1") == 8


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_published_formula_is_right(name):
    assert sp.verify(model_of(**PUBLISHED[name]), PUBLISHED[name]["printed"]).verdict == "proved"


def test_nine_in_ten_are_within_half_again_of_their_size_in_print():
    ratios = {name: symbols_in(sp.latex(ours(name))) / symbols_in(x["printed"]) for name, x in PUBLISHED.items()}
    assert len(ratios) >= 25 and sum(ratio <= 1.5 for ratio in ratios.values()) >= 0.9 * len(ratios), ratios


def test_all_fit_a_journals_column_and_read_back(compile_tex):
    results = [ours(name) for name in PUBLISHED]
    results += [sp.mean_waiting_time(example(name)) for name in ("two-stations", "taxicab", "production-line")]
    results += [sp.waiting_time_moment(model_of(["exhaustive"] * 2), 2), sp.mean_waiting_time(model_of(["gated"] * 3))]
    results += [sp.conservation_law(example("any-number")), sp.stability(example("repair-crew"))]
    written = [sp.latex(result, width="229pt") for result in results]
    preamble = r"\documentclass{article}\usepackage{amsmath}\setlength{\textwidth}{229pt}\begin{document}"
    assert "Overfull" not in compile_tex(preamble + "\n\nText\n".join(written) + r"\end{document}")
    for result, tex in list(zip(results, written, strict=True))[13:]:
        assert sp.verify(result._solution.model, tex).verdict == "proved", tex


@pytest.mark.parametrize("width", ["wide", "229", "-3pt", "1pt", 229, "1e9pt"])
def test_a_bad_width_is_refused(width):
    with pytest.raises(sp.InputError, match="width"):
        sp.latex("x", width=width)


def test_the_width_on_the_command_line(cli):
    narrow = cli("derive", "two-stations", "mean_waiting_time", "--format", "latex", "--width", "8cm").out
    assert narrow.strip() == sp.latex(sp.mean_waiting_time(example("two-stations")), width="80mm")
    assert "--format latex" in cli("derive", "two-stations", "--width", "8cm").err


def test_the_law_has_boxmas_form():
    law = sp.conservation_law(model_of(["gated"] * 6))
    assert {str(x.lhs).partition("_")[0] for x in law.definitions} == {"rho", "s", "s2", "delta2"}
    assert r"\frac{\rho s^{(2)}}{2 s}" in sp.latex(law) and len(repr(law)) < 725


def test_equal_gated_queues_have_takagis_three_terms():
    terms = r"\frac{\delta^{(2)}}{2 r} + \frac{N \lambda b^{(2)}}{2 (1 - \rho)} + \frac{r (N + \rho)}{2 (1 - \rho)}"
    assert terms in sp.latex(ours("equal-gated"))


def test_the_second_moment_is_in_those_of_the_intervisit_time():
    tex = sp.latex(sp.waiting_time_moment(model_of(["exhaustive"] * 2), 2))
    first = tex.partition("where")[0]
    assert "I_{i}^{(3)}" in first and symbols_in(first) < 35 and symbols_in(tex) < 220


def test_rotations_are_written_once_and_helpers_have_no_gaps():
    waits = sp.mean_waiting_time(model_of(["gated"] * 3))
    assert repr(waits).count("mean_waiting_time[") == 1 and "u_i = lambda_i*b2_i + delta2_i*" in repr(waits)
    helpers = [x for x in waits[1].definitions if x.lhs.name.startswith("P_")]
    assert [x.lhs.name for x in helpers] == [f"P_{n + 1}" for n in range(len(helpers))]
    assert not any(symbol.name == "rho" for x in helpers for symbol in x.rhs.free_symbols)
    assert sp.verify(waits[1]._solution.model, sp.latex(waits[1]))
    assert repr(sp.mean_waiting_time(example("taxicab"))).count("mean_waiting_time[") == 1


@pytest.mark.parametrize("disciplines", [["gated", "exhaustive"], ["gated", "gated", "exhaustive"]])
def test_queues_that_are_no_rotations_keep_their_own_lines(disciplines):
    waits = sp.mean_waiting_time(model_of(disciplines))
    assert repr(waits).count("mean_waiting_time[") == len(disciplines)
    assert sp.verify(model_of(disciplines), sp.latex(waits))


def test_a_symbol_may_be_an_expectation(compile_tex):
    tex = sp.latex(ours("two-exhaustive"), symbols={"b2_1": r"\mathrm{E}[S^2]"})
    assert r"\mathrm{E}[S^2]" in tex and compile_tex(tex)
