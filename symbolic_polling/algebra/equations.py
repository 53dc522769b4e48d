"""Solving SymPy equations that are linear in their unknowns."""

from collections.abc import Mapping, Sequence

import numpy as np
from sympy import Eq, Expr, S

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.field import Field
from symbolic_polling.algebra.linear import solve
from symbolic_polling.algebra.trees import substitution


def solve_linear(equations: Sequence[Eq], known: Mapping[Expr, Expr]) -> dict[Expr, Expr]:
    """Solve for the left sides. Once the `known` values are put in, the right sides are linear in those."""
    spend(len(equations) ** 2)
    places, put = {equation.lhs: place for place, equation in enumerate(equations)}, substitution(known)
    zeros = [equation.lhs - put(equation.rhs) for equation in equations]
    field = Field(zeros)
    is_numeric = all(variable in places for variable in field.variables)
    rows = np.full((len(zeros), len(zeros) + 1), S.Zero if is_numeric else field.fraction(S.Zero))
    for row, zero in zip(rows, zeros, strict=True):
        own = Field([zero]) if is_numeric else field
        unknowns = [variable for variable in Field([zero]).variables if variable in places]
        parts = own.linear_parts(own.fraction(zero), unknowns)
        row[[*(places[unknown] for unknown in unknowns), -1]] = list(map(own.formula, parts)) if is_numeric else parts
    solution = solve(rows[:, :-1], -rows[:, -1])
    return dict(zip(places, solution if is_numeric else map(field.formula, solution), strict=True))
