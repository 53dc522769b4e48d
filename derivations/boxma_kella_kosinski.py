"""Boxma, Kella and Kosinski, "Queue lengths and workloads in polling systems".

The theorems hold for any discipline, so the transforms at the ends of visits stay unknown: they are symbols
here, for their values at one arbitrary point. Only the moves tie them, by the toolkit's functional equations.
`Q` and `W` are the toolkit's formulas. The theorems are also checked against a time average over the services and
switchovers, which does not use them. Indices count from 0.
"""

from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from symbolic_polling.derivations.common import Verdicts, row
from sympy import Expr, Function, Rational, S, Symbol, exp, integrate, symbols

import symbolic_polling as sp
from symbolic_polling import Cyclic, Moments, Paper, PollingSystem, Queue, Verdict, verify

paper = Paper(
    "boxma-kella-kosinski", "O.J. Boxma, O. Kella and K.M. Kosiński, Queue lengths and workloads in polling systems"
)

BOTH = "any discipline, with and without switchover times"
SWITCHING, INSTANT = "any discipline, with switchover times", "any discipline, no switchover times"


@cache
def _integral() -> tuple[Expr, ...]:
    x, u, first, second = symbols("x u first second", positive=True)
    return integrate(exp(-first * u) * exp(-second * (x - u)), (u, 0, x), conds="none").expand(), x, first, second


def during(past: Expr, at_past: Expr, rest: Any = 0, at_rest: Any = 1) -> Expr:
    """Return E of the integral, over a time, of exp(-past times its past part - rest times its rest).

    The integral is linear in exp(-past x) and exp(-rest x), whose means `at_past` and `at_rest` are transforms.
    """
    integral, x, first, second = _integral()
    top, bottom = integral.together().as_numer_denom()
    means = {exp(first * x): 1 / Symbol("at_past"), exp(second * x): 1 / Symbol("at_rest")}
    value = (top / bottom).subs(means).cancel()
    return value.xreplace({Symbol("at_past"): at_past, Symbol("at_rest"): S(at_rest), first: past, second: S(rest)})


