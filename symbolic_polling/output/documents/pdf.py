"""Compiling a document with the machine's TeX."""

import itertools
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from symbolic_polling.errors import NoResultError, excerpt
from symbolic_polling.output.files import beside, write_whole

_ENGINES = ("pdflatex", "xelatex", "lualatex")
_SECONDS = 300
_INSTALL = "Install TeX Live or MiKTeX (on Debian and Ubuntu: apt install texlive-latex-recommended)"


def write_pdf(source: str, target: Path) -> None:
    """Write the PDF. If that cannot be done, leave the source beside where it would be."""
    engine = next(filter(None, map(shutil.which, _ENGINES)), None)
    if engine is None:
        raise NoResultError(f"no pdflatex is on the PATH. {_INSTALL}. The source is in {_left(source, target)}.")
    command = [engine, "-no-shell-escape", "-halt-on-error", "-interaction=nonstopmode", "report.tex"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "report.tex").write_text(source, encoding="ascii")
        try:
            for _ in range(2):  # the second run settles the tables' widths
                subprocess.run(
                    command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=_SECONDS, check=True
                )
            write_whole(target, Path(folder, "report.pdf").read_bytes())
        except (subprocess.SubprocessError, OSError) as error:
            complaint = re.search(rb"^! (.*)", getattr(error, "stdout", None) or b"", re.MULTILINE)
            reason = excerpt(complaint[1].decode(errors="replace") if complaint else error, 200)
            raise NoResultError(f"TeX failed: {reason} {_INSTALL}. The source is in {_left(source, target)}.") from None


def _left(source: str, target: Path) -> Path:
    """Write the source under a name that takes the place of no other text."""
    names = (beside(target.with_suffix(""), f"{f'-{n}' * (n > 1)}.tex") for n in itertools.count(1))
    path = next(x for x in names if not x.exists() or (x.is_file() and x.read_bytes() == source.encode()))
    write_whole(path, source)
    return path
