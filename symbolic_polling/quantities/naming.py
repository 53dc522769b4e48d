"""Quantities as text names them: `waiting_time_moment(2)[1]`, `conservation_law.right_side`."""

import re
from collections.abc import Callable, Mapping
from itertools import accumulate
from typing import TypeAlias

from sympy import Expr, Symbol

from symbolic_polling.errors import InputError, excerpt, located
from symbolic_polling.model.base import (
    Model,
    symbols_of,
)
from symbolic_polling.quantities.catalogue import QUANTITIES
from symbolic_polling.reading.formulas import read_arguments
from symbolic_polling.reading.values import Given
from symbolic_polling.results.result import Result, solution_of

Named: TypeAlias = str | Callable[..., Result]
"""A quantity as the command line writes it, or its function."""

_QUANTITY = re.compile(
    r"(?P<head>[^(.\[]*)(?P<call>\(.*\))?\s*(?:\.(?P<part>\w+))?(?P<index>(?:\s*\[[^\]]*\])*)\s*", re.S
)


def quantity_text(quantity: Named) -> str:
    if isinstance(quantity, str):
        return quantity.strip()
    if all(quantity is not record.function for record in QUANTITIES.values()):
        raise InputError(f"'{excerpt(quantity)}' is not a quantity. Name one, as in \"waiting_time_moment(2)\".")
    return quantity.__name__


def parsed(text: str, meaning: Callable[[str], Expr]) -> tuple[Callable[..., Result], list[Given], re.Match[str]]:
    """Return the function that the text names, its arguments, and the pieces of the text."""
    match = _QUANTITY.fullmatch(text)
    assert match
    name = _word(match)
    argument = QUANTITIES[name].argument
    wanted = [argument.name] if argument else []
    with located(name):
        call = match["call"] and read_arguments(text[: match.end("call")], meaning, match.start("call"))
        given, named = call or ([], {})
        if len(given) + len(named) != len(wanted) or named.keys() - wanted:
            raise InputError(f"write it as '{name}({wanted[0]})'." if wanted else "it takes no arguments. Remove them.")
    return QUANTITIES[name].function, [*given, *named.values()], match


def names_one_quantity(text: str) -> bool:
    """Say whether the text is a quantity, with numbers for any indices, and no formula."""
    match = _QUANTITY.fullmatch(text)
    if match is None or _word(match) not in QUANTITIES or not re.fullmatch(r"[][\d\s,]*", match["index"]):
        return False
    depths = list(accumulate((sign == "(") - (sign == ")") for sign in match["call"] or ""))
    return all(depths[:-1])


def _word(match: re.Match[str]) -> str:
    return re.sub(r"[-\s]+", "_", match["head"].strip().lower())


def one_quantity(text: str, model: Model, options: Mapping[str, Given], values: Mapping[str, Expr] | None) -> Result:
    """Its arguments may use the model's parameters, and `values`."""
    known = {**symbols_of(model).parameters, **(values or {})}
    function, arguments, match = parsed(text, lambda name: known.get(name, Symbol(name)))
    result = function(model, *arguments, **options)
    if match["part"]:
        result = result[match["part"].lower()]
    for number in re.findall(r"[^\[\],\s]+", match["index"]):
        result = _entry(result, number)
    return result


def _entry(result: Result, number: str) -> Result:
    block = solution_of(result).block
    if not block.entries.ndim:
        raise InputError(f"{block.name} has too many indices. Remove [{excerpt(number)}].")
    first = block.first_number(len(block.index))
    if not (re.fullmatch("[0-9]{1,9}", number) and 0 <= int(number) - first < len(result)):
        what = "a queue" if first else "a number"
        raise InputError(
            f"{block.name} has no entry [{excerpt(number)}]. Give {what} from {first} to {len(result) + first - 1}."
        )
    return result[int(number) - first]
