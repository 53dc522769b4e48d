"""Formulas as text that the formula reader reads back, and as LaTeX."""

import re
from collections.abc import Collection, Mapping

import mpmath
import sympy
from flint import fmpz
from sympy import Expr, Mul, Rational, S, Tuple
from sympy.core.function import AppliedUndef

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.sums.ranges import Range, as_a_sum, range_of, sides_of
from symbolic_polling.algebra.sums.terms import Applied, Index, Member, Test, Total, Within, relettered
from symbolic_polling.algebra.trees import symbols_in
from symbolic_polling.notation.names import tex_name
from symbolic_polling.notation.order import as_product, ordered_terms
from symbolic_polling.reading.spelling import symbol_name

DIGITS = 4  # of a number in a document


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
    before_tests: str

    def __init__(self) -> None:
        self._written: dict[Expr, str] = {}

    def __call__(self, formula: Expr) -> str:
        if isinstance(formula, Tuple):
            return f"[{', '.join(map(self, formula))}]"
        if formula not in self._written:
            self._written[formula] = " ".join(self.signed_terms(formula))
        return self._written[formula]

    def is_exact(self, formula: Expr) -> bool:
        return True

    def condition(self, condition: Condition) -> str:
        return f"{self(condition.left)} {self.demand(condition)}"

    def demand(self, condition: Condition) -> str:
        """Return all of a condition but its left side."""
        return f"{self.relations[condition.relation]} {self(condition.right)}{self.only_for(condition.where)}"

    def only_for(self, tests: Expr) -> str:
        """Return the words after a formula that holds only where a product of tests is 1."""
        return "" if tests == 1 else self.before_tests + ", ".join(map(self.test, Mul.make_args(tests)))

    def test(self, test: Test, index: Index | None = None) -> str:
        if isinstance(test, Within):
            return self.membership(self(test.args[0]), [self.factor(group) for group in test.args[1:]])
        left, relation, right = sides_of(test, index)
        return f"{self(left)} {self.relations[{'=': '=='}.get(relation, relation)]} {self.place(right)}"

    def place(self, formula: Expr) -> str:
        """Return a formula in indices, with its number last."""
        number, rest = formula.as_coeff_Add()
        return f"{self(rest)}{'+' * bool(number > 0)}{number}" if number and rest else self(formula)

    def membership(self, place: str, groups: list[str]) -> str:
        raise NotImplementedError

    def summation(self, written: Range, count: Expr | None) -> str:
        """With a `count`, the sum is over all places, but for its tests."""
        raise NotImplementedError

    def sum_or_test(self, factor: Total | Test) -> str:
        if isinstance(factor, Test):
            return self.summation(as_a_sum(factor), None)
        written = range_of(relettered(factor))
        return self.summation(written, factor.count if (written.first, written.last) == (1, factor.count) else None)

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

    relations = {"<": "<", "<=": "<=", ">": ">", ">=": ">=", "==": "=", "!=": "!="}
    before_tests = ", for "

    def __init__(self, power: str = "**") -> None:
        super().__init__()
        self._power = power

    def product(self, coefficient: Rational, above: list[Expr], below: list[Expr]) -> str:
        top = "*".join(self.factors(coefficient.p, above))
        if coefficient.q == 1 and not below:
            return top
        bottom = self.factors(coefficient.q, below)
        return f"{top}/{bottom[0]}" if len(bottom) == 1 else f"{top}/({'*'.join(bottom)})"

    def membership(self, place: str, groups: list[str]) -> str:
        return f"{place} in {' or '.join(groups)}"

    def summation(self, written: Range, count: Expr | None) -> str:
        term, index, first, last, tests = written
        listed = [self.test(test, index) for test in tests]
        whole = [index.name] * (not listed) if count else [f"{index}={self.place(first)}..{self.place(last)}"]
        return f"sum({self(term)}, {', '.join([*whole, *listed])})"

    def factor(self, factor: Expr) -> str:
        if factor.is_Symbol:
            return str(factor.name)
        if isinstance(factor, Total | Test):
            return self.sum_or_test(factor)
        if isinstance(factor, Applied):
            return f"{factor.args[0]}({self(factor.args[1])})"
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
        return (
            self(part)
            if part.is_Symbol or isinstance(part, Total) or (part.is_Integer and part >= 0)
            else f"({self(part)})"
        )


