"""Checking one side against another: exactly if both are exact, and otherwise within their errors."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from sympy import Expr, Float, I, Symbol

from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import InputError, TooLargeError, excerpt, listing, located, unknown
from symbolic_polling.model.base import (
    Model,
    symbols_of,
)
from symbolic_polling.model.roles import notation_of
from symbolic_polling.quantities.stable_points import Domain
from symbolic_polling.reading.values import Formula, Given, by_name
from symbolic_polling.results.result import Result, solution_of
from symbolic_polling.verification.estimates import TOLERANCE, Reading, judge_readings
from symbolic_polling.verification.identities import Pair, compare
from symbolic_polling.verification.sides import claim_names, entries, matched, reach_of
from symbolic_polling.verification.verdict import Verdict

_SLACK = {"=": 0, "==": 0, ">=": 1, "<=": -1}


def require_relation(relation: object) -> None:
    if not isinstance(relation, str) or relation not in _SLACK:
        raise unknown("relation", relation, _SLACK)


def check(
    derived: Given,
    claim: Given,
    let: Mapping[str, Formula],
    models: list[Model],
    error: Given = None,
    relation: str = "=",
) -> Verdict:
    require_relation(relation)
    results = [side for side in (derived, claim) if isinstance(side, Result)]
    models = list({id(model): model for model in (*(solution_of(r).model for r in results), *models)}.values())
    symbols = by_name(symbol for model in models for symbol in model.symbols.values())
    if not isinstance(derived, Result):
        own = entries(derived, lambda name: symbols.get(name, Symbol(name)), keep=True)
        symbols = by_name(own.flat) | symbols
    names, reach = claim_names(symbols, models, results, let), reach_of(models, symbols)
    if any(result.kind == "approximation" for result in results):
        reach = reach._replace(parameters=f"{reach.parameters}, for the approximation")
    with located("the claim"):
        sides = entries(derived, names), entries(claim, names)
        inexact = [result for result in results if not solution_of(result).block.is_exact]
        if inexact or error is not None:
            if symbols:
                raise InputError(f"a number cannot be compared with a formula. Give values for {listing(symbols)}.")
            errors = [_errors(error), *(np.asarray(result.error) for result in inexact)]
            is_statistical = any(result.kind == "estimate" for result in inexact)
            is_fine = error is None and all(solution_of(result).block.entries.dtype == object for result in inexact)
            readings = [
                Reading(_number(left), _number(right), max(float(sum(bounds)), least), is_statistical, entry)
                for left, right, *bounds, entry in matched(*sides, *errors)
                for least in [1e-300 if is_fine else max(TOLERANCE * abs(complex(left)), 1e-300)]
            ]
            point = {name: value for model in models for name, value in symbols_of(model).parameters.items()}
            method = inexact[0].method if inexact else "the numerical method used"
            return judge_readings(readings, _SLACK[relation], method, reach, point)
        pairs = [Pair(left, right, entry, _SLACK[relation]) for left, right, entry in matched(*sides)]
    conditions = [c.map(solution_of(result).unfold) for result in results for c in solution_of(result).conditions]
    try:
        verdict = compare(pairs, Domain(models, list(symbols.values()), conditions), reach)
    except TooLargeError as stopped:
        return Verdict("undecided", f"no proof and no counterexample: {stopped.args[0]}", reach)
    return replace(verdict, _notation={name: tex for model in models for name, tex in notation_of(model).items()})


def _number(value: Given) -> Given:
    return value if isinstance(value, Expr) else Float(value.real) + I * Float(value.imag)


def _errors(error: Given) -> Array:
    with suppress(TypeError, ValueError):
        errors = np.asarray(0.0 if error is None else error, dtype=float)
        if errors.size and np.all(np.isfinite(errors) & (errors >= 0)):
            return errors
    raise InputError(f"the error is '{excerpt(error)}'. Give a number that is not negative, or one for each entry.")
