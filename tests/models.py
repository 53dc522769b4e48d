"""Models and comparisons that several test files use."""

import json
import random
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from sympy import Rational, S, Symbol

import symbolic_polling as sp
from symbolic_polling.algebra.field import is_zero
from symbolic_polling.reading.values import as_formula

REFERENCE = Path(__file__).parent / "reference"
EXAMPLES = Path(sp.__file__).parent / "examples"


def reference(name):
    return sp.load(REFERENCE / f"{name}.toml")


def answers(group):
    """Return (model name, quantity, expected value) for every reference answer of a group."""
    files = {path.stem: json.loads(path.read_text()) for path in sorted(REFERENCE.glob("*.json"))}
    return [(name, *answer) for name, groups in files.items() for answer in groups.get(group, {}).items()]


def example(name, **values):
    return sp.load(EXAMPLES / f"{name}.toml", **values)


def same(left, right):
    return is_zero(as_formula(left) - as_formula(right))


def symbolic_queues(disciplines):
    return [
        sp.Queue(f"lambda_{i}", sp.Moments(f"b_{i}", f"b2_{i}"), discipline)
        for i, discipline in enumerate(disciplines, 1)
    ]


def symbolic_markov(*disciplines):
    """Every rate, moment and routing probability a symbol; the diagonal is the rest of its row."""
    numbers = range(1, len(disciplines) + 1)
    matrix = [[Symbol(f"p_{i}{j}") if i != j else S.Zero for j in numbers] for i in numbers]
    for i, row in enumerate(matrix):
        row[i] = 1 - sum(row)
    times = [[sp.Moments(f"s_{i}{j}", f"s2_{i}{j}") for j in numbers] for i in numbers]
    return sp.PollingSystem(symbolic_queues(disciplines), sp.Markov(matrix, switchover=times))


def symbolic_cyclic(*disciplines):
    times = [sp.Moments(f"s_{i}", f"s2_{i}") for i in range(1, len(disciplines) + 1)]
    return sp.PollingSystem(symbolic_queues(disciplines), sp.Cyclic(switchover=times))


def stable_point(model):
    """Return distinct values that make a model of the two functions above valid and stable."""
    return {name: Rational(1, 11 + i) + int(name[1:3] == "2_") for i, name in enumerate(model.symbols)}


@st.composite
def transition_matrices(draw, count):
    """Irreducible, with zeros, and as a rule not reversible."""
    rows = []
    for i in range(count):
        weights = draw(st.lists(st.integers(0, 4), min_size=count, max_size=count))
        weights[(i + 1) % count] += 1
        rows.append([Rational(weight, sum(weights)) for weight in weights])
    return rows


BRANCHING = ["exhaustive", "gated", "reserved-gated", "binomial-gated(serve=2/3)", "binomial-exhaustive(skip=1/4)"]
WITH_A_LAW = [*BRANCHING, "1-limited", "bernoulli(leave=1/2)", "semi-exhaustive"]
DISCIPLINES = [*WITH_A_LAW, "limited(k=2)", "gated-limited(k=3)"]
PHASE_TYPE = [
    "exponential(mean={})",
    "erlang(stages=2, mean={})",
    "hyperexponential(probabilities=[1/4, 3/4], means=[0, 4/3*{}])",
    "phase_type(initial=[1/2, 1/2], generator=[[-3/({0}), 1/({0})], [1/({0}), -2/({0})]])",
]


