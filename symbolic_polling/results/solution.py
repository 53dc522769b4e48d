"""What a result holds, apart from how it is reached and shown."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from sympy import Eq, Expr, Symbol
from sympy.core.function import AppliedUndef

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.sums.to_sympy import with_sympy_sums
from symbolic_polling.algebra.systems.solved import SystemPart
from symbolic_polling.algebra.trees import Array, each, nodes, substitution
from symbolic_polling.algebra.worksheet import Part, Unknown, parts_used, unfolding, without_gaps
from symbolic_polling.errors import InputError
from symbolic_polling.model.base import Model, is_indexed, kept_in, structure_of
from symbolic_polling.model.structure import Structure

Kind: TypeAlias = Literal["exact", "numeric", "approximation", "estimate"]


@dataclass(frozen=True, eq=False)
class Block:
    """A scalar, a column or a matrix, with its name in text and in LaTeX.

    `tex` has a `#` where the indices go. A free index of a formula is as in `#0i`: its axis and its letter.
    `index` holds those that were chosen to get here.
    """

    name: str
    tex: str
    entries: Array
    error: Array | None = None
    index: tuple[int, ...] = ()
    by_point: Array | None = None  # where the last axes are points: each point's own name and LaTeX
    first_numbers: tuple[int, ...] = ()
    stands_for_all: bool = False  # whether it is shown as one entry for every queue

    def first_number(self, axis: int) -> int:
        """Return what text calls the first entry of an axis, counting those that were chosen."""
        return self.first_numbers[axis] if self.first_numbers else 1

    @property
    def is_exact(self) -> bool:
        return self.entries.dtype == object and self.error is None

    def pick(self, index: tuple[int, ...]) -> "Block":
        place: Any = (*index, ...)  # the ellipsis keeps a single entry an array
        error = None if self.error is None else self.error[place]
        return replace(self, entries=self.entries[place], error=error, index=self.index + index)

    def at_its_point(self) -> "Block":
        """Return a scalar named after its point, so that only its queue is left as an index."""
        if self.by_point is None or self.entries.ndim:
            return self
        queues = len(self.index) - (self.by_point.ndim - 1)
        name, tex = self.by_point[self.index[queues:]]
        return replace(self, name=str(name), tex=str(tex), index=self.index[:queues], by_point=None)

    def scalars(self) -> Iterator["Block"]:
        return (self.pick(index).at_its_point() for index in np.ndindex(self.entries.shape))

    def map(self, function: Callable[[Expr], Expr]) -> "Block":
        return replace(self, entries=each(function, self.entries)) if self.is_exact else self


@dataclass(frozen=True, eq=False)
class Solution:
    """Blocks of values written with named `parts`, and where they hold.

    A plain value has one block, under the key "". `remarks` are conditions that are not formulas.
    `steady` says that the value exists only for a stable system. `derive` gives the whole quantity of another model.
    """

    model: Model
    quantity: str
    blocks: dict[str, Block]
    kind: Kind
    method: str
    parts: tuple[Part, ...] = ()
    conditions: tuple[Condition, ...] = ()
    remarks: tuple[str, ...] = ()
    steady: bool = True
    derive: Callable[[Model], "Solution"] | None = None
    equations: tuple[Eq, ...] = ()  # of the unknown functions in the values
    is_a_transform: bool = False
    asides: tuple[str, ...] = ()  # on how to read the formulas, once they are presented

    @property
    def structure(self) -> Structure:
        return structure_of(self.model)

    @property
    def block(self) -> Block:
        """The block of a value that has no named parts."""
        if "" not in self.blocks:
            names = " or ".join(f"{self.quantity}.{key}" for key in self.blocks)
            raise InputError(f"{self.quantity} is not one formula. Choose {names or 'another quantity'}.")
        return self.blocks[""]

    @property
    def is_law(self) -> bool:
        return self.quantity == "conservation_law" and "right_side" in self.blocks

    @property
    def formulas(self) -> list[Expr]:
        """Every formula of the value and of its conditions."""
        entries = [entry for block in self.blocks.values() if block.is_exact for entry in block.entries.flat]
        return entries + [side for condition in self.conditions for side in condition.sides]

    @property
    def variables(self) -> tuple[Symbol, ...]:
        """The symbols that only the arguments of transforms have."""
        return kept_in(self.model) if self.is_a_transform else ()

    @property
    def has_unknown_functions(self) -> bool:
        return any(isinstance(node, AppliedUndef) for node in nodes(self.formulas))

    @property
    def functions(self) -> list[Eq]:
        """The equations that the value needs."""
        pending, needed = self.formulas if self.equations else [], dict[str, Eq]()
        by_name = {equation.lhs.name: equation for equation in self.equations}
        while names := {x.name for x in nodes(pending) if isinstance(x, AppliedUndef)} & by_name.keys() - needed.keys():
            needed |= {name: by_name[name] for name in names}
            pending = [by_name[name].rhs for name in names]
        return [equation for name, equation in by_name.items() if name in needed]

    @property
    def definitions(self) -> tuple[Part, ...]:
        """The parts that the value and its conditions use."""
        return parts_used([*self.formulas, *(equation.rhs for equation in self.functions)], self.parts)

    @property
    def systems(self) -> list[SystemPart]:
        """The definitions that are entries of the solution of a linear system."""
        has_any = any(isinstance(part, SystemPart) for part in self.parts)
        return [part for part in self.definitions if isinstance(part, SystemPart)] if has_any else []

    @property
    def numbered(self) -> "Solution":
        """The same, with the abbreviations that it uses numbered without gaps."""
        return self.renamed(without_gaps(self.definitions, self.parts, self.model.symbols))

    def renamed(self, names: Mapping[Symbol, Symbol]) -> "Solution":
        if not names:
            return self
        put = substitution(names)
        parts = (
            replace(x, symbol=put(x.symbol), definition=put(x.formula) if x.uses & names.keys() else x.definition)
            for x in self.parts
        )
        return replace(
            self,
            blocks={key: block.map(put) for key, block in self.blocks.items()},
            parts=tuple(parts),
            conditions=tuple(condition.map(put) for condition in self.conditions),
            equations=tuple(Eq(x.lhs, put(x.rhs), evaluate=False) for x in self.equations),
        )

    @property
    def all_conditions(self) -> list[Condition]:
        """The conditions in the model's symbols, and the equations of the unknowns that are then left."""
        unknowns = [part for part in self.definitions if isinstance(part, Unknown)]
        equations = [Condition(part.symbol, "==", part.formula) for part in unknowns]
        equations += [Condition(equation.lhs, "==", equation.rhs) for equation in self.functions]
        equations += [Condition(tie + 1, "==", 1) for part in unknowns for tie in part.ties]
        return [condition.map(self.unfold) for condition in (*self.conditions, *equations)]

    @cached_property
    def unfold(self) -> Callable[[Expr], Expr]:
        """The function that writes a formula out in the model's own symbols."""
        return unfolding(self.parts)

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in self.__dict__.items() if key != "unfold"}


def for_users(formula: Expr, model: Model) -> Expr:
    """Return a formula with SymPy's own sums and indices, if the model has any."""
    return with_sympy_sums(formula, structure_of(model).queues.count) if is_indexed(model) else formula
