import json
from decimal import Decimal

import flint
import numpy as np
import pytest
from models import BRANCHING, REFERENCE, answers, example, floats, random_system, reference, same
from sympy import I, Rational, S, exp, log, sqrt

import symbolic_polling as sp
from symbolic_polling.quantities.derive import by_name

MET = [(*answer, 1e-6, 0) for answer in answers("chain") if answer[0] in ("transforms", "zero_switchover")]
MET += [(*answer, 0, 1e-3) for answer in answers("simulation")]
MM1 = sp.PollingSystem([sp.Queue("3/5", "exponential(mean=1)")])
PLAIN = ["exhaustive", "gated", "reserved-gated"]


def cyclic_or_table(seed, disciplines):
    """The first random system from this seed on whose route has no choices."""
    systems = (random_system(1000 * seed + i, disciplines, count=2) for i in range(100))
    return next(system for system in systems if system.routing._word in ("cyclic", "table"))


def singly(system):
    return sp.PollingSystem(
        [sp.Queue(2 * q.arrival_rate, q.service, q.discipline) for q in system.queues], system.routing
    )


def within(result, chain):
    values = np.array(result.value, dtype=complex).reshape(np.shape(chain.value))
    return np.all(np.abs(values - chain.value) <= chain.error + (0 if result.error is None else result.error))


@pytest.mark.parametrize("method", ["exact", "float"])
@pytest.mark.parametrize(("name", "quantity", "expected", "rtol", "atol"), MET, ids=[f"{n}-{q}" for n, q, *_ in MET])
def test_reference_answers(name, quantity, expected, rtol, atol, method):
    np.testing.assert_allclose(
        floats(by_name(quantity, reference(name), {"method": method}).value), expected, rtol, atol
    )


@pytest.mark.parametrize("seed", range(16))
def test_queue_lengths_and_workloads_match_the_chain(seed):
    system, method = cyclic_or_table(seed, BRANCHING), ["exact", "float"][seed % 2]
    for quantity, points in (
        (sp.queue_length_pgf, [[0.3, -0.8], [1, 0.5j], [1, 1]]),
        (sp.workload_lst, [[0.5, 2 + 1j], [0, 0], [0, 1]]),
        (sp.queue_length_pmf, [0, 3]),
    ):
        assert within(quantity(system, points, method=method), quantity(system, points, method="chain", tolerance=1e-6))


@pytest.mark.parametrize("seed", range(10))
def test_the_transform_of_the_wait_matches_the_chain(seed):
    system, points = singly(cyclic_or_table(seed, PLAIN)), [0, 0.4, 3 + 2j]
    assert within(
        sp.waiting_time_lst(system, points), sp.waiting_time_lst(system, points, method="chain", tolerance=1e-6)
    )


@pytest.mark.parametrize("seed", range(12))
def test_moments_and_covariances_match_the_chain_under_any_routing(seed):
    system = random_system(seed, BRANCHING)
    assert within(
        sp.queue_length_covariance(system), sp.queue_length_covariance(system, method="chain", tolerance=1e-5)
    )
    system, order = singly(random_system(seed, PLAIN, count=2)), 2 + seed % 2
    assert within(
        sp.waiting_time_moment(system, order), sp.waiting_time_moment(system, order, method="chain", tolerance=1e-5)
    )


def test_a_queue_that_is_fed_only_by_another():
    queues = [
        sp.Queue(0.2, "exponential(mean=1)", "gated", next=[0, 1, 0]),
        sp.Queue(0, "exponential(mean=1)"),
        sp.Queue(0, 0),
    ]
    system = sp.PollingSystem(queues, sp.Cyclic("exponential(mean=1/4)"))
    for quantity, points in ((sp.queue_length_pmf, [0, 2]), (sp.queue_length_pgf, [[1, 0.5, 1], [1 - 1e-11, 0.5, 0]])):
        assert within(quantity(system, points, method="float"), quantity(system, points, method="chain"))


