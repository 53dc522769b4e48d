"""A transform near its origin, where its formula is 0/0 and loses digits: there the Taylor polynomial takes over."""

from sympy import Abs, Add, Dummy, Expr, S, Symbol

from symbolic_polling.algebra.field import Field, lowest_terms
from symbolic_polling.algebra.series import Taylor, quotient
from symbolic_polling.algebra.trees import is_undefined, substitution

_ORDER = 5


def cancelled(formula: Expr, argument: Symbol) -> Expr | None:
    """Return a fraction of polynomials in the argument in lowest terms, and None for any other formula."""
    return None if any(x != argument and x.has(argument) for x in Field([formula]).variables) else lowest_terms(formula)


def near_the_origin(formula: Expr, argument: Symbol) -> tuple[Expr, Expr] | None:
    """Return a measure of the distance from the origin, and the polynomial; None if the formula is not 0/0 there."""
    origin = next((x for x in (S.Zero, S.One) if is_undefined(substitution({argument: x})(formula))), None)
    if origin is None:
        return None
    step, field = Dummy("step"), Field([formula])
    fraction, taylor = field.fraction(formula), Taylor([step], _ORDER + 3, {})
    sides = (
        substitution({argument: origin + step - 1})(field.polynomial(x))
        for x in (fraction.numerator, fraction.denominator)
    )
    terms = quotient(
        *([lowest_terms(taylor.series(x).get((0,) * n, S.Zero)) for n in range(_ORDER + 4)] for x in sides)
    )
    polynomial = Add(*(term * (argument - origin) ** n for n, term in enumerate(terms[: _ORDER + 1])))
    # Of two coefficients, the later tells the longest time that matters.
    return Abs((argument - origin) * lowest_terms(terms[3] / terms[2] if terms[2] != 0 else terms[1])), polynomial
