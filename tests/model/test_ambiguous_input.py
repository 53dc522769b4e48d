"""Input that could mean two things, other ways to write it, advice, and round-off."""

import datetime
import runpy
import warnings

import numpy as np
import pytest
from models import example, floats
from sympy import Rational, Symbol

import symbolic_polling as sp
from symbolic_polling.output.export import write_code
from symbolic_polling.reading.formulas import read_formula

QUEUE = "[[queue]]\narrival_rate = 0.1\nservice = 1\n"


def time(text):
    return sp.Queue(0.1, text).service


@pytest.mark.parametrize(
    ("make", "mean", "said"),
    [
        (lambda: time("gamma(2, 0.5)"), "1/2", "read as the mean, not the scale"),
        (lambda: time("erlang(2, 4)"), 4, "read as the mean, not the rate"),
        (lambda: sp.Gamma(2, 0.5), "1/2", "read as the mean"),
        (lambda: time("hyperexponential([1/2, 1/2], [1, 3])"), 2, "read as the means, not the rates"),
    ],
)
def test_a_parameter_with_no_name_keeps_its_meaning_and_says_so(make, mean, said):
    with pytest.warns(UserWarning, match=said) as caught:
        assert make().moment(1) == Rational(mean)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_bracketed_power_is_a_power_and_says_so(cli):
    done = cli("verify", "vacations", "mean_waiting_time = lambda*b^(2)/(2*(1 - rho)) + r/2")
    assert done.status == 1 and done.err.startswith("note: b^(2) is read as a power") and "write b2;" in done.err
    with pytest.warns(UserWarning, match="write b3_1"):
        assert read_formula("b_1^(3)") == Symbol("b_1") ** 3


def test_what_has_one_meaning_is_read_in_silence():
    with warnings.catch_warnings(action="error"):
        assert read_formula("ρ² + x^2 + x**(2) + x^(1/2) + (x + 1)^(2) + ρ⁻¹").has(Symbol("rho") ** -1)
        assert sp.PollingSystem([sp.Queue("x", sp.Gamma(2, mean="m"))]).subs(m=1).queues[0].service.mean == 1


@pytest.mark.parametrize(
    ("other", "usual"),
    [
        ("gamma(shape=2, scale=0.5)", "gamma(shape=2, mean=1)"),
        ("gamma(2, rate=mu)", "gamma(shape=2, mean=2/mu)"),
        ("erlang(stages=2, rate=4)", "erlang(stages=2, mean=1/2)"),
        (sp.Erlang(2, scale=3), "erlang(stages=2, mean=6)"),
        ("moments(mean=1, variance=2)", "moments(1, 3)"),
        ("moments(Mean=2, SCV=1/2)", "moments(2, 6)"),
        (sp.Moments(mean="b", variance="v"), "moments(b, b^2 + v)"),
        ("phase_type(initial=[[1, 0]], generator=[[-1, 1], [0, -1]])", sp.PhaseType([1, 0], [[-1, 1], [0, -1]])),
        (sp.PhaseType(np.array([[1.0]]), [[-1]]), "phase_type([1], [[-1]])"),
        ("ln(2)", "log(2)"),
    ],
    ids=str,
)
def test_other_ways_to_give_a_time(other, usual):
    assert time(other) == time(usual)


@pytest.mark.parametrize(
    ("other", "usual"),
    [
        ("k-limited(k=2)", "limited(k=2)"),
        ("2-limited", "limited(k=2)"),
        ("12 Limited", "limited(k=12)"),
        ("decrementing", "semi-exhaustive"),
        ("partially-gated", "gated"),
    ],
)
def test_other_names_of_a_discipline(other, usual):
    assert sp.Queue(1, 1, other) == sp.Queue(1, 1, usual)


def test_a_discrete_time_in_every_method_that_takes_it():
    system = sp.PollingSystem([sp.Queue("1/4", "discrete(values=[0.5, 2.5], probabilities=[0.5, 0.5])")])
    assert sp.mean_waiting_time(system).value[0] == Rational(13, 20)
    service = (np.exp(-0.5) + np.exp(-2.5)) / 2
    transform = (5 / 8) / (1 - (1 - service) / 4)  # Pollaczek and Khinchine, at s = 1
    assert floats(sp.waiting_time_lst(system, 1).value) == pytest.approx(transform, rel=1e-13)
    for simulated, true in (
        (sp.mean_waiting_time(system, method="simulation", seed=1), 0.65),
        (sp.workload_lst(system, [1], method="simulation", seed=1), transform),
    ):
        assert abs(simulated.value - true) <= 2 * simulated.error < 0.02
    with pytest.raises(sp.NoResultError, match="a discrete time"):
        sp.mean_waiting_time(system, method="chain")


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("x/2(1-x)", "x/(2*(1-x))"),
        ("1 + x/N(1 - x)^2 - y", "1 + x/(N*(1 - x)^2)- y"),
        ("x/(1-x)(2-x)", "x/((1-x)*(2-x))"),
        ("1/2x", "1/(2*x)"),
        ("x/y^2 z", "x/(y^2*z)"),
        ("1/(2x)", "1/(2*x)"),
        ("x/2 + 2(1-x)", "x/2 + 2*(1-x)"),
    ],
)
def test_the_advice_for_a_missing_times_sign(typed, advice):
    with pytest.raises(sp.InputError) as error:
        read_formula(typed)
    assert f"as in '{advice}'" in str(error.value)


