"""Boxma, "Workloads and waiting times in single-server systems with multiple customer classes" (1989).

The paper rests on the work decomposition, and so does the toolkit's law, which gives the proofs for every N. A second
route does not: in the `measured` models, the letters come from the generating functions of the queue lengths. Where
there are none, the waits come from their series in the load. Displays are as they read in the scanned text used.
"""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import combinations
from typing import Any

from symbolic_polling.derivations.common import (
    Case,
    Cases,
    Verdicts,
    any_number,
    at_departures,
    definitions,
    lettered,
    printed,
    row,
    to_order,
)
from sympy import Matrix, Rational, Symbol, eye, symbols

import symbolic_polling as sp
from symbolic_polling import Batch, Cyclic, Markov, Moments, Paper, PollingSystem, Queue, verify

paper = Paper(
    "boxma",
    "O.J. Boxma, Workloads and waiting times in single-server systems with multiple customer classes, "
    "CWI report BS-R8906, 1989",
)
claim = paper.claim

p, rate = symbols("p lambda")
E, G, RESERVED, L, SEMI = "exhaustive", "gated", "reserved-gated", "1-limited", "semi-exhaustive"
BINOMIAL_G, BINOMIAL_E, BERNOULLI = "binomial-gated(serve=p)", "binomial-exhaustive(skip=p)", "bernoulli(leave=p)"
BRANCHING = (E, G, RESERVED, BINOMIAL_G, BINOMIAL_E)
MEASURED = "where N is a number: branching disciplines, correlated batches"

LETTERS = {
    "s": r"\sum_n s_n",
    "s^{(2)}": r"s^2 + \sum_n (s_n^{(2)} - s_n^2)",
    "b^{(2)}": r"\sum_{m=1}^N \sum_{n=1}^N \beta_m \beta_n K_{m,n} + \sum_{n=1}^N \beta_n^{(2)} EK_n",  # 3.9
    "EK_n": r"\lambda_n/\lambda",
    "ES_n": r"EW_n + \beta_n",
    "p_j": "p",
}
SINGLE = LETTERS | {"lambda": r"\sum_n \lambda_n", "K_mn": 0}
LEFT_BEHIND = {
    E: "0",
    G: r"\rho_j^2 \frac{s}{1-\rho}",
    RESERVED: r"\rho_j^2 \frac{s}{1-\rho} + \rho_j s_{j-1}",
    BINOMIAL_G: r"\rho_j (\rho_j + \frac{1-p_j}{p_j}) \frac{s}{1-\rho}",
    BINOMIAL_E: r"\frac{p_j}{1-p_j} \rho_j (1-\rho_j) \frac{s}{1-\rho}",
    L: (
        LIMITED := r"\rho_j \frac{\lambda_j s}{1-\rho} EW_j + \rho_j^2 \frac{s}{1-\rho}"
        r" + \frac{\lambda s}{2(1-\rho)} \beta_j K_{j,j}"
    ),
    BERNOULLI: rf"p_j [{LIMITED}]",
    SEMI: r"\rho_j \frac{\lambda_j s (1-\rho_j)}{1-\rho} EW_j - \frac{\lambda_j^2 s}{2(1-\rho)} \rho_j \beta_j^{(2)}"
    r" - \frac{\lambda s}{2(1-\rho)} \beta_j \rho_j K_{j,j}",
}


# The models


def times(stem: str, count: int, moments: int = 2) -> list[Moments]:
    return list(map(Moments, *(row(f"{stem}{order if order > 1 else ''}", count) for order in range(1, moments + 1))))


def system(disciplines: Sequence[str], routing: Any = None, single: bool = False, **more: list[Any]) -> Case:
    """The arrivals of Definition 2.2, and by default the routing of section 3.3. `more` has other keys, by queue."""
    N = len(disciplines)
    keys = {"service": times("beta", N), "discipline": disciplines, **more}
    keys |= {"arrival_rate": row("lambda", N)} if single else {}
    queues = [Queue(**{key: values[n] for key, values in keys.items()}) for n in range(N)]
    K = Matrix(N, N, lambda m, n: Symbol(f"K_{min(m, n) + 1}{max(m, n) + 1}"))
    batches = [] if single else [Batch(rate, means=row("k", N), factorial_moments=K)]
    mirrored = {f"K_{n + 1}{m + 1}": K[m, n] for m, n in combinations(range(N), 2)}
    let = SINGLE if single else LETTERS | mirrored | {"lambda_n": r"\lambda k_n"}
    return PollingSystem(queues, routing or Cyclic(times("s", N)), batches=batches), let


