"""Transforms in symbols: closed forms, identities between them, and their export."""

import numpy as np
import pytest
from models import floats, symbolic_cyclic

import symbolic_polling as sp

POLLACZEK = "(1 - rho)*s/(s - lambda*(1 - B_1(s)))"


def single(service="moments(b, b2)", switchover=0):
    return sp.PollingSystem([sp.Queue("lambda", service)], sp.Cyclic(switchover))


@pytest.mark.parametrize("service", ["moments(b, b2)", "exponential(mean=b)", "b"])
def test_pollaczek_khinchine_and_fuhrmann_cooper(service):
    assert sp.verify(single(service), f"waiting_time_lst(s)[1] = {POLLACZEK}")
    assert sp.verify(single(service), f"workload_lst(s) = {POLLACZEK}")
    vacations, lengths = single(service, "moments(r, r2)"), "(1 - rho)*(1 - z)*B_1(a)/(B_1(a) - z)"
    assert sp.verify(vacations, f"waiting_time_lst(s)[1] = {POLLACZEK}*(1 - S_1(s))/(r*s)")
    assert sp.verify(vacations, f"queue_length_pgf(z) = {lengths}*(1 - S_1(a))/(r*a)", let={"a": "lambda*(1 - z)"})
    wrong = sp.verify(vacations, f"waiting_time_lst(s)[1] = {POLLACZEK}*S_1(s)")
    assert wrong.verdict == "refuted" and wrong.counterexample["s"] > 0


EXHAUSTIVE = "waiting_time_lst(w)[i] = (1 - intervisit_time_lst(w)[i])/(return_time[i]*(w - lambda_i*(1 - B_i(w))))"
GATED = (
    "waiting_time_lst(w)[i] = (cycle_time_lst(lambda_i*(1 - B_i(w)))[i] - cycle_time_lst(w)[i])"
    "/(return_time[i]*(w - lambda_i*(1 - B_i(w))))"
)


@pytest.mark.parametrize(
    ("discipline", "claim", "other"), [("exhaustive", EXHAUSTIVE, GATED), ("gated", GATED, EXHAUSTIVE)]
)
def test_the_wait_in_the_transform_of_the_intervisit_time_or_the_cycle(discipline, claim, other):
    assert sp.verify(symbolic_cyclic(*[discipline] * 3), claim).scope == "N = 3, all parameters symbolic"
    assert sp.verify(symbolic_cyclic(*[discipline] * 3), claim)
    assert sp.verify(symbolic_cyclic(*[discipline] * 2), other).verdict == "refuted"


def test_an_identity_that_needs_the_equations():
    model = symbolic_cyclic("gated", "exhaustive")
    arrivals = "lambda_1*(1 - x) + lambda_2*(1 - y)"
    assert sp.verify(model, f"pgf_at_poll([x, y])[2] = S_1({arrivals})*pgf_at_poll([B_1({arrivals}), y])[1]")
    assert (
        sp.verify(model, f"pgf_at_poll([x, y])[2] = S_2({arrivals})*pgf_at_departure([x, y])[1]").verdict == "refuted"
    )


def test_the_theorem_of_boxma_kella_and_kosinski_for_any_discipline():
    model, let = symbolic_cyclic("1-limited", "gated"), {"a": "sum(lambda_i*(1 - z_i), i)", "z_1": "x", "z_2": "y"}
    polled, left = "pgf_at_poll([x, y])", "pgf_at_departure([x, y])"
    terms = f"({polled}[i] - {left}[i])*z_i*(1 - B_i(a))/(z_i - B_i(a)) + {left}[i] - {polled}[i+1]"
    assert sp.verify(model, f"queue_length_pgf([x, y]) = sum({terms}, i)/(a*return_time[1])", let=let)


def test_with_no_proof_the_taylor_coefficients_are_compared():
    """An exhaustive visit is the busy period of what the intervisit time brought."""
    model = sp.PollingSystem(
        [sp.Queue(x, "exponential(mean=1)") for x in ("1/4", "1/5")], sp.Cyclic("exponential(mean=r)")
    )
    busy = "(5/4 + s - sqrt((5/4 + s)^2 - 1))*2"
    verdict = sp.verify(model, f"visit_time_lst(s)[1] = intervisit_time_lst((1 - {busy})/4)[1]")
    assert verdict.verdict == "supported" and "exact to order" in verdict.scope


@pytest.mark.parametrize("discipline", ["exhaustive", "gated", "multi-stage-gated(stages=2)"])
def test_the_formulas_have_the_moments_as_their_coefficients(discipline):
    queues = [sp.Queue(rate, "exponential(mean=1)", discipline, station="A") for rate in ("1/4", "1/5")]
    model = sp.PollingSystem(queues[: 1 if "stage" in discipline else 2], sp.Cyclic(1))
    for stem, entry in (("waiting_time", len(model.queues)), ("intervisit_time", 1), ("cycle_time", 1)):
        verdict = sp.verify(sp.derive(model, f"{stem}_lst(s)[{entry}]"), f"1 - {stem}_moment(1)[{entry}]*s")
        if stem != "intervisit_time":
            assert verdict.verdict == "refuted" and "coefficient of order 2" in verdict.reason
        second = sp.derive(model, f"{stem}_moment(2)[{entry}]").value
        assert "Taylor" not in verdict.reason or verdict.derived == second * verdict.counterexample["s"] ** 2 / 2


def test_a_formula_shows_its_equations_and_takes_values(compile_tex):
    model = sp.PollingSystem([sp.Queue("1/4", "exponential(mean=1)", x) for x in ("gated", "exhaustive")], sp.Cyclic(1))
    wait = sp.waiting_time_lst(model, "s")
    assert "F_1(z_1, z_2) = " in repr(wait) and "Theta_2" in repr(wait)
    assert floats(wait[1].subs(s=2).value) == pytest.approx(floats(sp.waiting_time_lst(model, 2).value)[1])
    compile_tex("\n".join(map(sp.latex, [wait, sp.cycle_time_lst(model, "w"), sp.queue_length_pgf(model, ["x", "y"])])))
    with pytest.raises(sp.NoResultError, match="not in closed form"):
        sp.export(wait)
    assert sp.verify(
        sp.waiting_time_lst(single("exponential(mean=b)"), "2*s")[0], "(1 - rho)*(1 + 2*s*b)/(1 - rho + 2*s*b)"
    )


@pytest.mark.parametrize("service", ["erlang(stages=2, mean=b)", "b"])
def test_a_closed_form_exports_with_its_argument(evaluate, service):
    model = single(service, "r")
    values = {"lambda": 0.5, "b": 1, "r": 2}
    for s in (0, 1e-9, 1e-4, 1e-3, 0.5):
        expected = floats(sp.waiting_time_lst(model.subs(values), s).value)
        assert evaluate(sp.waiting_time_lst(model, "s"), values | {"s": s}).real == pytest.approx(
            [expected.item()], rel=1e-10
        )


@pytest.mark.parametrize("backend", ["numpy", "numba", "mpmath"])
def test_the_argument_may_be_complex(backend):
    model, points = single("gamma(shape=1/2, mean=b)", "1"), [1 + 2j, 0, 1e-7j]
    values = sp.export(sp.waiting_time_lst(model, "s")[0], backend)(s=points, lambda_=0.5, b=1)
    expected = sp.waiting_time_lst(model.subs(b=1, lambda_=0.5), points).value
    np.testing.assert_allclose(np.array(values, dtype=complex), np.array(expected, dtype=complex).ravel(), rtol=1e-10)
