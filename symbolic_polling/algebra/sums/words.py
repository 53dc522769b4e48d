"""The normal form of a polynomial in sums: iterated sums over places i_1 < i_2 < ... < i_n.

A *shape* lists those places. A free index is a *mark* on one of them, and a place may be kept to one group. A gap,
before, between or after them, is either of any length or *tight*, with no place in it; that expresses i - 1, 1 and N.
A product of two such sums is the sum over all ways to interleave their places.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from fractions import Fraction
from functools import lru_cache, reduce
from typing import NamedTuple, TypeAlias

from sympy import Add, Expr, Mul, Rational

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.sums.terms import Group, Index, at


class Spot(NamedTuple):
    marks: frozenset[Index] = frozenset()
    group: Group | None = None


class Shape(NamedTuple):
    spots: tuple[Spot, ...] = ()
    tight: tuple[bool, ...] = (False,)

    @property
    def marks(self) -> frozenset[Index]:
        return frozenset().union(*(spot.marks for spot in self.spots))


Factor: TypeAlias = tuple[Expr, tuple[int, ...]]
"""A formula in the indices `position(0)`, `position(1)`, ..., and the spots that those stand at."""
Monomial: TypeAlias = frozenset[tuple[Factor, int]]
_Weave: TypeAlias = tuple[Shape, tuple[int, ...], tuple[int, ...]]


def position(number: int) -> Index:
    return Index(f"@{number}")


class Words:
    """For each shape, the polynomial that is summed over it."""

    def __init__(self, terms: Iterable[tuple[Shape, Monomial, Fraction]] = ()) -> None:
        totals: dict[tuple[Shape, Monomial], Fraction] = defaultdict(Fraction)
        for shape, monomial, coefficient in terms:
            totals[shape, monomial] += coefficient
        self.by_shape: dict[Shape, dict[Monomial, Fraction]] = {}
        for (shape, monomial), coefficient in totals.items():
            if coefficient:
                self.by_shape.setdefault(shape, {})[monomial] = coefficient

    @classmethod
    def number(cls, value: Fraction | int) -> "Words":
        return cls([(Shape(), frozenset(), Fraction(value))])

    @classmethod
    def pattern(cls, spots: Iterable[Spot], tight: Collection[int] = ()) -> "Words":
        """Return the number of ways to lay the spots, with the numbered gaps tight."""
        laid = tuple(spots)
        return cls([(Shape(laid, tuple(gap in tight for gap in range(len(laid) + 1))), frozenset(), Fraction(1))])

    @classmethod
    def factor(cls, formula: Expr, indices: list[Index], power: int) -> "Words":
        """Return a formula in these free indices, to a power."""
        general = at(formula, {index: position(n) for n, index in enumerate(indices)})

        def monomial(shape: Shape) -> Monomial:
            spots = (next(n for n, spot in enumerate(shape.spots) if index in spot.marks) for index in indices)
            return frozenset([((general, tuple(spots)), power)])

        return cls((shape, monomial(shape), one) for shape, _, one in cls.number(1).marked(indices))

    def __iter__(self) -> Iterator[tuple[Shape, Monomial, Fraction]]:
        return ((shape, *term) for shape, terms in self.by_shape.items() for term in terms.items())

    def __add__(self, other: "Words") -> "Words":
        return Words([*self, *other])

    def __sub__(self, other: "Words") -> "Words":
        return Words([*self, *((shape, monomial, -coefficient) for shape, monomial, coefficient in other)])

    def __mul__(self, other: "Words") -> "Words":
        return Words(self._products(other))

    def _products(self, other: "Words") -> Iterator[tuple[Shape, Monomial, Fraction]]:
        count = 0
        for first, mine in self.by_shape.items():
            for second, theirs in other.by_shape.items():
                for shape, left, right in _weaves(first, second):
                    spend(count := count + 4 * len(mine) * len(theirs))
                    others = [(_moved(monomial, right), y) for monomial, y in theirs.items()]
                    for monomial, x in mine.items():
                        own = _moved(monomial, left)
                        yield from ((shape, _times(own, more), x * y) for more, y in others)

    def marked(self, indices: Iterable[Index]) -> "Words":
        """Return the same value, with a spot for each of the indices in every shape."""
        return reduce(lambda words, index: words * Words.pattern([Spot(frozenset([index]))]), indices, self)

    def summed(self, index: Index) -> "Words":
        return Words(
            (shape._replace(spots=tuple(Spot(x.marks - {index}, x.group) for x in shape.spots)), monomial, coefficient)
            for shape, monomial, coefficient in self.marked([index])
        )

    def summands(self) -> dict[Shape, Expr]:
        """Return what is summed over each shape, in the indices `position(0)`, `position(1)`, ..."""
        return {
            shape: Add(*(Rational(c.numerator, c.denominator) * written(monomial) for monomial, c in terms.items()))
            for shape, terms in self.by_shape.items()
        }


def written(monomial: Iterable[tuple[Factor, int]]) -> Expr:
    return Mul(*(_at_spots(factor) ** power for factor, power in monomial))


@lru_cache(maxsize=4096)
def _at_spots(factor: Factor) -> Expr:
    return at(factor[0], {position(n): position(spot) for n, spot in enumerate(factor[1])})


def _moved(monomial: Monomial, spots: tuple[int, ...]) -> dict[Factor, int]:
    return {(formula, tuple(spots[n] for n in own)): power for (formula, own), power in monomial}


def _times(first: dict[Factor, int], second: dict[Factor, int]) -> Monomial:
    powers = first | {factor: power + first.get(factor, 0) for factor, power in second.items()}
    return frozenset(item for item in powers.items() if item[1])


@lru_cache(maxsize=4096)
def _weaves(first: Shape, second: Shape) -> list[_Weave]:
    """Return each interleaving, with where the spots of either shape come to stand in it."""
    shared, found = first.marks & second.marks, list[_Weave]()
    stack: list[tuple[tuple[Spot, ...], tuple[bool, ...], tuple[int, ...], tuple[int, ...]]] = [((), (), (), ())]
    while stack:
        spend(4 * len(found))
        spots, tight, left, right = stack.pop()
        a, b, here = len(left), len(right), (len(spots),)
        tight += (first.tight[a] or second.tight[b],)
        mine, theirs = next(iter(first.spots[a:]), None), next(iter(second.spots[b:]), None)
        if mine is None and theirs is None:
            found.append((Shape(spots, tight), left, right))
        if mine is not None and not second.tight[b] and not mine.marks & shared:
            stack.append(((*spots, mine), tight, left + here, right))
        if theirs is not None and not first.tight[a] and not theirs.marks & shared:
            stack.append(((*spots, theirs), tight, left, right + here))
        if mine is not None and theirs is not None and mine.marks & shared == theirs.marks & shared:
            groups = {mine.group, theirs.group} - {None}
            if len(groups) < 2:
                both = Spot(mine.marks | theirs.marks, next(iter(groups), None))
                stack.append(((*spots, both), tight, left + here, right + here))
    return found
