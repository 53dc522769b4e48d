"""LaTeX for results, verdicts and papers. It needs the amsmath package, and longtable for a paper."""

import textwrap
from collections.abc import Iterable

from sympy import Eq

from symbolic_polling.algebra.trees import symbols_in
from symbolic_polling.algebra.values import Formula, as_formula
from symbolic_polling.notation.names import tex_name, tex_text
from symbolic_polling.notation.writers import TextWriter, TexWriter, decimal
from symbolic_polling.quantities.result import Result
from symbolic_polling.quantities.typesetting import typeset, typeset_equations
from symbolic_polling.verification.paper import Finding, Paper
from symbolic_polling.verification.verdict import Verdict


def latex(result: Result | Verdict | Formula) -> str:
    """Return a Result as an `align*` display: a short formula, then its definitions and conditions.

    A list of equations comes as such a display too, a Verdict as a paragraph, and a plain formula as bare
    mathematics in the same notation.
    """
    if isinstance(result, Result):
        return typeset(result._content)
    if isinstance(result, Eq) or (isinstance(result, list) and result and all(isinstance(e, Eq) for e in result)):
        return typeset_equations(result if isinstance(result, list) else [result])
    if isinstance(result, Verdict):
        return rf"\textbf{{{result.verdict}}} ({tex_text(result.scope)}): {tex_text(result.reason)}.{_evidence(result)}"
    formula = as_formula(result)
    return TexWriter([symbol.name for symbol in symbols_in([formula])])(formula)


def _evidence(verdict: Verdict) -> str:
    if verdict.counterexample is None:
        return ""
    write, point = TextWriter(), verdict.counterexample
    values = ", ".join(f"${tex_name(name, point)} = {write(value)}$" for name, value in point.items())
    derived, claimed = (
        tex_text(decimal(value, verdict._telling_digits)) for value in (verdict.derived, verdict.claimed)
    )
    return f"\n{f'At {values}, the' if values else 'The'} derived value is {derived}, and the claimed one {claimed}."


def latex_findings(paper: Paper, findings: Iterable[Finding]) -> str:
    """Return a paper's verdicts as a table, and its errata as paragraphs."""
    findings = list(findings)
    rows = [
        " & ".join(tex_text(cell) for cell in (f.claim.label, f.claim.statement, f.verdict, f.scope)) for f in findings
    ]
    columns = "".join(f"p{{{share}\\linewidth}}" for share in (0.13, 0.33, 0.13, 0.27))
    lines = [
        rf"\section*{{{tex_text(paper.name)}}}",
        textwrap.fill(tex_text(paper.citation)),
        rf"\begin{{longtable}}{{{columns}}}",
        r"label & claim & verdict & scope \\ \hline \endhead",
        *(r"\raggedright " + row.replace(" & ", r" & \raggedright ") + r" \tabularnewline" for row in rows),
        r"\end{longtable}",
    ]
    for finding in findings:
        if finding.outcome is not None and finding.verdict == "refuted":
            heading = rf"\paragraph{{{tex_text(finding.claim.label)}}}"
            lines += ["", f"{heading} {latex(finding.outcome)} {tex_text(finding.claim.correction)}"]
    return "\n".join(lines)
