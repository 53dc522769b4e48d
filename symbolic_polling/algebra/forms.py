"""The shortest of several equal ways to print a formula. Its symbols are taken to be independent."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cache, reduce
from itertools import combinations

from sympy import Add, Expr, Mul, S, Symbol

from symbolic_polling.algebra.budget import limits, spend
from symbolic_polling.algebra.field import Field, factors_of
from symbolic_polling.algebra.fraction import Frac
from symbolic_polling.algebra.polynomial import Polynomial
from symbolic_polling.algebra.trees import nodes, size, symbol_set, symbols_in
from symbolic_polling.errors import TooLargeError

_LONGEST = 400  # symbols and numbers; and terms, once multiplied out
_BRACKETS = 2  # one within the other
_WIDEST_TERM = 14  # a wider bracket would need a name
_LARGEST_SEARCH = 200  # terms times symbols: each symbol costs several factorisations
_WORTH_APART = 1.35  # times the length of the shortest form


def printed_form(formula: Expr, apart: Collection[Symbol] = (), totals: Collection[set[Symbol]] = ()) -> Expr:
    """Return the formula as it is, term by term in brackets, or as one fraction; whichever is shortest.

    The symbols `apart`, such as second moments, get terms of their own unless that is much longer. Each of the
    `totals` is a sum with one of its terms: the two are brought into no bracket together.

    >>> from sympy.abc import n, r, v, x
    >>> printed_form((v - x * v + n * r**2 + x * r**2) / (r * (1 - x)), [v])
    r*(n + x)/(1 - x) + v/r
    """
    if not 4 < size(formula) <= _LONGEST or not (field := Field([formula])).is_free or not field.variables:
        return formula
    forms, written, separate = _Forms(field), [formula], None
    with suppress(TooLargeError, ZeroDivisionError), limits(terms=_LONGEST):
        written.append(Add(*(forms.product(field.fraction(term)) for term in Add.make_args(formula))))
        written.append(forms.product(whole := field.fraction(formula)))
        separate = forms.by_symbols(whole, [x for x in field.variables if x in apart])
    spend()  # running out of time is still an error

    def mixes(form: Expr) -> bool:
        brackets = (symbol_set([x]) for x in nodes(Add.make_args(form)) if x.is_Add)
        return any(pair <= bracket for bracket in brackets for pair in totals)

    allowed = (x for x in (separate, *written) if x is not None and (mixes(formula) or not mixes(x)))
    return min(allowed, key=lambda x: size(x) * (1 if x is separate else _WORTH_APART))


class _Forms:
    def __init__(self, field: Field) -> None:
        self._field = field
        self._writer = cache(lambda depth: lambda polynomial: self._nested(polynomial, depth))

    def product(self, fraction: Frac, depth: int = _BRACKETS) -> Expr:
        """Return the fraction in factors, each in its shortest form; but 1 - x^2 for (1 - x)(1 + x) below the line."""
        factored = self._field.formula(fraction, self._writer(depth))
        sums = [x for x in Mul.make_args(factored) if x.is_Pow and x.exp == -1 and x.base.is_Add]
        for pair in combinations(sums, 2):
            if len((joined := (pair[0].base * pair[1].base).expand()).args) == 2:
                return Mul(*(x for x in Mul.make_args(factored) if x not in pair), 1 / joined)
        return factored

    def _nested(self, polynomial: Polynomial, depth: int) -> Expr:
        """Try the powers of x, of 1 - x and of 1 + x, for each variable x, with their coefficients in factors."""
        expanded = polynomial.expression()
        if not depth or len(expanded.args) < 3 or not expanded.is_Add or _is_symmetric(expanded):
            return expanded
        if len(expanded.args) * len(symbol_set([expanded])) > _LARGEST_SEARCH:
            return expanded
        terms = min(self._expansions(expanded), key=lambda terms: sum(size(x) + _length(c) for x, c in terms))
        written = [self.product(self._field.fraction(power) * coefficient, depth - 1) for power, coefficient in terms]
        is_shorter = size(Add(*written)) <= min(size(expanded) - 2, 0.85 * size(expanded))
        return Add(*written) if is_shorter and max(map(size, written)) <= _WIDEST_TERM else expanded

    def _expansions(self, polynomial: Expr) -> Iterator[list[tuple[Expr, Frac]]]:
        field = self._field
        for x in symbols_in([polynomial]):
            for base, inverse in ((x, x), (1 - x, 1 - x), (1 + x, x - 1)):
                shifted = field.at(field.fraction(polynomial), x, field.fraction(inverse))
                yield [(base**n, c) for n, c in enumerate(field.by_power(shifted.numerator, x)) if c]

    def by_symbols(self, fraction: Frac, symbols: list[Expr]) -> Expr | None:
        """Return a term for each product of the symbols, and one for the rest; None if they are below the line."""
        field, one = self._field, fraction.denominator.context().constant(1)
        if not symbols or any(len(field.by_power(fraction.denominator, x)) > 1 for x in symbols):
            return None
        terms = {S.One: Frac(fraction.numerator, one)}
        for x in symbols:
            terms = {
                product * x**n: c
                for product, whole in terms.items()
                for n, c in enumerate(field.by_power(whole.numerator, x))
                if c
            }
        terms = {product: c / Frac(fraction.denominator, one) for product, c in terms.items()}
        rest = self.product(terms.pop(S.One)) if S.One in terms else S.Zero
        groups: dict[str, dict[Expr, Frac]] = {}
        for product, coefficient in terms.items():
            groups.setdefault(str(coefficient.denominator.primitive()[1]), {})[product] = coefficient
        ways = ([{x: c} for x, c in terms.items()], list(groups.values()), [terms] * bool(terms))
        return rest + min((Add(*map(self._over_one_line, way)) for way in ways), key=size)

    def _over_one_line(self, terms: dict[Expr, Frac]) -> Expr:
        above = reduce(lambda a, b: a.gcd(b), (c.numerator for c in terms.values()))
        below = reduce(lambda a, b: a * b / a.gcd(b), (c.denominator for c in terms.values()))
        shared = Frac(above, below)
        shared = -shared if self._field.formula(shared).as_coeff_Mul()[0] < 0 else shared
        inside = (self.product(self._field.fraction(x) * c / shared, _BRACKETS - 1) for x, c in terms.items())
        return Mul(Add(*inside), *Mul.make_args(self.product(shared)))


def _is_symmetric(polynomial: Expr) -> bool:
    """Brackets would hide that it treats three or more symbols alike."""
    symbols = symbols_in([polynomial])
    turned = dict(zip(symbols, [*symbols[1:], symbols[0]], strict=True))
    return len(symbols) > 2 and polynomial.xreplace(turned) == polynomial


def _length(polynomial: Frac) -> int:
    """Return about how many symbols and numbers its factors have."""
    content, factors = factors_of(polynomial.numerator)
    terms = [term for factor, _ in factors for term in factor.terms()]
    numbers = sum(abs(c) != 1 or not any(powers) for powers, c in terms) + sum(n > 1 for _, n in factors)
    return (abs(content) != 1) + numbers + sum(min(int(n), 2) for powers, _ in terms for n in powers)
