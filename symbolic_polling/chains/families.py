"""The stationary distribution and the entrance costs of a chain on N states, as families that equations define.

A matrix is a formula in the first two letters of the worksheet, and a column one in the first.
"""

from sympy import Expr, Function

from symbolic_polling.algebra.sums.terms import Index, Member, at, compared, summed
from symbolic_polling.algebra.sums.worksheet import FamilySheet
from symbolic_polling.algebra.worksheet import Part, Unknown


class Visits(Function):
    """For a transition matrix: [i, j] is the mean number of visits to j, from i until the chain first enters N."""


def _helper(sheet: FamilySheet, stem: str, indices: tuple[Index, ...], formula: Expr) -> Part:
    return Part(sheet.new_symbol(stem, indices), formula)


def stationary_family(sheet: FamilySheet, stem: str, matrix: Expr) -> Expr:
    """Return q, where q[i] is the sum of q[j] p[j, i]. It is in proportion to the visits between two entrances of N."""
    (i, j), count = map(Index, sheet.setting.letters[:2]), sheet.setting.count
    share, visits = sheet.new_symbol(stem, [i]), _helper(sheet, "visits", (i, j), Visits(matrix))
    in_a_round = at(visits.symbol, {i: count, j: i})
    recipe = visits, Part(share, in_a_round / summed(in_a_round, i, count))
    balance = summed(at(share * matrix, {i: j, j: i}), j, count)
    sheet.parts.append(Unknown(share, balance, True, recipe, ties=(summed(share, i, count) - 1,)))
    return share


def entrance_cost_family(
    sheet: FamilySheet, stem: str, matrix: Expr, share: Expr, cost: Expr, target_first: bool
) -> Expr:
    """Return x, where x[from i, into k] = cost[i] + the sum over j != k of p[i, j] x[from j, into k].

    With h the cost until N is entered, and G the visits meanwhile, x is h[i] - h[k] plus G[k, k] - G[i, k] + [i = k]
    times the mean cost of a return to k (Hunter, "Generalized inverses and their application to applied probability
    problems", 1982).
    """
    (i, j, k), count = map(Index, sheet.setting.letters[:3]), sheet.setting.count
    family = sheet.new_symbol(stem, (k, i) if target_first else (i, k))
    equation = cost + summed(compared(j, "!=", k) * matrix * at(family, {i: j}), j, count)
    visits = _helper(sheet, "visits", (i, j), Visits(matrix))
    until = _helper(sheet, "until", (i,), summed(visits.symbol * at(cost, {i: j}), j, count))
    per_return = (summed(share * cost, i, count) if cost != 1 else cost) / at(share, {i: k})
    returns = at(visits.symbol, {i: k, j: k}) - at(visits.symbol, {j: k}) + compared(i, "=", k)
    solution = Part(family, until.symbol - at(until.symbol, {i: k}) + per_return * returns)
    sheet.parts.append(Unknown(family, equation, True, (visits, until, solution), (at(family, {i: k}) - per_return,)))
    assert isinstance(family, Member)
    return Member(family.stem, i, j)
