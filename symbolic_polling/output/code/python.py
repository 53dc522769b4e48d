"""A routine in Python: on NumPy arrays, or on single numbers for numba and mpmath."""

import re
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np
from sympy import Expr, Symbol

from symbolic_polling.algebra.clauses import Clause, Defined
from symbolic_polling.algebra.trees import leaf_order
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.base import symbols_of
from symbolic_polling.output.code.in_place import frugal
from symbolic_polling.output.code.program import Dialect, Names, Program
from symbolic_polling.output.code.routine import (
    Routine,
    clauses_of,
    flat,
    function_name,
    header,
    leading_to,
    limits_of,
    routine_of,
)
from symbolic_polling.output.code.systems.loops import listed
from symbolic_polling.output.code.systems.python import in_loops, on_arrays
from symbolic_polling.output.code.validity import Tests
from symbolic_polling.results.solution import Solution

_BUILTINS = ("float", "complex", "range", "abs", "min", "max", "len", "object")
RESERVED = ("np", "mp", "shape", "size", "valid", "values", "formula", "out", "point", "points", *_BUILTINS)


READER = """def _floats(value, kind=float):
    value = np.ma.asarray(value)
    if value.dtype.kind in "mM":
        raise TypeError("A duration has a unit. Give a plain number, in the model's unit of time.")
    return value.astype(kind).filled(np.nan)

"""


class NumPy(Dialect):
    def function(self, name: str) -> str:
        return f"np.{({'min': 'minimum', 'max': 'maximum'}).get(name, name)}"

    def complex_literal(self, number: Expr) -> str:
        return f"({complex(number)!r})"


class Numba(NumPy):
    def call(self, system: str, inputs: list[str]) -> str:
        return f"{system}(({listed(inputs)},))"


class ComplexNumba(Numba):
    def divisor(self, operand: str) -> str:
        return f"({operand} if {operand} != 0 else np.nan)"  # numba would raise for a complex 0


class Mpmath(Dialect):
    """Numbers stay exact, so that they have as many digits as the working precision."""

    is_exact = True
    almost_one, near = "(1 - 4 * mp.eps)", "mp.eps ** (1 / 6)"

    def call(self, system: str, inputs: list[str]) -> str:
        return f"{system}([{listed(inputs)}])"

    def divisor(self, operand: str) -> str:
        return f"({operand} or mp.nan)"  # mpmath would raise where floats give NaN

    def power(self, base: str, exponent: str) -> str:
        return f"({base}**{exponent} if {base} or {exponent}.real >= 0 else mp.nan)"

    def real(self, operand: str) -> str:
        return f"({operand}.real if {operand}.imag == 0 else mp.nan)"

    def function(self, name: str) -> str:
        return name if name in ("abs", "min", "max") else f"mp.{name}"

    def literal(self, number: Expr) -> str:
        if number.is_Rational:
            return f"mp.mpf({number.p:#x})" if number.q == 1 else f"(mp.mpf({number.p:#x}) / {number.q:#x})"
        if str(number) not in (constants := {"pi": "mp.pi", "E": "mp.e", "I": "mp.j"}):
            raise NoResultError(f"the constant {number} cannot be exported. Give it a value.")
        return constants[str(number)]


def indented(lines: list[str], depth: int = 1) -> list[str]:
    return ["    " * depth + line for line in lines]


def _array_statements(routine: Routine, overwrites: bool) -> tuple[list[str], list[str]]:
    """Return the statements that compute `valid` and all else from float arrays, and the code of each entry."""
    codes = flat(routine.outputs)
    for place in range(len(codes)):
        for test, there in limits_of(routine, place):
            codes[place] = f"np.where({test}, {there}, {codes[place]})"
    ending = [*codes, *routine.tests]
    statements = leading_to(ending, routine.statements)
    # A temporary that has a second name must keep its value.
    kept = {*re.findall(r"\w+", " ".join(ending)), *(code for _, code in statements)}
    lines = frugal(statements, routine.temporaries - kept, overwrites and not routine.is_complex)
    return [*lines, "valid = np.True_", *(f"valid = valid & ({test})" for test in routine.tests)], codes


def _kind(routine: Routine) -> str:
    return "np.complex128" if routine.is_complex else "np.float64"


def numpy_source(routine: Routine) -> str:
    """Return a function that gives [entry, point]. An argument has one value, or one for each point."""
    statements, codes = _array_statements(routine, overwrites=True)
    body = [f"{name} = points[{i}]" for i, name in enumerate(routine.arguments.values())]
    body += [*statements, f"out = np.empty(({len(codes)}, size), {_kind(routine)})"]
    body += [f"out[{place}] = {code}" for place, code in enumerate(codes)]
    body += ["np.copyto(out, np.nan, where=~valid)", "return out"]
    head = [*on_arrays(routine.systems), '@np.errstate(all="ignore")', "def formula(size, points):"]
    return "\n".join([*head, *indented(body), ""])


