"""The Taylor expansion of the functional equations to any order, for any types of customer, in fast arithmetic.

It solves the equations of `equations.py` in the variables u = lambda (1 - z), where an arrival process is a sum of
variables, and a visit is described by loads. In a network, u is 1 - z.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from symbolic_polling.algebra.arithmetic import Arithmetic
from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.jets import Jet, Jets, combined, of_degree
from symbolic_polling.algebra.linear import identity, solve, zeros
from symbolic_polling.algebra.series import Index, indices, multiplicity
from symbolic_polling.algebra.trees import Array, Scalar
from symbolic_polling.analysis.branching.equations import require_branching
from symbolic_polling.analysis.branching.types import Event, Spell, Types
from symbolic_polling.analysis.tour.markov import Tour

_Substitution = Callable[[Jet], Jet]


class Expansion:
    """With a `spell`, each station has a clock for it. The clocks are the variables after the types."""

    def __init__(self, tour: Tour, order: int, spell: Spell | None = None) -> None:
        self.structure, self.order, self._spell = tour.structure, order, spell
        tour.traffic.require_poisson()
        require_branching(self.structure)
        self.types = Types(self.structure)
        self._size = self.types.count + len(self.structure.stations) * bool(spell)
        self._take_coefficients(tour)
        self.jets = Jets(order, self._one, self._has_one_clock)

    def _take_coefficients(self, tour: Tour) -> None:
        """The moments of the highest order enter linearly."""
        traffic, sheet, orders = tour.traffic, tour.sheet, range(1, self.order + 1)
        ones = sheet.take([1] * traffic.size)
        units, rates = (ones, traffic.arrival_rates) if traffic.is_network else (traffic.arrival_rates, ones)
        services = [traffic.service if traffic.is_network else traffic.loads]
        services += [units * traffic.service_moment(n) for n in orders[1:]]
        moves, batches = [tour.move_moment(n) for n in orders], [self._batch_terms(tour, units, n) for n in orders[1:]]
        admit = sheet.take([discipline.rule.admit for discipline in self.structure.disciplines])
        onward = traffic.transfers if traffic.is_network else ones[:0]
        by_order = [
            [service, move, np.array([*batch.values()], dtype=ones.dtype)]
            for service, move, batch in zip(services, moves, [{}, *batches], strict=True)
        ]
        sources = by_order.pop() if self.order > 1 else []
        fixed = [rates, admit, onward, tour.moves[2], tour.unnamed_stationary]
        self.arithmetic = Arithmetic(sheet, [*fixed, *(array for arrays in by_order for array in arrays)], sources)
        take = self.arithmetic.take
        self._one, self._admit, self._onward = take(ones)[0], take(admit), take(onward)
        self._chances, self.masses = take(tour.moves[2]), take(tour.unnamed_stationary)
        self._services, self._moves = (
            [take(x) * (-1) ** n / math.factorial(n) for n, x in enumerate(moments, 1)] for moments in (services, moves)
        )
        self._arrivals: Jet = {(queue,): rate for queue, rate in enumerate(take(rates))}
        self._arrivals |= {index: take(x) for batch in batches for index, x in batch.items()}
        self._arrivals |= {(clock,): self._one for clock in range(self.types.count, self._size)}

    def _batch_terms(self, tour: Tour, units: Array, order: int) -> dict[Index, Scalar]:
        """Return the terms of one order in the sum over the streams of rate (1 - E[z^K])."""
        terms: dict[Index, Scalar] = {}
        for stream in (stream for stream in self.structure.streams if not stream.is_single):
            for places in indices(len(stream.sizes), order):
                index = tuple(sorted(stream.sizes)[place] for place in places)
                moment = tour.sheet.take(stream.rate * stream.factorial_moment(*index) / multiplicity(index))
                terms[index] = terms.get(index, 0) - (-1) ** order * moment / np.prod(units[list(index)])
        return terms

    def _has_one_clock(self, index: Index) -> bool:
        return all(variable < self.types.count or variable == index[-1] for variable in index)

    def arrivals(self, values: Sequence[Jet]) -> Jet:
        """In a time t, the generating function of the arrivals is exp(-t times this)."""
        return self.jets.substitution(values)(self._arrivals)

    def brought(self, queue: int, values: Sequence[Jet]) -> Jet:
        """Return the value of u for those who join the queues through one service."""
        own = self.jets.series([0, *(-x[queue] for x in self._services)], self.arrivals(values))
        if not len(self._onward):
            return own
        moved = combined(zip(self._onward[queue], values, strict=False))
        return combined([(1, own), (1, moved), (-1, self.jets.product(own, moved))])

    def served(self, queues: Sequence[int], values: Sequence[Jet]) -> list[Jet]:
        """Return the arguments before some queues of a station are served that count what these count after it."""
        earlier = list(values)
        for queue, family in zip(queues, self._families(queues, values), strict=True):
            own, admit = self.types.served(queue), self._admit[queue]
            earlier[own] = combined([(1 - admit, values[own]), (admit, family)])
        return earlier

    def _families(self, queues: Sequence[int], values: Sequence[Jet]) -> list[Jet]:
        """With newcomers, the families are a fixed point. Each step of Newton's method makes one more order right."""
        if not (queues and self.structure.disciplines[queues[0]].rule.newcomers):
            return [self.brought(queue, values) for queue in queues]
        alone = [[self.jets.variable(0) if variable == j else {} for variable in range(self._size)] for j in queues]
        slopes = np.array([[self.brought(k, own).get((0,), 0 * self._one) for own in alone] for k in queues])
        inverse, families = (
            solve(identity(slopes) - slopes, identity(slopes)),
            dict.fromkeys(queues, dict[Index, Scalar]()),
        )
        for _ in range(self.order):
            trial = [families.get(variable, value) for variable, value in enumerate(values)]
            excess = [combined([(1, self.brought(k, trial)), (-1, families[k])]) for k in queues]
            families = {
                k: combined([(1, families[k]), *zip(row, excess, strict=True)])
                for k, row in zip(queues, inverse, strict=True)
            }
        return list(families.values())

    def _reset(self, stop: int, event: Event, values: Sequence[Jet]) -> list[Jet]:
        clock = self.types.count + self.structure.stops[stop]
        is_reset = self._spell is not None and self._spell.start == event
        return [{} if is_reset and variable == clock else value for variable, value in enumerate(values)]

    @cached_property
    def _variables(self) -> list[Jet]:
        return [self.jets.variable(variable) for variable in range(self._size)]

    @cached_property
    def _visits(self) -> list[list[Jet]]:
        """For each stop, the arguments at the poll that count what the variables count after the departure."""
        visits = []
        for stop in range(len(self.masses)):
            values = self.served(self.structure.queues_at(stop), self._reset(stop, "departure", self._variables))
            visits.append(self._reset(stop, "poll", self.types.before_gates(stop, values)))
        return visits

    @cached_property
    def _switchovers(self) -> list[Jet]:
        """For each move, its probability times the generating function of its arrivals."""
        put = self.jets.substitution([self.arrivals(self._variables)])
        series = (
            {(0,) * n: x for n, x in enumerate([self._one, *column])} for column in zip(*self._moves, strict=True)
        )
        return [combined([(chance, put(own))]) for chance, own in zip(self._chances, series, strict=True)]

    def _entering(
        self, stop: int, departures: Sequence[Jet], before: _Substitution = dict, during: _Substitution = dict
    ) -> Jet:
        moves = zip(self.structure.route.moves, self._switchovers, strict=True)
        return combined(
            (1, self.jets.product(before(departures[move.origin]), during(own)))
            for move, own in moves
            if move.target == stop
        )

    def poll(self, stop: int, departures: Sequence[Jet] | None = None) -> Jet:
        """Return F. The time that a server rests is the unit."""
        entering = self._entering(stop, self.departures if departures is None else departures)
        return combined([(1, entering), (-self.structure.rest * (stop == 0), self.arrivals(self._variables))])

    def _departure(self, stop: int, departures: Sequence[Jet], visit: _Substitution) -> Jet:
        if not self.structure.disciplines[self.structure.queues_at(stop)[0]].rule.early_gate:
            return visit(self.poll(stop, departures))
        unserved = self._reset(stop, "poll", self._reset(stop, "departure", self._variables))
        return self._entering(stop, departures, visit, self.jets.substitution(unserved))

    @cached_property
    def departures(self) -> list[Jet]:
        """G at each stop. The terms of each order solve a linear recursion, whose sources are the lower orders."""
        found: list[Jet] = [{(): mass} for mass in self.masses]
        visits = [self.jets.substitution(values) for values in self._visits]
        for degree in range(1, self.order + 1):
            sources = [of_degree(self._departure(stop, found, visit), degree) for stop, visit in enumerate(visits)]
            solved = (self._on_a_cycle if self.structure.route.is_cycle else self._on_a_chain)(sources, degree)
            found = [lower | own for lower, own in zip(found, solved, strict=True)]
        return found

    def _linear(self, stop: int) -> list[Jet]:
        return [of_degree(value, 1) for value in self._visits[stop]]

    def _basis(self, degree: int) -> dict[Index, int]:
        return {index: number for number, index in enumerate(filter(self._has_one_clock, indices(self._size, degree)))}

    def _matrix(self, put: _Substitution, basis: dict[Index, int]) -> Array:
        return np.array([self._column(put({index: self._one}), basis) for index in basis]).T

    def _column(self, jet: Jet, basis: dict[Index, int]) -> Array:
        column = zeros(len(basis), self.masses)
        column[[basis[index] for index in jet]] = list(jet.values())
        return column

    def _on_a_cycle(self, sources: list[Jet], degree: int) -> list[Jet]:
        """Go round once with nothing, and solve for what the round must start with."""
        following, order, basis = dict(self.structure.route.steps), [0], self._basis(degree)
        while following[order[-1]] != 0:
            order.append(following[order[-1]])
        puts = [self.jets.substitution(self._linear(stop)) for stop in range(len(sources))]

        def passed(terms: Jet) -> dict[int, Jet]:
            return {stop: (terms := combined([(1, puts[stop](terms)), (1, sources[stop])])) for stop in order}

        whole = self._variables
        for stop in order:
            whole = list(map(puts[stop], whole))
        matrix = self._matrix(self.jets.substitution(whole), basis)
        start = solve(identity(matrix) - matrix, self._column(passed({})[order[-1]], basis))
        return [terms for _, terms in sorted(passed(dict(zip(basis, start, strict=True))).items())]

    def _on_a_chain(self, sources: list[Jet], degree: int) -> list[Jet]:
        basis = self._basis(degree)
        visits = [self._matrix(self.jets.substitution(self._linear(stop)), basis) for stop in range(len(sources))]
        right = np.concatenate([self._column(source, basis) for source in sources])
        spend(len(right) ** 2)
        matrix = identity(right)
        blocks = matrix.reshape(len(sources), len(basis), len(sources), len(basis))
        for move, chance in zip(self.structure.route.moves, self._chances, strict=True):
            blocks[move.target, :, move.origin] -= visits[move.target] * chance
        return [dict(zip(basis, terms, strict=True)) for terms in solve(matrix, right).reshape(len(sources), -1)]

    @property
    def step_time(self) -> Scalar:
        """The mean time between two polls, where no customer moves between queues."""
        origins = [move.origin for move in self.structure.route.moves]
        absent = self.structure.rest - (self.masses[origins] * self._chances) @ self._moves[0]
        return absent / (1 + self._services[0].sum())
