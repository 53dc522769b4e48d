"""Fayolle and Lasgouttes, "A state-dependent polling model with Markovian routing" (1994).

Indices count from 0, so the paper's step N is step 0 here. A name that ends in `t` has a tilde in the paper:
it is of the empty cab. The scanned text used is badly damaged, and its formulas are mended.
"""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from math import gcd
from typing import Any

from sympy import Add, Expr, I, Matrix, Rational, S, Symbol, cos, expand, eye, ones, pi, sin, symbols

import symbolic_polling as sp
from symbolic_polling import Batch, Markov, Moments, Paper, PollingSystem, Queue, Taxicab, Verdict, verify

paper = Paper(
    "fayolle-lasgouttes",
    "G. Fayolle and J.-M. Lasgouttes, A state-dependent polling model with Markovian routing, 1994 (arXiv:1207.3233)",
)
Verdicts = Iterator[Verdict]

n, stream, b, b2, leave = symbols("N lambda b b2 p")
mu, mut, root = symbols("loaded empty root")
SIZES = range(2, 6)


def row(stem: str, N: int) -> list[Symbol]:
    return list(symbols(f"{stem}_1:{N + 1}"))


def grid(stem: str, N: int) -> Matrix:
    return Matrix(N, N, lambda i, j: Symbol(f"{stem}_{i + 1}{j + 1}"))


def circulant(first: Sequence[Expr]) -> Matrix:
    return Matrix(len(first), len(first), lambda i, j: first[(j - i) % len(first)])


def steps(stem: str, N: int) -> list[Expr]:
    """Return symbolic probabilities of a step of 0, 1, ..., N - 1 stations."""
    return [1 - sum(row(stem, N - 1)), *row(stem, N - 1)]


# Any taxicab: sections 2 to 4


class Cab:
    def __init__(self, P: Matrix, Pt: Matrix) -> None:
        self.N = N = P.rows
        self.S, self.P, self.Pt = range(N), P, Pt
        self.lam, self.tau, self.taut = (Matrix(row(stem, N)) for stem in ("lambda", "tau", "taut"))
        self.rho = self.lam.dot(self.tau - self.taut)
        self.model = self.saturated(())

    def saturated(self, face: Sequence[int]) -> Taxicab:
        """A saturated station is one where the cab always moves as if loaded."""
        queues = [Queue(0 if s in face else self.lam[s]) for s in self.S]
        empty = [(self.P if s in face else self.Pt)[s, :] for s in self.S]
        return Taxicab(queues, self.P, empty, self.tau, [(self.tau if s in face else self.taut)[s] for s in self.S])

    F = cached_property(lambda self: sp.visit_frequency(self.model).value)
    Ft = cached_property(lambda self: self.F.multiply_elementwise(sp.empty_probability(self.model).value))
    T = cached_property(lambda self: sp.mean_step_time(self.model).value)

    def check(self, derived: Any, printed: Any) -> Verdict:
        return verify(derived, printed, model=self.model)


@cache
def cabs() -> list[Cab]:
    """General routings for N = 2 and 3. Beyond that, a general loaded one and a circulant empty one."""
    return [
        Cab(grid("p", N), grid("pt", N) if N < 4 else circulant([0, Symbol("c"), *[0] * (N - 3), 1 - Symbol("c")]))
        for N in SIZES
    ]


GENERAL = "general routings; for N > 3, empty moves to a neighbour"


def as_symbols(formula: Expr) -> Expr:
    """Make each unknown function or moment a symbol, named after it and any whole arguments."""
    return formula.replace(
        lambda part: part.is_Function,
        lambda f: Symbol("_".join([f.name, *(str(index) for index in f.args if index.is_Integer)])),
    )


@paper.claim("2.1", "The functional equation, in matrix form", scope=GENERAL)
def functional_equation() -> Verdicts:
    for m in cabs():
        equations = sp.functional_equations(m.model)
        A, At = (
            Matrix(m.N, m.N, lambda i, j, P=P, x=x: P[j, i] * transform(P, x, j)) for P, x in ((m.P, "L"), (m.Pt, "E"))
        )
        Delta, F, Ft = Matrix.diag(*(1 / z for z in row("z", m.N))), Matrix(row("F", m.N)), Matrix(row("Ftilde", m.N))
        residuals = [as_symbols(equation.lhs - equation.rhs) for equation in equations]
        yield m.check(residuals, (eye(m.N) - A * Delta) * F - (At - A * Delta) * Ft)


