"""Models that differ a little from a given one."""

from dataclasses import replace

from sympy import Expr

from symbolic_polling.model.base import Model, structure_of
from symbolic_polling.model.pieces import Description
from symbolic_polling.model.times import Constant, Gamma, Moments, PhaseType, Time, takes_no_time
from symbolic_polling.reading.values import Given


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
