"""Where papers come from: those that are shipped, a file of claims in Python, or a manuscript."""

import importlib
import runpy
from pathlib import Path

from symbolic_polling.errors import InputError, excerpt, located, unknown
from symbolic_polling.verification.manuscript import read_manuscript
from symbolic_polling.verification.paper import Paper, claims_of, users_code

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