def with_waits(case: Case) -> Case:
    """V is the sum over n of EV_n, by 3.2."""
    work = r"\sum_n \rho_n EW_n + \sum_n \lambda_n \beta_n^{(2)}/2"
    return case[0], {**case[1], **lettered("EW", sp.mean_waiting_time(case[0]).value), "V": work}


def with_departures(case: Case, stops: Sequence[int], shares: Sequence[Any], work: Sequence[Any] = ()) -> Case:
    """Add the work at departures, and EY: that, and what has arrived since. The indices here are those of stops."""
    (model, let), work = case, work or row("beta", len(case[0].queues))
    left, s, s2 = at_departures(model, work), row("s", len(stops)), row("s2", len(stops))
    own = Matrix([left[m, queue] / shares[m] for m, queue in enumerate(stops)])
    total, load = Matrix([sum(left[m, :]) / share for m, share in enumerate(shares)]), sp.derive(model, "rho").value
    EY = total + load * Matrix([second / (2 * first) for first, second in zip(s, s2, strict=True)])
    spent = Matrix(s).multiply_elementwise(Matrix(shares))
    letters = lettered("EM1", own) | lettered("EM2", total - own) | lettered("EY", EY)
    return model, {**let, **letters, "EY": spent.dot(EY) / sum(spent)}


@cache
def uninterrupted(*disciplines: str, single: bool = False) -> Case:
    return with_waits(system(disciplines, Cyclic(0), single))


def measure(case: Case, stops: Sequence[int] = (), shares: Sequence[Any] = ()) -> Case:
    """EV is the work in the corresponding system with no switchover times."""
    N = len(case[0].queues)
    stops = stops or range(N)
    model, let = with_departures(with_waits(case), stops, shares or [Rational(1, len(stops))] * len(stops))
    alone = uninterrupted(*[E] * N, single=not model.batches)[1]
    waits = " + ".join(f"rho_{n}*W0_{n} + lambda_{n}*beta2_{n}/2" for n in range(1, N + 1))
    return model, {**let, **{f"W0_{n}": alone[f"EW_{n}"] for n in range(1, N + 1)}, "EV": waits}


@cache
def measured() -> list[Case]:
    mixtures = [*((discipline,) for discipline in BRANCHING), (E, G), (RESERVED, BINOMIAL_E), (BINOMIAL_G, RESERVED)]
    return [*(measure(system(mixture)) for mixture in mixtures), measure(system((E, G, RESERVED), single=True))]


@cache
def tabled() -> list[Case]:
    return [measure(system((E, G), sp.Table([0, 1, 0], times("s", 3))), [0, 1, 0])]


@cache
def markovian(*disciplines: str) -> list[Case]:
    a, b = symbols("p_12 p_21")
    return [
        measure(system(disciplines, Markov([[1 - a, a], [b, 1 - b]], times("s", 2))), shares=[b / (a + b), a / (a + b)])
    ]


def every(*disciplines: str) -> Iterator[Case]:
    """Any number of queues, with single arrivals. The toolkit's law gives the work."""
    for discipline in disciplines or (E, G):
        model = any_number(discipline.replace("=p", "=p_i"), Cyclic("moments(s_i, s2_i)"))
        let = {key: value for key, value in SINGLE.items() if key != "p_j"}
        yield model, let | {"EM_j^{(1)}": LEFT_BEHIND[discipline]}


def limited(discipline: str, sizes: Sequence[int] = (2, 1)) -> list[Case]:
    """Two queues. A share `a` of the batches has these sizes, and the others bring queue 2 one customer."""
    queues = [Queue(None, time, discipline) for time in times("beta", 2, 4)]
    batches = [Batch("lambda*a", sizes), Batch("lambda*(1 - a)", [0, 1])]
    K = {f"K_{m + 1}{n + 1}": f"a*{sizes[m] * (sizes[n] - (m == n))}" for m in (0, 1) for n in (0, 1)}
    rates = {"lambda_1": f"lambda*a*{sizes[0]}", "lambda_2": f"lambda*(1 - a + a*{sizes[1]})"}
    model = PollingSystem(queues, Cyclic(times("s", 2, 4)), batches=batches)
    return [(model, LETTERS | K | rates | {"EM_j^{(1)}": LEFT_BEHIND[discipline]})]


