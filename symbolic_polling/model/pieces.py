"""What every piece of a model shares: reading its fields, checking them, and putting in values."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Self, TypeAlias, TypeVar, dataclass_transform

from sympy import Expr, Integer, Symbol

from symbolic_polling.algebra.clauses import Clause
from symbolic_polling.algebra.conditions import Condition
from symbolic_polling.algebra.trees import symbol_set
from symbolic_polling.errors import InputError, excerpt, listing, located, say_how_read, unknown
from symbolic_polling.reading.evaluation import Names
from symbolic_polling.reading.formulas import read_arguments
from symbolic_polling.reading.rounding import ROUNDING
from symbolic_polling.reading.spelling import plain_spelling
from symbolic_polling.reading.values import Given, as_formula, as_list

Reader: TypeAlias = Callable[[Given, Names], Given]
"""Turns what a user gave into what a field holds. Reading a value twice changes nothing."""

_Kind = TypeVar("_Kind")
_HOMES = (
    dict.fromkeys(("title", "format"), "to the top of the file")
    | dict.fromkeys(("switchover", "kind", "matrix"), "under [routing]")
    | dict.fromkeys(("arrival_rate", "service", "discipline"), "under a [[queue]]")
)
_RELATIONS = {"<": "below", "<=": "at most", ">": "above", ">=": "at least", "==": "equal to"}


def given(read: Reader = as_formula, default: Given = MISSING, kw_only: bool = False, elsewhere: str = "") -> Given:
    """Declare a field that the user gives. `elsewhere` is what other tools take in its place."""
    return field(default=default, kw_only=kw_only, metadata={"read": read, "elsewhere": elsewhere})


@dataclass_transform(frozen_default=True, field_specifiers=(given, field))
def described(kind: type[_Kind]) -> type[_Kind]:
    """Make a frozen dataclass, and tell type checkers what `given` declares."""
    return dataclass(frozen=True)(kind)


def plain_key(word: str) -> str:
    """Return a key or a keyword in lower case, with underscores."""
    return re.sub(r"[-_\s]+", "_", plain_spelling(word).strip().lower())


def plain_keys(table: Given) -> dict[str, Given]:
    """Return a table of the model file with its keys in plain spelling."""
    if isinstance(table, list) and table and isinstance(table[0], Mapping):
        raise InputError("there is one such table. Write its heading once, in single brackets.")
    if not isinstance(table, Mapping):
        raise InputError(f"'{excerpt(table)}' is not a table. Write key = value lines under a [heading].")
    plain: dict[str, Given] = {}
    for key, value in table.items():
        if plain_key(str(key)) in plain:
            raise InputError(f"the key '{excerpt(key)}' is given twice. Remove one.")
        plain[plain_key(str(key))] = value
    return plain


def unknown_key(key: str, keys: Iterable[str]) -> InputError:
    """Return the error for a key that is misspelt, or stands under the wrong heading."""
    if key in _HOMES:
        return InputError(f"unknown key '{key}' here. Move it {_HOMES[key]}.")
    return unknown("key", key, keys, slips_only=True)


def as_text(value: Given, names: Names) -> str:
    if not isinstance(value, str):
        raise InputError(f"'{excerpt(value)}' is not text. Put it in quotes.")
    return value


def list_of(read: Reader, word: str = "entry") -> Reader:
    """Return a reader of lists, which says which entry is at fault."""

    def read_list(value: Given, names: Names) -> tuple[Given, ...]:
        listed, entries = as_list(value, rows=word == "row"), list[Given]()
        with located(lambda: f"{word} {len(entries) + 1}"):
            for entry in listed:
                entries.append(read(entry, names))
        if not entries:
            raise InputError("the list is empty. Give its entries.")
        return tuple(entries)

    return read_list


def square_of(read_row: Reader) -> Reader:
    """Return a reader of square matrices."""

    def read_square(value: Given, names: Names) -> tuple[Given, ...]:
        rows = list_of(read_row, "row")(value, names)
        for number, row in enumerate(rows, 1):
            match_size(f"row {number}", row, len(rows), "row of the matrix")
        return rows

    return read_square


as_formulas = list_of(as_formula)


def match_size(place: str, entries: tuple[Given, ...], expected: int, each: str) -> None:
    """Raise unless there is one entry for each of `expected` things."""
    if len(entries) != expected:
        with located(place):
            raise InputError(f"its length is {len(entries)}, not {expected}. Give one entry for each {each}.")


def check(condition: Condition) -> None:
    """Raise if the condition fails for all positive values of its symbols."""
    if condition.holds(symbol_set(x for x in condition.sides if not x.is_Rational), or_zero=False) is False:
        demand = f"{_RELATIONS[condition.relation]} {excerpt(condition.right)}"
        fix = condition.fix or "Correct it."
        raise InputError(f"{condition.subject} is {excerpt(condition.left)}, but must be {demand}. {fix}")


def nonnegative(formula: Expr, subject: str) -> Condition:
    return Condition(formula, ">=", 0, subject, "Give a value that is not negative.")


def as_count(value: Given, names: Names) -> Expr:
    """Read a whole number from 1 up, or a formula for one."""
    count = as_formula(value, names)
    if isinstance(value, float) and abs(count - round(value)) <= ROUNDING * count:
        count = Integer(round(value))
    if count.is_number and not (count.is_Integer and count >= 1):
        raise InputError(f"{excerpt(count)} is not a whole number from 1 up. Give one that is.")
    return count


@described
class Description:
    """A piece of a model. It is valid from the moment that it exists."""

    def __new__(cls, *positional: Given, **named: Given) -> Self:
        cls._say_how_read(len(positional))
        return super().__new__(cls)

    @classmethod
    def _say_how_read(cls, positional: int) -> None:
        for number, f in enumerate(fields(cls)[:positional], 1):
            if other := f.metadata.get("elsewhere"):
                say_how_read(
                    f"argument {number} of {cls.__name__.lower()} is read as the {f.name}, not {other}. "
                    f"Write {f.name}=... to say so."
                )

    def __post_init__(self) -> None:
        for name, value in self._read({f.name: getattr(self, f.name) for f in fields(self)}, Symbol).items():
            object.__setattr__(self, name, value)
        self._validate()
        for condition in self._requirements():
            check(condition)

    def _validate(self) -> None:
        """Raise if the fields do not fit together."""

    def _requirements(self) -> Iterator[Condition]:
        """Yield what this piece asks of its own formulas."""
        yield from ()

    def _clauses(self) -> Iterator[Clause]:
        """Yield what `_validate` asks of numbers, as a statement about symbols."""
        yield from ()

    @classmethod
    def _read(cls, values: Mapping[str, Given], names: Names) -> dict[str, Given]:
        read = dict(values)
        for f in fields(cls):
            absent = f.name not in values or (values[f.name] is None and f.default is None)
            if "read" in f.metadata and not absent:
                with located(f.name):
                    read[f.name] = f.metadata["read"](values[f.name], names)
        return read

    @classmethod
    def _from_table(cls, table: Given, names: Names) -> Self:
        """Build the piece from keys and values, as a model file gives them."""
        return cls(**cls._read_table(table, names))

    @classmethod
    def _read_table(cls, table: Given, names: Names, besides: tuple[str, ...] = ()) -> dict[str, Given]:
        values = plain_keys(table)
        keys = {f.name: f.default is MISSING for f in fields(cls) if "read" in f.metadata and f.name not in besides}
        for key in (key for key in values if key not in keys):
            raise unknown_key(key, keys)
        missing = [key for key, required in keys.items() if required and key not in values]
        if missing:
            raise InputError(f"no value is given for {listing(missing)}. Add it.")
        return cls._read(values, names)

    @classmethod
    def _from_call(cls, positional: list[Given], named: dict[str, Given], names: Names) -> Self:
        """Build the piece from text such as `erlang(stages=2, mean=1)`."""
        keys = [f.name for f in fields(cls) if not f.kw_only]
        values = call_arguments(positional, named, keys, [f.name for f in fields(cls) if f.kw_only])
        cls._say_how_read(len(positional))
        return cls._from_table(values, names)

    def _contents(self) -> Iterator[Given]:
        """Yield this piece, and every piece and formula within it, shared pieces once."""
        stack: list[Given] = [self]
        seen = set()
        while stack:
            item = stack.pop()
            if isinstance(item, tuple):
                stack.extend(reversed(item))
            elif isinstance(item, Expr):
                yield item
            elif isinstance(item, Description) and id(item) not in seen:
                seen.add(id(item))
                yield item
                stack.append(item._inner())

    def _inner(self) -> tuple[Given, ...]:
        """Return the values that the user gave."""
        return tuple(getattr(self, f.name) for f in fields(self) if "read" in f.metadata)

    def _whole_numbers(self) -> list[Expr]:
        """Return the formulas of this piece that stand for whole numbers."""
        return [getattr(self, f.name) for f in fields(self) if f.metadata.get("read") is as_count]

    def _map(self, function: Callable[[Expr], Expr]) -> Self:
        """Return the piece with the function applied to every formula, checked afresh."""
        values = {f.name: getattr(self, f.name) for f in fields(self)}
        for f in fields(self):
            if "read" in f.metadata:
                with located(f.name):
                    values[f.name] = mapped(values[f.name], function)
        return type(self)(**values)


def word_of(piece: Description) -> str:
    """Return what a model file calls a time, a discipline or a routing."""
    return getattr(piece, "_word", type(piece).__name__.lower())


def mapped(item: Given, function: Callable[[Expr], Expr]) -> Given:
    """Return a piece, a formula or a tuple of them, with the function applied to every formula."""
    if isinstance(item, tuple):
        return list_of(lambda entry, _: mapped(entry, function))(item, Symbol) if item else ()
    if isinstance(item, Description):
        return item._map(function)
    return function(item) if isinstance(item, Expr) else item


def call_arguments(
    positional: list[Given], named: dict[str, Given], keys: list[str], others: list[str]
) -> dict[str, Given]:
    """Return the arguments of a call by name. The `keys` may go by their place, and the `others` not."""
    named = plain_keys(named)
    if len(positional) > len(keys) or any(key in named for key in keys[: len(positional)]):
        wanted = listing(f"{key}=..." for key in (*keys, *others))
        raise InputError(f"name the arguments: ({wanted})." if wanted else "it takes no arguments.")
    for key in (key for key in named if key not in (*keys, *others)):
        raise unknown("key", key, [*keys, *others], slips_only=True)
    return dict(zip(keys, positional, strict=False)) | named


def read_call(text: str, kinds: Mapping[str, type[Description]], names: Names) -> Given:
    """Return what text such as `gamma(shape=2, mean=1)` describes, or None if it names none of `kinds`."""
    head, bracket, _ = text.partition("(")
    kind = {plain_key(name): kind for name, kind in kinds.items()}.get(plain_key(head))
    if kind is None:
        return None
    with located(head.strip()):
        positional, named = read_arguments(text, names, len(head)) if bracket else ([], {})
        return kind._from_call(positional, named, names)
