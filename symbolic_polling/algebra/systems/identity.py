"""Whether rational formulas with linear systems in them are 0, from their exact values at random points.

A point has whole numbers below a large random prime, and the arithmetic is modulo that prime, which keeps every number
short. A value that is not 0 is a proof. A formula that is not 0 has the value 0 only if the prime divides all
coefficients of its numerator, or the point is a root (Schwartz, "Fast probabilistic algorithms for verification of
polynomial identities", 1980).
"""

import math
import secrets
from collections.abc import Callable, Mapping, Sequence
from functools import cache, reduce
from operator import add, mul

from flint import fmpz
from sympy import Expr, Symbol, Tuple

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.systems.exactly import answer, modulo
from symbolic_polling.algebra.systems.solved import Held, Solved
from symbolic_polling.algebra.trees import Scalar

POINTS = 2
_SPARE_BITS = 100  # by which the prime exceeds the bound on the degree


class NotRationalError(ArithmeticError):
    pass


def _bound(named: Mapping[Symbol, Expr]) -> Callable[[Expr], int]:
    """Return a crude bound, both on the degree of a formula's numerator and on the bits of its coefficients."""

    @cache
    def of(node: Expr) -> int:
        if node.is_Symbol:
            return of(named[node]) if node in named else 1
        if node.is_Rational:
            return int(node.p.bit_length() + node.q.bit_length())
        if node.is_Pow and node.exp.is_Integer:
            return abs(int(node.exp)) * of(node.base)
        if isinstance(
            node, Solved
        ):  # by Cramer's rule, for three systems of no more unknowns than an array has entries
            unknowns = max(map(math.prod, node.recipe.shapes.values()))
            return int(1000 * 4 ** len(node.recipe.slopes) * unknowns * of(node.inputs))
        if node.is_Add or node.is_Mul or isinstance(node, Tuple):
            return len(node.args) + sum(map(of, node.args))
        raise NotRationalError

    return of


def _at_a_random_point(bits: int, named: Mapping[Symbol, Expr]) -> Callable[[Expr], Scalar]:
    prime = 0
    while not fmpz(prime).is_prime():
        prime = 1 << bits | secrets.randbits(bits)
    numbers = modulo(prime)

    @cache
    def solved(held: Held, inputs: Tuple) -> list[Scalar]:
        return answer(held.recipe, list(map(value, inputs)), numbers)

    @cache
    def value(node: Expr) -> Scalar:
        spend()
        if isinstance(node, Symbol):
            return value(named[node]) if node in named else numbers.whole(secrets.randbelow(prime))
        if node.is_Rational:
            return numbers.whole(node.p) / node.q
        if isinstance(node, Solved):
            return solved(*node.system)[node.place]
        if node.is_Pow:
            power = value(node.base) ** abs(int(node.exp))
            return power if node.exp > 0 else 1 / power
        return reduce(add if node.is_Add else mul, map(value, node.args))

    return value


def are_zero(formulas: Sequence[Expr], named: Mapping[Symbol, Expr]) -> tuple[list[bool], int]:
    """Return whether each is 0 at all the points; and n, where a wrong True has a chance below 10^-n.

    The `named` symbols stand for formulas, each in the earlier ones.
    Raises NotRationalError for a root or a function, and ZeroDivisionError if a formula has no value anywhere.
    """
    bound = sum(map(_bound(named), [*named, *formulas]))
    bits = bound.bit_length() + _SPARE_BITS
    found = [True] * len(formulas)
    for _ in range(POINTS):
        if all(found):
            found = [value == 0 for value in map(_at_a_random_point(bits, named), [*named, *formulas])][len(named) :]
    # Of the numbers with that many bits, more than one in `bits` is a prime.
    return found, int(POINTS * (_SPARE_BITS * math.log10(2) - math.log10(1 + bits)))