class System:
    """The transforms at one point z. B_i and S_i stand for their values at Sigma(z)."""

    def __init__(self, N: int, switching: bool) -> None:
        self.N, self.I, self.switching = N, range(N), switching
        self.lam, self.b, self.z, self.B, self.Vc, self.w = (row(x, N) for x in ("lambda", "b", "z", "B", "G", "omega"))
        self.s, self.S = (row(stem, N) if switching else [S.Zero] * N for stem in ("s", "S"))
        self.rho = sum(lam * b for lam, b in zip(self.lam, self.b, strict=True))
        self.Sigma = sum(lam * (1 - z) for lam, z in zip(self.lam, self.z, strict=True))
        queues = [Queue(lam, Moments(b), "gated") for lam, b in zip(self.lam, self.b, strict=True)]
        self.model = PollingSystem(queues, Cyclic([Moments(s) for s in self.s]))
        sides = {
            equation.lhs.name: equation.rhs.replace(
                lambda part: part.is_Function, lambda function: Symbol(function.name)
            )
            for equation in sp.functional_equations(self.model)
        }
        self.rest = S.Zero if switching else Symbol("I")  # the time at rest, here per cycle
        self.Vb = [sides[f"F_{i + 1}"] for i in self.I]
        self.brought = [sides[f"Theta_{i + 1}"] for i in self.I]
        self.Vb1_at_0 = self.rest * sum(self.lam)  # each rest ends with an arrival

    @cached_property
    def EC(self) -> Expr:
        """The time without service, and the services that the moment equations ask for."""
        moments = sp.moment_equations(self.model, 1).solve()
        serving = S(self.N) * sum(self.b[i] * moments[Function(f"f_{i + 1}")(i + 1)] for i in self.I)
        return sum(self.s) + self.rest + serving.xreplace({self.rest: self.rest / self.N})

    def gamma(self, i: int) -> Expr:
        return 1 / (self.lam[i] * self.EC)

    def Sb(self, i: int) -> Expr:
        """Solve the count of epochs (1) for S_b, with a service's effect from the toolkit."""
        return self.gamma(i) * (self.Vb[i] - self.Vc[i]) / (1 - self.brought[i] / self.z[i])

    def Sc(self, i: int) -> Expr:
        return self.Sb(i) * self.brought[i] / self.z[i]

    def X(self, i: int) -> Expr:
        return self.Sb(i) * during(self.Sigma, self.B[i]) / self.b[i]

    def Y(self, i: int) -> Expr:
        return self.Vc[i] * during(self.Sigma, self.S[i]) / self.s[i]

    @property
    def not_serving(self) -> Expr:
        """The integral of z^X over the switchovers of a cycle, or over the rest in an empty system."""
        return sum(self.s[i] * self.Y(i) for i in self.I) if self.switching else self.rest

    def _toolkits(self, quantity: Any, point: list[Symbol]) -> Expr:
        """With 1-limited service, nothing ties the ends of a visit. With no switchover times, a rest is its unit."""
        model = PollingSystem([replace(x, discipline="1-limited") for x in self.model.queues], self.model.routing)
        scale = 1 if self.switching else self.N / self.rest
        known = {"F": [scale * x for x in self.Vb], "G": [scale * x for x in self.Vc]}

        def letter(function: Expr) -> Expr:
            stem, number = function.name.split("_")
            return known.get(stem, self.z if function.args[0] in self.w else self.B)[int(number) - 1]

        return quantity(model, point).value.replace(lambda part: part.is_Function, letter)

    Q = cached_property(lambda self: self._toolkits(sp.queue_length_pgf, self.z))

    def W(self, w: list[Symbol]) -> Expr:
        return self._toolkits(sp.workload_lst, w)

    @property
    def averaged_lengths(self) -> Expr:
        """Services of queue i begin at rate lambda_i."""
        return sum(self.lam[i] * self.b[i] * self.X(i) for i in self.I) + self.not_serving / self.EC

    def averaged_work(self, w: list[Symbol]) -> Expr:
        """The same for the workload, where z_i stands for the transform of a service at omega_i."""
        serving = sum(
            self.lam[i] * self.Sb(i) / self.z[i] * during(self.Sigma, self.B[i], w[i], self.z[i]) for i in self.I
        )
        return serving + self.not_serving / self.EC

    def check(self, derived: Any, printed: Any) -> Verdict:
        free = [*self.Vc, *self.z, *self.B, *self.w, *self.S]  # so that either side may use any of them
        derived, printed = (side if isinstance(side, list) else [side] for side in (derived, printed))
        return verify([*derived, *free], [*printed, *free], model=self.model)


@cache
def systems(*switching: bool) -> list[System]:
    return [System(N, kind) for N in range(1, 5) for kind in switching or (True, False)]


def theorem_1(lam: Any, z: Any, B: Any, Vb: Any, Vc: Any, EC: Any) -> Any:
    """9."""
    Sigma, N = sum(rate * (1 - point) for rate, point in zip(lam, z, strict=True)), len(z)
    visits = sum((Vb[i] - Vc[i]) / Sigma * z[i] * (1 - B[i]) / (z[i] - B[i]) for i in range(N))
    return (visits + sum(Vc[i] - Vb[(i + 1) % N] for i in range(N)) / Sigma) / EC


def theorem_2(lam: Any, z: Any, w: Any, Vb: Any, Vc: Any, EC: Any) -> Any:
    """With z the transforms of the service times at omega."""
    Sigma = sum(rate * (1 - point) for rate, point in zip(lam, z, strict=True))
    return sum((Vb[i] - Vc[i]) / Sigma * w[i] / (Sigma - w[i]) for i in range(len(z))) / EC


paper.not_checked(
    "1",
    "Visit beginnings and service completions are service beginnings and visit completions",
    "a count of epochs on each path; here it defines the transform at service beginnings",
)


@paper.claim("2", "The mean cycle time with no switchover times", scope=INSTANT)
def cycle_time() -> Verdicts:
    for m in systems(False):
        yield m.check(m.Vb1_at_0 / m.EC, sum(m.lam) * (1 - m.rho))


paper.not_checked("3", "The same as 1, rearranged", "as for 1")
GIVEN_1 = f"{BOTH}; it follows from 1 as printed and the toolkit's equations"