def transform(P: Matrix, stem: str, origin: int) -> Symbol:
    """The name of a move's transform. The moves out of a station share one time, and so the first one's name."""
    return Symbol(f"{stem}_{origin + 1}_{next(j for j in range(P.rows) if P[origin, j] != 0) + 1}")


@paper.claim("3.5", "The shares of polls sum to 1", scope=GENERAL)
def normalisation() -> Verdicts:
    for m in cabs():
        yield m.check(sum(m.F), 1)


def expansion(m: Cab) -> tuple[list[Expr], Matrix, Matrix]:
    """Return the residuals of 2.1 at orders 0 and 1, and the unknown shares in them."""
    residuals = [as_symbols(equation.lhs - equation.rhs) for equation in sp.moment_equations(m.model, 1)]
    return residuals, Matrix([row("f", m.N)]), Matrix([row("ftilde", m.N)])


@paper.claim("3.6", "It is 2.1 at z = 1, and the toolkit's shares solve it", scope=GENERAL)
def balance() -> Verdicts:
    for m in cabs():
        residuals, F, Ft = expansion(m)
        yield m.check(residuals[: m.N], F * (eye(m.N) - m.P) - Ft * (m.Pt - m.P))
        yield m.check(m.F.T * (eye(m.N) - m.P), m.Ft.T * (m.Pt - m.P))


@paper.claim("3.7", "It is the sum of the first derivatives of 2.1, and the toolkit's shares solve it", scope=GENERAL)
def flow() -> Verdicts:
    for m in cabs():
        (residuals, F, Ft), A, At = expansion(m), m.tau * m.lam.T, m.taut * m.lam.T
        summed = [sum(residuals[m.N + q :: m.N]) for q in m.S]
        yield m.check(summed, F * (eye(m.N) - A) - Ft * (eye(m.N) - A + At))
        yield m.check(m.F.T * (eye(m.N) - A), m.Ft.T * (eye(m.N) - A + At))


@paper.claim("3.8", "The shares of polls", scope=GENERAL)
def shares() -> Verdicts:
    for m in cabs():
        yield m.check(m.F.T, m.F.T * m.Pt + m.T * m.lam.T * (m.P - m.Pt))


@paper.claim("3.9", "The mean step time", scope=GENERAL)
def step_time() -> Verdicts:
    for m in cabs():
        yield m.check(m.T, m.F.dot(m.taut) / (1 - m.rho))


@paper.claim("3.10", "The shares of polls that find a station empty", scope=GENERAL)
def empty_shares() -> Verdicts:
    for m in cabs():
        yield m.check(m.Ft, m.F - m.lam * m.T)


@paper.claim("3.11", "The mean time between two visits", scope=GENERAL)
def return_time() -> Verdicts:
    for m in cabs():
        yield m.check(sp.return_time(m.model), [m.T / share for share in m.F])
        yield m.check([(m.F[j] - m.Ft[j]) / (m.lam[j] * m.F[j]) for j in m.S], [m.T / share for share in m.F])


@paper.claim(
    "3.12",
    "Proposition 3: summed over a closed class of the empty routing, 3.6 leaves this",
    scope="two closed classes",
)
def zero_drift() -> Verdicts:
    T = Symbol("T")
    for N in SIZES:
        m = Cab(grid("p", N), Matrix.diag(1, grid("pt", N - 1) if N > 2 else 1))
        residuals, F, Ft = expansion(m)
        by_flow = {Ft[j]: F[j] - m.lam[j] * T for j in m.S}
        for stations in (m.S[:1], m.S[1:]):
            drift = sum(m.lam[i] * (m.P[i, j] - m.Pt[i, j]) for j in stations for i in m.S)
            yield m.check(Add(*(residuals[j] for j in stations)).xreplace(by_flow), -T * drift)


