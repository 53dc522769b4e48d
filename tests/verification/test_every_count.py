"""The displays of Boxma (1989) and of Boxma and Weststrate (1989), for every number of queues; and slips in them."""

import re

import pytest
from models import EIGHT_SETS, indexed

import symbolic_polling as sp

CYCLE = {
    "D": "sum(s_i, i)",
    "D^{(2)}": "D^2 + sum(s2_i - s_i^2, i)",
    "s": "D",
    "s^{(2)}": "D2",
    "EVI_n": "visit_time[n]",
}
ABSENT = {"EY": r"EV - \frac{\sum_i \lambda_i \beta_i^{(2)}}{2(1-\rho)}"}
LEFT_BEHIND = {  # 3.22 to 3.28, for single arrivals
    "exhaustive": "0",
    "gated": r"\rho_{j}^{2} \frac{s}{1-\rho}",
    "reserved-gated": r"\rho_{j}^{2} \frac{s}{1-\rho} + \rho_{j}s_{j-1}",
    "binomial-gated(serve=p_i)": r"\rho_{j}(\rho_{j} + \frac{1 - p_{j}}{p_{j}}) \frac{s}{1 - \rho}",
    "binomial-exhaustive(skip=p_i)": r"\frac{p_{j}}{1 - p_{j}} \rho_{j} (1 - \rho_{j}) \frac{s}{1 - \rho}",
    "1-limited": r"\rho_{j} \frac{\lambda_{j} s}{1 - \rho} E\mathbf{W}_{j} + \rho_{j}^{2} \frac{s}{1 - \rho}",
    "bernoulli(leave=p_i)": r"p_{j} \left[\rho_{j} \frac{\lambda_{j} s}{1 - \rho} E\mathbf{W}_{j} "
    r"+ \rho_{j}^{2} \frac{s}{1 - \rho}\right]",
}
WORK = r"\rho \frac{\sum_{n=1}^{N} \lambda_{n} \beta_{n}^{(2)}}{2(1-\rho)}"
SWITCHING = r"\rho \frac{s^{(2)}}{2s} + \frac{s}{2(1-\rho)} [\rho^{2} - \sum_{n=1}^{N} \rho_{n}^{2}]"
BOXMA_3_20 = rf"$$EY = \sum_{{j=1}}^{{N}} EM_{{j}}^{{(1)}} + {SWITCHING}.$$"
BOXMA_3_21 = (
    rf"$$\sum_{{n=1}}^{{N}} \rho_{{n}} E W_{{n}} = {WORK} + {SWITCHING} + \sum_{{j=1}}^{{N}} E M_{{j}}^{{(1)}}.$$"
)
WAITS = (
    r"\sum_{k \in E,G} \rho_{k} E W_{k} + \sum_{k \in L} \rho_{k} [1 - \frac{\lambda_{k}}{q_{k}} "
    r"\frac{\sigma}{1 - \rho}]"
    rf" E W_{{k}} = {WORK} + \frac{{\sigma}}{{1 - \rho}} \sum_{{k \in G, L}} \frac{{\rho_{{k}}^{{2}}}}{{q_{{k}}}}"
)
BW_5_31 = WAITS + (
    r" + \frac{\rho}{2\sigma} \sum_{i=1}^{N} q_{i} \sum_{j=1}^{N} p_{ij} s_{ij}^{(2)}"
    r" + \frac{1}{\sigma} \sum_{i=1}^{N} q_i \sum_{j=1}^{N} p_{ij} s_{ij} \sum_{k \neq i} \rho_{k} E T_{ki}"
)
BW_5_34 = WAITS.replace("q_", "p_") + (
    r" - \frac{\sigma}{1 - \rho} \sum_{k=1}^{N} \frac{\rho_{k}^{2}}{p_{k}} + \frac{\sigma}{1 - \rho} \sum_{k=1}^{N} "
    r"\frac{\rho_{k}}{p_{k}} - \sum_{i=1}^{N} \rho_{i} s_{i} + \frac{\rho}{2\sigma} \sum_{i=1}^{N} p_{i} s_{i}^{(2)}."
)
BW_5_47 = (
    r"\sum_{k=1}^{N} \rho_{k} [1 - \lambda_{k} p_{k} \frac{D}{1 - \rho}] E W_{k} = "
    + WORK
    + r" + \frac{D}{1 - \rho} \sum_{k=1}^{N} \rho_{k}^{2} p_{k} + \rho \frac{D^{(2)}}{2D} + \frac{D}{2(1 - \rho)} "
    r"[\rho^{2} - \sum_{i=1}^{N} \rho_{i}^{2}],"
)
CYCLIC, RANDOM = indexed(), indexed("random")
DISPLAYS = {
    "3.16": (CYCLIC, r"$$EC = \frac{s}{1-\rho}. (3.16)$$", {}),
    "3.17": (CYCLIC, r"$$EVI_n = \rho_n EC = \rho_n \frac{s}{1-\rho}, \quad n = 1,...,N.$$", CYCLE),
    "3.20": (indexed(discipline="gated"), BOXMA_3_20, CYCLE | ABSENT | {"EM_j^{(1)}": LEFT_BEHIND["gated"]}),
    "3.21": (indexed(discipline="1-limited"), BOXMA_3_21, CYCLE | {"EM_j^{(1)}": LEFT_BEHIND["1-limited"]}),
    "5.31": (indexed("markov"), BW_5_31, {}),
    "5.32": (
        RANDOM,
        r"ET_{ki} = \frac{\sigma}{1-\rho} \left[ \frac{\rho_i}{q_i} - \frac{\rho_k}{q_k} + \frac{1}{q_k} "
        r"\right], \quad k, i \in I.",
        {},
    ),
    "5.33": (
        RANDOM,
        r"E\mathbf{T}_{ki} - E\mathbf{V}_i + E\mathbf{V}_k = \frac{1}{q_k} \frac{\sigma}{1-\rho} "
        r"= E\mathbf{T}_{kk}, \ k, i \in I;",
        {},
    ),
    "5.34": (RANDOM, BW_5_34, {"sigma": "sum(p_i*s_i, i)"}),
    "5.47": (indexed(discipline="bernoulli(leave=p_i)"), BW_5_47, CYCLE),
}
SLIPS = [
    (r" \+ ", " - "),
    (r"(?<=[ \]}1])-(?=[ \\])", "+"),
    (r"(?<=\\sum_\{.=)1", "2"),
    (r"\^\{N\}", "^{N-1}"),
    (r"(?<=\\rho_)(\{[a-z]\}|[a-z])", "{1}"),
    (r" \+ \\(rho|frac)[^+=]*?\}(?= \+ )", ""),
]


