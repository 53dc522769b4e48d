import gc
import shutil
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings
from languages import evaluate  # noqa: F401 (a fixture)

from symbolic_polling.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """SymPy's many small objects would have the collector go through every module and test again and again."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command in this process. An exception that escapes would be a traceback, and fails the test."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["symbolic-polling", *map(str, arguments)])
        handler = signal.getsignal(signal.SIGINT)
        with pytest.raises(SystemExit) as end:
            main()
        signal.signal(signal.SIGINT, handler)
        out, err = capsys.readouterr()
        return SimpleNamespace(status=end.value.code or 0, out=out, err=err)

    return run


@pytest.fixture
def model_file(tmp_path):
    def write(text, name="model.toml", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(text.encode(encoding))
        return path

    return write


@pytest.fixture
def compile_tex(tmp_path):
    """Compile a document, or a body in the article class, and return TeX's log."""
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex (Debian: texlive-latex-recommended)")

    def run(body):
        preamble = "\\documentclass{article}\\usepackage{amsmath,longtable}\n\\begin{document}\n"
        (tmp_path / "page.tex").write_text(
            body if "\\documentclass" in body else preamble + body + "\n\\end{document}\n"
        )
        command = ["pdflatex", "-no-shell-escape", "-halt-on-error", "-interaction=nonstopmode", "page.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout[-1500:]
        return done.stdout

    return run
