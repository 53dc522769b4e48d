"""Proofs for any number of unequal queues."""

from collections.abc import Mapping

import numpy as np
from sympy import Symbol

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.sums.identities import Outcome, vanishes
from symbolic_polling.algebra.sums.terms import Member, family_of
from symbolic_polling.algebra.trees import as_array
from symbolic_polling.algebra.worksheet import Unknown
from symbolic_polling.analysis.choice import tour_of
from symbolic_polling.analysis.indexed.tour import IndexedTour
from symbolic_polling.analysis.tour.conservation import conservation_law
from symbolic_polling.errors import InputError, NoResultError, located
from symbolic_polling.model.base import Model, structure_of
from symbolic_polling.notation.writers import TextWriter
from symbolic_polling.quantities.formulas import source_of
from symbolic_polling.quantities.general_formulas import evaluator_of
from symbolic_polling.quantities.methods.choice import method_of
from symbolic_polling.quantities.record import Quantity
from symbolic_polling.reading import tree
from symbolic_polling.reading.tree import Claim
from symbolic_polling.reading.values import Given
from symbolic_polling.results.names import IndexedNames, ModelNames
from symbolic_polling.results.result import solution_of
from symbolic_polling.results.solution import Block, Solution
from symbolic_polling.results.stability import Stability
from symbolic_polling.verification.proofs import Pair
from symbolic_polling.verification.sides import reach_of
from symbolic_polling.verification.statements import pairs_of
from symbolic_polling.verification.verdict import BY_THE_LAW, Verdict

_LOADS = (Symbol("rho"), ("rho", 1))  # every model has them
_UNKNOWNS = {
    "q": "visit_frequency",
    "T": "interdeparture_time",
    "m": "entrance_time",
    "mtilde": "reversed_entrance_time",
}


class WaitsTiedByTheLaw:
    """A source of quantities in which the mean waits are any that meet the law: free ones, all moved by one amount."""

    def __init__(self, model: Model) -> None:
        self._model, self._exactly, self.is_used = model, source_of(model, {}), False

    def __call__(self, quantity: Quantity, arguments: list[Given]) -> Solution:
        tour = tour_of(structure := structure_of(self._model))
        if quantity.from_waits is None or all(x.rule.gate_at for x in getattr(structure, "disciplines", ())):
            return self._exactly(quantity, arguments)
        assert isinstance(tour, IndexedTour)
        traffic, (weights, right_side) = tour.traffic, conservation_law(tour)
        free = np.full(traffic.size, tour.sheet.new_symbol("@W", traffic.queues.indices[:1]))
        waits = free + (right_side - traffic.total(weights * free)) / traffic.total(weights)
        entries = traffic.as_answer(as_array(quantity.from_waits(traffic, waits)))
        self.is_used = True
        blocks = {"": Block(quantity.name, quantity.tex, entries)}
        return Solution(self._model, quantity.name, blocks, "exact", "the law", tuple(tour.sheet.parts))


def for_every_count(pairs: list[Pair], names: ModelNames) -> Outcome:
    """Try to prove that the sides of each pair are equal, and that this is enough."""
    assert isinstance(names, IndexedNames)
    unfold, setting = names.ledger.unfolding(), names.setting
    for pair in pairs:
        try:
            outcome = vanishes(unfold(pair.derived) - unfold(pair.claimed), setting)
        except ZeroDivisionError:
            raise InputError("the claim divides by zero, whatever its symbols are. Correct it.") from None
        if not outcome.vanishes or pair.is_strict:
            return outcome._replace(vanishes=False)
    return Outcome(True)


def claim_for_every_count(claim: Claim, names: ModelNames, options: Mapping[str, Given]) -> Verdict | int:
    """Return the proof; or else a count at which to look for a counterexample."""
    waits = WaitsTiedByTheLaw(model := names.models[0])
    evaluate = evaluator_of(
        names, waits if method_of(options) == "exact" else source_of(model, options), claim.definitions
    )
    stability = solution_of(Stability(model)) if claim.heading == tree.STABILITY else None
    rewrite = stability and names.ledger.enter(stability)
    if any(name.text.startswith("q_") for name, _ in claim.definitions):  # its equation has it on both sides
        evaluate.prepare([tree.Reference(_UNKNOWNS["q"])])
    with located("the claim"):
        pairs = pairs_of(claim.statements, evaluate)
        if stability and rewrite:
            bounds = _as_the_same_bounds([x for x in pairs if x.slack], [x.map(rewrite) for x in stability.conditions])
            pairs = [*bounds, *(pair for pair in pairs if not pair.slack)]
        equations = [pair for pair in pairs_of(claim.conditions, evaluate) if not pair.slack]
        outcome = for_every_count([*pairs, *equations], names)
    return proved_for_every_count(names, waits.is_used) if outcome.vanishes else outcome.suspect


def proved_for_every_count(names: ModelNames, is_by_the_law: bool = False) -> Verdict:
    reach = reach_of(list(names.models), names.symbols)
    reach = reach._replace(parameters=reach.parameters + ", for the approximation" * (names.ledger.kind != "exact"))
    return Verdict("proved", f"it follows {BY_THE_LAW}" if is_by_the_law else "the difference is exactly zero", reach)


def _as_the_same_bounds(pairs: list[Pair], conditions: list[Condition]) -> list[Pair]:
    """Return equations that say that the stated bounds are these conditions, in their order."""
    if len(pairs) != len(conditions) or not all(pair.is_strict for pair in pairs):
        raise NoResultError("these are not the conditions of stability as the toolkit writes them.")
    return [
        Pair(pair.slack * (pair.derived - pair.claimed), condition.where * condition.margin)
        for pair, condition in zip(pairs, conditions, strict=True)
    ]


def parts_as_text(names: ModelNames) -> dict[str, str]:
    """Return the definitions that a claim has met, so that it means the same for a given count."""
    write, texts = TextWriter(), {}
    for part in (part for part in names.ledger.parts if family_of(part.symbol) not in _LOADS):
        if not isinstance(part, Unknown):
            texts[part.symbol.name] = write(part.formula)
        elif isinstance(symbol := part.symbol, Member) and (quantity := _UNKNOWNS.get(symbol.stem.replace("hat", ""))):
            texts[symbol.name] = quantity + "".join(f"[{place}]" for place in symbol.places)
    return texts
