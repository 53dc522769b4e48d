"""From the steps of a routine to lines of code. A language says how it reads an array, loops and assigns."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sympy import Expr, S, Symbol, floor

from symbolic_polling.algebra.clauses import Defined
from symbolic_polling.algebra.sums.terms import Index, Within, family_of, free_indices, in_order
from symbolic_polling.output.code.arrays.routine import ArrayRoutine, Check
from symbolic_polling.output.code.arrays.steps import Masked, Step
from symbolic_polling.output.code.program import Dialect, Names, Program
from symbolic_polling.output.code.validity import comparison

RESERVED = ("size", "shape", "valid", "out", "total", "visits", "pick", "masked", "formula", "values", "memory")
COUNTER = "at"  # and a digit


class Body(NamedTuple):
    """Statements `name = code`, and the code of a value that they lead to."""

    statements: list[tuple[str, str]]
    value: str


class Language:
    """Places are counted from 0 in the code, and `size` is their number."""

    dialect: Dialect
    unequal, count = "!=", "size"

    def counter(self, axis: int, axes: int) -> str:
        return f"{COUNTER}{axis}"

    def fixed(self, code: str, axes: int) -> str:
        """Return the place that a whole number is."""
        return code

    def wrapped(self, place: str, shift: int) -> str:
        return f"({place} + {shift}) % size"

    def number(self, place: str) -> str:
        return f"({place} + {self.dialect.literal(S.One)})"

    def entry(self, name: str, places: Sequence[str], axes: int) -> str:
        """An array is flat, row by row."""
        return (
            name
            if not places
            else f"{name}[{places[0]}]"
            if len(places) == 1
            else f"{name}[({places[0]}) * size + {places[1]}]"
        )

    def masked(self, test: str, value: str) -> str:
        raise NotImplementedError

    def step(self, step: Step, name: str, body: Body) -> list[str]:
        """For a running sum or `visits`, the value of the body is the name of an array."""
        raise NotImplementedError

    def check(self, axes: int, body: Body) -> list[str]:
        raise NotImplementedError


def lines_of(routine: ArrayRoutine, language: Language, reserved: Sequence[str]) -> Iterator[str]:
    """Yield the code that makes every array, and leaves `valid` true if the checks hold."""
    for step in routine.steps:
        program = _ArrayProgram(routine, language, step.indices, reserved)
        value = (
            program.operand(step.formula) if step.kind in ("fill", "sum") else routine.names[family_of(step.formula)]
        )
        yield from language.step(step, routine.names[family_of(step.target)], Body(program.statements, value))
    for check in routine.checks:
        indices = in_order(frozenset().union(*map(free_indices, check.formulas)))
        program = _ArrayProgram(routine, language, indices, reserved)
        test = program.passes(check)
        yield from language.check(len(indices), Body(program.statements, test))


class _ArrayProgram(Program):
    """The statements for the entry at some indices."""

    def __init__(
        self, routine: ArrayRoutine, language: Language, indices: Sequence[Index], reserved: Sequence[str]
    ) -> None:
        super().__init__(Names([*reserved, *routine.names.values()]), {}, language.dialect)
        self._routine, self._language, self._indices = routine, language, list(indices)

    def _place(self, place: Expr) -> str:
        (shift, base), axes = place.as_coeff_Add(), len(self._indices)
        own = next((x for x in self._indices if base.coeff(x) == 1), None)
        if own is None:
            return (
                self._language.fixed("0", axes)
                if shift == 1
                else self._language.wrapped(self._language.fixed("0", axes), int(shift) - 1)
            )
        counter = self._language.counter(self._indices.index(own), axes)
        return self._language.wrapped(counter, int(shift)) if shift else counter

    def _entry(self, symbol: Symbol, places: Sequence[Expr]) -> str:
        name = self._routine.names[family_of(symbol)]
        return self._language.entry(name, [self._place(place) for place in places], len(self._indices))

    def operand(self, formula: Expr) -> str:
        if isinstance(formula, Index):
            return self._language.number(self._place(formula))
        if formula == self._routine.count:
            return self._language.number(f"{self._language.count} - 1")
        if formula.is_Symbol:
            code = self._entry(formula, getattr(formula, "places", ()))
            return code if code.isidentifier() else self._assign(code)
        return super().operand(formula)

    def _code(self, formula: Expr) -> str:
        if isinstance(formula, Masked):
            return self._language.masked(self._test(formula.args[0]), self.operand(formula.args[1]))
        if isinstance(formula, floor):
            return f"{self.dialect.function('floor')}({self.operand(formula.args[0])})"
        return super()._code(formula)

    def _test(self, test: Expr) -> str:
        if isinstance(test, Within):
            return " + ".join(self._entry(group, test.args[:1]) for group in test.args[1:]) + " > 0.5"
        relation = {"=": "==", "!=": self._language.unequal}.get(test.relation, test.relation)
        return f"{self.operand(test.args[0])} {relation} 0"

    def passes(self, check: Check) -> str:
        clause = check.clause
        if isinstance(clause, Defined):
            test = f"{self.operand(clause.formula)} - {self.operand(clause.formula)} == 0"
        elif clause.relation == "==":
            test = f"{self.dialect.function('abs')}({self.operand(clause.margin)}) <= 1e-9"
        else:
            test = comparison(self, clause)
        return (
            test
            if check.where == 1
            else f"({self.operand(Masked(check.where, 1))} == 0) {self.dialect.either} ({test})"
        )
