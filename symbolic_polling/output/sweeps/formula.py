"""A sweep from one derivation: the formula is exported, and evaluated on the whole grid."""

from dataclasses import replace

import numpy as np

from symbolic_polling.algebra.budget import DEFAULT_SECONDS, limits
from symbolic_polling.algebra.trees import Array, each
from symbolic_polling.analysis.judgement import judge
from symbolic_polling.errors import NoResultError, UnstableError
from symbolic_polling.model.base import is_indexed, structure_of
from symbolic_polling.output.export import ExportedFunction
from symbolic_polling.output.sweeps.point import UNSTABLE, Outcome, Question, notation_in, scalars
from symbolic_polling.output.sweeps.table import Sweep
from symbolic_polling.quantities.derive import by_name
from symbolic_polling.reading.values import Given
from symbolic_polling.results.result import solution_of
from symbolic_polling.results.solution import Block, Solution

_CLOSE = 1e-6  # nearer than this to the edge of stability, floats have lost digits, and exact numbers decide
_SECONDS, _SECONDS_A_POINT = 10.0, 0.05  # a derivation that takes longer is no saving


def derived(question: Question, points: int) -> Solution | None:
    """Return the quantity as a formula in the swept symbols, if it has one."""
    if str(question.options.get("method", "exact")).lower() not in ("exact", "approximation", "series") or is_indexed(
        question.model
    ):
        return None
    try:
        with limits(min(_SECONDS + _SECONDS_A_POINT * points, DEFAULT_SECONDS)):
            solution = solution_of(by_name(question.quantity, question.model, question.options))
    except (NoResultError, UnstableError):
        return None
    return solution if all(block.is_exact for block in solution.blocks.values()) else None


def fill(sweep: Sweep, solution: Solution) -> None:
    """Record the points that the formula settles, and leave the others open."""
    found = scalars(solution, structure_of(solution.model).queues)
    grid = dict(zip(sweep.over, (x.ravel() for x in np.meshgrid(*sweep.over.values(), indexing="ij")), strict=True))
    # With the swept symbols among the entries, all that the model asks of them is tested.
    swept = [solution.model.symbols[name] for name in grid]

    def evaluate(template: Solution, formulas: list[Given]) -> Array:
        block = Block("", "", each(lambda formula: formula, [*formulas, *swept]))
        return ExportedFunction(replace(template, blocks={"": block}), "numpy")(**grid)[: len(formulas)]

    try:
        values = evaluate(solution, [scalar.entries.item() for scalar in found.values()])
    except NoResultError:
        return
    if np.iscomplexobj(values):
        return
    settled = np.isfinite(values).all(axis=0)
    judgement = judge(structure_of(solution.model)) if solution.steady else None
    if judgement and judgement.undecided:
        conditions = judgement.undecided
        sides = evaluate(
            replace(solution, parts=judgement.parts, conditions=()), [x for c in conditions for x in c.sides]
        )
        for condition, left, right in reversed(list(zip(conditions, sides[::2], sides[1::2], strict=True))):
            margin = (right - left) * (1 if "<" in condition.relation else -1)
            settled &= margin > _CLOSE * np.abs(right)
            reason = f"the system is unstable: {condition.subject} is too high."
            sweep._record(np.flatnonzero(margin < -_CLOSE * np.abs(right)), Outcome(UNSTABLE, reason))
    outcome = Outcome(
        solution.kind, "; ".join(solution.remarks), solution.method, tuple(found), notation=notation_in(solution)
    )
    sweep._record(np.flatnonzero(settled), outcome, values[:, settled])
