"""Claims as the literature prints them, and near misses, each with its verdict.

The displays are those of Boxma (1989), of Boxma and Weststrate (1989), and of Takagi's tables for equal queues.
"""

from functools import cache

import pytest

import symbolic_polling as sp
from symbolic_polling.analysis.judgement import judge
from symbolic_polling.model.base import structure_of
from tests.models import example, reference


def unequal(disciplines, routing=None):
    queues = [sp.Queue(f"lambda_{i}", f"moments(beta_{i}, beta2_{i})", d) for i, d in enumerate(disciplines, 1)]
    return sp.PollingSystem(queues, routing or sp.Cyclic(times(len(queues))))


def times(count):
    return [f"moments(s_{i}, s2_{i})" for i in range(1, count + 1)]


def equal(discipline, routing=sp.Cyclic):
    return sp.PollingSystem(
        [sp.Queue("lambda", "moments(b, b2)", discipline, count="N")], routing(switchover="moments(r, r2)")
    )


MODELS = {
    "vacations": lambda: example("vacations"),
    "ring": lambda: example("token-ring"),
    "ring of 3": lambda: example("token-ring", N=3),
    "exhaustive": lambda: equal("exhaustive"),
    "gated": lambda: equal("gated"),
    "two": lambda: unequal(["exhaustive", "gated"]),
    "gated 3": lambda: unequal(["gated"] * 3),
    "mixed": lambda: unequal(["exhaustive", "gated", "1-limited"]),
    "bernoulli": lambda: unequal([f"bernoulli(leave=p_{i})" for i in (1, 2, 3)]),
    "random": lambda: unequal(["exhaustive", "gated", "1-limited"], sp.Random(["p_1", "p_2", "p_3"], times(3))),
    "limited": lambda: sp.PollingSystem(
        [sp.Queue(f"lambda_{i}", "exponential(mean=b)", "1-limited") for i in (1, 2)], sp.Cyclic("exponential(mean=r)")
    ),
    "numbers": lambda: sp.PollingSystem([sp.Queue("1/4", "erlang(stages=2, mean=1)")], sp.Cyclic(2)),
    "k-limited": lambda: reference("k_limited"),
}
CYCLE = {"D": "sum(s_i, i)", "D2": "D^2 + sum(s2_i - s_i^2, i)", "s": "D", "s^{(2)}": "D2", "EVI_n": "visit_time[n]"}
LETS = {
    "gated 3": CYCLE
    | {"EY": r"EV - \frac{\sum_i \lambda_i \beta_i^{(2)}}{2(1-\rho)}", "EM_j^{(1)}": "rho_j^2*s/(1 - rho)"},
    "mixed": CYCLE
    | {
        "EY": "sum(rho_i*mean_waiting_time[i], i) - rho*sum(lambda_i*beta2_i, i)/(2*(1 - rho))",
        "EM_1^{(1)}": 0,
        "EM_2^{(1)}": "rho_2^2*s/(1 - rho)",
        "EM_3^{(1)}": "rho_3*(lambda_3*mean_waiting_time[3] + rho_3)*s/(1 - rho)",
    },
    "two": CYCLE,
    "bernoulli": CYCLE,
    "random": {"sigma": "sum(p_i*s_i, i)"},
}

