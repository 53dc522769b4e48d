"""The arguments of quantities, such as the order of a moment or the point of a transform."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from sympy import Expr, I, Symbol

from symbolic_polling.algebra.trees import Array, substitution, symbols_in
from symbolic_polling.errors import InputError, excerpt, located, unknown
from symbolic_polling.model.structure import Cab, Structure
from symbolic_polling.reading.spelling import symbol_name
from symbolic_polling.reading.values import Given, as_formula, as_list, bind, is_list

MAX_ORDER = 20
TERM_NAMES = ("eigenvalue", "loaded", "empty", "root")


@dataclass(frozen=True)
class Argument:
    """What an argument is called and which numbers it takes. A `by_queue` point has one for each queue."""

    name: str
    demand: str
    allows: Callable[[Expr], object]
    by_queue: bool = False
    single: bool = False
    origin: int | None = None  # where a transform is 1; its argument may be a formula
    is_numeric: ClassVar[bool] = True

    def read(self, value: Given, structure: Structure) -> Array:
        """Return one point or an array of them, as exact numbers."""
        with located(self.name):
            points, queues = self._numbers(value, structure), len(structure.queues)
            if self.by_queue and points.shape[-1:] != (queues,):
                raise InputError(f"a point has one number for each queue. Give a list of {queues}.")
            if not points.size or (self.single and points.ndim):
                raise InputError("give one number." if self.single else "the list is empty. Give a point.")
        return points

    def _numbers(self, value: Given, structure: Structure) -> Array:
        value = value.tolist() if isinstance(value, np.ndarray) and value.dtype == object else value
        if is_list(value):
            rows = [self._numbers(row, structure) for row in as_list(value)]
            if len({row.shape for row in rows}) > 1:
                raise InputError("the rows differ in length. Give a full array.")
            return np.stack(rows) if rows else np.zeros(0, dtype=object)
        is_complex = isinstance(value, complex | np.complexfloating)
        number = as_formula(value.real) + I * as_formula(value.imag) if is_complex else as_formula(value)
        if self.origin is not None and not number.is_number:
            known = {**structure.symbols.parameters, **structure.symbols.by_name}
            number = substitution({x: known.get(symbol_name(x.name), x) for x in symbols_in([number])})(number)
            if not number.is_number:
                return np.array(number, dtype=object)
        if not number.is_number or not self.allows(number):
            raise InputError(f"{excerpt(number)} is out of range. Give {self.demand}.")
        return np.array(number, dtype=object)


@dataclass(frozen=True)
class _Term(Argument):
    """A formula in the eigenvalues of the routing, and in the model's symbols."""

    is_numeric: ClassVar[bool] = False

    def read(self, value: Given, structure: Structure) -> Array:
        own = (*(structure.routes if isinstance(structure, Cab) else ("eigenvalue",)), "root")
        symbols = structure.symbols
        names = {**symbols.parameters, **symbols.by_name, **{name: Symbol(name) for name in own}}

        def meaning(name: str) -> Expr:
            if name not in names:
                raise unknown("symbol", name, [*own, *symbols.by_name])
            return names[name]

        return np.array(bind(value, meaning), dtype=object)


def as_floats(points: Array) -> Array:
    numbers = points.astype(complex)
    return numbers if numbers.imag.any() else numbers.real


def _in_right_half_plane(number: Expr) -> bool:
    return complex(number).real >= 0


ORDER = Argument(
    "k", f"a whole number from 1 to {MAX_ORDER}", lambda k: k.is_Integer and 1 <= k <= MAX_ORDER, single=True
)
POWER = Argument("k", "a whole number from 0 to 60", lambda k: k.is_Integer and 0 <= k <= 60, single=True)
TERM = _Term("term", "a fraction of polynomials in the eigenvalues", bool)
LENGTH = Argument("n", "a whole number from 0 up", lambda n: n.is_Integer and n >= 0)
TIME = Argument("t", "a real number", lambda t: t.is_real)
PROBABILITY = Argument("p", "a number between 0 and 1", lambda p: p.is_real and 0 < p < 1)
LAPLACE = Argument("s", "a number whose real part is not negative", _in_right_half_plane, origin=0)
JOINT_LAPLACE = Argument(
    "w", "numbers whose real parts are not negative", _in_right_half_plane, by_queue=True, origin=0
)
GENERATING = Argument(
    "z", "numbers of modulus at most 1", lambda z: abs(complex(z)) <= 1 + 1e-12, by_queue=True, origin=1
)
