"""Models and comparisons that several test files use."""

import json
from pathlib import Path

from hypothesis import strategies as st
from sympy import Rational, S, Symbol

import symbolic_polling as sp
from symbolic_polling.algebra.field import is_zero
from symbolic_polling.algebra.values import as_formula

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
