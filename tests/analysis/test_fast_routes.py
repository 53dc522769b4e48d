"""Each route that exists for speed, against the plain one."""

import pickle
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import WITH_A_LAW, floats, stable_point, symbolic_cyclic, symbolic_markov
from sympy import Add, Mul, Rational, Symbol, sqrt, symbols

import symbolic_polling as sp
from symbolic_polling.algebra.field import Field, is_zero
from symbolic_polling.algebra.polynomial import Polynomial
from symbolic_polling.algebra.trees import substitution
from symbolic_polling.algebra.worksheet import unfold
from symbolic_polling.analysis import waits
from symbolic_polling.analysis.choice import tour_of
from symbolic_polling.analysis.tour import markov
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.model.base import structure_of

E, G = "exhaustive", "gated"
VARIABLES = [*symbols("x10 x9 B a_1"), Symbol("q", positive=True)]
POLYNOMIALS = st.dictionaries(
    st.tuples(*[st.sampled_from([0, 0, 0, 1, 1, 2, 17])] * len(VARIABLES)),
    st.sampled_from([1, 1, -1, -1, 2, -2, 15, 16, -16, -17, 10**30, -(10**30)]),
    max_size=30,
)


def expanded(terms):
    return Add(*(c * Mul(*(x**n for x, n in zip(VARIABLES, powers, strict=True))) for powers, c in terms.items()))


@given(POLYNOMIALS)
@pytest.mark.parametrize("values", [(), ("u/v", "w^2*z/t^3"), ("u + 1", "2*w"), ("u*v", "v"), ("sqrt(2)", "0")])
def test_a_converted_polynomial_is_what_sympy_would_build(values, terms):
    field, formula = Field(VARIABLES), expanded(terms)
    put = substitution({x: sp.Queue(value).arrival_rate for x, value in zip(VARIABLES, values, strict=False)})
    polynomial = pickle.loads(pickle.dumps(Polynomial(field.fraction(formula).numerator, field._terms)))
    assert polynomial.expression() == formula and hash(polynomial.expression()) == hash(formula)
    assert polynomial.expression(put) == put(formula)


@given(POLYNOMIALS, POLYNOMIALS)
@pytest.mark.parametrize("backend", ["numpy", "mpmath"])
def test_horners_rule_and_reused_arrays_keep_the_value(backend, above, below):
    time = expanded(above) ** 2 / (1 + expanded(below) ** 2) + sqrt(VARIABLES[0]) + 1 / VARIABLES[1] ** 3
    model = sp.PollingSystem([sp.Queue(0, 1)], sp.Cyclic(time))
    point = {name: Rational(3 + 2 * i, 7 + i) for i, name in enumerate(model.symbols)}
    arrays = {name: np.full(2, float(value)) for name, value in point.items()}
    found = sp.export(sp.mean_step_time(model), backend)(**arrays)
    assert floats(found) == pytest.approx(float(sp.mean_step_time(model.subs(point))), rel=1e-9)
    assert all((arrays[name] == float(value)).all() for name, value in point.items())


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@pytest.mark.parametrize("count", [0, 1, 30_001])
def test_blocks_of_points_join_up(backend, count):
    wait = sp.export(sp.mean_waiting_time(sp.PollingSystem([sp.Queue("x", 1)], sp.Cyclic("r")))[0], backend)
    rates, times = np.linspace(0, 0.9, count)[:, None], np.array([1, 2])
    np.testing.assert_allclose(wait(x=rates, r=times), rates / (2 - 2 * rates) + times / 2)
    np.testing.assert_allclose(wait(x=rates, r=1), rates / (2 - 2 * rates) + 1 / 2)


@pytest.mark.parametrize("disciplines", [(E,), (G,), (E, G), (G, G, G), (E, G, E)])
def test_the_sum_of_squares_is_the_general_expansion(disciplines, monkeypatch):
    system = symbolic_cyclic(*disciplines)
    fast = sp.mean_waiting_time(system)
    monkeypatch.setattr(waits, "is_simple_cycle", lambda tour: False)
    assert sp.verify(fast, sp.mean_waiting_time(system))


@given(st.integers(0, 10**6))
def test_rounds_in_floating_point_meet_the_general_expansion_within_their_error(seed):
    random = np.random.default_rng(seed)
    count, load = int(random.integers(1, 7)), Rational(str(random.choice([1e-9, 0.5, 0.9, 0.9999])))
    shares = [int(share) for share in random.choice([0, 1, 3, 1000], count) + np.eye(count, dtype=int)[0]]
    queues = [
        sp.Queue(load * share / sum(shares), "gamma(shape=1/3, mean=1)", random.choice([E, G])) for share in shares
    ]
    times = [random.choice(["0", "1/7", "exponential(mean=30)"]) for _ in shares]
    system = sp.PollingSystem(queues, sp.Table(random.permutation(count), times))
    rounded, exact = sp.mean_waiting_time(system, method="float"), sp.mean_waiting_time(system).value
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(waits, "is_simple_cycle", lambda tour: False)
        assert sp.mean_waiting_time(system).value == exact
    assert (np.abs(rounded.value - floats(exact)) <= rounded.error).all()