# Sections 1 and 2

paper.not_checked("1.1", "The form of a conservation law", "its constant is not given; 3.5 is the law")
paper.not_checked("2.1", "All work-conserving disciplines hold the same work", "a sample-path argument")


def conserving() -> list[Case]:
    return [uninterrupted(*mixture) for mixture in ((G,), (E, G), (BINOMIAL_G, BINOMIAL_E))]


def against_first_come() -> Iterator[Case]:
    """EV is the work when all classes wait in one queue."""
    for model, let in schedules():
        total, load, second = (
            sp.derive(model, f"sum({x}, n)").value for x in ("lambda_n", "rho_n", "lambda_n*beta2_n")
        )
        lumped = PollingSystem([Queue(total, Moments(load / total, second / total))])
        yield model, {**let, "EV": load * sp.mean_waiting_time(lumped)[0].value + second / 2}


@cache
def schedules() -> list[Case]:
    priorities = [with_waits(system([E] * N, Cyclic(0), True, station=["A"] * N)) for N in (2, 3)]
    return [*priorities, *(uninterrupted(*mixture, single=True) for mixture in ((E, G), (G, G), (E, G, E)))]


SCHEDULES = "priorities, and cyclic exhaustive and gated service"
for label in ("2.2", "2.3"):
    claim(label, "The mean work is that under first come first served", scope=SCHEDULES)(
        printed("V = EV", against_first_come)
    )
definitions(paper, {"2.4": "The factorial moments of a batch"})
for label in ("Theorem 2.1", "2.5"):
    claim(label, "The work decomposition, in the mean", scope="branching disciplines, three routings")(
        printed("V = EV + EY", measured, tabled, partial(markovian, E, G))
    )
paper.not_checked("Theorem 2.1, proof", "That V and Y are independent, path by path", "a sample-path argument")


@claim("Remark 2.1", "The work decomposition, as a transform", scope="any discipline")
def decomposition_transform() -> Verdicts:
    for model, _ in (system([L], single=True), system([L, G, SEMI], single=True)):
        queues = range(1, len(model.queues) + 1)
        let = {
            "delta": "sum(lambda_n*(1 - B_n(w)), n)",
            "Y_n": f"pgf_at_departure([{', '.join(f'B_{n}(w)' for n in queues)}])[n]*(1 - S_n(delta))/delta",
            "eta": "sum(Y_n, n)/sum(s_n, n)",
        }
        yield verify(model, f"workload_lst([{', '.join('w' for _ in queues)}]) = (1 - rho)*w/(w - delta)*eta", let=let)


@claim(
    "Remark 2.1 by the chain", "The same, where Y is known: nothing, or what arrives in a vacation", expect="supported"
)
def decomposition_by_chain() -> Verdicts:
    for means, vacation in (((1, 2), 0), ((1,), 3)):
        queues = [Queue("1/4", sp.Exponential(mean=mean), L if means[1:] else E) for mean in means]
        model = PollingSystem(queues, Cyclic(sp.Exponential(mean=vacation)))
        w, rho = Rational(7, 10), Rational(sum(means), 4)
        delta = sum(1 - 1 / (1 + w * mean) for mean in means) / 4
        derived = sp.workload_lst(model, [w] * len(means), method="chain")
        yield verify(derived, (1 - rho) * w / (w - delta) / (1 + vacation * delta))


# Section 3.1: no interruptions


def exponential(cases: Cases) -> Iterator[Case]:
    for model, let in cases():
        put = {Symbol(f"beta2_{n + 1}"): 2 * beta**2 for n, beta in enumerate(row("beta", len(model.queues)))}
        yield model.subs(put), {key: getattr(x, "xreplace", lambda _, x=x: x)(put) for key, x in let.items()}


def with_workload(cases: Cases) -> Iterator[Case]:
    return ((model, {**let, "EV": sp.mean_workload(model).value}) for model, let in cases())


