"""Arrivals beyond a plain Poisson process: batches, and rates that follow a Markov chain."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from sympy import Add, Expr, S

from symbolic_polling.algebra.clauses import Clause, any_of, positive, semidefinite, zero
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.field import is_zero
from symbolic_polling.algebra.trees import Array, symbol_set
from symbolic_polling.chains.connection import irreducible
from symbolic_polling.chains.structure import cut_off
from symbolic_polling.errors import InputError, excerpt, listing, located, unknown
from symbolic_polling.model.pieces import (
    Description,
    as_count,
    as_formulas,
    check,
    described,
    given,
    list_of,
    match_size,
    nonnegative,
    read_call,
    square_of,
)
from symbolic_polling.model.probabilities import (
    TRANSPOSE,
    as_generator,
    is_transposed,
    possible_steps,
    rate_requirements,
)
from symbolic_polling.model.times import Moments
from symbolic_polling.reading.evaluation import Names
from symbolic_polling.reading.rounding import ROUNDING, at_least, rounding_of
from symbolic_polling.reading.values import Formula, Given, as_formula


def _as_mean_size(value: Given, names: Names) -> Expr:
    return at_least(as_formula(value, names), S.One, rounding_of([value]))


@described
class Geometric(Description):
    """A batch size that is geometric on 1, 2, 3, ..., with the given `mean`."""

    mean: Formula = given(_as_mean_size, elsewhere="a probability")

    def _requirements(self) -> Iterator[Condition]:
        yield Condition(self.mean, ">=", 1, "the mean", "A batch holds at least one customer.")


def as_batch_size(value: Given, names: Names) -> Given:
    """Read a whole number, `geometric(mean=)` or `moments(b, b2)`."""
    kinds: dict[str, type[Description]] = {"geometric": Geometric, "moments": Moments}
    if isinstance(value, str) and "(" in value:
        call = read_call(value, kinds, names)
        if call is None and "=" in value:
            raise unknown("batch size", value.partition("(")[0], kinds, slips_only=True)
        value = call or value
    return value if isinstance(value, Geometric | Moments) else as_count(value, names)


def _as_size(value: Given, names: Names) -> Expr:
    return S.Zero if as_formula(value, names) == 0 else as_count(value, names)


@described
class Batch(Description):
    """A Poisson stream of batches across the queues.

    A batch brings `sizes[i]` customers to queue i; or random numbers K with `means[i]` = E[K_i] and
    `factorial_moments[i][j]` = E[K_i K_j] off the diagonal, E[K_i (K_i - 1)] on it.
    """

    rate: Formula = given()
    sizes: Given = given(list_of(_as_size), default=None)
    means: Given = given(as_formulas, default=None)
    factorial_moments: Given = given(square_of(as_formulas), default=None)

    def _validate(self) -> None:
        if (self.sizes is None) == (self.means is None) or (self.means is None) != (self.factorial_moments is None):
            raise InputError("a batch takes either sizes, or both means and factorial_moments. Give one form.")
        if self.means is not None:
            pairs = self.factorial_moments
            match_size("factorial_moments", pairs, len(self.means), "mean")
            object.__setattr__(self, "factorial_moments", pairs := _mended(pairs, self.means))
            if not all(is_zero(pairs[i][j] - pairs[j][i]) for i in range(len(pairs)) for j in range(i)):
                raise InputError("factorial_moments is not symmetric. Make entry [i][j] equal to [j][i].")
            for condition in self._requirements():  # these name the entry at fault
                check(condition)
            if not symbol_set([*self.means, *np.ravel(pairs)]) and not all(self._clauses()):
                raise InputError(
                    "no batch has these moments: their covariance matrix is not positive semidefinite, or a size "
                    "with mean 0 varies. Correct factorial_moments."
                )

    @property
    def _covariance(self) -> Array:
        return np.array(self.factorial_moments) + np.diag(self.means) - np.outer(self.means, self.means)

    def _clauses(self) -> Iterator[Clause]:
        if self.means is not None:
            own = np.diagonal(self.factorial_moments)
            yield from (any_of([positive(mean), zero(pairs)]) for mean, pairs in zip(self.means, own, strict=True))
            yield len(own) < 3 or semidefinite(self._covariance, own + self.means)

    def _whole_numbers(self) -> list[Expr]:
        return list(self.sizes or ())

    def _requirements(self) -> Iterator[Condition]:
        yield nonnegative(self.rate, "the rate")
        yield from (nonnegative(size, f"entry {i}") for i, size in enumerate(self.sizes or self.means, 1))
        if self.means is None:
            return
        fix = "No batch has these moments: correct factorial_moments."
        covariance = self._covariance
        for (i, j), pairs in np.ndenumerate(np.array(self.factorial_moments)):
            yield Condition(pairs, ">=", 0, f"factorial moment [{i + 1}][{j + 1}]", fix)
            if i == j:
                yield Condition(covariance[i, i], ">=", 0, f"the variance at queue {i + 1}", fix)
            elif i < j:
                subject = f"the squared covariance of queues {i + 1} and {j + 1}"
                yield Condition(covariance[i, j] ** 2, "<=", covariance[i, i] * covariance[j, j], subject, fix)


def _mended(pairs: tuple[tuple[Expr, ...], ...], means: tuple[Expr, ...]) -> tuple[tuple[Expr, ...], ...]:
    """Mend factorial moments that are asymmetric, or give a size a variance of about 0, only by rounding."""
    rows = [list(row) for row in pairs]
    slack = [ROUNDING * (mean + mean**2) for mean in means]
    for i, mean in enumerate(means):
        rows[i][i] = at_least(rows[i][i], mean**2 - mean, slack[i])
    for i, j in np.ndindex(len(rows), len(rows)):
        rows[i][j] = at_least(rows[i][j], rows[j][i], ROUNDING * rows[j][i])
    for i, j in np.ndindex(len(rows), len(rows)):
        gap, is_fixed = rows[i][j] - means[i] * means[j], rows[i][i] == means[i] ** 2 - means[i]
        if i != j and is_fixed and gap.is_Rational and rows[i][j].is_Rational and abs(gap) <= ROUNDING * rows[i][j]:
            rows[i][j] = rows[j][i] = means[i] * means[j]
    return tuple(map(tuple, rows))


@described
class MMPP(Description):
    """Poisson arrivals at `rates[k]` while a Markov chain with the given `generator` is in phase k."""

    generator: Given = given(partial(as_generator, is_closed=True))
    rates: Given = given(as_formulas)

    def _validate(self) -> None:
        match_size("rates", self.rates, len(self.generator), "row of the generator")
        rows = list(enumerate(self.generator))
        with located("generator"):
            for i, row in rows:
                if not is_zero(Add(*row)):
                    fix = TRANSPOSE if is_transposed(self.generator, 0) else "Correct its diagonal."
                    raise InputError(f"row {i + 1} sums to {excerpt(Add(*row))}, not 0. {fix}")
            if gap := cut_off(len(rows), ((i, j) for i, row in rows for j, x in enumerate(row) if x != 0)):
                missed = listing(j + 1 for j in gap[1])
                raise InputError(f"phase {gap[0] + 1} never leads to phase {missed}. Connect all the phases.")

    def _requirements(self) -> Iterator[Condition]:
        yield from rate_requirements(self.generator)
        yield from (nonnegative(rate, f"rate {k}") for k, rate in enumerate(self.rates, 1))

    def _clauses(self) -> Iterator[Clause]:
        yield irreducible(len(self.generator), possible_steps(self.generator))

    @property
    def _is_poisson(self) -> bool:
        return all(is_zero(rate - self.rates[0]) for rate in self.rates)


def as_mmpp(value: Given, names: Names) -> MMPP:
    return value if isinstance(value, MMPP) else MMPP._from_table(value, names)
