"""Queues that are visited together."""

from collections.abc import Sequence

from symbolic_polling.errors import InputError, excerpt, located
from symbolic_polling.model.disciplines import Discipline, Exhaustive, Gated
from symbolic_polling.model.queue import Queue


def stations_of(queues: Sequence[Queue]) -> tuple[tuple[int, ...], ...]:
    """Return the queues of each station, in the order of first mention."""
    stations: dict[object, list[int]] = {}
    for number, queue in enumerate(queues):
        stations.setdefault(number if queue.station is None else queue.station, []).append(number)
    return tuple(map(tuple, stations.values()))


def discipline_of(station: Sequence[Queue]) -> Discipline:
    """Return the one discipline of a station, in its plainest form. A queue that names none has that of the others."""
    named = list(dict.fromkeys(queue.discipline.simplest() for queue in station if queue.discipline))
    discipline: Discipline = named[0] if named else _DEFAULT
    if len(station) > 1:
        with located(f"station {excerpt(station[0].station)}"):
            if len(named) > 1:
                raise InputError(f"its queues are {named[0]} and {named[1]}. Give them one discipline.")
            if not (isinstance(discipline, Exhaustive | Gated) or discipline.rule.stages):
                raise InputError(
                    f"{discipline} service does not say how a visit is shared among priorities. "
                    "Use exhaustive, gated, globally-gated or multi-stage-gated."
                )
    return discipline


_DEFAULT = Exhaustive()
