"""A result as LaTeX: a short formula, then its definitions. It needs the amsmath package."""

import re
import textwrap
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest

from sympy import Eq, Expr, S

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.sums.cases import cases_of
from symbolic_polling.algebra.sums.terms import Group
from symbolic_polling.algebra.trees import each, size, symbols_in
from symbolic_polling.model.roles import notation_of
from symbolic_polling.notation.layout import Definitions, Layout, is_too_long, tex_width
from symbolic_polling.notation.names import tex_name, tex_text
from symbolic_polling.notation.writers import TexWriter, Writer, decimal
from symbolic_polling.results.display.fitting import MAX_ENTRIES, Cases, branches, fitted, index_text, names_in
from symbolic_polling.results.display.text import measured
from symbolic_polling.results.solution import Block, Solution

_CONTINUED = r"&\quad "


@dataclass(frozen=True)
class Style:
    """The user's own LaTeX for some names, and the ems that a formula may take beside its label."""

    chosen: Mapping[str, str] = field(default_factory=dict)
    width: float = 25.0  # on the 34.5 em line of the article class
    rows: float = 15  # in one display


_PLAIN = Style()


def typeset(solution: Solution, environment: str = "align*", style: Style = _PLAIN) -> str:
    """Return the solution as one amsmath environment."""
    layout = Layout(
        TexWriter(names_in(solution), {**notation_of(solution.model), **style.chosen}), tex_width, style.width
    )
    display = fitted(solution, layout)
    if solution.is_law and display.blocks["weights"].entries.size <= MAX_ENTRIES:
        rows = list(_law(display.blocks, solution, layout))
    else:
        rows = [row for block in display.blocks.values() for row in _block(block, solution, layout)]
    if solution.kind != "exact":
        rows.append(rf"&\text{{({solution.kind})}}")
    where = [
        row for symbol, formula in display.definitions for row in _equation(layout.writer(symbol), formula, layout)
    ]
    needed = [row for condition in display.conditions for row in _condition(condition, layout)]
    if display.blocks:
        rows += _led_by("where", where) + _led_by("if", needed)
    else:
        rows += _led_by("stable only if" if solution.remarks else "stable if", needed) + _led_by("where", where)
    rows += [rf"&\text{{{tex_text(line)}}}" for remark in solution.remarks for line in textwrap.wrap(remark, 50)]
    return _display(rows, environment, style)


def typeset_equations(equations: Sequence[Eq], environment: str = "align*", style: Style = _PLAIN) -> str:
    names = {symbol.name for symbol in symbols_in(side for equation in equations for side in equation.args)}
    layout = Layout(TexWriter(names, style.chosen), tex_width, style.width - 2)
    groups = tuple(sorted({x for x in symbols_in(equations) if isinstance(x, Group)}, key=str))
    sides = [(equation.lhs, *case) for equation in equations for case in cases_of(equation.rhs, groups)]
    tests = [test for *_, test in sides]
    return definitions_display([(left, right) for left, right, _ in sides], layout, names, environment, style, tests)


def definitions_display(
    sides: Definitions,
    layout: Layout,
    names: Collection[str],
    environment: str = "align*",
    style: Style = _PLAIN,
    tests: Sequence[Expr] = (),
) -> str:
    rows, where, shortened = [], [], layout.shorten([right for _, right in sides], names)
    for (left, _), (right, extra), test in zip_longest(sides, shortened, tests, fillvalue=S.One):
        rows += _equation(layout.writer(left), Cases(right, test), layout)
        where += [row for symbol, formula in extra for row in _equation(layout.writer(symbol), formula, layout)]
    return _display(rows + _led_by("where", where), environment, style)


def _display(rows: list[str], environment: str, style: Style) -> str:
    """A page may end between two displays. KaTeX and MathJax know no command to let it end within one."""
    displays: list[list[str]] = [[]]
    for row in rows:
        is_full = len(displays[-1]) >= style.rows + 5 * row.startswith(_CONTINUED)
        if is_full and environment == "align*":
            displays.append([])
        displays[-1].append(row)
    bodies = (" \\\\\n".join(display) for display in displays)
    return "\n".join(f"\\begin{{{environment}}}\n{body}\n\\end{{{environment}}}" for body in bodies)


def _led_by(words: str, rows: list[str]) -> list[str]:
    return [rf"\text{{{words}}}\quad {rows[0]}", *rows[1:]] if rows else []


def _condition(condition: Condition, layout: Layout) -> list[str]:
    first, *rest = _lines(condition.left, layout)
    rows = [f"&{first}", *(_CONTINUED + line for line in rest)]
    rows[-1] += f" {layout.writer.demand(condition)}"
    return rows