def test_moments_from_the_transforms_derivatives_equal_the_symbolic_ones():
    queues = [sp.Queue("x", sp.Uniform(0, "b"), "exhaustive"), sp.Queue("y", sp.Gamma("1/2", 1), "reserved-gated")]
    system, point = sp.PollingSystem(queues, sp.Cyclic("r")), {"x": "1/4", "y": "1/5", "b": 2, "r": "1/2"}
    step = Rational(1, 10**15)
    values = sp.waiting_time_lst(system.subs(point), [0, step, 2 * step, 3 * step], digits=80).value
    for order, weights in ((1, [1, -1, 0, 0]), (2, [1, -2, 1, 0]), (3, [1, -3, 3, -1])):
        symbolic = sp.waiting_time_moment(system, order).subs(point).value
        assert all(abs(values[i, :].dot(weights) / step**order / symbolic[i] - 1) < 1e-12 for i in range(2))


def test_the_second_moment_with_vacations_is_takacs_formula():
    system = sp.PollingSystem([sp.Queue("lambda", "moments(b, b2, b3)")], sp.Cyclic("r"))
    claim = "2*W^2 + lambda*b3/(3*(1 - rho)) + W*r + r^2/3"
    assert sp.verify(sp.waiting_time_moment(system, 2), claim, let={"W": "lambda*b2/(2*(1 - rho))"})


@pytest.mark.parametrize(
    ("service", "transform"),
    [
        ("2", lambda s: exp(-2 * s)),
        ("uniform(low=1, high=2)", lambda s: (exp(-s) - exp(-2 * s)) / s),
        ("gamma(shape=1/2, mean=1)", lambda s: 1 / sqrt(1 + 2 * s)),
        ("hyperexponential(probabilities=[1/2, 1/2], means=[1, 3])", lambda s: (1 / (1 + s) + 1 / (1 + 3 * s)) / 2),
        ("phase_type(initial=[1, 0], generator=[[-1, 1], [0, -2]])", lambda s: 2 / ((1 + s) * (2 + s))),
    ],
)
@pytest.mark.parametrize("discipline", ["exhaustive", "gated"])
def test_one_queue_gives_the_pollaczek_khinchine_transform(service, transform, discipline):
    system, rate = sp.PollingSystem([sp.Queue("1/5", service, discipline)]), Rational(1, 5)
    free = 1 - rate * system.queues[0].service.moment(1)
    for s in (Rational(1, 100), 7 + 5 * I):
        true = (free * s / (s - rate + rate * transform(s))).evalf(70)
        for result in (sp.waiting_time_lst(system, s, digits=50)[0], sp.workload_lst(system, [s], digits=50)):
            assert abs((result.value - true).evalf(70)) <= result.error < 1e-49


def test_the_mm1_distributions_to_30_digits():
    load, before = Rational(3, 5), flint.ctx.prec
    times, levels, lengths = [0, Rational(1, 7), 30], [Rational(1, 5), Rational(999, 1000)], [0, 5, 150]
    for result, true in (
        (sp.waiting_time_cdf(MM1, times, digits=30), [1 - load * exp(-(1 - load) * t) for t in times]),
        (sp.waiting_time_quantile(MM1, levels, digits=30), [S.Zero, log(1000 * load) / (1 - load)]),
        (sp.queue_length_pmf(MM1, lengths, digits=30), [(1 - load) * load**n for n in lengths]),
    ):
        assert result.kind == "numeric"
        for value, error, expected in zip(result.value, result.error[0], true, strict=True):
            assert abs(Rational(value) - expected).evalf(5) <= error <= 1e-29 * expected
    assert flint.ctx.prec == before


