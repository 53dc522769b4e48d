"""A result as text for a terminal."""

import textwrap
from collections.abc import Iterator
from itertools import islice

from sympy import Expr

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.trees import each, size
from symbolic_polling.notation.layout import Layout, is_too_long
from symbolic_polling.notation.writers import TextWriter, decimal
from symbolic_polling.results.display.fitting import MAX_ENTRIES, branches, fitted, index_text
from symbolic_polling.results.display.presenting import presented
from symbolic_polling.results.solution import Block, Solution

WIDTH = 100
_LONGEST_FRACTION = 64  # characters; a longer one is shown as a decimal only


def plain_text(solution: Solution) -> str:
    """Return a heading with the method, then the values, their definitions and their conditions."""
    layout = Layout(TextWriter("^"), len, WIDTH - 28)
    solution = presented(solution)
    display = fitted(solution, layout)
    lines = textwrap.wrap(f"{solution.quantity} ({solution.kind}): {solution.method}", WIDTH, subsequent_indent="  ")
    if solution.is_law:
        lines.append("  sum of weights[i]*mean_waiting_time[i] = right_side")
    for key, block in display.blocks.items():
        lines += _block_lines(key or block.name, block, solution, layout)
    where = [
        line for symbol, formula in display.definitions for line in _equation(layout.writer(symbol), formula, layout)
    ]
    where += [f"  ({aside})" for aside in solution.asides]
    needed = [line for condition in display.conditions for line in _condition(condition, layout)]
    for remark in solution.remarks:
        needed += textwrap.wrap(remark, WIDTH, initial_indent="  ", subsequent_indent="    ")
    if display.blocks:
        lines += ["where"] * bool(where) + where + ["provided that"] * bool(needed) + needed
    else:
        lines += needed + ["where"] * bool(where) + where
    return "\n".join(lines)


def _condition(condition: Condition, layout: Layout) -> list[str]:
    first, *rest = _formula_lines(condition.left, layout)
    lines = [f"  {first}", *(f"    {line}" for line in rest)]
    lines[-1] += f" {layout.writer.demand(condition)}"
    if condition.subject and not condition.left.is_Symbol and condition.relation != "==":
        lines += textwrap.wrap(f"({condition.subject})", WIDTH, initial_indent="    ", subsequent_indent="    ")
    return lines


def _block_lines(name: str, block: Block, solution: Solution, layout: Layout) -> Iterator[str]:
    if (
        block.entries.ndim == 2
        and block.entries.size <= MAX_ENTRIES
        and block.is_exact
        and solution.structure.queues.are_listed
    ):
        cells = each(layout.writer, block.entries)
        column = max(map(len, cells.flat))
        if column <= 12 and (column + 2) * cells.shape[1] < WIDTH:
            yield from ("  [" + "  ".join(cell.rjust(column) for cell in row) + "]" for row in cells)
            return
    for scalar in islice(block.scalars(), MAX_ENTRIES):
        label = (name if block.by_point is None else scalar.name) + "".join(
            f"[{i}]" for i in index_text(scalar, solution) or "i" * block.stands_for_all
        )
        if block.is_exact:
            yield from _equation(label, scalar.entries[()], layout)
        else:
            yield f"  {label} = {measured(scalar, '+/-')}"
    if block.entries.size > MAX_ENTRIES:
        yield f"  ... and {block.entries.size - MAX_ENTRIES:,} more, which --format json and .value give"


def measured(scalar: Block, plus_minus: str, most: int = 200) -> str:
    """Return a floating-point entry with its error, to the digits that the error leaves it."""
    value = scalar.entries.item()
    error = 0.0 if scalar.error is None else float(scalar.error)
    if not 0 < error < float("inf") or value == 0:
        return decimal(value, min(15, most))
    places = len(str(int(min(abs(value) / error, 1e13)))) + 2
    if isinstance(value, Expr):
        places = len(str(int(abs(value) / error)))
    if places > most + 2:
        return decimal(value, most)
    return f"{decimal(value, places)} {plus_minus} {decimal(error, 2)}"


def _equation(label: str, formula: Expr, layout: Layout) -> Iterator[str]:
    for case, test in branches(formula):
        lines = _formula_lines(case, layout)
        lines[-1] += layout.writer.only_for(test)
        yield f"  {label} = {lines[0]}"
        yield from (" " * min(len(label) + 3, 24) + line for line in lines[1:])


def _formula_lines(formula: Expr, layout: Layout) -> list[str]:
    if is_too_long(formula):
        return [f"(a formula of {size(formula):,} symbols, which --format json and .value give)"]
    if not formula.is_number:
        return layout.lines(formula)
    exact = layout.writer(formula)
    if len(exact) > _LONGEST_FRACTION:
        return [f"{decimal(formula, 15)}... (--format json and .value give it exactly)"]
    if formula.is_Integer:
        return [exact]
    is_rounded = not (formula.is_Rational and 10**5 % formula.q == 0 and abs(formula.p) * 10**5 // formula.q < 10**10)
    return [f"{exact} ({'about ' * is_rounded}{decimal(formula, 8 if is_rounded else 10)})"]
