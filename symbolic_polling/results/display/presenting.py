"""A result in the form that a paper would print: each line once, and each formula in its shortest form."""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import partial

from sympy import Symbol

from symbolic_polling.algebra.forms import printed_form
from symbolic_polling.algebra.sums.terms import Member, at
from symbolic_polling.algebra.systems.solved import SystemPart
from symbolic_polling.algebra.trees import size, substitution, symbol_set
from symbolic_polling.algebra.worksheet import Part, Unknown, without_gaps
from symbolic_polling.model.roles import higher_moments_of
from symbolic_polling.results.display.rotation import GENERAL, Rotation, for_queue_i
from symbolic_polling.results.solution import Block, Solution
from symbolic_polling.results.statement import stated

_MOST = 12_000  # symbols and numbers in all; past that, the form of each line no longer matters
_MOST_RESHAPED = 2500
_HIGHER_ORDER = re.compile(r"u(hat)*_.*|[A-Za-z]+[2-9](_.*)?")  # the names of such parts


def presented(solution: Solution, as_they_are: Collection[str] = (), spent: Collection[str] = ()) -> Solution:
    """The blocks and symbols named `as_they_are` keep their queue's number. No abbreviation gets a `spent` name."""
    solution = replace(solution, parts=solution.definitions)
    if solution.systems:
        return _with_its_systems(solution, as_they_are, spent)
    if size_of(solution) <= _MOST and _can_turn(solution, as_they_are):
        solution = _for_the_general_queue(solution, as_they_are, spent)
    solution = solution.renamed(without_gaps(solution.parts, solution.parts, {*spent, *solution.model.symbols}))
    if len(solution.structure.queues) > 1 and solution.structure.queues.are_listed:
        blocks = {key: x if key in as_they_are else _once(x) for key, x in solution.blocks.items()}
        solution = replace(solution, blocks=blocks)
    return _reshaped(solution) if size_of(solution) <= _MOST_RESHAPED else solution


def _with_its_systems(solution: Solution, as_they_are: Collection[str], spent: Collection[str]) -> Solution:
    systems, answers = stated(solution), [part.symbol for part in solution.systems]
    parts = tuple(part for part in solution.parts if part.symbol not in answers)
    solution = replace(solution, parts=parts, conditions=())
    if _can_turn(solution, as_they_are):
        solution = _for_the_general_queue(solution, as_they_are, spent, answers)
    for member, formula in list(systems.answers.items()):
        if all(
            block.entries.ndim == 0 and block.entries[()] == Member(member.stem, GENERAL)
            for block in solution.blocks.values()
        ):
            put = substitution({Member(member.stem, GENERAL): at(formula, {member.places[0]: GENERAL})})
            solution = replace(solution, blocks={key: x.map(put) for key, x in solution.blocks.items()})
            del systems.answers[member]
    return replace(
        solution,
        parts=(*(Part(*definition) for definition in systems.definitions), *solution.parts),
        conditions=tuple(systems.conditions),
        asides=tuple(dict.fromkeys([*systems.asides, *solution.asides])),
    )


def size_of(solution: Solution) -> int:
    """Return about how many symbols it takes to print."""
    systems = stated(solution).definitions if solution.systems else []
    parts = (part for part in solution.definitions if not isinstance(part, SystemPart))
    return sum(map(size, [*solution.formulas, *(formula for _, formula in systems)])) + sum(part.size for part in parts)


def _once(block: Block) -> Block:
    is_a_column = block.is_exact and block.by_point is None and block.entries.ndim == 1 and not block.index
    return for_queue_i(block) if is_a_column and len(set(block.entries)) == 1 < len(block.entries) else block


def _can_turn(solution: Solution, as_they_are: Collection[str]) -> bool:
    queues, names = solution.structure.queues, solution.model.symbols
    is_chosen = any(re.search(r"_\d+$", name) for name in as_they_are)
    is_plain = not (solution.has_unknown_functions or is_chosen or GENERAL.name in names)
    return queues.are_listed and len(queues) > 1 and bool(names) and is_plain


def _for_the_general_queue(
    solution: Solution, as_they_are: Collection[str], spent: Collection[str], unknowns: Collection[Symbol] = ()
) -> Solution:
    rotation = Rotation(solution, spent, unknowns)
    blocks = {
        key: block.map(rotation.by_number) if key in as_they_are else rotation.block(block)
        for key, block in solution.blocks.items()
    }
    conditions = tuple(condition.map(rotation.by_number) for condition in solution.conditions)
    turned = replace(solution, blocks=blocks, parts=tuple(rotation.parts()), conditions=conditions)
    used = symbol_set([*turned.formulas, *(part.formula for part in turned.parts)])
    is_shifted = any(x.places != (GENERAL,) for x in used if isinstance(x, Member))
    return replace(turned, asides=(f"indices are taken modulo {rotation.count}",) * is_shifted)


def _reshaped(solution: Solution) -> Solution:
    higher = higher_moments_of(solution.model) | {
        x.symbol for x in solution.parts if _HIGHER_ORDER.fullmatch(x.symbol.name)
    }
    stems = {_stem(symbol) for symbol in higher}
    used = symbol_set([*solution.formulas, *(part.formula for part in solution.parts)])
    apart = {symbol for symbol in used if _stem(symbol) in stems}
    loads = {symbol for symbol in used if symbol.name.startswith("rho_")}
    shortest = partial(printed_form, apart=apart, totals=[{Symbol("rho"), load} for load in loads])
    parts = (
        part if isinstance(part, Unknown) else replace(part, definition=shortest(part.formula))
        for part in solution.parts
    )
    blocks = {key: block.map(shortest) for key, block in solution.blocks.items()}
    return replace(solution, blocks=blocks, parts=tuple(parts))


def _stem(symbol: Symbol) -> str:
    return str(symbol.name.partition("_")[0])
