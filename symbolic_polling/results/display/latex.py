"""A result as LaTeX: a short formula, then its definitions. It needs the amsmath package."""

import re
import textwrap
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, count, islice, zip_longest
from typing import TypeAlias

from sympy import Eq, Expr, S

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.sums.cases import cases_of
from symbolic_polling.algebra.sums.terms import Group
from symbolic_polling.algebra.trees import each, size, symbols_in
from symbolic_polling.model.roles import notation_of
from symbolic_polling.notation.layout import Definitions, Layout, is_too_long, tex_width
from symbolic_polling.notation.names import tex_name, tex_text
from symbolic_polling.notation.prose import tex_prose
from symbolic_polling.notation.writers import TexWriter, Writer, decimal, powers_of_ten
from symbolic_polling.results.display.fitting import MAX_ENTRIES, Cases, branches, fitted, index_text, names_in
from symbolic_polling.results.display.presenting import presented
from symbolic_polling.results.display.text import measured
from symbolic_polling.results.solution import Block, Solution

_CONTINUED = r"&\quad "


_NARROW = 28.0  # ems; on a shorter line, "where" and "if" get rows of their own
_SIGN, _NUMBER = 1.5, 3.0  # ems for an equals sign, and for an equation's number

Rows: TypeAlias = list[str]
"""The rows of one equation, or one row of words."""


@dataclass(frozen=True)
class Style:
    """The user's own LaTeX for some names, and the ems of a line. With a `key`, equations are numbered and labelled."""

    chosen: Mapping[str, str] = field(default_factory=dict)
    width: float = 34.5  # that of the article class
    rows: float = 15  # in one display
    key: str = ""
    writer: type[TexWriter] = TexWriter
    defined: Mapping[str, Expr] = field(default_factory=dict)  # by earlier displays, and so not again

    def layout(self, writer: TexWriter, left_sides: Iterable[str], words: str = "where") -> Layout:
        """Return the room that the left sides leave. A very wide one gets a row of its own."""
        widths = [width for width in map(tex_width, [*left_sides, "A_{1,i}"]) if width <= self.width / 3]
        left = max(widths) + (tex_width(rf"{words}\quad") if self.width >= _NARROW else 0)
        return Layout(writer, tex_width, self.width - left - _SIGN - _NUMBER * bool(self.key), left, self.defined)

    def is_new(self, symbol: Expr, formula: Expr) -> bool:
        name = str(symbol)
        is_a_member = re.sub(r"_\d+$", "_i", name) in self.defined.keys() - {name}
        return not is_a_member and self.defined.get(name) != formula

    def led_by(self, words: str, equations: list[Rows]) -> list[Rows]:
        if not equations or self.width < _NARROW:
            return [[rf"&\text{{{words}}}"]] * bool(equations) + equations
        (first, *rest), *others = equations
        return [[rf"\text{{{words}}}\quad {first}", *rest], *others]


_PLAIN = Style()


def typeset(solution: Solution, environment: str = "align*", style: Style = _PLAIN) -> str:
    """Return the solution as an amsmath display."""
    return typeset_with_definitions(solution, environment, style)[0]


def typeset_with_definitions(solution: Solution, environment: str, style: Style) -> tuple[str, Definitions]:
    own = notation_of(solution.model)
    as_they_are = ["weights", *(name for name, tex in style.chosen.items() if own.get(name) != tex)]
    solution = presented(solution, as_they_are, style.defined)
    writer = style.writer(names_in(solution), own | dict(style.chosen))
    stable = "stable only if" if solution.remarks else "stable if"
    labels = (label(x, solution, writer) for block in solution.blocks.values() for x in islice(block.scalars(), 12))
    left_sides = [*labels, *(writer(part.symbol) for part in solution.parts)]
    layout = style.layout(writer, left_sides, "where" if solution.blocks else stable)
    display = fitted(solution, layout)
    if solution.is_law and display.blocks["weights"].entries.size <= MAX_ENTRIES:
        equations = list(_law(display.blocks, solution, layout))
    else:
        equations = [rows for block in display.blocks.values() for rows in _block(block, solution, layout)]
    if solution.kind != "exact" and not style.key:  # a document says so in its text
        equations.append([rf"&\text{{({solution.kind})}}"])
    new = [definition for definition in display.definitions if style.is_new(*definition)]
    where = style.led_by("where", [_equation(writer(symbol), formula, layout) for symbol, formula in new])
    needed = [_condition(condition, layout) for condition in display.conditions]
    if display.blocks:
        equations += where + style.led_by("if", needed)
    else:
        equations += (needed if style.key else style.led_by(stable, needed)) + where
    lines = [tex_prose(x) for aside in solution.asides for x in textwrap.wrap(aside, int(2 * layout.width))]
    lines += [tex_text(x) for remark in solution.remarks for x in textwrap.wrap(remark, int(2 * layout.width))]
    return _display(equations + [[rf"&\text{{{line}}}"] for line in lines], environment, style), new


def typeset_equations(equations: Sequence[Eq], environment: str = "align*", style: Style = _PLAIN) -> str:
    names = {symbol.name for symbol in symbols_in(side for equation in equations for side in equation.args)}
    groups = tuple(sorted({x for x in symbols_in(equations) if isinstance(x, Group)}, key=str))
    sides = [(equation.lhs, *case) for equation in equations for case in cases_of(equation.rhs, groups)]
    tests = [test for *_, test in sides]
    return definitions_display([(left, right) for left, right, _ in sides], names, environment, style, tests)


