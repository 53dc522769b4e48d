"""The two sides of a claim as arrays, and what the names in a claim stand for."""

from collections.abc import Iterator, Mapping

import numpy as np
from sympy import Expr, Symbol, pi

from symbolic_polling.algebra.trees import Array, each
from symbolic_polling.algebra.worksheet import unfold
from symbolic_polling.analysis.choice import exact_traffic
from symbolic_polling.errors import InputError, located, unknown
from symbolic_polling.model.base import (
    Model,
    is_all_symbolic,
    structure_of,
    symbols_of,
)
from symbolic_polling.model.system import PollingSystem
from symbolic_polling.reading.evaluation import Names
from symbolic_polling.reading.spelling import known_spelling, symbol_name
from symbolic_polling.reading.values import Formula, Given, as_list, bind, is_list, resolve
from symbolic_polling.results.result import Result, solution_of
from symbolic_polling.verification.verdict import Reach


def entries(side: Given, names: Names, keep: bool = False) -> Array:
    """Return a side as an array. With `keep`, a SymPy symbol stays the object that it is."""
    if isinstance(side, Result):
        return solution_of(side).block.map(solution_of(side).unfold).entries
    if not is_list(side):
        return each(lambda formula: formula if keep and isinstance(formula, Expr) else bind(formula, names), side)
    rows = [entries(row, names, keep) for row in as_list(side)]
    if len({row.shape for row in rows}) != 1:
        raise InputError("the rows differ in length. Give a full matrix.")
    return np.stack(rows)


def matched(derived: Array, *others: Array) -> Iterator[tuple[Given, ...]]:
    """Yield the matching entries of the arrays, then which entry that is. One value matches every entry."""
    for other in others:
        if other.size != 1 and other.squeeze().shape != derived.squeeze().shape:
            raise InputError(
                f"it has the shape {other.shape}, and the result has {derived.shape}. "
                "Give one formula for each entry, or pick one entry of the result."
            )
    arrays = [np.broadcast_to(x.reshape(derived.shape if x.size > 1 else ()), derived.shape) for x in others]
    for index in np.ndindex(derived.shape):
        entry = "".join(f"[{i + 1}]" for i in index) * (derived.size > 1)
        yield (derived[index], *(array[index] for array in arrays), entry)


def claim_names(
    symbols: Mapping[str, Symbol], models: list[Model], results: list[Result], let: Mapping[str, Formula]
) -> Names:
    """Return what each name in a claim stands for. A name that stands for nothing is an error."""
    parameters = {name: value for model in reversed(models) for name, value in symbols_of(model).parameters.items()}
    parts = {part.symbol.name: (part, solution_of(r).parts) for r in reversed(results) for part in solution_of(r).parts}
    has_loads = bool(models) and isinstance(models[0], PollingSystem)

    def known(name: str) -> Expr:
        name = known_spelling(name, {*symbols, *parameters})
        if name in symbols or name in parameters:
            return symbols[name] if name in symbols else parameters[name]
        if name.startswith("rho") and has_loads and name in (loads := _loads(models[0])):
            return loads[name]
        if name in parts:
            return unfold(parts[name][0].symbol, parts[name][1])
        if name == "pi":
            return pi
        error = unknown("symbol", name, [*symbols, *parameters, *let, *["rho"] * has_loads])
        raise InputError(f"{error} To define it, use let= or --let.")

    with located("let"):
        if clash := sorted(symbols.keys() & {symbol_name(str(name)) for name in let}):
            raise InputError(f"'{clash[0]}' is a symbol of the model. Give it a value with subs or --set.")
        defined = resolve(let, known)
    return lambda name: defined[name] if name in defined else known(name)


def _loads(model: Model) -> dict[str, Expr]:
    traffic = exact_traffic(structure_of(model))
    loads = {"rho": traffic.load} | {f"rho_{i}": load for i, load in enumerate(traffic.loads, 1)}
    return {name: unfold(load, traffic.sheet.parts) for name, load in loads.items()}


def reach_of(models: list[Model], symbols: Mapping[str, Symbol]) -> Reach:
    sizes = frozenset(structure_of(model).queues.number for model in models)
    if not symbols:
        return Reach(sizes, "at the given numbers")
    if models and all(is_all_symbolic(model) for model in models):
        repeated = any(structure_of(m).queues.count != len(set(m.queues)) for m in models)
        alike = "equal queues, " if all(len(set(m.queues)) == 1 for m in models) else "some queues equal, "
        return Reach(sizes, alike * repeated + "all parameters symbolic")
    names = list(symbols)
    return Reach(sizes, f"all values of {', '.join(names)}" if len(names) <= 4 else "some parameters symbolic")
