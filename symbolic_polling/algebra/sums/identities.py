"""Deciding whether a formula with sums is 0 for every count."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from sympy import Add, Expr, Mul

from symbolic_polling.algebra.field import Field, factors_of
from symbolic_polling.algebra.sums.normal_form import NormalForm, least_count_with_a_value
from symbolic_polling.algebra.sums.sampling import count_with_a_value
from symbolic_polling.algebra.sums.separation import Separator, Setting
from symbolic_polling.algebra.sums.terms import Group, Member, Total, Within, free_indices, in_group, putting, summed
from symbolic_polling.algebra.trees import is_undefined, nodes, substitution


class Outcome(NamedTuple):
    """Where there is no proof, `suspect` is a count at which the formula may well not be 0."""

    vanishes: bool
    suspect: int = 1


def vanishes(formula: Expr, setting: Setting) -> Outcome:
    """Try to show that the formula is 0 wherever it has a value. Raises ZeroDivisionError if it has none at all."""
    separate, formula = Separator(setting), _without_the_last_group(formula, setting.groups)
    for divisor in (node.base for node in nodes([formula]) if node.is_Pow and node.exp.is_negative):
        if not divisor.is_Symbol and _outcome(separate(divisor), setting).vanishes:
            raise ZeroDivisionError
    outcome = _outcome(separate(formula), setting)
    if outcome.vanishes or not (shares := _as_shares(setting)):
        return outcome
    # A tie that no single sum shows: it holds for shares of any weights, if it holds at all.
    return Outcome(
        _outcome(Separator(replace(setting, facts=()))(putting(shares)(separate(formula))), setting).vanishes,
        outcome.suspect,
    )


def _without_the_last_group(formula: Expr, groups: tuple[Group, ...]) -> Expr:
    """With it as what the others leave, more sums are equal as they stand."""
    tests = (node for node in nodes([formula]) if isinstance(node, Within) and groups[-1] in node.args)
    rests = {x: 1 - Add(*(Within(x.args[0], group) for group in groups if group not in x.args)) for x in tests}
    return substitution(rests)(formula)


def _as_shares(setting: Setting) -> dict[Member, Expr]:
    totals = (fact + 1 for fact in setting.facts)
    return {
        total.term: total.term / summed(*total.args)
        for total in totals
        if isinstance(total, Total) and isinstance(total.term, Member) and not free_indices(total)
    }


def _outcome(separated: Expr, setting: Setting) -> Outcome:
    if (count := count_with_a_value(separated, setting)) is not None:
        return Outcome(False, count)
    counts = (_least_count(case, setting) for case in _by_group(separated, setting))
    suspect = next((count for count in counts if count is not None), None)
    return Outcome(suspect is None, suspect or 1)


def _by_group(formula: Expr, setting: Setting) -> Iterator[Expr]:
    """Where a divisor tests for the group of a free index, take the groups one by one."""
    divisors = (node for node in _outside_sums(formula) if node.is_Pow and node.exp.is_negative)
    places = {x.args[0] for divisor in divisors for x in _outside_sums(divisor) if isinstance(x, Within)}
    for groups in product(setting.groups, repeat=len(places)):
        case = formula
        for place, group in zip(places, groups, strict=True):
            case = Within(place, group) * in_group(case, place, group)
        if not is_undefined(case):
            yield case


def _outside_sums(formula: Expr) -> Iterator[Expr]:
    return nodes([formula], lambda node: not isinstance(node, Total))


def _least_count(formula: Expr, setting: Setting) -> int | None:
    """Clear the denominators. The numerator is 0 if a factor is; and where tests exclude each other, if several are."""
    formula = _with_equal_sums_alike(formula, setting)
    field = Field([formula])
    numerator = field.fraction(formula).numerator
    if numerator.is_zero():
        return None
    factors = [field.polynomial(factor) for factor, _ in sorted(factors_of(numerator)[1], key=lambda x: len(x[0]))]
    factors = [x for x in factors if not all(map(_is_plain, Field([x]).variables)) or x.has(setting.count)]
    stuck = _in_divisors_of_sums(factors, setting)
    least: int | None = 1
    for opaque in [stuck, set()] if stuck else [set()]:
        form = NormalForm(setting, opaque)
        for candidate in [*factors, Mul(*factors)] if len(factors) != 1 else factors:
            if count_with_a_value(candidate, setting):
                continue
            if (least := least_count_with_a_value(form(candidate))) is None:
                return None
    return least


def _with_equal_sums_alike(formula: Expr, setting: Setting) -> Expr:
    """A double sum may come in either order. Seeing that first keeps the polynomial small."""
    form, first, same = NormalForm(setting), dict[frozenset[object], Expr](), {}
    for total in sorted((x for x in _outside_sums(formula) if isinstance(x, Total)), key=str):
        same[total] = first.setdefault(frozenset(form(total)), total)
    return substitution(same)(formula)


def _is_plain(variable: Expr) -> bool:
    return bool(variable.is_Symbol) and not free_indices(variable) and not isinstance(variable, Member)


def _in_divisors_of_sums(formulas: list[Expr], setting: Setting) -> set[Expr]:
    """Return the totals that stand below the line within a sum, where they cannot be multiplied out."""
    divisors = (node for node in nodes(formulas) if node.is_Pow and node.exp.is_negative)
    return {x for divisor in divisors for x in _outside_sums(divisor) if isinstance(x, Total) or x == setting.count}
