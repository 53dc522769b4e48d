"""Sums and products over a range whose ends are formulas."""

from collections.abc import Sequence
from itertools import pairwise

from sympy import Add, Dummy, Expr, summation

from symbolic_polling.algebra.trees import size, symbols_in
from symbolic_polling.errors import NoResultError

_GIVE_A_COUNT = "Give count a number."
_LONGEST_TERM, _HIGHEST_DEGREE = 400, 12


class Ranges(dict[Dummy, tuple[Expr, Expr]]):
    """Indices with their ends, the outer ones first. Any other symbol in an end is a count, of at least 1."""

    def new(self, first: Expr, last: Expr) -> Dummy:
        self[index := Dummy("index", integer=True)] = first, last
        return index

    def require_ordered(self, *ends: Expr) -> None:
        if not all(self._is_nonnegative((high - low).expand()) for low, high in pairwise(ends)):
            raise NoResultError(f"a range of a sum may run backwards, or past the queues. {_GIVE_A_COUNT}")

    def _is_nonnegative(self, formula: Expr) -> bool:
        """A linear formula is least at an end of each range."""
        symbols = symbols_in([formula])
        if not all(formula.diff(symbol).is_Rational for symbol in symbols):
            return False
        for index in (index for index in reversed(self) if index in symbols):
            return self._is_nonnegative(formula.subs(index, self[index][bool(formula.diff(index) < 0)]).expand())
        return all(formula.diff(x) >= 0 for x in symbols) and bool(formula.subs(dict.fromkeys(symbols, 1)) >= 0)


def over_a_range(operator: str, term: Expr, index: Dummy, first: Expr, last: Expr, left_out: Sequence[Expr]) -> Expr:
    """Return the "sum" or the "prod" of the term, without the places that are `left_out`."""
    if not term.has(index):
        count = last - first + 1 - len(left_out)
        return term * count if operator == "sum" else term**count
    is_summable = operator == "sum" and size(term) <= _LONGEST_TERM and term.is_polynomial(index)
    if not is_summable or _degree(term, index) > _HIGHEST_DEGREE:
        raise NoResultError(f"for any number of queues, only a polynomial in the index is summed. {_GIVE_A_COUNT}")
    powers = term.as_poly(index, domain="EX").terms()
    total = Add(*(factor * summation(index**power, (index, first, last)) for (power,), factor in powers))
    return total - Add(*(term.subs(index, place) for place in left_out))


def _degree(term: Expr, index: Dummy) -> int:
    if not term.has(index) or term == index:
        return int(term == index)
    degrees = [_degree(argument, index) for argument in term.args]
    return degrees[0] * int(term.exp) if term.is_Pow else sum(degrees) if term.is_Mul else max(degrees)
