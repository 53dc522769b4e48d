"""Reading a model file."""

import os
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from sympy import Expr, Symbol

from symbolic_polling.errors import InputError, PollingError, excerpt, located, unknown
from symbolic_polling.model.arrivals import Batch
from symbolic_polling.model.base import Model
from symbolic_polling.model.decoding import read_text
from symbolic_polling.model.pieces import Description, plain_key, plain_keys, unknown_key
from symbolic_polling.model.queue import Queue
from symbolic_polling.model.routing import ROUTINGS, Routing, Table
from symbolic_polling.model.sets import entries_of
from symbolic_polling.model.syntax import Source
from symbolic_polling.model.system import PollingSystem
from symbolic_polling.model.taxicab import Taxicab
from symbolic_polling.reading.evaluation import Names
from symbolic_polling.reading.spelling import by_plain_name, symbol_name
from symbolic_polling.reading.values import Formula, Given, Key, bind, by_name, is_list, resolve

FORMAT = 1
_KEYS = ("format", "title", "parameters", "routing", "taxicab", "queue", "batch")


def load(path: str | os.PathLike[str], values: Mapping[Key, Formula] | None = None, /, **named: Formula) -> Given:
    """Return the model in a TOML file. Values given by name override its `[parameters]`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"'{excerpt(path)}' is not a path. Give the name of a model file.")
    with located(excerpt(os.fspath(path), 200)):
        return read_model(read_text(Path(path)), {**(values or {}), **named})


def read_model(text: str, overrides: Mapping[Key, Formula], free: Collection[str] = ()) -> Model:
    """Return the model that the text of a model file describes. The `free` parameters stay symbols."""
    source = Source(text)
    document = source.parsed()
    build = None
    try:
        build = _builder(plain_keys(document), overrides, free)
        return build()
    except PollingError as error:
        source.locate(error, is_read=build is not None)
        raise


def _builder(
    document: dict[str, Given], overrides: Mapping[Key, Formula], free: Collection[str]
) -> Callable[[], Model]:
    version = document.get("format", FORMAT)
    if excerpt(version).strip() not in (str(FORMAT), f"{FORMAT}.0"):
        raise InputError(
            f"format: this release reads format {FORMAT}, not {excerpt(version)}. "
            "Upgrade symbolic-polling, or correct the line."
        )
    for key in (key for key in document if key not in _KEYS):
        raise unknown_key(key, _KEYS)
    queue = _indexed_queue(document)
    return _indexed_builder(document, overrides, free, queue) if queue else _plain_builder(document, overrides, free)


def _indexed_queue(document: dict[str, Given]) -> dict[str, Given] | None:
    tables = document.get("queue")
    with suppress(InputError):  # said later, with its place
        if isinstance(tables, list) and len(tables) == 1 and "index" in plain_keys(tables[0]):
            return plain_keys(tables[0])
    return None


def _indexed_builder(
    document: dict[str, Given], overrides: Mapping[Key, Formula], free: Collection[str], queue: dict[str, Given]
) -> Callable[[], Model]:
    """Build the model for any count. Its value, lists, sets and the values of single queues come afterwards."""
    table = document.get("parameters", {})
    if not isinstance(table, dict):
        return _plain_builder(document, overrides, free)
    own = {name: x for name, x in by_plain_name(table.items()).items() if name not in map(symbol_name, free)}
    values, sets = own | by_plain_name(overrides.items()), queue.get("discipline")
    count = str(queue.get("count", 1)).strip()
    if count.isdigit():
        count, values = "N", {"N": count} | values
        document = {**document, "queue": [{**queue, "count": count}]}
    later = {
        name: value
        for name, value in values.items()
        if name == count
        or re.search(r"_\d+$", name)
        or entries_of(value) is not None
        or (isinstance(sets, dict) and name in sets)
    }
    rest = {name: x for name, x in by_plain_name(overrides.items()).items() if name not in later}
    parameters = {name: x for name, x in by_plain_name(table.items()).items() if name not in later}
    build = _plain_builder({**document, "parameters": parameters}, rest, free)
    return lambda: build().subs(later) if later else build()


def _plain_builder(
    document: dict[str, Given], overrides: Mapping[Key, Formula], free: Collection[str]
) -> Callable[[], Model]:
    names = _Parameters(document.get("parameters", {}), overrides, free)
    queues = _tables(document, "queue", Queue, names)
    common: dict[str, Given] = {"batches": _tables(document, "batch", Batch, names), "title": document.get("title")}
    kind: type[Model] = Taxicab if "taxicab" in document else PollingSystem
    if kind is Taxicab:
        if "routing" in document:
            raise InputError("[taxicab] takes the place of [routing]. Remove one of them.")
        with located("taxicab"):
            server = Taxicab._read_table(document["taxicab"], names, besides=("queues", *common))
    else:
        with located("routing"):
            server = {"routing": _routing(document.get("routing", {}), names)}
    names.require_used()
    return partial(kind, queues, _parameters=tuple(names.values.items()), **server, **common)


class _Parameters:
    """The meaning of each name in the file: a parameter's value, or else a symbol."""

    def __init__(self, table: Given, overrides: Mapping[Key, Formula], free: Collection[str]) -> None:
        if not isinstance(table, dict):
            raise InputError("parameters: this is not a table. Write name = value lines under [parameters].")
        self._overridden = by_plain_name(overrides.items())
        self._known = {symbol_name(name) for name in table}
        self._own = by_name(value for value in overrides.values() if isinstance(value, Expr))
        with located("parameters"):
            for name, value in table.items():
                with located(name):
                    bind(value, self._mention)
            valued = {name: x for name, x in by_plain_name(table.items()).items() if name not in map(symbol_name, free)}
            self.values = resolve({**valued, **self._overridden}, self._mention_symbol)

    def _mention(self, name: str) -> Expr:
        self._known.add(name)
        return Symbol(name)

    def _mention_symbol(self, name: str) -> Expr:
        return self._own.get(name, Symbol(name))

    def __call__(self, name: str) -> Expr:
        self._known.add(name)
        return self.values[name] if name in self.values else self._mention_symbol(name)

    def require_used(self) -> None:
        """Raise if an override names something that neither the file nor another override mentions."""
        for name, value in self._overridden.items():
            if name in self._known:
                bind(value, self._mention)
        for name in self._overridden.keys() - self._known:
            raise unknown("symbol", name, sorted(self._known))


def _tables(document: dict[str, Given], key: str, kind: type[Description], names: Names) -> list[Given]:
    tables = document.get(key, [])
    if not is_list(tables):
        raise InputError(f"{key}: each {key} is a table under its own heading. Write it as [[{key}]].")
    pieces = []
    for number, table in enumerate(tables, 1):
        with located(f"{key} {number}"):
            pieces.append(kind._from_table(table, names))
    return pieces


def _routing(table: Given, names: Names) -> Routing:
    values = plain_keys(table)
    kind = plain_key(excerpt(values.pop("kind", "cyclic")))
    if kind not in ROUTINGS:
        with located("kind"):
            raise unknown("kind", kind, ROUTINGS, slips_only=True)
    for key, owner in (("matrix", "markov"), ("probabilities", "random"), ("order", "table")):
        if key in values and kind != owner:
            with located(key):
                raise InputError(f'{kind} routing takes none. Write kind = "{owner}", or remove {key}.')
    routing = ROUTINGS[kind]._from_table(values, names)
    if isinstance(routing, Table) and 0 in routing.order:
        raise InputError("order: a model file counts queues from 1. Add 1 to each entry.")
    return routing
