"""What the text and the LaTeX form of a result share: its formulas, fitted to a line."""

from dataclasses import dataclass, replace

from sympy import Expr

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.trees import substitution
from symbolic_polling.notation.layout import Definitions, Layout
from symbolic_polling.results.solution import Block, Solution

MAX_ENTRIES = 400  # shown of one column or matrix


@dataclass(frozen=True)
class Display:
    blocks: dict[str, Block]
    conditions: list[Condition]
    definitions: Definitions


def names_in(solution: Solution) -> set[str]:
    return {*solution.model.symbols, *(part.symbol.name for part in solution.parts)}


def fitted(solution: Solution, layout: Layout) -> Display:
    """Return the solution with no term wider than a line, and every definition that it then needs."""
    parts = solution.definitions
    blocks = {key: block for key, block in solution.blocks.items() if block.entries.size <= MAX_ENTRIES}
    shown = list(dict.fromkeys(replace(solution, blocks=blocks).formulas))
    by_name = substitution({part.formula: part.symbol for part in parts if part.formula.is_Add})
    shortened = layout.shorten([*map(by_name, shown), *(part.formula for part in parts)], names_in(solution))
    short: dict[Expr, Expr] = {}
    definitions: Definitions = []
    for formula, (form, extra) in zip(shown, shortened, strict=False):
        short[formula] = form
        definitions += extra
    for part, (form, extra) in zip(parts, shortened[len(shown) :], strict=True):
        definitions += [(part.symbol, form), *extra]
    blocks = solution.blocks | {key: block.map(short.__getitem__) for key, block in blocks.items()}
    return Display(blocks, [condition.map(short.__getitem__) for condition in solution.conditions], definitions)


def index_text(block: Block, solution: Solution) -> list[str]:
    """Return a scalar's indices, counting from 1; `i` where one entry stands for every queue."""
    return [solution.structure.queues.index(i) for i in block.index]
