"""Conditions joined by "and" and "or", for what no single inequality says. Parts may be shared."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from sympy import Expr, Rational, log, tan

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.trees import Array, nodes


@dataclass(frozen=True)
class Defined:
    """The formula has a finite, real value."""

    formula: Expr


@dataclass(frozen=True, eq=False)
class Junction:
    """All of the parts hold; or unless `needs_all`, any one."""

    parts: tuple["Clause", ...]
    needs_all: bool


Clause: TypeAlias = bool | Condition | Defined | Junction


def all_of(clauses: Iterable[Clause]) -> Clause:
    return _joined(clauses, needs_all=True)


def any_of(clauses: Iterable[Clause]) -> Clause:
    return _joined(clauses, needs_all=False)


def _joined(clauses: Iterable[Clause], needs_all: bool) -> Clause:
    parts = {}
    for clause in clauses:
        if not isinstance(clause, bool):
            parts[id(clause)] = clause
        elif clause != needs_all:
            return clause
    return Junction(tuple(parts.values()), needs_all) if len(parts) > 1 else next(iter(parts.values()), needs_all)


def positive(formula: Expr) -> Clause:
    """For a formula that is known not to be negative."""
    return formula != 0 if formula.is_number else Condition(formula, ">", 0)


def zero(formula: Expr) -> Clause:
    """For a formula that is known not to be negative."""
    return formula == 0 if formula.is_number else Condition(formula, "<=", 0)


def definedness(formulas: Iterable[Expr]) -> Iterator[Defined]:
    """Yield a clause for each division, root and other function that lacks a value somewhere."""
    for node in nodes(formulas):
        is_partial = isinstance(node, log | tan) or (node.is_Pow and not (node.exp.is_Integer and node.exp > 0))
        if is_partial and not node.is_number:
            yield Defined(node)


def semidefinite(matrix: Array, scales: Array) -> Clause:
    """Say that a symmetric matrix has no negative eigenvalue, but for rounding in proportion to the `scales`.

    With a little added to its diagonal, every pivot of Gaussian elimination is then positive.
    """
    rest, pivots = matrix.copy(), []
    for k, scale in enumerate(scales):
        spend()
        pivots.append(rest[k, k] + scale / 10**12 + Rational(1, 10**100))
        rest[k + 1 :, k + 1 :] -= rest[k + 1 :, k, None] * rest[k, k + 1 :] / pivots[-1]
    return all_of(bool(pivot > 0) if pivot.is_number else Condition(pivot, ">", 0) for pivot in pivots)


def formulas_in(clause: Clause) -> Iterator[Expr]:
    """Yield the formulas of each distinct part."""
    stack, seen = [clause], set()
    while stack:
        part = stack.pop()
        if id(part) not in seen and not isinstance(part, bool):
            seen.add(id(part))
            if isinstance(part, Junction):
                stack.extend(part.parts)
            else:
                yield from part.sides if isinstance(part, Condition) else [part.formula]
