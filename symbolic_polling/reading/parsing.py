"""What the two parsers share: errors that show the place, the limit on nesting, numbers, and sums."""

import re
from collections.abc import Callable, Sequence
from typing import NoReturn, TypeVar

from flint import fmpz
from sympy import Rational

from symbolic_polling.errors import InputError, excerpt
from symbolic_polling.reading.limits import MAX_DIGITS, MAX_LENGTH, MAX_NESTING
from symbolic_polling.reading.tree import Node, Terms, Value

_Parsed = TypeVar("_Parsed")
_HEADS = "Sqrt|Sum|Product|Subscript|Power|Exp|Log|Times|Plus|Abs|Min|Max|Limit|Rational"
_MATHEMATICA = re.compile(rf"(?<![\\\w])(?:{_HEADS})\[|\\\[[A-Z][a-zA-Z]+\]")
_MATLAB = re.compile(r"(?:[A-Za-z]\w*|\))\s*\.[*/^]|\bsymsum\b|\bnumel\b")


def is_latex(text: str) -> bool:
    return "\\" in text or "{" in text or "}" in text


class Parser:
    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"the formula is longer than {MAX_LENGTH:,} characters. Shorten it.")
        self.text, self._depth = text, 0
        if "[" in text and (foreign := _MATHEMATICA.search(text)):
            self.fail_at(foreign.start(), "this is Mathematica's syntax, which is not read. Paste its TeXForm.")

    def fail_at(self, at: int, problem: str) -> NoReturn:
        shown = excerpt(self.text if at < 50 else "..." + self.text[at - 30 : at + 25])
        if _MATLAB.search(self.text[max(0, at - 100) : at + 100]):
            problem = "this is MATLAB's syntax, which is not read. Write * / ^ with no dot, or paste its latex(...)."
        raise InputError(f"cannot read '{shown}' at character {at + 1}: {problem}")

    def nested(self, rule: Callable[[], _Parsed], at: int) -> _Parsed:
        self._depth += 1
        if self._depth > MAX_NESTING:
            self.fail_at(at, f"brackets and powers nest more than {MAX_NESTING} deep. Flatten the formula.")
        value = rule()
        self._depth -= 1
        return value

    def number(self, text: str, at: int) -> Value:
        digits, _, exponent = text.lower().partition("e")
        if len(digits) > MAX_DIGITS or len(exponent) > 6 or abs(int(exponent or 0)) > MAX_DIGITS:
            self.fail_at(at, f"the number has more than {MAX_DIGITS:,} digits. Round it.")
        whole, _, decimals = digits.partition(".")
        # Python's own int() declines thousands of digits, which an exact answer can have.
        shift = int(exponent or 0) - len(decimals)
        return Value(Rational(int(fmpz(whole + decimals)) * 10 ** max(shift, 0), 10 ** max(-shift, 0)), text)


def summed(terms: Sequence[Node]) -> Node:
    return Terms(tuple(terms)) if len(terms) > 1 else terms[0]
