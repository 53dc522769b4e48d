"""Running a sweep: from a formula where there is one, and otherwise point by point."""

import math
import os
import secrets
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
from sympy import Expr, Symbol

from symbolic_polling.algebra.budget import is_out_of_time, limits, require_seconds
from symbolic_polling.algebra.trees import symbols_in
from symbolic_polling.errors import InputError, NoResultError, UnstableError, listing, unknown
from symbolic_polling.machine import cores
from symbolic_polling.model.base import Model, require_model, symbols_of
from symbolic_polling.output.files import checked
from symbolic_polling.output.sweeps import formula
from symbolic_polling.output.sweeps.grid import Axis, axes_of
from symbolic_polling.output.sweeps.journal import Journal
from symbolic_polling.output.sweeps.point import FAILED, INVALID, UNSTABLE, Outcome, Question
from symbolic_polling.output.sweeps.table import SUFFIXES, Sweep
from symbolic_polling.progress import report
from symbolic_polling.quantities.derive import formula_in
from symbolic_polling.quantities.methods.choice import method_of
from symbolic_polling.quantities.naming import Named, names_one_quantity, parsed, quantity_text
from symbolic_polling.quantities.request import Options
from symbolic_polling.reading.tree import Name, walk
from symbolic_polling.reading.values import Given, Key
from symbolic_polling.results.names import ModelNames
from symbolic_polling.results.solution import Solution
from symbolic_polling.workers import Client, LostError, completed, require_client

_SHORT_SECONDS = 1.5  # a sweep that ends sooner is not worth starting other processes for
_ERRORS = {FAILED: NoResultError, INVALID: InputError, UNSTABLE: UnstableError}


def sweep(
    model: Model,
    quantity: Named,
    over: Mapping[Key, Given],
    path: str | os.PathLike[str] | None = None,
    **options: Unpack[Options],
) -> Sweep:
    """Return the quantity at every point of a grid, such as `{"r": "0.1:2:20", "p": [0.25, 0.5]}`.

    With a `path` the sweep is saved there, and an interrupted one goes on from its finished points.
    """
    require_model(model)
    target = None if path is None else checked(path, SUFFIXES)
    client = options.pop("client", None)
    require_client(client)
    method, axes = method_of(options), axes_of(over)
    require_seconds(options.get("time_limit", math.inf))
    question = Question(model, quantity_text(quantity), options)
    found = Sweep(model, question.quantity, {axis.name: axis.floats for axis in axes})
    is_in_the_model = _check_names(question, list(found.over))
    solution = formula.derived(question, found._status.size) if is_in_the_model else None
    _require_values(model, solution, list(found.over))
    if solution is not None:
        formula.fill(found, solution)
    is_masked = np.isnan(sum(np.meshgrid(*found.over.values(), indexing="ij")))
    found._record(np.flatnonzero(is_masked), Outcome(INVALID, "the value of a parameter is masked."))
    journal = Journal(target, question)
    if method == "simulation" and options.get("seed") is None:
        journal.seed = secrets.randbits(32) if journal.seed is None else journal.seed
        question = replace(question, options={**options, "seed": journal.seed})
    _point_by_point(found, question, axes, journal, client)
    if np.isnan(found._values).all():
        journal.remove()
        status = next(status for status in _ERRORS if status in found._status)
        raise _ERRORS[status](f"no point of the sweep has a value: {found._notes[found._status == status][0]}")
    if target:
        found.save(target)
        journal.remove()
    return found


def _check_names(question: Question, swept: list[str]) -> bool:
    """Raise unless each name is a symbol of the model or of the quantity's argument. Say if all are the model's."""
    model, arguments = question.model, set[str]()

    def note(name: str) -> Expr:
        arguments.add(name)
        return Symbol(name)

    if names_one_quantity(question.quantity):
        parsed(question.quantity, note)
    else:
        formula_names = walk(formula_in(question.quantity, ModelNames([model], model.symbols)))
        arguments = {node.text for node in formula_names if isinstance(node, Name)} - {*model.symbols, "rho", "N"}
    for name in swept:
        if name in symbols_of(model).parameters and name not in model.symbols:
            raise InputError(f'{name} has a value in the model. Keep it a symbol, as in load(path, {name}="{name}").')
        if name not in {*model.symbols, *arguments}:
            raise unknown("symbol", name, [*model.symbols, *arguments])
        if model.symbols.get(name) in symbols_of(model).dependent:
            raise InputError(f"{name} is the rest of its row. Sweep one of the row's other symbols.")
    return not arguments.intersection(swept)


def _require_values(model: Model, solution: Solution | None, swept: list[str]) -> None:
    used = symbols_in([*solution.formulas, *(x.formula for x in solution.definitions)]) if solution else None
    free = {name: symbol for name, symbol in model.symbols.items() if symbol not in symbols_of(model).dependent}
    if missing := [name for name, symbol in free.items() if name not in swept and (used is None or symbol in used)]:
        raise InputError(f"a sweep needs numbers. Give values for {listing(missing)}, with --set or subs.")


def _point_by_point(found: Sweep, question: Question, axes: list[Axis], journal: Journal, client: Client) -> None:
    points: dict[int, dict[str, Expr]] = {}
    for place in np.flatnonzero(found._status == "").tolist():
        index = np.unravel_index(place, found._shape)
        point = {axis.name: axis.value(int(i)) for axis, i in zip(axes, index, strict=True)}
        if outcome := journal.find(point):
            found._record(place, outcome)
        else:
            points[place] = point
    places, total = list(points), found._status.size
    done = total - len(places)
    report(f"{done:,} of {total:,} points", done / total)
    for task, answer in _outcomes(question, list(points.values()), client):
        outcome = Outcome(FAILED, str(answer)) if isinstance(answer, LostError) else answer
        journal.keep(points[places[task]], outcome)
        found._record(places[task], outcome)
        done += 1
        report(f"{done:,} of {total:,} points", done / total)


def _outcomes(
    question: Question, points: Sequence[dict[str, Expr]], client: Client
) -> Iterator[tuple[int, Outcome | LostError]]:
    """Start in this process, and go on in others once the sweep proves long."""
    first, began = 0, time.monotonic()
    stays_here = cores() == 1 or method_of(question.options) == "simulation"  # the simulator uses all cores itself
    while client is None and first < len(points):
        if stays_here or first == len(points) - 1:
            outcome = question(points[first])
        elif (left := began + _SHORT_SECONDS - time.monotonic()) > 0:
            with limits(left):
                outcome = question(points[first])
                if not outcome.values and is_out_of_time():
                    break
        else:
            break
        yield first, outcome
        first += 1
    if first < len(points):
        patience = float(question.options.get("time_limit", math.inf))
        for task, answer in completed(question, points[first:], client, patience):
            yield first + task, answer
