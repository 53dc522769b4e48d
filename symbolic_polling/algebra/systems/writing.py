"""Writing a recipe as formulas with indices. The same formulas are computed, and shown to the reader."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, product
from math import prod

from sympy import Expr, S

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.sums.terms import Index, Member, Total, at, families_in, free_indices, in_order
from symbolic_polling.algebra.systems.recipe import (
    Factor,
    Products,
    Recipe,
    Solve,
    Solver,
    Statement,
    Step,
    Table,
    Term,
    needed,
)
from symbolic_polling.algebra.trees import Array, each

_LETTERS = "ijklmnop"


@dataclass(frozen=True)
class Family:
    """A formula in some indices. Index it to put it at other places."""

    indices: tuple[Index, ...]
    formula: Expr

    def __getitem__(self, places: Expr | tuple[Expr, ...]) -> Expr:
        own = places if isinstance(places, tuple) else (places,)
        return at(S(self.formula), dict(zip(self.indices, own, strict=True)))


class RecipeWriter:
    """`extents` says how far each index runs."""

    def __init__(self, extents: dict[Index, int]) -> None:
        self._extents, self._numbers = extents, count(1)
        self._tables: dict[Member, Array] = {}
        self._steps: list[Step] = []
        self._equations: list[tuple[Member, Expr]] = []
        self._computed_as: dict[str, Family] = {}  # a stated family, and what stands for it in the steps
        self._lookups: list[tuple[Family, Family]] = []
        self.conditions: list[Condition] = []
        self.asides: list[str] = []

    def sum(self, term: Expr, index: Index) -> Expr:
        return Total(term, index, S(self._extents[index]))

    def table(self, stem: str, indices: tuple[Index, ...], values: Array) -> Family:
        """One that is all 0, or all 1, needs no name."""
        values = each(S, values)
        if len(distinct := set(values.flat)) == 1 and distinct <= {0, 1}:
            return Family(indices, distinct.pop())
        self._tables[member := Member(stem, *indices)] = values
        return Family(indices, member)

    def look_up(self, place: Family, incidence: Family) -> None:
        """Let a place, which depends on one index, be computed through the matrix that is 1 there."""
        self._lookups.append((place, incidence))

    def state(self, stem: str, indices: tuple[Index, ...], formula: Expr) -> Family:
        """Show an equation. The steps use its right side, unless they are told how it is `computed`."""
        self._equations.append((member := Member(stem, *indices), formula))
        self._computed_as.setdefault(stem, Family(indices, formula))
        return Family(indices, member)

    def computed(self, stem: str, how: Family) -> None:
        self._computed_as[stem] = how

    def let(self, stem: str, indices: tuple[Index, ...], formula: Expr) -> Family:
        """Show a definition, and compute it."""
        if S(formula).is_Atom:
            return Family(indices, formula)
        self.computed(stem, self.step(stem, indices, formula))
        return self.state(stem, indices, formula)

    def step(self, stem: str, indices: tuple[Index, ...], formula: Expr) -> Family:
        """Compute an array that the reader does not see."""
        if formula == 0:
            return Family(indices, S.Zero)
        return self._products(stem, indices, S(formula))

    def _products(self, stem: str, indices: tuple[Index, ...], formula: Expr) -> Family:
        terms = tuple(self._plain(term, indices) for term in self._terms(formula))
        return self._added(Products(self._name(stem), self._shape(indices), _LETTERS[: len(indices)], terms), indices)

    def solve(self, solver: Solver, stem: str, indices: tuple[Index, ...], *operands: Family) -> Family:
        arrays = [self._array(operand) for operand in operands]
        return self._added(Solve(self._name(stem), self._shape(indices), solver, tuple(arrays)), indices)

    def _array(self, family: Family) -> str:
        formula = S(family.formula)
        if not (
            isinstance(formula, Member) and formula.places == family.indices and formula.stem not in self._computed_as
        ):
            formula = self._products("x", family.indices, formula).formula
        return str(formula.stem)

    def _name(self, stem: str) -> str:
        return f"{stem}{next(self._numbers)}x"

    def _shape(self, indices: Sequence[Index]) -> tuple[int, ...]:
        return tuple(self._extents[index] for index in indices)

    def _added(self, step: Step, indices: tuple[Index, ...]) -> Family:
        self._steps.append(step)
        return Family(indices, Member(step.name, *indices))

    def _terms(self, formula: Expr) -> list[tuple[Fraction, list[Member]]]:
        """Multiply out. Each sum gets an index of its own, which no target has."""
        if formula.is_Rational:
            return [(Fraction(formula.p, formula.q), [])] * (formula != 0)
        if isinstance(formula, Member):
            own = self._computed_as.get(formula.stem)
            return self._terms(own[formula.places]) if own else [(Fraction(1), [formula])]
        if isinstance(formula, Total):
            self._extents[fresh := Index(f"sum{next(self._numbers)}")] = int(formula.count)
            terms = self._terms(at(formula.term, {formula.index: fresh}))
            return [
                (c if any(fresh in free_indices(x) for x in own) else c * int(formula.count), own) for c, own in terms
            ]
        if formula.is_Add:
            return [term for summand in formula.args for term in self._terms(summand)]
        if formula.is_Pow and formula.exp < 0:
            indices = tuple(in_order(free_indices(formula)))
            return self._terms(
                self.solve("reciprocal", "over", indices, Family(indices, formula.base)).formula ** -formula.exp
            )
        factors = [formula.base] * int(formula.exp) if formula.is_Pow else formula.args
        choices = product(*(self._terms(factor) for factor in factors))
        return [
            (prod((c for c, _ in own), start=Fraction(1)), [x for _, members in own for x in members])
            for own in choices
        ]

    def _plain(self, term: tuple[Fraction, list[Member]], indices: Sequence[Index]) -> Term:
        """Give each place a letter. One that is looked up is summed over, with its incidence as a factor."""
        coefficient, members = term[0], list(term[1])
        free, factors = iter(_LETTERS), []
        letters: dict[Expr, str] = {index: next(free) for index in indices}
        for member in members:  # the list grows
            for place in (place for place in member.places if place not in letters):
                letters[place] = next(free)
                if not isinstance(place, Index):
                    (index,) = free_indices(place)
                    incidence = next(own for looked_up, own in self._lookups if looked_up[index] == place)
                    members.append(incidence[index, place])
            factors.append(Factor(member.stem, "".join(letters[place] for place in member.places)))
        return Term(coefficient, tuple(factors))

    def finished(self, stem: str, index: Index, answer: Expr) -> tuple[Recipe, list[Expr]]:
        """Return the recipe whose answer is a formula in one index, and its inputs."""
        self.let(stem, (index,), answer)
        steps = needed(self._steps)
        shown = families_in(formula for _, formula in self._equations)
        shown |= {(place.formula.stem, 1) for place, _ in self._lookups if isinstance(place.formula, Member)}
        operands = {name for step in steps for name in step.operands}
        used = {
            x: values for x, values in self._tables.items() if x.stem in operands or (x.stem, len(x.places)) in shown
        }
        places = {x: tuple(n for n, value in enumerate(values.flat) if value != 0) for x, values in used.items()}
        tables = tuple(Table(x.stem, values.shape, places[x]) for x, values in used.items())
        statement = Statement(tuple(self._equations), tuple(self.conditions), tuple(used), tuple(self.asides))
        return Recipe(tables, steps, statement), [values.flat[n] for x, values in used.items() for n in places[x]]
