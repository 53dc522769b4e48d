"""Files, formulas and Python values as people really give them."""

from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from models import example
from scipy import sparse
from sympy import Array, Matrix, Rational

import symbolic_polling as sp
from symbolic_polling.reading.formulas import read_formula

MODEL = """format = 1
title = "Café [0,5, 1] # 1"

[parameters]
lambda_1 = 0.1

[routing]
kind = "markov"  # it's 0,5, as a rule
matrix = [
  [0.5, 0.5],
  [1, 0],
]
switchover = [0.5, 1.5]

[[queue]]
arrival_rate = "lambda_1"
service = "exponential(mean=1)"
discipline = "semi-exhaustive"

[[queue]]
mmpp = { generator = [[-1, 1], [1, -1]], rates = [0.2, 0.2] }
service = "moments(1, 2)"
discipline = "1-limited"
"""


@pytest.fixture
def plain(model_file):
    model = sp.load(model_file(MODEL, "plain.toml"))
    assert model.title == "Café [0,5, 1] # 1" and model.queues[0].arrival_rate == Rational(1, 10)
    return model


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(plain, model_file, encoding, line_end):
    assert sp.load(model_file(MODEL.replace("\n", line_end), encoding=encoding)) == plain


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("kind", "Kind"),
        ('"markov"', '" MARKOV "'),
        ("[routing]", "[Routing]"),
        ("[[queue]]", "[[ Queue ]]"),
        ("arrival_rate", "Arrival-Rate"),
        ("semi-exhaustive", "Semi_Exhaustive"),
        ("semi-exhaustive", "semi exhaustive"),
        ("1-limited", "1–limited"),
        ("exponential(mean=1)", "Exponential (Mean = 1)"),
        ("format = 1", 'format = "1"'),
        ("lambda_1 =", "λ₁ ="),
        ('"lambda_1"', '"λ_1"'),
        ('"lambda_1"', '"2\u00a0×\u00a0𝜆₁ − λ₁"'),
        ("kind = ", "\u00a0kind\u00a0=\u202f"),
        ("[[queue]]", "\ufeff[[queue]]\u200b"),
        ("[[-1, 1]", "[[−1, 1]"),
        ("[1, 0],", "[1,0],"),
        ("[0.5, 1.5]", "[0.5,1.5]"),
    ],
)
def test_other_spellings(plain, model_file, old, new):
    assert old in MODEL and sp.load(model_file(MODEL.replace(old, new, 1))) == plain


@pytest.mark.parametrize(("title", "encoding"), [("Конвейер", "cp1251"), ("生产线模型", "gbk")])
def test_another_code_page_is_not_read_as_western(model_file, title, encoding):
    with pytest.raises(sp.InputError, match="line 2.*Save the file as UTF-8"):
        sp.load(model_file(MODEL.replace("Café", title), encoding=encoding))


def test_symbols_keep_their_case(model_file):
    assert list(sp.load(model_file(MODEL.replace('"lambda_1"', '"Lambda_1"'))).symbols) == ["Lambda_1"]


@pytest.mark.parametrize(
    ("pasted", "typed"),
    [
        ("λ₁·b₁ ⁄ (1 – ρ²)", "lambda_1*b_1/(1 - rho^2)"),
        ("λ₁₂² ∗ 10⁻³", "lambda_12^2/1000"),
        ("λᵢ × b₁⁽²⁾ ÷ 2", "lambda_i*b2_1/2"),
        ("√(µ + ϱ)\u00ad + Δt", "sqrt(mu + rho) + Deltat"),
    ],
)
def test_pasted_formulas(pasted, typed):
    assert read_formula(pasted) == read_formula(typed)


@pytest.mark.parametrize("pasted", ["λb", "λ₁b₁", "Nλ", "2ρ", "λρ"])
def test_letters_side_by_side_are_no_new_symbol(pasted):
    with pytest.raises(sp.InputError, match=r"a product needs a '\*'"):
        read_formula(pasted)


