"""The frame of a document, and its tables."""

from collections.abc import Iterable, Sequence

from symbolic_polling import __version__
from symbolic_polling.notation.names import tex_text

LINE_WIDTH = 45.5  # ems
MAX_ROWS = 60

_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=2.5cm]{geometry}
\usepackage{amsmath,amssymb,array,booktabs,float,longtable}
\IfFileExists{pict2e.sty}{\usepackage{pict2e}}{}
\allowdisplaybreaks[1]
\setcounter{MaxMatrixCols}{100}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\setlength{\emergencystretch}{20em}
\newcolumntype{L}[1]{>{\raggedright\arraybackslash\hspace{0pt}}p{\dimexpr#1\linewidth-2\tabcolsep\relax}}"""


def document(title: str, sections: Iterable[str]) -> str:
    heading = rf"\begin{{center}}{{\LARGE {tex_text(title)}\par}} symbolic-polling {__version__}\end{{center}}"
    opening = "\n".join([_PREAMBLE, r"\begin{document}", heading])
    return "\n\n".join([opening, *filter(None, sections), r"\end{document}"]) + "\n"


def table(headings: Sequence[str], shares: Sequence[float], rows: Sequence[Sequence[str]]) -> str:
    """Return a table that may run over pages. Its columns take these shares of the line, and wrap."""
    return _table(headings, "".join(f"L{{{0.999 * share:.3f}}}" for share in shares), rows)


def table_of_numbers(headings: Sequence[str], rows: Sequence[Sequence[str]], caption: str, key: str) -> str:
    """Return a numbered table, whose first column has the names."""
    names = "L{0.25}" if any(len(row[0]) > 25 for row in rows if len(row) > 1) else "l"
    return _table(headings, names + "r" * (len(headings) - 1), rows, rf"\caption{{{caption}}}\label{{tab:{key}}}")


def _table(headings: Sequence[str], columns: str, rows: Sequence[Sequence[str]], caption: str = "") -> str:
    """A short table stays on one page."""
    head, *body = (" & ".join(row) + r" \\" for row in (headings, *rows))
    top, columns = [r"\toprule", head, r"\midrule"], f"{{@{{}}{columns}@{{}}}}"
    if len(rows) <= 24 and sum(map(len, body)) < 2500:
        lines = [rf"\begin{{tabular}}{columns}", *top, *body, r"\bottomrule", r"\end{tabular}"]
        frame = [r"\begin{table}[H]\centering", caption + r"\smallskip", *lines, r"\end{table}"]
        return "\n".join(frame if caption else [r"\smallskip", *lines, r"\medskip"])
    first = [caption + r" \\", *top, r"\endfirsthead"] * bool(caption)
    lines = [rf"\begin{{longtable}}{columns}", *first, *top, r"\endhead", *body, r"\bottomrule", r"\end{longtable}"]
    return "\n".join(lines) + r"\addtocounter{table}{-1}" * (not caption)


def figure(picture: str, caption: str, key: str) -> str:
    lines = [r"\begin{figure}[H]\centering", picture, rf"\caption{{{caption}}}\label{{fig:{key}}}", r"\end{figure}"]
    return "\n".join(lines)


def shortened(rows: list[list[str]]) -> list[list[str]]:
    """Return the first rows of a long table, and one that counts the rest."""
    if len(rows) <= MAX_ROWS:
        return rows
    return [*rows[:MAX_ROWS], [rf"\multicolumn{{{len(rows[0])}}}{{@{{}}l}}{{and {len(rows) - MAX_ROWS:,} more}}"]]
