"""Boxma and Weststrate, "Waiting times in polling systems with Markovian server routing" (1989).

In each claim, the first argument of `verify` comes from the toolkit, and the second is typed from the
paper. Indices count from 0 here. Formulas are as they read in the scanned text used, with 5.31 mended.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from itertools import combinations_with_replacement
from typing import Any

from sympy import Expr, Matrix, Rational, Symbol, eye, symbols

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
Verdicts = Iterator[Verdict]

E, G, L = "exhaustive", "gated", "1-limited"
GENERAL = "general routing matrix"


# The models


def row(stem: str, N: int) -> list[Symbol]:
    return [Symbol(f"{stem}_{i + 1}") for i in range(N)]


def grid(stem: str, N: int) -> Matrix:
    return Matrix(N, N, lambda i, j: Symbol(f"{stem}_{i + 1}{j + 1}"))


class System:
    """A model with every parameter a symbol. What the toolkit derives for it goes by the paper's letters."""

    def __init__(self, disciplines: Sequence[str], routing: Any) -> None:
        self.N = N = len(disciplines)
        self.I, self.disciplines = range(N), disciplines
        self.lam, self.beta, self.beta2 = row("lambda", N), row("beta", N), row("beta2", N)
        self.rho_ = [lam * beta for lam, beta in zip(self.lam, self.beta, strict=True)]
        self.rho = sum(self.rho_)
        queues = [Queue(self.lam[i], Moments(self.beta[i], self.beta2[i]), disciplines[i]) for i in self.I]
        self.model = PollingSystem(queues, routing)

    q = cached_property(lambda self: sp.visit_frequency(self.model).value)
    p_tilde = cached_property(lambda self: sp.reversed_chain(self.model).value)
    v_tilde = cached_property(lambda self: sp.reversed_entrance_time(self.model).value)
    ET = cached_property(lambda self: sp.interdeparture_time(self.model).value)
    EV = cached_property(lambda self: sp.visit_time(self.model).value)
    law = cached_property(lambda self: sp.conservation_law(self.model))

    def column(self, entry: Callable[[int], Expr]) -> Matrix:
        return Matrix([entry(i) for i in self.I])

    def matrix(self, entry: Callable[[int, int], Expr]) -> Matrix:
        return Matrix([[entry(i, j) for j in self.I] for i in self.I])

    def check(self, derived: Any, printed: Any) -> Verdict:
        return verify(derived, printed, model=self.model)

    def printed_law(self, cycle: Sequence[Expr], rest: Expr) -> tuple[Matrix, Expr]:
        """Complete a printed law. Each has 1 - lambda_k cycle[k] at 1-limited queues, and one first term."""
        limited = [discipline == L for discipline in self.disciplines]
        weights = self.column(lambda k: self.rho_[k] * (1 - self.lam[k] * cycle[k] if limited[k] else 1))
        return weights, self.rho * sum(self.lam[i] * self.beta2[i] for i in self.I) / (2 * (1 - self.rho)) + rest

    def check_law(self, cycle: Sequence[Expr], rest: Expr) -> Verdicts:
        weights, right_side = self.printed_law(cycle, rest)
        yield verify(self.law.weights, weights)
        yield verify(self.law.right_side, right_side)

    @property
    def gated_or_limited(self) -> list[int]:
        return [k for k in self.I if self.disciplines[k] != E]


