"""Walks over SymPy expressions that visit a shared subexpression once.

A result with its definitions put in is small as a graph and huge as a tree, and
SymPy's own `free_symbols` and `xreplace` walk the tree.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from sympy import Basic, Expr, S, Symbol, default_sort_key

from symbolic_polling.algebra.budget import spend

Array: TypeAlias = NDArray[Any]
"""An array of floats, or of exact entries (dtype object)."""


def nodes(formulas: Iterable[Expr], descend: Callable[[Expr], bool] | None = None) -> Iterator[Expr]:
    """Yield each distinct subexpression once, looking inside those for which `descend` holds."""
    seen: set[Basic] = set()
    stack = list(formulas)
    while stack:
        node = stack.pop()
        if node not in seen:
            seen.add(node)
            yield node
            if descend is None or descend(node):
                stack.extend(node.args)


def symbols_in(formulas: Iterable[Expr]) -> list[Symbol]:
    """Return the symbols of the formulas, sorted by name."""
    return sorted((node for node in nodes(formulas) if node.is_Symbol), key=default_sort_key)


def is_undefined(formula: Expr) -> bool:
    """Say whether a division by zero has left its mark in the formula."""
    marks = (S.NaN, S.ComplexInfinity, S.Infinity, S.NegativeInfinity)
    return any(node in marks for node in nodes([formula]))


def substitution(values: Mapping[Symbol, Expr]) -> Callable[[Expr], Expr]:
    """Return a function that puts all the values into a formula at once, and remembers its work."""
    done = dict(values)

    def put(node: Expr) -> Expr:
        if node not in done:
            if not node.args:
                return node
            spend()
            args = [put(arg) for arg in node.args]
            changed = any(new is not old for new, old in zip(args, node.args, strict=True))
            done[node] = node.func(*args) if changed else node
        return done[node]

    return put


def unfolding(definitions: Iterable[tuple[Symbol, Expr]]) -> Callable[[Expr], Expr]:
    """Return the substitution for ordered definitions, each of which may use the earlier ones."""
    values: dict[Symbol, Expr] = {}
    for symbol, formula in definitions:
        values[symbol] = substitution(values)(formula)
    return substitution(values)


def size(formula: Expr) -> int:
    """Return the number of symbols and numbers that it takes to write the formula out."""
    sizes: dict[Expr, int] = {S.NegativeOne: 0}

    def count(node: Expr) -> int:
        if node not in sizes:
            sizes[node] = sum(map(count, node.args)) if node.args else 1
        return sizes[node]

    return count(formula)


def each(function: Callable[[Any], Any], entries: Any) -> Array:
    """Apply a function to every entry of a scalar, a nested list or an array; return an object array."""
    array = np.asarray(entries, dtype=object)
    result = np.empty(array.size, dtype=object)
    result[:] = [function(entry) for entry in array.flat]
    return result.reshape(array.shape)
