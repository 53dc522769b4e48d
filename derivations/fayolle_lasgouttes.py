"""Fayolle and Lasgouttes, "A state-dependent polling model with Markovian routing" (1994).

Indices count from 0, so the paper's step N is step 0 here. A name that ends in `t` has a tilde in the paper:
it is of the empty cab. The scanned text used is badly damaged, and its formulas are mended.
"""

from collections.abc import Sequence
from functools import cache, cached_property
from itertools import combinations
from math import gcd
from typing import Any

from symbolic_polling.derivations.common import Verdicts, definitions, grid, row
from sympy import Add, Expr, I, Matrix, Rational, S, Symbol, cos, expand, eye, ones, pi, sin, solve, symbols

import symbolic_polling as sp
from symbolic_polling import Batch, Markov, Moments, Paper, PollingSystem, Queue, Taxicab, Verdict, verify

paper = Paper(
    "fayolle-lasgouttes",
    "G. Fayolle and J.-M. Lasgouttes, A state-dependent polling model with Markovian routing, 1994 (arXiv:1207.3233)",
)

n, stream, b, b2, leave = symbols("N lambda b b2 p")
mu, mut, root = symbols("loaded empty root")
SIZES = range(2, 6)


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
        (left, right), F, Ft = matrices(m), Matrix(row("F", m.N)), Matrix(row("Ftilde", m.N))
        yield m.check([as_symbols(equation.lhs - equation.rhs) for equation in equations], left * F - right * Ft)


def matrices(m: Cab) -> tuple[Matrix, Matrix]:
    """I - A Delta, and A~ - A Delta."""
    A, At = (
        Matrix(m.N, m.N, lambda i, j, P=P, x=x: P[j, i] * transform(P, x, j)) for P, x in ((m.P, "L"), (m.Pt, "E"))
    )
    Delta = Matrix.diag(*(1 / z for z in row("z", m.N)))
    return eye(m.N) - A * Delta, At - A * Delta


def solved_form() -> Verdicts:
    for m in cabs()[:2]:
        left, right = matrices(m)
        printed = dict(
            zip(
                row("F", m.N), left.adjugate() * right * Matrix(row("Ftilde", m.N)) / left.det("berkowitz"), strict=True
            )
        )
        yield m.check([as_symbols(x.lhs - x.rhs).xreplace(printed) for x in sp.functional_equations(m.model)], 0)


for label, statement in (("2.2", "The matrix D"), ("2.3", "F = D F~")):
    paper.claim(label, statement, scope="together they solve the toolkit's equations; general routings")(solved_form)
definitions(paper, dict.fromkeys(("3.1", "3.2", "3.3", "3.4"), "The mean arrivals in a move"))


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


@paper.claim("3.13", "3.8, for psi = F/T", scope=GENERAL)
def scaled_shares() -> Verdicts:
    for m in cabs():
        yield m.check(m.F.T / m.T * (eye(m.N) - m.Pt), m.lam.T * (m.P - m.Pt))


paper.claim("3.14", "3.9, for psi = F/T", scope=GENERAL)(
    lambda: (m.check(m.F.dot(m.taut) / m.T, 1 - m.rho) for m in cabs())
)


def loads(model: Taxicab) -> list[Expr]:
    """Return the left side over the right, for each of the toolkit's conditions of stability."""
    return [x.lhs / x.rhs for x in sp.stability(model).value["conditions"] if not isinstance(x, str)]


@paper.claim("4.1", "It is the toolkit's condition; and 1 - rho^ is a ratio of two mean times", scope=GENERAL)
def spare_time() -> Verdicts:
    for m in cabs():
        yield m.check([loads(m.model)[0], 1 - m.F.dot(m.taut) / m.T], m.rho)


@paper.claim("4.2", "It is the toolkit's condition; and its margin is the share of empty polls", scope=GENERAL)
def enough_polls() -> Verdicts:
    for m in cabs():
        yield m.check(loads(m.model)[1:], [m.lam[i] * m.T / m.F[i] for i in m.S])
        yield m.check(m.Ft, [m.F[i] - m.lam[i] * m.T for i in m.S])