class Markovian(System):
    """The model of section 2."""

    def __init__(self, disciplines: Sequence[str], p: Matrix, s: Matrix, s2: Matrix) -> None:
        self.p, self.s, self.s2 = p, s, s2
        times = [[Moments(s[i, j], s2[i, j]) for j in range(p.rows)] for i in range(p.rows)]
        super().__init__(disciplines, Markov(p, switchover=times))

    @cached_property
    def sigma(self) -> Expr:
        """5.6."""
        return sum(self.q[i] * sum(self.p[i, j] * self.s[i, j] for j in self.I) for i in self.I)

    @cached_property
    def f(self) -> Matrix:
        """5.18."""
        return self.column(lambda i: self.EV[i] + sum(self.s[j, i] * self.p_tilde[i, j] for j in self.I))

    def visits(self, i: int, l: int, k: int) -> Expr:
        """The right side of 5.24."""
        v = self.v_tilde
        return (v[i, k] + v[k, l] - v[i, l]) / v[l, l]

    @cached_property
    def lemma(self) -> Matrix:
        """The right side of 5.22."""
        f = self.f
        return self.matrix(lambda k, i: f[i] + sum(f[l] * self.visits(i, l, k) for l in self.I if l != k))


@cache
def markovian(*disciplines: str) -> Markovian:
    N = len(disciplines)
    return Markovian(disciplines, grid("p", N), grid("s", N), grid("s2", N))


def general(largest: int = 4) -> list[Markovian]:
    return [markovian(*(E, G, L, E, G)[:N]) for N in range(2, largest + 1)]


def mixtures(largest: int) -> list[tuple[str, ...]]:
    """Every mixture of the three disciplines, up to the order of the queues."""
    return [mix for N in range(1, largest + 1) for mix in combinations_with_replacement((E, G, L), N)]


# Sections 2 and 3


@paper.claim("2.3", "The reversed chain, and its equilibrium", scope=GENERAL)
def reversed_chain() -> Verdicts:
    for m in general():
        printed = [[m.q[j] / m.q[i] * m.p[j, i] for j in m.I] for i in m.I]
        # By definition it is P(d_n = j | d_n+1 = i), from the joint law of two successive polls.
        joint = Matrix.diag(*m.q) * m.p
        yield m.check([[joint[j, i] / sum(joint[:, i]) for j in m.I] for i in m.I], printed)
        yield m.check(m.p_tilde, printed)
        yield m.check(m.q.T * m.p_tilde, m.q.T)


@paper.claim("3.3", "A visit clears the work of one return time", scope=GENERAL)
def work_balance() -> Verdicts:
    for m in general():
        yield m.check(m.EV, [m.rho_[i] * m.ET[i, i] for i in m.I])


@paper.claim("3.4", "Time is spent at the queues in the ratio of their loads", scope=GENERAL)
def time_shares() -> Verdicts:
    for m in general():
        yield m.check(
            [[m.q[i] * m.EV[i] / (m.q[j] * m.EV[j]) for j in m.I] for i in m.I],
            [[m.rho_[i] / m.rho_[j] for j in m.I] for i in m.I],
        )


@paper.claim("3.5", "q_i ET_ii is the same for all queues", scope=GENERAL)
def return_times() -> Verdicts:
    for m in general():
        yield m.check([m.q[i] * m.ET[i, i] for i in m.I[1:]], m.q[0] * m.ET[0, 0])


paper.not_checked("3.6", "The conditions for ergodicity", "a statement about recurrence, given without proof")
paper.not_checked("Theorem 4.1", "The work decomposition", "a sample-path argument; 5.31 rests on it")


# Section 5: the law


def work_left_at_last_queue(m: Markovian, EW: Symbol) -> Expr:
    """EM_k as the law has it: what the discipline adds to exhaustive service, which leaves none (5.10)."""
    law, exhaustive = m.law.value, markovian(*m.disciplines[:-1], E).law.value
    return law.right_side - exhaustive.right_side + (exhaustive.weights[-1] - law.weights[-1]) * EW


@paper.claim("5.11", "The work that a gated visit leaves behind", scope=GENERAL)
def left_by_gated() -> Verdicts:
    for m in (markovian(G), markovian(E, G), markovian(E, L, G)):
        left = work_left_at_last_queue(m, Symbol("EW"))
        yield m.check([left, left], [m.rho_[-1] * m.EV[-1], m.rho_[-1] ** 2 * m.ET[-1, -1]])