@paper.claim("4", "What one service does", scope=BOTH)
def one_service() -> Verdicts:
    for m in systems():
        yield m.check(m.brought, m.B)
        arguments = [e.rhs.args[0] for e in sp.functional_equations(m.model) if e.lhs.name.startswith("Theta")]
        yield m.check(arguments, [m.Sigma] * m.N)


@paper.claim("5", "The transform at service beginnings", scope=GIVEN_1)
def service_beginnings() -> Verdicts:
    for m in systems():
        yield m.check(
            [m.Sb(i) for i in m.I], [m.gamma(i) * m.z[i] / (m.z[i] - m.B[i]) * (m.Vb[i] - m.Vc[i]) for i in m.I]
        )


@paper.claim("6", "From one visit to the next", scope=SWITCHING)
def switchovers() -> Verdicts:
    for m in systems(True):
        yield m.check(m.Vb, [m.Vc[i - 1] * m.S[i - 1] for i in m.I])
        yield m.check(m.EC, sum(m.s) / (1 - m.rho))


@paper.claim("7", "The same with no switchover times", scope=INSTANT)
def instant_moves() -> Verdicts:
    for m in systems(False)[1:]:
        yield m.check(m.Vb[1:], m.Vc[:-1])


@paper.claim("8", "The first queue, before which the server rests", scope=INSTANT)
def resting() -> Verdicts:
    for m in systems(False):
        arrival = sum(lam / sum(m.lam) * z for lam, z in zip(m.lam, m.z, strict=True))
        yield m.check(
            [m.Vb[0]] * 2, [m.Vc[-1] - m.Vb1_at_0 * (1 - arrival), m.Vc[-1] - m.Vb1_at_0 / sum(m.lam) * m.Sigma]
        )


def printed_cycle(m: System) -> Expr:
    return (sum(m.s) if m.switching else m.Vb1_at_0 / sum(m.lam)) / (1 - m.rho)


def queue_lengths() -> Verdicts:
    for m in systems():
        yield m.check([m.Q, m.averaged_lengths], [theorem_1(m.lam, m.z, m.B, m.Vb, m.Vc, printed_cycle(m))] * 2)


def by_completions() -> Verdicts:
    for m in systems():
        yield m.check(m.Q, sum(m.lam[i] * (1 - m.z[i]) * m.Sc(i) for i in m.I) / m.Sigma)


paper.claim("9", "The queue lengths at an arbitrary time, from the visits", scope=BOTH)(queue_lengths)
paper.claim("10", "The same, from the service completions", scope=BOTH)(by_completions)
paper.claim("Theorem 1", "Both forms", scope=BOTH)(lambda: (*queue_lengths(), *by_completions()))


@paper.claim("11", "The average over visits and switchovers", scope=SWITCHING)
def time_average() -> Verdicts:
    for m in systems(True):
        yield m.check(m.Q, sum(m.b[i] / m.gamma(i) * m.X(i) + m.s[i] * m.Y(i) for i in m.I) / printed_cycle(m))


@paper.claim("12", "During a visit; with the factor 1/(z_i - B_i) that the scan drops", scope=GIVEN_1)
def during_a_visit() -> Verdicts:
    for m in systems():
        printed = [
            m.gamma(i) * m.z[i] * (m.Vb[i] - m.Vc[i]) / m.b[i] * (1 - m.B[i]) / m.Sigma / (m.z[i] - m.B[i]) for i in m.I
        ]
        yield m.check([m.X(i) for i in m.I], printed)


@paper.claim("13", "During a switchover", scope=SWITCHING)
def during_a_switchover() -> Verdicts:
    for m in systems(True):
        yield m.check([m.Y(i) for i in m.I], [(m.Vc[i] - m.Vb[(i + 1) % m.N]) / m.Sigma / m.s[i] for i in m.I])


@paper.claim("Remark 2", "One queue's length, and the total, are as at departures", scope=BOTH)
def marginals() -> Verdicts:
    for m in systems():
        alone, alike = dict.fromkeys(m.z[1:], S.One), dict.fromkeys(m.z, m.z[0])
        yield m.check(m.Q.xreplace(alone), m.Sc(0).xreplace(alone))
        yield m.check(m.Q.xreplace(alike), S(sum(m.lam[i] * m.Sc(i) for i in m.I) / sum(m.lam)).xreplace(alike))


