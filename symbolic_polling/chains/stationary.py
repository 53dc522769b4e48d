"""The stationary distribution of an irreducible chain, and the chain run backwards."""

from symbolic_polling.algebra.linear import Solver, identity, solve, zeros
from symbolic_polling.algebra.trees import Array


def stationary_distribution(transitions: Array, solve: Solver = solve) -> Array:
    """Return q with q P = q and sum(q) = 1."""
    return equilibrium(transitions - identity(transitions), solve)


def equilibrium(generator: Array, solve: Solver = solve) -> Array:
    """Return q with q Q = 0 and sum(q) = 1, for a matrix Q whose rows sum to 0."""
    balance, right = generator.T.copy(), zeros(len(generator), generator)
    right[-1] += 1
    balance[-1] = right[-1]
    return solve(balance, right)


def reversed_chain(transitions: Array, stationary: Array) -> Array:
    """Return the chain run backwards in time: p~[i, j] = q[j] p[j, i] / q[i]."""
    return transitions.T * stationary[None, :] / stationary[:, None]