BOXMA_3_20 = (
    r"$$EY = \sum_{j=1}^{N} EM_{j}^{(1)} + \rho \frac{s^{(2)}}{2s} + \frac{s}{2(1-\rho)} "
    "[\\rho^{2} - \\sum_{n=1}^{N} \\rho_{n}^{2}].$$\n (3.20)"
)
BW_5_32 = (
    r"$$ET_{ki} = \frac{\sigma}{1-\rho} \left[ \frac{\rho_i}{q_i} - \frac{\rho_k}{q_k} + \frac{1}{q_k} \right], "
    "\\quad k, i \\in I.$$\n (5.32)"
)
BW_5_33 = (
    r"$$E\mathbf{T}_{ki} - E\mathbf{V}_i + E\mathbf{V}_k = \frac{1}{q_k} \frac{\sigma}{1-\rho} = E\mathbf{T}_{kk}, "
    "\\ k, i \\in I;$$\n (5.33)"
)
BW_5_47 = (
    "$$\\sum_{k=1}^{N} \\rho_{k} [1 - \\lambda_{k} p_{k} \\frac{D}{1 - \\rho}] E W_{k} =$$\n\n"
    r"$$\rho \frac{\sum_{i=1}^{N} \lambda_{i} \beta_{i}^{(2)}}{2(1 - \rho)} + \frac{D}{1 - \rho} \sum_{k=1}^{N} "
    r"\rho_{k}^{2} p_{k} + \rho \frac{D^{(2)}}{2D} + \frac{D}{2(1 - \rho)} [\rho^{2} - \sum_{i=1}^{N} "
    "\\rho_{i}^{2}],$$\n(5.47)"
)
LAW = (
    "sum(rho_i*mean_waiting_time[i], i) = rho*sum(lambda_i*beta2_i, i)/(2*(1 - rho)) + rho*D2/(2*D)"
    " + D/(1 - rho)*(sum(sum(rho_j*rho_i, j=1..i-1), i) + sum(rho_i^2, i in G))"
)
TAKAGI = r"\mathrm{E}[W] = \frac{r^{(2)} - r^2}{2r} + \frac{N\lambda b^{(2)} + r(N %s \rho)}{2(1-\rho)}"
MG1 = r"EW = \frac{\lambda b^{(2)}}{2(1-\rho)} + \frac{r}{2}"

