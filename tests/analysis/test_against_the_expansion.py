"""The functional equations define the theory. Each faster route gives what their Taylor expansion does."""

import random

import numpy as np
import pytest
from models import BRANCHING, floats, random_system, same
from sympy import Function, Rational

import symbolic_polling as sp
from symbolic_polling.algebra.worksheet import Worksheet, unfold
from symbolic_polling.analysis.branching.queue_lengths import queue_length_moments
from symbolic_polling.analysis.branching.simple_cycle import is_simple_cycle
from symbolic_polling.analysis.choice import tour_of
from symbolic_polling.analysis.taxicab.closed_form import ClosedForm, EqualClosedForm
from symbolic_polling.analysis.taxicab.expansion import means_by_expansion
from symbolic_polling.analysis.waits import waits_from_generating_functions, waits_from_the_law
from symbolic_polling.model.base import structure_of

SEEDS = range(100, 190)


def expanded_waits(system):
    """Little's law, on the mean lengths from the expansion."""
    tour = tour_of(structure_of(system))
    lengths = np.array([*queue_length_moments(tour, 1).values()])
    return list((lengths - tour.traffic.loads) / tour.traffic.throughput)


def test_the_drawn_models_have_every_discipline_and_routing_with_every_feature():
    found = set()
    for system in (random_system(seed, BRANCHING) for seed in SEEDS):
        structure = structure_of(system)
        features = {
            "batches": not all(stream.is_single for stream in structure.streams),
            "network": structure.transfers,
            "rests": structure.rest,
        }
        kinds = [type(system.routing), *(type(queue.discipline) for queue in system.queues)]
        found |= {(kind, feature) for kind in kinds for feature, has_it in features.items() if has_it}
    assert len(found) == (4 + len(BRANCHING)) * 3


@pytest.mark.parametrize("seed", SEEDS)
def test_the_matrix_forms_and_the_law(seed):
    system = random_system(seed, BRANCHING)
    waits = expanded_waits(system)
    assert list(waits_from_generating_functions(tour_of(structure_of(system)))) == waits
    rounded = waits_from_generating_functions(tour_of(structure_of(system), Worksheet()))
    np.testing.assert_allclose(rounded, floats(waits), rtol=1e-9)
    law = sp.conservation_law(system).value
    assert law.weights.dot(waits) == law.right_side


@pytest.mark.parametrize("seed", range(20))
def test_the_sum_of_squares(seed):
    draw = random.Random(seed)
    queues = [
        sp.Queue(Rational(draw.randint(1, 9), 40), f"gamma(shape=1/3, mean={draw.random():.1f})", discipline)
        for discipline in draw.choices(BRANCHING[:2], k=draw.randint(1, 4))
    ]
    times = [draw.choice([0, 1, "uniform(low=0, high=3)"]) for _ in queues] if seed % 4 else 0
    system = sp.PollingSystem(queues, sp.Table(draw.sample(range(len(queues)), len(queues)), times))
    waits, rounded = expanded_waits(system), sp.mean_waiting_time(system, method="float")
    assert (
        is_simple_cycle(tour := tour_of(structure_of(system))) and list(waits_from_generating_functions(tour)) == waits
    )
    assert np.all(np.abs(rounded.value - floats(waits)) <= rounded.error)


@pytest.mark.parametrize("routing", [sp.Cyclic, sp.Random])
@pytest.mark.parametrize("switchover", [0, "exponential(mean=1/2)"])
@pytest.mark.parametrize("discipline", BRANCHING)
def test_the_law_for_equal_queues_and_for_any_number_of_them(discipline, switchover, routing):
    queue = sp.Queue("1/20", "erlang(stages=2, mean=1)", discipline, batch_rate="1/30", batch_size=2, count="N")
    system = sp.PollingSystem([queue], routing(switchover=switchover))
    waits = expanded_waits(system.subs(N=3))
    assert list(waits_from_the_law(tour_of(structure_of(system.subs(N=3))))) == waits
    assert list(sp.mean_waiting_time(system).subs(N=3).value) == waits


