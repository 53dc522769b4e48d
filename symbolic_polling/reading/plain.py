"""Formulas in plain text.

chain   = sum {relation sum}
sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} atom [("^" | "**") signed]
atom    = number | name | name "_(" sum {"," sum} ")" | "(" sum ")" | "[" sum {"," sum} "]"
        | function "(" sum {"," sum} ")" | ("sum" | "prod") "(" sum {"," range} ")"
        | "diff(" sum {"," name} ")" | "limit(" sum "," name "," sum ")"
        | reference ["(" sum {"," sum} ")"] ["." part] {"[" sum {"," sum} "]"}
range   = letter | letter "=" sum ".." sum | letter relation sum | letter "in" atom {"or" atom}
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple, NoReturn, TypeVar

from symbolic_polling.errors import InputError, excerpt, listing, say_how_read
from symbolic_polling.reading import tree
from symbolic_polling.reading.evaluation import FUNCTIONS
from symbolic_polling.reading.parsing import Parser, summed
from symbolic_polling.reading.spelling import plain_spelling, symbol_name
from symbolic_polling.reading.tree import Name, Node

_Item = TypeVar("_Item")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d_]\w*)|(?P<sign>\*\*|\.\.|[<>=!]=|\S)"
)
_RELATIONS = {"=": "=", "==": "=", "<": "<", "<=": "<=", ">": ">", ">=": ">="}
_LIKE_A_MOMENT = re.compile(r"\^ ?\( ?([2-9]) ?\)")
_OTHER_FUNCTIONS = ("log2", "log10", "lg", "pow", "power", "root", "cbrt", "floor", "ceil", "round", "factorial", "erf")
_FORMS = {
    "sum": "sum(term, i), sum(term, j=1..i-1), sum(term, j != i) or sum(term, i in G)",
    "prod": "prod(term, i) or prod(term, j=1..i-1)",
    "diff": "diff(f, x)",
    "limit": "limit(f, x, a)",
}


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


class PlainParser(Parser):
    """`reference_to` gives the declared name that a word stands for, or nothing."""

    def __init__(self, text: str, reference_to: Callable[[str], str] = lambda word: "") -> None:
        super().__init__(text)
        self.text, self._reference_to = plain_spelling(text), reference_to
        self._divisor: int | None = None  # where the latest factor starts, if it follows a '/'
        self._matches: Iterator[re.Match[str]] = _TOKEN.finditer(self.text)
        self._token = self._next()
        self._following = self._next()

    def formula(self) -> Node:
        formula = self._sum()
        self._expect("")
        return formula

    def statement(self) -> tree.Statement:
        """Read the whole text as a chain, which may have one side only."""
        sides, relations = [self._sum()], []
        while self._token.text in _RELATIONS:
            relations.append(_RELATIONS[self._take().text])
            sides.append(self._sum())
        self._expect("")
        return tree.Statement(tuple(sides), tuple(relations))

    def _next(self) -> _Token:
        match = next(self._matches, None)
        if match is None:
            return _Token("end", "", len(self.text))
        return _Token(match.lastgroup or "", match.group(), match.start())

    def _take(self) -> _Token:
        taken, self._token, self._following = self._token, self._following, self._next()
        return taken

    def _fail(self, problem: str) -> NoReturn:
        self.fail_at(self._token.start, problem)

    @property
    def _starts_a_factor(self) -> bool:
        return self._token.kind in ("number", "name") or self._token.text == "("

    def _expect(self, sign: str) -> None:
        found = self._token
        if found.text == sign:
            self._take()
        elif self._starts_a_factor:
            functions = f" The functions are {listing(FUNCTIONS)}." if found.text == "(" else ""
            self._fail(f"a product needs a '*', as in '{self._with_times()}'.{functions}")
        elif found.kind == "end":
            self._fail(f"a '{sign}' is missing. Add it.")
        elif found.text == ",":
            self._fail("a ',' has no place here. Write a decimal with a point, as in 0.5.")
        else:
            self._fail(f"'{excerpt(found.text)}' has no place here. Use numbers, names, + - * / ^ and ( ).")

    def _with_times(self) -> str:
        """Return the text about here with a '*' put in. Factors side by side after a '/' all divide."""
        text, at = self.text, self._token.start
        if self._divisor is None:
            return excerpt(text[max(0, at - 25) : at].rstrip() + "*" + text[at : at + 25])
        end, depth = at, 0
        while end < min(len(text), at + 100) and (depth or text[end] not in "+-*/),]=<>" or _in_power(text, end)):
            depth, end = depth + (text[end] == "(") - (text[end] == ")"), end + 1
        before, divisor = text[max(0, self._divisor - 20) : self._divisor], text[self._divisor : at].rstrip()
        return excerpt(f"{before}({divisor}*{text[at:end].rstrip()}){text[end : end + 10]}", 100)

    def _inner(self, rule: Callable[[], _Item]) -> _Item:
        outer, value = self._divisor, self.nested(rule, self._token.start)
        if not self._starts_a_factor:
            self._divisor = outer
        return value

    def _separated(self, item: Callable[[], _Item], closer: str) -> tuple[_Item, ...]:
        """Read from an opening bracket to its `closer`."""
        self._take()
        items = []
        while self._token.text != closer:
            items.append(self._inner(item))
            if self._token.text != ",":
                break
            self._take()
        self._expect(closer)
        return tuple(items)

    def _sum(self) -> Node:
        terms = [self._product()]
        while self._token.text in ("+", "-"):
            terms.append(tree.Negative(self._product()) if self._take().text == "-" else self._product())
        return summed(terms)

    def _product(self) -> Node:
        self._divisor = None
        factors = [self._signed()]
        while self._token.text in ("*", "/"):
            divides = self._take().text == "/"
            self._divisor = self._token.start if divides else None
            factors.append(tree.Divisor(self._signed()) if divides else self._signed())
        return tree.Factors(tuple(factors)) if len(factors) > 1 else factors[0]

    def _signed(self) -> Node:
        negative = False
        while self._token.text in ("+", "-"):
            negative ^= self._take().text == "-"
        value = self._atom()
        if self._token.text in ("^", "**"):
            if isinstance(value, Name) and (order := _LIKE_A_MOMENT.match(self.text, self._token.start)):
                stem, bar, index = excerpt(value.text).partition("_")
                say_how_read(
                    f"{excerpt(value.text)}{order[0]} is read as a power. For the moment of that order, "
                    f"write {stem}{order[1]}{bar}{index}; for the power, leave out the brackets."
                )
            self._take()
            value = tree.Power(value, self._inner(self._signed))
        return tree.Negative(value) if negative else value

    def _atom(self) -> Node:
        token = self._token
        if token.kind == "number":
            return self.number(self._take().text, token.start)
        if token.kind == "name":
            return self._named()
        if token.text == "[":
            return tree.Listing(self._separated(self._sum, "]"))
        if token.text != "(":
            self._fail("a number, a name or '(' must come here.")
        self._take()
        value = self._inner(self._sum)
        self._expect(")")
        return value

    def _named(self) -> Node:
        word = self._token.text
        if name := self._reference_to(word):
            return self._reference(name)
        if self._following.text != "(":
            return Name(symbol_name(self._take().text))
        if word not in (*FUNCTIONS, *_FORMS) and word.lower() in (*FUNCTIONS, *_FORMS, *_OTHER_FUNCTIONS):
            self._fail(f"there is no function {word}. The functions are {listing(FUNCTIONS)}.")
        self._take()
        if word in FUNCTIONS:
            return tree.Call(word, self._separated(self._sum, ")"))
        if word in _FORMS:
            return self._inner(lambda: self._form(word))
        if not word.endswith("_"):
            self._expect("*")
        return Name(word[:-1], self._separated(self._sum, ")") or self._fail("the index is missing. Add it."))

    def _reference(self, name: str) -> Node:
        self._take()
        arguments = self._separated(self._argument, ")") if self._token.text == "(" else ()
        part, indices = "", list[Node]()
        if self._token.text == "." and self._following.kind == "name":
            self._take()
            part = self._take().text.lower()
        while self._token.text == "[":
            indices += self._separated(self._sum, "]")
        return tree.Reference(name, arguments, part, tuple(indices))

    def _argument(self) -> Node:
        """A reference has one argument at most, so its name says nothing."""
        if self._token.kind == "name" and self._following.text == "=":
            self._take()
            self._take()
        return self._sum()

    def _form(self, word: str) -> Node:
        """Read a sum, a product, a derivative or a limit, from its opening bracket."""
        self._take()
        term = self._sum()
        if self._token.text == ")":
            self._fail(f"{word} needs more. Write it as {_FORMS[word]}.")
        if self._token.text != ",":
            self._expect(",")
        if word in ("sum", "prod"):
            return _looped(word, term, self._separated(lambda: self._range(word), ")") or [self._range(word)])
        at, arguments = self._token.start, self._separated(self._sum, ")")
        match word, arguments:
            case "limit", (Name() as variable, value):
                return tree.Limit(term, variable, value)
            case "diff", (Name() as variable, tree.Value(order)) if order.is_Integer and 1 <= order <= 20:
                arguments = (variable,) * int(order)
        variables = [argument for argument in arguments if isinstance(argument, Name)]
        if word == "limit" or not variables or len(variables) < len(arguments) or len(variables) > 20:
            self.fail_at(at, f"write it as {_FORMS[word]}, with a symbol for x.")
        for variable in variables:
            term = tree.Derivative(term, variable)
        return term

    def _range(self, word: str) -> tree.Loop:
        """Return a loop with no term yet."""
        if not (self._token.kind == "name" and len(self._token.text) == 1):
            self._fail(f"an index must come here, which is one letter. Write it as {_FORMS[word]}.")
        index, sign = Name(self._take().text), self._token.text
        if sign in (",", ")", ""):
            return tree.Loop(word, index, index.text)
        if sign not in ("=", "in", "!=", "<", "<=", ">", ">="):
            self._fail(f"this is no range. Write it as {_FORMS[word]}.")
        self._take()
        if sign == "in":
            sets = [self._atom()]
            while self._token.text == "or" and self._take():
                sets.append(self._atom())
            return tree.Loop(word, index, index.text, tests=(tree.Membership(index, tuple(sets)),))
        other = self._sum()
        if sign != "=":
            return tree.Loop(word, index, index.text, tests=(tree.Comparison(index, sign, other),))
        self._expect("..")
        return tree.Loop(word, index, index.text, (other, self._sum()))


def _looped(word: str, term: Node, ranges: "tuple[tree.Loop, ...] | list[tree.Loop]") -> Node:
    """The first range is the outermost. Several with one index make one loop."""
    if len(ranges) > 20:
        raise InputError(f"{word} has over 20 ranges. Split it.")
    for index in reversed(dict.fromkeys(loop.index for loop in ranges)):
        own = [loop for loop in ranges if loop.index == index]
        ends = [loop.ends for loop in own if loop.ends]
        if len(ends) > 1:
            raise InputError(f"{index} has two ranges in one {word}. Remove one.")
        term = tree.Loop(word, term, index, ends[0] if ends else (), tuple(x for loop in own for x in loop.tests))
    return term


def _in_power(text: str, at: int) -> bool:
    return "**" in text[at - 1 : at + 2] or text[:at].rstrip().endswith(("^", "**"))
