"""Reading a model file."""

import codecs
import os
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from sympy import Expr, Symbol

from symbolic_polling.algebra.reading import Names
from symbolic_polling.algebra.spelling import symbol_name
from symbolic_polling.algebra.values import Formula, bind, by_name, is_list, resolve
from symbolic_polling.errors import InputError, excerpt, located, unknown
from symbolic_polling.model.arrivals import Batch
from symbolic_polling.model.base import Model
from symbolic_polling.model.description import Description, plain_key, plain_keys
from symbolic_polling.model.queue import Queue
from symbolic_polling.model.routing import ROUTINGS, Routing, Table
from symbolic_polling.model.system import PollingSystem
from symbolic_polling.model.taxicab import Taxicab

FORMAT = 1
MAX_BYTES = 20_000_000
_KEYS = ("format", "title", "parameters", "routing", "taxicab", "queue", "batch")


def load(path: str | os.PathLike[str], values: Mapping[Any, Formula] | None = None, /, **named: Formula) -> Any:
    """Return the model in a TOML file. Values given by name override its `[parameters]`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"'{excerpt(path)}' is not a path. Give the name of a model file.")
    with located(excerpt(os.fspath(path), 200)):
        return read_model(read_text(Path(path)), {**(values or {}), **named})


def read_text(path: Path) -> str:
    """Return a file's text, in the encoding that it marks; else in UTF-8, or failing that Windows-1252."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the file: {reason}. Check its name and folder.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"the file is over {MAX_BYTES // 10**6} MB. Use count to repeat equal queues.")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16",) if wide else ("utf-8-sig", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise InputError("the file is not text. Save it as UTF-8.")


def read_model(text: str, overrides: Mapping[Any, Formula], free: Collection[str] = ()) -> Model:
    """Return the model that the text of a model file describes. The `free` parameters stay symbols."""
    document = plain_keys(_parsed(text))
    version = document.get("format", FORMAT)
    if type(version) is not int or version != FORMAT:
        raise InputError(
            f"format: this release reads format {FORMAT}, not {excerpt(repr(version))}. "
            "Upgrade symbolic-polling, or correct the line."
        )
    for key in document.keys() - set(_KEYS):
        raise unknown("key", key, _KEYS)
    names = _Parameters(document.get("parameters", {}), overrides, free)
    queues = _tables(document, "queue", Queue, names)
    common: dict[str, Any] = {"batches": _tables(document, "batch", Batch, names), "title": document.get("title")}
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
    return kind(queues, _parameters=tuple(names.values.items()), **server, **common)


class _Parameters:
    """The meaning of each name in the file: a parameter's value, or else a symbol."""

    def __init__(self, table: Any, overrides: Mapping[Any, Formula], free: Collection[str]) -> None:
        if not isinstance(table, dict):
            raise InputError("parameters: this is not a table. Write name = value lines under [parameters].")
        self._overridden = {symbol_name(str(getattr(key, "name", key))): v for key, v in overrides.items()}
        self._known = {symbol_name(name) for name in table}
        self._own = by_name(value for value in overrides.values() if isinstance(value, Expr))
        with located("parameters"):
            for name, value in table.items():
                with located(name):
                    bind(value, self._mention)
            valued = {name: x for name, x in table.items() if symbol_name(name) not in map(symbol_name, free)}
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


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("the brackets nest too deep. A matrix needs two levels.") from None
    except ValueError as error:
        where = re.search(r" \(at line (\d+), column \d+\)", str(error))
        if where is None:
            raise InputError(f"not valid TOML: {error}. Close every bracket and quote.") from None
        line = text.split("\n")[int(where[1]) - 1].strip()
        cause = str(error)[: where.start()]
        raise InputError(f"line {where[1]}: '{excerpt(line)}' is not valid TOML ({cause}). {_hint(line)}") from None


def _hint(line: str) -> str:
    if re.search("[“”‘’„]", line):
        return 'Replace the curly quotes by straight ones (").'
    if re.search(r"=\s*\d+,\d", line):
        return "Write a decimal with a point, as in 0.5."
    if line.startswith("[") and "," not in line:
        return "Head each queue with [[queue]], and give any other heading once."
    return 'Write key = value, once for each key, with text and formulas in quotes: "1/3".'


def _tables(document: dict[str, Any], key: str, kind: type[Description], names: Names) -> list[Any]:
    tables = document.get(key, [])
    if not is_list(tables):
        raise InputError(f"{key}: each {key} is a table under its own heading. Write it as [[{key}]].")
    pieces = []
    for number, table in enumerate(tables, 1):
        with located(f"{key} {number}"):
            pieces.append(kind._from_table(table, names))
    return pieces


def _routing(table: Any, names: Names) -> Routing:
    values = plain_keys(table)
    kind = plain_key(str(values.pop("kind", "cyclic")))
    if kind not in ROUTINGS:
        raise unknown("kind", kind, ROUTINGS)
    for key, owner in (("matrix", "markov"), ("probabilities", "random"), ("order", "table")):
        if key in values and kind != owner:
            raise InputError(f'{kind} routing takes no {key}. Write kind = "{owner}", or remove {key}.')
    routing = ROUTINGS[kind]._from_table(values, names)
    if isinstance(routing, Table) and 0 in routing.order:
        raise InputError("order: a model file counts queues from 1. Add 1 to each entry.")
    return routing
