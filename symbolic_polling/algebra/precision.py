"""Arrays of complex numbers, in floating point or to any number of digits, behind one interface."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import flint
import numpy as np
from flint import acb, arb, fmpq
from sympy import Expr, Float, I, S

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.trees import Array, Scalar, each


class Numbers:
    """Double precision."""

    digits = 16

    @property
    def epsilon(self) -> float:
        return 10.0**-self.digits

    @property
    def pi_i(self) -> Scalar:
        return math.pi * 1j

    def take(self, formulas: Scalar) -> Scalar:
        return np.asarray(formulas, dtype=complex)[()]

    def ratios(self, numerators: list[int], denominator: int) -> Array:
        return np.array([numerator / denominator for numerator in numerators])

    def zeros(self, shape: int | tuple[int, ...]) -> Array:
        return np.full(shape, self.take(0))

    def size(self, values: Scalar) -> Array:
        """Return the moduli, as floats."""
        return np.abs(values)

    def real(self, values: Array) -> Array:
        return values.real

    def exp(self, values: Scalar) -> Scalar:
        return np.exp(values)

    def expm1(self, values: Array) -> Array:
        from scipy.special import expm1

        return expm1(values)

    def log1p(self, values: Array) -> Array:
        from scipy.special import log1p  # NumPy's loses the digits of a small complex number

        return log1p(values)

    def settled(self, values: Array) -> Array:
        return values

    def give(self, values: Array, digits: int, is_real: bool) -> Array:
        """Return SymPy numbers."""
        return each(lambda x: Float(x.real, digits) + (0 if is_real else I * Float(x.imag, digits)), values + 0j)


_middles = np.frompyfunc(acb.mid, 1, 1)


class Digits(Numbers):
    """FLINT's complex numbers, which are many times faster than mpmath's. Get one from `working_to`."""

    def __init__(self, digits: int) -> None:
        self.digits = digits

    @property
    def pi_i(self) -> Scalar:
        return acb(0, arb.pi())

    def take(self, formulas: Scalar) -> Scalar:
        return each(self._take, formulas)[()]

    def ratios(self, numerators: list[int], denominator: int) -> Array:
        return self.take(numerators) / denominator

    def _take(self, number: Scalar) -> acb:
        if isinstance(number, acb | int | float):
            return acb(number)
        if number.is_Rational:
            return acb(fmpq(number.p, number.q))
        return acb(*(str(part.evalf(self.digits + 5)) for part in S(number).as_real_imag()))

    def size(self, values: Scalar) -> Array:
        return np.abs(np.asarray(values, dtype=complex))

    def real(self, values: Array) -> Array:
        return each(lambda x: acb(x.real), values)

    def exp(self, values: Scalar) -> Scalar:
        return each(acb.exp, values)[()]

    def expm1(self, values: Array) -> Array:
        return each(acb.expm1, values)

    def log1p(self, values: Array) -> Array:
        return each(acb.log1p, values)

    def settled(self, values: Array) -> Array:
        """Drop FLINT's error bounds, which an iteration would inflate far past the true errors."""
        return np.asarray(_middles(values))

    def give(self, values: Array, digits: int, is_real: bool) -> Array:
        def part(x: arb) -> Expr:
            mantissa, exponent = x.mid().man_exp()
            return Float(int(mantissa) * S(2) ** int(exponent), digits)

        return each(lambda x: part(x.real) + (0 if is_real else I * part(x.imag)), values)


_PRECISION = threading.RLock()


@contextmanager
def sole_use_of_precision() -> Iterator[None]:
    """FLINT and mpmath each have one precision for the whole process, so threads that set it take turns."""
    while not _PRECISION.acquire(timeout=0.1):
        spend()
    try:
        yield
    finally:
        _PRECISION.release()


@contextmanager
def working_to(digits: int | None) -> Iterator[Numbers]:
    """Compute to so many digits, or with None in floating point. FLINT's own setting is put back after."""
    with np.errstate(all="ignore"):
        if digits is None:
            yield Numbers()
        else:
            with sole_use_of_precision(), flint.ctx.workdps(digits):
                yield Digits(digits)
