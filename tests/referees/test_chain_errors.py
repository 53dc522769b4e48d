"""The chain's error is true, and relative to each entry: in far tails, at any unit of time, with rare events."""

import json
import random

import numpy as np
import pytest
from sympy import Rational

import symbolic_polling as sp

TEN = Rational(10)


def ex(mean):
    return f"exponential(mean={mean})"


def rarely(chance, long, usual=1):
    return sp.Hyperexponential([1 - chance, chance], [usual, long])


def mm1(load, unit=1):
    return sp.PollingSystem([sp.Queue(Rational(load) / unit, ex(unit))])


def holds(found, true, tolerance=1e-7):
    true = np.array(true, dtype=complex).reshape(np.shape(found.value))
    return np.all(np.abs(found.value - true) <= found.error) and np.all(found.error <= tolerance * np.abs(true))


def agrees(quantity, model, *point, tolerance=1e-7):
    found = quantity(model, *point, method="chain", tolerance=tolerance)
    return holds(found, quantity(model, *point).value, tolerance)


def stiff_model(seed):
    """Return two queues with a drawn unit of time and one drawn rarity, and that unit."""
    draw = random.Random(seed)
    unit, rare = TEN ** draw.randint(-9, 9), TEN ** -draw.randint(3, 12)
    kind = ["plain", "rate", "light", "move", "phase", "batch", "service", "transfer"][seed % 8]
    rates = [Rational(draw.randint(1, 4), 20) / unit * (rare if kind == "light" else 1) for _ in range(2)]
    first = rarely(rare, 10 * unit, unit) if kind == "phase" else ex(unit * (rare if kind == "service" else 1))
    extra = {
        "batch": {"batch_rate": rare / unit, "batch_size": 12},
        "transfer": {"next": [0, rare]},
    }.get(kind, {})
    rates[1] *= {"rate": rare, "move": rare, "transfer": 0}.get(kind, 1)
    disciplines = draw.choices(["exhaustive", "gated"], k=2)
    queues = [sp.Queue(rates[0], first, disciplines[0], **extra), sp.Queue(rates[1], ex(unit), disciplines[1])]
    if kind == "move":
        return sp.PollingSystem(queues, sp.Markov([[1 - rare, rare], ["1/2", "1/2"]], ex(unit))), unit
    return sp.PollingSystem(queues, sp.Cyclic(0 if kind == "light" else ex(unit / 2))), unit


@pytest.mark.parametrize("seed", range(16))
def test_the_exact_value_lies_within_the_error(seed):
    model, unit = stiff_model(seed)
    questions = [(sp.mean_waiting_time,), (sp.mean_queue_length,), (sp.mean_workload,)]
    if isinstance(model.routing, sp.Cyclic) and not model.queues[0].next and not model.queues[0].batch_rate:
        questions += [(sp.waiting_time_moment, 2), (sp.waiting_time_lst, 30 / unit), (sp.queue_length_pmf, [0, 6])]
    for quantity, *point in questions:
        assert agrees(quantity, model, *point, tolerance=1e-5), quantity


@pytest.mark.parametrize("lengths", [[10], [0, 10, 200], [30, 1]])
@pytest.mark.parametrize("load", ["3/10", "9/10", "1/20"])
def test_the_geometric_law_far_out(load, lengths):
    true = [(1 - Rational(load)) * Rational(load) ** n for n in lengths]
    assert holds(sp.queue_length_pmf(mm1(load), lengths, method="chain"), true)


@pytest.mark.parametrize("length", [2000, 10**6, 10**30])
def test_a_length_beyond_any_chain_has_an_absolute_error(length):
    found = sp.queue_length_pmf(mm1("3/10"), [10, length], method="chain")
    assert abs(found.value[0, 0] - 0.7 * 0.3**10) <= found.error[0, 0] < 1e-12
    assert found.value[0, 1] == 0 < found.error[0, 1] < 1e-12


@pytest.mark.parametrize(("power", "verdict"), [(10, "supported"), (11, "refuted")])
def test_verify_judges_the_geometric_law(cli, model_file, power, verdict):
    path = model_file('[[queue]]\narrival_rate = "3/10"\nservice = "exponential(mean=1)"\n')
    done = cli("verify", path, f"queue_length_pmf(10) = (1-rho)*rho^{power}", "--method", "chain", "--format=json")
    assert json.loads(done.out)["verdict"] == verdict


@pytest.mark.parametrize("unit", [TEN**-9, TEN**-7, TEN**9])
@pytest.mark.parametrize("load", [Rational(1, 2), TEN**-12])
def test_any_unit_of_time_and_a_light_load(unit, load):
    model, free = mm1(load, unit), 1 - load
    for quantity, point, true in [
        (sp.mean_waiting_time, [], load * unit / free),
        (sp.mean_workload, [], load * unit / free),
        (sp.queue_length_covariance, [], load / free**2),
        (sp.waiting_time_moment, [2], 2 * load * (unit / free) ** 2),
        (sp.waiting_time_moment, [10], 3628800 * load * (unit / free) ** 10),
        (sp.waiting_time_lst, [2 / unit], free + load * free / (free + 2)),
        (sp.workload_lst, [[2 / unit]], free + load * free / (free + 2)),
    ]:
        assert holds(quantity(model, *point, method="chain"), true), quantity


def test_a_rare_way_out_of_a_loop():
    queues = [sp.Queue("1/5", ex(1), "gated"), sp.Queue("1e-9/7", ex(1), "gated", next=[0, "1-1e-9"])]
    assert agrees(sp.mean_waiting_time, sp.PollingSystem(queues, sp.Cyclic(ex(1))), tolerance=1e-5)


def test_a_system_that_is_hardly_ever_empty():
    model = sp.PollingSystem([sp.Queue(1, ex("1/10"), "gated")], sp.Cyclic("erlang(stages=20, mean=60)"))
    assert agrees(sp.queue_length_pgf, model, [0])


def test_a_phase_too_rare_to_crowd_the_chain_still_counts():
    model = sp.PollingSystem([sp.Queue("1/10", rarely(TEN**-26, TEN**9))])
    with pytest.raises(sp.TooLargeError, match="Simulate"):
        sp.waiting_time_moment(model, 2, method="chain")
    assert holds(sp.queue_length_pmf(model, 0, method="chain"), 0.9)


def test_far_tails_of_geometric_batches():
    model = sp.PollingSystem([sp.Queue(service=ex(1), batch_rate="1e-6", batch_size="geometric(mean=5/4)")])
    load, ratio = 1.25e-6, (0.2 + 1e-6)
    assert holds(sp.queue_length_pmf(model, 60, method="chain"), load * (1 - ratio) * ratio**59)


def test_nobody_arrives_and_no_move_takes_time():
    model = sp.PollingSystem([sp.Queue(0, ex(1), count=2)])
    assert sp.mean_queue_length(model, method="chain").value.tolist() == [0, 0]
    assert sp.queue_length_pmf(model, 0, method="chain").value.tolist() == [1, 1]
    with pytest.raises(sp.NoResultError, match="never polls"):
        sp.visit_frequency(model, method="chain")


@pytest.mark.parametrize("method", ["chain", "simulation"])
def test_an_empty_cab_that_circles_in_no_time_is_refused(method):
    with pytest.raises(sp.PollingError, match="no time"):
        cab = sp.Taxicab([sp.Queue("1/10"), sp.Queue(0)], "cyclic", [[1, 0], [1, 0]], ex(1), [0, ex(1)])
        sp.mean_queue_length(cab, method=method)
