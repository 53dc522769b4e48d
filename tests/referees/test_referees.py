"""The referees against each other and against the theory; stability; and referees in verification."""

import json

import numpy as np
import pytest
from models import REFERENCE, WITH_A_LAW, floats, random_system, reference
from sympy import Rational

import symbolic_polling as sp


@pytest.mark.parametrize("seed", range(30))
def test_chain_and_simulator_agree(seed):
    system = random_system(seed)
    others = [sp.mean_workload, sp.visit_time, sp.mean_queue_length, lambda m, **o: sp.waiting_time_lst(m, 1, **o)]
    for quantity in (sp.mean_waiting_time, others[seed % 4]):
        chain = quantity(system, method="chain", tolerance=1e-4)
        simulated = quantity(system, method="simulation", seed=seed, customers=200_000)
        assert np.all(np.abs(chain.value - simulated.value) <= 2.5 * simulated.error + chain.error)


def test_the_chain_obeys_the_law():
    checked = 0
    for seed in range(100, 160):
        system = random_system(seed, WITH_A_LAW)
        try:
            law = sp.conservation_law(system).value
        except sp.NoResultError as error:
            assert "table lists" in str(error) or "takes customers from other queues" in str(error)
            continue
        waits, weights = sp.mean_waiting_time(system, method="chain", tolerance=1e-6), floats(law.weights)
        assert abs(np.sum(weights * waits.value) - float(law.right_side)) <= np.sum(weights * waits.error), seed
        checked += 1
    assert checked >= 40


@pytest.mark.parametrize(
    "name", ["network", "batch_semi_exhaustive", "mmpp_slow", "taxicab_batches", "zero_switchover"]
)
def test_a_tagged_customer_waits_as_littles_law_says(name):
    tagged = sp.waiting_time_moment(reference(name), 1, method="chain", tolerance=1e-5)
    np.testing.assert_allclose(tagged.value, sp.mean_waiting_time(reference(name), method="chain").value, rtol=1e-5)


@pytest.mark.parametrize(
    ("discipline", "limit"),
    [
        ("exhaustive", 1),
        ("binomial-gated(serve=1/10)", 1),
        ("1-limited", Rational(1, 3)),
        ("limited(k=2)", Rational(1, 2)),
        ("gated-limited(k=4)", Rational(2, 3)),
        ("bernoulli(leave=1/4)", Rational(2, 3)),
        ("semi-exhaustive", Rational(1, 2)),
    ],
)
def test_stability_ends_where_a_saturated_queue_just_keeps_up(discipline, limit):
    def system(rate):
        return sp.PollingSystem([sp.Queue(rate, "exponential(mean=1)", discipline)], sp.Cyclic("exponential(mean=2)"))

    assert (sp.stability(system(limit)).stable, sp.stability(system(limit - Rational(1, 10**9))).stable) == (
        False,
        True,
    )
    for method in ("chain", "simulation"):
        with pytest.raises(sp.UnstableError):
            sp.mean_waiting_time(system(limit), method=method)
    if limit < 1:  # the wait grows like 1/(limit - rate), so the limit is not too low either
        nearer, near = (
            sp.mean_waiting_time(system(limit * x), method="chain", tolerance=1e-2).value[0] for x in (0.98, 0.96)
        )
        assert 1.8 < nearer / near < 2.2


def test_modulated_arrivals_are_judged_by_their_mean_rate():
    def system(high):
        return sp.PollingSystem([sp.Queue(service=1, mmpp={"generator": [[-1, 1], [3, -3]], "rates": [0, high]})])

    assert [sp.stability(system(high)).stable for high in (3.9, 4)] == [True, False]


def test_an_unstable_taxicab_gets_no_number():
    cab = sp.Taxicab([sp.Queue(0.3, count=2)], "cyclic", "random", "exponential(mean=2)", "exponential(mean=1)")
    for method in ("chain", "simulation"):
        with pytest.raises(sp.UnstableError):
            sp.mean_waiting_time(cab, method=method)


@pytest.mark.parametrize("options", [{"method": "chain"}, {"method": "simulation", "customers": 1000}])
def test_where_stability_is_unknown_the_result_says_so(options):
    queues = [sp.Queue(0.1, "exponential(mean=1)", "1-limited", next=[0, 1]), sp.Queue(0, "exponential(mean=1)")]
    system = sp.PollingSystem(queues, sp.Cyclic("exponential(mean=1)"))
    assert sp.stability(system).stable is None
    assert "stability is unknown" in sp.mean_waiting_time(system, **options).conditions[0]


@pytest.mark.parametrize(
    ("value", "status", "verdict"),
    [("3.0359246", 3, "supported"), ("3.035935", 3, "undecided"), ("3.04", 1, "refuted")],
)
def test_a_number_with_no_exact_form_goes_to_the_chain(cli, value, status, verdict):
    done = cli("verify", REFERENCE / "k_limited.toml", f"mean_waiting_time[1] = {value}", "--format=json")
    assert (done.status, json.loads(done.out)["verdict"]) == (status, verdict)


@pytest.mark.parametrize("service", ["exponential(mean=b)", "b", "moments(b, b2)"])
def test_a_formula_with_no_exact_form_is_tried_at_several_points(service):
    """With no switchover time, one queue is the same under any discipline; and P(W = 0) = 1 - rho."""
    system = sp.PollingSystem([sp.Queue("lambda", service, "limited(k=2)")])
    supported = sp.verify(system, "queue_length_pmf(0)[1] = 1 - rho")
    assert supported.verdict == "supported" and "stable points, one under heavy load" in supported.scope
    refuted = sp.verify(system, "queue_length_pmf(0)[1] = 1 - rho^2")
    assert refuted.verdict == "refuted" and sp.stability(system.subs(refuted.counterexample)).stable


def test_an_estimate_is_never_a_proof_and_noise_is_no_refutation():
    system = reference("cyclic_exhaustive")
    runs = [sp.mean_waiting_time(system, method="simulation", seed=seed, customers=50_000) for seed in range(20)]
    assert {sp.verify(run, ["11/2", "23/2"]).verdict for run in runs} <= {"supported", "undecided"}
    assert sp.verify(runs[0], ["23/2", "11/2"]).verdict == "refuted"
