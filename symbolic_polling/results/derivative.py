"""The derivative of a result, by the chain rule through its named parts."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

from sympy import Abs, Add, Expr, S, Symbol, sqrt

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.systems.solved import Solved, SystemPart
from symbolic_polling.algebra.tidy import tidy
from symbolic_polling.algebra.trees import symbols_in
from symbolic_polling.algebra.worksheet import Part
from symbolic_polling.errors import InputError, NoResultError
from symbolic_polling.model.base import Model, is_indexed, structure_of, symbols_of
from symbolic_polling.notation.names import tex_name
from symbolic_polling.results.solution import Solution


def differentiating(
    slopes: Mapping[Symbol, Expr], parts: Sequence[Part], taken: Collection[str]
) -> tuple[Callable[[Expr], Expr], list[Part]]:
    """Return the derivative in the direction of `slopes`, and the parts that it needs: dX for the part X."""
    given, slopes, names, new = slopes, dict(slopes), set(taken), []

    @cache
    def slope(formula: Expr) -> Expr:
        if isinstance(formula, Solved):
            return formula.along(slope)
        return Add(*(_partial(formula, used) * slopes[used] for used in symbols_in([formula]) if used in slopes))

    for part in parts:
        spend()
        value = slope(part.formula)
        if not value.as_coeff_Mul()[1].is_Atom:
            name = f"d{part.symbol.name}"
            while name in names:
                name = f"d{name}"
            names.add(name)
            new.append(_slope_of(part, Symbol(name), value, given))
            value = new[-1].symbol
        if value != 0:
            slopes[part.symbol] = value
    return slope, new


def _slope_of(part: Part, name: Symbol, value: Expr, slopes: Mapping[Symbol, Expr]) -> Part:
    if not isinstance(part, SystemPart):
        return Part(name, value)
    return SystemPart(name, value, False, part.closed and partial(_closed_slope, part.closed, slopes))


def _closed_slope(closed: Callable[[], Expr], slopes: Mapping[Symbol, Expr]) -> Expr:
    return differentiating(slopes, (), ())[0](closed())


def _partial(formula: Expr, symbol: Symbol) -> Expr:
    """SymPy takes a symbol to be complex, which makes the derivative of abs useless."""
    if not formula.has(Abs):
        return formula.diff(symbol)
    return formula.replace(Abs, lambda inner: sqrt(inner**2)).diff(symbol)


def require_independent(symbol: Symbol, model: Model) -> None:
    if symbol in symbols_of(model).dependent:
        raise InputError(f"{symbol.name} is the rest of its row. Differentiate by one of the row's other symbols.")


def derivative(solution: Solution, symbol: Symbol) -> Solution:
    model = solution.model
    if not solution.blocks or not all(block.is_exact for block in solution.blocks.values()):
        raise InputError(f"{solution.quantity} is not a formula here, so it has no derivative. Derive it exactly.")
    if is_indexed(model):
        structure_of(model).queues.require_listed("a formula with sums over the queues is not differentiated.")
    if solution.has_unknown_functions:
        raise NoResultError(
            f"{solution.quantity} is not in closed form, so it is not differentiated. Ask for a moment."
        )
    require_independent(symbol, model)
    taken = {*model.symbols, *(part.symbol.name for part in solution.parts)}
    slope, new = differentiating({symbol: S.One}, solution.definitions, taken)
    parts = [*solution.parts, *new]
    by = tex_name(symbol.name, model.symbols)
    blocks = {
        key: replace(
            block.map(lambda formula: tidy(slope(formula), parts)),
            name=f"d/d{symbol.name} {block.name}",
            tex=rf"\partial_{{{by}}} {block.tex}",
        )
        for key, block in solution.blocks.items()
    }
    quantity, method = f"d/d{symbol.name} {solution.quantity}", f"the derivative of {solution.method}"
    return replace(solution, quantity=quantity, method=method, blocks=blocks, parts=tuple(parts), derive=None)
