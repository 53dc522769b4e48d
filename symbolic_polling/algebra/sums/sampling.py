"""The value of a formula with sums at drawn numbers. It spares a false identity the work of the normal form."""

import random
from contextlib import suppress
from math import prod

from flint import fmpq
from sympy import Expr

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.sums.separation import Setting
from symbolic_polling.algebra.sums.terms import Index, Member, Order, Total, Within, Wrap, free_indices, in_order

_COUNTS = (1, 2, 3, 5)


class Sample:
    """Call it with a formula and the places of its free indices. It knows nothing of the setting's facts."""

    def __init__(self, setting: Setting, count: int, seed: int = 0) -> None:
        self._count_symbol, self.count, self._random = setting.count, count, random.Random(seed)
        self.groups = [self._random.choice(setting.groups) for _ in range(count) if setting.groups]
        self._values: dict[object, fmpq] = {}

    def __call__(self, formula: Expr, places: dict[Index, int]) -> fmpq:
        key = formula, tuple(places[index] for index in in_order(free_indices(formula)))
        if key not in self._values:
            self._values[key] = fmpq(self._value(formula, places))
        return self._values[key]

    def _place(self, place: Expr, places: dict[Index, int]) -> int:
        return (int(self(place, places)) - 1) % self.count

    def _value(self, formula: Expr, places: dict[Index, int]) -> fmpq | int:
        if isinstance(formula, Index) or formula == self._count_symbol:
            return places.get(formula, self.count)
        if formula.is_Symbol:
            own = (
                (formula.stem, *(self._place(x, places) for x in formula.places))
                if isinstance(formula, Member)
                else formula
            )
            return self._values.setdefault(own, fmpq(self._random.randint(1, 10**6), 10007))
        if isinstance(formula, Total):
            spend()
            return sum(self(formula.term, places | {formula.index: n + 1}) for n in range(self.count))
        if isinstance(formula, Within | Wrap):
            place = self._place(formula.args[0], places)
            return place + 1 if isinstance(formula, Wrap) else int(self.groups[place] in formula.args[1:])
        if formula.is_Rational:
            return fmpq(formula.p, formula.q)
        values = [self(argument, places) for argument in formula.args]
        if isinstance(formula, Order):
            return int({">=": values[0] >= 0, "=": values[0] == 0, "!=": values[0] != 0}[formula.relation])
        if formula.is_Pow and formula.exp.is_Integer:
            return values[0] ** int(formula.exp)
        if not (formula.is_Add or formula.is_Mul):
            raise ArithmeticError("it is no rational function")
        return sum(values) if formula.is_Add else prod(values)


def count_with_a_value(formula: Expr, setting: Setting) -> int | None:
    """Return a small count at which the formula is seen not to be 0."""
    for count in _COUNTS:
        for seed in range(3):
            draw = random.Random(seed).randint
            with suppress(ArithmeticError):
                if Sample(setting, count, seed)(formula, {x: draw(1, count) for x in in_order(free_indices(formula))}):
                    return count
    return None
