"""The search for a counterexample where conjectures break: at the ends of every range, and at any scale.

It runs in the variables of the domain's orthant. There the edge of stability, a huge variance and a large N
are all just large values, and the end of a range is 0.
"""

import math
import random
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np
from flint import acb, fmpq, fmpz_mpoly
from sympy import Expr, Rational, Symbol

from symbolic_polling.algebra import balls
from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.trees import Array, nodes
from symbolic_polling.quantities.stable_points import Domain, Point
from symbolic_polling.verification.proofs import Pair

Logs: TypeAlias = list[float]
"""The logarithm to base 10 of each variable of an orthant."""
_Exact: TypeAlias = dict[Symbol, fmpq]

_STEPS = 1_500_000  # of arithmetic, in the whole search
_FEWEST_POINTS, _MOST_POINTS = 60, 3000
_DECADES = (1, 2, 4, 9, 30)
_FARTHEST = 200
_BITS = 1024
_PASSES = 8


class Sampler:
    """Points of a domain, from the variables of its orthant."""

    def __init__(self, domain: Domain) -> None:
        self.domain, self.variables, self.random = domain, domain.orthant.variables, random.Random(0)
        self._conditions = domain.inequalities()
        self._images = balls.Program(domain.orthant.images.values())
        self._margins = balls.Program(condition.margin for condition in self._conditions)

    def drawn(self, decades: float, zeros: float = 0.0) -> Logs:
        """`zeros` is the chance for each variable to be at the end of its range."""
        may_end = [x not in self.domain.orthant.strict and self.random.random() < zeros for x in self.variables]
        return [-math.inf if ends else round(self.random.uniform(-decades, decades), 1) for ends in may_end]

    def point(self, logs: Logs) -> _Exact | None:
        values = {x: _number(log, x in self.domain.orthant.wholes) for x, log in zip(self.variables, logs, strict=True)}
        images = zip(self.domain.orthant.images, self._images(values), strict=True)
        point = {symbol: value for symbol, value in images if isinstance(value, fmpq)}
        point |= {symbol: fmpq(value.ceil()) for symbol, value in point.items() if symbol in self.domain.integers}
        return point if len(point) == len(self.domain.free) and self.is_inside(point) else None

    def is_inside(self, point: _Exact) -> bool:
        signs = map(balls.sign_of, self._margins(point))
        return all(
            sign == 1 or (sign == 0 and "=" in c.relation) for sign, c in zip(signs, self._conditions, strict=True)
        )

    def rounded(self, point: _Exact) -> Point:
        """Return the point to three digits, if that is still inside."""
        short = {symbol: balls.as_fraction(Rational(f"{float(x):.3g}")) for symbol, x in point.items()}
        return self.completed(short if self.is_inside(short) else point)

    def completed(self, point: _Exact) -> Point:
        return self.domain.completed({symbol: Rational(int(x.p), int(x.q)) for symbol, x in point.items()})


def _number(log: float, is_whole: bool) -> fmpq:
    if log == -math.inf:
        return fmpq(0)
    power = math.floor(log)
    value = fmpq(round(10 ** (log - power + 12)), 10**12) * fmpq(10) ** power
    return fmpq((value + fmpq(1, 2)).floor()) if is_whole else value