@paper.claim("Proposition 3", "With one closed class the shares are unique, even if stations are transient")
def unique_shares() -> Verdicts:
    for N in SIZES:
        m = Cab(grid("p", N), Matrix(N, N, lambda i, j: int(j == max(i - 1, 0))))
        yield m.check(m.F.T, m.F.T * m.Pt + m.T * m.lam.T * (m.P - m.Pt))


@paper.claim("4.1", "1 - rho^ is a ratio of two mean times, so it is positive", scope=GENERAL)
def spare_time() -> Verdicts:
    for m in cabs():
        yield m.check(m.F.dot(m.taut) / m.T, 1 - m.rho)


@paper.claim("4.2", "Its margin is the share of empty polls, so it is positive", scope=GENERAL)
def enough_polls() -> Verdicts:
    for m in cabs():
        yield m.check(m.Ft, [m.F[i] - m.lam[i] * m.T for i in m.S])


@paper.claim("4.3", "Its left side is the share of time spent on empty moves", scope=GENERAL)
def empty_time() -> Verdicts:
    for m in cabs():
        yield m.check(m.Ft.dot(m.taut) / m.T, 1 - m.lam.dot(m.tau))


@cache
def faces() -> list[tuple[Cab, tuple[int, ...], Matrix, Expr]]:
    """Return faces with their induced chain's shares and step time. Relabelling gives the others for N < 4."""
    found = []
    for m in cabs():
        for face in (tuple(m.S[:size]) for size in (range(1, m.N + 1) if m.N < 4 else [1])):
            model = m.saturated(face)
            found.append((m, face, sp.visit_frequency(model).value, sp.mean_step_time(model).value))
    return found


FACES = f"{GENERAL}, and one saturated station"


@paper.claim("4.7", "The shares of polls on a face", scope=FACES)
def face_shares() -> Verdicts:
    for m, face, shares, T in faces():
        rows = [
            shares[s] * m.P[s, :] if s in face else shares[s] * m.Pt[s, :] + T * m.lam[s] * (m.P - m.Pt)[s, :]
            for s in m.S
        ]
        yield m.check(shares.T, sum(rows[1:], rows[0]))


@paper.claim("4.8", "The step time on a face", scope=FACES)
def face_step_time() -> Verdicts:
    for m, face, shares, T in faces():
        rho = sum(m.lam[s] * (m.tau[s] - m.taut[s]) for s in m.S if s not in face)
        yield m.check(T * (1 - rho), sum(shares[s] * (m.tau if s in face else m.taut)[s] for s in m.S))


def f(m: Cab, i: int, x: Sequence[Expr]) -> Expr:
    """4.10."""
    return x[i] + m.lam[i] * Matrix(x).dot(m.tau - m.taut) / (1 - m.rho)


@paper.claim("4.10", "Over one step, f_i drifts by what a poll would bring if nobody were served, less the pick-up")
def flow_function() -> Verdicts:
    for m in cabs():
        for s, served in ((s, served) for s in m.S for served in (0, 1)):
            drift = [m.lam[j] * (m.tau if served else m.taut)[s] - served * int(j == s) for j in m.S]
            yield m.check(
                [f(m, i, drift) for i in m.S], [m.lam[i] * m.taut[s] / (1 - m.rho) - served * int(i == s) for i in m.S]
            )


@paper.claim("4.11", "f_i of the second vector field", scope=FACES)
def second_vector_field() -> Verdicts:
    for m, face, shares, T in faces():
        v = [m.lam[j] * T - shares[j] if j in face else 0 for j in m.S]
        yield m.check(
            [f(m, i, v) for i in face], [m.lam[i] * shares.dot(m.taut) / (1 - m.rho) - shares[i] for i in face]
        )


paper.not_checked("Theorems 5 and 6", "Ergodicity and transience", "Lyapunov arguments; the toolkit applies Theorem 5")


# The symmetric taxicab: section 5


