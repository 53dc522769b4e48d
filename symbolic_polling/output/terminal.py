"""Models and tables of verdicts, as text for a terminal."""

import textwrap
from collections import Counter
from itertools import groupby, zip_longest

from symbolic_polling.errors import excerpt, listing
from symbolic_polling.model.system import PollingSystem
from symbolic_polling.model.taxicab import Taxicab
from symbolic_polling.results.display.text import WIDTH
from symbolic_polling.verification.paper import Finding, Paper

_COLUMNS = (18, 36, 11, 29)


def model_summary(model: PollingSystem | Taxicab) -> str:
    """Return a line or two that show how the model was understood."""
    count = model.queues[0].count if model._count_is_symbolic else len(model.queues)
    if isinstance(model, Taxicab):
        facts = [f"{count} station{'s' * (count != 1)}", "served by a taxicab"]
    else:
        disciplines = listing(dict.fromkeys(str(queue.discipline or "exhaustive") for queue in model.queues), 6)
        facts = [f"{count} queue{'s' * (count != 1)} ({disciplines})", f"{model.routing._word} routing"]
        facts += ["no switchover times"] * model._is_instant
    names = []
    for name, group in groupby(enumerate(model.queues, 1), lambda numbered: numbered[1].name):
        first, *others = (number for number, _ in group)
        if name and not model._count_is_symbolic:
            names.append(f"{first}{f' to {others[-1]}' if others else ''} = {excerpt(name, 30)}")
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
                *finding.outcome._evidence(),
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