@paper.claim(
    "4.3",
    "Its left side is the share of time on empty moves; for equal stations, the toolkit's condition",
    scope=GENERAL,
)
def empty_time() -> Verdicts:
    for m in cabs():
        yield m.check(m.Ft.dot(m.taut) / m.T, 1 - m.lam.dot(m.tau))
    model = Taxicab([Queue(stream, count=n)], "cyclic", "cyclic", "tau", "taut")
    yield verify(loads(model), n * stream * Symbol("tau"), model=model)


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


@cache
def picking(m: Cab, face: tuple[int, ...]) -> Matrix:
    """The shares of polls that find a customer at a station that is not saturated."""
    shares, empty = (quantity(m.saturated(face)).value for quantity in (sp.visit_frequency, sp.empty_probability))
    return shares - shares.multiply_elementwise(empty)


@paper.claim("4.4", "The balance of polls on a face", scope=FACES)
def face_balance() -> Verdicts:
    for m, face, shares, _ in faces():
        rows = [shares[s] * (m.P if s in face else m.Pt)[s, :] for s in m.S]
        yield m.check(shares.T, sum(rows, picking(m, face).T * (m.P - m.Pt)))


@paper.claim("4.5", "The balance of customers on a face", scope=FACES)
def face_flow() -> Verdicts:
    for m, face, shares, _ in faces():
        busy = picking(m, face)
        step = sum(shares[s] * (m.tau if s in face else m.taut)[s] for s in m.S) + busy.dot(m.tau - m.taut)
        yield m.check(busy, [0 if j in face else m.lam[j] * step for j in m.S])


paper.claim("4.6", "The shares of polls on a face sum to 1", scope=FACES)(
    lambda: (m.check(sum(shares), 1) for m, _, shares, _ in faces())
)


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


@paper.claim("4.9", "rho^ of a face is at most the left side of 4.3, and so below 1", scope="general routings")
def face_load() -> Verdicts:
    for m, face, _, _ in faces():
        if len(face) < m.N < 4:
            yield verify(loads(m.saturated(face))[0], m.lam.dot(m.tau), relation="<=", model=m.model)


def f(m: Cab, i: int, x: Sequence[Expr]) -> Expr:
    """4.10."""
    return x[i] + m.lam[i] * Matrix(x).dot(m.tau - m.taut) / (1 - m.rho)


@paper.claim("4.10", "f inverts the matrix that F~ has in the first derivatives of 2.1", scope=GENERAL)
def flow_function() -> Verdicts:
    for m in cabs():
        (residuals, _, Ft), x = expansion(m), row("x", m.N)
        matrix = -Matrix([sum(residuals[m.N + q :: m.N]) for q in m.S]).jacobian(Ft)
        yield m.check(matrix * Matrix([f(m, i, x) for i in m.S]), x)


def meets_4_11(m: Cab, values: dict[Symbol, Any]) -> bool:
    """Say whether it holds on each face whose other stations keep up."""
    for face in (face for size in m.S for face in combinations(m.S, size + 1)):
        model = m.saturated(face)
        model = model.subs({x: value for x, value in values.items() if x.name in model.symbols})
        if sp.stability(model).stable is not False:
            shares = sp.visit_frequency(model).value
            if any((m.lam[i] * shares.dot(m.taut) / (1 - m.rho)).xreplace(values) >= shares[i] for i in face):
                return False
    return True


@paper.claim(
    "4.11", "f_i of the second vector field; the toolkit calls a cab stable just where it is negative", scope=FACES
)
def second_vector_field() -> Verdicts:
    for m, face, shares, T in faces():
        v = [m.lam[j] * T - shares[j] if j in face else 0 for j in m.S]
        yield m.check(
            [f(m, i, v) for i in face], [m.lam[i] * shares.dot(m.taut) / (1 - m.rho) - shares[i] for i in face]
        )
    m = Cab(ones(2) / 2, circulant([0, 1]))
    for rate in (Rational(9, 20), Rational(11, 20)):  # the necessary conditions hold at both
        values = dict(zip([*m.lam, *m.tau, *m.taut], [rate, Rational(1, 100), 1, 1, 1, 1], strict=True))
        model = m.model.subs(values)
        yield verify(int(sp.stability(model).stable is True), int(meets_4_11(m, values)), model=model)


paper.not_checked("4.12", "The order of the stations", "an assumption")