@pytest.mark.parametrize("method", ["exact", "float"])
def test_removable_singularities_give_their_limits(method):
    system = sp.PollingSystem(
        [sp.Queue("1/2", "exponential(mean=1)"), sp.Queue("1/4", "exponential(mean=1)")], sp.Cyclic(1)
    )
    # z_1 = B_1(Sigma(z)) at the first point, and Sigma(B(w)) = w_1 at the second.
    for quantity, point in (
        (sp.queue_length_pgf, [Rational(4, 5), Rational(2, 5)]),
        (sp.workload_lst, [Rational(1, 4), Rational(3, 2)]),
    ):
        at, beside = (
            float(quantity(system, [point[0] + shift, point[1]], method=method)) for shift in (0, Rational(1, 10**9))
        )
        assert 0 < at < 1 and at == pytest.approx(beside, abs=1e-7)
    assert float(sp.queue_length_pgf(system, [1, 1], method=method)) == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize("points", [[1], [2], [0.999, 1.5, 3], np.arange(1, 40) / 8])
def test_the_error_is_honest_at_the_kinks_of_the_md1_wait(points):
    def true(t):  # Erlang's formula
        return (
            sum(
                (0.5 * (k - t)) ** k / np.prod(np.arange(1.0, k + 1)) * np.exp(0.5 * (t - k)) for k in range(int(t) + 1)
            )
            / 2
        )

    result = sp.waiting_time_cdf(sp.PollingSystem([sp.Queue(0.5, 1)]), points)
    assert np.all(np.abs(floats(result.value) - [true(t) for t in points]) <= result.error[0])
    assert 1e-13 < result.error.max() < 1e-3


def test_a_distribution_function_stays_within_bounds_and_rises():
    delayed = sp.PollingSystem([sp.Queue(0.3, 1, "reserved-gated")], sp.Cyclic(2))
    times = np.random.default_rng(0).permutation(np.linspace(-1, 120, 300))
    result = sp.waiting_time_cdf(delayed, times, method="float")
    rising = result.value[0, np.argsort(times)]
    assert rising[0] == 0 and rising[-1] <= 1 and np.all(np.diff(rising) >= 0)
    assert np.all(result.value[0, times <= 2] <= result.error[0, times <= 2])  # nobody waits less than the switchover


def test_floating_point_tails_are_good_down_to_1e_8():
    system, times = reference("cyclic_gated"), [1, 60, 130]
    rounded, true = (
        sp.waiting_time_cdf(system, times, method="float"),
        sp.waiting_time_cdf(system, times, digits=14).value,
    )
    tails = np.array(true.applyfunc(lambda value: 1 - value), dtype=float)
    assert 1e-10 < tails.min() < 1e-8
    assert np.all(np.abs(1 - rounded.value - tails) <= np.minimum(rounded.error, 0.01 * tails))


@pytest.mark.parametrize("name", ["transforms", "constant_times", "zero_switchover"])
def test_quantiles_invert_the_distribution_function(name):
    quantiles = sp.waiting_time_quantile(reference(name), 0.95, method="float")
    np.testing.assert_allclose(
        sp.waiting_time_cdf(reference(name), quantiles.value, method="float").value.diagonal(), 0.95, 1e-6
    )


@pytest.mark.parametrize(
    ("system", "quantity", "message"),
    [
        (reference("transforms_limited"), "waiting_time_cdf(1)", '1-limited.*"simulation"'),
        (reference("transforms_limited"), "waiting_time_moment(2)", '1-limited.*"chain" or "simulation"'),
        (reference("markov_branching"), "queue_length_pmf(1)", 'cyclic and table.*"chain" or "simulation"'),
        (reference("batch_gated"), "waiting_time_moment(2)", "come singly"),
        (reference("mmpp_fast"), "mean_waiting_time", 'modulated.*"approximation", "chain" or "simulation"'),
        (example("vacations"), "waiting_time_moment(2)", "queue 1, service: moment 3"),
        (example("vacations"), "waiting_time_cdf(1)", "Give values for"),
        (example("vacations", lambda_=0.1, b=1, b2=2, r=1), "waiting_time_cdf(1)", "moments only"),
    ],
)
def test_what_has_no_exact_answer_is_refused_with_the_reason(system, quantity, message):
    with pytest.raises(sp.NoResultError, match=message):
        by_name(quantity, system, {})


