"""The answer at one point of a sweep."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sympy import Expr

from symbolic_polling.errors import InputError, NoResultError, PollingError, UnstableError, excerpt
from symbolic_polling.model.base import (
    Model,
    at_values,
    structure_of,
)
from symbolic_polling.model.roles import notation_of
from symbolic_polling.model.structure import Queues
from symbolic_polling.notation.writers import TexWriter
from symbolic_polling.progress import listening
from symbolic_polling.quantities.derive import by_name
from symbolic_polling.results.display.latex import label
from symbolic_polling.results.result import solution_of
from symbolic_polling.results.solution import Block, Solution

UNSTABLE, INVALID, FAILED = "unstable", "invalid", "failed"


class Column(NamedTuple):
    """One entry of the quantity: its name without the indices, and those, counting from 1."""

    name: str
    indices: tuple[int, ...]


class Outcome(NamedTuple):
    """`status` is the kind of the value, or why there is none. `note` has the reason, or the conditions in words."""

    status: str
    note: str = ""
    method: str = ""
    columns: tuple[Column, ...] = ()
    values: tuple[float, ...] = ()
    errors: tuple[float, ...] = ()
    notation: str = ""


def notation_in(solution: Solution) -> str:
    """Return the LaTeX of a quantity that is one block."""
    writer = TexWriter(solution.model.symbols, notation_of(solution.model))
    return label(solution.block, solution, writer) if "" in solution.blocks else ""


def scalars(solution: Solution, queues: Queues) -> dict[Column, Block]:
    """Return the entries. Where the number of queues is a symbol, the first queue stands for all."""
    if not solution.blocks:
        raise InputError("stability has no value to sweep. Sweep another quantity, which shows the unstable region.")
    found, all_alike = {}, not queues.are_listed
    for block in solution.blocks.values():
        points = 0 if block.by_point is None else block.by_point.ndim - 1
        if all_alike and (block.entries.ndim - points > 1 or "eigenvalues" in solution.quantity):
            raise NoResultError("its shape depends on the number of queues. Give count a number, or choose one entry.")
        for scalar in (block.pick((0,)) if all_alike and block.entries.ndim > points else block).scalars():
            index = (
                ()
                if all_alike and len(scalar.index) == 1
                else tuple(i + block.first_number(n) for n, i in enumerate(scalar.index))
            )
            found[Column(scalar.name, index)] = scalar
    return found


@dataclass(frozen=True)
class Question:
    """Call it with a point to get the outcome. It travels to other processes."""

    model: Model
    quantity: str
    options: Mapping[str, Any]

    def __call__(self, point: Mapping[str, Expr]) -> Outcome:
        try:
            model = at_values(
                self.model, {symbol: point[name] for name, symbol in self.model.symbols.items() if name in point}
            )
        except PollingError as error:
            return Outcome(INVALID if isinstance(error, InputError) else FAILED, str(error))
        try:
            with listening(None):
                return self._outcome(solution_of(by_name(self.quantity, model, self.options, point)))
        except PollingError as error:
            return Outcome(UNSTABLE if isinstance(error, UnstableError) else FAILED, str(error))
        except Exception as error:  # whatever goes wrong at one point, the others are kept
            return Outcome(FAILED, f"{type(error).__name__}: {excerpt(error, 200)}")

    def _outcome(self, solution: Solution) -> Outcome:
        found = scalars(solution, structure_of(self.model).queues)
        values = np.array([complex(x.map(solution.unfold).entries.item()) for x in found.values()])
        if np.any(np.abs(values.imag) > 1e-14 * np.abs(values).max()):
            raise NoResultError("the value is complex, and a sweep takes real ones. Use derive or export.")
        errors = tuple(float(x.error) for x in found.values() if x.error is not None)
        note = "; ".join(solution.remarks)
        return Outcome(
            solution.kind,
            note,
            solution.method,
            tuple(found),
            tuple(values.real.tolist()),
            errors,
            notation_in(solution),
        )
