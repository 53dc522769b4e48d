"""From whatever a user holds (text, floats, fractions, arrays, SymPy objects) to exact formulas."""

import math
import numbers
from collections.abc import Iterable, Iterator, Mapping, ValuesView
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import mpmath
import numpy as np
from sympy import Expr, MatrixBase, NDimArray, Rational, Symbol

from symbolic_polling.algebra.trees import Array, is_undefined, nodes, substitution, symbols_in
from symbolic_polling.errors import InputError, excerpt, located, unknown
from symbolic_polling.reading.evaluation import Names
from symbolic_polling.reading.formulas import read_formula
from symbolic_polling.reading.spelling import by_plain_name, known_spelling, symbol_name

Formula: TypeAlias = Any
"""A number, a formula as text, a `Fraction` or a SymPy expression."""
Key: TypeAlias = str | Symbol
"""A symbol, or its name."""
Given: TypeAlias = Any
"""Whatever a user passes, such as a list, an array or a matrix of formulas. It is checked as it is read."""


def exact_float(number: float) -> Fraction:
    """Return the number that a float was meant to be.

    That is its decimal if it has at most 12 significant digits, and otherwise the simplest
    fraction that rounds to it.

    >>> exact_float(0.1), exact_float(1 / 3)
    (Fraction(1, 10), Fraction(1, 3))
    """
    decimal = f"{number:.12g}"
    if float(decimal) == number or number.is_integer():
        return Fraction(*(Decimal(decimal) if float(decimal) == number else number).as_integer_ratio())
    (a, b), (c, d), (e, f) = (math.nextafter(number, end).as_integer_ratio() for end in (-math.inf, number, math.inf))
    return Fraction(*_simplest_between(a * d + c * b, 2 * b * d, c * f + e * d, 2 * d * f))


def _simplest_between(a: int, b: int, c: int, d: int) -> tuple[int, int]:
    """Follow the continued fractions of a/b and c/d until a whole number lies between them."""
    p, q, last_p, last_q = 1, 0, 0, 1
    while True:
        whole, rest = divmod(a, b)
        if (whole + 1) * d < c:
            return (whole + 1) * p + last_p, (whole + 1) * q + last_q
        p, q, last_p, last_q = whole * p + last_p, whole * q + last_q, p, q
        a, b, c, d = d, c - whole * d, b, rest


def as_formula(value: Formula, names: Names = Symbol) -> Expr:
    """Return the value as an exact SymPy expression."""
    if isinstance(value, Rational):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return Rational.from_coprime_ints(*exact_float(float(value)).as_integer_ratio())
    if isinstance(value, str):
        return read_formula(value, names)
    if isinstance(value, Expr) and not value.is_Matrix:
        return _exact_expression(value)
    refuse_durations(value)
    if np.ma.is_masked(value):
        raise InputError("the value is masked. Give a number.")
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return as_formula(value[()], names)
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, float | np.floating | Decimal | mpmath.mpf):
        if "n" in str(value).lower():  # nan or inf, in any spelling
            raise InputError(f"{value} is not a finite number. Give one that is.")
        return read_formula(str(value))
    raise InputError(f"'{excerpt(value)}' is not a number or a formula. Write one, such as 0.5 or \"1 - p\".")


def refuse_durations(value: Given) -> None:
    """NumPy would read a duration or a date as a count of its own unit, such as nanoseconds."""
    kinds = (np.timedelta64, np.datetime64, timedelta, date)
    if isinstance(value, list | tuple) or hasattr(value, "dtype"):
        with suppress(ValueError, TypeError):  # not an array, which the caller says better
            array = np.asarray(value)
            value = next((x for x in array.flat if isinstance(x, kinds)), None) if array.dtype.kind in "mMO" else None
    if isinstance(value, kinds):
        raise InputError(
            f"'{excerpt(value)}' is a duration or a date. Give a plain number in the model's unit of time, "
            'as in value / numpy.timedelta64(1, "s").'
        )