@pytest.mark.parametrize(
    ("old", "new", "line", "fragment"),
    [
        ("[0.5, 1.5]", "[0,5, 0,5]", 13, "Write 0.5 for one number"),
        ("[0.5, 1.5]", "[0,5, 1]", 13, "decimal comma"),
        ("[0.5, 1.5]", "[0,5,0,5]", 13, "with a point"),
        ("[0.5, 1.5]", "[0,5; 1,5]", 13, "with a point"),
        ("[0.5, 0.5]", "[0,5, 0,5]", 10, "decimal comma"),
        ("[0.5, 0.5]", "[0,5,0,5]", 9, "with a point"),
        ("= 0.1", "= 0,1", 5, "with a point"),
        ("mean=1", "mean=1,5", 17, "Write 1.5 for one number"),
        ("moments(1, 2)", "moments(1,5, 3,5)", 22, "decimal comma"),
        ("= 0.1", "= .1", 5, "both sides of the point"),
        ("= 0.1", "= 1/3", 5, 'in quotes: "1/3"'),
        ("[0.5, 0.5]", "[1/2, 1/2]", 10, 'in quotes: "1/3"'),
        ("[0.5, 1.5]", "[0.5 1.5]", 13, "comma between"),
        ('"markov"', "markov", 8, "in quotes"),
        ('"markov"', "“markov”", 8, "curly quotes"),
        ('"1-limited"', '"1-limited', 23, "Close the quotes"),
        ("Café", "\\input", 2, "single quotes"),
        ("[[queue]]", "[queue]", 20, "[[queue]]"),
        ("[[queue]]\nmmpp", "mmpp", 21, "its own [[queue]]"),
        ("[routing]", "[[routing]]", 7, "single brackets"),
        ("[routing]", "[rooting]", 7, "Did you mean 'routing'"),
        ("title", "titel", 2, "Did you mean 'title'"),
        ("switchover", "switch_over", 13, "Did you mean 'switchover'"),
        ('discipline = "1', 'disipline = "1', 23, "Did you mean 'discipline'"),
        ('discipline = "1-limited"', "switchover = 1", 23, "Move it under [routing]"),
        ("1-limited", "1-limitted", 23, "Did you mean '1-limited'"),
        ('"markov"', '"markovian"', 8, "Did you mean 'markov'"),
        ("exponential(mean=1)", "exp(1)", 17, "may be a distribution or a number"),
        ('"lambda_1"', '"2 lambda_1"', 16, "2*lambda_1"),
        ('"lambda_1"', "-1", 16, "not negative"),
    ],
)
def test_the_message_has_the_line_and_the_fix(cli, model_file, old, new, line, fragment):
    done = cli("derive", model_file(MODEL.replace(old, new, 1)))
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert f"model.toml, line {line}" in done.err.replace("toml: line", "toml, line") and fragment in done.err, done.err


def test_one_queue_in_single_brackets(cli, model_file):
    assert "line 2: queue" in cli("derive", model_file("\n[queue]\nservice = 1")).err.replace("2, ", "2: ")


def test_whole_numbers_may_be_spaced_anyhow(model_file):
    text = '[routing]\nkind = "table"\norder = [1,2, 1,2]\n[[queue]]\ncount = 2\nservice = "moments(1,5)"'
    assert sp.load(model_file(text)).queues[0].service.values == (1, 5)


@pytest.mark.parametrize(
    ("arguments", "fragment"),
    [
        (["derive", "vacations", "mean_wating_time"], "Did you mean 'mean_waiting_time'"),
        (["derive", "token_ring"], "the example token-ring"),
        (["derive", "vacations", "--set", "lambd=1"], "Choose from: b, b2, lambda, r"),
        (["derive", "vacations", "--set", "R=1"], "Choose from: b, b2, lambda, r"),
        (["derive", "vacations", "--set", "r=0,5"], "with a point"),
        (["verify", "vacations", "mean_waiting_time = lambd*b2"], "Choose from: b, b2, lambda, r"),
    ],
)
def test_a_misspelling_on_the_command_line_is_an_error_and_no_refutation(cli, arguments, fragment):
    done = cli(*arguments)
    assert (done.status, done.out) == (2, "") and fragment in done.err


def test_a_pasted_claim(cli):
    assert cli("verify", "vacations", "Mean_Waiting_Time[1]\u00a0= λ·b⁽²⁾/(2×(1 − ρ)) + r/2").status == 0
    assert cli("verify", "vacations", "visit_frequency ≤ 1", "--set", "λ=½").status == 0


@pytest.mark.parametrize(
    "convert",
    [np.array, Matrix, Array, sparse.csr_array, lambda rows: tuple(map(tuple, rows)), lambda rows: map(list, rows)],
)
def test_matrices_that_python_users_hold(convert):
    rows = [[0.25, 0.75], [1, 0]]
    assert sp.Markov(convert(rows), convert(rows)) == sp.Markov(rows, rows)


@pytest.mark.parametrize(
    "quarter", [np.float64(0.25), np.float32(0.25), np.array(0.25), Decimal("0.25"), Fraction(1, 4), mpmath.mpf("0.25")]
)
def test_numbers_that_python_users_hold(quarter, tmp_path):
    system = sp.PollingSystem(sp.Queue(quarter, sp.Erlang(np.int64(2), quarter)) for _ in range(2))
    assert system == sp.PollingSystem([sp.Queue("1/4", "erlang(stages=2, mean=1/4)", count=np.int8(2))])
    waits = sp.mean_waiting_time(example("vacations", b=1, b2=2, r=quarter), time_limit=np.int64(60))
    assert sp.export(waits)(lambda_=quarter) == pytest.approx(11 / 24)
    assert waits.subs(lambda_=quarter).value[0] == Rational(11, 24)
    sp.sweep(example("vacations", b=1, b2=2, r=1), "visit_time", {"lambda": (quarter, 0)}, tmp_path / "a.csv")
    assert sp.mean_queue_length(system, method="chain", tolerance=Fraction(1, 100)).kind == "numeric"
