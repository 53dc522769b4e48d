"""What users of other SymPy-based tools trip over: one test for each trap."""

import pickle
import re
import tomllib
from pathlib import Path

import flint
import mpmath
import numpy as np
import pytest
from models import example, floats, reference, same, stable_point, symbolic_cyclic, symbolic_markov
from sympy import Add, Rational, S, Symbol, symbols

import symbolic_polling as sp
from symbolic_polling.algebra.linear import solve
from symbolic_polling.algebra.trees import each
from symbolic_polling.output.code import c


def read(value):
    return sp.Queue(value).arrival_rate


def step_time(time):
    return sp.mean_step_time(sp.PollingSystem([sp.Queue(0, 1)], sp.Cyclic(time)))


# Reading input


@pytest.mark.parametrize("name", ["lambda", "beta", "gamma", "S", "N", "Q", "E", "I", "pi", "None", "exp"])
def test_every_name_is_a_plain_symbol(name):
    assert read(f"2*{name}") == 2 * Symbol(name)


def test_a_caret_is_a_power():
    assert read("rho^2") == Symbol("rho") ** 2


def test_text_is_never_run(tmp_path):
    with pytest.raises(sp.InputError):
        read(f"open('{tmp_path / 'ran'}', 'w')")
    assert not (tmp_path / "ran").exists()


def test_a_decimal_is_exact():
    assert read("0.1") == read(0.1) == Rational(1, 10)


def test_a_float_is_its_short_decimal_or_the_simplest_fraction():
    assert (read(1 / 3), read(0.333333333333)) == (Rational(1, 3), Rational(333333333333, 10**12))


def test_a_row_that_sums_to_one_but_for_rounding_is_normalised():
    weights = np.array([1, np.e, np.pi])
    assert sum(sp.Random(weights / weights.sum() * (1 + 5e-13)).probabilities) == 1


def test_a_row_of_rounded_thirds_is_refused():
    with pytest.raises(sp.InputError, match='row 1.*0.33, 0.33, 0.33 sum to 0.99.*"1/3"'):
        sp.Markov([[0.33] * 3] * 3)


def test_symbols_are_bound_by_name_and_a_clash_is_an_error():
    positive = Symbol("x", positive=True)
    assert step_time(positive).value is positive and step_time(positive).subs({Symbol("x"): 2}).value == 2
    with pytest.raises(sp.InputError, match="both called 'x'"):
        sp.PollingSystem([sp.Queue("x", positive)])


@pytest.mark.parametrize(("text", "mended"), [("lambda(1 - rho)", "lambda*(1 - rho)"), ("2 lambda", "2*lambda")])
def test_a_missing_star_is_shown(text, mended):
    with pytest.raises(sp.InputError, match=re.escape(mended)):
        read(text)


def test_a_reducible_routing_is_named_and_a_periodic_one_is_fine():
    queues = [sp.Queue(0, 1)] * 2
    with pytest.raises(sp.InputError, match="from queue 2 the server never reaches queue 1"):
        sp.PollingSystem(queues, sp.Markov([[0.5, 0.5], [0, 1]]))
    assert list(sp.visit_frequency(sp.PollingSystem(queues, sp.Markov([[0, 1], [1, 0]]))).value) == [S.Half] * 2


def test_an_unstable_system_has_no_wait():
    with pytest.raises(sp.UnstableError, match="rho is 2, but must be below 1"):
        sp.mean_waiting_time(example("vacations", lambda_=2, b=1))


# Algebra


def test_a_symbolic_chain_of_four_states_is_solved():
    system = symbolic_markov(*["gated"] * 4)
    point = stable_point(system)
    assert sp.entrance_time(system).subs(point).value == sp.entrance_time(system.subs(point)).value


def test_a_hidden_zero_is_no_pivot():
    x = Symbol("x")
    hidden = (x + 1) ** 2 - x**2 - 2 * x - 1
    assert list(solve(each(S, [[hidden, 1], [x, 1]]), each(S, [1, 2]))) == [1 / x, 1]


