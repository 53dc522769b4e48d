"""A question put to a method: which quantity, of which model, with which options."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Real
from typing import TypedDict, TypeVar

import numpy as np
from numpy.typing import DTypeLike
from sympy import Expr

from symbolic_polling.algebra.trees import Array, Scalar, symbols_in
from symbolic_polling.analysis.choice import AnyTour
from symbolic_polling.analysis.indexed.tour import IndexedTour
from symbolic_polling.analysis.tour.markov import Tour
from symbolic_polling.errors import InputError, NoResultError, excerpt
from symbolic_polling.model.base import Model, structure_of, with_symbols
from symbolic_polling.model.structure import Structure
from symbolic_polling.notation.writers import TextWriter, TexWriter
from symbolic_polling.quantities.record import Answer, Quantity, Theory
from symbolic_polling.reading.values import Given
from symbolic_polling.results.solution import Block
from symbolic_polling.workers import Client

_Number = TypeVar("_Number", int, float)


class Options(TypedDict, total=False):
    """The keyword arguments that every quantity takes."""

    method: str
    time_limit: float
    digits: int
    tolerance: float
    seed: int | None
    precision: float
    customers: int
    client: Client


@dataclass(frozen=True)
class Request:
    quantity: Quantity
    model: Model
    options: Options = field(default_factory=Options)

    points: Array | None = None

    @property
    def structure(self) -> Structure:
        return structure_of(self.model)

    def about(self, model: Model) -> "Request":
        """Return the request for another model. The symbols of a transform's argument are among that model's."""
        argument = self.quantity.argument
        if self.points is None or argument is None or argument.origin is None:
            return replace(self, model=model)
        points = argument.read(self.points, structure_of(model))
        return replace(self, model=with_symbols(model, symbols_in(points.flat)), points=points)

    @property
    def is_steady(self) -> bool:
        """Whether the value exists only for a stable system."""
        return isinstance(self.structure, self.quantity.steady_for)

    def _answered_by(self, theory: Theory | None, tour: AnyTour, kind: str) -> Answer:
        if theory is None:
            raise NoResultError(f"the toolkit has no {kind} for this quantity of this model.")
        return theory(tour, *([] if self.points is None else [self.points]))

    def exactly(self, tour: AnyTour) -> Answer:
        if isinstance(tour, IndexedTour):
            if self.quantity.indexed is None:
                tour.structure.queues.require_listed("for unequal queues, it has no formula in their number.")
            return self._answered_by(self.quantity.indexed, tour, "exact theory")
        theory = self.quantity.polling if isinstance(tour, Tour) else self.quantity.taxicab
        return self._answered_by(theory, tour, "exact theory")

    def approximately(self, tour: AnyTour) -> Answer:
        return self._answered_by(self.quantity.approximation if isinstance(tour, Tour) else None, tour, "approximation")

    @property
    def points_shape(self) -> tuple[int, ...]:
        """The shape of the array of points; () for one point."""
        if self.points is None or self.quantity.argument is None:
            return ()
        return self.points.shape[: self.points.ndim - self.quantity.argument.by_queue]

    @property
    def flat_points(self) -> Array:
        """The points along one axis."""
        assert self.points is not None
        return self.points.reshape(-1, *self.points.shape[len(self.points_shape) :])

    def option(self, name: str, kind: type[_Number], low: float, high: float) -> _Number | None:
        """Return a numeric option, or None if it is not given."""
        value: Given = self.options.get(name)
        if value is None:
            return None
        is_number = isinstance(value, Real | Decimal) and not isinstance(value, bool) and value == value
        if not (is_number and low <= value <= high and (kind is float or int(value) == value)):
            raise InputError(f"{name} is {value!r}. Give a {'whole ' * (kind is int)}number from {low:g} to {high:g}.")
        return kind(value)

    def _argument(self, write: Callable[[Expr], str]) -> str:
        if self.points is None or self.quantity.argument is None or not self.quantity.argument.is_numeric:
            return ""
        return self.quantity.argument.name if self.points_shape else ", ".join(map(write, self.points.flat))

    @property
    def title(self) -> str:
        argument = self._argument(TextWriter("^"))
        return f"{self.quantity.name}({argument})" if argument else self.quantity.name

    @property
    def place(self) -> str:
        """The title for a message, where a decimal stays one."""
        argument = self._argument(excerpt)
        return f"{self.quantity.name}({argument})" if argument else self.quantity.name

    @property
    def _names(self) -> list[str]:
        names = [*self.structure.symbols.by_name, *self.structure.symbols.parameters]
        return [*names, *(re.sub(r"(?<=[A-Za-z])(?=\d+$)", "_", name) for name in names)]  # q1 is typeset as q_1

    @property
    def _tex(self) -> str:
        write = TexWriter(self.model.symbols)
        return self.quantity.notation("", self._names).replace(
            "@", self._argument(write) or ("" if self.points is None else write(self.points.item()))
        )

    def _names_by_point(self) -> Array | None:
        if not self.points_shape:
            return None
        singles = (replace(self, points=np.asarray(point, dtype=object)) for point in self.flat_points)
        return np.array([(single.title, single._tex) for single in singles]).reshape(*self.points_shape, 2)

    def blocks(self, value: Scalar, dtype: DTypeLike, error: Scalar = None) -> dict[str, Block]:
        """Name a value, or each part of a dict of them."""
        if not isinstance(value, dict):
            errors = None if error is None else np.asarray(error, dtype=float)
            entries = np.asarray(value, dtype=dtype)
            return {
                "": Block(
                    self.title,
                    self._tex,
                    entries,
                    errors,
                    by_point=self._names_by_point(),
                    first_numbers=self.quantity.first_numbers,
                )
            }
        return {
            key: Block(
                f"{self.title}.{key}",
                self.quantity.notation(key, self._names),
                np.asarray(part, dtype=dtype),
                None if error is None else np.asarray(error[key], dtype=float),
            )
            for key, part in value.items()
        }
