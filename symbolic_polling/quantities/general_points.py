"""Valid, stable models with many unequal queues, put together from those with one queue."""

import random
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from itertools import islice, product

from sympy import Expr, Rational, Tuple

from symbolic_polling.algebra.sums.terms import Member, Total
from symbolic_polling.algebra.trees import symbols_in
from symbolic_polling.analysis.judgement import judge
from symbolic_polling.errors import InputError, UnstableError
from symbolic_polling.model.base import Model, structure_of
from symbolic_polling.model.indexing import entry_name
from symbolic_polling.model.structure import IndexedQueues
from symbolic_polling.quantities.stable_points import Domain

_KINDS_OF_QUEUE = 4
_HEADROOM = 0.5  # so that a referee is quick


class GeneralPoints:
    def __init__(self, model: Model) -> None:
        structure = structure_of(model)
        assert isinstance(structure.queues, IndexedQueues)
        self._model, self._setting, self._random = model, structure.queues.setting, random.Random(0)
        self._rates = symbols_in(stream.rate for stream in structure.streams)
        self._shared: dict[str, Expr] = {}  # the values of the symbols with no index
        self._alone = cache(self._points_of_one_queue)

    def drawn(self, values: Mapping[str, Expr]) -> tuple[dict[str, Expr], Model]:
        """For a count and the queues of each set, return values for all the rest, and the model with those."""
        model = self._model.subs(values)
        with suppress(InputError, IndexError, KeyError):
            point = {name: value for name, value in self._put_together(values).items() if name in model.symbols}
            rates = [name for name in point if any(_is_of(name, symbol) for symbol in self._rates)]
            for power in range(8):
                scale = Rational(1, 10 ** (power + len(str(len(model.queues))) - 1))
                lighter = point | {name: point[name] * scale for name in rates}
                if judge(structure_of(numeric := model.subs(lighter))).headroom > _HEADROOM:
                    return lighter, numeric
        for found in Domain([model], list(model.symbols.values()), ()).points():
            return {symbol.name: value for symbol, value in found.items()}, model.subs(found)
        raise UnstableError("no valid, stable model of this kind was found. Check its formulas.")

    def _points_of_one_queue(self, group: str) -> list[dict[str, Expr]]:
        alone = self._model.subs({self._setting.count.name: 1} | ({group: Tuple(1)} if group else {}))
        for first in islice(Domain([alone], list(alone.symbols.values()), ()).points(), 1):
            self._shared = {x.name: value for x, value in first.items() if x.name in self._model.symbols} | self._shared
        alone = alone.subs({name: value for name, value in self._shared.items() if name in alone.symbols})
        points = islice(Domain([alone], list(alone.symbols.values()), ()).points(), _KINDS_OF_QUEUE)
        return [{symbol.name: value for symbol, value in point.items()} for point in points]

    def _put_together(self, values: Mapping[str, Expr]) -> dict[str, Expr]:
        count, point = int(values[self._setting.count.name]), dict[str, Expr]()
        owners = {int(n): group.name for group in self._setting.groups for n in values[group.name]}
        families = [symbol for symbol in self._model.symbols.values() if isinstance(symbol, Member)]
        numbers = range(1, count + 1)
        for arity in {len(family.places) for family in families}:
            for places in product(numbers, repeat=arity):
                alone = self._random.choice(self._alone(owners.get(places[0], "")))
                for family in (x for x in families if len(x.places) == arity):
                    value = alone.get(entry_name(family.stem, [1] * arity, 1))
                    point |= {} if value is None else {entry_name(family.stem, places, count): value}
        for total in (fact + 1 for fact in self._setting.facts):
            if isinstance(total, Total) and isinstance(total.term, Member):
                for row in product(numbers, repeat=len(total.term.places) - 1):
                    weights = [self._random.randint(1, 4) for _ in numbers]
                    for number, weight in zip(numbers, weights, strict=True):
                        point[entry_name(total.term.stem, (*row, number), count)] = Rational(weight, sum(weights))
        return self._shared | point


def _is_of(name: str, symbol: Expr) -> bool:
    return name.startswith(f"{symbol.stem}_") if isinstance(symbol, Member) else bool(name == symbol.name)
