"""An `error` is a promise: that of floating point, and that of a transform to so many digits."""

import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from models import BRANCHING, WITH_A_LAW, floats
from stiff_models import LOADS, stiff_cab, stiff_system
from sympy import Rational, exp

import symbolic_polling as sp
from symbolic_polling.quantities.derive import by_name

EX = "exponential(mean=1)"
MEANS = [
    *("mean_waiting_time", "mean_queue_length", "mean_workload", "visit_time", "return_time", "visit_frequency"),
    *("conservation_law.right_side", "conservation_law.weights", "entrance_time", "interdeparture_time"),
    *("reversed_chain", "routing_eigenvalues", "empty_probability", "mean_queue_at_any_poll"),
]


def assert_within(found, true):
    """`true` is exact, or has many more digits."""
    values, truths = (np.array(x, dtype=object).ravel() for x in (found.value, true.value))
    for value, truth, error in zip(values, truths, np.ravel(found.error), strict=True):
        assert abs((truth - value).evalf(60)) <= error + np.max(true.error if true.error is not None else 0), found


def check_means(model):
    compared = 0
    for quantity in MEANS:
        try:
            true = by_name(quantity, model, {})
            true._solution.block  # noqa: B018
        except sp.PollingError:
            continue
        found = by_name(quantity, model, {"method": "float"})
        assert_within(found, true)
        assert np.all(found.error <= 1e-9 * np.abs(found.value) + (1e-14 if "eigen" in quantity else 1e-300))
        compared += 1
    assert compared


@pytest.mark.parametrize("seed", range(40))
def test_floating_point_on_stiff_models(seed):
    check_means(stiff_cab(seed) if seed % 8 == 0 else stiff_system(seed, BRANCHING if seed % 4 else WITH_A_LAW))


def test_a_rare_customer_who_comes_back_a_billion_times():
    queues = [sp.Queue("1/5", EX, "gated"), sp.Queue("1e-9/7", EX, "gated", next=[0, "1-1e-9"])]
    system = sp.PollingSystem(queues, sp.Cyclic(1))
    found = sp.mean_waiting_time(system, method="float")
    assert_within(found, sp.mean_waiting_time(system))
    assert found.value[0] == pytest.approx(2.3284, abs=1e-4)


def test_an_ordinary_model_stays_in_floating_point():
    system = sp.PollingSystem([sp.Queue(f"{n}/25", EX, "gated") for n in range(1, 7)], sp.Random(switchover=1))
    assert sp.mean_waiting_time(system, method="float").method.endswith("in floating point")


def transforms(model, seed):
    """Yield quantities with points in the bulk and in the far tails."""
    draw, count = random.Random(seed), len(model.queues)
    scale = Rational(f"{floats(sp.mean_waiting_time(model).value).max():.2g}")
    z = [draw.choice([0, "1/2", 1, "1 - 1e-9", -1]) for _ in range(count)]
    w = [draw.choice([0, 1, 10**6, Rational(1, 10**6)]) / scale for _ in range(count)]
    yield f"queue_length_pgf([{', '.join(map(str, z))}])"
    yield f"workload_lst([{', '.join(map(str, w))}])"
    yield f"waiting_time_lst([1e-9/({scale}), 1/({scale}), 1e9/({scale})])"
    yield draw.choice(
        [
            f"waiting_time_quantile({draw.choice(['1/2', '1e-6', '0.999999'])})",
            f"queue_length_pmf([0, {draw.choice([1, 5])}])",
            f"waiting_time_cdf({draw.choice(['1e-6', 1, 40])}*{scale})",
        ]
    )


def check_transforms(seed):
    model = stiff_system(seed, BRANCHING[:3], ("cyclic", "table"), plain=seed % 3 > 0, loads=LOADS[:4])
    for quantity in transforms(model, seed):
        try:
            true = by_name(quantity, model, {"digits": 20, "time_limit": 2})
        except sp.NoResultError:
            continue
        for options in ({"method": "float"}, {"digits": 8}):
            try:
                assert_within(by_name(quantity, model, options), true)
            except sp.NoResultError as refusal:
                assert "not accurate enough" in str(refusal)


@pytest.mark.parametrize("seed", [*range(8), 44, 46])
def test_transforms_on_stiff_models(seed):
    check_transforms(seed)


@pytest.mark.parametrize("options", [{"method": "float"}, {"digits": 5}, {"digits": 25}], ids=str)
@pytest.mark.parametrize("unit", [Rational(1, 10**9), Rational(10**9)], ids=str)
@pytest.mark.parametrize("load", [Rational(1, 10**8), Rational(3, 10), Rational(999, 1000)], ids=str)
def test_the_far_tails_of_the_mm1_queue(load, unit, options):
    system, decay = sp.PollingSystem([sp.Queue(load / unit, sp.Exponential(mean=unit))]), (1 - load) / unit
    for found, true in [
        (sp.queue_length_pmf(system, 10, **options), (1 - load) * load**10),
        (sp.waiting_time_cdf(system, 30 / decay, **options), 1 - load * exp(-30)),
        (sp.waiting_time_lst(system, decay, **options), 1 - load / 2),
    ]:
        assert abs((true - found.value[0]).evalf(60)) <= found.error[0]


def test_threads_keep_their_digits():
    system = sp.PollingSystem([sp.Queue("3/10", EX)])
    asked = [{"digits": 50}, {"digits": 5}, {"method": "float"}] * 4
    with ThreadPoolExecutor(4) as threads:
        results = list(threads.map(lambda options: sp.waiting_time_cdf(system, 1, **options), asked))
    true = 1 - Rational(3, 10) * exp(Rational(-7, 10))
    assert all(abs((true - result.value[0]).evalf(70)) <= result.error[0] < 1e-49 for result in results[::3])
