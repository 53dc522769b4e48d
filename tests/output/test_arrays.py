"""Exported formulas with sums, in each backend and language, against the exact values for a number of queues."""

import pickle
import random
import runpy
import shutil
import subprocess

import mpmath
import numpy as np
import pytest
from models import EIGHT_SETS, drawn_queues, floats, indexed

import symbolic_polling as sp
from symbolic_polling.output.code.routine import function_name
from symbolic_polling.output.export import write_code


def flat(value):
    return np.concatenate([floats(x).ravel() for x in (value.values() if isinstance(value, dict) else [value])])


def in_c(path, name, points, sizes):
    calls = []
    for (count, point), size in zip(points, sizes, strict=True):
        values = (
            f"(double[]){{{', '.join(map(repr, x.ravel().tolist()))}}}" if x.ndim else repr(float(x))
            for x in point.values()
        )
        call = f"{name}({', '.join([str(count), *values, 'out'])});"
        calls.append(f'{{ double out[{size}]; {call} for (int i = 0; i < {size}; i++) printf("%.17g ", out[i]); }}')
    (path.parent / "main.c").write_text(
        f'#include <stdio.h>\n#include "{path.name}"\nint main(void) {{ {" ".join(calls)} }}\n'
    )
    subprocess.run(["gcc", "-std=c99", "-Wall", "-Werror", "-pedantic", "main.c", "-lm"], cwd=path.parent, check=True)
    return np.array(subprocess.check_output([path.parent / "a.out"]).split(), dtype=float)


def in_octave(path, name, points, sizes):
    calls = []
    for count, point in points:
        values = [
            f"[{'; '.join(' '.join(map(repr, row)) for row in np.atleast_2d(x).tolist())}]" for x in point.values()
        ]
        calls.append(
            f'printf("%.17g ", {name}({", ".join([str(count)] * (not any(x.ndim for x in point.values())) + values)}))'
        )
    return np.array(
        subprocess.check_output(["octave-cli", "-q", "--eval", "; ".join(calls)], cwd=path.parent).split(), dtype=float
    )


@pytest.fixture(params=["numpy", "numba", "mpmath", ".py", ".c", ".m"])
def evaluate_all(request, tmp_path):
    """Evaluate a result for several (count, values), and return all the entries in a row."""
    kind = request.param
    if (tool := {".c": "gcc", ".m": "octave-cli"}.get(kind)) and not shutil.which(tool):
        pytest.skip(f"needs {tool}")

    def run(result, cases):
        function = pickle.loads(pickle.dumps(sp.export(result, "numpy" if kind.startswith(".") else kind)))
        found = [flat(function(N=count, **values)) for count, values in cases]
        if not kind.startswith("."):
            return np.concatenate(found)
        name = function_name(result._solution)
        write_code(result, path := tmp_path / f"{name}{kind}")

        def array(key, value, count):
            return np.array(np.isin(range(1, count + 1), value) if key.isupper() else value, dtype=float)

        points = [
            (n, {key: array(key, values[key], n) for key in function.arguments if key != "N"}) for n, values in cases
        ]
        if kind == ".py":
            return np.concatenate([flat(runpy.run_path(str(path))[name](N=n, **point)) for n, point in points])
        return (in_c if kind == ".c" else in_octave)(path, name, points, map(len, found))

    return run


MIXED = "sum(rho_j*s_(j+1), j != i) + i*sum(rho_j, j > i) + sum((s_i - s_j)^2, j < i) + sum(s_j, j=3..N) + s_1*s_N"


@pytest.mark.parametrize(
    ("routing", "name"),
    [
        ("cyclic", "conservation_law"),
        ("cyclic", "interdeparture_time"),
        ("cyclic", MIXED),
        ("uniform", "entrance_time"),
        ("markov", "conservation_law"),
        ("markov", "entrance_time"),
    ],
)
def test_every_target_gives_the_exact_values(evaluate_all, routing, name):
    model, draw = indexed(routing, EIGHT_SETS), random.Random(2)
    cases = [(count, drawn_queues(model, count, draw)) for count in (1, 2, 5)]
    expected = [flat(sp.derive(model.subs(values, N=count), name).value) for count, values in cases]
    np.testing.assert_allclose(evaluate_all(sp.derive(model, name), cases), np.concatenate(expected), rtol=1e-12)


def test_no_number_for_a_model_that_is_invalid_or_unstable(evaluate_all):
    model = indexed("markov", {"X": "binomial-exhaustive(skip=a_i)", "B": "bernoulli(leave=a_i)"})
    good = drawn_queues(model, 2, random.Random(0)) | {"X": [1], "B": [2], "a_i": [0.5, 1]}
    changes = [
        {},
        {"a_i": [1, 1]},
        {"lambda_i": [0.01, 5]},
        {"beta2_i": [0, 1]},
        {"p_ij": [[0.5, 0.4], [0.5, 0.5]]},
        {"p_ij": [[1, 0], [0.5, 0.5]]},
        {"p_ij": [[0.5, 0.5], [0, 1]]},
        {"X": [1, 2]},
    ]
    values = evaluate_all(sp.conservation_law(model).right_side, [(2, good | change) for change in changes])
    assert np.isfinite(values).tolist() == [True] + [False] * (len(changes) - 1)


@pytest.mark.parametrize("backend", ["numpy", "numba", "mpmath"])
def test_further_axes_broadcast_and_one_number_serves_every_queue(backend):
    times = sp.export(sp.visit_time(indexed(discipline="gated")), backend)
    rates = np.array([[0.1, 0.3, 0.9], [0.2, 0.4, 0.2]])
    expected = np.where(rates.sum(0) < 1, 4 * rates / (1 - rates.sum(0)), np.nan)
    np.testing.assert_allclose(floats(times(lambda_i=rates, beta_i=1, s_i=[1, 3])), expected)
    assert np.isnan(floats(times(lambda_i=rates[:, 0], beta_i=1, s_i=1, beta2_i=[2, 0.5]))).all()
    for arguments, message in (({"lambda_i": 0.1}, "number of queues"), ({"lambda_i": [0.1], "N": 2}, "2 queues")):
        with pytest.raises(sp.InputError, match=message):
            times(beta_i=1, s_i=1, **arguments)


def test_mpmath_works_to_its_precision():
    step = sp.export(sp.return_time(indexed("markov", "gated")), "mpmath")
    with mpmath.workdps(50):
        value = step(lambda_i=[0.1, 0.2], beta_i=1, s_ij=1, p_ij=[[0.3, 0.7], [0.2, 0.8]])[0]
        assert abs(value - mpmath.mpf(45) / 7) < mpmath.mpf(10) ** -48


def test_a_million_queues_need_no_matrix():
    count, model = 10**6, indexed(discipline="gated")
    values = {
        "lambda_i": np.full(count, 0.5 / count),
        "beta_i": 1,
        "beta2_i": 2,
        "s_i": 1 / count,
        "s2_i": 1 / count**2,
    }
    assert sp.export(sp.conservation_law(model))(**values).right_side == pytest.approx(1.25 - 0.25 + 0.25 / count)
    assert sp.export(sp.derive(model, "sum(sum(rho_j*rho_i, j < i)*i, i)"))(**values) == pytest.approx(count / 12)
