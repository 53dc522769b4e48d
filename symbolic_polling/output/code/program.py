"""A result as straight-line code: short statements, each shared subexpression computed once.

The names in the code are made here. No text of the user's gets into a statement.
"""

import keyword
import re
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from typing import TypeAlias

from sympy import Add, Expr, Mul, Rational, S, Symbol, log

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.systems.recipe import Recipe
from symbolic_polling.algebra.systems.solved import Solved
from symbolic_polling.errors import NoResultError, excerpt
from symbolic_polling.output.code.systems.loops import listed
from symbolic_polling.reading.evaluation import FUNCTIONS
from symbolic_polling.reading.spelling import symbol_name

Factor: TypeAlias = tuple[str, bool]
"""An operand, and whether it stands above the line."""
Term: TypeAlias = tuple[Rational, dict[Factor, int]]
"""A coefficient, and factors with their powers."""

SYSTEM = "linear_system"
_OPERANDS_A_STATEMENT = 8
_FUNCTIONS = {function: name for name, function in FUNCTIONS.items()}


class Dialect:
    """How a language spells numbers, operators and functions."""

    times, over, both, either = "*", "/", "&", "|"
    almost_one = "0.999999999999999"
    near = "1e-3"  # to the origin of a transform, so that its Taylor polynomial is right to all digits
    reserved_pattern = ""  # of the names that the language, or a library of it, may have taken
    is_exact = False  # whether a constant such as sqrt(2) is computed, and not written as a float

    def function(self, name: str) -> str:
        return name

    def power(self, base: str, exponent: str) -> str:
        return f"{base}**{exponent}"

    def divisor(self, operand: str) -> str:
        return operand

    def real(self, operand: str) -> str:
        """Return code that is NaN where a root or a logarithm is not real."""
        return operand

    def call(self, system: str, inputs: list[str]) -> str:
        """Return the code that solves a linear system."""
        return f"{system}({listed(inputs)})"

    def entry(self, solution: str, place: int) -> str:
        return f"{solution}[{place}]"

    def complex_literal(self, number: Expr) -> str:
        raise NoResultError("the value is complex. Export it to Python.")

    def literal(self, number: Expr) -> str:
        """Write every number as a float, which no integer overflow can reach."""
        if not number.is_Rational and number.is_real is False:
            return self.complex_literal(number)
        try:
            value = float(Fraction(number.p, number.q)) if number.is_Rational else float(number)
        except (OverflowError, TypeError):
            raise NoResultError(f"{excerpt(number)} does not fit a float. Rescale the model's units.") from None
        return repr(value) if value >= 0 else f"({value!r})"


class Names:
    """Hands out identifiers that are valid and distinct, as close to the symbols' names as they can be."""

    def __init__(self, reserved: Iterable[str] = (), pattern: str = "") -> None:
        """Names that match the `pattern` are reserved too."""
        self._taken, self._pattern = set(reserved), re.compile(pattern)

    def new(self, wish: str) -> str:
        name = re.sub(r"[^A-Za-z0-9]+", "_", symbol_name(wish)).strip("_")
        name = name[:50] if name[:1].isalpha() else f"x{name}"
        name += "_" * bool(self._pattern.fullmatch(name))
        while name in self._taken or keyword.iskeyword(name):
            name += "_"
        self._taken.add(name)
        return name