def test_many_queues_in_blocks_meet_the_general_expansion(monkeypatch):
    queues = [sp.Queue(0.003 * (1 + i % 3) / 2, "exponential(mean=1)", (E, G)[i % 7 < 3]) for i in range(320)]
    system = sp.PollingSystem(queues, sp.Cyclic([f"exponential(mean={1 + i % 5})" for i in range(320)]))
    fast = sp.mean_waiting_time(system, method="float").value
    monkeypatch.setattr(waits, "is_simple_cycle", lambda tour: False)
    np.testing.assert_allclose(fast, sp.mean_waiting_time(system, method="float").value, rtol=1e-12)


def test_a_load_of_one_is_unstable_in_floating_point_too():
    with pytest.raises(sp.UnstableError):
        sp.mean_waiting_time(sp.PollingSystem([sp.Queue(x, 1) for x in (0.7, 0.2, 0.1)]), method="float")


def test_a_converted_value_is_canonical():
    system = symbolic_markov(*[G] * 5)
    entry, point = sp.entrance_time(system).value[0, 1], stable_point(system)
    top, bottom = entry.as_numer_denom()
    assert top == Add(*(Mul(*reversed(term.args)) for term in reversed(top.args))) and len(bottom.args) == 5**3
    values = {system.symbols[name]: x for name, x in point.items() if name.startswith("p")}
    assert entry.subs(values) == sp.entrance_time(system.subs(point)).value[0, 1]


@pytest.mark.parametrize(
    "quantity", [sp.entrance_time, sp.reversed_entrance_time, sp.visit_frequency, sp.mean_workload]
)
def test_a_chain_solved_in_named_steps(quantity, monkeypatch):
    large = symbolic_markov(*[G] * 9)
    point = {name: x / 2 if name[1] == "_" else x for name, x in stable_point(large).items()}
    exact = floats(quantity(large.subs(point)).value)
    np.testing.assert_allclose(sp.export(quantity(large))(**point), exact, rtol=1e-12)
    small = symbolic_markov(*[G] * 4)
    plain = sp.entrance_time(small)
    monkeypatch.setattr(markov, "_MOST_IN_LOWEST_TERMS", 3)
    assert sp.verify(sp.entrance_time(small), plain) and "L_1" in repr(sp.entrance_time(small))


def test_what_cannot_be_written_out_says_so():
    times = sp.entrance_time(symbolic_markov(*["1-limited"] * 12))
    with pytest.raises(sp.TooLargeError, match="definitions, subs or export"):
        times.value  # noqa: B018
    assert len(times.definitions) > 12**2


def test_long_rows_of_floats_still_sum_to_one():
    matrix = np.random.default_rng(0).dirichlet(np.ones(40), 40)
    rows = sp.Markov(matrix).matrix
    assert {sum(row) for row in rows} == {1}
    np.testing.assert_allclose(floats(rows), matrix, rtol=0, atol=1e-15)


@pytest.mark.parametrize("seed", range(12))
def test_the_laws_closed_forms_are_the_general_tours(seed):
    draw = random.Random(seed)
    count = draw.randint(1, 4)
    queues = [sp.Queue(f"lambda_{k}", f"exponential(mean={k + 1})", draw.choice(WITH_A_LAW)) for k in range(count)]
    times, weights = [f"moments(s_{k}, s2_{k})" for k in range(count)], [draw.randint(1, 9) for _ in range(count)]
    routing = sp.Random([f"{x}/{sum(weights)}" for x in weights], times) if seed % 2 else sp.Cyclic(times)
    special = tour_of(structure_of(sp.PollingSystem(queues, routing)))
    general = Tour(special.structure, special.traffic)
    difference = special.work_arrived - general.work_arrived
    assert type(special) is not Tour and is_zero(unfold(difference, special.sheet.parts))


@pytest.mark.parametrize("disciplines", ["ee", "eg", "gg", "e", "geg"])
def test_moments_in_the_ages_are_those_of_the_expansion(disciplines):
    names = {"e": "exhaustive", "g": "gated"}
    queues = [sp.Queue(f"x/{k + 3}", f"erlang(stages={k + 1}, mean=1)", names[d]) for k, d in enumerate(disciplines)]
    model = sp.PollingSystem(queues, sp.Cyclic([f"uniform(low={k}, high=3)" for k in range(len(queues))]))
    for quantity, order in ((sp.waiting_time_moment, 3), (sp.cycle_time_moment, 3), (sp.intervisit_time_moment, 4)):
        assert quantity(model, order).subs(x="2/3").value == quantity(model.subs(x="2/3"), order).value
