import tracemalloc

import numpy as np
import pytest
from models import answers, example, floats, reference
from sympy import Rational

import symbolic_polling as sp
from symbolic_polling.algebra.trees import each
from symbolic_polling.model.base import structure_of
from symbolic_polling.quantities.derive import by_name
from symbolic_polling.referees.chain.lattice import Caps
from symbolic_polling.referees.chain.states import count_states
from symbolic_polling.referees.chain.stationary import SolvedChain
from symbolic_polling.referees.plan import plan_of

EXACT_WAITS = [(n, v) for n, q, v in answers("exact") if q == "mean_waiting_time" and n != "constant_times"]


def mm1(load):
    return sp.PollingSystem([sp.Queue(load, "exponential(mean=1)")])


@pytest.mark.parametrize(("name", "quantity", "expected"), answers("chain"), ids=lambda x: x * isinstance(x, str) or "")
def test_reference_answers(name, quantity, expected):
    result = by_name(quantity, reference(name), {"method": "chain"})
    assert result.kind == "numeric"
    np.testing.assert_allclose(result.value, expected, rtol=1e-6)
    assert np.all(result.error <= 1e-7 * np.abs(result.value))


@pytest.mark.parametrize(("name", "expected"), EXACT_WAITS, ids=[name for name, _ in EXACT_WAITS])
def test_exact_waits_lie_within_the_reported_error(name, expected):
    waits = sp.mean_waiting_time(reference(name), method="chain")
    assert np.all(np.abs(waits.value - floats(each(Rational, expected))) <= waits.error)
    assert np.all(waits.error <= 1e-7 * waits.value)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-7, 1e-10])
@pytest.mark.parametrize("load", [0.05, 0.5, 0.95])
def test_the_error_estimate_holds_for_the_mm1_queue(load, tolerance):
    rate = 1 - load
    for result, true in [
        (sp.mean_waiting_time, load / rate),
        (sp.queue_length_covariance, load / rate**2),
        (sp.mean_workload, load / rate),
        (lambda m, **o: sp.queue_length_pmf(m, [0, 3], **o), [rate, rate * load**3]),
        (lambda m, **o: sp.waiting_time_moment(m, 3, **o), 6 * load / rate**3),
        (lambda m, **o: sp.waiting_time_lst(m, 2 + 1j, **o), rate + load * rate / (rate + 2 + 1j)),
        (lambda m, **o: sp.workload_lst(m, [2], **o), rate + load * rate / (rate + 2)),
        (lambda m, **o: sp.queue_length_pgf(m, [-0.5], **o), rate / (1 + load / 2)),
    ]:
        found = result(mm1(load), method="chain", tolerance=tolerance)
        assert np.all(np.abs(found.value - np.array(true)) <= found.error)


def test_points_come_after_the_queue():
    system = reference("k_limited")
    assert sp.queue_length_pmf(system, np.arange(6).reshape(3, 2), method="chain").value.shape == (2, 3, 2)
    assert sp.queue_length_pgf(system, [[1, 1], [0, 1], [1, 0]], method="chain").value[0] == pytest.approx(1)


@pytest.mark.parametrize(
    "name", ["batch_reserved_gated", "mmpp_slow", "zero_switchover", "taxicab_batches", "k_limited"]
)
def test_states_are_counted_before_they_are_built(name):
    plan = plan_of(structure_of(reference(name)))
    caps = Caps((5, 7, 4)[: plan.size], 9)
    assert count_states(plan, caps) == SolvedChain(plan, caps).size


@pytest.mark.parametrize(("count", "rate"), [(12, 0.01), (5, 0.19), (500, 0.001)])
def test_too_many_states_are_refused_before_the_memory_is_taken(count, rate):
    queue = sp.Queue(rate, "exponential(mean=1)", "gated", count=count)
    tracemalloc.start()
    with pytest.raises(sp.TooLargeError, match=r"needs (at least|more than) [\d,.e+]+ states.*Simulate"):
        sp.mean_waiting_time(sp.PollingSystem([queue], sp.Cyclic("exponential(mean=1/100)")), method="chain")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5e9


@pytest.mark.parametrize(
    ("service", "message"),
    [
        (1, 'service at queue 1 is a constant time.*Use the method "exact", .*"simulation"'),
        ("uniform(low=0, high=1)", "a uniform time"),
        ("gamma(shape=1/2, mean=1)", "a gamma time"),
        ("moments(1, 2)", "only by its moments"),
    ],
)
def test_times_that_are_not_phase_type_are_refused_by_name(service, message):
    with pytest.raises(sp.NoResultError, match=message):
        sp.mean_waiting_time(sp.PollingSystem([sp.Queue(0.1, service)]), method="chain")


def test_symbols_need_values():
    with pytest.raises(sp.NoResultError, match="Give values for b, b2, lambda, r"):
        sp.mean_waiting_time(example("vacations"), method="chain")


def test_exact_names_the_methods_that_apply():
    with pytest.raises(sp.NoResultError, match='"chain" or "simulation"'):
        sp.mean_waiting_time(reference("k_limited"))
    system = sp.PollingSystem([sp.Queue("a", 1, "limited(k=2)")], sp.Cyclic(1))
    with pytest.raises(sp.NoResultError, match=r'method "simulation" \(with values for the symbols\)'):
        sp.mean_waiting_time(system)
