"""Checking one side against another: exactly if both are exact, and otherwise within their errors."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from sympy import Add, Dummy, Expr, Symbol
from sympy.core.function import AppliedUndef

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.systems.solved import solved_in
from symbolic_polling.algebra.trees import Array, each, nodes, substitution
from symbolic_polling.errors import InputError, NoResultError, TooLargeError, excerpt, listing, located, unknown
from symbolic_polling.model.base import Model, is_indexed, symbols_of
from symbolic_polling.model.roles import notation_of
from symbolic_polling.model.structure import Polling
from symbolic_polling.quantities.formulas import source_of
from symbolic_polling.quantities.general_formulas import evaluator_of
from symbolic_polling.quantities.stable_points import Domain
from symbolic_polling.quantities.vocabulary import as_tree, read_definitions, vocabulary_of
from symbolic_polling.reading.formulas import not_too_deep
from symbolic_polling.reading.parsing import is_latex
from symbolic_polling.reading.printing import as_text
from symbolic_polling.reading.values import Formula, Given, bind, by_name
from symbolic_polling.results.names import ModelNames, names_of
from symbolic_polling.results.result import Result, solution_of
from symbolic_polling.results.substitution import derived_afresh
from symbolic_polling.verification.count_by_count import CountByCount
from symbolic_polling.verification.estimates import TOLERANCE, judge_numbers
from symbolic_polling.verification.every_count import for_every_count, parts_as_text, proved_for_every_count
from symbolic_polling.verification.identities import compare
from symbolic_polling.verification.kept_systems import judge_with_systems, keeps_a_system
from symbolic_polling.verification.proofs import Pair
from symbolic_polling.verification.sides import entries, matched, reach_of
from symbolic_polling.verification.transforms import judge_transforms
from symbolic_polling.verification.verdict import Reach, Verdict

_RELATIONS = ("=", "==", ">=", "<=", ">", "<")


def require_relation(relation: object) -> None:
    if not isinstance(relation, str) or relation not in _RELATIONS:
        raise unknown("relation", relation, _RELATIONS)


def check(
    derived: Given, claim: Given, let: Mapping[str, Formula], models: list[Model], error: Given, relation: str
) -> Verdict:
    require_relation(relation)
    results = [side for side in (derived, claim) if isinstance(side, Result)]
    models = list({id(model): model for model in (*(solution_of(r).model for r in results), *models)}.values())
    symbols = by_name(symbol for model in models for symbol in model.symbols.values())
    if not isinstance(derived, Result):
        symbols = by_name(entries(derived, lambda side: _own_formulas(side, symbols)).flat) | symbols
    if any(map(is_indexed, models)):
        return _for_any_count(derived, claim, let, models, error, relation)
    pairs, names, typeset = _read(derived, claim, let, models, symbols, error, relation)
    with located("the claim"), not_too_deep():
        return replace(judge_pairs(pairs, names, reach_of(models, symbols)), _reading=typeset)


def _for_any_count(
    derived: Given, claim: Given, let: Mapping[str, Formula], models: list[Model], error: Given, relation: str
) -> Verdict:
    model, suspect = models[0], 1
    if any(other != model for other in models) or error is not None:
        raise InputError(
            "formulas for any number of unequal queues are compared within one model, and exactly. Give count a number."
        )
    with suppress(NoResultError), not_too_deep():
        pairs, names, typeset = _read(derived, claim, let, [model], model.symbols, None, relation)
        is_proved, suspect = for_every_count(pairs, names)
        if is_proved:
            return replace(proved_for_every_count(names), _reading=typeset)
        let = {**parts_as_text(names), **let}

    def for_a_count(fixed: Model) -> Verdict:
        sides = (
            Result(derived_afresh(solution_of(x), fixed)) if isinstance(x, Result) else x for x in (derived, claim)
        )
        return check(next(sides), next(sides), let, [fixed], None, relation)

    return CountByCount(model, for_a_count).verdict(suspect)


def _read(
    derived: Given,
    claim: Given,
    let: Mapping[str, Formula],
    models: list[Model],
    symbols: Mapping[str, Symbol],
    error: Given,
    relation: str,
) -> tuple[list[Pair], ModelNames, tuple[str, ...]]:
    """Return the pairs to compare, their names, and how any LaTeX was read."""
    names, typeset = names_of(models, symbols), []
    definitions, vocabulary = read_definitions(let, vocabulary_of(names))
    evaluate = evaluator_of(names, lambda *asked: source_of(models[0], {})(*asked), definitions)
    derived = Result(solution_of(derived).numbered) if isinstance(derived, Result) else derived
    for result in (side for side in (derived, claim) if isinstance(side, Result)):
        names.ledger.enter(solution_of(result))

    def read(side: Given) -> Array:
        if isinstance(side, Result):
            return names.ledger.entries(solution_of(side), solution_of(side).block)
        node = as_tree(side, vocabulary)
        typeset.extend([as_text(node)] if isinstance(side, str) and is_latex(side) else [])
        evaluate.prepare([node])
        return evaluate.cases(lambda: evaluate.settled(evaluate(node))).values

    with located("the claim"), not_too_deep():
        sides = matched(entries(derived, read), entries(claim, read), _errors(error))
        pairs = [Pair(a if error is None else _within(a, off, names), b, entry, relation) for a, b, off, entry in sides]
    return pairs, names, tuple(typeset)


def _own_formulas(side: Given, symbols: Mapping[str, Symbol]) -> Array:
    """Return a derived side that is no Result, for its symbols. A SymPy symbol stays the object that it is."""
    if isinstance(side, Result):
        return solution_of(side).block.map(solution_of(side).unfold).entries
    return each(lambda x: x if isinstance(x, Expr) else bind(x, lambda name: symbols.get(name, Symbol(name))), side)


def _within(value: Expr, error: float, names: ModelNames) -> Expr:
    """Return a value that the user has given an error."""
    least = TOLERANCE * abs(complex(value)) if value.is_number else 0.0
    names.ledger.measured[offset := Dummy("measured")] = 0.0, max(error, least)
    return value + offset


def judge_pairs(pairs: list[Pair], names: ModelNames, reach: Reach, stated: Sequence[Condition] = ()) -> Verdict:
    """The sides are formulas in the ledger of `names`. The claim is made only where the `stated` conditions hold."""
    ledger, models = names.ledger, names.models
    if ledger.kind == "approximation":
        reach = reach._replace(parameters=f"{reach.parameters}, for the approximation")
    if ledger.measured:
        if names.symbols:
            raise InputError(f"a number cannot be compared with a formula. Give values for {listing(names.symbols)}.")
        point = {name: value for model in models for name, value in symbols_of(model).parameters.items()}
        verdict = judge_numbers(pairs, ledger, reach, point)
    else:
        try:
            unfold = ledger.unfolding()
            written = pairs if keeps_a_system(pairs, names) else [pair.map(unfold) for pair in pairs]
            if written is pairs or solved_in(side for pair in written for side in pair[:2]):
                verdict = judge_with_systems(written, names, stated, reach)
            else:
                verdict = _exactly(written, names, [c.map(unfold) for c in (*ledger.conditions, *stated)], reach)
        except TooLargeError as stopped:
            verdict = Verdict("undecided", f"no proof and no counterexample: {stopped.args[0]}", reach)
    return replace(verdict, _notation={name: tex for model in models for name, tex in notation_of(model).items()})


def _exactly(pairs: list[Pair], names: ModelNames, conditions: list[Condition], reach: Reach) -> Verdict:
    """If the server neither works nor moves, every time is 0. That alone refutes no strict bound: the scope says so."""
    symbols = list(names.symbols.values())
    if any(isinstance(node, AppliedUndef) for node in nodes(side for pair in pairs for side in pair[:2])):
        return judge_transforms(pairs, names, Domain(names.models, symbols, conditions), reach)
    verdict = compare(pairs, Domain(names.models, symbols, conditions), reach)
    if not (verdict.counterexample and any(x.is_strict for x in pairs) and isinstance(names.structure, Polling)):
        return verdict
    loads = [names.plain(f"rho_{n + 1}") for n in range(len(names.structure.queues))]
    busy = names.ledger.unfolding()(Add(*loads, *{move.time.moment(1) for move in names.structure.route.moves}))
    if busy == 0 or substitution({x: verdict.counterexample[x.name] for x in symbols})(busy) != 0:
        return verdict
    reach = reach._replace(parameters=f"{reach.parameters}, if the server works or moves at all")
    return compare(pairs, Domain(names.models, symbols, [*conditions, Condition(busy, ">", 0)]), reach)


def _errors(error: Given) -> Array:
    with suppress(TypeError, ValueError):
        errors = np.asarray(0.0 if error is None else error, dtype=float)
        if errors.size and np.all(np.isfinite(errors) & (errors >= 0)):
            return errors
    raise InputError(f"the error is '{excerpt(error)}'. Give a number that is not negative, or one for each entry.")