def optional_checks(solution: Solution, needed: Collection[Symbol]) -> Iterator[tuple[list[Symbol], str]]:
    """Yield what the model asks of the symbols that the formula does not need: some symbols, and a test of them."""
    model, names = solution.model, Names(RESERVED)
    arguments = {symbol: names.new(symbol.name) for symbol in model.symbols.values()}
    if len(arguments) == len(needed):
        return
    program = Program(names, arguments, NumPy())
    tests, groups = Tests(program, model, arguments), dict[frozenset[Symbol], list[str | None]]()

    def add(symbols: set[Symbol], write: Callable[[Any], str | None], subject: Clause | Expr) -> None:
        if not symbols.issubset(needed) and symbols.issubset(arguments):
            groups.setdefault(frozenset(symbols), []).append(write(subject))

    for clause in clauses_of(solution):
        add(tests.symbols(clause), tests.code, clause)
    for count in symbols_of(model).integers:
        add(tests.symbols(Defined(count)), tests.whole, count)
    for symbol in symbols_of(model).dependent:
        add({symbol, *tests.symbols(Defined(symbol))}, tests.tie, symbol)
    for group, codes in groups.items():
        symbols = sorted(group, key=leaf_order)
        body = [f"{name} = {code}" for name, code in leading_to(filter(None, codes), program.statements)]
        body += ["valid = np.True_", *(f"valid = valid & ({code})" for code in codes if code), "return valid"]
        signature = f"def formula({', '.join(arguments[symbol] for symbol in symbols)}):"
        yield symbols, "\n".join(['@np.errstate(all="ignore")', signature, *indented(body), ""])


def loop_source(routine: Routine, is_precise: bool, takes_one_array: bool) -> str:
    """Return a function that gives [entry, point]. The loop has no branch, so numba works on several points at once."""
    codes, nan = flat(routine.outputs), "mp.nan" if is_precise else "np.nan"
    place_of = "[{}, point]" if takes_one_array else "[{}][point]"
    body = [f"{name} = points{place_of.format(i)}" for i, name in enumerate(routine.arguments.values())]
    body += [f"{name} = {code}" for name, code in routine.statements]
    body += ["valid = True", *(f"valid &= {test}" for test in routine.tests)]
    for place, code in enumerate(codes):
        for test, there in limits_of(routine, place):
            code = f"({there} if {test} else {code})"
        body.append(f"out[{place}, point] = {code} if valid else {nan}")
    start = [
        f"out = np.empty(({len(codes)}, size), {'object' if is_precise else _kind(routine)})",
        "for point in range(size):",
    ]
    head = [*in_loops(routine.systems, is_precise), "def formula(size, points):"]
    return "\n".join([*head, *indented([*start, *indented(body), "return out"]), ""])


def standalone(solution: Solution) -> str:
    """Return a module that needs only NumPy."""
    name = function_name(solution)
    routine = routine_of(solution, NumPy(), (*RESERVED, name))
    names, (statements, codes) = list(routine.arguments.values()), _array_statements(routine, overwrites=False)
    body = [
        f"{code} = _floats({code}{', complex' * (x in solution.variables)})" for x, code in routine.arguments.items()
    ]
    body += ["shape = ()", *(f"shape = np.broadcast_shapes(shape, {argument}.shape)" for argument in names)]
    body += [*statements, *(f"valid = valid & ~np.isnan({argument})" for argument in names), "values = {}"]
    entries = iter(codes)
    for key, block in routine.outputs.items():
        body.append(f"out = np.empty({block.shape} + shape, {_kind(routine)})")
        body += [f"out[{', '.join([*map(str, index), '...'])}] = {next(entries)}" for index in np.ndindex(block.shape)]
        body.append(f"values[{key!r}] = np.where(valid, out, np.nan)[()]")
    body.append("return values['']" if "" in routine.outputs else "return values")
    signature = f"def {name}({', '.join(['*'] * bool(names) + names)}):"
    start = ["", "import numpy as np", "", "", *[READER] * bool(names), *on_arrays(routine.systems)]
    start += ['@np.errstate(all="ignore")', signature]
    comments = [f"# {line}" for line in ("", *header(solution, routine))]  # the first lines could declare an encoding
    return "\n".join(["#", *comments, *start, *indented(body), ""]).replace("# \n", "#\n")
