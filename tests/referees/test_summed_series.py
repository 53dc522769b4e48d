"""The method "series", against the references, the exact results and the chain."""

import pickle

import numpy as np
import pytest
from models import BRANCHING, answers, floats, random_system, reference
from sympy import Rational

import symbolic_polling as sp
from symbolic_polling.algebra.pade import summed

WAITS = [answer for answer in answers("series") if answer[1] == "mean_waiting_time"]
TIME = "exponential(mean=1/2)"


def system(disciplines=("1-limited", "limited(k=2)"), rates=("1/5", "1/10"), service=TIME):
    queues = [sp.Queue(rate, service, discipline) for rate, discipline in zip(rates, disciplines, strict=True)]
    return sp.PollingSystem(queues, sp.Cyclic(TIME))


def within(found, truth):
    slack = 0 if truth.error is None else floats(truth.error)
    return np.all(np.abs(floats(found.value) - floats(truth.value)) <= floats(found.error) + slack)


@pytest.mark.parametrize(("name", "quantity", "expected"), WAITS)
def test_the_reference_waits(name, quantity, expected):
    result = sp.derive(reference(name), quantity, method="series", tolerance=2e-5)
    assert result.kind == "numeric" and result.value == pytest.approx(expected, rel=1e-5)


DRAWN = [model for seed in range(20) if "geometric" not in repr(model := random_system(seed, BRANCHING, 2)).lower()]


@pytest.mark.parametrize("model", DRAWN)
def test_the_exact_wait_lies_within_the_error(model):
    assert within(sp.mean_waiting_time(model, method="series", tolerance=1e-5), sp.mean_waiting_time(model))


@pytest.mark.parametrize(
    "quantity",
    ["mean_waiting_time", "mean_queue_length", "mean_workload", "queue_length_covariance", "waiting_time_moment(2)"],
)
@pytest.mark.parametrize("other", ["limited(k=2)", "gated-limited(k=2)", "bernoulli(leave=1/3)", "reserved-gated"])
def test_each_quantity_agrees_with_the_chain(quantity, other):
    model = system(("1-limited", other), service="erlang(stages=2, mean=1/2)")
    found = sp.derive(model, quantity, method="series")
    assert np.all(floats(found.error) <= 1e-6 * np.max(floats(found.value)))
    assert within(found, sp.derive(model, quantity, method="chain", tolerance=1e-8))


@pytest.mark.parametrize("unit", [Rational(1, 10**9), 10**9])
def test_the_unit_of_time_does_not_matter(unit):
    time = f"exponential(mean={unit}/2)"
    queues = [sp.Queue(Rational(1, n) / unit, time, "1-limited") for n in (5, 10)]
    found = sp.mean_waiting_time(sp.PollingSystem(queues, sp.Cyclic(time)), method="series").value
    assert found / float(unit) == pytest.approx(sp.mean_waiting_time(system(["1-limited"] * 2), method="series").value)


def test_a_tolerance_out_of_reach_gives_the_error_reached():
    model = system(["1-limited"] * 2, ("0.55", "0.25"))
    found = sp.mean_waiting_time(model, method="series", tolerance=1e-12)
    assert "was not reached" in str(found)
    assert within(found, sp.mean_waiting_time(model, method="chain", tolerance=1e-5))


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (system(rates=(2, 1)), "unstable"),
        (sp.PollingSystem([sp.Queue(0, TIME, batch_rate=0.1, batch_size="geometric(mean=2)")]), "fixed sizes"),
        (system(service="1/2"), "phase-type"),
        (system(["1-limited"] * 30, ["1/1000"] * 29 + ["1/999"]), "too many states.*simulat"),
    ],
)
def test_refusals(model, words):
    with pytest.raises((sp.NoResultError, sp.UnstableError), match=words):
        sp.mean_waiting_time(model, method="series")


def test_the_advice_names_it_first():
    with pytest.raises(sp.NoResultError, match=r'Use the method "series", '):
        sp.mean_waiting_time(system())


@pytest.fixture(scope="module")
def function():
    return sp.mean_waiting_time(system(rates=("2*x", "x")), method="series")


def test_one_series_serves_every_load_in_its_range(function):
    assert function.kind == "approximation" and "precision of this function is about 0.001" in str(function)
    exported = pickle.loads(pickle.dumps(sp.export(function)))
    for x, tolerance in ((0.001, 1e-6), (0.1, 1e-6), (0.24, 1e-3)):
        chain = sp.mean_waiting_time(system(rates=(2 * x, x)), method="chain", tolerance=tolerance / 10).value
        assert exported(x=x) == pytest.approx(chain, rel=tolerance)
    assert np.isnan(exported(x=0.29)).all()


def test_the_function_typesets(function, compile_tex):
    compile_tex(sp.latex(function))


def test_a_sweep_over_the_load_costs_one_solution(monkeypatch):
    from symbolic_polling.referees.series.solution import Series

    runs, original = [], Series.summed
    monkeypatch.setattr(Series, "summed", lambda *given: runs.append(1) or original(*given))
    table = sp.sweep(system(rates=("2*x", "x")), "mean_waiting_time", {"x": [0.05, 0.1, 0.15]}, method="series")
    assert len(runs) == 1 and np.all(np.diff(table.value) > 0)


def test_pade_sums_past_the_radius_and_past_a_spurious_pole():
    logarithm = np.array([(-1) ** n / (n + 1) for n in range(25)])
    points = np.array([0.5, 3.0])
    values, errors = summed(logarithm, points)
    assert np.all(np.abs(values - np.log1p(points) / points) <= errors) and errors[0] < 1e-11
