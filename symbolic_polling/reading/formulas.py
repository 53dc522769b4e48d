"""The formula reader. It builds SymPy objects from a small grammar, and never runs text as code.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} atom [("^" | "**") signed]
atom    = number | name | function "(" sum {"," sum} ")" | "(" sum ")"
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn, TypeAlias

import sympy
from flint import fmpz
from sympy import Add, Expr, Mul, Rational, S, Symbol

from symbolic_polling.algebra.trees import is_undefined
from symbolic_polling.errors import InputError, excerpt, listing, say_how_read
from symbolic_polling.reading.limits import MAX_DIGITS, MAX_LENGTH, MAX_NESTING, Bounds
from symbolic_polling.reading.spelling import decimal_comma, plain_spelling, symbol_name

Names: TypeAlias = Callable[[str], Expr]
"""What a name in a formula stands for."""

FUNCTIONS: dict[str, Callable[..., Expr]] = {
    "sqrt": sympy.sqrt,
    "exp": sympy.exp,
    "ln": sympy.log,
    "log": sympy.log,
    "sin": sympy.sin,
    "cos": sympy.cos,
    "tan": sympy.tan,
    "sinh": sympy.sinh,
    "cosh": sympy.cosh,
    "tanh": sympy.tanh,
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d_]\w*)|(?P<sign>\*\*|\S)"
)


_LIKE_A_MOMENT = re.compile(r"\^ ?\( ?([2-9]) ?\)")
_OTHER_FUNCTIONS = ("log2", "log10", "lg", "pow", "power", "root", "cbrt", "floor", "ceil", "round", "factorial", "erf")


def _in_power(text: str, at: int) -> bool:
    return "**" in text[at - 1 : at + 2] or text[:at].rstrip().endswith(("^", "**"))


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def read_formula(text: str, names: Names = Symbol) -> Expr:
    """Return the formula that the text spells.

    >>> read_formula("lambda*0.1/(1 - rho)^2")
    lambda/(10*(1 - rho)**2)
    """
    reader = _Reader(text, names)
    formula = reader.formula()
    reader.expect("")
    return formula


def read_arguments(text: str, names: Names = Symbol, start: int = 0) -> tuple[list[Any], dict[str, Any]]:
    """Read `(a, key=[b, c])` from position `start` to the end: formulas and lists of them."""
    reader = _Reader(text, names, start)
    if comma := decimal_comma(reader.text):
        raise InputError(comma[1])
    reader.expect("(")
    positional: list[Any] = []
    named: dict[str, Any] = {}
    for key, value in reader.separated(reader.argument, ")"):
        if key in named or (named and not key):
            raise InputError(f"in '{excerpt(text)}', give each argument once, and the named ones last.")
        if key:
            named[key] = value
        else:
            positional.append(value)
    reader.expect("")
    return positional, named


class _Reader:
    def __init__(self, text: str, names: Names, start: int = 0) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"the formula is longer than {MAX_LENGTH:,} characters. Shorten it.")
        self.text = text[:start] + plain_spelling(text[start:])
        self.names = names
        self.depth, self.bounds = 0, Bounds()
        self.divisor: int | None = None  # where the latest factor starts, if it follows a '/'
        self.matches = _TOKEN.finditer(self.text, start)
        self.token = self._next()
        self.following = self._next()

    def _next(self) -> _Token:
        match = next(self.matches, None)
        if match is None:
            return _Token("end", "", len(self.text))
        return _Token(match.lastgroup or "", match.group(), match.start())

    def take(self) -> _Token:
        taken, self.token, self.following = self.token, self.following, self._next()
        return taken

    def fail(self, problem: str) -> NoReturn:
        at = self.token.start
        shown = excerpt(self.text if at < 50 else "..." + self.text[at - 30 : at + 25])
        raise InputError(f"cannot read '{shown}' at character {at + 1}: {problem}")

    def expect(self, sign: str) -> None:
        found = self.token
        if found.text == sign:
            self.take()
        elif found.kind in ("number", "name") or found.text == "(":
            functions = f" The functions are {listing(FUNCTIONS)}." if found.text == "(" else ""
            self.fail(f"a product needs a '*', as in '{self.with_times()}'.{functions}")
        elif found.kind == "end":
            self.fail(f"a '{sign}' is missing. Add it.")
        elif found.text == ",":
            self.fail("a ',' has no place here. Write a decimal with a point, as in 0.5.")
        else:
            self.fail(f"'{excerpt(found.text)}' has no place here. Use numbers, names, + - * / ^ and ( ).")

    def with_times(self) -> str:
        """Return the text about here with a '*' put in. Factors side by side after a '/' all divide."""
        text, at = self.text, self.token.start
        if self.divisor is None:
            return excerpt(text[max(0, at - 25) : at].rstrip() + "*" + text[at : at + 25])
        end, depth = at, 0
        while end < min(len(text), at + 100) and (depth or text[end] not in "+-*/),]=<>" or _in_power(text, end)):
            depth, end = depth + (text[end] == "(") - (text[end] == ")"), end + 1
        before, divisor = text[max(0, self.divisor - 20) : self.divisor], text[self.divisor : at].rstrip()
        return excerpt(f"{before}({divisor}*{text[at:end].rstrip()}){text[end : end + 10]}", 100)

    def separated(self, item: Callable[[], Any], closer: str) -> list[Any]:
        items = []
        while self.token.text != closer:
            items.append(item())
            if self.token.text != ",":
                break
            self.take()
        self.expect(closer)
        return items

    def nested(self, rule: Callable[[], Any]) -> Any:
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail(f"brackets and powers nest more than {MAX_NESTING} deep. Flatten the formula.")
        outer, value = self.divisor, rule()
        if self.token.kind not in ("number", "name") and self.token.text != "(":
            self.divisor = outer
        self.depth -= 1
        return value

    def argument(self) -> tuple[str, Any]:
        key = ""
        if self.token.kind == "name" and self.following.text == "=":
            key = self.take().text
            self.take()
        return key, self.entry()

    def entry(self) -> Any:
        if self.token.text != "[":
            return self.formula()
        self.take()
        return self.nested(lambda: self.separated(self.entry, "]"))

    def formula(self) -> Expr:
        formula = self.sum()
        self.require_finite(formula)
        return formula

    def require_finite(self, *formulas: Expr) -> None:
        if not all(formula.is_Rational for formula in formulas) and any(map(is_undefined, formulas)):
            raise InputError(f"'{excerpt(self.text)}' has no finite value. Correct it.")

    def sum(self) -> Expr:
        terms = [self.product()]
        while self.token.text in ("+", "-"):
            terms.append(self.product())
        if len(terms) == 1:
            return terms[0]
        self.bounds.sum(terms)
        return self.bounds.whole(Add(*terms))

    def product(self) -> Expr:
        self.divisor = None
        factors = [self.signed()]
        tally = self.bounds.product(factors[0])
        while self.token.text in ("*", "/"):
            divides = self.take().text == "/"
            self.divisor = self.token.start if divides else None
            factors.append(self.power(self.signed(), S.NegativeOne) if divides else self.signed())
            tally = self.bounds.product(factors[-1], tally)
        return self.bounds.whole(Mul(*factors)) if len(factors) > 1 else factors[0]

    def signed(self) -> Expr:
        negative = False
        while self.token.text in ("+", "-"):
            negative ^= self.take().text == "-"
        value = self.atom()
        if self.token.text in ("^", "**"):
            if value.is_Symbol and (order := _LIKE_A_MOMENT.match(self.text, self.token.start)):
                stem, bar, index = value.name.partition("_")
                say_how_read(
                    f"{excerpt(value)}{order[0]} is read as a power. For the moment of that order, "
                    f"write {excerpt(stem)}{order[1]}{bar}{excerpt(index)}; for the power, leave out the brackets."
                )
            self.take()
            value = self.power(value, self.nested(self.signed))
        return -value if negative else value

    def power(self, base: Expr, exponent: Expr) -> Expr:
        self.require_finite(base, exponent)
        if base == 0 and exponent.is_negative:
            raise InputError(f"'{excerpt(self.text)}' divides by zero. Correct it.")
        if exponent is S.NegativeOne:
            return Rational(base.q, base.p) if base.is_Rational else base**exponent
        self.bounds.power(base, exponent)
        return self.bounds.whole(base**exponent)

    def atom(self) -> Expr:
        if self.token.kind == "number":
            return self.number()
        if self.token.text in FUNCTIONS and self.following.text == "(":
            return self.nested(self.call)
        if self.token.kind == "name":
            if self.following.text == "(":
                if self.token.text.lower() in (*FUNCTIONS, *_OTHER_FUNCTIONS):
                    self.fail(f"there is no function {self.token.text}. The functions are {listing(FUNCTIONS)}.")
                self.take()
                self.expect("*")
            return self.names(symbol_name(self.take().text))
        if self.token.text != "(":
            self.fail("a number, a name or '(' must come here.")
        self.take()
        value = self.nested(self.sum)
        self.expect(")")
        return value

    def number(self) -> Expr:
        digits, _, exponent = self.token.text.lower().partition("e")
        if len(digits) > MAX_DIGITS or len(exponent) > 6 or abs(int(exponent or 0)) > MAX_DIGITS:
            self.fail(f"the number has more than {MAX_DIGITS:,} digits. Round it.")
        self.take()
        whole, _, decimals = digits.partition(".")
        # Python's own int() declines thousands of digits, which an exact answer can have.
        shift = int(exponent or 0) - len(decimals)
        return Rational(int(fmpz(whole + decimals)) * 10 ** max(shift, 0), 10 ** max(-shift, 0))

    def call(self) -> Expr:
        name = self.take().text
        self.take()
        arguments = self.separated(self.sum, ")")
        if not arguments or (len(arguments) > 1 and name not in ("min", "max")):
            self.fail(f"{name} has the wrong number of arguments. Write it as {name}(x).")
        self.bounds.call(name, arguments)
        try:
            value = FUNCTIONS[name](*arguments)
        except ValueError:
            self.fail(f"{name} compares real numbers only. Correct its arguments.")
        self.require_finite(value)
        return self.bounds.whole(value)
