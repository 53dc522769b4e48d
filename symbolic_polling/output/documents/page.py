"""The frame of a document, and its tables."""

from collections.abc import Iterable, Sequence

from symbolic_polling import __version__
from symbolic_polling.notation.names import tex_text

FORMULA_WIDTH = 34.0  # ems for a formula beside its label, on this page's line of 45.5
MAX_ROWS = 60

_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=2.5cm]{geometry}
\usepackage{amsmath,array,booktabs,longtable}
\allowdisplaybreaks[1]
\setcounter{MaxMatrixCols}{100}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\setlength{\emergencystretch}{20em}
\newcolumntype{L}[1]{>{\raggedright\arraybackslash\hspace{0pt}}p{\dimexpr#1\linewidth-2\tabcolsep\relax}}"""


def document(title: str, sections: Iterable[str]) -> str:
    heading = [rf"\title{{{tex_text(title)}}}", rf"\author{{symbolic-polling {__version__}}}", r"\date{}"]
    opening = "\n".join([_PREAMBLE, *heading, r"\begin{document}", r"\maketitle"])
    return "\n\n".join([opening, *filter(None, sections), r"\end{document}"]) + "\n"


def table(headings: Sequence[str], shares: Sequence[float], rows: Sequence[Sequence[str]]) -> str:
    """Return a table that may run over pages. Its columns take these shares of the line, and wrap."""
    columns = "".join(f"L{{{0.999 * share:.3f}}}" for share in shares)
    head, *body = (" & ".join(row) + r" \\" for row in (headings, *rows))
    lines = [rf"\begin{{longtable}}[l]{{@{{}}{columns}@{{}}}}", r"\toprule", head, r"\midrule \endhead", *body]
    return "\n".join([*lines, r"\bottomrule", r"\end{longtable}"])


def shortened(rows: list[list[str]]) -> list[list[str]]:
    """Return the first rows of a long table, and one that counts the rest."""
    if len(rows) <= MAX_ROWS:
        return rows
    return [*rows[:MAX_ROWS], [rf"\multicolumn{{{len(rows[0])}}}{{@{{}}l}}{{and {len(rows) - MAX_ROWS:,} more}}"]]
