import csv
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from models import example, floats, reference
from sympy import Rational, Symbol

import symbolic_polling as sp
from symbolic_polling.output.sweeps import point, running
from symbolic_polling.progress import listening

VACATIONS = ["vacations", "mean_waiting_time", "--set", "b=1", "--set", "b2=2"]
QUICK = {"method": "simulation", "customers": 20_000}


@pytest.fixture
def asked(monkeypatch):
    """The points that are worked out one by one, all in this process."""
    points, call = [], point.Question.__call__
    monkeypatch.setattr(running, "cores", lambda: 1)
    monkeypatch.setattr(point.Question, "__call__", lambda self, at: points.append(at) or call(self, at))
    return points


def crew():
    return example("repair-crew", drive="drive")


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_a_formula_is_derived_once_and_only_the_edge_is_worked_out_exactly(asked):
    system = example("vacations", b=10, b2=200)
    found = sp.sweep(system, sp.mean_waiting_time, {"lambda": "0:0.2:201", "r": [1, 2]})
    rates = found.over["lambda"][:100, None]
    np.testing.assert_allclose(found.value[0, :100], 100 * rates / (1 - 10 * rates) + [0.5, 1], rtol=1e-12)
    assert set(found.status[:100].flat) == {"exact"} and set(found.status[100:].flat) == {"unstable"}
    assert np.isnan(found.value[0, 100:]).all() and found.error is None and found.labels == ["mean_waiting_time[1]"]
    assert [at["lambda"] for at in asked] == [Rational(1, 10)] * 2


@pytest.mark.parametrize("method", ["exact", "float", "approximation", "chain", "simulation"])
def test_every_method_gives_what_it_gives_at_one_point(method):
    queues = [sp.Queue("x", "exponential(mean=1)"), sp.Queue(0.1, "exponential(mean=1)", "gated")]
    system = sp.PollingSystem(queues, sp.Cyclic("exponential(mean=1/2)"))
    options = QUICK | {"seed": 3} if method == "simulation" else {"method": method}
    found = sp.sweep(system, "mean_waiting_time", {"x": [-1, 0.1, 0.3, 0.9]}, **options)
    single = sp.mean_waiting_time(system.subs(x=0.3), **options)
    np.testing.assert_allclose(found.value[:, 2], floats(single.value), rtol=1e-13)
    assert list(found.status) == ["invalid", single.kind, single.kind, "unstable"]
    assert single.error is None or list(found.error[:, 2]) == list(single.error)


def test_the_number_of_queues_a_quantitys_argument_and_a_part():
    ring = example("token-ring", lambda_=0.05, b=1, b2=2, r=0.5)
    for method in ("exact", "float"):
        found = sp.sweep(ring, "mean_waiting_time", {"N": [7.5, 8, 16]}, method=method)
        assert found.value[0, 1] == pytest.approx(6.25) and list(found.status[::2]) == ["invalid", "unstable"]
    single = sp.PollingSystem([sp.Queue(0.5, "exponential(mean=1)")])
    found = sp.sweep(single, "waiting_time_cdf(t)[1]", {"t": "1:3:3"}, method="float")
    np.testing.assert_allclose(found.value[0], 1 - np.exp(-found.over["t"] / 2) / 2, rtol=1e-7)
    shares = sp.sweep(example("two-stations"), "visit_frequency[2]", {"p": [1]})
    assert shares.value == [[0.5]]


def test_a_point_that_fails_is_recorded_and_the_rest_are_kept(cli, tmp_path):
    model = tmp_path / "m.toml"
    model.write_text('[routing]\nswitchover = "r"\n[[queue]]\narrival_rate = 0.5\nservice = 1\n')
    done = cli("sweep", model, "mean_step_time", "--over", "r=0:1:3", "-o", tmp_path / "a.csv")
    first, _, last = rows(tmp_path / "a.csv")
    assert done.status == 0 and "2 exact, 1 failed" in done.err
    assert (first["mean_step_time"], first["status"]) == ("", "failed") and "no switchover" in first["note"]
    assert last == {"r": "1", "mean_step_time": "2", "status": "exact", "note": ""}


