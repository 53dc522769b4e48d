"""Every example in the README and the docs runs, and prints what the page shows."""

import doctest
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import symbolic_polling as sp

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "docs" / "note", tmp_path / "docs" / "note")
    names = {}
    text = page.read_text()
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists(), target
    for language, body in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language in ("toml", "python"):  # the first line is a comment with the file's name
            path = Path(body.split()[1])
            path.write_text(body)
            assert sp.load(path) if language == "toml" else runpy.run_path(path)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(body, names, page.name, str(page), 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            names = test.globs
        elif language == "console":
            for command, shown in re.findall(r"^\$ symbolic-polling (.*)\n((?:[^$].*\n|\n)*)", body, re.MULTILINE):
                command, _, target = command.partition(" > ")
                done = cli(*shlex.split(command))
                if target:
                    Path(target).write_text(done.out)
                else:
                    assert doctest.OutputChecker().check_output(shown, done.out + done.err, FLAGS), done


def test_make_run_does_the_whole_job(tmp_path, monkeypatch, capsys, compile_tex):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "docs" / "first_run.py"))
    assert re.findall(r"^(proved|refuted|supported|undecided)", capsys.readouterr().out, re.MULTILINE) == [
        "proved",
        "refuted",
    ]
    compile_tex(Path("build/any-number.tex").read_text().split("{document}")[1].removesuffix("\\end"))


def test_the_tables_are_what_the_code_says():
    for page, text in runpy.run_path(str(ROOT / "docs" / "tables.py"))["pages"]().items():
        assert page.read_text(encoding="utf-8") == text, "run: make docs"


def test_the_manual_names_everything_public():
    manual = "".join(page.read_text() for page in PAGES)
    assert [name for name in sp.__all__ if not re.search(rf"`{name}\b", manual)] == []