@paper.claim("Remark 3", "The steps of the short derivation of 10", scope=SWITCHING)
def short_derivation() -> Verdicts:
    for m in systems(True):
        first = sum(m.lam[i] * m.b[i] * m.X(i) + (1 - m.rho) * m.s[i] / sum(m.s) * m.Y(i) for i in m.I)
        serving = sum(m.lam[i] * (m.Sb(i) - m.z[i] * m.Sc(i)) for i in m.I) / m.Sigma
        third = serving + sum(m.Vc[i] - m.Vb[i] for i in m.I) / m.Sigma / m.EC
        yield m.check([m.Q] * 3, [first, third, serving + sum(m.lam[i] * (m.Sc(i) - m.Sb(i)) for i in m.I) / m.Sigma])


@paper.claim("Theorem 2", "The workloads at an arbitrary time", scope=BOTH)
def workloads() -> Verdicts:
    for m in systems():
        yield m.check([m.W(m.w), m.averaged_work(m.w)], [theorem_2(m.lam, m.z, m.w, m.Vb, m.Vc, printed_cycle(m))] * 2)


@paper.claim(
    "Remark 4",
    "The denominator is the Laplace exponent of the input less the service",
    scope="it follows from the process as printed; the comparison with another paper is not checked",
)
def laplace_exponent() -> Verdicts:
    t = Symbol("t")
    for m in systems(True):
        # In a time t the server removes t from queue 1, and each queue gets a Poisson number of services.
        transform = exp(m.w[0] * t + sum(lam * t * (z - 1) for lam, z in zip(m.lam, m.z, strict=True)))
        yield m.check(-transform.diff(t).subs(t, 0), m.Sigma - m.w[0])


def while_switching(m: System) -> Expr:
    """14."""
    return sum(m.Vc[i] - m.Vb[i] for i in m.I) / m.Sigma / sum(m.s)


@paper.claim("14", "The total work while switching", scope=SWITCHING)
def switching_work() -> Verdicts:
    for m in systems(True):
        yield m.check(m.not_serving / sum(m.s), while_switching(m))


@paper.claim("Remark 5", "The total work decomposes", scope=BOTH)
def decomposition() -> Verdicts:
    for m in systems():
        w = m.w[0]
        yield m.check(m.W([w] * m.N), (1 - m.rho) * w / (w - m.Sigma) * (while_switching(m) if m.switching else 1))


def by_chain(disciplines: tuple[str, str]) -> Verdicts:
    """Put the chain's transforms at visits into the theorems. For branching service, ask the products too."""
    lam, b, z, w = np.array([0.3, 0.2]), np.array([1, 0.5]), np.array([0.5, 0.8]), np.array([0.3, 1.5])
    queues = [Queue(lam[i], sp.Exponential(mean=b[i]), disciplines[i]) for i in range(2)]
    model = PollingSystem(queues, Cyclic([sp.Erlang(2, mean="1/2"), sp.Exponential(mean="1/4")]))
    EC = float(Rational(3, 4) / (1 - lam @ b))

    def at_visits(point: Any) -> list[Any]:
        return [f(model, point, method="chain", tolerance=1e-9).value for f in (sp.pgf_at_poll, sp.pgf_at_departure)]

    (Vb, Vc), (Vb_w, Vc_w) = at_visits(z), at_visits(1 / (1 + b * w))
    first = theorem_1(lam, z, 1 / (1 + b * (lam @ (1 - z))), Vb, Vc, EC)
    second = theorem_2(lam, 1 / (1 + b * w), w, Vb_w, Vc_w, EC)
    for method in ("chain",) if "1-limited" in disciplines else ("chain", "float"):
        yield verify(sp.queue_length_pgf(model, z, method=method), first)
        yield verify(sp.workload_lst(model, w, method=method), second)


for kind, mixture in (("branching", ("exhaustive", "gated")), ("1-limited", ("1-limited", "1-limited"))):
    paper.claim(
        f"Theorems, {kind}", "Both theorems, on the transforms of a brute-force Markov chain", expect="supported"
    )(partial(by_chain, mixture))
