import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import same, transition_matrices
from sympy import Add, Matrix, Rational, S, cancel, eye, symbols

from symbolic_polling import TooLargeError
from symbolic_polling.algebra.budget import limits
from symbolic_polling.algebra.field import Field, is_zero, lowest_terms
from symbolic_polling.algebra.linear import solve
from symbolic_polling.algebra.trees import each
from symbolic_polling.chains.entrance import entrance_times
from symbolic_polling.chains.stationary import reversed_chain, stationary_distribution

x, y, z = symbols("x y z")
formulas = st.recursive(
    st.sampled_from([x, y, z, S(1), S(-2), Rational(3, 4)]),
    lambda inner: st.builds(
        lambda a, b, how: [a + b, a * b, a - b, a / (b**2 + 1)][how], inner, inner, st.integers(0, 3)
    ),
    max_leaves=7,
)


@given(formulas)
def test_lowest_terms_agree_with_sympy(formula):
    assert cancel(lowest_terms(formula) - formula) == 0


@given(formulas, formulas)
def test_equal_fractions_have_one_form(first, second):
    expanded = (first * second + first).expand()
    field = Field([first, second, expanded])
    assert field.fraction(first) * (field.fraction(second) + 1) == field.fraction(expanded)


def test_a_hidden_zero_is_no_pivot():
    hidden = (x + 1) ** 2 - x**2 - 2 * x - 1
    assert is_zero(hidden)
    assert list(solve(each(S, [[hidden, 1], [y, 0]]), each(S, [1, 1]))) == [1 / y, 1]
    with pytest.raises(ZeroDivisionError):
        solve(each(S, [[hidden, 0], [y, 1]]), each(S, [1, 1]))


@given(st.lists(formulas, min_size=6, max_size=6))
def test_solutions_solve_the_system(entries):
    matrix, right = (
        each(S, [[entries[0] + x**9, entries[1]], [entries[2], entries[3] + y**9]]),
        each(S, entries[4:]),
    )
    assert all(map(same, matrix @ solve(matrix, right), right))


@pytest.mark.parametrize("count", [4, 5])
def test_small_systems_in_many_variables(count):
    matrix, right = np.array(symbols(f"a:{count}(:{count})")).reshape(count, count), each(S, range(count))
    solution = solve(matrix, right)
    assert all(map(same, matrix @ solution, right))
    matrix[1] = matrix[0]
    with pytest.raises(ZeroDivisionError):
        solve(matrix, right)


def test_a_product_made_in_pieces_is_the_same_and_growth_is_stopped():
    total = Add(*symbols("u:12"))
    field = Field([total])
    whole = field.fraction(total**3) * field.fraction(total**3)
    with limits(terms=13_000):
        assert field.fraction(total**3) * (field.fraction(total**3) * 1) == whole
        with pytest.raises(TooLargeError, match="as numbers"):
            field.fraction(total**4) * field.fraction(total**4)


@given(st.integers(1, 5).flatmap(transition_matrices))
def test_entrance_times_equal_those_from_the_fundamental_matrix(rows):
    transitions, count = each(S, rows), len(rows)
    stationary = stationary_distribution(transitions)
    assert list(stationary @ transitions) == list(stationary)
    fundamental = (eye(count) - Matrix(rows) + Matrix([list(stationary)] * count)).inv()
    expected = Matrix(count, count, lambda i, j: (int(i == j) + fundamental[j, j] - fundamental[i, j]) / stationary[j])
    assert Matrix(entrance_times(transitions, stationary)) == expected
    floats = entrance_times(transitions.astype(float), stationary.astype(float))
    assert np.allclose(floats, np.array(expected, dtype=float))


@given(st.integers(2, 4).flatmap(transition_matrices))
def test_symbolic_chains_agree_with_numeric_ones(rows):
    numeric = each(S, rows)
    symbolic = numeric * x + each(S, np.eye(len(rows), dtype=int)) * (1 - x)
    stationary = stationary_distribution(symbolic)
    times = entrance_times(reversed_chain(symbolic, stationary), stationary)
    expected = entrance_times(reversed_chain(numeric, stationary), stationary)
    assert Matrix(times).subs(x, 1) == Matrix(expected)


def test_factors_that_differ_only_in_long_coefficients():
    formula = (1 + 10**30 * x) * (1 + 10**31 * x) / (1 + x)
    assert cancel(lowest_terms(formula) - formula) == 0
