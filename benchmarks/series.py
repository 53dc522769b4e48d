"""How often the error that the method "series" reports holds, as the table in docs/series.md.

Usage: series.py [COUNT]. The truth is exact for branching disciplines, and for the others the chain's,
to within its own error. That is asked to be 30 times smaller, but cannot be below 1e-10.
"""

import random
import sys
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

import symbolic_polling as sp

BRANCHING = ("exhaustive", "gated", "binomial-gated(serve=0.6)")
LIMITED = ("1-limited", "1-limited", "k-limited(k=2)", "k-limited(k=3)", "bernoulli(leave=0.5)")
LOADS, TOLERANCES = (0.2, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9), (1e-3, 1e-4, 1e-6, 1e-8)


def time(rng: random.Random, mean: float) -> str:
    mean = round(mean * 4 ** rng.uniform(-1, 1), 3)
    shapes = ["exponential(mean={})"] * 3 + ["erlang(stages=2, mean={})"]
    return rng.choice(shapes).format(mean)


def drawn(seed: int) -> tuple[sp.PollingSystem, bool]:
    """Return a model at one of the loads, as a share of what it bears; and whether it has exact waits."""
    rng = random.Random(seed)
    is_branching, load = seed % 2 == 0, rng.choice(LOADS)
    size = rng.choice((2, 3, 4) if is_branching else (2, 2, 3) if load < 0.6 else (2,))
    kinds = [rng.choice(BRANCHING if is_branching else LIMITED + BRANCHING[:1] * bool(n)) for n in range(size)]
    weights, services = [rng.randint(1, 5) for _ in kinds], [time(rng, 1) for _ in kinds]
    moves = [time(rng, rng.choice((0.1, 0.3, 1))) for _ in kinds]
    rows = [[rng.randint(1, 4) for _ in kinds] for _ in kinds]
    matrix = [[f"{x}/{sum(row)}" for x in row] for row in rows]
    routing = sp.Cyclic(moves) if rng.random() < 0.7 else sp.Markov(matrix, moves[0])

    def system(rate: float) -> sp.PollingSystem:
        queues = zip(weights, services, kinds, strict=True)
        return sp.PollingSystem([sp.Queue(f"{weight * rate:.4g}", *rest) for weight, *rest in queues], routing)

    low, high = 0.0, 4.0
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (middle, high) if sp.stability(system(middle)).value["stable"] else (low, middle)
    return system(load * low), is_branching


def trials() -> Iterator[tuple[float, bool]]:
    """Yield the worst true error over the reported one, and whether the tolerance was reached."""
    for seed in count():
        (model, is_branching), tolerance = drawn(seed), TOLERANCES[seed // 2 % 4]
        try:
            found = sp.mean_waiting_time(model, method="series", tolerance=tolerance)
            error = np.array(found.error)
            by_chain = {"method": "chain", "tolerance": max(1e-10, float(np.min(error / found.value)) / 30)}
            truth = sp.mean_waiting_time(model, **({} if is_branching else by_chain))
        except sp.NoResultError as refusal:
            print(f"model {seed} is left out: {refusal}", file=sys.stderr)
            continue
        gap = np.abs(np.array(truth.value, dtype=float).ravel() - found.value)
        gap = np.maximum(gap - (0 if is_branching else truth.error), 0)
        if np.any(gap > error):
            print(f"model {seed} is off by {np.max(gap / error):.2g} errors", file=sys.stderr)
        yield float(np.max(gap / error)), bool(np.all(error <= tolerance * np.array(found.value)))


if __name__ == "__main__":
    shares, reached = map(np.array, zip(*islice(trials(), int(sys.argv[1]) if sys.argv[1:] else 300), strict=True))
    print("| models | within the error | worst, in errors | median | tolerance reached |\n" + "| --- " * 5 + "|")
    print(
        f"| {len(shares)} | {np.mean(shares <= 1):.1%} | {shares.max():.2g} | {np.median(shares):.1g} "
        f"| {reached.mean():.0%} |"
    )
