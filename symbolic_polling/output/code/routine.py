"""A result as a routine: arguments, statements, tests of validity, and outputs."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from sympy import I, S, Symbol

from symbolic_polling.algebra.clauses import Clause, Defined
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.systems.recipe import Recipe
from symbolic_polling.algebra.trees import Array, each, nodes, symbol_set
from symbolic_polling.errors import InputError, NoResultError, excerpt
from symbolic_polling.model.base import symbols_of, validity_of
from symbolic_polling.notation.writers import TextWriter
from symbolic_polling.output.code.conditioning import conditioned
from symbolic_polling.output.code.limits import limits_at_zero
from symbolic_polling.output.code.origin import cancelled, near_the_origin
from symbolic_polling.output.code.program import Dialect, Names, Program
from symbolic_polling.output.code.validity import Tests, is_square
from symbolic_polling.results.result import Result, solution_of
from symbolic_polling.results.solution import Solution


@dataclass(frozen=True)
class Routine:
    """`outputs` holds the code of each entry, by block. In `limits`, each (test, outputs) replaces them where the
    test holds."""

    arguments: dict[Symbol, str]
    statements: list[tuple[str, str]]
    tests: list[str]
    outputs: dict[str, Array]
    limits: list[tuple[str, dict[str, Array]]]
    is_complex: bool
    temporaries: set[str]
    systems: dict[Recipe, str]


def formula_solution(result: object) -> Solution:
    if not isinstance(result, Result):
        raise InputError(f"'{excerpt(result)}' is not a Result. Export what a quantity returns, not its value.")
    solution = solution_of(result)
    if not solution.blocks or not all(block.is_exact for block in solution.blocks.values()):
        raise InputError(f"{solution.quantity} is not a formula here. Export a quantity derived exactly.")
    if solution.has_unknown_functions:
        raise NoResultError(
            f"{solution.quantity} is not in closed form, or a time in it has no named distribution. "
            'Ask for its values at an array of points; the method "float" is fast.'
        )
    return solution


def clauses_of(solution: Solution) -> list[Clause]:
    """Return what a valid model asks. A linear system has no finite solution if the routing is not irreducible, which
    spares a test that would be longer than all the rest."""
    defined = [Defined(part.symbol) for part in solution.systems]
    return [*validity_of(solution.model, solution.steady, with_the_routing=not defined), *defined]


def routine_of(solution: Solution, dialect: Dialect, reserved: Iterable[str]) -> Routine:
    solution = conditioned(_with_arguments_cancelled(solution))
    model, parts = solution.model, solution.definitions
    bounds = [condition for condition in solution.conditions if condition.relation != "=="]
    entries = [entry for block in solution.blocks.values() for entry in block.entries.flat]
    used = symbol_set([*entries, *(side for c in bounds for side in c.sides), *(part.formula for part in parts)])
    needed = [symbol for symbol in model.symbols.values() if symbol in used]
    clauses = [*bounds, *clauses_of(solution)]
    bounds = [c for c in clauses if isinstance(c, Condition) and used.issuperset(symbol_set(c.sides))]
    second_moments = {c.left for c in bounds if c.relation == ">=" and is_square(c.right)}
    implied = {id(c) for c in bounds if c.left in second_moments and c.relation == ">=" and c.right is S.Zero}
    names = Names(reserved, dialect.reserved_pattern)
    arguments = {symbol: names.new(symbol.name) for symbol in needed}
    program = Program(names, arguments, dialect)
    program.complex_symbols = variables = [symbol for symbol in solution.variables if symbol in arguments]
    for part in parts:
        program.define(part.symbol, part.formula)
    writer = Tests(program, model, used)
    codes = [
        *(writer.code(clause) for clause in clauses if id(clause) not in implied),
        *map(writer.whole, symbols_of(model).integers),
    ]
    tests = list(dict.fromkeys(filter(None, codes)))
    outputs = {key: each(program.operand, block.entries) for key, block in solution.blocks.items()}
    suspects = [] if solution.systems else [x for x in needed if x not in variables]
    at_zero = [
        (f"{arguments[symbol]} == 0", {key: each(program.operand, limit) for key, limit in values.items()})
        for symbol, values in limits_at_zero(solution, suspects, bounds).items()
    ]
    for symbol in variables if len(variables) == 1 else ():
        at_zero += _near_the_origin(solution, symbol, program, outputs)
    return Routine(
        arguments,
        program.statements,
        tests,
        outputs,
        at_zero,
        I in nodes(solution.formulas) or bool(variables),
        program.temporaries,
        program.systems,
    )


def _with_arguments_cancelled(solution: Solution) -> Solution:
    if len(solution.variables) != 1:
        return solution
    blocks = {
        key: x.map(lambda f: cancelled(solution.unfold(f), *solution.variables) or f)
        for key, x in solution.blocks.items()
    }
    return replace(solution, blocks=blocks)


def _near_the_origin(
    solution: Solution, symbol: Symbol, program: Program, outputs: dict[str, Array]
) -> Iterator[tuple[str, dict[str, Array]]]:
    """Yield a test and the outputs for each entry that needs them. All other entries stay as they are."""
    for key, block in solution.blocks.items():
        for index in np.ndindex(block.entries.shape):
            if (found := near_the_origin(solution.unfold(block.entries[index]), symbol)) is not None:
                own = {name: np.full(codes.shape, None) for name, codes in outputs.items()}
                own[key][index] = program.operand(found[1])
                yield f"{program.operand(found[0])} <= {program.dialect.near}", own


def header(solution: Solution, routine: Routine) -> list[str]:
    blocks = [f"{key or 'the value'} has {_shape(array)}" for key, array in routine.outputs.items()]
    return plain_comments([*what_it_computes(solution, routine.arguments), f"In order, {'; '.join(blocks)}."])


def what_it_computes(solution: Solution, arguments: dict[Symbol, str]) -> list[str]:
    """Say what the code computes, from which model, and where it holds."""
    write, title = TextWriter("^"), solution.model.title or "a model with no title"
    lines = [f"{solution.quantity} ({solution.kind}), written by symbolic-polling.", f"Model: {title}"]
    lines += [f"Method: {solution.method}", "It gives NaN unless the model is valid, and:"]
    lines += [f"  {write.condition(c)}" for c in solution.conditions] + [f"  {remark}" for remark in solution.remarks]
    if not solution.conditions and not solution.remarks:
        lines[-1] = "It gives NaN unless the model is valid."
    return lines + [f"Argument {code} is {symbol.name}" for symbol, code in arguments.items() if code != symbol.name]


def plain_comments(lines: Iterable[str]) -> list[str]:
    """Keep only plain characters, so that no text of the user's can end a comment in any language."""
    return [re.sub(r"[^ -~]|[\\?]", " ", line[:300]).rstrip() for line in lines]


def _shape(array: Array) -> str:
    return " by ".join(map(str, array.shape)) + " entries" if array.size > 1 else "one entry"


def leading_to(codes: Iterable[str], statements: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Return the statements that the codes need."""
    used, kept = set(re.findall(r"\w+", " ".join(codes))), []
    for name, code in reversed(statements):
        if name in used:
            used.update(re.findall(r"\w+", code))
            kept.append((name, code))
    return kept[::-1]


def limits_of(routine: Routine, place: int) -> Iterator[tuple[str, str]]:
    """Yield each test under which an entry has other code, with that code."""
    return ((test, code) for test, outputs in routine.limits if (code := flat(outputs)[place]) is not None)


def flat(outputs: dict[str, Array]) -> list[str]:
    return [code for array in outputs.values() for code in np.ravel(array)]


def function_name(solution: Solution) -> str:
    return Names().new(solution.quantity)
