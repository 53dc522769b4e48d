"""Where a derivation does its arithmetic: exactly with named parts, or in floating point.

The analysis is written once, on NumPy arrays. An exact worksheet fills them with SymPy expressions, and
replaces each named intermediate quantity by a symbol, which keeps the formulas short.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sympy import Expr, S, Symbol

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.trees import each, substitution, symbols_in, unfolding


@dataclass(frozen=True)
class Part:
    """A named intermediate quantity. A `basic` one reads better than its formula, like rho for a load."""

    symbol: Symbol
    formula: Expr
    basic: bool = False


def parts_used(formulas: Iterable[Expr], parts: Sequence[Part]) -> tuple[Part, ...]:
    """Return the parts that the formulas need, directly or not, in their order."""
    wanted, used = set(symbols_in(formulas)), []
    for part in reversed(parts):
        if part.symbol in wanted:
            used.append(part)
            wanted.update(symbols_in([part.formula]))
    return tuple(reversed(used))


def unfold(formula: Expr, parts: Sequence[Part]) -> Expr:
    """Return the formula with the parts written out."""
    return unfolding((part.symbol, part.formula) for part in parts_used([formula], parts))(formula)


def indexed(stem: str, index: Sequence[int]) -> str:
    """Return the name of an entry, counting from 1: `T_12`, or `T_1_12` past nine."""
    numbers = [str(i + 1) for i in index]
    return f"{stem}_{('' if max(index) < 9 else '_').join(numbers)}" if numbers else stem


class Worksheet:
    """Floating-point arithmetic, where nothing needs a name."""

    is_float = True

    def __init__(self, dependent: Mapping[Symbol, Expr]) -> None:
        """`dependent` gives the symbols that follow from the others."""
        self._independent = substitution(dependent)
        self.parts: list[Part] = []

    def take(self, formulas: Any) -> Any:
        """Return a formula, or a nested list of them, as a scalar or an array to compute with."""
        return each(lambda formula: self._independent(S(formula)), formulas).astype(float)[()]

    def name(self, stem: str, value: Any, basic: bool = False) -> Any:
        """Return what stands for a scalar or an array from here on."""
        return value

    def name_each(self, stem: str, values: Any, indices: Sequence[tuple[int, ...]]) -> Any:
        """Name the entries of a list, each with its own index."""
        return values

    def name_next(self, stem: str, value: Any) -> Any:
        """Name a scalar with the next free number."""
        return self.name_each(stem, [value], [(sum(part.symbol.name.startswith(stem) for part in self.parts),)])[0]


class ExactWorksheet(Worksheet):
    """Exact arithmetic on SymPy expressions."""

    is_float = False

    def __init__(self, dependent: Mapping[Symbol, Expr], reserved: Iterable[str]) -> None:
        """No part is given one of the `reserved` names."""
        super().__init__(dependent)
        self._taken = set(reserved)
        self._named: dict[tuple[str, Expr], Symbol] = {}

    def take(self, formulas: Any) -> Any:
        return each(lambda formula: self._independent(S(formula)), formulas)[()]

    def name(self, stem: str, value: Any, basic: bool = False) -> Any:
        entries = np.array(value, dtype=object)
        return self.name_each(stem, entries.flat, list(np.ndindex(entries.shape)), basic).reshape(entries.shape)[()]

    def name_each(self, stem: str, values: Any, indices: Sequence[tuple[int, ...]], basic: bool = False) -> Any:
        spend(len(indices))
        letters = stem.rstrip("0123456789")
        values = [S(value) for value in values]
        fresh = [i for i, value in zip(indices, values, strict=True) if (stem, value) not in self._named]
        while any(indexed(stem, index) in self._taken for index in fresh):
            stem = stem.replace(letters, letters + "hat", 1)
        return np.array([self._name_entry(stem, i, value, basic) for i, value in zip(indices, values, strict=True)])

    def _name_entry(self, stem: str, index: tuple[int, ...], formula: Expr, basic: bool) -> Expr:
        if formula.as_coeff_Mul()[1].is_Atom:
            return formula
        if (stem, formula) not in self._named:
            symbol = self._named[stem, formula] = Symbol(indexed(stem, index))
            self._taken.add(symbol.name)
            self.parts.append(Part(symbol, formula, basic))
        return self._named[stem, formula]
