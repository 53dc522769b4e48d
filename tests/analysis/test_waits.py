"""Mean waits at each queue: against the references, the law, the chain, and the generic expansion."""

import random

import numpy as np
import pytest
from models import (
    BRANCHING,
    WITH_A_LAW,
    answers,
    example,
    floats,
    random_system,
    reference,
    same,
    stable_point,
    symbolic_cyclic,
    symbolic_markov,
)
from sympy import Function, Rational, Symbol

import symbolic_polling as sp
from symbolic_polling.algebra import budget
from symbolic_polling.analysis.tour import markov

E, G = "exhaustive", "gated"
SEEDS = range(25)


def exact(system):
    return list(sp.mean_waiting_time(system).value)


def unequal(count, load, routing, seed=0):
    draw = random.Random(seed)
    shares = [draw.randint(1, 50) for _ in range(count)]
    queues = [
        sp.Queue(load * share / sum(shares) * (i + 1), sp.Exponential(rate=i + 1), BRANCHING[i % 5])
        for i, share in enumerate(shares)
    ]
    return sp.PollingSystem(queues, routing([Rational(draw.randint(1, 9), 10) for _ in shares]))


@pytest.mark.parametrize("name", ["batch_reserved_gated", "network", "zero_switchover"])
def test_exact_waits_match_the_reference_chain(name):
    (expected,) = [value for *key, value in answers("chain") if key == [name, "mean_waiting_time"]]
    assert all(wait.is_Rational for wait in exact(reference(name)))
    np.testing.assert_allclose(floats(exact(reference(name))), expected, rtol=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_waits_and_lengths_lie_within_the_chains_error(seed):
    system = random_system(seed, BRANCHING)
    quantity = (sp.mean_waiting_time, sp.mean_queue_length, sp.mean_workload)[seed % 3]
    chain = quantity(system, method="chain", tolerance=1e-5)
    assert np.all(np.abs(floats(quantity(system).value) - chain.value) <= chain.error)


@pytest.mark.parametrize("seed", range(60))
def test_waits_satisfy_the_law_and_floats_agree(seed):
    system = random_system(seed, BRANCHING, count=1 + seed % 5)
    law, rounded = sp.conservation_law(system).value, sp.mean_waiting_time(system, method="float")
    assert law.weights.dot(exact(system)) == law.right_side
    assert np.all(np.abs(floats(exact(system)) - rounded.value) <= rounded.error)
    assert sp.conservation_law(system, method="float").value.right_side == pytest.approx(float(law.right_side))


@pytest.mark.parametrize("seed", SEEDS)
def test_relabelling_the_queues_relabels_the_waits(seed):
    draw = random.Random(seed)
    order = draw.sample(range(4), 4)
    both = np.ix_(order, order)
    matrix = np.array([[Rational(x, sum(row)) for x in row] for row in [draw.choices(range(1, 5), k=4) for _ in order]])
    times, onward = np.arange(1, 17).reshape(4, 4) / 10, matrix.T * Rational(seed % 2, 10)
    sizes, disciplines = np.array(draw.choices(range(3), k=4)), draw.choices(BRANCHING, k=4)

    def system(labels, places):
        queues = [sp.Queue(Rational(1, 40 + i), i + 1, disciplines[i], next=onward[i][labels]) for i in labels]
        return sp.PollingSystem(
            queues, sp.Markov(matrix[places], times[places]), batches=[sp.Batch(0.01, sizes[labels])]
        )

    original = exact(system([0, 1, 2, 3], ...))
    assert exact(system(order, both)) == [original[i] for i in order]


@pytest.mark.parametrize("seed", range(6))
def test_scaling_time_scales_the_waits(seed):
    draw, c = random.Random(seed), Symbol("c")

    def system(scale):
        queues = [sp.Queue(1 / (scale * (9 + i)), sp.Uniform(0, scale * (i + 1)), d) for i, d in enumerate(disciplines)]
        return sp.PollingSystem(queues, routing(switchover=[sp.Erlang(2, scale * (i + 1)) for i in range(3)]))

    disciplines, routing = draw.choices(BRANCHING, k=3), [sp.Cyclic, sp.Random][seed % 2]
    assert all(
        same(scaled, c * wait) for scaled, wait in zip(exact(system(c)), exact(system(Rational(1))), strict=True)
    )


@pytest.mark.parametrize("seed", range(10))
def test_a_table_or_a_matrix_that_is_really_cyclic_gives_the_cyclic_answer(seed, monkeypatch):
    system = random_system(seed, BRANCHING, count=3)
    times = ["exponential(mean=1)", 2, "uniform(low=0, high=1)"]

    def under(routing):
        return exact(sp.PollingSystem(system.queues, routing, batches=system.batches))

    cyclic, matrix = under(sp.Cyclic(times)), sp.Markov([[0, 1, 0], [0, 0, 1], [1, 0, 0]], times)
    assert under(matrix) == under(sp.Table([1, 2, 0], [*times[1:], times[0]])) == cyclic
    assert under(sp.Table([0, 1, 2] * 2, [*times, "erlang(stages=1, mean=1)", *times[1:]])) == cyclic
    monkeypatch.setattr(markov.Tour, "is_cycle", False)  # so that the solver for chains takes it
    assert under(matrix) == cyclic


@pytest.mark.parametrize(
    "system",
    [symbolic_cyclic(E, G, "reserved-gated"), symbolic_cyclic(E, G, E, G), symbolic_markov(E, G)],
    ids=["cyclic 3", "cyclic 4", "markov 2"],
)
def test_fully_symbolic_waits_equal_numeric_ones(system):
    result, point = sp.mean_waiting_time(system), stable_point(system)
    numeric = exact(system.subs(point))
    assert list(result.subs(point).value) == numeric
    np.testing.assert_allclose(sp.export(result)(**point), floats(numeric), rtol=1e-12)


def test_two_exhaustive_queues_have_the_classical_formula():
    let = {"u_1": "lambda_1*b2_1", "u_2": "lambda_2*b2_2", "v_1": "s2_1 - s_1^2", "v_2": "s2_2 - s_2^2"}
    let |= {"D": "2*(1 - rho_1)*(1 - rho + 2*rho_1*rho_2)"}
    claim = (
        "u_1/(2*(1 - rho_1)) + (rho_2^2*u_1 + (1 - rho_1)^2*u_2)/(D*(1 - rho)) + (1 - rho_1)*s/(2*(1 - rho))"
        " + (1 - rho)*v_2/(2*s*(1 - rho_1)) + (rho_2^2*v_2 + (1 - rho_1)^2*v_1)/(D*s)"
    )
    wait = sp.mean_waiting_time(symbolic_cyclic(E, E))[0]
    assert sp.verify(wait, claim, let=let)
    assert len(repr(wait).splitlines()) <= 16


@pytest.mark.parametrize("discipline", WITH_A_LAW)
@pytest.mark.parametrize("routing", [sp.Cyclic, sp.Random])
def test_the_formula_in_n_agrees_with_queues_written_out(discipline, routing):
    queue = sp.Queue(None, "exponential(mean=b)", discipline, count="N", batch_rate="a", batch_size=2)
    system = sp.PollingSystem([queue], routing(switchover="exponential(mean=r)"))
    formula = sp.mean_waiting_time(system)
    assert Symbol("N") in formula.value.free_symbols
    if discipline in BRANCHING:
        three = sp.mean_waiting_time(system.subs(N=3))
        assert "generating functions" in three.method and sp.verify(three, formula.subs(N=3))
        assert sp.verify(sp.heavy_traffic_limit(system.subs(N=3)), sp.heavy_traffic_limit(system).subs(N=3))
    else:
        values = {"N": 2, "a": 0.03, "b": 1, "r": 0.5}
        assert (
            sp.verify(sp.mean_waiting_time(system.subs(values), method="chain"), formula.subs(values)).verdict
            == "supported"
        )


@pytest.mark.parametrize("onward", [None, [0, 0, "1/4"]])
def test_a_queue_with_no_arrivals_has_the_limit_of_its_wait(onward):
    queues = [
        sp.Queue(0.2, 1, G, next=onward),
        sp.Queue("x", 2, E, next=onward and [0.25, 0.5, 0]),
        sp.Queue(0.1, 1, G),
    ]
    system = sp.PollingSystem(queues, sp.Random([0.5, 0.25, 0.25], 1))
    assert exact(system.subs(x=0)) == list(sp.mean_waiting_time(system).subs(x=0).value)


@pytest.mark.parametrize(
    "routing",
    [
        sp.Cyclic,
        lambda times: sp.Random([Rational(2**i, 255) for i in range(8)], times),
        lambda times: sp.Markov(  # two halves that the server all but never crosses between
            [[Rational(1 if i // 4 != j // 4 else 10**5, 4 * 10**5 + 4) for j in range(8)] for i in range(8)], times
        ),
    ],
)
def test_floats_are_good_to_1e_9_at_load_0_99(routing):
    system = unequal(8, Rational(99, 100), routing)
    rounded, true = sp.mean_waiting_time(system, method="float"), floats(exact(system))
    np.testing.assert_allclose(rounded.value, true, rtol=1e-9)
    assert np.all(np.abs(rounded.value - true) <= rounded.error) and rounded.kind == "numeric"


@pytest.mark.parametrize("routing", [sp.Cyclic, lambda times: sp.Random(switchover=times)])
def test_floats_for_two_hundred_queues_satisfy_the_law(routing):
    system = unequal(200, Rational(99, 100), routing)
    law = sp.conservation_law(system, method="float").value
    assert law.weights @ sp.mean_waiting_time(system, method="float").value == pytest.approx(law.right_side, rel=1e-11)


def test_twenty_queues_in_rational_numbers():
    system = unequal(20, Rational(9, 10), sp.Cyclic)
    law = sp.conservation_law(system).value
    assert law.weights.dot(exact(system)) == law.right_side


@pytest.mark.parametrize("name", ["batch_binomial_gated", "network", "star_table", "zero_switchover"])
def test_the_heavy_traffic_limit_is_approached(name):
    system = reference(name)
    load = sp.stability(system).conditions[0].lhs
    scale = (1 - Rational(1, 10**12)) / load
    queues = [sp.Queue((q.arrival_rate or 0) * scale, q.service, q.discipline, next=q.next) for q in system.queues]
    heavy = sp.PollingSystem(
        queues, system.routing, batches=[sp.Batch(b.rate * scale, b.sizes) for b in system.batches]
    )
    np.testing.assert_allclose(floats(sp.heavy_traffic_limit(system).value), floats(exact(heavy)) / 1e12, rtol=1e-9)


def test_the_heavy_traffic_limit_of_exhaustive_queues():
    limit = sp.heavy_traffic_limit(symbolic_cyclic(E, E, E))
    let = {"u": "(lambda_1*b2_1 + lambda_2*b2_2 + lambda_3*b2_3)/rho", "d": "1 - (rho_1^2 + rho_2^2 + rho_3^2)/rho^2"}
    assert sp.verify(limit, [f"(1 - rho_{i}/rho)*(u/d + s)/2" for i in (1, 2, 3)], let=let)
    with pytest.raises(sp.NoResultError, match="unstable before"):
        sp.heavy_traffic_limit(example("token-ring"))


def test_the_approximation_is_labelled_and_keeps_to_its_hypotheses():
    result = sp.mean_waiting_time(reference("transforms_limited"), method="approximation")
    assert (result.kind, "Groenendijk" in result.method) == ("approximation", True)
    assert "for the approximation" in sp.verify(result, result.value).scope
    np.testing.assert_allclose(floats(result.value), [2.51409, 1.6592194], rtol=0.1)
    for name in ("markov_mixed", "star_table", "network", "k_limited", "batch_gated"):
        with pytest.raises(sp.NoResultError, match='"chain"'):
            sp.mean_waiting_time(reference(name), method="approximation")


def test_where_there_is_no_law_it_says_so():
    twice = sp.PollingSystem(reference("transforms_limited").queues, sp.Table([0, 1, 0], "exponential(mean=1/10)"))
    for system, reason in ((reference("k_limited"), "no conservation law"), (twice, "more than once")):
        with pytest.raises(sp.NoResultError, match=f'{reason}.*For the waits, use the method .*"chain" or'):
            sp.conservation_law(system)


@pytest.mark.parametrize("method", ["exact", "float"])
def test_too_many_queues_are_refused_before_the_memory_is_taken(method):
    system = sp.PollingSystem([sp.Queue(1e-5, 1, "reserved-gated", count=10_000)], sp.Cyclic(1))
    for quantity in (sp.mean_waiting_time, sp.interdeparture_time, sp.entrance_time):
        with pytest.raises(sp.TooLargeError, match='count = "N"'):
            quantity(system, method=method)


def test_a_formula_that_is_too_large_is_stopped(monkeypatch):
    model = sp.PollingSystem([sp.Queue(f"lambda_{i}", f"b_{i}", G) for i in range(1, 8)], sp.Cyclic("s"))
    with pytest.raises(sp.TooLargeError, match="time limit of 0.5 s.*as numbers"):
        sp.waiting_time_moment(model, 2, time_limit=0.5)
    monkeypatch.setattr(budget, "MAX_BYTES", 10**7)
    with pytest.raises(sp.TooLargeError, match="memory.*as numbers"):
        sp.waiting_time_moment(model, 2)


@pytest.mark.parametrize("seed", range(12))
def test_the_generic_expansion_gives_the_same_waits(seed):
    """A poll finds f, and leaves g; their second-order difference counts those whom services leave waiting."""
    system = random_system(seed, BRANCHING)
    system = sp.PollingSystem(
        [sp.Queue(q.arrival_rate, q.service, q.discipline) for q in system.queues], system.routing
    )
    moments, stops = sp.moment_equations(system, 2).solve(), system._route.stops
    for k, (queue, wait) in enumerate(zip(system.queues, exact(system), strict=True)):
        first, second = (
            sum(
                moments[Function(f"f_{m + 1}")(*at)] - moments[Function(f"g_{m + 1}")(*at)]
                for m, q in enumerate(stops)
                if q == k
            )
            for at in ([k + 1], [k + 1] * 2)
        )
        rate, load = queue.arrival_rate, queue.arrival_rate * queue.service.moment(1)
        assert same(second / (2 * rate * first) + rate * queue.service.moment(2) / (2 * (1 - load)), wait)


@pytest.mark.parametrize("name", ["batch_reserved_gated", "network"])
def test_third_moments_at_polls_match_the_chain(name):
    from symbolic_polling.model.base import structure_of
    from symbolic_polling.referees.chain.lattice import Caps
    from symbolic_polling.referees.chain.stationary import SolvedChain
    from symbolic_polling.referees.plan import plan_of

    chain, moments = (
        SolvedChain(plan_of(structure_of(reference(name))), Caps((40, 40), 45)),
        sp.moment_equations(reference(name), 3).solve(),
    )
    x, y = chain.points.T.astype(float)
    for index, product in (((1, 1, 1), x * (x - 1) * (x - 2)), ((1, 2, 2), x * y * (y - 1))):
        assert float(moments[Function("f_2")(*index)]) == pytest.approx(
            chain.polls[1] @ product / chain.polls.sum(), rel=1e-7
        )


def test_equations_are_typeset_and_name_a_missing_moment(compile_tex):
    system = example("two-stations")
    log = compile_tex(sp.latex(sp.functional_equations(system)) + sp.latex(sp.moment_equations(system)))
    assert "Overfull" not in log
    with pytest.raises(sp.NoResultError, match="queue 1.*moment 3"):
        sp.moment_equations(system, 3)
    with pytest.raises(sp.NoResultError, match="1-limited"):
        sp.functional_equations(reference("markov_mixed"))
