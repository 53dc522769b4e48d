"""The derivative of a result, by the chain rule through its named parts."""

from dataclasses import replace

from sympy import Add, Expr, S, Symbol

from symbolic_polling.algebra.tidy import tidy
from symbolic_polling.algebra.trees import symbols_in
from symbolic_polling.algebra.worksheet import Part
from symbolic_polling.errors import InputError
from symbolic_polling.model.base import symbols_of
from symbolic_polling.notation.names import tex_name
from symbolic_polling.results.solution import Solution


def derivative(solution: Solution, symbol: Symbol) -> Solution:
    """Each part that depends on the symbol gets a part for its derivative, called dX for X."""
    model = solution.model
    if not solution.blocks or not all(block.is_exact for block in solution.blocks.values()):
        raise InputError(f"{solution.quantity} is not a formula here, so it has no derivative. Derive it exactly.")
    if symbol in symbols_of(model).dependent:
        raise InputError(f"{symbol.name} is the rest of its row. Differentiate by one of the row's other symbols.")
    slopes: dict[Symbol, Expr] = {symbol: S.One}
    parts, taken = list(solution.parts), {*model.symbols, *(part.symbol.name for part in solution.parts)}

    def slope(formula: Expr) -> Expr:
        return Add(*(formula.diff(used) * slopes[used] for used in symbols_in([formula]) if used in slopes))

    for part in solution.definitions:
        value = slope(part.formula)
        if not value.as_coeff_Mul()[1].is_Atom:
            name = f"d{part.symbol.name}"
            while name in taken:
                name = f"d{name}"
            taken.add(name)
            parts.append(Part(Symbol(name), value))
            value = parts[-1].symbol
        if value != 0:
            slopes[part.symbol] = value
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
