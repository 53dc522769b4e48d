"""Sums, products and powers of results, entry by entry."""

from dataclasses import replace
from functools import partial

import numpy as np
from sympy import Expr

from symbolic_polling.algebra.budget import DEFAULT_SECONDS, limits
from symbolic_polling.algebra.trees import Array, each
from symbolic_polling.errors import InputError, unknown
from symbolic_polling.model.base import Model, is_indexed, with_symbols
from symbolic_polling.model.roles import notation_of
from symbolic_polling.notation.writers import TextWriter, TexWriter
from symbolic_polling.reading import tree
from symbolic_polling.reading.evaluation import Evaluator
from symbolic_polling.reading.values import Formula, bind
from symbolic_polling.results.display.fitting import index_text
from symbolic_polling.results.display.latex import label
from symbolic_polling.results.names import ModelNames, names_of
from symbolic_polling.results.solution import Block, Solution
from symbolic_polling.results.substitution import derived_afresh

_A, _B = tree.Name("a"), tree.Name("b")
_OPERATIONS = {
    "+": (tree.Terms((_A, _B)), "{} + {}"),
    "-": (tree.Terms((_A, tree.Negative(_B))), r"{} - \left({}\right)"),
    "*": (tree.Factors((_A, _B)), r"\left({}\right) \left({}\right)"),
    "/": (tree.Factors((_A, tree.Divisor(_B))), r"\frac{{{}}}{{{}}}"),
    "^": (tree.Power(_A, _B), r"\left({}\right)^{{{}}}"),
}


def combined(left: Solution | Formula, sign: str, right: Solution | Formula) -> Solution:
    """At least one side is a solution. A formula may use the model's symbols and loads."""
    model, *others = (side.model for side in (left, right) if isinstance(side, Solution))
    if others and others[0] != model:
        raise InputError("the results are of different models. Combine their .value, or compare them with verify.")
    model = with_symbols(model, (symbol for other in others for symbol in other.symbols.values()))
    names, (node, tex) = names_of([model], model.symbols), _OPERATIONS[sign]
    with limits(DEFAULT_SECONDS):
        ordered = sorted([left, right], key=lambda side: not isinstance(side, Solution))
        found = {id(side): _operand(side, names) for side in ordered}
        first, second = found[id(left)], found[id(right)]
        if first.entries.ndim and second.entries.ndim and first.entries.shape != second.entries.shape:
            raise InputError(
                f"the results have the shapes {first.entries.shape} and {second.entries.shape}. Pick an entry of one."
            )
        pairs = np.broadcast(first.entries, second.entries)
        values = [_applied(node, a, b) for a, b in pairs]
        name = f"{_bracketed(first.name)} {sign} {_bracketed(second.name)}"
        entries = each(lambda value: value, values).reshape(pairs.shape)
        block = Block(f"({name})" if entries.ndim else name, tex.format(first.tex, second.tex), entries)
        solution = names.ledger.solution(model, name, block)
    needs_its_model = is_indexed(model) or solution.has_unknown_functions
    return replace(solution, derive=partial(_for_another_model, left, sign, right)) if needs_its_model else solution


def _for_another_model(left: Solution | Formula, sign: str, right: Solution | Formula, model: Model) -> Solution:
    first, second = (derived_afresh(side, model) if isinstance(side, Solution) else side for side in (left, right))
    return combined(first, sign, second)


def _applied(node: tree.Node, left: Expr, right: Expr) -> Expr:
    if right == 0 and node is _OPERATIONS["/"][0]:
        raise InputError("the divisor is 0. Correct it.")
    return Evaluator({"a": left, "b": right}.__getitem__)(node)


def _bracketed(name: str) -> str:
    is_whole = name.startswith("(") and name.count("(") == 1 and name.endswith(")")
    return f"({name})" if any(sign in name for sign in " +-*/^") and not is_whole else name


def _operand(side: Solution | Formula, names: ModelNames) -> Block:
    model = names.models[0]
    writer = TexWriter(model.symbols, notation_of(model))
    if isinstance(side, Solution):
        block = side.block.at_its_point()
        name = block.name + "".join(f"[{i}]" for i in index_text(block, side))
        tex = label(block, side, writer) if block.index else block.tex
        return Block(name, tex, names.ledger.entries(side, side.block))

    def meaning(name: str) -> Expr:
        if (value := names.plain(name)) is None:
            raise unknown("symbol", name, names)
        return value

    formula = bind(side, meaning)
    entries: Array = np.array(formula, dtype=object)
    return Block(TextWriter("^")(formula), writer(formula), entries)