def is_proved_for_every_n(verdict):
    return verdict.verdict == "proved" and verdict.scope.startswith("every N, unequal queues")


@pytest.mark.parametrize("label", DISPLAYS)
def test_a_display_is_proved_and_any_one_slip_is_refuted(label):
    model, display, let = DISPLAYS[label]
    assert is_proved_for_every_n(sp.verify(model, display, let=let))
    slipped = [display[: x.start()] + new + display[x.end() :] for old, new in SLIPS for x in re.finditer(old, display)]
    assert slipped
    for claim in slipped:
        verdict = sp.verify(model, claim, let=let)
        assert verdict.verdict == "refuted", (claim, verdict)
        assert sp.stability(model.subs(verdict.counterexample)).stable


@pytest.mark.parametrize("discipline", LEFT_BEHIND)
@pytest.mark.parametrize("display", [BOXMA_3_20, BOXMA_3_21], ids=["3.20", "3.21"])
def test_the_law_for_each_discipline(discipline, display):
    model, let = indexed(discipline=discipline), CYCLE | ABSENT | {"EM_j^{(1)}": LEFT_BEHIND[discipline]}
    assert is_proved_for_every_n(sp.verify(model, display, let=let))
    wrong = let | {
        "EM_j^{(1)}": LEFT_BEHIND[discipline].replace("j-1", "j+1")
        + (r" + \rho_j" * ("j-1" not in LEFT_BEHIND[discipline]))
    }
    assert sp.verify(model, display, let=wrong).verdict == "refuted"


