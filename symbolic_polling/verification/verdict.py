"""The outcome of checking a claim."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal, NamedTuple, TypeAlias

from sympy import Expr

from symbolic_polling.notation.writers import TextWriter, decimal

Word: TypeAlias = Literal["proved", "refuted", "supported", "undecided"]

WEAKEST_FIRST: tuple[Word, ...] = ("refuted", "undecided", "supported", "proved")
_EVERY_N = "every N"
BY_THE_LAW = "by the conservation law, with the mean waits as unknowns"


class Reach(NamedTuple):
    """The numbers of queues that a verdict covers (None for every N), and which parameters were free."""

    sizes: frozenset[int | None]
    parameters: str

    def without_a_proof(self) -> "Reach":
        """Only a proof covers every N."""
        words = self.parameters.replace(_EVERY_N, "N symbolic")
        return Reach(frozenset(), f"N symbolic, {words}") if None in self.sizes else self._replace(parameters=words)

    def __str__(self) -> str:
        return ", ".join(filter(None, (_sizes(self.sizes), self.parameters)))


def _sizes(sizes: Iterable[int | None]) -> str:
    if None in sizes:
        return _EVERY_N
    numbers = sorted(size for size in sizes if size)
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda numbered: numbered[1] - numbered[0])]
    words = [word for run in runs for word in ([f"{run[0]} to {run[-1]}"] if len(run) > 2 else map(str, run))]
    return "N = " + " and ".join(", ".join(words).rsplit(", ", 1)) if numbers else ""


@dataclass(frozen=True, eq=False)
class Verdict:
    """`proved`, `refuted`, `supported` or `undecided`, within a `scope`. Only `proved` is truthy.

    A refutation has a `counterexample`, which is a valid and stable model, and the `derived` and
    `claimed` values there. `reason` says in words what was done.
    """

    verdict: Word
    reason: str
    _reach: Reach = field(repr=False)
    counterexample: dict[str, Expr] | None = None
    derived: Expr | float | None = None
    claimed: Expr | float | None = None
    _notation: Mapping[str, str] = field(default_factory=dict, repr=False)  # the LaTeX for the model's symbols

    _reading: tuple[str, ...] = field(default=(), repr=False)  # a claim in LaTeX, as it was read

    def __post_init__(self) -> None:
        if self.verdict != "proved":
            object.__setattr__(self, "_reach", self._reach.without_a_proof())

    @property
    def scope(self) -> str:
        """For which numbers of queues, and which values of the parameters, the claim was checked."""
        return str(self._reach)

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __repr__(self) -> str:
        reading = [f"  {'read as' if n == 0 else '       '} {line}" for n, line in enumerate(self._reading)]
        return "\n".join([f"{self.verdict} ({self.scope}): {self.reason}", *reading, *evidence_for(self)])


def telling_digits(verdict: Verdict) -> int:
    """Return enough digits to tell the two values apart."""
    return next((n for n in (8, 20, 40) if decimal(verdict.derived, n) != decimal(verdict.claimed, n)), 70)


def evidence_for(verdict: Verdict) -> list[str]:
    if verdict.counterexample is None:
        return []
    write = TextWriter("^")
    point = ", ".join(f"{name} = {write(value)}" for name, value in verdict.counterexample.items())
    lines = [f"  at {point}"] if point else []
    for side, value in (("derived", verdict.derived), ("claimed", verdict.claimed)):
        exact = write(value) if isinstance(value, Expr) else ""
        rounded = decimal(value, telling_digits(verdict))
        lines.append(
            f"  {side} {exact} ({rounded})" if rounded != exact and 0 < len(exact) < 80 else f"  {side} {rounded}"
        )
    return lines


def notation_in(verdict: Verdict) -> Mapping[str, str]:
    return verdict._notation


def reading_in(verdict: Verdict) -> tuple[str, ...]:
    return verdict._reading