def test_results_pickle_and_series_pass_flints_cap():
    waits, before = sp.mean_waiting_time(symbolic_cyclic(*["gated"] * 4)), (flint.ctx.cap, flint.ctx.prec)
    assert pickle.loads(pickle.dumps(waits)).value == waits.value
    single = sp.PollingSystem([sp.Queue("1/2", "exponential(mean=1)")])
    assert sp.waiting_time_moment(single, 12).value[0] == 479001600 * 2**11  # rho 12! / (1 - rho)^12
    assert (flint.ctx.cap, flint.ctx.prec) == before


def test_no_newer_mpmath_is_asked_for_than_sympy_takes():
    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
    assert "mpmath>=1.3" in project["dependencies"] and mpmath.mp.dps == 15


def test_inversion_at_an_atom_and_a_kink_is_within_its_error():
    """Erlang's formula for M/D/1: P(W <= t) is the sum over k <= t of (1 - rho) e^x (-x)^k / k!, x = rho (t - k)."""
    times = np.array([0, 0.5, 0.999, 1, 1.5])
    exact = [sum(np.exp(x := (t - k) / 2) * (-x) ** k / 2 for k in range(int(t) + 1)) for t in times]
    found = sp.waiting_time_cdf(sp.PollingSystem([sp.Queue(0.5, 1)]), times, method="float")
    assert (np.abs(found.value[0] - exact) <= found.error[0] + 1e-15).all() and found.error.max() < 1e-3


# LaTeX


def test_a_long_fraction_is_named_and_broken(compile_tex):
    x = symbols("x_1:41")
    source = sp.latex(step_time(Add(*x) / Add(1, *(y**2 for y in x))))
    assert "where" in source and "Overfull" not in compile_tex(source)


def test_a_second_moment_is_no_square():
    assert sp.latex("b2_1^2") == r"\left(b_{1}^{(2)}\right)^{2}"


def test_signs_in_a_title_or_a_name_stay_text(tmp_path, compile_tex):
    text = r"_ % & \input{x} λ"
    sp.report(sp.PollingSystem([sp.Queue(0.5, 1, name=text)], title=text), tmp_path / "a.tex")
    source = (tmp_path / "a.tex").read_text()
    assert source.count(r"\_ \% \& \textbackslash{}input\{x\} \ensuremath{\lambda}") == 3
    compile_tex(source)


# Exported code


def test_a_constant_entry_is_broadcast():
    matrix = sp.export(sp.reversed_chain(example("two-stations")))(p=[0.25, 0.5])
    assert matrix.shape == (2, 2, 2) and list(matrix[1, 0]) == [1, 1]


def test_thousands_of_terms_make_short_statements_and_no_docstring():
    x, y = symbols("x y")
    function = sp.export(step_time(Add(*(x**i * y**j for i in range(64) for j in range(64)))))
    assert function(x=3, y=2) == pytest.approx((3**64 - 1) / 2 * (2**64 - 1))
    assert max(map(len, function.source.splitlines())) < 120 and '"""' not in function.source


def test_an_exported_function_pickles():
    function = sp.export(step_time("2*x"))
    assert function(x=1) == pickle.loads(pickle.dumps(function))(x=1) == 2


def test_no_integer_overflows():
    assert "1e+25 * x" in c.standalone(step_time("10^25*x")._solution)
    assert sp.export(step_time("x^40"))(x=np.array([10])) == pytest.approx(1e40)


def test_names_in_code_are_kept_apart_from_the_users():
    names = ["np", "t0", "x0", "double", "size", "lambda", "b_{1}^{(2)}", "x = 1 #"]
    function = sp.export(step_time(Add(*(Symbol(name) * 2**i for i, name in enumerate(names)))))
    assert function(**dict.fromkeys(names, 1)) == 255 and "#" not in function.source


def test_digits_are_kept_near_a_load_of_one_and_at_z_equal_to_one():
    waits = sp.mean_waiting_time(symbolic_cyclic("gated", "gated"))
    point = stable_point(waits._solution.model) | {
        "b_1": 1,
        "b_2": 1,
        "lambda_1": S.Half,
        "lambda_2": Rational("0.4999"),
    }
    np.testing.assert_allclose(sp.export(waits)(**point), floats(waits.subs(point).value), rtol=1e-10)
    model = reference("transforms")
    assert same(round(sp.queue_length_pgf(model, [1] * len(model.queues)).value, 13), 1)
