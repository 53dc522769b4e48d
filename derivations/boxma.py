"""Boxma, "Workloads and waiting times in single-server systems with multiple customer classes" (1989).

The paper rests on the work decomposition. The derived sides here do not: they come from the generating
functions of the queue lengths, or where there are none from a brute-force Markov chain. Indices count
from 0, and formulas are as they read in the scanned text used.
"""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property, partial
from itertools import combinations, permutations
from typing import Any

from sympy import Add, Expr, Function, Matrix, Poly, Rational, S, Symbol, eye, prod, symbols

import symbolic_polling as sp
from symbolic_polling import Batch, Cyclic, Exponential, Markov, Moments, Paper, PollingSystem, Queue, Verdict, verify

paper = Paper(
    "boxma",
    "O.J. Boxma, Workloads and waiting times in single-server systems with multiple customer classes, "
    "CWI report BS-R8906, 1989",
)
Verdicts = Iterator[Verdict]

p, rate = symbols("p lambda")
E, G, RESERVED, L, SEMI = "exhaustive", "gated", "reserved-gated", "1-limited", "semi-exhaustive"
BINOMIAL_G, BINOMIAL_E, BERNOULLI = "binomial-gated(serve=p)", "binomial-exhaustive(skip=p)", "bernoulli(leave=p)"
BRANCHING = (E, G, RESERVED, BINOMIAL_G, BINOMIAL_E)
BATCHES = "correlated batches"


# The models


def numbered(stem: str, N: int) -> list[Symbol]:
    return list(symbols(f"{stem}_1:{N + 1}"))


def times(count: int) -> list[Moments]:
    return list(map(Moments, numbered("s", count), numbered("s2", count)))


class System:
    """A model in the paper's letters, with the arrivals of Definition 2.2. By default, that of section 3.3."""

    def __init__(
        self, disciplines: Sequence[str], routing: Any = None, onward: Any = None, single: bool = False
    ) -> None:
        self.N = N = len(disciplines)
        self.I, self.disciplines = range(N), disciplines
        self.beta, self.beta2, self.s_, self.s2_ = (numbered(stem, N) for stem in ("beta", "beta2", "s", "s2"))
        self.EK = numbered("k", N)
        self.K = Matrix(N, N, lambda i, j: 0 if single else Symbol(f"K_{min(i, j) + 1}{max(i, j) + 1}"))
        self.lam = numbered("lambda", N) if single else [rate * mean for mean in self.EK]
        self.rho_ = [self.lam[n] * self.beta[n] for n in self.I]
        self.rho, self.s = sum(self.rho_), sum(self.s_)
        self.s2 = self.s**2 + sum(self.s2_[n] - self.s_[n] ** 2 for n in self.I)
        self.residual = sum(self.lam[n] * self.beta2[n] for n in self.I) / 2
        queues = [
            Queue(
                self.lam[n] if single else None,
                Moments(self.beta[n], self.beta2[n]),
                disciplines[n],
                next=onward and onward[n],
            )
            for n in self.I
        ]
        batches = [] if single else [Batch(rate, means=self.EK, factorial_moments=self.K)]
        self.model = PollingSystem(queues, routing or Cyclic(times(N)), batches=batches)

    EW = cached_property(lambda self: sp.mean_waiting_time(self.model).value)
    moments = cached_property(lambda self: sp.moment_equations(self.model, 1).solve())
    waiting_work = property(lambda self: self.EW.dot(self.rho_))
    EV = property(lambda self: self.waiting_work + self.residual)  # by 3.2

    def check(self, derived: Any, printed: Any) -> Verdict:
        return verify(derived, printed, model=self.model)

    def length(self, epoch: str, stop: int, queue: int) -> Expr:
        """The mean length of a queue at a poll (f) or a departure (g), times the stop's share of polls."""
        return self.moments[Function(f"{epoch}_{stop + 1}")(queue + 1)]

    def EM1(self, n: int) -> Expr:
        return self.N * self.beta[n] * self.length("g", n, n)

    def EM2(self, n: int) -> Expr:
        return self.N * sum(self.beta[j] * self.length("g", n, j) for j in self.I if j != n)

    def EY(self, work: Sequence[Expr] = (), shares: Sequence[Expr] = ()) -> Expr:
        """The mean work while switching: that at the last departure, and what has arrived since."""
        work, stops = work or self.beta, len(self.model.routing.switchover)
        s, s2, shares = numbered("s", stops), numbered("s2", stops), shares or [Rational(1, stops)] * stops
        found = [sum(work[j] * self.length("g", m, j) for j in self.I) for m in range(stops)]
        arriving = sum(self.lam[j] * work[j] for j in self.I)
        total = sum(s[m] * found[m] + shares[m] * arriving * s2[m] / 2 for m in range(stops))
        return total / sum(shares[m] * s[m] for m in range(stops))

    @property
    def batch_work(self) -> Expr:
        return rate * sum(self.beta[m] * self.beta[n] * self.K[m, n] for m in self.I for n in self.I)

    @property
    def b2(self) -> Expr:
        """3.9."""
        return self.batch_work / rate + sum(self.beta2[n] * self.EK[n] for n in self.I)

    @property
    def switching_terms(self) -> Expr:
        """The last two terms of 3.20."""
        squares = self.rho**2 - sum(rho**2 for rho in self.rho_)
        return self.rho * self.s2 / (2 * self.s) + self.s / (2 * (1 - self.rho)) * squares

    @property
    def law_without_EM1(self) -> Expr:
        """3.21, but for its last sum."""
        return (2 * self.rho * self.residual + self.batch_work) / (2 * (1 - self.rho)) + self.switching_terms

    def printed_EM1(self, j: int, EC: Expr = None, approach: Expr = None, EW: Expr = S.Zero) -> Expr:
        """3.22 to 3.29."""
        lam, beta, rho, K = self.lam[j], self.beta[j], self.rho_[j], self.K[j, j]
        EC, approach = EC or self.s / (1 - self.rho), approach or self.s_[j - 1]
        limited = rho * lam * EC * EW + rho**2 * EC + rate * EC / 2 * beta * K
        return {
            E: S.Zero,
            G: rho**2 * EC,
            RESERVED: rho**2 * EC + rho * approach,
            BINOMIAL_G: rho * (rho + (1 - p) / p) * EC,
            BINOMIAL_E: p / (1 - p) * rho * (1 - rho) * EC,
            L: limited,
            BERNOULLI: p * limited,
            SEMI: rho * lam * EC * (1 - rho) * EW
            - lam**2 * EC / 2 * rho * self.beta2[j]
            - rate * EC / 2 * beta * rho * K,
        }[self.disciplines[j]]


