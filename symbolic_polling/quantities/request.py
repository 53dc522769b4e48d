"""A question put to a method: which quantity, of which model, with which options."""

from dataclasses import dataclass, field
from typing import Any, TypedDict

import numpy as np

from symbolic_polling.model.base import Model
from symbolic_polling.quantities.content import Block

_PART_TEX = {"weights": "c_{#}", "right_side": r"\sum_{i} c_{i}\,\mathrm{E}W_{i}"}


class Options(TypedDict, total=False):
    """The keyword arguments that every quantity takes."""

    method: str
    time_limit: float


@dataclass(frozen=True)
class Quantity:
    """A quantity's name, and its LaTeX with `#` for the indices. A `steady` one needs a stable system."""

    name: str
    tex: str
    steady: bool = True


@dataclass(frozen=True)
class Request:
    quantity: Quantity
    model: Model
    options: Options = field(default_factory=Options)

    @property
    def title(self) -> str:
        return self.quantity.name

    def blocks(self, value: Any, dtype: Any, error: Any = None) -> dict[str, Block]:
        """Name a value, or each part of a dict of them."""
        if not isinstance(value, dict):
            errors = None if error is None else np.asarray(error, dtype=float)
            return {"": Block(self.title, self.quantity.tex, np.asarray(value, dtype=dtype), errors)}
        return {
            key: Block(
                f"{self.title}.{key}",
                _PART_TEX[key],
                np.asarray(part, dtype=dtype),
                None if error is None else np.asarray(error[key], dtype=float),
            )
            for key, part in value.items()
        }
