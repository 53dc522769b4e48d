"""A model in floating point, in the one form that both referees play out."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from sympy import Expr

from symbolic_polling.algebra.trees import Array
from symbolic_polling.chains.structure import closed_classes
from symbolic_polling.errors import NoResultError
from symbolic_polling.model import streams
from symbolic_polling.model.arrivals import Geometric
from symbolic_polling.model.disciplines import Rule
from symbolic_polling.model.streams import Stream
from symbolic_polling.model.structure import Cab, Polling, Route, Structure
from symbolic_polling.model.times import Moments, Time
from symbolic_polling.referees.absorbing import gathered

UNLIMITED = 2**62


class Duration(NamedTuple):
    """A time, and where the model has it."""

    time: Time
    place: str


class Step(NamedTuple):
    """A move out of a stop."""

    target: int
    probability: float
    duration: int  # in Plan.durations


class Visit(NamedTuple):
    """A discipline's rule, in numbers."""

    admit: float
    admit_at_most: int
    early_gate: bool
    newcomers: bool
    serve_at_most: int
    leave: float

    @classmethod
    def of(cls, rule: Rule) -> "Visit":
        admit_at_most, serve_at_most = (
            int(min(n or UNLIMITED, UNLIMITED)) for n in (rule.admit_at_most, rule.serve_at_most)
        )
        return cls(float(rule.admit), admit_at_most, rule.early_gate, rule.newcomers, serve_at_most, float(rule.leave))


class Source(NamedTuple):
    """A Poisson stream of batches. If `more` is positive, each customer brings another with that chance."""

    rate: float
    sizes: dict[int, int]
    more: float = 0.0


class Modulation(NamedTuple):
    queue: int
    generator: Array
    rates: Array
    shares: Array  # of the time, in each phase

    @classmethod
    def of(cls, queue: int, process: streams.Modulation) -> "Modulation":
        return cls(queue, *(np.array(x, dtype=float) for x in (process.generator, process.rates, process.shares)))


class Estimate(NamedTuple):
    value: Array
    error: Array
    method: str
    remark: str = ""


@dataclass(frozen=True)
class Plan:
    """A taxicab has `loaded` steps, and no `services`; its `steps` are the empty ones."""

    labels: list[str]
    stops: tuple[int, ...]
    steps: list[list[Step]]
    loaded: list[list[Step]]
    services: list[int]
    visits: list[Visit]
    transfers: list[dict[int, float]]
    departures: list[float]  # the chance of no transfer
    sources: list[Source]
    modulations: list[Modulation]
    durations: list[Duration]
    rests: bool  # no move takes time, so the server stops before stop 0 while the system is empty
    stations: tuple[tuple[int, ...], ...]  # their queues, by priority; `stops` has the first of those
    stages: tuple[int, ...]  # how often a customer must pass a gate and wait behind it; often not at all
    gates: list[list[int]]  # for each stop, the queues with stages whose gates close at its poll

    @property
    def size(self) -> int:
        return len(self.labels)

    @cached_property
    def firsts(self) -> list[int]:
        """The first queue of each station."""
        return [station[0] for station in self.stations]

    @cached_property
    def station_of(self) -> Array:
        own = {queue: number for number, station in enumerate(self.stations) for queue in station}
        return np.array([own[queue] for queue in range(self.size)])

    def queues_at(self, stop: int) -> tuple[int, ...]:
        return self.stations[self.station_of[self.stops[stop]]]

    def chooses_at(self, stop: int) -> bool:
        """Say whether each service there goes to the first queue with anyone to serve: anyone at all if newcomers are
        served, and otherwise anyone who has passed the last gate."""
        return len(self.queues_at(stop)) > 1 or self.stages[self.stops[stop]] > 0

    def by_station(self, by_queue: Array) -> Array:
        return np.bincount(self.station_of, by_queue)

    @cached_property
    def arrival_rates(self) -> Array:
        rates = np.zeros(self.size)
        for source in self.sources:
            for queue, size in source.sizes.items():
                rates[queue] += source.rate * size / (1 - source.more)
        for modulation in self.modulations:
            rates[modulation.queue] += modulation.shares @ modulation.rates
        return rates

    @cached_property
    def means(self) -> Array:
        """The mean of each duration."""
        return np.array([float(duration.time.moment(1)) for duration in self.durations])

    @cached_property
    def service_means(self) -> Array:
        return self.means[self.services]

    @cached_property
    def route_services(self) -> Array:
        """[i, j]: the mean number of services that a customer who joins queue i gets at queue j."""
        onward = np.array([[shares.get(j, 0.0) for j in range(self.size)] for shares in self.transfers])
        return gathered(onward, np.array(self.departures), np.eye(self.size))

    @cached_property
    def route_work(self) -> Array:
        """The mean service that a customer who joins each queue has still to get, there and later."""
        return self.route_services @ self.service_means if any(self.transfers) else self.service_means

    @cached_property
    def joining_rates(self) -> Array:
        """The rate at which customers join each queue, from outside or from another."""
        return self.arrival_rates @ self.route_services if any(self.transfers) else self.arrival_rates

    @cached_property
    def idle_rounds(self) -> list[set[int]]:
        """The sets of stops among which the server stays while the system is empty."""
        steps = [(stop, step.target) for stop, listed in enumerate(self.steps) for step in listed]
        return closed_classes(len(self.stops), steps)

    @cached_property
    def is_fed(self) -> Array:
        """Whether any customer ever joins each queue."""
        fed = self.arrival_rates > 0
        while fresh := [j for i in np.flatnonzero(fed) for j in self.transfers[i] if not fed[j]]:
            fed[fresh] = True
        return fed

    def require_steady_idling(self) -> None:
        """Raise if an empty cab stops the clock, or if all depends on where it starts."""
        if self.rests:
            return
        for stops in self.idle_rounds:
            if not any(self.means[step.duration] for stop in stops for step in self.steps[stop]):
                place = self.labels[self.stops[min(stops)]]
                raise NoResultError(f"from {place} the server would move without end in no time. Give a move a time.")
        if len(self.idle_rounds) > 1 and not all(self.is_fed[list(stops)].any() for stops in self.idle_rounds):
            raise NoResultError(
                "the cab can be caught among stations where nobody arrives, so the steady state depends on its "
                "start. Give those stations a rate, or an empty move to the others."
            )

    def require_services(self) -> None:
        if self.loaded:
            raise NoResultError("a taxicab has trips, and no visits or service times.")

    def require_customers(self) -> None:
        if not self.is_fed.all():
            empty = self.labels[int(np.argmin(self.is_fed))]
            raise NoResultError(f"no customer joins {empty}, so it has no wait to measure. Give it a small rate.")


