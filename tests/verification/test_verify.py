import pytest
from models import example, reference, symbolic_markov
from sympy import Rational, Symbol

import symbolic_polling as sp

WAIT = "lambda*b2/(2*(1 - rho)) + r/2"


@pytest.fixture(scope="module")
def wait():
    return sp.mean_waiting_time(example("vacations"))[0]


def test_a_true_claim_is_proved_with_its_scope(wait):
    verdict = sp.verify(wait, WAIT)
    assert (verdict.verdict, verdict.scope, bool(verdict)) == (
        "proved",
        "N = 1, all parameters symbolic",
        True,
    )
    ring = sp.verify(
        sp.mean_waiting_time(example("token-ring")), "(N*lambda*b2 + r*(N + rho))/(2*(1 - rho - N*lambda*r))"
    )
    assert ring.verdict == "proved" and ring.scope.startswith("every N")


@pytest.mark.parametrize(
    "error",
    ["1e-30", "1e-300*r", "exp(-70)", "sqrt(2)*1e-30", "(b2 - b^2)*1e-9", "sqrt(r) - r", "max(0, rho - 1/2)"],
)
def test_a_false_claim_is_refuted_at_a_stable_model(wait, error):
    verdict = sp.verify(wait, f"{WAIT} + {error}")
    assert verdict.verdict == "refuted" and not verdict
    there = example("vacations").subs(verdict.counterexample)
    assert sp.stability(there).stable
    assert sp.mean_waiting_time(there)[0].value == verdict.derived != verdict.claimed


def test_a_claim_wrong_only_when_two_parameters_differ():
    law = sp.conservation_law(example("two-stations")).right_side
    verdict = sp.verify(law, law.value + (Symbol("b_1") - Symbol("b_2")) ** 2)
    assert verdict.verdict == "refuted"
    assert verdict.counterexample["b_1"] != verdict.counterexample["b_2"]


@pytest.mark.parametrize(
    "claim",
    [
        "lambda*b2/(2*(1 - rho)) + sqrt(r^2)/2",
        "lambda*b2/(2*sqrt(1 - 2*rho + rho^2)) + r/2",
        "lambda*b2/(2*abs(rho - 1)) + r/2",
        f"({WAIT})*(cos(r)^2 + sin(r)^2)",
        f"({WAIT})*exp(r + b)*exp(-r)/exp(b)",
        f"exp(log({WAIT}))",
        f"sqrt(({WAIT})^2)",
        f"({WAIT})*(sqrt(3 + 2*sqrt(2)) - sqrt(2))",
        f"({WAIT})*2*cos(pi/3)",
        f"{WAIT} + cos(pi/7) - cos(2*pi/7) + cos(3*pi/7) - 1/2",
        f"{WAIT} + sqrt(cos(r)^2 + sin(r)^2 - 1)",
        f"{WAIT} + max(0, rho - 1)",
    ],
)
def test_a_true_claim_is_never_refuted_for_its_form(wait, claim):
    assert sp.verify(wait, claim).verdict in ("proved", "supported")


def test_what_holds_only_where_stable_is_proved_from_stability(wait):
    assert sp.verify(wait, f"{WAIT} + max(0, rho - 1)")
    assert sp.verify(wait, f"{WAIT} + max(0, rho - 1 + 10^-20)").verdict == "refuted"


def test_a_symbol_may_be_negative_where_the_model_allows_it():
    system = sp.PollingSystem([sp.Queue("1/10", 1)], sp.Cyclic("1 + d"))
    verdict = sp.verify(sp.mean_step_time(system), "(1 + sqrt(d^2))*10/9")
    assert verdict.verdict == "refuted" and -1 < verdict.counterexample["d"] < 0


def test_rows_sum_to_one():
    system = sp.PollingSystem([sp.Queue("lambda", 1)] * 2, sp.Markov([["a", "b"], ["c", "d"]], 1))
    shares = sp.visit_frequency(system)
    assert sp.verify(shares, ["c/(b + c)", "(1 - a)/(2 - a - d)"])
    point = sp.verify(shares[0], "d/(b + c)").counterexample
    assert point["a"] + point["b"] == point["c"] + point["d"] == 1
    assert all(0 <= value <= 1 for value in point.values())


def test_a_counterexample_is_found_in_a_large_model_and_in_a_narrow_one():
    system = symbolic_markov("1-limited", "gated", "1-limited", "exhaustive")
    verdict = sp.verify(sp.visit_time(system)[0], "rho_1*sigma/q_1")
    assert sp.stability(system.subs(verdict.counterexample)).stable
    narrow = sp.PollingSystem([sp.Queue("x - 1000", 1, "1-limited")], sp.Cyclic(3))
    assert 1000 <= sp.verify(sp.mean_step_time(narrow), 3).counterexample["x"] < 1000.25


def test_a_numeric_model_is_its_own_counterexample():
    law = sp.conservation_law(reference("cyclic_gated"))
    assert sp.verify(law.right_side, "48/5").scope == "N = 2, at the given numbers"
    verdict = sp.verify(law.weights, [0.6, 0.25])
    assert (verdict.counterexample, verdict.derived, verdict.claimed) == ({}, Rational(1, 5), Rational(1, 4))


def test_claims_may_use_parameters_and_their_own_names():
    wait = sp.mean_waiting_time(example("vacations", r="1/4"))[0]
    assert sp.verify(wait, "R/(1 - load) + r/2", let={"R": "lambda*b2/2", "load": "lambda*b"})


def test_bounds(wait):
    system = sp.PollingSystem([sp.Queue("x/(1 + x)", 1)], sp.Cyclic("r")).subs(x=Symbol("y", positive=True))
    assert sp.verify(sp.mean_waiting_time(system), "r/2", relation=">=").verdict == "proved"
    assert sp.verify(wait, "r/2", relation=">=").verdict == "proved"
    assert sp.verify(example("vacations"), "mean_waiting_time[1] <= r").verdict == "refuted"
    assert sp.verify(reference("k_limited"), "mean_waiting_time >= 2").verdict == "supported"
    assert sp.verify(reference("k_limited"), "mean_waiting_time >= 3").verdict == "refuted"


def test_out_of_time_is_undecided():
    system = symbolic_markov(*["gated"] * 4)
    value = sp.conservation_law(system).right_side.value
    x = Symbol("s_12")
    assert sp.verify(value, (value * x + value) / (x + 1), model=system, time_limit=0.2).verdict == "undecided"


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ("lambd*b2", "unknown symbol 'lambd'.*b, b2, lambda, r"),
        (["r", "r"], "shape"),
        ("1/((r + 1)^2 - r^2 - 2*r - 1)", "divides by zero"),
    ],
)
def test_a_malformed_claim_is_an_error_and_no_refutation(wait, claim, message):
    with pytest.raises(sp.InputError, match=message):
        sp.verify(wait, claim)