def unmasked(value: Given) -> tuple[Given, Array]:
    """Return an array with 0 for its masked entries, and which those are."""
    if isinstance(value, list | tuple) and any(isinstance(entry, np.ma.MaskedArray) for entry in value):
        with suppress(ValueError):
            value = np.ma.stack(value)
    if isinstance(value, np.ma.MaskedArray):
        return value.filled(0), np.ma.getmaskarray(value)
    return value, np.zeros((), dtype=bool)


def _exact_expression(formula: Expr) -> Expr:
    if is_undefined(formula):
        raise InputError(f"'{excerpt(formula)}' has no finite value. Correct it.")
    floats = {}
    for node in nodes([formula]):
        if node.is_Float:
            floats[node] = as_formula(float(node) if node._prec <= 53 else str(node))
        elif node.is_symbol and not isinstance(node, Symbol):
            raise InputError(f"'{excerpt(node)}' is not a plain symbol. Use sympy.Symbol, or a name as text.")
    return substitution(floats)(formula) if floats else formula


def is_list(value: object) -> bool:
    """Say whether the value holds several entries."""
    if isinstance(value, list | tuple | range | MatrixBase | NDimArray | Iterator | ValuesView):
        return True
    return not isinstance(value, Expr) and getattr(value, "ndim", 0) > 0  # NumPy, pandas, SciPy's sparse arrays


def as_list(value: Given, rows: bool = False) -> list[Given]:
    """Return the entries of a list, or with `rows` the rows of a matrix."""
    if not is_list(value):
        raise InputError(f"'{excerpt(value)}' is not a list. Write it in brackets: [..., ...].")
    if isinstance(value, MatrixBase) and (rows or 1 not in value.shape):
        return list(value.tolist())
    if hasattr(value, "ndim"):
        return list(value.toarray() if hasattr(value, "toarray") else _with_any_mask(value))
    return list(value.tolist() if isinstance(value, NDimArray) else value)


def _with_any_mask(value: Given) -> Array:
    return (
        np.ma.array(np.asarray(value), mask=value.mask) if isinstance(value, np.ma.MaskedArray) else np.asarray(value)
    )


def by_name(formulas: Iterable[Expr]) -> dict[str, Symbol]:
    """Return the symbols of the formulas by name. Two different symbols may not share one."""
    found: dict[str, Symbol] = {}
    for symbol in symbols_in(formulas):
        if found.setdefault(symbol_name(symbol.name), symbol) != symbol:
            raise InputError(
                f"two different symbols are both called '{excerpt(symbol.name)}': their assumptions or "
                "spellings differ (a name in text has no assumptions). Use one Symbol object throughout."
            )
    return found


def bind(formula: Formula, names: Names) -> Expr:
    """Return the formula with each symbol replaced by what its name stands for, text or not."""
    if isinstance(formula, str):
        return read_formula(formula, names)
    formula = as_formula(formula)
    meanings = {symbol: names(symbol_name(symbol.name)) for symbol in symbols_in([formula])}
    return substitution(meanings)(formula)


def assignments(values: Mapping[Key, Formula], symbols: Mapping[str, Symbol]) -> dict[Symbol, Expr]:
    """Match values, keyed by name or by symbol, to the known symbols. An unknown name is an error."""
    matched = {}
    for name, value in by_plain_name(values.items()).items():
        name = known_spelling(name, symbols)
        if name not in symbols:
            raise unknown("symbol", name, symbols)
        with located(name):
            formula = as_formula(value)
        known = {new: symbols[text] for text, new in by_name([formula]).items() if text in symbols}
        matched[symbols[name]] = substitution(known)(formula)
    return matched


def resolve(definitions: Mapping[str, Formula], names: Names) -> dict[str, Expr]:
    """Return the value of each definition. They may use one another, in any order.

    Within its own definition a name keeps its plain meaning, so `r = r` leaves r a symbol.
    """
    pending = by_plain_name(definitions.items())
    values: dict[str, Expr] = {}

    def value(name: str, users: tuple[str, ...] = ()) -> Expr:
        if name not in pending or users[-1:] == (name,):
            return names(name)
        if name in users or len(users) > 50:
            raise InputError(f"'{name}' is defined in terms of itself. Give one of these a value.")
        if name not in values:
            with located(name):
                values[name] = bind(pending[name], lambda used: value(used, (*users, name)))
        return values[name]

    return {name: value(name) for name in pending}
