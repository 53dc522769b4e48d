"""Claims that follow from the conservation law: the mean waits are unknowns, tied by the law."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from sympy import Add, Dummy, Expr, S

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.field import is_zero, lowest_terms
from symbolic_polling.algebra.trees import Array, each, substitution, symbol_set
from symbolic_polling.algebra.worksheet import unfolding
from symbolic_polling.analysis.choice import exact_traffic
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.base import Model, structure_of
from symbolic_polling.quantities.catalogue import QUANTITIES
from symbolic_polling.quantities.formulas import source_of
from symbolic_polling.quantities.record import Quantity
from symbolic_polling.quantities.stable_points import Domain
from symbolic_polling.reading.values import Given
from symbolic_polling.results.names import ModelNames
from symbolic_polling.results.solution import Block, Solution
from symbolic_polling.verification.checking import judge_pairs
from symbolic_polling.verification.identities import attempt, open_pairs
from symbolic_polling.verification.proofs import Pair, Prover
from symbolic_polling.verification.verdict import BY_THE_LAW, Reach, Verdict


class UnknownWaits:
    """A source of quantities in which all mean waits but one are symbols, and the law gives the last."""

    def __init__(self, model: Model) -> None:
        self._model, self._exactly = model, source_of(model, {})
        self._unknowns = [Dummy(f"W_{n + 1}") for n in range(len(model.queues))]

    @cached_property
    def _law(self) -> Solution:
        return self._exactly(QUANTITIES["conservation_law"], [])

    @cached_property
    def _waits(self) -> Array:
        weights, right = (self._law.blocks[key].map(self._law.unfold).entries for key in ("weights", "right_side"))
        weighted = [queue for queue, weight in enumerate(weights) if not is_zero(weight)]
        if not weighted:
            raise NoResultError("the conservation law gives no wait a weight.")
        *others, last = weighted
        waits = np.array(self._unknowns, dtype=object)
        waits[last] = (right[()] - Add(*(weights[queue] * waits[queue] for queue in others))) / weights[last]
        return waits

    def __call__(self, quantity: Quantity, arguments: list[Given]) -> Solution:
        if quantity.from_waits is None:
            return self._exactly(quantity, arguments)
        traffic, law = exact_traffic(structure_of(self._model)), self._law
        with_parts = quantity.from_waits(traffic, self._waits)
        entries = each(unfolding(traffic.sheet.parts), with_parts)
        conditions = tuple(condition.map(law.unfold) for condition in law.conditions)
        blocks = {"": Block(quantity.name, quantity.tex, entries)}
        return replace(law, quantity=quantity.name, blocks=blocks, parts=(), conditions=conditions, derive=None)

    def verdict(self, pairs: list[Pair], names: ModelNames, reach: Reach, stated: list[Condition]) -> Verdict | None:
        """Return what the law alone says of the claim, if it settles it."""
        unfold = names.ledger.unfolding()
        conditions = [condition.map(unfold) for condition in (*names.ledger.conditions, *stated)]
        conditions += [Condition(wait, ">=", 0) for wait in self._waits]
        unknowns = [wait for wait in self._waits if wait in self._unknowns]
        domain = Domain(names.models, [*names.symbols.values(), *unknowns], conditions)
        pairs = open_pairs([pair.map(unfold) for pair in pairs], domain)
        if all(attempt(Prover(domain), pairs)):
            return Verdict("proved", f"it follows {BY_THE_LAW}", reach)
        known = [self._without_waits(pair) for pair in pairs]
        settled = [pair for pair in known if pair is not None]
        verdict = judge_pairs(settled, names, reach, stated) if settled else None
        if verdict is None or (verdict.verdict != "refuted" and len(settled) < len(pairs)):
            return None
        return replace(verdict, reason=f"{verdict.reason}, {BY_THE_LAW}")

    def _without_waits(self, pair: Pair) -> Pair | None:
        """Return the pair if the unknowns drop out of each side; or of the difference, which is then one side."""
        moved = Pair(
            pair.derived - pair.claimed, S.Zero, f"{pair.entry} (the left side less the right is shown)", pair.relation
        )
        return next((x.map(self._at_unit_waits) for x in (pair, moved) if all(map(self._is_known, x[:2]))), None)

    def _is_known(self, side: Expr) -> bool:
        return not symbol_set([side]).intersection(self._unknowns) or is_zero(side - self._at_unit_waits(side))

    def _at_unit_waits(self, side: Expr) -> Expr:
        put = substitution(dict.fromkeys(self._unknowns, S.One))
        return put(side) if not put(side).has(S.NaN, S.ComplexInfinity) else put(lowest_terms(side))
