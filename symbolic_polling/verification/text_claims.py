"""Claims as they are written: `sum(rho_i*mean_waiting_time[i], i) = ...`, or a display in LaTeX."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from sympy import Integer

from symbolic_polling.algebra.budget import DEFAULT_SECONDS, limits
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.field import lowest_terms
from symbolic_polling.algebra.trees import substitution
from symbolic_polling.errors import InputError, NoResultError, TooLargeError, UnstableError, excerpt, located
from symbolic_polling.model.base import Model, at_values, is_indexed, structure_of, with_symbols
from symbolic_polling.model.roles import notation_of
from symbolic_polling.model.structure import Polling
from symbolic_polling.quantities.catalogue import QUANTITIES
from symbolic_polling.quantities.formulas import QuantityEvaluator, Source, arguments_in, source_of
from symbolic_polling.quantities.methods.choice import method_of
from symbolic_polling.quantities.stable_points import Domain
from symbolic_polling.quantities.vocabulary import read_definitions, vocabulary_of, with_quantities_spelt
from symbolic_polling.reading import tree
from symbolic_polling.reading.formulas import not_too_deep, parse_claim
from symbolic_polling.reading.parsing import is_latex
from symbolic_polling.reading.printing import claim_text
from symbolic_polling.reading.tree import Claim, Name, Node
from symbolic_polling.reading.values import Formula, Given
from symbolic_polling.results.names import ModelNames, names_of
from symbolic_polling.results.result import solution_of
from symbolic_polling.results.stability import Stability
from symbolic_polling.verification.at_points import judge_at_points
from symbolic_polling.verification.checking import judge_pairs, require_relation
from symbolic_polling.verification.count_by_count import CountByCount
from symbolic_polling.verification.every_count import (
    claim_for_every_count,
    parts_as_text,
)
from symbolic_polling.verification.law import UnknownWaits
from symbolic_polling.verification.light_traffic import SeriesOfWaits
from symbolic_polling.verification.proofs import Pair
from symbolic_polling.verification.sides import reach_of
from symbolic_polling.verification.statements import conditions_of, pairs_of
from symbolic_polling.verification.verdict import Reach, Verdict

_SECONDS_FOR_THE_LAW, _SECONDS_FOR_A_COUNT = 30, 5
_MOST_QUEUES = 12


def verify_text(
    model: Model, text: str, let: Mapping[str, Formula], options: Mapping[str, Given], relation: str = "="
) -> Verdict:
    """A `relation` takes the place of the claim's equals sign."""
    require_relation(relation)
    definitions, vocabulary = read_definitions(let, vocabulary_of(names_of([model], model.symbols)))
    with located("the claim"):
        claim = parse_claim(with_quantities_spelt(text, vocabulary), vocabulary) if has_a_relation(text) else None
    if claim is None or not claim.statements or not all(statement.relations for statement in claim.statements):
        raise InputError(
            f"the claim '{excerpt(text)}' is not of the form quantity = formula. "
            "Write, for example, 'mean_waiting_time[1] = r/2' or 'sum(rho_i*mean_waiting_time[i], i) <= 1/3'."
        )
    if relation not in ("=", "=="):
        for sign in {sign for statement in claim.statements for sign in statement.relations} - {"=", relation}:
            raise InputError(f"the claim says {sign}, and the relation is {relation}. Remove one.")
        claim = replace(
            claim, statements=tuple(replace(x, relations=(relation,) * len(x.relations)) for x in claim.statements)
        )
    verdict = verify_claim(model, claim, definitions, options)
    return replace(verdict, _reading=tuple(claim_text(claim))) if is_latex(text) else verdict


def has_a_relation(text: str) -> bool:
    return any(sign in text for sign in (*"=<>≤≥≈", r"\le", r"\ge", r"\lt", r"\gt", r"\approx", r"\equiv"))


def verify_claim(
    model: Model, claim: Claim, definitions: Sequence[tuple[Name, Node]], options: Mapping[str, Given]
) -> Verdict:
    """Try the conservation law, then the quantities' formulas. With no method given, the referees come last."""
    claim = replace(claim, definitions=(*definitions, *claim.definitions))
    options = {"method": "approximation", **options} if claim.heading == tree.APPROXIMATION else options
    formulas = [*claim.statements, *(formula for _, formula in claim.definitions)]
    origins = arguments_in(formulas, names_of([model], model.symbols), [name.text for name, _ in claim.definitions])
    model, bounds = with_symbols(model, origins), tuple(Condition(z, "<", 1) for z, origin in origins.items() if origin)
    method, inquiry = method_of(options) if "method" in options else "", _Inquiry(model, claim, bounds)
    with limits(options.get("time_limit", DEFAULT_SECONDS)), not_too_deep():
        try:
            if is_indexed(model):
                return _for_any_count(model, claim, options)
            if method in ("", "exact") and (verdict := inquiry.by_the_law()) is not None:
                return verdict
            if method not in ("series", "chain", "simulation"):
                try:
                    verdict = inquiry.by(model, source_of(model, options))
                    return (
                        verdict if verdict or not inquiry.has_transforms else inquiry.also_at_points(verdict, options)
                    )
                except NoResultError as error:
                    if method or isinstance(error, TooLargeError) or inquiry.uses(tree.Derivative | tree.Limit):
                        raise
            if not method and (verdict := inquiry.count_by_count(options)) is not None:
                return verdict
            if not method and (verdict := inquiry.by_the_series()) is not None:
                return inquiry.also_at_points(verdict, options)
            return inquiry.at_points(options)
        except TooLargeError as error:
            return Verdict("undecided", str(error), reach_of([model], model.symbols))


