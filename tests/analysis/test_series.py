"""The exact series in the load, against the exact waits, the law, the references and the series in floats."""

import numpy as np
import pytest
import sympy
from models import BRANCHING, answers, floats, reference, same, symbolic_cyclic
from sympy import Rational

import symbolic_polling as sp

COEFFICIENTS = [answer for answer in answers("series") if answer[1].startswith("waiting_time_series")]
TIME = "exponential(mean=1/2)"


def taylor(formula, order):
    x, found = next(iter(formula.free_symbols), sympy.Symbol("x")), []
    for n in range(order + 1):
        found.append(formula.subs(x, 0))
        formula = sympy.cancel(formula.diff(x) / (n + 1))
    return found


def two(disciplines, routing=None, scale="1", **more):
    rows = zip(("1/5", "1/10"), ("uniform(low=0, high=2)", "1/2"), disciplines, strict=True)
    queues = [sp.Queue(f"{scale}*{rate}", *rest, **more) for rate, *rest in rows]
    return sp.PollingSystem(queues, routing or sp.Cyclic([TIME, "1/3"]))


@pytest.mark.parametrize(("name", "quantity", "expected"), COEFFICIENTS)
def test_the_reference_coefficients(name, quantity, expected):
    result = sp.derive(reference(name), quantity)
    assert result.kind == "exact" and all(x.is_Rational for x in result.value)
    assert floats(result.value) == pytest.approx(np.array(expected), abs=1e-7)


@pytest.mark.parametrize(
    ("disciplines", "more"),
    [
        *(((discipline, "gated"), {}) for discipline in BRANCHING),
        (("globally-gated", "multi-stage-gated(stages=2)"), {}),
        (("exhaustive", "gated"), {"routing": sp.Markov([["1/3", "2/3"], ["3/4", "1/4"]], "1/2")}),
        (("exhaustive", "gated"), {"routing": sp.Table([1, 2, 2], TIME)}),
        (("exhaustive", "gated"), {"routing": sp.Cyclic()}),
        (("gated", "exhaustive"), {"next": ["1/5", "1/10"]}),
        (("exhaustive", "exhaustive"), {"station": "A", "routing": sp.Cyclic(TIME)}),
    ],
)
def test_for_branching_service_they_are_those_of_the_exact_waits(disciplines, more):
    waits = sp.mean_waiting_time(two(disciplines, scale="x", **more)).value
    assert sp.waiting_time_series(two(disciplines, **more), 3).value.tolist() == [taylor(x, 3) for x in waits]


@pytest.mark.parametrize("size", ["2", "geometric(mean=3/2)"])
def test_with_batches_they_are_those_of_the_exact_waits(size):
    def system(x):
        queues = [sp.Queue(f"{x}/9", TIME, batch_rate=f"{x}/20", batch_size=size), sp.Queue(f"{x}/7", 1, "gated")]
        return sp.PollingSystem(queues, sp.Cyclic(1), batches=[sp.Batch(f"{x}/30", [1, 2])])

    expected = [taylor(wait, 2) for wait in sp.mean_waiting_time(system("x")).value]
    assert sp.waiting_time_series(system(1), 2).value.tolist() == expected


def test_for_a_symmetric_taxicab_they_are_those_of_the_exact_wait():
    def cab(rate):
        return sp.Taxicab([sp.Queue(rate)] * 3, "cyclic", "cyclic", "3/2", TIME)

    expected = [taylor(wait, 3) for wait in sp.mean_waiting_time(cab("x/20")).value]
    assert sp.waiting_time_series(cab("1/20"), 3).value.tolist() == expected


@pytest.mark.parametrize("other", ["1-limited", "bernoulli(leave=q)", "semi-exhaustive"])
def test_for_limited_service_they_satisfy_the_law_order_by_order_in_symbols(other):
    def system(x):
        times = [f"moments({', '.join(f'{name}{n}' for n in range(1, 5))})" for name in ("a", "b", "r", "s")]
        queues = [sp.Queue(f"{x}*u", times[0], "1-limited"), sp.Queue(f"{x}*v", times[1], other)]
        return sp.PollingSystem(queues, sp.Cyclic(times[2:]))

    x, law = sympy.Symbol("x"), sp.conservation_law(system("x")).value
    plain = lambda formula: formula.xreplace({s: sympy.Symbol(s.name) for s in formula.free_symbols})  # noqa: E731
    waits = plain(sp.waiting_time_series(system(1), 2).value) * sympy.Matrix([1, x, x**2])
    gap = plain(law.weights).dot(waits) - plain(law.right_side)
    point = {s: Rational(n + 2, 31) for n, s in enumerate(sorted(gap.free_symbols - {x}, key=str))}
    assert taylor(gap.xreplace(point), 4)[4] != 0
    for _ in range(4):
        assert same(gap.xreplace({x: 0}), 0)
        gap = gap.diff(x)


