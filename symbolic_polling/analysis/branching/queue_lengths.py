"""Moments of the queue lengths at an arbitrary time, from the Taylor expansion of the functional equations."""

from collections.abc import Callable

import numpy as np
from sympy import Add, Expr, S

from symbolic_polling.algebra.arithmetic import Arithmetic
from symbolic_polling.algebra.equations import solve_linear
from symbolic_polling.algebra.field import lowest_terms
from symbolic_polling.algebra.series import Index, Series, Taylor, indices, multiplicity
from symbolic_polling.algebra.trees import Array, Matrix, substitution
from symbolic_polling.analysis.branching.equations import PollingEquations
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.model.times import Time, takes_no_time


def _solved(tour: Tour, order: int) -> tuple[PollingEquations, Callable[[Expr], Expr]]:
    """Return the equations, and the substitution of every moment up to the order."""
    built = PollingEquations(tour.structure, list(tour.unnamed_stationary))
    expansions = [built.expand(group, degree) for degree in range(1, order + 1) for group in built.groups]
    values = {built.idle: S.One}  # every result is a ratio, from which the time at rest drops out
    for equations in expansions:
        values |= solve_linear(equations, values)
    return built, substitution({**tour.structure.symbols.dependent, **values})


def _written(tour: Tour, values: Array) -> Array:
    """Cancel, and name what is long."""
    arithmetic = Arithmetic(tour.sheet, [values], [])
    return arithmetic.give(arithmetic.take(values))


def _quotient(above: Series, below: Series, variables: int, k: int, order: int) -> Series:
    """Divide two series that vanish together, up to the order. The divisor has a term in variable k."""
    quotient: Series = {}
    for degree in range(order + 1):
        for index in sorted(indices(variables, degree), key=lambda index: -index.count(k)):
            target = tuple(sorted((*index, k)))
            known = Add(
                *(x * y for i, x in quotient.items() for j, y in below.items() if tuple(sorted(i + j)) == target)
            )
            quotient[index] = lowest_terms((above.get(target, S.Zero) - known) / below[(k,)])
    return quotient


def _at_service_starts(built: PollingEquations, put: Callable[[Expr], Expr], stop: int, order: int) -> Expr:
    """Return T = (F - G) / (z[k] - B), for those left waiting as a service starts."""
    z, k, taylor = built.z, built.structure.stops[stop], Taylor(built.z, order + 1, built.germs)
    sides = built.polls[stop](*z) - built.departures[stop](*z), z[k] - built.service(k, z)
    above, below = ({index: put(x) for index, x in taylor.series(side).items()} for side in sides)
    series = _quotient(above, below, len(z), k, order)
    return built.function(f"T_{stop}", lambda index: series[index] * multiplicity(index))(*z)


def _lasting(built: PollingEquations, name: str, time: Time) -> Expr:
    """Return the integral, over a time, of the generating function of its arrivals so far."""

    def derivative(index: Index) -> Expr:
        return (-1) ** len(index) * time.moment(len(index) + 1) / (len(index) + 1)

    return built.function(name, derivative)(built.arrivals(built.z))


def queue_length_moments(tour: Tour, order: int) -> dict[Index, Expr]:
    """Return the factorial moments at an arbitrary time, up to the order: an average over rest, services and moves."""
    tour.traffic.require_poisson()
    tour.structure.require_one_type("a joint moment of the queue lengths")
    built, put = _solved(tour, order + 1)
    z, structure = built.z, tour.structure
    serving = (
        _at_service_starts(built, put, stop, order) * z[k] * _lasting(built, f"PB_{k}", structure.services[k])
        for stop, k in enumerate(structure.stops)
    )
    moving = (
        move.probability * built.departures[move.origin](*z) * _lasting(built, f"PS_{number}", move.time)
        for number, move in enumerate(structure.route.moves)
        if not takes_no_time(move.time)
    )
    total, taylor = Add(structure.rest, *serving, *moving), Taylor(z, order, built.germs)
    wanted = (index for degree in range(1, order + 1) for index in indices(len(z), degree))
    return {index: put(taylor.derivative(total, index) / taylor.derivative(total, ())) for index in wanted}


def queue_length_covariance(tour: Tour) -> Matrix:
    moments, queues = queue_length_moments(tour, 2), range(tour.traffic.size)
    means = np.array([moments[i,] for i in queues])
    pairs = np.array([[moments[min(i, j), max(i, j)] for j in queues] for i in queues])
    return _written(tour, pairs + np.diag(means) - np.outer(means, means))
