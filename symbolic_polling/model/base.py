"""What a polling system and a taxicab share: queues, arrivals, symbols, and the values they may take."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import field, replace
from functools import cached_property
from typing import Self, TypeVar

from sympy import Expr, S, Symbol

from symbolic_polling.algebra.clauses import Clause, definedness
from symbolic_polling.algebra.field import is_zero
from symbolic_polling.algebra.sums.terms import Index, putting
from symbolic_polling.algebra.trees import substitution
from symbolic_polling.chains.structure import cut_off
from symbolic_polling.errors import InputError, excerpt, listing, located
from symbolic_polling.model.arrivals import Batch
from symbolic_polling.model.pieces import Description, Reader, as_text, check, described, given, match_size
from symbolic_polling.model.queue import MAX_QUEUES, Queue, too_many_queues
from symbolic_polling.model.routing import Routing
from symbolic_polling.model.streams import Modulation, Stream
from symbolic_polling.model.structure import EqualQueues, IndexedQueues, Move, Queues, Structure
from symbolic_polling.model.symbols import Symbols
from symbolic_polling.reading.evaluation import Names
from symbolic_polling.reading.values import Formula, Given, Key, as_list, assignments, by_name

_Model = TypeVar("_Model", bound="Model")


def instances_of(kind: type) -> Reader:
    def read(value: Given, names: Names) -> tuple[Given, ...]:
        items = [value] if isinstance(value, kind) else as_list(value)
        for item in items:
            if not isinstance(item, kind):
                raise InputError(f"'{excerpt(item)}' is not a {kind.__name__}. Write {kind.__name__}(...).")
        return tuple(items)

    return read


@described
class Model(Description):
    """A single server and its queues."""

    queues: Given = given(instances_of(Queue))
    batches: Given = given(instances_of(Batch), default=(), kw_only=True)
    title: str | None = given(as_text, default=None, kw_only=True)
    _parameters: tuple[tuple[str, Expr], ...] = field(default=(), kw_only=True, repr=False, compare=False)

    # Symbols that values have taken out of the model, and not out of a result: a in the slope at x = 0 of a rate x*a.
    _kept: tuple[Symbol, ...] = field(default=(), kw_only=True, repr=False, compare=False)

    # The queues, counted from 0, of the sets that the model had before its count had a value.
    _sets: tuple[tuple[str, tuple[int, ...]], ...] = field(default=(), kw_only=True, repr=False, compare=False)

    def _validate(self) -> None:
        if not self.queues:
            raise InputError("the model has no queue. Add one.")
        if any(queue.index for queue in self.queues):
            self._read_the_index()
        object.__setattr__(self, "queues", _repeated(self.queues))
        if not self._queues.are_listed and (len(self.queues) > 1 or self.batches or self.queues[0].next):
            raise InputError(
                "a symbolic count needs a single queue, with no [[batch]] and no next. Give count a number."
            )
        for number, batch in enumerate(self.batches, 1):
            key = "sizes" if batch.sizes else "means"
            match_size(f"batch {number}, {key}", batch.sizes or batch.means, len(self.queues), "queue")
        self._validate_server()
        independent = substitution(self._symbols.dependent)
        for condition in self._symbols.assumptions if self._symbols.dependent else ():
            with located("once every row sums to 1"):
                check(condition.map(independent))

    def _read_the_index(self) -> None:
        raise InputError("only the queues of a polling system take an index. List the stations, or make them equal.")

    def _validate_server(self) -> None:
        raise NotImplementedError

    def _require_connected(self, moves: tuple[Move, ...], stations: Sequence[Sequence[int]] = ()) -> None:
        firsts = [station[0] for station in stations] or range(len(self.queues))
        if gap := cut_off(len(firsts), (move[:2] for move in moves)):
            start, *missed = (self._queues.label(firsts[station]) for station in (gap[0], *gap[1]))
            raise InputError(
                f"the chain is reducible: from {start} the server never reaches {listing(missed, 8)}. "
                "Give a move there a positive probability."
            )

    @cached_property
    def _queues(self) -> Queues:
        names, counts = tuple(queue.name for queue in self.queues), (queue.count for queue in self.queues)
        formula = next((count for count in counts if not count.is_number), None)
        return Queues(names) if formula is None else EqualQueues(names, formula)

    @cached_property
    def symbols(self) -> Mapping[str, Symbol]:
        """The model's symbols, by name."""
        found = by_name([*(x for x in self._contents() if isinstance(x, Expr) and not x.is_Rational), *self._kept])
        return {name: symbol for name, symbol in found.items() if not isinstance(symbol, Index)}

    def subs(self, values: Mapping[Key, Formula] | None = None, /, **named: Formula) -> Self:
        """Return the model with values for some symbols, given by name."""
        return self._with(assignments({**(values or {}), **named}, self.symbols))

    def _with(self, values: Mapping[Symbol, Expr]) -> Self:
        put = putting(values)
        known = [(name, values[symbol]) for name, symbol in self.symbols.items() if symbol in values]
        unchecked = copy(self)
        object.__setattr__(unchecked, "_kept", ())
        object.__setattr__(unchecked, "_parameters", (*((n, put(v)) for n, v in self._parameters), *known))
        return unchecked._map(put)

    def _map(self, function: Callable[[Expr], Expr]) -> Self:
        for number, queue in enumerate(self.queues):
            with located(self._queues.label(number)):  # a better place than "queues, entry 1"
                queue._map(function)
        return super()._map(function)

    @property
    def _pieces(self) -> Iterator[Description]:
        return (item for item in self._contents() if isinstance(item, Description))

    @cached_property
    def _symbols(self) -> Symbols:
        requirements = (condition for piece in self._pieces for condition in piece._requirements())
        counts = (count for piece in self._pieces for count in piece._whole_numbers())
        return Symbols.of(self.symbols, dict(self._parameters), requirements, counts)

    def _steady_clauses(self) -> Iterator[Clause]:
        yield from ()

    @cached_property
    def _structure(self) -> Structure:
        raise NotImplementedError

    @property
    def _entries(self) -> tuple[Queue, ...]:
        """The queue that each entry of the structure has."""
        return tuple(self.queues)

    def _arrivals(self) -> tuple[tuple[Stream, ...], dict[int, Modulation], bool]:
        """Return the Poisson streams, the modulated ones, and whether any was given as modulated."""
        streams, modulations = [], {}
        for i, queue in enumerate(self._entries):
            if queue.arrival_rate is not None:
                streams.append(Stream(queue.arrival_rate, {i: S.One}))
            if queue.mmpp is not None and queue.mmpp._is_poisson:
                streams.append(Stream(queue.mmpp.rates[0], {i: S.One}))
            elif queue.mmpp is not None:
                modulations[i] = Modulation(queue.mmpp.generator, queue.mmpp.rates)
            if queue.batch_rate is not None:
                streams.append(Stream(queue.batch_rate, {i: queue.batch_size}))
        for batch in self.batches:
            sizes = {i: size for i, size in enumerate(batch.sizes or batch.means) if size != 0}
            streams.append(Stream(batch.rate, sizes, batch.factorial_moments))
        kept = tuple(stream for stream in streams if stream.sizes and not is_zero(stream.rate))
        return kept, modulations, any(queue.mmpp for queue in self.queues)


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"'{excerpt(model)}' is not a model. Build one with PollingSystem(...), or load(path).")