class Search:
    """`tried` gets each point at which the claim was seen to hold."""

    def __init__(self, pairs: Sequence[Pair], domain: Domain) -> None:
        self._pairs, self._sampler = pairs, Sampler(domain)
        sides = [side for pair in pairs for side in pair[:2]]
        self._sides = balls.Program(sides)
        self._points = min(max(_STEPS // (10 * sum(1 for _ in nodes(sides))), _FEWEST_POINTS), _MOST_POINTS)
        self.tried: list[_Exact] = []

    def counterexample(self, obstacles: Sequence[tuple[fmpz_mpoly, list[Expr]]]) -> Point | None:
        """`obstacles` are polynomials in the orthant's variables, whose sign decides the claim."""
        sampler = self._sampler
        with balls.with_bits(_BITS):
            for logs in self._failures(obstacles):
                if sampler.domain.admits(point := sampler.completed(self._tried(logs)[1])):
                    rounder = sampler.completed(self._tried(self._rounded(logs))[1])
                    return rounder if sampler.domain.admits(rounder) else point
        return None

    def simplest(self, failure: Point) -> Point:
        """Make one value after another as plain as it can be while the claim still fails."""
        domain, effort = self._sampler.domain, self._points
        point = {symbol: balls.as_fraction(failure[symbol]) for symbol in domain.free}
        with balls.with_bits(_BITS):
            for symbol in domain.free * _PASSES:
                for value in _plainer(point[symbol], symbol in domain.integers) if effort > 0 else ():
                    if self._sampler.is_inside(moved := point | {symbol: value}):
                        effort -= 1
                        if self._room(moved) == -math.inf:
                            point = moved
                            break
        return plain if domain.admits(plain := self._sampler.completed(point)) else failure

    def _rounded(self, logs: Logs) -> Logs:
        """Bring the variables as near to 1 as they can be while the claim still fails."""
        for place in [*range(len(logs))] * 3:
            shares = (0, 0.25, 0.5, 0.75, 0.9, 1)
            for log in dict.fromkeys(
                round(max(logs[place], -4) * x if logs[place] == -math.inf else logs[place] * x) for x in shares
            ):
                if log == logs[place] or self._tried(moved := [*logs[:place], log, *logs[place + 1 :]])[0] == -math.inf:
                    logs = logs if log == logs[place] else moved
                    break
        return logs

    def _room(self, point: _Exact) -> float | None:
        """Return the logarithm of the ratio of the sides where they are closest; -inf if the claim fails."""
        spend()
        values, rooms = self._sides(point), []
        for pair, left, right in zip(self._pairs, values[::2], values[1::2], strict=True):
            difference, sign = acb(left - right), balls.sign_of(left - right)
            if not difference.is_finite():
                return None
            is_wrong = (
                sign == -pair.slack or (sign == 0 and pair.is_strict) if pair.slack else not difference.contains(0)
            )
            if is_wrong:
                return -math.inf
            smaller = acb(right if pair.slack > 0 else left).real
            scale = abs(smaller) if smaller != 0 else 1
            room = float((abs(difference) / scale + 1).log().mid()) if pair.slack else 0.0
            rooms.append(room if math.isfinite(room) and room else math.inf)
        return min(rooms)

    def _tried(self, logs: Logs) -> tuple[float, _Exact]:
        point = self._sampler.point(logs)
        room = None if point is None else self._room(point)
        if point is None or room is None:
            return math.inf, {}
        self.tried += [point] * (room > -math.inf)
        return room, point

    def _failures(self, obstacles: Sequence[tuple[fmpz_mpoly, list[Expr]]]) -> Iterator[Logs]:
        sampler, seen = self._sampler, []
        count = len(sampler.variables)
        corners = [[-math.inf if n == zero else 0.0 for n in range(count)] for zero in range(-1, count)]
        draws = (sampler.drawn(_DECADES[n % 5], zeros=0.3 * (n % 3 == 0)) for n in range(self._points // 3))
        led = (logs for obstacle in obstacles[:6] for logs in _where_terms_lead(*obstacle, sampler.variables))
        for logs in (logs for group in (corners, draws, led) for logs in group):
            room, _ = self._tried(logs)
            if room == -math.inf:
                yield logs
            elif room < math.inf:
                seen.append((room, logs))
        for room, logs in [*sorted(seen)[:2], *seen[:1], *seen[count + 1 :: 25][:3]]:
            yield from self._descent(room, logs)

    def _descent(self, room: float, logs: Logs) -> Iterator[Logs]:
        """Move one variable at a time towards less room. A step grows where it helps, and else turns and shrinks."""
        steps = [1.0] * len(logs)
        for turn in range(self._points // 9 if logs else 0):
            place = turn % len(logs)
            start = logs[place] if logs[place] > -math.inf else -3.0
            moved = [*logs[:place], max(-_FARTHEST, min(_FARTHEST, start + steps[place])), *logs[place + 1 :]]
            closer, _ = self._tried(moved)
            if closer == -math.inf:
                yield moved
                return
            steps[place] *= 2 if closer < room else -0.5
            room, logs = (closer, moved) if closer < room else (room, logs)


def _plainer(value: fmpq, is_whole: bool) -> list[fmpq]:
    """Return numbers that are shorter to write, the shortest first."""
    power = len(str(abs(value.p))) - len(str(value.q))
    units = [fmpq(10) ** (power - digits) for digits in (-1, 0, 1, 2, 3, 4, 6, 9, 12, 20, 40, 80, 160)]
    rounded = [unit * end for unit in units for end in ((value / unit).floor(), (value / unit).ceil())]
    tens = [fmpq(10) ** n for n in range(0, power, 1 if power > 0 else -1)]
    steps = [value - 2**n for n in range(max(0, power) * 4 + 4)] if is_whole else []
    plain = [*(fmpq(p, q) for p in (1, 2, 3) for q in (1, 2, 3, 4, 10, 100)), *tens, *rounded, *steps]
    shorter = {x for x in plain if _length(x) < _length(value) and (x.q == 1 or not is_whole)}
    return sorted(shorter, key=lambda x: (_length(x), x))


def _length(value: fmpq) -> int:
    """A model with a 0 in it convinces less, so that counts as long."""
    return int(abs(value.p) * value.q) if value else 10**6


def _where_terms_lead(polynomial: fmpz_mpoly, own: list[Expr], variables: list[Symbol]) -> Iterator[Logs]:
    """Yield points where the terms of one sign outweigh the others, or come closest to that."""
    from scipy.optimize import minimize  # SciPy is slow to import
    from scipy.special import logsumexp, softmax

    powers = np.array(polynomial.monoms(), dtype=float)[:, : len(own)]
    sizes = np.array([math.log(abs(int(c))) for c in polynomial.coeffs()])
    is_negative, draw = np.array([c < 0 for c in polynomial.coeffs()]), np.random.default_rng(0)

    def shortfall(x: Array, leaders: Array) -> tuple[float, Array]:
        spend()
        terms = sizes + powers @ x
        slope = softmax(terms[~leaders]) @ powers[~leaders] - softmax(terms[leaders]) @ powers[leaders]
        gap = logsumexp(terms[~leaders]) - logsumexp(terms[leaders])
        return (gap, slope) if gap > -1 else (-1.0, 0 * slope)

    for leaders in (is_negative, ~is_negative):
        starts = [3 * (row - powers.mean(axis=0)) for row in draw.permutation(powers[leaders])[:8]]
        for start in (np.zeros(len(own)), *starts):
            ends, options = [(-2 * _FARTHEST, 2 * _FARTHEST)] * len(own), {"ftol": 1e-15, "gtol": 1e-12, "maxiter": 200}
            best = minimize(shortfall, start, (leaders,), "L-BFGS-B", True, bounds=ends, options=options).x
            found = dict(zip(own, best / math.log(10), strict=True))
            yield [float(found.get(variable, 0.0)) for variable in variables]
