"""Putting values into a result."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from sympy import Expr, S, Symbol

from symbolic_polling.algebra.budget import DEFAULT_SECONDS, limits
from symbolic_polling.algebra.field import lowest_terms
from symbolic_polling.algebra.tidy import tidy
from symbolic_polling.algebra.trees import is_undefined, rewriting, substitution, symbol_set, symbols_in
from symbolic_polling.algebra.worksheet import Part
from symbolic_polling.analysis.judgement import judge
from symbolic_polling.errors import NoResultError, TooLargeError, located
from symbolic_polling.model.base import Model, at_values, is_indexed, keeping, structure_of, symbols_of
from symbolic_polling.notation.writers import TextWriter
from symbolic_polling.results.solution import Block, Solution

_DERIVE_AFRESH = "Put the values into the model, and derive it from there."


def with_values(solution: Solution, values: Mapping[Symbol, Expr]) -> Solution:
    """Return the solution at the values. Raises if they make the model invalid or unstable.

    Where the formula does not hold, or has no value, the quantity is derived afresh.
    """
    model = at_values(solution.model, values)
    if solution.steady:
        doubt = judge(structure_of(model)).require().doubt
        solution = replace(solution, remarks=(doubt,) if doubt else ())
    try:
        if solution.derive is not None and (solution.has_unknown_functions or solution.systems):
            raise NoResultError("its functions, or the form of its systems, are those of the model.")
        return _substituted(solution, values, model, takes_limits=solution.derive is None)
    except NoResultError as obstacle:
        if solution.derive is None or isinstance(obstacle, TooLargeError):
            raise
        with located(solution.quantity), limits(DEFAULT_SECONDS):
            return _same_entries(solution.derive(model), solution)


def derived_afresh(solution: Solution, model: Model) -> Solution:
    """Return a result with sums for another model. What was the general queue's entry is then every queue's."""
    assert solution.derive is not None
    with located(solution.quantity), limits(DEFAULT_SECONDS):
        blocks = {key: replace(block, index=()) for key, block in solution.blocks.items()}
        is_counted = is_indexed(solution.model) and not is_indexed(model)
        return _same_entries(solution.derive(model), replace(solution, blocks=blocks) if is_counted else solution)


def _same_entries(whole: Solution, chosen: Solution) -> Solution:
    by_name = {block.name: block for block in whole.blocks.values()}
    by_name |= {block.name: whole.block for block in chosen.blocks.values() if "" in whole.blocks}
    return replace(whole, blocks={key: by_name[block.name].pick(block.index) for key, block in chosen.blocks.items()})


def _substituted(solution: Solution, values: Mapping[Symbol, Expr], model: Model, takes_limits: bool) -> Solution:
    independent = substitution(symbols_of(model).dependent)
    values = {**symbols_of(model).dependent, **{symbol: independent(value) for symbol, value in values.items()}}
    put, parts = _through_parts(solution, values, model)

    def evaluate(formula: Expr) -> Expr:
        value = put(formula)
        if not is_undefined(value):
            return tidy(value, parts)
        if takes_limits and not is_undefined(value := _limit(solution.unfold(formula), values)):
            return value
        raise NoResultError(f"this formula divides by zero at these values. {_DERIVE_AFRESH}")

    conditions = symbols_of(model).ties
    for condition in (c for c in solution.conditions if c.relation != "=="):
        holds = condition.map(evaluate).holds()
        if holds is False:
            needed = TextWriter("^").condition(condition)
            raise NoResultError(f"this formula needs {needed}, which the values break. {_DERIVE_AFRESH}")
        if holds is None:
            conditions.append(condition.map(evaluate))
    blocks = {
        key: _for_each_queue(block.map(evaluate), solution.model, model) for key, block in solution.blocks.items()
    }
    solution = replace(solution, model=model, blocks=blocks, parts=parts, conditions=tuple(conditions))
    used = symbol_set(solution.formulas).union(*(part.uses for part in solution.definitions))
    lost = used - {*model.symbols.values(), *(part.symbol for part in parts)}
    return replace(solution, model=keeping(model, symbols_in(lost))) if lost else solution


def _through_parts(
    solution: Solution, values: Mapping[Symbol, Expr], model: Model
) -> tuple[Callable[[Expr], Expr], tuple[Part, ...]]:
    """Return the substitution, and the parts that are still worth a name after it."""
    known, parts = dict(values), []
    for part in solution.definitions if solution.systems else solution.parts:
        formula = rewriting(lambda leaf: leaf, known)(part.formula)
        if formula.is_Atom or is_undefined(formula) or part.symbol.name in model.symbols:
            known[part.symbol] = formula
        else:
            parts.append(part.rewritten(formula, values))
    return substitution(known), tuple(parts)


def _limit(formula: Expr, values: Mapping[Symbol, Expr]) -> Expr:
    """Return the value at a removable singularity: cancel, with the zeros put in last."""
    try:
        with limits(DEFAULT_SECONDS):
            formula = substitution({s: value for s, value in values.items() if value != 0})(formula)
            for symbol in (s for s, value in values.items() if value == 0):
                if not is_undefined(formula):
                    formula = substitution({symbol: values[symbol]})(lowest_terms(formula))
    except ZeroDivisionError:
        return S.NaN
    return formula


def _for_each_queue(block: Block, before: Model, after: Model) -> Block:
    """Once a symbolic count has a value, repeat the one entry for every queue."""
    if block.entries.ndim == 1 and len(before.queues) < len(after.queues):
        return replace(block, entries=np.repeat(block.entries, len(after.queues)))
    return block
