"""Service disciplines. Each is one class: its `rule` says what a visit does, and the methods after it
what follows from that on average.

The referees read the rule alone. The means are those of Boxma, "Workloads and waiting times in
single-server systems with multiple customer classes", 3.22 to 3.29, counted in customers, and extended
to customers who rejoin their queue.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import ClassVar

from sympy import Expr, S

from symbolic_polling.algebra.conditions import Condition, Relation
from symbolic_polling.algebra.trees import Scalar
from symbolic_polling.errors import InputError, NoResultError, excerpt, listing, unknown
from symbolic_polling.model.pieces import Description, as_count, as_formulas, described, given, plain_key, read_call
from symbolic_polling.model.probabilities import as_probability
from symbolic_polling.model.times import Conversion
from symbolic_polling.reading.evaluation import Names
from symbolic_polling.reading.values import Formula, Given, is_list

DISCIPLINES: dict[str, type["Discipline"]] = {}
"""The disciplines, by their word in a model file."""
_MOST_STAGES = 20


@dataclass(frozen=True)
class Rule:
    """What a visit does. A gate admits some of the customers present, and the visit serves those.

    Whatever their number, it is always the longest-waiting customer who is served next.
    """

    admit: Expr = S.One  # each customer present is admitted with this probability,
    admit_at_most: Expr | None = None  # up to this many
    early_gate: bool = False  # the gate closes when the server sets out for the queue, not when it arrives
    newcomers: bool = False  # customers who join during the visit are admitted too
    serve_at_most: Expr | None = None  # the visit ends after this many services,
    leave: Expr = S.Zero  # and with this probability after each
    stages: int = 0  # if not 0, a customer must pass the gate so often, and it need not close for this visit alone:
    gate_at: tuple[int, ...] = ()  # it closes when the server comes to these stops; by default, to the queue's own

    @property
    def is_branching(self) -> bool:
        """Whether the visit treats the customers present independently of one another."""
        return self.admit_at_most is None and self.serve_at_most is None and self.leave is S.Zero


@dataclass(frozen=True)
class Visit:
    """The means that decide what a visit leaves behind. Entries are floats or formulas."""

    served: Scalar  # customers served in a visit
    rate: Scalar  # arrivals at the queue per unit of time, from outside
    service: Scalar  # service time
    service_second: Scalar  # its second moment
    batch_pairs: Scalar  # the sum over streams of rate times E[K (K - 1)], for a batch of K at this queue
    rejoin: Scalar  # probability that a served customer joins this queue again
    approach: Scalar  # switchover time into the queue
    since_gate: Scalar = None  # if others wait behind a gate: the time, at the departure, whose arrivals are not served

    @property
    def offspring(self) -> Scalar:
        """The mean number who join the queue through one service there."""
        return self.rate * self.service + self.rejoin

    @property
    def behind_a_service(self) -> tuple[Scalar, Scalar]:
        """(a, b), where a + b W is the mean queue length after a service, given the mean wait W.

        Up- and downcrossings balance, and batches see time averages. That needs the queue to take no
        customers from other queues.
        """
        throughput = self.rate / (1 - self.rejoin)
        batch_mates = self.batch_pairs / (2 * self.rate) if self.rate != 0 else 0 * self.rate
        return throughput * self.service + batch_mates + self.rejoin, throughput


@described
class Discipline(Description):
    """A rule for how many customers a visit serves."""

    _word: ClassVar[str]

    def __init_subclass__(cls, word: str) -> None:
        cls._word, DISCIPLINES[word] = word, cls

    def __str__(self) -> str:
        arguments = ", ".join(f"{f.name}={getattr(self, f.name)}" for f in fields(self))
        return f"{self._word}({arguments})" if arguments else self._word

    @cached_property
    def rule(self) -> Rule:
        raise NotImplementedError

    def simplest(self) -> "Discipline":
        """Return the plainest discipline that does the same, such as 1-limited for limited(k=1)."""
        return self

    def saturation(self, served: Scalar, offspring: Scalar) -> Scalar:
        """Return the mean number served in a visit, over the most that a visit can serve on average.

        The queue is stable only below 1. None means that a visit has no such limit.
        """
        return None

    def left_behind(self, visit: Visit, take: Conversion) -> tuple[Scalar, Scalar]:
        """Return (a, b), where a + b W is the mean number left at the queue when the server departs.

        `take` turns a parameter into the kind of number that `visit` holds.
        """
        rule = self.rule
        if not rule.is_branching:
            raise NoResultError(
                f"{self} service has no conservation law: the work that a visit leaves behind depends on "
                "the second moment of the number served, which is not known."
            )
        if visit.since_gate is not None:
            return visit.rate * visit.since_gate, 0 * visit.served
        admitted = visit.served * (1 - visit.offspring) if rule.newcomers else visit.served
        passed_over = admitted * (1 - take(rule.admit)) / take(rule.admit)
        too_late = 0 if rule.newcomers else visit.served * visit.offspring
        behind_the_gate = visit.rate * visit.approach if rule.early_gate else 0
        return passed_over + too_late + behind_the_gate, 0 * visit.served

    def wait_per_residual_cycle(self, switching_load: Scalar, own_load: Scalar, load: Scalar) -> Scalar:
        """Return the mean wait over the mean residual cycle time, about (4.1 to 4.4 of the survey).

        `switching_load` is the arrival rate times the switchover time of a cycle.
        """
        raise NoResultError(f"the approximation is for exhaustive, gated and 1-limited service, not {self}.")


def _probability(value: Expr, subject: str, low: Relation = ">=", high: Relation = "<=") -> Iterator[Condition]:
    fix = "Give a probability with which some customers are served."
    yield Condition(value, low, 0, subject, fix)
    yield Condition(value, high, 1, subject, fix)


@described
class Exhaustive(Discipline, word="exhaustive"):
    """Serve until the queue is empty."""

    @cached_property
    def rule(self) -> Rule:
        return Rule(newcomers=True)

    def wait_per_residual_cycle(self, switching_load: Scalar, own_load: Scalar, load: Scalar) -> Scalar:
        return 1 - own_load


@described
class Gated(Discipline, word="gated"):
    """Serve those present when the server arrives."""

    @cached_property
    def rule(self) -> Rule:
        return Rule()

    def wait_per_residual_cycle(self, switching_load: Scalar, own_load: Scalar, load: Scalar) -> Scalar:
        return 1 + own_load


@described
class ReservedGated(Discipline, word="reserved-gated"):
    """Serve those present when the server set out for the queue."""

    @cached_property
    def rule(self) -> Rule:
        return Rule(early_gate=True)


def _as_stops(value: Given, names: Names) -> tuple[Expr, ...]:
    stops = as_formulas(value if is_list(value) else [value], names)
    for stop in (stop for stop in stops if not (stop.is_Integer and stop >= 0)):
        raise InputError(f"'{excerpt(stop)}' is not the number of a stop. Give whole numbers, as in at=[1, 3].")
    return stops


@described
class GloballyGated(Discipline, word="globally-gated"):
    """Serve those present when the server last came to the first stop, or to any of the stops `at`.

    Those count from 1; but from 0 if there is a 0 among them, as in a table.
    """

    at: Given = given(_as_stops, default=None, kw_only=True)

    def __str__(self) -> str:
        return f"{self._word}(at=[{listing(self.at)}])" if self.at else self._word

    @cached_property
    def rule(self) -> Rule:
        stops = self.at or (0,)
        return Rule(stages=1, gate_at=tuple(sorted({int(stop) - (0 not in stops) for stop in stops})))


@described
class MultiStageGated(Discipline, word="multi-stage-gated"):
    """Serve those who were present `stages` - 1 polls before this one."""

    stages: Formula = given(as_count)

    def _validate(self) -> None:
        if not (self.stages.is_Integer and self.stages <= _MOST_STAGES):
            raise InputError(f"stages is {excerpt(self.stages)}. Give a whole number from 1 to {_MOST_STAGES}.")

    @cached_property
    def rule(self) -> Rule:
        return Rule(stages=int(self.stages))

    def simplest(self) -> Discipline:
        return Gated() if self.stages == 1 else self


@described
class BinomialGated(Discipline, word="binomial-gated"):
    """Serve a binomial share `serve` of those present when the server arrives."""

    serve: Formula = given(as_probability, kw_only=True)

    def _requirements(self) -> Iterator[Condition]:
        return _probability(self.serve, "serve", low=">")

    @cached_property
    def rule(self) -> Rule:
        return Rule(admit=self.serve)


@described
class BinomialExhaustive(Discipline, word="binomial-exhaustive"):
    """Serve until only a binomial share `skip` of the number found is left."""

    skip: Formula = given(as_probability, kw_only=True)

    def _requirements(self) -> Iterator[Condition]:
        return _probability(self.skip, "skip", high="<")

    @cached_property
    def rule(self) -> Rule:
        return Rule(admit=1 - self.skip, newcomers=True)


@described
class OneLimited(Discipline, word="1-limited"):
    """Serve one customer, if there is one."""

    @cached_property
    def rule(self) -> Rule:
        return Rule(admit_at_most=S.One)

    def saturation(self, served: Scalar, offspring: Scalar) -> Scalar:
        return served

    def left_behind(self, visit: Visit, take: Conversion) -> tuple[Scalar, Scalar]:
        constant, slope = visit.behind_a_service
        return visit.served * constant, visit.served * slope

    def wait_per_residual_cycle(self, switching_load: Scalar, own_load: Scalar, load: Scalar) -> Scalar:
        return 1 / (1 - (own_load + switching_load) / (1 - load + own_load))


@described
class Limited(Discipline, word="limited"):
    """Serve until the queue is empty or `k` customers have been served."""

    k: Formula = given(as_count, kw_only=True)

    def _requirements(self) -> Iterator[Condition]:
        yield Condition(self.k, ">=", 1, "k")

    @cached_property
    def rule(self) -> Rule:
        return Rule(newcomers=True, serve_at_most=self.k)

    def simplest(self) -> Discipline:
        return OneLimited() if self.k == 1 else self

    def saturation(self, served: Scalar, offspring: Scalar) -> Scalar:
        return served / self.k


@described
class GatedLimited(Limited, word="gated-limited"):
    """Serve those present when the server arrives, but at most `k`."""

    @cached_property
    def rule(self) -> Rule:
        return Rule(admit_at_most=self.k)


@described
class Bernoulli(Discipline, word="bernoulli"):
    """After each service, go with probability `leave`, and in any case if the queue is empty."""

    leave: Formula = given(as_probability, kw_only=True)

    def _requirements(self) -> Iterator[Condition]:
        return _probability(self.leave, "leave")

    @cached_property
    def rule(self) -> Rule:
        return Rule(newcomers=True, leave=self.leave)

    def simplest(self) -> Discipline:
        return Exhaustive() if self.leave == 0 else OneLimited() if self.leave == 1 else self

    def saturation(self, served: Scalar, offspring: Scalar) -> Scalar:
        return served * self.leave

    def left_behind(self, visit: Visit, take: Conversion) -> tuple[Scalar, Scalar]:
        constant, slope = OneLimited().left_behind(visit, take)
        return take(self.leave) * constant, take(self.leave) * slope


@described
class SemiExhaustive(Discipline, word="semi-exhaustive"):
    """Serve until the queue is one shorter than the server found it."""

    @cached_property
    def rule(self) -> Rule:
        return Rule(admit_at_most=S.One, newcomers=True)

    def saturation(self, served: Scalar, offspring: Scalar) -> Scalar:
        return served * (1 - offspring)

    def left_behind(self, visit: Visit, take: Conversion) -> tuple[Scalar, Scalar]:
        """A visit that serves anyone is one busy period, on top of the customers that it leaves."""
        constant, slope = visit.behind_a_service
        offspring = visit.offspring
        pairs = visit.rate**2 * visit.service_second + visit.service * (
            visit.batch_pairs + 2 * visit.rate * visit.rejoin
        )
        busy = visit.served * (1 - offspring)
        return busy * (constant - offspring) - visit.served * pairs / 2, busy * slope


_SYNONYMS: dict[str, type[Discipline]] = {
    "k-limited": Limited,
    "decrementing": SemiExhaustive,
    "partially-gated": Gated,
}


def as_discipline(value: object, names: Names) -> Discipline:
    """Read a discipline from text such as `gated` or `bernoulli(leave=0.4)`."""
    if isinstance(value, Discipline):
        return value
    if not isinstance(value, str):
        raise InputError(f"'{excerpt(value)}' is not a discipline. Name one as text, such as \"gated\".")
    if most := re.fullmatch(r"([0-9]{1,9})_limited", plain_key(value)):
        return OneLimited() if most[1] == "1" else Limited(k=most[1])
    discipline = read_call(value, DISCIPLINES | _SYNONYMS, names)
    if discipline is None:
        raise unknown("discipline", value.partition("(")[0].strip(), DISCIPLINES, slips_only=True)
    return discipline