_FUNCTION_NAMES = {sympy.Abs: "abs", sympy.Min: "min", sympy.Max: "max"}


class TexWriter(Writer):
    """LaTeX. `names` are all the names in use, which tell a second moment from a second queue."""

    relations = {"<": "<", "<=": r"\le", ">": ">", ">=": r"\ge", "==": "=", "!=": r"\neq"}
    before_tests = r", \quad "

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

    def factors(self, number: int, factors: list[Expr]) -> list[str]:
        """A sum would reach over the factors after it."""
        written = super().factors(number, factors)
        for place in range(-len(factors), -1):
            written[place] = _bracketed(written[place]) if isinstance(factors[place], Total | Test) else written[place]
        return written

    def membership(self, place: str, groups: list[str]) -> str:
        return rf"{place} \in " + r" \cup ".join(groups)

    def summation(self, written: Range, count: Expr | None) -> str:
        term, index, first, last, tests = written
        listed = [self.test(test, index) for test in tests]
        has_ends = not (count and listed)
        below = ", ".join([f"{index}={self.place(first)}"] * has_ends + listed)
        body = _bracketed(self(term)) if term.is_Add or self(term).startswith("-") else self(term)
        return rf"\sum_{{{below}}}" + f"^{{{self.place(last)}}}" * has_ends + f" {body}"

    def _member(self, member: Member) -> str:
        """It is written like the model's own member of its family, with other subscripts."""
        places = list(map(self.place, member.places))
        subscript = ("" if all(len(place) == 1 for place in places) else ",").join(places)
        for name, tex in self.chosen.items():
            if re.fullmatch(rf"{re.escape(member.stem)}_[a-z]{{{len(places)}}}", name):
                letters = ",?".join(name.rpartition("_")[2])
                own = re.compile(rf"(?<=_)(?:\{{((?:[^{{}}]*,)?)(?:\\mathrm\{{{letters}\}}|{letters})\}}|{letters})")
                if own.search(tex):
                    return own.sub(lambda found: f"{{{found[1] or ''}{subscript}}}", tex, count=1)
                return f"{{{tex}}}_{{{subscript}}}" if "_" in tex else f"{tex}_{{{subscript}}}"
        return tex_name(f"{member.stem}_987654321").replace("987654321", subscript)

    def factor(self, factor: Expr) -> str:
        if isinstance(factor, Member):
            return self._member(factor)
        if isinstance(factor, Total | Test):
            return self.sum_or_test(factor)
        if isinstance(factor, Applied):
            return self.factor(factor.args[0]) + _bracketed(self(factor.args[1]))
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
    return rf"\left({tex}\right)" if any(x in tex for x in (r"\frac", r"\sum", "^{(")) else f"({tex})"


class DecimalWriter(TexWriter):
    """LaTeX with each fraction as a decimal, to four digits."""

    def is_exact(self, formula: Expr) -> bool:
        return all(x.q == 1 or Rational(decimal(x, DIGITS)) == x for x in formula.atoms(Rational))

    def product(self, coefficient: Rational, above: list[Expr], below: list[Expr]) -> str:
        if coefficient.q == 1:
            return super().product(coefficient, above, below)
        number, top = powers_of_ten(decimal(coefficient, DIGITS)), " ".join(map(self.factor, above))
        line = rf"{number}\,{top}" if top else number
        return rf"\frac{{{line}}}{{{self._line(1, below)}}}" if below else line


def powers_of_ten(numbers: str) -> str:
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", numbers)
