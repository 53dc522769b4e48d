"""Tasks on other processes, and the limits of a container."""

import os
import subprocess
import sys
from functools import partial

import psutil
import pytest

from symbolic_polling import machine, workers


def die_at_three(task):
    return os._exit(9) if task == 3 else task**2


def die_once(mark, task):
    if task == 3 and not mark.exists():
        mark.touch()
        os._exit(9)
    return task**2


def test_a_task_that_kills_every_process_is_the_only_one_lost():
    results = dict(workers.completed(die_at_three, range(6)))
    assert isinstance(results.pop(3), workers.LostError) and results == {n: n**2 for n in (0, 1, 2, 4, 5)}


def test_what_a_dead_process_held_is_submitted_again(tmp_path):
    assert dict(workers.completed(partial(die_once, tmp_path / "died"), range(6))) == {n: n**2 for n in range(6)}
    assert (tmp_path / "died").exists()


def test_a_print_at_start_up_spoils_nothing_and_an_unguarded_script_runs_once(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("print('welcome')")
    (tmp_path / "script.py").write_text(
        "import math, sys; from symbolic_polling.workers import completed\n"
        "print(sorted(completed(math.factorial, [3, 4])), file=sys.stderr)"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run([sys.executable, tmp_path / "script.py"], env=environment, capture_output=True, text=True)
    assert done.stdout.count("welcome") > 1 and done.stderr == "[(0, 6), (1, 24)]\n"


@pytest.mark.parametrize(
    ("line", "folder", "limit", "usage", "cache"),
    [
        ("0::/", "", "memory.max", "memory.current", "inactive_file"),
        ("0::/job/step", "job", "memory.max", "memory.current", "inactive_file"),
        ("4:memory:/docker/abc", "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
    ],
)
def test_memory_is_counted_by_the_containers_limit(tmp_path, monkeypatch, line, folder, limit, usage, cache):
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "cgroup")
    (tmp_path / folder).mkdir(exist_ok=True)
    (tmp_path / "cgroup").write_text(f"1:cpu:/\n{line}\n")
    for name, text in ((limit, "5000"), (usage, "3000"), ("memory.stat", f"anon 1\n{cache} 700")):
        (tmp_path / folder / name).write_text(text + "\n")
    assert machine.free_memory() == 2700
    (tmp_path / folder / limit).write_text("max\n")
    assert machine.free_memory() > psutil.virtual_memory().available / 2
