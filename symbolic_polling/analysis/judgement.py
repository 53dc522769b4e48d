"""Deciding stability. No method gives a steady-state value without asking here first."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from sympy import Expr

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.tidy import tidy
from symbolic_polling.algebra.worksheet import Part, unfold, unfolding
from symbolic_polling.analysis.choice import tour_of
from symbolic_polling.analysis.taxicab.stability import cab_criteria
from symbolic_polling.analysis.taxicab.tour import CabTour
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.analysis.tour.stability import stability_criteria
from symbolic_polling.errors import TooLargeError, UnstableError, excerpt
from symbolic_polling.model.structure import Structure
from symbolic_polling.notation.writers import TextWriter, decimal

_CLEARLY = 1 - 1e-4
_LARGEST_JUDGED = 1_000_000  # symbols in a condition; the sign of a longer one is never evident


@dataclass(frozen=True)
class Judgement:
    """The stability conditions, written with `parts`, and what they come to."""

    conditions: tuple[Condition, ...]
    parts: tuple[Part, ...]
    undecided: tuple[Condition, ...]  # those that depend on the symbols
    failed: Condition | None  # written out
    doubt: str
    source: str

    @property
    def stable(self) -> bool | None:
        return False if self.failed else None if self.undecided or self.doubt else True

    @property
    def headroom(self) -> float:
        """For a model with no symbols: by which share the tightest condition holds."""
        return min(_headroom(*(unfold(side, self.parts) for side in c.sides)) for c in self.conditions)

    @property
    def written_out(self) -> list[Condition]:
        """The undecided conditions, in the model's own symbols."""
        return [condition.map(lambda side: unfold(side, self.parts)) for condition in self.undecided]

    def require(self) -> "Judgement":
        """Raise if the system is unstable."""
        if self.failed:
            failed = self.failed
            raise UnstableError(
                f"the system is unstable: {failed.subject} is {_shown(failed.left)}, "
                f"but must be below {_shown(failed.right)}. {failed.fix}"
            )
        return self


def _headroom(left: Expr, right: Expr) -> float:
    return 1 - float(left) / float(right) if left.is_Float else float(1 - left / right)


def _shown(formula: Expr) -> str:
    text = TextWriter("^")(formula)
    if formula.is_number and not formula.is_Integer:
        return f"{text} = {decimal(formula)}" if len(text) <= 12 else decimal(formula, 12)
    return excerpt(text)


def judge(structure: Structure, tour: Tour | CabTour | None = None) -> Judgement:
    """Judge a model, on the exact worksheet of `tour` if there is one already."""
    tour = tour or tour_of(structure)
    criteria = cab_criteria(tour) if isinstance(tour, CabTour) else stability_criteria(tour)
    parts = tuple(tour.sheet.parts)
    conditions = tuple(c.map(lambda side: tidy(side, parts)) for c in criteria.conditions)
    undecided, failed = [], None
    for condition in conditions:
        try:
            written_out = condition.map(unfolding(parts, _LARGEST_JUDGED))
            holds = written_out.holds(structure.symbols.nonnegative)
        except TooLargeError:
            spend()  # running out of time is still an error
            holds = None
        if holds is None:
            undecided.append(condition)
        elif not holds and failed is None:
            failed = written_out
    return Judgement(conditions, parts, tuple(undecided), failed, "" if failed else criteria.doubt, criteria.source)


def judge_in_floats(structure: Structure, tour: Tour | CabTour) -> Judgement:
    """Judge a model in numbers on the float worksheet of `tour`; but exactly, unless it is clearly stable."""
    if isinstance(tour, Tour):
        with suppress(FloatingPointError, OverflowError, ZeroDivisionError), np.errstate(all="raise"):
            conditions, doubt, source = stability_criteria(tour)
            if all(float(c.left) < _CLEARLY * float(c.right) for c in conditions):
                return Judgement(conditions, (), (), None, doubt, source)
    return judge(structure)