CLAIMS = [
    # The displays of the papers, as they stand.
    ("mixed", r"$$EC = \frac{s}{1-\rho}. (3.16)$$", "proved"),
    ("mixed", r"$$EC = \frac{s}{1+\rho}. (3.16)$$", "refuted"),
    ("mixed", r"$$EVI_n = \rho_n EC = \rho_n \frac{s}{1-\rho}, \quad n = 1,...,N.$$", "proved"),
    ("mixed", r"$$EVI_n = \rho_n EC = \rho_n \frac{s}{1-\rho_n}, \quad n = 1,...,N.$$", "refuted"),
    ("gated 3", BOXMA_3_20, "proved"),
    ("gated 3", BOXMA_3_20.replace("s^{(2)}", "s^{2}"), "refuted"),
    ("mixed", BOXMA_3_20, "proved"),
    ("random", BW_5_32, "proved"),
    ("random", BW_5_32.replace("ET_{ki}", "ET_{ik}"), "refuted"),
    ("random", BW_5_33, "proved"),
    ("random", BW_5_33.replace("{T}_{kk}", "{T}_{ii}"), "refuted"),
    ("random", r"q_k = p_k, \quad k \in I", "proved"),
    ("bernoulli", BW_5_47, "proved"),
    ("bernoulli", BW_5_47.replace(r"\rho_{k}^{2} p_{k}", r"\rho_{k}^{2}"), "refuted"),
    ("bernoulli", BW_5_47.replace(r"\beta_{i}^{(2)}", r"\beta_{i}^{2}"), "refuted"),
    ("gated 3", r"\sum_{h<k} \rho_h \rho_k = \frac12 [\rho^2 - \sum_{n=1}^N \rho_n^2]", "proved"),
    ("gated 3", r"\sum_{h \le k} \rho_h \rho_k = \frac12 [\rho^2 - \sum_{n=1}^N \rho_n^2]", "refuted"),
    ("gated 3", r"\sum_{j \neq i} \rho_j(\rho_j + 1) = \sum_j \rho_j^2 + \rho - \rho_i^2 - \rho_i", "proved"),
    # Sums, free indices and several quantities.
    ("two", LAW, "proved"),
    ("gated 3", LAW, "proved"),
    ("gated 3", LAW.replace("1..i-1", "1..i"), "refuted"),
    ("two", LAW.replace("in G", "in E"), "refuted"),
    ("two", "mean_queue_length[i] = lambda_i*(mean_waiting_time[i] + beta_i)", "proved"),
    ("two", "mean_queue_length[i] = lambda_i*mean_waiting_time[i]", "refuted"),
    ("two", "mean_workload = sum(rho_i*mean_waiting_time[i] + lambda_i*beta2_i/2, i)", "proved"),
    ("mixed", "sum(conservation_law.weights[i]*mean_waiting_time[i], i) = conservation_law.right_side", "proved"),
    ("mixed", "interdeparture_time[i-1][i] = s_(i-1) + visit_time[i]", "proved"),
    ("mixed", "interdeparture_time[i-1][i] = s_(i+1) + visit_time[i]", "refuted"),
    ("mixed", "visit_time = [rho_1, rho_2, rho_3]*D/(1 - rho)", "proved"),
    ("mixed", "prod(visit_frequency[i], i) = N^-N", "proved"),
    ("random", "sum(visit_frequency[i]*reversed_chain[i][j], i) = p_j", "proved"),
    ("vacations", "waiting_time_moment(1)[1] = mean_waiting_time[1]", "proved"),
    ("vacations", MG1, "proved"),
    ("vacations", MG1.replace("{(2)}", "2"), "refuted"),
    # Any number of equal queues.
    ("exhaustive", TAKAGI % "-", "proved"),
    ("exhaustive", TAKAGI % "+", "refuted"),
    ("gated", TAKAGI % "+", "proved"),
    ("ring", "sum(visit_frequency[i], i) = 1", "proved"),
    ("ring", "sum(rho_i, i=3..N) = rho - 2*rho/N", "refuted"),  # at N = 1
    ("ring", "sum(2^i, i) = 2^(N + 1) - 2", "supported"),
    ("ring", "sum(rho_i, i=9..N) = 0", "refuted"),
    ("ring", "sum(rho_j, j != i) = (N - 1)*lambda_i*b_i", "proved"),
    ("ring", "sum(sum(r, j=1..i-1), i) = N*(N - 1)*r/2", "proved"),
    ("ring", "sum(sum(r, j=1..i), i) = N*(N - 1)*r/2", "refuted"),
    (
        "ring of 3",
        r"\mathbb{E}\left[W_i\right] = \frac{\sum_j \lambda_j b_j^{(2)} + r(N + \rho)}{2(1 - \rho - N\lambda r)}",
        "proved",
    ),
    # Derivatives and limits.
    ("vacations", "diff(mean_waiting_time, lambda) = b2/(2*(1 - rho)^2)", "proved"),
    ("vacations", r"\frac{\partial EW}{\partial \lambda} = \frac{b^{(2)}}{2(1-\rho)}", "refuted"),
    ("vacations", r"\lim_{\rho \to 1} (1-\rho) EW = \frac{b^{(2)}}{2b}", "proved"),
    ("vacations", "limit(mean_waiting_time, lambda, 0) = r/2", "proved"),
    ("vacations", "limit(mean_waiting_time/r, r, inf) = 1/2", "proved"),
    ("vacations", "limit(mean_waiting_time/r, r, inf) = 1", "refuted"),
    ("two", "limit((1 - rho)*mean_waiting_time[i], rho, 1) = heavy_traffic_limit[i]", "proved"),
    # Bounds.
    ("vacations", "mean_waiting_time >= 0", "proved"),
    ("vacations", "mean_waiting_time > 0", "proved"),
    ("vacations", "mean_waiting_time > r/2", "refuted"),
    ("vacations", "mean_waiting_time <= 100", "refuted"),
    ("vacations", "mean_waiting_time <= 10^12*(r + b2/b)", "refuted"),
    ("vacations", r"EW \ge \frac{\rho b}{2(1-\rho)}", "proved"),
    ("vacations", r"EW > \frac{\rho b}{2(1-\rho)} + \frac{r}{2}", "refuted"),
    ("vacations", "diff(mean_waiting_time, lambda) >= 0", "proved"),
    ("vacations", "(lambda - 0.37)^2 >= 10^-9", "refuted"),
    ("vacations", "lambda^2 - lambda + 1 > 0", "proved"),
    ("ring", "diff(mean_waiting_time, lambda) >= 0", "proved"),
    ("ring", "diff(mean_waiting_time, lambda, 2) >= 0", "proved"),
    ("ring", "diff(mean_waiting_time, lambda, 2) <= 0", "refuted"),
    ("ring", "visit_frequency >= 1/7", "refuted"),
    ("ring", "visit_frequency >= 10^-9", "refuted"),
    ("ring", "visit_frequency <= 1", "proved"),
    ("ring", "visit_frequency < 1", "refuted"),
    ("ring", "(N - 1)*(N - 2) >= 0", "proved"),
    ("ring", "mean_waiting_time >= exp(-1/r)*r/2", "supported"),
    ("two", "mean_waiting_time > 0", "proved"),
    ("two", "mean_waiting_time[1] <= mean_waiting_time[2]", "refuted"),
    ("two", "diff(mean_waiting_time[1], lambda_1) >= 0", "refuted"),  # more work evens out a very variable cycle
    ("gated 3", r"\rho^2 \le N \sum_i \rho_i^2", "proved"),
    ("gated 3", r"\rho^2 \le 2.999 \sum_i \rho_i^2", "refuted"),
    ("random", "return_time[i] >= mean_step_time", "proved"),
    ("random", "return_time[i] <= 10^6*mean_step_time", "refuted"),
    ("mixed", "lambda_3*return_time[3] < 1", "proved"),
    ("mixed", "lambda_2*return_time[2] < 1", "refuted"),
    ("mixed", "lambda_3*return_time[3] < 0.999999", "refuted"),
    ("vacations", "abs(rho - 1) = 1 - rho", "proved"),
    ("vacations", "max(mean_waiting_time, r/2) = mean_waiting_time", "proved"),
    ("vacations", "max(b, r) - min(b, r) = abs(b - r)", "proved"),
    ("vacations", "min(mean_waiting_time, 10^9) = mean_waiting_time", "refuted"),
    # With no formula, the referees are asked.
    ("limited", "mean_waiting_time >= r", "supported"),
    ("limited", "mean_waiting_time[1] <= 100", "refuted"),
    ("limited", "mean_waiting_time[1] <= 10*(b + r)", "refuted"),
    ("limited", "sum(rho_i*mean_waiting_time[i], i) = conservation_law.right_side", "refuted"),
    ("k-limited", "mean_sojourn_time[i] > mean_waiting_time[i]", "supported"),
    ("k-limited", "mean_waiting_time[1] = mean_waiting_time[2]", "refuted"),
    ("numbers", "waiting_time_lst(1) = (1 - rho)*(1 - S(1))/(2*(1 - 1/4 + B_1(1)/4))", "supported"),
    ("numbers", "waiting_time_lst(1) = (1 - rho)*(1 - S(1))/(2*(1 - 1/4 + B_1(1.000001)/4))", "refuted"),
]


