"""Sets that share out any number of queues, each with its discipline."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from sympy import Expr, Tuple

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.sums.terms import Group, Index, Within
from symbolic_polling.errors import InputError, excerpt, listing, located, say_how_read
from symbolic_polling.model.disciplines import Discipline, as_discipline
from symbolic_polling.model.pieces import Description, described
from symbolic_polling.reading.evaluation import Names
from symbolic_polling.reading.values import Given, as_formula, as_list, is_list


@described
class Sets(Description):
    """`members` has the queues, counted from 1, of those sets that have been given any."""

    names: tuple[str, ...]
    disciplines: tuple[Discipline, ...]
    members: tuple[tuple[str, Given], ...] = ()

    def __str__(self) -> str:
        return listing(f"{discipline} in {name}" for name, discipline in zip(self.names, self.disciplines, strict=True))

    @property
    def groups(self) -> tuple[Group, ...]:
        return tuple(map(Group, self.names))

    def _inner(self) -> tuple[Given, ...]:
        return tuple(discipline._inner() for discipline in self.disciplines)

    def _whole_numbers(self) -> list[Expr]:
        return [number for discipline in self.disciplines for number in discipline._whole_numbers()]

    def _map(self, function: Callable[[Expr], Expr]) -> Self:
        return replace(self, disciplines=tuple(discipline._map(function) for discipline in self.disciplines))

    def requirements_at(self, index: Index) -> Iterator[Condition]:
        """Yield what each discipline asks of the queues of its set."""
        for group, discipline in zip(self.groups, self.disciplines, strict=True):
            yield from (replace(condition, where=Within(index, group)) for condition in discipline._requirements())

    def shared_out(self, count: int) -> list[str]:
        """Return the set of each queue. The first set that has been given no queues takes the rest."""
        owners: dict[int, str] = {}
        for name, value in self.members:
            with located(name):
                for number in queue_numbers(value, count):
                    if owners.setdefault(number, name) != name:
                        raise InputError(f"queue {number} is in {owners[number]} too. Put it in one set.")
        open_names = [name for name in self.names if name not in dict(self.members)]
        if not self.members:
            owners = {number + 1: self.names[number % len(self.names)] for number in range(count)}
            say_how_read(
                f"the queues are dealt to {listing(self.names)} in turn. "
                f"To choose, give a set its queues, as in --set '{self.names[-1]}=[1, 2]'."
            )
        if not open_names and (missed := [number for number in range(1, count + 1) if number not in owners]):
            raise InputError(f"queue {missed[0]} is in none of {listing(self.names)}. Put it in one.")
        return [owners.get(number) or open_names[0] for number in range(1, count + 1)]


def as_disciplines(value: Given, names: Names) -> Discipline | Sets:
    """Read one discipline, or a table of them by the names of their sets."""
    if isinstance(value, Sets):
        return value
    if not isinstance(value, Mapping):
        return as_discipline(value, names)
    disciplines = []
    for name, given in value.items():
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*", str(name)):
            raise InputError(f"'{excerpt(name)}' is no name for a set. Use letters, as in G = \"gated\".")
        with located(name):
            disciplines.append(as_discipline(given, names))
    if not disciplines:
        raise InputError('the table is empty. Name its sets, as in { E = "exhaustive", G = "gated" }.')
    return Sets(tuple(value), tuple(disciplines))


def entries_of(value: Given) -> list[Given] | None:
    """Return the entries of a list, which may be text in brackets; None for anything else."""
    if isinstance(value, str) and value.strip()[:1] + value.strip()[-1:] in ("[]", "{}"):
        pieces, depth = [""], 0
        for character in value.strip()[1:-1]:
            depth += (character in "([") - (character in ")]")
            pieces[-1:] = [pieces[-1], ""] if character == "," and not depth else [pieces[-1] + character]
        return [piece for piece in pieces if piece.strip()]
    if isinstance(value, set | frozenset | Tuple):
        return list(value)
    return as_list(value, rows=getattr(value, "ndim", 0) > 1) if is_list(value) else None


def queue_numbers(value: Given, count: int) -> Sequence[int]:
    """Read a set: the numbers of its queues, or for each queue 1 or 0."""
    listed = entries_of(value)
    numbers = [
        as_formula(int(x) if isinstance(x, bool | np.bool_) else x) for x in ([value] if listed is None else listed)
    ]
    if len(numbers) == count and set(numbers) <= {0, 1}:
        return [number for number, is_in in enumerate(numbers, 1) if is_in]
    for number in numbers:
        if not (number.is_Integer and 1 <= number <= count):
            raise InputError(f"there is no queue {excerpt(number)}. List queues from 1 to {count}, as in [1, 2].")
    return list(map(int, numbers))
