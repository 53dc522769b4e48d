"""Boxma and Weststrate, "Waiting times in polling systems with Markovian server routing" (1989).

The paper rests on the work decomposition, and so does the toolkit's law, which gives the proofs for every N. In the
`measured` models the letters come from the generating functions instead. Displays are as they read in the scanned text
used, with 5.30 and 5.31 mended. f(i) is written f_i, and the workload U.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any

from symbolic_polling.derivations.common import (
    Case,
    Cases,
    Verdicts,
    any_number,
    at_departures,
    definitions,
    grid,
    lettered,
    printed,
    row,
    to_order,
)
from sympy import Expr, Matrix, Rational, eye, symbols

import symbolic_polling as sp
from symbolic_polling import (
    Cyclic,
    Exponential,
    Markov,
    Moments,
    Paper,
    PollingSystem,
    Queue,
    Random,
    Table,
    Verdict,
    verify,
)

paper = Paper(
    "boxma-weststrate",
    "O.J. Boxma and J.A. Weststrate, Waiting times in polling systems with Markovian server routing, "
    "CWI report BS-R8905, 1989",
)
claim = paper.claim

E, G, L = "exhaustive", "gated", "1-limited"
SETS = {"E": E, "G": G, "L": L}
GENERAL = "general routing matrix"
MEASURED = "where N is a number, from the generating functions, for exhaustive and gated service"
LETTERS = {
    "q_i": "visit_frequency[i]",
    r"\tilde{p}_{ij}": "reversed_chain[i][j]",
    r"\tilde{v}_{ij}": "reversed_entrance_time[i][j]",
    "sigma": r"\sum_{i=1}^N q_i \sum_{j=1}^N p_{ij} s_{ij}",  # 5.6
    "f_i": r"EV_i + \sum_{j=1}^N s_{ji} \tilde{p}_{ij}",  # 5.18
}
IRREVERSIBLE = Matrix([[1, 6, 3], [2, 0, 8], [5, 3, 2]]) / 10


# The models


def system(disciplines: Sequence[str], routing: Any) -> PollingSystem:
    queues = [Queue(f"lambda_{n}", f"moments(beta_{n}, beta2_{n})", own) for n, own in enumerate(disciplines, 1)]
    return PollingSystem(queues, routing)


def markov(p: Matrix, s: Matrix, s2: Matrix) -> tuple[Markov, dict[str, Any]]:
    """Return the routing, and its letters."""
    places = [(i, j) for i in range(p.rows) for j in range(p.rows)]
    let = {f"{stem}_{i + 1}{j + 1}": x[i, j] for stem, x in (("p", p), ("s", s), ("s2", s2)) for i, j in places}
    times = [[Moments(s[i, j], s2[i, j]) for j in range(p.rows)] for i in range(p.rows)]
    return Markov(p, times), LETTERS | {name: x for name, x in let.items() if name != str(x)}


def markovian(disciplines: Sequence[str], *matrices: Matrix) -> Case:
    routing, let = markov(*(matrices or (grid(stem, len(disciplines)) for stem in ("p", "s", "s2"))))
    return system(disciplines, routing), let


@cache
def general() -> list[Case]:
    return [markovian((E, G, L)[:N]) for N in (2, 3)]


def every(disciplines: Any = SETS) -> list[Case]:
    return [(any_number(disciplines, Markov("p_ij", "moments(s_ij, s2_ij)")), {"sigma": LETTERS["sigma"]})]


@cache
def measured() -> list[Case]:
    """For N = 3 the routing is in numbers, and not reversible."""
    found, by_origin = [], [Matrix([row(stem, 3)] * 3).T for stem in ("s", "s2")]
    for model, let in (markovian((E, G)), markovian((G, E, G), IRREVERSIBLE, *by_origin)):
        shares, left = sp.visit_frequency(model).value, at_departures(model, row("beta", len(model.queues)))
        own = [left[i, i] / share for i, share in enumerate(shares)]
        letters = lettered("EM1", own) | lettered("EM2", (sum(left[i, :]) / shares[i] - x for i, x in enumerate(own)))
        letters |= lettered("EV", sp.visit_time_moment(model, 1).value) | {"U": sp.mean_workload(model).value}
        found.append((model, {**let, **letters, **lettered("EW", sp.mean_waiting_time(model).value)}))
    return found


# Sections 2 to 4

definitions(paper, {"2.1": "The routing probabilities", "2.2": "The shares of polls"})


@claim("2.3", "The reversed chain, and its equilibrium", scope=GENERAL)
def reversed_chain() -> Verdicts:
    yield from printed(r"\tilde{p}_{ij} = \frac{q_j}{q_i} p_{ji}", general)()
    yield from printed(r"\sum_i q_i \tilde{p}_{ij} = q_j = \sum_i q_i p_{ij}", general)()


definitions(paper, {"3.1": "The visit time", "3.2": "The interdeparture time"})
claim("3.3", "A visit clears the work of one return time", scope=MEASURED)(
    printed(r"EV_i = \rho_i ET_{ii}", every, measured)
)
claim("3.4", "Time is spent at the queues in the ratio of their loads", scope=MEASURED)(
    printed(r"\frac{q_i EV_i}{q_j EV_j} = \frac{\rho_i}{\rho_j}", every, measured)
)
claim("3.5", "q_i ET_ii is the same for all queues", scope=GENERAL)(
    printed("q_i ET_{ii} = q_j ET_{jj}", every, general)
)


@claim(
    "3.6",
    "The condition at a 1-limited queue is the toolkit's",
    scope=f"{GENERAL}; that it is necessary is not checked",
)
def enough_visits() -> Verdicts:
    for model, let in (markovian((E, L)), markovian((G, E, L))):
        load, last = sp.stability(model).value["conditions"]
        let = {**let, "i": len(model.queues), "margin": last.rhs - last.lhs, "spare": load.rhs - load.lhs}
        yield verify(model, "margin/spare = 1 - lambda_i*interdeparture_time[i][i]", let=let)


paper.not_checked("Theorem 4.1", "The work decomposition", "a sample-path argument; 5.4 checks its mean")
paper.not_checked("4.1", "The same", "a statement about distributions; Boxma's Remark 2.1 checks it on a cycle")


# Section 5: the law

WORK = r"\frac{\sum_{i=1}^N \lambda_i \beta_i^{(2)}}{2(1-\rho)}"
WAITS = r"\sum_{i=1}^N \rho_i EW_i"
LAW = rf"{WAITS} = \rho {WORK} + EY"
AVERAGE = r"\frac{1}{\sigma} \sum_{i=1}^N q_i \sum_{j=1}^N p_{ij} s_{ij} EY_{ij}"
AGE = r"\rho \frac{s_{ij}^{(2)}}{2s_{ij}}"
ELSEWHERE = r"\sum_{k \neq i} \rho_k ET_{ki}"
SWITCHING = {"EY": AVERAGE, "EY_{ij}": f"EM_i^{{(1)}} + EM_i^{{(2)}} + {AGE}"}  # 5.5 and 5.7
BRANCHING = "from the generating functions, for exhaustive and gated service"


def in_the_law(switching: str, *cases: Cases, **let: str) -> Callable[[], Verdicts]:
    """Check a form of EY_ij by putting it into 5.4 and 5.5."""
    return printed(LAW, *cases, **(SWITCHING | {"EY_{ij}": switching}), **let)


@claim("5.1", "The decomposition of the mean work", scope=BRANCHING)
def decomposition() -> Verdicts:
    for model, let in measured():
        alone = sp.mean_waiting_time(PollingSystem(model.queues)).value
        yield verify(model, rf"{WAITS} = \sum_i \rho_i u_i + EY", let={**let, **SWITCHING, **lettered("u", alone)})


claim("5.2", "The mean work", scope=BRANCHING)(printed(f"U = {WORK} + EY", measured, **SWITCHING))
claim("5.3", "The mean work, from the waits", scope=BRANCHING)(
    printed(
        rf"U = {WAITS} + \frac{{1}}{{2}} \sum_{{i=1}}^N \lambda_i \beta_i^{{(2)}}",
        measured,
    )
)
for label, statement in (
    ("5.4", "The weighted waits"),
    ("5.5", "EY from each switchover"),
    ("5.7", "EY_ij in three parts"),
):
    claim(label, statement, scope=f"5.4, 5.5 and 5.7 together; {BRANCHING}")(printed(LAW, measured, **SWITCHING))
definitions(paper, {"5.6": "The mean switchover time"})
claim("5.8", "The work at the other queues, at a departure", scope=BRANCHING)(
    printed(rf"EM_i^{{(2)}} = \sum_{{k \neq i}} EM_k^{{(1)}} + {ELSEWHERE}", measured)
)
FORM_5_9 = rf"\sum_{{k=1}}^N EM_k^{{(1)}} + {ELSEWHERE} + {AGE}"
claim("5.9", "The work during a switchover", scope=f"in 5.4 and 5.5; {BRANCHING}")(in_the_law(FORM_5_9, measured))


def left_behind(discipline: str, display: str) -> Verdicts:
    yield from in_the_law(FORM_5_9, partial(every, discipline), **{"EM_k^{(1)}": display})()
    if discipline != L:
        yield from printed(rf"EM_k^{{(1)}} = {display}, \quad k \in {discipline[0].upper()}", measured)()


for label, discipline, display in (
    ("5.10", E, "0"),
    ("5.11", G, r"\rho_k^2 ET_{kk}"),
    ("5.12", L, r"\rho_k \lambda_k ET_{kk} EW_k + \rho_k^2 ET_{kk}"),
):
    claim(label, f"The work left behind under {discipline} service", scope=f"in 5.4, 5.5 and 5.9; {MEASURED}")(
        partial(left_behind, discipline, display)
    )
claim("5.13", "The work during a switchover, for the three disciplines", scope=f"in 5.4 and 5.5; {MEASURED}")(
    in_the_law(
        rf"\sum_{{k \in G, L}} \rho_k^2 ET_{{kk}} + \sum_{{k \in L}} \rho_k \lambda_k ET_{{kk}} EW_k"
        f" + {ELSEWHERE} + {AGE}",
        every,
        measured,
    )
)
for label in ("5.14", "5.16"):
    paper.not_checked(label, "ET_ki, given the visit before", "the toolkit has no such means; 5.17 checks their sum")
definitions(paper, {"5.15": "The chance of each visit before is the reversed chain's"})
claim("5.17", "The interdeparture times, by the visit before", scope=GENERAL)(
    printed(
        r"ET_{ki} = \sum_{j \neq k} [ET_{kj} + s_{ji} + EV_i] \tilde{p}_{ij} + [s_{ki} + EV_i] \tilde{p}_{ik}", general
    )
)
definitions(paper, {"5.18": "The mean step f(i)"})
claim("5.19", "The recursion for the interdeparture times", scope=GENERAL)(
    printed(r"ET_{ki} = f_i + \sum_{j \neq k} ET_{kj} \tilde{p}_{ij}", general)
)
VISITS = r"\frac{\tilde{v}_{ik} + \tilde{v}_{kl} - \tilde{v}_{il}}{\tilde{v}_{ll}}"
LEMMA = rf"ET_{{ki}} = f_i + \sum_{{l \neq k}} f_l {VISITS}"


def unloaded(p: Matrix, times: Sequence[Any]) -> list[Case]:
    """With no arrivals, and a time for every move into l, ET_ki counts the visits to each l."""
    routing, let = markov(p, Matrix([times] * p.rows), Matrix([[time**2 for time in times]] * p.rows))
    return [(PollingSystem([Queue(0, 1)] * p.rows, routing), let)]


def counting() -> list[Case]:
    return [case for N in (2, 3, 4) for case in unloaded(grid("p", N), row("x", N))]


claim(
    "5.20",
    "The entrance time v_ij, as into Q_i starting from Q_j",
    scope="in 5.22, for ET_12; unit moves and no load",
    expect="refuted",
    correction="5.22 and 5.25 need the time from Q_i into Q_j.",
)(
    printed(
        LEMMA,
        partial(unloaded, IRREVERSIBLE, [1] * 3),
        **{r"\tilde{v}_{ij}": "reversed_entrance_time[j][i]", "k": 1, "i": 2},
    )
)
claim("5.20 corrected", "As from Q_i into Q_j", scope="in 5.22")(
    printed(LEMMA, partial(unloaded, IRREVERSIBLE, [1] * 3))
)
claim("5.21", "The return time of the reversed chain is 1/q_i", scope=GENERAL)(
    printed(r"1 + \sum_{j \neq i} \tilde{p}_{ij} \tilde{v}_{ji} = \tilde{v}_{ii} = \frac{1}{q_i}", general)
)
claim("5.22", "Lemma 5.1: interdeparture times from entrance times", scope=GENERAL)(printed(LEMMA, general))
paper.not_checked("5.23", "ET_ki from the visits on the way", "those are known only through 5.24, and 5.22 is the two")
claim("5.24", "The mean number of visits to l on the way from i to k", scope=GENERAL)(
    printed(rf"ET_{{ki}} = x_i + \sum_{{l \neq k}} x_l {VISITS}", counting)
)
claim("Remark 5.1", "The blocks C of (I - A)^-1 - I are those visits: C = A + A C", scope=GENERAL)(
    printed(
        rf"x_k \sum_{{l \neq k}} x_l {VISITS} = x_k \sum_{{l \neq k}} x_l (\tilde{{p}}_{{il}}"
        rf" + \sum_{{j \neq k}} \tilde{{p}}_{{ij}} {VISITS.replace('{i', '{j')})",
        lambda: counting()[:2],
    )
)
claim("5.25", "The recursion for the entrance times", scope=GENERAL)(
    printed(r"\tilde{v}_{ik} = 1 + \sum_{j \neq k} \tilde{p}_{ij} \tilde{v}_{jk}", general)
)
RETURN = r"(f_i + \sum_{j \neq i} \tilde{p}_{ij} ET_{ij})"  # one step of the reversed chain, and then the way back
claim("5.26", "q_i ET_ii is the mean of f", scope=GENERAL)(
    printed(rf"q_i {RETURN} = q_i ET_{{ii}} = \sum_{{l=1}}^N q_l f_l", general)
)
claim("5.27", "The mean time between two polls", scope=MEASURED)(
    printed(r"C = \sigma + \sum_l q_l EV_l = \frac{\sigma}{1-\rho}", every, measured, C="mean_step_time")
)
claim("5.28", "The mean return time", scope=MEASURED)(
    printed(r"\frac{EV_i}{\rho_i} = ET_{ii} = \frac{1}{q_i} \frac{\sigma}{1-\rho}", every, measured)
)
claim("5.29", "The mean visit time", scope=MEASURED)(
    printed(r"EV_i = \frac{1}{q_i} \frac{\rho_i \sigma}{1-\rho}", every, measured)
)
LEFT = r"\frac{\sigma}{1-\rho} \sum_{k \in G, L} \frac{\rho_k^2}{q_k}"
claim("5.30", "5.13 with 5.28", scope=f"in 5.4 and 5.5; {MEASURED}")(
    in_the_law(
        rf"{LEFT} + \frac{{\sigma}}{{1-\rho}} \sum_{{k \in L}} \frac{{\rho_k}}{{q_k}} \lambda_k EW_k"
        f" + {ELSEWHERE} + {AGE}",
        every,
        measured,
    )
)
WEIGHTED = (
    r"\sum_{k \in E, G} \rho_k EW_k + \sum_{k \in L} \rho_k [1 - \frac{\lambda_k}{q_k} \frac{\sigma}{1-\rho}] EW_k"
)
THEOREM = (
    rf"{WEIGHTED} = \rho {WORK} + {LEFT}"
    r" + \frac{\rho}{2\sigma} \sum_{i=1}^N q_i \sum_{j=1}^N p_{ij} s_{ij}^{(2)}"
    r" + \frac{1}{\sigma} \sum_{i=1}^N q_i \sum_{j=1}^N p_{ij} s_{ij} \sum_{k \neq i} \rho_k ET_{ki}"
)
claim("5.31", "Theorem 5.1: the pseudoconservation law", scope=GENERAL)(printed(THEOREM, every, general))
claim("5.31 by the waits", "The same, for waits that do not rest on Theorem 4.1", scope=BRANCHING)(
    printed(THEOREM, measured)
)


def with_exponential_times(rates: Sequence[Any]) -> list[Case]:
    s = Matrix([[1, 2, 5], [3, 0, 3], [4, 2, 1]]) / 10
    let = markov(IRREVERSIBLE, s, 2 * s.multiply_elementwise(s))[1] | lettered("beta", (1, 2, "1/2"))
    queues = [
        Queue(rate, Exponential(mean=let[f"beta_{n}"]), own)
        for n, rate, own in zip((1, 2, 3), rates, (L, G, L), strict=True)
    ]
    routing = Markov(IRREVERSIBLE, [[Exponential(mean=mean) for mean in means] for means in s.tolist()])
    return [(PollingSystem(queues, routing), let | lettered("lambda", rates) | {"beta2_i": "2*beta_i^2"})]


claim(
    "5.31 by the series",
    "The same, with unequal 1-limited queues",
    scope="to order 3 in the load, from series that use no work decomposition; exponential times",
)(to_order(3, THEOREM, partial(with_exponential_times, symbols("u v w"))))


@claim("5.31 by the chain", "The same, for a brute-force Markov chain", scope="exponential times", expect="supported")
def law_by_chain() -> Verdict:
    ((model, _),) = with_exponential_times(("1/20", "1/20", "1/12"))
    waits, law = sp.mean_waiting_time(model, method="chain", tolerance=1e-6), sp.conservation_law(model).value
    return verify(
        law.weights.dot(list(waits.value)), law.right_side, model=model, error=law.weights.dot(list(waits.error))
    )


# Cyclic and random polling

CYCLE = {"D": r"\sum_{i=1}^N s_i", "D^{(2)}": r"D^2 + \sum_{i=1}^N (s_i^{(2)} - s_i^2)"}
TEDIJANTO = (
    rf"\sum_{{k=1}}^N \rho_k [1 - \lambda_k p_k \frac{{D}}{{1-\rho}}] EW_k = \rho {WORK}"
    r" + \frac{D}{1-\rho} \sum_{k=1}^N \rho_k^2 p_k"
    + (ROUND := r" + \rho \frac{D^{(2)}}{2D} + \frac{D}{2(1-\rho)} [\rho^2 - \sum_{i=1}^N \rho_i^2]")
)


def cyclic(disciplines: Any = SETS) -> list[Case]:
    return [(any_number(disciplines, Cyclic("moments(s_i, s2_i)")), CYCLE)]


def onward(N: int, leave: Sequence[Any]) -> list[Matrix]:
    """Return p, s and s2 for a server that moves on with the chances `leave`, and else polls again at once."""
    step = Matrix(N, N, lambda i, j: int(j == (i + 1) % N))
    return [Matrix.diag(*leave) * (step - eye(N)) + eye(N), *(Matrix.diag(*row(x, N)) * step for x in ("s", "s2"))]


def cyclic_matrices() -> Iterator[Case]:
    for disciplines in ((E, L), (G, L, E), (L, E, G, L)):
        model, let = markovian(disciplines, *onward(len(disciplines), [1] * len(disciplines)))
        yield model, {**let, **CYCLE}


claim("Remark 5.2", "A cyclic matrix gives the law of Boxma and Groenendijk")(
    printed(
        r"\sum_{k \in E, G} \rho_k EW_k + \sum_{k \in L} \rho_k [1 - \frac{\lambda_k D}{1-\rho}] EW_k"
        rf" = \rho {WORK} + \frac{{D}}{{1-\rho}} \sum_{{k \in G, L}} \rho_k^2 {ROUND}",
        cyclic,
        cyclic_matrices,
    )
)


def random_polling() -> Iterator[Case]:
    """Remark 5.4: p_ij = p_j and s_ij = s_i. Where N is a number, as a general matrix would be solved."""
    let = {"sigma": r"\sum_i p_i s_i", "q_i": "p_i"}
    yield any_number(SETS, Random("p_i", "moments(s_i, s2_i)")), let
    yield markovian((E, G, L), Matrix([row("p", 3)] * 3), *(Matrix([row(x, 3)] * 3).T for x in ("s", "s2")))[0], let


claim("5.32", "Interdeparture times under random polling")(
    printed(
        r"ET_{ki} = \frac{\sigma}{1-\rho} [\frac{\rho_i}{q_i} - \frac{\rho_k}{q_k} + \frac{1}{q_k}]", random_polling
    )
)
claim("5.33", "ET_ki - EV_i + EV_k is the return time to k")(
    printed(r"ET_{ki} - EV_i + EV_k = \frac{1}{q_k} \frac{\sigma}{1-\rho} = ET_{kk}", random_polling)
)
claim("5.34", "The law under random polling")(
    printed(
        rf"{WEIGHTED} = \rho {WORK} + {LEFT}"
        r" - \frac{\sigma}{1-\rho} \sum_{k=1}^N \frac{\rho_k^2}{p_k}"
        r" + \frac{\sigma}{1-\rho} \sum_{k=1}^N \frac{\rho_k}{p_k}"
        r" - \sum_{i=1}^N \rho_i s_i + \frac{\rho}{2\sigma} \sum_{i=1}^N p_i s_i^{(2)}",
        random_polling,
    )
)


@claim(
    "Remark 5.5",
    "The law fixes single waits only in a symmetric system: at equal loads, the queue with more customers waits longer",
    scope="two 1-limited queues, exponential times",
    expect="supported",
)
def unequal_waits() -> Verdict:
    queues = [Queue(Rational(1, 8 * mean), Exponential(mean=mean), L) for mean in (1, 2)]
    return verify(PollingSystem(queues, Random(switchover=Exponential(mean=1))), "EW_{1} > EW_{2}")


# Remark 5.6: equal queues, random against cyclic (Kleinrock and Levy)

n, lam, beta, r = symbols("N lambda beta r")
load = n * lam * beta


def random_less_cyclic(quantity: Callable[[Any], Any], discipline: str, printed: Expr) -> Verdicts:
    """Check the difference with N a symbol; then for N = 2 to 5, where the queues are written out."""
    for count in (n, 2, 3, 4, 5):
        queues = [Queue(lam, Moments(beta, "beta2"), discipline, count=count)]
        models = [PollingSystem(queues, routing(switchover=Moments(r, "r2"))) for routing in (Random, Cyclic)]
        random, in_turn = (quantity(model).value for model in models)
        yield verify(random - in_turn, printed.subs(n, count), model=models)


@claim(
    "5.35", "The workloads differ as the work while switching does", scope="gated service, constant switchover times"
)
def switching_gap() -> Verdicts:
    for N in (2, 3):
        queues = [Queue(lam, Moments(beta, "beta2"), G, count=N)]
        models = [PollingSystem(queues, routing(switchover=r)) for routing in (Random, Cyclic)]
        random, in_turn = (sp.mean_workload(model).value for model in models)
        left = [sum(at_departures(model, [beta] * N)) for model in models]  # the arrivals since are the same in both
        yield verify(random - in_turn, left[0] - left[1], model=models)


WORKLOAD_GAP = (n - 1) / 2 * r * load / (1 - load)


@claim("5.36", "The extra workload of random polling: exhaustive or gated service")
def workload_gap() -> Verdicts:
    for discipline in (E, G):
        yield from random_less_cyclic(sp.mean_workload, discipline, WORKLOAD_GAP)


@claim(
    "5.36",
    "The extra workload of random polling: 1-limited service",
    expect="refuted",
    correction="For 1-limited service, 5.36 is the difference of the right sides of the two laws. "
    "The workloads are rho (N - 1) r / (2 (1 - rho - N lambda r)) apart.",
)
def workload_gap_limited() -> Verdicts:
    return random_less_cyclic(sp.mean_workload, L, WORKLOAD_GAP)


@claim("5.36 corrected", "For 1-limited service: the gap in the right sides, and in the workloads")
def workload_gap_corrected() -> Verdicts:
    yield from random_less_cyclic(lambda model: sp.conservation_law(model).right_side, L, WORKLOAD_GAP)
    yield from random_less_cyclic(sp.mean_workload, L, load * (n - 1) * r / (2 * (1 - load - n * lam * r)))


@claim("5.37", "The extra wait of random polling: exhaustive or gated service")
def wait_gap() -> Verdicts:
    for discipline in (E, G):
        yield from random_less_cyclic(sp.mean_waiting_time, discipline, (n - 1) / 2 * r / (1 - load))


@claim("5.38", "The extra wait of random polling: 1-limited service")
def wait_gap_limited() -> Verdicts:
    return random_less_cyclic(sp.mean_waiting_time, L, (n - 1) / 2 * r / (1 - load - n * lam * r))


# Remark 5.7: the star, against random polling with the same visit frequencies


def star_and_random(queues: list[Queue], time: Any = r) -> list[PollingSystem]:
    N = len(queues)
    order = [stop for outer in range(1, N) for stop in (0, outer)]
    shares = [Rational(1, 2), *[Rational(1, 2 * (N - 1))] * (N - 1)]
    return [PollingSystem(queues, Table(order, time)), PollingSystem(queues, Random(shares, time))]


def star_gap(N: int, centre: Expr, outer: Expr) -> Expr:
    """5.40, from the load of the centre and that of each outer queue."""
    rho = centre + (N - 1) * outer
    return r * rho / 2 + r * (rho - centre) / (1 - rho) * (N - 2 + 2 * centre)


def equal_outer_queues(N: int, discipline: str, centre_rate: Any) -> list[PollingSystem]:
    centre = Queue(centre_rate, Moments("beta_1", "beta2_1"), E)
    return star_and_random([centre, *[Queue(lam, Moments(beta, "beta2"), discipline)] * (N - 1)])


@claim("5.39", "Random polling holds more work than the star", scope="gated outer queues, any loads")
def star_is_better() -> Verdicts:
    for N in range(2, 6):
        x, beta_ = symbols(f"x_1:{N + 1}", positive=True), row("beta", N)
        rates = [x[i] / (1 + sum(x)) / beta_[i] for i in range(N)]  # every stable set of rates has this form
        models = star_and_random(
            [Queue(rates[i], Moments(beta_[i], f"beta2_{i + 1}"), G if i else E) for i in range(N)]
        )
        star, random = map(sp.mean_workload, models)
        yield verify(random, star, relation=">=")


@claim(
    "5.39 by the chain",
    "The same with 1-limited outer queues, as stated",
    scope="exponential switchover times",
    expect="supported",
)
def star_is_better_limited() -> Verdicts:
    for rates in ([0.125, 0.05, 0.05], [0.02, 0.1, 0.02], [0.4, 0.01, 0.05]):
        queues = [Queue(rate, Exponential(mean=1), L if i else E) for i, rate in enumerate(rates)]
        models = star_and_random(queues, Exponential(mean="1/2"))
        star, random = (sp.mean_workload(model, method="chain", tolerance=1e-4) for model in models)
        yield verify(random, star, relation=">=")


@claim(
    "5.40",
    "The extra workload of random polling, with 1-limited outer queues",
    scope="no arrivals at the centre, so that the law fixes the wait",
    expect="refuted",
    correction="With 1-limited outer queues, 5.40 is the difference of the right sides of the two laws. "
    "With gated outer queues it is the difference in workload.",
)
def star_workload() -> Verdict:
    models = equal_outer_queues(3, L, 0)
    star, random = (law.right_side / sum(law.weights) for law in (sp.conservation_law(m).value for m in models))
    return verify(2 * lam * beta * (random - star), star_gap(3, 0, lam * beta), model=models)  # by 5.3


@claim("5.40 corrected", "The gap in the right sides; with gated outer queues, in the workloads")
def star_workload_corrected() -> Verdicts:
    lam_1, beta_1 = symbols("lambda_1 beta_1")
    for N in range(2, 6):
        for discipline, quantity in ((L, lambda model: sp.conservation_law(model).right_side), (G, sp.mean_workload)):
            models = equal_outer_queues(N, discipline, lam_1)
            star, random = (quantity(model).value for model in models)
            yield verify(random - star, star_gap(N, lam_1 * beta_1, lam * beta), model=models)


# The Bernoulli schedule, as 1-limited Markovian polling


def bernoulli() -> Iterator[Case]:
    """c_ab, d_ab and e_ab are the cyclic sums of 1/p_k, s_k and EV_k/p_k from k = a to b."""
    for N in (2, 3, 4):
        model, let = markovian([L] * N, *onward(N, row("p", N)))
        around = {
            (a, b): [(a + n - 1) % N + 1 for n in range((b - a) % N + 1)]
            for a in range(1, N + 1)
            for b in range(1, N + 1)
        }
        terms = {"c": "1/p_{}", "d": "s_{}", "e": "visit_time[{0}]/p_{0}"}
        sums = {
            f"{x}_{a}{b}": " + ".join(map(term.format, ks))
            for x, term in terms.items()
            for (a, b), ks in around.items()
        }
        yield model, {**let, **CYCLE, **sums}


for label, statement, display in (
    ("5.41", "The time spent at a queue before moving on", r"\frac{EV_m}{p_m} = \rho_m \frac{D}{1-\rho}"),
    ("5.42", "f(i) under a Bernoulli schedule", r"f_i = p_i [s_{i-1} + \rho_i \frac{D}{1-\rho}]"),
    ("5.43", "The visit frequencies", r"q_i = \frac{1}{p_i} / (\sum_{m=1}^N \frac{1}{p_m})"),
    ("5.44", "The mean switchover time", r"\sigma = D / (\sum_{m=1}^N \frac{1}{p_m})"),
):
    claim(label, statement)(printed(display, bernoulli))
claim(
    "5.45",
    "The entrance times of the reversed chain",
    expect="refuted",
    correction="For i != j the cyclic sum of 1/p_k runs over k = j+1..i, and v_ii = 1/q_i. "
    "Off the diagonal, the printed sum is the forward chain's time from j to i.",
)(printed(r"\tilde{v}_{ij} = c_{j,i-1}", bernoulli))


def off_the_diagonal(left: str, right: str) -> Verdicts:
    """A sum of squares is 0 only if each is."""
    return printed(rf"\sum_{{j \neq i}} ({left} - ({right}))^2 = 0", bernoulli)()


@claim("5.45 corrected", "The sum runs over k = j+1..i, and v_ii = 1/q_i")
def bernoulli_entrance() -> Verdicts:
    yield from off_the_diagonal(r"\tilde{v}_{ij}", "c_{j+1,i}")
    yield from printed(r"\tilde{v}_{ii} = \frac{1}{q_i}", bernoulli)()
    for model, let in bernoulli():
        yield verify(model, "sum((entrance_time[j][i] - c_(j, i-1))^2, j != i) = 0", let=let)


claim(
    "5.46",
    "The interdeparture times",
    expect="refuted",
    correction="It holds for k != i only. ET_ii = p_i D / (1 - rho).",
)(printed("ET_{ki} = e_{k+1,i} + d_{k,i-1}", bernoulli))


@claim("5.46 corrected", "As printed for k != i, and ET_ii = p_i D / (1 - rho)")
def bernoulli_interdeparture() -> Verdicts:
    yield from off_the_diagonal("ET_{ji}", "e_{j+1,i} + d_{j,i-1}")
    yield from printed(r"ET_{ii} = \frac{p_i D}{1-\rho}", bernoulli)()


claim(
    "5.47", "Tedijanto's law for the Bernoulli schedule", scope="where N is a number, as 1-limited Markovian polling"
)(printed(TEDIJANTO, partial(cyclic, "bernoulli(leave=p_i)"), bernoulli))
claim("5.47, p = 0", "It reduces to the cyclic law for exhaustive service")(
    printed(TEDIJANTO, partial(cyclic, E), p_k=0)
)
claim("5.47, p = 1", "It reduces to the cyclic law for 1-limited service")(
    printed(TEDIJANTO, partial(cyclic, L), p_k=1)
)
