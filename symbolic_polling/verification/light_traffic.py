"""A claim about waits that have no closed form, against their exact series in the load."""

from collections.abc import Iterator

import numpy as np
from sympy import Add, Dummy, Symbol

from symbolic_polling.algebra.budget import limits, spend
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.series import rational_series
from symbolic_polling.algebra.trees import each, substitution, symbol_set
from symbolic_polling.algebra.worksheet import unfolding
from symbolic_polling.analysis.choice import exact_traffic
from symbolic_polling.errors import NoResultError
from symbolic_polling.model.base import Model, structure_of
from symbolic_polling.model.structure import Polling
from symbolic_polling.model.variants import scaling_symbols
from symbolic_polling.quantities.catalogue import QUANTITIES
from symbolic_polling.quantities.formulas import source_of
from symbolic_polling.quantities.record import Quantity
from symbolic_polling.quantities.stable_points import Domain
from symbolic_polling.reading.values import Given
from symbolic_polling.results.names import ModelNames
from symbolic_polling.results.solution import Block, Solution
from symbolic_polling.verification.identities import compare
from symbolic_polling.verification.proofs import Pair
from symbolic_polling.verification.verdict import Reach, Verdict

_ORDERS = (0, 1, 2, 3, 4, 6)
_SECONDS_AN_ORDER = 3


class SeriesOfWaits:
    """A source of quantities in which the mean waits are symbols. The verdict puts their series in."""

    def __init__(self, model: Model) -> None:
        self._model, self._exactly = model, source_of(model, {})
        self._waits = [Dummy(f"W_{n + 1}") for n in range(len(model.queues))]

    def __call__(self, quantity: Quantity, arguments: list[Given]) -> Solution:
        structure = structure_of(self._model)
        if quantity.from_waits is None or not (isinstance(structure, Polling) or quantity.name == "mean_waiting_time"):
            return self._exactly(quantity, arguments)
        traffic = exact_traffic(structure)
        with_parts = quantity.from_waits(traffic, np.array(self._waits))
        blocks = {"": Block(quantity.name, quantity.tex, each(unfolding(traffic.sheet.parts), with_parts))}
        return Solution(self._model, quantity.name, blocks, "exact", "the series in the load")

    def verdict(self, pairs: list[Pair], names: ModelNames, reach: Reach, stated: list[Condition]) -> Verdict | None:
        """Return None unless the claim is an equation with no conditions, rational in symbols that scale the load."""
        scaled = scaling_symbols(self._model)
        if not scaled or any(pair.slack for pair in pairs) or stated:
            return None
        unfold, load, reached = names.ledger.unfolding(), Dummy("x"), -1
        independent = substitution(Domain(names.models, [], ()).dependent)
        pairs = [pair.map(unfold).map(independent).map(substitution({x: load * x for x in scaled})) for pair in pairs]
        try:
            for order in _ORDERS:
                with limits(_SECONDS_AN_ORDER):
                    series = self._exactly(QUANTITIES["waiting_time_series"], [order])
                    domain = Domain(
                        names.models, list(names.symbols.values()), [x.map(series.unfold) for x in series.conditions]
                    )
                    for power, terms in self._coefficients(pairs, series, load, reached + 1):
                        if not (verdict := compare(terms, domain, reach)):
                            return verdict if verdict.verdict == "refuted" else None
                        reached = power
        except (NoResultError, ZeroDivisionError):
            spend()  # running out of time is still an error
        scope = reach._replace(parameters=f"{reach.parameters}, exact to order {reached} in the load")
        return Verdict("supported", "there is no closed form, and the series agree", scope) if reached >= 0 else None

    def _coefficients(
        self, pairs: list[Pair], series: Solution, load: Symbol, first: int
    ) -> Iterator[tuple[int, list[Pair]]]:
        """Yield those of both sides from a power on, as long as the unknown rest of the series has no part in them."""
        rows = series.block.map(series.unfold).entries
        count = rows.shape[1]
        waits = (
            Add(*(x * load**n for n, x in enumerate([*row, rest]))) for row, rest in zip(rows, self._waits, strict=True)
        )
        put = substitution(dict(zip(self._waits, waits, strict=True)))
        sides = [[rational_series(put(side), load, count + 2) for side in pair[:2]] for pair in pairs]
        for power in range(first, count + 2):
            words = f" in the coefficient of order {power} in the load"
            terms = [
                Pair(left[power], right[power], pair.entry + words)
                for pair, (left, right) in zip(pairs, sides, strict=True)
            ]
            if symbol_set(side for pair in terms for side in pair[:2]).intersection(self._waits):
                return
            yield power, terms
