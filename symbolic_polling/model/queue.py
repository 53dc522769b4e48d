"""One queue: its arrivals, its service, and where its customers go next."""

import re
from collections.abc import Iterator

from sympy import Add, Expr

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.sums.terms import Index
from symbolic_polling.errors import InputError, excerpt, located
from symbolic_polling.model.arrivals import as_batch_size, as_mmpp
from symbolic_polling.model.pieces import Description, as_count, as_text, described, given, nonnegative
from symbolic_polling.model.probabilities import as_shares, share_requirements
from symbolic_polling.model.sets import Sets, as_disciplines
from symbolic_polling.model.time_reading import as_time
from symbolic_polling.model.times import Moments
from symbolic_polling.reading.evaluation import Names
from symbolic_polling.reading.values import Formula, Given

MAX_QUEUES = 100_000


def _as_index(value: Given, names: Names) -> str:
    if not (isinstance(value, str) and re.fullmatch("[a-z]", value.strip())):
        raise InputError(f"'{excerpt(value)}' is no index. Give one small letter, as in index = \"i\".")
    return value.strip()


def _as_station(value: Given, names: Names) -> str:
    return str(value) if type(value) is int else as_text(value, names).strip()


def too_many_queues(most: int = MAX_QUEUES) -> InputError:
    return InputError(f'a model takes up to {most:,} queues. Lower the count, or write count = "N" for a formula.')


@described
class Queue(Description):
    """A queue, with the keys of a model file's `[[queue]]` table.

    With no `discipline`, a polling system serves it exhaustively. `count` repeats it. With an `index` such
    as "i", each name that ends in `_i` has a value of its own at each of those queues. Queues with one
    `station` are visited together, and the first listed has priority.
    """

    arrival_rate: Formula = given(default=None)
    service: Given = given(as_time, default=None)
    discipline: Given = given(as_disciplines, default=None)
    name: str | None = given(as_text, default=None, kw_only=True)
    count: Formula = given(as_count, default=1, kw_only=True)
    batch_rate: Formula = given(default=None, kw_only=True)
    batch_size: Given = given(as_batch_size, default=None, kw_only=True)
    mmpp: Given = given(as_mmpp, default=None, kw_only=True)
    next: Given = given(as_shares, default=None, kw_only=True)
    index: str | None = given(_as_index, default=None, kw_only=True)
    station: str | None = given(_as_station, default=None, kw_only=True)

    def _validate(self) -> None:
        if isinstance(self.discipline, Sets) and not self.index:
            raise InputError('sets of queues need an index. Add count = "N" and index = "i".')
        if self.count.is_Integer and self.count.p > MAX_QUEUES:
            with located("count"):
                raise too_many_queues()
        if self.station is not None and not self.count.is_number:
            raise InputError("the queues of a station must be listed. Give count a number, or remove station.")
        if (self.batch_rate is None) != (self.batch_size is None):
            raise InputError("batch_rate and batch_size go together. Give both, or neither.")
        if self.mmpp is not None and self.arrival_rate is not None:
            raise InputError("mmpp takes the place of arrival_rate. Remove one of them.")

    def _whole_numbers(self) -> list[Expr]:
        return [number for number in (self.count, self.batch_size) if isinstance(number, Expr)]

    def _requirements(self) -> Iterator[Condition]:
        yield Condition(self.count, ">=", 1, "count")
        if isinstance(self.discipline, Sets):
            yield from self.discipline.requirements_at(Index(self.index))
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
