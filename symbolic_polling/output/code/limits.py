"""The values of a formula at its removable singularities: where one symbol is 0."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from sympy import Expr, Symbol

from symbolic_polling.algebra.budget import limits
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.field import lowest_terms
from symbolic_polling.algebra.trees import Array, Scalar, as_float, each, is_undefined, nodes, substitution
from symbolic_polling.errors import TooLargeError
from symbolic_polling.results.solution import Solution

_CANCELLED_UP_TO = 20_000  # terms


def limits_at_zero(
    solution: Solution, symbols: Sequence[Symbol], bounds: list[Condition]
) -> dict[Symbol, dict[str, Array]]:
    """Return the entries where a symbol is 0, for those at which the formula divides by zero and yet has a limit."""
    found = ((x, _limit(solution, x, bounds)) for x in (_suspects(solution, symbols) if symbols else ()))
    return {symbol: entries for symbol, entries in found if entries}


def _divisors(formulas: list[Expr]) -> set[Expr]:
    return {node.base for node in nodes(formulas) if node.is_Pow and node.exp.is_negative}


def _suspects(solution: Solution, symbols: Sequence[Symbol]) -> list[Symbol]:
    """Try each symbol at 0 in floating point, all at once, which spares most of them the algebra."""
    points = np.random.default_rng(0).uniform(0.5, 1, len(symbols))[:, None] * (1 - np.eye(len(symbols)))
    values: dict[Expr, Scalar] = dict(zip(symbols, points, strict=True))

    def value(node: Expr) -> Scalar:
        if node not in values:
            if node.is_Add or node.is_Mul:
                values[node] = reduce(np.add if node.is_Add else np.multiply, map(value, node.args))
            elif node.is_Pow and node.exp.is_Integer:
                values[node] = np.power(value(node.base), float(node.exp.p))
            else:  # NaN keeps a function of the symbols under suspicion
                values[node] = as_float(node) if node.is_Rational else np.nan
        return values[node]

    formulas = [*solution.formulas, *(part.formula for part in solution.definitions)]
    is_clear = np.ones(len(symbols), dtype=bool)
    with np.errstate(all="ignore"):
        for part in solution.definitions:
            values[part.symbol] = value(part.formula)
        for divisor in _divisors(formulas):
            size = np.abs(value(divisor) + np.zeros(len(symbols)))
            is_clear &= size > 1e-10 * np.median(size[np.isfinite(size)].tolist() or 0) + 1e-14
    return [symbol for symbol, clear in zip(symbols, is_clear, strict=True) if not clear]


def _limit(solution: Solution, symbol: Symbol, bounds: list[Condition]) -> dict[str, Array] | None:
    at_zero = substitution({symbol: symbol * 0})
    if any(bound.map(solution.unfold).map(at_zero).holds() is False for bound in bounds if symbol in bound.sides):
        return None
    try:
        written = {key: each(solution.unfold, block.entries) for key, block in solution.blocks.items()}
        if not any(
            at_zero(divisor) == 0 for divisor in _divisors([x for array in written.values() for x in array.flat])
        ):
            return None
        with limits(terms=_CANCELLED_UP_TO):
            found = {key: each(lambda x: at_zero(lowest_terms(x)), array) for key, array in written.items()}
    except TooLargeError:
        return None
    return None if any(is_undefined(x) for array in found.values() for x in array.flat) else found