def label(block: Block, solution: Solution, writer: Writer) -> str:
    """Return the name of a block, with letters for the indices that are still open."""
    chosen = index_text(block, solution)
    indices = chosen + list("ij"[len(block.index) :][: block.entries.ndim])
    tex = re.sub(r"#(\d)(\w)", lambda hole: [*chosen, *hole[2] * 10][int(hole[1])], block.tex)
    tex = tex.replace("#", ("," if any(len(i) > 1 for i in indices) else "").join(indices))
    for symbol in solution.model.symbols.values() if r"\partial" in tex else ():
        usual = tex_name(symbol.name, solution.model.symbols)
        tex = tex.replace(rf"\partial_{{{usual}}}", rf"\partial_{{{writer(symbol)}}}")
    return tex


def _block(block: Block, solution: Solution, layout: Layout) -> Iterator[str]:
    if (
        block.entries.ndim == 2
        and block.is_exact
        and block.entries.size <= 100
        and solution.structure.queues.are_listed
    ):
        cells = each(layout.writer, block.entries)
        if sum(1.2 + max(map(tex_width, column)) for column in cells.T) < layout.width:
            body = r" \\[2ex] ".join(" & ".join(row) for row in cells).replace(r"\frac", r"\dfrac")
            yield rf"\bigl({label(block, solution, layout.writer)}\bigr) &= \begin{{pmatrix}} {body} \end{{pmatrix}}"
            return
    if (
        block.is_exact
        and block.by_point is None
        and block.entries.ndim == 1
        and len(block.entries) > 2
        and len(set(block.entries)) == 1
    ):
        yield from _equation(label(block, solution, layout.writer), block.entries[0], layout, solution.kind == "exact")
        return
    for scalar in islice(block.scalars(), MAX_ENTRIES):
        if block.is_exact:
            yield from _equation(
                label(scalar, solution, layout.writer), scalar.entries[()], layout, solution.kind == "exact"
            )
        else:
            yield rf"{label(scalar, solution, layout.writer)} &\approx " + powers_of_ten(measured(scalar, r"\pm"))
    if block.entries.size > MAX_ENTRIES:
        yield rf"&\text{{and {block.entries.size - MAX_ENTRIES:,} more}}"


def _law(blocks: dict[str, Block], solution: Solution, layout: Layout) -> Iterator[str]:
    """Write the weighted sum of the waits on the left, as the papers do."""
    if not blocks["weights"].is_exact:
        yield from _block(blocks["weights"], solution, layout)
        yield from _block(blocks["right_side"], solution, layout)
        return
    lines, queues = [""], solution.structure.queues
    weights = [(scalar, *case) for scalar in blocks["weights"].scalars() for case in branches(scalar.entries.item())]
    for number, (scalar, weight, test) in enumerate(weights):
        (index,) = index_text(scalar, solution)
        factor = layout.writer.factor(weight) if weight.is_Add else _lines(weight, layout, False)[0]
        term = rf"{factor}\,\mathrm{{E}}W_{{{index}}}"
        if test != 1:
            term = rf"\sum_{{{layout.writer.test(test)}}} {term}"
        elif not queues.are_listed:
            term = rf"\sum_{{{index}=1}}^{{{layout.writer(queues.count)}}} {term}"
        if lines[-1] and tex_width(f"{lines[-1]} + {term}") > layout.width:
            lines.append("")
        lines[-1] += (" + " if number and not term.startswith("-") else "") + term
    yield from [f"&{lines[0]}", *(_CONTINUED + line for line in lines[1:])]
    yield from _equation("", blocks["right_side"].entries[()], layout)


def _equation(name: str, formula: Expr, layout: Layout, is_equal: bool = True) -> list[str]:
    rows = []
    for case, test in branches(formula):
        first, *rest = _lines(case, layout)
        sign = "=" if is_equal and not _is_rounded(case, layout) else r"\approx"
        rows += [f"{name} &{sign} {first}", *(_CONTINUED + line for line in rest)]
        rows[-1] += layout.writer.only_for(test)
    return rows


def _is_rounded(formula: Expr, layout: Layout) -> bool:
    return bool(formula.is_Rational) and tex_width(layout.writer(formula)) > layout.width - 8


def _lines(formula: Expr, layout: Layout, with_decimal: bool = True) -> list[str]:
    if is_too_long(formula):
        return [rf"\text{{(a formula of {size(formula):,} symbols; \texttt{{export}} evaluates it)}}"]
    if _is_rounded(formula, layout):
        return [powers_of_ten(decimal(formula, 15))]
    if with_decimal and formula.is_Rational and formula.q > 100:
        return [rf"{layout.writer(formula)} \approx {powers_of_ten(decimal(formula))}"]
    return layout.lines(formula)


def powers_of_ten(numbers: str) -> str:
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", numbers)
