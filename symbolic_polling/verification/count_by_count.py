"""A claim about any number of unequal queues that has no proof: tried for one number after another."""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import product
from typing import TypeAlias

from sympy import Expr, Integer, Tuple

from symbolic_polling.algebra.budget import is_out_of_time, limits
from symbolic_polling.errors import InputError, NoResultError, TooLargeError, UnstableError
from symbolic_polling.model.base import Model, structure_of
from symbolic_polling.model.structure import IndexedQueues
from symbolic_polling.quantities.general_points import GeneralPoints
from symbolic_polling.verification.statements import VacuousError
from symbolic_polling.verification.verdict import Reach, Verdict

Check: TypeAlias = Callable[[Model], Verdict]
_Values: TypeAlias = dict[str, Expr]

_EXACTLY_UP_TO = 4
_IN_NUMBERS = (*range(2, 13), 16, 25, 40)
_MOST_SHARINGS = 100  # of the queues among the sets, for one N
_POINTS_FOR_THE_REFEREE = 3
_MOST_QUEUES, _ALL_IN_ONE_SET = 300, 12
_SECONDS_FOR_A_MODEL, _SECONDS_FOR_A_COUNT, _SECONDS_IN_NUMBERS = 5, 20, 10


class CountByCount:
    """`check` judges the claim exactly for a number of queues; `referee` does so where that has no result."""

    def __init__(self, model: Model, check: Check, referee: Check | None = None) -> None:
        queues = structure_of(model).queues
        assert isinstance(queues, IndexedQueues)
        self._model, self._check, self._referee = model, check, referee
        self._count, self._sets = queues.count.name, [group.name for group in queues.setting.groups]
        self._random, self._points = random.Random(0), GeneralPoints(model)
        self._for_the_referee: list[_Values] = []
        self._refusal: Exception | None = None
        self._exactly: dict[int, bool] = {}  # whether it was proved there
        self._in_numbers: set[int] = set()

    def verdict(self, suspect: int) -> Verdict:
        """A small counterexample is the plainest, and numbers find a large one sooner than proofs would."""
        steps: list[Callable[[], Verdict | None]] = [
            partial(self._exact, number) for number in range(1, _EXACTLY_UP_TO + 1)
        ]
        for step in [*steps[:2], self._refereed, lambda: self._numbers(suspect), *steps[2:]]:
            if (refuted := step()) is not None:
                return refuted
        if not (self._exactly or self._in_numbers) and self._refusal:
            raise self._refusal
        numbers = frozenset(self._in_numbers - self._exactly.keys())
        proved = frozenset(number for number, is_proved in self._exactly.items() if is_proved)
        done = {
            "proved for": proved,
            "searched for": frozenset(self._exactly.keys() - proved),
            "holds at points for": numbers,
        }
        scope = "; ".join(f"{words} {Reach(counts, '')}" for words, counts in done.items() if counts)
        if max([*self._exactly, *numbers], default=0) < 2:
            return Verdict(
                "undecided", "no proof for every N was found, and too few N could be tried", Reach(frozenset(), scope)
            )
        return Verdict("supported", "no proof for every N was found, and no counterexample", Reach(frozenset(), scope))

    def _values(self, number: int, owners: tuple[str, ...]) -> _Values:
        members = {name: Tuple(*(n for n, owner in enumerate(owners, 1) if owner == name)) for name in self._sets}
        return {self._count: Integer(number), **members}

    def _tried(self, check: Check, values: _Values, in_numbers: bool = False) -> Verdict | None:
        """Return None where the claim cannot be judged: it names a queue that is not there, or has no result."""
        try:
            point, model = self._points.drawn(values) if in_numbers else ({}, self._model.subs(values))
            verdict = check(model)
        except VacuousError:
            return Verdict("proved", "it says nothing of this model", Reach(frozenset(), ""))
        except (InputError, UnstableError, NoResultError) as error:
            if isinstance(error, TooLargeError):
                raise
            self._refusal = self._refusal or error
            self._for_the_referee += [values] * (isinstance(error, NoResultError) and not in_numbers)
            return None
        if verdict.counterexample is None:
            return verdict
        return replace(verdict, counterexample=values | point | verdict.counterexample)

    def _exact(self, number: int) -> Verdict | None:
        """It is proved for a number only if it is for every way to share out the queues."""
        if len(self._sets) ** number > _MOST_SHARINGS or (number > 2 and number - 1 not in self._exactly):
            return None
        verdicts = []
        with _within(_SECONDS_FOR_A_COUNT):
            for owners in product(self._sets or [""], repeat=number):
                with limits(_SECONDS_FOR_A_MODEL):
                    verdicts.append(verdict := self._tried(self._check, self._values(number, owners)))
                if verdict is not None and verdict.verdict == "refuted":
                    return verdict
                if verdict is not None and verdict.verdict == "undecided":
                    return None
            if all(verdict is not None for verdict in verdicts):
                self._exactly[number] = all(verdicts)
        return None

    def _sharings(self, number: int, is_suspect: bool) -> Iterator[tuple[str, ...]]:
        """Yield a drawn one; and where it may matter most, all the queues in each set that has results."""
        unsolved = {name for values in self._for_the_referee for name in self._sets if len(values[name]) > 1}
        names = [name for name in self._sets if name not in unsolved]
        if names or not self._for_the_referee:
            yield tuple(self._random.choice(names or [""]) for _ in range(number))
        yield from ((name,) * number for name in names if is_suspect or number in (3, _ALL_IN_ONE_SET))

    def _numbers(self, suspect: int) -> Verdict | None:
        suspects = [number for number in (suspect, suspect + 1) if 2 < number <= _MOST_QUEUES]
        for numbers in (suspects, _IN_NUMBERS):
            with _within(_SECONDS_IN_NUMBERS):
                for number in numbers:
                    for owners in self._sharings(number, number in suspects):
                        verdict = self._tried(self._check, self._values(number, owners), in_numbers=True)
                        if self._refutes(verdict, number):
                            return verdict
        return None

    def _refutes(self, verdict: Verdict | None, number: int) -> bool:
        """Take note of a verdict at a point."""
        if verdict is not None and verdict.verdict in ("proved", "supported"):
            self._in_numbers.add(number)
        return verdict is not None and verdict.verdict == "refuted"

    def _refereed(self) -> Verdict | None:
        cases = sorted(self._for_the_referee, key=lambda values: -sum(bool(values[name]) for name in self._sets))
        for values in cases[:2] * _POINTS_FOR_THE_REFEREE if self._referee else ():
            assert self._referee
            if self._refutes(verdict := self._tried(self._referee, values, in_numbers=True), int(values[self._count])):
                return verdict
        return None


@contextmanager
def _within(seconds: float) -> Iterator[None]:
    """Give up what is inside after so long. The caller's own time limit is still an error."""
    try:
        with limits(seconds):
            yield
    except TooLargeError:
        if is_out_of_time():
            raise
