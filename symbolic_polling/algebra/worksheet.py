"""Where a derivation does its arithmetic: exactly with named parts, or in floating point.

The analysis is written once, on NumPy arrays. An exact worksheet fills them with SymPy expressions, and
replaces each named intermediate quantity by a symbol, which keeps the formulas short.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import count

import numpy as np
from sympy import Expr, S, Symbol

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.polynomial import Polynomial
from symbolic_polling.algebra.sums.terms import families_in, family_of, moved
from symbolic_polling.algebra.trees import Scalar, as_array, as_float, each, rewriting, size, substitution, symbol_set
from symbolic_polling.errors import TooLargeError

_LARGEST_WRITTEN = 20_000_000  # SymPy walks a formula as a tree, however much of it is shared


@dataclass(frozen=True)
class Part:
    """A named intermediate quantity. A `basic` one reads better than its formula, like rho for a load."""

    symbol: Symbol
    definition: Expr | Polynomial
    basic: bool = False

    @cached_property
    def formula(self) -> Expr:
        return self.definition.expression() if isinstance(self.definition, Polynomial) else self.definition

    @cached_property
    def uses(self) -> set[Symbol]:
        definition = self.definition
        return symbol_set(definition.variables if isinstance(definition, Polynomial) else [definition])

    @cached_property
    def size(self) -> int:
        return self.definition.size if isinstance(self.definition, Polynomial) else size(self.definition)

    def written_out(self, put: Callable[[Expr], Expr]) -> Expr:
        return self.definition.expression(put) if isinstance(self.definition, Polynomial) else put(self.definition)

    def rewritten(self, formula: Expr, values: Mapping[Symbol, Expr]) -> "Part":
        """Return the part with the formula that it has at some values."""
        return replace(self, definition=formula)

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


@dataclass(frozen=True)
class Unknown(Part):
    """A family that stays a name: its definition is an equation, with the family on both sides.

    The `recipe` computes it, with further parts, of which the last is itself. Each of the `ties` is 0, and belongs
    to the definition; each of the `consequences` is 0 as a result.
    """

    recipe: tuple[Part, ...] = ()
    consequences: tuple[Expr, ...] = ()
    ties: tuple[Expr, ...] = ()


def parts_used(formulas: Iterable[Expr], parts: Sequence[Part]) -> tuple[Part, ...]:
    """Return the parts that the formulas need, directly or not, in their order."""
    wanted, used = families_in(formulas), []
    for part in reversed(parts):
        if family_of(part.symbol) in wanted:
            used.append(part)
            wanted.update(map(family_of, part.uses))
    return tuple(reversed(used))


def is_abbreviation(symbol: Symbol) -> bool:
    """Say whether a part's name is a mere running number, as `name_next` gives."""
    return bool(re.fullmatch(r"[PL]_\d+", symbol.name))


def without_gaps(used: Sequence[Part], parts: Sequence[Part], taken: Collection[str]) -> dict[Symbol, Symbol]:
    """Return the renaming that gives the first numbers not `taken` to the abbreviations in use."""
    is_used, names = {part.symbol for part in used}, dict[Symbol, Symbol]()
    for stem in "PL":
        own = [part.symbol for part in parts if part.symbol.name[0] == stem and is_abbreviation(part.symbol)]
        free = (Symbol(name) for number in count(1) if (name := f"{stem}_{number}") not in taken)
        names |= dict(zip(sorted(own, key=lambda symbol: symbol not in is_used), free, strict=False))
    return {old: new for old, new in names.items() if old != new}


def _written_size(parts: Sequence[Part]) -> int:
    """Return the size of the last part, with the others written out in it."""
    sizes: dict[Expr, int] = {}
    for part in parts:
        if isinstance(part.definition, Polynomial):
            sizes[part.symbol] = part.size * max(size(variable, sizes) for variable in part.definition.variables)
        else:
            sizes[part.symbol] = size(part.definition, sizes)
    return sizes[parts[-1].symbol]


def unfolding(parts: Sequence[Part], largest: int = _LARGEST_WRITTEN) -> Callable[[Expr], Expr]:
    """Return the function that writes out the parts in a formula. It converts only those that it meets."""
    parts = [part for part in parts if not isinstance(part, Unknown)]
    general, done = {family_of(part.symbol): part.symbol for part in parts}, dict[Expr, Expr]()

    def at_leaf(leaf: Expr) -> Expr:
        if (symbol := general.get(family_of(leaf))) is None:
            return leaf
        needed = parts_used([leaf], parts)
        if _written_size(needed) > largest:
            raise TooLargeError(
                f"written out in the model's symbols, the formula has over {largest:,} of them. "
                "Use its definitions, subs or export, or give more of the parameters as numbers."
            )
        for part in needed:  # in their order, so that a long chain of them needs no recursion
            if part.symbol not in done:
                done[part.symbol] = part.written_out(put)
        return moved(done[symbol], symbol, leaf)

    put = rewriting(at_leaf, done)
    return put


