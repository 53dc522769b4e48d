"""The steps of a recipe as nested loops. A language says how it loops, and how it reads an entry."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate

from symbolic_polling.algebra.systems.recipe import Factor, Products, Recipe, Solve, Step, Term


class Loops:
    ending = ""  # of a statement

    def nest(self, extents: dict[str, int], statement: str) -> list[str]:
        """Return the statement within a loop for each letter, the first outermost."""
        raise NotImplementedError

    def entry(self, factor: Factor) -> str:
        raise NotImplementedError

    def number(self, number: Fraction) -> str:
        return repr(float(number))

    def add(self, target: str, code: str) -> str:
        return f"{target} += {code}{self.ending}"

    def reciprocal(self, operand: str) -> str:
        return f"1.0 / {operand}"

    def solve(self, step: Solve) -> str:
        raise NotImplementedError

    def steps(self, steps: Sequence[Step], recipe: Recipe) -> Iterator[str]:
        """Every array is 0 to begin with."""
        for step in steps:
            if isinstance(step, Products):
                yield from self._products(step, recipe)
            elif step.solver == "reciprocal":
                letters = "ijk"[: len(step.shape)]
                target, operand = (self.entry(Factor(name, letters)) for name in (step.name, step.operands[0]))
                yield from self.nest(
                    dict(zip(letters, step.shape, strict=True)), self.add(target, self.reciprocal(operand))
                )
            else:
                yield self.solve(step)

    def _products(self, step: Products, recipe: Recipe) -> Iterator[str]:
        """Terms with the same sums share their loops. The target's last letter runs fastest, as memory does."""
        groups: dict[tuple[tuple[str, int], ...], list[Term]] = {}
        for term in step.terms:
            extents = recipe.extents(step, term)
            order = [*step.letters[:-1], *(x for x in extents if x not in step.letters), *step.letters[-1:]]
            groups.setdefault(tuple((letter, extents[letter]) for letter in order), []).append(term)
        for loops, terms in groups.items():
            code = " ".join(map(self._term, terms)).removeprefix("+ ")
            yield from self.nest(dict(loops), self.add(self.entry(Factor(step.name, step.letters)), code))

    def _term(self, term: Term) -> str:
        factors = [self.entry(factor) for factor in term.factors]
        if abs(term.coefficient) != 1 or not factors:
            factors.insert(0, self.number(abs(term.coefficient)))
        return ("- " if term.coefficient < 0 else "+ ") + " * ".join(factors)


def starts_of(recipe: Recipe) -> tuple[dict[str, int], int]:
    """Return where each array starts if they stand one after another, and where the last ends."""
    *starts, end = accumulate(map(math.prod, recipe.shapes.values()), initial=0)
    return dict(zip(recipe.shapes, starts, strict=True)), end


def places_of(recipe: Recipe) -> list[str]:
    """Return where each input then goes."""
    starts, _ = starts_of(recipe)
    return [str(starts[table.name] + place) for table in recipe.tables for place in table.places]


def solvers_of(recipes: list[Recipe]) -> list[str]:
    """Return the helpers that the recipes call, each after those that it calls itself."""
    used = {step.solver for recipe in recipes for step in recipe.steps if isinstance(step, Solve)}
    return ["solve"] * bool(recipes) + [name for name in ("series", "visits", "stein", "pairs") if name in used]


def operands_of(step: Solve) -> tuple[str, ...]:
    """The elimination that finds the visits takes the whole chain."""
    return step.operands[1:] if step.solver == "visits" else step.operands


def listed(items: list[str], between: str = ",\n        ", each_line: int = 8) -> str:
    return between.join(", ".join(items[start : start + each_line]) for start in range(0, len(items), each_line))
