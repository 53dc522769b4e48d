"""A result as a numeric function, or as a file of code."""

import inspect
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from symbolic_polling.algebra.spelling import symbol_name
from symbolic_polling.algebra.trees import Array, each
from symbolic_polling.algebra.values import as_formula
from symbolic_polling.errors import InputError, excerpt, listing, located, unknown
from symbolic_polling.output.code import c, matlab, python
from symbolic_polling.output.code.routine import formula_content, routine_of
from symbolic_polling.output.files import checked, write_whole
from symbolic_polling.quantities.content import Content
from symbolic_polling.quantities.result import NamedValues, Result

BACKENDS = ("numpy", "numba", "mpmath")
LANGUAGES = {".py": python.standalone, ".c": c.standalone, ".m": matlab.standalone}


def export(result: Result, backend: str = "numpy") -> "ExportedFunction":
    """Return the result as a function of its symbols, taken by name.

    Its value has the result's shape, then the broadcast shape of the arguments. It is NaN where the
    model is not valid or not stable. The backend "mpmath" works at mpmath's current precision.
    """
    content = formula_content(result)
    if backend not in BACKENDS:
        raise unknown("backend", backend, BACKENDS)
    return ExportedFunction(content, backend)


def write_code(result: Result, path: str | os.PathLike[str]) -> None:
    target = checked(path, LANGUAGES)
    write_whole(target, LANGUAGES[target.suffix.lower()](formula_content(result)))


class ExportedFunction:
    """A function made by `export`. `source` is its code, and `arguments` the names that it needs."""

    def __init__(self, content: Content, backend: str) -> None:
        dialect = python.Mpmath() if backend == "mpmath" else python.NumPy()
        routine, model = routine_of(content, dialect, python.RESERVED), content.model
        nan = "mp.nan" if backend == "mpmath" else "np.nan"
        self.source = python.numpy_source(routine) if backend == "numpy" else python.loop_source(routine, nan)
        self.arguments = tuple(routine.arguments.values())
        self._backend, self._is_complex = backend, routine.is_complex
        self._shapes = {key: codes.shape for key, codes in routine.outputs.items()}
        self._spellings = {symbol_name(symbol.name): code for symbol, code in routine.arguments.items()}
        self._spellings |= {code: code for code in self.arguments}
        self._unused = [name for name, symbol in model.symbols.items() if symbol not in routine.arguments]
        self._ties = {
            symbol_name(symbol.name): python.tie_source(routine, code) for symbol, code in routine.ties.items()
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
            if name not in self._spellings and name not in self._unused:
                raise unknown("argument", key, [*self.arguments, *self._unused])
            with located(key):
                numbers = _precise(value) if self._backend == "mpmath" else _floats(value)
            if name in self._spellings:
                given[self._spellings[name]] = numbers
            else:
                unused[name] = numbers
        if missing := [name for name in self.arguments if name not in given]:
            raise InputError(f"no value is given for {listing(missing)}. Pass each by name.")
        return self._evaluate(given, unused)

    def _evaluate(self, given: dict[str, Array], unused: dict[str, Array]) -> Any:
        """Symbols that the formula does not need still set the shape, and must keep the rows' sums."""
        try:
            shape = np.broadcast_shapes(*(value.shape for value in (*given.values(), *unused.values())))
        except ValueError:
            shapes = listing(f"{name} {value.shape}" for name, value in (given | unused).items() if value.ndim)
            raise InputError(f"the shapes {shapes} do not broadcast. Make them equal, or add axes.") from None
        valid: Any = np.True_
        for name in unused.keys() & self._ties.keys():
            valid = valid & np.asarray(
                abs(self._function(self._ties[name])(**given) - unused[name]) <= 1e-9, dtype=bool
            )
        values = (
            self._function(self.source)(shape, valid, **given)
            if self._backend == "numpy"
            else self._looped(shape, valid, given)
        )
        return NamedValues(values) if isinstance(values, dict) else values

    def _looped(self, shape: tuple[int, ...], valid: Any, given: dict[str, Array]) -> Any:
        arrays = (given[name] for name in self.arguments)
        points = tuple(
            np.require((x if x.size == 1 else np.broadcast_to(x, shape)).ravel(), requirements=["C", "W"])
            for x in arrays
        )
        sizes = [int(np.prod(block)) for block in self._shapes.values()]
        kind = object if self._backend == "mpmath" else complex if self._is_complex else float
        out = np.empty((sum(sizes), int(np.prod(shape))), dtype=kind)
        self._function(self.source)(out, points)
        if not valid.all():
            out[:, ~np.broadcast_to(valid, shape).ravel()] = np.nan
        blocks = zip(self._shapes.items(), np.split(out, np.cumsum(sizes)[:-1]), strict=True)
        values = {key: rows.reshape(block + shape)[()] for (key, block), rows in blocks}
        return values.get("", values)

    def _function(self, source: str) -> Callable[..., Any]:
        if source not in self._compiled:
            import mpmath

            namespace: dict[str, Any] = {"np": np, "mp": mpmath}
            exec(source, namespace)  # only code that Program wrote: see its module
            self._compiled[source] = namespace["formula"]
            if self._backend == "numba" and source == self.source:
                from numba import njit

                self._compiled[source] = njit(error_model="numpy", nogil=True)(namespace["formula"])
        return self._compiled[source]


def _floats(value: Any) -> Array:
    try:
        if value is not None and not np.iscomplexobj(value):
            return np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"'{excerpt(value)}' is not a real number or an array of them. Give one.")


def _precise(value: Any) -> Array:
    """Read numbers as a model does, so that 0.1 is a tenth to every digit."""
    import mpmath

    def read(entry: Any) -> Any:
        if isinstance(entry, mpmath.mpf):
            return entry
        number = as_formula(entry)
        if not (number.is_number and number.is_real):
            raise InputError(f"'{excerpt(entry)}' is not a real number. Give one.")
        return mpmath.mpf(number.evalf(mpmath.mp.dps + 5))

    return each(read, value)
