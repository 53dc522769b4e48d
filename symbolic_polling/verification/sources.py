"""Where papers come from, and where they run: those that are shipped, a file of claims in Python, or a manuscript."""

import importlib
import runpy
from collections.abc import Sequence
from pathlib import Path

from symbolic_polling.errors import InputError, excerpt, located, unknown
from symbolic_polling.progress import listening, report
from symbolic_polling.verification.manuscript import read_manuscript
from symbolic_polling.verification.paper import Finding, Paper, claims_of, run_claim, users_code
from symbolic_polling.verification.verdict import Verdict
from symbolic_polling.workers import LostError, completed

SHIPPED = ("boxma-weststrate", "boxma", "fayolle-lasgouttes", "boxma-kella-kosinski", "kim")


def find_papers(name: str) -> list[Paper]:
    """Return a shipped paper, a manuscript, or the papers that a Python file defines. That is run, as a script is."""
    if not name.lower().endswith((".py", ".tex")):
        plain = name.lower().replace("_", "-")
        if plain not in SHIPPED:
            raise unknown("paper", name, [*SHIPPED, "FILE.py", "FILE.tex"])
        return [importlib.import_module(f"symbolic_polling.derivations.{plain.replace('-', '_')}").paper]
    with located(excerpt(name, 200)):
        if not Path(name).is_file():
            raise InputError("there is no such file. Check its name and folder.")
        if name.lower().endswith(".tex"):
            return [read_manuscript(name)]
        with users_code(name):
            found = runpy.run_path(name, run_name="claims").values()
        papers = list({id(paper): paper for paper in found if isinstance(paper, Paper) and claims_of(paper)}.values())
        if not papers:
            raise InputError(
                'it defines no claims. Write paper = Paper("name"), and put @paper.claim("label") on a function.'
            )
    return papers


def check_papers(names: Sequence[str]) -> dict[Paper, list[Finding]]:
    """Several shipped papers are shared among the cores. A user's file is run once, in this process."""
    papers = [paper for name in names for paper in find_papers(name)]
    tasks = [(paper, place) for paper in papers for place in range(len(claims_of(paper)))]
    outcomes = (
        completed(_shipped_outcome, [(paper.name, place) for paper, place in tasks])
        if len(names) > 1 and set(names) <= set(SHIPPED)
        else enumerate(_outcome(*task) for task in tasks)
    )
    findings: dict[int, Finding] = {}
    for number, outcome in outcomes:
        paper, place = tasks[number]
        if isinstance(outcome, LostError):
            raise outcome
        findings[number] = Finding(paper.name, claims_of(paper)[place], outcome)
        report(f"{paper.name} {findings[number].claim.label}", len(findings) / len(tasks))
    return {paper: [findings[n] for n, task in enumerate(tasks) if task[0] is paper] for paper in papers}


def _outcome(paper: Paper, place: int) -> Verdict | None:
    with listening(None):
        return run_claim(paper, claims_of(paper)[place]).outcome


def _shipped_outcome(task: tuple[str, int]) -> Verdict | None:
    return _outcome(find_papers(task[0])[0], task[1])
