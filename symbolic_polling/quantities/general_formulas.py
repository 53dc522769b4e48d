"""The value of a formula about any number of unequal queues. Its indices stay letters, and its sums stay sums."""

from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np
from sympy import Add, Expr, Mul, S

from symbolic_polling.algebra.sums.terms import (
    Index,
    Wrap,
    at,
    compared,
    free_indices,
    fresh_index,
    summed,
    unwrapped,
)
from symbolic_polling.algebra.trees import symbols_in
from symbolic_polling.errors import InputError, excerpt
from symbolic_polling.quantities.formulas import QuantityEvaluator, Source
from symbolic_polling.reading import tree
from symbolic_polling.reading.indices import Cases, Unbound
from symbolic_polling.reading.printing import as_text
from symbolic_polling.reading.tree import Comparison, Loop, Membership, Name, Node, Reference
from symbolic_polling.results.names import IndexedNames, ModelNames


class GeneralEvaluator(QuantityEvaluator):
    names: IndexedNames

    def _refuse(self, node: Node, problem: str) -> NoReturn:
        raise self.names.queues.refusal(f"'{excerpt(as_text(node))}' {problem}.")

    def _each(self, compute: Callable[[], object], letters: list[str], shape: tuple[int, ...] | None) -> Cases:
        """The free letters become the indices of a column or a matrix, by the alphabet."""
        if shape is not None:
            self.names.queues.require_listed("a list has an entry for each queue.")
        indices = map(Index, self.names.queues.setting.letters)
        self.bound, values = (
            dict(zip(sorted(letters), indices, strict=False)),
            np.empty((1,) * len(letters), dtype=object),
        )
        values[(0,) * len(letters)] = compute()
        return Cases(tuple(sorted(letters)), values)

    def place(self, node: Node, length: int | None = None) -> Expr:
        value = self.index(node)
        if not all(isinstance(x, Index) or x == self.count for x in symbols_in([value])):
            self.fail(node, "is no index. Give a whole number.")
        return value if value.is_Symbol or value == 1 else Wrap(unwrapped(value))

    def share(self, tests: Sequence[Comparison | Membership]) -> Expr:
        return Mul(*map(self._test, tests))

    def _test(self, test: Comparison | Membership) -> Expr:
        if isinstance(test, Comparison):
            return compared(self.index(test.left), test.relation, self.index(test.right))
        index, groups, others = self.index(test.index), list[int](), list[Expr]()
        for node in test.sets:
            node = self.defined[node.text].formula if isinstance(node, Name) and node.text in self.defined else node
            if isinstance(node, tree.Span):
                first, last = self.index(node.first), self.index(node.last)
                others.append(self._from_to(index, first, last))
            elif isinstance(node, tree.Listing | tree.Value):
                items = node.items if isinstance(node, tree.Listing) else [node]
                others += [compared(index, "=", self.place(item)) for item in items]
            else:
                groups += self._entries_of(node)
        own = [self.names.queues.test(*sorted(set(groups)))] if groups else []
        tests = [*(at(x, {self.names.queues.indices[0]: self.place(test.index)}) for x in own), *others]
        return tests[0] if len(tests) == 1 else 1 - Mul(*(1 - x for x in tests))

    def _entries_of(self, node: Node) -> list[int]:
        own = [group.name for group in self.names.queues.setting.groups]
        if isinstance(node, Name) and node.text in own:
            return [own.index(node.text)]
        entries = self.names.queues_in(node.text) if isinstance(node, Name) else None
        return (
            self.fail(node, "is no set. Name one of the model's, or I for all queues.") if entries is None else entries
        )

    def _from_to(self, index: Expr, first: Expr, last: Expr) -> Expr:
        bounds = ((index, first), (last, index))
        return Mul(*(compared(a, ">=", b) for a, b in bounds if not self._is_nonnegative(a - b)))

    def _is_nonnegative(self, formula: Expr) -> bool:
        """A linear formula is least with each index at 1 or at N."""
        count, slopes = self.names.queues.count, formula.as_coefficients_dict()
        if not all(x == 1 or isinstance(x, Index) or x == count for x in slopes):
            return False
        least = formula.xreplace({x: S.One if slopes[x] > 0 else count for x in free_indices(formula)})
        return bool(least.coeff(count) >= 0 and least.subs(count, 1) >= 0)

    def _loop(self, loop: Loop) -> Expr:
        """A range that goes past the queues is taken round by round."""
        count = self.names.queues.count
        first, last = map(self.index, loop.ends) if loop.ends else (S.One, count)
        if loop.operator != "sum":
            self._refuse(loop, "is a product, and only sums have a form for every N")
        if not (self._is_nonnegative(first + count - 1) and self._is_nonnegative(2 * count - last)):
            self._refuse(loop, "may run far past the queues")
        taken = frozenset().union(*map(free_indices, self.bound.values()))
        index, terms = fresh_index(taken, loop.index.lower() + self.names.queues.setting.letters), []
        for place in (index - count, index, index + count):
            if not (self._is_nonnegative(first - place - 1) or self._is_nonnegative(place - last - 1)):
                with self.binding({**self.bound, loop.index: place}):
                    share = self._from_to(place, first, last) * self.share(loop.tests)
                    terms.append(summed(share * self.value(loop.term), index, count) if share != 0 else share)
        return Add(*terms)

    def _quantity(self, node: Reference) -> Expr:
        solution, block = self._block(node)
        formula, axes = self.ledger.entries(solution, block).flat[0], self.names.queues.indices[: block.entries.ndim]
        if len(node.indices) > len(axes):
            raise InputError(f"{block.name} has too many indices. Remove the last.")
        if len(node.indices) == 1 < len(axes):
            self._refuse(node, "names a row, or one entry by its number")
        if axes and not node.indices:
            return self.of_every_queue(formula, len(axes), node)
        return at(formula, dict(zip(axes, map(self.place, node.indices), strict=True)))

    def of_every_queue(self, formula: Expr, axes: int, node: Node) -> Expr:
        """Return a column or a matrix with no indices, at the free ones of the formula around it."""
        if self._depth:
            self.fail(node, "is a list, inside a sum. Give it an index.")
        if len(self.bound) < axes:
            raise Unbound(next(x for x in self.names.queues.setting.letters if x not in self.bound))
        if len(self.bound) > axes:
            self.fail(node, "is a list, beside several free indices. Give it its own.")
        return formula

    def _transform(self, node: Reference) -> Expr:
        self._refuse(node, "is a transform")

    def _variable(self, name: Name) -> NoReturn:
        self._refuse(name, "varies, and a formula with sums is not differentiated")


def evaluator_of(names: ModelNames, source: Source, definitions: Sequence[tuple[Name, Node]] = ()) -> QuantityEvaluator:
    return (GeneralEvaluator if isinstance(names, IndexedNames) else QuantityEvaluator)(names, source, definitions)
