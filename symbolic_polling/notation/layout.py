"""Fitting formulas to a line: breaking a sum between its terms, and naming what is still too wide."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import count
from typing import TypeAlias

from sympy import Add, Expr, Mul, Symbol

from symbolic_polling.algebra.sums.terms import Member, Test, Total, free_indices, in_order
from symbolic_polling.algebra.trees import size, substitution
from symbolic_polling.errors import InputError, excerpt, listing
from symbolic_polling.notation.order import ordered_terms
from symbolic_polling.notation.writers import Writer

Definitions: TypeAlias = list[tuple[Symbol, Expr]]

MAX_SIZE = 2500  # symbols and numbers in one formula; nobody reads a longer one
_POINTS = {"pt": 1, "bp": 72.27 / 72, "pc": 12, "mm": 72.27 / 25.4, "cm": 72.27 / 2.54, "in": 72.27, "em": 10}
_NARROWEST = 15  # ems


@dataclass(frozen=True)
class Layout:
    """How formulas are written, how wide a piece of writing is, and how wide a line."""

    writer: Writer
    measure: Callable[[str], float]
    width: float
    margin: float = 0.0  # before it, for the left sides
    spent: Collection[str] = ()  # the names of earlier displays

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
        names = _FreshNames(taken, self.spent)
        named: dict[Expr, Symbol] = {}
        recurring = _recurring(formulas)

        def fit_term(term: Expr, definitions: Definitions, is_alone: bool) -> Expr:
            term = substitution(named)(term)
            while brackets := [x for x in _brackets(term) if x in recurring or self._is_wide(term)]:
                widest = max(brackets, key=lambda bracket: self.measure(self.writer(bracket)))
                symbol = names.of(widest)
                formula, inner = fit(widest)
                named[widest] = symbol
                definitions += [(symbol, formula), *inner]
                term = substitution({widest: symbol})(term)
            while term.is_Mul and self._is_wide(term):  # a long number, or many factors
                factors = sorted(term.args, key=lambda factor: -self.measure(self.writer(factor)))
                count = 1 if factors[0].is_Number else len(factors) // 2
                if count == 1 and factors[0].is_Symbol:
                    break
                symbol = names.of(Mul(*factors[:count]))
                formula, inner = fit(Mul(*factors[:count]))
                definitions += [(symbol, formula), *inner]
                term = Mul(symbol, *factors[count:])
            if term.is_Rational and not is_alone and self._is_wide(term):
                definitions.append((names.of(term), term))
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


class _FreshNames:
    """A number tells abbreviations apart; but one that has indices gets a letter of its own, while they last."""

    def __init__(self, taken: Collection[str], spent: Collection[str]) -> None:
        free = [letter for letter in "AHJKMDZYRQ" if not any(name.startswith(letter) for name in taken)] or ["aux"]
        self._numbered = (name for number in count(1) if (name := f"{free[0]}_{number}") not in spent)
        self._letters = (letter for letter in free[1:] if not any(name.startswith(letter) for name in spent))

    def of(self, formula: Expr) -> Symbol:
        if indices := in_order(free_indices(formula)):
            return Member(next(self._letters, None) or next(self._numbered), *indices)
        return Symbol(next(self._numbered))


def tex_width(tex: str) -> float:
    """Estimate the width of mathematics as `TexWriter` writes it, in ems, on the generous side."""
    tokens = iter(re.findall(r"\\[A-Za-z]+|\\?\S", tex))

    def item(token: str, is_script: bool) -> float:
        if token == "{":
            return group(is_script)
        if token == r"\frac":
            return 0.25 + max(item(next(tokens), is_script), item(next(tokens), is_script))
        if token in ("_", "^"):
            return 0.82 * item(next(tokens, ""), True) + 0.05
        if token in (r"\hat", r"\tilde", r"\bar", r"\mathrm", r"\text"):
            return 0
        if token == r"\sum":  # its limits stand above and below it
            return 0.8
        if token in ("+", "-", "=", "<", ">", r"\le", r"\ge", r"\sqrt", r"\approx"):
            return 0.8 if is_script else 1.3
        if token == r"\quad":
            return 1.0
        if token in (r"\left", r"\right"):
            return 0.35
        return 0.4 if token in "()," else 0.5 if token.isdigit() else 0.85 if token.isupper() else 0.57

    def group(is_script: bool) -> float:
        width = below = 0.0
        for token in tokens:
            if token == "}":
                break
            own = item(token, is_script)
            width += max(0.0, own - below) if token == "^" else own  # a power stands above the subscript
            below = own * (token == "_")
        return width

    return group(False)


def width_in_ems(width: object) -> float:
    """Read a length as TeX writes it, for type of 10 points.

    >>> width_in_ems("229pt"), width_in_ems("20 em")
    (22.9, 20.0)
    """
    match = re.fullmatch(r"\s*(\d{1,6}(?:\.\d*)?)\s*([a-z]{2})\s*", str(width).lower())
    if not match or match[2] not in _POINTS:
        raise InputError(f"the width is '{excerpt(width)}'. Give a length such as 229pt, in {listing(_POINTS)}.")
    if (ems := float(match[1]) * _POINTS[match[2]] / 10) < _NARROWEST:
        raise InputError(f"the width {excerpt(width)} leaves a formula no room. Give {10 * _NARROWEST}pt or more.")
    return ems
