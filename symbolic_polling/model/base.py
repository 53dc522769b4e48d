"""What a polling system and a taxicab share: queues, arrivals, symbols, and the values they may take."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import field, replace
from functools import cached_property
from typing import Any, Self

from sympy import Expr, S, Symbol

from symbolic_polling.algebra.clauses import Clause, definedness
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.field import is_zero
from symbolic_polling.algebra.trees import substitution
from symbolic_polling.chains.structure import cut_off
from symbolic_polling.errors import InputError, excerpt, listing, located
from symbolic_polling.model.arrivals import Batch, Stream
from symbolic_polling.model.pieces import Description, Reader, as_text, check, described, given, match_size
from symbolic_polling.model.probabilities import dependent_symbols
from symbolic_polling.model.queue import MAX_QUEUES, Queue, too_many_queues
from symbolic_polling.model.routing import Move, Routing
from symbolic_polling.reading.formulas import Names
from symbolic_polling.reading.values import Formula, as_list, assignments, by_name


def instances_of(kind: type) -> Reader:
    def read(value: Any, names: Names) -> tuple[Any, ...]:
        items = [value] if isinstance(value, kind) else as_list(value)
        for item in items:
            if not isinstance(item, kind):
                raise InputError(f"'{excerpt(item)}' is not a {kind.__name__}. Write {kind.__name__}(...).")
        return tuple(items)

    return read


@described
class Model(Description):
    """A single server and its queues."""

    queues: Any = given(instances_of(Queue))
    batches: Any = given(instances_of(Batch), default=(), kw_only=True)
    title: str | None = given(as_text, default=None, kw_only=True)
    _parameters: tuple[tuple[str, Expr], ...] = field(default=(), kw_only=True, repr=False, compare=False)

    # Symbols that values have taken out of the model, and not out of a result: a in the slope at x = 0 of a rate x*a.
    _kept: tuple[Symbol, ...] = field(default=(), kw_only=True, repr=False, compare=False)

    def _validate(self) -> None:
        if not self.queues:
            raise InputError("the model has no queue. Add one.")
        object.__setattr__(self, "queues", _repeated(self.queues))
        if self._count_is_symbolic and (len(self.queues) > 1 or self.batches or self.queues[0].next):
            raise InputError(
                "a symbolic count needs a single queue, with no [[batch]] and no next. Give count a number."
            )
        for number, batch in enumerate(self.batches, 1):
            key = "sizes" if batch.sizes else "means"
            match_size(f"batch {number}, {key}", batch.sizes or batch.means, len(self.queues), "queue")
        self._validate_server()
        independent = substitution(self._dependent)
        for condition in self._assumptions if self._dependent else ():
            with located("once every row sums to 1"):
                check(condition.map(independent))

    def _validate_server(self) -> None:
        raise NotImplementedError

    def _label(self, queue: int) -> str:
        name = self.queues[queue].name
        return f"queue {queue + 1}" + (f" ({excerpt(name, 30)})" if name else "")

    def _require_connected(self, moves: tuple[Move, ...]) -> None:
        if gap := cut_off(len(self.queues), (move[:2] for move in moves)):
            raise InputError(
                f"the chain is reducible: from {self._label(gap[0])} the server never reaches "
                f"{listing(map(self._label, gap[1]), 8)}. Give a move there a positive probability."
            )

    @cached_property
    def _count_is_symbolic(self) -> bool:
        return any(not queue.count.is_number for queue in self.queues)

    @cached_property
    def symbols(self) -> Mapping[str, Symbol]:
        """The model's symbols, by name."""
        return by_name([*(x for x in self._contents() if isinstance(x, Expr) and not x.is_Rational), *self._kept])

    @property
    def _is_all_symbolic(self) -> bool:
        """Whether no rate, time or probability is a number. A count, a 0 and a certain move are structure."""
        for piece in (item for item in self._contents() if isinstance(item, Description)):
            values = list(piece._inner())
            while any(isinstance(value, tuple) for value in values):
                values = [x for value in values for x in (value if isinstance(value, tuple) else [value])]
            numbers = [x for x in values if isinstance(x, Expr) and x.is_number and x != 0]
            counts = [x for x in piece._whole_numbers() if x.is_number and x != 0]
            if len(numbers) > len(counts) and not (isinstance(piece, Routing) and set(numbers) == {1}):
                return False
        return True

    def subs(self, values: Mapping[Any, Formula] | None = None, /, **named: Formula) -> Self:
        """Return the model with values for some symbols, given by name."""
        return self._with(assignments({**(values or {}), **named}, self.symbols))

    def _with(self, values: Mapping[Symbol, Expr]) -> Self:
        put = substitution(values)
        known = [(name, values[symbol]) for name, symbol in self.symbols.items() if symbol in values]
        model = (replace(self, _kept=()) if self._kept else self)._map(put)
        object.__setattr__(model, "_parameters", (*((n, put(v)) for n, v in self._parameters), *known))
        return model

    def _map(self, function: Callable[[Expr], Expr]) -> Self:
        for number, queue in enumerate(self.queues):
            with located(self._label(number)):  # a better place than "queues, entry 1"
                queue._map(function)
        return super()._map(function)

    @cached_property
    def _assumptions(self) -> tuple[Condition, ...]:
        """What the symbols must satisfy for the model to be valid."""
        if not self.symbols:
            return ()
        pieces = (item for item in self._contents() if isinstance(item, Description))
        conditions = [condition for piece in pieces for condition in piece._requirements()]
        conditions += [condition for symbol in self.symbols.values() for condition in _declared(symbol)]
        distinct = {(c.left, c.relation, c.right): c for c in conditions if c.margin.free_symbols}
        return tuple(distinct.values())

    def _validity(self, is_steady: bool) -> list[Clause]:
        """Return all that a valid model asks of its symbols; and a steady state, besides its inequalities."""
        contents = list(self._contents())
        clauses = (clause for piece in contents if isinstance(piece, Description) for clause in piece._clauses())
        found: list[Clause] = [
            *(condition for condition in self._assumptions if condition.relation != "=="),
            *definedness(item for item in contents if isinstance(item, Expr)),
            *(clauses if self.symbols else ()),
            *(self._steady_clauses() if is_steady else ()),
        ]
        return [clause for clause in found if clause is not True]

    def _steady_clauses(self) -> Iterator[Clause]:
        yield from ()

    @cached_property
    def _dependent(self) -> dict[Symbol, Expr]:
        """The symbols that follow from the others, because probabilities sum to 1."""
        return dependent_symbols(c for c in self._assumptions if c.relation == "==")

    @cached_property
    def _nonnegative(self) -> frozenset[Symbol]:
        """The symbols that no valid model makes negative."""
        bounded = (c.left for c in self._assumptions if ">" in c.relation and c.right.is_nonnegative)
        scaled = (left.as_coeff_Mul() for left in bounded)
        bases = (rest.base if rest.is_Pow and rest.exp == -1 else rest for factor, rest in scaled if factor > 0)
        return frozenset(base for base in bases if base.is_Symbol)

    def _keeps_positive(self, formula: Expr) -> bool:
        """Say whether it is evident that no valid model makes the formula 0 or less."""
        bounds = (c for c in self._assumptions if c.left.is_Symbol and ">" in c.relation and c.right.is_nonnegative)
        raised = substitution({c.left: c.left + 1 for c in bounds if c.relation == ">" or c.right.is_positive})
        return bool(
            Condition(formula, ">=", 0).holds(self._nonnegative)
            and Condition(raised(formula), ">", 0).holds(self._nonnegative)
        )

    @cached_property
    def _integers(self) -> tuple[Expr, ...]:
        """The formulas that must come out as whole numbers."""
        pieces = (item for item in self._contents() if isinstance(item, Description))
        counts = [count for piece in pieces for count in piece._whole_numbers() if not count.is_number]
        return tuple(dict.fromkeys([*counts, *(s for s in self.symbols.values() if s.is_integer)]))

    @cached_property
    def _streams(self) -> tuple[Stream, ...]:
        """All Poisson streams. A modulated process whose rates are equal is one too."""
        streams = []
        for i, queue in enumerate(self.queues):
            if queue.arrival_rate is not None:
                streams.append(Stream(queue.arrival_rate, {i: S.One}))
            if queue.mmpp is not None and queue.mmpp._is_poisson:
                streams.append(Stream(queue.mmpp.rates[0], {i: S.One}))
            if queue.batch_rate is not None:
                streams.append(Stream(queue.batch_rate, {i: queue.batch_size}))
        for batch in self.batches:
            sizes = {i: size for i, size in enumerate(batch.sizes or batch.means) if size != 0}
            streams.append(Stream(batch.rate, sizes, batch.factorial_moments))
        return tuple(stream for stream in streams if stream.sizes and not is_zero(stream.rate))

    @cached_property
    def _modulated(self) -> list[int]:
        """The queues whose arrival rate really varies."""
        return [i for i, queue in enumerate(self.queues) if queue.mmpp and not queue.mmpp._is_poisson]


def _repeated(queues: tuple[Queue, ...]) -> tuple[Queue, ...]:
    """Write out the queues that have a count."""
    counts = [int(queue.count) if queue.count.is_number else 1 for queue in queues]
    if sum(counts) > MAX_QUEUES:
        raise too_many_queues()
    written: list[Queue] = []
    for queue, count in zip(queues, counts, strict=True):
        written += [replace(queue, count=1)] * count if count > 1 else [queue]
    return tuple(written)


def _declared(symbol: Symbol) -> Iterator[Condition]:
    """Yield the sign that the user's own symbol declares."""
    if symbol.is_nonnegative:
        yield Condition(symbol, ">" if symbol.is_positive else ">=", 0, symbol.name)
    elif symbol.is_nonpositive:
        yield Condition(symbol, "<" if symbol.is_negative else "<=", 0, symbol.name)
