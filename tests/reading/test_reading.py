from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models import same
from sympy import Float, Rational, Symbol, cos, exp, sqrt, symbols

from symbolic_polling import InputError, PollingError
from symbolic_polling.notation.writers import TextWriter
from symbolic_polling.reading.formulas import read_formula
from symbolic_polling.reading.values import as_formula, exact_float

x, y, rho, lam = symbols("x y rho lambda")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("rho^2", rho**2),
        ("rho**2", rho**2),
        ("-x^2", -(x**2)),
        ("2^3^2", 512),
        ("x^-1", 1 / x),
        ("x/2/y", x / (2 * y)),
        ("x - -y", x + y),
        ("0.1", Rational(1, 10)),
        ("1e-30", Rational(1, 10**30)),
        (".5E+1", 5),
        ("007", 7),
        ("sqrt(x)*exp(-y) + cos(x)", sqrt(x) * exp(-y) + cos(x)),
        ("λ₁ × ρ² − 1", Symbol("lambda_1") * rho**2 - 1),
        ("λ\u00a0·\u00a0½", lam / 2),
    ],
)
def test_formulas_read_as_written(text, expected):
    assert read_formula(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 lambda", r"2\*lambda"),
        ("lambda(1 - rho)", r"lambda\*\(1 - rho\)"),
        ("(1 + x", r"'\)' is missing"),
        ("0,5", "with a point"),
        ("", "must come here"),
        ("1/(x - x)", "divides by zero"),
        ("9^9^9^9", "too large"),
        ("((x^1000)^1000)^1000", "too large"),
        ("1e999999999", "digits"),
        ("(" * 100_000, "nest"),
        ("x.real", "no place"),
        ("sqrt(1, 2)", "number of arguments"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_formulas_say_what_to_mend(text, message):
    with pytest.raises(InputError, match=message):
        read_formula(text)


@settings(max_examples=400)
@given(st.lists(st.sampled_from([*"x1029.+-*/^() ,e_λ²", "sqrt(", "exp(", "min(", "log("]), max_size=14))
def test_any_text_is_a_formula_that_reads_back_or_an_error(pieces):
    try:
        formula = read_formula("".join(pieces))
    except PollingError:
        return
    assert same(read_formula(TextWriter()(formula)), formula)


def test_very_long_numbers_read_back():
    number = Rational(7**9000, 3**9000 + 1)
    assert read_formula(TextWriter()(number)) == number


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (0.1, Rational(1, 10)),
        (1 / 3, Rational(1, 3)),
        (-22 / 7, Rational(-22, 7)),
        (0.333333333333, Rational(333333333333, 10**12)),
        (np.float32(0.1), Rational(1, 10)),
        (np.int64(3), 3),
        (Decimal("0.25"), Rational(1, 4)),
        (Fraction(2, 7), Rational(2, 7)),
        (Float(0.1) * x, x / 10),
    ],
)
def test_numbers_become_exact(value, expected):
    assert as_formula(value) == expected


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_float_keeps_its_value(number):
    assert float(exact_float(number)) == number


@pytest.mark.parametrize("value", [True, None, float("nan"), float("inf"), 1j, [1]])
def test_what_is_no_number_is_refused(value):
    with pytest.raises(InputError):
        as_formula(value)
