"""Drawing points at which models are valid and stable. The draws are seeded, so a verdict repeats."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

from sympy import Expr, Integer, Rational, Symbol

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.orthant import Orthant
from symbolic_polling.algebra.trees import is_undefined, substitution, symbols_in
from symbolic_polling.analysis.judgement import judge
from symbolic_polling.errors import InputError, UnstableError
from symbolic_polling.model.base import Model, at_values, structure_of, symbols_of
from symbolic_polling.model.probabilities import dependent_symbols

Point: TypeAlias = dict[Symbol, Expr]

_STARTS = 60
_WRITTEN_OUT = 100  # a larger count stays a symbol while a point is checked
_FACTORS = [Rational(n) ** sign for n in (2, 2, 3, 5, 10, 100) for sign in (1, -1)]


class Domain:
    """The values of `symbols` that make every one of the models valid and stable, and meet `conditions`."""

    def __init__(self, models: Sequence[Model], symbols: Sequence[Symbol], conditions: Sequence[Condition]) -> None:
        self.models, self.symbols = models, symbols
        self.assumptions = [condition for model in models for condition in symbols_of(model).assumptions]
        self.dependent = dependent_symbols(c for c in self.assumptions if c.relation == "==")
        self.free = [symbol for symbol in symbols if symbol not in self.dependent]
        self.nonnegative = {s for m in models for s in symbols_of(m).nonnegative} | {
            s for s in symbols if s.is_nonnegative
        }
        self.conditions = conditions
        counts = [count for model in models for count in symbols_of(model).integers]
        self.wholes = {symbol for symbol in symbols if symbol.is_integer or symbol in counts}
        self.integers = self.wholes.union(symbols_in(counts))

    def any_point(self) -> Point:
        """Return a point that has no special relation between its values, and need not be valid."""
        draw = random.Random(0).randrange
        point = {symbol: Rational(draw(1, 10**4), draw(10**4, 10**5)) for symbol in self.free}
        return self.completed(point | {symbol: Integer(draw(5, 12)) for symbol in point if symbol in self.integers})

    @cached_property
    def stability(self) -> list[Condition]:
        return [condition for model in self.models for condition in judge(structure_of(model)).written_out]

    def inequalities(self, is_steady: bool = True, headroom: float = 0) -> list[Condition]:
        """Return what the free symbols must meet."""
        stable = [replace(c, right=c.right * (1 - Rational(str(headroom)))) for c in self.stability] * is_steady
        independent = substitution(self.dependent)
        return [c.map(independent) for c in (*self.assumptions, *stable, *self.conditions) if c.relation != "=="]

    @cached_property
    def orthant(self) -> Orthant:
        """The free symbols, in variables that need only not be negative."""
        return Orthant(self.free, self.inequalities(), self.wholes)

    def points(self, headroom: float = 0) -> Iterator[Point]:
        """Yield distinct points, the simplest first. They meet the stability conditions by `headroom`."""
        bounds = self.inequalities(headroom=headroom)
        seen: list[Point] = []
        for start in range(_STARTS if self.free else 1):
            point = _Search(self.free, self.integers, bounds, start).run()
            if point is not None and point not in seen:
                seen.append(point)
                if self.admits(point := self.completed(point)):
                    yield point

    def completed(self, point: Point) -> Point:
        put = substitution(point)
        return {symbol: put(self.dependent.get(symbol, symbol)) for symbol in self.symbols}

    def admits(self, point: Point) -> bool:
        """Build each model at the point, so that a counterexample passes the checks that any model does."""
        many = {count for count in self.integers if point[count] > _WRITTEN_OUT}
        put, rest = substitution(point), {symbol: value for symbol, value in point.items() if symbol not in many}
        try:
            if many and not all(condition.map(put).holds() for condition in self.inequalities()):
                return False
            return all(judge(structure_of(at_values(model, rest))).require() for model in self.models)
        except (InputError, UnstableError, ZeroDivisionError):
            return False


class _Search:
    """From a random start, change one value at a time until no condition is broken."""

    def __init__(self, symbols: list[Symbol], integers: set[Symbol], bounds: list[Condition], start: int) -> None:
        self.random = random.Random(start)
        self.start, self.integers, self.bounds = start, integers, bounds
        self.involved = [symbols_in(bound.sides) for bound in bounds]
        self.point = {symbol: self._fresh(symbol, len(symbols)) for symbol in symbols}

    def _fresh(self, symbol: Symbol, variety: int = 1) -> Expr:
        """Draw a value. Later starts reach further: larger denominators, other scales, negative values."""
        draw = self.random.randint
        if symbol in self.integers:
            return Integer(draw(1 if self.start else 2, 4 + self.start // 4))
        denominator = draw(2, 4 + variety + self.start)
        value = Rational(draw(1, denominator - 1), denominator)
        if self.start >= 4:
            value *= self.random.choice([1, 1, 1, 1, -1, *_FACTORS[::2], *_FACTORS[1::4]])
        return value

    def _shortfalls(self, point: Point, which: list[int]) -> dict[int, float]:
        put, shortfalls = substitution(point), {}
        for i in which:
            bound = self.bounds[i].map(put)
            if is_undefined(bound.margin) or not bound.margin.is_real:
                shortfalls[i] = 3.0
            elif bound.margin > 0 or (bound.margin == 0 and "=" in bound.relation):
                shortfalls[i] = 0.0
            else:  # between 1 and 2, and rising with the gap at every scale
                gap = float(min(-bound.margin, 10**100))
                shortfalls[i] = 2 - 1 / (1 + gap**0.25)
        return shortfalls

    def run(self) -> Point | None:
        shortfalls = self._shortfalls(self.point, list(range(len(self.bounds))))
        for _ in range(150 + 60 * len(self.point)):
            spend()
            broken = [i for i, shortfall in shortfalls.items() if shortfall]
            if not broken:
                return self.point
            # The simplest condition goes first: a load means little while a probability is negative.
            target = min(self.random.sample(broken, min(3, len(broken))), key=lambda i: len(self.involved[i]))
            if not self.involved[target]:
                return None
            symbol = self.random.choice(self.involved[target])
            moved = self.point | {symbol: self._moved(symbol)}
            after = self._shortfalls(moved, [i for i, used in enumerate(self.involved) if symbol in used])
            improves = after[target] < shortfalls[target]
            if improves and (sum(after.values()) <= sum(shortfalls[i] for i in after) or self.random.random() < 0.3):
                self.point, shortfalls = moved, shortfalls | after
        return None

    def _moved(self, symbol: Symbol) -> Expr:
        value, kind = self.point[symbol], self.random.random()
        if symbol in self.integers:
            return self.random.choice([value + 1, value - 1, 2 * value, self._fresh(symbol)])
        if kind < 0.7:
            return abs(value) if value < 0 and kind < 0.4 else value * self.random.choice(_FACTORS)
        if kind < 0.9:
            return value * (1 + self.random.choice([1, -1]) * Rational(1, 2 ** self.random.randint(2, 12)))
        return self._fresh(symbol)