SUMMED = "summed over n; the work is from the law, and the numbers from the generating functions"
claim("3.1", "The work of a class, with exponential service times", scope=SUMMED)(
    printed(r"EV = \sum_n \beta_n \lambda_n ES_n", partial(exponential, partial(with_workload, conserving)))
)
claim("3.2", "The work of a class, with no pre-emption", scope=SUMMED)(
    printed(
        r"EV = \sum_n [\beta_n \lambda_n EW_n + \rho_n \frac{\beta_n^{(2)}}{2\beta_n}]",
        partial(with_workload, conserving),
    )
)
POLLACZEK = r"\frac{\sum_{n=1}^N \lambda_n \beta_n^{(2)}}{2(1-\rho)}"
REST = r"\sum_{n=1}^N \rho_n (\beta_n - \frac{\beta_n^{(2)}}{2\beta_n})"
IN_SERVICE = r"\frac{1}{2} \sum_{n=1}^N \lambda_n \beta_n^{(2)}"
SOJOURNS, WAITS = r"\sum_{n=1}^N \rho_n ES_n", r"\sum_{n=1}^N \rho_n EW_n"

claim("3.3", "Kleinrock's law for exponential service times", scope=SCHEDULES)(
    printed(rf"{SOJOURNS} = \sum_{{n=1}}^N \frac{{\rho_n \beta_n}}{{1-\rho}}", partial(exponential, schedules))
)
claim("3.4", "Kleinrock's law for sojourn times", scope=SCHEDULES)(
    printed(f"{SOJOURNS} = {POLLACZEK} + {REST}", schedules)
)
claim("3.5", "Kleinrock's law for waits", scope=SCHEDULES)(printed(f"{WAITS} = {POLLACZEK} - {IN_SERVICE}", schedules))


@claim("3.6", "The bound on a subset of classes, which priority to that subset attains", scope=SCHEDULES)
def subset_bound() -> Verdicts:
    bound = r"\frac{1}{2} \sum_{k=1}^N \lambda_k \beta_k^{(2)} \frac{x}{1 - x} + \sum_{n \in g} \lambda_n \beta_n^2"
    for model, let in schedules()[:4]:
        queues = range(1, len(model.queues) + 1)
        for g in (list(g) for size in queues[:-1] for g in combinations(queues, size)):
            relation = "=" if model.queues[0].station and g[-1] == len(g) else r"\geq"
            display = rf"\sum_{{n \in g}} \rho_n ES_n {relation} {bound}"
            yield verify(model, display, let={**let, "g": g, "x": r"\sum_{n \in g} \rho_n"})


@claim("3.6 by the chain", "Polling gives priority to an exhaustive queue over a 1-limited one", expect="supported")
def priority_by_chain() -> Verdicts:
    rows = [(0.25, sp.Exponential(mean=1)), (0.125, sp.Exponential(mean=2))]
    polled = PollingSystem([Queue(*rows[0], E), Queue(*rows[1], L)])
    ranked = PollingSystem([Queue(*own, station="A") for own in rows])
    yield verify(sp.mean_waiting_time(polled, method="chain"), sp.mean_waiting_time(ranked))


@cache
def networks() -> list[Case]:
    """a_n is the mean of a customer's further services, and t_n the total arrival rate, barred in the paper."""
    found, (a, b) = [], symbols("r_1 r_2")
    for disciplines, onward in ((G,), Matrix([[a]])), ((G, E), Matrix([[0, a], [b, 0]])):
        N, case = len(disciplines), system(disciplines, next=onward.tolist())
        visits, beta, k = (eye(N) - onward).inv(), Matrix(row("beta", N)), Matrix(row("k", N))
        work = visits * beta
        route2 = visits * (Matrix(row("beta2", N)) + 2 * beta.multiply_elementwise(work - beta))
        model, let = with_departures(with_waits(case), range(N), [Rational(1, N)] * N, list(work))
        b2 = r"\sum_m \sum_n (\beta_m + a_m)(\beta_n + a_n) K_{m,n} + \sum_n c_n k_n"  # of a batch's whole route
        letters = lettered("a", work - beta) | lettered("c", route2) | lettered("t", rate * visits.T * k)
        found.append((model, {**let, **letters, "b^{(2)}": b2}))
    return found


