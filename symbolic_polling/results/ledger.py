"""Several results of one model in one formula. Their parts, conditions and errors carry through."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from sympy import Dummy, Eq, Expr, Float, Symbol

from symbolic_polling.algebra import balls
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.sums.shortening import shortest_with_sums
from symbolic_polling.algebra.sums.terms import Member, family_of, has_sums, putting
from symbolic_polling.algebra.tidy import tidy
from symbolic_polling.algebra.trees import Array, Scalar, each, symbol_set, symbols_in
from symbolic_polling.algebra.worksheet import Part, parts_used, unfolding
from symbolic_polling.errors import InputError, NoResultError, listing
from symbolic_polling.model.base import Model, structure_of
from symbolic_polling.model.structure import IndexedQueues
from symbolic_polling.results.solution import Block, Kind, Solution

_WEAKEST_FIRST: tuple[Kind, ...] = ("approximation", "estimate", "numeric", "exact")


class Ledger:
    """An entry that is not exact enters as a symbol, which `measured` has the value and the error of."""

    def __init__(self, reserved: Iterable[str]) -> None:
        self.parts: list[Part] = []
        self.solutions: list[Solution] = []
        self.conditions: list[Condition] = []
        self.equations: dict[str, Eq] = {}
        self.measured: dict[Symbol, tuple[Scalar, float]] = {}
        self._named: dict[str, Part | None] = dict.fromkeys(reserved)
        self._entered: dict[Solution, Callable[[Expr], Expr]] = {}
        self._entries: dict[Block, Array] = {}

    def adopt(self, parts: Sequence[Part]) -> Callable[[Expr], Expr]:
        """Take in parts, and return what rewrites their formulas. One whose name means something else gets a hat."""
        renamed: dict[Symbol, Symbol] = {}
        for part in parts:
            if renamed and set(map(family_of, part.uses)) & set(map(family_of, renamed)):
                part = replace(part, definition=putting(renamed)(part.formula))
            symbol = part.symbol
            while symbol.name in self._named and not _is_same(self._named[symbol.name], part):
                symbol = _with_a_hat(symbol)
            if symbol != part.symbol:
                renamed[part.symbol] = symbol
                part = replace(part, symbol=symbol)
            if symbol.name not in self._named:
                self._named[symbol.name] = part
                self.parts.append(part)
        return putting(renamed)

    def enter(self, solution: Solution) -> Callable[[Expr], Expr]:
        if solution not in self._entered:
            self._entered[solution] = rewrite = self.adopt(solution.parts)
            self.solutions.append(solution)
            self.equations |= {x.lhs.name: Eq(x.lhs, rewrite(x.rhs), evaluate=False) for x in solution.equations}
            self.conditions += [c for c in (x.map(rewrite) for x in solution.conditions) if c not in self.conditions]
        return self._entered[solution]

    def entries(self, solution: Solution, block: Block) -> Array:
        if block not in self._entries:
            rewrite = self.enter(solution)
            self._entries[block] = each(rewrite, block.entries) if block.is_exact else self._measure(block)
        return self._entries[block]

    def _measure(self, block: Block) -> Array:
        symbols = each(lambda _: Dummy("measured"), block.entries)
        errors = np.broadcast_to(0.0 if block.error is None else block.error, symbols.shape)
        self.measured.update(
            zip(symbols.flat, zip(block.entries.flat, map(float, errors.flat), strict=True), strict=True)
        )
        return symbols

    def definition(self, name: str) -> Expr | None:
        """Return the part that the earliest result with one of that name calls so."""
        for solution in self.solutions:
            for part in (part for part in solution.parts if part.symbol.name == name):
                return self._entered[solution](part.symbol)
        return None

    def unfolding(self) -> Callable[[Expr], Expr]:
        return unfolding(tuple(self.parts))

    @property
    def kind(self) -> Kind:
        return min((solution.kind for solution in self.solutions), key=_WEAKEST_FIRST.index, default="exact")

    @property
    def method(self) -> str:
        return "; and ".join(dict.fromkeys(solution.method for solution in self.solutions)) or "the model's own values"

    @property
    def digits(self) -> int | None:
        """How many digits the measured values have; None if some are plain floats."""
        values = [value for value, _ in self.measured.values()]
        if not all(isinstance(value, Expr) for value in values):
            return None
        return max((int(x._prec * 0.30103) for value in values for x in value.atoms(Float)), default=15)

    def numbers(self, formulas: Sequence[Expr], least_error: float = 0.0) -> list[tuple[Expr, float]]:
        """Return each formula's value and error. `least_error` is relative, and is for plain floats."""
        formulas = list(map(self.unfolding(), formulas))
        if symbols := [x.name for x in symbols_in(formulas) if x not in self.measured]:
            raise InputError(f"a number cannot be combined with a formula. Give values for {listing(symbols)}.")
        digits, point = max(self.digits or 0, 30), {}
        with balls.with_bits(4 * digits + 64):
            for symbol in symbol_set(formulas):
                value, error = self.measured[symbol]
                if not np.isfinite([complex(value), error]).all():
                    raise NoResultError("a value in the formula has no finite error bound. Ask for more precision.")
                point[symbol] = balls.ball(
                    value, error if isinstance(value, Expr) else max(error, least_error * abs(value))
                )
            values = balls.Program(formulas)(point)
            if not all(np.isfinite(balls.radius(value)) for value in values):
                raise NoResultError("within the errors of its quantities, the formula may have no finite value.")
            return [(balls.midpoint(value, self.digits or 17), balls.radius(value)) for value in values]

    def solution(self, model: Model, name: str, block: Block) -> Solution:
        """Return the solution whose one block has formulas in this ledger."""
        block = self._in_numbers(block) if self.measured else block.map(partial(self._shortest, model))
        whole = Solution(
            model,
            name,
            {"": block},
            self.kind,
            self.method,
            tuple(self.parts),
            tuple(self.conditions),
            tuple(dict.fromkeys(remark for solution in self.solutions for remark in solution.remarks)),
            any(solution.steady for solution in self.solutions),
            equations=tuple(self.equations.values()),
            is_a_transform=any(solution.is_a_transform for solution in self.solutions),
        )
        return replace(whole, parts=parts_used(whole.formulas, whole.parts)) if self.measured else whole

    def _shortest(self, model: Model, formula: Expr) -> Expr:
        queues = structure_of(model).queues
        if isinstance(queues, IndexedQueues) and has_sums([formula]):
            formula = shortest_with_sums(formula, queues.setting, self.parts)
        return tidy(formula, self.parts)

    def _in_numbers(self, block: Block) -> Block:
        values, errors = zip(*self.numbers(list(block.entries.flat)), strict=True)
        if self.digits:
            entries, unit = each(lambda value: value.evalf(self.digits), values), 10.0 ** -min(self.digits, 320)
        else:
            entries, unit = np.array([complex(value) for value in values]), float(np.finfo(float).eps)
            entries = entries if entries.imag.any() else entries.real
        error = np.array(errors) + unit * np.abs(entries.astype(complex))
        return replace(block, entries=entries.reshape(block.entries.shape), error=error.reshape(block.entries.shape))


def _is_same(known: Part | None, part: Part) -> bool:
    return known is not None and known.definition == part.definition


def _with_a_hat(symbol: Symbol) -> Symbol:
    name = re.sub("^[A-Za-z]*", r"\g<0>hat", getattr(symbol, "stem", symbol.name), count=1)
    return Member(name, *symbol.places) if isinstance(symbol, Member) else Symbol(name)
