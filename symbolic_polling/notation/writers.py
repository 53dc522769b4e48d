"""Formulas as text that the formula reader reads back, and as LaTeX."""

from collections.abc import Collection, Mapping

import mpmath
import sympy
from flint import fmpz
from sympy import Expr, Rational, S
from sympy.core.function import AppliedUndef

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.trees import symbols_in
from symbolic_polling.notation.names import tex_name
from symbolic_polling.notation.order import as_product, ordered_terms
from symbolic_polling.reading.spelling import symbol_name


def digits(number: int) -> str:
    """Return an integer as text, however long: Python's own `str` declines thousands of digits."""
    return str(fmpz(number))


def decimal(number: Expr | float, places: int = 6) -> str:
    """Return a number to so many significant digits."""
    if isinstance(number, float | complex):
        return f"{number:.{places}g}"
    value = number.evalf(places + 5)
    return str(mpmath.nstr(value._to_mpmath(4 * places + 20), places)).removesuffix(".0")


class Writer:
    """Writes sums and products in a natural order. Subclasses supply the signs."""

    relations: dict[str, str]

    def __init__(self) -> None:
        self._written: dict[Expr, str] = {}

    def __call__(self, formula: Expr) -> str:
        if formula not in self._written:
            self._written[formula] = " ".join(self.signed_terms(formula))
        return self._written[formula]

    def condition(self, condition: Condition) -> str:
        return f"{self(condition.left)} {self.relations[condition.relation]} {self(condition.right)}"

    def signed_terms(self, formula: Expr) -> list[str]:
        """Return the terms of a sum, each but the first behind its sign."""
        written: list[str] = []
        for term in ordered_terms(formula):
            coefficient, above, below = as_product(term)
            sign = ("- " if written else "-") if coefficient < 0 else "+ " if written else ""
            written.append(sign + self.product(abs(coefficient), above, below))
        return written

    def product(self, coefficient: Rational, above: list[Expr], below: list[Expr]) -> str:
        raise NotImplementedError

    def factors(self, number: int, factors: list[Expr]) -> list[str]:
        return [digits(number)] * (number != 1 or not factors) + [self.factor(factor) for factor in factors]

    def factor(self, factor: Expr) -> str:
        raise NotImplementedError


class TextWriter(Writer):
    """Plain text, with Python's operators unless `power` is `^`."""

    relations = {"<": "<", "<=": "<=", ">": ">", ">=": ">=", "==": "="}

    def __init__(self, power: str = "**") -> None:
        super().__init__()
        self._power = power

    def product(self, coefficient: Rational, above: list[Expr], below: list[Expr]) -> str:
        top = "*".join(self.factors(coefficient.p, above))
        if coefficient.q == 1 and not below:
            return top
        bottom = self.factors(coefficient.q, below)
        return f"{top}/{bottom[0]}" if len(bottom) == 1 else f"{top}/({'*'.join(bottom)})"

    def factor(self, factor: Expr) -> str:
        if factor.is_Symbol:
            return str(factor.name)
        if factor.is_Pow and factor.exp == S.Half:
            return f"sqrt({self(factor.base)})"
        if factor.is_Pow:
            return self._power.join(self._enclosed(part) for part in factor.args)
        if factor.is_Add or factor.is_Mul:
            return f"({self(factor)})"
        if factor.args and not factor.is_Derivative:
            return f"{_FUNCTION_NAMES.get(factor.func, factor.func)}({', '.join(map(self, factor.args))})"
        return {S.Exp1: "exp(1)", S.ImaginaryUnit: "sqrt(-1)"}.get(factor) or str(factor)

    def _enclosed(self, part: Expr) -> str:
        return self(part) if part.is_Symbol or (part.is_Integer and part >= 0) else f"({self(part)})"


_FUNCTION_NAMES = {sympy.Abs: "abs", sympy.Min: "min", sympy.Max: "max"}


class TexWriter(Writer):
    """LaTeX. `names` are all the names in use, which tell a second moment from a second queue."""

    relations = {"<": "<", "<=": r"\le", ">": ">", ">=": r"\ge", "==": "="}

    def __init__(self, names: Collection[str] = (), chosen: Mapping[str, str] | None = None) -> None:
        """`chosen` has the user's own LaTeX for some names."""
        super().__init__()
        self._names, self.chosen = names, chosen or {}

    def product(self, coefficient: Rational, above: list[Expr], below: list[Expr]) -> str:
        if coefficient.q == 1 and not below:
            return " ".join(self.factors(coefficient.p, above))
        return rf"\frac{{{self._line(coefficient.p, above)}}}{{{self._line(coefficient.q, below)}}}"

    def _line(self, number: int, factors: list[Expr]) -> str:
        if number == 1 and len(factors) == 1:
            return self(factors[0])
        return " ".join(self.factors(number, factors))

    def factor(self, factor: Expr) -> str:
        if factor.is_Symbol:
            return self.chosen.get(symbol_name(factor.name)) or tex_name(factor.name, self._names)
        if factor.is_Pow and factor.exp == S.Half:
            return rf"\sqrt{{{self(factor.base)}}}"
        if factor.is_Pow:
            base = self(factor.base)
            is_bare = factor.base.is_Symbol and "^" not in base and "'" not in base
            return f"{base if is_bare else _bracketed(base)}^{{{self(factor.exp)}}}"
        if factor.is_Add or factor.is_Mul:
            return _bracketed(self(factor))
        if isinstance(factor, AppliedUndef):
            return tex_name(factor.name) + _bracketed(", ".join(map(self, factor.args)))
        names = {symbol: self.factor(symbol) for symbol in symbols_in([factor])}
        if factor is S.Exp1 or isinstance(factor, sympy.exp):
            return r"\mathrm{e}" + "".join(f"^{{{self(exponent)}}}" for exponent in factor.args)
        return str(sympy.latex(factor, symbol_names=names, imaginary_unit="ri"))


def _bracketed(tex: str) -> str:
    return rf"\left({tex}\right)" if r"\frac" in tex or "^{(" in tex else f"({tex})"
