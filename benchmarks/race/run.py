"""Race the toolkit against its peers, and print the tables of docs/performance.md. Run: make bench

Usage: run.py PEERS_PYTHON [ROW ...]. Two sides take turns in one warm process where they can share one. Else each
runs in a fresh process of its own.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

LIMIT = 300  # seconds
RELEASE = Path(__file__).parents[2] / "build" / "release"  # `make bench` unpacks the first one there
POINTS, SAMPLES, CUSTOMERS = 10**6, 50_000, 10**7


class Run(NamedTuple):
    seconds: float
    values: Any
    megabytes: float

    def __str__(self) -> str:
        time_ = f"{self.seconds:.3g} s" if self.seconds >= 0.1 else f"{self.seconds * 1000:.3g} ms"
        time_ = f"{self.seconds * 1e6:.3g} µs" if self.seconds < 1e-3 else time_
        return time_ + f", {self.megabytes:,.0f} MB" * bool(self.megabytes)


def run(side: str, work: str, *arguments: Any, limit: float = LIMIT, one_core: bool = False) -> Run:
    """Raise TimeoutExpired past the limit."""
    python, script = (sys.argv[1], "peers.py") if side == "peers" else (sys.executable, "ours.py")
    command = [python, str(Path(__file__).with_name(script)), work, *map(json.dumps, arguments)]
    env = os.environ | ({"PYTHONPATH": str(RELEASE)} if side == "released" else {})
    can_pin = one_core and hasattr(os, "sched_setaffinity")
    pin = (lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])) if can_pin else None
    done = subprocess.run(command, capture_output=True, text=True, timeout=limit, preexec_fn=pin, env=env)
    if done.returncode:
        sys.exit(f"{side}, {work}: {done.stderr[-2000:]}")
    return Run(**json.loads(done.stdout.splitlines()[-1]))


def agree(values: Any, expected: Any, tolerance: float) -> float:
    error = float(np.max(np.abs(np.divide(values, expected) - 1)))
    if not error <= tolerance:
        sys.exit(f"the answers differ by {error:.2g}, and may by {tolerance:.2g}")
    return error


def row(work: str, peer: str, theirs: Run, ours: Run, scale: float = 1) -> str:
    ratio = theirs.seconds / ours.seconds * scale
    return f"| {work} | {peer} | {theirs} | {ours} | {float(f'{ratio:.3g}'):,g}x |"


def in_one_process(work: str, *arguments: Any) -> tuple[Run, Run]:
    """Return the peer and us, in the turn with the median ratio."""
    both = run("ours", work, *arguments)
    turns = sorted(np.reshape(both.seconds, (-1, 2)).tolist(), key=lambda turn: turn[0] / turn[1])
    theirs, ours = (Run(*own, 0) for own in zip(turns[len(turns) // 2], np.reshape(both.values, (2, -1)), strict=True))
    agree(ours.values, theirs.values, 1e-12)
    return theirs, ours


def beside_the_release(theirs: tuple[Any, ...], ours: tuple[Any, ...] = ()) -> tuple[Run, Run]:
    """Return the one of three turns that has the median ratio. Two versions of a package cannot share a process."""
    turns = [(run("released", *theirs), run("ours", *(ours or theirs))) for _ in range(3)]
    return sorted(turns, key=lambda turn: turn[0].seconds / turn[1].seconds)[1]


def any_size() -> Iterator[str]:
    theirs = run("released", "derived", 6)
    for count, routing in ((10, "Markovian"), (30, "cyclic")):
        ours = run("ours", "derived_and_exported", count, routing != "cyclic")
        agree(ours.values, 1, 1e-10)
        yield row(f"derive and export the waits of {count} {routing} queues", "0.1.0, deriving 6 cyclic", theirs, ours)
    for how in ("C", "numba"):
        theirs, ours = run("released", "at_one_point", 10, "float"), run("ours", "at_one_point", 10, how)
        error = agree(ours.values, theirs.values, 1e-10)
        yield row(f"those 10 at a point, {how}, load 0.99, error {error:.0e}", '0.1.0, `method="float"`', theirs, ours)


def referees() -> Iterator[str]:
    chain, simulating = {"method": "chain", "tolerance": 1e-5}, {"method": "simulation", "precision": 0.003, "seed": 1}
    works = {4: (chain, "at 70%, tolerance 1e-5"), 5: (simulating, "to a half-width of 0.3%")}
    for count, (options, words) in works.items():
        theirs, ours = beside_the_release(("limited", count, options))
        errors = [np.divide(side.values[count:], side.values[:count]).max() for side in (ours, theirs)]
        agree(ours.values[:count], theirs.values[:count], 2 * sum(errors))
        yield row(f"{options['method']}, {count} 1-limited queues {words}", "0.1.0", theirs, ours)
    theirs, ours = beside_the_release(("mostly_empty", 1e-6, 100_000))
    agree(ours.values, 1, 0.15)
    yield row("simulation of 100,000 customers at rate 100, switchover 1e-6", "0.1.0", theirs, ours)
    yield row("the same with switchover 1e-12", "ours at 1e-6", ours, run("ours", "mostly_empty", 1e-12, 100_000))


def entrance() -> Iterator[str]:
    theirs, ours = in_one_process("entrance_times", 6)
    yield row("entrance times, 6 states, dense, fully symbolic", "SymPy `solve_den_charpoly`", theirs, ours)
    ours = run("ours", "entrance_times_exported", 20)
    agree(ours.values, 1, 1e-10)
    yield row("the same for 20 states, in named parts, exported", "the same, for 6 states", theirs, ours)


def symbolic() -> Iterator[str]:
    count, theirs = 3, run("peers", "symbolic_waits", 3)
    try:
        while True:
            theirs, count = run("peers", "symbolic_waits", count + 1), count + 1
    except subprocess.TimeoutExpired:
        ours = run("ours", "symbolic_waits", count)
    agree(ours.values, theirs.values, 1e-12)
    yield row(f"waits, {count} gated queues, cyclic, fully symbolic", "SymPy `solve_den`", theirs, ours)


def floating() -> Iterator[str]:
    theirs, ours = (run(side, "float_waits", 60) for side in ("peers", "ours"))
    agree(ours.values, theirs.values, 1e-8)
    yield row("waits, 60 cyclic queues, load 0.9, floating point", "LINE `polling_qsys_exhaustive`", theirs, ours)
    for routing, sizes in (("cyclic", (1000, 3000, 6000, 10_000, 15_000)), ("Markovian", (100, 300, 500, 700))):
        largest = f"| no {routing} model is read and solved in that time | | | | |"
        for count in sizes:
            ours = run("ours", "large", count, routing != "cyclic")
            agree(ours.values, 1, 1e-9)
            if ours.seconds > theirs.seconds:
                break
            largest = row(f"{count:,} {routing} queues, file read and solved", "the same, for 60 queues", theirs, ours)
        yield largest


def export() -> Iterator[str]:
    for backend in ("numpy", "numba"):
        theirs, ours = in_one_process("beside_lambdify", POINTS, backend)
        yield row(f"waits of 3 queues at a million points, {backend}", "`lambdify(cse=True)`", theirs, ours)
    yield row("the same, numba", "just reading the inputs", run("ours", "reading", POINTS), ours)


def chain() -> Iterator[str]:
    exact, theirs = run("ours", "two_queues").values, run("peers", "chain", 10)
    error = agree(theirs.values, exact, 1e-3)
    ours = run("ours", "chain", error)
    work = f"chain, 2 queues, error {agree(ours.values, exact, error):.0e}"
    yield row(work, f"LINE CTMC, error {error:.0e}", theirs, ours)


def simulation() -> Iterator[str]:
    exact, theirs = run("ours", "two_queues").values, run("peers", "simulation", SAMPLES, one_core=True)
    ours = run("ours", "simulation", CUSTOMERS, one_core=True)
    agree(theirs.values, exact, 0.1)
    agree(ours.values, exact, 0.01)
    work = f"simulation, {CUSTOMERS:,} customers, one core"
    yield row(work, f"LINE SSA, {SAMPLES:,} samples", theirs, ours, CUSTOMERS / SAMPLES)
    yield row("the same", "just drawing the random numbers", run("ours", "drawing", CUSTOMERS, one_core=True), ours)


def series() -> Iterator[str]:
    simulating = {"method": "simulation", "seed": 1, "customers": 10**6}
    waits, widths = np.reshape(run("released", "limited", 6, simulating).values, (2, -1))
    customers = int(10**6 * (np.max(widths / waits) / 0.003) ** 2)  # for a half-width of 0.3%
    referees = {4: {"method": "chain", "tolerance": 1e-5}, 6: simulating | {"customers": customers}}
    for count, options in referees.items():
        theirs = run("released", "limited", count, options)
        ours = run("ours", "limited", count, {"method": "series", "tolerance": 1e-5})
        errors = [np.divide(side.values[count:], side.values[:count]).max() for side in (ours, theirs)]
        agree(ours.values[:count], theirs.values[:count], 2 * sum(errors))
        work = f"series, {count} 1-limited queues at 70%, error {errors[0]:.0e}"
        yield row(work, f"the {options['method']} of 0.1.0, error {errors[1]:.0e}", theirs, ours)


def start() -> Iterator[str]:
    commands = ["-c import sympy", "-m symbolic_polling --help", "-m symbolic_polling derive two-stations"]
    times = np.zeros((9, len(commands)))
    for (repeat, place), _ in np.ndenumerate(times):
        began = time.perf_counter()
        words = commands[place].split(maxsplit=-1 if place else 1)
        subprocess.run([sys.executable, *words], capture_output=True, check=True)
        times[repeat, place] = time.perf_counter() - began
    theirs, *ours = (Run(seconds, None, 0) for seconds in times.min(axis=0))
    for command, own in zip(commands[1:], ours, strict=True):
        yield row(f"`{command.split(maxsplit=2)[2]}`", "`import sympy`", theirs, own)


def growth() -> Iterator[str]:
    yield "\n| work | size | time, peak memory | at ten times the size | time grows |\n" + "| --- " * 5 + "|"
    works: dict[str, tuple[int, Callable[[int], Run]]] = {
        "cyclic queues, file read and solved": (1000, lambda n: run("ours", "large", n, False)),
        "Markovian queues, file read and solved": (30, lambda n: run("ours", "large", n, True)),
        "points of an export": (POINTS, lambda n: run("ours", "exported", n, "numpy")),
        "simulated customers": (CUSTOMERS, lambda n: run("ours", "simulation", n)),
    }
    for work, (size, measure) in works.items():
        usual, tenfold = measure(size), measure(10 * size)
        yield f"| {work} | {size:,} | {usual} | {tenfold} | {tenfold.seconds / usual.seconds:.0f}x |"


ROWS = {
    rows.__name__: rows
    for rows in (any_size, referees, entrance, symbolic, floating, export, chain, simulation, series, start, growth)
}

if __name__ == "__main__":
    print("| work | peer | the peer's time, peak memory | ours | our speed |\n" + "| --- " * 5 + "|")
    for name in sys.argv[2:] or ROWS:
        for line in ROWS[name]():
            print(line, flush=True)
