"""Kim, Ryu, Jun, Park and Bae, "Waiting times in polling systems with Markov-modulated Poisson process arrival".

Equation 2.1 is false for a modulated process: it is the count of a Poisson process whose rate is drawn once.
Claims marked FROM_2_1 are about what follows from it, not about the queue. They use two phases, and write a
transform by its first moments where only derivatives at one point matter.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

from sympy import Expr, Function, Matrix, Rational, S, Symbol, exp, factorial, integrate, ones, oo, solve, symbols

import symbolic_polling as sp
from symbolic_polling import MMPP, Cyclic, Moments, Paper, PollingSystem, Queue, Verdict, verify

paper = Paper(
    "kim",
    "D.W. Kim, W. Ryu, K.P. Jun, B.U. Park and H.D. Bae, Waiting times in polling systems with Markov-modulated "
    "Poisson process arrival, J. Korean Statistical Society 26(3), 1997",
)
Verdicts = Iterator[Verdict]
FROM_2_1 = "as a consequence of 2.1, with two phases; not a fact about modulated arrivals"

z, z_1, z_2, t, x, b, b2, r, r2, up, down = symbols("z z_1 z_2 t x b b2 r r2 up down")
rates, mu = symbols("lambda_1 lambda_2"), Symbol("mu", positive=True)
Q = Matrix([[-up, up], [down, -down]])
alpha = Matrix([[down, up]]) / (up + down)
lam, lam2 = alpha.dot(rates), alpha.dot([rate**2 for rate in rates])
f1, f2, sojourn, sojourn2 = symbols("f1 f2 sojourn sojourn2")


def station(count: Any = 1) -> PollingSystem:
    return PollingSystem([Queue(service=Moments(b, b2), mmpp=MMPP(Q, rates), count=count)], Cyclic(Moments(r, r2)))


def check(derived: Any, printed: Any) -> Verdict:
    return verify(derived, printed, model=station())


def mixed(of_rate: Any) -> Expr:
    """The sum over the phases, with the weights alpha."""
    return sum(share * of_rate(rate) for share, rate in zip(alpha, rates, strict=True))


def count(point: Expr, time: Expr) -> Expr:
    """2.1."""
    return mixed(lambda rate: exp(-rate * (1 - point) * time))


def transform(first: Expr, second: Expr) -> Any:
    """A Laplace transform, up to its second moment."""
    return lambda s: 1 - first * s + second * s**2 / 2


def count_in(first: Expr, second: Expr) -> Expr:
    """2.1 over a random time, up to the second derivative at z = 1: the powers of the time become its moments."""
    terms = (count(z, x).diff(x, n).subs(x, 0) / factorial(n) for n in range(3))
    return sum(term * moment for term, moment in zip(terms, (1, first, second), strict=True))


def derivative(formula: Expr, order: int = 1, variable: Symbol = z) -> Expr:
    return formula.diff(variable, order).subs(variable, 1)


def true_term(order: int) -> Expr:
    """The coefficient of t^order in alpha exp((Q + (z - 1) Lambda) t) e."""
    return (alpha * (Q + (z - 1) * Matrix.diag(*rates)) ** order * ones(2, 1))[0] / factorial(order)


def printed_term(order: int) -> Expr:
    return count(z, t).diff(t, order).subs(t, 0) / factorial(order)


@paper.claim(
    "2.1",
    "The generating function of the number of arrivals",
    scope="the coefficient of t^3",
    expect="refuted",
    correction="Q and Lambda do not commute. 2.1 is right up to t^2; the true coefficient of t^3 has the further term "
    "(z - 1)^2 alpha Lambda Q Lambda e / 6, which is 0 only if the rates are equal or the phase never changes.",
)
def arrivals() -> Verdicts:
    for order in range(4):
        yield check(true_term(order), printed_term(order))


@paper.claim("2.1 corrected", "Right up to t^2; at t^3 it misses a term in the speed of the phases", scope="two phases")
def arrivals_corrected() -> Verdicts:
    missing = -((z - 1) ** 2) * up * down / (up + down) * (rates[0] - rates[1]) ** 2 / 6
    yield check([true_term(order) for order in range(4)], [*map(printed_term, range(3)), printed_term(3) + missing])


def over_a_service(point: Expr, discount: Expr) -> Expr:
    """The mean of exp(-discount x) times 2.1, over an exponential time x with rate mu."""
    terms = (term.as_independent(x) for term in count(point, x).args)
    density = mu * exp(-mu * x) * exp(-discount * x)
    return sum(share * integrate((part * density).powsimp(), (x, 0, oo), conds="none") for share, part in terms)


EXPONENTIAL = f"exponential service times; {FROM_2_1}"


@paper.claim("2.3", "The busy period", scope=EXPONENTIAL)
def busy_period() -> Verdict:
    LS = Symbol("L_S")
    derived = over_a_service(LS, t)
    return check(derived, mixed(lambda rate: mu / (mu + t + rate * (1 - LS))))


@paper.claim("2.4", "The number served in a busy period", scope=EXPONENTIAL)
def busy_count() -> Verdict:
    GJ = Symbol("G_J")
    derived = z * over_a_service(GJ, S.Zero)
    return check(derived, z * mixed(lambda rate: mu / (mu + rate * (1 - GJ))))


@paper.claim(
    "Lemma 1", "Those left at a departure came during its sojourn", scope=f"first identity, to second order; {FROM_2_1}"
)
def left_behind() -> Verdict:
    return check(count_in(sojourn, sojourn2), mixed(lambda rate: transform(sojourn, sojourn2)(rate * (1 - z))))


@paper.claim(
    "Lemma 2",
    "The sum over a visit's departures",
    scope="it solves the equations of the first service, from any number n",
)
def gamblers_ruin() -> Verdicts:
    a, power = symbols("a z_to_the_n")  # a is the generating function of the arrivals in a service

    def printed(found: Expr) -> Expr:
        return (found - 1) * a / (z - a)

    after_one = power * a / z  # E[z^L] after the first service; the printed form is linear in that
    yield verify([after_one + printed(after_one), 0], [printed(power), printed(S.One)])
    yield check(count_in(b, b2), mixed(lambda rate: transform(b, b2)(rate * (1 - z))))


def mean_served() -> Expr:
    """E(J), from the derivative of 2.4."""
    EJ = Symbol("EJ")
    right = z * count_in(b, b2).subs(z, 1 + EJ * (z - 1))
    return solve(derivative(right) - EJ, EJ)[0]


@paper.claim("Lemma 3", "The number served in a visit", scope=f"a poll finds up to 3 customers; {FROM_2_1}")
def served_in_a_visit() -> Verdicts:
    chances, family = symbols("pi_0:4"), symbols("j_1:4")
    GJ, GT, sizes = sum(p * z**n for n, p in enumerate(family, 1)), S.Zero, {0: S.One}
    for chance in chances:  # add one busy period at a time, by convolution
        GT += chance * sum(p * z**n for n, p in sizes.items())
        sizes = {n: sum(sizes.get(n - k, 0) * p for k, p in enumerate(family, 1)) for n in range(max(sizes) + 4)}
    yield verify(GT, sum(chance * GJ**n for n, chance in enumerate(chances)))


other, fi, fk, fik, fii, fkk = symbols("lambda_k f_i f_k f_ik f_ii f_kk")


def lemma_4(busy: Any) -> Expr:
    """From the poll of the modulated station i to the next poll. Station k has Poisson arrivals."""
    u, v = busy((1 - z_2) * other) - 1, z_2 - 1
    F = 1 + fi * u + fk * v + fii * u**2 / 2 + fik * u * v + fkk * v**2 / 2
    return F * mixed(lambda rate: transform(r, r2)((1 - z_1) * rate + (1 - z_2) * other))


@cache
def poisson_twin() -> PollingSystem:
    queues = [Queue(service=Moments(b, b2), mmpp=MMPP(Q, [rates[0]] * 2)), Queue(other, Moments("c", "c2"))]
    return PollingSystem(queues, Cyclic([Moments(r, r2), Moments("s", "s2")]))


@paper.claim(
    "Lemma 4", "From one poll to the next", scope="to second order, against the toolkit's equations; equal rates"
)
def next_poll() -> Verdicts:
    equations = {equation.lhs: equation.rhs for equation in sp.moment_equations(poisson_twin(), 2)}
    solved = sp.moment_equations(poisson_twin(), 2).solve()
    f, theta = Function("f_1"), Function("theta_1")
    given = {f(1): fi / 2, f(2): fk / 2, f(1, 1): fii / 2, f(1, 2): fik / 2, f(2, 2): fkk / 2}
    given |= {moment: value for moment, value in solved.items() if moment.func == theta}
    free = 1 - rates[0] * b
    printed = lemma_4(transform(b / free, b2 / free**3)).subs(rates[1], rates[0])
    for index in ((1,), (2,), (1, 1), (1, 2), (2, 2)):
        derived = equations[Function("f_2")(*index)]
        derived = derived.xreplace({moment: rhs for moment, rhs in equations.items() if moment.name == "g_1"})
        at_one = printed.diff(*((z_1, z_2)[i - 1] for i in index)).subs({z_1: 1, z_2: 1})
        yield verify(
            [2 * derived.xreplace(given), fi, fk, fii, fik, fkk], [at_one, fi, fk, fii, fik, fkk], model=poisson_twin()
        )


def first_moments() -> list[Expr]:
    """Differentiate Lemma 4, with the mean busy period from 2.4."""
    F = lemma_4(transform(b * mean_served(), Symbol("ES2")))
    return [F.diff(point).subs({z_1: 1, z_2: 1}) for point in (z_2, z_1)]


def lemma_5(rate_below: Expr) -> Verdict:
    return check(first_moments(), [r * other + fk + b * other * fi / (1 - b * rate_below), r * lam])


paper.claim(
    "Lemma 5",
    "The mean queue lengths at the next poll",
    scope=FROM_2_1,
    expect="refuted",
    correction="The denominator should be 1 - b_i lambda_i, as the lemma's proof shows.",
)(lambda: lemma_5(other))
paper.claim("Lemma 5 corrected", "With 1 - b_i lambda_i below", scope=FROM_2_1)(lambda: lemma_5(lam))

EW = Symbol("EW")


def mean_left() -> Expr:
    return derivative(count_in(EW + b, sojourn2))


paper.claim(
    "3.5",
    "The mean wait, from the mean number left behind",
    scope=FROM_2_1,
    expect="refuted",
    correction="It should divide by lambda_i, and have b_i. Just below it, E(J_i) should be 1 / (1 - lambda_i b_i).",
)(lambda: check(EW, lam * (mean_left() - b * lam)))


@paper.claim("3.5 corrected", "Divided by lambda_i; and E(J_i) = 1 / (1 - lambda_i b_i)", scope=FROM_2_1)
def wait_corrected() -> Verdict:
    return check([EW, mean_served()], [(mean_left() - b * lam) / lam, 1 / (1 - lam * b)])


def stations(K: int) -> tuple[PollingSystem, list[dict[Symbol, Symbol]]]:
    """Return K unequal stations, and the names that each gives to the symbols of one."""
    names = [{symbol: Symbol(f"{symbol}_{i + 1}") for symbol in (*rates, up, down, b, b2, r, r2)} for i in range(K)]
    queues = [station().subs(own).queues[0] for own in names]
    return PollingSystem(queues, Cyclic([Moments(own[r], own[r2]) for own in names])), names


@paper.claim("3.6", "The mean number served in a cycle, which is true of modulated arrivals too")
def served_in_a_cycle() -> Verdicts:
    for K in range(1, 4):
        model, names = stations(K)
        cycle = sum(own[r] for own in names) / (1 - sum((lam * b).xreplace(own) for own in names))
        yield verify(sp.visit_time(model), [(lam * b).xreplace(own) * cycle for own in names])


def departures() -> tuple[Expr, Expr, Expr]:
    """Return d, e, and the mean of e / d normalised, by cancelling their common root at z = 1."""
    d, e = z - count_in(b, b2), (f1 * (z - 1) + f2 * (z - 1) ** 2 / 2) * count_in(b, b2)
    ratio = (e / (z - 1)).cancel() / (d / (z - 1)).cancel()
    return d, e, derivative(ratio) / ratio.subs(z, 1)


@paper.claim("3.7", "The mean number left behind", scope=FROM_2_1)
def left_on_average() -> Verdict:
    d, e, mean = departures()
    a = (1 - b * lam) / f1
    return check(
        mean, a * (derivative(e, 2) * derivative(d) - derivative(e) * derivative(d, 2)) / (2 * derivative(d) ** 2)
    )


def theorem(second: Expr, switching: Expr, load: Expr) -> Expr:
    return b2 * lam2 / (2 * lam * (1 - lam * b)) + (1 - load) * second / (2 * lam**2 * (1 - lam * b) * switching)


@paper.claim("Theorem, from 2.1", "It follows from the lemmas", scope=FROM_2_1)
def theorem_from_the_lemmas() -> Verdict:
    switching, load = symbols("switching load")  # of all stations
    found = lam * (1 - b * lam) * switching / (1 - load)
    return check(((departures()[2] - b * lam) / lam).subs(f1, found), theorem(f2, switching, load))


@paper.claim(
    "Remark",
    "The second moments at polls obey the Poisson equations, with the mean rates",
    scope=FROM_2_1,
    expect="refuted",
    correction="Lemma 4 gives f_ii(i + 1) the mean of the squared rate, not the square of the mean rate. "
    "So the second moments that the Theorem uses do not follow from 2.1 either.",
)
def second_moments() -> Verdict:
    return check(lemma_4(transform(b, b2)).diff(z_1, 2).subs({z_1: 1, z_2: 1}), lam**2 * r2)


@paper.claim("Remark corrected", "With the mean of the squared rate", scope=FROM_2_1)
def second_moments_corrected() -> Verdict:
    return check(lemma_4(transform(b, b2)).diff(z_1, 2).subs({z_1: 1, z_2: 1}), lam2 * r2)


K = Symbol("K")
SYMMETRIC = (
    (r2 - r**2) / (2 * r)
    + (K * r * (1 - lam * b) + K * lam * b2) / (2 * (1 - K * lam * b))
    + (lam2 - lam**2) * b2 / (2 * lam * (1 - lam * b))
)


@paper.claim("Symmetric case", "It is the Theorem with the printed f_ii, and is the toolkit's approximation")
def symmetric_case() -> Verdicts:
    free, spare = 1 - lam * b, 1 - K * lam * b
    second = (
        K * (r2 - r**2) * lam**2 * free / spare + (K * (K - 1) * lam**3 * r * b2 + (K * lam * r * free) ** 2) / spare**2
    )
    yield verify(theorem(second, K * r, K * lam * b), SYMMETRIC, model=station(K))
    yield verify(sp.mean_waiting_time(station(K), method="approximation"), SYMMETRIC)


@paper.claim(
    "Theorem",
    "The mean wait under modulated arrivals",
    scope="equal stations with exponential times, against a brute-force Markov chain",
    expect="refuted",
    correction="It ignores how fast the phases change, so it is an approximation. With equal rates it is the "
    "classical Poisson result.",
)
def theorem_by_chain() -> Verdicts:
    queue = Queue(service=sp.Exponential(mean=b), mmpp=MMPP(Q, rates), count=2)
    for speed in (Rational(1, 10), S(10)):
        values = {up: speed, down: speed, rates[0]: Rational(1, 20), rates[1]: Rational(7, 20), b: S.One, r: S.Half}
        model = PollingSystem([queue], Cyclic(sp.Exponential(mean=r))).subs(values)
        yield verify(
            sp.mean_waiting_time(model, method="chain"), SYMMETRIC.subs({K: 2, b2: 2 * b**2, r2: 2 * r**2}).subs(values)
        )


@paper.claim("Theorem corrected", "With equal rates it is exact: the Poisson result")
def equal_rates() -> Verdicts:
    equal = {rates[1]: rates[0]}
    yield verify(sp.mean_waiting_time(station(K).subs(equal)), SYMMETRIC.subs(equal))
    model = poisson_twin()
    second = 2 * sp.moment_equations(model, 2).solve()[Function("f_1")(1, 1)]
    load = rates[0] * b + other * Symbol("c")
    yield verify(sp.mean_waiting_time(model)[0], theorem(second, r + Symbol("s"), load).subs(equal))
