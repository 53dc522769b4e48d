"""A result as a numeric function."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from sympy import I, Symbol

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.spelling import symbol_name
from symbolic_polling.algebra.trees import nodes, substitution, symbols_in
from symbolic_polling.errors import InputError, excerpt, listing, located, unknown
from symbolic_polling.output.program import Names, Program
from symbolic_polling.quantities.content import Content
from symbolic_polling.quantities.result import NamedValues, Result

BACKENDS = ("numpy",)
_ROUNDING = 1e-12  # by this much, relative, floats may miss a bound that allows equality


def export(result: Result, backend: str = "numpy") -> "ExportedFunction":
    """Return the result as a function of its symbols, taken by name.

    Its value has the result's shape, then the broadcast shape of the arguments. It is NaN where the
    model is not valid or not stable.
    """
    if not isinstance(result, Result):
        raise InputError(f"'{excerpt(result)}' is not a Result. Export what a quantity returns, not its value.")
    if backend not in BACKENDS:
        raise unknown("backend", backend, BACKENDS)
    content = result._content
    if not content.blocks or not all(block.is_exact for block in content.blocks.values()):
        raise InputError(f"{content.quantity} is not a formula here. Export a quantity derived exactly.")
    return ExportedFunction(content)


class ExportedFunction:
    """A function made by `export`. `source` is its code, and `arguments` the names that it needs."""

    def __init__(self, content: Content) -> None:
        model, parts = content.model, content.definitions
        bounds = [condition for condition in content.conditions if condition.relation != "=="]
        entries = [entry for block in content.blocks.values() for entry in block.entries.flat]
        used = symbols_in([*entries, *(part.formula for part in parts), *(c.margin for c in bounds)])
        needed = [symbol for symbol in model.symbols.values() if symbol in used]
        independent = substitution(model._dependent)
        assumptions = (c.map(independent) for c in model._assumptions if c.relation != "==")
        bounds += [c for c in assumptions if set(needed).issuperset(symbols_in(c.sides))]

        names = Names(("np", "shape", "valid", "values", "formula"))
        code_names = {symbol: names.new(symbol.name) for symbol in needed}
        self.source = _source(content, code_names, names, bounds)
        self.arguments = tuple(code_names.values())
        self._spellings = {symbol_name(symbol.name): code for symbol, code in code_names.items()}
        self._spellings |= {code: code for code in self.arguments}
        self._unused = [name for name, symbol in model.symbols.items() if symbol not in needed]
        self._ties = {
            symbol_name(symbol.name): _tie_source(formula, code_names)
            for symbol, formula in model._dependent.items()
            if set(needed).issuperset(symbols_in([formula]))
        }
        self._compiled: dict[str, Callable[..., Any]] = {}

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.Signature([inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in self.arguments])

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_compiled": {}}

    def __repr__(self) -> str:
        return f"<exported function of {listing(self.arguments) or 'no arguments'}>"

    def __call__(self, /, *positional: Any, **named: Any) -> Any:
        if positional:
            raise InputError(f"the arguments go by name. Write {listing(f'{a}=...' for a in self.arguments)}.")
        given, unused = {}, {}
        for key, value in named.items():
            name = key if key in self._spellings else symbol_name(key)
            if name in self._spellings:
                given[self._spellings[name]] = _floats(key, value)
            elif name in self._unused:
                unused[name] = _floats(key, value)
            else:
                raise unknown("argument", key, [*self.arguments, *self._unused])
        if missing := [name for name in self.arguments if name not in given]:
            raise InputError(f"no value is given for {listing(missing)}. Pass each by name.")
        return self._evaluate(given, unused)

    def _evaluate(self, given: dict[str, Any], unused: dict[str, Any]) -> Any:
        """Symbols that the formula does not need still set the shape, and must keep the rows' sums."""
        try:
            shape = np.broadcast_shapes(*(value.shape for value in (*given.values(), *unused.values())))
        except ValueError:
            shapes = listing(f"{name} {value.shape}" for name, value in (given | unused).items() if value.ndim)
            raise InputError(f"the shapes {shapes} do not broadcast. Make them equal, or add axes.") from None
        valid = np.True_
        for name in unused.keys() & self._ties.keys():
            valid = valid & (abs(self._function(self._ties[name])(**given) - unused[name]) <= 1e-9)
        values = self._function(self.source)(shape, valid, **given)
        return NamedValues(values) if isinstance(values, dict) else values

    def _function(self, source: str) -> Callable[..., Any]:
        if source not in self._compiled:
            namespace: dict[str, Any] = {"np": np}
            exec(source, namespace)  # only code that Program wrote: see its module
            self._compiled[source] = namespace["formula"]
        return self._compiled[source]


def _floats(name: str, value: Any) -> Any:
    try:
        if value is not None and not np.iscomplexobj(value):
            return np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        pass
    with located(name):
        raise InputError(f"'{excerpt(value)}' is not a real number or an array of them. Give one.")


def _function_source(parameters: list[str], body: list[str]) -> str:
    lines = ['@np.errstate(all="ignore")', f"def formula({', '.join(parameters)}):"]
    return "\n".join([*lines, *(f"    {line}" for line in body), ""])


def _statements(program: Program) -> list[str]:
    return [f"{name} = {code}" for name, code in program.statements]


def _tie_source(formula: Any, code_names: dict[Symbol, str]) -> str:
    program = Program(Names(("np", *code_names.values())), code_names)
    value = program.operand(formula)
    return _function_source(list(code_names.values()), [*_statements(program), f"return {value}"])


def _source(content: Content, code_names: dict[Symbol, str], names: Names, bounds: list[Condition]) -> str:
    program = Program(names, code_names)
    for part in content.definitions:
        program.define(part.symbol, part.formula)
    ending = [f"valid = valid & ({test})" for test in dict.fromkeys(_test(bound, program) for bound in bounds)]
    ending.append("values = {}")
    kind = "complex" if I in nodes(content.formulas) else "float"
    for key, block in content.blocks.items():
        ending.append(f"values[{key!r}] = np.empty({block.entries.shape} + shape, {kind})")
        for index in np.ndindex(block.entries.shape):
            place = ", ".join([*map(str, index), "..."])
            ending.append(f"values[{key!r}][{place}] = {program.operand(block.entries[index])}")
        ending.append(f"values[{key!r}] = np.where(valid, values[{key!r}], np.nan)[()]")
    ending.append("return values['']" if "" in content.blocks else "return values")
    return _function_source(["shape", "valid", *code_names.values()], _statements(program) + ending)


def _test(bound: Condition, program: Program) -> str:
    small, large = map(program.operand, bound.sides if "<" in bound.relation else bound.sides[::-1])
    if "=" not in bound.relation:
        return f"{small} < {large}"
    if bound.right == 0:
        return f"{small} <= {large}" if bound.left.is_Symbol else f"{small} <= {large} + 1e-15"
    return f"{small} <= {large} + {_ROUNDING} * np.abs({large})"
