"""Waits that keep their linear systems: the same values by every route, in every target, and as they are stated."""

import json
import pickle
from itertools import product

import mpmath
import numpy as np
import pytest
import sympy
from models import BRANCHING, floats, random_system, symbolic_cyclic, symbolic_markov
from sympy import Rational

import symbolic_polling as sp
from symbolic_polling.algebra.sums.terms import Member, Total, at
from symbolic_polling.algebra.trees import substitution
from symbolic_polling.analysis.branching.reach import keeping_systems
from symbolic_polling.model.variants import with_rates_scaled
from symbolic_polling.output.export import write_code
from symbolic_polling.results.statement import stated

X = sympy.Symbol("x")
MIXED = ["gated", "exhaustive", "binomial-gated(serve=1/2)", "reserved-gated", "exhaustive", "gated", "gated"]


def kept(seed, count):
    """A drawn model whose arrival rates are in proportion to x, and its waits."""
    model = with_rates_scaled(random_system(seed, BRANCHING, count), X)
    with keeping_systems():
        return model, sp.mean_waiting_time(model)


def point_of(model, load="99/100"):
    sizes = {"lambda": 1, "b": 1, "s": 1, "b2": 5, "s2": 5, "p": Rational(1, 2 * len(model.queues))}
    point = {name: sizes[name.split("_")[0]] * Rational(10 + n % 7, 10) for n, name in enumerate(model.symbols)}
    total = sum(point[f"lambda_{i + 1}"] * point[f"b_{i + 1}"] for i in range(len(model.queues)))
    return {name: value * (Rational(load) / total if name.startswith("lambda") else 1) for name, value in point.items()}


LARGE = {"markov": lambda: symbolic_markov(*MIXED[:4]), "cyclic": lambda: symbolic_cyclic(*MIXED)}


@pytest.mark.parametrize("seed", range(24))
def test_the_recipe_gives_the_waits_of_the_moment_equations(seed):
    model, waits = kept(seed, 3 + seed % 2)
    values = [part.formula for part in waits._solution.systems]
    put = substitution({X: Rational(2, 3)})
    unfolded = [put(value.func(*value.args[:2], waits._solution.unfold(value.inputs))) for value in values]
    assert unfolded == list(sp.mean_waiting_time(model.subs(x="2/3")).value)


def solved_as_stated(result, values):
    """Write every stated equation out for all its indices, and iterate."""
    solution = result._solution
    systems, sizes = stated(solution), {"i": len(solution.structure.stops)}
    sizes |= dict.fromkeys("jk", len(solution.structure.queues))
    tables = {member: solution.unfold(x) for member, x in systems.tables.items()}
    known = {symbol.name: x for symbol, x in values.items()}
    known |= {
        x.symbol.name: solution.unfold(x.symbol).subs(values) for x in solution.definitions if x not in solution.systems
    }

    def entry(member):
        places = [int(number(place)) for place in member.places]
        places[0] = places[0] if member.places[0].is_Symbol or places[0] else sizes["i"]
        own = Member(member.stem, *places)
        if member.stem == "e":
            return int(solution.structure.stops[places[0] - 1] + 1 == places[1])
        general = next((x for x in tables if x.stem == own.stem and not x.places[0].is_Integer), None)
        if own in tables or general is not None:
            return number(
                tables[own]
                if own in tables
                else at(tables[general], dict(zip(general.places, own.places, strict=True)))
            )
        return (
            known.get(own.name, 0) if all(x.stem != own.stem for x in (*systems.equations, *systems.answers)) else own
        )

    def number(formula):
        if isinstance(formula, Total):
            return sum(number(at(formula.term, {formula.index: sympy.S(n + 1)})) for n in range(formula.count))
        if formula.is_Symbol:
            return entry(formula) if isinstance(formula, Member) else known[formula.name]
        return formula.func(*map(number, formula.args)) if formula.args else formula

    sides = {
        Member(member.stem, *index): number(at(formula, dict(zip(member.places, map(sympy.S, index), strict=True))))
        for member, formula in (*systems.equations.items(), *systems.answers.items())
        for index in product(*(range(1, sizes[x.name] + 1) for x in member.places))
    }
    plain = dict(zip(sides, sympy.symbols(f"y:{len(sides)}"), strict=True))
    step = sympy.lambdify([list(plain.values())], [sympy.S(x).xreplace(plain) for x in sides.values()], "math")
    x = np.full(len(sides), 1 / sizes["i"])
    for _ in range(3000):
        x = (x + step(x.tolist())) / 2
    return x[-sizes["j"] :]


@pytest.mark.parametrize("seed", range(8))
def test_the_equations_that_are_shown_have_the_waits_as_their_solution(seed):
    model, waits = kept(seed, 3)
    result = waits.diff("x") if seed > 5 else waits
    np.testing.assert_allclose(solved_as_stated(result, {X: 1}), floats(result.subs(x=1).value), rtol=1e-7)


@pytest.mark.parametrize("name", LARGE)
def test_every_target_is_right_under_a_heavy_load(name, evaluate):
    model = LARGE[name]()
    waits, point = sp.mean_waiting_time(model), point_of(model)
    assert waits._solution.systems
    both = waits + waits.diff("lambda_2") / 1000 if evaluate.kind != "numba" else waits
    np.testing.assert_allclose(evaluate(both, point), floats(both.subs(point).value), rtol=1e-10)
    if evaluate.kind != "numba":
        assert np.isnan(evaluate(waits, point_of(model, Rational(11, 10)))).all()