def random_system(seed, disciplines=DISCIPLINES, count=None):
    """A small, lightly loaded system with phase-type times, which may use any feature but modulation."""
    draw = random.Random(seed)
    count = count or draw.choice([1, 2, 2, 2, 3])
    crowded = count > 2

    def time(largest):
        return draw.choice(PHASE_TYPE[: 1 if crowded else 4]).format(Rational(draw.randint(1, 4), 4) * largest)

    def shares(length, least=0):
        weights = [draw.randint(least, 3) for _ in range(length)]
        return [Rational(weight, sum(weights) or 1) for weight in weights]

    def rate(share=1):
        return Rational(draw.randint(2, 5), 40 * count * share)

    is_network, queues = draw.random() < 0.35, []
    for _ in range(count):
        extra = {"next": [share / 4 for share in shares(count)]} if is_network else {}
        if not crowded and draw.random() < 0.3:
            extra |= {"batch_rate": rate(3), "batch_size": draw.choice([2, "geometric(mean=5/4)"])}
        queues.append(sp.Queue(rate(), time(1), draw.choice(disciplines), **extra))
    batches = [sp.Batch(rate(3), [draw.randint(1, 3 - crowded * 2) for _ in queues])] * (draw.random() < 0.3)
    order = [*draw.sample(range(count), count), *draw.choices(range(count), k=draw.randint(0, 2))]
    kind, is_instant = draw.choice(["cyclic", "random", "markov", "table"]), draw.random() < 0.15
    times = 0 if is_instant else [time(1) for _ in (order if kind == "table" else queues)]
    if kind == "markov":
        times = 0 if is_instant else [[0 if i == j > 0 else time(1) for j in range(count)] for i in range(count)]
    routing = {
        "cyclic": lambda: sp.Cyclic(times),
        "random": lambda: sp.Random(shares(count, 1), times),
        "markov": lambda: sp.Markov([shares(count, 1) for _ in queues], times),
        "table": lambda: sp.Table(order, times),
    }[kind]()
    return sp.PollingSystem(queues, routing, batches=batches)


@np.errstate(invalid="ignore")  # NumPy 1 warns of mpmath's NaN
def floats(value):
    return np.array(value, dtype=float).squeeze()


THREE_SETS = {"E": "exhaustive", "G": "gated", "L": "1-limited"}
EIGHT_SETS = THREE_SETS | {
    "R": "reserved-gated",
    "A": "binomial-gated(serve=a_i)",
    "X": "binomial-exhaustive(skip=a_i)",
    "B": "bernoulli(leave=a_i)",
    "H": "semi-exhaustive",
}
INDEXED_ROUTINGS = {
    "cyclic": sp.Cyclic("moments(s_i, s2_i)"),
    "random": sp.Random("p_i", "moments(s_i, s2_i)"),
    "markov": sp.Markov("p_ij", "moments(s_ij, s2_ij)"),
    "random, by move": sp.Random("p_i", "exponential(mean=s_ij)"),
    "uniform": sp.Random(switchover="r"),
    "resting": sp.Cyclic(),
}


def indexed(routing="cyclic", discipline=THREE_SETS, **more):
    queue = sp.Queue("lambda_i", "moments(beta_i, beta2_i)", discipline, count="N", index="i", **more)
    return sp.PollingSystem([queue], INDEXED_ROUTINGS[routing])


def drawn_queues(model, count, draw):
    """Values that make an indexed model a stable one of so many queues: a list for each family and set."""

    def entry(stem):
        low, high = {"beta2": (1, 2), "s2": (1, 2), "k": (1, 2), "k2": (4, 5)}.get(stem, (0, 1))
        return (low + (high - low) * Rational(draw.randint(1, 9), 10)) / (
            30 * count**2 if stem in ("lambda", "nu") else 1
        )

    def row(stem):
        entries = [entry(stem) for _ in range(count)]
        return [x / sum(entries) for x in entries] if stem == "p" else entries

    values = {}
    for name in sorted(model.symbols.keys() - {"N"}):
        stem, _, letters = name.partition("_")
        values[name] = [row(stem) for _ in range(count)] if len(letters) == 2 else row(stem) if letters else entry(stem)
    names = getattr(model.queues[0].discipline, "names", ())
    owners = [draw.choice(names) for _ in range(count)] if names else []
    return values | {name: [n for n, owner in enumerate(owners, 1) if owner == name] for name in names}
