"""A recipe: steps that make arrays from arrays, by sums of products and a few solvers. And its derivative.

| solver | of | is the X with |
| --- | --- | --- |
| reciprocal | A | X = 1 / A, entry by entry |
| series | A | X = I + A X |
| visits | A, a chain without its last column; and the chain | the same, found without a subtraction |
| stein | T, and a symmetric S | X = T X T' + S |
| pairs | G, R | X = -X', and the sum over c of G[a, b, c] X[c, b] - G[b, a, c] X[c, a] is R[a, b] |
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

from sympy import Expr

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.sums.terms import Member

Shape: TypeAlias = tuple[int, ...]
Solver: TypeAlias = Literal["reciprocal", "series", "visits", "stein", "pairs"]


class Factor(NamedTuple):
    array: str
    letters: str


class Term(NamedTuple):
    """It is summed over the letters that its step's target does not have."""

    coefficient: Fraction
    factors: tuple[Factor, ...]


class Table(NamedTuple):
    """An array of inputs, which is 0 but at some flat `places`."""

    name: str
    shape: Shape
    places: tuple[int, ...]


class Products(NamedTuple):
    name: str
    shape: Shape
    letters: str
    terms: tuple[Term, ...]

    @property
    def operands(self) -> tuple[str, ...]:
        return tuple(factor.array for term in self.terms for factor in term.factors)


class Solve(NamedTuple):
    name: str
    shape: Shape
    solver: Solver
    operands: tuple[str, ...]


Step: TypeAlias = Products | Solve


@dataclass(frozen=True)
class Statement:
    """The equations as a reader gets them, the answer's last; their conditions; and words on their notation."""

    equations: tuple[tuple[Member, Expr], ...]
    conditions: tuple[Condition, ...]
    tables: tuple[Member, ...]
    asides: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Recipe:
    """The last step makes the answer, a column. `slopes` has the tables that vary, for each derivative taken."""

    tables: tuple[Table, ...]
    steps: tuple[Step, ...]
    statement: Statement
    slopes: tuple[tuple[str, ...], ...] = ()

    @cached_property
    def shapes(self) -> dict[str, Shape]:
        return {array.name: array.shape for array in (*self.tables, *self.steps)}

    def extents(self, step: Products, term: Term) -> dict[str, int]:
        """Return how far each letter of a term runs."""
        own = (
            zip(x.letters, self.shapes[x.array], strict=True) for x in (Factor(step.name, step.letters), *term.factors)
        )
        return {letter: extent for pairs in own for letter, extent in pairs}

    def filled(self, inputs: Sequence[object]) -> Iterator[tuple[Table, Sequence[object]]]:
        """Yield each table with its share of the inputs."""
        start = 0
        for table in self.tables:
            yield table, inputs[start : (start := start + len(table.places))]

    def slope_of(self, name: str) -> str:
        return f"d{len(self.slopes) + 1}_{name}"

    def differentiated(self, varying: Mapping[str, tuple[int, ...]]) -> "Recipe | None":
        """Return the recipe that also takes the slopes of some tables, at some places. None if its answer is 0."""
        tables = (Table(self.slope_of(name), self.shapes[name], places) for name, places in varying.items())
        slopes, steps = {name: self.slope_of(name) for name in varying}, list[Step]()
        for step in self.steps:
            steps.append(step)
            if slopes.keys() & set(step.operands):
                steps += _slope(step, self.slope_of(step.name), slopes)
                slopes[step.name] = steps[-1].name
        if self.steps[-1].name not in slopes:
            return None
        return Recipe((*self.tables, *tables), needed(steps), self.statement, (*self.slopes, tuple(varying)))


def needed(steps: Sequence[Step]) -> tuple[Step, ...]:
    """Return the steps that lead to the last."""
    wanted, kept = {steps[-1].name}, []
    for step in reversed(steps):
        if step.name in wanted:
            wanted.update(step.operands)
            kept.append(step)
    return tuple(reversed(kept))


def _term(coefficient: int, *factors: tuple[str, str]) -> Term:
    return Term(Fraction(coefficient), tuple(Factor(*factor) for factor in factors))


def _by_the_product_rule(terms: Sequence[Term], slopes: Mapping[str, str], *fixed: Factor) -> tuple[Term, ...]:
    return tuple(
        Term(coefficient, (*fixed, *factors[:place], Factor(slopes[x.array], x.letters), *factors[place + 1 :]))
        for coefficient, factors in terms
        for place, x in enumerate(factors)
        if x.array in slopes
    )


def _slope(step: Step, name: str, slopes: Mapping[str, str]) -> Iterator[Step]:
    """A solver's slope solves the same system, with the slopes of its coefficients among the sources."""
    if isinstance(step, Products):
        yield Products(name, step.shape, step.letters, _by_the_product_rule(step.terms, slopes))
        return
    own, first, last, letters = step.name, step.operands[0], step.operands[-1], "abc"[: len(step.shape)]

    def helper(suffix: str, *terms: Term) -> Products:
        return Products(f"{name}_{suffix}", step.shape, letters, terms)

    if step.solver == "reciprocal":
        yield Products(
            name, step.shape, letters, (_term(-1, (own, letters), (own, letters), (slopes[first], letters)),)
        )
    elif step.solver in ("series", "visits"):
        yield helper("left", *_by_the_product_rule([_term(1, (first, "cb"))], slopes, Factor(own, "ac")))
        yield Products(name, step.shape, letters, (_term(1, (f"{name}_left", "ac"), (own, "cb")),))
    else:
        source = list(_by_the_product_rule([_term(1, (last, "ab"))], slopes))
        if first in slopes and step.solver == "stein":
            yield helper("right", _term(1, (own, "ac"), (first, "bc")))
            yield helper("half", _term(1, (slopes[first], "ac"), (f"{name}_right", "cb")))
            source += [_term(1, (f"{name}_half", "ab")), _term(1, (f"{name}_half", "ba"))]
        elif first in slopes:
            source += [_term(-1, (slopes[first], "abc"), (own, "cb")), _term(1, (slopes[first], "bac"), (own, "ca"))]
        yield helper("source", *source)
        yield Solve(name, step.shape, step.solver, (first, f"{name}_source"))
