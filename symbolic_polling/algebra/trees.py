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
Vector: TypeAlias = Array
Matrix: TypeAlias = Array
Scalar: TypeAlias = Any
"""An entry of such an array: a float, a SymPy expression, an `fmpq` or a `Frac`. They share no base class."""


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
    return sorted(symbol_set(formulas), key=leaf_order)


def symbol_set(formulas: Iterable[Expr]) -> set[Symbol]:
    return {node for node in nodes(formulas) if node.is_Symbol}


def leaf_order(leaf: Expr) -> Any:
    """Return a key that sorts symbols by name, and anything else after them."""
    return (0, leaf.name) if type(leaf) is Symbol else (1, default_sort_key(leaf))


def is_undefined(formula: Expr) -> bool:
    """Say whether a division by zero has left its mark in the formula."""
    marks = (S.NaN, S.ComplexInfinity, S.Infinity, S.NegativeInfinity)
    return any(node in marks for node in nodes([formula]))


def substitution(values: Mapping[Symbol, Expr]) -> Callable[[Expr], Expr]:
    """Return a function that puts all the values into a formula at once, and remembers its work."""
    return rewriting(lambda leaf: leaf, dict(values)) if values else lambda formula: formula


def rewriting(at_leaf: Callable[[Expr], Expr], done: dict[Expr, Expr]) -> Callable[[Expr], Expr]:
    """Return a function that rebuilds a formula from new leaves. It looks in `done` first, and adds to it."""

    def put(node: Expr) -> Expr:
        if node not in done:
            if not node.args:
                return at_leaf(node)
            spend()
            args = [put(arg) for arg in node.args]
            if node.is_Pow and args[0].is_Rational and args[1].is_Rational:
                spend(abs(args[1].p) * (max(abs(args[0].p), args[0].q).bit_length() - 1) // args[1].q)  # its bits
            changed = any(new is not old for new, old in zip(args, node.args, strict=True))
            try:
                done[node] = node.func(*args) if changed else node
            except ValueError:  # min or max of what is no real number
                done[node] = S.NaN
        return done[node]

    return put


def size(formula: Expr, known: dict[Expr, int] | None = None) -> int:
    """Return the number of symbols and numbers that it takes to write the formula out.

    `known` has the sizes of some subexpressions, and gets those of the others.
    """
    sizes = {} if known is None else known
    sizes[S.NegativeOne] = 0

    def count(node: Expr) -> int:
        if node not in sizes:
            sizes[node] = sum(map(count, node.args)) if node.args else 1
        return sizes[node]

    return count(formula)


def as_float(number: Scalar) -> float:
    """SymPy's own conversion of a fraction takes twenty times as long."""
    if type(number) is float:
        return number
    try:
        return number.p / number.q
    except (AttributeError, OverflowError):
        return float(number)


def as_array(entries: Scalar) -> Array:
    """Return an object array. NumPy would ask each entry of a flat list whether it is a list, which is slow."""
    if isinstance(entries, list | tuple) and entries and isinstance(entries[0], Expr):
        return np.fromiter(entries, dtype=object, count=len(entries))
    return np.asarray(entries, dtype=object)


def each(function: Callable[[Scalar], Scalar], entries: Scalar) -> Array:
    """Apply a function to every entry of a scalar, a nested list or an array; return an object array."""
    array = as_array(entries)
    return np.fromiter(map(function, array.flat), dtype=object, count=array.size).reshape(array.shape)
