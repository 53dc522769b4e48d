"""Results that have a number for each queue, side by side in tables."""

from collections.abc import Iterator, Sequence

from sympy import Expr

from symbolic_polling.errors import excerpt
from symbolic_polling.notation.layout import tex_width
from symbolic_polling.notation.names import tex_text
from symbolic_polling.notation.writers import DIGITS, TexWriter, decimal, powers_of_ten
from symbolic_polling.output.documents.page import LINE_WIDTH, MAX_ROWS, shortened, table_of_numbers
from symbolic_polling.results.display.latex import label
from symbolic_polling.results.display.text import measured
from symbolic_polling.results.solution import Block, Solution


def is_a_column(solution: Solution) -> bool:
    block, structure = solution.blocks.get(""), solution.structure
    if block is None or block.by_point is not None or block.index or solution.model.symbols:
        return False
    return block.entries.shape in ((len(structure.queues),), (len(structure.stations),))


def rounded(number: Expr | float) -> str:
    """Return a number to the digits of a document, with its last zeros."""
    if not 1e-300 < abs(complex(number)) < 1e300 or complex(number).imag:
        return powers_of_ten(decimal(number, DIGITS))
    return powers_of_ten(f"{float(number):#.{DIGITS}g}".removesuffix("."))


def _cell(scalar: Block, solution: Solution) -> str:
    """An error is shown if it reaches the digits that are."""
    value = solution.unfold(scalar.entries.item()) if scalar.is_exact else scalar.entries.item()
    is_sure = scalar.error is None or float(scalar.error) <= abs(value) * 10.0 ** -(DIGITS + 1)
    return rounded(value) if is_sure else powers_of_ten(measured(scalar, r"\pm", DIGITS + 2))


def tables(solutions: Sequence[Solution], writer: TexWriter) -> Iterator[tuple[str, list[Solution]]]:
    """Yield each table with the results in it. Those by station get one of their own, and so do those past a line."""
    groups: list[list[tuple[Solution, list[str]]]] = []
    for solution in sorted(solutions, key=lambda x: -len(x.block.entries)):
        cells = [_cell(solution.block.pick((i,)), solution) for i in range(min(len(solution.block.entries), MAX_ROWS))]
        column = [label(solution.block, solution, writer), *cells]
        last = groups[-1] if groups and len(groups[-1][0][0].block.entries) == len(solution.block.entries) else []
        widths = (1.3 + max(map(tex_width, own)) for own in (column, *(own for _, own in last)))
        if last and sum(widths) < 0.72 * LINE_WIDTH:
            last.append((solution, column))
        else:
            groups.append([(solution, column)])
    for number, group in enumerate(groups, 1):
        yield _table([cells for _, cells in group], group[0][0], f"results-{number}"), [own for own, _ in group]


def _table(columns: list[list[str]], first: Solution, key: str) -> str:
    count, names = len(first.block.entries), first.structure.queues.names
    what = "queue" if count == len(names) else "station"
    labels = [
        f"{i + 1}" + (f": {tex_text(excerpt(names[i], 30))}" if what == "queue" and names[i] else "")
        for i in range(len(columns[0]) - 1)
    ]
    cells = ([f"${cell}$" for cell in column] for column in columns)
    headings, *rows = map(list, zip([f"{what} $i$", *labels], *cells, strict=True))
    return table_of_numbers(headings, shortened(rows + [[]] * (count - len(rows))), f"The results by {what}.", key)
