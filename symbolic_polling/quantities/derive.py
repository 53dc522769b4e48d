"""A formula of quantities as a Result."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Unpack

from sympy import Expr, Symbol

from symbolic_polling.algebra.budget import limits
from symbolic_polling.algebra.sums.terms import Wrap
from symbolic_polling.algebra.trees import nodes
from symbolic_polling.errors import InputError, excerpt, located, unknown
from symbolic_polling.model.base import Model, is_indexed, require_model, structure_of, with_symbols
from symbolic_polling.model.roles import notation_of
from symbolic_polling.notation.names import tex_name
from symbolic_polling.notation.trees import TreeWriter
from symbolic_polling.quantities.catalogue import QUANTITIES
from symbolic_polling.quantities.formulas import arguments_in, source_of
from symbolic_polling.quantities.general_formulas import evaluator_of
from symbolic_polling.quantities.methods.choice import METHODS, method_of
from symbolic_polling.quantities.naming import names_one_quantity, one_quantity
from symbolic_polling.quantities.request import Options
from symbolic_polling.quantities.vocabulary import as_tree, vocabulary_of
from symbolic_polling.reading import tree
from symbolic_polling.reading.formulas import not_too_deep
from symbolic_polling.reading.tree import Node, Reference
from symbolic_polling.reading.values import Given
from symbolic_polling.results.names import ModelNames, names_of
from symbolic_polling.results.result import Result
from symbolic_polling.results.solution import Block, Solution


def derive(model: Model, text: str, **options: Unpack[Options]) -> Result:
    """Return a quantity, or a formula of quantities such as `"(1 - rho)*mean_waiting_time[1]"`.

    The text is plain or LaTeX, and indices count from 1. The options are those of every quantity.
    """
    require_model(model)
    if not isinstance(text, str):
        raise InputError(f"'{excerpt(text)}' is not text. Write a formula, as in \"(1 - rho)*mean_waiting_time\".")
    return by_name(text.strip(), model, options)


def by_name(text: str, model: Model, options: Mapping[str, Given], values: Mapping[str, Expr] | None = None) -> Result:
    """Return what the text names. It may use the model's parameters, and `values`."""
    if names_one_quantity(text) and not (is_indexed(model) and text.endswith("]")):
        return one_quantity(text, model, options, values)
    return Result(_solved(text, dict(options), dict(values or {}), model))


def formula_in(text: str, names: ModelNames) -> Node:
    node = as_tree(text, vocabulary_of(names))
    if (
        isinstance(node, tree.Name)
        and text.isidentifier()
        and names.plain(node.text) is None
        and not tree.free_letters(node)
    ):
        raise unknown("quantity", text, QUANTITIES)
    return node


def _solved(text: str, options: Mapping[str, Given], values: Mapping[str, Expr], model: Model) -> Solution:
    names, seconds = names_of([model], model.symbols, values), METHODS[method_of(options)].time_limit
    node = formula_in(text, names)
    if new := [Symbol(x.name) for x in arguments_in([node], names)]:
        names = names_of([model := with_symbols(model, new)], model.symbols, values)
    evaluate = evaluator_of(names, source_of(model, options))
    with limits(options.get("time_limit", seconds)), not_too_deep():
        evaluate.prepare([node])
        with located(excerpt(text)):
            cases = evaluate.cases(lambda: evaluate.settled(evaluate(node)))
            letters, entries = cases.letters, cases.values
            if any(isinstance(x, Wrap) for x in nodes(entries.flat)):
                structure_of(model).queues.require_listed("it compares an index that is counted round.")
            holes = {letter: f"#{axis}{letter}" for axis, letter in enumerate(letters)}
            tex = TreeWriter(partial(_template, names), notation_of(model), holes)(node)
            name = f"({text})" if entries.ndim else text
            solution = names.ledger.solution(model, text, Block(name, tex, entries))
    is_repeatable = not any(isinstance(x, tree.Derivative | tree.Limit) for x in tree.walk(node))
    return replace(solution, derive=partial(_solved, text, options, values)) if is_repeatable else solution


def _template(names: ModelNames, node: Reference) -> str:
    if node.name not in QUANTITIES:
        return tex_name(node.name) + r"\left(@\right)" * bool(node.arguments)
    template = QUANTITIES[node.name].notation(node.part, [*names.own, *names.as_typeset])
    return rf"\left({template}\right)" if template.startswith(r"\sum") else template
