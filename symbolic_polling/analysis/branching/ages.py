"""The moments of the age of an exhaustive or a gated queue, in symbols.

A queue's *age* at its poll is the time whose arrivals it holds: the last intervisit time I if it is exhaustive, and
the last cycle C if it is gated. The literature writes the moments of the wait in those of the age.
"""

import math

import numpy as np
from sympy import Expr, S, expand_mul

from symbolic_polling.algebra.field import lowest_terms
from symbolic_polling.algebra.jets import Jet, Jets, combined, of_degree
from symbolic_polling.algebra.linear import identity, solve
from symbolic_polling.algebra.series import indices, multiplicity
from symbolic_polling.algebra.trees import Vector, each, size, symbol_set
from symbolic_polling.analysis.branching.expansion import Expansion
from symbolic_polling.analysis.branching.simple_cycle import is_simple_cycle
from symbolic_polling.analysis.branching.types import CYCLE, INTERVISIT, Spell
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.model.disciplines import Exhaustive, Gated

_AGES: dict[type, Spell] = {Exhaustive: INTERVISIT, Gated: CYCLE}


def ages_of(tour: Tour) -> list[Spell]:
    """Return the spell that is the age of each queue; or nothing, if one has none or no symbol needs a name."""
    structure, traffic = tour.structure, tour.traffic
    is_plain = not (structure.has_types or structure.rest or structure.route.repeats_a_queue or traffic.is_network)
    if not (is_plain and structure.symbols.by_name and all(stream.is_single for stream in structure.streams)):
        return []
    kinds = [type(discipline) for discipline in structure.disciplines]
    return [_AGES[kind] for kind in kinds] if _AGES.keys() >= set(kinds) else []


def age_moments(tour: Tour, order: int) -> list[Vector]:
    """Return the moments up to an order, each by queue."""
    shares = np.where([age == CYCLE for age in ages_of(tour)], S.One, 1 - tour.traffic.loads)
    means = named_ages(tour, 1, shares * tour.step_time / tour.visit_frequency)
    if tour.traffic.size == 2 and is_simple_cycle(tour) and symbol_set(tour.traffic.loads):
        return _moments(_TwoQueues(tour, means, order).own_cumulants())
    expansion, stops = Expansion(tour, order), np.argsort(tour.stops)
    polls, masses = [expansion.poll(stop) for stop in stops], expansion.masses[stops]

    def moment(n: int) -> Vector:
        own = np.array([poll.get((queue,) * n, 0 * masses[0]) for queue, poll in enumerate(polls)])
        return expansion.arithmetic.give(own / masses * (-1) ** n * math.factorial(n))

    return [means, *map(moment, range(2, order + 1))]


def named_ages(tour: Tour, order: int, values: Vector) -> Vector:
    ages, suffix = ages_of(tour), str(order) * (order > 1)
    if len(set(zip(ages, values, strict=True))) == 1 and ages[0] == CYCLE:
        return np.full(len(values), tour.sheet.name(CYCLE.name + suffix, values[0]))
    return np.array([tour.sheet.name_each(x.name + suffix, [values[k]], [(k,)])[0] for k, x in enumerate(ages)])


def _moments(cumulants: list[Vector]) -> list[Vector]:
    """Solve m[n] = the sum over j of (n - 1 choose j - 1) kappa[j] m[n - j]."""
    moments = [cumulants[0] * 0 + 1]
    for n in range(1, len(cumulants) + 1):
        terms = (math.comb(n - 1, j) * cumulants[j] * moments[n - 1 - j] for j in range(n))
        moments.append(each(expand_mul, sum(terms)))
    return moments[1:]


