import re
import shutil
import subprocess
from pathlib import Path

import pytest
from models import REFERENCE, example, random_system, symbolic_cyclic, symbolic_markov
from sympy import Symbol, stats

import symbolic_polling as sp
from symbolic_polling import examples
from symbolic_polling.output.documents import pdf

pytestmark = pytest.mark.filterwarnings("ignore:left out")
NAMES = [r"50% & \input{x}", "*/ x", "=SUM(A1)", "[1] $#_^~{ λ é ł 中 --\n\\end{document}", "W" * 150]


@pytest.fixture
def source(tmp_path):
    def write(model, *quantities, **options):
        sp.report(model, tmp_path / "report.tex", quantities, **options)
        return (tmp_path / "report.tex").read_text(encoding="ascii")

    return write


@pytest.mark.parametrize("name", examples.names())
def test_every_example_compiles_with_no_overfull_line(name, cli, compile_tex, tmp_path):
    assert cli("report", name, "-o", tmp_path / "a.tex").status == 0
    text = (tmp_path / "a.tex").read_text()
    assert re.findall(r"\\section\{(\w+)\}", text) == ["Model", "Results", "Stability", "Notation", "Equations"]
    assert not re.search(r"--set|--method|Use the method|[Ll]eft out|texttt|align\*|\d{9}", text)
    labels = re.findall(r"\\label\{([^}]*)\}", text)
    assert len(set(labels)) == len(labels) and "fig:model" in labels and any(x.startswith("eq:") for x in labels)
    assert set(",".join(re.findall(r"\\cite\{([^}]*)\}", text)).split(",")) == set(
        re.findall(r"bibitem\{(.*?)\}", text)
    )
    assert "Overfull" not in compile_tex(text)


def large():
    queues = [sp.Queue(f"{i}/10000", 1, name=f"station {i}") for i in range(1, 101)]
    return sp.PollingSystem(queues, sp.Cyclic([i / 7 for i in range(100)]))


MODELS = {
    "3 cyclic": lambda: symbolic_cyclic("exhaustive", "gated", "gated"),
    "2 Markovian": lambda: symbolic_markov("exhaustive", "gated"),
    "4 Markovian": lambda: symbolic_markov("exhaustive", "gated", "1-limited", "gated"),
    "100 queues": large,
    "long formulas": lambda: sp.PollingSystem(
        [sp.Queue("+".join(f"rate_{i}" for i in range(30)), stats.Weibull("X", 1, 2))], sp.Cyclic("1/3^200")
    ),
    **{path.stem: lambda path=path: sp.load(path) for path in sorted(REFERENCE.glob("*.toml"))},
    **{f"random {seed}": lambda seed=seed: random_system(seed) for seed in range(4)},
}


@pytest.mark.parametrize("name", MODELS)
def test_any_model_fits_the_page(name, source, compile_tex):
    model = MODELS[name]()
    if sp.stability(model).stable is False:
        with pytest.raises(sp.UnstableError):
            source(model)
    else:
        assert "Overfull" not in compile_tex(source(model, time_limit=3))


def test_it_has_the_notation_the_equations_the_sources_and_the_formula(source):
    text = source(example("vacations"))
    assert "$b^{(2)}$ & the second moment of the service time" in text
    assert r"F_{1}(z_{1}) &= " in text and r"\frac{\lambda b^{(2)}}{2 (1 - \rho)}" in text
    assert r"(Boxma and Weststrate, 5.29)~\cite{boxma-weststrate}" in text and r"\cite{takagi,resing}" in text
    assert text.count(r"\rho &= \lambda b") == 1 and r"\label{eq:mean-waiting-time}" in text


def test_a_family_of_symbols_is_listed_once_and_a_helper_has_one_meaning(source):
    text = source(
        symbolic_cyclic(*["gated"] * 3), "mean_waiting_time", "mean_sojourn_time", "return_time", "cycle_time_moment(1)"
    )
    assert r"$\lambda_{i}$ & the arrival rate at queue $i$" in text and r"$\lambda_{2}$ &" not in text
    defined = re.findall(r"^(?:\\text\{where\}\\quad )?(\S+) &=", text.partition(r"\section{Equations}")[0], re.M)
    assert len(set(defined)) == len(defined) > 10 and r"\subsection{First moment of the cycle time}" in text


def test_numbers_get_a_table_and_a_plot(source):
    text = source(example("vacations", lambda_=0.5, b=1, b2=2, r=0.5))
    assert r"1 & $1.250$ & $1.125$ & $1.000$ & $0.5000$ \\" in text and r"\label{fig:waits}" in text
    assert r"the load $\rho$ is $0.5$, which is below $1$" in text and r"\frac" not in text
    text = source(example("repair-crew"), sp.mean_waiting_time, method="chain", tolerance=1e-3)
    assert "follows numerically from a Markov chain" in text


