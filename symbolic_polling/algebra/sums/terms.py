"""What such formulas are made of: indices, members of families, tests that are 0 or 1, and sums.

A *place* is an index, 1, the count, or a `Wrap` of a formula in those.
"""

import re
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from functools import lru_cache
from typing import ClassVar

from sympy import Basic, Expr, Function, Mul, S, Symbol

from symbolic_polling.algebra.trees import nodes, rewriting, symbol_set

LETTERS = "ijklmnhabcdefgopqrstuvwxyz"


class Index(Symbol):
    """A letter that runs over the places."""


class Group(Symbol):
    """The name of a set of places."""


class Wrap(Function):
    """A place that is counted round: 0 is N, and N + 1 is 1."""


class Member(Symbol):
    """The value of a family at some places: `lambda_i`, `p_ij`, `s_(i - 1)`."""

    stem: str
    places: tuple[Expr, ...]

    def __new__(cls, stem: str, *places: Expr | int) -> "Member":
        own = tuple(unwrapped(S(place)) for place in places)
        words = [str(place) for place in own]
        is_short = all(len(word) == 1 for word in words) and len({place.is_Integer for place in own}) == 1
        is_bare = is_short or (len(words) == 1 and words[0].isdigit())
        member = Symbol.__xnew__(cls, f"{stem}_" + ("".join(words) if is_bare else f"({', '.join(words)})"))
        member.stem, member.places = stem, own
        return member  # type: ignore[no-any-return, unused-ignore]

    def __getnewargs_ex__(self) -> tuple[tuple[object, ...], dict[str, object]]:
        return (self.stem, *self.places), {}


class Applied(Function):
    """A function with no formula, whose name is a member or a symbol, at an argument."""


class Test(Function):
    """1 where something holds, and 0 elsewhere."""

    def _eval_power(self, exponent: Expr) -> Expr | None:
        return self if exponent.is_positive else None


class Within(Test):
    """Its first argument is a place in one of the groups that follow."""

    @classmethod
    def eval(cls, place: Expr, *groups: Group) -> Expr | None:
        return cls(unwrapped(place), *groups) if isinstance(place, Wrap) else None


class Order(Test):
    """Its argument, a difference of indices, stands in the `relation` to 0."""

    relation: ClassVar[str]

    @classmethod
    def eval(cls, difference: Expr) -> Expr | None:
        if difference.is_Integer:
            return S(int({">=": difference.p >= 0, "=": difference.p == 0, "!=": difference.p != 0}[cls.relation]))
        return cls(-difference) if cls.relation != ">=" and difference.could_extract_minus_sign() else None


class AtLeast(Order):
    relation = ">="


class Equal(Order):
    relation = "="


class Unequal(Order):
    relation = "!="


class Total(Expr):
    """The sum of a term, as an index runs from 1 to the count. A test among its factors narrows the range."""

    is_commutative = True

    def __new__(cls, term: Expr, index: Index, count: Expr) -> Expr:  # type: ignore[misc, unused-ignore]
        return S.Zero if term == 0 else Expr.__new__(cls, S(term), index, count)

    @property
    def term(self) -> Expr:
        return self.args[0]

    @property
    def index(self) -> Index:
        return self.args[1]  # type: ignore[no-any-return, unused-ignore]

    @property
    def count(self) -> Expr:
        return self.args[2]


def unwrapped(place: Expr) -> Expr:
    return place.replace(Wrap, lambda inner: inner) if place.args else place


def compared(left: Expr, relation: str, right: Expr) -> Expr:
    """Return the test of two formulas in indices."""
    if relation in ("=", "!="):
        return (Equal if relation == "=" else Unequal)(left - right)
    return AtLeast((left - right if ">" in relation else right - left) - int("=" not in relation))


@lru_cache(maxsize=20_000)
def free_indices(formula: Basic) -> frozenset[Index]:
    """Return the indices that no sum binds."""
    if isinstance(formula, Index):
        return frozenset([formula])
    if isinstance(formula, Total):
        return free_indices(formula.term) - {formula.index}
    return frozenset().union(*map(free_indices, formula.places if isinstance(formula, Member) else formula.args))


def in_order(indices: Iterable[Index]) -> list[Index]:
    return sorted(indices, key=lambda index: index.name)


def fresh_index(taken: Collection[Index], wishes: str = "") -> Index:
    names = (*wishes, *LETTERS, *(f"i{number}" for number in range(len(taken))))
    return next(index for index in map(Index, names) if index not in taken)


