"""How long models of a given size take, as the table in docs/performance.md."""

import time
from fractions import Fraction
from functools import partial

import numpy as np

import symbolic_polling as sp

DISCIPLINES = ("gated", "exhaustive")


def symbolic(count: int, is_markov: bool, disciplines: tuple[str, ...] = ("gated",)) -> sp.PollingSystem:
    numbers = range(1, count + 1)
    queues = [sp.Queue(f"lambda_{i}", f"moments(b_{i}, b2_{i})", disciplines[i % len(disciplines)]) for i in numbers]
    if not is_markov:
        return sp.PollingSystem(queues, sp.Cyclic([f"moments(s_{i}, s2_{i})" for i in numbers]))
    times = [[f"moments(s_{i}{j}, s2_{i}{j})" for j in numbers] for i in numbers]
    return sp.PollingSystem(queues, sp.Markov([[f"p_{i}{j}" for j in numbers] for i in numbers], times))


def numeric(count: int, is_markov: bool) -> sp.PollingSystem:
    """Unequal queues at load 0.99."""
    random = np.random.default_rng(0)
    shares, tenths = random.integers(1, 50, count), random.integers(1, 20, (2, count))
    means, times = ([Fraction(int(n), 10) for n in row] for row in tenths)
    loads = [Fraction(99 * int(share), 100 * int(shares.sum())) for share in shares]
    queues = [sp.Queue(loads[i] / means[i], sp.Exponential(mean=means[i]), DISCIPLINES[i % 2]) for i in range(count)]
    if not is_markov:
        return sp.PollingSystem(queues, sp.Cyclic(times))
    weights = random.integers(1, 10, (count, count))
    return sp.PollingSystem(
        queues, sp.Markov([[Fraction(int(w), int(row.sum())) for w in row] for row in weights], times)
    )


def row(work: str, quantity, system: sp.PollingSystem, method: str = "exact") -> None:
    start = time.perf_counter()
    assert quantity(system, method=method).value is not None
    print(f"| {work} | {time.perf_counter() - start:.1f} |", flush=True)


if __name__ == "__main__":
    wait = sp.mean_waiting_time
    print("| work | seconds |\n| --- | --- |")
    row(
        "the law, 4 queues, Markovian, fully symbolic",
        sp.conservation_law,
        symbolic(4, True, (*DISCIPLINES, "1-limited")),
    )
    for count, is_markov in ((3, False), (5, False), (2, True)):
        row(
            f"waits, {count} gated queues, {'Markovian' if is_markov else 'cyclic'}, fully symbolic",
            wait,
            symbolic(count, is_markov),
        )
    for count, symbols in ((8, ("lambda", "moments(a, a2)", "moments(e, e2)")), (200, (0.001, 2, 1))):
        near = [[Fraction((j - i) % count in (1, count - 1), 2) for j in range(count)] for i in range(count)]
        cab = sp.Taxicab([sp.Queue(symbols[0], count=count)], "random", near, *symbols[1:])
        row(f"wait, taxicab, {count} stations, {'symbolic rate and trips' if count < 9 else 'rational'}", wait, cab)
    five = [sp.Queue(0.08 * (i + 1) / 1.5, "exponential(mean=1)", DISCIPLINES[i % 2]) for i in range(5)]
    curve = partial(sp.waiting_time_cdf, t=np.linspace(0, 300, 200))
    for kind, time_ in (("exponential", "exponential(mean=1/2)"), ("constant", "1/2")):
        system = sp.PollingSystem(five, sp.Cyclic(time_))
        row(f"P(W <= t) at 200 points, 5 queues, load 0.8, {kind} switchovers, floating point", curve, system, "float")
    for method, count, is_markov in (
        ("exact", 20, False),
        ("exact", 20, True),
        ("float", 300, True),
    ):
        kind = "rational" if method == "exact" else "floating point"
        row(
            f"waits, {count} queues, {'Markovian' if is_markov else 'cyclic'}, {kind}",
            wait,
            numeric(count, is_markov),
            method,
        )
