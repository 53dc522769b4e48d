"""Cycle times, global gates, stages and priorities: against the references, the referees and the published formulas."""

import json
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from models import floats, indexed, reference, same, symbolic_cyclic
from sympy import Function, Rational

import symbolic_polling as sp

REFERENCES = ["cycle_times", "globally_gated", "elevator", "two_stage_gated", "priority_exhaustive", "priority_gated"]
WITH_PRIORITIES = ["exhaustive", "gated", "globally-gated", "multi-stage-gated(stages=2)"]
OTHERS = ["reserved-gated", "binomial-gated(serve=1/2)", "binomial-exhaustive(skip=1/3)", "globally-gated(at=[1, 2])"]
SPELLS = ["cycle_time", "visit_time", "intervisit_time"]


def agree(first, second):
    gap = np.abs(np.asarray(first.value, dtype=complex).ravel() - np.asarray(second.value, dtype=complex).ravel())
    return np.all(gap <= 2 * np.ravel(second.error) + 1e-12)


@pytest.mark.parametrize("name", REFERENCES)
def test_the_references_are_met_exactly_and_by_both_referees(name):
    model = reference(name)
    ((group, expected),) = json.loads((Path(__file__).parents[1] / "reference" / f"{name}.json").read_text()).items()
    for quantity, value in expected.items():
        exact = sp.derive(model, quantity)
        assert (
            exact.value == Rational(value)
            if group == "exact"
            else floats(exact.value) == pytest.approx(value, rel=1e-6)
        )
        assert floats(sp.derive(model, quantity, method="float").value) == pytest.approx(floats(exact.value), rel=1e-12)
        assert agree(exact, sp.derive(model, quantity, method="simulation", seed=1, customers=300_000))
        if group == "chain":
            assert agree(exact, sp.derive(model, quantity, method="chain", tolerance=1e-4))


def drawn(seed, disciplines=(*WITH_PRIORITIES, *OTHERS), batches=True):
    """Two stations in light traffic, of which the first may have two queues."""
    draw = random.Random(seed)

    def time():
        return f"exponential(mean={draw.randint(1, 4)}/4)"

    def queue(discipline, **more):
        more |= {"batch_rate": "1/400", "batch_size": 2} if batches and draw.random() < 0.2 else {}
        return sp.Queue(Rational(draw.randint(2, 5), 100), time(), discipline, **more)

    shared = WITH_PRIORITIES[seed % 4]
    queues = [
        queue(shared, station="A"),
        queue(draw.choice(disciplines)),
        *[queue(shared, station="A")] * (seed % 3 > 0),
    ]
    routing = draw.choice(
        [
            sp.Cyclic([time(), time()]),
            sp.Table([2, 1, 2, 1, 1][: draw.randint(2, 5)], time()),
            sp.Markov([["1/4", "3/4"], ["1/2", "1/2"]], [[time(), time()], [time(), time()]]),
        ]
    )
    return sp.PollingSystem(queues, routing)


@pytest.mark.parametrize("seed", range(12))
def test_the_theory_agrees_with_the_chain(seed):
    model = drawn(seed, batches=seed % 3 == 0)
    names = ["mean_waiting_time", "mean_workload", "visit_time", f"{SPELLS[seed % 3]}_moment({2 + seed % 2})"]
    if not isinstance(model.routing, sp.Markov):
        point = "[" + ", ".join(["1/2", "1/3", "3/4"][: len(model.queues)]) + "]"
        names += [
            f"{SPELLS[seed // 4]}_lst(1)",
            f"{['queue_length_pgf', 'workload_lst', 'pgf_at_poll'][seed // 2 % 3]}({point})",
        ]
    for name in names[seed % 2 :: 2]:
        assert agree(sp.derive(model, name), sp.derive(model, name, method="chain", tolerance=1e-3)), name


@pytest.mark.parametrize("seed", range(8))
def test_distributions_agree_with_the_simulator(seed):
    model = drawn(seed, WITH_PRIORITIES, batches=False)
    names = ["waiting_time_moment(2)", "visit_frequency", "mean_step_time", *(f"{spell}_moment(2)" for spell in SPELLS)]
    if not isinstance(model.routing, sp.Markov):
        names += ["waiting_time_lst(1/2)", "queue_length_pmf(1)", f"{SPELLS[seed % 3]}_lst(2)"]
    for name in names:
        assert agree(sp.derive(model, name), sp.derive(model, name, method="simulation", seed=0, customers=60_000)), (
            name
        )


@pytest.mark.parametrize("seed", range(30))
def test_the_waits_satisfy_the_law(seed):
    model = drawn(seed)
    law, waits = sp.conservation_law(model).value, sp.mean_waiting_time(model).value
    assert law.weights.dot(waits) == law.right_side


