"""Fractions of multivariate polynomials with integer coefficients, on FLINT."""

from __future__ import annotations

import math

from flint import fmpz_mpoly

from symbolic_polling.algebra.budget import allowed_terms, spend

_PRODUCTS_AT_ONCE = 10_000_000  # term-by-term products between two looks at the budget
_GCD_SECONDS_A_TERM = 2e-5  # a rough price, to decline a gcd that would overrun the time limit


def multiply(left: fmpz_mpoly, right: fmpz_mpoly) -> fmpz_mpoly:
    """Return the product, in pieces where one call to FLINT could exhaust time or memory."""
    work = len(left) * len(right)
    if work < 50:
        return left * right
    spend()
    at_once = min(_PRODUCTS_AT_ONCE, 20 * allowed_terms())
    if work <= at_once or _dense_size(left, right) <= at_once // 10:
        product = left * right
        spend(len(product))
        return product
    short, long = sorted((left, right), key=len)
    ring, terms, step = short.context(), list(short.terms()), max(1, at_once // len(long))
    product = ring.constant(0)
    for start in range(0, len(terms), step):
        product += long * ring.from_dict(dict(terms[start : start + step]))
        spend(len(product))
    return product


def _dense_size(left: fmpz_mpoly, right: fmpz_mpoly) -> int:
    return math.prod(int(a + b + 1) for a, b in zip(left.degrees(), right.degrees(), strict=True))


def _cancel(left: fmpz_mpoly, right: fmpz_mpoly) -> tuple[fmpz_mpoly, fmpz_mpoly, fmpz_mpoly]:
    """Return both polynomials divided by their greatest common divisor, and that divisor."""
    if right.is_one() or left.is_one():
        return left, right, right if right.is_one() else left
    spend(seconds=_GCD_SECONDS_A_TERM * min(len(left), len(right)))
    common = left.gcd(right)
    return (left, right, common) if common.is_one() else (left / common, right / common, common)


class Frac:
    """A fraction in lowest terms, whose denominator has a positive leading coefficient.

    The form is unique, so the test for zero (`bool`) is exact.
    """

    __slots__ = ("denominator", "numerator")

    def __init__(self, numerator: fmpz_mpoly, denominator: fmpz_mpoly) -> None:
        """Take two polynomials that have no common factor."""
        if denominator.is_zero():
            raise ZeroDivisionError("division by zero")
        if denominator.leading_coefficient() < 0:
            numerator, denominator = -numerator, -denominator
        self.numerator = numerator
        self.denominator = denominator

    @property
    def terms(self) -> int:
        """The number of terms above and below the line."""
        return len(self.numerator) + len(self.denominator)

    def _lift(self, other: Frac | int) -> Frac:
        if isinstance(other, Frac):
            return other
        ring = self.numerator.context()
        return Frac(ring.constant(other), ring.constant(1))

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Frac | int):
            return NotImplemented
        other = self._lift(other)
        return self.numerator == other.numerator and self.denominator == other.denominator

    def __neg__(self) -> Frac:
        return Frac(-self.numerator, self.denominator)

    def __add__(self, other: Frac | int) -> Frac:
        if not isinstance(other, Frac | int):
            return NotImplemented
        other = self._lift(other)
        if not self or not other:
            return self or other
        # Only the factor that the denominators share can cancel (Knuth, TAOCP 4.5.1).
        mine, theirs, shared = _cancel(self.denominator, other.denominator)
        total = multiply(self.numerator, theirs) + multiply(other.numerator, mine)
        if total.is_zero():
            return self._lift(0)
        spend(len(total))
        total, shared, _ = _cancel(total, shared)
        return Frac(total, multiply(multiply(mine, theirs), shared))

    def __mul__(self, other: Frac | int) -> Frac:
        if not isinstance(other, Frac | int):
            return NotImplemented
        other = self._lift(other)
        if not self or not other:
            return other if self else self
        a, d, _ = _cancel(self.numerator, other.denominator)
        c, b, _ = _cancel(other.numerator, self.denominator)
        return Frac(multiply(a, c), multiply(b, d))

    __radd__ = __add__
    __rmul__ = __mul__

    def __sub__(self, other: Frac | int) -> Frac:
        return self + -other

    def __rsub__(self, other: int) -> Frac:
        return -self + other

    def __truediv__(self, other: Frac | int) -> Frac:
        return self * self._lift(other) ** -1

    def __rtruediv__(self, other: int) -> Frac:
        return self**-1 * other

    def __pow__(self, exponent: int) -> Frac:
        base = self if exponent >= 0 else Frac(self.denominator, self.numerator)
        if abs(exponent) == 1:
            return base
        top = bottom = self.numerator.context().constant(1)
        for _ in range(abs(exponent)):
            top, bottom = multiply(top, base.numerator), multiply(bottom, base.denominator)
        return Frac(top, bottom)

    def __repr__(self) -> str:
        return f"({self.numerator})/({self.denominator})"