class Symmetric:
    """A1 to A3 hold. Trip times depend on the step, unless `times` gives them."""

    def __init__(self, p: Sequence[Expr], pt: Sequence[Expr], times: Any = None, correlated: bool = False) -> None:
        self.N = N = len(p)
        trips = times or [list(map(Moments, row(stem, N), row(f"{stem}2", N))) for stem in ("tau", "taut")]
        self.tau, self.tau2, self.taut, self.taut2 = (
            sum(chance * time.values[k] for chance, time in zip(chances, listed, strict=True))
            for chances, listed in zip((p, pt), trips, strict=True)
            for k in (0, 1)
        )
        self.lam, self.K = stream * b, [stream * (b2 - b), *[S.Zero] * (N - 1)]
        queues, batches = [Queue(batch_rate=stream, batch_size=Moments(b, b2), count=N)], []
        if correlated:
            pairs = [Symbol(f"K_{min(d, N - d)}") for d in range(N)]
            queues, batches = [Queue(count=N)], [Batch(stream, means=[b] * N, factorial_moments=circulant(pairs))]
            self.K = [stream * pair for pair in pairs]
        matrices = [[[listed[(j - i) % N] for j in range(N)] for i in range(N)] for listed in trips]
        self.model = Taxicab(queues, circulant(p), circulant(pt), *matrices, batches=batches)

    def sum(self, term: Expr) -> Expr:
        """The sum over l = 1..N-1."""
        return sp.eigenvalue_sum(self.model, term).value

    @cached_property
    def printed(self) -> dict[str, Expr]:
        correlations = sum(self.K[d] * self.sum((mu - mut) / (1 - mut) * root**d) for d in range(self.N))
        trips = (self.tau, self.tau2), (self.taut, self.taut2)
        return theorem(self.N, self.lam, *trips, self.K[0], sum(self.K), self.sum(1 / (1 - mut)), correlations)


def theorem(
    N: Any, lam: Expr, tau: Any, taut: Any, own: Expr, total: Expr, R: Expr, correlations: Any
) -> dict[str, Expr]:
    """5.12 to 5.14. By 5.6, A2_d is a constant plus the mean step time times the batches' factorial moment K_d.

    `own` is K_N, `total` the sum of K_d, and `correlations` is G with K_d for A2_d: a constant adds nothing to G.
    """
    a, at = lam * tau[0], lam * taut[0]
    D, E = 1 - N * a, 1 - N * a + N * at
    step, second = ((1 - D / E) * tau[k] + D / E * taut[k] for k in (0, 1))
    A, G = lam * step, step * correlations
    H = E / D * N / 2 * (lam**2 * second + step * own) + (N * a - N * at) / (2 * D) * (
        N * lam**2 * second + step * total
    )
    return {
        "5.12": D / E,
        "5.13": N * A + N * A * at * R / D + H - N * at * G / (2 * D),
        "5.14": A + A * E * R / D + H - E * G / (2 * D),
    }


def wait(N: Any, lam: Expr, tau: Sequence[Expr], taut: Sequence[Expr], R: Expr, ratios: Expr, batch: Expr) -> Expr:
    """6.1, from two moments of each kind of trip. `ratios` is the sum of (mu - mu~)/(1 - mu~), `batch` (b2 - b)/b."""
    D = 1 - N * lam * tau[0]
    single = taut[0] * R / D + N * lam * tau[1] / (2 * D) + taut[1] / (2 * taut[0])
    return single + batch / (2 * D) * (tau[0] + (N - 1) * taut[0] - taut[0] * ratios)


def printed_wait(m: Symmetric) -> Expr:
    sums = m.sum(1 / (1 - mut)), m.sum((mu - mut) / (1 - mut))
    return wait(m.N, m.lam, (m.tau, m.tau2), (m.taut, m.taut2), *sums, (b2 - b) / b)


