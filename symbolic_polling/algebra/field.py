"""Conversion between SymPy expressions and fractions of polynomials."""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import add, mul

from flint import fmpz_mpoly, fmpz_mpoly_ctx
from sympy import Add, Expr, Integer, Mul, Rational, default_sort_key

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.fraction import Frac
from symbolic_polling.algebra.trees import nodes

_FACTORED_UP_TO = 3000  # terms; factoring a longer polynomial rarely pays
_WRITTEN_UP_TO = 500_000  # terms; SymPy needs about a kilobyte for each


def _is_arithmetic(node: Expr) -> bool:
    return bool(node.is_Add or node.is_Mul or node.is_Rational or (node.is_Pow and node.exp.is_Integer))


class Field:
    """The rational functions in whatever the given formulas are made of.

    Anything that is not arithmetic, such as `sqrt(2)` or `exp(x)`, counts as one more variable. So a
    formula that is zero here is zero; the converse needs `is_free`.
    """

    def __init__(self, formulas: Iterable[Expr]) -> None:
        leaves = (node for node in nodes(formulas, _is_arithmetic) if not _is_arithmetic(node))
        self.variables: list[Expr] = sorted(leaves, key=default_sort_key)
        self._ring = fmpz_mpoly_ctx.get(("x", max(1, len(self.variables))), "lex")
        one = self._ring.constant(1)
        self._factors_written: dict[int, list[tuple[fmpz_mpoly, Expr]]] = {}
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
        place, one, sides = self.variables.index(variable), self._ring.constant(1), []
        for polynomial in (fraction.numerator, fraction.denominator):
            coefficients = [polynomial.subs({place: 0})]
            while not (polynomial := (polynomial - coefficients[-1]) / self._ring.gen(place)).is_zero():
                coefficients.append(polynomial.subs({place: 0}))
            sides.append(reduce(lambda total, c: total * value + Frac(c, one), reversed(coefficients), value * 0))
        return sides[0] / sides[1]

    def polynomial(self, polynomial: fmpz_mpoly) -> Expr:
        """Return a polynomial as an expanded SymPy sum."""
        spend(len(polynomial) * (1 if len(polynomial) <= _WRITTEN_UP_TO else 8))
        terms: list[Expr] = []
        for powers, coefficient in polynomial.terms():
            spend(len(terms))
            factors = (leaf ** int(n) for leaf, n in zip(self.variables, powers, strict=False) if n)
            terms.append(Mul(Integer(int(coefficient)), *factors))
        return Add(*terms)

    def _written(self, factor: fmpz_mpoly) -> Expr:
        """Convert a factor once: the entries of a solution share their denominator."""
        alike = self._factors_written.setdefault(len(factor), [])
        for other, formula in alike:
            if other == factor:
                return formula
        alike.append((factor, self.polynomial(factor)))
        return alike[-1][1]

    def formula(self, fraction: Frac, rewrite: Callable[[Expr], Expr] = lambda factor: factor) -> Expr:
        """Return a fraction as a SymPy product of factors, each passed through `rewrite`.

        The term of lowest degree in a factor is positive, so one gets 1 - x and never x - 1.
        """
        coefficient, factors = Rational(1), []
        for polynomial, sign in ((fraction.numerator, 1), (fraction.denominator, -1)):
            content, found = _factors(polynomial)
            coefficient *= Rational(content) ** sign
            for factor, power in found:
                scale, written = rewrite(self._written(factor)).as_coeff_Mul()
                coefficient *= scale ** (sign * power)
                factors.append(written ** (sign * power))
        return Mul(coefficient, *factors)


def _sum(terms: list[Frac]) -> Frac:
    """Add in pairs, which keeps the operands of like size."""
    while len(terms) > 1:
        terms = [reduce(add, terms[i : i + 2]) for i in range(0, len(terms), 2)]
    return terms[0]


def _factors(polynomial: fmpz_mpoly) -> tuple[int, list[tuple[fmpz_mpoly, int]]]:
    if polynomial.is_zero():
        return 0, []
    variables = sum(degree > 0 for degree in polynomial.degrees())
    if len(polynomial) <= (_FACTORED_UP_TO if variables <= 12 else _FACTORED_UP_TO // 10):
        content, found = polynomial.factor()
    else:
        content, primitive = polynomial.primitive()
        found = [(primitive, 1)]
    scale, factors = int(content), []
    for factor, power in found:
        _, lowest = min(factor.terms(), key=lambda term: sum(term[0]))
        if lowest < 0:
            factor, scale = -factor, scale * (-1) ** int(power)
        factors.append((factor, int(power)))
    return scale, factors


def factored_size(fraction: Frac) -> int:
    """Return about how many symbols `Field.formula` would write, without building them."""
    factors = (factor for side in (fraction.numerator, fraction.denominator) for factor, _ in _factors(side)[1])
    return sum(len(powers) - powers.count(0) for factor in factors for powers in factor.monoms())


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
    return bool(formula == 0) if formula.is_Atom else not Field([formula]).fraction(formula)