cyclic = cache(lambda *disciplines: System(disciplines))
uninterrupted = cache(lambda *disciplines, single=False: System(disciplines, Cyclic(0), single=single))


def cyclic_systems() -> list[System]:
    mixtures = [*((d,) for d in BRANCHING), (E, G), (RESERVED, BINOMIAL_E), (BINOMIAL_G, E), (E, G, RESERVED)]
    return [cyclic(*mixture) for mixture in mixtures]


def several_queues() -> list[System]:
    return [m for m in cyclic_systems() if m.N > 1] + [cyclic(G, BINOMIAL_G, E, BINOMIAL_E)]


@cache
def markovian(*disciplines: str) -> System:
    a, b = symbols("p_12 p_21")
    return System(disciplines, Markov([[1 - a, a], [b, 1 - b]], times(2)))


@cache
def tabled() -> list[System]:
    return [
        System((E, G), sp.Table([0, 1, 0], times(3))),
        System((E, G, G), sp.Table([0, 1, 0, 2], times(4)), single=True),
    ]


def at_numbers(m: System, batches: bool = True) -> tuple[PollingSystem, Any]:
    """Return a model of two queues with exponential times, for the chain, and the values that it gives m."""
    sizes = [2, 1] if batches else [1, 1]
    values = {rate: Rational(1, 12), p: Rational(2, 5), m.K[0, 1]: sizes[0] * sizes[1]}
    for n, (beta, s) in enumerate([(S.One, Rational(1, 2)), (Rational(3, 2), Rational(1, 4))]):
        values |= {m.beta[n]: beta, m.beta2[n]: 2 * beta**2, m.s_[n]: s, m.s2_[n]: 2 * s**2}
        values |= {m.EK[n]: sizes[n], m.K[n, n]: sizes[n] * (sizes[n] - 1)}
    queues = [Queue(None, Exponential(mean=m.beta[n]), m.disciplines[n]) for n in m.I]
    model = PollingSystem(queues, Cyclic([Exponential(mean=s) for s in m.s_]), batches=[Batch(rate, m.EK)])
    return model.subs({symbol: values[symbol] for symbol in model.symbols.values()}), values


