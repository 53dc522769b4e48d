"""The statements of a claim, as pairs of formulas to compare."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import cast

from sympy import Expr

from symbolic_polling.algebra.conditions import Condition, Relation
from symbolic_polling.algebra.field import is_zero
from symbolic_polling.algebra.trees import substitution
from symbolic_polling.errors import InputError
from symbolic_polling.model.base import symbols_of
from symbolic_polling.quantities.formulas import QuantityEvaluator
from symbolic_polling.reading import tree
from symbolic_polling.reading.printing import as_text
from symbolic_polling.reading.tree import Node, Statement
from symbolic_polling.verification.proofs import Pair


class VacuousError(InputError):
    pass


def pairs_of(statements: Sequence[Statement], evaluate: QuantityEvaluator) -> list[Pair]:
    """Return a pair for each step of each chain, and each value of its free indices."""
    evaluate.prepare(statements)
    steps = [(statement, *step) for statement in statements for step in _steps(statement)]
    pairs = []
    for number, (statement, left, relation, right) in enumerate(steps, 1):
        cases = evaluate.cases(partial(_case, evaluate, statement, left, relation, right))
        for label, found in cases:
            where = f" in step {number}" * (len(steps) > 1) + (
                label and f" {'at' if cases.letters else 'in entry'} {label}"
            )
            pairs += [pair._replace(entry=where) for pair in found]
    if statements and not pairs:
        raise VacuousError("it is made for no queue of this model, so it says nothing. Check its range of indices.")
    return pairs


def _steps(statement: Statement) -> Iterator[tuple[Node, str, Node]]:
    """A rounded number is a remark on the side before it, and the chain goes on from that."""
    left = statement.sides[0]
    for relation, right in zip(statement.relations, statement.sides[1:], strict=True):
        yield left, relation, right
        left = left if isinstance(right, tree.Rounded) else right


def _case(evaluate: QuantityEvaluator, statement: Statement, left: Node, relation: str, right: Node) -> Iterator[Pair]:
    if (share := evaluate.share(statement.tests)) == 0:
        return iter(())

    def value(side: Node) -> Expr:
        return share * evaluate.settled(evaluate(side.value if isinstance(side, tree.Rounded) else side))

    first, second = value(left), value(right)
    if isinstance(right, tree.Rounded):
        return iter([Pair(first, second - right.slack, "", ">="), Pair(first, second + right.slack, "", "<=")])
    return iter([Pair(first, second, "", relation)])


def conditions_of(statements: Sequence[Statement], evaluate: QuantityEvaluator) -> list[Condition]:
    """Return the inequalities among a claim's "if" lines. An equation must be one that the model has."""
    independent = substitution(
        {x: y for model in evaluate.names.models for x, y in symbols_of(model).dependent.items()}
    )
    conditions = []
    for statement in statements:
        for pair in pairs_of([statement], evaluate):
            derived, claimed = pair.map(evaluate.ledger.unfolding())[:2]
            condition = Condition(derived, cast(Relation, pair.relation if pair.slack else "=="), claimed)
            if condition.holds() is False:
                raise InputError(
                    f"its condition {as_text(statement)} never holds here, so it says nothing. Correct it."
                )
            if pair.slack:
                conditions.append(condition)
            elif not is_zero(independent(derived - claimed)):
                raise InputError(
                    f"its condition {as_text(statement)} is an equation. Put it into the model, as with --set."
                )
    return conditions
