"""A result as straight-line code: short statements, each shared subexpression computed once.

The names in the code are made here. No text of the user's gets into a statement.
"""

import keyword
import re
from collections.abc import Iterable
from fractions import Fraction

from sympy import Expr, S, Symbol

from symbolic_polling.algebra.reading import FUNCTIONS
from symbolic_polling.algebra.spelling import symbol_name
from symbolic_polling.errors import NoResultError, excerpt
from symbolic_polling.notation.order import as_product, ordered_terms

_OPERANDS_A_STATEMENT = 8
_FUNCTIONS = {function: name for name, function in FUNCTIONS.items()}


class Dialect:
    """How a language spells numbers, operators and functions."""

    times, over = "*", "/"
    almost_one = "0.999999999999999"
    is_exact = False  # whether a constant such as sqrt(2) is computed, and not written as a float

    def function(self, name: str) -> str:
        return name

    def power(self, base: str, exponent: str) -> str:
        return f"{base}**{exponent}"

    def divisor(self, operand: str) -> str:
        return operand

    def complex_literal(self, number: Expr) -> str:
        raise NoResultError("the value is complex. Export it to Python.")

    def literal(self, number: Expr) -> str:
        """Write every number as a float, which no integer overflow can reach."""
        if number.is_real is False:
            return self.complex_literal(number)
        try:
            value = float(Fraction(number.p, number.q)) if number.is_Rational else float(number)
        except (OverflowError, TypeError):
            raise NoResultError(f"{excerpt(number)} does not fit a float. Rescale the model's units.") from None
        return repr(value) if value >= 0 else f"({value!r})"


class Names:
    """Hands out identifiers that are valid and distinct, as close to the symbols' names as they can be."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._taken = set(reserved)

    def new(self, wish: str) -> str:
        name = re.sub(r"[^A-Za-z0-9]+", "_", symbol_name(wish)).strip("_")
        name = name[:50] if name[:1].isalpha() else f"x{name}"
        while name in self._taken or keyword.iskeyword(name):
            name += "_"
        self._taken.add(name)
        return name


class Program:
    """Statements `name = code`, in a dialect, to which formulas are added one by one."""

    def __init__(self, names: Names, arguments: dict[Symbol, str], dialect: Dialect) -> None:
        self.dialect = dialect
        self.statements: list[tuple[str, str]] = []
        self._names = names
        self._operands: dict[Expr, str] = dict(arguments)

    def define(self, symbol: Symbol, formula: Expr) -> None:
        """Compute a named part under its own name."""
        self._operands[symbol] = self._operands[formula] = self._assign(self._code(formula), symbol.name)

    def operand(self, formula: Expr) -> str:
        """Return a name or a literal that holds the formula's value."""
        if formula not in self._operands:
            if self._is_literal(formula):
                return self.dialect.literal(formula)
            self._operands[formula] = self._assign(self._code(formula))
        return self._operands[formula]

    def _is_literal(self, formula: Expr) -> bool:
        return bool(formula.is_number and (formula.is_Atom or not self.dialect.is_exact))

    def _assign(self, code: str, wish: str = "") -> str:
        name = self._names.new(wish or f"t{len(self.statements)}")
        self.statements.append((name, code))
        return name

    def _code(self, formula: Expr) -> str:
        if formula.is_Atom or self._is_literal(formula):
            return self.operand(formula)
        if formula.is_Add:
            return self._chain([self._term(term) for term in ordered_terms(formula)]).removeprefix("+ ")
        if formula.is_Mul or (formula.is_Pow and formula.exp.is_negative and formula.exp.is_Rational):
            return self._term(formula).removeprefix("+ ")
        operands = [self.operand(arg) for arg in formula.args]
        if formula.is_Pow:
            exponent = str(formula.exp) if formula.exp.is_Integer else operands[1]
            root = f"{self.dialect.function('sqrt')}({operands[0]})"
            return root if formula.exp == S.Half else self.dialect.power(operands[0], exponent)
        if formula.func not in _FUNCTIONS:
            raise NoResultError(f"'{excerpt(formula.func)}' cannot be exported. Give its arguments values.")
        function = self.dialect.function(_FUNCTIONS[formula.func])
        while len(operands) > 2:
            operands[:2] = [self._assign(f"{function}({operands[0]}, {operands[1]})")]
        return f"{function}({', '.join(operands)})"

    def _term(self, term: Expr) -> str:
        """Return a product behind its sign."""
        coefficient, above, below = as_product(term)
        factors = [f"{self.dialect.times} {self.operand(factor)}" for factor in above]
        factors += [f"{self.dialect.over} {self.dialect.divisor(self.operand(factor))}" for factor in below]
        if abs(coefficient) != 1 or not above:
            factors.insert(0, f"{self.dialect.times} {self.dialect.literal(abs(coefficient))}")
        return ("- " if coefficient < 0 else "+ ") + self._chain([factors[0].partition(" ")[2], *factors[1:]])

    def _chain(self, pieces: list[str]) -> str:
        """Join pieces that each start with their operator, in statements short enough for any compiler."""
        code = " ".join(pieces[:_OPERANDS_A_STATEMENT])
        for start in range(_OPERANDS_A_STATEMENT, len(pieces), _OPERANDS_A_STATEMENT):
            code = " ".join([self._assign(code.removeprefix("+ ")), *pieces[start : start + _OPERANDS_A_STATEMENT]])
        return code
