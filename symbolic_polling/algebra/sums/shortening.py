"""The way back from the normal form: products of single sums, written as a paper would."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from math import factorial, prod

from sympy import Add, Expr, Mul, Rational, S, factor_terms

from symbolic_polling.algebra.budget import limits, spend
from symbolic_polling.algebra.field import lowest_terms
from symbolic_polling.algebra.sums.normal_form import NormalForm
from symbolic_polling.algebra.sums.separation import Separator, Setting
from symbolic_polling.algebra.sums.terms import Order, Total, Within, at, compared, free_indices, fresh_index, summed
from symbolic_polling.algebra.sums.words import Monomial, Shape, Words, position, written
from symbolic_polling.algebra.trees import nodes, size, substitution
from symbolic_polling.algebra.worksheet import Part
from symbolic_polling.errors import NoResultError

_MOST_TERMS = 20_000


def shortest_with_sums(formula: Expr, setting: Setting, parts: Sequence[Part]) -> Expr:
    """Return the formula as it is, or `gathered` if that is shorter."""
    with suppress(NoResultError, ZeroDivisionError), limits(terms=_MOST_TERMS):
        return min([formula, gathered(formula, setting, parts)], key=size)
    spend()  # running out of time is still an error
    return formula


def gathered(formula: Expr, setting: Setting, parts: Sequence[Part]) -> Expr:
    """Return the formula in single sums where it can be, with the named ones by name, and one term a denominator."""
    separate = Separator(setting)
    formula = separate(formula)
    if not free_indices(formula) and any(isinstance(node, Order) for node in nodes([formula])):
        formula = separate(_in_single_sums(formula, setting))
    names = {}
    for part in parts:
        if isinstance(total := separate(part.formula), Total) and not free_indices(total):
            names[total] = part.symbol
    by_sums: dict[Expr, list[Expr]] = defaultdict(list)
    for term in _terms(substitution(names)(formula)):
        sums = Mul(*(factor for factor in Mul.make_args(term) if factor.has(Total)))
        by_sums[sums].append(term / sums)
    by_divisor: dict[Expr, list[Expr]] = defaultdict(list)
    for sums, terms in by_sums.items():
        for term in Add.make_args(min([lowest_terms(Add(*terms)), Add(*terms)], key=size)):
            below = Mul(*(x for x in Mul.make_args(term) if x.is_Pow and x.exp.is_negative))
            by_divisor[below].append(term / below * sums)
    return Add(*(_with_common_factors(terms) * below for below, terms in by_divisor.items()))


def _with_common_factors(terms: list[Expr]) -> Expr:
    """SymPy would look inside the sums too."""
    sums = {node: position(n) for n, node in enumerate(x for x in nodes(terms) if isinstance(x, Total))}
    return factor_terms(substitution(sums)(Add(*terms))).xreplace({name: total for total, name in sums.items()})


def _terms(formula: Expr) -> list[Expr]:
    """Multiply out all that is above the line and outside the sums."""
    if formula.is_Add:
        return [term for part in formula.args for term in _terms(part)]
    if not (formula.is_Mul or (formula.is_Pow and formula.exp.is_Integer and formula.exp > 0)):
        return [formula]
    found = [S.One]
    for factor in formula.args if formula.is_Mul else [formula.base] * int(formula.exp):
        spend(len(found))
        found = list(Add.make_args(Add(*(a * b for b in _terms(factor) for a in found))))
    return found


def _in_single_sums(formula: Expr, setting: Setting) -> Expr:
    """Trade each word whose letters are in order for the product of their single sums, the longest first.

    Other orders of those letters are left over as iterated sums. They cancel if the formula is symmetric in them.
    """
    form, index = NormalForm(setting), fresh_index((), setting.letters)
    rest, products = form(formula), []
    if any(any(shape.tight) or any(len(set(x[1])) > 1 for x, _ in monomial) for shape, monomial, _ in rest):
        return formula

    def letters(shape: Shape, monomial: Monomial) -> list[Expr]:
        return [
            at(written(x for x in monomial if number in x[0][1]), {position(number): index})
            * (1 if spot.group is None else Within(index, spot.group))
            for number, spot in enumerate(shape.spots)
        ]

    def constant(monomial: Monomial, share: Fraction) -> Expr:
        return Rational(share.numerator, share.denominator) * written(x for x in monomial if not x[0][1])

    while words := [word for word in rest if (own := letters(*word[:2])) == sorted(own, key=str)]:
        shape, monomial, coefficient = max(words, key=lambda word: len(word[0].spots))
        product = Mul(*(summed(letter, index, setting.count) for letter in letters(shape, monomial)))
        orders = prod(map(factorial, Counter(letters(shape, monomial)).values()))
        products.append(constant(monomial, coefficient / orders) * product)
        taken_off = form(product) * Words(
            [(Shape(), frozenset(x for x in monomial if not x[0][1]), coefficient / orders)]
        )
        if taken_off.by_shape.get(shape, {}).get(monomial) != coefficient:
            return formula
        rest -= taken_off
    for shape, monomial, coefficient in rest:
        nested = S.One
        for number, letter in enumerate(letters(shape, monomial)):
            here, later = position(number), position(number + 1)
            before = compared(here, "<", later) if number + 1 < len(shape.spots) else 1
            nested = Total(before * at(letter, {index: here}) * nested, here, setting.count)
        products.append(constant(monomial, coefficient) * nested)
    return Add(*products)
