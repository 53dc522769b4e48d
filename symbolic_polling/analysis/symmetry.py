"""Whether all queues of a model are alike, so that they have one mean wait."""

from collections import Counter
from collections.abc import Hashable, Iterable

from sympy import Expr

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.field import lowest_terms
from symbolic_polling.algebra.trees import substitution
from symbolic_polling.model.pieces import mapped
from symbolic_polling.model.structure import Cab, IndexedQueues, Move, Polling, Structure
from symbolic_polling.model.times import Erlang, Exponential, Gamma, Time, takes_no_time

_Batch = tuple[frozenset[tuple[int, Hashable]], Hashable]  # its size at each queue, and its joint moments
Links = list[dict[int, Hashable]]
"""For each queue, what ties it to each other queue."""


def is_symmetric(structure: Polling) -> bool:
    """Say whether some relabelling that leaves the model as it is takes queue 1 to any other queue."""
    count = len(structure.queues)
    if isinstance(structure.queues, IndexedQueues):
        return False
    if count == 1:
        return True
    if structure.has_types:
        return False
    spans_queues = any(len(stream.sizes) > 1 for stream in structure.streams) or structure.transfers
    if structure.route.repeats_a_queue or structure.modulations or (structure.rest and spans_queues):
        return False  # in the last case the place where an idle server rests matters
    view = _View(structure)
    stops, moves = structure.stops, structure.route.moves
    view.link(move._replace(origin=stops[move.origin], target=stops[move.target]) for move in moves)
    for (origin, target), share in structure.transfers.items():
        view.links[origin][target] = view.links[origin].get(target), view.plain(share)
    kinds = zip(structure.services, structure.disciplines, view.own_arrivals(), strict=True)
    if len({(view.time(service), mapped(discipline, view.plain), own) for service, discipline, own in kinds}) > 1:
        return False
    reached = {0}
    while len(reached) < count:
        relabelling = view.relabelling(min(set(range(count)) - reached))
        if relabelling is None:
            return False
        while fresh := {relabelling[queue] for queue in reached} - reached:
            reached |= fresh
    return True


def is_rotational(structure: Cab) -> bool:
    """Say whether turning the stations by one leaves a taxicab as it is."""
    view, count = _View(structure), len(structure.queues)
    view.link(structure.loaded.moves)
    view.link(structure.empty.moves, "empty")
    modulations = {structure.modulations.get(station) for station in range(count)}
    return len(modulations) == 1 and view.is_unchanged({i: (i + 1) % count for i in range(count)})


class _View:
    """The model in a form where equal things compare equal."""

    def __init__(self, structure: Structure) -> None:
        self._independent = substitution(structure.symbols.dependent)
        self._times: dict[Time, Hashable] = {}
        self.links: Links = [{} for _ in range(len(structure.queues))]
        self.streams = structure.streams
        self._own = self._arrivals({i: i for i in range(len(structure.queues))})

    def link(self, moves: Iterable[Move], kind: str = "") -> None:
        for origin, target, probability, time in moves:
            self.links[origin][target] = self.links[origin].get(target), kind, self.plain(probability), self.time(time)

    def own_arrivals(self) -> list[Hashable]:
        """Return what each queue sees of the streams."""
        own: list[Counter[Hashable]] = [Counter() for _ in self.links]
        for (sizes, _), rate in self._own.items():
            for queue, size in sizes:
                own[queue][size, rate] += 1
        return [frozenset(kinds.items()) for kinds in own]

    def plain(self, formula: Expr) -> Expr:
        return lowest_terms(self._independent(formula))

    def time(self, time: Time) -> Hashable:
        if time not in self._times:
            shape = 1 if isinstance(time, Exponential) else time.stages if isinstance(time, Erlang) else None
            shape = time.shape if isinstance(time, Gamma) else shape
            plain = mapped(time, self.plain) if shape is None else (shape, self.plain(time.moment(1)))
            self._times[time] = 0 if takes_no_time(time) else plain
        return self._times[time]

    def _arrivals(self, image: dict[int, int]) -> dict[_Batch, Expr]:
        """Return the total rate of each kind of batch, after a relabelling."""
        rates: Counter[_Batch] = Counter()
        for stream in self.streams:
            sizes = frozenset((image[queue], size) for queue, size in stream.sizes.items())
            pairs = stream.pairs and frozenset(
                (image[i], image[j], stream.pairs[i][j]) for i in stream.sizes for j in stream.sizes
            )
            rates[sizes, pairs] += stream.rate
        return {kind: self.plain(rate) for kind, rate in rates.items()}

    def relabelling(self, first: int) -> dict[int, int] | None:
        """Return a relabelling that takes queue 0 to `first` and changes nothing, if there is one.

        Queues are placed in the order that the links reach them, so on a cycle there is no choice.
        """
        order, parents = [0], {0: 0}
        for queue in order:
            for other in self.links[queue]:
                if other not in parents:
                    parents[other] = queue
                    order.append(other)
        image: dict[int, int] = {}
        choices = [[first]]
        while choices:
            spend()
            queue = order[len(choices) - 1]
            image.pop(queue, None)
            if not choices[-1]:
                choices.pop()
                continue
            image[queue] = choices[-1].pop()
            if not self._fits(queue, image):
                continue
            if len(image) == len(order):
                if self.is_unchanged(image):
                    return image
                continue
            following = order[len(image)]
            options = self.links[image[parents[following]]].keys() - set(image.values())
            turned = (following + first) % len(order)  # a rotation is the likeliest, so it is tried first
            choices.append(sorted(options, key=lambda option: option == turned))
        return None

    def _fits(self, queue: int, image: dict[int, int]) -> bool:
        mine, theirs = self.links[queue], self.links[image[queue]]
        return len(mine) == len(theirs) and all(
            theirs.get(image[other]) == link
            and self.links[other].get(queue) == self.links[image[other]].get(image[queue])
            for other, link in mine.items()
            if other in image
        )

    def is_unchanged(self, image: dict[int, int]) -> bool:
        return all(self._fits(queue, image) for queue in image) and self._arrivals(image) == self._own