def structure_of(model: Model) -> Structure:
    """Return the model as the theory and the referees take it. It is made once."""
    return model._structure


def is_indexed(model: Model) -> bool:
    """Say whether the model has any number of unequal queues."""
    return isinstance(model._queues, IndexedQueues)


def sets_of(model: Model) -> dict[str, tuple[int, ...]]:
    return dict(model._sets)


def symbols_of(model: Model) -> Symbols:
    return model._symbols


def at_values(model: _Model, values: Mapping[Symbol, Expr]) -> _Model:
    """Return the model with values for some symbols. Those of other models are passed over."""
    return model._with(values)


def keeping(model: _Model, symbols: Iterable[Symbol]) -> _Model:
    """Return the model with further symbols, which only a result of it uses."""
    return replace(model, _kept=tuple(symbols))


def with_symbols(model: _Model, symbols: Iterable[Symbol]) -> _Model:
    """Return the model with these among its symbols."""
    new = [symbol for symbol in symbols if symbol not in model.symbols.values()]
    return keeping(model, (*model._kept, *new)) if new else model


def kept_in(model: Model) -> tuple[Symbol, ...]:
    return model._kept


def validity_of(model: Model, is_steady: bool, with_the_routing: bool = True) -> list[Clause]:
    """Return all that a valid model asks of its symbols; and a steady state, besides its inequalities."""
    pieces = (x for x in model._pieces if model.symbols and (with_the_routing or not isinstance(x, Routing)))
    found: list[Clause] = [
        *(condition for condition in model._symbols.assumptions if condition.relation != "=="),
        *definedness(item for item in model._contents() if isinstance(item, Expr)),
        *(clause for piece in pieces for clause in piece._clauses()),
        *(model._steady_clauses() if is_steady else ()),
    ]
    return [clause for clause in found if clause is not True]


def is_all_symbolic(model: Model) -> bool:
    """Say whether no rate, time or probability is a number. A count, a 0 and a certain move are structure."""
    for piece in model._pieces:
        values = list(piece._inner())
        while any(isinstance(value, tuple) for value in values):
            values = [x for value in values for x in (value if isinstance(value, tuple) else [value])]
        numbers = [x for x in values if isinstance(x, Expr) and x.is_number and x != 0]
        counts = [x for x in piece._whole_numbers() if x.is_number and x != 0]
        if len(numbers) > len(counts) and not (isinstance(piece, Routing) and set(numbers) == {1}):
            return False
    return True


def _repeated(queues: tuple[Queue, ...]) -> tuple[Queue, ...]:
    """Write out the queues that have a count."""
    counts = [int(queue.count) if queue.count.is_number else 1 for queue in queues]
    if sum(counts) > MAX_QUEUES:
        raise too_many_queues()
    written: list[Queue] = []
    for queue, count in zip(queues, counts, strict=True):
        written += [replace(queue, count=1)] * count if count > 1 else [queue]
    return tuple(written)
