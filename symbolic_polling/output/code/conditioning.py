"""Rewriting polynomials whose terms cancel when one queue has nearly all of a heavy load.

For a load x, multiply each term by a power of x + (1 - x) until all have one degree, and expand in x and 1 - x. The
factors of 1 - x that the terms hid then stand in the open.
"""

import math
from dataclasses import replace

from sympy import Dummy, Expr, Mul, Symbol

from symbolic_polling.algebra.field import Field
from symbolic_polling.algebra.trees import as_float, nodes, substitution, symbol_set
from symbolic_polling.algebra.worksheet import Part, unfold
from symbolic_polling.analysis.choice import exact_traffic
from symbolic_polling.model.base import structure_of
from symbolic_polling.model.system import PollingSystem
from symbolic_polling.results.solution import Solution

_HEAVY, _LIGHT = 0.9999, 1e-6  # loads at which to try a polynomial
_LOSS = 1e5  # how many times its value the terms may be


def conditioned(solution: Solution) -> Solution:
    """Return the solution with the same values, in a form that keeps its digits in floating point."""
    scales = _load_scales(solution)
    totals = {part.symbol: part.formula for part in solution.parts if part.basic and part.formula.is_Add}
    with_totals_out = substitution({s: x for s, x in totals.items() if symbol_set([x]) <= scales.keys()})
    rests = {symbol: Dummy(f"rest_{symbol.name}") for symbol in scales}
    better = {}
    for node in nodes([*solution.formulas, *(part.formula for part in solution.definitions)]) if scales else ():
        if node.is_Add and (terms := _monomials(node)) and (heavy := _cancelling(terms, scales, totals)):
            polynomial = with_totals_out(node)
            field = Field([polynomial, *heavy, *rests.values()])
            fraction = field.fraction(polynomial)
            for symbol in heavy:
                fraction = field.homogeneous(fraction, symbol, field.fraction(scales[symbol] * symbol + rests[symbol]))
            better[node] = field.formula(fraction)
    if not better:
        return solution
    put = substitution(better)
    parts = [Part(rests[s], 1 - scales[s] * s) for s in scales if s in solution.model.symbols.values()]
    for part in solution.parts:
        parts.append(replace(part, definition=put(part.formula)))
        parts += [Part(rests[s], 1 - scales[s] * s) for s in scales if s == part.symbol]
    return replace(solution, parts=tuple(parts), blocks={key: block.map(put) for key, block in solution.blocks.items()})


def _load_scales(solution: Solution) -> dict[Symbol, Expr]:
    """Return each symbol or named part of which the load of some queues is a multiple, and that multiple."""
    model = solution.model
    if not isinstance(model, PollingSystem) or not model.symbols:
        return {}
    traffic, loads = exact_traffic(structure_of(model)), dict[Expr, Expr]()
    for load in traffic.loads:
        scale, rest = unfold(load, traffic.sheet.parts).as_coeff_Mul()
        loads[rest] = loads.get(rest, 0) + scale
    candidates = [*model.symbols.values(), *(part.symbol for part in solution.definitions if part.basic)]
    scaled = {symbol: solution.unfold(symbol).as_coeff_Mul() for symbol in candidates}
    return {symbol: loads[rest] / own for symbol, (own, rest) in scaled.items() if loads.get(rest, 0) * own > 0}


def _monomials(total: Expr) -> list[tuple[float, dict[Symbol, int]]] | None:
    """Return the terms of a polynomial in symbols; None for any other sum."""
    terms = []
    for coefficient, rest in (term.as_coeff_Mul() for term in total.args):
        powers = dict(factor.as_base_exp() for factor in Mul.make_args(rest) if not factor.is_Number)
        if not all(base.is_Symbol and power.is_Integer and power.p > 0 for base, power in powers.items()):
            return None
        terms.append((as_float(coefficient), {base: power.p for base, power in powers.items()}))
    return terms


def _cancelling(
    terms: list[tuple[float, dict[Symbol, int]]], scales: dict[Symbol, Expr], totals: dict[Symbol, Expr]
) -> list[Symbol]:
    """Return the symbols under whose heavy load the terms cancel."""
    used = {symbol for _, powers in terms for symbol in powers}
    point = {symbol: 0.5 + 0.4 * math.sin(i) for i, symbol in enumerate(sorted(used, key=str), 1)}
    found = []
    for heavy in scales if used & scales.keys() else ():
        point |= {s: (_HEAVY if s == heavy else _LIGHT) / as_float(scale) for s, scale in scales.items()}
        point |= {s: _HEAVY for s in used & totals.keys() if heavy in symbol_set([totals[s]])}
        try:
            values = [c * math.prod(point[s] ** n for s, n in powers.items()) for c, powers in terms]
        except OverflowError:
            continue
        if sum(map(abs, values)) > _LOSS * abs(sum(values)):
            found.append(heavy)
    return found
