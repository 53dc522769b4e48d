"""Values of transforms and of their inverses, to a number of digits or in floating point.

Each function takes a tour on an exact worksheet, exact points, and `digits` (None for floating point). It
returns the values and their absolute errors, with the queue first.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np
from sympy import Expr, Float, Rational, S, prime, sqrt

from symbolic_polling.algebra.inversion import LaplaceInversion, coefficients
from symbolic_polling.algebra.precision import Numbers, working_to
from symbolic_polling.algebra.trees import Array, Scalar, each
from symbolic_polling.algebra.worksheet import unfold
from symbolic_polling.analysis.branching import time_averages
from symbolic_polling.analysis.branching.infinite_products import Products, Start, require_products
from symbolic_polling.analysis.branching.types import Event, Spell
from symbolic_polling.analysis.tour.conservation import mean_workload
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.analysis.waits import waits_from_generating_functions
from symbolic_polling.errors import NoResultError

Found: TypeAlias = tuple[Array, Array]

_GUARD = 10  # digits
_FLOAT_DIGITS = 8  # that inversion in floating point aims for
_NARROW = 2**0.25  # the span of times that one series serves, where the time is nearly known


class _Inaccurate(NoResultError):
    pass


def _given(numbers: Numbers, values: Array, errors: Array, digits: int | None, is_real: bool = True) -> Found:
    if digits is None:
        return (values.real if is_real else values), errors + np.zeros(values.shape)
    return numbers.give(values, digits, is_real), errors + numbers.size(values) * 10.0 ** -(digits + 0.3)


def _noise(tour: Tour, numbers: Numbers) -> float:
    """Return the typical rounding error of a transform; `_rounding` is a bound on it."""
    return 100 * numbers.epsilon / float(1 - tour.traffic.load)


def _rounding(tour: Tour, numbers: Numbers) -> float:
    return 300 * numbers.epsilon / float(1 - tour.traffic.load) ** 2


def _are_real(points: Array) -> bool:
    return all(point.is_real for point in points.flat)


class _Slopes(NamedTuple):
    """Bounds on how fast a joint transform changes with its argument: the least that matters, and the most."""

    least: Expr
    most: Expr

    @property
    def orders(self) -> int:
        return int(int(self.most / self.least).bit_length() * 0.30103)


def _slopes_in_z(tour: Tour) -> _Slopes:
    return _Slopes(S.One, 1 + tour.traffic.throughput @ waits_from_generating_functions(tour))


def _slopes_in_w(tour: Tour) -> _Slopes:
    shortest = min((mean for mean in tour.traffic.service if mean != 0), default=S.One)
    return _Slopes(shortest, shortest + mean_workload(tour))


def _unfolded(slopes: _Slopes, tour: Tour) -> _Slopes:
    return _Slopes(*(unfold(S(slope), tour.sheet.parts) for slope in slopes))


def _joint(
    tour: Tour,
    transform: Callable[..., time_averages.Value],
    slopes_of: Callable[[Tour], _Slopes],
    points: Array,
    digits: int | None,
) -> Found:
    """Step off each point by less than the digits show, and work to enough more to bear a removable singularity."""
    if digits is None:
        with working_to(None) as numbers:
            values, loss = transform(Products(tour, numbers), numbers.take(points.T))
        errors, is_near = _rounding(tour, numbers) * loss, ~(loss < 1e3) | ~np.isfinite(values)
        if is_near.any():
            values[is_near], errors[is_near] = _joint(tour, transform, slopes_of, points[is_near], 15)
        return _given(numbers, values, errors, None, _are_real(points))
    require_products(tour)
    step, slopes = Rational(1, 10 ** (digits + _GUARD)), _unfolded(slopes_of(tour), tour)
    with working_to(
        (3 if tour.traffic.is_network or _has_exhaustive_priorities(tour) else 2) * (digits + slopes.orders + _GUARD)
        + _GUARD
    ) as numbers:
        steps = numbers.take([step / slopes.most * sqrt(prime(queue + 1)) for queue in range(points.shape[1])])
        values, _ = transform(Products(tour, numbers), (numbers.take(points) + steps).T)
        return _given(numbers, values, np.full(len(points), float(step) * 10**6), digits, _are_real(points))


def queue_length_pgf(tour: Tour, z: Array, digits: int | None) -> Found:
    return _joint(tour, time_averages.queue_length_pgf, _slopes_in_z, 1 - z, digits)


def workload_lst(tour: Tour, w: Array, digits: int | None) -> Found:
    return _joint(tour, time_averages.workload_lst, _slopes_in_w, w, digits)


def _wait_transform(
    tour: Tour, numbers: Numbers, queues: Sequence[int] = ()
) -> tuple[Callable[[Array], Array], Products]:
    products = Products(tour, numbers)
    time_averages.require_littles_law(tour.structure)
    rates = numbers.take(tour.traffic.arrival_rates)
    return lambda s: time_averages.waiting_time_lst(products, rates, s, queues or range(len(rates))), products


def waiting_time_lst(tour: Tour, s: Array, digits: int | None) -> Found:
    with working_to(digits and digits + _GUARD) as numbers:
        at_zero = s == 0
        values = _wait_transform(tour, numbers)[0](numbers.take(np.where(at_zero, S.One, s)))
        values[:, at_zero] = numbers.take(1)
        return _given(numbers, values, _rounding(tour, numbers) * np.ones(len(s)), digits, _are_real(s))


def _by_station(tour: Tour, products: Products, starts: list[Start], spell: Spell | None = None) -> Array:
    """Take a start for each stop, and return the mean over the stops of each station."""
    tour.step_time  # noqa: B018 (refuses a server that rests)
    deficits = products.deficits(starts, spell)
    return np.array(
        [1 - deficits[tour.stops == x].sum(axis=0) / int(sum(tour.stops == x)) for x in range(tour.stops.max() + 1)]
    )


def spell_lst(spell: Spell, tour: Tour, s: Array, digits: int | None) -> Found:
    with working_to(digits and digits + _GUARD) as numbers:
        products = Products(tour, numbers)
        none = numbers.zeros((products.types.count, len(s)))
        starts = [Start(stop, spell.end == "poll", none, none, numbers.take(s)) for stop in range(len(tour.stops))]
        values = _by_station(tour, products, starts, spell)
        return _given(numbers, values, _rounding(tour, numbers) * np.ones(len(s)), digits, _are_real(s))


def pgf_at(event: Event, tour: Tour, z: Array, digits: int | None) -> Found:
    with working_to(digits and digits + _GUARD) as numbers:
        products = Products(tour, numbers)
        gaps = np.array(products.types.spread(list(numbers.take((1 - z).T))))
        starts = [Start(stop, event == "poll", gaps, gaps * 0) for stop in range(len(tour.stops))]
        values = _by_station(tour, products, starts)[list(tour.structure.station_of)]
        return _given(numbers, values, _rounding(tour, numbers) * np.ones(len(z)), digits, _are_real(z))


def queue_length_pmf(tour: Tour, n: Array, digits: int | None) -> Found:
    """A small probability is worked out again, with as many more digits as it has leading zeros."""
    size, aim = tour.traffic.size, 13 if digits is None else digits + 3
    # At a queue with no arrivals from outside, or one that shares an exhaustive visit, the
    # marginal is a removable singularity of the joint function.
    is_singular = 0 in tour.traffic.arrival_rates or _has_exhaustive_priorities(tour)
    if is_singular and digits is None:
        values, errors = queue_length_pmf(tour, n, 13)
        return values.astype(float), errors
    require_products(tour)
    orders = _unfolded(_slopes_in_z(tour), tour).orders if is_singular else 0
    for _ in range(3):
        working = aim + aim // 5 + orders + _GUARD
        with working_to(digits and working * (1 + is_singular + _has_exhaustive_priorities(tour))) as numbers:
            products, step = Products(tour, numbers), numbers.take(Rational(int(is_singular), 10**working))

            def marginals(gap: Array, products: Products = products, step: Scalar = step) -> Array:
                gaps = products.numbers.zeros((size, size, len(gap))) + step
                gaps[range(size), range(size)] = gap
                return time_averages.queue_length_pgf(products, gaps.reshape(size, -1)).value.reshape(size, -1)

            values, errors = coefficients(marginals, n.astype(int), numbers, aim, _noise(tour, numbers))
            smallest = numbers.size(values)[tour.traffic.throughput != 0].min()
            found = _given(numbers, values, errors + _rounding(tour, numbers), digits)
        if digits is None or errors.max() <= smallest * 10.0**-digits:
            break
        aim += min(60, math.ceil(-math.log10(smallest + 1e-300)) - (aim - digits - 3) + 3)
    return _between_0_and_1(found[0]), found[1]


def _has_exhaustive_priorities(tour: Tour) -> bool:
    return any(len(own) > 1 and tour.structure.disciplines[own[0]].rule.newcomers for own in tour.structure.grouping)


def _between_0_and_1(values: Array) -> Array:
    return each(lambda x: min(max(x, Float(0)), Float(1)), values) if values.dtype == object else values.clip(0, 1)


class _Tails:
    """P(W > t). With a constant or uniform time it has kinks, and more than floating point would gain nothing."""

    def __init__(self, tour: Tour, digits: int | None) -> None:
        with working_to(None) as numbers:
            self.is_smooth = _wait_transform(tour, numbers)[1].is_smooth
        self.tour, self.is_float = tour, digits is None or not self.is_smooth
        self.aim = _FLOAT_DIGITS if digits is None or self.is_float else digits + 2
        self.at_zero = tour.absence.chance_of_waiting

    @property
    def working_digits(self) -> int | None:
        return None if self.is_float else 3 * self.aim // 2 + _GUARD

    def inversion(self, numbers: Numbers, queues: Sequence[int] = (), span: float = 2.0) -> LaplaceInversion:
        transform = _wait_transform(self.tour, numbers, queues)[0]
        return LaplaceInversion(
            lambda s: (1 - transform(s)) / s, numbers, self.aim, _noise(self.tour, numbers), self.is_smooth, span
        )


def waiting_time_cdf(tour: Tour, t: Array, digits: int | None) -> Found:
    tails, is_positive = _Tails(tour, digits), np.array([bool(time > 0) for time in t])
    with working_to(tails.working_digits) as numbers:
        values = np.tile(numbers.take([1 - tails.at_zero if time == 0 else 0 for time in t]), (tour.traffic.size, 1))
        errors = np.zeros(values.shape)
        if is_positive.any():
            beyond, errors[:, is_positive] = tails.inversion(numbers)(numbers.take(t[is_positive]))
            values[:, is_positive] = 1 - beyond
        values, errors = _given(numbers, values, errors + 2 * numbers.epsilon, digits)
    order = np.argsort(t)
    values, errors = _between_0_and_1(values)[:, order], errors[:, order]
    rising = np.maximum.accumulate(values, axis=1)
    errors = errors + (rising - values).astype(float)
    return rising[:, np.argsort(order)], errors[:, np.argsort(order)]


def waiting_time_quantile(tour: Tour, p: Array, digits: int | None) -> Found:
    """Floating point finds each quantile first, so that the many digits are spent near it only."""
    tails = _Tails(tour, digits and digits + math.ceil(-math.log10(min(*p, *(1 - p)))))
    starts, factor = np.full((tour.traffic.size, len(p)), float(tour.traffic.service.max() + tour.switchover)), 2.0
    if not tails.is_float:
        with suppress(_Inaccurate):
            starts, factor = waiting_time_quantile(tour, p, None)[0], 1.001
    with working_to(tails.working_digits) as numbers:
        values, errors = numbers.zeros((tour.traffic.size, len(p))), np.zeros((tour.traffic.size, len(p)))
        # Floats gain nothing from fewer rows; with many digits, each queue has only its own times worked out.
        shared = tails.inversion(numbers)
        inversions = [shared if tails.is_float else tails.inversion(numbers, [k], _NARROW) for k in range(len(values))]
        for queue, place in np.ndindex(values.shape):
            if 1 - p[place] < tails.at_zero:
                beyond = numbers.take(1 - p[place])

                def excess(t: Scalar, queue: int = queue, beyond: Scalar = beyond) -> tuple[Scalar, float]:
                    tail, error = inversions[queue](np.array([t]))
                    return tail[queue * tails.is_float, 0] - beyond, error[queue * tails.is_float, 0]

                values[queue, place], errors[queue, place] = _root(excess, numbers, float(starts[queue, place]), factor)
        return _given(numbers, values, errors, digits)


def _root(
    excess: Callable[[Scalar], tuple[Scalar, float]], numbers: Numbers, start: float, factor: float
) -> tuple[Scalar, float]:
    """Return where a falling function crosses 0, and how far from there it is surely on either side."""

    def side(t: Scalar, surely: bool = False) -> int:
        value, error = excess(t)
        return 0 if surely and numbers.size(value) <= error else 1 if complex(value).real > 0 else -1

    high = numbers.take(start)
    direction = side(high)
    for _ in range(60):
        if side(further := high * factor**direction) != direction:
            break
        high, factor = further, min(2.0, factor**4)
    low, high = (high, further) if direction > 0 else (further, high)
    (older, old), (middle, value) = ((t, excess(t)[0]) for t in (low, high))
    for _ in range(200):  # the secant method, with a halving where it leaves the bracket
        guess = middle - value * (middle - older) / (value - old)
        is_inside = numbers.size(2 * guess - low - high) < numbers.size(high - low)
        older, old, middle = middle, value, numbers.settled(np.array([guess if is_inside else (low + high) / 2]))[0]
        value, error = excess(middle)
        if numbers.size(value) <= error / 10:
            break
        low, high = (middle, high) if complex(value).real > 0 else (low, middle)
    reach = error * float(numbers.size(middle))
    while reach < numbers.size(middle) / 2:
        if side(middle - reach, surely=True) > 0 > side(middle + reach, surely=True):
            return middle, reach
        reach *= 3
    raise _Inaccurate(
        "the inversion is not accurate enough at this probability. Ask for more digits, or a less extreme one."
    )
