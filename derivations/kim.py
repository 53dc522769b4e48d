"""Kim, Ryu, Jun, Park and Bae, "Waiting times in polling systems with Markov-modulated Poisson process arrival".

Equation 2.1 is false for a modulated process: it is the count of a Poisson process whose rate is drawn once.
Claims marked FROM_2_1 are about what follows from it, not about the queue. They use two phases, and write a
transform by its first moments where only derivatives at one point matter.
"""

from functools import cache
from typing import Any

from symbolic_polling.derivations.common import Verdicts
from sympy import Expr, Function, Matrix, Rational, S, Symbol, exp, factorial, integrate, ones, oo, solve, symbols

import symbolic_polling as sp
from symbolic_polling import MMPP, Cyclic, Moments, Paper, PollingSystem, Queue, Verdict, verify

paper = Paper(
    "kim",
    "D.W. Kim, W. Ryu, K.P. Jun, B.U. Park and H.D. Bae, Waiting times in polling systems with Markov-modulated "
    "Poisson process arrival, J. Korean Statistical Society 26(3), 1997",
)
FROM_2_1 = "it follows from 2.1 as printed, with two phases; not a fact about modulated arrivals"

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


paper.not_checked("2.2", "A busy period is a service, and one for each arrival in it", "a sample-path argument")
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


POISSON = "to second order, against the toolkit's equations; equal rates"


def at_polls(model: PollingSystem) -> dict[Expr, Expr]:
    """Return the moments of two stations, given the poll."""
    return {moment: 2 * value for moment, value in sp.moment_equations(model, 2).solve().items()}


f_1, f_2 = Function("f_1"), Function("f_2")


@paper.claim("Lemma 3", "The number served in a visit", scope=f"{POISSON}, constant service times")
def served_in_a_visit() -> Verdicts:
    model, (J, J2) = poisson_twin().subs(b2=b**2), symbols("J J2")
    GJ, found = 1 + J * (z - 1) + J2 * (z - 1) ** 2 / 2, at_polls(model)
    gap = GJ - z * count(GJ, b).subs(rates[1], rates[0])  # 2.4
    GJ = GJ.subs(solve([derivative(gap), derivative(gap, 2)], [J, J2], dict=True)[0])
    GT = 1 + found[f_1(1)] * (GJ - 1) + found[f_1(1, 1)] * (GJ - 1) ** 2 / 2
    first, second = (sp.visit_time_moment(model, k)[0].value / b**k for k in (1, 2))
    yield verify([first, second - first], [derivative(GT), derivative(GT, 2)], model=model)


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


@paper.claim("Lemma 4", "From one poll to the next", scope=POISSON)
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


def modulated_lemma_4(second_rate: Expr) -> Verdict:
    """At z_2 = 1 it gives the arrivals in the switchover, which are all that station i then holds."""
    values = {up: 1, down: 1, rates[0]: Rational(1, 20), rates[1]: second_rate, z_1: 0}
    time = sp.Exponential(mean=1)
    queues = [Queue(service=time, mmpp=MMPP(Q.subs(values), [x.subs(values) for x in rates])), Queue("1/10", time)]
    derived = sp.pgf_at_poll(PollingSystem(queues, Cyclic(time)), [0, 1], method="chain")[1]
    return verify(derived, mixed(lambda rate: 1 / (1 + (1 - z_1) * rate)).subs(values))


paper.claim(
    "Lemma 4, unequal rates",
    "The same, for modulated arrivals",
    scope="at z = (0, 1), against a brute-force Markov chain",
    expect="refuted",
    correction="It rests on 2.1, and holds if the rates are equal.",
)(lambda: modulated_lemma_4(Rational(7, 20)))
paper.claim("Lemma 4, unequal rates corrected", "The same chain, with equal rates", expect="supported")(
    lambda: modulated_lemma_4(Rational(1, 20))
)


def factorised(are_independent: bool) -> Verdict:
    """The second factorial moment of station 2 at its poll: what it held before, and two lots of arrivals."""
    model = PollingSystem([Queue("1/4", 1, count=2)], Cyclic(sp.Exponential(mean=1)))
    found, rate = at_polls(model), Rational(1, 4)
    visit = [sp.visit_time_moment(model, k)[0].value for k in (1, 2)]
    held = 1 + found[f_1(2)] * (z - 1) + found[f_1(2, 2)] * (z - 1) ** 2 / 2
    product = held * transform(*visit)(rate * (1 - z)) * transform(S.One, S(2))(rate * (1 - z))
    covariance = (found[f_1(1, 2)] - found[f_1(1)] * found[f_1(2)]) * rate * visit[0] / found[f_1(1)]
    return verify(found[f_2(2, 2)], derivative(product, 2) + (0 if are_independent else 2 * covariance), model=model)


