"""Conversion between SymPy expressions and fractions of polynomials."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import reduce
from operator import add, mul
from typing import Any, TypeAlias

from flint import fmpq, fmpz_mpoly, fmpz_mpoly_ctx
from sympy import Add, Expr, Mul, Rational

from symbolic_polling.algebra.fraction import Frac
from symbolic_polling.algebra.polynomial import Polynomial, Terms
from symbolic_polling.algebra.trees import Scalar, leaf_order, nodes

Factors: TypeAlias = tuple[int, list[tuple[fmpz_mpoly, int]]]
"""A whole number, and polynomials with their powers."""

_FACTORED_UP_TO = 3000  # terms; factoring a longer polynomial rarely pays


def _is_arithmetic(node: Expr) -> bool:
    return bool(node.is_Add or node.is_Mul or node.is_Rational or (node.is_Pow and node.exp.is_Integer))


class Field:
    """The rational functions in whatever the given formulas are made of.

    Anything that is not arithmetic, such as `sqrt(2)` or `exp(x)`, counts as one more variable. So a
    formula that is zero here is zero; the converse needs `is_free`.
    """

    def __init__(self, formulas: Iterable[Expr]) -> None:
        leaves = (node for node in nodes(formulas, _is_arithmetic) if not _is_arithmetic(node))
        self.variables: list[Expr] = sorted(leaves, key=leaf_order)
        self._ring = fmpz_mpoly_ctx.get(("x", max(1, len(self.variables))), "lex")
        one, self._terms = self._ring.constant(1), Terms(self.variables)
        self._memory: dict[tuple[object, int], list[tuple[fmpz_mpoly, Any]]] = {}
        self._known = {leaf: Frac(self._ring.gen(i), one) for i, leaf in enumerate(self.variables)}

    @property
    def is_free(self) -> bool:
        """Whether the variables are all symbols, and so have no hidden relations."""
        return all(variable.is_Symbol for variable in self.variables)

    def fraction(self, formula: Expr) -> Frac:
        """Return the formula in lowest terms. Raises ZeroDivisionError where it divides by zero."""
        if formula not in self._known:
            if formula.is_Rational:
                value = Frac(self._ring.constant(formula.p), self._ring.constant(formula.q))
            elif formula.is_Pow:
                value = self.fraction(formula.base) ** int(formula.exp)
            elif formula.is_Mul:
                value = reduce(mul, sorted(map(self.fraction, formula.args), key=lambda part: part.terms))
            else:
                value = _sum([self.fraction(term) for term in formula.args])
            self._known[formula] = value
        return self._known[formula]

    def linear_parts(self, fraction: Frac, variables: Sequence[Expr]) -> list[Frac]:
        """Return the coefficient of each variable, and then the rest, of a fraction that is linear in them."""
        places, top = [self.variables.index(variable) for variable in variables], fraction.numerator
        parts = [top.derivative(place) for place in places] + [top.subs(dict.fromkeys(places, 0))]
        below = Frac(self._ring.constant(1), fraction.denominator)
        return [Frac(part, self._ring.constant(1)) * below for part in parts]

    def at(self, fraction: Frac, variable: Expr, value: Frac) -> Frac:
        """Return the fraction with a value for one variable."""
        top, bottom = (self.by_power(side, variable) for side in (fraction.numerator, fraction.denominator))
        above, below = (reduce(lambda total, c: total * value + c, reversed(side)) for side in (top, bottom))
        return above / below

    def homogeneous(self, polynomial: Frac, variable: Expr, unit: Frac) -> Frac:
        """Multiply each term by `unit`, as often as its degree in the variable is below the highest."""
        terms = (c * self.fraction(variable) ** n for n, c in enumerate(self.by_power(polynomial.numerator, variable)))
        return reduce(lambda total, term: total * unit + term, terms) / Frac(
            polynomial.denominator, self._ring.constant(1)
        )

    def by_power(self, polynomial: fmpz_mpoly, variable: Expr) -> list[Frac]:
        """Return the coefficient of each power of the variable, from 0 up."""
        place = self.variables.index(variable)
        coefficients = [polynomial.subs({place: 0})]
        while not (polynomial := (polynomial - coefficients[-1]) / self._ring.gen(place)).is_zero():
            coefficients.append(polynomial.subs({place: 0}))
        return [Frac(coefficient, self._ring.constant(1)) for coefficient in coefficients]

    def polynomial(self, polynomial: fmpz_mpoly) -> Expr:
        """Return a polynomial as an expanded SymPy sum."""
        return Polynomial(polynomial, self._terms).expression()

    def formula(self, fraction: Frac, write: Callable[[Polynomial], Expr] = Polynomial.expression) -> Expr:
        """Return a fraction as a SymPy product of factors, each written by `write`.

        The term of lowest degree in a factor is positive, so one gets 1 - x and never x - 1.
        """
        coefficient, factors = Rational(1), []
        for polynomial, sign in ((fraction.numerator, 1), (fraction.denominator, -1)):
            content, found = self._factored(polynomial)
            coefficient *= Rational(content) ** sign
            for factor, power in found:
                scale, written = self._written(factor, write).as_coeff_Mul()
                coefficient *= scale ** (sign * power)
                factors.append(written ** (sign * power))
        return Mul(coefficient, *factors)

    def _factored(self, polynomial: fmpz_mpoly) -> Factors:
        """Factor a polynomial once: the entries of a solution share their denominator."""
        return self._remembered(factors_of, polynomial, lambda: factors_of(polynomial))

    def _written(self, factor: fmpz_mpoly, write: Callable[[Polynomial], Expr]) -> Expr:
        return self._remembered(write, factor, lambda: write(Polynomial(factor, self._terms)))

    def _remembered(self, job: object, polynomial: fmpz_mpoly, compute: Callable[[], Any]) -> Any:
        alike = self._memory.setdefault((job, len(polynomial)), [])  # FLINT's polynomials have no hash
        for other, value in alike:
            if other == polynomial:
                return value
        alike.append((polynomial, compute()))
        return alike[-1][1]


def _sum(terms: list[Scalar]) -> Scalar:
    """Add in pairs, which keeps the operands of like size."""
    while len(terms) > 1:
        terms = [reduce(add, terms[i : i + 2]) for i in range(0, len(terms), 2)]
    return terms[0]


def factors_of(polynomial: fmpz_mpoly) -> Factors:
    if polynomial.is_zero():
        return 0, []
    variables = sum(degree > 0 for degree in polynomial.degrees())
    content, primitive = polynomial.primitive()
    found = [(primitive, 1)]
    if len(polynomial) <= (_FACTORED_UP_TO if variables <= 12 else _FACTORED_UP_TO // 10):
        with suppress(OverflowError):  # python-flint cannot sort factors that differ only in long coefficients
            content, found = polynomial.factor()
    scale, factors = int(content), []
    for factor, power in found:
        if _lowest_coefficient(factor) < 0:
            factor, scale = -factor, scale * (-1) ** int(power)
        factors.append((factor, int(power)))
    return scale, factors


def _lowest_coefficient(polynomial: fmpz_mpoly) -> Scalar:
    """Return a number with the sign of the first term of lowest degree."""
    last = len(polynomial) - 1
    if not any(polynomial.monomial(last)) or min(coefficients := polynomial.coeffs()) > 0 or max(coefficients) < 0:
        return polynomial.coefficient(last)
    return min(polynomial.terms(), key=lambda term: sum(term[0]))[1]


def factored_size(fraction: Frac) -> int:
    """Return about how many symbols `Field.formula` would write, without building them."""
    factors = (factor for side in (fraction.numerator, fraction.denominator) for factor, _ in factors_of(side)[1])
    return sum(len(powers) - powers.count(0) for factor in factors for powers in factor.monoms())


def total_of(formulas: Iterable[Expr]) -> Expr:
    """Return the sum. SymPy would add many long fractions one by one, in time that grows with their square."""
    formulas = list(formulas)
    if len(formulas) < 8:
        return Add(*formulas)
    number = _sum([fmpq(0), *(fmpq(x.p, x.q) for x in formulas if x.is_Rational)])
    return Add(Rational.from_coprime_ints(int(number.p), int(number.q)), *(x for x in formulas if not x.is_Rational))


def lowest_terms(formula: Expr) -> Expr:
    """Return the formula as one fraction, cancelled and factored.

    >>> from sympy.abc import x
    >>> lowest_terms((x**2 - 1) / (x - 1) ** 2)
    -(x + 1)/(1 - x)
    """
    if formula.is_Atom:
        return formula
    field = Field([formula])
    return field.formula(field.fraction(formula))


def is_zero(formula: Expr) -> bool:
    """Say whether the formula cancels to zero as a rational function."""
    if formula.is_Rational:
        return not formula.p
    return bool(formula == 0) if formula.is_Atom else not Field([formula]).fraction(formula)
