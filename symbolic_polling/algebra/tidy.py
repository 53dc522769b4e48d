"""Choosing the shortest way to write a formula that has named parts."""

from collections.abc import Callable, Collection, Iterator, Sequence

from sympy import Add, Expr, Symbol

from symbolic_polling.algebra.budget import limits, spend
from symbolic_polling.algebra.field import Field, factored_size, lowest_terms
from symbolic_polling.algebra.sums.terms import has_sums
from symbolic_polling.algebra.trees import size, substitution, symbol_set
from symbolic_polling.algebra.worksheet import Part, parts_used, unfolding
from symbolic_polling.errors import TooLargeError

_SMALL = 300  # terms; past this a cancelled form is no easier to read than the parts


def tidy(formula: Expr, parts: Sequence[Part], as_published: Collection[Expr] = ()) -> Expr:
    """Return the shortest of: the formula as it is, cancelled term by term, and cancelled as a whole.

    The length of a form counts the definitions that it needs, except the basic ones. Terms `as_published` stay.
    """
    if formula.is_Add and any(term in as_published for term in formula.args):
        return Add(*(term if term in as_published else tidy(term, parts) for term in formula.args))
    if formula.is_Number or size(formula) > 10 * _SMALL or has_sums([formula]):
        return formula
    if len(parts) > _SMALL * 3:  # among so many definitions, one shorter formula gains nothing
        return formula
    used = parts_used([formula], parts)
    if size(formula) > _SMALL // 2 and not used:  # nothing to write out, and too long to gain
        return formula
    if sum(part.size for part in used) > 10 * _SMALL:  # the definitions are nearly all of it
        return formula
    minor = [part for part in parts if not part.basic]

    def length(form: Expr) -> int:
        return size(form) + sum(2 + part.size for part in parts_used([form], minor))

    def shortest(form: Expr) -> Expr:
        respelt = min((put(form) for put in _respellings(parts)), key=length)
        return min([respelt, *_cancelled(form, parts, length(respelt))], key=length)

    if not formula.is_Add:
        return shortest(formula)
    terms = [shortest(term) for term in formula.args]
    return min([formula, shortest(Add(*terms))], key=length)


def _cancelled(formula: Expr, parts: Sequence[Part], to_beat: int) -> list[Expr]:
    """Return the formula as one fraction without the minor parts, in each spelling that is short."""
    used = parts_used([formula], [part for part in parts if not part.basic or part.formula.is_Add])
    if sum(part.size for part in used) > 10 * _SMALL:
        return []
    try:
        written_out = unfolding(used, _SMALL**2)(formula)
    except TooLargeError:
        return []
    forms = []
    for spelling in dict.fromkeys(put(written_out) for put in _respellings(parts)):
        field = Field([spelling])
        try:
            with limits(terms=_SMALL):
                fraction = field.fraction(spelling)
                if factored_size(fraction) <= 3 * to_beat:  # the totals rarely save more than that
                    forms.append(field.formula(fraction, lambda factor: with_totals(factor.expression(), parts)))
        except TooLargeError:
            spend()  # running out of time is still an error
            break
    return forms


def _respellings(parts: Sequence[Part]) -> Iterator[Callable[[Expr], Expr]]:
    """Yield ways to let a named product cancel against its factors: b = rho/lambda, or lambda = rho/b."""
    yield lambda formula: formula
    for position in range(3):
        values: dict[Symbol, Expr] = {}
        for part in (part for part in parts if part.basic and part.formula.is_Mul):
            product = substitution(values)(part.formula)
            factors = [x for x in part.formula.args if x.is_Symbol and x in product.args]
            if position < len(factors) and not (rest := product / factors[position]).has(factors[position]):
                value = {factors[position]: part.symbol / rest}
                values = {symbol: substitution(value)(old) for symbol, old in values.items()} | value
        yield substitution(values)


def with_totals(polynomial: Expr, parts: Sequence[Part]) -> Expr:
    """Write a polynomial with a named sum where none of its terms is then left: 1 - rho for 1 - rho_1 - rho_2."""
    for total in (part for part in parts if part.basic and part.formula.is_Add):
        term = next((x for x in total.formula.args if x.as_coeff_Mul()[1].is_Symbol), None)
        if term is not None and polynomial.is_Add and polynomial.has(symbol := term.as_coeff_Mul()[1]):
            rest = (total.symbol - (total.formula - term)) / term.as_coeff_Mul()[0]
            eliminated = lowest_terms(substitution({symbol: rest})(polynomial))
            if not symbol_set([eliminated]) & total.uses:
                polynomial = min(polynomial, eliminated, key=size)
    return polynomial
