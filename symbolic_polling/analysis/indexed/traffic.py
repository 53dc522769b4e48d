"""The traffic of N unequal queues."""

from collections import defaultdict
from functools import cached_property

import numpy as np
from sympy import Add, Expr, Mul

from symbolic_polling.algebra.sums.terms import summed
from symbolic_polling.algebra.sums.worksheet import FamilySheet
from symbolic_polling.algebra.tidy import tidy
from symbolic_polling.algebra.trees import Array, Scalar, Vector
from symbolic_polling.analysis.traffic import Traffic
from symbolic_polling.model.structure import IndexedQueues, Structure


class IndexedTraffic(Traffic):
    """Arrays have one entry a set, for its general queue."""

    sheet: FamilySheet

    def __init__(self, structure: Structure, sheet: FamilySheet) -> None:
        super().__init__(structure, sheet)
        assert isinstance(structure.queues, IndexedQueues)
        self.queues = structure.queues

    def total(self, by_queue: Vector) -> Scalar:
        """A term that several sets have is summed over them all at once."""
        entries_with = defaultdict(list)
        for entry, formula in enumerate(by_queue):
            for term in Add.make_args(Add(*(tidy(x, self.sheet.parts) for x in _terms(self.sheet.take(formula))))):
                entries_with[term].append(entry)
        index, count = self.queues.indices[0], self.queues.count
        return Add(*(summed(self.queues.test(*own) * term, index, count) for term, own in entries_with.items()))

    def as_answer(self, entries: Array) -> Array:
        """Return a column as the one formula of the general queue."""
        return np.array([self.queues.by_set(list(entries))]) if entries.ndim == 1 else entries

    @cached_property
    def loads(self) -> Vector:
        return self.sheet.name("rho", self.throughput * self.service)

    @cached_property
    def batch_work(self) -> Scalar:
        pairs = np.array([self.batch_pairs.get((entry, entry), 0) for entry in range(self.size)])
        return self.total(pairs * self.service**2)


def _terms(formula: Expr) -> list[Expr]:
    """Multiply out a lone bracket, but for one such as 1 - p."""
    brackets = [factor for factor in Mul.make_args(formula) if factor.is_Add]
    if len(brackets) != 1 or any(term.is_number for term in brackets[0].args):
        return [formula]
    return [x for term in brackets[0].args for x in _terms(formula / brackets[0] * term)]
