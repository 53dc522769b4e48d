"""What the text and the LaTeX form of a result share: its formulas, fitted to a line."""

from dataclasses import dataclass, replace

from sympy import Expr, S

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.sums.cases import cases_of
from symbolic_polling.algebra.sums.terms import Group
from symbolic_polling.algebra.trees import substitution
from symbolic_polling.model.base import is_indexed
from symbolic_polling.model.structure import IndexedQueues, Structure
from symbolic_polling.notation.layout import Definitions, Layout
from symbolic_polling.results.solution import Block, Solution

MAX_ENTRIES = 400  # shown of one column or matrix


@dataclass(frozen=True)
class Display:
    blocks: dict[str, Block]
    conditions: list[Condition]
    definitions: Definitions


class Cases(Expr):
    """A formula to be shown case by case. Its arguments are each case's formula, and then its test."""


def branches(formula: Expr) -> list[tuple[Expr, Expr]]:
    return (
        list(zip(formula.args[::2], formula.args[1::2], strict=True))
        if isinstance(formula, Cases)
        else [(formula, S.One)]
    )


def groups_of(structure: Structure) -> tuple[Group, ...]:
    return structure.queues.setting.groups if isinstance(structure.queues, IndexedQueues) else ()


def names_in(solution: Solution) -> set[str]:
    return {*solution.model.symbols, *(part.symbol.name for part in solution.parts)}


def fitted(solution: Solution, layout: Layout) -> Display:
    """Return a solution that has been presented with no term wider than a line, and with its definitions."""
    parts = solution.parts
    blocks = {key: block for key, block in solution.blocks.items() if block.entries.size <= MAX_ENTRIES}
    conditions = [
        *solution.conditions,
        *(Condition(x + 1, "==", 1) for part in parts for x in getattr(part, "ties", ())),
    ]
    formulas = replace(solution, blocks=blocks, conditions=tuple(conditions)).formulas
    cases = {
        x: cases_of(x, groups_of(solution.structure)) if is_indexed(solution.model) else [(x, S.One)] for x in formulas
    }
    shown = list(dict.fromkeys(case for listed in cases.values() for case, _ in listed))
    by_name = substitution({part.formula: part.symbol for part in parts if part.formula.is_Add})
    named = [(part.symbol, part.formula) for part in parts]
    shortened = layout.shorten([*map(by_name, shown), *(formula for _, formula in named)], names_in(solution))
    short: dict[Expr, Expr] = {}
    definitions: Definitions = []
    for formula, (form, extra) in zip(shown, shortened, strict=False):
        short[formula] = form
        definitions += extra
    for (symbol, _), (form, extra) in zip(named, shortened[len(shown) :], strict=True):
        definitions += [(symbol, form), *extra]
    definitions += [equation.args for equation in solution.functions]
    for formula, listed in cases.items():
        pieces = [piece for case, test in listed for piece in (short[case], test)]
        short[formula] = Cases(*pieces) if len(listed) > 1 else pieces[0]
    blocks = solution.blocks | {key: block.map(short.__getitem__) for key, block in blocks.items()}
    return Display(blocks, [condition.map(short.__getitem__) for condition in conditions], definitions)


def index_text(block: Block, solution: Solution) -> list[str]:
    """Return a scalar's indices, counting from 1; `i` where one entry stands for every queue."""
    return [
        solution.structure.queues.index(i + block.first_number(axis) - 1, axis) for axis, i in enumerate(block.index)
    ]
