"""A model's symbols, and the values that they may take."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from sympy import Expr, Symbol

from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.trees import substitution
from symbolic_polling.errors import NoResultError, listing
from symbolic_polling.model.probabilities import dependent_symbols


@dataclass(frozen=True)
class Symbols:
    by_name: Mapping[str, Symbol]
    parameters: Mapping[str, Expr]  # the names that have been given values
    assumptions: tuple[Condition, ...]  # what a valid model asks of the symbols
    integers: tuple[Expr, ...]  # the formulas that must come out as whole numbers

    @classmethod
    def of(
        cls,
        by_name: Mapping[str, Symbol],
        parameters: Mapping[str, Expr],
        requirements: Iterable[Condition],
        counts: Iterable[Expr],
    ) -> "Symbols":
        """Take what the pieces of a model ask for, and add what the user's own symbols declare."""
        if not by_name:
            return cls({}, parameters, (), ())
        conditions = [*requirements, *(condition for symbol in by_name.values() for condition in _declared(symbol))]
        distinct = {(c.left, c.relation, c.right, c.where): c for c in conditions if c.margin.free_symbols}
        integers = [*(count for count in counts if not count.is_number), *(s for s in by_name.values() if s.is_integer)]
        return cls(by_name, parameters, tuple(distinct.values()), tuple(dict.fromkeys(integers)))

    @property
    def ties(self) -> list[Condition]:
        """The equations that make probabilities sum to 1."""
        return [condition for condition in self.assumptions if condition.relation == "=="]

    @cached_property
    def dependent(self) -> dict[Symbol, Expr]:
        """The symbols that follow from the others by the ties."""
        return dependent_symbols(self.ties)

    @cached_property
    def nonnegative(self) -> frozenset[Symbol]:
        """The symbols that no valid model makes negative."""
        scaled = (bound.left.as_coeff_Mul() for bound in self._lower_bounds)
        bases = (rest.base if rest.is_Pow and rest.exp == -1 else rest for factor, rest in scaled if factor > 0)
        return frozenset(base for base in bases if base.is_Symbol)

    @cached_property
    def _lower_bounds(self) -> list[Condition]:
        return [c for c in self.assumptions if ">" in c.relation and c.right.is_nonnegative and c.where == 1]

    def keep_positive(self, formula: Expr) -> bool:
        """Say whether it is evident that no valid model makes the formula 0 or less."""
        if formula.is_Rational:
            return bool(formula.p > 0)
        strict = (c.left for c in self._lower_bounds if c.left.is_Symbol and (c.relation == ">" or c.right.is_positive))
        raised = substitution({symbol: symbol + 1 for symbol in strict})(formula)
        return bool(
            Condition(formula, ">=", 0).holds(self.nonnegative) and Condition(raised, ">", 0).holds(self.nonnegative)
        )

    def require_values(self) -> None:
        if self.by_name:
            raise NoResultError(f"it needs numbers. Give values for {listing(self.by_name)}.")


def _declared(symbol: Symbol) -> Iterator[Condition]:
    if symbol.is_nonnegative:
        yield Condition(symbol, ">" if symbol.is_positive else ">=", 0, symbol.name)
    elif symbol.is_nonpositive:
        yield Condition(symbol, "<" if symbol.is_negative else "<=", 0, symbol.name)
