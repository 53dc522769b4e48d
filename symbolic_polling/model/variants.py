"""Models that differ a little from a given one."""

from dataclasses import fields, replace

from sympy import Expr, Symbol

from symbolic_polling.algebra.field import is_zero
from symbolic_polling.algebra.trees import substitution, symbol_set, symbols_in
from symbolic_polling.model.arrivals import MMPP, Batch
from symbolic_polling.model.base import Model, structure_of
from symbolic_polling.model.pieces import Description
from symbolic_polling.model.queue import Queue
from symbolic_polling.model.times import Constant, Gamma, Moments, PhaseType, Time, takes_no_time
from symbolic_polling.reading.values import Given

_RATES = {Queue: ("arrival_rate", "batch_rate"), Batch: ("rate",), MMPP: ("rates",)}


def with_traffic(model: Model, trickle: Expr) -> Model:
    """Give each queue that has no customers a small rate; and if no service takes time, a short service."""
    structure = structure_of(model)
    fed = {queue for stream in structure.streams for queue in stream.sizes}
    has_work = not structure.services or not all(map(takes_no_time, structure.services))
    queues = [queue if has_work else replace(queue, service=trickle) for queue in model.queues]
    lone = {"arrival_rate": trickle, "mmpp": None}
    return replace(model, queues=[queue if i in fed else replace(queue, **lone) for i, queue in enumerate(queues)])


def with_distributions(piece: Given) -> Given:
    """Give each time that is known by two moments a distribution with those moments.

    A formula in the moments is a claim about every such distribution, so any one may refute it.
    """
    if isinstance(piece, tuple):
        return tuple(map(with_distributions, piece))
    if isinstance(piece, Time):
        return _fitted(*piece.values) if isinstance(piece, Moments) and len(piece.values) == 2 else piece
    if isinstance(piece, Description):
        keys = ("queues", "service", "routing", "switchover", "loaded_trip", "empty_trip")
        return replace(piece, **{key: with_distributions(getattr(piece, key)) for key in keys if hasattr(piece, key)})
    return piece


def _fitted(mean: Expr, second: Expr) -> Time:
    """Return two phases in a row where those can vary enough, so that the chain applies."""
    if second == mean**2:
        return Constant(mean)
    variation = second / mean**2 - 1
    if 2 * variation < 1:
        return Gamma(1 / variation, mean=mean)
    rate, onward = 2 / mean, 1 / (2 * variation)
    return PhaseType([1, 0], [[-rate, rate * onward], [0, -rate * onward]])


def scaling_symbols(model: Model) -> list[Symbol]:
    """Return the symbols that, all multiplied by x, multiply all arrival rates by x and change nothing else."""
    structure = structure_of(model)
    rates = [
        *(stream.rate for stream in structure.streams),
        *(x for own in structure.modulations.values() for x in own.rates),
    ]
    others = _without_rates(model)
    symbols = [symbol for symbol in symbols_in(rates) if symbol not in others]
    for chosen in (symbols, *([symbol] for symbol in symbols)):
        double = substitution({symbol: 2 * symbol for symbol in chosen})
        if chosen and all(is_zero(double(rate) - 2 * rate) for rate in rates):
            return chosen
    return []


def _without_rates(model: Model) -> set[Symbol]:
    """Return the symbols of all but the arrival rates."""
    values = [
        getattr(x, f.name)
        for x in model._pieces
        for f in fields(x)
        if f.name not in _RATES.get(type(x), ()) and f.compare
    ]
    while any(isinstance(value, tuple) for value in values):
        values = [x for value in values for x in (value if isinstance(value, tuple) else [value])]
    return symbol_set(value for value in values if isinstance(value, Expr))


def scales_the_load(model: Model) -> Symbol | None:
    """Return the model's only symbol, if all arrival rates are in proportion to it."""
    symbols = scaling_symbols(model) if len(model.symbols) == 1 else []
    return symbols[0] if symbols else None


def with_rates_scaled(model: Model, factor: Expr) -> Model:
    """Return the model with all arrival rates multiplied."""

    def scaled(queue: Queue) -> Queue:
        rates = {key: x * factor for key in _RATES[Queue] if (x := getattr(queue, key)) is not None}
        mmpp = queue.mmpp and replace(queue.mmpp, rates=[rate * factor for rate in queue.mmpp.rates])
        return replace(queue, mmpp=mmpp, **rates)

    batches = [replace(batch, rate=batch.rate * factor) for batch in model.batches]
    return replace(model, queues=list(map(scaled, model.queues)), batches=batches)
