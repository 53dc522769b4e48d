"""LaTeX for results, equations, verdicts and formulas. It needs the amsmath package."""

import math
from collections.abc import Mapping
from dataclasses import replace

from sympy import Eq, Symbol

from symbolic_polling.algebra.budget import DEFAULT_SECONDS, limits
from symbolic_polling.algebra.trees import symbols_in
from symbolic_polling.notation.choices import chosen_notation
from symbolic_polling.notation.layout import Layout, tex_width, width_in_ems
from symbolic_polling.notation.names import tex_text
from symbolic_polling.notation.prose import tex_prose
from symbolic_polling.notation.writers import TextWriter, TexWriter, decimal, powers_of_ten
from symbolic_polling.reading.values import Formula, Key, as_formula
from symbolic_polling.results.display.fitting import names_in
from symbolic_polling.results.display.latex import Style, typeset, typeset_equations
from symbolic_polling.results.equations import as_shown, notation_for
from symbolic_polling.results.result import Result, solution_of
from symbolic_polling.verification.verdict import Verdict, notation_in, reading_in, telling_digits


def latex(
    result: Result | Verdict | Formula,
    *,
    symbols: Mapping[Key, str] | None = None,
    width: str | None = None,
    time_limit: float = DEFAULT_SECONDS,
) -> str:
    """Return a Result as an `align*` display: a short formula, then its definitions and conditions.

    A list of equations comes as such a display too, a Verdict as a paragraph, and a plain formula as bare
    mathematics in the same notation. `symbols` gives the LaTeX for symbols, by name. `width` is that of the
    column, such as "229pt".
    """
    style = _style(width)
    if isinstance(result, Result):
        with limits(time_limit):
            return latex_of_several([result], symbols, width)
    if isinstance(result, Verdict):
        evidence = latex_evidence(result, chosen_notation(symbols, result.counterexample or symbols or ()))
        evidence += "".join(f"\nRead as \\texttt{{{tex_text(line)}}}." for line in reading_in(result)[:1])
        return rf"\textbf{{{result.verdict}}} ({tex_prose(result.scope)}): {tex_prose(result.reason)}.{evidence}"
    listed = result if isinstance(result, list) else [result]
    are_equations = bool(listed) and all(isinstance(item, Eq) for item in listed)
    formulas = as_shown(listed) if are_equations else [as_formula(result)]
    names = [symbol.name for symbol in symbols_in(formulas)]
    chosen = chosen_notation(symbols, names)
    if are_equations:
        return typeset_equations(formulas, style=replace(style, chosen=notation_for(listed) | chosen))
    lines = Layout(TexWriter(names, chosen), tex_width, style.width if width else math.inf).lines(formulas[0])
    return lines[0] if len(lines) == 1 else "\\begin{aligned}\n&" + " \\\\\n&".join(lines) + "\n\\end{aligned}"


def _style(width: str | None) -> Style:
    return Style() if width is None else Style(width=width_in_ems(width))


def latex_of_several(results: list[Result], symbols: Mapping[Key, str] | None, width: str | None = None) -> str:
    chosen = chosen_notation(symbols, {name for result in results for name in names_in(solution_of(result))})
    style = replace(_style(width), chosen=chosen)
    return "\n".join(typeset(solution_of(result), style=style) for result in results)


def latex_evidence(verdict: Verdict, chosen: Mapping[str, str] | None = None) -> str:
    """Return a sentence with the counterexample, if there is one."""
    if verdict.counterexample is None:
        return ""
    point = verdict.counterexample
    plain, write = TextWriter(), TexWriter(point, {**notation_in(verdict), **(chosen or {})})
    values = ", ".join(f"${write(Symbol(n))} = {plain(x) if x.is_Rational else write(x)}$" for n, x in point.items())
    derived, claimed = (powers_of_ten(decimal(x, telling_digits(verdict))) for x in (verdict.derived, verdict.claimed))
    lead = f"At {values}, the" if values else "The"
    return f"\n{lead} derived value is ${derived}$, and the claimed one ${claimed}$."
