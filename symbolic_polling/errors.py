"""The errors that the toolkit raises. A message names the place, the cause and the fix."""

import re
import sys
import warnings
from collections.abc import Callable, Iterable
from decimal import Context, Decimal, Inexact
from difflib import SequenceMatcher, get_close_matches
from typing import Any


class PollingError(Exception):
    """The base of every error that the toolkit raises."""

    def __init__(self, problem: str) -> None:
        super().__init__(problem)
        self._places: list[str] = []

    def __str__(self) -> str:
        problem = str(self.args[0])
        return f"{', '.join(self._places)}: {problem}" if self._places else problem


def places_of(error: PollingError) -> list[str]:
    """Return the places that an error's message starts with, the widest first. The list is the error's own."""
    return error._places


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


class OmissionWarning(UserWarning):
    """Says what a document leaves out, and why."""


def say_how_read(message: str) -> None:
    warn(message, ReadingWarning)


def warn(message: str, category: type[UserWarning]) -> None:
    """Warn, at the line of the user's own code that made the call."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("symbolic_polling."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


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
    """Return a user's value as one short, printable line. A fraction that is a short decimal is shown as one."""
    try:
        text = "".join(c if c.isprintable() else " " for c in (_as_decimal(value) or str(value))[: width + 1])
    except ValueError:  # Python declines to print an integer of thousands of digits
        return "(a very long number)"
    return text if len(text) <= width else text[: width - 3] + "..."


def _as_decimal(value: Any) -> str:
    if getattr(value, "is_Rational", None) is not True or not 1 < value.q < 10**500 or abs(value.p) > 10**20:
        return ""
    context = Context(prec=17, flags=[], traps=[])
    decimal = context.divide(Decimal(value.p), Decimal(value.q))
    return "" if context.flags[Inexact] else str(decimal).lower()


def listing(items: Iterable[object], most: int = 30) -> str:
    """Return 'a, b, c', cut short after `most` items."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def unknown(what: str, name: object, choices: Iterable[str], slips_only: bool = False) -> InputError:
    """Return the error for a name that is not among `choices`, with the nearest one.

    In a model, a word that is merely like another often means something else. There, mend `slips_only`.
    """
    known, typed = list(choices), excerpt(name)
    alike = [word for word in known if re.findall(r"\d+", word) == re.findall(r"\d+", typed)]
    near = [word for word in get_close_matches(typed, alike) if not slips_only or _is_slip(typed.lower(), word)]
    hint = f" Did you mean '{near[0]}'?" if near else ""
    options = f"Choose from: {listing(known)}." if known else "There are none here: remove it."
    return InputError(f"unknown {what} '{typed}'.{hint} {options}")


def _is_slip(typed: str, word: str) -> bool:
    """Say whether the word was cut short or made an adjective, or has a letter wrong or two swapped."""
    shared = sum(block.size for block in SequenceMatcher(None, typed, word).get_matching_blocks())
    return (
        word.startswith(typed)
        or typed == f"{word}ian"
        or (typed[:1] == word[:1] and len(typed) + len(word) - 2 * shared <= 2)
    )
