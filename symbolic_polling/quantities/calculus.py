"""Derivatives and limits of formulas of quantities, by a symbol of the model or by the load."""

from itertools import islice
from typing import NamedTuple

import sympy
from sympy import Dummy, Expr, Rational, S, Symbol
from sympy.core.function import AppliedUndef

from symbolic_polling.algebra.field import Field, is_zero, lowest_terms
from symbolic_polling.algebra.trees import is_undefined, size, substitution, symbols_in
from symbolic_polling.algebra.worksheet import parts_used
from symbolic_polling.errors import InputError, NoResultError, unknown
from symbolic_polling.model.base import symbols_of
from symbolic_polling.quantities.stable_points import Domain
from symbolic_polling.reading.spelling import known_spelling
from symbolic_polling.results.derivative import differentiating, require_independent
from symbolic_polling.results.names import ModelNames

_NEAR = Rational(1, 10**40)
_POINTS = 8
_LARGEST_FOR_SYMPY = 60  # symbols and numbers; its limit cannot be stopped


class Variable(NamedTuple):
    """`path` gives the model's symbols as functions of `symbol`, which is `now` in the model itself."""

    name: str
    symbol: Symbol
    path: dict[Symbol, Expr]
    now: Expr


def variable_of(name: str, value: Expr, names: ModelNames) -> Variable:
    """`value` is what the name stands for. The load varies as all arrival rates do, in proportion."""
    if value in names.symbols.values():
        for model in names.models:
            require_independent(value, model)
        return Variable(name, value, {}, value)
    if known_spelling(name, names.own) in names.own:
        raise InputError(f"{name} has a value here, so it cannot vary. Keep it a symbol, as in --set {name}={name}.")
    if name != "rho" or not names.structure:
        raise unknown("symbol to vary", name, [*names.symbols, *["rho"] * names.has_loads])
    load, level = names.ledger.unfolding()(value), Dummy("rho")
    rates = [stream.rate for stream in names.structure.streams]
    scaled = [x for x in symbols_in(rates) if all(is_zero(x * r.diff(x) - r) for r in rates if r.has(x))]
    double = substitution({symbol: 2 * symbol for symbol in scaled})
    others = [time.moment(1) for time in names.structure.services]
    if not all(is_zero(double(x) - 2 * x) for x in (*rates, load)) or set(scaled) & set(symbols_in(others)):
        raise InputError("rho varies as all arrival rates do, in proportion. Give each rate a symbol of its own.")
    return Variable(name, level, {symbol: symbol * level / load for symbol in scaled}, load)


def _require_a_formula(term: Expr) -> None:
    if term.has(AppliedUndef) or any(isinstance(x, Dummy) and not x.is_integer for x in symbols_in([term])):
        raise NoResultError("a derivative or a limit needs formulas, and a quantity in it has none here.")


def derivative(term: Expr, variable: Variable, names: ModelNames) -> Expr:
    _require_a_formula(term)
    slopes = {symbol: value.diff(variable.symbol) for symbol, value in variable.path.items()} or {variable.now: S.One}
    for symbol, rest in (tie for model in names.models for tie in symbols_of(model).dependent.items()):
        slopes[symbol] = rest.diff(variable.symbol)
    ledger = names.ledger
    taken = {*names.symbols, *(part.symbol.name for part in ledger.parts)}
    slope, new = differentiating(slopes, parts_used([term], ledger.parts), taken)
    return ledger.adopt(new)(slope(term))


def limit(term: Expr, variable: Variable, target: Expr, names: ModelNames) -> Expr:
    """Return the limit from each side on which the models stay valid, and stable if the quantities need that."""
    _require_a_formula(term)
    unfold, step = names.ledger.unfolding(), Dummy("step", positive=True)
    domain, target = Domain(names.models, list(names.symbols.values()), ()), unfold(target)
    if target.has(variable.symbol):
        raise InputError(f"what {variable.name} tends to depends on {variable.name}. Correct it.")
    term = substitution(variable.path)(substitution(domain.dependent)(unfold(term)))
    ways = [S(1 if target > 0 else -1) / step] if target.is_infinite else [target + step, target - step]
    is_steady = any(solution.steady for solution in names.ledger.solutions)
    ways = [way for way in ways if _stays_inside(variable, way.subs(step, _NEAR), domain, is_steady)]
    if not ways:
        raise NoResultError(
            f"no valid{', stable' * is_steady} model has {variable.name} near that value, so there is no such limit."
        )
    first, *others = (_at_zero(substitution({variable.symbol: way})(term), step) for way in ways)
    if not all(is_zero(other - first) for other in others):
        raise NoResultError("the limits from above and from below differ.")
    return first


def _stays_inside(variable: Variable, value: Expr, domain: Domain, is_steady: bool) -> bool:
    moved = substitution(
        {symbol: x.subs(variable.symbol, value) for symbol, x in variable.path.items()} or {variable.now: value}
    )
    conditions = [condition.map(moved) for condition in domain.inequalities(is_steady)]
    return any(
        all(condition.map(substitution(point)).holds() for condition in conditions)
        for point in islice(domain.points(), _POINTS)
    )


def _at_zero(formula: Expr, step: Symbol) -> Expr:
    if not any(leaf.has(step) and leaf != step for leaf in Field([formula]).variables):
        value = substitution({step: S.Zero})(lowest_terms(formula))
    elif size(formula) <= _LARGEST_FOR_SYMPY:
        try:
            value = sympy.limit(formula, step, 0, "+")
        except (NotImplementedError, ValueError, TypeError):
            value = sympy.Limit(formula, step, 0)
    else:
        value = sympy.Limit(formula, step, 0)
    if value.has(sympy.Limit, sympy.AccumBounds):
        raise NoResultError(
            "the limit of this formula was not found. Only that of a fraction of polynomials always is."
        )
    if is_undefined(value):
        raise NoResultError("the limit is infinite. Scale the formula, or take the limit of its reciprocal.")
    return value