def test_the_law_for_a_mixture_of_them_all():
    sets = dict(zip("EGRAXLB", LEFT_BEHIND, strict=True))
    terms = " + ".join(rf"\sum_{{j \in {name}}} ({LEFT_BEHIND[discipline]})" for name, discipline in sets.items())
    claim = BOXMA_3_21.replace(r"\sum_{j=1}^{N} E M_{j}^{(1)}", terms)
    assert is_proved_for_every_n(sp.verify(indexed(discipline=sets), claim, let=CYCLE))
    assert sp.verify(indexed(discipline=sets), claim.replace(r"\in A", r"\in X"), let=CYCLE).verdict == "refuted"


@pytest.mark.parametrize(
    ("claim", "count"),
    [
        ("sum(rho_i, i=1..7) + sum(rho_i, i=8..N) - sum(rho_i, i=1..7) = 0", 8),
        ("sum(rho_i, i <= 7) = rho", 8),
        ("return_time = s/(1 - rho)*(1 + (N-1)*(N-2)*(N-3)*(N-4)*(N-5)*(N-6)*(N-7))", 8),
        ("min(N, 7)*visit_frequency = 1", 8),
        ("sum(rho_i, i=50..N) = 0", 50),
        ("sum(rho_i, i in G, i >= 20) = 0", 20),
    ],
)
def test_a_claim_that_fails_only_for_many_queues_is_refuted(claim, count):
    verdict = sp.verify(CYCLIC, claim)
    assert verdict.verdict == "refuted" and verdict.counterexample["N"] == count


def test_with_no_proof_the_scope_says_what_was_done():
    verdict = sp.verify(indexed(discipline="gated"), "visit_time[i] <= return_time[i]")
    assert verdict.verdict == "supported" and verdict.scope.startswith(
        "proved for N = 1 to 4; holds at points for N = 5"
    )
    waits = sp.verify(
        indexed(discipline="gated"), "mean_waiting_time[i]/(1 + rho_i) = mean_waiting_time[1]/(1 + rho_1)"
    )
    assert waits.verdict == "refuted" and waits.counterexample["N"] == 2


@pytest.mark.parametrize("routing", ["cyclic", "random", "markov"])
def test_what_is_typeset_reads_back(routing):
    model = indexed(routing, EIGHT_SETS if routing == "cyclic" else {"G": "gated", "L": "1-limited"})
    for name in [
        "stability",
        "visit_frequency",
        "interdeparture_time",
        "entrance_time",
        *["conservation_law"] * (routing != "markov"),
    ]:
        assert is_proved_for_every_n(sp.verify(model, sp.latex(sp.derive(model, name)))), name


def test_a_result_against_a_formula():
    assert is_proved_for_every_n(sp.verify(sp.visit_time(CYCLIC), "rho_i*s/(1 - rho)"))
    assert sp.verify(sp.conservation_law(CYCLIC).right_side, "rho*s2/(2*s)").verdict == "refuted"
    assert is_proved_for_every_n(sp.verify(RANDOM, "sum(p_j, j < i) + p_i + sum(p_j, j > i) = 1"))
    assert is_proved_for_every_n(sp.verify(CYCLIC, "sum(s_j, j=i+1..i+N) = sum(s_j, j)"))
    assert is_proved_for_every_n(sp.verify(CYCLIC, "interdeparture_time[i-1][i] = s_(i-1) + visit_time[i]"))
    with pytest.raises(sp.InputError, match="unknown symbol 'alpha'"):
        sp.verify(CYCLIC, r"EC = \frac{s}{1-\alpha}")
    with pytest.raises(sp.InputError, match="divides by zero"):
        sp.verify(CYCLIC, "rho/(sum(s_(i-1), i) - sum(s_i, i)) = 1")


def test_a_definition_may_use_the_models_own_index():
    let = {"x_i": "lambda_i*beta_i"}
    assert is_proved_for_every_n(sp.verify(CYCLIC, "sum(x_k, k) = rho", let=let))
    assert sp.verify(CYCLIC, "x_k = rho_i", let=let).verdict == "refuted"
