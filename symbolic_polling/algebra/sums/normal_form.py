"""From a polynomial in sums to its normal form, and the test of that for zero."""

from collections import defaultdict
from collections.abc import Collection
from fractions import Fraction
from functools import reduce
from operator import mul
from zlib import crc32

from sympy import Expr, Rational, S

from symbolic_polling.algebra.field import is_zero
from symbolic_polling.algebra.sums.ordering import at_least_zero, is_at
from symbolic_polling.algebra.sums.separation import Setting
from symbolic_polling.algebra.sums.terms import (
    AtLeast,
    Equal,
    Index,
    Member,
    Total,
    Within,
    Wrap,
    at,
    canonical,
    free_indices,
    fresh_index,
    in_order,
)
from symbolic_polling.algebra.sums.words import Shape, Spot, Words, position
from symbolic_polling.algebra.trees import is_undefined, nodes


class NormalForm:
    """Call it with a separated formula. Whatever is `opaque` is taken as it stands, like a function or a divisor."""

    def __init__(self, setting: Setting, opaque: Collection[Expr] = ()) -> None:
        self._count, self._groups, self._opaque = setting.count, setting.groups, opaque
        self._done: dict[Expr, Words] = {}

    def __call__(self, formula: Expr) -> Words:
        if formula not in self._done:
            self._done[formula] = self._factor(formula, 1) if formula in self._opaque else self._words(formula)
        return self._done[formula]

    def _words(self, formula: Expr) -> Words:
        if formula.is_Rational:
            return Words.number(Fraction(formula.p, formula.q))
        if formula.is_Add:
            return Words(term for part in formula.args for term in self(part))
        if formula.is_Mul:
            return reduce(mul, map(self, formula.args))
        if formula.is_Pow and formula.exp.is_Integer:
            power = int(formula.exp)
            return self._factor(formula.base, power) if power < 0 else reduce(mul, [self(formula.base)] * power)
        if isinstance(formula, Total):
            return self(formula.term).summed(formula.index)
        if formula == self._count:
            return Words.pattern([Spot()])
        if isinstance(formula, Index):
            other = fresh_index({formula})
            return at_least_zero(formula - other, self._count).summed(other)
        if (moved := self._with_an_index_for_a_place(formula, 1)) is not None:
            return moved
        if isinstance(formula, Within):
            return self._within(*formula.args)
        if isinstance(formula, AtLeast | Equal):
            holds = at_least_zero(formula.args[0], self._count)
            return holds - at_least_zero(formula.args[0] - 1, self._count) if isinstance(formula, Equal) else holds
        return self._factor(formula, 1)

    def _within(self, index: Index, group: Expr) -> Words:
        """The last group is what the others leave."""
        if group == self._groups[-1]:
            return reduce(Words.__sub__, (self._within(index, other) for other in self._groups[:-1]), Words.number(1))
        return Words.pattern([Spot(frozenset([index]), group)])

    def _factor(self, formula: Expr, power: int) -> Words:
        moved = self._with_an_index_for_a_place(formula, power)
        return moved or Words.factor(canonical(formula), in_order(free_indices(formula)), power)

    def _with_an_index_for_a_place(self, formula: Expr, power: int) -> Words | None:
        """Write f(i - 1) as the sum of f(l) over the l that are i - 1."""
        outside = list(nodes([formula], lambda node: not isinstance(node, Total)))
        place = min((x for node in outside for x in _places(node) if not isinstance(x, Index)), key=str, default=None)
        if place is None:
            return None
        index = fresh_index(free_indices(formula) | {node for node in nodes([formula]) if isinstance(node, Index)})
        there = _renamed(formula, place, index) ** power
        return (is_at(index, place, self._count) * self(there)).summed(index)


def _places(node: Expr) -> tuple[Expr, ...]:
    return node.places if isinstance(node, Member) else node.args[:1] if isinstance(node, Within | Wrap) else ()


def _renamed(node: Expr, place: Expr, index: Index) -> Expr:
    if isinstance(node, Member):
        return Member(node.stem, *(index if own == place else own for own in node.places))
    if isinstance(node, Within | Wrap) and node.args[0] == place:
        return index if isinstance(node, Wrap) else Within(index, *node.args[1:])
    if isinstance(node, Total) or not node.args:
        return node
    return node.func(*(_renamed(argument, place, index) for argument in node.args))


def least_count_with_a_value(words: Words) -> int | None:
    """Return None if the form is 0 for every count. Otherwise it is 0 below the number returned."""
    marks = frozenset().union(*(shape.marks for shape in words.by_shape))
    by_length: dict[int, dict[Shape, Expr]] = defaultdict(lambda: defaultdict(lambda: S.Zero))
    for shape, summand in words.marked(in_order(marks)).summands().items():
        by_length[len(shape.spots)][shape] = summand
    lengths = [length for length, summands in by_length.items() if not all(map(is_zero, summands.values()))]
    for length in range(max(by_length, default=0), -1, -1):
        for shape, summand in by_length[length].items():
            for number in range(length):
                if shape.spots[number] == Spot() and shape.tight[number] != shape.tight[number + 1]:
                    summand -= _pass_on(summand, shape, number, by_length[length - 1])
            if shape != Shape((), (True,)) and not is_zero(summand):  # that shape is for no places at all
                return max(min(lengths), 1)
    return None


def _pass_on(summand: Expr, shape: Shape, number: int, shorter: dict[Shape, Expr]) -> Expr:
    """Move the part of a summand that is constant at a spot to the shorter shapes, and return that part.

    With one of its gaps tight, such a spot only says that its neighbours are not next to each other.
    """
    members = (x for x in nodes([summand]) if isinstance(x, Member) and position(number) in x.places)
    constant = summand.xreplace({x: Rational(crc32(x.stem.encode()), 2**32 + 15) for x in members})
    if position(number) in free_indices(constant) or is_undefined(constant):
        return S.Zero
    renumbered = at(constant, {position(n): position(n - 1) for n in range(number + 1, len(shape.spots))})
    spots = shape.spots[:number] + shape.spots[number + 1 :]
    for is_tight, sign in ((False, 1), (True, -1)):
        shorter[Shape(spots, (*shape.tight[:number], is_tight, *shape.tight[number + 2 :]))] += sign * renumbered
    return constant
