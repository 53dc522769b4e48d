import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import answers, example, reference, same, stable_point, symbolic_markov, transition_matrices
from sympy import Lt, Matrix, Rational, Symbol

import symbolic_polling as sp
from symbolic_polling.algebra.trees import each, substitution

EXACT = answers("exact")


def rationals(value):
    if isinstance(value, dict):
        return {key: rationals(part) for key, part in value.items()}
    return Matrix(each(Rational, value)) if isinstance(value, list) else Rational(value)


@pytest.mark.parametrize(("name", "quantity", "expected"), EXACT, ids=[f"{n}-{q}" for n, q, _ in EXACT])
def test_exact_reference_answers(name, quantity, expected):
    result = sp.derive(reference(name), quantity)
    assert (result.value, result.kind, result.error) == (rationals(expected), "exact", None)


@pytest.mark.parametrize("name", ["markov_mixed", "network", "star_table_limited", "transforms_limited"])
def test_the_law_holds_for_the_reference_chain_waits(name):
    (waits,) = [value for *key, value in answers("chain") if key == [name, "mean_waiting_time"]]
    law = sp.conservation_law(reference(name)).value
    assert float(law.weights.dot(waits)) == pytest.approx(float(law.right_side), rel=1e-6)


def test_the_fully_symbolic_law_of_four_queues_equals_the_numeric_one():
    system = symbolic_markov("exhaustive", "gated", "1-limited", "gated")
    law, point = sp.conservation_law(system), stable_point(system)
    numeric = sp.conservation_law(system.subs(point)).value
    assert law.subs(point).value == numeric
    assert substitution({Symbol(name): x for name, x in point.items()})(law.value.right_side) == numeric.right_side


def test_one_queue_is_the_queue_with_vacations():
    system = example("vacations")
    assert same(sp.mean_waiting_time(system)[0].value, "lambda*b2/(2*(1 - lambda*b)) + r/2")
    assert same(sp.mean_workload(system).value, "lambda*b2/(2*(1 - lambda*b)) + lambda*b*r/2")
    assert same(sp.visit_time(system)[0].value, "lambda*b*r/(1 - lambda*b)")


def test_a_formula_in_n_gives_the_reference_wait():
    queue = sp.Queue("1/5", sp.Exponential(mean=1), "1-limited", count="N")
    waits = sp.mean_waiting_time(sp.PollingSystem([queue], sp.Cyclic(sp.Exponential(mean="1/4"))))
    assert list(waits.subs(N=3).value) == [Rational(22, 5)] * 3


@pytest.mark.parametrize(
    ("matrix", "symmetric"),
    [
        ([[0, 0, 1, 0], [0, 0, 0, 1], [0, 1, 0, 0], [1, 0, 0, 0]], True),  # a cycle, in another order
        ([[1, 2, 3, 4], [2, 1, 4, 3], [3, 4, 1, 2], [4, 3, 2, 1]], True),  # symmetric, with no rotation
        ([[1, 2, 3, 4], [2, 1, 4, 3], [3, 4, 2, 1], [4, 3, 1, 2]], False),  # equal visit frequencies only
    ],
)
def test_the_law_fixes_the_wait_only_under_full_symmetry(matrix, symmetric):
    routing = sp.Markov(Matrix(matrix) / sum(matrix[0]), switchover="1/10")
    system = sp.PollingSystem([sp.Queue("1/10", 1, "1-limited", count=4)], routing)
    if symmetric:
        law = sp.conservation_law(system).value
        assert law.weights.dot(sp.mean_waiting_time(system).value) == law.right_side
    else:
        with pytest.raises(sp.NoResultError):
            sp.mean_waiting_time(system)


def test_unequal_switchovers_break_the_symmetry():
    system = sp.PollingSystem([sp.Queue("1/10", 1, "1-limited", count=2)], sp.Cyclic([1, 2]))
    for quantity in (sp.mean_waiting_time, sp.mean_workload):
        with pytest.raises(sp.NoResultError):
            quantity(system)


@given(st.integers(2, 4).flatmap(lambda n: st.tuples(transition_matrices(n), st.permutations(range(n)))))
def test_relabelling_the_queues_relabels_the_law(case):
    matrix, order = np.array(case[0]), list(case[1])
    kinds = ["exhaustive", "gated", "1-limited", "gated"]
    queues = [sp.Queue(Rational(1, 900 + i), sp.Exponential(mean=i + 1), kinds[i]) for i in range(len(order))]
    times = np.arange(1, matrix.size + 1).reshape(matrix.shape) / 100
    law = sp.conservation_law(sp.PollingSystem(queues, sp.Markov(matrix, times))).value
    both = np.ix_(order, order)
    other = sp.conservation_law(
        sp.PollingSystem([queues[i] for i in order], sp.Markov(matrix[both], times[both]))
    ).value
    assert (other.right_side, list(other.weights)) == (law.right_side, [law.weights[i] for i in order])


