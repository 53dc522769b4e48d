"""A result as a routine: arguments, statements, tests of validity, and outputs."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from sympy import Expr, I, S, Symbol

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.trees import Array, each, nodes, substitution, symbol_set
from symbolic_polling.errors import InputError, excerpt
from symbolic_polling.notation.writers import TextWriter
from symbolic_polling.output.code.conditioning import conditioned
from symbolic_polling.output.code.limits import limits_at_zero
from symbolic_polling.output.code.program import Dialect, Names, Program
from symbolic_polling.quantities.content import Content
from symbolic_polling.quantities.result import Result


@dataclass(frozen=True)
class Routine:
    """`outputs` holds the code of each entry, by block. In `limits`, each (test, outputs) replaces them where the
    test holds. `ties` has the code of each symbol that a row's sum fixes."""

    arguments: dict[Symbol, str]
    statements: list[tuple[str, str]]
    tests: list[str]
    outputs: dict[str, Array]
    limits: list[tuple[str, dict[str, Array]]]
    ties: dict[Symbol, str]
    is_complex: bool
    temporaries: set[str]


def formula_content(result: object) -> Content:
    if not isinstance(result, Result):
        raise InputError(f"'{excerpt(result)}' is not a Result. Export what a quantity returns, not its value.")
    content = result._content
    if not content.blocks or not all(block.is_exact for block in content.blocks.values()):
        raise InputError(f"{content.quantity} is not a formula here. Export a quantity derived exactly.")
    return content


def routine_of(content: Content, dialect: Dialect, reserved: Iterable[str]) -> Routine:
    content = conditioned(content)
    model, parts = content.model, content.definitions
    bounds = [condition for condition in content.conditions if condition.relation != "=="]
    entries = [entry for block in content.blocks.values() for entry in block.entries.flat]
    used = symbol_set([*entries, *(side for c in bounds for side in c.sides)]).union(*(part.uses for part in parts))
    needed = [symbol for symbol in model.symbols.values() if symbol in used]
    independent = substitution(model._dependent)
    assumptions = (c.map(independent) for c in model._assumptions if c.relation != "==")
    bounds += [c for c in assumptions if used.issuperset(symbol_set(c.sides))]

    above_squares = {c.left for c in bounds if c.relation == ">=" and _is_square(c.right)}  # second moments
    bounds = [c for c in bounds if not (c.left in above_squares and c.relation == ">=" and c.right is S.Zero)]
    names = Names(reserved)
    arguments = {symbol: names.new(symbol.name) for symbol in needed}
    program = Program(names, arguments, dialect)
    for part in parts:
        program.define(part.symbol, part.formula)
    tests = list(dict.fromkeys(_test(bound, program) for bound in bounds))
    for count in (independent(x) for x in model._integers if used.issuperset(symbol_set([independent(x)]))):
        whole = program.operand(count)
        tests.append(f"{whole} - {dialect.function('floor')}({whole} + 1e-9) < 1e-9")
    outputs = {key: each(program.operand, block.entries) for key, block in content.blocks.items()}
    at_zero = [
        (f"{arguments[symbol]} == 0", {key: each(program.operand, limit) for key, limit in values.items()})
        for symbol, values in limits_at_zero(content, needed, bounds).items()
    ]
    ties = {s: program.operand(x) for s, x in model._dependent.items() if used.issuperset(symbol_set([x]))}
    return Routine(
        arguments, program.statements, tests, outputs, at_zero, ties, I in nodes(content.formulas), program.temporaries
    )


def _test(bound: Condition, program: Program) -> str:
    """Floats may miss a bound that allows equality by their rounding."""
    small, large = map(program.operand, bound.sides if "<" in bound.relation else bound.sides[::-1])
    if bound.relation == "<" and bound.right.is_positive:
        large = program.dialect.almost_one + f" * {large}" * (bound.right != 1)
        return f"{small} < {large}"  # 0.7 + 0.2 + 0.1 is below 1, and yet no stable load
    if "=" not in bound.relation:
        return f"{small} < {large}"
    if bound.right is S.Zero:
        return f"{small} <= {large}" + " + 1e-15" * (not bound.left.is_Symbol)
    if _is_square(bound.left if "<" in bound.relation else bound.right):
        return f"{small} <= 1.000000000001 * {large}"
    return f"{small} <= {large} + 1e-12 * {program.dialect.function('abs')}({large})"


def _is_square(formula: Expr) -> bool:
    return bool(formula.is_Pow and formula.exp == 2)


def header(content: Content, routine: Routine) -> list[str]:
    """Say what the code computes, from which model, and where it holds.

    Only plain characters are kept, so that no text of the user's can end a comment in any language.
    """
    write, title = TextWriter("^"), content.model.title or "a model with no title"
    lines = [f"{content.quantity} ({content.kind}), written by symbolic-polling.", f"Model: {title}"]
    lines += [f"Method: {content.method}", "It gives NaN unless the model is valid, and:"]
    lines += [f"  {write.condition(c)}" for c in content.conditions] + [f"  {remark}" for remark in content.remarks]
    if not content.conditions and not content.remarks:
        lines[-1] = "It gives NaN unless the model is valid."
    lines += [f"Argument {code} is {symbol.name}" for symbol, code in routine.arguments.items() if code != symbol.name]
    blocks = [f"{key or 'the value'} has {_shape(array)}" for key, array in routine.outputs.items()]
    lines.append(f"In order, {'; '.join(blocks)}.")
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


def flat(outputs: dict[str, Array]) -> list[str]:
    return [code for array in outputs.values() for code in np.ravel(array)]


def function_name(content: Content) -> str:
    return Names().new(content.quantity)