class Program:
    """Statements `name = code`, in a dialect, to which formulas are added one by one."""

    def __init__(self, names: Names, arguments: dict[Symbol, str], dialect: Dialect) -> None:
        self.dialect = dialect
        self.statements: list[tuple[str, str]] = []
        self.temporaries: set[str] = set()
        self.complex_symbols: list[Symbol] = []
        self.systems: dict[Recipe, str] = {}  # the name of the function for each
        self._solutions: dict[object, str] = {}
        self._names, self._by_code = names, dict[str, str]()
        self._operands: dict[Expr, str] = dict(arguments)

    def define(self, symbol: Symbol, formula: Expr) -> None:
        """Compute a named part under its own name."""
        self._operands[symbol] = self._operands[formula] = self._assign(self._code(formula), symbol.name)

    def operand(self, formula: Expr) -> str:
        """Return a name or a literal that holds the formula's value."""
        if formula not in self._operands:
            if self._is_literal(formula):
                return self.dialect.literal(formula)
            code = self._code(formula)
            self._operands[formula] = code if code.isidentifier() else self._assign(code)
        return self._operands[formula]

    def junction(self, tests: list[str], needs_all: bool) -> str:
        """Return a name that says whether all of the tests hold, or any."""
        sign = self.dialect.both if needs_all else self.dialect.either
        return self._assign(self._chain([f"({tests[0]})", *(f"{sign} ({test})" for test in tests[1:])]))

    def _real(self, code: str, formula: Expr) -> str:
        return (
            code if formula.is_number or formula.has(*self.complex_symbols) else self.dialect.real(self._assign(code))
        )

    def _is_literal(self, formula: Expr) -> bool:
        return bool(formula.is_number and (formula.is_Atom or not self.dialect.is_exact))

    def _assign(self, code: str, wish: str = "") -> str:
        if code not in self._by_code or wish:
            name = self._by_code[code] = self._names.new(wish or f"t{len(self.statements)}")
            self.statements.append((name, code))
            self.temporaries.update([] if wish else [name])
        return self._by_code[code]

    def _code(self, formula: Expr) -> str:
        if isinstance(formula, Solved):
            return self.dialect.entry(self._solution(formula), formula.place)
        if formula.is_Atom or self._is_literal(formula):
            return self.operand(formula)
        if formula.is_Add or formula.is_Mul or (formula.is_Pow and formula.exp.is_Integer):
            return self._sum([self._term(term) for term in Add.make_args(formula)])
        operands = [self.operand(arg) for arg in formula.args]
        if formula.is_Pow:
            root = f"{self.dialect.function('sqrt')}({operands[0]})"
            return self._real(root if formula.exp == S.Half else self.dialect.power(*operands), formula)
        if formula.func not in _FUNCTIONS:
            raise NoResultError(f"'{excerpt(formula.func)}' cannot be exported. Give its arguments values.")
        function = self.dialect.function(_FUNCTIONS[formula.func])
        while len(operands) > 2:
            operands[:2] = [self._assign(f"{function}({operands[0]}, {operands[1]})")]
        call = f"{function}({', '.join(operands)})"
        return self._real(call, formula) if formula.func is log else call

    def _solution(self, entry: Solved) -> str:
        if entry.system not in self._solutions:
            if entry.recipe not in self.systems:
                self.systems[entry.recipe] = self._names.new(f"{SYSTEM}{len(self.systems) + 1}")
            call = self.dialect.call(self.systems[entry.recipe], list(map(self.operand, entry.inputs)))
            self._solutions[entry.system] = self._assign(call, "solution")
        return self._solutions[entry.system]

    def _term(self, term: Expr) -> Term:
        coefficient, rest = term.as_coeff_Mul(rational=True)
        powers = {}
        for factor in Mul.make_args(rest) if rest is not S.One else ():
            base, power = (factor.base, factor.exp.p) if factor.is_Pow and factor.exp.is_Integer else (factor, 1)
            powers[self.operand(base), power > 0] = abs(power)
        return coefficient, powers

    def _sum(self, terms: list[Term]) -> str:
        """Use Horner's rule: take out the factor that the most terms have, again and again."""
        spend()
        products = []
        while counts := Counter(factor for _, powers in terms for factor in powers).most_common(1):
            ((factor, count),) = counts
            if count < 2:
                break
            products.append(self._nested(factor, [term for term in terms if factor in term[1]]))
            terms = [term for term in terms if factor not in term[1]]
        pieces = sorted(map(self._product, terms + products), key=lambda piece: piece[0] == "-")
        return self._chain(pieces).removeprefix("+ ")

    def _nested(self, factor: Factor, terms: list[Term]) -> Term:
        """Return the sum of terms that all have the factor, as one product."""
        by_power: dict[int, list[Term]] = {}
        for coefficient, powers in terms:
            by_power.setdefault(powers[factor], []).append(
                (coefficient, {k: n for k, n in powers.items() if k != factor})
            )
        levels, carried = sorted(by_power, reverse=True), list[Term]()
        for power, lower in zip(levels, [*levels[1:], 0], strict=True):
            coefficient, powers = self._as_one(by_power[power], carried)
            carried = [(coefficient, powers | {factor: powers.get(factor, 0) + power - lower})]
        return carried[0]

    def _as_one(self, terms: list[Term], carried: list[Term]) -> Term:
        """Return a sum as a product: what its terms share, and a name for the rest."""
        terms = terms + carried
        if len(terms) == 1:
            return terms[0]
        shared = {k: min(p[k] for _, p in terms) for k in terms[0][1] if all(k in p for _, p in terms)}
        scale = terms[0][0] if all(c == terms[0][0] for c, _ in terms) else S.One
        rests = [
            (c if scale is S.One else S.One, {k: n - shared.get(k, 0) for k, n in p.items() if n > shared.get(k, 0)})
            for c, p in terms
        ]
        name = self._assign(self._sum(rests)), True
        return scale, shared | {name: shared.get(name, 0) + 1}

    def _product(self, term: Term) -> str:
        """Return a product behind its sign."""
        coefficient, powers = term
        above, below = ([self._power(x, n) for (x, up), n in powers.items() if up == side] for side in (True, False))
        if abs(coefficient.p) != coefficient.q or not above:
            above.insert(0, self.dialect.literal(abs(coefficient)))
        code = self._times(above)
        if below:
            divisor = self._assign(self._times(sorted(below))) if len(below) > 1 else below[0]
            code += f" {self.dialect.over} {self.dialect.divisor(divisor)}"
        return ("- " if coefficient.p < 0 else "+ ") + code

    def _times(self, operands: list[str]) -> str:
        return self._chain([operands[0], *(f"{self.dialect.times} {operand}" for operand in operands[1:])])

    def _power(self, operand: str, power: int) -> str:
        """Multiply, since a general power costs as much as twenty products."""
        if power == 1:
            return operand
        return self._assign(self._times([self._power(operand, power // 2), self._power(operand, power - power // 2)]))

    def _chain(self, pieces: list[str]) -> str:
        """Join pieces that each start with their operator, in statements short enough for any compiler."""
        code = " ".join(pieces[:_OPERANDS_A_STATEMENT])
        for start in range(_OPERANDS_A_STATEMENT, len(pieces), _OPERANDS_A_STATEMENT):
            code = " ".join([self._assign(code.removeprefix("+ ")), *pieces[start : start + _OPERANDS_A_STATEMENT]])
        return code
