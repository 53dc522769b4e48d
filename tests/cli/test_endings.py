"""No traceback, and no failure with the status of a verdict."""

import json
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from models import example

import symbolic_polling as sp

TRUE = ["verify", "token-ring", "visit_frequency = 1/N"]
COMMAND = [sys.executable, "-m", "symbolic_polling"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("arguments", [TRUE, ["--help"], ["example"]])
def test_a_full_disk(arguments):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, *arguments], stdout=full, stderr=subprocess.PIPE, text=True)
        assert done.returncode == 2 and done.stderr.startswith("error: cannot write") and done.stderr.count("\n") == 1
        assert subprocess.run([*COMMAND, *arguments], stdout=full, stderr=full).returncode == 2


@pytest.mark.parametrize("arguments", [TRUE, ["--help"]])
def test_a_closed_pipe(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*COMMAND, *arguments], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


def test_no_standard_output(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    assert cli(*TRUE).status == 2


@pytest.mark.parametrize("fault", [KeyError("x"), BrokenPipeError(32, "gone"), EOFError(), RecursionError()])
def test_a_fault_of_ours(cli, monkeypatch, fault):
    def fail(*_):
        raise fault

    monkeypatch.setattr("symbolic_polling.cli.commands.open_model", fail)
    done = cli(*TRUE)
    assert done.status == 70 and type(fault).__name__ in done.err and "Traceback" not in done.err


def test_a_file_of_claims_that_exits(cli, model_file):
    assert cli("papers", model_file("raise SystemExit(0)", "claims.py")).status == 2


def test_a_missing_argument(cli):
    assert cli("verify", "token-ring").status == 2


@pytest.mark.parametrize("digits", [1, 2, 30])
def test_json_at_any_number_of_digits(cli, model_file, digits):
    model = model_file('[[queue]]\narrival_rate = 0.3\nservice = "exponential(mean=1)"')
    quantities = ["queue_length_pmf(10)", "waiting_time_lst(sqrt(-1))", "waiting_time_quantile(0.999999)"]
    found = json.loads(cli("derive", model, *quantities, "--digits", digits, "--format", "json").out)
    assert found[quantities[0]]["value"] == [pytest.approx(0.7 * 0.3**10, rel=max(10.0 ** (1 - digits) / 2, 1e-14))]


@pytest.mark.parametrize("name", ["a_", "x_1_", "b__2", "é_"])
def test_latex_of_odd_names(name, compile_tex):
    assert "Overfull" not in compile_tex(sp.latex(sp.mean_waiting_time(sp.PollingSystem([sp.Queue(name, 1)]))))


def test_long_latex_breaks_over_pages_with_no_command_that_browsers_lack(compile_tex):
    queues = [sp.Queue(f"{n}/10000", 1) for n in range(1, 71)]
    tex = sp.latex(sp.visit_time(sp.PollingSystem(queues, sp.Cyclic("r"))))
    assert "displaybreak" not in tex and "Overfull" not in compile_tex(tex)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_output_to_a_named_pipe(cli, tmp_path):
    os.mkfifo(pipe := tmp_path / "wait.c")
    read = []
    reader = threading.Thread(target=lambda: read.append(pipe.read_text()), daemon=True)
    reader.start()
    assert cli("export", "vacations", "mean_waiting_time", "-o", pipe).status == 0
    reader.join(30)
    assert pipe.is_fifo() and "void mean_waiting_time" in read[0]


def test_long_file_names(cli, tmp_path):
    arguments = ["sweep", "repair-crew", "visit_time", "--over", "drive=0.1:0.2:2", "--method", "float", "-o"]
    assert cli(*arguments, tmp_path / f"{'队' * 83}.csv").status == 0 and len(list(tmp_path.iterdir())) == 1
    done = cli(*arguments, tmp_path / f"{'队' * 90}.csv")
    assert done.status == 2 and "too long" in done.err


def test_a_plot_shows_itself_without_pyplot():
    assert sp.sweep(example("two-stations"), "visit_frequency", {"p": [1]}).plot()._repr_png_().startswith(b"\x89PNG")


def test_a_derivative_keeps_a_symbol_that_the_model_loses():
    slope = sp.mean_waiting_time(sp.PollingSystem([sp.Queue("x*a", "moments(b, b2)")])).diff("x").subs(x=0)
    assert sp.export(slope)(a=3, b2=2) == [3]
    assert sp.verify(slope, "a*b2/2") and slope.subs(a=3, b2=2)[0].value == 3
    assert sp.verify(slope.diff("a"), "b2/2")


@pytest.mark.parametrize("method", ["exact", "float"])
def test_the_queue_lengths_beside_a_service_that_takes_no_time(method):
    queues = [sp.Queue("1/10", 0), sp.Queue("1/5", "exponential(mean=1)")]
    system = sp.PollingSystem(queues, sp.Cyclic("exponential(mean=1)"))
    found, chain = (sp.queue_length_pmf(system, [0, 2], method=name) for name in (method, "chain"))
    np.testing.assert_allclose(np.array(found.value, dtype=float), chain.value, rtol=1e-6)


def test_a_cab_that_would_circle_empty_in_no_time():
    with pytest.raises(sp.InputError, match="from queue 1 an empty cab would move without end in no time"):
        sp.Taxicab([sp.Queue("1/10")] * 2, "cyclic", [[1, 0], [1, 0]], 1, [0, 1])


def test_a_small_value_is_judged_by_its_own_error():
    tail = sp.queue_length_pmf(sp.PollingSystem([sp.Queue(0.3, "exponential(mean=1)")]), 30, method="chain")
    assert [sp.verify(tail, f"0.7*0.3^{n}").verdict for n in (30, 31)] == ["supported", "refuted"]


def test_an_array_of_errors():
    system = example("vacations", b=1, b2=2, r=1, lambda_=0.5)
    assert sp.verify([1, 2], [1.05, 2], model=system, error=np.array([0.1, 0])).verdict == "supported"
    assert sp.verify([1, 2], [1, 2.05], model=system, error=np.array([0.1, 0])).verdict == "refuted"
    for error in ("wide", -1, np.nan, [[1, 2], [3]], [1, 2, 3]):
        with pytest.raises(sp.InputError):
            sp.verify([1, 2], [1, 2], error=error)


@pytest.mark.parametrize("formula", ["r*(1 - rho^N)/(1 - rho)", "r*(1 - rho^(rho/r))/(1 - rho)", "(b2/b)^(b/(1 + r))"])
def test_symbols_in_exponents(formula):
    verdict = sp.verify(example("token-ring"), f"mean_step_time = {formula}", time_limit=20)
    assert verdict.verdict == "refuted" and verdict.counterexample["N"].is_Integer
    assert abs(complex(verdict.derived - verdict.claimed)) > 0


def test_the_relation_of_a_claim_in_text():
    ring = example("token-ring")
    assert sp.verify(ring, "visit_frequency = 1/(N + 1)", relation=">=").verdict == "proved"
    assert sp.verify(ring, "visit_frequency = 1/(N + 1)", relation="<=").verdict == "refuted"
    assert sp.verify(ring, "visit_frequency >= 1/(N + 1)", relation=">=").verdict == "proved"
    for relation in ("<=", "about"):
        with pytest.raises(sp.InputError, match="relation"):
            sp.verify(ring, "visit_frequency >= 1/(N + 1)", relation=relation)
