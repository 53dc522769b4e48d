"""Powers with a symbol in the exponent, which are worked out only to the digits asked for.

SymPy would write (2/3)^(1234/56789) with whole numbers of that many digits, and cannot be stopped.
"""

from sympy import Expr, Float, Function, Pow

from symbolic_polling.algebra.trees import nodes, substitution


class _Power(Function):
    @classmethod
    def eval(cls, base: Expr, exponent: Expr) -> Expr | None:
        is_cheap = exponent.is_Rational and exponent.q <= 4 and abs(exponent.p) <= 1000
        return base**exponent if is_cheap or (exponent.is_number and base in (0, 1)) else None

    def _eval_evalf(self, prec: int) -> Expr:
        base, exponent = (arg.evalf(prec // 3 + 30) for arg in self.args)
        return (base**exponent).evalf(prec // 3 + 5)


def with_late_powers(formula: Expr) -> Expr:
    """Return the formula in a form into which any numbers can be put."""
    powers = [node for node in nodes([formula]) if isinstance(node, Pow) and not node.exp.is_number]
    return substitution({power: _Power(*map(with_late_powers, power.args)) for power in powers})(formula)


def plain_number(number: Expr) -> Expr | Float:
    """Return a value of such a formula as an ordinary SymPy number."""
    return number.evalf(75) if any(isinstance(node, _Power) for node in nodes([number])) else number
