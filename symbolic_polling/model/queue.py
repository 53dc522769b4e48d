"""One queue: its arrivals, its service, and where its customers go next."""

from collections.abc import Iterator

from sympy import Add, Expr

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.errors import InputError, located
from symbolic_polling.model.arrivals import as_batch_size, as_mmpp
from symbolic_polling.model.disciplines import as_discipline
from symbolic_polling.model.pieces import Description, as_count, as_text, described, given, nonnegative
from symbolic_polling.model.probabilities import as_shares, share_requirements
from symbolic_polling.model.time_reading import as_time
from symbolic_polling.model.times import Moments
from symbolic_polling.reading.values import Formula, Given

MAX_QUEUES = 100_000


def too_many_queues() -> InputError:
    return InputError(
        f'a model takes up to {MAX_QUEUES:,} queues. Lower the count, or write count = "N" for a formula.'
    )


@described
class Queue(Description):
    """A queue, with the keys of a model file's `[[queue]]` table.

    With no `discipline`, a polling system serves it exhaustively. `count` repeats it.
    """

    arrival_rate: Formula = given(default=None)
    service: Given = given(as_time, default=None)
    discipline: Given = given(as_discipline, default=None)
    name: str | None = given(as_text, default=None, kw_only=True)
    count: Formula = given(as_count, default=1, kw_only=True)
    batch_rate: Formula = given(default=None, kw_only=True)
    batch_size: Given = given(as_batch_size, default=None, kw_only=True)
    mmpp: Given = given(as_mmpp, default=None, kw_only=True)
    next: Given = given(as_shares, default=None, kw_only=True)

    def _validate(self) -> None:
        if self.count.is_Integer and self.count.p > MAX_QUEUES:
            with located("count"):
                raise too_many_queues()
        if (self.batch_rate is None) != (self.batch_size is None):
            raise InputError("batch_rate and batch_size go together. Give both, or neither.")
        if self.mmpp is not None and self.arrival_rate is not None:
            raise InputError("mmpp takes the place of arrival_rate. Remove one of them.")

    def _whole_numbers(self) -> list[Expr]:
        return [number for number in (self.count, self.batch_size) if isinstance(number, Expr)]

    def _requirements(self) -> Iterator[Condition]:
        yield Condition(self.count, ">=", 1, "count")
        for key in ("arrival_rate", "batch_rate"):
            if getattr(self, key) is not None:
                yield nonnegative(getattr(self, key), key)
        if isinstance(self.batch_size, Expr):
            yield Condition(self.batch_size, ">=", 1, "batch_size")
        if isinstance(self.batch_size, Moments) and len(self.batch_size.values) > 1:
            mean, second = self.batch_size.values[:2]
            yield Condition(second, ">=", mean, "the second moment of batch_size", "A size is a whole number.")
        if self.next is not None:
            yield from share_requirements(self.next, "next, ")
            yield Condition(Add(*self.next), "<=", 1, "the sum of next", "The rest is the chance of leaving.")
