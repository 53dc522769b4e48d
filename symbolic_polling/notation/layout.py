"""Fitting formulas to a line: breaking a sum between its terms, and naming what is still too wide."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import count
from typing import TypeAlias

from sympy import Add, Expr, Mul, Symbol

from symbolic_polling.algebra.sums.terms import Member, Test, Total, free_indices, in_order
from symbolic_polling.algebra.trees import size, substitution
from symbolic_polling.notation.order import ordered_terms
from symbolic_polling.notation.writers import Writer

Definitions: TypeAlias = list[tuple[Symbol, Expr]]

MAX_SIZE = 2500  # symbols and numbers in one formula; nobody reads a longer one


@dataclass(frozen=True)
class Layout:
    """How formulas are written, how wide a piece of writing is, and how wide a line."""

    writer: Writer
    measure: Callable[[str], float]
    width: float

    def lines(self, formula: Expr) -> list[str]:
        """Return the formula broken between its terms."""
        lines: list[str] = []
        for term in self.writer.signed_terms(formula):
            if lines and self.measure(f"{lines[-1]} {term}") <= self.width:
                lines[-1] += f" {term}"
            else:
                lines.append(term)
        return lines

    def _is_wide(self, term: Expr) -> bool:
        return self.measure(self.writer(term)) > self.width - 2

    def shorten(self, formulas: list[Expr], taken: Collection[str]) -> list[tuple[Expr, Definitions]]:
        """Return each formula with no term wider than a line, and the definitions that it brings in."""
        names = _fresh_names(taken)
        named: dict[Expr, Symbol] = {}
        recurring = _recurring(formulas)

        def fit_term(term: Expr, definitions: Definitions, is_alone: bool) -> Expr:
            term = substitution(named)(term)
            while brackets := [x for x in _brackets(term) if x in recurring or self._is_wide(term)]:
                widest = max(brackets, key=lambda bracket: self.measure(self.writer(bracket)))
                symbol = _with_its_indices(next(names), widest)
                formula, inner = fit(widest)
                named[widest] = symbol
                definitions += [(symbol, formula), *inner]
                term = substitution({widest: symbol})(term)
            while term.is_Mul and self._is_wide(term):  # a long number, or many factors
                factors = sorted(term.args, key=lambda factor: -self.measure(self.writer(factor)))
                count = 1 if factors[0].is_Number else len(factors) // 2
                if count == 1 and factors[0].is_Symbol:
                    break
                symbol = _with_its_indices(next(names), Mul(*factors[:count]))
                formula, inner = fit(Mul(*factors[:count]))
                definitions += [(symbol, formula), *inner]
                term = Mul(symbol, *factors[count:])
            if term.is_Rational and not is_alone and self._is_wide(term):
                definitions.append((next(names), term))
                return definitions[-1][0]
            return term

        def fit(formula: Expr) -> tuple[Expr, Definitions]:
            definitions: Definitions = []
            if not is_too_long(formula):
                formula = Add(*[fit_term(term, definitions, not formula.is_Add) for term in ordered_terms(formula)])
            return formula, definitions

        return [fit(formula) for formula in formulas]


def is_too_long(formula: Expr) -> bool:
    return size(formula) > MAX_SIZE


def _recurring(formulas: list[Expr]) -> set[Expr]:
    """Return the long brackets that stand in so many terms that a name reads better."""
    terms = (term for formula in formulas if not is_too_long(formula) for term in Add.make_args(formula))
    counts = Counter(bracket for term in terms for bracket in _brackets(term))
    return {bracket for bracket, count in counts.items() if count >= 4 and size(bracket) >= 5}


def _brackets(term: Expr) -> list[Expr]:
    """Return the sums and function arguments directly inside a term."""
    bases = [factor.base if factor.is_Pow else factor for factor in Mul.make_args(term)]
    inner = [
        part
        for base in bases
        for part in ([base] if base.is_Add else _brackets(base.term) if isinstance(base, Total) else base.args)
        if not isinstance(base, Test)
    ]
    return [part for part in inner if not part.is_Atom]


def _with_its_indices(name: Symbol, formula: Expr) -> Symbol:
    indices = in_order(free_indices(formula))
    return Member(name.name, *indices) if indices else name


def _fresh_names(taken: Collection[str]) -> Iterator[Symbol]:
    letter = next(stem for stem in (*"AUGH", "aux") if stem == "aux" or not any(n.startswith(stem) for n in taken))
    return (Symbol(name) for number in count(1) if (name := f"{letter}_{number}") not in taken)


def tex_width(tex: str) -> float:
    """Estimate the width of mathematics as `TexWriter` writes it, in ems, on the generous side."""
    tokens = iter(re.findall(r"\\[A-Za-z]+|\\?\S", tex))

    def item(token: str) -> float:
        if token == "{":
            return group()
        if token == r"\frac":
            return 0.25 + max(item(next(tokens)), item(next(tokens)))
        if token in ("_", "^"):
            return 0.8 * item(next(tokens, "")) + 0.05
        if token in (r"\hat", r"\tilde", r"\bar", r"\mathrm", r"\text"):
            return 0
        if token == r"\sum":  # its limits stand above and below it
            return 0.6
        if token in ("+", "-", "=", "<", ">", r"\le", r"\ge", r"\sqrt", r"\approx"):
            return 1.3
        if token in (r"\left", r"\right"):
            return 0.35
        return 0.4 if token in "()," else 0.5 if token.isdigit() else 0.85 if token.isupper() else 0.57

    def group() -> float:
        width = 0.0
        for token in tokens:
            if token == "}":
                break
            width += item(token)
        return width

    return group()
