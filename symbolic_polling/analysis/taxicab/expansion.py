"""The mean queues of a symmetric taxicab, from the expansion of its functional equation to second order.

The steps are those of Fayolle and Lasgouttes, section 5; every coefficient is read off the expansion. By rotation,
the equation at station 0 says it all. At a poll there, let u[d] be the mean number at station d if the station has a
customer, and y[d] that if it is empty, each counted as 0 otherwise; and e the chance of an empty poll there.

    order 1, for each d               (L * u + M * y)[d] + c[d] = 0, with * a convolution; their sum gives e
    order 2, summed over rotations    no second moment is left: it gives u[d] + u[-d], from sum(y)

The eigenvalues turn convolutions into products. So y[0] = 0 reads sum(y) = sum over l < N of (L_l U_l + C_l) / M_l.
That holds the odd part of u, which no equation gives, unless L_l / M_l is even in l: assumption A3.
"""

from typing import NamedTuple

import numpy as np
from sympy import Add, Dummy, Expr, Function, Integer, Rational

from symbolic_polling.algebra.field import Field
from symbolic_polling.algebra.linear import solve
from symbolic_polling.algebra.series import indices
from symbolic_polling.algebra.trees import Matrix, Scalar, Vector, substitution
from symbolic_polling.analysis.taxicab.equations import RotatedCabEquations
from symbolic_polling.chains.circulant import convolved, mirrored, sum_of_ratios
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.structure import Cab

A3_FAILS = "assumption A3 fails: (I - P)(I - P~') differs from (I - P')(I - P~), so the moment equations do not close."


class Means(NamedTuple):
    """The mean number at a station when it is polled, and when any is; and the mean wait, if customers come."""

    own_poll: Scalar
    any_poll: Scalar
    wait: Scalar | None


class _Equations(NamedTuple):
    """on_u @ u + on_y @ y + on_e * e + rest = 0, with a row for each d."""

    on_u: Matrix
    on_y: Matrix
    on_e: Vector
    rest: Vector

    def constants(self, empty: Scalar) -> Vector:
        return self.on_e * empty + self.rest


def means_by_expansion(cab: Cab) -> Means:
    """Return formulas in the model's own symbols."""
    count, (rate, pairs) = len(cab.queues), _arrivals(cab)
    field, first, second = _expanded(cab, rate, pairs)
    empty = -first.rest.sum() / first.on_e.sum()
    at_empty_polls = _sum_of_y(first, _even_part(second, empty, empty * 0), empty)
    loaded = _even_part(second, empty, at_empty_polls)
    picking = field.fraction(Rational(1, count)) - empty
    wait = _wait((loaded[0] - picking) / picking, field.fraction(rate), field.fraction(pairs)) if picking else None
    own, any_poll = field.formula(loaded[0] * count), field.formula(loaded.sum() + at_empty_polls)
    return Means(own, any_poll, None if wait is None else field.formula(wait))


def _arrivals(cab: Cab) -> tuple[Expr, Expr]:
    """Return the rate of customers at station 0, and that of pairs of them in one batch."""
    streams, independent = [s for s in cab.streams if 0 in s.sizes], substitution(cab.symbols.dependent)
    rate, pairs = (independent(Add(*(s.rate * s.factorial_moment(*[0] * n) for s in streams))) for n in (1, 2))
    return rate, pairs


def _expanded(cab: Cab, *others: Expr) -> tuple[Field, _Equations, _Equations]:
    """Return the equations of order 1, and those of order 2 summed over the rotations of a pair d apart."""
    built, count = RotatedCabEquations(cab), len(cab.queues)
    u, y, e = [Dummy(f"u{d}") for d in range(count)], [Dummy(f"y{d}") for d in range(count)], Dummy("e")
    f, ftilde = Function("f"), Function("ftilde")
    values = {f(): Rational(1, count), ftilde(): e, f(Integer(1)): u[0]}
    for d in range(1, count):
        values |= {f(Integer(d + 1)): u[d] + y[d], ftilde(Integer(d + 1)): y[d]}
    put, balance = substitution(values), [built.balance(0)]
    first, second = ([put(eq.lhs - eq.rhs) for eq in built.expand(balance, order)] for order in (1, 2))
    by_pair = dict(zip(indices(count, 2), second, strict=True))
    summed = [Add(*(by_pair[tuple(sorted((i, (i + d) % count)))] for i in range(count))) for d in range(count)]
    field = Field([*first, *summed, *u, *y, e, *others])

    def read_off(zeros: list[Expr]) -> _Equations:
        rows = np.array([field.linear_parts(field.fraction(zero), [*u, *y, e]) for zero in zeros])
        return _Equations(rows[:, :count], rows[:, count:-2], rows[:, -2], rows[:, -1])

    return field, read_off(first), read_off(summed)


def _even_part(second: _Equations, empty: Scalar, sum_of_y: Scalar) -> Vector:
    """Return (u[d] + u[-d]) / 2. Of y the equations hold only the sum, so any y[d] but the first may stand for it."""
    count = len(second.rest)
    distances = np.minimum(np.arange(count), count - np.arange(count))
    spread = (distances[:, None] == np.arange(count // 2 + 1)).astype(int)
    right = -second.constants(empty) - second.on_y[:, -1] * sum_of_y
    return solve((second.on_u @ spread)[: count // 2 + 1], right[: count // 2 + 1])[distances]


def _sum_of_y(first: _Equations, even: Vector, empty: Scalar) -> Scalar:
    """Return the sum over l < N of (L_l U_l + C_l) / M_l. Those U_l do not depend on sum(y)."""
    on_u, on_y = first.on_u[:, 0], np.roll(first.on_y[:, -1], 1)  # y[0] is 0, and has no column
    mixed = convolved(on_u, mirrored(on_y))
    if any(mixed - mirrored(mixed)):
        raise NoResultError(A3_FAILS)
    return sum_of_ratios(convolved(on_u, even) + first.constants(empty), on_y)


def _wait(left_behind: Scalar, rate: Scalar, pairs: Scalar) -> Scalar:
    """Those left at a pick-up came during that customer's wait, or behind it in its batch."""
    return (left_behind - pairs / (rate * 2)) / rate