def test_the_law_with_a_limited_queue_holds_for_the_chain():
    for seed in (2, 3, 4):
        model = drawn(seed, ["1-limited"], batches=False)
        model = replace(model, routing=sp.Markov([[0, 1], ["1/2", "1/2"]], "exponential(mean=1/2)"))
        law, waits = sp.conservation_law(model).value, sp.mean_waiting_time(model, method="chain", tolerance=1e-4)
        assert floats(law.weights) @ waits.value == pytest.approx(float(law.right_side), rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_special_cases_change_nothing(seed):
    model = drawn(3 * seed)
    first, second = model.queues
    waits = sp.mean_waiting_time(model).value
    assert sp.mean_waiting_time(replace(model, queues=[replace(first, station=None), second])).value == waits
    plain = replace(first, batch_rate=None, batch_size=None)
    one_stage, gated = (
        replace(model, queues=[plain, replace(second, discipline=x)]) for x in ("multi-stage-gated(stages=1)", "gated")
    )
    assert sp.mean_waiting_time(one_stage).value == (whole := sp.mean_waiting_time(gated).value)
    classes = [replace(plain, arrival_rate=plain.arrival_rate * share) for share in (Rational(1, 3), Rational(2, 3))]
    high, other, low = sp.mean_waiting_time(replace(gated, queues=[classes[0], gated.queues[1], classes[1]])).value
    assert ((high + 2 * low) / 3, other) == tuple(whole) and high < low


@pytest.mark.parametrize("seed", [1, 2, 4, 7])
def test_the_functional_equations_have_the_moments_that_give_the_means(seed):
    """What the visits take from a queue is what came while the server was elsewhere."""
    model = drawn(seed, batches=False)
    moments, structure = sp.moment_equations(model, 1).solve(), model._structure
    served = dict.fromkeys(range(len(model.queues)), 0)
    types = [*served] + [k for k, stages in enumerate(structure.stages) for _ in range(stages)]
    visit_times, frequency = sp.visit_time(model).value, sp.visit_frequency(model).value
    for stop, station in enumerate(structure.stops):
        for own, k in enumerate(types, 1):
            change = moments[Function(f"f_{stop + 1}")(own)] - moments[Function(f"g_{stop + 1}")(own)]
            served[k] += change if k in structure.stations[station] else 0
    for k, queue in enumerate(model.queues):
        station = structure.station_of[k]
        absent = sp.mean_step_time(model).value - visit_times[station] * frequency[station]
        assert served[k] == queue.arrival_rate * absent


def classes(count, discipline, routing):
    queues = [sp.Queue(f"lambda_{i}", f"moments(b_{i}, b2_{i})", discipline, station="A") for i in range(1, count + 1)]
    return sp.PollingSystem(queues, routing)


def test_cobhams_formula():
    model, claim = classes(3, "exhaustive", sp.Cyclic()), "mean_waiting_time[k] = sum(lambda_i*b2_i, i)/2/"
    assert sp.verify(model, claim + "((1 - sum(rho_i, i < k))*(1 - sum(rho_i, i <= k)))")
    assert sp.verify(model, claim + "((1 - sum(rho_i, i < k))*(1 - rho))").verdict == "refuted"


def test_the_globally_gated_wait_for_every_n():
    """Boxma, Levy and Yechiali."""
    model = indexed(discipline="globally-gated")
    let = {"C": "s/(1 - rho)", "s": "sum(s_i, i)", "s2": "s^2 + sum(s2_i - s_i^2, i)"}
    let["C2"] = "(s2 + 2*s*rho*C + sum(lambda_i*beta2_i, i)*C)/(1 - rho^2)"
    claim = "mean_waiting_time[k] = (1 + 2*sum(rho_j, j < k) + rho_k)*C2/(2*C) + sum(s_j, j < k)"
    law = "sum(rho_i*mean_waiting_time[i], i) = conservation_law.right_side"
    for true in (claim, "cycle_time_moment(2)[1] = C2", law):
        assert sp.verify(model, true, let=let).scope.startswith("every N")
    assert sp.verify(model, claim.replace("2*sum", "sum"), let=let).verdict == "refuted"


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_the_globally_gated_formulas_in_n_are_those_of_the_fixed_model(count):
    model, draw = indexed(discipline="globally-gated", batch_rate="lambda_i/2", batch_size=2), random.Random(count)
    values = {name: [Rational(draw.randint(1, 9), 100) for _ in range(count)] for name in ("lambda_i", "beta_i", "s_i")}
    values |= {"beta2_i": [1] * count, "s2_i": [*range(1, count + 1)]}
    for name in ("mean_waiting_time", "cycle_time_moment(2)", "mean_workload"):
        expected = floats(sp.derive(model.subs(values), name).value)
        assert floats(sp.export(sp.derive(model, name))(**values)) == pytest.approx(expected, rel=1e-12)


def test_an_elevator_gives_all_queues_one_wait():
    def elevator(down):
        queues = [sp.Queue(f"lambda_{i}", f"moments(b_{i}, b2_{i})", "globally-gated(at=[1, 4])") for i in (1, 2, 3)]
        return sp.PollingSystem(queues, sp.Table([1, 2, 3, 3, 2, 1], ["moments(u, u2)", "v", "r", *down, "r"]))

    claim = "mean_waiting_time[i] = mean_waiting_time[1]"
    assert sp.verify(elevator(["v", "moments(u, u2)"]), claim)
    assert sp.verify(elevator(["2*v", "moments(u, u2)"]), claim).verdict == "refuted"


def test_the_waits_in_the_moments_of_the_cycle_and_the_intervisit_time():
    model = symbolic_cyclic("gated", "exhaustive", "gated")
    assert sp.verify(model, r"EW_i = (1 + \rho_i) \frac{E[C_i^2]}{2 E[C_i]}, \quad i \in G")
    assert sp.verify(model, r"EW_i = (1 + \rho_i) \frac{E[C_i^2]}{2 E[C_i]}").verdict == "refuted"
    residual = "intervisit_time_moment(2)[2]/(2*intervisit_time_moment(1)[2])"
    assert sp.verify(model, f"mean_waiting_time[2] = {residual} + lambda_2*b2_2/(2*(1 - rho_2))")


@pytest.mark.parametrize("routing", [sp.Cyclic, sp.Random])
@pytest.mark.parametrize("discipline", ["exhaustive", "gated"])
def test_second_moments_for_n_equal_queues(routing, discipline):
    model = sp.PollingSystem(
        [sp.Queue("1/20", "moments(b, b2)", discipline, count="N")], routing(switchover="moments(r, r2)")
    )
    for spell in SPELLS:
        general = sp.derive(model, f"{spell}_moment(2)")
        for count in (1, 2, 3, 4):
            assert same(
                general.value[0].subs(model.symbols["N"], count),
                sp.derive(model.subs(N=count), f"{spell}_moment(2)").value[0],
            )


def test_equal_queues_with_stages():
    model = sp.PollingSystem([sp.Queue("1/10", 1, "multi-stage-gated(stages=3)", count="N")], sp.Random(switchover=1))
    assert (
        sp.mean_waiting_time(model).value[0].subs(model.symbols["N"], 2)
        == sp.mean_waiting_time(model.subs(N=2)).value[0]
    )


@pytest.mark.parametrize(
    ("queues", "routing", "message"),
    [
        ([("gated", {"station": "A"}), ("exhaustive", {"station": "A"})], sp.Cyclic(1), "one discipline"),
        ([("1-limited", {"station": "A", "count": 2})], sp.Cyclic(1), "shared among priorities"),
        ([("gated", {"station": "A", "count": 2})], sp.Cyclic([1, 2]), "one entry for each station"),
        ([("gated", {"station": "A", "count": "N"})], sp.Cyclic(1), "must be listed"),
        ([("globally-gated(at=[3])", {"count": 2})], sp.Cyclic(1), "no stop 3"),
        ([("globally-gated", {"count": "N"})], sp.Cyclic(1), "Add index"),
        ([("multi-stage-gated(stages=m)", {})], sp.Cyclic(1), "whole number from 1 to 20"),
    ],
)
def test_what_has_no_meaning_is_refused(queues, routing, message):
    with pytest.raises(sp.InputError, match=message):
        sp.PollingSystem([sp.Queue(0.1, 1, discipline, **more) for discipline, more in queues], routing)


def test_what_has_no_theory_goes_to_the_referees():
    network = sp.PollingSystem(
        [sp.Queue(0.05, "exponential(mean=1)", "globally-gated", next=[0.1, 0.1], count=2)],
        sp.Cyclic("exponential(mean=1)"),
    )
    for quantity in (sp.mean_waiting_time, sp.mean_workload):
        with pytest.raises(sp.NoResultError, match='move between queues.*"chain" or "simulation"'):
            quantity(network)
    chain = sp.mean_waiting_time(network, method="chain", tolerance=1e-3)
    assert agree(chain, sp.mean_waiting_time(network, method="simulation", seed=0, customers=100_000))
    resting = replace(drawn(0, batches=False), routing=sp.Cyclic())
    with pytest.raises(sp.NoResultError, match="no switchover times"):
        sp.cycle_time_moment(resting, 2)
    chain = sp.cycle_time_moment(resting, 2, method="chain", tolerance=1e-3)
    assert agree(chain, sp.cycle_time_moment(resting, 2, method="simulation", seed=0, customers=100_000))
