"""Code that tests whether the arguments make a valid model, for which the formula holds."""

from collections.abc import Collection
from dataclasses import replace

from sympy import Add, Expr, S, Symbol

from symbolic_polling.algebra.clauses import Clause, Defined, Junction, formulas_in
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.trees import substitution, symbol_set
from symbolic_polling.model.base import Model, symbols_of
from symbolic_polling.output.code.program import Program


class Tests:
    """Writes clauses into a program. What is asked of a symbol that is not `known` is taken to hold."""

    def __init__(self, program: Program, model: Model, known: Collection[Symbol]) -> None:
        self._program, self._known = program, set(known)
        self._independent = substitution(symbols_of(model).dependent)
        self._written: dict[int, tuple[Clause, str | None]] = {}  # a clause is kept, so that its id stays its own

    def symbols(self, clause: Clause) -> set[Symbol]:
        return symbol_set(map(self._independent, formulas_in(clause)))

    def code(self, clause: Clause) -> str | None:
        """Return the test, or None if there is nothing to test."""
        if id(clause) not in self._written:
            self._written[id(clause)] = clause, self._code(clause)
        return self._written[id(clause)][1]

    def whole(self, count: Expr) -> str | None:
        if not self._known.issuperset(symbol_set([self._independent(count)])):
            return None
        number = self._program.operand(self._independent(count))
        return f"{number} - {self._program.dialect.function('floor')}({number} + 1e-9) < 1e-9"

    def tie(self, symbol: Symbol) -> str:
        """Test that a symbol is the rest of its row."""
        gap = self._program.operand(symbol - self._independent(symbol))
        return f"{self._program.dialect.function('abs')}({gap}) <= 1e-9"

    def _code(self, clause: Clause) -> str | None:
        if isinstance(clause, bool):
            return None if clause else "0 > 1"
        if isinstance(clause, Junction):
            codes = [self.code(part) for part in clause.parts]
            tests = list(filter(None, codes))
            is_open = bool(tests) and (clause.needs_all or None not in codes)
            return self._program.junction(tests, clause.needs_all) if is_open else None
        if not self._known.issuperset(self.symbols(clause)):
            return None
        if isinstance(clause, Defined):
            value = self._program.operand(self._independent(clause.formula))
            return f"{value} - {value} == 0"
        return comparison(self._program, clause.map(self._independent))


def comparison(program: Program, bound: Condition) -> str:
    """Floats may miss a bound that allows equality by their rounding, and pass one that does not."""
    dialect = program.dialect
    if bound.relation == ">" and bound.right is S.Zero and (taken := _subtracted(bound.left)) != 0:
        bound = replace(bound, left=taken, relation="<", right=bound.left + taken)
    small, large = map(program.operand, bound.sides if "<" in bound.relation else bound.sides[::-1])
    if bound.relation == "<" and bound.right.is_positive:  # 0.7 + 0.2 + 0.1 is below 1, and yet no stable load
        return f"{small} < {dialect.almost_one}" + f" * {large}" * (bound.right != 1)
    if "=" not in bound.relation:
        return f"{small} < {large}"
    if bound.right is S.Zero:
        return f"{small} <= {large}" + " + 1e-15" * (not bound.left.is_Symbol)
    if is_square(bound.left if "<" in bound.relation else bound.right):
        return f"{small} <= 1.000000000001 * {large}"
    return f"{small} <= {large} + 1e-12 * {dialect.function('abs')}({large})"


def _subtracted(formula: Expr) -> Expr:
    return -Add(*(term for term in Add.make_args(formula) if term.as_coeff_Mul()[0] < 0))


def is_square(formula: Expr) -> bool:
    return bool(formula.is_Pow and formula.exp == 2)
