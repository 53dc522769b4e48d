"""Times as phases of a Markov chain."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.pieces import word_of
from symbolic_polling.model.times import (
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    Moments,
    PhaseType,
    Time,
    takes_no_time,
)
from symbolic_polling.referees.absorbing import gathered
from symbolic_polling.referees.plan import Duration

MAX_PHASES = 1000


class Phases(NamedTuple):
    """A phase that is not `timed` takes no time: its rates only say where it leads."""

    initial: Array
    generator: Array
    timed: Array
    exits: Array

    def remaining_mean(self) -> Array:
        """Return the mean time left, from each phase."""
        return gathered(self.generator, self.exits, self.timed)

    def remaining_transform(self, s: complex) -> Array:
        """Return E[exp(-s T)] of the time left, from each phase."""
        return gathered(self.generator, self.exits + s * self.timed, self.exits)


@lru_cache(maxsize=256)
def as_phases(time: Time) -> Phases | None:
    """Return the time's phases, or None if it is not phase-type."""
    if takes_no_time(time):
        return _mixture([1], [0])
    if isinstance(time, Exponential):
        return _mixture([1], [time.moment(1)])
    if isinstance(time, Hyperexponential):
        return _mixture(time.probabilities, time.means)
    if isinstance(time, PhaseType):
        generator = np.array(time.generator, dtype=float)
        exits = np.array([-sum(row) for row in time.generator], dtype=float)
        return Phases(np.array(time.initial, dtype=float), generator, np.ones(len(generator), dtype=bool), exits)
    stages = time.stages if isinstance(time, Erlang) else time.shape if isinstance(time, Gamma) else None
    if stages is None or not stages.is_Integer or stages > MAX_PHASES:
        return None
    count = int(stages)
    generator = (np.eye(count, k=1) - np.eye(count)) * float(count / time.moment(1))
    return Phases(np.eye(1, count)[0], generator, np.ones(count, dtype=bool), -generator.sum(axis=1))


def _mixture(probabilities: object, means: object) -> Phases:
    lengths = np.array(means, dtype=float)
    timed = lengths > 0
    rates = 1 / np.where(timed, lengths, 1)
    return Phases(np.array(probabilities, dtype=float), np.diag(-rates), timed, rates)


def require_phases(duration: Duration, who: str = "chain") -> Phases:
    phases = as_phases(duration.time)
    if phases is not None:
        return phases
    word = word_of(duration.time)
    kind = "known only by its moments" if isinstance(duration.time, Moments) else f"a {word} time"
    if isinstance(duration.time, Erlang | Gamma):
        kind += f" that is not a whole number of stages up to {MAX_PHASES}"
    raise NoResultError(
        f"the {who} needs phase-type times, and {duration.place} is {kind}. Give an exponential, Erlang, "
        "hyperexponential or phase-type time there."
    )