@paper.claim("5.12", "The work that a 1-limited visit leaves behind", scope=GENERAL)
def left_by_limited() -> Verdicts:
    EW = Symbol("EW")
    for m in (markovian(L), markovian(E, L), markovian(E, G, L)):
        rho, lam, ET = m.rho_[-1], m.lam[-1], m.ET[-1, -1]
        yield m.check(work_left_at_last_queue(m, EW), rho * lam * ET * EW + rho**2 * ET)


@paper.claim("5.19", "The recursion for the interdeparture times", scope=GENERAL)
def interdeparture_recursion() -> Verdicts:
    for m in general():
        yield m.check(
            m.ET,
            [[m.f[i] + sum(m.ET[k, j] * m.p_tilde[i, j] for j in m.I if j != k) for i in m.I] for k in m.I],
        )


@paper.claim("5.21", "The return time of the reversed chain is 1/q_i", scope=GENERAL)
def return_steps() -> Verdicts:
    for m in general():
        one_step_on = [1 + sum(m.p_tilde[i, j] * m.v_tilde[j, i] for j in m.I if j != i) for i in m.I]
        yield m.check(one_step_on, [1 / m.q[i] for i in m.I])
        yield m.check(m.v_tilde.diagonal(), [1 / m.q[i] for i in m.I])


@paper.claim("5.22", "Lemma 5.1: interdeparture times from entrance times", scope=GENERAL)
def lemma() -> Verdicts:
    for m in general():
        yield m.check(m.ET, m.lemma)


@paper.claim("5.24", "The mean number of visits to l on the way from i to k", scope=GENERAL)
def taboo_visits() -> Verdicts:
    for m in general():
        # With no arrivals, and a time x_l for every move into l, ET_ki counts the visits to each l.
        x = row("x", m.N)
        empty = PollingSystem([Queue(0, 1)] * m.N, Markov(m.p, switchover=[x] * m.N))
        ET = sp.interdeparture_time(empty).value
        cases = [(i, l, k) for i in m.I for l in m.I for k in m.I if l != k]
        yield m.check([(ET[k, i] - x[i]).diff(x[l]) for i, l, k in cases], [m.visits(*case) for case in cases])


@paper.claim("Remark 5.1", "The blocks of (I - A)^-1 are those visits, and give 5.22", scope=GENERAL)
def matrix_form() -> Verdicts:
    for m in general(3):
        for k in m.I:
            A = Matrix([[0 if j == k else m.p_tilde[i, j] for j in m.I] for i in m.I])
            C = Matrix([[0 if l == k else m.visits(i, l, k) for l in m.I] for i in m.I])
            yield m.check((eye(m.N) - A) * (eye(m.N) + C), eye(m.N))
            yield m.check(m.ET[k, :], (eye(m.N) + C) * m.f)


@paper.claim("5.25", "The recursion for the entrance times", scope=GENERAL)
def entrance_recursion() -> Verdicts:
    for m in general():
        v, p = m.v_tilde, m.p_tilde
        yield m.check(v, [[1 + sum(p[i, j] * v[j, k] for j in m.I if j != k) for k in m.I] for i in m.I])


def return_time(m: Markovian, i: int) -> Expr:
    """ET_ii, as one step of the reversed chain and then the way back to i."""
    return m.f[i] + sum(m.p_tilde[i, j] * m.ET[i, j] for j in m.I if j != i)


@paper.claim("5.26", "q_i ET_ii is the mean of f", scope=GENERAL)
def mean_step() -> Verdicts:
    for m in general():
        yield m.check([m.q[i] * return_time(m, i) for i in m.I], sum(m.q[l] * m.f[l] for l in m.I))


@paper.claim("5.27", "The mean time between two polls", scope=GENERAL)
def step_time() -> Verdicts:
    for m in general():
        yield m.check([m.q[i] * return_time(m, i) for i in m.I], m.sigma / (1 - m.rho))
        yield m.check(sp.mean_step_time(m.model), m.sigma / (1 - m.rho))