def unfold(formula: Expr, parts: Sequence[Part]) -> Expr:
    """Return the formula with the parts written out."""
    return formula if formula.is_Number else unfolding(parts)(formula)


def indexed(stem: str, index: Sequence[int]) -> str:
    """Return the name of an entry, counting from 1: `T_12`, or `T_1_12` past nine."""
    numbers = [str(i + 1) for i in index]
    return f"{stem}_{('' if max(index) < 9 else '_').join(numbers)}" if numbers else stem


def _in_range(number: Scalar) -> float:
    """Raise for a number whose fourth power would underflow without a word."""
    value = as_float(number)
    if -1e-75 < value < 1e-75 and number != 0:
        raise FloatingPointError
    return value


class Worksheet:
    """Floating-point arithmetic, where nothing needs a name."""

    is_float = True
    number: Callable[[Expr], Scalar] = staticmethod(_in_range)  # what a model's own arithmetic may start from

    def __init__(self) -> None:
        self.parts: list[Part] = []

    def take(self, formulas: Scalar) -> Scalar:
        """Return a formula, or a nested list of them, as a scalar or an array to compute with."""
        entries = as_array(formulas)
        return np.array(list(map(_in_range, entries.flat))).reshape(entries.shape)[()]

    def name(self, stem: str, value: Scalar, basic: bool = False) -> Scalar:
        """Return what stands for a scalar or an array from here on."""
        return value

    def name_each(self, stem: str, values: Scalar, indices: Sequence[tuple[int, ...]]) -> Scalar:
        """Name the entries of a list, each with its own index."""
        return values

    def name_next(self, stem: str, value: Scalar) -> Scalar:
        """Name a scalar with the next free number."""
        return value


class ShakenWorksheet(Worksheet):
    """Floats that are a few roundings off. How far an answer then moves shows how many of its digits are noise."""

    def take(self, formulas: Scalar) -> Scalar:
        """Equal numbers stay equal, and 0 and 1 stay what they are."""
        values = np.array(super().take(formulas), ndmin=1)
        steps = (values.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(60)).astype(float) - 7.5
        shaken = values * (1 + (steps + 2 * np.sign(steps)) * np.finfo(float).eps)
        return np.where(values == 1, values, shaken).reshape(np.shape(formulas))[()]


class ExactWorksheet(Worksheet):
    """Exact arithmetic on SymPy expressions."""

    is_float = False
    number = staticmethod(lambda formula: formula)

    def __init__(self, dependent: Mapping[Symbol, Expr], reserved: Iterable[str]) -> None:
        """`dependent` gives the symbols that follow from the others. No part is given a `reserved` name."""
        super().__init__()
        self._independent = substitution(dependent)
        self._counts: Counter[str] = Counter()
        self._taken = set(reserved)
        self._named: dict[tuple[str, Expr], Symbol] = {}

    def take(self, formulas: Scalar) -> Scalar:
        return each(lambda formula: self._independent(S(formula)), formulas)[()]

    def name(self, stem: str, value: Scalar, basic: bool = False) -> Scalar:
        entries = np.array(value, dtype=object)
        return self.name_each(stem, entries.flat, list(np.ndindex(entries.shape)), basic).reshape(entries.shape)[()]

    def name_each(self, stem: str, values: Scalar, indices: Sequence[tuple[int, ...]], basic: bool = False) -> Scalar:
        spend(len(indices))
        letters = stem.rstrip("0123456789")
        values = [S(value) for value in values]
        fresh = [i for i, value in zip(indices, values, strict=True) if (stem, value) not in self._named]
        while any(indexed(stem, index) in self._taken for index in fresh):
            stem = stem.replace(letters, letters + "hat", 1)
        return np.array([self._name_entry(stem, i, value, basic) for i, value in zip(indices, values, strict=True)])

    def name_next(self, stem: str, value: Expr | Polynomial) -> Expr:
        if isinstance(value, Expr) and value.as_coeff_Mul()[1].is_Atom:
            return value
        spend(len(self.parts))
        while (name := f"{stem}_{self._counts[stem] + 1}") in self._taken:
            self._counts[stem] += 1
        self._taken.add(name)
        self.parts.append(Part(Symbol(name), value))
        return self.parts[-1].symbol

    def _name_entry(self, stem: str, index: tuple[int, ...], formula: Expr, basic: bool) -> Expr:
        if formula.as_coeff_Mul()[1].is_Atom:
            return formula
        if (stem, formula) not in self._named:
            symbol = self._named[stem, formula] = Symbol(indexed(stem, index))
            self._taken.add(symbol.name)
            self.parts.append(Part(symbol, formula, basic))
        return self._named[stem, formula]
