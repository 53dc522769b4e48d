"""The arguments that several commands share."""

import functools
import inspect
import os
from collections.abc import Callable
from contextlib import ExitStack
from difflib import get_close_matches
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from symbolic_polling.errors import InputError, excerpt, located, say_how_read


class Format(StrEnum):
    text = "text"
    json = "json"
    latex = "latex"


ModelArgument = Annotated[str, typer.Argument(metavar="MODEL", help="A model file, or the name of an example.")]
FormatOption = Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to write the output.")]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Give a symbol a value. Repeatable.")
]
SymbolOption = Annotated[
    list[str] | None, typer.Option("--symbol", metavar="NAME=LATEX", help="How to typeset a symbol. Repeatable.")
]
OutputOption = Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")]

_METHOD_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "method": (str, "NAME", "exact (the default), float, series, approximation, chain or simulation."),
    "time_limit": (float, "SECONDS", "Stop after this long (default for exact algebra: 120, or 30 in a report)."),
    "digits": (int, "N", "Digits of a transform or a distribution (default 15)."),
    "tolerance": (float, "X", "The relative error of the chain (default 1e-7) or the series (1e-6)."),
    "seed": (int, "N", "The simulator's seed (default: a fresh one, which is shown)."),
    "precision": (float, "X", "Simulate to this relative half-width (default 0.01)."),
    "customers": (int, "N", "Simulate this many customers; with --precision, at most."),
    "scheduler": (str, "ADDRESS", "Run a sweep or a simulation on the Dask cluster with this scheduler."),
}


def with_method_options(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the options of the methods, all by default. It gets those that the user gave as `options`."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command, assigned=("__name__", "__doc__"))
        def run(**arguments: Any) -> None:
            options = {name: x for name in _METHOD_OPTIONS if (x := arguments.pop(name, None)) is not None}
            with ExitStack() as stack:
                if "scheduler" in options:
                    from symbolic_polling.workers import connected

                    options["client"] = stack.enter_context(connected(options.pop("scheduler")))
                command(options=options, **arguments)

        parameters = [x for x in inspect.signature(command).parameters.values() if x.name != "options"]
        for name in names or _METHOD_OPTIONS:
            kind, metavar, text = _METHOD_OPTIONS[name]
            annotation = Annotated[kind | None, typer.Option(metavar=metavar, help=text)]  # type: ignore[valid-type]
            parameters.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            )
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {x.name: x.annotation for x in parameters}
        return run

    return decorate


def pairs(flag: str, items: list[str] | None, example: str = "r=0.5") -> dict[str, str]:
    """Return the values of a repeated `--flag name=value`."""
    values = {}
    for item in items or ():
        name, sign, value = (piece.strip() for piece in item.partition("="))
        if not (name and sign and value):
            raise InputError(f"{flag} '{excerpt(item)}' is not name=value. Write it as in {flag} {example}.")
        if name in values and flag != "--over":
            say_how_read(f"{flag} {excerpt(name)} is given twice, and read as the later value. Remove one.")
        values[name] = value
    return values


def open_model(name: str, settings: list[str] | None, free: tuple[str, ...] = ()) -> Any:
    """The `free` names stay symbols, even if the file gives them values."""
    from symbolic_polling import examples
    from symbolic_polling.model.decoding import read_text
    from symbolic_polling.model.file import read_model
    from symbolic_polling.reading.spelling import symbol_name

    values = pairs("--set", settings)
    for clash in set(map(symbol_name, values)).intersection(map(symbol_name, free)):
        raise InputError(f"{excerpt(clash)} is both set and swept. Remove --set {excerpt(clash)}=...")
    with located(excerpt(name, 200)):
        if os.path.exists(name):
            return read_model(read_text(Path(name)), values, free)
        if name in examples.names():
            return read_model(examples.text(name), values, free)
        near = "".join(f", or use the example {x}" for x in get_close_matches(name.lower()[:99], examples.names(), 1))
        raise InputError(f"there is no such file. Check its name and folder{near}.")
