"""Quantities as text names them: `waiting_time_moment(2)[1]`, `conservation_law.right_side`."""

import re
from collections.abc import Callable, Mapping
from inspect import signature
from typing import Any, TypeAlias

from sympy import Expr, Symbol

from symbolic_polling.errors import InputError, excerpt, located, unknown
from symbolic_polling.model.base import Model
from symbolic_polling.quantities.catalogue import QUANTITIES
from symbolic_polling.reading.formulas import read_arguments
from symbolic_polling.results.result import Result

Named: TypeAlias = str | Callable[..., Result]
"""A quantity as the command line writes it, or its function."""

_QUANTITY = re.compile(
    r"(?P<head>[^(.\[]*)(?P<call>\(.*\))?\s*(?:\.(?P<part>\w+))?(?P<index>(?:\s*\[[^\]]*\])*)\s*", re.S
)


def quantity_text(quantity: Named) -> str:
    if isinstance(quantity, str):
        return quantity.strip()
    if quantity not in QUANTITIES.values():
        raise InputError(f"'{excerpt(quantity)}' is not a quantity. Name one, as in \"waiting_time_moment(2)\".")
    return quantity.__name__


def parsed(text: str, meaning: Callable[[str], Expr]) -> tuple[Callable[..., Result], list[Any], re.Match[str]]:
    """Return the function that the text names, its arguments, and the pieces of the text."""
    match = _QUANTITY.fullmatch(text)
    if match is None:
        raise InputError(f"cannot read the quantity '{excerpt(text)}'. Write it as in 'waiting_time_moment(2)[1]'.")
    name = re.sub(r"[-\s]+", "_", match["head"].strip().lower())
    if name not in QUANTITIES:
        raise unknown("quantity", match["head"].strip(), QUANTITIES)
    wanted = list(signature(QUANTITIES[name]).parameters)[1:-1]
    with located(name):
        call = match["call"] and read_arguments(text[: match.end("call")], meaning, match.start("call"))
        given, named = call or ([], {})
        if len(given) + len(named) != len(wanted) or named.keys() - wanted:
            raise InputError(f"write it as '{name}({wanted[0]})'." if wanted else "it takes no arguments. Remove them.")
    return QUANTITIES[name], [*given, *named.values()], match


def by_name(text: str, model: Model, options: Mapping[str, Any], values: Mapping[str, Expr] | None = None) -> Result:
    """Return what the text names. Its arguments may use the model's parameters, and `values`."""
    known = {**dict(model._parameters), **(values or {})}
    function, arguments, match = parsed(text, lambda name: known.get(name, Symbol(name)))
    result = function(model, *arguments, **options)
    if match["part"]:
        result = result[match["part"].lower()]
    for number in re.findall(r"[^\[\],\s]+", match["index"]):
        result = _entry(result, number, model._count_is_symbolic)
    return result


def _entry(result: Result, number: str, all_alike: bool) -> Result:
    block = result._block
    if not block.entries.ndim:
        raise InputError(f"{block.name} has too many indices. Remove [{excerpt(number)}].")
    if all_alike and number == "i":
        return result[0]
    if not (re.fullmatch("[0-9]{1,9}", number) and 1 <= int(number) <= len(result)):
        raise InputError(f"{block.name} has no entry [{excerpt(number)}]. Give a queue from 1 to {len(result)}.")
    return result[int(number) - 1]