@pytest.mark.parametrize(
    "make",
    [
        lambda: sp.Queue(1, 1, "e-limited"),
        lambda: sp.Queue(1, 1, "semi-gated"),
        lambda: time("hypoexponential(means=[1, 2])"),
        lambda: time("moments(mean=1, cv=2)"),
        lambda: sp.Queue("log10(x)"),
        lambda: sp.Queue("Exp(-x)"),
        lambda: sp.Queue._from_table({"service_rate": 2}, Symbol),
        lambda: sp.verify(example("two-stations"), "visit_frequency[1] = lambda_3"),
    ],
)
def test_no_advice_leads_to_another_model(make):
    with pytest.raises(sp.InputError) as error:
        make()
    assert "Did you mean" not in str(error.value) and "*(" not in str(error.value)


def test_a_matrix_given_by_columns():
    with pytest.raises(sp.InputError, match="sum to 0.7, not 1. The columns have that sum: transpose"):
        sp.Markov([[0.5, 0.2], [0.5, 0.8]])
    with pytest.raises(sp.InputError, match="transpose"):
        sp.MMPP([[-1, 2], [1, -2]], [1, 2])
    with pytest.raises(sp.InputError, match="Correct them"):
        sp.Markov([[0.5, 0.2], [0.4, 0.6]])


@pytest.mark.parametrize(
    ("make", "shown"),
    [
        (lambda: sp.Queue(-0.15), "is -0.15,"),
        (lambda: sp.Queue("-1e-9"), "is -1e-9,"),
        (lambda: sp.Queue("-1/3"), "is -1/3,"),
        (lambda: sp.Moments(0.7, 0.3), "is 0.3, but must be at least 0.49"),
        (lambda: sp.Queue(count=2.5), "2.5 is not"),
        (lambda: sp.waiting_time_quantile(example("vacations"), 1.25), "1.25 is out"),
        (lambda: sp.waiting_time_quantile(example("vacations"), 0.95), "quantile(0.95)"),
    ],
)
def test_messages_echo_decimals(make, shown):
    with pytest.raises(sp.PollingError) as error:
        make()
    assert shown in str(error.value)


def test_no_other_method_is_advised_for_waits_that_are_printed(cli):
    done = cli("derive", "taxicab")
    assert "mean_waiting_time[i]" in done.out and "method" not in done.err


def test_round_off():
    third, nothing = np.float32(1) / 3, 1 - 0.9 - 0.1
    assert sp.Moments(0.7, 0.7**2, 0.7**3).values[1] == Rational(49, 100)
    assert sp.Moments(np.float32(0.7), np.float32(0.7) ** 2).values[1] == Rational(49, 100)
    assert sp.Random([0.9, 0.1, nothing]).probabilities[2] == 0 and sp.Queue(next=[nothing]).next == (0,)
    assert sp.Markov(np.full((3, 3), third)).matrix[0] == sp.Random([third] * 3).probabilities == (Rational(1, 3),) * 3
    assert sp.MMPP(np.array([[-1, 1], [third * 2, -2 / 3]], dtype=np.float32), [1, 2]).generator[0] == (-1, 1)
    assert sp.Queue(1, 1, f"bernoulli(leave={nothing})").discipline.leave == 0
    assert sp.Queue(count=0.1 * 3 * 10).count == 3
    assert sp.Batch(1, means=[1.1, 1], factorial_moments=[[1.1**2 - 1.1 - 1e-15, 1.1], [1.1 + 2e-16, 0]]).means[1] == 1
    for make in (lambda: sp.Moments(0.7, 0.4899), lambda: sp.Random([0.9, 0.100001, -1e-6])):
        with pytest.raises(sp.InputError):
            make()


@pytest.mark.parametrize(
    ("typed", "read", "said"),
    [("1e-400", Rational(1, 10**400), "read exactly"), ("0.99999999999999999999", 1, "read as 1\\.")],
    ids=["tiny", "long"],
)
def test_a_number_that_no_float_holds(model_file, typed, read, said):
    with pytest.warns(UserWarning, match=said):
        assert sp.load(model_file(QUEUE.replace("0.1", typed))).queues[0].arrival_rate == read