claim("3.7", "The work of a class in a network", scope=SUMMED)(
    printed(
        r"EV = \sum_n (t_n EW_n [\beta_n + a_n] + \rho_n [\frac{\beta_n^{(2)}}{2\beta_n} + a_n])",
        partial(with_workload, networks),
    )
)


# Section 3.2: interruptions

BATCH_WORK = r"\frac{\lambda b^{(2)}}{2(1-\rho)}"
for label, statement, display, cases in (
    ("3.8", "The decomposition of the mean work", "V = EV + EY", measured),
    (
        "3.9",
        "The second moment of a batch's service time",
        r"\lim_{\lambda \to 0} \frac{2V}{\lambda} = b^{(2)}",
        conserving,
    ),
    ("3.10", "The mean work with no interruptions", f"V = {BATCH_WORK}", conserving),
    ("3.11", "The mean work with interruptions", f"V = {BATCH_WORK} + EY", measured),
    (
        "3.12",
        "The law with exponential service times",
        f"{SOJOURNS} = {BATCH_WORK} + EY",
        partial(exponential, measured),
    ),
    ("3.13", "The law for sojourn times", f"{SOJOURNS} = {BATCH_WORK} + {REST} + EY", measured),
    ("3.14", "The law for waits", f"{WAITS} = {BATCH_WORK} - {IN_SERVICE} + EY", measured),
    ("3.15", "The extra work is the mean over the switchovers", r"V - EV = \sum_{n=1}^N \frac{s_n}{s} EY_n", measured),
):
    claim(label, statement, scope="branching disciplines, correlated batches")(printed(display, cases))


# Section 3.3: cyclic service


def timed() -> Iterator[Case]:
    """The times are read off a clock in the generating functions."""
    for model, let in measured():
        yield model, {**let, "EC_n": "cycle_time_moment(1)[n]", "EVI_n": "visit_time_moment(1)[n]"}
    for model, let in every():
        yield model, {**let, "EC_n": "return_time[n]", "EVI_n": "visit_time[n]"}


def several() -> list[Case]:
    return [case for case in measured() if case[0].queues[1:]]


claim("3.16", "The mean cycle time", scope=MEASURED)(printed(r"EC_n = \frac{s}{1-\rho}", timed))
claim("3.17", "The mean visit times", scope=MEASURED)(printed(r"EVI_n = \rho_n EC_n = \rho_n \frac{s}{1-\rho}", timed))
claim("3.18", "The work at the other queues, at a departure", scope=MEASURED)(
    printed(
        r"EM_n^{(2)} = \sum_{d=1}^{N-1} \rho_{n-d} \sum_{k=1}^{d} (s_{n-k} + \frac{\rho_{n-k+1} s}{1-\rho})"
        r" + \sum_{j \neq n} EM_j^{(1)}",
        several,
    )
)
claim("3.19", "Its average over the switchovers", scope=MEASURED)(
    printed(
        r"\sum_{n=1}^N \frac{s_n}{s} EM_n^{(2)} = \frac{\rho}{s} \sum_{h<k} s_h s_k"
        r" + \frac{s}{1-\rho} \sum_{h<k} \rho_h \rho_k + \sum_{n=1}^N \frac{s_n}{s} \sum_{j \neq n} EM_j^{(1)}",
        several,
    )
)
SWITCHING = r"\rho \frac{s^{(2)}}{2s} + \frac{s}{2(1-\rho)} [\rho^2 - \sum_{n=1}^N \rho_n^2] + \sum_{j=1}^N EM_j^{(1)}"
PAIRS = r"\lambda \frac{\sum_{m=1}^N \sum_{n=1}^N \beta_m \beta_n K_{m,n}}{2(1-\rho)}"
LAW = rf"{WAITS} = \rho {POLLACZEK} + {PAIRS} + {SWITCHING}"


def by_the_law() -> Iterator[Case]:
    return ((model, {**let, "EY": f"EV - {POLLACZEK}"}) for model, let in every(*BRANCHING))


claim("3.20", "The mean work while switching", scope=MEASURED)(printed(f"EY = {SWITCHING}", by_the_law, measured))
claim("3.21", "The pseudoconservation law", scope=MEASURED)(printed(LAW, partial(every, *LEFT_BEHIND), measured))