def test_stability_is_true_false_or_unknown():
    ring = sp.stability(example("token-ring"))
    values = {"N": 4, "b": 1, "b2": 1, "r": 1}
    assert ring.stable is ring.value["stable"] is None
    assert ring.subs(values, lambda_="1/9").stable is True
    assert ring.subs(values, lambda_="1/8").stable is False


def test_a_result_is_indexed_from_zero_and_knows_its_conditions():
    times = sp.interdeparture_time(example("two-stations"))
    assert times[0][1].value == times[0, 1].value == times[-2, -1].value == times.value[0, 1]
    assert [len(row) for row in times] == [2, 2]
    load = Symbol("lambda_1") * Symbol("b_1") + Symbol("lambda_2") * Symbol("b_2")
    assert Lt(load, 1) in times.conditions
    with pytest.raises(sp.InputError, match="counting from 0"):
        times[2]


def test_subs_goes_by_name_and_keeps_the_model_valid_and_stable():
    rate = Symbol("lambda", positive=True)
    waits = sp.mean_waiting_time(sp.PollingSystem([sp.Queue(rate, "exponential(mean=b)")], sp.Cyclic("r")))
    assert rate in waits.value.free_symbols
    assert waits.subs(lambda_=0.5, b=1, r="1/3")[0].value == Rational(7, 6)
    assert waits.subs(b="1/lambda/2")[0].value.free_symbols == {rate, Symbol("r")}
    with pytest.raises(sp.InputError, match="unknown symbol 'mu'"):
        waits.subs(mu=1)
    with pytest.raises(sp.InputError, match="not negative"):
        waits.subs(r=-1)
    with pytest.raises(sp.UnstableError):
        waits.subs(lambda_=2, b=1)


def test_subs_takes_the_limit_at_a_removable_singularity():
    system = sp.PollingSystem(
        [sp.Queue("1/5", 1), sp.Queue("1/10", 1, "gated")], sp.Cyclic(["r", "exponential(mean=r)"])
    )
    assert sp.conservation_law(system).subs(r=0).value == sp.conservation_law(system.subs(r=0)).value
    with pytest.raises(sp.NoResultError, match="no switchover times"):
        sp.visit_time(system).subs(r=0)


def test_a_symbol_that_completes_a_row_follows_from_the_others():
    system = sp.PollingSystem([sp.Queue(0, 1)] * 2, sp.Random(["p", "q"]))
    shares = sp.visit_frequency(system)
    assert shares.subs(p="1/3").value == shares.subs(q="2/3").value == Matrix([1, 2]) / 3
    with pytest.raises(sp.InputError, match="not 1"):
        shares.subs(p="1/3", q="1/3")


def test_a_part_never_takes_the_name_of_a_symbol():
    system = sp.PollingSystem(
        [sp.Queue("rho", "b"), sp.Queue("rho_1", "sigma")], sp.Random(["q_1", "1 - q_1"], ["s", "f_1"])
    )
    law, point = (
        sp.conservation_law(system),
        {name: Rational(1, 3 + i) for i, name in enumerate(system.symbols)},
    )
    assert not {definition.lhs.name for definition in law.definitions} & set(system.symbols)
    assert law.subs(point).value == sp.conservation_law(system.subs(point)).value


def test_results_pickle():
    law = sp.conservation_law(example("two-stations"))
    value = law.value
    assert pickle.loads(pickle.dumps(law)).value == value


def test_unknown_methods_and_options_are_errors():
    with pytest.raises(sp.InputError, match="Did you mean 'exact'"):
        sp.visit_time(example("vacations"), method="exakt")
    with pytest.raises(sp.InputError, match="unknown option"):
        sp.visit_time(example("vacations"), metod="exact")
    with pytest.raises(sp.InputError, match="not a model"):
        sp.visit_time("model.toml")


@pytest.mark.parametrize("method", ["exact", "float", "approximation", "chain", "simulation"])
def test_the_mean_sojourn_time(method):
    """In M/M/1 it is 1/(mu - lambda). A cab's passenger waits, and then rides."""
    cases = [(sp.PollingSystem([sp.Queue("1/4", "exponential(mean=2)")]), 4)]
    if method != "approximation":
        cab = sp.Taxicab([sp.Queue("1/10", count=2)], "cyclic", "cyclic", "exponential(mean=2)", "exponential(mean=1)")
        cases.append((cab, float(sp.mean_waiting_time(cab)[0]) + 2))
    for model, true in cases:
        found = sp.mean_sojourn_time(model, method=method, seed=1)[0]
        assert abs(float(found) - true) <= 2 * (found.error or 1e-15) < 0.1
