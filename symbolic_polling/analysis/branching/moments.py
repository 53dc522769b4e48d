"""Moments of any order of the waits and of the times at a station, read off the expansion."""

import math

import numpy as np
from sympy import S

from symbolic_polling.algebra.field import Field
from symbolic_polling.algebra.jets import Jet, Jets, combined
from symbolic_polling.algebra.trees import Array, Scalar
from symbolic_polling.analysis.branching.ages import age_moments, ages_of, named_ages
from symbolic_polling.analysis.branching.equations import require_branching
from symbolic_polling.analysis.branching.expansion import Expansion
from symbolic_polling.analysis.branching.time_averages import require_littles_law
from symbolic_polling.analysis.branching.types import CYCLE, Spell
from symbolic_polling.analysis.tour.markov import Tour


def spell_moment(tour: Tour, spell: Spell, order: int) -> Array:
    """The generating function of a clock is the transform of the time that it has run."""
    tour.step_time  # noqa: B018 (refuses a server that rests)
    if set(ages_of(tour)) == {spell} and tour.traffic.size == 2:
        return age_moments(tour, order)[-1]
    expansion = Expansion(tour, order, spell)
    totals = []
    for stop, station in enumerate(tour.stops):
        at_its_end = expansion.poll(stop) if spell.end == "poll" else expansion.departures[stop]
        totals.append(at_its_end.get((expansion.types.count + station,) * order, 0 * expansion.masses[stop]))
    means = tour.summed(np.array(totals), tour.stops) / tour.summed(expansion.masses, tour.stops)
    return expansion.arithmetic.give(means * (-1) ** order * math.factorial(order))


def _left_waiting(expansion: Expansion, queue: int) -> tuple[Jet, Jet]:
    """Return a fraction of series in u that is in proportion to the generating function of those whom a customer
    leaves waiting at its queue as its service starts.

    Each service turns one customer into what it brings. So over the services of a queue, the generating function
    changes by that of those left waiting, times the difference of the two. The queues with priority are empty then:
    in their place stand their families. Under exhaustive service the later queues are served in between, and are
    not seen with one of this queue waiting.
    """
    structure, jets, types = expansion.structure, expansion.jets, expansion.types
    station = structure.stations[structure.station_of[queue]]
    earlier, later = station[: station.index(queue)], station[station.index(queue) + 1 :]
    values = [jets.variable(0) if own in types.of_queue[queue] else {} for own in range(types.count)]
    before, has_newcomers = expansion.served(earlier, values), structure.disciplines[queue].rule.newcomers
    changes = [(expansion.step_time, expansion.brought(other, before)) for other in later if has_newcomers]
    for stop in (stop for stop in range(len(structure.stops)) if structure.queues_at(stop) == station):
        poll = expansion.poll(stop)
        changes.append((-1, jets.substitution(types.before_gates(stop, before))(poll)))
        if later and not has_newcomers:
            after = types.before_gates(stop, expansion.served([*earlier, queue], values))
            changes.append((1, jets.substitution(after)(poll)))
        else:
            changes.append((1, jets.substitution(values)(expansion.departures[stop])))
    return combined(changes), combined([(1, jets.variable(0)), (-1, expansion.brought(queue, before))])


def _moment(above: Jet, below: Jet, order: int) -> Scalar:
    """Return a derivative at 0 of the quotient over its value there, where both vanish."""
    zero, series = 0 * below[0,], list[Scalar]()
    for n in range(1, order + 2):
        known = sum((x * below.get((0,) * (n - j), zero) for j, x in enumerate(series)), zero)
        series.append((above.get((0,) * n, zero) - known) / below[0,])
    return series[order] / series[0] * (-1) ** order * math.factorial(order)


def _of_those_left(tour: Tour, order: int) -> Array:
    expansion = Expansion(tour, order + 1)
    moments = [_moment(*_left_waiting(expansion, queue), order) for queue in range(tour.traffic.size)]
    return expansion.arithmetic.give(np.array(moments))


def _from_ages(tour: Tour, order: int) -> Array:
    """At its poll, a queue's own generating function is the transform of its age."""
    traffic, orders, waits = tour.traffic, range(1, order + 2), []
    services = [traffic.loads, *(traffic.arrival_rates * traffic.service_moment(n) for n in orders[1:])]
    ages = [named_ages(tour, n, values) for n, values in zip(orders, age_moments(tour, order + 1), strict=True)]
    for spell, own in zip(ages_of(tour), np.array([ages, services]).T, strict=True):
        field = Field(own.flat)
        jets = Jets(order + 1, field.fraction(S.One))
        at_poll, service = (
            {(0,) * n: field.fraction(x * (-1) ** n / math.factorial(n)) for n, x in zip(orders, column, strict=True)}
            for column in own.T
        )
        brought = combined([(-1, service)])
        at_departure = jets.substitution([brought])(at_poll) if spell == CYCLE else {}
        above, below = combined([(1, at_departure), (-1, at_poll)]), combined([(1, jets.variable(0)), (1, service)])
        waits.append(field.formula(_moment(above, below, order)))
    return np.array(waits)


def mean_waits(tour: Tour) -> Array:
    """Those left waiting came during the wait, or behind the customer in its batch."""
    waits, rates = _of_those_left(tour, 1), tour.traffic.arrival_rates
    for queue in (i for i, j in tour.traffic.batch_pairs if i == j):
        waits[queue] -= tour.traffic.batch_pairs[queue, queue] / rates[queue] ** 2 / 2
    return waits


def waiting_time_moment(tour: Tour, order: int) -> Array:
    """By Little's law for distributions, the generating function of those left waiting is the wait's transform in u."""
    tour.traffic.require_poisson()
    require_branching(tour.structure)
    require_littles_law(tour.structure)
    tour.structure.queues.require_listed("the equations have a variable for each queue.")
    return (_from_ages if ages_of(tour) else _of_those_left)(tour, order)
