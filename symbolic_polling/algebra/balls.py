"""Formulas at a point, quickly and rigorously: in fractions where that can be, and otherwise in balls.

A ball is a midpoint and a radius that is sure to hold the true value (Arb's arithmetic).
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from operator import add, mul
from typing import TypeAlias

from flint import acb, arb, ctx, fmpq
from sympy import Expr, Float, I, Rational, Symbol

from symbolic_polling.algebra.precision import sole_use_of_precision

Number: TypeAlias = fmpq | acb
_NO_VALUE = acb(arb("nan"))
_LARGEST_EXACT_POWER = 200
_ELEMENTARY = ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")


@contextmanager
def with_bits(bits: int) -> Iterator[None]:
    with sole_use_of_precision(), ctx.workprec(bits):
        yield


def _power(base: Number, exponent: Number) -> Number:
    if isinstance(exponent, fmpq) and exponent.q == 1 and abs(exponent) <= _LARGEST_EXACT_POWER:
        return base ** int(exponent.p) if base != 0 or exponent >= 0 else _NO_VALUE
    return acb(base) ** acb(exponent)


def _extreme(exactly: Callable[..., fmpq], of_balls: Callable[[arb, arb], arb]) -> Callable[..., Number]:
    def pick(*values: Number) -> Number:
        if all(isinstance(value, fmpq) for value in values):
            return exactly(values)
        balls = [acb(value) for value in values]
        return acb(reduce(of_balls, (x.real for x in balls))) if all(x.imag == 0 for x in balls) else _NO_VALUE

    return pick


def _elementary(name: str) -> Callable[[Number], Number]:
    return lambda value: getattr(acb(value), name)()


_OPERATIONS: dict[str, Callable[..., Number]] = {
    "Add": lambda *terms: reduce(add, terms),
    "Mul": lambda *factors: reduce(mul, factors),
    "Pow": _power,
    "Abs": lambda value: abs(value) if isinstance(value, fmpq) else acb(abs(value)),
    "Min": _extreme(min, arb.min),
    "Max": _extreme(max, arb.max),
    "Pi": lambda: acb(arb.pi()),
    "Exp1": lambda: acb(1).exp(),
    "ImaginaryUnit": lambda: acb(0, 1),
    **{name: _elementary(name) for name in _ELEMENTARY},
}


class Program:
    """Formulas as a list of steps, so that each shared piece is worked out once at a point."""

    def __init__(self, formulas: Iterable[Expr]) -> None:
        self._places: dict[Expr, int] = {}
        self._start: list[Number] = []
        self._steps: list[tuple[int, Callable[..., Number], list[int]]] = []
        self._outputs = [self._place(formula) for formula in formulas]
        self._inputs = {node: place for node, place in self._places.items() if node.is_Symbol}

    def _place(self, node: Expr) -> int:
        if node not in self._places:
            operation = _OPERATIONS.get(type(node).__name__)
            arguments = [self._place(argument) for argument in node.args] if operation else []
            self._places[node] = len(self._start)
            self._start.append(as_fraction(node) if node.is_Rational or node.is_Float else _NO_VALUE)
            if operation:
                self._steps.append((self._places[node], operation, arguments))
        return self._places[node]

    def __call__(self, point: Mapping[Symbol, Number]) -> list[Number]:
        """Return the values. Where a formula has none, that is a ball that is not finite."""
        values = self._start.copy()
        for symbol, place in self._inputs.items():
            values[place] = point[symbol]
        for place, operation, arguments in self._steps:
            values[place] = operation(*[values[argument] for argument in arguments])
        return [values[place] for place in self._outputs]


def as_fraction(number: Expr | float) -> fmpq:
    exact = Rational(number)
    return fmpq(exact.p, exact.q)


def ball(value: Expr | complex, error: float) -> acb:
    """Return the ball of a floating-point number with its error."""
    real, imaginary = value.as_real_imag() if isinstance(value, Expr) else (value.real, value.imag)
    return acb(arb(as_fraction(real), error), arb(as_fraction(imaginary), error if imaginary else 0))


def midpoint(number: Number, digits: int) -> Expr:
    if isinstance(number, fmpq):
        return Rational(int(number.p), int(number.q))
    real, imaginary = (Float(x.mid().str(digits, radius=False), digits) for x in (number.real, number.imag))
    return real + I * imaginary if imaginary else real


def radius(number: Number) -> float:
    """Return a bound on the distance to the midpoint; infinity where there is no value."""
    if isinstance(number, fmpq):
        return 0.0
    return float(number.real.rad() + number.imag.rad()) if number.is_finite() else float("inf")


def sign_of(number: Number) -> int | None:
    """Return -1, 0 or 1; None where that is not certain, or the number is not real."""
    real = number if isinstance(number, fmpq) else number.real if number.imag == 0 else _NO_VALUE.real
    return 1 if real > 0 else -1 if real < 0 else 0 if real == 0 else None
