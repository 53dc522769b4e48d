import inspect

import numpy as np
import pytest
from models import example, reference, stable_point, symbolic_markov

import symbolic_polling as sp


@pytest.fixture(scope="module")
def wait():
    return sp.export(sp.mean_waiting_time(example("vacations")))


def test_arguments_go_by_name_and_broadcast(wait):
    rates, vacations = np.array([[0.1], [0.5]]), np.array([1, 2, 3])
    values = wait(lambda_=rates, b=1, b2=2, r=vacations)
    assert values.shape == (1, 2, 3)
    assert np.allclose(values[0], rates / (1 - rates) + vacations / 2)
    assert list(inspect.signature(wait).parameters) == ["b", "b2", "lambda_", "r"]
    assert wait(λ=0.5, b=1, b2=2, r=1) == 1.5


def test_nan_where_unstable_or_invalid_and_only_there(wait):
    values = wait(lambda_=[0.5, 10, 20, -0.1, 0], b=0.1, b2=0.01, r=1)[0]
    assert list(np.isnan(values)) == [False, True, True, True, False]


def test_every_entry_is_broadcast_and_unused_symbols_are_accepted():
    matrix = sp.export(sp.reversed_chain(example("two-stations")))(p=[0.25, 0.5], r=[[1], [2], [3]])
    assert matrix.shape == (2, 2, 3, 2)
    assert np.allclose(matrix[1, 0], 1)


def test_the_law_of_four_queues_matches_exact_arithmetic():
    system = symbolic_markov("exhaustive", "gated", "1-limited", "gated")
    point = stable_point(system)
    values, exact = (
        sp.export(sp.conservation_law(system))(**point),
        sp.conservation_law(system.subs(point)).value,
    )
    assert values["right_side"] == pytest.approx(float(exact.right_side), rel=1e-13)
    assert values.weights == pytest.approx([float(weight) for weight in exact.weights], rel=1e-13)


def test_a_numeric_result_needs_no_arguments():
    assert sp.export(sp.conservation_law(reference("cyclic_gated")).right_side)() == 9.6


def test_a_row_must_still_sum_to_one():
    shares = sp.export(sp.visit_frequency(sp.PollingSystem([sp.Queue(0, 1)] * 2, sp.Random(["p", "q"]))))
    assert list(shares(p=0.25)) == list(shares(p=0.25, q=0.75)) == [0.25, 0.75]
    assert np.isnan(shares(p=0.25, q=0.5)).all() and np.isnan(shares(p=1.5)).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"b": 1}, "no value is given for b2, lambda_, r"),
        ({"mu": 1}, "unknown argument 'mu'"),
        ({"b": "x"}, "not a real number"),
        ({"b": [1, 2], "b2": [1, 2, 3], "r": 1, "lambda_": 1}, "do not broadcast"),
    ],
)
def test_bad_arguments(wait, arguments, message):
    with pytest.raises(sp.InputError, match=message):
        wait(**arguments)
