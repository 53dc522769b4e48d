import json
import subprocess
import sys

import pytest
from models import REFERENCE, answers, example, same

import symbolic_polling as sp
from symbolic_polling import examples

CLAIM = "mean_waiting_time[1] = lambda*b2/(2*(1 - rho)) + r/2"


@pytest.mark.parametrize("name", examples.titles())
def test_every_example_is_listed_prints_and_derives(cli, model_file, name):
    assert name in cli("example").out
    done = cli("derive", model_file(cli("example", name).out))
    assert done.status == 0 and "stability" in done.out
    assert max(map(len, done.out.splitlines())) <= 100


def test_json_has_the_reference_answers(cli):
    expected = {quantity: value for name, quantity, value in answers("exact") if name == "markov_mixed"}
    data = json.loads(cli("derive", REFERENCE / "markov_mixed.toml", *expected, "stability", "--format", "json").out)
    assert data.pop("stability")["value"]["stable"] is True
    assert {quantity: answer["value"] for quantity, answer in data.items()} == expected
    assert all(set(answer) == {"value", "kind", "method", "conditions"} for answer in data.values())


def test_symbolic_json_reads_back(cli):
    law = json.loads(cli("derive", "two-stations", "conservation_law", "--format", "json").out)["conservation_law"]
    assert same(law["value"]["right_side"], sp.conservation_law(example("two-stations")).value.right_side)
    assert law["conditions"] == ["lambda_1*b_1 + lambda_2*b_2 < 1"]
    assert cli("verify", "two-stations", f"conservation_law.right_side = {law['value']['right_side']}").status == 0


def test_text_has_a_decimal_beside_a_fraction(cli):
    assert "61296359/177660000 (about 0.3450206)" in cli("derive", REFERENCE / "markov_mixed.toml").out


@pytest.mark.parametrize(
    ("arguments", "status", "fragment"),
    [
        ([CLAIM], 0, "proved"),
        ([CLAIM, "--set", "r=0.5", "--set", "b=1"], 0, "all values of b2, lambda"),
        (["mean_workload = lambda*(b2/(1 - u) + b*r)/2", "--let", "u=lambda*b"], 0, "proved"),
        (["interdeparture_time[1][1] = r/(1 - rho)"], 0, "proved"),
        ([CLAIM + " + 1e-30"], 1, "refuted"),
        ([CLAIM + " + max(0, exp(rho) - 3)"], 3, "supported"),
        ([CLAIM + " + 1", "--format", "latex"], 1, r"\textbf{refuted}"),
        ([CLAIM.replace("[1]", "[0]")], 2, "from 1 to 1"),
        ([CLAIM.replace("b2", "c2")], 2, "unknown symbol 'c2'"),
        ([CLAIM, "--set", "q=1"], 2, "unknown symbol 'q'"),
        ([CLAIM, "--set", "r"], 2, "name=value"),
        ([CLAIM, "--set", "lambda=2", "--set", "b=1"], 2, "unstable"),
        (["mean_waiting = 1"], 2, "Did you mean 'mean_waiting_time'"),
        (["conservation_law = 1"], 2, "conservation_law.right_side"),
        (["conservation_law.rhs = 1"], 2, "unknown part"),
        (["r/2"], 2, "quantity = formula"),
    ],
)
def test_verify_exit_status(cli, arguments, status, fragment):
    done = cli("verify", "vacations", *arguments)
    assert done.status == status
    assert fragment in (done.err if status == 2 else done.out)


def test_a_refutation_in_json_can_be_rerun(cli):
    verdict = json.loads(cli("verify", "vacations", CLAIM + "*b", "--format", "json").out)
    settings = [f"--set={name}={value}" for name, value in verdict["counterexample"].items()]
    again = json.loads(cli("derive", "vacations", "mean_waiting_time", "--format=json", *settings).out)
    assert again["mean_waiting_time"]["value"] == [verdict["derived"]] != [verdict["claimed"]]


def test_the_usual_quantities_leave_out_what_does_not_apply_but_not_everything(cli):
    done = cli("derive", "repair-crew")
    assert done.status == 0 and "conservation_law" in done.out and "left out: mean_waiting_time" in done.err
    assert cli("derive", "two-stations", "--method", "chain").status == 2


def test_a_missing_file_and_an_unknown_example(cli):
    assert "no such file" in cli("derive", "no-such-file.toml").err
    assert cli("example", "token-rin").status == 2


def test_help_does_not_load_sympy():
    command = [sys.executable, "-X", "importtime", "-m", "symbolic_polling", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "derive" in done.stdout and "sympy" not in done.stderr
