"""Models and tables of verdicts, as text for a terminal."""

import textwrap
from collections import Counter
from itertools import groupby, zip_longest

from symbolic_polling.errors import excerpt, listing
from symbolic_polling.model.base import structure_of
from symbolic_polling.model.pieces import word_of
from symbolic_polling.model.structure import Polling
from symbolic_polling.model.system import PollingSystem
from symbolic_polling.model.taxicab import Taxicab
from symbolic_polling.results.display.text import WIDTH
from symbolic_polling.verification.paper import Finding, Paper
from symbolic_polling.verification.verdict import evidence_for

_COLUMNS = (18, 36, 11, 29)


def model_summary(model: PollingSystem | Taxicab) -> str:
    """Return a line or two that show how the model was understood."""
    structure = structure_of(model)
    count = structure.queues.count
    if isinstance(model, Taxicab) or not isinstance(structure, Polling):
        facts = [f"{count} station{'s' * (count != 1)}", "served by a taxicab"]
    else:
        disciplines = listing(dict.fromkeys(str(queue.discipline or "exhaustive") for queue in model.queues), 6)
        facts = [f"{count} queue{'s' * (count != 1)} ({disciplines})", f"{word_of(model.routing)} routing"]
        facts += ["no switchover times"] * structure.rest
    names = []
    for name, group in groupby(enumerate(model.queues), lambda numbered: numbered[1].name):
        entries = [entry for entry, _ in group]
        if name and structure.queues.are_listed:
            names.append(f"{structure.queues.span(entries[0], entries[-1], ' to ')} = {excerpt(name, 30)}")
    title = f"{excerpt(model.title, 200)}: " if model.title else ""
    lines = [title + ", ".join(facts), *([f"Queues: {listing(names, 12)}"] if names else [])]
    return "\n".join(textwrap.fill(line, WIDTH, subsequent_indent="  ") for line in lines)


def findings_table(paper: Paper, findings: list[Finding]) -> str:
    """Return the table of a paper's verdicts, then each refutation with its counterexample."""
    lines = [
        textwrap.fill(paper.citation or paper.name, WIDTH),
        "",
        *_row("label", "claim", "verdict", "scope"),
    ]
    lines.append("  ".join("-" * width for width in _COLUMNS))
    for finding in findings:
        verdict = (
            finding.verdict if finding.as_recorded else f"{finding.verdict.upper()} (recorded: {finding.claim.expect})"
        )
        lines += _row(finding.claim.label, finding.claim.statement, verdict, finding.scope)
    for finding in findings:
        if finding.outcome is not None and (finding.verdict == "refuted" or not finding.as_recorded):
            details = [
                f"{finding.claim.label}: {finding.verdict}, {finding.outcome.reason}",
                *evidence_for(finding.outcome),
            ]
            details += [f"  correction: {finding.claim.correction}"] * bool(finding.claim.correction)
            lines += ["", *(textwrap.fill(line, WIDTH, subsequent_indent="    ") for line in details)]
    counts = Counter(finding.verdict for finding in findings)
    return "\n".join([*lines, "", ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())])


def _row(*cells: str) -> list[str]:
    wrapped = [textwrap.wrap(excerpt(cell, 1000), width) for cell, width in zip(cells, _COLUMNS, strict=True)]
    return [
        "  ".join(cell.ljust(width) for cell, width in zip(line, _COLUMNS, strict=True)).rstrip()
        for line in zip_longest(*wrapped, fillvalue="")
    ]
