"""A chain as its jumps, and the equations that they give."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from symbolic_polling.algebra.trees import Array

TINY = 1e-280  # smaller numbers lose digits to underflow
ILL_CONDITIONED = "the chain's rates lie too far apart to solve its equations. Bring the extreme ones closer."


class Jumps(NamedTuple):
    """The chance of each jump between two states, and of ending the run from each state."""

    origin: Array
    target: Array
    chance: Array
    exits: Array

    def matrix(self, forward: bool) -> sparse.csr_array:
        """Return I - P; or its transpose, for the equations that go `forward`."""
        size = len(self.exits)
        states = np.arange(size, dtype=np.int32)
        entries = np.concatenate([np.bincount(self.origin, self.chance, size) + self.exits, -self.chance])
        places = np.concatenate([states, self.origin]), np.concatenate([states, self.target])
        return sparse.csr_array((entries, places[::-1] if forward else places), shape=(size, size))

    def backward_residual(self, right: Array, x: Array) -> Array:
        """Return right - (I - P) x, from differences, so that a rare exit is not rounded away."""
        drops = self.chance * (x[self.origin] - x[self.target])
        total = np.zeros_like(drops, shape=len(x))
        np.add.at(total, self.origin, drops)
        return right - self.exits * x - total

    def forward_residual(self, right: Array, x: Array) -> Array:
        """Return right - x (I - P): the flow into each state less the flow out.

        Each flow is split into a part on a coarse grid, whose sums are exact, and a small rest.
        """
        size, flows = len(x), x[self.origin] * self.chance
        states = np.concatenate([self.target, self.origin, np.arange(size), np.arange(size)])
        terms = np.concatenate([flows, -flows, right, -self.exits * x])
        grid = np.ldexp(4.0, np.frexp(np.bincount(states, np.abs(terms)))[1])[states]
        coarse = (grid + terms) - grid
        return np.bincount(states, coarse) + np.bincount(states, terms - coarse)


def sizes_of(terms: Array, floor: float) -> Array:
    """Return the size against which each equation is judged."""
    return terms + floor * terms.max() + TINY
