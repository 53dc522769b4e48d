"""Formulas with indices: sums and products over them, free ones, and lists that stand for each of their entries."""

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from typing import TypeVar

import numpy as np
from sympy import Dummy, Expr, Integer, S, Symbol

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.ranges import Ranges, over_a_range
from symbolic_polling.algebra.trees import Array, Scalar, symbols_in
from symbolic_polling.errors import InputError, NoResultError, excerpt
from symbolic_polling.reading import tree
from symbolic_polling.reading.evaluation import Evaluator
from symbolic_polling.reading.printing import as_text
from symbolic_polling.reading.tree import Comparison, Loop, Membership, Name, Node

_Value = TypeVar("_Value")
MAX_TERMS = 1_000_000  # of all the sums in a formula, and all the cases of its free indices
_GIVE_A_COUNT = "Give count a number."
_TESTS = {"=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Unbound(Exception):
    """A formula needs a value for a letter; or an entry of a list of some shape."""

    def __init__(self, wanted: str | tuple[int, ...]) -> None:
        self.wanted = wanted


@dataclass(frozen=True)
class Cases:
    """A value for each choice of the free `letters`; with no letters, for each entry of the lists in a formula."""

    letters: tuple[str, ...]
    values: Array

    def __iter__(self) -> Iterator[tuple[str, Scalar]]:
        """Yield each value, after the words for its case."""
        for index in np.ndindex(self.values.shape):
            named = ", ".join(f"{letter} = {n + 1}" for letter, n in zip(self.letters, index, strict=False))
            yield (named or "".join(f"[{n + 1}]" for n in index)) * (self.values.size > 1), self.values[index]


class IndexedEvaluator(Evaluator):
    """Indices run from 1 to `count`. If that is a formula, all places are alike, and an index stays a symbol."""

    def __init__(self, count: Expr | None) -> None:
        super().__init__(Symbol)
        self.count = count
        self.bound: Mapping[str, Expr] = {}
        self.position: tuple[tuple[int, ...], tuple[int, ...]] | None = None  # a shape, and an index into it
        self._ranges, self._depth, self._terms = Ranges(), 0, 0

    def members(self, node: Node) -> Sequence[Expr] | None:
        """Return the indices in a set; None for all."""
        if isinstance(node, tree.Listing):
            return [self.place(item) for item in node.items]
        if not isinstance(node, tree.Span):
            self.fail(node, "is no set. Define it with let, as in G = [1, 3].")
        ends = self.index(node.first), self.index(node.last)
        return None if ends == (1, self.count) else list(self._between(*ends, node))

    @contextmanager
    def binding(self, bound: Mapping[str, Expr]) -> Iterator[None]:
        outer, self.bound = self.bound, bound
        try:
            yield
        finally:
            self.bound = outer

    def cases(self, compute: Callable[[], _Value]) -> Cases:
        """Compute something for every value of the indices that it turns out to need."""
        letters: list[str] = []
        shape: tuple[int, ...] | None = None
        while True:
            try:
                return self._each(compute, letters, shape)
            except Unbound as unbound:
                if not isinstance(unbound.wanted, str):
                    shape = unbound.wanted
                elif shape and len(shape) > 1:
                    raise InputError(_mixed(unbound.wanted)) from None
                else:
                    letters.append(unbound.wanted)
            finally:
                self.bound, self.position = {}, None

    def _each(self, compute: Callable[[], _Value], letters: list[str], shape: tuple[int, ...] | None) -> Cases:
        """The axes go by the alphabet. A list that follows the letters takes them in the order that they came."""
        places, axes = self._all_places() if letters else [], sorted(letters)
        full = (len(places),) * len(letters) or shape or ()
        if shape and shape != full:
            raise InputError(_mixed(letters[0]))
        self._count_terms(len(places) ** len(letters))
        values = np.empty(full, dtype=object)
        for index in product(*map(range, full)):
            at = dict(zip(axes, index, strict=False))
            self.bound = {letter: self._fresh(places[n]) for letter, n in at.items()}
            self.position = None if shape is None else (shape, tuple(map(at.__getitem__, letters)) or index)
            values[index] = compute()
        return Cases(tuple(axes), values)

    @property
    def _last(self) -> Expr:
        if self.count is None:
            raise InputError("an index needs the number of queues. Give the model, or the ends of the sum.")
        return self.count

    def _all_places(self) -> list[Expr | None]:
        return [Integer(n + 1) for n in range(self._last)] if self._last.is_Integer else [None]

    def _fresh(self, place: Expr | None) -> Expr:
        return self._ranges.new(S.One, self.count) if place is None else place

    def _count_terms(self, terms: int) -> None:
        self._terms += terms
        spend()
        if self._terms > MAX_TERMS:
            raise InputError(f"the sums and indices come to more than {MAX_TERMS:,} terms. Take fewer.")

    def settled(self, value: Expr) -> Expr:
        """Raise if a value for any number of places depends on a free index."""
        if self._ranges and self._ranges.keys() & symbols_in([value]):
            raise NoResultError(f"the formula depends on the number of a queue. {_GIVE_A_COUNT}")
        return value

    def entry(self, entries: Array, node: Node) -> Scalar:
        """Return the entry of a list that the present case is about."""
        shape = entries.squeeze().shape or entries.shape[:1]
        if not shape or (entries.size == 1 and (self.position or self.bound or entries.ndim > 1)):
            return entries.flat[0]
        if self._depth:
            if len(set(entries.flat)) == 1:
                return entries.flat[0]
            self.fail(node, "is a list, inside a sum. Give it an index.")
        if self.position is None:
            raise Unbound(shape)
        if self.position[0] != shape:
            if self.position[0] == (1,):
                raise Unbound(shape)
            self.fail(
                node,
                f"has the shape {shape}, and the rest has {self.position[0]}. "
                "Give one formula for each entry, or pick one entry.",
            )
        return entries.reshape(shape)[self.position[1]]

    def index(self, node: Node) -> Expr:
        """Return the value of a formula for an index, in which a letter is always an index."""
        for letter in (x.text for x in tree.walk(node) if isinstance(x, Name)):
            if len(letter) == 1 and letter != "N" and letter not in self.bound and not self.is_whole(letter):
                raise Unbound(letter)
        value = self(node)
        if value.is_number and not value.is_Integer:
            self.fail(node, "is no index. Give a whole number.")
        return value

    def is_whole(self, name: str) -> bool:
        """Say whether a letter stands for a whole number of its own."""
        return False

    def place(self, node: Node, length: int | None = None) -> Expr:
        """Return an index from 1 up. One that is worked out wraps round."""
        value, last = self.index(node), self.count if length is None else Integer(length)
        is_typed = not any(isinstance(x, Name | tree.Terms) for x in tree.walk(node))
        if last is None or not (last.is_Integer and value.is_Integer):
            if last is not None and last.is_Integer:
                self.fail(node, "is no index. Give a whole number.")
            return value
        if is_typed and not 1 <= value <= last:
            raise InputError(f"there is no entry [{excerpt(as_text(node))}]. Give a queue from 1 to {last}.")
        return (value - 1) % last + 1

    def share(self, tests: Sequence[Comparison | Membership]) -> Expr:
        """Return 1 where the indices pass all the tests, and 0 elsewhere."""
        return Integer(all(map(self.passes, tests)))

    def passes(self, test: Comparison | Membership) -> bool:
        if isinstance(test, Membership):
            sets, index = [self.members(node) for node in test.sets], self.index(test.index)
            if None in sets or not any(sets) or index.is_Integer:
                return any(members is None or index in members for members in sets)
        elif (difference := self.index(test.left) - self.index(test.right)).is_Integer:
            return bool(_TESTS[test.relation](difference, 0))
        raise NoResultError(f"'{excerpt(as_text(test))}' picks out some of the queues. {_GIVE_A_COUNT}")

    def other(self, node: Node) -> Expr:
        if isinstance(node, tree.Listing):
            return self.value(self.entry(_as_array(node), node))
        if not isinstance(node, Loop):
            return super().other(node)
        self._depth += 1
        try:
            return self._loop(node)
        finally:
            self._depth -= 1

    def _between(self, first: Expr, last: Expr, node: Node) -> Iterator[Expr]:
        if not (first.is_Integer and last.is_Integer):
            raise NoResultError(f"'{excerpt(as_text(node))}' picks out some of the queues. {_GIVE_A_COUNT}")
        self._count_terms(max(0, int(last - first) + 1))
        return map(Integer, range(first, last + 1))

    def _loop(self, loop: Loop) -> Expr:
        first, last = map(self.index, loop.ends) if loop.ends else (S.One, self._last)
        compared = [x for test in loop.tests if isinstance(test, Comparison) for x in (test.left, test.right)]
        if not all(x.is_Integer for x in (first, last)) or (compared and self._ranges):
            return self._symbolic_loop(loop, first, last)
        terms = []
        for place in self._between(first, last, loop):
            with self.binding({**self.bound, loop.index: place}):
                if all(map(self.passes, loop.tests)):
                    terms.append(self.value(loop.term))
        return self.total(terms) if loop.operator == "sum" else self.product(terms)

    def _symbolic_loop(self, loop: Loop, first: Expr, last: Expr) -> Expr:
        """A comparison with the index cuts the range, or takes one term out of it."""
        whole, left_out, tests = (first, last) == (1, self.count), [], []
        for test in loop.tests:
            is_plain = isinstance(test, Comparison) and test.left == Name(loop.index) and test.relation != "="
            if not (whole and is_plain and isinstance(test, Comparison)):
                tests.append(test)
                continue
            other, whole = self.index(test.right), False
            self._ranges.require_ordered(S.One, other, last)
            cuts = {"<": (first, other - 1), "<=": (first, other), ">": (other + 1, last), ">=": (other, last)}
            first, last = cuts.get(test.relation, (first, last))
            left_out = [other] * (test.relation == "!=")
        self._ranges.require_ordered(first, last + 1)
        index: Dummy = self._ranges.new(first, last)
        with self.binding({**self.bound, loop.index: index}):
            term = self.value(loop.term) if all(map(self.passes, tests)) else Integer(loop.operator == "prod")
        return over_a_range(loop.operator, term, index, first, last, left_out)


def _as_array(listing: tree.Listing) -> Array:
    rows = [_as_array(x) if isinstance(x, tree.Listing) else np.array(x, dtype=object) for x in listing.items]
    if len({row.shape for row in rows}) != 1:
        raise InputError("the rows differ in length. Give a full matrix.")
    return np.stack(rows)


def _mixed(letter: str) -> str:
    return f"it has the free index {letter}, and a list with no index. Give that its indices."
