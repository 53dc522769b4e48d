"""Small absorbing chains, solved without a subtraction, so that a rare way out costs no digits."""

import numpy as np

from symbolic_polling.algebra.trees import Array


def gathered(rates: Array, exits: Array, gains: Array) -> Array:
    """Return x with (exits[i] + sum_j rates[i, j]) x[i] = gains[i] + sum_j rates[i, j] x[j].

    That is what a chain gathers from each state until it leaves. The diagonal of `rates` is ignored.
    """
    kind = np.result_type(exits, gains, float)
    rates, exits, x = (np.array(given, dtype=kind) for given in (rates, exits, gains))
    for i in range(len(exits)):  # pass over state i
        later = slice(i + 1, None)
        leaving = exits[i] + rates[i, later].sum()
        rates[i, later], exits[i], x[i] = rates[i, later] / leaving, exits[i] / leaving, x[i] / leaving
        entering = i + 1 + np.flatnonzero(rates[later, i])
        exits[entering] += rates[entering, i] * exits[i]
        x[entering] += np.multiply.outer(rates[entering, i], x[i])
        rates[entering, later] += np.outer(rates[entering, i], rates[i, later])
    for i in reversed(range(len(exits))):
        onward = i + 1 + np.flatnonzero(rates[i, i + 1 :])
        x[i] += rates[i, onward] @ x[onward]
    return x