@dataclass(frozen=True)
class _Inquiry:
    model: Model
    claim: Claim
    bounds: tuple[Condition, ...] = ()  # on the arguments of generating functions

    @property
    def has_transforms(self) -> bool:
        references = (QUANTITIES.get(x.name) for x in self._nodes if isinstance(x, tree.Reference))
        return bool(self.model.symbols) and any(quantity and quantity.to_digits for quantity in references)

    def also_at_points(self, verdict: Verdict, options: Mapping[str, Given]) -> Verdict:
        """After a comparison of coefficients, look at the values themselves."""
        if verdict.verdict == "refuted":
            return self._with_its_values(verdict, options) if "coefficient" in verdict.reason else verdict
        with suppress(NoResultError), limits(_SECONDS_FOR_THE_LAW):
            found = self.at_points(options)
            if found.verdict == "refuted" or verdict.verdict == "undecided":
                return found
            if found.verdict == verdict.verdict:
                return replace(verdict, reason=f"{verdict.reason}; so do the values {found.scope.partition(', ')[2]}")
        return verdict

    def _with_its_values(self, verdict: Verdict, options: Mapping[str, Given]) -> Verdict:
        """Where coefficients differ, show the sides themselves if they are seen to differ there."""
        assert verdict.counterexample is not None
        with suppress(NoResultError, InputError), limits(_SECONDS_FOR_A_COUNT):
            found = _Inquiry(self.model.subs(verdict.counterexample), self.claim).at_points(options)
            if found.verdict == "refuted":
                reason = f"{verdict.reason}; and at this point {found.reason}"
                return replace(verdict, reason=reason, derived=found.derived, claimed=found.claimed)
        return replace(verdict, reason=f"{verdict.reason}; the values shown are those coefficients")

    def by_the_series(self) -> Verdict | None:
        source = SeriesOfWaits(self.model)
        with suppress(NoResultError):
            return (
                source.verdict(*self._read(self.model, source)) if structure_of(self.model).queues.are_listed else None
            )
        return None

    @property
    def _nodes(self) -> list[Node]:
        """All that the statements use, through any definitions."""
        found = [node for statement in self.claim.statements for node in tree.walk(statement)]
        unused = list(self.claim.definitions)
        while used := [x for x in unused if _stem(x[0]) in {_stem(node) for node in found if isinstance(node, Name)}]:
            found += [node for _, formula in used for node in tree.walk(formula)]
            unused = [x for x in unused if x not in used]
        return found

    def uses(self, kind: Given) -> bool:
        return any(isinstance(node, kind) for node in self._nodes)

    def _read(self, model: Model, source: Source) -> tuple[list[Pair], ModelNames, Reach, list[Condition]]:
        names = ModelNames([model], model.symbols)
        evaluate = QuantityEvaluator(names, source, self.claim.definitions)
        evaluate.prepare(self.claim.statements)
        with located("the claim"):
            pairs, stated = pairs_of(self.claim.statements, evaluate), conditions_of(self.claim.conditions, evaluate)
        reach = reach_of([model], model.symbols)
        return (
            pairs,
            names,
            reach._replace(parameters=reach.parameters + ", under its conditions" * bool(stated)),
            stated,
        )

    def by(self, model: Model, source: Source) -> Verdict:
        pairs, names, reach, stated = self._read(model, source)
        if self.claim.heading == tree.STABILITY:
            return _as_conditions_of_stability(pairs, names, reach)
        with located("the claim"):
            return judge_pairs(pairs, names, reach, [*stated, *self.bounds * bool(model.symbols)])

    def by_the_law(self) -> Verdict | None:
        """It is tried first where the claim has several waits in it, since it is quick for any number of queues."""
        waits = [
            x
            for x in self._nodes
            if isinstance(x, tree.Reference) and getattr(QUANTITIES.get(x.name), "from_waits", None)
        ]
        if not waits or not isinstance(structure_of(self.model), Polling) or len(set(self.model.queues)) < 2:
            return None
        source = UnknownWaits(self.model)
        with suppress(NoResultError, InputError, ZeroDivisionError), limits(_SECONDS_FOR_THE_LAW):
            verdict = source.verdict(*self._read(self.model, source))
            return verdict if verdict is not None and verdict.verdict in ("proved", "refuted") else None
        return None

    def count_by_count(self, options: Mapping[str, Given]) -> Verdict | None:
        """Where only a symbolic count is in the way, check the claim exactly for one number of queues after another."""
        count, verdicts = structure_of(self.model).queues.count, dict[int, Verdict]()
        for number in range(1, _MOST_QUEUES + 1) if count.is_Symbol else ():
            try:
                with limits(_SECONDS_FOR_A_COUNT):
                    model = at_values(self.model, {count: Integer(number)})
                    verdict = self.by(model, source_of(model, options))
            except (InputError, UnstableError):  # it names a queue that is not there; or no such model is
                continue
            except NoResultError:
                break
            if verdict.counterexample is not None:
                return replace(verdict, counterexample={count.name: Integer(number), **verdict.counterexample})
            if verdict.verdict == "undecided":
                break
            verdicts[number] = verdict
        if len(verdicts) < 3:
            return None
        done = "proved" if all(verdicts.values()) else "searched"
        reach = Reach(frozenset(), f"{done} for {Reach(frozenset(verdicts), '')}")
        return Verdict("supported", "there is no formula in the number of queues, so some numbers were tried", reach)

    def at_points(self, options: Mapping[str, Given]) -> Verdict:
        names = ModelNames([self.model], self.model.symbols)
        evaluate = QuantityEvaluator(names, source_of(self.model, {}), self.claim.definitions)
        domain = Domain(
            [self.model],
            list(self.model.symbols.values()),
            [*conditions_of(self.claim.conditions, evaluate), *self.bounds],
        )
        verdict = judge_at_points(domain, self.by, options, reach_of([self.model], self.model.symbols))
        return replace(verdict, _notation=notation_of(self.model))


