"""Distributions of service, switchover and trip times."""

import inspect
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from numbers import Integral
from typing import ClassVar, Self, TypeAlias

import numpy as np
from sympy import Add, Expr, Rational, S

from symbolic_polling.algebra.clauses import Clause, any_of, positive, zero
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.field import is_zero
from symbolic_polling.algebra.linear import solve
from symbolic_polling.algebra.trees import Scalar
from symbolic_polling.chains.connection import all_end
from symbolic_polling.chains.structure import reachable
from symbolic_polling.errors import InputError, NoResultError, excerpt, listing, located
from symbolic_polling.model.pieces import (
    Description,
    as_count,
    as_formulas,
    call_arguments,
    check,
    described,
    given,
    match_size,
    nonnegative,
)
from symbolic_polling.model.probabilities import (
    as_distribution,
    as_generator,
    as_row,
    distribution_requirements,
    possible_steps,
    rate_requirements,
)
from symbolic_polling.reading.evaluation import Names
from symbolic_polling.reading.rounding import at_least, rounding_of
from symbolic_polling.reading.values import Formula, Given, as_formula, as_list, is_list

TIMES: dict[str, type["Time"]] = {}
"""The kinds of time, by their word in a model file."""


Conversion: TypeAlias = Callable[[Expr], Scalar]


def _power(base: Scalar, order: int) -> Scalar:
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

    def _moment(self, order: int, number: Conversion) -> Scalar:
        """`number` may turn the parameters into floats, for speed."""
        raise NotImplementedError


def takes_no_time(time: Time) -> bool:
    return is_zero(time.moment(1))


def moment_in(number: Conversion, time: Time, order: int) -> Scalar:
    """Return a moment, worked out in the kind of number that `number` makes of the parameters."""
    return time._moment(order, number)


@described
class Constant(Time, word="constant"):
    """A time that is always the same."""

    value: Formula = given()

    def _requirements(self) -> Iterator[Condition]:
        yield nonnegative(self.value, "the time")

    def _moment(self, order: int, number: Conversion) -> Scalar:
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

    def _moment(self, order: int, number: Conversion) -> Scalar:
        return math.factorial(order) * _power(number(self.mean) if self.rate is None else 1 / number(self.rate), order)


_REQUIRED: Given = inspect.Parameter.empty  # so that a signature shows the usual form, in which it has no default


@described
class Staged(Time):
    """A gamma law, given by its mean; or by the mean (`scale`) or the `rate` of one stage."""

    def _set(self, key: str, shape: Formula, **forms: Formula) -> None:
        chosen = {form: value for form, value in forms.items() if value is not None and value is not _REQUIRED}
        if len(chosen) != 1:
            raise InputError(f"{self._word} takes mean=, scale= or rate=. Give exactly one of them.")
        ((form, mean),) = chosen.items()
        if form != "mean":
            with located(key):
                stages = as_formula(shape)
            with located(form):
                check(Condition(stage := as_formula(mean), ">" if form == "rate" else ">=", 0, "it"))
            mean = stages / stage if form == "rate" else stages * stage
        object.__setattr__(self, key, shape)
        object.__setattr__(self, "mean", mean)
        self.__post_init__()

    @classmethod
    def _from_call(cls, positional: list[Given], named: dict[str, Given], names: Names) -> Self:
        keys = [f.name for f in fields(cls)]
        values = call_arguments(positional, named, keys, ["scale", "rate"])
        if keys[0] not in values:
            raise InputError(f"no value is given for {keys[0]}. Add it.")
        cls._say_how_read(len(positional))
        return cls(**values)


@dataclass(frozen=True, init=False)
class Erlang(Staged, word="erlang"):
    """The sum of `stages` equal exponential times: with the total `mean`, or each with a `rate` or mean `scale`."""

    stages: Formula = given(as_count)
    mean: Formula = given(elsewhere="the rate or the mean of one stage")

    def __init__(self, stages: Formula, mean: Formula = _REQUIRED, *, scale: Formula = None, rate: Formula = None):
        self._set("stages", stages, mean=mean, scale=scale, rate=rate)

    def _requirements(self) -> Iterator[Condition]:
        yield Condition(self.stages, ">=", 1, "the number of stages")
        yield nonnegative(self.mean, "the mean")

    def _moment(self, order: int, number: Conversion) -> Scalar:
        return _gamma_moment(number(self.stages), number(self.mean), order)


@dataclass(frozen=True, init=False)
class Gamma(Staged, word="gamma"):
    """A gamma time, with its `mean`, `scale` or `rate`. Its squared coefficient of variation is 1 / `shape`."""

    shape: Formula = given()
    mean: Formula = given(elsewhere="the scale or the rate")

    def __init__(self, shape: Formula, mean: Formula = _REQUIRED, *, scale: Formula = None, rate: Formula = None):
        self._set("shape", shape, mean=mean, scale=scale, rate=rate)

    def _requirements(self) -> Iterator[Condition]:
        yield Condition(self.shape, ">", 0, "the shape", "Give a positive shape.")
        yield nonnegative(self.mean, "the mean")

    def _moment(self, order: int, number: Conversion) -> Scalar:
        return _gamma_moment(number(self.shape), number(self.mean), order)


@described
class Uniform(Time, word="uniform"):
    """A time that is uniform between `low` and `high`."""

    low: Formula = given()
    high: Formula = given()

    def _requirements(self) -> Iterator[Condition]:
        yield nonnegative(self.low, "low")
        yield Condition(self.high, ">=", self.low, "high", "Swap low and high.")

    def _moment(self, order: int, number: Conversion) -> Scalar:
        low, high = number(self.low), number(self.high)
        return sum(_power(low, i) * _power(high, order - i) for i in range(order + 1)) / (order + 1)


