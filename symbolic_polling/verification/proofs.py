"""Proofs that two formulas are equal on a domain, or that one bounds the other."""

from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import NamedTuple

from sympy import Abs, Dummy, Expr, I, Max, Min, simplify

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.field import Field, lowest_terms
from symbolic_polling.algebra.orthant import Orthant
from symbolic_polling.algebra.positivity import Signs
from symbolic_polling.algebra.trees import nodes, size, substitution, symbols_in
from symbolic_polling.errors import InputError
from symbolic_polling.quantities.stable_points import Domain

_SIMPLIFIED_UP_TO = 120  # symbols and numbers; SymPy's simplify cannot be stopped, so it gets little
_MOST_CASES = 5  # of abs, min and max, one within the other


class Pair(NamedTuple):
    """The two sides of a claim; `entry` says which entry of a column or matrix, or which step, they are."""

    derived: Expr
    claimed: Expr
    entry: str = ""
    relation: str = "="

    @property
    def slack(self) -> int:
        """1 if the derived side may be the larger, and -1 if it may be the smaller."""
        return (">" in self.relation) - ("<" in self.relation)

    @property
    def is_strict(self) -> bool:
        return "=" not in self.relation

    def map(self, function: Callable[[Expr], Expr]) -> "Pair":
        return self._replace(derived=function(self.derived), claimed=function(self.claimed))


class Prover:
    """`depth` is how hard it tries with a bound."""

    def __init__(self, domain: Domain, depth: int = 0) -> None:
        self._domain, self._depth = domain, depth
        self.signs = cache(self._signs)

    def _signs(self, case: tuple[Condition, ...]) -> Signs:
        domain = self._domain
        orthant = Orthant(domain.free, [*domain.inequalities(), *case], domain.wholes) if case else domain.orthant
        return Signs(orthant, self._depth)

    @cached_property
    def _when_only_valid(self) -> Signs:
        """Where stability is beside the point, the simpler variables may show more."""
        domain, independent = self._domain, substitution(self._domain.dependent)
        valid = [condition.map(independent) for condition in domain.assumptions if condition.relation != "=="]
        return Signs(Orthant(domain.free, valid, domain.wholes), self._depth)

    def __call__(self, pairs: list[Pair]) -> list[bool | None]:
        """For each pair: True if it is proved, False if the sides are different rational functions, else None."""
        field = Field(side for pair in pairs for side in pair[:2])
        try:
            return [self._proves(pair, field, ()) for pair in pairs]
        except ZeroDivisionError:
            raise InputError("the claim divides by zero, whatever its symbols are. Correct it.") from None

    def _proves(self, pair: Pair, field: Field, case: tuple[Condition, ...]) -> bool | None:
        left, right = field.fraction(pair.derived), field.fraction(pair.claimed)
        if left == right:
            return not pair.is_strict or None
        if field.is_free and not pair.slack:
            return False
        if (choice := _innermost_choice(pair)) is not None and len(case) < _MOST_CASES:
            cases = [(pair.map(substitution({choice: value})), more) for value, more in self._cases(choice, case)]
            return all(self._proves(own, Field(own[:2]), (*case, *more)) for own, more in cases) or None
        if pair.slack:
            sign = self.signs(case).of(pair.derived - pair.claimed)
            if self._depth and sign != (pair.slack, True) and not case:
                sign = max(
                    sign,
                    self._when_only_valid.of(pair.derived - pair.claimed),
                    key=lambda x: (x.value is not None, x.is_strict),
                )
            if sign.value == pair.slack and (sign.is_strict or not pair.is_strict):
                return True
        difference = left - right
        may_be_zero = not (field.is_free or pair.is_strict) and len(difference.numerator) <= _SIMPLIFIED_UP_TO
        return (may_be_zero and self._simplifies_to_zero(field.polynomial(difference.numerator))) or None

    def _cases(self, choice: Expr, case: tuple[Condition, ...]) -> Iterator[tuple[Expr, tuple[Condition, ...]]]:
        """Yield each value that an abs, a min or a max may have, with the condition for it unless it always does."""
        first, *others = choice.args
        second = choice.func(*others) if others else -first
        margin = (second - first) if isinstance(choice, Min) else (first - second)
        sign = self.signs(case).of(margin).value
        for value, own in ((first, 1), (second, -1)):
            if sign is None or (sign or 1) == own:
                yield value, (Condition(own * margin, ">=", 0),) * (sign is None)

    def _simplifies_to_zero(self, formula: Expr) -> bool:
        """Ask SymPy about roots and functions, telling it which symbols the models keep from being negative."""
        if size(formula) > _SIMPLIFIED_UP_TO:
            return False
        formula = formula.replace(lambda e: e.is_Pow and not e.exp.is_Integer, lambda e: lowest_terms(e.base) ** e.exp)
        nonnegative = self._domain.nonnegative
        signs = {s: Dummy(real=True, nonnegative=(s in nonnegative) or None) for s in symbols_in([formula])}
        return bool(simplify(substitution(signs)(formula)) == 0)


def _innermost_choice(pair: Pair) -> Expr | None:
    """Return an abs, a min or a max of rational functions, which are real."""
    choices = (node for node in nodes(pair[:2]) if isinstance(node, Abs | Min | Max) and not node.has(I))
    return next((choice for choice in choices if Field(choice.args).is_free), None)
