"""What the names in a formula about a model stand for."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from sympy import Expr, Symbol

from symbolic_polling.algebra.sums.separation import Setting
from symbolic_polling.algebra.sums.terms import Member, family_of, free_indices, moved
from symbolic_polling.algebra.worksheet import Unknown
from symbolic_polling.analysis.choice import exact_traffic
from symbolic_polling.errors import InputError
from symbolic_polling.model.base import Model, is_indexed, sets_of, structure_of, symbols_of
from symbolic_polling.model.roles import notation_of
from symbolic_polling.model.structure import IndexedQueues, Polling
from symbolic_polling.reading.definitions import spellings
from symbolic_polling.reading.formulas import parse_name
from symbolic_polling.reading.spelling import known_spelling
from symbolic_polling.results.ledger import Ledger

_SETS = {"E": "exhaustive", "G": "gated", "L": "1-limited"}


class ModelNames:
    """The symbols and parameters of models; then the loads and the number of queues of the first."""

    def __init__(
        self, models: Sequence[Model], symbols: Mapping[str, Symbol], values: Mapping[str, Expr] | None = None
    ) -> None:
        parameters = {name: value for model in reversed(models) for name, value in symbols_of(model).parameters.items()}
        self.models, self.symbols, self.own = models, symbols, {**parameters, **(values or {}), **symbols}
        self.structure = structure_of(models[0]) if models else None
        self.ledger = Ledger(symbols)

    @property
    def count(self) -> Expr | None:
        return self.structure.queues.count if self.structure else None

    @property
    def has_loads(self) -> bool:
        return isinstance(self.structure, Polling)

    @cached_property
    def as_typeset(self) -> dict[str, str]:
        """The model's names, by what their LaTeX reads as: `lambda1` is typeset like `lambda_1`."""
        names = {}
        for name, tex in (item for model in self.models for item in notation_of(model).items()):
            with suppress(InputError):
                if name in self.own and (read := _read_back(tex)) not in self.own:
                    names[read] = name
        return names

    @cached_property
    def _loads(self) -> dict[str, Expr]:
        assert self.structure
        traffic = exact_traffic(self.structure)
        loads = {"rho": traffic.load} | {f"rho_{i}": load for i, load in enumerate(traffic.loads, 1)}
        rewrite = self.ledger.adopt(traffic.sheet.parts)
        return {name: rewrite(load) for name, load in loads.items()}

    @cached_property
    def _are_equal(self) -> bool:
        return bool(self.models) and len(set(self.models[0].queues)) == 1

    def __iter__(self) -> Iterator[str]:
        return iter([*self.own, *["rho"] * self.has_loads])

    def plain(self, name: str) -> Expr | None:
        if (spelt := known_spelling(name, self.own)) in self.own:
            return self.own[spelt]
        if self.has_loads and re.fullmatch(r"rho(_\d+)?", name) and name in self._loads:
            return self._loads[name]
        if (part := self.ledger.definition(name)) is not None:
            return part
        if name in self.as_typeset:
            return self.own[self.as_typeset[name]]
        return self.count if name == "N" else None

    @property
    def without_index(self) -> Collection[str]:
        """The model's names in which a subscript, as in `c_x`, is no index."""
        return self.own

    def family(self, stem: str, indices: int) -> bool:
        if indices == 1 and ((stem == "rho" and self.has_loads) or self._is_shared(stem)):
            return True
        entry = re.compile(rf"{re.escape(stem)}(?:(?:_\d+){{{indices}}}|_\d{{{indices}}})")
        return any(map(entry.fullmatch, [*self.own, *self.as_typeset, *(x.symbol.name for x in self.ledger.parts)]))

    def _is_shared(self, stem: str) -> bool:
        return self._are_equal and known_spelling(stem, self.own) in self.own

    def member(self, stem: str, places: Sequence[Expr]) -> Expr | None:
        """Where the queues are equal, `lambda_i` is their `lambda`."""
        is_listed = self.structure is None or self.structure.queues.are_listed
        for name in spellings(stem, places if is_listed else [1] * len(places)):
            if (value := self.plain(name)) is not None:
                return value
        return self.plain(stem) if len(places) == 1 and self._is_shared(stem) else None

    def queues_in(self, name: str) -> list[int] | None:
        """Return the entries of the set I of all queues; or of E, G or L, by their discipline."""
        if self.models and name in sets_of(self.models[0]):
            return list(sets_of(self.models[0])[name])
        if self.structure and name == "I":
            return list(range(len(self.structure.queues)))
        if isinstance(self.structure, Polling) and name in _SETS:
            return [n for n, discipline in enumerate(self.structure.disciplines) if str(discipline) == _SETS[name]]
        return None


class IndexedNames(ModelNames):
    """The names of a model with any number of unequal queues. An indexed one is a family."""

    def __init__(
        self, models: Sequence[Model], symbols: Mapping[str, Symbol], values: Mapping[str, Expr] | None = None
    ) -> None:
        super().__init__(models, symbols, values)
        assert self.structure and isinstance(self.structure.queues, IndexedQueues)
        self.queues = self.structure.queues
        read = dict(zip(self.own, self.queues.members(self.own), strict=True))
        self._scalars = {name: x for name, x in self.own.items() if not isinstance(read[name], Member)}
        self._members = {
            (x.stem, len(x.places)): (x, self.own[name]) for name, x in read.items() if isinstance(x, Member)
        }

    @property
    def without_index(self) -> Collection[str]:
        return self._scalars

    @property
    def setting(self) -> Setting:
        """With the equations of the unknowns that the ledger holds by now, in the model's own symbols."""
        unknowns = [part for part in self.ledger.parts if isinstance(part, Unknown)]
        facts = (x for part in unknowns for x in (part.symbol - part.formula, *part.ties, *part.consequences))
        return replace(self.queues.setting, facts=(*self.queues.setting.facts, *map(self.ledger.unfolding(), facts)))

    def _general(self, stem: str, indices: int) -> tuple[Expr, Expr] | None:
        """Return a member of the family, and its value."""
        if (key := (known_spelling(stem, [x for x, _ in self._members]), indices)) in self._members:
            return self._members[key]
        if key == ("rho", 1):
            return Member("rho", self.queues.indices[0]), self._loads["rho_1"]
        parts = (part.symbol for part in self.ledger.parts if family_of(part.symbol) == key)
        return next(((symbol, symbol) for symbol in parts), None)

    def plain(self, name: str) -> Expr | None:
        value = None if re.fullmatch(r"rho_\d+", name) else super().plain(name)
        is_scalar = (
            value is None
            or known_spelling(name, self._scalars) in self._scalars
            or not isinstance(self.queues.members([name])[0], Member)
            and not free_indices(value)
        )
        return value if is_scalar else None

    def family(self, stem: str, indices: int) -> bool:
        return self._general(stem, indices) is not None or (indices == 1 and self._is_shared(stem))

    def member(self, stem: str, places: Sequence[Expr]) -> Expr | None:
        if (found := self._general(stem, len(places))) is not None:
            return moved(found[1], found[0], Member(stem, *places))
        return self.plain(stem) if len(places) == 1 and self._is_shared(stem) else None


def names_of(
    models: Sequence[Model], symbols: Mapping[str, Symbol], values: Mapping[str, Expr] | None = None
) -> ModelNames:
    return (IndexedNames if models and is_indexed(models[0]) else ModelNames)(models, symbols, values)


def _read_back(tex: str) -> str:
    return parse_name((tex[1:-1] if tex.startswith("{") else tex) + r"\,").text