@pytest.mark.parametrize("seed", SEEDS[:30])
def test_the_tour_is_the_first_order(seed):
    """A service takes one customer from its queue, and brings it `offspring`."""
    system = random_system(seed, BRANCHING)
    tour, moments = tour_of(structure_of(system)), sp.moment_equations(system, 1).solve()
    offspring = tour.traffic.arrival_rates * tour.traffic.service + tour.traffic.rejoin
    for stop, k in () if tour.structure.rest else enumerate(tour.stops):
        at_poll, at_departure = (moments[Function(f"{name}_{stop + 1}")(k + 1)] for name in "fg")
        assert (at_poll - at_departure) / (1 - offspring[k]) == tour.served[stop] * tour.stationary[stop]


def symmetric_cab(seed):
    """Both routings are symmetric, or they are equal, so that A3 holds."""
    draw = random.Random(seed)
    count = 1 + seed % 6

    def row(is_even):
        weights = [draw.randint(0, 3) + (d == 1 % count) for d in range(count)]
        weights = [weight + weights[-d] * is_even for d, weight in enumerate(weights)]
        return [Rational(weight, sum(weights)) for weight in weights]

    def turned(first):
        return [first[-i:] + first[:-i] for i in range(count)]

    loaded = row(is_even := draw.random() < 0.5)
    trips = turned([draw.choice([1, "exponential(mean=b)"]) for _ in range(count)])
    batches = [sp.Batch("1/200", sizes) for sizes in turned([2, *(draw.randint(0, 1) for _ in range(count - 1))])]
    queue = sp.Queue("x", count=count, batch_rate="1/90", batch_size="geometric(mean=3/2)")
    routings = turned(loaded), turned(row(True) if is_even else loaded)
    return sp.Taxicab([queue], *routings, trips, "moments(r, r2)", batches=batches * (seed % 4 > 0))


@pytest.mark.parametrize("seed", range(18))
def test_the_taxicabs_closed_form(seed):
    cab = tour_of(structure_of(symmetric_cab(seed)))
    for closed, derived in zip(ClosedForm(cab).means(), means_by_expansion(cab.structure), strict=True):
        assert same(unfold(closed, cab.sheet.parts), derived)


@pytest.mark.parametrize("routing", ["cyclic", "random"])
def test_the_taxicabs_closed_form_for_any_number_of_stations(routing):
    model = sp.Taxicab(
        [sp.Queue("x", count="N", batch_rate="y", batch_size=2)], routing, routing, "moments(b, b2)", "r"
    )
    cab = tour_of(structure_of(model))
    for count in (2, 5, 7):
        by_expansion = means_by_expansion(structure_of(model.subs(N=count)))
        for closed, derived in zip(EqualClosedForm(cab).means(), by_expansion, strict=True):
            assert same(unfold(closed, cab.sheet.parts).subs("N", count), derived)


def test_the_expansion_finds_by_itself_where_a3_fails():
    with pytest.raises(sp.NoResultError, match="A3"):
        means_by_expansion(structure_of(sp.Taxicab([sp.Queue("x", count=3)], "cyclic", "random", 1, 1)))


@pytest.mark.parametrize("seed", range(6))
def test_the_taxicabs_tour_solves_orders_0_and_1(seed):
    """Summed over the stations, order 1 holds no unknown but the shares of polls, and of empty ones."""
    draw, count = random.Random(seed), 2 + seed % 2
    weights = np.array([draw.randint(2, 4) for _ in range(2 * count**2)]).reshape(2, count, count) * Rational(1)
    trips = [[draw.choice([1, "exponential(mean=1/2)"]) for _ in range(count)] for _ in range(count)]
    queues = [sp.Queue(Rational(draw.randint(1, 3), 40), batch_rate="1/99", batch_size=2) for _ in range(count)]
    cab = sp.Taxicab(queues, *(weights / weights.sum(axis=2)[..., None]), trips, "1/3")
    shares, empty = sp.visit_frequency(cab).value, sp.empty_probability(cab).value
    values = {Function(f"f_{i + 1}")(): share for i, share in enumerate(shares)}
    values |= {Function(f"ftilde_{i + 1}")(): share * empty[i] for i, share in enumerate(shares)}
    gaps = np.array([(eq.lhs - eq.rhs).xreplace(values) for eq in sp.moment_equations(cab, 1)])
    assert not any(gaps[:count]) and all(gap.expand() == 0 for gap in gaps[count:].reshape(count, count).sum(axis=0))