def law_by_chain(discipline: str, batches: bool = True, correction: Any = None) -> Verdict:
    """Check 3.21 with the printed EM of a discipline at queue 1, on the chain's waits."""
    m, EW = cyclic(discipline, E), Symbol("EW")
    model, values = at_numbers(m, batches)
    waits = sp.mean_waiting_time(model, method="chain")
    left = (m.rho_[0] * EW + m.rho_[1] * waits.value[1] - m.law_without_EM1).xreplace(values | {EW: waits.value[0]})
    printed = (m.printed_EM1(0, EW=EW) + (correction(m) if correction else 0)).xreplace(values | {EW: waits.value[0]})
    return verify(left, printed, model=model, error=sum(waits.error))


# Section 2


@paper.claim("Theorem 2.1", "The work decomposition, in the mean", scope="branching disciplines, three routings")
def decomposition() -> Verdicts:
    for m in (*cyclic_systems(), tabled()[0]):
        yield m.check(m.EV, uninterrupted(*[E] * m.N).EV + m.EY())
    m = markovian(E, G)
    yield m.check(m.EV, uninterrupted(E, E).EV + m.EY(shares=list(sp.visit_frequency(m.model).value)))


paper.not_checked("Theorem 2.1, proof", "That V and Y are independent, path by path", "a sample-path argument")


@paper.claim(
    "Remark 2.1",
    "The work decomposition, as a transform",
    scope="cyclic and Markovian routing, given the balance of work in a visit",
)
def decomposition_transform() -> Verdicts:
    """In a visit the work falls at rate 1 and jumps at arrivals, so (s - delta) times the integral of its
    transform is the change of that transform. The toolkit's equations for the moves then close the sum."""
    s, delta = symbols("s delta")  # delta = lambda (1 - beta(s))
    for m in (cyclic(E, G), cyclic(E, G, RESERVED), markovian(E, G)):
        polls = Add(*(e.rhs for e in sp.functional_equations(m.model) if e.lhs.name.startswith("F")))
        polls = polls.replace(lambda part: part.is_Function, lambda function: Symbol(function.name))
        departures = numbered("G", m.N)
        switchovers = numbered("S", m.N) if isinstance(m.model.routing, Cyclic) else symbols("S_1_1 S_2_1")
        switching = sum(g * (1 - transform) / delta for g, transform in zip(departures, switchovers, strict=True))
        sigma = Symbol("sigma")  # the mean switchover time; the mean step time is sigma / (1 - rho)
        phi = ((sum(departures) - polls) / (s - delta) + switching) * (1 - m.rho) / sigma
        yield m.check(phi, (1 - m.rho) * s / (s - delta) * switching / sigma)


@paper.claim(
    "Remark 2.1 by the chain",
    "The same, where Y is known: nothing, or what arrives in a vacation",
    expect="supported",
)
def decomposition_by_chain() -> Verdicts:
    s, lam, beta = Rational(7, 10), Rational(1, 4), [1, 2]
    for count, vacation in ((2, 0), (1, 3)):
        queues = [Queue(lam, Exponential(mean=beta[n]), (L if count > 1 else E)) for n in range(count)]
        model = PollingSystem(queues, Cyclic(Exponential(mean=vacation)))
        rho, delta = lam * sum(beta[:count]), sum(lam * (1 - 1 / (1 + mean * s)) for mean in beta[:count])
        eta = 1 / (1 + vacation * delta)
        yield verify(sp.workload_lst(model, [s] * count, method="chain"), (1 - rho) * s / (s - delta) * eta)


# Section 3.1: no interruptions


def first_come(m: System) -> list[Expr]:
    """All classes in one queue."""
    total = sum(m.lam)
    lumped = PollingSystem([Queue(total, Moments(m.rho / total, 2 * m.residual / total))])
    return [sp.mean_waiting_time(lumped)[0].value] * m.N


def priorities(m: System, order: Sequence[int]) -> list[Expr]:
    """A customer waits for the service in progress, for those ahead, and for those who pass it meanwhile."""
    EW: dict[int, Expr] = {}
    for n in order:
        higher = sum(m.rho_[k] for k in EW)
        EW[n] = (m.residual + sum(m.rho_[k] * wait for k, wait in EW.items())) / (1 - higher - m.rho_[n])
    return [EW[n] for n in m.I]


