"""The transitions of the truncated chain, written from the rules of the model with array operations.

A customer or a batch that would pass a cap is turned away.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from symbolic_polling.algebra.trees import Array
from symbolic_polling.referees.chain.lattice import Caps, Lattice, ragged
from symbolic_polling.referees.chain.states import Block, blocks_of, tallies
from symbolic_polling.referees.plan import Plan, Source, Step

NONE = -1


class Transitions(NamedTuple):
    """Parallel arrays. `start` is the queue at which a transition ends a wait, or NONE."""

    origin: Array
    target: Array
    rate: Array
    start: Array


def outcomes(source: Source, caps: Caps) -> Iterator[tuple[float, dict[int, int]]]:
    """Yield the rate of each batch that a source can bring, as far as any can fit and matter."""
    if not source.more:
        yield source.rate, source.sizes
        return
    (queue,) = source.sizes
    largest = math.ceil(math.log(1e-18 * caps.rarest) / math.log(source.more))
    for size in range(1, min(caps.each[queue], largest) + 1):
        yield source.rate * (1 - source.more) * source.more ** (size - 1), {queue: size}


class Builder:
    """Collects the transitions. The phases of modulated arrivals are joined to the states last."""

    def __init__(self, plan: Plan, caps: Caps) -> None:
        self.plan, self.lattice = plan, Lattice(caps, plan.stages)
        self.blocks = blocks_of(plan, self.lattice)
        self.environments = math.prod(len(modulation.rates) for modulation in plan.modulations)
        self._found: list[Transitions] = []

    def by_state(self, values: Iterator[Array]) -> Array:
        """Join one array for each block into one for all states."""
        return np.repeat(np.concatenate(list(values)), self.environments)

    def build(self) -> Transitions:
        plan, blocks = self.plan, self.blocks
        for name, block in blocks.items():
            if block.width > 1:
                inner = block.phases.generator - np.diag(block.phases.generator.diagonal())
                self._add(block, block.rows, block, block.rows, inner)
            if name[0] == "move":
                poll = blocks["poll", name[1]]
                self._pass(block, block.rows, poll, poll.row(block.vector, block.counter))
        for stop in range(len(plan.stops)):
            if plan.loaded:
                self._pick_up(stop)
            else:
                self._poll(stop)
                for queue in plan.queues_at(stop):
                    self._complete_service(stop, queue)
                self._move_on(blocks["departure", stop], plan.steps[stop], blocks["departure", stop].rows)
        for source in plan.sources:
            for rate, batch in outcomes(source, self.lattice.caps):
                self._arrive(rate, batch)
        pieces = [self._in_environments(self._collected(), np.eye(self.environments)), *self._modulate()]
        return Transitions(*map(np.concatenate, zip(*pieces, strict=True)))

    def _add(
        self,
        origin: Block,
        rows: Array,
        target: Block,
        to: Array,
        phases: Array,
        weight: Array | float = 1.0,
        start: int = NONE,
    ) -> None:
        """Add transitions from `rows` of one block to rows `to` of another, at `weight` times `phases`."""
        for i, j in zip(*np.nonzero(phases), strict=True):
            rates = np.full(len(rows), weight * phases[i, j])
            states = origin.first + rows * origin.width + i, target.first + to * target.width + j
            found = Transitions(*states, rates, np.full(len(rows), start, dtype=np.int32))
            self._found.append(found if rates.all() else Transitions(*(column[rates > 0] for column in found)))

    def _pass(
        self, origin: Block, rows: Array, target: Block, to: Array, weight: Array | float = 1.0, start: int = NONE
    ) -> None:
        """Add the transitions by which one activity ends and the next begins."""
        self._add(origin, rows, target, to, np.outer(origin.phases.exits, target.phases.initial), weight, start)

    def _collected(self) -> Transitions:
        found, self._found = self._found, []
        return Transitions(*map(np.concatenate, zip(*found, strict=True)))

    def _move_on(
        self, origin: Block, steps: list[Step], rows: Array, vectors: Array | None = None, start: int = NONE
    ) -> None:
        vectors = origin.vector[rows] if vectors is None else vectors
        for step in steps:
            move = self.blocks["move", step.target, step.duration]
            early = self.plan.visits and self.plan.visits[move.queue].early_gate
            gate = self.lattice.points[vectors, move.queue] if early else 0
            self._pass(origin, rows, move, move.row(vectors, gate), step.probability, start)

    def _pick_up(self, stop: int) -> None:
        poll, one_less = self.blocks["poll", stop], self.lattice.shifted({stop: -1})
        found = one_less >= 0
        self._move_on(poll, self.plan.loaded[stop], poll.rows[found], one_less[found], start=stop)
        self._move_on(poll, self.plan.steps[stop], poll.rows[~found])

    def _poll(self, stop: int) -> None:
        poll, depart = self.blocks["poll", stop], self.blocks["departure", stop]
        serve, visit, rows = self.blocks["serve", stop, poll.queue], self.plan.visits[poll.queue], poll.rows
        gated = self.lattice.after_gates(self.plan.gates[stop])[poll.vector] if self.plan.gates[stop] else poll.vector
        if self.plan.rests and stop == 0:
            self._pass(poll, rows[:1], self.blocks["rest", 0], rows[:1])
            rows = rows[1:]
        if self.plan.chooses_at(stop):
            self._choose(stop, poll, rows, gated[rows])
            return
        lengths = self.lattice.points[poll.vector[rows], poll.queue].astype(np.int64)
        admitted, weight = poll.counter[rows] if visit.early_gate else lengths, np.ones(len(rows))
        if visit.admit < 1:
            owners, chosen = ragged(admitted + 1)
            weight = _binomial(chosen, admitted[owners], visit.admit)
            rows, lengths, admitted = rows[owners], lengths[owners], chosen
        admitted = np.minimum(admitted, visit.admit_at_most)
        gate = lengths - admitted if visit.newcomers else admitted - 1
        some, vectors = admitted > 0, gated[rows]
        to = serve.row(vectors[some], gate[some] * tallies(visit))
        self._pass(poll, rows[some], serve, to, weight[some], start=poll.queue)
        self._pass(poll, rows[~some], depart, depart.row(vectors[~some]), weight[~some])

    def _choose(self, stop: int, origin: Block, rows: Array, vectors: Array, weight: float = 1.0) -> None:
        """Serve the first queue of the station that has anyone to serve, or else depart."""
        for queue in self.plan.queues_at(stop):
            serve, some = self.blocks["serve", stop, queue], self.lattice.admitted(queue)[vectors] > 0
            self._pass(origin, rows[some], serve, serve.row(vectors[some]), weight, start=queue)
            rows, vectors = rows[~some], vectors[~some]
        depart = self.blocks["departure", stop]
        self._pass(origin, rows, depart, depart.row(vectors), weight)

    def _complete_service(self, stop: int, queue: int) -> None:
        serve, depart = self.blocks["serve", stop, queue], self.blocks["departure", stop]
        visit, onward = self.plan.visits[queue], self.plan.transfers[queue]
        gate, tally = np.divmod(serve.counter, tallies(visit))
        gate = gate if visit.newcomers else gate - 1
        tally = tally + (tallies(visit) > 1)
        gone = self.lattice.shifted({queue: -1})[serve.vector]
        for joined, share in [(NONE, self.plan.departures[queue]), *onward.items()]:
            after = gone if joined == NONE else self.lattice.shifted({joined: 1})[gone]
            after = np.where(after < 0, gone, after)
            if self.plan.chooses_at(stop):
                self._choose(stop, serve, serve.rows, after, share)
                continue
            stays = gate < self.lattice.points[after, queue] if visit.newcomers else gate >= 0
            stays &= (tally < tallies(visit)) & (visit.serve_at_most > 1)
            to = serve.row(after[stays], (gate * tallies(visit) + tally)[stays])
            self._pass(serve, serve.rows[stays], serve, to, share * (1 - visit.leave), start=queue)
            self._pass(serve, serve.rows, depart, depart.row(after), share * np.where(stays, visit.leave, 1.0))

    def _arrive(self, rate: float, batch: dict[int, int]) -> None:
        shifted = self.lattice.shifted(batch)
        for name, block in (item for item in self.blocks.items() if item[1].phases.timed.any()):
            after = shifted[block.vector]
            fits = after >= 0
            target = self.blocks["poll", 0] if name[0] == "rest" else block
            to = target.row(after[fits], block.counter[fits])
            self._add(block, block.rows[fits], target, to, np.diag(block.phases.timed), rate)

    def _modulate(self) -> Iterator[Transitions]:
        before = 1
        for modulation in self.plan.modulations:
            after = self.environments // (before * len(modulation.rates))
            switches = modulation.generator - np.diag(modulation.generator.diagonal())
            self._arrive(1.0, {modulation.queue: 1})
            arrivals = self._collected()
            for block in self.blocks.values():
                self._add(block, block.rows, block, block.rows, np.diag(block.phases.timed))
            for found, matrix in ((arrivals, np.diag(modulation.rates)), (self._collected(), switches)):
                yield self._in_environments(found, np.kron(np.eye(before), np.kron(matrix, np.eye(after))))
            before *= len(modulation.rates)

    def _in_environments(self, found: Transitions, matrix: Array) -> Transitions:
        """Return the Kronecker product of the transitions and a matrix on the environments."""
        i, j = np.nonzero(matrix)
        return Transitions(
            np.add.outer(found.origin * self.environments, i).ravel().astype(np.int32),
            np.add.outer(found.target * self.environments, j).ravel().astype(np.int32),
            np.outer(found.rate, matrix[i, j]).ravel(),
            np.repeat(found.start, len(i)),
        )


def _binomial(chosen: Array, among: Array, chance: float) -> Array:
    ways = gammaln(among + 1) - gammaln(chosen + 1) - gammaln(among - chosen + 1)
    return np.exp(ways + xlogy(chosen, chance) + xlog1py(among - chosen, -chance))
