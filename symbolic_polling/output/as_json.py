"""Results, verdicts and findings as JSON. An exact entry is text that the formula reader reads back."""

import json
import re
from dataclasses import replace
from functools import partial

import numpy as np
from sympy import Expr, Float, I

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.sums.terms import has_sums
from symbolic_polling.algebra.systems.solved import SystemPart, solved_in
from symbolic_polling.algebra.trees import each
from symbolic_polling.algebra.worksheet import unfolding
from symbolic_polling.notation.writers import TextWriter
from symbolic_polling.results.result import Result, solution_of
from symbolic_polling.results.solution import Solution
from symbolic_polling.results.stability import Stability
from symbolic_polling.results.statement import stated
from symbolic_polling.verification.paper import Finding
from symbolic_polling.verification.verdict import Verdict, reading_in

_NUMBER = "\0"  # marks text that is written as a JSON number, so that it keeps more digits than a float has


def dumps(data: object) -> str:
    return re.sub(r'"\\u0000(-?[0-9][0-9.e+-]*)"', r"\1", json.dumps(data, indent=2, allow_nan=False))


def _entry(value: object, write: TextWriter, is_rounded: bool = False) -> object:
    if isinstance(value, Expr) and (value.has(Float) or is_rounded):
        real, imaginary = (_NUMBER + re.sub(r"\.(?![0-9])", "", str(Float(part))) for part in value.as_real_imag())
        return {"real": real, "imaginary": imaginary} if value.has(I) else real
    if isinstance(value, Expr):
        return write(value)
    return {"real": value.real, "imaginary": value.imag} if isinstance(value, complex) else value


def _by_block(values: dict[str, object]) -> object:
    return values.get("", values)


def _with_unknowns(solution: Solution) -> tuple[Solution, list[Condition]]:
    """Return the value in the unknowns of its linear systems, and their equations."""
    parts = [part for part in solution.definitions if not isinstance(part, SystemPart)]
    unfold, systems = unfolding(parts), stated(solution)
    sides = [*systems.definitions, *((part.symbol, part.formula) for part in parts)]
    ties = [condition for condition in systems.conditions if condition.relation == "==" and has_sums(condition.sides)]
    blocks = {key: block.map(unfold) for key, block in solution.blocks.items()}
    return replace(solution, blocks=blocks), [*(Condition(left, "==", right) for left, right in sides), *ties]


def result_json(result: Result) -> dict[str, object]:
    solution, write = solution_of(result), TextWriter()
    conditions = [*map(write.condition, solution.all_conditions), *solution.remarks]
    written = replace(solution, blocks={key: block.map(solution.unfold) for key, block in solution.blocks.items()})
    if solution.systems and solved_in(written.formulas):
        written, equations = _with_unknowns(solution)
        conditions += map(write.condition, equations)
    values = {
        key: each(partial(_entry, write=write, is_rounded=not block.is_exact), block.entries).tolist()
        for key, block in written.blocks.items()
    }
    if isinstance(result, Stability):
        values = {"conditions": conditions, "stable": result.stable}
    errors = {key: np.asarray(b.error).tolist() for key, b in solution.blocks.items() if b.error is not None}
    return {
        "value": _by_block(values),
        **({"error": _by_block(errors)} if errors else {}),
        "kind": solution.kind,
        "method": solution.method,
        "conditions": conditions,
    }


def verdict_json(verdict: Verdict) -> dict[str, object]:
    write, point = TextWriter(), verdict.counterexample
    return {
        "verdict": verdict.verdict,
        "scope": verdict.scope,
        "reason": verdict.reason,
        "counterexample": point and {name: write(value) for name, value in point.items()},
        "derived": _entry(verdict.derived, write),
        "claimed": _entry(verdict.claimed, write),
        **({"read_as": list(reading_in(verdict))} if reading_in(verdict) else {}),
    }


def finding_json(finding: Finding) -> dict[str, object]:
    claim = finding.claim
    return {
        "paper": finding.paper,
        "label": claim.label,
        "statement": claim.statement,
        **({} if finding.outcome is None else verdict_json(finding.outcome)),
        "verdict": finding.verdict,
        "expected": claim.expect,
        "scope": finding.scope,
        "correction": claim.correction or None,
    }
