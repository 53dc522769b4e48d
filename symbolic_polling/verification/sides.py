"""The two sides of a claim as arrays, and how far a verdict on them reaches."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
from sympy import Symbol

from symbolic_polling.algebra.trees import Array
from symbolic_polling.errors import InputError
from symbolic_polling.model.base import Model, is_all_symbolic, is_indexed, structure_of
from symbolic_polling.reading.values import Given, as_list, is_list
from symbolic_polling.verification.verdict import Reach


def entries(side: Given, read: Callable[[Given], Array]) -> Array:
    """Return a side as an array. `read` takes a result or a formula."""
    if not is_list(side):
        return read(side)
    rows = [entries(row, read) for row in as_list(side)]
    if len({row.shape for row in rows}) != 1:
        raise InputError("the rows differ in length. Give a full matrix.")
    return np.stack(rows)


def matched(derived: Array, *others: Array) -> Iterator[tuple[Given, ...]]:
    """Yield the matching entries of the arrays, then which entry that is. One value matches every entry."""
    for other in others:
        if other.size != 1 and other.squeeze().shape != derived.squeeze().shape:
            raise InputError(
                f"it has the shape {other.shape}, and the result has {derived.shape}. "
                "Give one formula for each entry, or pick one entry of the result."
            )
    arrays = [np.broadcast_to(x.reshape(derived.shape if x.size > 1 else ()), derived.shape) for x in others]
    for index in np.ndindex(derived.shape):
        entry = (" in entry " + "".join(f"[{i + 1}]" for i in index)) * (derived.size > 1)
        yield (derived[index], *(array[index] for array in arrays), entry)


def reach_of(models: list[Model], symbols: Mapping[str, Symbol]) -> Reach:
    sizes = frozenset(structure_of(model).queues.number for model in models)
    if not symbols:
        return Reach(sizes, "at the given numbers")
    if models and all(is_all_symbolic(model) for model in models):
        repeated = any(structure_of(m).queues.count != len(set(m.queues)) for m in models)
        alike = "equal queues, " if all(len(set(m.queues)) == 1 for m in models) else "some queues equal, "
        alike = "unequal queues, " if any(map(is_indexed, models)) else alike
        return Reach(sizes, alike * repeated + "all parameters symbolic")
    names = list(symbols)
    return Reach(sizes, f"all values of {', '.join(names)}" if len(names) <= 4 else "some parameters symbolic")