def schedules() -> Iterator[tuple[System, list[Expr]]]:
    for disciplines in ((E, G), (G, G), (E, G, E)):
        m = uninterrupted(*disciplines, single=True)
        yield from ((m, EW) for EW in (list(m.EW), first_come(m), *(priorities(m, o) for o in permutations(m.I))))


INSTANCES = "first come first served, priorities, and cyclic exhaustive and gated service"


def sojourns(m: System, EW: Sequence[Expr], classes: Sequence[int]) -> Expr:
    return sum(m.rho_[n] * (EW[n] + m.beta[n]) for n in classes)


@paper.claim("3.3", "Kleinrock's law for exponential service times", scope=INSTANCES)
def kleinrock_exponential() -> Verdicts:
    for m, EW in schedules():
        exponential = {m.beta2[n]: 2 * m.beta[n] ** 2 for n in m.I}
        yield m.check(sojourns(m, EW, m.I).xreplace(exponential), Matrix(m.rho_).dot(m.beta) / (1 - m.rho))


@paper.claim("3.4", "Kleinrock's law for sojourn times", scope=INSTANCES)
def kleinrock_sojourns() -> Verdicts:
    for m, EW in schedules():
        rest = sum(m.rho_[n] * (m.beta[n] - m.beta2[n] / (2 * m.beta[n])) for n in m.I)
        yield m.check(sojourns(m, EW, m.I), m.residual / (1 - m.rho) + rest)


@paper.claim("3.5", "Kleinrock's law for waits", scope=INSTANCES)
def kleinrock() -> Verdicts:
    for m, EW in schedules():
        yield m.check(Matrix(m.rho_).dot(EW), m.residual / (1 - m.rho) - m.residual)


@paper.claim("3.6", "The bound on a subset of classes, which priority to that subset attains", scope=INSTANCES)
def subset_bound() -> Verdicts:
    for m, EW in schedules():
        x = symbols(f"x_1:{m.N + 1}", positive=True)
        stable = {m.lam[n]: x[n] / (1 + sum(x)) / m.beta[n] for n in m.I}  # every stable model has this form
        for g in (g for size in range(1, m.N) for g in combinations(m.I, size)):
            load = sum(m.rho_[n] for n in g)
            bound = m.residual * load / (1 - load) + sum(m.lam[n] * m.beta[n] ** 2 for n in g)
            sides = (S(side).xreplace(stable) for side in (sojourns(m, EW, g), bound))
            yield verify(*sides, relation=">=", model=m.model.subs(stable))
            if first_come(m) == EW:
                yield m.check(sojourns(m, priorities(m, [*g, *(n for n in m.I if n not in g)]), g), bound)


@paper.claim(
    "3.6 by the chain", "Polling gives priority to an exhaustive queue over a 1-limited one", expect="supported"
)
def priority_by_chain() -> Verdict:
    m = uninterrupted(E, L, single=True)
    values = dict(zip([*m.lam, *m.beta, *m.beta2], [0.25, 0.125, 1, 2, 2, 8], strict=True))
    model = PollingSystem([Queue(0.25, Exponential(mean=1), E), Queue(0.125, Exponential(mean=2), L)])
    return verify(sp.mean_waiting_time(model, method="chain"), [W.xreplace(values) for W in priorities(m, [0, 1])])


# Section 3.2: interruptions


@paper.claim("3.9", "The second moment of a batch's service time", scope=BATCHES)
def batch_service() -> Verdicts:
    s = Symbol("s")
    for m in (uninterrupted(*[E] * N) for N in range(1, 5)):
        sizes = numbered("size", m.N)
        transform = prod((1 - m.beta[n] * s + m.beta2[n] * s**2 / 2) ** sizes[n] for n in m.I)
        given_sizes = Poly(transform.diff(s, 2).subs(s, 0), *sizes)
        means = {sizes[n]: m.EK[n] for n in m.I}  # E K_m K_n, by 2.4
        means |= {sizes[i] * sizes[j]: m.K[i, j] + (m.EK[i] if i == j else 0) for i in m.I for j in m.I}
        yield m.check(sum(given_sizes.coeff_monomial(term) * mean for term, mean in means.items()), m.b2)


