"""Control variates: sums whose mean is known to be 0, and that move with the waits.

Each time that is drawn differs from its mean by chance, and so does each choice among the arrival streams. Weighted by
the queue lengths at that moment, those differences explain most of the noise in a mean (Henderson and Glynn,
"Approximating martingales for variance reduction in Markov process simulation", 2002). They use no polling theory.
"""

from collections.abc import Callable

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.referees.simulation.intervals import REPLICATIONS, Sums, jackknife

_STRETCHES_A_CONTROL = 4  # with fewer, fitting the weights costs what they gain
_FEWEST_STRETCHES = 8 * REPLICATIONS
_MOST_DEVIATIONS = 4.5  # of a control's total; one that is further from 0 rests on events that the run hardly saw


def control_sums(noise: Array, measured: Array, count: Array) -> tuple[Array, ...]:
    """Return what one stretch adds to the regression of a ratio on the controls."""
    return noise, *(np.multiply.outer(x, noise) for x in (noise, measured, count)), np.ones(())


def controlled(finish: Callable[..., Array], by_run: list[Sums]) -> tuple[Array, Array] | None:
    """Return the value and its half-width, or None if the run is too short. The sums are a ratio's two, and then
    `control_sums`. The jackknife takes in the error and the bias of the fitted weights."""
    totals, squares, *_, stretches = (np.sum(column, axis=0) for column in list(zip(*by_run, strict=True))[2:])
    deviations = np.sqrt(squares.diagonal())
    used, units = deviations > 0, deviations[deviations > 0]
    is_long = stretches >= max(_STRETCHES_A_CONTROL * len(units), _FEWEST_STRETCHES)
    if not (is_long and used.any() and np.all(np.abs(totals) <= _MOST_DEVIATIONS * deviations)):
        return None

    def corrected(measured: Array, count: Array, noise: Array, squares: Array, *products: Array) -> Array:
        with_the_residual = products[0] - np.asarray(measured / count)[..., None] * products[1]
        inverse = np.linalg.pinv(squares[np.ix_(used, used)] / units / units[:, None], 1e-9, hermitian=True)
        return finish(measured - (with_the_residual[..., used] / units) @ inverse @ (noise[used] / units), count)

    return jackknife(corrected, by_run, is_biased=True)