@pytest.mark.parametrize(
    "routing",
    [
        '[routing]\nkind = "table"\n"order" = [1,2, 1,3]',
        'routing.kind = "table"\nrouting.order = [1,2, 1,3]',
        'routing = { kind = "table", order = [1,2, 1,3] }',
    ],
)
def test_an_order_with_uneven_spaces(model_file, routing):
    assert sp.load(model_file(f"{routing}\n{QUEUE}count = 3")).routing.order == (1, 2, 1, 3)


def test_a_parameter_in_two_spellings(model_file, cli):
    path = model_file('[parameters]\n"λ" = 0.1\nlambda = 0.2\n' + QUEUE.replace("0.1", '"λ"'))
    with pytest.warns(UserWarning, match="lambda is given twice, and read as the later value, 0.2"):
        assert sp.load(path).queues[0].arrival_rate == Rational(1, 5)
    assert "given twice" in cli("derive", "vacations", "--set", "r=1", "--set", "r=2").err


@pytest.mark.parametrize(("title", "encoding"), [("予定表", "shift_jis"), ("ソフト", "shift_jis"), ("功", "big5")])
def test_a_code_page_with_backslashes_in_its_characters(model_file, title, encoding):
    with pytest.raises(sp.InputError, match="line 1: the text is in an unknown encoding"):
        sp.load(model_file(f'title = "{title}"\n{QUEUE}', encoding=encoding))


@pytest.fixture(params=["numpy", "numba", "mpmath", ".py"])
def step_time(request, tmp_path):
    result = sp.mean_step_time(sp.PollingSystem([sp.Queue(0.5, 1)], sp.Cyclic("r")))
    if request.param != ".py":
        return sp.export(result, request.param)
    write_code(result, tmp_path / "step.py")
    return runpy.run_path(tmp_path / "step.py")["mean_step_time"]


MASKED = np.ma.array([1, 2, 3], mask=[0, 1, 0])
DURATIONS = [np.timedelta64(10**6, "us"), np.array([1], "m8[ns]"), [np.timedelta64(1, "s")], datetime.timedelta(1)]


def test_exported_functions_keep_a_mask_and_refuse_durations(step_time):
    np.testing.assert_equal(floats(step_time(r=MASKED)), [2, np.nan, 6])
    for duration in DURATIONS:
        with pytest.raises((sp.InputError, TypeError), match="duration|timedelta"):
            step_time(r=duration)


@pytest.mark.parametrize("method", ["exact", "float"])
def test_a_sweep_keeps_a_mask_and_refuses_durations(method):
    model = sp.PollingSystem([sp.Queue(0.5, 1)], sp.Cyclic("r"))
    found = sp.sweep(model, "mean_step_time", {"r": MASKED}, method=method)
    np.testing.assert_allclose(found.value[0], [2, np.nan, 6])
    assert "masked" in found.note[1] and len(found.plot().axes[0].lines[0].get_xdata()) == 2
    for make in (lambda: sp.sweep(model, "mean_step_time", {"r": DURATIONS[1]}), lambda: model.subs(r=DURATIONS[0])):
        with pytest.raises(sp.InputError, match="duration"):
            make()
    with pytest.raises(sp.InputError, match="masked"):
        sp.Cyclic(MASKED)


def test_a_symbol_is_typeset_by_its_role():
    queues = [sp.Queue("lambda", "s"), sp.Queue("lambda2", "s2")]
    system = sp.PollingSystem(queues, sp.Markov([[0, 1], ["p2_1", "1 - p2_1"]], 1))
    wait = sp.visit_time(system)
    for tex in map(sp.latex, (wait, sp.functional_equations(system), sp.verify(wait[0], 1), wait.diff("p2_1"))):
        assert r"\lambda_{2}" in tex and "p_{2,1}" in tex and "^{(2)}" not in tex
    tex = sp.latex(sp.mean_waiting_time(sp.PollingSystem([sp.Queue("x2_1", "moments(1, m2)")])))
    assert "m^{(2)}" in tex and "x_{2,1}" in tex


def test_lamda_is_lambda():
    wait = sp.mean_waiting_time(sp.PollingSystem([sp.Queue(Symbol("lamda"), 1)]))
    assert r"\frac{\lambda}" in sp.latex(wait) and sp.verify(wait, "lambda/(2 - 2*lambda)")
    assert sp.export(wait)(lambda_=0.5) == sp.export(wait)(lamda=0.5) == float(wait.subs(λ=0.5)[0]) == 0.5