def test_the_derivative_is_that_of_the_closed_form():
    model = symbolic_markov("gated", "exhaustive", "gated")
    point = point_of(model, Rational(1, 2))
    rest = {name: value for name, value in point.items() if name != "p_13"}
    closed = sp.mean_waiting_time(model.subs(rest))
    assert not closed._solution.systems
    slope = sp.mean_waiting_time(model).diff("p_13")
    assert slope.subs(point).value == closed.diff("p_13").subs(p_13=point["p_13"]).value
    twice = closed.diff("p_13").diff("p_13").subs(p_13=point["p_13"]).value
    assert slope.diff("p_13").subs(rest).subs(p_13=point["p_13"]).value == twice
    assert slope[0].value.xreplace({model.symbols[name]: x for name, x in point.items()}) == slope[0].subs(point).value


def test_no_number_where_the_routing_falls_apart_or_no_move_takes_time():
    model = LARGE["markov"]()
    function, point = sp.export(sp.mean_waiting_time(model)), {k: float(x) for k, x in point_of(model).items()}
    for zeros in (
        ["p_14", "p_24", "p_34"],
        ["p_21", "p_31", "p_41"],
        ["p_13", "p_14", "p_23", "p_24"],
        [k for k in point if k[0] == "s"],
    ):
        values = function(**point | {name: [point[name], 0] for name in zeros})
        assert np.isfinite(values[:, 0]).all() and np.isnan(values[:, 1]).all(), zeros


def test_rare_moves_and_many_digits():
    model = LARGE["markov"]()
    waits, point = sp.mean_waiting_time(model), point_of(model)
    rare = point | dict.fromkeys(["p_14", "p_24", "p_34"], Rational(1, 10**5))
    found = sp.export(waits)(**{name: float(x) for name, x in rare.items()})
    np.testing.assert_allclose(found, floats(waits.subs(rare).value), rtol=1e-10)
    with mpmath.workdps(40):
        assert abs(sp.export(waits, "mpmath")(**point)[0] / waits.subs(point).value[0].evalf(50) - 1) < 1e-34


def test_the_code_grows_as_the_model_does(tmp_path):
    sizes = []
    for count in (10, 40):
        write_code(sp.mean_waiting_time(symbolic_cyclic(*["gated"] * count)), tmp_path / "a.c")
        sizes.append((tmp_path / "a.c").stat().st_size)
    assert sizes[1] < 4 * sizes[0] < 120_000


def test_it_typesets_as_its_equations(compile_tex, cli, model_file):
    results = [sp.mean_sojourn_time(model()) for model in LARGE.values()]
    results += [results[0].diff("p_12")[1], kept(3, 3)[1], pickle.loads(pickle.dumps(results[1]))]
    assert all("solve these linear equations" in repr(result) and result.definitions for result in results)
    assert "Overfull" not in compile_tex("\n\nText\n".join(map(sp.latex, results)))
    queues = "".join(f'[[queue]]\narrival_rate = "lambda_{i}"\nservice = 1\n' for i in range(1, 13))
    done = cli("derive", model_file("[routing]\nswitchover = 1\n" + queues), "mean_waiting_time", "--format", "json")
    answer = json.loads(done.out)["mean_waiting_time"]
    assert answer["value"][11] == "Wbar_12" and any(x.startswith("F_ijk = ") for x in answer["conditions"])


def test_a_closed_form_within_reach_is_derived_when_it_is_needed():
    model, waits = kept(1, 3)
    closed = sp.mean_waiting_time(model)
    assert waits._solution.systems and not closed._solution.systems
    assert sp.verify(waits, closed).verdict == sp.verify(waits.diff("x"), closed.diff("x")).verdict == "proved"
    assert sympy.cancel(waits.value[0] - closed.value[0]) == 0


def test_a_claim_is_tried_at_random_points():
    model = LARGE["cyclic"]()
    law = "sum(rho_i*diff(mean_waiting_time[i], b2_1), i) = rho*lambda_1/(2*(1 - rho))"
    verdict = sp.verify(model, law)
    assert verdict.verdict == "supported" and "the chance of a false pass is below 1e-5" in verdict.reason
    wrong = sp.verify(model, law + " + s_3/10^40")
    assert wrong.verdict == "refuted" and sp.stability(model.subs(wrong.counterexample)).stable
    assert wrong.claimed - wrong.derived == wrong.counterexample["s_3"] / 10**40
    assert sp.verify(model, "mean_waiting_time[1] <= mean_waiting_time[2]/100").verdict == "refuted"
    assert sp.verify(sp.mean_sojourn_time(model)[0], sp.mean_waiting_time(model)[0] + "b_1").verdict == "proved"


def test_the_time_limit_covers_export_and_typesetting():
    waits = sp.mean_waiting_time(symbolic_cyclic(*["gated"] * 4))
    for write in (sp.export, sp.latex):
        with pytest.raises(sp.TooLargeError, match="time limit"):
            write(waits, time_limit=1e-4)
