"""Fast arithmetic for a long computation: formulas go in as floats, rationals or fractions of polynomials,
and come out as formulas with named parts."""

from collections.abc import Iterable, Sequence

import numpy as np
from flint import fmpq
from sympy import Add, Dummy, Expr, Mul, Rational

from symbolic_polling.algebra.field import Field
from symbolic_polling.algebra.fraction import Frac
from symbolic_polling.algebra.linear import combination
from symbolic_polling.algebra.polynomial import Polynomial
from symbolic_polling.algebra.tidy import with_totals
from symbolic_polling.algebra.trees import Array, Scalar, each, size
from symbolic_polling.algebra.worksheet import Worksheet

_NAMED_FROM = 16  # symbols and numbers in a polynomial


class Arithmetic:
    """`sources` are formulas in which the answer is linear. Each counts as one variable, and gets its own
    term in the answer; so the large polynomials hold only the other parameters."""

    def __init__(self, sheet: Worksheet, parameters: Iterable[Array], sources: Iterable[Array]) -> None:
        self._sheet = sheet
        sources = [entry for array in sources for entry in _symbolic(array)]
        parameters = [entry for array in parameters for entry in _symbolic(array)]
        own = set(Field(parameters).variables)
        terms = dict.fromkeys(source.as_coeff_Mul()[1] for source in sources)
        self._stand_ins = {term: Dummy(f"u{i}") for i, term in enumerate(terms) if term not in own}
        self._field = Field([*parameters, *self._stand_ins.values()]) if parameters or sources else None

    def has_room_for(self, formulas: Iterable[Array]) -> bool:
        """Say whether the formulas bring in no new variable."""
        variables = Field(_symbolic(list(formulas))).variables if not self._sheet.is_float else []
        return set(variables) <= set(self._field.variables if self._field else ())

    def combined(self, slopes: Array, sources: Array) -> Array:
        """Return sources @ slopes, for sources that are formulas already."""
        used = np.array([source != 0 for source in sources])
        written = self.give(slopes[used])
        named = {part.symbol for part in self._sheet.parts}
        return np.array([combination(column, sources[used], named) for column in written.T])

    def take(self, formulas: Scalar) -> Scalar:
        """Return a scalar or an array, in the form to compute with."""
        array = np.asarray(formulas)
        return each(self._take, array)[()] if array.dtype == object else array[()]

    def _take(self, formula: Expr) -> Scalar:
        if self._field is None:
            return fmpq(formula.p, formula.q)
        coefficient, term = formula.as_coeff_Mul()
        return self._field.fraction(coefficient * self._stand_ins.get(term, term))

    def at(self, fraction: Frac, variable: Expr, value: Frac) -> Frac:
        assert self._field is not None
        return self._field.at(fraction, variable, value)

    def give(self, values: Array) -> Array:
        """Return the values as the worksheet holds them."""
        if values.dtype != object:
            return values
        if self._field is None:
            return each(lambda value: Rational.from_coprime_ints(int(value.p), int(value.q)), values)
        return each(self._formula, values)

    def _formula(self, fraction: Frac) -> Expr:
        field = self._field
        assert field is not None
        if not self._stand_ins:
            return field.formula(fraction, self._factor)
        *slopes, rest = field.linear_parts(fraction, list(self._stand_ins.values()))
        by_slope: dict[Expr, list[Expr]] = {}
        for source, slope in zip(self._stand_ins, slopes, strict=True):
            coefficient, factors = field.formula(slope, self._factor).as_coeff_Mul()
            by_slope.setdefault(factors, []).append(coefficient * source)
        terms = (Mul(*Add(*sources).primitive(), factors) for factors, sources in by_slope.items())
        return Add(*terms, field.formula(rest, self._factor))

    def _factor(self, polynomial: Polynomial) -> Expr:
        """Write a short factor with the named sums, and name it if it is still long. A long one waits in FLINT."""
        if polynomial.size >= 20 * _NAMED_FROM:
            return self._sheet.name_next("P", polynomial)
        short = with_totals(polynomial.expression(), self._sheet.parts)
        return self._sheet.name_next("P", short) if size(short) >= _NAMED_FROM else short


def _symbolic(formulas: Scalar) -> Sequence[Expr]:
    array = np.asarray(formulas)
    return [entry for entry in array.flat if not entry.is_Rational] if array.dtype == object else []
