"""What each symbol of a model means, from where it stands."""

from collections.abc import Iterator
from dataclasses import fields

from sympy import Expr, Symbol

from symbolic_polling.algebra.sums.terms import Index
from symbolic_polling.algebra.trees import symbols_in
from symbolic_polling.errors import listing
from symbolic_polling.model.base import Model
from symbolic_polling.model.disciplines import Discipline
from symbolic_polling.model.pieces import Description
from symbolic_polling.model.sets import Sets
from symbolic_polling.model.taxicab import Taxicab
from symbolic_polling.model.times import Moments, Time
from symbolic_polling.reading.values import Given

_ROLES = {
    "arrival_rate": "arrival rate",
    "service": "service time",
    "count": "number of queues",
    "batch_rate": "rate of batches",
    "batch_size": "batch size",
    "mmpp": "modulated arrivals",
    "next": "probability of joining another queue",
    "switchover": "switchover time",
    "matrix": "routing probability",
    "probabilities": "routing probability",
    "loaded_routing": "loaded routing probability",
    "empty_routing": "empty routing probability",
    "loaded_trip": "time of a loaded trip",
    "empty_trip": "time of an empty trip",
}
_ORDINALS = {1: "mean", 2: "second moment of the", 3: "third moment of the"}


def meanings(model: Model) -> dict[Symbol, str]:
    """Describe each symbol by the values that it is; failing those, by the ones that it enters."""
    roles: dict[tuple[Symbol, bool], dict[str, dict[str, None]]] = {}
    for formula, what, where in _roles(model):
        for symbol in symbols_in([formula]):
            roles.setdefault((symbol, symbol == formula), {}).setdefault(what, {})[where] = None
    described = {}
    for symbol in dict.fromkeys([*(symbol for symbol, _ in roles), *model.symbols.values()]):
        if isinstance(symbol, Index):
            continue
        own = roles.get((symbol, True))
        found = own or roles.get((symbol, False), {})
        phrases = (f"the {what} {listing(places, 3)}".strip() for what, places in found.items())
        described[symbol] = "enters " * (not own) + listing(phrases, 3)
    return described


def _roles(model: Model) -> Iterator[tuple[Expr, str, str]]:
    """Yield each formula of the model, what it is, and where."""
    alike = len(set(map(id, model.queues))) == 1
    for number, queue in enumerate(model.queues[:1] if alike else model.queues, 1):
        yield from _of_fields(queue, "" if alike else f"at queue {number}")
    for number, batch in enumerate(model.batches, 1):
        yield from _within(batch, f"batch stream {number}", "")
    yield from _of_fields(model if isinstance(model, Taxicab) else model.routing, "")  # type: ignore[attr-defined]


def _of_fields(piece: Description, where: str) -> Iterator[tuple[Expr, str, str]]:
    for key in (f.name for f in fields(piece)):
        value = getattr(piece, key)
        if isinstance(value, Discipline | Sets):
            for discipline in getattr(value, "disciplines", [value]):
                yield from _within(discipline, f"{discipline._word} discipline", where)
        elif key in _ROLES and isinstance(value, tuple) and not where:
            for i, entry in enumerate(value, 1):
                if isinstance(entry, tuple):
                    for j, inner in enumerate(entry, 1):
                        yield from _within(inner, _ROLES[key], f"from {i} to {j}")
                else:
                    yield from _within(entry, _ROLES[key], f"{'to' if key == 'probabilities' else 'from'} stop {i}")
        elif key in _ROLES:
            yield from _within(value, _ROLES[key], where)


def _within(value: Given, what: str, where: str) -> Iterator[tuple[Expr, str, str]]:
    if isinstance(value, Expr):
        yield value, what, where
    elif isinstance(value, tuple):
        for entry in value:
            yield from _within(entry, what, where)
    elif isinstance(value, Moments):
        for order, moment in enumerate(value.values, 1):
            yield moment, f"{_ORDINALS.get(order, f'moment {order} of the')} {what}", where
    elif isinstance(value, Description):
        for key in (f.name for f in fields(value)):
            aspect = {"value": "", "mean": "mean "}.get(key, f'parameter "{key}" of the ')
            inner = getattr(value, key)
            is_variable = isinstance(value, Time) and key == "variable"
            yield from _within(value._inner() if is_variable else inner, aspect + what, where)