def test_a_parameter_with_a_value_in_the_file_can_be_swept(cli, tmp_path):
    assert (
        cli("sweep", "repair-crew", "mean_step_time", "--over", "drive=0.25:0.5:2", "-o", tmp_path / "a.csv").status
        == 0
    )
    expected = float(sp.mean_step_time(example("repair-crew")))
    assert [float(row["mean_step_time"]) for row in rows(tmp_path / "a.csv")] == pytest.approx([expected, 2 * expected])


def test_an_interrupted_sweep_goes_on_from_its_finished_points(tmp_path, asked):
    def interrupt(doing, share):
        if doing.startswith("3 of"):
            raise KeyboardInterrupt

    path, over = tmp_path / "a.csv", {"drive": "0.1:0.5:5"}
    path.write_text("old")
    with listening(interrupt), pytest.raises(KeyboardInterrupt):
        sp.sweep(crew(), "mean_waiting_time", over, path, **QUICK)
    (journal,) = tmp_path.glob("*.partial")
    journal.write_text(journal.read_text() + '\n["cut sho')
    assert path.read_text() == "old" and len(asked) == 3
    sp.sweep(crew(), "mean_queue_length", over, path, **QUICK)  # another sweep takes none of its points
    assert len(asked) == 8
    resumed = sp.sweep(crew(), "mean_waiting_time", over, path, **QUICK)
    assert len(asked) == 10 and [file.name for file in tmp_path.iterdir()] == ["a.csv"]
    seed = int(resumed.note[0].split("seed ")[1].split(";")[0])
    assert np.array_equal(sp.sweep(crew(), "mean_waiting_time", over, **QUICK, seed=seed).value, resumed.value)


def test_a_killed_command_leaves_no_worker_and_is_resumed(tmp_path, cli, asked):
    arguments = ["sweep", "repair-crew", "mean_waiting_time", "--over", "drive=0.1:0.3:60", "--method", "chain"]
    arguments += ["--tolerance", "1e-2", "-o", str(tmp_path / "a.csv")]
    script = "import symbolic_polling.output.sweeps.running as r; r._SHORT_SECONDS = 0; r.cores = lambda: 2\n"
    command = subprocess.Popen(
        [sys.executable, "-c", script + "from symbolic_polling.cli import main; main()", *arguments]
    )
    while command.poll() is None and sum(file.read_text().count("\n") for file in tmp_path.glob("*.partial")) < 40:
        time.sleep(0.02)
    children = psutil.Process(command.pid).children()
    command.kill()
    command.wait()
    _, alive = psutil.wait_procs(children, timeout=5)
    assert children and all(child.status() == psutil.STATUS_ZOMBIE for child in alive)
    assert cli(*arguments).status == 0 and 0 < len(asked) <= 20
    assert [row["status"] for row in rows(tmp_path / "a.csv")] == ["numeric"] * 60


def test_other_processes_give_the_same_numbers(monkeypatch):
    def run():
        return sp.sweep(crew(), "visit_time", {"drive": "0.1:2:6"}, method="float")

    here = run()
    monkeypatch.setattr(running, "_SHORT_SECONDS", 0)
    monkeypatch.setattr(running, "cores", lambda: 2)
    there = run()
    assert np.array_equal(here.value, there.value, equal_nan=True) and list(here.note) == list(there.note)


def test_a_point_cut_short_in_this_process_is_done_again_in_another(monkeypatch):
    class Stalling(point.Question):
        def __call__(self, at):
            time.sleep(0.05)
            return super().__call__(at)

    monkeypatch.setattr(running, "_SHORT_SECONDS", 0.02)
    monkeypatch.setattr(running, "cores", lambda: 2)
    monkeypatch.setattr(running, "Question", Stalling)
    monkeypatch.setattr(running, "completed", lambda function, tasks, *_: enumerate(map(function, tasks)))
    assert set(sp.sweep(crew(), "visit_time", {"drive": [0.1, 0.2]}, method="float").status) == {"numeric"}


