"""A result as a numeric function, or as a file of code."""

import inspect
import math
import os
from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np

from symbolic_polling.algebra.budget import DEFAULT_SECONDS, limits
from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import InputError, listing, located, unknown
from symbolic_polling.model.base import is_indexed
from symbolic_polling.output.array_function import ArrayFunction
from symbolic_polling.output.code import c, matlab, python
from symbolic_polling.output.code.arrays import c as array_c
from symbolic_polling.output.code.arrays import matlab as array_matlab
from symbolic_polling.output.code.arrays import python as array_python
from symbolic_polling.output.code.routine import formula_solution, routine_of
from symbolic_polling.output.files import checked, write_whole
from symbolic_polling.output.numbers import compiled, floats, precise
from symbolic_polling.reading.spelling import known_spelling, symbol_name
from symbolic_polling.reading.values import Given, refuse_durations, unmasked
from symbolic_polling.results.result import NamedValues, Result
from symbolic_polling.results.solution import Solution

BACKENDS = ("numpy", "numba", "mpmath")
_BLOCK = 12_288  # points
_MANY = 30  # arguments
_PLAIN = {float, int, np.float64}
LANGUAGES = {".py": python.standalone, ".c": c.standalone, ".m": matlab.standalone}
_WITH_ARRAYS = {".py": array_python.standalone, ".c": array_c.standalone, ".m": array_matlab.standalone}


def export(
    result: Result, backend: str = "numpy", *, time_limit: float = DEFAULT_SECONDS
) -> "ExportedFunction | ArrayFunction":
    """Return the result as a function of its symbols, taken by name.

    Its value has the result's shape, then the broadcast shape of the arguments. It is NaN where the
    model is not valid or not stable. The backend "mpmath" works at mpmath's current precision.
    For any number of unequal queues, an indexed name takes an array whose first axis runs over the queues.
    """
    solution = formula_solution(result)
    if backend not in BACKENDS:
        raise unknown("backend", backend, BACKENDS)
    with limits(time_limit):
        return (ArrayFunction if is_indexed(solution.model) else ExportedFunction)(solution, backend)


def write_code(result: Result, path: str | os.PathLike[str]) -> None:
    target = checked(path, LANGUAGES)
    solution = formula_solution(result)
    writers = _WITH_ARRAYS if is_indexed(solution.model) else LANGUAGES
    write_whole(target, writers[target.suffix.lower()](solution))


