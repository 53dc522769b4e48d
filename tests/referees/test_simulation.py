import json
import signal
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pytest
from models import REFERENCE, answers, floats, reference
from scipy.stats import t as student
from sympy import Rational, stats

import symbolic_polling as sp
from symbolic_polling.progress import listening
from symbolic_polling.quantities.derive import by_name
from symbolic_polling.referees.simulation import intervals
from symbolic_polling.referees.simulation import runs as simulation

SHORT = {"method": "simulation", "seed": 1, "customers": 400_000}


def near(result, true):
    """Within two half-widths: a right answer fails that once in 1,500 seeds."""
    return np.all(np.abs(np.squeeze(result.value) - true) <= 2 * np.squeeze(result.error) + 1e-12)


@pytest.mark.parametrize(
    ("name", "quantity", "expected"), answers("simulation"), ids=lambda x: x * isinstance(x, str) or ""
)
def test_reference_answers(name, quantity, expected):
    result = by_name(quantity, reference(name), {"method": "simulation", "seed": 1})
    assert result.kind == "estimate"
    assert np.all(np.abs(result.value - expected) <= 1e-3 + result.error)


@pytest.mark.parametrize(("name", "quantity", "expected"), answers("chain"), ids=lambda x: x * isinstance(x, str) or "")
def test_the_chains_reference_answers(name, quantity, expected):
    assert near(by_name(quantity, reference(name), SHORT), np.array(expected))


@pytest.mark.parametrize(
    "service",
    [
        1,
        "uniform(low=1/2, high=1)",
        "gamma(shape=1/2, mean=1)",
        "erlang(stages=3, mean=1)",
        "hyperexponential(probabilities=[1/2, 1/2], means=[0, 2])",
        "phase_type(initial=[1/2, 1/2], generator=[[-3, 1], [1, -2]])",
        stats.Rayleigh("T", 1) / 2,
        stats.Weibull("T", Rational(1, 2), Rational(1, 2)),
        stats.LogNormal("T", 0, 1) / 2,
        stats.Die("T", 3) / 2,
    ],
    ids=str,
)
def test_every_distribution_is_drawn_rightly(service):
    system = sp.PollingSystem([sp.Queue("2/5", service, "gated")], sp.Cyclic("uniform(low=0, high=2)"))
    assert near(sp.mean_waiting_time(system, **SHORT), floats(sp.mean_waiting_time(system).value))


def test_moments_distribution_and_quantiles_of_the_mm1_wait():
    system = sp.PollingSystem([sp.Queue(0.5, "exponential(mean=1)")])
    assert near(sp.waiting_time_moment(system, 2, **SHORT), 4)
    assert near(sp.waiting_time_cdf(system, [-1, 0, 2], **SHORT), [0, 0.5, 1 - np.exp(-1) / 2])
    assert near(sp.waiting_time_quantile(system, [0.25, 0.75, 0.99], **SHORT), [0, 2 * np.log(2), 2 * np.log(50)])


@pytest.mark.parametrize("service", [1, "uniform(low=1/2, high=3/2)", "gamma(shape=1/2, mean=1)"])
def test_the_workload_of_one_queue_is_its_wait(service):
    system = sp.PollingSystem([sp.Queue(0.5, service)])
    workload, wait = sp.workload_lst(system, [0.7], **SHORT), sp.waiting_time_lst(system, 0.7, **SHORT)
    assert abs(workload.value - wait.value[0]) <= 2 * (workload.error + wait.error[0])


def test_the_same_seed_gives_the_same_answer_on_any_number_of_cores(monkeypatch):
    def run(cores, seed):
        monkeypatch.setattr(simulation, "cores", lambda: cores)
        result = sp.mean_waiting_time(reference("cyclic_gated"), method="simulation", seed=seed, precision=0.007)
        assert np.all(result.error <= 0.007 * result.value)
        return [*result.value, *result.error]

    assert run(1, 5) == run(3, 5) != run(3, 6)


def test_a_fresh_seed_is_shown_so_that_the_run_can_be_repeated():
    first = sp.visit_time(reference("k_limited"), method="simulation", customers=1000)
    seed = int(first.method.partition("seed ")[2].partition(";")[0])
    assert list(sp.visit_time(reference("k_limited"), method="simulation", customers=1000, seed=seed).value) == list(
        first.value
    )


def test_a_precision_that_is_not_reached_is_reported():
    result = sp.mean_waiting_time(reference("k_limited"), **SHORT, precision=1e-4)
    assert "not reached" in result.conditions[0]


