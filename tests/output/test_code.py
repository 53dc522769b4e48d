"""Every backend and every language, against exact values."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from models import example, floats, stable_point, symbolic_cyclic, symbolic_markov
from sympy import Add, Rational, Symbol

import symbolic_polling as sp

TITLE = '50% & \\input{x} */ x """ ??/ \\\n system("true") coding: rot13 \\'


@pytest.fixture(scope="module")
def three_waits():
    system = symbolic_cyclic("exhaustive", "gated", "gated")
    return system, sp.mean_waiting_time(system)


def test_waits_at_load_0_9999_and_past_it(evaluate, three_waits):
    system, waits = three_waits
    point = stable_point(system)
    point["lambda_1"] = (
        Rational(9999, 10**4) - point["lambda_2"] * point["b_2"] - point["lambda_3"] * point["b_3"]
    ) / point["b_1"]
    np.testing.assert_allclose(
        evaluate(waits, point), floats(sp.mean_waiting_time(system.subs(point)).value), rtol=1e-10
    )
    assert np.isnan(evaluate(waits, point | {"lambda_1": 2 * point["lambda_1"]})).all()


@pytest.mark.parametrize("count", [3, 4])
@pytest.mark.parametrize("symbolic", ["every rate", "one rate", "a common factor"])
def test_one_exhaustive_queue_with_nearly_all_of_a_load_of_0_9999(count, symbolic):
    light = Rational(1, 10**5)
    heavy = Rational(9999, 10**4) - (count - 1) * light
    rates = {
        "every rate": ["x", *(f"y{i}" for i in range(1, count))],
        "one rate": ["x", *[light] * (count - 1)],
        "a common factor": ["x", *[light / heavy * Symbol("x")] * (count - 1)],
    }[symbolic]
    system = sp.PollingSystem([sp.Queue(rate, 1) for rate in rates], sp.Cyclic("exponential(mean=1)"))
    point = dict.fromkeys(system.symbols, light) | {"x": heavy}
    exact = floats(sp.mean_waiting_time(system.subs(point)).value)
    np.testing.assert_allclose(sp.export(sp.mean_waiting_time(system))(**point), exact, rtol=1e-10)


def test_a_value_with_named_parts(evaluate):
    system = symbolic_markov("1-limited", "gated")
    exact = sp.conservation_law(system.subs(stable_point(system))).value
    expected = floats([*exact.weights, exact.right_side])
    np.testing.assert_allclose(evaluate(sp.conservation_law(system), stable_point(system)), expected, rtol=1e-12)


def test_removable_singularities(evaluate):
    queues = [sp.Queue("x", 1, "gated"), sp.Queue(0.2, 1)]
    second = sp.waiting_time_moment(sp.PollingSystem(queues, sp.Cyclic("r")), 2)
    np.testing.assert_allclose(evaluate(second, {"x": 0, "r": 1}), floats(second.subs(x=1e-14, r=1).value), rtol=1e-10)
    system = sp.PollingSystem(queues, sp.Cyclic(["moments(r, 2*r^2)", "r*x"]), title=TITLE)
    law = sp.conservation_law(system).subs(x="y^2")
    assert np.isfinite(evaluate(law, {"y": 0.5, "r": 0})).all()
    batches = sp.mean_waiting_time(
        sp.PollingSystem([sp.Queue("x", 1, batch_rate="2*x", batch_size=2), queues[1]], sp.Cyclic(1))
    )
    assert np.isnan(evaluate(batches, {"x": 0})).all()  # the limit has batch mates, and the model there has none


def test_no_value_for_half_a_station_or_a_load_that_is_one_but_for_rounding(evaluate):
    ring, point = sp.mean_waiting_time(example("token-ring")), {"lambda": 0.05, "b": 1, "b2": 2, "r": 0.5}
    assert evaluate(ring, point | {"N": 8}) == pytest.approx(6.25)
    assert np.isnan(evaluate(ring, point | {"N": 7.5})).all()
    step = sp.mean_step_time(sp.PollingSystem([sp.Queue(rate, 1) for rate in "xyz"], sp.Cyclic(1)))
    assert np.isnan(evaluate(step, {"x": 0.7, "y": 0.2, "z": 0.1})).all()


def test_awkward_names_and_huge_numbers(evaluate):
    names = ["double", "lambda", "x0", "b_{1}^{(2)}", "end", "out", "NAN", "sqrt", "t0", "min"]
    time = Add(*(Symbol(name) * 2**i for i, name in enumerate(names))) + 10**25 * Symbol("x0") ** 2
    step = sp.mean_step_time(sp.PollingSystem([sp.Queue(0, 1)], sp.Cyclic(time), title=TITLE))
    assert evaluate(step, dict.fromkeys(names, 3)) == pytest.approx(9e25)
    assert evaluate(step, dict.fromkeys(names, 1) | {"x0": 0}) == 1023 - 4


@pytest.mark.parametrize("backend", ["numba", "mpmath"])
def test_the_other_backends_broadcast(backend):
    waits = sp.mean_waiting_time(example("two-stations"))
    point = {
        "lambda_1": [[0.1], [0.5], [2]],
        "p": np.array([0.25, 1]),
        "lambda_2": 0.1,
        "b_1": 1,
        "b_2": 1,
        "b2_1": 2,
        "b2_2": 2,
        "r": 1,
    }
    found = sp.export(waits, backend)(**point)
    assert found.shape == (2, 3, 2)
    np.testing.assert_allclose(floats(found), sp.export(waits)(**point), rtol=1e-13)


def test_mpmath_works_to_its_precision():
    wait = sp.export(sp.mean_waiting_time(example("vacations", r="sqrt(2)/3"))[0], "mpmath")
    with mpmath.workdps(50):
        assert abs(wait(lambda_=0.1, b=Fraction(1), b2="2") - (mpmath.mpf(1) / 9 + mpmath.sqrt(2) / 6)) < 1e-49


def test_derivatives_verify_typeset_and_export(compile_tex):
    waits = sp.mean_waiting_time(example("two-stations"))
    for name in ("p", "lambda_2"):
        slope = waits.diff(name)
        assert sp.verify(slope, waits.value.diff(Symbol(name)))
        assert sp.verify(slope.diff("b_1"), waits.value.diff(Symbol(name), Symbol("b_1")))
    assert sp.export(sp.mean_waiting_time(example("vacations")).diff("lambda"))(lambda_=0.5, b=1, b2=2) == 4
    law = sp.conservation_law(example("two-stations")).diff("p")
    assert "sum of weights" not in repr(law)
    compile_tex(sp.latex(waits.diff("p")) + sp.latex(law))
    with pytest.raises(sp.InputError, match="unknown symbol"):
        waits.diff("q")


def test_the_command_writes_whole_files_with_a_header(cli, tmp_path):
    target = tmp_path / "wait.c"
    assert cli("export", "token-ring", "mean_waiting_time", "-o", target).status == 0
    before = target.read_text()
    assert all(part in before for part in ("void mean_waiting_time(", "A token ring", "rho + N*lambda*r < 1"))
    for arguments in (
        ["stability", "-o", target],
        ["mean_waiting_time", "-o", tmp_path / "x.f"],
        ["visit_time", "-o", tmp_path / "a" / "x.c"],
    ):
        assert cli("export", "token-ring", *arguments).status == 2
    assert target.read_text() == before and [path.name for path in tmp_path.iterdir()] == ["wait.c"]
