"""The mean waits of a model of any size, with its linear systems kept as such.

These are the first two orders of `equations.py`, as the literature's buffer occupancy equations (Takagi, "Analysis of
Polling Systems"). `kept_solvers.py` solves them, and a property test holds the waits equal to those of `mean_waits.py`.
"""

import numpy as np
from sympy import Expr, S

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.sums.terms import Member
from symbolic_polling.algebra.systems.recipe import Recipe
from symbolic_polling.algebra.systems.writing import Family
from symbolic_polling.algebra.trees import Array
from symbolic_polling.analysis.branching.coefficients import units_of
from symbolic_polling.analysis.branching.kept_solvers import Chain, Cycle, i, j, k, l
from symbolic_polling.analysis.tour.markov import Tour


def waits_as_a_system(tour: Tour) -> tuple[Recipe, list[Expr]]:
    """Return the recipe for the waits, and its inputs."""
    return _Equations(tour).waits()


class _Equations:
    """Stops are i and l, and queues j and k. f and F are the first two factorial moments of the queue lengths at a
    poll, and g and G those at the departure. All are per poll of any stop."""

    def __init__(self, tour: Tour) -> None:
        self._tour, self._units = tour, units_of(tour.traffic)
        self._route = route = (Cycle if tour.is_cycle else Chain)(tour)
        self._sheet, self._own = route.sheet, route.own[i]
        rules = [discipline.rule for discipline in tour.structure.disciplines]
        self._sheet.asides.append(f"{'f and F' if tour.is_cycle else 'q, f and F'} solve these linear equations")
        self._admit = self._by_stop("alpha", tour.sheet.take([rule.admit for rule in rules]))
        self._exhausts = self._by_stop("nu", np.array([int(rule.newcomers) for rule in rules]))
        self._is_early = self._by_stop("epsilon", np.array([int(rule.early_gate) for rule in rules]))
        meanings = (
            (self._admit, "alpha is the chance that a visit admits a customer"),
            (self._exhausts, "nu is 1 where a visit serves its newcomers too"),
            (self._is_early, "epsilon is 1 where the gate closes before the move"),
        )
        self._sheet.asides += [words for family, words in meanings if not S(family).is_number]
        self._take_the_traffic()

    def _by_stop(self, stem: str, by_queue: Array) -> Expr:
        return self._sheet.table(stem, (i,), by_queue[self._route.queues])[i]

    def _take_the_traffic(self) -> None:
        traffic, units, table = self._tour.traffic, self._units, self._sheet.table
        self._rates = table("lambda", (j,), units.rates)
        self._time = self._by_stop("b" if traffic.is_network else "rho", units.times)
        is_alike = not traffic.is_network or all(units.lengths == units.times)
        self._length = self._time if is_alike else self._by_stop("t", units.lengths)
        self._second = self._by_stop("u", units.unit * traffic.service_second)
        self._joining = table("r", (i, j), units.joining[self._route.queues])
        pairs = np.full((traffic.size,) * 2, S.Zero)
        for (a, b), value in traffic.batch_pairs.items():
            pairs[a, b] = value / (units.unit[a] * units.unit[b])
        self._pairs = table("K", (j, k), pairs)
        self._sheet.asides.append("f, F, g and G are factorial moments of the queue lengths at polls and departures")
        self._sheet.asides += ["each queue is counted in units of its arrival rate"] * (not traffic.is_network)

    def _visit(self) -> tuple[Expr, Family, Family]:
        """Return the services for each customer admitted, what replaces a service's arrivals, and the family less
        the customer itself."""
        sheet, own, rates, is_own = self._sheet, self._own, self._rates, self._route.is_own[i, j]
        brought = Family((i, j), rates[j] * self._time + self._joining[i, j])
        services = sheet.let("n", (i,), 1 / (1 - self._exhausts * brought[i, own]))[i]
        kept = services * (1 - self._exhausts * is_own)
        if not self._tour.traffic.is_network:
            replaced = sheet.let("R", (i, j), kept)
            return services, replaced, Family((i, j), self._time * replaced[i, j] - is_own)
        family = sheet.let("phi", (i, j), brought[i, j] * kept - is_own)
        return services, sheet.let("R", (i, j), rates[j] + self._exhausts * family[i, j] * rates[own]), family

    def _in_a_service(self, replaced: Family, family: Family) -> Expr:
        """Return the pairs that one service brings. Newcomers who are served give way to their families."""
        own, pairs, exhausts = self._own, self._pairs, self._exhausts
        moved = Family((j,), self._joining[i, j] + exhausts * family[i, j] * self._joining[i, own])
        in_batches = pairs[j, k] + exhausts * _change(family, Family((j,), pairs[own, j]), own)
        with_one_who_moves = replaced[i, j] * moved[k] + moved[j] * replaced[i, k]
        return (
            self._second * replaced[i, j] * replaced[i, k] + self._length * with_one_who_moves + self._time * in_batches
        )

    def waits(self) -> tuple[Recipe, list[Expr]]:
        sheet, route, own, rates, early = self._sheet, self._route, self._own, self._rates, self._is_early
        services, replaced, family = self._visit()
        d = sheet.let("a", (i, j), self._admit * family[i, j])
        f, g, F, G = (
            Family(x.places, x)
            for x in (Member("f", i, j), Member("g", i, j), Member("F", i, j, k), Member("G", i, j, k))
        )
        time, second = route.into(route.share * route.time) + route.rest, route.into(route.share * route.second)
        late = early * rates[own] * time  # they came after the gate had closed

        sheet.state("f", (i, j), route.into(g[l, j] + rates[j] * route.share * route.time) + rates[j] * route.rest)
        sheet.computed("f", route.first_moments(d, Family((i, j), rates[j] * time), Family((i, j), -late * d[i, j])))
        sheet.let("g", (i, j), f[i, j] + d[i, j] * (f[i, own] - late))
        served = sheet.let("m", (i,), self._admit * services * (f[i, own] - late))[i]

        area = sheet.step("area", (i, j), route.into(route.time * g[l, j]))
        by_a_move = route.time * (rates[j] * g[l, k] + rates[k] * g[l, j] + route.share * self._pairs[j, k])
        by_a_move += route.share * route.second * rates[j] * rates[k]
        sheet.state("F", (i, j, k), route.into(G[l, j, k] + by_a_move) + route.rest * self._pairs[j, k])
        by_a_visit = served * self._in_a_service(replaced, family) - early * self._behind_the_gate(d, g, time, second)
        sheet.state("G", (i, j, k), F[i, j, k] + _change(d, Family((j,), F[i, own, j]), own) + by_a_visit)
        time, second = (sheet.step("move", (i,), x)[i] for x in (time, second))
        moved = rates[j] * area[i, k] + rates[k] * area[i, j] + second * rates[j] * rates[k] + time * self._pairs[j, k]
        rows = route.own_rows(d, sheet.step("moved", (i, j, k), moved), sheet.step("visited", (i, j, k), by_a_visit))
        sheet.computed("F", Family((i, j, k), rows[i, k]))  # only the row of the stop's own queue is ever used

        sheet.conditions += [Condition(sheet.sum(route.into(route.time), i), ">", 0)] * (route.rest == 0)
        excess = Family((j,), F[i, own, j] - G[i, own, j] + served * self._brought_in_pairs())
        return sheet.finished("Wbar", j, self._wait(excess, served, g))

    def _behind_the_gate(self, d: Family, g: Family, time: Expr, second: Expr) -> Expr:
        """Return what a visit would have made of the pairs with one who came after an early gate had closed."""
        if self._is_early == 0:
            return S.Zero
        own, rates, route = self._own, self._rates, self._route
        area = self._sheet.let("o", (i, j), route.into(route.time * g[l, j]))
        pairs = rates[own] * (area[i, j] + rates[j] * second) + self._pairs[own, j] * time
        row = self._sheet.let("eta", (i, j), pairs)
        return _change(d, Family((j,), row[i, j]), own) + d[i, j] * d[i, k] * rates[own] * area[i, own]

    def _brought_in_pairs(self) -> Expr:
        own, rates, joining = self._own, self._rates, self._joining
        with_one_who_moves = rates[j] * joining[i, own] + joining[i, j] * rates[own]
        return (
            self._second * rates[j] * rates[own] + self._length * with_one_who_moves + self._time * self._pairs[own, j]
        )

    def _wait(self, excess: Family, served: Expr, g: Family) -> Expr:
        """Those left waiting as a service starts follow from F - G, as in `mean_waits.left_waiting`."""
        sheet, route, own, rates = self._sheet, self._route, self._own, self._rates
        step = Family((j,), route.is_own[i, j] - rates[j] * self._time - self._joining[i, j])
        own_step = 1 - rates[own] * self._time - self._joining[i, own]
        if not self._tour.traffic.is_network:
            return route.at_queue(excess[own] / (2 * own_step)) / route.at_queue(served) - self._pairs[j, j] / 2
        left = sheet.let("w", (i, j), (excess[j] - step[j] * excess[own] / (2 * own_step)) / own_step)
        moving = route.into(route.time * g[l, j] + rates[j] * route.share * route.second / 2)
        return sheet.sum(left[i, j] * self._time + rates[j] * served * self._second / 2 + moving, i) / route.at_queue(
            served
        )


def _change(d: Family, row: Family, own: Expr) -> Expr:
    """Return A X A' - X for A = I + d e', from the row of X at the stop's own queue."""
    return d[i, j] * row[k] + d[i, k] * row[j] + d[i, j] * d[i, k] * row[own]
