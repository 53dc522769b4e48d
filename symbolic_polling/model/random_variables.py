"""Times given as `sympy.stats` variables."""

from collections.abc import Callable
from functools import cache

from sympy import Dummy, Expr, Integral, Interval, Sum, exp, integrate, nan, nsimplify, oo, simplify, stats
from sympy.stats.crv_types import ExponentialDistribution, GammaDistribution, UniformDistribution
from sympy.stats.rv import RandomSymbol, random_symbols

from symbolic_polling.algebra.trees import Scalar, is_undefined, symbols_in
from symbolic_polling.errors import InputError, NoResultError, excerpt
from symbolic_polling.model.pieces import described
from symbolic_polling.model.times import Conversion, Erlang, Exponential, Gamma, Time, Uniform
from symbolic_polling.reading.values import Given, as_formula


def from_random_variable(variable: Expr) -> Time:
    """Return the toolkit's own kind of time where there is one, since every method takes those."""
    law = getattr(variable.pspace, "distribution", None) if isinstance(variable, RandomSymbol) else None
    if isinstance(law, ExponentialDistribution):
        return Exponential(rate=law.rate)
    if isinstance(law, GammaDistribution):
        shape, scale = as_formula(law.k), as_formula(law.theta)
        return (Erlang if shape.is_Integer else Gamma)(shape, scale=scale)
    if isinstance(law, UniformDistribution):
        return Uniform(law.left, law.right)
    return RandomTime(nsimplify(variable, rational=True, rational_conversion="base10"))


@cache
def moment_of(variable: Expr, order: int) -> Expr:
    try:
        return simplify(stats.E(variable**order))
    except NotImplementedError:  # SymPy asks for a generating function, which the log-normal lacks
        first, *others = random_symbols(variable)
        if others or first.pspace.domain.set != Interval(0, oo):
            return nan
        y = Dummy("y", real=True)
        weighted = variable.xreplace({first: exp(y)}) ** order * stats.density(first)(exp(y)) * exp(y)
        return simplify(integrate(weighted, (y, -oo, oo)))


@described
class RandomTime(Time):
    """Any other random variable. SymPy works out its moments."""

    _word = "sympy.stats"
    variable: Expr

    def _validate(self) -> None:
        negative = stats.P(self.variable < 0) if self.variable.is_nonnegative is None else 0
        if negative != 0 or self.variable.is_negative:
            raise InputError(f"the random variable {excerpt(self.variable)} can be negative. Give one that cannot.")

    def _inner(self) -> tuple[Given, ...]:
        names = {variable.symbol for variable in random_symbols(self.variable)}
        return tuple(symbol for symbol in symbols_in([self.variable]) if symbol not in names)

    def _map(self, function: Callable[[Expr], Expr]) -> Given:
        return from_random_variable(self.variable.xreplace({s: function(s) for s in self._inner()}))

    def _moment(self, order: int, number: Conversion) -> Scalar:
        moment = moment_of(self.variable, order)
        if is_undefined(moment) or moment.has(Integral, Sum):
            raise NoResultError(
                f"SymPy finds no finite closed form for moment {order} of {excerpt(self.variable)}. "
                "If it is finite, give the time as Moments(m1, m2, ...)."
            )
        return moment
