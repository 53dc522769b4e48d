"""Solving SymPy equations that are linear in their unknowns."""

from collections.abc import Sequence

import numpy as np
from sympy import Expr

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.field import Field
from symbolic_polling.algebra.linear import solve
from symbolic_polling.algebra.trees import each


def solve_linear(zeros: Sequence[Expr], unknowns: Sequence[Expr]) -> dict[Expr, Expr]:
    """Return the values of the unknowns that make all the formulas zero. There is one formula an unknown."""
    spend(len(unknowns) ** 2)
    field = Field([*zeros, *unknowns])
    rows = np.array([field.linear_parts(field.fraction(zero), unknowns) for zero in zeros])
    if len(field.variables) == len(unknowns):
        rows = each(field.formula, rows)
        return dict(zip(unknowns, solve(rows[:, :-1], -rows[:, -1]), strict=True))
    return dict(zip(unknowns, map(field.formula, solve(rows[:, :-1], -rows[:, -1])), strict=True))
