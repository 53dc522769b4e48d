"""A paper as a list of claims, and running them."""

import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

from symbolic_polling.errors import InputError, PollingError, excerpt, located, unknown
from symbolic_polling.verification.verdict import WEAKEST_FIRST, Reach, Verdict

Check: TypeAlias = Callable[[], Verdict | Iterable[Verdict]]

NOT_CHECKED = "not checked"


@dataclass(frozen=True)
class Claim:
    label: str
    statement: str
    check: Check | None  # None if algebra cannot check it; the scope then says why
    scope: str = ""
    expect: str = "proved"
    correction: str = ""


@dataclass(frozen=True)
class Finding:
    """A claim, and what came of checking it."""

    paper: str
    claim: Claim
    outcome: Verdict | None

    @property
    def verdict(self) -> str:
        return NOT_CHECKED if self.outcome is None else self.outcome.verdict

    @property
    def scope(self) -> str:
        return "; ".join(filter(None, (None if self.outcome is None else self.outcome.scope, self.claim.scope)))

    @property
    def as_recorded(self) -> bool:
        return self.verdict == self.claim.expect


class Paper:
    """The claims of one paper. `symbolic-polling papers FILE.py` runs each Paper that the file defines."""

    def __init__(self, name: str, citation: str = "") -> None:
        self.name = name
        self.citation = citation
        self._claims: list[Claim] = []

    def claim(
        self,
        label: str,
        statement: str = "",
        *,
        scope: str = "",
        expect: str = "proved",
        correction: str = "",
    ) -> Callable[[Check], Check]:
        """Record the decorated function as a claim. It returns or yields what `verify` says of each case.

        The weakest of those verdicts is the claim's. The numbers of queues in its scope are taken from the
        models that were checked; `scope` adds what else limits it. `expect` records the verdict, and
        `correction` says what is true in place of a refuted claim.
        """
        if expect not in WEAKEST_FIRST:
            raise unknown("verdict", expect, WEAKEST_FIRST)

        def record(check: Check) -> Check:
            self._claims.append(Claim(str(label), statement, check, scope, expect, correction))
            return check

        return record

    def check(self, *labels: str) -> dict[str, Verdict]:
        """Return the verdict for each of the labels, or for all. Where claims share a label, it is their weakest."""
        claims = [claim for claim in self._claims if claim.check]
        for label in set(labels) - {claim.label for claim in claims}:
            raise unknown("claim", label, (claim.label for claim in claims))
        verdicts: dict[str, list[Verdict]] = {}
        for finding in (run_claim(self, claim) for claim in claims if not labels or claim.label in labels):
            assert finding.outcome is not None
            scoped = replace(finding.outcome, _reach=Reach(frozenset(), finding.scope))
            verdicts.setdefault(finding.claim.label, []).append(scoped)
        return {label: _weakest(listed) for label, listed in verdicts.items()}

    def not_checked(self, label: str, statement: str, reason: str) -> None:
        """List a statement that algebra cannot check, and why."""
        self._claims.append(Claim(str(label), statement, None, reason, NOT_CHECKED))


def claims_of(paper: Paper) -> list[Claim]:
    return paper._claims


def run_claim(paper: Paper, claim: Claim) -> Finding:
    if claim.check is None:
        return Finding(paper.name, claim, None)
    verdicts = []
    with located(f"{excerpt(paper.name)}, claim {excerpt(claim.label)}"):
        with users_code(_file_of(claim.check)):
            found = claim.check()
            for verdict in found if isinstance(found, Iterable) else [found]:
                verdicts.append(verdict)
                if isinstance(verdict, Verdict) and verdict.verdict == "refuted":
                    return Finding(paper.name, claim, verdict)
        if not verdicts or not all(isinstance(verdict, Verdict) for verdict in verdicts):
            raise InputError("it checks nothing. Return or yield what verify(...) returns.")
    return Finding(paper.name, claim, replace(_weakest(verdicts), _reach=_joint_reach(verdicts)))


def _weakest(verdicts: list[Verdict]) -> Verdict:
    return min(verdicts, key=lambda verdict: WEAKEST_FIRST.index(verdict.verdict))


def _file_of(check: Check) -> str:
    code = getattr(getattr(check, "func", check), "__code__", None)  # a partial holds its function in func
    return code.co_filename if code else ""


def _joint_reach(verdicts: list[Verdict]) -> Reach:
    """Join the numbers of queues only where the same parameters were free, so as to claim no more."""
    reaches = [verdict._reach for verdict in verdicts]
    lists = {reach.parameters for reach in reaches if reach.parameters.startswith("all values of")}
    sizes: dict[tuple[str, bool], frozenset[int | None]] = {}
    for numbers, free in reaches:
        key = "some parameters symbolic" if free in lists and len(lists) > 1 else free, None in numbers
        sizes[key] = sizes.get(key, frozenset()) | numbers
    return Reach(frozenset(), "; ".join(str(Reach(numbers, free)) for (free, _), numbers in sizes.items()))


@contextmanager
def users_code(file: str) -> Iterator[None]:
    """Report a fault in a file of claims by its line, without a traceback."""
    try:
        yield
    except (Exception, SystemExit) as error:  # the file's own exit would look like a verdict
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
        if isinstance(error, PollingError) and Path(file).is_relative_to(Path(__file__).parent):
            raise  # a manuscript's claim has said its own line
        with located(f"line {lines[-1] if lines else getattr(error, 'lineno', 1)}"):
            if isinstance(error, PollingError):
                raise
            raise InputError(f"{type(error).__name__}: {excerpt(error, 200)}. Correct the file.") from error
