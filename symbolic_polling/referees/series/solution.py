"""Choosing the recursion, the change of variable and the number of terms; and summing."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from symbolic_polling.algebra.pade import summed
from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError, TooLargeError
from symbolic_polling.progress import report
from symbolic_polling.referees.plan import Plan
from symbolic_polling.referees.series import counting
from symbolic_polling.referees.series.on_the_chain import OnTheChain
from symbolic_polling.referees.series.sums import Sums, Term

Measure: TypeAlias = Callable[[Sums], Array]

_FEWEST, _MOST = 10, 72  # terms
_STRETCHES = (1.5, 3.0, 6.0, 12.0, 25.0, 50.0, 100.0, 300.0, 1000.0)
_STEADY = 1.2  # the growth from one coefficient to the next


class Summed(NamedTuple):
    """`values` and `errors` have a last axis for the loads."""

    sums: Sums
    series: Array
    values: Array
    errors: Array


class Series:
    """The plan's arrival rates are at the `load`, as a share of what the system bears."""

    def __init__(self, plan: Plan, load: float) -> None:
        self._plan, self.load = plan, load
        self._recursion = (counting.Counting if counting.suits(plan) else OnTheChain)(plan, load)
        if plan.size > 60 or not self._recursion.has_room_for(_FEWEST):
            raise TooLargeError(
                f'even {_FEWEST} terms of the series need too many states. Simulate the model (method "simulation").'
            )
        self._most = next(order for order in range(_MOST, 0, -1) if self._recursion.has_room_for(order))

    def sums(self, stretch: float, terms: list[Term]) -> Sums:
        return Sums(self._plan, self.load, stretch, Term(*map(np.array, zip(*terms, strict=True))))

    def _stretch(self) -> float:
        """Return the least G at which the first coefficients hardly grow. A larger one slows the convergence."""
        last = min(_FEWEST + 2, self._most) if self._recursion.has_room_for(_FEWEST + 6) else _FEWEST - 2
        for stretch in _STRETCHES:
            sizes = np.array([np.abs(term.lengths).sum() for term in self._recursion.terms(stretch, last)])
            if sizes[-3:].max() <= _STEADY**3 * sizes[-6:-3].max() and sizes.max() <= 1e3 * sizes[1]:
                break
        return stretch

    def _growing(self, stretch: float) -> Iterator[Sums]:
        """Yield the sums with more and more terms. Room is taken for some orders at once, and then for more."""
        done = _FEWEST
        for last in sorted({min(self._most, order) for order in self._recursion.stages}):
            terms: list[Term] = []
            for term in self._recursion.terms(stretch, last):
                terms.append(term)
                if len(terms) > done and (len(terms) % 2 or len(terms) > last):
                    done = len(terms)
                    report(f"a series of {done} terms", min(0.99, done / self._most))
                    yield self.sums(stretch, terms)

    def summed(self, measure: Measure, loads: Array, is_enough: Callable[[Summed], bool]) -> Summed:
        """Return the first result that is enough; or else the one with the least error at the first load."""
        tried: list[Summed] = []
        with np.errstate(all="ignore"):
            for sums in self._growing(self._stretch()):
                series, points = measure(sums), np.asarray(sums.theta(loads))
                if not np.isfinite(series).all():
                    break
                found = np.array([summed(own, points) for own in series.reshape(len(series), -1).T])
                values, errors = (found[:, n].reshape(*series.shape[1:], -1) for n in (0, 1))
                # An estimate that has fallen by luck is seen from the one before.
                tried.append(
                    Summed(
                        sums,
                        series,
                        values,
                        np.maximum(errors, np.abs(values - tried[-1].values)) if tried else errors * 10,
                    )
                )
                if is_enough(tried[-1]):
                    return tried[-1]
        if not tried:
            raise NoResultError('the coefficients of the series leave floating point. Use the method "simulation".')
        return min(tried[-4:], key=lambda own: relative_errors(own)[0])


def relative_errors(found: Summed) -> Array:
    """Return the worst at each load. An entry of a covariance matrix is measured against its two deviations."""
    sizes = np.abs(found.values)
    if sizes.ndim == 3:
        deviations = np.sqrt(sizes.diagonal().T)
        sizes = deviations[:, None] * deviations
    with np.errstate(all="ignore"):
        shares = np.nan_to_num(np.where(found.errors == 0, 0, found.errors / sizes), nan=np.inf)
    return shares.reshape(-1, shares.shape[-1]).max(axis=0)