@paper.claim("5.28", "The mean return time", scope=GENERAL)
def return_time_formula() -> Verdicts:
    for m in general():
        yield m.check([return_time(m, i) for i in m.I], [m.sigma / (1 - m.rho) / m.q[i] for i in m.I])


@paper.claim("5.29", "The mean visit time", scope=GENERAL)
def visit_time() -> Verdicts:
    for m in general():
        printed = [m.rho_[i] * m.sigma / (1 - m.rho) / m.q[i] for i in m.I]
        yield m.check([m.rho_[i] * return_time(m, i) for i in m.I], printed)
        yield m.check(m.EV, printed)


def theorem(m: Markovian) -> tuple[list[Expr], Expr]:
    """5.31: C_k, and the right side after its first term."""
    q, p, s, sigma = m.q, m.p, m.s, m.sigma
    C = [sigma / (q[k] * (1 - m.rho)) for k in m.I]
    elsewhere = [sum(m.rho_[k] * m.lemma[k, i] for k in m.I if k != i) for i in m.I]
    return C, (
        sum(m.rho_[k] ** 2 * C[k] for k in m.gated_or_limited)
        + m.rho / (2 * sigma) * sum(q[i] * sum(p[i, j] * m.s2[i, j] for j in m.I) for i in m.I)
        + sum(q[i] * sum(p[i, j] * s[i, j] for j in m.I) * elsewhere[i] for i in m.I) / sigma
    )


@paper.claim("5.31", "Theorem 5.1: the pseudoconservation law", scope=f"{GENERAL}, every mixture")
def law() -> Verdicts:
    for disciplines in mixtures(3):
        m = markovian(*disciplines)
        yield from m.check_law(*theorem(m))


@paper.claim(
    "5.31 by the waits",
    "The law holds for the waits from the generating functions, which do not use Theorem 4.1",
    scope="exhaustive and gated service; for N = 3, a routing that is not reversible, in numbers",
)
def law_by_waits() -> Verdicts:
    p = Matrix([[1, 6, 3], [2, 0, 8], [5, 3, 2]]) / 10
    three = Markovian((E, G, E), p, *(Matrix([row(stem, 3)] * 3).T for stem in ("s", "s2")))
    for m in (*(markovian(*mix) for mix in mixtures(2) if L not in mix), three):
        weights, right_side = m.printed_law(*theorem(m))
        yield m.check(weights.dot(sp.mean_waiting_time(m.model).value), right_side)


@paper.claim(
    "5.31 by the chain",
    "The law holds for the waits of a brute-force Markov chain",
    scope="three disciplines, routing not reversible",
    expect="supported",
)
def law_by_chain() -> Verdict:
    p = Matrix([[1, 6, 3], [2, 0, 8], [5, 3, 2]]) / 10
    s = Matrix([[1, 2, 5], [3, 0, 3], [4, 2, 1]]) / 10
    lam, beta = [Rational(1, k) for k in (10, 20, 12)], [1, 2, Rational(1, 2)]
    m = markovian(E, G, L)
    values = dict(zip([*m.p, *m.s, *m.lam, *m.beta], [*p, *s, *lam, *beta], strict=True))
    values |= {second: 2 * values[first] ** 2 for first, second in zip([*m.s, *m.beta], [*m.s2, *m.beta2], strict=True)}
    weights, right_side = (side.xreplace(values) for side in m.printed_law(*theorem(m)))

    queues = [Queue(lam[i], Exponential(mean=beta[i]), m.disciplines[i]) for i in m.I]
    model = PollingSystem(queues, Markov(p, [[Exponential(mean=mean) for mean in means] for means in s.tolist()]))
    waits = sp.mean_waiting_time(model, method="chain")
    return verify(weights.dot(list(waits.value)), right_side, model=model, error=weights.dot(list(waits.error)))


# Cyclic and random polling