def plan_of(structure: Structure) -> Plan:
    """Return the plan of a structure that has no symbols."""
    structure.symbols.require_values()
    labels, stops = (
        [structure.queues.label(i) for i in range(len(structure.queues))],
        tuple(structure.stations[x][0] for x in structure.stops),
    )
    durations: dict[Time, tuple[int, str]] = {}

    def duration(time: Time, place: str) -> int:
        return durations.setdefault(time, (len(durations), place))[0]

    def steps(route: Route, word: str) -> list[list[Step]]:
        by_stop: list[list[Step]] = [[] for _ in stops]
        for origin, target, probability, time in route.moves:
            place = f"{word} from {labels[stops[origin]]}"
            by_stop[origin].append(Step(target, float(probability), duration(time, place)))
        return by_stop

    services = [duration(time, f"the service at {labels[i]}") for i, time in enumerate(structure.services)]
    if isinstance(structure, Cab):
        usual, loaded = steps(structure.empty, "the empty trip"), steps(structure.loaded, "the loaded trip")
        visits, rests, stages, gates = [], False, (0,) * len(labels), dict[int, tuple[int, ...]]()
    else:
        assert isinstance(structure, Polling)
        usual, loaded = steps(structure.route, "the switchover"), []
        visits, rests = [Visit.of(discipline.rule) for discipline in structure.disciplines], bool(structure.rest)
        stages, gates = structure.stages, structure.gates
    return Plan(
        labels=labels,
        stops=stops,
        steps=usual,
        loaded=loaded,
        services=services,
        visits=visits,
        transfers=[{target: float(share) for target, share in row.items()} for row in structure.onward],
        departures=[float(1 - sum(row.values())) for row in structure.onward],
        sources=[_source(stream, labels) for stream in structure.streams],
        modulations=[Modulation.of(queue, process) for queue, process in structure.modulations.items()],
        durations=[Duration(time, place) for time, (_, place) in durations.items()],
        rests=rests,
        stations=structure.stations,
        stages=stages,
        gates=[[queue for queue, own in gates.items() if stop in own] for stop in range(len(stops))],
    )


def _source(stream: Stream, labels: list[str]) -> Source:
    queue, size = next(iter(stream.sizes.items()))
    if stream.pairs is not None or isinstance(size, Moments):
        raise NoResultError(
            f"the batches at {labels[queue]} are known only by their moments, which do not say what to draw. "
            "Give their sizes."
        )
    if isinstance(size, Geometric):
        return Source(float(stream.rate), {queue: 1}, float(1 - 1 / size.mean))
    sizes: dict[int, Expr] = stream.sizes
    return Source(float(stream.rate), {queue: int(size) for queue, size in sizes.items()})
