"""Distributions of service, switchover and trip times."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from sympy import Add, Expr, Rational, S

from symbolic_polling.algebra.clauses import Clause, any_of, positive, zero
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.field import is_zero
from symbolic_polling.algebra.linear import solve
from symbolic_polling.algebra.reading import Names
from symbolic_polling.algebra.values import Formula, is_list
from symbolic_polling.chains.connection import all_end
from symbolic_polling.chains.structure import reachable
from symbolic_polling.errors import InputError, NoResultError, excerpt, listing
from symbolic_polling.model.description import (
    Description,
    as_count,
    as_formulas,
    described,
    given,
    match_size,
    nonnegative,
)
from symbolic_polling.model.probabilities import (
    as_distribution,
    as_generator,
    distribution_requirements,
    possible_steps,
    rate_requirements,
)

TIMES: dict[str, type["Time"]] = {}
"""The kinds of time, by their word in a model file."""


Conversion: TypeAlias = Callable[[Expr], Any]


def _power(base: Any, order: int) -> Any:
    """SymPy's own power of a fraction first deduces all that is known about it, which takes a hundred times as long."""
    if order == 1:
        return base
    return Rational.from_coprime_ints(base.p**order, base.q**order) if isinstance(base, Rational) else base**order


@described
class Time(Description):
    """The distribution of a duration."""

    _word: ClassVar[str]

    def __init_subclass__(cls, word: str = "") -> None:
        if word:
            cls._word, TIMES[word] = word, cls

    def moment(self, order: int) -> Expr:
        """Return E[T^order], for an order from 1 up."""
        if not (isinstance(order, Integral) and order >= 1):
            raise InputError(f"the order is {excerpt(order)}. Give a whole number from 1 up.")
        return self._moment(int(order), lambda formula: formula)

    def _moment(self, order: int, number: Conversion) -> Any:
        """`number` may turn the parameters into floats, for speed."""
        raise NotImplementedError

    @property
    def _is_zero(self) -> bool:
        return is_zero(self.moment(1))


@described
class Constant(Time, word="constant"):
    """A time that is always the same."""

    value: Formula = given()

    def _requirements(self) -> Iterator[Condition]:
        yield nonnegative(self.value, "the time")

    def _moment(self, order: int, number: Conversion) -> Any:
        return _power(number(self.value), order)


def _gamma_moment(shape: Expr, mean: Expr, order: int) -> Expr:
    return math.prod((shape + i) / shape for i in range(1, order)) * _power(mean, order)


@described
class Exponential(Time, word="exponential"):
    """An exponential time, given by its `mean` or by its `rate`."""

    mean: Formula = given(default=None, kw_only=True)
    rate: Formula = given(default=None, kw_only=True)

    def _validate(self) -> None:
        if (self.mean is None) == (self.rate is None):
            raise InputError("an exponential time takes mean= or rate=. Give exactly one of them.")

    def _requirements(self) -> Iterator[Condition]:
        if self.rate is None:
            yield nonnegative(self.mean, "the mean")
        else:
            yield Condition(self.rate, ">", 0, "the rate", "Give a positive rate.")

    def _moment(self, order: int, number: Conversion) -> Any:
        return math.factorial(order) * _power(number(self.mean) if self.rate is None else 1 / number(self.rate), order)


@described
class Erlang(Time, word="erlang"):
    """The sum of `stages` equal exponential times, with the given total `mean`."""

    stages: Formula = given(as_count)
    mean: Formula = given()

    def _requirements(self) -> Iterator[Condition]:
        yield Condition(self.stages, ">=", 1, "the number of stages")
        yield nonnegative(self.mean, "the mean")

    def _moment(self, order: int, number: Conversion) -> Any:
        return _gamma_moment(number(self.stages), number(self.mean), order)


@described
class Gamma(Time, word="gamma"):
    """A gamma time; its squared coefficient of variation is 1 / `shape`."""

    shape: Formula = given()
    mean: Formula = given()

    def _requirements(self) -> Iterator[Condition]:
        yield Condition(self.shape, ">", 0, "the shape", "Give a positive shape.")
        yield nonnegative(self.mean, "the mean")

    def _moment(self, order: int, number: Conversion) -> Any:
        return _gamma_moment(number(self.shape), number(self.mean), order)


@described
class Uniform(Time, word="uniform"):
    """A time that is uniform between `low` and `high`."""

    low: Formula = given()
    high: Formula = given()

    def _requirements(self) -> Iterator[Condition]:
        yield nonnegative(self.low, "low")
        yield Condition(self.high, ">=", self.low, "high", "Swap low and high.")

    def _moment(self, order: int, number: Conversion) -> Any:
        low, high = number(self.low), number(self.high)
        return sum(_power(low, i) * _power(high, order - i) for i in range(order + 1)) / (order + 1)


