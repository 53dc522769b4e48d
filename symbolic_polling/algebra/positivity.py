"""Proofs that a formula has one sign, for all values of variables that are not negative."""

import random
from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import NamedTuple

from flint import fmpz_mpoly
from sympy import Abs, Expr, I, exp

from symbolic_polling.algebra import balls
from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.field import Field, factors_of
from symbolic_polling.algebra.fraction import multiply
from symbolic_polling.algebra.orthant import Orthant, common_sign, used_by
from symbolic_polling.algebra.trees import substitution

_POLYA_ROUNDS, _POLYA_TERMS = 30, 50_000
_SPLIT_TERMS, _PAIRS = 2000, 30


class Sign(NamedTuple):
    """1, -1, 0, or None if it is not known. A formula whose sign `is_strict` is never 0."""

    value: int | None
    is_strict: bool = False

    def times(self, other: "Sign") -> "Sign":
        if self.value is None or other.value is None:
            return Sign(None)
        return Sign(self.value * other.value, self.is_strict and other.is_strict)


class Signs:
    """Reads signs off coefficients. With a `depth`, it also tries multipliers and that many splits into cases.

    `obstacles` gets each polynomial whose sign stayed unknown, with its variables.
    """

    def __init__(self, orthant: Orthant, depth: int = 0) -> None:
        self.orthant, self._depth, self._put = orthant, depth, substitution(orthant.images)
        self.obstacles: list[tuple[fmpz_mpoly, list[Expr]]] = []

    def of(self, formula: Expr) -> Sign:
        """Return the sign of a formula in the old symbols, wherever it has a value."""
        if formula.is_number:
            return _of_a_number(formula)
        sign = self._by_factors(formula, is_old=True)
        if sign.value is None and self._depth:  # factors may change their signs together
            field = Field([whole := self._put(formula)])
            fraction = field.fraction(whole)
            above, below = (
                self._of_a_polynomial(x, field, self._depth) for x in (fraction.numerator, fraction.denominator)
            )
            sign = above.times(below._replace(is_strict=True))
        for margin in self.orthant.left_out if sign.value is None else ():
            if (ratio := self._of_a_ratio(self._put(formula) / margin)) is not None:
                return Sign(ratio)
        return sign

    def _of_a_ratio(self, ratio: Expr) -> int | None:
        """A multiple of a margin that was left out has the sign of the multiplier, if that stays finite."""
        field = Field([ratio])
        fraction = field.fraction(ratio)
        above, below = (self._of_a_polynomial(side, field, 0) for side in (fraction.numerator, fraction.denominator))
        return above.times(below).value if below.is_strict else None

    def _by_factors(self, formula: Expr, is_old: bool) -> Sign:
        field = Field([formula])
        fraction = field.fraction(formula)
        if not fraction or formula.has(I):
            return Sign(None if fraction else 0)
        sign = Sign(1, True)
        for side in (fraction.numerator, fraction.denominator):
            is_plain = not is_old and common_sign(side)
            content, factors = (1, [(side, 1)]) if is_plain else factors_of(side)
            sign = sign.times(Sign(1 if content > 0 else -1, True))
            for factor, power in factors:
                if is_old:
                    own = self._by_factors(self._put(field.polynomial(factor)), is_old=False)
                else:
                    own = self._of_a_polynomial(factor, field, self._depth)
                if power % 2 == 0 and (own.value or field.is_free):
                    own = Sign(1, own.is_strict)
                sign = sign.times(own._replace(is_strict=own.is_strict or side is fraction.denominator))
        return sign

    def _of_a_leaf(self, leaf: Expr) -> Sign:
        if leaf.is_number:
            return _of_a_number(leaf)
        if leaf.is_Symbol or isinstance(leaf, Abs):
            return Sign(
                1 if leaf in self.orthant.variables or not leaf.is_Symbol else None, leaf in self.orthant.strict
            )
        if isinstance(leaf, exp) and Field(leaf.args).is_free:
            return Sign(1, True)
        if leaf.is_Pow and Field([leaf.exp]).is_free and (base := self._by_factors(leaf.base, is_old=False)).value == 1:
            return base
        return Sign(None)

    def _of_a_polynomial(self, polynomial: fmpz_mpoly, field: Field, depth: int) -> Sign:
        leaves = {leaf: self._of_a_leaf(leaf) for leaf in used_by(polynomial.degrees(), field.variables)}
        if any(sign.value != 1 for sign in leaves.values()):
            return Sign(None)
        for multiple in islice(_polya(polynomial), 1 + _POLYA_ROUNDS * bool(depth and _likely_sign(polynomial))):
            if sign := common_sign(multiple):
                alive = {leaf for leaf, own in leaves.items() if own.is_strict}
                supports = _supports(multiple, field)
                return Sign(sign, _survives(supports, self.orthant.strict | alive, self._nonzero))
        wholes = [place for place, variable in enumerate(field.variables) if variable in self.orthant.wholes]
        if depth and (sign := _likely_sign(polynomial)) and _is_nonnegative(polynomial * sign, wholes, depth):
            return Sign(sign)
        self.obstacles += [(polynomial, field.variables)] * field.is_free
        return Sign(None)

    @property
    def _nonzero(self) -> list[set[frozenset[Expr]]]:
        """For each formula that is never 0, the sets of variables of its terms."""
        fields = ((Field([formula]), formula) for formula in self.orthant.nonzero)
        return [_supports(field.fraction(formula).numerator, field) for field, formula in fields if field.is_free]