def _for_any_count(model: Model, claim: Claim, options: Mapping[str, Given]) -> Verdict:
    """Try a proof for every number of unequal queues; and then one number after another."""
    method, names = method_of(options) if "method" in options else "", names_of([model], model.symbols)
    found: Verdict | int = 1
    if method in ("", "exact", "approximation"):
        with suppress(NoResultError), limits(_SECONDS_FOR_THE_LAW):
            found = claim_for_every_count(claim, names, options)
    if isinstance(found, Verdict):
        return found
    parts, _ = read_definitions(parts_as_text(names), vocabulary_of(names))
    claim = replace(claim, definitions=(*parts, *claim.definitions))

    def check(fixed: Model) -> Verdict:
        inquiry = _Inquiry(fixed, claim)
        by_the_law = inquiry.by_the_law() if method in ("", "exact") else None
        try:
            return inquiry.by(fixed, source_of(fixed, options)) if by_the_law is None else by_the_law
        except NoResultError:
            if method or (verdict := inquiry.by_the_series()) is None or verdict.verdict != "refuted":
                raise
            return inquiry.also_at_points(verdict, options)

    def referee(fixed: Model) -> Verdict:
        return _Inquiry(fixed, claim).at_points(options)

    has_referee = method in ("", "series", "chain", "simulation") and not _Inquiry(model, claim).uses(
        tree.Derivative | tree.Limit
    )
    return CountByCount(model, check, referee if has_referee else None).verdict(found)


def _stem(name: Name) -> str:
    return name.text.partition("_")[0]


def _as_conditions_of_stability(pairs: list[Pair], names: ModelNames, reach: Reach) -> Verdict:
    """They are proved if they are the model's own, up to a factor. One that a stable model breaks is refuted."""
    solution = solution_of(Stability(names.models[0]))
    independent, unfold = substitution(Domain(names.models, [], ()).dependent), names.ledger.unfolding()

    def shape(margin: Given, is_strict: bool) -> tuple[bool, Given]:
        return is_strict, lowest_terms(independent(margin)).as_content_primitive()[1]

    stated = {shape(unfold(pair.slack * (pair.derived - pair.claimed)), pair.is_strict) for pair in pairs if pair.slack}
    own = {shape(solution.unfold(c.margin), "=" not in c.relation) for c in solution.conditions if c.relation != "=="}
    are_alike = all(margin == 1 for *_, margin in stated ^ own)  # but for true comparisons of numbers
    if are_alike and all(pair.slack for pair in pairs) and not solution.remarks:
        return Verdict("proved", "these are the conditions of stability", reach)
    verdict = judge_pairs(pairs, names, reach)
    if verdict.verdict == "refuted":
        return replace(verdict, reason="a stable model breaks them: they are not needed")
    return Verdict("undecided", "no stable model was found to break them, but they are not shown to be enough", reach)