@paper.claim("3.10", "The mean work with no interruptions", scope=BATCHES)
def uninterrupted_work() -> Verdicts:
    for disciplines in ((E,), (G,), (E, G), (BINOMIAL_G, BINOMIAL_E), (E, G, E)):
        m = uninterrupted(*disciplines)
        yield m.check(m.EV, rate * m.b2 / (2 * (1 - m.rho)))


@paper.claim("3.12", "The law for sojourn times, with exponential service times", scope=BATCHES)
def sojourn_law_exponential() -> Verdicts:
    for m in cyclic_systems():
        exponential = {m.beta2[n]: 2 * m.beta[n] ** 2 for n in m.I}
        sides = (sojourns(m, m.EW, m.I), rate * m.b2 / (2 * (1 - m.rho)) + m.EY())
        yield m.check(*(side.xreplace(exponential) for side in sides))


@paper.claim("3.13", "The law for sojourn times", scope=BATCHES)
def sojourn_law() -> Verdicts:
    for m in cyclic_systems():
        rest = sum(m.rho_[n] * (m.beta[n] - m.beta2[n] / (2 * m.beta[n])) for n in m.I)
        yield m.check(sojourns(m, m.EW, m.I), rate * m.b2 / (2 * (1 - m.rho)) + rest + m.EY())


@paper.claim("3.14", "The law for waits", scope=BATCHES)
def wait_law() -> Verdicts:
    for m in cyclic_systems():
        yield m.check(m.waiting_work, rate * m.b2 / (2 * (1 - m.rho)) - m.residual + m.EY())


# Section 3.3: cyclic service


def visit_time(m: System, n: int) -> Expr:
    """A visit lasts as long as it takes for what another queue gains in it to arrive."""
    other = (n + 1) % m.N
    return m.N * (m.length("g", n, other) - m.length("f", n, other)) / m.lam[other]


@paper.claim("3.16", "The mean cycle time", scope="branching disciplines")
def cycle_time() -> Verdicts:
    for m in several_queues():
        yield m.check(m.s + sum(visit_time(m, n) for n in m.I), m.s / (1 - m.rho))


@paper.claim("3.17", "The mean visit times", scope="branching disciplines")
def visit_times() -> Verdicts:
    for m in several_queues():
        yield m.check([visit_time(m, n) for n in m.I], [rho * m.s / (1 - m.rho) for rho in m.rho_])


@paper.claim("3.18", "The work at the other queues, at a departure", scope="branching disciplines")
def work_elsewhere() -> Verdicts:
    for m in several_queues():
        step = [m.s_[n - 1] + m.rho_[n] * m.s / (1 - m.rho) for n in m.I]
        arrived = [sum(m.rho_[n - d] * sum(step[n - e] for e in range(d)) for d in m.I) for n in m.I]
        yield m.check([m.EM2(n) for n in m.I], [arrived[n] + sum(m.EM1(j) for j in m.I if j != n) for n in m.I])


@paper.claim("3.19", "Its average over the switchovers", scope="branching disciplines")
def mean_work_elsewhere() -> Verdicts:
    for m in several_queues():
        pairs = list(combinations(m.I, 2))
        yield m.check(
            sum(m.s_[n] / m.s * m.EM2(n) for n in m.I),
            m.rho / m.s * sum(m.s_[h] * m.s_[k] for h, k in pairs)
            + m.s / (1 - m.rho) * sum(m.rho_[h] * m.rho_[k] for h, k in pairs)
            + sum(m.s_[n] / m.s * sum(m.EM1(j) for j in m.I if j != n) for n in m.I),
        )


@paper.claim("3.20", "The mean work while switching", scope="branching disciplines")
def switching_work() -> Verdicts:
    for m in several_queues():
        yield m.check(m.EY(), sum(map(m.EM1, m.I)) + m.switching_terms)


@paper.claim("3.21", "The pseudoconservation law, from the individual waits", scope=f"branching disciplines, {BATCHES}")
def law() -> Verdicts:
    for m in cyclic_systems():
        yield m.check(m.waiting_work, m.law_without_EM1 + sum(map(m.printed_EM1, m.I)))


def left_behind(discipline: str) -> Verdicts:
    for m in (*cyclic_systems(), *several_queues()):
        yield from (m.check(m.EM1(j), m.printed_EM1(j)) for j in m.I if m.disciplines[j] == discipline)


