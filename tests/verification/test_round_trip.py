"""What `latex` writes reads back as a claim, and is proved; and no longer once it is changed."""

import random
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import symbolic_polling as sp
from symbolic_polling.reading.formulas import parse_formula, read_formula
from symbolic_polling.reading.printing import as_text
from tests.models import WITH_A_LAW, example, random_system

WORDS = """stability visit_frequency reversed_chain entrance_time reversed_entrance_time routing_eigenvalues
eigenvalue_sum(1/(1-eigenvalue)) interdeparture_time visit_time mean_step_time return_time conservation_law
conservation_law.right_side mean_workload mean_waiting_time mean_sojourn_time mean_queue_length heavy_traffic_limit
waiting_time_moment(2) queue_length_covariance empty_probability mean_queue_at_own_poll mean_queue_at_any_poll
(1-rho)*mean_waiting_time[1] sum(rho_i*visit_time[i],i) return_time[i]-visit_time[i+1]
visit_frequency[i]*entrance_time[i][j] 2*N^2/return_time"""
QUANTITIES = WORDS.split()
NAMES = [
    ("lambda_{}", "b_{}", "b2_{}", "s_{}"),
    ("lambda{}", "beta_{}", "beta2_{}", "r"),
    ("q_{}", "v{}", "w{}", "C"),
    ("rate_{}", "c_{}", "mu_{}", "walk"),
    ("a", "E", "e", "omega_{}"),
]


def drawn_model(draw):
    if draw.random() < 0.2:
        return random_system(draw.randrange(1000), WITH_A_LAW, count=2)
    if draw.random() < 0.2:
        return example(draw.choice(["token-ring", "taxicab", "two-stations", "vacations", "production-line"]))
    count, (rate, mean, second, walk) = draw.choice([1, 2, 2, 3]), draw.choice(NAMES)
    numbers, disciplines = range(1, count + 1), draw.choice([["exhaustive", "gated"], WITH_A_LAW])
    service = draw.choice([f"moments({mean}, {second})", f"exponential(mean={mean})", "1"]) if count < 3 else "1"
    rate = rate if count < 3 else "lambda"
    queues = [sp.Queue(rate.format(i), service.format(i, i), draw.choice(disciplines)) for i in numbers]
    times = [walk.format(i) for i in numbers]
    routes = [sp.Cyclic(times), sp.Random(switchover=times), sp.Table([0, *range(count)], 1)]
    return sp.PollingSystem(queues, draw.choice(routes + [sp.Markov([["p", "x"], ["1/2", "1/2"]], 1)] * (count == 2)))


@pytest.mark.parametrize("seed", range(len(QUANTITIES) * 3))
def test_latex_reads_back_and_is_proved(seed):
    draw, written = random.Random(seed), ""
    while not written or "a formula of" in written:  # one that is too long is not typeset
        model = drawn_model(draw)
        with suppress(sp.NoResultError, sp.InputError):
            written = sp.latex(sp.derive(model, QUANTITIES[seed % len(QUANTITIES)]))
    verdict = sp.verify(model, written)
    assert verdict.verdict == "proved", (written, verdict)
    changed = re.sub(r"&(=|\\approx) (?!\\begin|[0-9.]+( \\times|\s*\\\\|\s*\\end))", "&= 1 + ", written, count=1)
    if changed != written and "stable" not in written and "pmatrix" not in written:
        assert sp.verify(model, changed).verdict == "refuted", changed


@pytest.mark.parametrize("method", ["float", "approximation"])
def test_a_result_that_is_not_exact_reads_back(method):
    waits = sp.mean_waiting_time(example("production-line"), method=method)
    assert sp.verify(waits, sp.latex(waits)).verdict == "proved"


def test_a_derivative_and_arithmetic_read_back():
    model = example("token-ring")
    wait = sp.mean_waiting_time(model)
    for result in (wait.diff("lambda"), "1 - rho" * wait[0] - 2 / sp.mean_step_time(model) ** 2):
        assert sp.verify(result, sp.latex(result))


PIECES = r"""\frac \sqrt \sum \prod \lim \left( \right) \left. ( ) [ ] { } \{ \} _ ^ ^{(2)} _i _{i=1} ^N _{j<i} _{i-1}
+ - = < \le , . & \\ | / \cdot \to \infty \partial \in \rho \lambda b r E W i j N 0 1 2 10 0.5 \mathrm{E} \text{where}
\text{if} \quad \approx \pm \exp \max \begin{align} \end{align} \begin{pmatrix} \end{pmatrix} \hat \tag{1} % $$ \dots
S B q C G \over \substack \forall \mathrm \text # @ \ λ"""
LEAVES = r"\rho \lambda b^{(2)} r 0 1 2 10 EW_i EW q_i \rho_j i N \infty"
FORMS = r"""\frac{#1}{#2} {#1}^{#2} #1+#2 #1-#2 (#1)(#2) \sqrt{#1} \sum_i{#1} \prod_{j=1}^{N}{#1} \exp(#1) |#1|
\max(#1,#2) \log(#1) \partial_r{#1} \lim_{r\to#2}{#1}"""
SOUP = st.lists(st.sampled_from(PIECES.split()), max_size=14).map(" ".join)
FORMULAS = st.recursive(
    st.sampled_from(LEAVES.split()),
    lambda inner: st.builds(
        lambda form, a, b: form.replace("#1", f" {a} ").replace("#2", f" {b} "),
        st.sampled_from(FORMS.split()),
        inner,
        inner,
    ),
    max_leaves=5,
)
VACATIONS = example("vacations")


@settings(max_examples=500)
@given(SOUP | FORMULAS, st.sampled_from([r"EW = {}", r"{}\,", r"{} \le 1"]))
def test_any_latex_gives_a_verdict_or_an_error(text, frame):
    try:
        assert sp.verify(VACATIONS, frame.replace("{}", text), time_limit=0.3).verdict
    except sp.PollingError as error:
        assert "\n" not in str(error)


@settings(max_examples=300)
@given(SOUP | FORMULAS)
def test_the_reading_that_is_shown_means_the_same(text):
    try:
        value = read_formula(text + r"\,")
    except sp.InputError:
        return
    assert read_formula(as_text(parse_formula(text + r"\,"))) == value


@pytest.mark.parametrize(
    "text", ["{" * 10**4 + "x", r"\frac" * 10**4, r"\sum_i " * 10**4 + "1", "9^{9^{9^9}}", r"\sqrt" * 10**4 + " 2"]
)
def test_the_limits_hold_for_latex(text):
    with pytest.raises(sp.InputError):
        sp.verify(VACATIONS, f"EW = {text}")