paper.claim(
    "3.1",
    "The queue lengths at the next poll, as a product",
    scope="Poisson arrivals; the second factorial moment of station 2 at its poll",
    expect="refuted",
    correction="It factorises over dependent variables: the length of station k, and its arrivals in the visit. "
    "Lemma 4 does not inherit this.",
)(lambda: factorised(True))
paper.claim("3.1 corrected", "With twice the covariance of those two", scope="the same moment")(
    lambda: factorised(False)
)


@paper.claim("3.2", "The arrivals at station k during a visit", scope=POISSON)
def arrivals_in_a_visit() -> Verdict:
    model, free = poisson_twin(), 1 - rates[0] * b
    found, busy = at_polls(model), transform(b / free, b2 / free**3)((1 - z) * other)
    printed = 1 + found[f_1(1)] * (busy - 1) + found[f_1(1, 1)] * (busy - 1) ** 2 / 2
    derived = [other**k * sp.visit_time_moment(model, k)[0].value for k in (1, 2)]
    return verify(derived, [derivative(printed), derivative(printed, 2)], model=model)


paper.claim("3.3", "The arrivals during a switchover", scope="against the toolkit's equations; equal rates")(
    lambda: verify(
        poisson_twin(), "pgf_at_poll([x, y])[2] = pgf_at_departure([x, y])[1]*S_1((1 - x)*lambda_1 + (1 - y)*lambda_k)"
    )
)


@paper.claim(
    "3.4", "The mean length of station k at the next poll", scope="against the toolkit's equations; equal rates"
)
def mean_at_next_poll() -> Verdict:
    found, busy = at_polls(poisson_twin()), b / (1 - b * rates[0])
    return verify(found[f_2(2)], found[f_1(1)] * other * busy + found[f_1(2)] + r * other, model=poisson_twin())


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


@paper.claim(
    "3.6", "The mean number served in a cycle", scope="equal rates; the visit is timed by the generating functions"
)
def served_in_a_cycle() -> Verdict:
    return verify(poisson_twin(), "visit_time_moment(1)[1]/b = lambda_1*(r + s)/(1 - rho)")


@paper.claim("3.6 by the chain", "It is true of modulated arrivals too", expect="supported")
def served_by_chain() -> Verdicts:
    model = equal_stations(2).subs(up=1, down=2, lambda_1="1/20", lambda_2="7/20", b=1, r="1/2")
    for method in ("chain", "exact"):
        yield verify(sp.visit_time(model, method=method), Rational(3, 20) / (1 - 2 * Rational(3, 20)))


def equal_stations(count: int) -> PollingSystem:
    queue = Queue(service=sp.Exponential(mean=b), mmpp=MMPP(Q, rates), count=count)
    return PollingSystem([queue], Cyclic(sp.Exponential(mean=r)))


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


def first_coefficients(missing: Expr) -> Verdicts:
    """Compare the coefficients of x^0 and x^1, when all rates are multiplied by x."""
    for count in (1, 2):
        printed = SYMMETRIC.subs({K: count, b2: 2 * b**2, r2: 2 * r**2}).xreplace({y: x * y for y in rates}).factor()
        model = equal_stations(count)
        yield verify(
            sp.waiting_time_series(model, 1).value[0, :],
            [printed.subs(x, 0), printed.diff(x).subs(x, 0) + missing],
            model=model,
        )


LIGHT = "equal stations with two phases and exponential times; the exact coefficients of order 0 and 1 in the load"
paper.claim(
    "Theorem",
    "The mean wait under modulated arrivals",
    scope=LIGHT,
    expect="refuted",
    correction="It ignores how fast the phases change, so it is an approximation. The true coefficient of order 1 "
    "is less by b^3 g Var(lambda) / (E(lambda) (1 + b g)), where g is the sum of the two rates of change. "
    "With equal rates it is the classical Poisson result.",
)(lambda: first_coefficients(S.Zero))
paper.claim("Theorem corrected", "With that term in light traffic", scope=LIGHT)(
    lambda: first_coefficients(-(lam2 - lam**2) / lam * b**3 * (up + down) / (1 + b * (up + down)))
)


@paper.claim("Theorem, equal rates", "With equal rates it is exact: the Poisson result")
def equal_rates() -> Verdicts:
    equal = {rates[1]: rates[0]}
    yield verify(sp.mean_waiting_time(station(K).subs(equal)), SYMMETRIC.subs(equal))
    model = poisson_twin()
    second = 2 * sp.moment_equations(model, 2).solve()[Function("f_1")(1, 1)]
    load = rates[0] * b + other * Symbol("c")
    yield verify(sp.mean_waiting_time(model)[0], theorem(second, r + Symbol("s"), load).subs(equal))
