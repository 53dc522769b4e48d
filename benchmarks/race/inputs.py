"""What both sides of the race are given, and how both are timed. It needs only NumPy and SymPy."""

import gc
import json
import resource
import sys
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from sympy import Expr, Rational
from sympy.core.cache import clear_cache

TWO_QUEUES = {"rates": (0.3, 0.2), "services": (1.0, 0.5), "switchovers": (0.5, 0.25)}  # exhaustive, exponential


def unequal_queues(count: int) -> tuple[Any, Any, Any]:
    """Return the arrival rates, and the mean service and switchover times, at load 0.9."""
    random = np.random.default_rng(0)
    services, shares, switchovers = (random.uniform(*ends, count) for ends in ((0.5, 2), (0.2, 1), (0.1, 1)))
    return 0.9 * shares / shares.sum() / services, services, switchovers


def stable_points(names: Iterable[str], count: int) -> dict[str, Any]:
    random, ranges = np.random.default_rng(0), {"la": (0.05, 0.25), "b_": (0.5, 1), "s_": (0.5, 1)}
    return {name: random.uniform(*ranges.get(name[:2], (1, 2)), count) for name in sorted(names)}


def heavy_point(count: int, is_markov: bool) -> dict[str, float]:
    """Return a value for each symbol of a fully symbolic model, at load 0.99."""
    random, (rates, services, _) = np.random.default_rng(0), unequal_queues(count)
    shape = (count,) * (1 + is_markov)
    means, chances = random.uniform(0.5, 1, shape), random.multinomial(1000, [1 / count] * count, count) / 1000
    arrays = {"lambda": 1.1 * rates, "b": services, "b2": 2 * services**2, "s": means, "s2": 1.5 * means**2}
    return {
        "_".join([stem, *(str(n + 1) for n in index)]): float(value)
        for stem, array in (arrays | ({"p": chances} if is_markov else {})).items()
        for index, value in np.ndenumerate(array)
    }


def point_for(names: Iterable[str]) -> dict[str, Rational]:
    """Return small, distinct values; a second moment gets 1 more."""
    return {
        name: Rational(1, 23 + i) + ("2_" in name[:3] and name[0] != "p") * 1 for i, name in enumerate(sorted(names))
    }


def at_a_point(formulas: Iterable[Expr]) -> list[float]:
    formulas = list(formulas)
    symbols = {symbol.name: symbol for formula in formulas for symbol in formula.free_symbols}
    values: dict[Expr, float] = {symbols[name]: float(value) for name, value in point_for(symbols).items()}

    def value(node: Expr) -> float:
        if node not in values:
            parts = [value(arg) for arg in node.args]
            operation = sum if node.is_Add else np.prod if node.is_Mul else (lambda x: x[0] ** x[1])
            values[node] = float(operation(parts) if parts else node)
        return values[node]

    return [value(formula) for formula in formulas]


def timed(work: Callable[..., Any], prepare: Callable[[], Any] | None = None, most: int = 9) -> tuple[float, Any]:
    """Return the best time of as many runs as start within 5 seconds, each on fresh input and an empty cache."""
    times, began = [], time.perf_counter()
    while len(times) < most and (not times or time.perf_counter() < began + 5):
        result = None
        clear_cache()
        arguments = [prepare()] if prepare else []
        gc.collect()  # neither side pays for the other's garbage
        start = time.perf_counter()
        result = work(*arguments)
        times.append(time.perf_counter() - start)
    return min(times), result


def alternated(theirs: Callable[[], Any], ours: Callable[[], Any], turns: int) -> tuple[list[list[float]], list[Any]]:
    """Return the times of both sides in each turn, after one to warm up; and their answers."""
    times, answers = [], []
    for _ in range(turns + 1):
        answers = [timed(side, most=1) for side in (theirs, ours)]
        times.append([seconds for seconds, _ in answers])
    return times[1:], [answer for _, answer in answers]


def answer(works: dict[str, Any]) -> None:
    """Do the work that the command line names, and print its time, answer and peak memory."""
    seconds, values = works[sys.argv[1]](*map(json.loads, sys.argv[2:]))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print("\n" + json.dumps({"seconds": seconds, "values": np.ravel(values).tolist(), "megabytes": peak}))