def switchovers(N: int) -> tuple[list[Symbol], list[Symbol], Expr, Expr]:
    """Return the moments of the switchover out of each queue, and the two moments of their sum."""
    s, s2 = row("s", N), row("s2", N)
    return s, s2, sum(s), sum(s) ** 2 + sum(second - first**2 for first, second in zip(s, s2, strict=True))


def some_mixtures() -> list[tuple[str, ...]]:
    return [*mixtures(2), (G, L, E), (L, E, G, L), (E, G, L, G, E)]


def cyclic_terms(m: System) -> Expr:
    """The two terms that every cyclic law has besides the first."""
    _, _, D, D2 = switchovers(m.N)
    return m.rho * D2 / (2 * D) + D / (2 * (1 - m.rho)) * (m.rho**2 - sum(rho**2 for rho in m.rho_))


def cyclic(disciplines: Sequence[str]) -> System:
    s, s2, _, _ = switchovers(len(disciplines))
    return System(disciplines, Cyclic(switchover=list(map(Moments, s, s2))))


@paper.claim("Remark 5.2", "A cyclic matrix gives the law of Boxma and Groenendijk", scope="mixed disciplines")
def cyclic_law() -> Verdicts:
    for disciplines in some_mixtures():
        N = len(disciplines)
        s, s2, D, _ = switchovers(N)
        p = Matrix(N, N, lambda i, j, N=N: int(j == (i + 1) % N))
        m = Markovian(disciplines, p, Matrix([s] * N).T, Matrix([s2] * N).T)
        cycle = D / (1 - m.rho)
        left = cycle * sum(m.rho_[k] ** 2 for k in m.gated_or_limited)
        yield from m.check_law([cycle] * N, cyclic_terms(m) + left)


@cache
def random_polling(*disciplines: str) -> Markovian:
    """Remark 5.4: p_ij = p_j and s_ij = s_i."""
    N = len(disciplines)
    s, s2, _, _ = switchovers(N)
    return Markovian(disciplines, Matrix([row("p", N)] * N), Matrix([s] * N).T, Matrix([s2] * N).T)


def random_systems() -> list[Markovian]:
    return [random_polling(*(E, G, L, G, E)[:N]) for N in range(2, 6)]


@paper.claim("5.32", "Interdeparture times under random polling")
def random_interdeparture() -> Verdicts:
    for m in random_systems():
        q, rho = row("p", m.N), m.rho_
        yield m.check(m.q, q)
        yield m.check(
            m.ET,
            [[m.sigma / (1 - m.rho) * (rho[i] / q[i] - rho[k] / q[k] + 1 / q[k]) for i in m.I] for k in m.I],
        )


@paper.claim("5.33", "ET_ki - EV_i + EV_k is the return time to k")
def random_return() -> Verdicts:
    for m in random_systems():
        shifted = [[m.ET[k, i] - m.EV[i] + m.EV[k] for i in m.I] for k in m.I]
        yield m.check(shifted, [[m.sigma / (1 - m.rho) / m.q[k]] * m.N for k in m.I])


@paper.claim("5.34", "The law under random polling", scope="mixed disciplines")
def random_law() -> Verdicts:
    for disciplines in some_mixtures():
        m = random_polling(*disciplines)
        (s, s2, _, _), p, rho = switchovers(m.N), row("p", m.N), m.rho_
        C = m.sigma / (1 - m.rho)
        yield from m.check_law(
            [C / p[k] for k in m.I],
            C * sum(rho[k] ** 2 / p[k] for k in m.gated_or_limited)
            - C * sum(rho[k] ** 2 / p[k] for k in m.I)
            + C * sum(rho[k] / p[k] for k in m.I)
            - sum(rho[i] * s[i] for i in m.I)
            + m.rho / (2 * m.sigma) * sum(p[i] * s2[i] for i in m.I),
        )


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


WORKLOAD_GAP = (n - 1) / 2 * r * load / (1 - load)


@paper.claim("5.36", "The extra workload of random polling: exhaustive or gated service")
def workload_gap() -> Verdicts:
    for discipline in (E, G):
        yield from random_less_cyclic(sp.mean_workload, discipline, WORKLOAD_GAP)