for number, word in zip(range(22, 27), BRANCHING, strict=True):
    paper.claim(f"3.{number}", f"The work left behind under {word} service")(partial(left_behind, word))


@paper.claim("3.27", "The work left behind under 1-limited service", scope=BATCHES, expect="supported")
def left_by_limited() -> Verdict:
    return law_by_chain(L)


@paper.claim("3.28", "The work left behind under Bernoulli service", scope=BATCHES, expect="supported")
def left_by_bernoulli() -> Verdict:
    return law_by_chain(BERNOULLI)


@paper.claim(
    "3.29",
    "The work left behind under semi-exhaustive service",
    scope="batches of k_1 and k_2 customers; exponential times",
    expect="refuted",
    correction="The last term should be + lambda s beta_j (1 - 2 rho_j) K_jj / (2 (1 - rho)). "
    "Single arrivals are not affected.",
)
def left_by_semi_exhaustive() -> Verdict:
    return law_by_chain(SEMI)


@paper.claim("3.29 corrected", "With (1 - 2 rho_j) for -rho_j in the last term", expect="supported")
def left_by_semi_exhaustive_corrected() -> Verdicts:
    def correction(m: System) -> Expr:
        return rate * m.s * m.beta[0] * m.K[0, 0] / (2 * (1 - m.rho)) * (1 - 2 * m.rho_[0] + m.rho_[0])

    yield law_by_chain(SEMI, correction=correction)
    yield law_by_chain(SEMI, batches=False)


@paper.claim("Remark 3.7", "For one queue, the law gives the wait with vacations", scope="branching disciplines")
def vacations() -> Verdicts:
    for m in map(cyclic, BRANCHING):
        without = uninterrupted(E).EW[0]
        yield m.check(m.EW, without + m.s2 / (2 * m.s) + m.printed_EM1(0) / m.rho)


@paper.claim(
    "Remark 3.8", "The work left behind is proportional to s, but for reserved gates", scope="branching disciplines"
)
def linear_in_s() -> Verdicts:
    for m in several_queues():
        for j in m.I:
            left = m.EM1(j) - (m.rho_[j] * m.s_[j - 1] if m.disciplines[j] == RESERVED else 0)
            yield m.check([left.diff(s) for s in m.s_], left / m.s)


# Sections 3.4 to 3.6: tables, Markovian routing and networks


@paper.claim(
    "Section 3.4", "3.14 holds under a table, and the toolkit's law is its sum", scope="tables 1,2,1 and 1,2,1,3"
)
def table_law() -> Verdicts:
    for m in tabled():
        yield m.check(m.waiting_work, (2 * m.rho * m.residual + m.batch_work) / (2 * (1 - m.rho)) + m.EY())
        yield m.check(m.waiting_work, sp.conservation_law(m.model).right_side)


@paper.claim("Section 3.5", "Under Markovian routing, 3.22 to 3.26 hold with ET_jj for the cycle time", scope=BATCHES)
def markovian_law() -> Verdicts:
    for m in (markovian(E, G), markovian(RESERVED, BINOMIAL_G), markovian(BINOMIAL_E, RESERVED)):
        q, back, ET = (f(m.model).value for f in (sp.visit_frequency, sp.reversed_chain, sp.interdeparture_time))
        printed = [m.printed_EM1(j, ET[j, j], back[j, :].dot(m.s_)) for j in m.I]
        yield m.check([m.beta[j] * m.length("g", j, j) / q[j] for j in m.I], printed)
    m = markovian(E, G)
    yield m.check(m.waiting_work, sp.conservation_law(m.model).right_side)


@paper.claim("Section 3.5, Bernoulli", "1-limited Markovian polling gives the law of 3.28", scope=BATCHES)
def bernoulli_as_markov() -> Verdicts:
    for N in range(2, 5):
        onward = Matrix(N, N, lambda i, j, N=N: int(j == (i + 1) % N))
        moves = [[time if onward[i, j] else 0 for j in range(N)] for i, time in enumerate(times(N))]
        law = sp.conservation_law(System([L] * N, Markov((1 - p) * eye(N) + p * onward, moves)).model)
        m, EW = cyclic(*[BERNOULLI] * N), Symbol("EW")
        yield verify(law.weights, [m.rho_[j] - m.printed_EM1(j, EW=EW).diff(EW) for j in m.I])
        yield verify(law.right_side, m.law_without_EM1 + sum(map(m.printed_EM1, m.I)))