@cache
def model(name):
    return MODELS[name]()


@pytest.mark.parametrize(("name", "claim", "expected"), CLAIMS, ids=range(1, len(CLAIMS) + 1))
def test_a_claim_gets_its_verdict(name, claim, expected):
    verdict = sp.verify(model(name), claim, let=LETS.get(name))
    assert verdict.verdict == expected, verdict
    assert ("every N" in verdict.scope) == (expected == "proved" and "N" in model(name).symbols)
    assert ("read as" in str(verdict)) == ("\\" in claim)
    if expected == "refuted":
        point = {key: value for key, value in verdict.counterexample.items() if key in model(name).symbols}
        assert point.get("N", 1) > 10**5 or judge(structure_of(model(name).subs(point))).stable


def test_a_letter_that_the_scan_got_wrong_is_unknown():
    with pytest.raises(sp.InputError, match="unknown symbol 'alpha'"):
        sp.verify(model("mixed"), r"$$EVI_n = \rho_n EC = \rho_n \frac{s}{1-\alpha}, \quad n = 1,...,N.$$", let=CYCLE)


@pytest.mark.parametrize(
    ("low", "high"),
    [
        (("exhaustive",), ("gated",)),
        (("gated",), ("1-limited",)),
        *(((d, sp.Cyclic), (d, sp.Random)) for d in ("exhaustive", "gated", "1-limited")),
    ],
)
def test_the_order_of_the_disciplines_and_routes(low, high):
    low, high = (sp.mean_waiting_time(equal(*arguments)) for arguments in (low, high))
    verdict = sp.verify(low, high, relation="<=")
    assert verdict.verdict == "proved" and verdict.scope.startswith("every N")
    assert sp.verify(low, high, relation=">=").verdict == "refuted"


