"""Mean waits at each queue, and their limit in heavy traffic: the choice among the routes to them."""

from functools import partial

import numpy as np
from sympy import Dummy, Expr, Tuple

from symbolic_polling.algebra.field import lowest_terms
from symbolic_polling.algebra.linear import identity, is_numeric, solve
from symbolic_polling.algebra.series import rational_series
from symbolic_polling.algebra.systems.solved import Held, Solved, SystemPart
from symbolic_polling.algebra.trees import Matrix, Scalar, Vector, substitution
from symbolic_polling.algebra.worksheet import unfold, unfolding
from symbolic_polling.analysis.branching.as_a_system import waits_as_a_system
from symbolic_polling.analysis.branching.coefficients import Coefficients, coefficients_of
from symbolic_polling.analysis.branching.equations import require_branching
from symbolic_polling.analysis.branching.mean_waits import waits_in_a_network, waits_of_one_visit
from symbolic_polling.analysis.branching.moments import mean_waits
from symbolic_polling.analysis.branching.reach import is_small, is_within_reach
from symbolic_polling.analysis.branching.simple_cycle import cycle_waits, is_simple_cycle
from symbolic_polling.analysis.choice import tour_of
from symbolic_polling.analysis.series.waits import WaitSeries
from symbolic_polling.analysis.symmetry import is_symmetric
from symbolic_polling.analysis.taxicab.tour import CabTour
from symbolic_polling.analysis.tour.conservation import common_wait
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.analysis.traffic import Traffic
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.structure import Structure

_FEW = 4  # queues; for more equal ones, the law is far quicker than the generating functions


def is_fixed_by_the_law(tour: Tour) -> bool:
    """Say whether the law is the way to the waits: it gives them, and nothing else does, or not as fast."""
    structure, loads = tour.structure, tour.traffic.loads
    if not tour.traffic.is_network and is_numeric(loads) and len(set(loads)) > 1:
        return False
    if tour.sheet.is_float and is_simple_cycle(tour):
        return False
    tour.traffic.require_room()
    has_equations = not structure.limited and structure.queues.are_listed
    if has_equations and (len(structure.queues) <= _FEW or tour.traffic.load == 0):
        return False
    return is_symmetric(structure)


def waits_from_the_law(tour: Tour) -> Vector:
    return np.array([common_wait(tour)] * tour.traffic.size)


def has_no_short_form(tour: Tour) -> bool:
    """Say whether the waits keep their linear systems. Those of priorities and of further gates never do."""
    structure = tour.structure
    if tour.sheet.is_float or not structure.symbols.by_name or not structure.queues.are_listed or structure.has_types:
        return False
    tour.traffic.require_poisson()
    require_branching(structure)
    tour.traffic.require_room()
    return tour.traffic.size > 2 and not is_small(tour)


def waits_with_their_systems(tour: Tour) -> Vector:
    recipe, inputs = waits_as_a_system(tour)
    held, given, sheet = Held(recipe), Tuple(*inputs), tour.sheet
    waits = sheet.name("Wbar", [Solved(held, queue, given) for queue in range(tour.traffic.size)])
    closed = _ClosedWaits(tour.structure) if is_within_reach(tour) else None
    for place, part in enumerate(sheet.parts):
        if isinstance(part.definition, Solved):
            own = partial(closed, part.definition.place) if closed else None
            sheet.parts[place] = SystemPart(part.symbol, part.definition, False, own)
    return np.asarray(waits)


class _ClosedWaits:
    """Derives the closed forms when the first is asked for."""

    def __init__(self, structure: Structure) -> None:
        self._structure, self._found = structure, list[Expr]()

    def __call__(self, queue: int) -> Expr:
        if not self._found:
            tour = tour_of(self._structure)
            assert isinstance(tour, Tour)
            waits = waits_from_generating_functions(tour)
            self._found = list(map(unfolding(tour.sheet.parts), waits))
        return self._found[queue]