def test_what_is_left_out_goes_to_standard_error(cli, tmp_path):
    done = cli("report", "repair-crew", "-o", tmp_path / "a.tex")
    assert "left out: the exact mean_waiting_time: under 1-limited service at queue 3 (quarry)" in done.err
    assert "follows numerically from Pad" in (tmp_path / "a.tex").read_text()
    with pytest.warns(UserWarning, match="left out: cycle_time_moment.*too many to print"):
        sp.report(symbolic_cyclic(*["gated"] * 3), tmp_path / "a.tex", "cycle_time_moment(2)")


def test_waits_that_would_fill_pages_come_as_their_equations(source, compile_tex):
    text = source(symbolic_cyclic(*["gated"] * 4), "mean_waiting_time")
    assert "solve these linear equations" in text and "Overfull" not in compile_tex(text)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_text_stays_text_in_the_pdf(tmp_path, source, compile_tex):
    queues = [sp.Queue(0.1, 1, name=name) for name in NAMES]
    system = sp.PollingSystem(queues, sp.Cyclic(1), title=" ".join(NAMES))
    assert r"\input" not in source(system) and "Overfull" not in compile_tex(source(system))
    compile_tex(source(sp.PollingSystem([sp.Queue(Symbol(NAMES[0]), 1, "1-limited", name=NAMES[3])], sp.Cyclic(1))))
    sp.report(system, tmp_path / "out.pdf")
    assert (tmp_path / "out.pdf").read_bytes().startswith(b"%PDF") and not (tmp_path / "out.tex").exists()


def test_the_user_chooses_how_a_symbol_is_typeset(cli, tmp_path, compile_tex):
    choices = ["--symbol", r"p=\pi", "--symbol", r"b2_1=\bar{\beta}^{(2)}_1", "--symbol", "rho=u'"]
    assert cli("report", "two-stations", "-o", tmp_path / "a.tex", *choices).status == 0
    text = (tmp_path / "a.tex").read_text()
    assert r"1 - \pi" in text and r"$\bar{\beta}^{(2)}_1$ & the second" in text and "b_{1}^{(2)}" not in text
    compile_tex(text)
    assert r"1 + \pi" in cli("derive", "two-stations", "--format", "latex", *choices).out
    slope = sp.visit_frequency(example("two-stations")).diff("p")
    assert r"\partial_{\pi}" in sp.latex(slope, symbols={"p": r"$\pi$"})
    assert sp.latex("x^2", symbols={"x": "y^*"}) == "(y^*)^{2}"


@pytest.mark.parametrize("tex", [r"\input{x}", "^^5cinput", "a%", "a}", "{a", "a_1_2", "a_", r"\bar", "a$b", "", "é"])
def test_a_choice_that_is_not_a_symbol_is_refused(tex):
    with pytest.raises(sp.InputError, match="the notation for x"):
        sp.latex("x", symbols={"x": tex})


def test_with_no_tex_the_source_is_left_and_replaces_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    done = cli("report", "vacations", "-o", tmp_path / "a.pdf")
    assert done.status == 2 and "texlive-latex-recommended" in done.err and "a.tex" in done.err
    assert (tmp_path / "a.tex").read_text().startswith(r"\documentclass")
    (tmp_path / "a.tex").write_text("my paper")
    assert "a-2.tex" in cli("report", "vacations", "-o", tmp_path / "a.pdf").err
    assert (tmp_path / "a.tex").read_text() == "my paper"


def test_shell_escape_is_off_and_a_failure_leaves_the_previous_file(cli, tmp_path, monkeypatch):
    def fail(command, **_):
        assert "-no-shell-escape" in command
        raise subprocess.CalledProcessError(1, command, output=b"! Out of ink.\n")

    monkeypatch.setattr(pdf.shutil, "which", lambda name: name)
    monkeypatch.setattr(pdf.subprocess, "run", fail)
    monkeypatch.chdir(tmp_path)
    Path("a.pdf").write_text("old")
    assert "Out of ink" in cli("report", "vacations", "-o", "a.pdf").err
    assert "unstable" in cli("report", "vacations", "-o", "a.pdf", "--set", "b=2", "--set", "lambda=1").err
    assert "unknown symbol 'q_9'" in cli("report", "vacations", "-o", "a.pdf", "--symbol", "q_9=x").err
    assert Path("a.pdf").read_text() == "old"