def test_the_counterexample_is_the_simplest():
    assert sp.verify(model("ring"), "visit_frequency >= 1/1000").counterexample["N"] == 1001


def test_a_strict_bound_says_what_it_leaves_out():
    assert sp.verify(model("vacations"), "mean_waiting_time > 0").scope.endswith("if the server works or moves at all")


@pytest.mark.parametrize(
    ("name", "claim", "message"),
    [
        ("two", "sum(rho_i*mean_waiting_time, i) = 1", "is a list, inside a sum"),
        ("two", "mean_waiting_time[3] = 1", "Give a queue from 1 to 2"),
        ("two", "rho_3 = 1", "Give a queue from 1 to 2"),
        ("two", "mean_wating_time[1] = 1", "Did you mean 'mean_waiting_time'"),
        ("two", "sum(rho_i, i in H) = 1", "is no set"),
        ("two", "sum(sum(1, j=1..10^4), i=1..10^4) = 1", "more than 1,000,000 terms"),
        ("two", "mean_waiting_time[1] = Sum[rho[i], {i, 1, 2}]", "Mathematica"),
        ("two", "mean_waiting_time[1] = rho_1.^2", "MATLAB"),
        ("two", r"EW_1 = \int_0^1 x dx", r"character 8: the command \\int is not understood"),
        ("two", r"EW_1 = \rho/2 s_1", "divides or multiplies"),
        ("two", r"EW_1 = \rho_1 + \cdots + \rho_N", "has no place here"),
        ("two", r"EW_1 = 1 \quad \text{if } \lambda_1 = \lambda_2", "is an equation"),
        ("vacations", "limit(mean_waiting_time, lambda, inf) = 0", "no valid, stable model has lambda near"),
        ("vacations", "limit(mean_waiting_time, rho, 1) = 0", "the limit is infinite"),
        ("ring", "limit((1 - rho)*mean_waiting_time, rho, 1) = 0", "no valid, stable model has rho near"),
        ("ring of 3", "diff(mean_waiting_time, N) = 0", "N has a value here"),
        ("limited", "diff(mean_waiting_time[1], lambda_1) = 0", "mean_waiting_time"),
    ],
)
def test_what_is_not_understood_is_refused(name, claim, message):
    with pytest.raises(sp.PollingError, match=message):
        sp.verify(model(name), claim)


@pytest.mark.parametrize("entry", ["K_mn", "K_m_n", "K_{m,n}"])
@pytest.mark.parametrize("joint", ["", "_"])
def test_a_matrix_may_be_defined_entry_by_entry(entry, joint):
    model = sp.PollingSystem([sp.Queue(0.1, 1)] * 2, sp.Cyclic(1))
    let = {f"K_{m}{joint}{n}": 10 * m + n for m in (1, 2) for n in (1, 2)}
    assert sp.verify(model, f"{entry} = 10*m + n", let=let).verdict == "proved"
    assert sp.verify(model, f"{entry} = 10*n + m", let=let).verdict == "refuted"