@claim(
    "3.21 by the series",
    "The single waits in it are those of the series, which its sum cannot show",
    scope="to order 2 in the load",
)
def single_waits() -> Verdicts:
    queues = [Queue(f"lambda_{n}", sp.Exponential(mean=n), own) for n, own in ((1, RESERVED), (2, BINOMIAL_E))]
    model = PollingSystem(queues, Cyclic("exponential(mean=s)"))
    let = lettered("W", sp.mean_waiting_time(model).value)
    for last in range(3):
        series = " - ".join(f"waiting_time_series({last})[n][{power}]" for power in range(last + 1))
        yield verify(model, f"limit((W_n - {series})/rho^{last}, rho, 0) = 0", let=let)


def left_behind(discipline: str, *cases: Case) -> Verdicts:
    for model, let in cases:
        for j in (j for j, queue in enumerate(model.queues, 1) if str(queue.discipline) == discipline):
            yield verify(model, "EM_j^{(1)} = " + LEFT_BEHIND[discipline], let={**let, "j": j})


def both_routes(discipline: str) -> Verdicts:
    yield from printed(LAW, partial(every, discipline))()
    yield from (
        left_behind(discipline, *measured())
        if discipline in BRANCHING
        else printed(LAW, partial(limited, discipline))()
    )


IN_3_21 = "as a term of 3.21; batches where N is a number"
SERIES = "to order 2 in the load, from series that use no work decomposition"
for number, word in enumerate((*BRANCHING, L, BERNOULLI), 22):
    claim(f"3.{number}", f"The work left behind under {word} service", scope=IN_3_21)(partial(both_routes, word))
    if word not in BRANCHING:
        claim(f"3.{number} by the series", "The same", scope=SERIES)(to_order(2, LAW, partial(limited, word)))

claim(
    "3.29",
    "The work left behind under semi-exhaustive service",
    scope=f"as a term of 3.21, with batches; {SERIES}, and the values are the coefficients",
    expect="refuted",
    correction="The last term should be + lambda s beta_j (1 - 2 rho_j) K_jj / (2 (1 - rho)). "
    "Single arrivals are not affected.",
)(to_order(0, LAW, partial(limited, SEMI)))


def mended() -> Iterator[Case]:
    for model, let in limited(SEMI):
        yield model, {**let, "EM_j^{(1)}": LEFT_BEHIND[SEMI].replace(r"\beta_j \rho_j K", r"\beta_j (2\rho_j - 1) K")}


claim("3.29 corrected", "With (1 - 2 rho_j) for -rho_j in the last term", scope=IN_3_21)(
    printed(LAW, partial(every, SEMI), mended)
)
claim("3.29 by the series", "The same, as corrected", scope=SERIES)(to_order(2, LAW, mended))
claim("Remark 3.7", "For one queue, the law gives the wait with vacations", scope="branching disciplines")(
    printed(r"EW_1 = u + \frac{s^{(2)}}{2s} + \frac{EM_1^{(1)}}{\rho}", lambda: measured()[:5], u="W0_1")
)


@claim("Remark 3.8", "The work left behind is proportional to s, but for reserved gates", scope="branching disciplines")
def linear_in_s() -> Verdicts:
    for model, let in several():
        for j, queue in enumerate(model.queues, 1):
            left = f"EM1_{j}" + f" - rho_{j}*s_({j} - 1)" * (str(queue.discipline) == RESERVED)
            yield from (verify(model, f"diff(x, s_{n}) = x/s", let={**let, "x": left}) for n in (1, 2))


# Sections 3.4 to 3.6: tables, Markovian routing and networks

TOOLKITS = f"{WAITS} = {BATCH_WORK} - {IN_SERVICE} + EY = R"
claim("Section 3.4", "3.14 holds under a table, and is the toolkit's law", scope="the table 1, 2, 1")(
    printed(TOOLKITS, tabled, R="conservation_law.right_side")
)