def network_law(total_rates: bool) -> Verdicts:
    a, b = symbols("r_1 r_2")
    for disciplines, onward in ((G,), Matrix([[a]])), ((G, E), Matrix([[0, a], [b, 0]])):
        m = System(disciplines, onward=onward.tolist())
        visits = (eye(m.N) - onward).inv()
        bar, work = visits.T * Matrix(m.lam), visits * Matrix(m.beta)
        later, rho_ = work - Matrix(m.beta), [bar[n] * m.beta[n] for n in m.I]
        route2 = visits * Matrix([m.beta2[n] + 2 * m.beta[n] * later[n] for n in m.I])
        b2 = (work.T * m.K * work)[0] + route2.dot(m.EK)  # of a batch's whole service along its route
        rates = bar if total_rates else Matrix(m.lam)
        yield m.check(
            sum((rho_[n] + bar[n] * later[n]) * m.EW[n] for n in m.I),
            rate * b2 / (2 * (1 - sum(rho_))) - rates.dot(m.beta2) / 2 - later.dot(rho_) + m.EY(list(work)),
        )


paper.claim(
    "3.30",
    "The law for a network",
    expect="refuted",
    correction="It holds if lambda_n in the sum of lambda_n beta2_n is the total arrival rate, barred elsewhere.",
)(partial(network_law, False))
paper.claim("3.30 corrected", "With the total arrival rates", scope=BATCHES)(partial(network_law, True))


# Section 4: approximations


def polls_squared() -> Iterator[tuple[System, int, Expr, Expr]]:
    """Yield two moments of the time in which the customers that a poll finds arrived."""
    for disciplines in ((G,), (E,), (E, G), (G, G), (E, E)):
        m = System(disciplines, single=True)
        moments = sp.moment_equations(m.model, 2).solve()
        for n in m.I:
            f = Function(f"f_{n + 1}")
            yield m, n, m.N * moments[f(n + 1)] / m.lam[n], m.N * moments[f(n + 1, n + 1)] / m.lam[n] ** 2


@paper.claim("4.1", "The gated wait, from the residual cycle time")
def gated_wait() -> Verdicts:
    for m, n, EC, EC2 in polls_squared():
        if m.disciplines[n] == G:
            yield m.check(m.EW[n], (1 + m.rho_[n]) * EC2 / (2 * EC))


@paper.claim("4.2", "The exhaustive wait, from the residual of a cycle that starts at a departure")
def exhaustive_wait() -> Verdicts:
    for m, n, absence, absence2 in polls_squared():
        if m.disciplines[n] == E:  # the cycle is the absence, and a busy period for each arrival in it
            free = 1 - m.rho_[n]
            EC, EC2 = absence / free, absence2 / free**2 + m.lam[n] * absence * m.beta2[n] / free**3
            yield m.check(m.EW[n], free * EC2 / (2 * EC))


def approximation(discipline: str, factor: Any) -> Verdicts:
    """It has the printed form, obeys the law, and is exact for equal queues and in light traffic."""
    m = System((discipline, G), single=True)
    EW, law = sp.mean_waiting_time(m.model, method="approximation"), sp.conservation_law(m.model).value
    yield m.check(EW[0].value / factor(m), EW[1].value / (1 + m.rho_[1]))
    yield m.check(law.weights.dot(EW.value), law.right_side)
    yield m.check(EW.subs(lambda_1=0, lambda_2=0).value, m.s2 / (2 * m.s))
    equal = PollingSystem([Queue(rate, Moments("beta", "beta2"), discipline, count="N")], Cyclic(Moments("s", "s2")))
    yield verify(sp.mean_waiting_time(equal), sp.mean_waiting_time(equal, method="approximation").value)


APPROXIMATE = "It obeys the law, and is exact for equal queues and in light traffic"


@paper.claim("4.3", f"The approximation for exhaustive service. {APPROXIMATE}")
def exhaustive_approximation() -> Verdicts:
    return approximation(E, lambda m: 1 - m.rho_[0])


@paper.claim("4.4", f"The approximation for 1-limited service. {APPROXIMATE}")
def limited_approximation() -> Verdicts:
    return approximation(L, lambda m: 1 / (1 - m.lam[0] * (m.beta[0] + m.s) / (1 - m.rho + m.rho_[0])))


paper.not_checked("4.5", "The refined approximation", "the paper does not define its correction term")
