"""Which times the simulator can draw, and their transforms. Checking this does not load numba."""

import numpy as np

from symbolic_polling.errors import NoResultError
from symbolic_polling.model.times import Constant, Discrete, Erlang, Gamma, Moments, Uniform, takes_no_time
from symbolic_polling.referees.phases import as_phases
from symbolic_polling.referees.plan import Duration


def require_drawable(duration: Duration) -> None:
    if isinstance(duration.time, Moments) and not takes_no_time(duration.time):
        raise NoResultError(
            f"{duration.place} is known only by its moments, which do not say what to draw. "
            "Name a distribution there, such as gamma(shape=, mean=)."
        )


def transform(duration: Duration, s: complex) -> complex:
    """Return E[exp(-s T)]."""
    time = duration.time
    mean = float(time.moment(1))
    if isinstance(time, Constant) or s == 0:
        return np.exp(-s * mean)
    if isinstance(time, Uniform):
        width = s * float(time.high - time.low)
        return np.exp(-s * float(time.low)) * (-np.expm1(-width) / width if width else 1)
    if isinstance(time, Discrete):
        values, chances = np.array([time.values, time.probabilities], dtype=float)
        return chances @ np.exp(-s * values)
    if isinstance(time, Erlang | Gamma):
        shape = float(time.stages if isinstance(time, Erlang) else time.shape)
        return np.exp(-shape * np.log1p(s * mean / shape))
    if (phases := as_phases(time)) is None:
        raise NoResultError(f"the transform of {duration.place} is not known. Give one of the named distributions.")
    return complex(phases.initial @ phases.remaining_transform(s))
