"""Limits on the time and the size of exact algebra.

FLINT cannot be interrupted, so the arithmetic asks before each step whether it may go on.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

from symbolic_polling.errors import InputError, TooLargeError
from symbolic_polling.machine import free_memory

DEFAULT_SECONDS = 120.0
MAX_TERMS = 4_000_000  # in one polynomial: a few hundred megabytes
MAX_BYTES = 2_000_000_000  # that one computation may add to the process
ADVICE = "Give more of the parameters as numbers"


class _Meter:
    """Watches how much the process has grown. Short computations never look."""

    def __init__(self) -> None:
        self._due = time.monotonic() + 0.2
        self._ceiling = 0

    def check(self) -> None:
        if time.monotonic() < self._due:
            return
        import psutil

        used, self._due = psutil.Process().memory_info().rss, time.monotonic() + 0.05
        self._ceiling = self._ceiling or used + min(MAX_BYTES, free_memory() // 2)
        if used > self._ceiling:
            raise TooLargeError(f"the formulas outgrow the memory allowed ({self._ceiling / 1e9:.1f} GB). {ADVICE}.")


@dataclass(frozen=True)
class _Budget:
    seconds: float = math.inf
    deadline: float = math.inf
    terms: int = MAX_TERMS
    meter: _Meter | None = None


_current: ContextVar[_Budget] = ContextVar("budget", default=_Budget())  # noqa: B039 (frozen)


def require_seconds(seconds: object) -> None:
    if isinstance(seconds, bool) or not isinstance(seconds, Real | Decimal) or not float(seconds) > 0:
        raise InputError(f"the time limit is {seconds!r}. Give a positive number of seconds.")


@contextmanager
def limits(seconds: float = math.inf, terms: int = MAX_TERMS) -> Iterator[None]:
    """Bound the algebra inside. An outer bound that is tighter stays in force."""
    require_seconds(seconds)
    outer, seconds = _current.get(), float(seconds)
    deadline = time.monotonic() + seconds
    if outer.deadline < deadline:
        seconds, deadline = outer.seconds, outer.deadline
    token = _current.set(_Budget(seconds, deadline, min(terms, outer.terms), outer.meter or _Meter()))
    try:
        yield
    finally:
        _current.reset(token)


def allowed_terms() -> int:
    """Return the most terms that a polynomial may have."""
    return _current.get().terms


def is_out_of_time() -> bool:
    return time.monotonic() > _current.get().deadline


def spend(terms: int = 0, seconds: float = 0.0) -> None:
    """Raise unless there is room for `terms` terms, and time for a step expected to take `seconds`."""
    budget = _current.get()
    if terms > budget.terms:
        raise TooLargeError(f"the formula grows past {budget.terms:,} terms. {ADVICE}.")
    if terms and budget.meter:
        budget.meter.check()
    if time.monotonic() + seconds > budget.deadline:
        raise TooLargeError(
            f"the answer needs more than the time limit of {budget.seconds:g} s. "
            f"Raise it (time_limit=, --time-limit), or for a formula {ADVICE.lower()}."
        )
