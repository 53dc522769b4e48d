"""Any number of unequal queues: which names have a value at each queue, and the model for a given number."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

from sympy import Expr, Integer, Symbol

from symbolic_polling.algebra.field import is_zero
from symbolic_polling.algebra.sums.terms import LETTERS, Group, Index, Member, at, free_indices, read_name, summed
from symbolic_polling.algebra.trees import rewriting
from symbolic_polling.errors import InputError, excerpt, located
from symbolic_polling.model.pieces import mapped
from symbolic_polling.model.queue import MAX_QUEUES, Queue, too_many_queues
from symbolic_polling.model.routing import MAX_DENSE, Cyclic, Markov, Random, Routing
from symbolic_polling.model.sets import Sets, entries_of
from symbolic_polling.model.structure import IndexedCycle, IndexedDraw, IndexedRoute, Move
from symbolic_polling.model.times import Time
from symbolic_polling.reading.spelling import symbol_name
from symbolic_polling.reading.values import Given

Parameters = tuple[tuple[str, Expr], ...]


@dataclass(frozen=True)
class Indexing:
    """`own` is the index of a queue, and `other` that of the queue to which the server goes from there."""

    own: Index
    other: Index

    @classmethod
    def of(cls, queue: Queue) -> "Indexing":
        assert queue.index
        return cls(Index(queue.index), Index(chr((ord(queue.index) - ord("a") + 1) % 26 + ord("a"))))

    def letters(self, names: Mapping[str, Symbol]) -> str:
        """Return the letters for indices, but for those that are symbols of the model."""
        return "".join(dict.fromkeys([self.own.name, self.other.name, *(x for x in LETTERS if x not in names)]))

    def member(self, name: str, has_pairs: bool = True) -> Expr:
        """Return what a name stands for: a member, an index, or a plain symbol."""
        return read_name(symbol_name(name), self.own.name + self.other.name * has_pairs)

    def reading(self, has_pairs: bool) -> Callable[[Expr], Expr]:
        def at_leaf(leaf: Expr) -> Expr:
            is_new = type(leaf) is Symbol and type(member := self.member(leaf.name, has_pairs)) is not Symbol
            return member if is_new else leaf

        return rewriting(at_leaf, {})

    def general(self, queue: Queue, routing: Routing) -> tuple[Queue, Routing]:
        """Return the pieces with members for their indexed names."""
        if queue.next or not (queue.count.is_Symbol or queue.count.is_number):
            raise InputError('an index needs one name or number as the count, and no next. Write count = "N".')
        chances = getattr(routing, "matrix", getattr(routing, "probabilities", None))
        if (
            not isinstance(routing, Cyclic | Random | Markov)
            or isinstance(chances, tuple)
            or not isinstance(routing.switchover, Time)
        ):
            raise InputError(
                f"with an index, the routing is cyclic, random or markov, and has formulas in place of lists: "
                f'switchover = "s_{self.own}", probabilities = "p_{self.own}" or matrix = "p_{self.own}{self.other}".'
            )
        queue, routing = mapped(queue, self.reading(False)), mapped(routing, self.reading(True))
        if isinstance(routing, Cyclic) and self.other in self._indices_in(routing):
            raise InputError(
                f"routing: on a cycle, a switchover time is that after queue {self.own}. Leave out {self.other}."
            )
        if isinstance(routing, Random) and len(free_indices(routing.probabilities or Integer(1))) > 1:
            raise InputError(
                f'routing: probabilities has two indices. Write kind = "markov" and matrix = "{routing.probabilities}".'
            )
        return queue, routing

    @staticmethod
    def require_distinct(symbols: Mapping[str, Symbol], groups: Sequence[Group]) -> None:
        stems = {symbol.stem: name for name, symbol in symbols.items() if isinstance(symbol, Member)}
        for name in symbols:
            if (match := re.fullmatch(r"(.+?)(_\d+)+", name)) and match[1] in stems:
                raise InputError(
                    f"{name} is one of the values of {stems[match[1]]}. Rename it, or give count a number."
                )
            if Group(name) in groups:
                raise InputError(f"{name} is both a symbol and a set. Rename one of them.")

    @staticmethod
    def _indices_in(piece: Routing | Time) -> frozenset[Index]:
        return frozenset().union(*(free_indices(item) for item in piece._contents() if isinstance(item, Expr)))

    def chance(self, routing: Routing, count: Expr) -> Expr:
        """Return the probability of the move from `own` to `other`, where that is left to chance."""
        if isinstance(routing, Markov):
            return routing.matrix
        chance = getattr(routing, "probabilities", None)
        return 1 / count if chance is None else at(chance, {self.own: self.other})

    def route(self, routing: Routing, count: Expr, entries: int) -> IndexedRoute:
        kind = (
            IndexedCycle
            if isinstance(routing, Cyclic)
            else IndexedDraw
            if isinstance(routing, Random)
            else IndexedRoute
        )
        chance, time = self.chance(routing, count), routing.switchover  # type: ignore[attr-defined]
        if self.other not in free_indices(chance) and not is_zero(summed(chance, self.other, count) - 1):
            raise InputError(
                f"the probabilities '{excerpt(chance)}' do not sum to 1 over the queues to which the server goes. "
                f'Write probabilities = "p_{self.own}", or matrix = "p_{self.own}{self.other}".'
            )
        moves = tuple(Move(entry, entry, chance, time) for entry in range(entries))
        return kind(tuple(range(entries)), moves, not self._indices_in(time), self.other in self._indices_in(time))

    def written_out(self, queue: Queue, routing: Routing, parameters: Parameters, count: int) -> dict[str, Given]:
        """Return the queues, the routing and the parameters for a number of queues."""
        numbers = range(1, count + 1)
        has_pairs = isinstance(routing, Markov) or self.other in self._indices_in(routing)
        if count > MAX_QUEUES or (has_pairs and count > MAX_DENSE):
            raise too_many_queues(MAX_DENSE if has_pairs else MAX_QUEUES)

        def there(piece: Given, *places: int) -> Given:
            return mapped(
                piece, self._numbered(dict(zip((self.own, self.other), places, strict=False)), queue.count, count)
            )

        def by_pair(piece: Given) -> list[list[Given]]:
            return [[there(piece, i, j) for j in numbers] for i in numbers]

        sets = queue.discipline
        disciplines, sets_by_name = [sets] * count, tuple[Given, ...]()
        if isinstance(sets, Sets):
            owners = sets.shared_out(count)
            disciplines = [sets.disciplines[sets.names.index(owner)] for owner in owners]
            sets_by_name = tuple((name, tuple(n for n, x in enumerate(owners) if x == name)) for name in sets.names)
        queues = []
        for i, discipline in zip(numbers, disciplines, strict=True):
            with located(f"queue {i}"):
                queues.append(there(replace(queue, index=None, count=1, discipline=discipline), i))
        time = routing.switchover  # type: ignore[attr-defined]
        with located("routing"):
            indices = self._indices_in(time)
            keys = {
                "switchover": by_pair(time)
                if self.other in indices
                else [there(time, i) for i in numbers]
                if indices
                else there(time)
            }
            if isinstance(routing, Markov):
                keys["matrix"] = by_pair(routing.matrix)
            elif getattr(routing, "probabilities", None) is not None:
                keys["probabilities"] = [there(self.chance(routing, queue.count), j, j) for j in numbers]
            routing = replace(routing, **keys)
        values = []
        for name, value in parameters:
            symbol, value = self.member(name), self.reading(True)(value)
            for places in product(
                numbers, repeat=2 if self.other in free_indices(symbol) else len(free_indices(symbol))
            ):
                values.append((there(symbol, *places).name if places else name, there(value, *places)))
        return {"_sets": sets_by_name, "queues": queues, "routing": routing, "_parameters": tuple(dict(values).items())}

    @staticmethod
    def _numbered(places: Mapping[Index, int], symbol: Expr, count: int) -> Callable[[Expr], Expr]:
        def at_leaf(leaf: Expr) -> Expr:
            if isinstance(leaf, Member):
                return Symbol(entry_name(leaf.stem, [places[index] for index in leaf.places], count))
            return Integer(places.get(leaf, count)) if leaf in places or leaf == symbol else leaf

        return rewriting(at_leaf, {})

    def spread(self, values: Mapping[str, Given], count: int | None) -> tuple[dict[str, Given], int | None]:
        """Replace each list for an indexed name by its entries. Return the count too, if it is known by now."""
        spread: dict[str, Given] = {}
        for name, value in values.items():
            symbol, listed = self.member(name), entries_of(value)
            if listed is None or not isinstance(symbol, Member):
                spread[name] = value
                continue
            count = count or len(listed)
            rows = [entries_of(row) or [] for row in listed] if len(symbol.places) > 1 else [listed]
            if not count or any(len(row) != count for row in (listed, *rows)):
                raise InputError(
                    f"{name}: there are {count} queues. Give {'a row with ' * (len(rows) > 1)}one entry for each."
                )
            places = product(range(1, count + 1), repeat=len(symbol.places))
            entries = (entry for row in rows for entry in row)
            spread |= {entry_name(symbol.stem, x, count): entry for x, entry in zip(places, entries, strict=True)}
        return spread, count


def entry_name(stem: str, places: Sequence[int], count: int) -> str:
    """Return `p_12`; or `p_1_2` among more than nine queues."""
    return f"{stem}_{('' if count < 10 else '_').join(map(str, places))}"
