"""The toolkit's side of the race, through its public interface."""

import ctypes
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from inputs import TWO_QUEUES, alternated, answer, at_a_point, heavy_point, stable_points, timed, unequal_queues
from sympy import lambdify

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


def entrance_times(count: int) -> tuple[Any, Any]:
    from peers import entrance_times as by_sympy

    models = [_dense_chain(count) for _ in range(6)]
    times, answers = alternated(lambda: by_sympy(count), lambda: sp.entrance_time(models.pop()).value, 5)
    return times, [at_a_point(answer) for answer in answers]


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


def exported(count: int, backend: str) -> tuple[float, Any]:
    function = sp.export(sp.mean_waiting_time(model := _gated_cycle(3)), backend)
    points = stable_points(model.symbols, count)
    function(**dict.fromkeys(points, 1))  # compiles
    seconds, values = timed(lambda: function(**points))
    return seconds, values[:, :: count // 100]


def beside_lambdify(count: int, backend: str) -> tuple[Any, Any]:
    waits = sp.mean_waiting_time(model := _gated_cycle(3))
    function, points = sp.export(waits, backend), stable_points(model.symbols, count)
    peer = lambdify([model.symbols[name] for name in points], list(waits.value), cse=True, docstring_limit=0)
    times, answers = alternated(lambda: peer(*points.values()), lambda: function(**points), 9)
    return times, [np.array(answer)[:, :: count // 100] for answer in answers]


def _any_route(count: int, is_markov: bool) -> sp.PollingSystem:
    if not is_markov:
        return _gated_cycle(count)
    numbers = range(1, count + 1)
    matrix = [[f"p_{i}_{j}" for j in numbers] for i in numbers]
    routing = sp.Markov(matrix, [[f"moments(s_{i}_{j}, s2_{i}_{j})" for j in numbers] for i in numbers])
    return sp.PollingSystem(_gated_cycle(count).queues, routing)


def derived(count: int) -> tuple[float, Any]:
    return timed(lambda model: len(sp.mean_waiting_time(model)), lambda: _gated_cycle(count))


def derived_and_exported(count: int, is_markov: bool) -> tuple[float, Any]:
    """The answer is the exported waits over those in floating point, at load 0.99."""
    seconds, function = timed(lambda: sp.export(sp.mean_waiting_time(_any_route(count, is_markov))), most=3)
    point = heavy_point(count, is_markov)
    return seconds, function(**point) / sp.mean_waiting_time(
        _any_route(count, is_markov).subs(point), method="float"
    ).value


def at_one_point(count: int, how: str) -> tuple[float, Any]:
    """Work out the waits of Markovian queues at load 0.99: by the method "float", by numba, or in C."""
    point, numbers = heavy_point(count, True), range(1, count + 1)
    if how == "float":

        def work() -> Any:
            queues = [
                sp.Queue(point[f"lambda_{i}"], sp.Moments(point[f"b_{i}"], point[f"b2_{i}"]), "gated") for i in numbers
            ]
            matrix = [[point[f"p_{i}_{j}"] for j in numbers] for i in numbers]
            times = [[sp.Moments(point[f"s_{i}_{j}"], point[f"s2_{i}_{j}"]) for j in numbers] for i in numbers]
            return sp.mean_waiting_time(sp.PollingSystem(queues, sp.Markov(matrix, times)), method="float").value

        return timed(work, most=50)
    waits = sp.mean_waiting_time(_any_route(count, True))
    function = sp.export(waits, "numba")
    needed = {name: point[name] for name in function.arguments}
    if how == "numba":
        function(**needed)  # compiles
        seconds, values = timed(lambda: [function(**needed) for _ in range(1000)])
        return seconds / 1000, values[0]
    return _in_c(waits, list(needed.values()), count)


def _in_c(waits: sp.Result, arguments: list[float], count: int) -> tuple[float, Any]:
    from symbolic_polling.output.export import write_code

    with tempfile.TemporaryDirectory() as folder:
        write_code(waits, Path(folder, "waits.c"))
        call = f"mean_waiting_time({', '.join(f'x[{n}]' for n in range(len(arguments)))}, out);"
        many = f"void many(volatile double *x, double *out) {{ for (int n = 0; n < 1000; n++) {call} }}"
        Path(folder, "main.c").write_text(f'#include "waits.c"\n{many}\n')
        subprocess.run(["gcc", "-O2", "-shared", "-fPIC", "main.c", "-o", "waits.so"], cwd=folder, check=True)
        loop, given, out = ctypes.CDLL(str(Path(folder, "waits.so"))).many, np.array(arguments), np.zeros(count)
        return timed(lambda: loop(given.ctypes, out.ctypes))[0] / 1000, out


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
    quick = {"customers": 10**4, "seed": 1} if options["method"] == "simulation" else {"tolerance": 0.01}
    sp.mean_waiting_time(
        _limited(4 if options["method"] == "chain" else 2), method=options["method"], **quick
    )  # compiles
    seconds, waits = timed(lambda model: sp.mean_waiting_time(model, **options), lambda: _limited(count))
    return seconds, [waits.value, waits.error]


def mostly_empty(switchover: float, customers: int) -> tuple[float, Any]:
    """The answer is the waits over the exact ones."""
    model = sp.PollingSystem([sp.Queue(50, sp.Exponential(mean=1e-4), "gated", count=2)], sp.Cyclic(switchover))
    sp.mean_waiting_time(_limited(2), method="simulation", customers=10**4)  # compiles
    seconds, waits = timed(lambda: sp.mean_waiting_time(model, method="simulation", customers=customers, seed=1).value)
    return seconds, waits / float(sp.mean_waiting_time(model)[0])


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