def waits_from_generating_functions(tour: Tour) -> Vector:
    tour.structure.queues.require_listed("the waits of unequal queues have no formula in their number.")
    if tour.structure.has_types:
        return mean_waits(tour)
    if is_simple_cycle(tour):
        return cycle_waits(tour)
    system = coefficients_of(tour)
    return system.arithmetic.give(_solved(system, tour))


def _solved(system: Coefficients, tour: Tour) -> Vector:
    return (waits_in_a_network if tour.traffic.is_network else waits_of_one_visit)(system)


def heavy_traffic_limit(tour: Tour) -> Vector:
    """Multiply all arrival rates by t, and let t rise to 1/rho in (1 - t rho) times the exact waits."""
    traffic, disciplines = tour.traffic, tour.structure.disciplines
    if traffic.sheet.is_float:
        raise NoResultError("the limit is taken in the exact waits.")
    if traffic.load == 0:
        raise NoResultError("no work arrives, so no scaling of the rates brings the load to 1.")
    if any(disciplines[queue].saturation(1, 0) is not None for queue in tour.absence.limited):
        raise NoResultError("a queue with limited service becomes unstable before the load reaches 1.")
    by_the_law = is_fixed_by_the_law(tour) and not traffic.is_network
    return (_limit_by_the_law if by_the_law else _limit_by_generating_functions)(tour, Dummy("t"))


class _ScaledTraffic(Traffic):
    def __init__(self, traffic: Traffic, scale: Expr) -> None:
        super().__init__(traffic.structure, traffic.sheet)
        self.arrival_rates = traffic.arrival_rates * scale
        self.batch_pairs = {place: value * scale for place, value in traffic.batch_pairs.items()}
        self.loads, self.load = traffic.loads * scale, traffic.load * scale


def _limit_by_the_law(tour: Tour, scale: Expr) -> Vector:
    wait = common_wait(type(tour)(tour.structure, _ScaledTraffic(tour.traffic, scale)))
    load = unfold(tour.traffic.load, tour.sheet.parts)
    limit = substitution({scale: 1 / load})(lowest_terms((1 - scale * load) * unfold(wait, tour.sheet.parts)))
    return np.array([limit] * tour.traffic.size)


def _limit_by_generating_functions(tour: Tour, scale: Expr) -> Vector:
    system = coefficients_of(tour, scale)
    arithmetic, load = system.arithmetic, _load(system)
    scaled_waits, at_one = _solved(system, tour) * (1 - load), arithmetic.take(scale) / load
    try:
        return arithmetic.give(np.array([arithmetic.at(wait, scale, at_one) for wait in scaled_waits]))
    except ZeroDivisionError:
        raise NoResultError(
            "the limit is infinite: one queue has all the load, and the others wait for its busy periods."
        ) from None


def _load(system: Coefficients) -> Scalar:
    """Return rho = gamma . beta, where gamma = lambda + gamma r."""
    rates, joining = system.arrivals.rates, np.array([service.joining for service in system.services])
    return solve(identity(rates) - joining.T, rates) @ np.array([service.time for service in system.services])


def wait_series(tour: Tour | CabTour, order: int) -> Matrix:
    """Return [queue, power]. A batch of no fixed size reaches all lengths at once: then expand the exact waits."""
    streams = tour.structure.streams
    is_bounded = not any(x.pairs or not all(isinstance(size, Expr) for size in x.sizes.values()) for x in streams)
    if is_bounded or not isinstance(tour, Tour) or tour.structure.limited or not tour.structure.queues.are_listed:
        return WaitSeries(tour.traffic, order).coefficients()
    scale = Dummy("x")
    system = coefficients_of(tour, scale)
    waits = system.arithmetic.give(_solved(system, tour))
    return np.array([rational_series(unfold(wait, tour.sheet.parts), scale, order + 1) for wait in waits])