@paper.claim("4.13", "Saturating one more station keeps the sign of its drift", scope="one general routing; mended")
def one_more_station() -> Verdicts:
    for m in (Cab(grid("p", N), grid("p", N)) for N in (2, 3)):
        F, drifts = m.F[0], []
        for face in ((0, *m.S[2:]), m.S[2:]):
            rho = sum(m.lam[s] * (m.tau[s] - m.taut[s]) for s in m.S if s not in face)
            drifts.append((m.lam[0] * sp.mean_step_time(m.saturated(face)).value - F) * (1 - rho))
        yield m.check(*drifts)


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


for label in ("5.1", "5.2"):
    paper.not_checked(label, "The generating functions turn with the stations", "it restates assumption A1")
definitions(paper, dict.fromkeys(("5.3", "5.4", "5.5", "5.6"), "The moments of the arrivals between polls"))
definitions(paper, {"5.7": "The mean queue at a poll, as a derivative", "5.8": "The vector u_t"})
for label in ("5.9", "5.11"):
    paper.not_checked(label, "Part of Lemma 7", "the scan cannot be reconstructed")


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


@cache
def tangential_expansion() -> list[Verdict]:
    t, verdicts = Symbol("t"), []
    for N in SIZES[:3]:
        m = Symmetric(steps("p", N), steps("p", N), [[Moments("tau", "tau2")] * N] * 2, correlated=True)
        dot, ddot, P = Matrix([*row("u", N - 1), -sum(row("u", N - 1))]), Matrix(row("w", N)), circulant(steps("p", N))
        moves = t * dot + t**2 * ddot / 2
        pairs = m.lam**2 * m.tau2 * ones(N) + m.tau * circulant(m.K)
        arrivals = 1 + m.lam * m.tau * sum(moves) + (moves.T * pairs * moves)[0] / 2
        factors = [arrivals / (1 + move) for move in moves]  # the matrix is I - P' diag(factors)
        first, second = (-P.T * Matrix.diag(*(x.diff(t, k).subs(t, 0) / k for x in factors)) for k in (1, 2))
        green = circulant([m.sum(root**d / (1 - mu)) / N for d in range(N)]).T
        c = -(ones(1, N) * first / N) * green.T  # u_t = e/N + t c
        weights = (dot.T * green * dot)[0] / N + (dot.T * pairs * dot)[0] / 2
        printed = -weights + (1 - N * m.lam * m.tau) / (2 * N) * sum(ddot)
        verdicts.append(verify(c * (eye(N) - P.T) + ones(1, N) * first / N, 0, model=m.model))
        verdicts.append(verify(sum(ones(1, N) * second / N + c * first), printed, model=m.model))
    return verdicts


