"""Formulas of quantities: as text, and as arithmetic on Results."""

import json
import pickle
import re

import numpy as np
import pytest
from sympy import Rational

import symbolic_polling as sp
from symbolic_polling.model.transforms import transform_of
from tests.models import example, same, symbolic_cyclic

SCALED = "(1 - rho)*mean_waiting_time"


def test_text_and_arithmetic_agree():
    model = example("vacations")
    wait, r = sp.mean_waiting_time(model), model.symbols["r"]
    for result in (sp.derive(model, SCALED), "1 - rho" * wait, wait - model.symbols["lambda"] * wait * "b"):
        assert same(result[0].value, "(lambda*b2 + r*(1 - lambda*b))/2")
        assert result.kind == "exact" and result.conditions == wait.conditions
    assert same((np.float64(0.5) * -(wait[0] ** 2) / r).value, -(wait[0].value ** 2) / (2 * r))
    assert pickle.loads(pickle.dumps(sp.derive(model, SCALED))).subs(lambda_=0.5, b=1, b2=2, r=1)[0].value == Rational(
        3, 4
    )
    with pytest.raises(sp.UnstableError):
        (2 * wait).subs(lambda_=2, b=1)


def test_parts_with_one_name_stay_apart():
    model = symbolic_cyclic("exhaustive", "gated")
    first, second = sp.mean_waiting_time(model)[0], sp.mean_queue_length(model)[1]
    slope = first.diff("b_1") - first.diff("s_1") + second
    assert same(slope.value, first.diff("b_1").value - first.diff("s_1").value + second.value)


@pytest.mark.parametrize("options", [{"method": "float"}, {"method": "chain"}, {"method": "simulation", "seed": 1}])
def test_errors_carry_through(options):
    queues = [sp.Queue(rate, "exponential(mean=1)", "gated") for rate in (0.1, 0.3)]
    model, text = (
        sp.PollingSystem(queues, sp.Cyclic("exponential(mean=1)")),
        "mean_waiting_time[1]^2/visit_time[2] - 3*mean_waiting_time[2]",
    )
    found, exact = sp.derive(model, text, **options), float(sp.derive(model, text))
    assert abs(found.value - exact) <= found.error < 0.5 * abs(exact)
    wait = sp.mean_waiting_time(model, **options)
    assert (3 * wait).error == pytest.approx(3 * wait.error, rel=1e-3, abs=1e-13) and (3 * wait).kind == wait.kind


def test_digits_carry_through():
    model = sp.PollingSystem([sp.Queue("1/2", "exponential(mean=1)")], sp.Cyclic("exponential(mean=1)"))
    twice = sp.derive(model, "2*waiting_time_lst(1)[1]", digits=40)
    assert abs(twice.value - Rational(2, 3)) <= twice.error < 1e-38


def test_what_cannot_be_combined():
    line, wait = example("production-line"), sp.mean_waiting_time(example("vacations"))
    for attempt, message in [
        (lambda: wait + sp.mean_waiting_time(line), "different models"),
        (lambda: wait / 0, "divisor is 0"),
        (lambda: wait * "x", "unknown symbol"),
        (lambda: sp.entrance_time(line) * sp.visit_time(line), "shapes"),
        (lambda: sp.derive(line, "waits"), "unknown quantity"),
        (lambda: sp.derive(line, "2*stability"), "not one formula"),
    ]:
        with pytest.raises(sp.InputError, match=message):
            attempt()


def test_the_commands_take_a_formula(cli, tmp_path, compile_tex):
    ((key, found),) = json.loads(cli("derive", "vacations", f"{SCALED}[1]", "--format", "json").out).items()
    assert key == f"{SCALED}[1]" and same(found["value"], "(lambda*b2 + r*(1 - lambda*b))/2")
    assert cli("export", "vacations", SCALED, "-o", tmp_path / "scaled.py").status == 0
    assert cli("export", "vacations", "2*mean_waiting_time*/2", "-o", tmp_path / "scaled.c").status == 2
    assert cli("report", "vacations", SCALED, r"\sum_i \rho_i EW_i", "-o", tmp_path / "a.tex").status == 0
    compile_tex("\n".join(re.findall(r"(?s)\\begin\{align\*\}.*?\\end\{align\*\}", (tmp_path / "a.tex").read_text())))
    model = example("vacations", b=1, b2=2, r=1)
    assert sp.export(sp.derive(model, f"{SCALED}[1]"))(lambda_=0.5) == pytest.approx(0.75)
    for method in ("exact", "float"):
        sp.sweep(model, SCALED, {"lambda": [0.5, 0.9]}, tmp_path / "a.csv", method=method)
        assert float((tmp_path / "a.csv").read_text().splitlines()[2].split(",")[1]) == pytest.approx(0.95)


def test_a_model_may_be_written_in_latex():
    model = sp.PollingSystem([sp.Queue(r"\frac{\rho}{\beta}", r"moments(\beta, \beta^{(2)})")], sp.Cyclic(0))
    assert sp.verify(model, r"EW = \frac{\rho \beta^{(2)}}{2 \beta (1 - \rho)}")


@pytest.mark.parametrize(
    "text",
    [
        "2",
        "exponential(rate=3)",
        "erlang(stages=3, mean=2)",
        "gamma(shape=1/2, mean=2)",
        "uniform(1, 3)",
        "hyperexponential(probabilities=[1/4, 3/4], means=[0, 2])",
        "discrete(values=[1, 3], probabilities=[1/4, 3/4])",
        "phase_type(initial=[1/2, 1/2], generator=[[-3, 1], [1, -2]])",
    ],
)
def test_a_transform_has_the_moments_of_its_time(text):
    time, w = sp.Queue(1, text).service, Rational(1, 10**12)
    rest = (transform_of(time, w) - 1 + w * time.moment(1)) / w**2
    assert rest.evalf(20, maxn=500) == pytest.approx(time.moment(2) / 2, rel=1e-9)
