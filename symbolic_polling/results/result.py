"""The answer that every quantity returns."""

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn, TypeAlias

from sympy import Eq, Expr, ImmutableDenseNDimArray, ImmutableMatrix, Rel, Symbol, SympifyError

from symbolic_polling.algebra.sums.to_sympy import with_sympy_sums
from symbolic_polling.algebra.systems.solved import SystemPart
from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import InputError, excerpt, unknown
from symbolic_polling.model.base import Model, is_indexed
from symbolic_polling.reading.values import Formula, Given, Key, assignments
from symbolic_polling.results.arithmetic import combined
from symbolic_polling.results.derivative import derivative
from symbolic_polling.results.display.latex import typeset
from symbolic_polling.results.display.text import plain_text
from symbolic_polling.results.solution import Block, Kind, Solution, for_users
from symbolic_polling.results.statement import stated
from symbolic_polling.results.substitution import derived_afresh, with_values


class _NoSuchEntry(InputError, IndexError):
    pass


class _NoSuchPart(InputError, AttributeError):
    pass


class NamedValues(dict[str, Any]):
    """A value with named parts: a dict whose keys are attributes too."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


_Operation: TypeAlias = Callable[["Result", Given], "Result"]


def _operation(sign: str) -> tuple[_Operation, _Operation]:
    """Return the methods for a Result on the left of the sign, and on its right."""

    def apply(*sides: Given) -> "Result":
        left, right = (side._solution if isinstance(side, Result) else side for side in sides)
        return Result(combined(left, sign, right))

    return lambda self, other: apply(self, other), lambda self, other: apply(other, self)


class Result:
    """A quantity of a model. Index it for one entry, and name a part for that part: `law.right_side`."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution

    @cached_property
    def value(self) -> Any:
        """A SymPy expression, column or matrix in the model's symbols; or floats, in a NumPy array."""
        return self._by_block({key: self._written_out(block) for key, block in self._solution.blocks.items()})

    @property
    def error(self) -> Any:
        """How far each entry may be from the truth, in the shape of `value`. None where it is exact."""
        errors = {key: block.error for key, block in self._solution.blocks.items() if block.error is not None}
        return self._by_block({key: _plain(error) for key, error in errors.items()}) if errors else None

    @property
    def kind(self) -> Kind:
        """`exact`, `numeric`, `approximation` or `estimate`."""
        return self._solution.kind

    @property
    def method(self) -> str:
        """How the value was reached, with the source."""
        return self._solution.method

    @property
    def conditions(self) -> list[Rel | str]:
        """What must hold for the value to be right: SymPy relations, and in words what is no formula."""
        solution = self._solution
        masked = (c if c.where == 1 else replace(c, left=c.where * c.left) for c in solution.all_conditions)
        return [*(condition.map(self._for_users).as_sympy() for condition in masked), *solution.remarks]

    @property
    def definitions(self) -> list[Eq]:
        """The named intermediate quantities, each in terms of the model's symbols and the earlier ones."""
        solution = self._solution.numbered
        sides = [(part.symbol, part.formula) for part in solution.definitions if not isinstance(part, SystemPart)]
        count = len(solution.structure.stops)
        systems = reversed(stated(solution).definitions) if solution.systems else ()
        return [
            *(Eq(*map(self._for_users, pair), evaluate=False) for pair in sides),
            *(Eq(*(with_sympy_sums(side, count) for side in pair), evaluate=False) for pair in systems),
        ]

    def _for_users(self, formula: Expr) -> Expr:
        return for_users(formula, self._solution.model)

    def subs(self, values: Mapping[Key, Formula] | None = None, /, **named: Formula) -> "Result":
        """Return the result with values for some of the model's symbols, given by name."""
        if is_indexed(self._solution.model):
            return self._of(self._solution.model.subs(values, **named))
        return self._with(assignments({**(values or {}), **named}, self._solution.model.symbols))

    def diff(self, symbol: Key) -> "Result":
        """Return the derivative by one of the model's symbols, given by name."""
        (variable,) = assignments({symbol: 0}, self._solution.model.symbols)
        return Result(derivative(self._solution, variable))

    __add__, __radd__ = _operation("+")
    __sub__, __rsub__ = _operation("-")
    __mul__, __rmul__ = _operation("*")
    __truediv__, __rtruediv__ = _operation("/")
    __pow__, __rpow__ = _operation("^")

    def __neg__(self) -> "Result":
        return Result(combined(-1, "*", self._solution))

    # With a NumPy or a SymPy number on the left, the Result still does the arithmetic.
    __array_priority__ = 100

    def _sympy_(self) -> NoReturn:
        raise SympifyError("a Result is not a SymPy object: its .value is")

    def _with(self, values: dict[Symbol, Expr]) -> "Result":
        return Result(with_values(self._solution, values))

    def _of(self, model: Model) -> "Result":
        return Result(derived_afresh(self._solution, model))

    def _written_out(self, block: Block) -> Any:
        if block.entries.dtype != object:
            return _plain(block.entries)
        entries = block.map(self._solution.unfold).map(self._for_users).entries
        kind = ImmutableMatrix if entries.ndim < 3 else ImmutableDenseNDimArray
        return kind(entries.tolist()) if entries.ndim else entries[()]

    @staticmethod
    def _by_block(values: dict[str, Any]) -> Any:
        return values[""] if "" in values else NamedValues(values)

    def _holding(self, block: Block) -> "Result":
        return Result(replace(self._solution, blocks={"": block}))

    def __getitem__(self, key: Given) -> "Result":
        if isinstance(key, str):
            if not key or key not in self._solution.blocks:
                raise _NoSuchPart(str(unknown("part", key, filter(None, self._solution.blocks))))
            return self._holding(self._solution.blocks[key])
        block = self._solution.block
        try:
            index = tuple(map(operator.index, key if isinstance(key, tuple) else (key,)))
            block.entries[index]
        except (TypeError, IndexError):
            raise _NoSuchEntry(
                f"{block.name} has the shape {block.entries.shape}, and no entry {excerpt(key)}. "
                "Give whole numbers, counting from 0."
            ) from None
        return self._holding(block.pick(tuple(i % n for i, n in zip(index, block.entries.shape, strict=False))))

    def __getattr__(self, name: str) -> "Result":
        if name.startswith("_") or name not in self._solution.blocks:
            raise AttributeError(f"a Result has no attribute '{name}'")
        return self[name]

    def __len__(self) -> int:
        return len(self._solution.block.entries)

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator["Result"]:
        return (self[i] for i in range(len(self)))

    def __float__(self) -> float:
        return float(self.value)

    def __repr__(self) -> str:
        return plain_text(self._solution)

    def _repr_latex_(self) -> str:
        return f"$${typeset(self._solution, 'aligned')}$$"


def _plain(array: Array) -> Any:
    return array.copy() if array.ndim else array.item()


def solution_of(result: Result) -> Solution:
    """Return what a result holds, for the other packages."""
    return result._solution
