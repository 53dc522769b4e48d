"""A sweep from one derivation: the formula is exported, and evaluated on the whole grid."""

from dataclasses import replace
from typing import Any

import numpy as np

from symbolic_polling.algebra.budget import DEFAULT_SECONDS, limits
from symbolic_polling.algebra.trees import Array, each
from symbolic_polling.errors import NoResultError, UnstableError
from symbolic_polling.output.export import ExportedFunction
from symbolic_polling.output.sweeps.point import UNSTABLE, Outcome, Question, scalars
from symbolic_polling.output.sweeps.table import Sweep
from symbolic_polling.quantities.content import Block, Content
from symbolic_polling.quantities.naming import by_name
from symbolic_polling.quantities.steady import judge

_CLOSE = 1e-6  # nearer than this to the edge of stability, floats have lost digits, and exact numbers decide
_SECONDS, _SECONDS_A_POINT = 10.0, 0.05  # a derivation that takes longer is no saving


def derived(question: Question, points: int) -> Content | None:
    """Return the quantity as a formula in the swept symbols, if it has one."""
    if str(question.options.get("method", "exact")).lower() not in ("exact", "approximation"):
        return None
    try:
        with limits(min(_SECONDS + _SECONDS_A_POINT * points, DEFAULT_SECONDS)):
            content = by_name(question.quantity, question.model, question.options)._content
    except (NoResultError, UnstableError):
        return None
    return content if all(block.is_exact for block in content.blocks.values()) else None


def fill(sweep: Sweep, content: Content) -> None:
    """Record the points that the formula settles, and leave the others open."""
    found = scalars(content, content.model._count_is_symbolic)
    grid = dict(zip(sweep.over, (x.ravel() for x in np.meshgrid(*sweep.over.values(), indexing="ij")), strict=True))
    # With the swept symbols among the entries, all that the model asks of them is tested.
    swept = [content.model.symbols[name] for name in grid]

    def evaluate(template: Content, formulas: list[Any]) -> Array:
        block = Block("", "", each(lambda formula: formula, [*formulas, *swept]))
        return ExportedFunction(replace(template, blocks={"": block}), "numpy")(**grid)[: len(formulas)]

    try:
        values = evaluate(content, [scalar.entries.item() for scalar in found.values()])
    except NoResultError:
        return
    if np.iscomplexobj(values):
        return
    settled = np.isfinite(values).all(axis=0)
    judgement = judge(content.model) if content.steady else None
    if judgement and judgement.undecided:
        conditions = judgement.undecided
        sides = evaluate(
            replace(content, parts=judgement.parts, conditions=()), [x for c in conditions for x in c.sides]
        )
        for condition, left, right in reversed(list(zip(conditions, sides[::2], sides[1::2], strict=True))):
            margin = (right - left) * (1 if "<" in condition.relation else -1)
            settled &= margin > _CLOSE * np.abs(right)
            reason = f"the system is unstable: {condition.subject} is too high."
            sweep._record(np.flatnonzero(margin < -_CLOSE * np.abs(right)), Outcome(UNSTABLE, reason))
    outcome = Outcome(content.kind, "; ".join(content.remarks), content.method, tuple(found))
    sweep._record(np.flatnonzero(settled), outcome, values[:, settled])
