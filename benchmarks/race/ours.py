"""The toolkit's side of the race, through its public interface."""

import pickle
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from inputs import TWO_QUEUES, answer, at_a_point, stable_points, timed, unequal_queues

import symbolic_polling as sp


def _dense_chain(count: int) -> sp.PollingSystem:
    numbers = range(1, count + 1)
    return sp.PollingSystem([sp.Queue(0, 1)] * count, sp.Markov([[f"p_{i}_{j}" for j in numbers] for i in numbers]))


def _gated_cycle(count: int) -> sp.PollingSystem:
    numbers = range(1, count + 1)
    queues = [sp.Queue(f"lambda_{i}", f"moments(b_{i}, b2_{i})", "gated") for i in numbers]
    return sp.PollingSystem(queues, sp.Cyclic([f"moments(s_{i}, s2_{i})" for i in numbers]))


def _exponential(rates: Any, services: Any, switchovers: Any, matrix: Any = None) -> sp.PollingSystem:
    queues = [sp.Queue(rate, sp.Exponential(mean=mean)) for rate, mean in zip(rates, services, strict=True)]
    times = [sp.Exponential(mean=mean) for mean in switchovers]
    return sp.PollingSystem(queues, sp.Cyclic(times) if matrix is None else sp.Markov(matrix, times))


def entrance_times(count: int) -> tuple[float, Any]:
    seconds, times = timed(lambda model: sp.entrance_time(model).value, lambda: _dense_chain(count))
    return seconds, at_a_point(times)


def entrance_times_exported(count: int) -> tuple[float, Any]:
    """The answer is what is left of the first-step equations at a point, plus 1."""
    seconds, function = timed(lambda model: sp.export(sp.entrance_time(model)), lambda: _dense_chain(count))
    matrix = np.random.default_rng(0).dirichlet(np.ones(count), count)
    times = function(**{f"p_{i + 1}_{j + 1}": p for (i, j), p in np.ndenumerate(matrix)})
    return seconds, times - matrix @ (times - np.diag(times.diagonal()))


def symbolic_waits(count: int) -> tuple[float, Any]:
    seconds, waits = timed(lambda model: sp.mean_waiting_time(model).value, lambda: _gated_cycle(count))
    return seconds, at_a_point(waits)


def float_waits(count: int) -> tuple[float, Any]:
    inputs = unequal_queues(count)
    return timed(lambda model: sp.mean_waiting_time(model, method="float").value, lambda: _exponential(*inputs))


def large(count: int, is_markov: bool) -> tuple[float, Any]:
    """Read a model file, and solve it. The answer is the weighted waits over what the conservation law says."""
    rates, services, switchovers = inputs = [row.tolist() for row in unequal_queues(count)]
    lines = ["[routing]", f"switchover = {[f'exponential(mean={mean})' for mean in switchovers]}"]
    if is_markov:
        lines += ['kind = "markov"', f"matrix = {np.random.default_rng(0).dirichlet(np.ones(count), count).tolist()}"]
    for rate, mean in zip(rates, services, strict=True):
        lines += ["[[queue]]", f"arrival_rate = {rate}", f'service = "exponential(mean={mean})"']
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "model.toml")).write_text("\n".join(lines))
        seconds, (model, waits) = timed(lambda: (m := sp.load(path), sp.mean_waiting_time(m, method="float").value))
    rate, b, s = map(np.array, inputs)
    loads, load = rate * b, rate @ b
    if is_markov:
        return seconds, loads @ waits / sp.conservation_law(model, method="float").value.right_side
    law = (load * loads @ b + s.sum() * (load**2 - loads @ loads) / 2) / (1 - load)  # Boxma, 3.21 with 3.22
    return seconds, loads @ waits / (law + load * (s @ s + s.sum() ** 2) / (2 * s.sum()))


def exported(path: str, count: int, backend: str) -> tuple[float, Any]:
    """Leave the value at `path`, for the peer."""
    waits = sp.mean_waiting_time(model := _gated_cycle(3))
    Path(path).write_bytes(pickle.dumps(list(waits.value)))
    function, points = sp.export(waits, backend), stable_points(model.symbols, count)
    function(**dict.fromkeys(points, 1))  # compiles
    seconds, values = timed(lambda: function(**points))
    return seconds, values[:, :: count // 100]


def reading(count: int) -> tuple[float, Any]:
    points = stable_points(_gated_cycle(3).symbols, count)
    return timed(lambda: [values.sum() for values in points.values()])


def two_queues() -> tuple[float, Any]:
    return timed(lambda: np.array(sp.mean_queue_length(_exponential(*TWO_QUEUES.values())).value, dtype=float))


def _refereed(**options: Any) -> tuple[float, Any]:
    return timed(lambda model: sp.mean_queue_length(model, **options).value, lambda: _exponential(*TWO_QUEUES.values()))


def chain(tolerance: float) -> tuple[float, Any]:
    return _refereed(method="chain", tolerance=tolerance)


def simulation(customers: int) -> tuple[float, Any]:
    sp.mean_queue_length(_exponential(*TWO_QUEUES.values()), method="simulation", customers=1000)  # compiles
    return _refereed(method="simulation", customers=customers, seed=1)


def _limited(count: int) -> sp.PollingSystem:
    """Unequal 1-limited queues at 70% of the load that they bear."""
    rates, services, switchovers = unequal_queues(count)
    rates *= 0.7 / (rates @ services + rates.max() * switchovers.sum())
    queues = [sp.Queue(x, sp.Exponential(mean=b), "1-limited") for x, b in zip(rates, services, strict=True)]
    return sp.PollingSystem(queues, sp.Cyclic([sp.Exponential(mean=mean) for mean in switchovers]))


def limited(count: int, options: dict[str, Any]) -> tuple[float, Any]:
    """The answer is the waits, and then their errors."""
    quick = {"customers": 10**4, "seed": 1} if options["method"] == "simulation" else {"tolerance": 0.1}
    sp.mean_waiting_time(_limited(2), method=options["method"], **quick)  # compiles
    seconds, waits = timed(lambda model: sp.mean_waiting_time(model, **options), lambda: _limited(count))
    return seconds, [waits.value, waits.error]


def drawing(customers: int) -> tuple[float, Any]:
    """Draw what the simulation does: for each customer an arrival, a queue, a service and its share of the moves."""
    rates, services, switchovers = map(np.array, TWO_QUEUES.values())
    moves = len(rates) * (1 - rates @ services) / switchovers.sum() / rates.sum()
    random, exponentials, uniforms = np.random.default_rng(1), np.empty(int(4000 * (2 + moves))), np.empty(4000)

    def work() -> float:
        for _ in range(customers // 4000):
            random.standard_exponential(out=exponentials)
            random.random(out=uniforms)
        return moves

    return timed(work)


if __name__ == "__main__":
    answer(globals())