for label in ("Lemma 7", "5.10"):
    paper.claim(label, "5.10, for the vector u_t that 5.8 defines", scope="it follows from 2.1 as printed")(
        tangential_expansion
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


@paper.claim(
    "6.1 without A3",
    "The hypothesis is needed: a cab that goes back when loaded and on when empty has a longer wait",
    scope="exponential trips",
    expect="supported",
)
def outside_a3() -> Verdict:
    model = Taxicab(
        [Queue("1/10", count=3)], circulant([0, 0, 1]), "cyclic", "exponential(mean=1)", "exponential(mean=1/2)"
    )
    return verify(
        model, f"mean_waiting_time[1] > {wait(3, Rational(1, 10), (S.One, S(2)), (S.Half, S.Half), S.One, 0, S.Zero)}"
    )


# The appendix

for number in range(1, 13):
    paper.not_checked(
        f"A.{number}", "A step of the expansion in t", "the scan is too damaged; 5.10 and A.13 are its results"
    )


class Derivatives:
    """The toolkit's equations to order 2, solved by symmetry as far as they go, with symbols for what they leave open.

    phi[k] is N omega_k^-m times the derivative of phi~_k by z_m, and `any` N times that of phi_N.
    """

    def __init__(self, p: Sequence[Expr], pt: Sequence[Expr]) -> None:
        trips = [[Moments(stem, f"{stem}2")] * len(p) for stem in ("tau", "taut")]
        p, pt = ([Rational(x, sum(own)) for x in own] for own in (p, pt))
        self.m = m = Symmetric(p, pt, trips, correlated=True)
        N, self.root = m.N, [(I if len(p) == 4 else (I * S(3) ** S.Half - 1) / 2) ** k for k in range(len(p))]

        def turned(moment: Expr) -> Expr:
            stem, at = moment.name.split("_")
            places = sorted((int(j) - int(at)) % N for j in moment.args)
            return Rational(1, N) if (stem, places) == ("f", []) else Symbol("_".join([stem, *map(str, places), "x"]))

        zeros = {(x.lhs - x.rhs).replace(lambda x: x.is_Function, turned) for x in sp.moment_equations(m.model, 2)}
        unknowns = {x for zero in zeros for x in zero.free_symbols if x.name.endswith("_x")}
        solved = solve(zeros, sorted(unknowns, key=lambda x: (-x.name.count("_"), x.name)), dict=True)[0]
        empty, loaded = (
            [S(0) if (x, d) == ("ftilde", 0) else Symbol(f"{x}_{d}_x").xreplace(solved) for d in range(N)]
            for x in ("ftilde", "f")
        )
        self.busy, self.any = Rational(1, N) - solved[Symbol("ftilde_x")], sum(loaded)
        self.phi = [sum(empty[d] * self.root[-k * d % N] for d in range(N)) for k in range(N)]
        self.mu, self.mut = (
            [sum(x * self.root[k * d % N] for d, x in enumerate(own)) for k in range(N)] for own in (p, pt)
        )
        step, second = (N * self.busy * x + (1 - N * self.busy) * y for x, y in ((m.tau, m.taut), (m.tau2, m.taut2)))
        self.A2 = [m.lam**2 * second + step * K for K in m.K]

    def bracket(self, l: int) -> Expr:
        return self.busy / (1 - self.mu[l]) + sum(x * self.root[l * d % self.m.N] for d, x in enumerate(self.A2)) / 2

    def ratio(self, l: int) -> Expr:
        return (1 - self.mu[l]) / (1 - self.mut[l])

    def check(self, left: Expr, right: Expr) -> Verdict:
        """The terms come in conjugate pairs, and the symbols are real."""
        real = {x: Symbol(x.name, real=True) for x in (left - right).free_symbols}
        return verify(
            [x.xreplace({y: x for x, y in real.items()}) for x in (left - right).xreplace(real).as_real_imag()],
            0,
            model=self.m.model,
        )


@cache
def derivatives() -> list[Derivatives]:
    """The first two meet A3."""
    return [Derivatives(*x) for x in (((1, 2, 3), (1, 2, 3)), ((1, 2, 4, 2), (0, 1, 3, 1)), ((1, 2, 4), (0, 3, 1)))]


MENDED = "routings in numbers; mended from the steps around it"


@paper.claim("A.13", "The equations of order 2, for each pair of conjugate eigenvalues", scope=MENDED)
def second_order() -> Verdicts:
    for x in derivatives():
        for pair in ((k, x.m.N - k) for k in range(1, x.m.N // 2 + 1)):
            yield x.check(sum(x.phi[k] / x.ratio(k) for k in pair), -sum(map(x.bracket, pair)))


def weighted(x: Derivatives) -> Expr:
    return sum(x.ratio(l) * x.bracket(l) for l in range(1, x.m.N))


paper.claim("A.14", "Their weighted sum, under A3", scope=MENDED)(
    lambda: (x.check(sum(x.phi[1:]), -weighted(x)) for x in derivatives()[:2])
)
paper.claim("A.15", "The mean queue at empty polls, under A3", scope=MENDED)(
    lambda: (x.check(x.phi[0], weighted(x)) for x in derivatives()[:2])
)


@paper.claim(
    "A.16", "The equation along e", scope="routings in numbers; its case zeta_k = 0 for k < N, which is legible"
)
def along_e() -> Verdicts:
    for x in derivatives():
        D = 1 - x.m.N * x.m.lam * x.m.tau
        yield x.check(x.any, (D + x.m.N * x.m.lam * x.m.taut) / D * x.phi[0] + x.busy + sum(x.A2) / (2 * D))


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
    "Lemma 10, proof",
    "A fixed step s that does not divide N gives an irreducible routing",
    scope="step s = 4; the sides count the eigenvalues 1",
    expect="refuted",
    correction="The step must be coprime to N. With N = 6 and s = 4 the cab visits every other station only.",
)
def step_condition() -> Verdicts:
    return irreducible([(N, s) for N in range(2, 7) for s in range(1, N) if N % s])


@paper.claim("Lemma 10, proof corrected", "A step that is coprime to N does")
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