@described
class Hyperexponential(Time, word="hyperexponential"):
    """With `probabilities[i]`, an exponential time with mean `means[i]`."""

    probabilities: Given = given(as_distribution)
    means: Given = given(as_formulas, elsewhere="the rates")

    def _validate(self) -> None:
        match_size("means", self.means, len(self.probabilities), "probability")

    def _requirements(self) -> Iterator[Condition]:
        yield from distribution_requirements(self.probabilities)
        yield from (nonnegative(mean, f"mean {i}") for i, mean in enumerate(self.means, 1))

    def _moment(self, order: int, number: Conversion) -> Scalar:
        branches = zip(self.probabilities, self.means, strict=True)
        return math.factorial(order) * sum(number(share) * _power(number(mean), order) for share, mean in branches)


@described
class Discrete(Time, word="discrete"):
    """With `probabilities[i]`, the constant time `values[i]`."""

    values: Given = given(as_formulas, kw_only=True)
    probabilities: Given = given(as_distribution, kw_only=True)

    def _validate(self) -> None:
        match_size("values", self.values, len(self.probabilities), "probability")

    def _requirements(self) -> Iterator[Condition]:
        yield from distribution_requirements(self.probabilities)
        yield from (nonnegative(value, f"value {i}") for i, value in enumerate(self.values, 1))

    def _moment(self, order: int, number: Conversion) -> Scalar:
        return sum(number(p) * _power(number(x), order) for p, x in zip(self.probabilities, self.values, strict=True))


@described
class PhaseType(Time, word="phase_type"):
    """The time to leave a set of phases, entered by `initial` and moved through by `generator`."""

    initial: Given = given(as_row)
    generator: Given = given(as_generator)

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

    def _moment(self, order: int, number: Conversion) -> Scalar:
        """Return order! initial (-generator)^-order 1."""
        leaving = -np.array(self.generator, dtype=object)
        moments = np.full(len(leaving), S.One)
        for k in range(1, order + 1):
            moments = k * solve(leaving, moments)
        return np.array(self.initial) @ moments


def _from_spread(means: list[Formula], **spreads: Formula) -> list[Expr]:
    """Return the first moment, and the second if a variance or a squared coefficient of variation is given."""
    spreads = {key: value for key, value in spreads.items() if value is not None}
    if len(means) != 1 or len(spreads) > 1:
        raise InputError("give the moments in order; or one mean, with either variance= or scv=.")
    with located("mean"):
        moments = [mean := as_formula(means[0])]
    for key, value in spreads.items():
        with located(key):
            check(nonnegative(spread := as_formula(value), "it"))
        moments.append(mean**2 + spread if key == "variance" else mean**2 * (1 + spread))
    return moments


def _as_moments(value: Given, names: Names) -> tuple[Expr, ...]:
    """Read moments. One that is too small only by rounding, as those of a constant may be, is mended."""
    listed = as_list(value)
    moments, rounding = [S.One, *as_formulas(listed, names)], rounding_of(listed)
    for k in range(2, len(moments)):
        if moments[k].is_Rational and moments[k - 2] != 0:
            moments[k] = at_least(moments[k], moments[k - 1] ** 2 / moments[k - 2], rounding * moments[k])
    return tuple(moments[1:])


@dataclass(frozen=True, init=False)
class Moments(Time, word="moments"):
    """A time, or a batch size, of which only the first moments are known: `Moments(m1, m2, ...)`.

    Or give the `mean` with the `variance`, or with `scv`, the variance over the squared mean.
    """

    values: Given = given(_as_moments)

    def __init__(
        self,
        *moments: Formula,
        values: Given = None,
        mean: Formula = None,
        variance: Formula = None,
        scv: Formula = None,
    ) -> None:
        listed = moments[0] if len(moments) == 1 and is_list(moments[0]) else moments
        listed = listed if values is None else values
        if any(value is not None for value in (mean, variance, scv)):
            listed = _from_spread([*as_list(listed), *[mean] * (mean is not None)], variance=variance, scv=scv)
        object.__setattr__(self, "values", listed)
        self.__post_init__()

    @classmethod
    def _from_call(cls, positional: list[Given], named: dict[str, Given], names: Names) -> Self:
        if not (positional or named):
            raise InputError("list the moments in order: moments(m1, m2, ...).")
        return cls(*positional, **call_arguments([], named, [], ["mean", "variance", "scv"]))

    def _requirements(self) -> Iterator[Condition]:
        """Yield m[k] m[k-2] >= m[k-1]^2, which the moments of any positive variable satisfy."""
        moments = (S.One, *self.values)
        yield from (nonnegative(moment, f"moment {k}") for k, moment in enumerate(moments) if k)
        if len(moments) > 2:
            fix = "That bound is the mean squared: give E[T^2], not the variance. Or write (mean=, variance=)."
            yield Condition(moments[2], ">=", moments[1] ** 2, "the second moment", fix)
        for k in range(2, len(moments)):
            if moments[k - 1] == 0:
                yield Condition(moments[k], "<=", 0, f"moment {k}", "A time with mean 0 is always 0.")
            elif k > 2:
                least = moments[k - 1] ** 2 / moments[k - 2]
                yield Condition(moments[k], ">=", least, f"moment {k}", "No distribution has these moments.")

    def _clauses(self) -> Iterator[Clause]:
        return (any_of([positive(self.values[0]), zero(moment)]) for moment in self.values[1:2])

    def _moment(self, order: int, number: Conversion) -> Scalar:
        if order > len(self.values):
            missing, known = len(self.values) + 1, excerpt(listing(map(excerpt, self.values)))
            raise NoResultError(
                f"moment {missing} of moments({known}) is needed, and is not given. "
                f"List its moments up to order {order}, or name a distribution."
            )
        return self.values[order - 1]
