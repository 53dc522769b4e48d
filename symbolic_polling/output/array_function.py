"""An exported formula with sums: a function of arrays, whose first axes run over the queues."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from symbolic_polling.algebra.sums.terms import Group
from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import InputError, listing, located, unknown
from symbolic_polling.model.sets import queue_numbers
from symbolic_polling.output.code.arrays import python
from symbolic_polling.output.code.arrays.routine import array_routine, axes_of, inputs_of, optional_checks
from symbolic_polling.output.code.program import Names
from symbolic_polling.output.numbers import compiled, floats, precise
from symbolic_polling.reading.spelling import known_spelling, symbol_name
from symbolic_polling.reading.values import Given, refuse_durations
from symbolic_polling.results.result import NamedValues
from symbolic_polling.results.solution import Solution


class ArrayFunction:
    """A function made by `export`. `source` is its code, and `arguments` the names that it needs."""

    def __init__(self, solution: Solution, backend: str) -> None:
        routine = array_routine(solution, Names(python.RESERVED))
        self.source = (
            python.numpy_source(routine) if backend == "numpy" else python.loop_source(routine, backend == "mpmath")
        )
        self._backend, self._count = backend, routine.count.name
        self._axes = {symbol_name(symbol.name): axes_of(symbol) for symbol in inputs_of(solution)}
        self._sets = [symbol.name for symbol in inputs_of(solution) if isinstance(symbol, Group)]
        self._needed = [symbol_name(symbol.name) for symbol in routine.arguments]
        self._spellings = dict(zip(routine.arguments.values(), self._needed, strict=True))
        has_arrays = any(self._axes[name] for name in self._needed)
        self.arguments = (*[self._count] * (not has_arrays), *routine.arguments.values())
        self._outputs = {key: axes_of(target) for key, target in routine.outputs.items()}
        checks = (
            array_routine(solution, Names(python.RESERVED), only)
            for only in optional_checks(solution, routine.arguments)
        )
        self._checks = [
            ([symbol_name(x.name) for x in check.arguments], python.numpy_source(check)) for check in checks
        ]
        self._compiled: dict[str, Callable[..., Any]] = {}

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.Signature([inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in self.arguments])

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_compiled": {}}

    def __repr__(self) -> str:
        return f"<exported function of {listing(self.arguments)}>"

    def __call__(self, /, *positional: Given, **named: Given) -> Any:
        if positional:
            raise InputError(f"the arguments go by name. Write {listing(f'{a}=...' for a in self.arguments)}.")
        given = {}
        for key, value in named.items():
            name = self._spellings.get(key) or known_spelling(symbol_name(key), [*self._axes, self._count])
            if name not in self._axes and name != self._count:
                raise unknown("argument", key, [*self._axes, self._count])
            with located(key):
                refuse_durations(value)
                read = precise if self._backend == "mpmath" and name != self._count else floats
                given[name] = (
                    value
                    if name in self._sets
                    else read(np.ma.filled(value, np.nan) if np.ma.is_masked(value) else value)
                )
        size = self._size(given)
        given |= self._set_masks(given, size)
        if missing := [name for name in self._needed if name not in given]:
            raise InputError(f"no value is given for {listing(missing)}. Pass each by name.")
        return self._evaluate(
            size, {name: self._queues_last(name, x, size) for name, x in given.items() if name in self._axes}
        )

    def _size(self, given: dict[str, Array]) -> int:
        if (count := given.get(self._count)) is not None:
            if count.ndim or not (count >= 1 and count % 1 == 0):
                raise InputError(f"{self._count}: it is the length of the arrays. Give one whole number from 1 up.")
            return int(count)
        lengths = (len(x) for name, x in given.items() if self._axes[name] and name not in self._sets and x.ndim)
        if not (size := next(lengths, 0)):
            raise InputError(
                f"the number of queues is not known. Give {self._count}, or an array with an entry for each."
            )
        return size

    def _set_masks(self, given: dict[str, Given], size: int) -> dict[str, Array]:
        """The first set that is left out takes the queues that no other has."""
        masks = {}
        for name in (name for name in self._sets if name in given):
            value = given[name]
            if getattr(value, "shape", None) == (size,) and np.isin(value, (0, 1)).all():
                masks[name] = np.asarray(value, dtype=float)
            else:
                with located(name):
                    masks[name] = np.isin(np.arange(1, size + 1), queue_numbers(value, size)).astype(float)
        for name in (name for name in self._sets if name not in given and masks):
            masks[name] = (sum(masks.values()) == 0) * np.ones(size)
        return masks

    def _queues_last(self, name: str, value: Array, size: int) -> Array:
        wanted = (size,) * self._axes[name]
        if value.ndim and value.shape[: len(wanted)] != wanted:
            raise InputError(
                f"{name} has the shape {value.shape}, and there are {size} queues. Make it start with {wanted}."
            )
        return (
            np.moveaxis(value, range(len(wanted)), range(-len(wanted), 0))
            if value.ndim
            else np.broadcast_to(value, wanted)
        )

    def _evaluate(self, size: int, given: dict[str, Array]) -> Any:
        """What the formula does not need still sets the shape, and must keep the model valid."""
        shapes = {name: value.shape[: value.ndim - self._axes[name]] for name, value in given.items()}
        try:
            shape = np.broadcast_shapes(*shapes.values())
        except ValueError:
            listed = listing(f"{name} {own}" for name, own in shapes.items() if own)
            raise InputError(f"after the axes of the queues, the shapes {listed} do not broadcast. Add axes.") from None
        arrays = [given[name] for name in self._needed]
        outputs = (
            self._function(self.source)(size, shape, *arrays)
            if self._backend == "numpy"
            else self._point_by_point(size, shape, arrays)
        )
        for names, source in self._checks:
            if given.keys() >= set(names):
                (passed,) = self._function(source)(
                    size, shape, *(np.asarray(given[name], dtype=float) for name in names)
                )
                outputs = [np.where(passed == 1, output, np.nan) for output in outputs]
        values = {key: np.asarray(output)[()] for key, output in zip(self._outputs, outputs, strict=True)}
        return values[""] if "" in values else NamedValues(values)

    def _point_by_point(self, size: int, shape: tuple[int, ...], arrays: list[Array]) -> list[Array]:
        kind = object if self._backend == "mpmath" else float
        outputs = [np.full((size,) * axes + shape, np.nan, dtype=kind) for axes in self._outputs.values()]
        whole = [
            np.broadcast_to(x, shape + (size,) * self._axes[name]) for name, x in zip(self._needed, arrays, strict=True)
        ]
        for point in np.ndindex(shape):
            valid, *values = self._function(self.source)(
                size, *(x[point].flatten() if x.ndim > len(shape) else x[point] for x in whole)
            )
            for output, value, axes in zip(outputs, values, self._outputs.values(), strict=True) if valid else ():
                output[(..., *point)] = np.reshape(value, (size,) * axes)
        return outputs

    def _function(self, source: str) -> Callable[..., Any]:
        if source not in self._compiled:
            self._compiled[source] = compiled(source, self._backend == "numba" and source == self.source)
        return self._compiled[source]
