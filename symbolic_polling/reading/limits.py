"""Limits on what a user's formula may ask SymPy to work out, checked before it does."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sympy import Expr, S, exp, log
from sympy.core.function import Application

from symbolic_polling.algebra.trees import nodes
from symbolic_polling.errors import InputError

MAX_LENGTH = 5_000_000  # characters; and symbols, once the names that have values are written out
MAX_NESTING = 100
MAX_EXPONENT = 1000  # of a power, of a product of powers, and of the exponential function
MAX_DIGITS = 50_000
MAX_DIGITS_UNDER_A_ROOT = 300  # SymPy looks for factors there
MAX_NESTED_FUNCTIONS = 6  # SymPy's work on abs, min and max multiplies with each
MAX_COMPARED = 20  # arguments of min and max
_GROWS_FAST = ("exp", "sinh", "cosh", "tanh", "sin", "cos", "tan")


class Bulk(NamedTuple):
    """Upper bounds for a formula: its degree, the digits of its numbers, its size as a tree, its depth, and
    the depth of its functions."""

    degree: float
    digits: float
    size: int
    depth: int
    functions: int = 0


class Bounds:
    """Each method raises if the formula that it is asked about would be past a limit."""

    def __init__(self) -> None:
        self._known: dict[Expr, Bulk] = {}

    def of(self, formula: Expr) -> Bulk:
        if formula.is_Rational:
            return Bulk(0, (max(abs(formula.p), formula.q) - 1).bit_length() * 0.30103, 1, 0)
        if formula not in self._known:
            inner = [self.of(arg) for arg in formula.args] or [Bulk(int(formula.is_Symbol), 0, 1, -1)]
            degrees, digits, sizes, depths, functions = zip(*inner, strict=True)
            join = sum if formula.is_Mul else max
            degree, length = join(degrees), join(digits)
            if formula.is_Pow:
                degree, length = (x * self._reach(formula.exp) for x in inner[0][:2])
            elif formula.is_number and formula.func.__name__ in _GROWS_FAST:
                length = max(length, self._reach(formula.args[0]) / 2)
            self._known[formula] = Bulk(
                degree, length, sum(sizes), max(depths) + 1, max(functions) + isinstance(formula, Application)
            )
        return self._known[formula]

    def _reach(self, exponent: Expr) -> float:
        """Return the size of an exponent; of one with symbols, that of its largest number."""
        if exponent.is_Integer:
            return min(abs(exponent.p), 10**100)
        numbers = (node for node in nodes([exponent], lambda node: not node.is_number) if node.is_number)
        return max((min(1e100, abs(complex(number.evalf(5)))) for number in numbers), default=1)

    def whole(self, formula: Expr) -> Expr:
        bulk = self.of(formula)
        if bulk.size > MAX_LENGTH or bulk.depth > 2 * MAX_NESTING + 2:
            raise InputError("the formula is too long or too deep, once its parameters are written out. Shorten it.")
        _require(bulk.digits <= 2 * MAX_DIGITS, "a number")
        return formula

    def sum(self, terms: Sequence[Expr]) -> None:
        """Adding fractions multiplies their denominators."""
        common = 1
        for denominator in {term.as_coeff_Mul()[0].q for term in terms}:
            common = math.lcm(common, denominator)
            _require(common.bit_length() * 0.30103 <= 2 * MAX_DIGITS, "a sum of fractions")

    def product(self, factor: Expr, tally: tuple[float, float] = (0, 0)) -> tuple[float, float]:
        """Return the degree and the digits of a product, from those of the factors before this one."""
        degree, digits = tally[0] + self.of(factor).degree, tally[1] + self.of(factor).digits
        _require(degree <= 2 * MAX_EXPONENT and digits <= 2 * MAX_DIGITS, "a product")
        return degree, digits

    def power(self, base: Expr, exponent: Expr) -> None:
        bulk, reach = self.of(base), self._reach(exponent)
        _require(reach * max(1, bulk.degree) <= MAX_EXPONENT and reach * bulk.digits <= MAX_DIGITS, "a power")
        if not exponent.is_Integer and bulk.digits > MAX_DIGITS_UNDER_A_ROOT:
            raise InputError(f"a number under a root has more than {MAX_DIGITS_UNDER_A_ROOT} digits. Round it.")
        if isinstance(base, exp):
            self.call("exp", [base.exp * exponent])

    def call(self, name: str, arguments: Sequence[Expr]) -> None:
        first = arguments[0]
        if len(arguments) > MAX_COMPARED:
            raise InputError(f"{name} takes up to {MAX_COMPARED} arguments. Nest several.")
        if name != "sqrt" and max(self.of(argument).functions for argument in arguments) >= MAX_NESTED_FUNCTIONS:
            raise InputError(f"functions nest more than {MAX_NESTED_FUNCTIONS} deep. Flatten the formula.")
        if name == "sqrt":
            self.power(first, S.Half)
        elif name in _GROWS_FAST:
            _require(not first.is_number or self._reach(first) <= MAX_EXPONENT, f"the argument of {name}")
            for logarithm in (node for node in nodes([first]) if isinstance(node, log)):
                self.power(logarithm.args[0], first.xreplace({logarithm: S.One}))  # exp(n log(x)) is x^n


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise InputError(
            f"{what} is too large. Keep exponents to {MAX_EXPONENT}, and numbers to {MAX_DIGITS:,} digits."
        )
