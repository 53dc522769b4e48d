"""The verdicts on papers, and their errata, as a document."""

from collections import Counter
from collections.abc import Iterator, Mapping

from symbolic_polling.notation.names import tex_text
from symbolic_polling.notation.prose import tex_prose
from symbolic_polling.output.documents.page import document, table
from symbolic_polling.output.latex import latex_evidence
from symbolic_polling.verification.paper import NOT_CHECKED, Finding, Paper

_VERDICTS = ("proved", "supported", "refuted", "undecided", NOT_CHECKED)
_LEGEND = r"""Each claim is typed from its paper, and compared with what follows from the equations of the model.
It is \emph{proved} if the difference is exactly zero throughout the scope given, and \emph{refuted} if it fails
at a valid, stable model. It is \emph{supported} if it agrees with precise numbers or with a referee (a Markov
chain, a simulation), and there is no proof."""


def papers_document(findings: Mapping[Paper, list[Finding]]) -> str:
    counts = [Counter(finding.verdict for finding in listed) for listed in findings.values()]
    totals = [
        [f"{tex_text(paper.name)}~[{number}]", *(str(count[verdict]) for verdict in _VERDICTS)]
        for number, (paper, count) in enumerate(zip(findings, counts, strict=True), 1)
    ]
    sections = [part for number, paper in enumerate(findings, 1) for part in _section(number, paper, findings[paper])]
    # The numbers are written out, so that one run of TeX is enough.
    references = [rf"\bibitem{{paper{n}}} {tex_text(p.citation or p.name)}." for n, p in enumerate(findings, 1)]
    return document(
        "Verdicts and errata",
        [
            _LEGEND,
            table(["paper", *_VERDICTS], [0.3, *[0.14] * 5], totals),
            *sections,
            "\n".join([r"\begin{thebibliography}{99}", *references, r"\end{thebibliography}"]),
        ],
    )


def _section(number: int, paper: Paper, findings: list[Finding]) -> Iterator[str]:
    yield rf"\section{{{tex_text(paper.name)}}}"
    yield f"{tex_text(paper.citation or paper.name)}~[{number}]."
    yield r"\subsection*{Errata}"
    errata = [(f.claim, f.outcome) for f in findings if f.outcome is not None and f.verdict == "refuted"]
    for claim, outcome in errata:
        statement = claim.statement and rf"\emph{{{tex_prose(claim.statement.rstrip('.'))}.}}"
        heading = rf"\textbf{{{tex_text(claim.label)}}}\quad {statement}"
        yield f"{heading}\nRefuted: {tex_prose(outcome.reason)}.{latex_evidence(outcome)}"
        if claim.correction:
            yield f"\\begin{{quote}}\nCorrection: {tex_prose(claim.correction)}\n\\end{{quote}}"
    if not errata:
        yield "No error was found."
    yield r"\subsection*{Verdicts}"
    rows = [[tex_text(f.claim.label), tex_prose(f.claim.statement), _verdict(f), tex_prose(f.scope)] for f in findings]
    yield "{\\small\n" + table(["label", "claim", "verdict", "scope"], [0.17, 0.36, 0.13, 0.34], rows) + "}"


def _verdict(finding: Finding) -> str:
    word = rf"\textbf{{{finding.verdict}}}" if finding.verdict == "refuted" else finding.verdict
    return word if finding.as_recorded else f"{word} (recorded: {finding.claim.expect})"
