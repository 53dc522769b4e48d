"""From a syntax tree to a SymPy expression. Nothing is run as code, and each step is checked against the limits."""

from collections.abc import Callable, Iterable
from typing import NoReturn, TypeAlias

import sympy
from sympy import Add, Expr, Mul, Rational, S

from symbolic_polling.algebra.trees import is_undefined, substitution, symbols_in
from symbolic_polling.errors import InputError, excerpt
from symbolic_polling.reading import tree
from symbolic_polling.reading.limits import Bounds
from symbolic_polling.reading.printing import as_text
from symbolic_polling.reading.spelling import symbol_name
from symbolic_polling.reading.tree import Name, Node

Names: TypeAlias = Callable[[str], Expr]
"""What a name in a formula stands for."""

FUNCTIONS: dict[str, Callable[..., Expr]] = {
    "sqrt": sympy.sqrt,
    "exp": sympy.exp,
    "ln": sympy.log,
    "log": sympy.log,
    "sin": sympy.sin,
    "cos": sympy.cos,
    "tan": sympy.tan,
    "sinh": sympy.sinh,
    "cosh": sympy.cosh,
    "tanh": sympy.tanh,
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
}


class Evaluator:
    """Arithmetic and functions, on names that stand alone. Subclasses give the other nodes a meaning."""

    def __init__(self, names: Names) -> None:
        self._names, self._bounds = names, Bounds()

    def __call__(self, node: Node) -> Expr:
        return self.finite(self.value(node), node)

    def value(self, node: Node) -> Expr:
        match node:
            case tree.Value(value):
                return value if value.is_Rational else self._given(value)
            case Name():
                return self.name(node)
            case tree.Terms(terms):
                return self.total([self.value(term) for term in terms])
            case tree.Negative(term):
                return -self.value(term)
            case tree.Factors(factors):
                return self.product(map(self.value, factors))
            case tree.Divisor(factor):
                return self._power(self(factor), S.NegativeOne, factor)
            case tree.Power(base, exponent):
                return self._power(self(base), self(exponent), node)
            case tree.Call():
                return self._call(node)
        return self.other(node)

    def name(self, node: Name) -> Expr:
        return self.other(node) if node.subscripts else self._names(node.text)

    def other(self, node: Node) -> Expr:
        self.fail(node, "has no meaning here. Indices, sums, derivatives and limits are for claims and quantities.")

    @staticmethod
    def fail(node: Node, problem: str) -> NoReturn:
        raise InputError(f"'{excerpt(as_text(node))}' {problem}")

    def finite(self, value: Expr, node: Node) -> Expr:
        if not value.is_Rational and is_undefined(value):
            self.fail(node, "has no finite value. Correct it.")
        return value

    def total(self, terms: list[Expr]) -> Expr:
        self._bounds.sum(terms)
        return self._bounds.whole(Add(*terms))

    def product(self, factors: Iterable[Expr]) -> Expr:
        listed, tally = [], (0.0, 0.0)
        for factor in factors:
            tally = self._bounds.product(factor, tally)
            listed.append(factor)
        return self._bounds.whole(Mul(*listed))

    def _given(self, formula: Expr) -> Expr:
        return substitution({x: self.name(Name(symbol_name(x.name))) for x in symbols_in([formula])})(formula)

    def _power(self, base: Expr, exponent: Expr, node: Node) -> Expr:
        if base == 0 and exponent.is_negative:
            self.fail(node, "is 0, or a power of it, so the formula divides by zero. Correct it.")
        if exponent is S.NegativeOne:
            return Rational(base.q, base.p) if base.is_Rational else base**exponent
        self._bounds.power(base, exponent)
        return self._bounds.whole(base**exponent)

    def _call(self, node: tree.Call) -> Expr:
        arguments = [self.value(argument) for argument in node.arguments]
        if not arguments or (len(arguments) > 1 and node.function not in ("min", "max")):
            self.fail(node, f"has the wrong number of arguments. Write it as {node.function}(x).")
        self._bounds.call(node.function, arguments)
        try:
            value = FUNCTIONS[node.function](*arguments)
        except ValueError:
            self.fail(node, f"has no value: {node.function} compares real numbers only. Correct its arguments.")
        return self._bounds.whole(self.finite(value, node))
