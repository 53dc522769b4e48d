"""The errors that the toolkit raises. A message names the place, the cause and the fix."""

import sys
import warnings
from collections.abc import Callable, Iterable
from difflib import get_close_matches


class PollingError(Exception):
    """The base of every error that the toolkit raises."""

    def __init__(self, problem: str) -> None:
        super().__init__(problem)
        self._places: list[str] = []

    def __str__(self) -> str:
        problem = str(self.args[0])
        return f"{', '.join(self._places)}: {problem}" if self._places else problem


class InputError(PollingError):
    """A model, a formula or an argument is not valid."""


class UnstableError(PollingError):
    """The system has no steady state."""


class NoResultError(PollingError):
    """The method cannot give this quantity for this model."""


class TooLargeError(NoResultError):
    """The answer would take more time or memory than allowed."""


class PrecisionError(NoResultError):
    """Floating point cannot give the answer; exact numbers may."""


class ReadingWarning(UserWarning):
    """Says how input was read that could have meant something else."""


def say_how_read(message: str) -> None:
    """Warn, at the line of the user's own code that gave the input."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("symbolic_polling."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ReadingWarning, stacklevel=level)


class located:
    """Put `place` before the message of any toolkit error raised inside. In a long loop, give a function for it."""

    __slots__ = ("_place",)

    def __init__(self, place: str | Callable[[], str]) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, PollingError):
            error._places.insert(0, self._place() if callable(self._place) else self._place)


def excerpt(value: object, width: int = 60) -> str:
    """Return a user's value as one short, printable line."""
    try:
        text = "".join(c if c.isprintable() else " " for c in str(value)[: width + 1])
    except ValueError:  # Python declines to print an integer of thousands of digits
        return "(a very long number)"
    return text if len(text) <= width else text[: width - 3] + "..."


def listing(items: Iterable[object], most: int = 30) -> str:
    """Return 'a, b, c', cut short after `most` items."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def unknown(what: str, name: object, choices: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `choices`, with the nearest one."""
    known = list(choices)
    near = get_close_matches(excerpt(name), known, n=1)
    hint = f" Did you mean '{near[0]}'?" if near else ""
    options = f"Choose from: {listing(known)}." if known else "There are none here: remove it."
    return InputError(f"unknown {what} '{excerpt(name)}'.{hint} {options}")
