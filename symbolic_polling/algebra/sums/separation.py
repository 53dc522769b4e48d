"""Taking sums apart, until each is over one product of factors that all have its index."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from sympy import Add, Expr, Mul, S

from symbolic_polling.algebra.budget import spend
from symbolic_polling.algebra.field import lowest_terms
from symbolic_polling.algebra.sums.terms import (
    Equal,
    Group,
    Index,
    Member,
    Total,
    Unequal,
    Within,
    at,
    canonical,
    family_of,
    free_indices,
    fresh_index,
    in_group,
    in_order,
)
from symbolic_polling.algebra.trees import nodes, size


@dataclass(frozen=True)
class Setting:
    """The places are 1..`count`, and the `groups` share them out. `letters` are the indices to use first.

    Each of the `facts` is 0 at all places. It says how to remove a sum, or a member with one index twice.
    """

    count: Expr
    groups: tuple[Group, ...] = ()
    facts: tuple[Expr, ...] = ()
    letters: str = ""


class Separator:
    """Call it with a formula. Each step is an identity for every count."""

    def __init__(self, setting: Setting) -> None:
        self._setting, self._done = setting, dict[Expr, Expr]()

    def __call__(self, formula: Expr) -> Expr:
        if formula not in self._done:
            spend()
            self._done[formula] = self._separated(formula)
        return self._done[formula]

    def _separated(self, formula: Expr) -> Expr:
        if isinstance(formula, Total):
            return self._total(self(formula.term), formula.index)
        if isinstance(formula, Unequal):
            return 1 - Equal(*formula.args)
        if isinstance(formula, Within):
            return Add(*(Within(formula.args[0], group) for group in formula.args[1:]))
        if isinstance(formula, Member) and (value := self._by_a_fact(formula)) is not None:
            return value
        return formula.func(*map(self, formula.args)) if formula.args else formula

    def _total(self, term: Expr, index: Index) -> Expr:
        divisors = (node for node in nodes([term]) if node.is_Pow and node.exp.is_negative)
        if any(in_group(x.base, index, group) != x.base for x in divisors for group in self._setting.groups[:1]):
            term = Add(*(Within(index, group) * in_group(term, index, group) for group in self._setting.groups))
        return Add(*(outside * self._single(inside, index) for inside, outside in _products(term, index).items()))

    def _single(self, inside: Expr, index: Index) -> Expr:
        count = self._setting.count
        if inside == 1:
            return count
        for test in (factor for factor in Mul.make_args(inside) if isinstance(factor, Equal)):
            for other in (index - test.args[0], index + test.args[0]):
                if other in (1, count) or (isinstance(other, Index) and other != index):
                    return self(at(inside, {index: other}))
        total = self._lettered(Total(inside, index, count))
        value = self._by_a_fact(total)
        return self._with_inner_first(total) if value is None else value

    def _lettered(self, formula: Expr) -> Expr:
        return canonical(formula, self._setting.letters)

    def _with_inner_first(self, total: Total) -> Expr:
        """Swap a sum with one inside it, if a fact then applies."""
        for inner in Mul.make_args(total.term) if self._rules else ():
            if isinstance(inner, Total):
                other = fresh_index(free_indices(total.term) | {total.index})
                term = total.term / inner * at(inner.term, {inner.index: other})
                ((inside, outside), *more) = _products(term, total.index).items()
                value = None if more else self._by_a_fact(self._lettered(Total(inside, total.index, total.count)))
                if value is not None:
                    return self._total(outside * value, other)
        return total

    @cached_property
    def _rules(self) -> list[tuple[Expr, Expr]]:
        """Each fact, solved for its most involved sum or member."""
        plain, rules = Separator(Setting(self._setting.count, self._setting.groups, (), self._setting.letters)), []
        for fact in map(plain, self._setting.facts):
            found = [x for x in nodes([fact], lambda x: not isinstance(x, Total)) if _is_removable(x)]
            if found:
                key = max(
                    found, key=lambda x: (len(free_indices(x)), _pairs_in(x), isinstance(x, Member), size(x), str(x))
                )
                rest = fact.xreplace({key: S.Zero})
                rules.append((key, -rest / lowest_terms(fact.xreplace({key: S.One}) - rest)))
        return rules

    def _by_a_fact(self, node: Expr) -> Expr | None:
        if not (self._setting.facts and _is_removable(node)):
            return None
        places = node.places if isinstance(node, Member) else [*in_order(free_indices(node)), S.One]
        for key, value in self._rules:
            letters = in_order(free_indices(key))
            for chosen in product(places, repeat=len(letters)) if type(key) is type(node) else ():
                there = dict(zip(letters, chosen, strict=True))
                if self._lettered(at(key, there)) == node:
                    return self(at(value, there))
        return None


def _is_removable(node: Expr) -> bool:
    return isinstance(node, Total) or (isinstance(node, Member) and len(set(node.places)) < len(node.places))


def _pairs_in(node: Expr) -> int:
    return len({family_of(x) for x in nodes([node]) if isinstance(x, Member) and len(x.places) > 1})


def _products(term: Expr, index: Index) -> dict[Expr, Expr]:
    """Multiply out what has the index. Return each product of such factors, with its coefficient."""
    if index not in free_indices(term):
        return {S.One: term}
    if term.is_Add:
        return _collected([item for part in term.args for item in _products(part, index).items()])
    if term.is_Mul or (term.is_Pow and term.exp.is_Integer and term.exp > 0):
        found = {S.One: S.One}
        for factor in term.args if term.is_Mul else [term.base] * int(term.exp):
            spend(len(found))
            pairs = product(found.items(), _products(factor, index).items())
            found = _collected([(a * b, x * y) for (a, x), (b, y) in pairs])
        return found
    if term.is_Pow and term.exp.is_Integer and term.base.is_Add:
        powers = [factor**term.exp for factor in Mul.make_args(lowest_terms(term.base))]
        below = [x for x in powers if index in free_indices(x) and x.as_base_exp()[1].is_negative]
        above = _products(Mul(*(x for x in powers if x not in below)), index)
        return _collected([(inside * Mul(*below), outside) for inside, outside in above.items()])
    return {term: S.One}


def _collected(items: list[tuple[Expr, Expr]]) -> dict[Expr, Expr]:
    coefficients = defaultdict(list)
    for inside, outside in items:
        coefficients[inside].append(outside)
    return {inside: total for inside, listed in coefficients.items() if (total := Add(*listed)) != 0}