@described
class Hyperexponential(Time, word="hyperexponential"):
    """With `probabilities[i]`, an exponential time with mean `means[i]`."""

    probabilities: Any = given(as_distribution)
    means: Any = given(as_formulas)

    def _validate(self) -> None:
        match_size("means", self.means, len(self.probabilities), "probability")

    def _requirements(self) -> Iterator[Condition]:
        yield from distribution_requirements(self.probabilities)
        yield from (nonnegative(mean, f"mean {i}") for i, mean in enumerate(self.means, 1))

    def _moment(self, order: int, number: Conversion) -> Any:
        branches = zip(self.probabilities, self.means, strict=True)
        return math.factorial(order) * sum(number(share) * _power(number(mean), order) for share, mean in branches)


@described
class PhaseType(Time, word="phase_type"):
    """The time to leave a set of phases, entered by `initial` and moved through by `generator`."""

    initial: Any = given(as_distribution)
    generator: Any = given(as_generator)

    def _validate(self) -> None:
        match_size("initial", self.initial, len(self.generator), "row of the generator")
        rows = list(enumerate(self.generator))
        exits = [i for i, row in rows if not is_zero(Add(*row))]
        ending = reachable(exits, ((j, i) for i, row in rows for j, rate in enumerate(row) if rate != 0))
        if len(ending) < len(rows):
            stuck = listing(i + 1 for i, _ in rows if i not in ending)
            raise InputError(f"from phase {stuck} the time never ends. Give some row a sum below 0.")

    def _requirements(self) -> Iterator[Condition]:
        yield from distribution_requirements(self.initial)
        yield from rate_requirements(self.generator)
        for i, row in enumerate(self.generator, 1):
            yield Condition(Add(*row), "<=", 0, f"the sum of row {i} of the generator", "Lower its diagonal.")

    def _clauses(self) -> Iterator[Clause]:
        exits = ((i, positive(-Add(*row))) for i, row in enumerate(self.generator))
        yield all_end(len(self.generator), possible_steps(self.generator), exits)

    def _moment(self, order: int, number: Conversion) -> Any:
        """Return order! initial (-generator)^-order 1."""
        leaving = -np.array(self.generator, dtype=object)
        moments = np.full(len(leaving), S.One)
        for k in range(1, order + 1):
            moments = k * solve(leaving, moments)
        return np.array(self.initial) @ moments


@dataclass(frozen=True, init=False)
class Moments(Time, word="moments"):
    """A time, or a batch size, of which only the first moments are known: `Moments(m1, m2, ...)`."""

    values: Any = given(as_formulas)

    def __init__(self, *moments: Formula, values: Any = None) -> None:
        listed = moments[0] if len(moments) == 1 and is_list(moments[0]) else moments
        object.__setattr__(self, "values", listed if values is None else values)
        self.__post_init__()

    @classmethod
    def _from_call(cls, positional: list[Any], named: dict[str, Any], names: Names) -> Self:
        if named or not positional:
            raise InputError("list the moments in order, with no names: moments(m1, m2, ...).")
        return cls(*positional)

    def _requirements(self) -> Iterator[Condition]:
        """Yield m[k] m[k-2] >= m[k-1]^2, which the moments of any positive variable satisfy."""
        moments = (S.One, *self.values)
        yield from (nonnegative(moment, f"moment {k}") for k, moment in enumerate(moments) if k)
        if len(moments) > 2:
            fix = "That bound is the mean squared: give E[T^2], not the variance."
            yield Condition(moments[2], ">=", moments[1] ** 2, "the second moment", fix)
        for k in range(2, len(moments)):
            if moments[k - 1] == 0:
                yield Condition(moments[k], "<=", 0, f"moment {k}", "A time with mean 0 is always 0.")
            elif k > 2:
                least = moments[k - 1] ** 2 / moments[k - 2]
                yield Condition(moments[k], ">=", least, f"moment {k}", "No distribution has these moments.")

    def _clauses(self) -> Iterator[Clause]:
        return (any_of([positive(self.values[0]), zero(moment)]) for moment in self.values[1:2])

    def _moment(self, order: int, number: Conversion) -> Any:
        if order > len(self.values):
            missing = len(self.values) + 1
            raise NoResultError(
                f"moment {missing} of moments({excerpt(listing(self.values))}) is needed, and is not given. "
                f"List its moments up to order {order}, or name a distribution."
            )
        return self.values[order - 1]
