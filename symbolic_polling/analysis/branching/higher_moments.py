"""Higher moments of waits and queue lengths, from the Taylor expansion of the functional equations."""

import math
from collections.abc import Callable

import numpy as np
from sympy import Add, Expr, Function, Integer, S

from symbolic_polling.algebra.arithmetic import Arithmetic
from symbolic_polling.algebra.equations import solve_linear
from symbolic_polling.algebra.field import lowest_terms
from symbolic_polling.algebra.series import Index, Series, Taylor, indices, multiplicity
from symbolic_polling.algebra.trees import Array, substitution
from symbolic_polling.analysis.branching.time_averages import require_littles_law
from symbolic_polling.analysis.equations import PollingEquations, require_branching
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.analysis.traffic import NoTrafficError
from symbolic_polling.model.times import Time


def _solved(tour: Tour, order: int) -> tuple[PollingEquations, Callable[[Expr], Expr]]:
    """Return the equations, and the substitution of every moment up to the order."""
    built = PollingEquations(tour.model, list(tour.unnamed_stationary))
    expansions = [built.expand(group, degree) for degree in range(1, order + 1) for group in built.groups]
    values = {built.idle: S.One}  # every result is a ratio, from which the time at rest drops out
    for equations in expansions:
        values |= solve_linear(equations, values)
    return built, substitution({**tour.model._dependent, **values})


def _written(tour: Tour, values: Array) -> Array:
    """Cancel, and name what is long."""
    arithmetic = Arithmetic(tour.sheet, [values], [])
    return arithmetic.give(arithmetic.take(values))


def waiting_time_moment(tour: Tour, order: int) -> Array:
    """Divide the series in s of sum (G - F)(1 - s / lambda) by that of s - lambda + lambda B(s)."""
    tour.traffic.require_poisson()
    require_branching(tour.model)
    require_littles_law(tour.model)
    built, put = _solved(tour, order + 1)
    moments = []
    for k, queue in enumerate(tour.model.queues):
        rate = put(Add(*(stream.rate for stream in tour.model._streams if k in stream.sizes)))
        if rate == 0:
            raise NoTrafficError(f"no customer arrives at {tour.model._label(k)}. Give it a symbol as its rate.")
        above, below = [], []
        for n in range(1, order + 2):
            at = [Integer(k + 1)] * n
            change = Add(
                *(Function(f"g_{m + 1}")(*at) - Function(f"f_{m + 1}")(*at) for m in np.flatnonzero(tour.stops == k))
            )
            above.append(put(change) * (-1 / rate) ** n / math.factorial(n))
            below.append(int(n == 1) + rate * (-1) ** n * put(queue.service.moment(n)) / math.factorial(n))
        series: list[Expr] = []
        for n, coefficient in enumerate(above):
            series.append((coefficient - Add(*(series[j] * below[n - j] for j in range(n)))) / below[0])
        moments.append((-1) ** order * math.factorial(order) * series[order] / series[0])
    return _written(tour, np.array(moments))


def _quotient(above: Series, below: Series, variables: int, k: int) -> Series:
    """Divide two series that vanish together, up to order 2. The divisor has a term in variable k."""
    quotient: Series = {}
    for order in range(3):
        for index in sorted(indices(variables, order), key=lambda index: -index.count(k)):
            target = tuple(sorted((*index, k)))
            known = Add(
                *(x * y for i, x in quotient.items() for j, y in below.items() if tuple(sorted(i + j)) == target)
            )
            quotient[index] = lowest_terms((above.get(target, S.Zero) - known) / below[(k,)])
    return quotient


def queue_length_covariance(tour: Tour) -> Array:
    """Average over the services and the moves: what each starts with, and the arrivals in its past part."""
    tour.traffic.require_poisson()
    built, put = _solved(tour, 3)
    z, model, size = built.z, tour.model, tour.traffic.size
    third, arrivals = Taylor(z, 3, built.germs), built.arrivals(z)

    def lasting(name: str, time: Time) -> Expr:
        return built.function(name, lambda index: (-1) ** len(index) * time.moment(len(index) + 1) / (len(index) + 1))(
            arrivals
        )

    terms = [S(int(model._is_instant))]
    for stop, k in enumerate(tour.stops):
        sides = built.polls[stop](*z) - built.departures[stop](*z), z[k] - built.service(k, z)
        above, below = ({index: put(x) for index, x in third.series(side).items()} for side in sides)
        waiting = _quotient(above, below, size, k)

        def germ(index: Index, waiting: Series = waiting) -> Expr:
            return waiting[index] * multiplicity(index)

        terms.append(built.function(f"T_{stop}", germ)(*z) * z[k] * lasting(f"PB_{k}", model.queues[k].service))
    for number, move in enumerate(model._route.moves):
        if not move.time._is_zero:
            terms.append(move.probability * built.departures[move.origin](*z) * lasting(f"PS_{number}", move.time))
    second, total = Taylor(z, 2, built.germs), Add(*terms)

    def moment(*index: int) -> Expr:
        return put(second.derivative(total, tuple(sorted(index))) / second.derivative(total, ()))

    means = np.array([moment(i) for i in range(size)])
    pairs = np.array([[moment(i, j) for j in range(size)] for i in range(size)])
    return _written(tour, pairs + np.diag(means) - np.outer(means, means))
