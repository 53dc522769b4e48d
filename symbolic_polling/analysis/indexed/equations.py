"""The functional equations of `branching.equations`, for the general one of N unequal queues.

z is the vector of the z_j, and e_i is 1 at queue i and 0 elsewhere. So z + (x - z_i) e_i is z with x for z_i.
"""

from sympy import Add, Dummy, Eq, Expr, S, Symbol

from symbolic_polling.algebra.sums.terms import Applied, Member, Total, Wrap, at, compared, summed
from symbolic_polling.analysis.branching.equations import require_branching
from symbolic_polling.model.arrivals import Geometric
from symbolic_polling.model.disciplines import Rule
from symbolic_polling.model.streams import Stream
from symbolic_polling.model.structure import IndexedQueues, IndexedRoute, Polling
from symbolic_polling.model.times import Moments, takes_no_time


class GeneralEquations:
    def __init__(self, structure: Polling) -> None:
        structure.require_poisson("not Poisson")
        require_branching(structure)
        if structure.has_types:
            structure.queues.require_listed("the equations have a variable for each stage of each queue.")
        assert isinstance(structure.queues, IndexedQueues) and isinstance(structure.route, IndexedRoute)
        self._structure, self._queues, self._route = structure, structure.queues, structure.route
        self._i, self._j, self._k = self._queues.indices
        self._z, self._own = Symbol(self._unused("z")), Member(self._unused("z"), self._i)

    def _unused(self, stem: str) -> str:
        while any(name == stem or name.startswith(f"{stem}_") for name in self._structure.symbols.by_name):
            stem += "hat"
        return stem

    def _function(self, stem: str, argument: Expr) -> Expr:
        return Applied(Member(stem, self._i), argument)

    def _with_own(self, value: Expr) -> Expr:
        return self._z + (value - self._own) * Member(self._unused("e"), self._i)

    def _batch(self, stream: Stream, z: Expr) -> Expr:
        (size,) = stream.sizes.values()
        if isinstance(size, Geometric):
            return z / (size.mean - (size.mean - 1) * z)
        return self._function("K", z) if isinstance(size, Moments) else z**size

    def _arrivals(self, own: Expr | None = None) -> Expr:
        """Return the sum over streams of rate (1 - E[z^K]), perhaps with another value for z_i."""

        def at_the_queue(z: Expr) -> Expr:
            return Add(*(x.rate * (1 - self._batch(x, z)) for x in self._structure.streams if 0 in x.sizes))

        term = at(at_the_queue(self._own), {self._i: self._k})
        if own is None:
            return Total(term, self._k, self._queues.count)
        return Total(compared(self._k, "!=", self._i) * term, self._k, self._queues.count) + at_the_queue(own)

    def _entering(self, lengths: Expr) -> Expr:
        """Return the generating function at a poll of i, from those at the departures before it."""
        i, j, move = self._i, self._j, self._route.moves[0]
        name = Symbol("S") if self._route.has_one_time else Member("S", *[i, j][: 1 + self._route.times_vary_by_target])
        switchover = S.One if takes_no_time(move.time) else Applied(name, self._arrivals())
        step = self._function("G", lengths) * switchover
        if self._route.is_cycle:
            return at(step, {i: Wrap(i - 1)})
        return summed(at(move.probability * step, {i: j, j: i}), j, self._queues.count)

    def _departure(self, rule: Rule) -> Expr:
        after = self._with_own((1 - rule.admit) * self._own + rule.admit * self._function("Theta", self._z))
        if not rule.early_gate:
            return self._function("F", after)
        return self._entering(lengths := Dummy()).xreplace({lengths: after})

    def _family(self, rule: Rule) -> Expr:
        own = self._function("Theta", self._z) if rule.newcomers else None
        return S.One if takes_no_time(self._structure.services[0]) else self._function("B", self._arrivals(own))

    @property
    def equations(self) -> list[Eq]:
        rules = [discipline.rule for discipline in self._structure.disciplines]
        woken = self._structure.rest * compared(self._i, "=", S.One) * Symbol(self._unused("I")) * self._arrivals()
        sides = {
            "F": self._entering(self._z) - woken,
            "G": self._queues.by_set(list(map(self._departure, rules))),
            "Theta": self._queues.by_set(list(map(self._family, rules))),
        }
        return [Eq(self._function(stem, self._z), side, evaluate=False) for stem, side in sides.items()]