def test_the_half_width_is_students():
    assert pytest.approx(student.ppf(0.975, intervals.REPLICATIONS - 1)) == intervals._STUDENT


def test_memory_does_not_grow_with_the_length(monkeypatch):
    monkeypatch.setattr(simulation, "cores", lambda: 1)
    peaks = []
    for customers in (10**5, 2 * 10**6, 10**7):  # the first run loads the compiled code
        tracemalloc.start()
        sp.waiting_time_quantile(reference("cyclic_gated"), 0.9, **SHORT | {"customers": customers})
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_what_is_known_only_by_moments_is_refused():
    for queue in (sp.Queue(0.1, "moments(1, 2)"), sp.Queue(service=1, batch_rate=0.1, batch_size="moments(2, 5)")):
        with pytest.raises(sp.NoResultError, match='only by (its|their) moments.*"exact"'):
            sp.mean_waiting_time(sp.PollingSystem([queue]), **SHORT)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": -1}, "seed is -1"),
        ({"customers": 2.5}, "whole number"),
        ({"precision": 0}, "precision is 0"),
        ({"tolerance": 1e-3}, 'belongs to method "series" or "chain"'),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sp.InputError, match=message):
        sp.mean_waiting_time(reference("k_limited"), method="simulation", **options)


def test_json_has_numbers_and_errors(cli):
    arguments = ["waiting_time_cdf([1, 2, 3])", "--method=simulation", "--seed=1", "--customers=10000", "--format=json"]
    (answer,) = json.loads(cli("derive", REFERENCE / "k_limited.toml", *arguments).out).values()
    assert np.array(answer["value"], dtype=float).shape == np.array(answer["error"], dtype=float).shape == (2, 3)


def test_an_interrupt_stops_the_threads():
    def interrupt(doing, share):
        if "simulating" in doing:
            raise KeyboardInterrupt

    with listening(interrupt), pytest.raises(KeyboardInterrupt):
        sp.mean_waiting_time(reference("k_limited"), **SHORT | {"customers": 10**14})


def test_ctrl_c_ends_the_command_cleanly():
    arguments = [REFERENCE / "k_limited.toml", "mean_waiting_time", "--method=simulation", f"--customers={10**14}"]
    command = subprocess.Popen([sys.executable, "-m", "symbolic_polling", "derive", *arguments], stderr=subprocess.PIPE)
    try:
        time.sleep(4)
        command.send_signal(signal.SIGINT)
        error = command.communicate(timeout=60)[1]
    finally:
        command.kill()
    assert command.returncode in (130, -signal.SIGINT) and b"Traceback" not in error


@pytest.mark.parametrize(
    "time", ["1e-9", "exponential(mean=1e-9)", "gamma(shape=1/3, mean=1e-9)", "uniform(low=0, high=2e-9)"]
)
@pytest.mark.parametrize("discipline", ["gated", "reserved-gated"])
def test_the_rounds_of_an_empty_system_are_passed_over(time, discipline):
    queues = [sp.Queue(rate, "exponential(mean=1e-9)", discipline) for rate in (1, 3, 2)]
    routing = sp.Markov([[0.2, 0.8, 0], [0.5, 0, 0.5], [0.3, 0.3, 0.4]], [time, "3e-9", time])
    for quantity in (sp.mean_waiting_time, sp.return_time):
        found = quantity(model := sp.PollingSystem(queues, routing), method="simulation", customers=200_000, seed=1)
        assert np.all(np.abs(found.value - floats(quantity(model).value)) <= 2 * found.error)
        assert np.all(found.error < 0.03 * found.value)


def test_control_variates_narrow_the_interval_and_it_still_covers():
    queues = [sp.Queue(rate, "exponential(mean=1)", "gated") for rate in (0.3, 0.4)]
    model = sp.PollingSystem(queues, sp.Cyclic("exponential(mean=1)"))
    options = {"method": "simulation", "customers": 1_100_000}
    runs = [sp.mean_waiting_time(model, seed=seed, **options) for seed in range(12)]
    deviations = np.array([(run.value - floats(sp.mean_waiting_time(model).value)) / run.error for run in runs])
    assert np.mean(np.abs(deviations) <= 1) >= 0.8 and 0.25 < np.std(deviations) < 0.8
    assert np.all(runs[0].error < sp.waiting_time_moment(model, 1, seed=0, **options).error / 2)
