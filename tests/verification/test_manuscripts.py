"""`symbolic-polling papers FILE.tex`."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from symbolic_polling import examples

NOTE = Path(__file__).parents[2] / "docs" / "note" / "note.tex"
START = "% polling: model model.toml\n"
WAIT = r"\frac{\lambda b^{(2)}}{2(1-\rho)} + \frac r2"


@pytest.fixture
def papers(cli, model_file):
    model_file(examples.text("vacations"))
    return lambda text, **how: cli("papers", model_file(text, "note.tex", **how), "--format", "json")


def verdicts(done):
    assert done.status in (0, 1), done.err
    return [(finding["label"], finding["verdict"]) for finding in json.loads(done.out)]


def test_the_example_has_one_slip(cli, tmp_path):
    done = cli("papers", NOTE, "--format", "json")
    assert verdicts(done) == [("eq:visit", "proved"), ("eq:law", "proved"), ("eq:away", "refuted")] and done.status == 1
    assert "line 26" in cli("papers", NOTE).out
    for document in (NOTE.read_text(), cli("papers", NOTE, "--format", "latex").out):
        (tmp_path / "a.tex").write_text(document)
        if shutil.which("pdflatex"):
            subprocess.run(
                ["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, check=True, capture_output=True, input=b""
            )


@pytest.mark.parametrize(
    ("preamble", "display"),
    [
        ("", rf"$$ EW = {WAIT} $$"),
        (
            "",
            rf"\begin{{align*}} EW &= {WAIT} \\ &= r + EW - r \ge 0. \end{{align*}}",
        ),
        (
            "",
            "\\begin{equation}\\begin{split} EW &= % \\end{equation}\n"
            + WAIT.replace("+", r"\\ &\quad +")
            + r"\end{split}\end{equation}",
        ),
        (
            r"\def\half#1{\frac{#1}{2}} \newcommand\idle{1-\rho}",
            r"\[ EW = \half r + \frac{\half{\lambda b^{(2)}}}\idle \]",
        ),
        (
            r"\newcommand{\m}[2][2]{#2^{(#1)}} \DeclareMathOperator*{\E}{\mathbb{E}}",
            r"\[ \E[W] = " + WAIT.replace("b^{(2)}", r"\m b") + r"\]",
        ),
        (r"\newcommand{\be}{\begin{equation}} \def\ee{\end{equation}}", rf"\be EW = {WAIT} \ee"),
        (r"\def\x{r} \renewcommand{\x}{0} \providecommand{\x}{1} % \def\x{2}", rf"\[ EW = \x + {WAIT} \]"),
        (r"\let\load\rho \def\rho{\load} \def\unused{\unused}", rf"\[ EW = {WAIT} \]"),
        (r"\def\x{0} \iffalse \def\x{1} \fi \begin{verbatim} \def\x{1} \end{verbatim}", rf"\[ EW = \x + {WAIT} \]"),
    ],
)
def test_displays_and_macros(papers, preamble, display):
    done = papers(f"{START}{preamble}\n% polling: verify\nSo, with $r$ fixed,\n{display}\n")
    assert verdicts(done) == [("line 5", "proved")] and done.status == 0


def test_marks_inputs_and_line_ends(papers, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "a.tex").write_text("\\def\\two{2}\n% polling: verify refuted\n\\[ EW = R \\label{wrong} \\]")
    text = (
        "% polling: model model.toml r=2*x b=1\n% polling: let R = lambda*b2/(2*(1 - rho))\n\\input{parts/a}\n"
        "% polling: verify\n\\[ EW = R + \\frac{r}{\\two} = R + x \\]\n\\end{document}\n% polling: verify\n"
    )
    done = papers(text.replace("\n", "\r\n"), encoding="utf-8-sig")
    assert verdicts(done) == [("wrong", "refuted"), ("line 5", "proved")] and done.status == 0
    assert json.loads(done.out)[0]["statement"].startswith("line 3 of parts/a.tex")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (START + "\\def\\a{\\a}\n% polling: verify\n\\[ EW = \\a \\]", "line 4: the macro \\a expands without end"),
        (START + "\\def\\a#1{\\a{#1#1}}\n% polling: verify\n\\[ EW = \\a x \\]", "without end"),
        (START + "\\def\\a#1{#1#1}\n% polling: verify\n\\[ EW = \\a\\a \\]", "line 4"),
        (START + "\\def\\a(#1){#1}\n% polling: verify\n\\[ EW = \\a(1) \\]", "delimited"),
        (START + "% polling: verify\n\\[ EW = \\write18{ls} \\]", "line 3: cannot read"),
        (START + "% polling: verify\n\\[ EW = \\alpha \\]", "line 3, the claim: unknown symbol 'alpha'"),
        (START + "% polling: verify\n% polling: verify\n\\[ EW = 1 \\]", "line 2: no display follows"),
        (START + "% polling: verify\n\\[ EW = 1", "has no \\]"),
        (START + "% polling: verfy\n", "Did you mean 'verify'"),
        (START + "% polling: verify true\n", "unknown verdict"),
        (START + "\\input{../other}", "outside the manuscript's folder"),
        (START + "\\input{note}", "without end"),
        (START + "\\input{absent}", "no file 'absent'"),
        ("% polling: verify\n\\[ EW = 1 \\]", "no model is given"),
        ("% polling: model absent.toml", "absent.toml"),
        ("\\[ EW = 1 \\]", "no display is marked"),
    ],
)
def test_a_fault_is_one_error_with_its_line(papers, text, message):
    done = papers(text)
    assert done.status == 2 and message in done.err and done.err.count("\n") == 1 and not done.out