@claim("Section 3.5", "Under Markovian routing, 3.22 to 3.26 hold with ET_jj for the cycle time", scope=MEASURED)
def markovian_law() -> Verdicts:
    for mixture in ((E, G), (RESERVED, BINOMIAL_G), (BINOMIAL_E, RESERVED)):
        ((model, let),) = markovian(*mixture)
        for j, discipline in enumerate(mixture, 1):
            display = LEFT_BEHIND[discipline].replace(r"\frac{s}{1-\rho}", "ET_{jj}").replace("s_{j-1}", "a")
            yield verify(
                model, f"EM_j^{{(1)}} = {display}", let={**let, "j": j, "a": "sum(reversed_chain[j][n]*s_n, n)"}
            )
        yield verify(model, TOOLKITS, let={**let, "R": "conservation_law.right_side"})


@claim("Section 3.5, Bernoulli", "1-limited Markovian polling gives the law of 3.28", scope="correlated batches")
def bernoulli_as_markov() -> Verdicts:
    for N in (2, 3):
        onward = Matrix(N, N, lambda i, j, N=N: int(j == (i + 1) % N))
        moves = [[time if onward[i, j] else 0 for j in range(N)] for i, time in enumerate(times("s", N))]
        model, let = system([L] * N, Markov((1 - p) * eye(N) + p * onward, moves))
        yield verify(model, LAW, let={**let, "EM_j^{(1)}": LEFT_BEHIND[BERNOULLI]})


NETWORK = rf"\sum_n (\rho_n + t_n a_n) EW_n = {BATCH_WORK} - {IN_SERVICE} - \sum_n \rho_n a_n + EY"
claim(
    "3.30",
    "The law for a network",
    expect="refuted",
    correction="It holds if lambda_n in the sum of lambda_n beta2_n is the total arrival rate, barred elsewhere.",
)(printed(NETWORK, networks))
claim("3.30 corrected", "With the total arrival rates; it is the toolkit's law", scope="correlated batches")(
    printed(NETWORK.replace(r"\lambda_n", "t_n") + " = R", networks, R="conservation_law.right_side")
)


# Section 4: approximations


def plain(first: str) -> list[Case]:
    return [system(mixture, single=True) for mixture in ((first,), (first, E), (first, G))]


claim("4.1", "The gated wait, from the residual cycle time")(
    printed(r"EW_1 = (1 + \rho_1) \frac{E[C_1^2]}{2 E[C_1]}", partial(plain, G))
)
claim("4.2", "The exhaustive wait, from the residual of a cycle that starts at a departure")(
    printed(  # that cycle is the intervisit time, and a busy period for each arrival in it
        r"EW_1 = (1 - \rho_1) \frac{c^{(2)}}{2c}",
        partial(plain, E),
        c="intervisit_time_moment(1)[1]/(1 - rho_1)",
        c2="(intervisit_time_moment(2)[1] + lambda_1*beta2_1*c)/(1 - rho_1)^2",
    )
)


def approximation(discipline: str, factor: str) -> Verdicts:
    """It has the printed form, obeys the law, and is exact for equal queues and in light traffic."""
    model, let = system((discipline, G), single=True)
    let = {**let, **lettered("EW", sp.mean_waiting_time(model, method="approximation").value)}
    yield verify(model, rf"\frac{{EW_1}}{{{factor}}} = \frac{{EW_2}}{{1 + \rho_2}}", let=let)
    yield verify(model, "sum(conservation_law.weights[n]*EW_n, n) = conservation_law.right_side", let=let)
    yield verify(model, "limit(EW_n, rho, 0) = waiting_time_series(0)[n][0]", let=let)
    equal = PollingSystem([Queue(rate, Moments("beta", "beta2"), discipline, count="N")], Cyclic(Moments("s", "s2")))
    yield verify(sp.mean_waiting_time(equal), sp.mean_waiting_time(equal, method="approximation").value)


APPROXIMATE = "It obeys the law, and is exact for equal queues and in light traffic"
claim("4.3", f"The approximation for exhaustive service. {APPROXIMATE}")(partial(approximation, E, r"1 - \rho_1"))
claim("4.4", f"The approximation for 1-limited service. {APPROXIMATE}")(
    partial(approximation, L, r"1/(1 - \lambda_1 \frac{\beta_1 + s}{1 - \rho + \rho_1})")
)
paper.not_checked("4.5", "The refined approximation", "the paper does not define its correction term")
