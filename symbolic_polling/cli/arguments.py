"""The arguments that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from symbolic_polling import examples
from symbolic_polling.errors import InputError, excerpt, located


class Format(StrEnum):
    text = "text"
    json = "json"
    latex = "latex"


ModelArgument = Annotated[str, typer.Argument(metavar="MODEL", help="A model file, or the name of an example.")]
FormatOption = Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to write the output.")]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Give a symbol a value. Repeatable.")
]
OutputOption = Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")]
MethodOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="exact (the default), float, approximation, chain or simulation.")
]
DigitsOption = Annotated[int | None, typer.Option(help="Digits of a transform or a distribution (default 15).")]
ToleranceOption = Annotated[float | None, typer.Option(help="The chain's relative error (default 1e-7).")]
SeedOption = Annotated[int | None, typer.Option(help="The simulator's seed (default: a fresh one, which is shown).")]
PrecisionOption = Annotated[float | None, typer.Option(help="Simulate to this relative half-width (default 0.01).")]
CustomersOption = Annotated[int | None, typer.Option(help="Simulate this many customers; with --precision, at most.")]
TimeLimitOption = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Stop after this long (default: 120 for exact algebra).")
]


def pairs(flag: str, items: list[str] | None) -> dict[str, str]:
    """Return the values of a repeated `--flag name=value`."""
    values = {}
    for item in items or ():
        name, sign, value = (piece.strip() for piece in item.partition("="))
        if not (name and sign and value):
            raise InputError(f"{flag} '{excerpt(item)}' is not name=value. Write it as in {flag} r=0.5.")
        values[name] = value
    return values


def given(**options: Any) -> dict[str, Any]:
    """Return the options that the user did give, so that the library's defaults apply to the rest."""
    return {name: value for name, value in options.items() if value is not None}


def open_model(name: str, settings: list[str] | None) -> Any:
    from symbolic_polling.model.file import load, read_model

    values = pairs("--set", settings)
    if name in examples.titles() and not Path(name).exists():
        with located(name):
            return read_model(examples.text(name), values)
    return load(name, values)