@cache
def symmetric(correlated: bool) -> list[Symmetric]:
    """Given A2, every pair of routings with A3 has I - P = H (I - P~) for an even circulant H."""
    found = []
    for N in SIZES:
        H = circulant([Symbol(f"h_{min(d, N - d)}") if min(d, N - d) < N // 2 else 0 for d in range(N)])
        p = (eye(N) - H * (eye(N) - circulant(steps("pt", N))))[0, :].expand()
        same = [[Moments(stem, f"{stem}2")] * N for stem in ("tau", "taut")] if N > 3 else None
        found.append(Symmetric(list(p), steps("pt", N), same, correlated))
    return found


ANY_A3 = "for N < 4, trip times that depend on the step; for N < 6, all routings with A2 and A3"
EVERY_N = "for every N, cyclic or random routing"


@paper.claim("Lemma 12", "The eigenvectors of a circulant matrix, and their orthogonality")
def eigenvectors() -> Verdicts:
    for N in SIZES:
        system = PollingSystem([Queue(0, 1, count=N)], Markov(circulant(steps("p", N))))
        values, M = sp.routing_eigenvalues(system).value, circulant(steps("p", N)).T
        V = Matrix(
            N, N, lambda i, k, N=N: cos(2 * pi * (i + 1) * (k + 1) / N) - I * sin(2 * pi * (i + 1) * (k + 1) / N)
        )
        for residual in (M * V - V * Matrix.diag(*values), V.H * V - N * eye(N)):
            yield verify(
                residual.applyfunc(
                    lambda entry: expand(expand(entry).replace(lambda x: x.is_Pow and x.base.is_Add, denested))
                ),
                0,
                model=system,
            )


def denested(radical: Expr) -> Expr:
    """Write the sines of fifths of a turn by one of them, so that expanding cancels their products."""
    return radical.xreplace({sin(pi / 5): sin(2 * pi / 5) * (S(5) ** Rational(1, 2) - 1) / 2})


@paper.claim(
    "Lemma 7",
    "5.10, for the vector u_t that 5.8 defines",
    scope="as far as the scan can be reconstructed; 5.9 and 5.11 cannot",
)
def tangential_expansion() -> Verdicts:
    t = Symbol("t")
    for N in SIZES:
        m = Symmetric(steps("p", N), steps("p", N), [[Moments("tau", "tau2")] * N] * 2, correlated=True)
        dot, ddot, P = Matrix([*row("u", N - 1), -sum(row("u", N - 1))]), Matrix(row("w", N)), circulant(steps("p", N))
        moves = t * dot + t**2 * ddot / 2
        pairs = m.lam**2 * m.tau2 * ones(N) + m.tau * circulant(m.K)
        arrivals = 1 + m.lam * m.tau * sum(moves) + (moves.T * pairs * moves)[0] / 2
        factors = [arrivals / (1 + move) for move in moves]  # the matrix is I - P' diag(factors)
        first, second = (-P.T * Matrix.diag(*(x.diff(t, k).subs(t, 0) / k for x in factors)) for k in (1, 2))
        green = circulant([m.sum(root**d / (1 - mu)) / N for d in range(N)]).T
        c = -(ones(1, N) * first / N) * green.T  # u_t = e/N + t c
        yield verify(c * (eye(N) - P.T) + ones(1, N) * first / N, 0, model=m.model)
        weights = (dot.T * green * dot)[0] / N + (dot.T * pairs * dot)[0] / 2
        yield verify(
            sum(ones(1, N) * second / N + c * first),
            -weights + (1 - N * m.lam * m.tau) / (2 * N) * sum(ddot),
            model=m.model,
        )


for label, statement, quantity in (
    ("5.12", "The chance that a poll finds its station empty", sp.empty_probability),
    ("5.13", "The mean queue at a station's own poll", sp.mean_queue_at_own_poll),
    ("5.14", "The mean queue at any poll", sp.mean_queue_at_any_poll),
):

    @paper.claim(label, statement, scope=f"{ANY_A3}, and correlated batches; {EVERY_N}")
    def theorem_8(label: str = label, quantity: Any = quantity) -> Verdicts:
        for m in symmetric(True):
            yield verify(quantity(m.model)[0], m.printed[label])
        for routing, R in (("cyclic", (n - 1) / 2), ("random", n - 1)):
            yield verify(quantity(any_number(routing)), for_any_number(R)[label])


def any_number(routing: str) -> Taxicab:
    queues = [Queue(batch_rate=stream, batch_size=Moments(b, b2), count=n)]
    return Taxicab(queues, routing, routing, Moments("tau", "tau2"), Moments("taut", "taut2"))


def for_any_number(R: Expr) -> dict[str, Expr]:
    tau, tau2, taut, taut2 = symbols("tau tau2 taut taut2")
    return theorem(n, stream * b, (tau, tau2), (taut, taut2), stream * (b2 - b), stream * (b2 - b), R, 0)


@paper.claim("6.1", "The mean wait", scope=f"{ANY_A3}; {EVERY_N}")
def mean_wait() -> Verdicts:
    for m in symmetric(False):
        yield verify(sp.mean_waiting_time(m.model)[0], printed_wait(m))
    for routing, R in (("cyclic", (n - 1) / 2), ("random", n - 1)):
        printed = wait(n, stream * b, symbols("tau tau2"), symbols("taut taut2"), R, 0, (b2 - b) / b)
        yield verify(sp.mean_waiting_time(any_number(routing)), printed)


@paper.claim("6.1 by the chain", "The same, for a brute-force Markov chain", expect="supported")
def mean_wait_by_chain() -> Verdict:
    queues = [Queue(batch_rate=Rational(1, 40), batch_size=2, count=3)]
    model = Taxicab(
        queues, circulant([S(3) / 5, S(1) / 5, S(1) / 5]), "random", "exponential(mean=1)", "exponential(mean=1/2)"
    )
    R, ratios = (sp.eigenvalue_sum(model, term).value for term in (1 / (1 - mut), (mu - mut) / (1 - mut)))
    printed = wait(3, Rational(1, 20), (S.One, S(2)), (S.Half, S.Half), R, ratios, S.One)
    return verify(sp.mean_waiting_time(model, method="chain"), printed)


# Sections 6.1 and 6.2: the taxicab as a polling system

w, w2, sigma, sigma2 = symbols("w w2 sigma sigma2")
WALK, SERVE_AND_WALK = Moments(w, w2), Moments(w + sigma, w2 + 2 * w * sigma + sigma2)


def polling_wait(discipline: str, routing: Any, count: Any, single: bool = False) -> sp.Result:
    arrivals = {"arrival_rate": stream} if single else {"batch_rate": stream, "batch_size": Moments(b, b2)}
    queue = Queue(service=Moments(sigma, sigma2), discipline=discipline, count=count, **arrivals)
    return sp.mean_waiting_time(PollingSystem([queue], routing))[0]


def limited_wait(N: Any, R: Expr) -> Expr:
    """The display of section 6.1."""
    D = 1 - N * stream * b * (w + sigma)
    single = w * R / D + N * stream * b * (w2 + 2 * w * sigma + sigma2) / (2 * D) + w2 / (2 * w)
    return single + (b2 - b) / (2 * b) * (N * w + sigma) / D


@paper.claim(
    "Section 6.1",
    "One routing gives 1-limited polling, as Boxma and Weststrate's law does",
    scope="any circulant routing",
)
def state_independent() -> Verdicts:
    for N in SIZES:
        m = Symmetric(steps("p", N), steps("p", N), [[SERVE_AND_WALK] * N, [WALK] * N])
        derived = sp.mean_waiting_time(m.model)[0]
        yield verify(derived, limited_wait(N, m.sum(1 / (1 - mu))))
        yield verify(derived, polling_wait("1-limited", Markov(circulant(steps("p", N)), WALK), N))


@paper.claim("Section 6.1, the sum", "The sum of 1/(1 - mu_l) from the characteristic polynomial")
def characteristic_polynomial() -> Verdicts:
    x = Symbol("x")
    for N in SIZES:
        system = PollingSystem([Queue(0, 1, count=N)], Markov(circulant(steps("p", N))))
        characteristic = circulant(steps("p", N)).charpoly(x).as_expr()  # it has the factor x - 1
        printed = (characteristic.diff(x, 2) / (2 * characteristic.diff(x))).subs(x, 1)
        yield verify(sp.eigenvalue_sum(system, "1/(1 - eigenvalue)"), printed)


for word, routing, total in (("cyclic", sp.Cyclic, (n - 1) / 2), ("random", sp.Random, n - 1)):

    @paper.claim(f"Section 6.1, {word}", f"The sum is {total}, and the wait is that of {word} polling")
    def classical(word: str = word, routing: Any = routing, total: Expr = total) -> Verdicts:
        queues = [Queue(batch_rate=stream, batch_size=Moments(b, b2), count=n)]
        derived = sp.mean_waiting_time(Taxicab(queues, word, word, SERVE_AND_WALK, WALK))[0]
        yield verify(derived, limited_wait(n, total))
        yield verify(derived, polling_wait("1-limited", routing(switchover=WALK), n))


@paper.claim("Lemma 10", "No routing has a smaller sum than the cyclic one, (N - 1)/2")
def cyclic_is_best() -> Verdicts:
    x, y = symbols("x y", real=True)  # one term, for any N: it is at least 1/2 where |mu| <= 1
    yield verify((1 / (1 - x - I * y)).as_real_imag()[0], S.Half + (1 - x**2 - y**2) / (2 * ((1 - x) ** 2 + y**2)))
    for N in SIZES:
        odds = symbols(f"x_0:{N}", positive=True)
        system = PollingSystem([Queue(0, 1, count=N)], Markov(circulant([share / sum(odds) for share in odds])))
        yield verify(sp.eigenvalue_sum(system, "1/(1 - eigenvalue)"), Rational(N - 1, 2), relation=">=")


def irreducible(cases: Sequence[tuple[int, int]]) -> Verdicts:
    """A fixed step gives an irreducible routing if the eigenvalue 1 is simple."""
    for N, s in cases:
        model = Taxicab([Queue(0, count=N)], circulant([S(int(d == s)) for d in range(N)]), "cyclic", 1, 1)
        yield verify(list(sp.routing_eigenvalues(model).loaded.value).count(1), 1, model=model)


@paper.claim(
    "Lemma 10",
    "A fixed step s that does not divide N gives an irreducible routing",
    scope="step s = 4; the sides count the eigenvalues 1",
    expect="refuted",
    correction="The step must be coprime to N. With N = 6 and s = 4 the cab visits every other station only.",
)
def step_condition() -> Verdicts:
    return irreducible([(N, s) for N in range(2, 7) for s in range(1, N) if N % s])


@paper.claim("Lemma 10 corrected", "A step that is coprime to N does")
def step_condition_corrected() -> Verdicts:
    return irreducible([(N, s) for N in range(2, 13) for s in range(1, N) if gcd(N, s) == 1])


def bernoulli(N: int, chance: Expr) -> tuple[Symmetric, sp.Result]:
    """Stay after a service with probability 1 - chance, and at no cost. Empty moves never stay."""
    pt = [S.Zero, *steps("p", N - 1)]
    times = [[Moments(sigma, sigma2), *[SERVE_AND_WALK] * (N - 1)], [WALK] * N]
    m = Symmetric([1 - chance, *(chance * share for share in pt[1:])], pt, times)
    return m, sp.mean_waiting_time(m.model)[0].subs(b=1, b2=1)


@paper.claim(
    "Section 6.2, Bernoulli",
    "The printed wait, which is that of Bernoulli service",
    scope="any circulant routing that moves on",
)
def bernoulli_service() -> Verdicts:
    for N in SIZES:
        m, derived = bernoulli(N, leave)
        D = 1 - N * stream * (leave * w + sigma)
        second = leave * w2 + 2 * leave * w * sigma + sigma2
        yield verify(derived, w * m.sum(1 / (1 - mut)) / D + N * stream * second / (2 * D) + w2 / (2 * w))
        yield verify(derived, polling_wait("bernoulli(leave=p)", Markov(m.model.empty_routing, WALK), N, single=True))


@paper.claim(
    "Section 6.2, exhaustive",
    "The printed wait, which is that of exhaustive service",
    scope="any circulant routing that moves on",
)
def exhaustive_service() -> Verdicts:
    for N in SIZES:
        m, derived = bernoulli(N, S.Zero)
        D = 1 - N * stream * sigma
        yield verify(derived, w * m.sum(1 / (1 - mut)) / D + N * stream * sigma2 / (2 * D) + w2 / (2 * w))
        yield verify(derived, polling_wait("exhaustive", Markov(m.model.empty_routing, WALK), N, single=True))