@paper.claim(
    "5.36",
    "The extra workload of random polling: 1-limited service",
    expect="refuted",
    correction="For 1-limited service, 5.36 is the difference of the right sides of the two laws. "
    "The workloads are rho (N - 1) r / (2 (1 - rho - N lambda r)) apart.",
)
def workload_gap_limited() -> Verdicts:
    return random_less_cyclic(sp.mean_workload, L, WORKLOAD_GAP)


@paper.claim("5.36 corrected", "For 1-limited service: the gap in the right sides, and in the workloads")
def workload_gap_corrected() -> Verdicts:
    yield from random_less_cyclic(lambda model: sp.conservation_law(model).right_side, L, WORKLOAD_GAP)
    yield from random_less_cyclic(sp.mean_workload, L, load * (n - 1) * r / (2 * (1 - load - n * lam * r)))


@paper.claim("5.37", "The extra wait of random polling: exhaustive or gated service")
def wait_gap() -> Verdicts:
    for discipline in (E, G):
        yield from random_less_cyclic(sp.mean_waiting_time, discipline, (n - 1) / 2 * r / (1 - load))


@paper.claim("5.38", "The extra wait of random polling: 1-limited service")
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


@paper.claim("5.39", "Random polling holds more work than the star", scope="gated outer queues, any loads")
def star_is_better() -> Verdicts:
    for N in range(2, 6):
        x, beta_ = symbols(f"x_1:{N + 1}", positive=True), row("beta", N)
        rates = [x[i] / (1 + sum(x)) / beta_[i] for i in range(N)]  # every stable set of rates has this form
        models = star_and_random(
            [Queue(rates[i], Moments(beta_[i], f"beta2_{i + 1}"), G if i else E) for i in range(N)]
        )
        star, random = map(sp.mean_workload, models)
        yield verify(random, star, relation=">=")