def test_the_plot_has_curves_bars_and_the_unstable_region():
    figure = sp.sweep(crew(), "mean_waiting_time", {"drive": [0.1, 0.5, 2]}, **QUICK).plot()
    (panel,) = figure.axes
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert labels == ["queue 1 (depot)", "queue 2 (harbour)", "queue 3 (quarry)", "unstable"]
    assert all(curve.has_yerr for curve in panel.containers) and len(panel.patches) == 1
    assert "drive" in panel.get_xlabel() and panel.get_ylabel() == r"$\mathrm{E}W_{i}$"
    assert "95%" in figure.get_suptitle()


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
@pytest.mark.parametrize("second", [["--set", "r=1"], ["--over", "r=1:2:2"], ["--over", "r=-1:2:20"]])
def test_each_kind_of_plot(cli, tmp_path, suffix, start, second):
    assert cli("sweep", *VACATIONS, "--over", "lambda=0:1.2:13", *second, "-o", tmp_path / f"a.{suffix}").status == 0
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)


def test_text_stays_text_in_csv_and_plots(tmp_path):
    names = [r"50% & \input{x}", "=SUM(A1)", r"$\frac$ 中", 'a,"b";=1+1\nc']
    queues = [sp.Queue(Symbol("=x") / (i + 5), 1, name=name) for i, name in enumerate(names)]
    system = sp.PollingSystem(queues, sp.Cyclic(1), title=r"$\nonsense{$ <b>")
    found = sp.sweep(system, "visit_time", {"=x": [0.5, 1, 5]}, tmp_path / "a.csv")
    headings = list(rows(tmp_path / "a.csv")[0])
    assert headings[:3] == ["'=x", r"visit_time[1] 50% & \input{x}", "visit_time[2] =SUM(A1)"]
    assert ";=" not in headings[4] and len(headings) == 7
    found.save(tmp_path / "a.svg")
    assert r"queue 3 ($\frac$ 中)" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--over", "lambda=0:1:5"], "Give values for r"),
        (["--over", "lamda=0:1:5"], "Did you mean 'lambda'"),
        (["--over", "lambda=0:1"], "start:stop:count"),
        (["--over", "lambda=0:1:0.1"], "the count is 0.1"),
        (["--over", "lambda=0:x:5"], "not a real number"),
        (["--over", "b=0:1:5"], "both set and swept"),
        (["--over", "r=0:1:5", "--over", "r=0:1:6"], "twice"),
        (["--over", "r=0:1:5000", "--over", "lambda=0:1:5000"], "up to 1,000,000 points"),
        (["--over", "lambda=2:3:5", "--set", "r=1"], "unstable"),
        (["--over", "lambda=0.1:0.2:2", "--set", "r=1", "--method", "chain"], "no point of the sweep has a value"),
        (["--over", "lambda=0:1:5", "--set", "r=1", "--digits", "3", "--method", "float"], "belongs to method"),
    ],
)
def test_bad_input_leaves_the_previous_file(cli, tmp_path, arguments, message):
    (tmp_path / "a.csv").write_text("old")
    done = cli("sweep", *VACATIONS, *arguments, "-o", tmp_path / "a.csv")
    assert done.status == 2 and message in done.err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_python_says_how_to_free_a_parameter_and_what_a_client_is():
    with pytest.raises(sp.InputError, match='drive="drive"'):
        sp.sweep(example("repair-crew"), "visit_time", {"drive": [1]})
    with pytest.raises(sp.InputError, match="dask.distributed.Client"):
        sp.mean_waiting_time(reference("k_limited"), method="simulation", client="here")


def test_a_plot_has_line_styles_the_notation_and_text_that_stays_text(tmp_path):
    model = example("two-stations", b_1=1, b_2=1, b2_1=2, b2_2=2, lambda_2=0.1, p=0.5)
    over = {"lambda_1": "0.1:0.6:5", "r": [1, 2, 3]}
    by_queue, alone = sp.sweep(model, "mean_waiting_time", over), sp.sweep(model, "mean_waiting_time[1]", over)
    assert len(by_queue.plot().axes) == 3 and by_queue.plot().axes[0].get_ylabel() == r"$\mathrm{E}W_{i}$"
    (panel,) = alone.plot().axes
    assert len({line.get_linestyle() for line in panel.lines}) == 3 and panel.get_ylabel() == r"$\mathrm{E}W_{1}$"
    by_queue.save(tmp_path / "a.svg")
    by_queue.save(tmp_path / "a.pdf")
    assert "(remote)</text>" in (tmp_path / "a.svg").read_text() and b"/Type3" not in (tmp_path / "a.pdf").read_bytes()