def definitions_display(
    sides: Definitions,
    names: Collection[str],
    environment: str = "align*",
    style: Style = _PLAIN,
    tests: Sequence[Expr] = (),
) -> str:
    writer = style.writer(names, style.chosen)
    layout = style.layout(writer, (writer(left) for left, _ in sides))
    equations, where, shortened = [], [], layout.shorten([right for _, right in sides], names)
    for (left, _), (right, extra), test in zip_longest(sides, shortened, tests, fillvalue=S.One):
        equations.append(_equation(writer(left), Cases(right, test), layout))
        where += [_equation(writer(symbol), formula, layout) for symbol, formula in extra]
    return _display(equations + style.led_by("where", where), environment, style)


def _display(equations: list[Rows], environment: str, style: Style) -> str:
    """A page may end between two displays. KaTeX and MathJax know no command to let it end within one."""
    if style.key:
        equations, environment = list(_numbered(equations, style.key)), "align"
    displays: list[list[str]] = [[]]
    for row in (row for rows in equations for row in rows):
        is_full = len(displays[-1]) >= style.rows + 5 * row.startswith(_CONTINUED)
        if is_full and environment == "align*":
            displays.append([])
        displays[-1].append(row)
    bodies = (" \\\\\n".join(display) for display in displays)
    return "\n".join(f"\\begin{{{environment}}}\n{body}\n\\end{{{environment}}}" for body in bodies)


def _numbered(equations: list[Rows], key: str) -> Iterator[Rows]:
    """The first equation has the key as its label, and the others count on from it."""
    labels = chain([key], (f"{key}-{number}" for number in count(2)))
    for *rows, last in equations:
        ending = r"\nonumber" if last.startswith(r"&\text") else rf"\label{{eq:{next(labels)}}}"
        yield [*(rf"{row} \nonumber" for row in rows), f"{last} {ending}"]


def _ended_by(words: str, lines: list[str], layout: Layout) -> list[str]:
    is_full = bool(words) and tex_width(lines[-1] + words) > layout.width
    return [*lines, words.strip()] if is_full else [*lines[:-1], lines[-1] + words]


def _condition(condition: Condition, layout: Layout) -> Rows:
    first, *rest = _ended_by(f" {layout.writer.demand(condition)}", _lines(condition.left, layout), layout)
    return [f"&{first}", *(_CONTINUED + line for line in rest)]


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


def _block(block: Block, solution: Solution, layout: Layout) -> Iterator[Rows]:
    is_small = block.entries.ndim == 2 and block.is_exact and block.entries.size <= 100
    if is_small and solution.structure.queues.are_listed:
        cells = each(layout.writer, block.entries)
        if sum(1.2 + max(map(tex_width, column)) for column in cells.T) < layout.width - 2:
            body = r" \\[2ex] ".join(" & ".join(row) for row in cells).replace(r"\frac", r"\dfrac")
            yield [rf"\bigl({label(block, solution, layout.writer)}\bigr) &= \begin{{pmatrix}} {body} \end{{pmatrix}}"]
            return
    for scalar in islice(block.scalars(), MAX_ENTRIES):
        name = label(scalar, solution, layout.writer)
        if block.is_exact:
            yield _equation(name, scalar.entries[()], layout, solution.kind == "exact")
        else:
            yield [rf"{name} &\approx " + powers_of_ten(measured(scalar, r"\pm"))]
    if block.entries.size > MAX_ENTRIES:
        yield [rf"&\text{{and {block.entries.size - MAX_ENTRIES:,} more}}"]


def _law(blocks: dict[str, Block], solution: Solution, layout: Layout) -> Iterator[Rows]:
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
    right_side = _equation("", blocks["right_side"].entries[()], layout)
    if len(lines) == len(right_side) == 1 and tex_width(lines[0] + right_side[0]) <= layout.width:
        yield [f"&{lines[0]} {right_side[0].strip(' &')}"]
    else:
        yield [f"&{lines[0]}", *(_CONTINUED + line for line in lines[1:]), *right_side]


def _equation(name: str, formula: Expr, layout: Layout, is_equal: bool = True) -> Rows:
    rows = []
    for case, test in branches(formula):
        first, *rest = _ended_by(layout.writer.only_for(test), _lines(case, layout), layout)
        sign = "=" if is_equal and not _is_rounded(case, layout) and layout.writer.is_exact(case) else r"\approx"
        start = [f"&{name}", f"&{sign} {first}"] if tex_width(name) > layout.margin else [f"{name} &{sign} {first}"]
        rows += [*start, *(_CONTINUED + line for line in rest)]
    return rows


def _is_rounded(formula: Expr, layout: Layout) -> bool:
    return bool(formula.is_Rational) and tex_width(layout.writer(formula)) > layout.width - 8


def _lines(formula: Expr, layout: Layout, with_decimal: bool = True) -> list[str]:
    if is_too_long(formula):
        return [rf"\text{{(a formula of {size(formula):,} symbols)}}"]
    if _is_rounded(formula, layout):
        return [powers_of_ten(decimal(formula, 15))]
    if with_decimal and formula.is_Rational and formula.q > 100 and r"\frac" in layout.writer(formula):
        return [rf"{layout.writer(formula)} \approx {powers_of_ten(decimal(formula))}"]
    return layout.lines(formula)
