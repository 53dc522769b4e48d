"""The simulator's interval covers, or it says that it has too few customers."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
from sympy import Max, Rational, sqrt, stats
from test_chain_errors import TEN, ex, mm1, rarely, stiff_model

import symbolic_polling as sp

SHORT = {"method": "simulation", "seed": 1, "customers": 200_000}


def covers(found, true, within=0.2):
    """Within two half-widths, which are not idly wide."""
    true = np.array(true, dtype=float).reshape(np.shape(found.value))
    return np.all(np.abs(found.value - true) <= 2 * found.error) and np.all(found.error <= within * np.abs(true))


def test_the_exact_value_lies_within_two_half_widths_or_the_run_is_refused():
    answered, refused = 0, 0
    for seed in range(24):
        model, unit = stiff_model(seed)
        questions = [(sp.mean_waiting_time,), (sp.mean_workload,), (sp.mean_queue_length,)]
        if isinstance(model.routing, sp.Cyclic) and not model.queues[0].next and not model.queues[0].batch_rate:
            questions += [(sp.waiting_time_lst, 30 / unit), (sp.queue_length_pmf, [0, 12])]
        for quantity, *point in questions:
            try:
                found = quantity(model, *point, **SHORT | {"seed": seed})
            except sp.NoResultError as error:
                assert "too few customers" in str(error)
                refused += 1
                continue
            true = np.array(quantity(model, *point).value, dtype=float).reshape(np.shape(found.value))
            assert np.all(np.abs(found.value - true) <= 2 * found.error), (seed, quantity)
            answered += 1
    assert answered > 2 * refused


HALVES = stats.FiniteRV("T", {0.5: 0.5, 2.5: 0.5})


def test_values_that_are_not_whole_numbers():
    assert covers(sp.mean_waiting_time(sp.PollingSystem([sp.Queue("1/4", HALVES)]), **SHORT), 0.65)


@pytest.mark.parametrize(
    "service",
    [
        HALVES**2 / 3 + stats.Bernoulli("B", Rational(1, 3), Rational(3, 2), Rational(1, 4)) / 2,
        stats.DiscreteUniform("T", [Rational(1, 3), sqrt(2)]),
        stats.Binomial("T", 3, Rational(1, 2), Rational(3, 4), Rational(1, 10)),
        Max(HALVES, 1),
        stats.Poisson("T", 3) / 2,
        stats.Geometric("T", Rational(1, 3)) / 2,
    ],
    ids=str,
)
def test_separate_values_and_formulas_of_them(service):
    model = sp.PollingSystem([sp.Queue("1/4", service)])
    assert covers(sp.mean_waiting_time(model, **SHORT), sp.mean_waiting_time(model).value)


@pytest.mark.parametrize("unit", [TEN**-9, TEN**9])
def test_the_unit_of_time_changes_nothing(unit):
    for quantity, point, power in [
        (sp.mean_waiting_time, lambda _: [], 1),
        (sp.mean_workload, lambda _: [], 1),
        (sp.waiting_time_moment, lambda _: [3], 3),
        (sp.waiting_time_cdf, lambda u: [2 * u], 0),
        (sp.waiting_time_lst, lambda u: [2 / u], 0),
        (sp.workload_lst, lambda u: [[2 / u]], 0),
        (sp.waiting_time_quantile, lambda _: [0.9], 1),
    ]:
        plain, scaled = (quantity(mm1("1/2", u), *point(u), **SHORT) for u in (1, unit))
        assert scaled.value == pytest.approx(plain.value * float(unit**power), rel=1e-3, abs=0)
        assert scaled.error == pytest.approx(plain.error * float(unit**power), rel=0.1, abs=0)


@pytest.mark.parametrize(("rate", "service"), [(1e-3, 1e-9), (1e-9, 1e-21)])
def test_the_clock_keeps_its_digits(rate, service):
    model = sp.PollingSystem([sp.Queue(service=service, batch_rate=rate, batch_size=2)])
    assert covers(sp.mean_waiting_time(model, **SHORT), service / 2, within=1e-3)


def test_a_far_quantile_needs_many_customers():
    with pytest.raises(sp.NoResultError, match="too few customers.*Ask for more"):
        sp.waiting_time_quantile(mm1("1/2"), 0.999999, **SHORT | {"customers": 10**5})
    found = sp.waiting_time_quantile(mm1("1/2"), 0.99999, method="simulation", seed=1, precision=0.2)
    assert covers(found, 2 * math.log(0.5e5))


def test_a_quantile_at_an_atom():
    model = sp.PollingSystem([sp.Queue(service="7/10", batch_rate="1e-6", batch_size=3)])
    found = sp.waiting_time_quantile(model, [0.2, 0.5, 0.9], **SHORT)
    assert np.all(np.abs(found.value - [0, 0.7, 1.4]) <= found.error) and found.error.max() < 2e-3


def test_a_quantile_far_below_a_rare_long_time():
    queues = [sp.Queue("1/2", rarely(TEN**-20, TEN**12))]
    assert covers(sp.waiting_time_quantile(sp.PollingSystem(queues), 0.75, **SHORT), 2 * math.log(2))


def test_all_times_are_zero():
    model = sp.PollingSystem([sp.Queue(1, 0, count=2)])
    for found in (sp.waiting_time_quantile(model, 1 - 1e-9, **SHORT), sp.mean_queue_length(model, **SHORT)):
        assert found.value.tolist() == found.error.tolist() == [0, 0]


def test_a_customer_whom_the_server_follows_never_waits():
    model = sp.PollingSystem([sp.Queue("1/5", ex(1), "1-limited", next=[0, 1]), sp.Queue(0, ex(1))])
    found = sp.mean_waiting_time(model, method="simulation", seed=1)
    assert found.value[1] == 0 and found.error[1] < 1e-3


RARE = {
    "a wait": mm1(TEN**-8),
    "a long service": sp.PollingSystem([sp.Queue("1/2", rarely(TEN**-10, TEN**5))]),
    "a long value": sp.PollingSystem([sp.Queue("1/2", stats.FiniteRV("T", {1: 1 - TEN**-10, 10**5: TEN**-10}))]),
    "a skewed time": sp.PollingSystem([sp.Queue("1/2", "gamma(shape=1e-8, mean=1/1000)")], sp.Cyclic(1)),
    "a batch": sp.PollingSystem([sp.Queue("1/2", 1, batch_rate="1e-10", batch_size=10**5)]),
    "a customer": sp.PollingSystem([sp.Queue("1/2", 1), sp.Queue("1e-5", 1)], sp.Cyclic(1)),
    "a long move": sp.PollingSystem(
        [sp.Queue("1/5", 1, count=2)], sp.Markov([["1e-10", "1-1e-10"], [1, 0]], [[10**6, 1], [1, 1]])
    ),
    "a burst": sp.PollingSystem(
        [sp.Queue(service=1, mmpp={"generator": [["-1e-9", "1e-9"], ["1e-6", "-1e-6"]], "rates": ["1/2", 2]})]
    ),
}


@pytest.mark.parametrize("name", RARE)
def test_what_a_run_hardly_sees_is_refused(name):
    with pytest.raises(sp.NoResultError, match="too few customers.*Ask for more"):
        sp.mean_waiting_time(RARE[name], **SHORT)


def test_a_rare_event_that_matters_a_little_widens_the_interval():
    model = sp.PollingSystem([sp.Queue("1/2", rarely(TEN**-11, TEN**5))])
    assert covers(sp.mean_waiting_time(model, **SHORT), 1.1, within=0.3)


def test_with_no_length_given_it_runs_until_it_has_seen_enough():
    assert covers(sp.mean_waiting_time(mm1(TEN**-5), method="simulation", seed=1, precision=0.5), 1e-5, within=0.6)


def test_endless_moves_between_two_customers_are_skipped_or_refused():
    model = sp.PollingSystem([sp.Queue("1/2", 1)], sp.Cyclic("1e-20"))
    assert covers(sp.mean_waiting_time(model, **SHORT), 0.5)
    with pytest.raises(sp.NoResultError, match="too many to simulate"):
        sp.cycle_time_moment(model, 2, **SHORT)


def test_it_compiles_where_numba_has_nowhere_to_cache():
    script = """
from numba.core import caching
caching.CacheImpl._locator_classes = []
import symbolic_polling as sp
print(sp.mean_waiting_time(sp.PollingSystem([sp.Queue(0.5, 1)]), method="simulation", seed=1, customers=10**5).value[0])
"""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA")}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(0.5, rel=0.1)
