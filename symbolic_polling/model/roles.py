"""How a model's own symbols are typeset: by what they stand for, and not by how their names look."""

import re

import numpy as np
from sympy import Symbol

from symbolic_polling.algebra.trees import symbol_set
from symbolic_polling.model.arrivals import Batch
from symbolic_polling.model.base import Model
from symbolic_polling.model.times import Moments
from symbolic_polling.notation.names import tex_name
from symbolic_polling.reading.spelling import symbol_name


def higher_moments_of(model: Model) -> set[Symbol]:
    """Return the symbols that enter a moment beyond the first, and no mean."""
    lists = [piece.values for piece in model._contents() if isinstance(piece, Moments)]
    return symbol_set(x for values in lists for x in values[1:]) - symbol_set(values[0] for values in lists)


def notation_of(model: Model) -> dict[str, str]:
    """Return the LaTeX for each symbol and parameter. `b2` is a second moment only where the model has it as one."""
    pieces = list(model._contents())
    lists = [piece.values for piece in pieces if isinstance(piece, Moments)]
    names = {*model.symbols, *dict(model._parameters)}
    moments = {name for values in lists for name in _moments_among(values, names)}
    for batch in (piece for piece in pieces if isinstance(piece, Batch) and piece.means):
        moments |= {symbol_name(x.name) for x in np.ravel(batch.factorial_moments) if x.is_Symbol and "2_" in x.name}
    # A parameter with a value has left no trace of its role.
    roles = {name: name in moments if name in model.symbols or not lists else None for name in names}
    return {name: tex_name(name, names, is_moment) for name, is_moment in roles.items()}


def _moments_among(values: tuple[object, ...], names: set[str]) -> set[str]:
    """Return the names such as b2 or b2_1 that enter moment 2, unless a sibling b1 shows that 2 is a queue."""
    means, found = {symbol_name(symbol.name) for symbol in symbol_set(values[:1])}, set()
    for order, value in enumerate(values[1:], 2):
        for symbol in symbol_set([value]):
            match = re.fullmatch(rf"([A-Za-z]+){order}(_.*|)", symbol_name(symbol.name))
            if match and (match[1] + match[2] in means or f"{match[1]}1{match[2]}" not in names):
                found.add(match[0])
    return found
