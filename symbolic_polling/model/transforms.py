"""The Laplace-Stieltjes transform of a time, as a formula."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from sympy import Add, Dummy, Expr, Function, Matrix, S, exp, eye, ones

from symbolic_polling.errors import NoResultError
from symbolic_polling.model import times
from symbolic_polling.model.structure import Polling


def transform_of(time: times.Time, w: Expr) -> Expr:
    """Return E[exp(-w T)].

    >>> from sympy.abc import w
    >>> transform_of(times.Erlang(2, mean=4), w)
    (2*w + 1)**(-2)
    """
    if w == 0 or times.takes_no_time(time):
        return S.One
    match time:
        case times.Constant():
            return exp(-w * time.value)
        case times.Exponential():
            return 1 / (1 + w * time.moment(1))
        case times.Erlang(stages=shape) | times.Gamma(shape=shape):
            return (1 + w * time.moment(1) / shape) ** -shape
        case times.Uniform() if time.low == time.high:
            return exp(-w * time.low)
        case times.Uniform():
            return (exp(-w * time.low) - exp(-w * time.high)) / (w * (time.high - time.low))
        case times.Hyperexponential():
            return Add(*(p / (1 + w * mean) for p, mean in zip(time.probabilities, time.means, strict=True)))
        case times.Discrete():
            return Add(*(p * exp(-w * value) for p, value in zip(time.probabilities, time.values, strict=True)))
        case times.PhaseType():
            size = len(time.initial)
            return 1 - w * (Matrix([time.initial]) * (w * eye(size) - Matrix(time.generator)).LUsolve(ones(size, 1)))[0]
    raise NoResultError("a time that is known only by its moments has no transform. Name its distribution.")


def transform_in(structure: Polling, time: times.Time, is_a_service: bool) -> Callable[[Expr], Expr]:
    """Return the transform of a time of the model. With no formula, it is named after the first place that has it."""
    with suppress(NoResultError):
        transform_of(time, Dummy())
        return partial(transform_of, time)
    function = Function(name_of(structure, time, is_a_service))
    return lambda w: S.One if w == 0 else function(w)


def name_of(structure: Polling, time: times.Time, is_a_service: bool) -> str:
    if is_a_service:
        return f"B_{structure.services.index(time) + 1}"
    move = next(move for move in structure.route.moves if move.time == time)
    is_alone = all(other.time == time for other in structure.route.moves if other.origin == move.origin)
    return f"S_{move.origin + 1}" + f"_{move.target + 1}" * (not is_alone)