def modulated(x):
    first = sp.Queue(service=TIME, discipline="1-limited", mmpp=sp.MMPP([[-1, 1], [2, -2]], [x / 10, x / 2]))
    return sp.PollingSystem([first, sp.Queue(x / 5, TIME, "gated")], sp.Cyclic("erlang(stages=2, mean=1)"))


def network(x):
    queues = [sp.Queue(x / 5, TIME, "limited(k=2)", next=[0, "1/3"]), sp.Queue(x / 9, TIME, "gated-limited(k=2)")]
    return sp.PollingSystem(queues, sp.Random(["1/3", "2/3"], TIME), batches=[sp.Batch(x / 20, [2, 1])])


def taxicab(x):
    return sp.Taxicab([sp.Queue(x / 5), sp.Queue(x / 20), sp.Queue(x / 9)], "cyclic", "cyclic", TIME, TIME)


LIGHT = {build.__name__: build for build in (modulated, network, taxicab)}


@pytest.mark.parametrize("name", LIGHT)
def test_their_sum_is_the_wait_of_the_chain_in_light_traffic(name):
    terms = floats(sp.waiting_time_series(LIGHT[name](Rational(1)), 4).value) * 0.02 ** np.arange(5)
    chain = sp.mean_waiting_time(LIGHT[name](Rational(1, 50)), method="chain", tolerance=1e-10).value
    assert terms.sum(axis=-1) == pytest.approx(chain, rel=1e-7)
    assert terms[:, :2].sum(axis=-1) != pytest.approx(chain, rel=1e-7)


def test_only_the_moments_that_a_coefficient_uses_are_asked_for():
    model = symbolic_cyclic("1-limited", "1-limited")
    assert sp.waiting_time_series(model, 1).value.shape == (2, 2)
    with pytest.raises(sp.NoResultError, match=r"coefficient of x\^2 needs moment 3 of the time moments\("):
        sp.waiting_time_series(model, 2)
    assert sp.waiting_time_series(symbolic_cyclic("exhaustive", "gated"), 4).value.shape == (2, 5)


def test_a_coefficient_is_named_by_its_queue_and_its_power():
    model = two(("1-limited", "1-limited"))
    rows = sp.waiting_time_series(model, 2).value
    assert sp.derive(model, "waiting_time_series(2)[1][0]").value == rows[0, 0]
    assert sp.verify(model, f"waiting_time_series(2)[2][2] = {rows[1, 2]}").verdict == "proved"


def test_the_series_does_not_need_a_stable_load():
    heavy, light = (sp.waiting_time_series(two(("1-limited",) * 2, scale=x), 2).value for x in ("10", "1"))
    assert heavy[:, 2] == 100 * light[:, 2]


@pytest.mark.parametrize("order", [-1, "1/2", "k"])
def test_the_order_is_a_whole_number(order):
    with pytest.raises(sp.InputError):
        sp.waiting_time_series(two(("gated",) * 2), order)


UNEQUAL = sp.PollingSystem([sp.Queue(x, "exponential(mean=b)", "1-limited") for x in "uv"], sp.Cyclic(TIME))
APPROXIMATE = sp.mean_waiting_time(UNEQUAL, method="approximation").value[0]


def test_a_claim_is_refuted_at_an_order_and_a_point():
    verdict = sp.verify(UNEQUAL, f"mean_waiting_time[1] = {APPROXIMATE}")
    assert verdict.verdict == "refuted" and "in the coefficient of order" in str(verdict)
    assert sp.stability(UNEQUAL.subs(verdict.counterexample)).value["stable"]


def test_a_claim_that_agrees_is_supported_to_an_order():
    model = sp.PollingSystem([sp.Queue("u", "exponential(mean=b)", "limited(k=2)")] * 2, sp.Cyclic(TIME))
    verdict = sp.verify(model, "mean_waiting_time[1] = mean_waiting_time[2]")
    assert verdict.verdict == "supported" and "exact to order 6 in the load" in str(verdict)
