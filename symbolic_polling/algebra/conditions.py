"""Equations and inequalities between formulas, and deciding them exactly where that is easy."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from operator import eq, ge, gt, le, lt
from typing import Literal, TypeAlias

from sympy import Expr, Float, Rel, S, Symbol

from symbolic_polling.algebra.budget import limits
from symbolic_polling.algebra.field import Field
from symbolic_polling.algebra.fraction import Frac
from symbolic_polling.algebra.trees import is_undefined
from symbolic_polling.errors import TooLargeError

Relation: TypeAlias = Literal["<", "<=", ">", ">=", "=="]
_COMPARISONS = {"<": lt, "<=": le, ">": gt, ">=": ge, "==": eq}


@dataclass(frozen=True)
class Condition:
    """A relation that must hold. `subject` says in words what its left side is; `fix` what to do if not.

    With a free index it must hold at every place; or only `where` a test of that place is 1.
    """

    left: Expr
    relation: Relation
    right: Expr
    subject: str = ""
    fix: str = ""
    where: Expr = S.One

    def __post_init__(self) -> None:
        for side in ("left", "right"):
            if not isinstance(value := getattr(self, side), Expr):
                object.__setattr__(self, side, Float(float(value)) if isinstance(value, float) else S(value))

    @property
    def margin(self) -> Expr:
        """The difference of the sides, which is positive where an inequality holds."""
        return self.right - self.left if "<" in self.relation else self.left - self.right

    @property
    def sides(self) -> tuple[Expr, Expr]:
        return self.left, self.right

    def map(self, function: Callable[[Expr], Expr]) -> "Condition":
        return replace(self, left=function(self.left), right=function(self.right))

    def as_sympy(self) -> Rel:
        return Rel(self.left, self.right, self.relation, evaluate=False)

    def holds(self, positive: Collection[Symbol] = (), or_zero: bool = True) -> bool | None:
        """Return True or False if that is so whatever the symbols are, and None if it is not evident."""
        if self.left.is_Rational and self.right.is_Rational:
            return bool(_COMPARISONS[self.relation](self.left.p * self.right.q, self.right.p * self.left.q))
        signs = possible_signs(self.margin, positive, or_zero)
        allowed = {0} if self.relation == "==" else {0, 1} if "=" in self.relation else {1}
        return False if not signs & allowed else True if signs <= allowed else None


def possible_signs(formula: Expr, positive: Collection[Symbol], or_zero: bool) -> set[int]:
    """Return a set that holds every sign (-1, 0, 1) that the formula can take. A non-real number has none."""
    anything = {-1, 0, 1}
    if formula.is_Rational:
        return {(formula.p > 0) - (formula.p < 0)}
    if is_undefined(formula):
        return set()
    field = Field([formula])
    if all(variable.is_number for variable in field.variables):
        if formula.is_real is False:
            return set()
        return {1} if formula.is_positive else {-1} if formula.is_negative else anything
    try:
        with limits(terms=2000):
            fraction = field.fraction(formula)
    except TooLargeError:
        return anything
    except ZeroDivisionError:
        return set()
    return fraction_signs(field, fraction, positive, or_zero)


def fraction_signs(field: Field, fraction: Frac, positive: Collection[Symbol], or_zero: bool = True) -> set[int]:
    """Read the signs off the coefficients. The `positive` symbols may also be zero, if `or_zero`."""
    sign = 1
    for polynomial in (fraction.numerator, fraction.denominator):
        used = [leaf for leaf, degree in zip(field.variables, polynomial.degrees(), strict=False) if degree > 0]
        signs = {1 if coefficient > 0 else -1 for coefficient in polynomial.coeffs()} or {0}
        if len(signs) > 1 or any(leaf not in positive for leaf in used):
            return {-1, 0, 1}
        sign *= signs.pop()
    has_constant_term = any(not any(powers) for powers in fraction.numerator.monoms())
    return {sign} if has_constant_term or not or_zero else {0, sign}