@paper.claim(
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


@paper.claim(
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


@paper.claim("5.40 corrected", "The gap in the right sides; with gated outer queues, in the workloads")
def star_workload_corrected() -> Verdicts:
    lam_1, beta_1 = symbols("lambda_1 beta_1")
    for N in range(2, 6):
        for discipline, quantity in ((L, lambda model: sp.conservation_law(model).right_side), (G, sp.mean_workload)):
            models = equal_outer_queues(N, discipline, lam_1)
            star, random = (quantity(model).value for model in models)
            yield verify(random - star, star_gap(N, lam_1 * beta_1, lam * beta), model=models)


# The Bernoulli schedule, as 1-limited Markovian polling


class Bernoulli(Markovian):
    """Poll queue i again at once with probability 1 - p_i, and otherwise move on."""

    def __init__(self, N: int) -> None:
        self.leave, (self.out, out2, self.D, _) = row("p", N), switchovers(N)
        onward = Matrix(N, N, lambda i, j: int(j == (i + 1) % N))
        p = Matrix.diag(*self.leave) * (onward - eye(N)) + eye(N)
        super().__init__((L,) * N, p, Matrix.diag(*self.out) * onward, Matrix.diag(*out2) * onward)

    def around(self, first: int, last: int) -> list[int]:
        """The indices of a cyclic sum."""
        return [(first + step) % self.N for step in range((last - first) % self.N + 1)]

    def printed_interdeparture(self, k: int, i: int) -> Expr:
        """5.46."""
        visits = sum(self.EV[m] / self.leave[m] for m in self.around(k + 1, i))
        return visits + sum(self.out[m] for m in self.around(k, i - 1))


@cache
def bernoulli() -> list[Bernoulli]:
    return [Bernoulli(N) for N in range(2, 6)]


@paper.claim("5.41", "The time spent at a queue before moving on")
def bernoulli_stay() -> Verdicts:
    for m in bernoulli():
        yield m.check([m.EV[i] / m.leave[i] for i in m.I], [rho * m.D / (1 - m.rho) for rho in m.rho_])


@paper.claim("5.42", "f(i) under a Bernoulli schedule")
def bernoulli_step() -> Verdicts:
    for m in bernoulli():
        yield m.check(m.f, [m.leave[i] * (m.out[i - 1] + m.rho_[i] * m.D / (1 - m.rho)) for i in m.I])


@paper.claim("5.43", "The visit frequencies")
def bernoulli_frequencies() -> Verdicts:
    for m in bernoulli():
        yield m.check(m.q, [1 / p / sum(1 / other for other in m.leave) for p in m.leave])


@paper.claim("5.44", "The mean switchover time")
def bernoulli_switchover() -> Verdicts:
    for m in bernoulli():
        yield m.check(sp.mean_step_time(m.model).value * (1 - m.rho), m.D / sum(1 / p for p in m.leave))


@paper.claim(
    "5.45",
    "The entrance times of the reversed chain",
    expect="refuted",
    correction="For i != j the cyclic sum of 1/p_k runs over k = j+1..i, and v_ii = 1/q_i. "
    "Off the diagonal, the printed sum is the forward chain's time from j to i.",
)
def bernoulli_entrance() -> Verdicts:
    for m in bernoulli():
        yield m.check(m.v_tilde, [[sum(1 / m.leave[k] for k in m.around(j, i - 1)) for j in m.I] for i in m.I])


@paper.claim("5.45 corrected", "The sum runs over k = j+1..i, and v_ii = 1/q_i")
def bernoulli_entrance_corrected() -> Verdicts:
    for m in bernoulli():
        pairs = [(i, j) for i in m.I for j in m.I if i != j]
        forward = sp.entrance_time(m.model).value
        yield m.check(
            [m.v_tilde[i, j] for i, j in pairs],
            [sum(1 / m.leave[k] for k in m.around(j + 1, i)) for i, j in pairs],
        )
        yield m.check(m.v_tilde.diagonal(), [1 / q for q in m.q])
        yield m.check(
            [forward[j, i] for i, j in pairs],
            [sum(1 / m.leave[k] for k in m.around(j, i - 1)) for i, j in pairs],
        )


@paper.claim(
    "5.46",
    "The interdeparture times",
    expect="refuted",
    correction="It holds for k != i only. ET_ii = p_i D / (1 - rho).",
)
def bernoulli_interdeparture() -> Verdicts:
    for m in bernoulli():
        yield m.check(m.ET, m.matrix(m.printed_interdeparture))


@paper.claim("5.46 corrected", "As printed for k != i, and ET_ii = p_i D / (1 - rho)")
def bernoulli_interdeparture_corrected() -> Verdicts:
    for m in bernoulli():
        corrected = m.matrix(m.printed_interdeparture)
        for i in m.I:
            corrected[i, i] = m.leave[i] * m.D / (1 - m.rho)
        yield m.check(m.ET, corrected)


def tedijanto(m: System, p: Sequence[Any]) -> Verdicts:
    """Check a law against 5.47."""
    cycle = switchovers(m.N)[2] / (1 - m.rho)
    left = cycle * sum(m.rho_[k] ** 2 * p[k] for k in m.I)
    return m.check_law([p[k] * cycle for k in m.I], left + cyclic_terms(m))


@paper.claim("5.47", "Tedijanto's law for the Bernoulli schedule")
def bernoulli_law() -> Verdicts:
    for m in bernoulli():
        yield from tedijanto(m, m.leave)


@paper.claim("5.47, p = 0", "It reduces to the cyclic law for exhaustive service")
def bernoulli_exhaustive() -> Verdicts:
    for N in range(1, 6):
        yield from tedijanto(cyclic((E,) * N), [0] * N)


@paper.claim("5.47, p = 1", "It reduces to the cyclic law for 1-limited service")
def bernoulli_limited() -> Verdicts:
    for N in range(1, 6):
        yield from tedijanto(cyclic((L,) * N), [1] * N)
