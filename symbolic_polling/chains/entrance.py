"""First entrances of an irreducible chain: the mean number of steps, or their mean cost."""

import numpy as np

from symbolic_polling.algebra.linear import Solver, identity, is_numeric, solve, zeros
from symbolic_polling.algebra.trees import Array


def entrance_times(transitions: Array, stationary: Array, solver: Solver | None = None) -> Array:
    """Return v with v[i, k] = 1 + sum over j != k of p[i, j] v[j, k]: the mean steps from i into k."""
    return _with_returns(transitions, zeros(transitions.shape, transitions) + 1, 1 / stationary, solver)


def entrance_costs(transitions: Array, stationary: Array, costs: Array, solver: Solver | None = None) -> Array:
    """Return c with c[i, k] = costs[i, k] + sum over j != k of p[i, j] c[j, k].

    That is the mean cost of getting from i into k, when a step out of i on the way costs costs[i, k].
    """
    return _with_returns(transitions, costs, stationary @ costs / stationary, solver)


def _with_returns(transitions: Array, costs: Array, returns: Array, solver: Solver | None) -> Array:
    if solver or is_numeric(transitions):
        totals = _from_one_inverse(transitions, costs - np.diag(returns), solver or solve)
    else:
        totals = _target_by_target(transitions, costs)
    np.fill_diagonal(totals, returns)
    return totals


def _target_by_target(transitions: Array, costs: Array) -> Array:
    """Solve one system for each target. With symbols, its determinant is the natural denominator."""
    leaving, totals = identity(transitions) - transitions, zeros(costs.shape, costs)
    for target in range(len(transitions)):
        others = np.arange(len(transitions)) != target
        totals[others, target] = solve(leaving[np.ix_(others, others)], costs[others, target])
    return totals


def _from_one_inverse(transitions: Array, net_costs: Array, solve: Solver) -> Array:
    """Solve for all targets in the time of one.

    With c[k, k] put at 0, column k solves (I - P) c = costs - (the cost of a return to k) e_k. That
    fixes it up to a constant: take the solution whose first entry is 0, and shift it.
    """
    leaving, shifted = identity(transitions) - transitions, zeros(net_costs.shape, net_costs)
    shifted[1:] = solve(leaving[1:, 1:], net_costs[1:])
    return shifted - shifted.diagonal()[None, :]
