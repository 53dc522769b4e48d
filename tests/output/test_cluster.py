"""Sweeps and simulations on a real Dask cluster, which these tests start on loopback."""

import json
import socket
import subprocess
import sys

import numpy as np
import pytest
from models import example

import symbolic_polling as sp
from symbolic_polling import workers
from symbolic_polling.progress import listening

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster():
    """A client, and two worker processes that nothing restarts."""
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as scheduler,
        distributed.Client(scheduler, set_as_default=False) as client,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        processes = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            yield client, processes
        finally:
            for process in processes:
                process.kill()
                process.wait()


def killing(process, when):
    """Kill the worker as soon as some, and not all, of the work is reported done."""

    def listen(doing, share):
        if when in doing and 0.1 < share < 0.9 and process.poll() is None:
            process.kill()
            process.wait()

    return listening(listen)


def test_a_sweep_gives_the_local_numbers_though_a_worker_is_killed(cluster):
    client, processes = cluster
    task = example("repair-crew", drive="drive"), "mean_waiting_time", {"drive": [*np.arange(1, 13) / 40, 5]}
    with killing(processes[0], "points"):
        there = sp.sweep(*task, method="chain", tolerance=1e-2, client=client)
    here = sp.sweep(*task, method="chain", tolerance=1e-2)
    assert processes[0].poll() is not None and list(there.status) == ["numeric"] * 12 + ["unstable"]
    assert np.array_equal(here.value, there.value, equal_nan=True)
    assert any(entry[0].startswith("_unpacked") for entry in client.cluster.scheduler.transition_log)


def test_a_simulation_gives_the_local_numbers_though_a_worker_is_killed(cluster, cli, tmp_path):
    client, processes = cluster
    options = {"method": "simulation", "seed": 5, "customers": 16_000_000}
    with killing(processes[1], "simulating"):
        there = sp.waiting_time_cdf(example("repair-crew"), [1, 2], client=client, **options)
    here = sp.waiting_time_cdf(example("repair-crew"), [1, 2], **options)
    assert processes[1].poll() is not None
    assert np.array_equal(here.value, there.value) and np.array_equal(here.error, there.error)

    common = ["repair-crew", "mean_waiting_time", "--method", "simulation", "--seed", "1", "--customers", "50000"]
    remote = ["--scheduler", client.scheduler.address]
    answers = [json.loads(cli("derive", *common, "--format", "json", *flags).out) for flags in ([], remote)]
    assert answers[0] == answers[1]
    for name, flags in (("a.csv", []), ("b.csv", remote)):
        assert cli("sweep", *common, "--over", "drive=0.1:0.2:2", "-o", tmp_path / name, *flags).status == 0
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()


def test_a_scheduler_that_does_not_answer_and_no_dask(cli, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        arguments = ["derive", "repair-crew", "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}"]
        assert "no Dask scheduler answers" in cli(*arguments).err
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "[cluster]" in cli(*arguments).err


def test_the_time_limit_holds_on_a_cluster_with_no_workers():
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as scheduler,
        distributed.Client(scheduler, set_as_default=False) as client,
    ):
        crew, options = example("repair-crew", drive="drive"), {"client": client, "time_limit": 1}
        with pytest.raises(sp.TooLargeError, match="no worker within the time limit"):
            sp.sweep(crew, "visit_time", {"drive": [0.1, 0.2]}, method="float", **options)
        with pytest.raises(sp.TooLargeError, match="time limit"):
            sp.visit_time(crew.subs(drive=0.1), method="simulation", **options)


def test_nothing_needs_dask_by_default():
    script = (
        "import sys, symbolic_polling as sp; model = sp.PollingSystem([sp.Queue('x', 1)]);"
        "sp.sweep(model, 'mean_waiting_time', {'x': [0.5]}, method='float'); assert 'dask' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