def at(formula: Expr, places: Mapping[Index, Expr]) -> Expr:
    """Return the formula with places for some free indices. A sum whose index is in the way gets another."""
    places = {index: place for index, place in places.items() if index in free_indices(formula) and index != place}
    if not places:
        return formula
    if isinstance(formula, Index):
        return places[formula]
    if isinstance(formula, Member):
        return Member(formula.stem, *(at(place, places) for place in formula.places))
    if isinstance(formula, Total):
        taken = (free_indices(formula) - places.keys()).union(*map(free_indices, places.values()))
        index = fresh_index(taken) if formula.index in taken else formula.index
        return Total(at(formula.term, {**places, formula.index: index}), index, formula.count)
    return formula.func(*(at(argument, places) for argument in formula.args))


def relettered(formula: Expr, taken: frozenset[Index] = frozenset()) -> Expr:
    """Give each sum an index that is in use nowhere around it: its own, if it can be."""
    taken = taken | free_indices(formula)
    if isinstance(formula, Total):
        index = fresh_index(taken, formula.index.name)
        return Total(relettered(at(formula.term, {formula.index: index}), taken | {index}), index, formula.count)
    return formula.func(*(relettered(x, taken) for x in formula.args)) if has_sums([formula]) else formula


def canonical(formula: Expr, letters: str = "") -> Expr:
    """Give each sum the first letter that it can have, so that equal sums are written alike wherever they stand."""
    if isinstance(formula, Total):
        index = fresh_index(free_indices(formula), letters)
        return Total(canonical(at(formula.term, {formula.index: index}), letters), index, formula.count)
    return formula.func(*(canonical(x, letters) for x in formula.args)) if has_sums([formula]) else formula


def has_sums(formulas: Iterable[Expr]) -> bool:
    return any(isinstance(node, Total) for node in nodes(formulas))


def family_of(symbol: Expr) -> Hashable:
    """Return what all members of a family share; and any other symbol as it is."""
    return (symbol.stem, len(symbol.places)) if isinstance(symbol, Member) else symbol


def families_in(formulas: Iterable[Expr]) -> set[Hashable]:
    return set(map(family_of, symbol_set(formulas)))


def moved(formula: Expr, general: Expr, member: Expr) -> Expr:
    """Return the formula of the `general` member of a family, for another."""
    if not (isinstance(general, Member) and isinstance(member, Member)):
        return formula
    places = (place if place.is_Symbol or place == 1 else Wrap(place) for place in member.places)
    return at(formula, dict(zip(general.places, places, strict=True)))


def putting(values: Mapping[Symbol, Expr]) -> Callable[[Expr], Expr]:
    """Return the substitution in which the value of one member stands for its whole family."""
    general = {family_of(symbol): symbol for symbol in values}

    def at_leaf(leaf: Expr) -> Expr:
        symbol = general.get(family_of(leaf))
        return leaf if symbol is None else moved(values[symbol], symbol, leaf)

    return rewriting(at_leaf, {}) if values else lambda formula: formula


def tests_and_rest(term: Expr) -> tuple[list[Test], Expr]:
    """Return the factors of a term that are tests, and the product of the others."""
    factors = Mul.make_args(term)
    return [x for x in factors if isinstance(x, Test)], Mul(*(x for x in factors if not isinstance(x, Test)))


def summed(term: Expr, index: Index, count: Expr) -> Expr:
    """Return the sum, with the factors that do not have the index before it."""
    factors = Mul.make_args(term)
    inside = Mul(*(factor for factor in factors if index in free_indices(factor)))
    outside = Mul(*(factor for factor in factors if index not in free_indices(factor)))
    return outside * (count if inside == 1 else Total(inside, index, count))


def in_group(formula: Expr, place: Expr, group: Group) -> Expr:
    """Return the formula where a place is known to be in one group, and so in no other."""
    if isinstance(formula, Within) and formula.args[0] == place:
        return S(int(group in formula.args[1:]))
    if not formula.has(Within) or (isinstance(formula, Total) and formula.index in free_indices(place)):
        return formula
    return formula.func(*(in_group(argument, place, group) for argument in formula.args))


def read_name(name: str, letters: str) -> Expr:
    """Return a member if the name ends in one or two of the letters, an index if it is one, and else a symbol."""
    if match := re.fullmatch(rf"(.+?)_([{letters}])(?:_?([{letters}]))?", name):
        return Member(match[1], *(Index(letter) for letter in match.groups()[1:] if letter))
    return Index(name) if len(name) == 1 and name in letters else Symbol(name)
