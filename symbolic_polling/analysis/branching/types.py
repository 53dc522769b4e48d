"""The types of customer in the branching process: one for each queue, and one more for each stage behind its gate.

Newcomers join the first type of their queue. When a gate closes, its queue's customers each move on to the next type,
and a visit serves the last. A generating function has an argument for each type.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeVar

from symbolic_polling.model.structure import Polling

_Value = TypeVar("_Value")


class Types:
    """Type k is the first of queue k. The others come after all of those."""

    def __init__(self, structure: Polling) -> None:
        structure.require_no_moves_among_types()
        self._structure, self.count = structure, len(structure.queues)
        self.of_queue = [[queue] for queue in range(self.count)]
        for queue, stages in enumerate(structure.stages):
            self.of_queue[queue] += range(self.count, self.count + stages)
            self.count += stages

    def served(self, queue: int) -> int:
        return self.of_queue[queue][-1]

    def spread(self, by_queue: Sequence[_Value]) -> list[_Value]:
        """Return the arguments that count the customers of each queue, wherever they stand."""
        return [*by_queue, *(by_queue[queue] for queue, own in enumerate(self.of_queue) for _ in own[1:])]

    def before_gates(self, stop: int, arguments: Sequence[_Value]) -> list[_Value]:
        """Return the arguments at a poll that count what these count once the gates there have closed."""
        earlier = list(arguments)
        for queue in (queue for queue, gates in self._structure.gates.items() if stop in gates):
            for own, following in zip(self.of_queue[queue], self.of_queue[queue][1:], strict=False):
                earlier[own] = arguments[following]
        return earlier


Event = Literal["poll", "departure"]


class Spell(NamedTuple):
    """A time at a station, from one event to the next of another kind or the same.

    A *clock* measures it: one more type, whose customers come at rate 1, need no service, and leave at the `start`.
    """

    name: str
    start: Event
    end: Event


CYCLE, VISIT, INTERVISIT = Spell("C", "poll", "poll"), Spell("V", "poll", "departure"), Spell("I", "departure", "poll")