def test_littles_law_for_distributions_fails_under_binomial_service():
    """That is why the exact method refuses: those left waiting are not a Poisson count over the wait."""
    system = sp.PollingSystem(
        [sp.Queue(0.5, "exponential(mean=1)", "binomial-gated(serve=1/4)")], sp.Cyclic("exponential(mean=1)")
    )
    variance, mean = sp.queue_length_covariance(system).value[0], sp.mean_queue_length(system).value[0]
    by_little = float((variance + mean**2 - mean) * 4 - 2 * sp.mean_waiting_time(system).value[0] - 2)
    assert abs(sp.waiting_time_moment(system, 2, method="chain").value[0] / by_little - 1) > 0.01
    with pytest.raises(sp.NoResultError, match='later arrivals.*"chain" or "simulation"'):
        sp.waiting_time_moment(system, 2)


@pytest.mark.parametrize("name", ["mmpp_fast", "mmpp_slow"])
def test_modulated_arrivals_get_an_approximation_and_what_is_exact(name):
    waits = sp.mean_waiting_time(reference(name), method="approximation")
    assert (list(waits.value), waits.kind, "Kim" in waits.method) == ([Rational(331, 192)] * 2, "approximation", True)
    assert within(sp.visit_time(reference(name)), sp.visit_time(reference(name), method="chain"))


def test_the_approximation_for_unequal_queues_and_equal_rates():
    def system(rates):
        queues = [sp.Queue(service="moments(b, b2)", mmpp=sp.MMPP([[-1, 1], [2, -2]], rates)), sp.Queue("y", 1)]
        return sp.PollingSystem(queues, sp.Cyclic("r"))

    approximate, exact = (
        sp.mean_waiting_time(system([0, "3*x"]), method="approximation"),
        sp.mean_waiting_time(system(["x", "x"])),
    )
    assert exact.kind == "exact"
    assert all(map(same, approximate.value - exact.value, ["x*b2/(1 - x*b)", 0]))


def test_each_entry_is_shown_with_its_own_point():
    result = sp.waiting_time_cdf(reference("transforms"), [1, 2.5], method="float")
    assert "waiting_time_cdf(5/2)[1] = 0.89" in repr(result) and "waiting_time_cdf(1)[2] = 0.55" in repr(result[1, 0])
    assert r"\mathrm{P}(W_{2} \le \frac{5}{2})" in sp.latex(result)


def test_json_keeps_the_digits(cli):
    done = cli(
        "derive",
        REFERENCE / "transforms.toml",
        "waiting_time_lst([0, 0.1])",
        "queue_length_pmf(40)",
        "--digits=40",
        "--format=json",
    )
    transform, tiny = json.loads(done.out, parse_float=Decimal).values()
    assert transform["value"][0][0] == 1 and len(transform["value"][0][1].as_tuple().digits) == 40
    assert 0 < tiny["value"][0] < 1e-7 and tiny["error"][0] < Decimal("1e-39") * tiny["value"][0]


def test_a_claim_about_a_transform_at_a_number_is_judged_exactly():
    system = sp.PollingSystem([sp.Queue("lambda", "exponential(mean=b)")])
    claim = "waiting_time_lst(1) = (1 - rho)*(1 + b)/(1 + b - rho)"
    assert [sp.verify(system, claim + error).verdict for error in ("", " + 1e-20")] == ["proved", "refuted"]


@pytest.mark.parametrize(
    ("quantity", "message"),
    [
        ("waiting_time_quantile(1)", "between 0 and 1"),
        ("waiting_time_moment(0)", "from 1 to 20"),
        ("waiting_time_lst(-1)", "not negative"),
        ("queue_length_pgf([0.5])", "list of 2"),
        ("queue_length_pmf(1000000000)", "error"),
        ("waiting_time_cdf", "waiting_time_cdf(t)"),
    ],
)
def test_bad_arguments(cli, quantity, message):
    done = cli("derive", REFERENCE / "transforms.toml", quantity)
    assert done.status == 2 and message in done.err
