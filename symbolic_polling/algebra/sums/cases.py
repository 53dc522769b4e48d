"""A formula with tests of its free indices, taken case by case as a paper prints it."""

from collections import defaultdict

from sympy import Expr, S

from symbolic_polling.algebra.sums.terms import AtLeast, Equal, Group, Order, Test, Total, Unequal, Within, in_group
from symbolic_polling.algebra.trees import nodes


def cases_of(formula: Expr, groups: tuple[Group, ...]) -> list[tuple[Expr, Expr]]:
    """Return each formula with its test. Where no few cases rid it of tests, that is itself, with the test 1."""
    tests = [x for x in nodes([formula], lambda node: not isinstance(node, Total)) if isinstance(x, Test)]
    if len(tests) == 1 and isinstance(test := tests[0], Order):
        opposite = (
            AtLeast(-test.args[0] - 1)
            if isinstance(test, AtLeast)
            else (Unequal if isinstance(test, Equal) else Equal)(*test.args)
        )
        return [(formula.xreplace({test: S.Zero}), opposite), (formula.xreplace({test: S.One}), test)]
    if not all(isinstance(test, Within) for test in tests) or len({test.args[0] for test in tests}) != 1:
        return [(formula, S.One)]
    place, groups_with = tests[0].args[0], defaultdict(list)
    for group in groups:
        groups_with[in_group(formula, place, group)].append(group)
    return [(case, Within(place, *own) if len(groups_with) > 1 else S.One) for case, own in groups_with.items()]