def _of_a_number(number: Expr) -> Sign:
    with balls.with_bits(4000):
        sign = balls.sign_of(balls.Program([number])({})[0])
    return Sign(sign, bool(sign))


def _supports(polynomial: fmpz_mpoly, field: Field) -> set[frozenset[Expr]]:
    return {frozenset(used_by(powers, field.variables)) for powers in polynomial.monoms()}


def _survives(terms: set[frozenset[Expr]], alive: set[Expr], nonzero: Sequence[set[frozenset[Expr]]]) -> bool:
    """Say whether some term has no variable at 0, given that each of the `nonzero` formulas has such a term."""
    spend()
    if any(term <= alive for term in terms):
        return True
    open_ones = sorted((x for x in nonzero if not any(term <= alive for term in x)), key=len)
    return bool(open_ones) and all(_survives(terms, alive | term, open_ones[1:]) for term in open_ones[0])


def _used(polynomial: fmpz_mpoly) -> list[int]:
    return [place for place, degree in enumerate(polynomial.degrees()) if degree > 0]


def _polya(polynomial: fmpz_mpoly) -> Iterator[fmpz_mpoly]:
    """Yield the polynomial times ever higher powers of 1 plus the sum of its variables."""
    yield polynomial
    ring = polynomial.context()
    multiplier = sum(map(ring.gen, _used(polynomial)), ring.constant(1))
    while len(polynomial) <= _POLYA_TERMS // 5:
        yield (polynomial := multiply(polynomial, multiplier))


def _likely_sign(polynomial: fmpz_mpoly) -> int | None:
    """Return the sign at some whole points, if they agree. No proof is tried where they do not."""
    draw, count = random.Random(0), polynomial.context().nvars()
    values = [polynomial(*(draw.choice((0, 1, 1, 2, 3, 7, 100, 10**6)) for _ in range(count))) for _ in range(30)]
    signs = {1 if value > 0 else -1 for value in values if value}
    return signs.pop() if len(signs) == 1 else None


def _is_nonnegative(polynomial: fmpz_mpoly, wholes: Sequence[int], depth: int) -> bool:
    spend()
    if common_sign(polynomial) is not None:
        return common_sign(polynomial) != -1
    content, factors = factors_of(polynomial)
    rest = polynomial.context().constant(content)
    for factor, power in factors:  # a factor n matters: n (n - 1) is not negative for whole n
        if (power % 2 and common_sign(factor) is None) or (len(factor) == 1 and _used(factor)[0] in wholes):
            rest *= factor
    if common_sign(rest) or not depth or len(rest) > _SPLIT_TERMS or _likely_sign(rest) != 1:
        return common_sign(rest) == 1
    return any(
        all(_is_nonnegative(case, still_whole, depth - 1) for case in cases)
        for cases, still_whole in _cases(rest, wholes)
    )


def _cases(polynomial: fmpz_mpoly, wholes: Sequence[int]) -> Iterator[tuple[list[fmpz_mpoly], Sequence[int]]]:
    """Yield lists of polynomials. If all of one list are never negative, neither is this one."""
    gens, used = polynomial.context().gens(), _used(polynomial)

    def at(place: int, value: fmpz_mpoly) -> fmpz_mpoly:
        return polynomial.compose(*gens[:place], value, *gens[place + 1 :])

    for place in (place for place in wholes if place in used):  # a whole number is 0, or 1 more than one
        yield [polynomial.subs({place: 0}), at(place, gens[place] + 1)], wholes
    for place in islice((place for place in used if polynomial.degrees()[place] == 2), 2):  # a x^2 + b x + c
        slope = polynomial.derivative(place)
        twice_a, b, c = slope.derivative(place), slope.subs({place: 0}), polynomial.subs({place: 0})
        yield [twice_a, c, multiply(2 * twice_a, c) - multiply(b, b)], wholes
    splits = [  # one of two variables is the larger
        ([at(x, gens[x] + gens[y]), at(y, gens[x] + gens[y])], [place for place in wholes if place not in (x, y)])
        for x, y in islice(combinations(used, 2), _PAIRS)
    ]
    yield from sorted(splits, key=lambda split: sum(c < 0 for case in split[0] for c in case.coeffs()))[:1]
