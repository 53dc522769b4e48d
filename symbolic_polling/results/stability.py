"""The Result that says whether a system is stable."""

from functools import cached_property

from sympy import Expr, Symbol

from symbolic_polling.analysis.judgement import judge
from symbolic_polling.model.base import Model, at_values, structure_of
from symbolic_polling.results.result import NamedValues, Result
from symbolic_polling.results.solution import Solution


class Stability(Result):
    """The conditions for a steady state, and whether they hold."""

    def __init__(self, model: Model) -> None:
        self._judgement = judgement = judge(structure_of(model))
        open_case = "unknown" if judgement.doubt else "depends on the symbols"
        verdict = {True: "stable", False: "unstable", None: open_case}[judgement.stable]
        decisive = f": {judgement.failed.subject} is too high" if judgement.failed else ""
        super().__init__(
            Solution(
                model,
                "stability",
                {},
                "exact",
                f"{verdict}{decisive} ({judgement.source})",
                judgement.parts,
                judgement.conditions,
                (judgement.doubt,) if judgement.doubt else (),
                steady=False,
            )
        )

    @property
    def stable(self) -> bool | None:
        """True or False; or None where that depends on the symbols, or is not known."""
        return self._judgement.stable

    @cached_property
    def value(self) -> NamedValues:
        return NamedValues(conditions=self.conditions, stable=self.stable)

    def _with(self, values: dict[Symbol, Expr]) -> "Stability":
        return Stability(at_values(self._solution.model, values))

    def _of(self, model: Model) -> "Stability":
        return Stability(model)

    def __bool__(self) -> bool:
        return self.stable is True
