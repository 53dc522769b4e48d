"""A formula with sums as a list of steps, each of which makes one array from the earlier ones."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from sympy import Expr, Function, Mul, Symbol

from symbolic_polling.algebra.sums.ranges import range_of
from symbolic_polling.algebra.sums.separation import Separator, Setting
from symbolic_polling.algebra.sums.terms import (
    Index,
    Member,
    Total,
    at,
    compared,
    free_indices,
    in_order,
    tests_and_rest,
)
from symbolic_polling.algebra.worksheet import Part, Unknown
from symbolic_polling.chains.families import Visits


class Masked(Function):
    """Its second argument where its first, a test, is 1. Elsewhere it is 0, even if the second has no value there."""


@dataclass(frozen=True)
class Step:
    """`target` gets the formula; or its sum over `index`: whole, over the places before, or over those after.

    A step that makes the `Visits` of a matrix has that as its formula.
    """

    kind: Literal["fill", "sum", "before", "after", "visits"]
    target: Symbol
    formula: Expr
    index: Index | None = None

    @property
    def indices(self) -> tuple[Index, ...]:
        """Those that the formula is worked out for."""
        return (*getattr(self.target, "places", ()), *([self.index] if self.index else []))


class Lowering:
    """Call it with a formula, to get one with no sums. `steps` then has what that needs."""

    def __init__(self, setting: Setting) -> None:
        self.steps: list[Step] = []
        self._count, self._separate = setting.count, Separator(replace(setting, facts=()))
        self._done: dict[Expr, Expr] = {}

    def define(self, part: Part) -> None:
        for piece in part.recipe if isinstance(part, Unknown) else [part]:
            if isinstance(piece.formula, Visits):
                matrix = self._step("fill", piece.symbol.places, self(piece.formula.args[0]))
                self.steps.append(Step("visits", piece.symbol, matrix))
            else:
                self.steps.append(Step("fill", piece.symbol, self(piece.formula)))

    def __call__(self, formula: Expr) -> Expr:
        if formula not in self._done:
            self._done[formula] = self._lowered(formula)
        return self._done[formula]

    def _lowered(self, formula: Expr) -> Expr:
        if isinstance(formula, Total):
            return self._total(formula)
        tests, rest = tests_and_rest(formula)
        if tests:
            return Masked(tests[0], self(Mul(*tests[1:], rest)))
        return formula.func(*map(self, formula.args)) if formula.args else formula

    def _step(
        self,
        kind: Literal["fill", "sum", "before", "after"],
        indices: Sequence[Index],
        formula: Expr,
        index: Index | None = None,
    ) -> Expr:
        name = f"@{len(self.steps)}"
        self.steps.append(Step(kind, Member(name, *indices) if indices else Symbol(name), formula, index))
        return self.steps[-1].target

    def _total(self, total: Total) -> Expr:
        """A sum that depends on a free index through its range alone takes time in proportion to the count."""
        if not free_indices(total):
            return self._whole(total)
        if (running := self._running(total)) is not None:
            return running
        separated = self._separate(total)
        self._done |= {x: self._running(x) or self._whole(x) for x in _outer_totals(separated) if x not in self._done}
        return self(separated)

    def _whole(self, total: Total) -> Expr:
        return self._step("sum", in_order(free_indices(total)), self(total.term), total.index)

    def _running(self, total: Total) -> Expr | None:
        term, index, first, last, tests = range_of(total)
        others = [test for test in tests if free_indices(test) != {index}]
        term *= Mul(*(test for test in tests if test not in others))
        left_out = next((x for x in free_indices(total) if others == [compared(index, "!=", x)]), None)
        (low_shift, low), (high_shift, high) = first.as_coeff_Add(), last.as_coeff_Add()
        is_plain = (first == 1 or (isinstance(low, Index) and low_shift <= 1)) and (
            last == self._count or (isinstance(high, Index) and high_shift >= -1)
        )
        if (
            free_indices(term) - {index}
            or not is_plain
            or (others and not (left_out and (first, last) == (1, self._count)))
            or not free_indices(total)
        ):
            return None
        values = self._step("fill", [index], self(term))

        def side(kind: Literal["before", "after"], place: Expr, with_its_own: bool) -> Expr:
            return at(self._step(kind, [index], values) + int(with_its_own) * values, {index: place})

        if left_out:
            return side("before", left_out, False) + side("after", left_out, False)
        if first == 1:
            return side("before", high, high_shift == 0)
        if last == self._count:
            return side("after", low, low_shift == 0)
        return self(compared(last, ">=", first)) * (
            side("before", high, high_shift == 0) - side("before", low, low_shift == 1)
        )


def _outer_totals(formula: Expr) -> Iterable[Total]:
    return [formula] if isinstance(formula, Total) else [x for arg in formula.args for x in _outer_totals(arg)]