class ExportedFunction:
    """A function made by `export`. `source` is its code, and `arguments` the names that it needs."""

    def __init__(self, solution: Solution, backend: str) -> None:
        dialect = {"mpmath": python.Mpmath, "numba": python.Numba, "numpy": python.NumPy}[backend]()
        dialect = python.ComplexNumba() if backend == "numba" and solution.variables else dialect
        routine, model = routine_of(solution, dialect, python.RESERVED), solution.model
        self.arguments = tuple(routine.arguments.values())
        self._backend = backend
        self._complex = [symbol_name(symbol.name) for symbol in solution.variables]
        # A long tuple of arrays would take numba long to compile, and to unpack.
        self._takes_one_array = backend == "numba" and len(self.arguments) > _MANY and not self._complex
        self.source = (
            python.numpy_source(routine)
            if backend == "numpy"
            else python.loop_source(routine, backend == "mpmath", self._takes_one_array)
        )
        self._shapes = {key: codes.shape for key, codes in routine.outputs.items()}
        self._spellings = {symbol_name(symbol.name): code for symbol, code in routine.arguments.items()}
        self._spellings |= {code: code for code in self.arguments}
        self._unused = [name for name, symbol in model.symbols.items() if symbol not in routine.arguments]
        self._checks = [
            ([routine.arguments.get(symbol) or symbol_name(symbol.name) for symbol in symbols], source)
            for symbols, source in python.optional_checks(solution, routine.arguments)
        ]
        self._compiled: dict[str, Callable[..., Any]] = {}

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.Signature([inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in self.arguments])

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_compiled": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Release 0.1 stored, in place of checks, the code for each symbol that is the rest of its row."""
        compare = "rest = formula\ndef formula(*x):\n    return abs(rest(*x[:-1]) - x[-1]) <= 1e-9\n"
        ties = [([*state["arguments"], name], source + compare) for name, source in state.pop("_ties", {}).items()]
        self.__dict__.update({"_checks": ties, "_complex": [], "_takes_one_array": False} | state)

    def __repr__(self) -> str:
        return f"<exported function of {listing(self.arguments) or 'no arguments'}>"

    def __call__(self, /, *positional: Given, **named: Given) -> Any:
        if positional:
            raise InputError(f"the arguments go by name. Write {listing(f'{a}=...' for a in self.arguments)}.")
        if self._takes_one_array and len(named) == len(self.arguments) and _PLAIN.issuperset(map(type, named.values())):
            with suppress(KeyError, OverflowError):
                point = np.fromiter(map(named.__getitem__, self.arguments), float, len(named))
                return self._by_block(self._function(self.source)(1, point.reshape(-1, 1)), ())
        given, unused, masks = {}, {}, []
        for key, value in named.items():
            name = (
                key if key in self._spellings else known_spelling(symbol_name(key), [*self._spellings, *self._unused])
            )
            if name not in self._spellings and name not in self._unused:
                raise unknown("argument", key, [*self.arguments, *self._unused])
            with located(key):
                refuse_durations(value)
                value, mask = unmasked(value)
                is_complex = self._spellings.get(name, name) in map(self._spellings.get, self._complex)
                numbers = (precise if self._backend == "mpmath" else floats)(value, is_complex)
            masks.append(mask)
            if name in self._spellings:
                given[self._spellings[name]] = numbers
            else:
                unused[name] = numbers
        if missing := [name for name in self.arguments if name not in given]:
            raise InputError(f"no value is given for {listing(missing)}. Pass each by name.")
        return self._evaluate(given, unused, masks)

    def _evaluate(self, given: dict[str, Array], unused: dict[str, Array], masks: list[Array]) -> Any:
        """Symbols that the formula does not need still set the shape, and must keep the model valid."""
        try:
            shape = np.broadcast_shapes(*{value.shape for value in (*given.values(), *unused.values())})
        except ValueError:
            shapes = listing(f"{name} {value.shape}" for name, value in (given | unused).items() if value.ndim)
            raise InputError(f"the shapes {shapes} do not broadcast. Make them equal, or add axes.") from None
        valid: Array = reduce(lambda kept, mask: kept & ~mask, masks, np.array(True))
        known = given | unused
        for names, source in self._checks if unused else ():
            if known.keys() >= set(names):
                passed = self._function(source)(*(np.asarray(known[name], dtype=float) for name in names))
                valid = valid & np.asarray(passed, dtype=bool)
        out = self._in_blocks(shape, given)
        if self._complex and out.dtype == complex and not any(map(np.iscomplexobj, given.values())):
            out = out.real
        if not valid.all():
            out[:, ~np.broadcast_to(valid, shape).ravel()] = np.nan
        return self._by_block(out, shape)

    def _by_block(self, out: Array, shape: tuple[int, ...]) -> Any:
        values, start = {}, 0
        for key, block in self._shapes.items():
            values[key] = out[start : (start := start + math.prod(block))].reshape(block + shape)[()]
        return values[""] if "" in values else NamedValues(values)

    def _in_blocks(self, shape: tuple[int, ...], given: dict[str, Array]) -> Array:
        """Return [entry, point], worked out on so few points at a time that all stays in the cache."""
        count, formula = math.prod(shape), self._function(self.source)
        arrays = [self._flat(given[name], shape) for name in self.arguments]
        out = None
        for start in range(0, count or 1, _BLOCK):
            size = min(_BLOCK, count - start)
            points = tuple(x if is_fixed else x[start : start + size] for x, is_fixed in arrays)
            block = formula(size, np.array([x[:size] for x in points]) if self._takes_one_array else points)
            out = np.empty((len(block), count), block.dtype) if out is None else out
            out[:, start : start + size] = block
        assert out is not None
        return out

    def _flat(self, values: Array, shape: tuple[int, ...]) -> tuple[Any, bool]:
        """Return an argument as the formula takes it, and whether it is the same for every block."""
        if values.size == 1:
            return values.flat[0] if self._backend == "numpy" else np.repeat(
                values, min(math.prod(shape), _BLOCK)
            ), True
        spread = values if values.shape == shape else np.broadcast_to(values, shape)
        return np.require(spread.ravel(), requirements=["C", "W"]), False

    def _function(self, source: str) -> Callable[..., Any]:
        if source not in self._compiled:
            self._compiled[source] = compiled(source, self._backend == "numba" and source == self.source)
        return self._compiled[source]
