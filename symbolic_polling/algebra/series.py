"""Taylor series in several variables, of formulas that may hold unknown functions."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import combinations_with_replacement
from typing import TypeAlias

from sympy import Add, Expr, S, Symbol, binomial, exp

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.field import Field, lowest_terms
from symbolic_polling.algebra.fraction import Frac
from symbolic_polling.errors import NoResultError, excerpt

Index: TypeAlias = tuple[int, ...]
"""A derivative, as the sorted variables that it is taken by: (0, 0, 2) is d^3 / dx0^2 dx2."""

Series: TypeAlias = dict[Index, Expr]


Germ: TypeAlias = Callable[[Index], Expr]
"""A function, by its derivatives at the value that its arguments have at the point of expansion."""


def indices(variables: int, order: int) -> Iterator[Index]:
    return combinations_with_replacement(range(variables), order)


def multiplicity(index: Index) -> int:
    """Return a derivative over its Taylor coefficient."""
    return math.prod(math.factorial(index.count(i)) for i in set(index))


class Taylor:
    """Expands formulas up to `order`, where all `variables` are 1. `germs` has each function by name."""

    def __init__(self, variables: Sequence[Symbol], order: int, germs: Mapping[str, Germ]) -> None:
        self.order, self._germs = order, germs
        self._variables = set(variables)
        self._known: dict[Expr, Series] = {z: {(): S.One, (i,): S.One} for i, z in enumerate(variables)}

    def derivative(self, formula: Expr, index: Index) -> Expr:
        """Return a derivative of the formula at the point."""
        return self.series(formula).get(index, S.Zero) * multiplicity(index)

    def series(self, formula: Expr) -> Series:
        if formula not in self._known:
            self._known[formula] = self._expanded(formula)
        return self._known[formula]

    def _expanded(self, formula: Expr) -> Series:
        if not formula.has_xfree(self._variables):
            return {(): formula}
        if formula.is_Add:
            return self._combination([(S.One, self.series(term)) for term in formula.args])
        if formula.is_Mul:
            return reduce(self._product, map(self.series, formula.args))
        if formula.is_Pow:
            base, exponent = self.series(formula.base), formula.exp
            value = base.get((), S.Zero)

            def derivative(index: Index) -> Expr:
                falling = binomial(exponent, len(index)).expand(func=True) * multiplicity(index)
                return falling and falling * value ** (exponent - len(index))

            return self._composed(derivative, [base])
        if isinstance(formula, exp):
            exponent = self.series(formula.args[0])
            return self._composed(lambda _: exp(exponent.get((), S.Zero)), [exponent])
        if getattr(formula, "name", None) not in self._germs:
            raise NoResultError(f"the Taylor series of {excerpt(formula.func)} is not known.")
        return self._composed(self._germs[formula.name], [self.series(arg) for arg in formula.args])

    def _composed(self, derivative: Germ, arguments: list[Series]) -> Series:
        """Return the sum over indices of derivative / index! times the product of the arguments' changes."""
        changes = [{index: x for index, x in argument.items() if index} for argument in arguments]
        products: dict[Index, Series] = {(): {(): S.One}}
        for order in range(1, self.order + 1):
            for index in indices(len(changes), order):
                products[index] = self._product(products[index[:-1]], changes[index[-1]])
        return self._combination([(derivative(i) / multiplicity(i), terms) for i, terms in products.items() if terms])

    @staticmethod
    def _combination(scaled: list[tuple[Expr, Series]]) -> Series:
        terms: dict[Index, list[Expr]] = {}
        for factor, series in scaled:
            for index, coefficient in series.items():
                terms.setdefault(index, []).append(factor * coefficient)
        return {index: total for index, listed in terms.items() if (total := Add(*listed)) != 0}

    def _product(self, left: Series, right: Series) -> Series:
        spend(len(left) * len(right))
        return self._combination(
            [
                (x, {tuple(sorted(i + j)): y for j, y in right.items() if len(i) + len(j) <= self.order})
                for i, x in left.items()
            ]
        )


def quotient(above: list[Expr], below: list[Expr]) -> list[Expr]:
    """Return the terms of a quotient that these terms settle. It must have no pole."""
    shift = next((n for n, term in enumerate(below) if term != 0), len(below))
    if any(term != 0 for term in above[:shift]):
        raise ZeroDivisionError
    terms: list[Expr] = []
    for n in range(len(below) - shift):
        known = sum((x * below[shift + n - j] for j, x in enumerate(terms)), S.Zero)
        terms.append(lowest_terms((above[shift + n] - known) / below[shift]))
    return terms


def rational_series(formula: Expr, variable: Symbol, count: int) -> list[Expr]:
    """Return the first Taylor coefficients at 0 of a fraction of polynomials in the variable.

    Raises ZeroDivisionError at a pole, and NoResultError for any other function of it.
    """
    field = Field([formula, variable])
    if any(leaf != variable and leaf.has(variable) for leaf in field.variables):
        raise NoResultError("it is no fraction of polynomials.")
    fraction, terms = field.fraction(formula), list[Frac]()
    above, below = (field.by_power(side, variable) for side in (fraction.numerator, fraction.denominator))
    for n in range(count):
        known = sum((terms[n - j] * x for j, x in enumerate(below[1 : n + 1], 1)), 0 * below[0])
        terms.append(((above[n] if n < len(above) else 0) - known) / below[0])
    return list(map(field.formula, terms))
