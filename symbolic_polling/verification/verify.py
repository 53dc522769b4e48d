"""Checking a formula against a derived result."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sympy import Expr, Symbol, pi

from symbolic_polling.algebra.budget import DEFAULT_SECONDS, limits
from symbolic_polling.algebra.reading import Names
from symbolic_polling.algebra.trees import Array, each
from symbolic_polling.algebra.values import Formula, as_list, bind, by_name, is_list, resolve
from symbolic_polling.algebra.worksheet import unfold
from symbolic_polling.analysis.study import exact_sheet, tour_of
from symbolic_polling.errors import InputError, TooLargeError, located, unknown
from symbolic_polling.model.base import Model
from symbolic_polling.quantities.methods import require_model
from symbolic_polling.quantities.result import Result
from symbolic_polling.verification.identities import Pair, compare
from symbolic_polling.verification.points import Domain
from symbolic_polling.verification.verdict import Reach, Verdict


def verify(
    derived: Result | Formula,
    claim: Result | Formula,
    *,
    let: Mapping[str, Formula] | None = None,
    model: Model | Sequence[Model] = (),
    time_limit: float = DEFAULT_SECONDS,
) -> Verdict:
    """Say whether `claim` equals `derived` wherever the model is valid and stable.

    Either side is a Result, a formula, or a list or matrix of formulas. The claim may use the model's
    symbols and parameters, the loads `rho` and `rho_1`, `rho_2`, ..., the result's definitions, and the
    names in `let`. Where `derived` is a formula made from results, give their `model` or models.
    """
    results = [side for side in (derived, claim) if isinstance(side, Result)]
    models = [
        *(result._content.model for result in results),
        *(as_list(model) if is_list(model) else [model]),
    ]
    for each_model in models:
        require_model(each_model)
    models = list({id(each_model): each_model for each_model in models}.values())
    with limits(time_limit):
        symbols = by_name(symbol for each_model in models for symbol in each_model.symbols.values())
        if not isinstance(derived, Result):
            symbols = by_name(_entries(derived, lambda name: symbols.get(name, Symbol(name)), keep=True).flat) | symbols
        names = _claim_names(symbols, models, results, let or {})
        with located("the claim"):
            pairs = _pairs(_entries(derived, names), _entries(claim, names))
        conditions = [c.map(result._content.unfold) for result in results for c in result._content.conditions]
        reach = _reach(models, symbols)
        try:
            return compare(pairs, Domain(models, list(symbols.values()), conditions), reach)
        except TooLargeError as error:
            return Verdict("undecided", f"no proof and no counterexample: {error.args[0]}", reach)


def _entries(side: Any, names: Names, keep: bool = False) -> Array:
    """Return a side as an array of formulas. With `keep`, a SymPy symbol stays the object that it is."""
    if isinstance(side, Result):
        return each(side._content.unfold, side._block.entries)
    if not is_list(side):
        return each(lambda formula: formula if keep and isinstance(formula, Expr) else bind(formula, names), side)
    rows = [_entries(row, names, keep) for row in as_list(side)]
    if len({row.shape for row in rows}) != 1:
        raise InputError("the rows differ in length. Give a full matrix.")
    return np.stack(rows)


def _pairs(derived: Array, claimed: Array) -> list[Pair]:
    """Match the entries. One formula is a claim about every entry."""
    if claimed.size != 1 and claimed.squeeze().shape != derived.squeeze().shape:
        raise InputError(
            f"it has the shape {claimed.shape}, and the result has {derived.shape}. "
            "Give one formula for each entry, or pick one entry of the result."
        )
    claimed = np.broadcast_to(claimed.reshape(derived.shape if claimed.size > 1 else ()), derived.shape)
    return [
        Pair(derived[index], claimed[index], "".join(f"[{i + 1}]" for i in index) * (derived.size > 1))
        for index in np.ndindex(derived.shape)
    ]


def _claim_names(
    symbols: Mapping[str, Symbol], models: list[Model], results: list[Result], let: Mapping[str, Formula]
) -> Names:
    """Return what each name in a claim stands for. A name that stands for nothing is an error."""
    parameters = {name: value for model in reversed(models) for name, value in model._parameters}
    parts = {part.symbol.name: (part, r._content.parts) for r in reversed(results) for part in r._content.parts}

    def known(name: str) -> Expr:
        if name in symbols or name in parameters:
            return symbols[name] if name in symbols else parameters[name]
        if name.startswith("rho") and models and name in (loads := _loads(models[0])):
            return loads[name]
        if name in parts:
            return unfold(parts[name][0].symbol, parts[name][1])
        if name == "pi":
            return pi
        error = unknown("symbol", name, [*symbols, *parameters, *let, *["rho"] * bool(models)])
        raise InputError(f"{error} To define it, use let= or --let.")

    with located("let"):
        if clash := sorted(symbols.keys() & let.keys()):
            raise InputError(f"'{clash[0]}' is a symbol of the model. Give it a value with subs or --set.")
        defined = resolve(let, known)
    return lambda name: defined[name] if name in defined else known(name)


def _loads(model: Model) -> dict[str, Expr]:
    traffic = tour_of(model, exact_sheet(model)).traffic
    loads = {"rho": traffic.load} | {f"rho_{i}": load for i, load in enumerate(traffic.loads, 1)}
    return {name: unfold(load, traffic.sheet.parts) for name, load in loads.items()}


def _reach(models: list[Model], symbols: Mapping[str, Symbol]) -> Reach:
    sizes = frozenset(None if model._count_is_symbolic else len(model.queues) for model in models)
    if not symbols:
        return Reach(sizes, "at the given numbers")
    if models and all(model._is_all_symbolic for model in models):
        repeated = any(m._count_is_symbolic or len(set(m.queues)) < len(m.queues) for m in models)
        return Reach(sizes, "equal queues, " * repeated + "all parameters symbolic")
    names = list(symbols)
    return Reach(sizes, f"all values of {', '.join(names)}" if len(names) <= 4 else "some parameters symbolic")