class _TwoQueues:
    """A fast route to the expansion for two queues in turn, whose every step is short.

    Let P[m](x) be log E[exp(x . ages)] at the poll of m. The logarithm of the functional equations is linear:
    P[m + 1](x) = P[m](x with h[m] for x[m]) + log E[exp((x[1] + x[2]) S[m])]. Here h[m] is the sum of a_n w^n / n!,
    where w adds the x of the queues that keep a visit's arrivals.
    """

    def __init__(self, tour: Tour, means: Vector, order: int) -> None:
        self._tour, self._means, self._jets = tour, means, Jets(order, S.One)
        self._is_gated = [int(age == CYCLE) for age in ages_of(tour)]

    def _series(self, derivatives: list[Expr], value: Jet) -> Jet:
        return self._jets.series([0, *(x / math.factorial(n) for n, x in enumerate(derivatives, 1))], value)

    def _visits(self) -> list[list[Jet]]:
        """a_n is the rate times moment n of the time that a customer adds to the visit: a service, or a busy period."""
        traffic, jets, orders = self._tour.traffic, self._jets, range(1, self._jets.order + 1)
        services = np.array([traffic.loads, *(traffic.arrival_rates * traffic.service_moment(n) for n in orders[1:])])
        visits = []
        for m, own in enumerate(map(list, services.T)):
            if not self._is_gated[m]:
                own = self._busy_period(own, m)
            w: Jet = {(j,): S.One for j in range(2) if j != m or self._is_gated[m]}
            visits.append([self._series(own, w) if j == m else jets.variable(j) for j in range(2)])
        return visits

    def _busy_period(self, services: list[Expr], queue: int) -> list[Expr]:
        """Solve h(w) = g(w + h(w)) order by order, where g has the derivatives `services`."""
        found: list[Expr] = []
        for n in range(1, len(services) + 1):
            argument = combined([(1, {(0,): S.One}), (1, self._series(found, {(0,): S.One}))])
            known = self._series(services, argument).get((0,) * n, S.Zero) * math.factorial(n)
            found.append(lowest_terms(known / (1 - services[0])))
        name = self._tour.sheet.name_each
        return [name(f"a{n}" if n > 1 else "a", [x], [(queue,)])[0] for n, x in enumerate(found, 1)]

    def _switchovers(self) -> list[Jet]:
        tour = self._tour
        moments = [tour.move_moment(n) for n in range(1, self._jets.order + 1)]
        cumulants = [moments[0], tour.move_variances]
        for n in range(3, self._jets.order + 1):
            value = moments[n - 1] - _moments([*cumulants, moments[0] * 0])[-1]
            cumulants.append(tour.sheet.name_each(f"delta{n}", value, tour.move_indices))
        return [self._series(list(own), {(0,): S.One, (1,): S.One}) for own in np.array(cumulants).T]

    def own_cumulants(self) -> list[Vector]:
        tour, jets, switchovers = self._tour, self._jets, self._switchovers()
        visits = [jets.substitution(values) for values in self._visits()]
        others = tour.leaving(1) + tour.traffic.loads * self._means * self._is_gated
        polls: list[Jet] = [{(m,): self._means[m], (1 - m,): others[1 - m]} for m in range(2)]
        own = [self._means]
        for n in range(2, jets.order + 1):
            places = [(m, index) for m in range(2) for index in indices(2, n)]
            scales = {index: multiplicity(index) for _, index in places}
            matrix, right = identity(np.full(len(places), S.One)), np.full(len(places), S.Zero)
            for row, (m, index) in enumerate(places):
                by_visit = of_degree(visits[1 - m](polls[1 - m]), n).get(index, S.Zero) * scales[index]
                right[row] = self._part(by_visit.expand()) + switchovers[1 - m].get(index, 0) * scales[index]
                for column, (origin, term) in enumerate(places):
                    moved = visits[origin]({term: S.One / scales[term]}).get(index, 0) if origin != m else 0
                    matrix[row, column] -= moved * scales[index]
            solved = dict(zip(places, solve(matrix, right), strict=True))
            own.append(tour.sheet.name(f"kappa{n}", [solved.pop((m, (m,) * n)) for m in range(2)]))
            for m in range(2):
                polls[m][(m,) * n] = own[-1][m] / math.factorial(n)
            for (m, index), value in solved.items():
                polls[m][index] = self._part(value) / scales[index]
        return own

    def _part(self, formula: Expr) -> Expr:
        return self._tour.sheet.name_next("P", formula) if size(formula) > 8 else formula
