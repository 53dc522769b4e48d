"""The normal form of sums, against the sums written out."""

import random
from fractions import Fraction
from itertools import combinations, product

import pytest
from sympy import Add, Mul, Rational, S, Symbol

from symbolic_polling.algebra.sums.identities import vanishes
from symbolic_polling.algebra.sums.normal_form import NormalForm
from symbolic_polling.algebra.sums.separation import Separator, Setting
from symbolic_polling.algebra.sums.shortening import gathered
from symbolic_polling.algebra.sums.terms import (
    Group,
    Index,
    Member,
    Order,
    Total,
    Within,
    Wrap,
    compared,
    free_indices,
)
from symbolic_polling.algebra.sums.words import position

N, (i, j, k), GROUPS = Symbol("N"), map(Index, "ijk"), tuple(map(Group, "ABC"))
SETTING = Setting(N, GROUPS)


class Queues:
    """Drawn values for a number of places."""

    def __init__(self, count, seed):
        self.count, self._draw, self._values = count, random.Random(seed), {}
        self.groups = [self._draw.choice(GROUPS) for _ in range(count)]

    def value(self, formula, at):
        def place(own):
            return (int(self.value(own, at)) - 1) % self.count

        if isinstance(formula, Index) or formula == N:
            return Fraction(at.get(formula, self.count))
        if isinstance(formula, Member):
            key = formula.stem, *map(place, formula.places)
            return self._values.setdefault(key, Fraction(self._draw.randint(1, 10**4), 97))
        if isinstance(formula, Total):
            return sum(self.value(formula.term, at | {formula.index: n + 1}) for n in range(self.count))
        if isinstance(formula, Within):
            return int(self.groups[place(formula.args[0])] in formula.args[1:])
        if isinstance(formula, Wrap):
            return place(formula.args[0]) + 1
        if formula.is_Rational:
            return Fraction(formula.p, formula.q)
        values = [self.value(argument, at) for argument in formula.args]
        if isinstance(formula, Order):
            return int({">=": values[0] >= 0, "=": values[0] == 0, "!=": values[0] != 0}[formula.relation])
        return (
            Fraction(values[0]) ** int(values[1])
            if formula.is_Pow
            else sum(values)
            if formula.is_Add
            else _product(values)
        )

    def of_words(self, words, at):
        total = 0
        for shape, summand in words.summands().items():
            for places in combinations(range(1, self.count + 1), len(shape.spots)):
                gaps = [b - a - 1 for a, b in zip((0, *places), (*places, self.count + 1), strict=True)]
                fits = not any(gap and tight for gap, tight in zip(gaps, shape.tight, strict=True)) and all(
                    all(at[mark] == place for mark in spot.marks) and spot.group in (None, self.groups[place - 1])
                    for spot, place in zip(shape.spots, places, strict=True)
                )
                total += self.value(summand, {position(n): place for n, place in enumerate(places)}) if fits else 0
        return total


def _product(values):
    return values[0] * _product(values[1:]) if values else 1


def drawn_formula(draw, indices, sums):
    def place():
        return draw.choice([*indices * 4, S.One, N]) + draw.choice([0, 0, 0, 0, 1, -1, 2])

    def factor():
        kind = draw.randrange(9)
        if kind < 2 and sums:
            index = draw.choice([i, j, k])
            return Total(drawn_formula(draw, [*indices, index], sums - 1), index, N)
        if kind == 2:
            return compared(draw.choice(indices), draw.choice(["<", "<=", "=", "!=", ">"]), place())
        if kind == 3:
            return Within(place(), *draw.sample(GROUPS, draw.randint(1, 2)))
        if kind == 4:
            return draw.choice([N, draw.choice(indices), Member("p", place(), place())])
        return draw.choice([1, 1, 1 / (1 + Member("x", draw.choice(indices)))]) * Member(draw.choice("xy"), place())

    return Add(*(draw.randint(-2, 3) * Mul(*(factor() for _ in range(draw.randint(1, 2)))) for _ in range(2)))


@pytest.mark.parametrize("seed", range(60))
def test_the_normal_form_has_the_value_of_the_sums_written_out(seed):
    draw = random.Random(seed)
    formula = Total(drawn_formula(draw, [i, j], 1), j, N) if seed % 3 else drawn_formula(draw, [i], 1)
    separated = Separator(SETTING)(formula)
    words, closed, is_zero = NormalForm(SETTING)(separated), Total(formula, i, N), True
    shorter = gathered(closed, SETTING, ())
    for count in range(1, 6):
        queues = Queues(count, seed)
        assert queues.value(shorter, {}) == queues.value(closed, {})
        for place in range(1, count + 1):
            expected = queues.value(formula, {i: place})
            assert queues.value(separated, {i: place}) == expected == queues.of_words(words, {i: place})
            is_zero &= expected == 0
    assert is_zero or not vanishes(formula, SETTING).vanishes


def x(place):
    return Member("x", place)


def total(term, index=i):
    return Total(S(term), index, N)


IDENTITIES = [
    (total(x(i - 1)), total(x(i))),
    (total(x(i) * x(i + 2)), total(x(i - 2) * x(i))),
    (total(compared(i, ">", S.One) * (x(i) - x(i - 1))), x(N) - x(1)),
    (2 * total(i), N * (N + 1)),
    (total(x(i)) ** 2, total(x(i) ** 2) + 2 * total(x(i) * total(compared(j, "<", i) * x(j), j))),
    (total(total(Member("p", i, j), j)), total(total(Member("p", j, i), j))),
    (total(1 / (1 + x(i))) + total(x(i) / (1 + x(i))), N),
    (total(x(i) / (total(x(j), j) + x(i))), N - total(x(j), j) * total(1 / (total(x(j), j) + x(i)))),
    (total(Within(i, *GROUPS[:2]) * x(i)), total(x(i)) - total(Within(i, GROUPS[2]) * x(i))),
    (1 / (1 + Within(i, GROUPS[0]) * x(i)), 1 - Within(i, GROUPS[0]) * x(i) / (1 + x(i))),
    (compared(i, "<", j) * compared(j, "<", i) * x(i), 0),
]


@pytest.mark.parametrize(("left", "right"), IDENTITIES)
def test_identities_are_proved_and_near_misses_are_not(left, right):
    assert vanishes(left - right, SETTING).vanishes
    for slip in (x(1), total(compared(i, ">=", S(9)) * x(i)), compared(N, "=", S(3))):
        assert not vanishes(left - right + slip, SETTING).vanishes
    for count, seed in product(range(1, 5), range(2)):
        at = dict.fromkeys(free_indices(left), 1)
        assert Queues(count, seed).value(left - right, at) == 0


def test_the_first_count_with_a_value_is_named():
    assert vanishes(total(compared(i, ">=", S(17)) * x(i)), SETTING) == (False, 17)
    assert vanishes(Mul(*(N - n for n in range(1, 8))) * x(1) / Rational(3), SETTING) == (False, 8)


def test_a_divisor_that_is_always_zero_is_no_proof():
    with pytest.raises(ZeroDivisionError):
        vanishes(0 * x(1) + (x(1) - x(1 + N)) / (total(x(i - 1)) - total(x(i))), SETTING)
