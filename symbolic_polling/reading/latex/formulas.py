"""A formula in LaTeX, from its tokens."""

import re
from collections.abc import Callable, Sequence
from typing import NoReturn, TypeVar

from sympy import I, S

from symbolic_polling.errors import excerpt
from symbolic_polling.reading import tree
from symbolic_polling.reading.evaluation import FUNCTIONS
from symbolic_polling.reading.latex.tokens import Token
from symbolic_polling.reading.parsing import Parser, summed
from symbolic_polling.reading.tree import Name, Node

_Item = TypeVar("_Item")
CLOSERS = {"(": ")", "[": "]", r"\{": r"\}"}
RELATIONS = ("=", "<", "<=", ">", ">=", tree.ABOUT)
_FOLLOWERS = (
    *CLOSERS.values(),
    *RELATIONS,
    "+",
    "-",
    "*",
    "/",
    ",",
    ";",
    ".",
    "!=",
    "...",
    r"\in",
    r"\to",
    r"\pm",
    r"\over",
)


class FormulaParser(Parser):
    """Arithmetic, functions and names with their scripts. A subclass reads sums and the notation of references."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.tokens: Sequence[Token] = ()
        self.place = self._end = self._bars = 0

    def within(self, tokens: Sequence[Token], rule: Callable[[], _Item], start: int) -> _Item:
        """Read all of some tokens by a rule."""
        outer = self.tokens, self.place, self._end, self._bars
        self.tokens, self.place, self._end, self._bars = tokens, 0, tokens[-1].start if tokens else start, 0
        value = self.nested(rule, start)
        if self.token.kind != "end":
            self.refuse()
        self.tokens, self.place, self._end, self._bars = outer
        return value

    def inside(self, token: Token) -> Node:
        return self.within(token.items, self._quotient, token.start)

    def ahead(self, steps: int) -> Token:
        place = self.place + steps
        return self.tokens[place] if place < len(self.tokens) else Token("end", "", self._end)

    @property
    def token(self) -> Token:
        return self.ahead(0)

    def take(self) -> Token:
        self.place += 1
        return self.ahead(-1)

    def takes(self, *signs: str) -> bool:
        found = self.token.is_sign(*signs)
        self.place += found
        return found

    def fail(self, problem: str) -> NoReturn:
        self.fail_at(self.token.start, problem)

    def refuse(self) -> NoReturn:
        token = self.token
        if token.kind == "end":
            self.fail("the formula ends too soon. A number, a symbol or a bracket must follow.")
        if token.text.startswith("\\") and token.text[1:].isalpha() and token.text not in _FOLLOWERS:
            self.fail(f"the command {token.text[:30]} is not understood. Write it out, or define a name with let.")
        if token.kind == "text" and token.text.startswith("(a formula of"):
            self.fail("this formula was too long to be typeset. Verify its value from --format json.")
        unnamed = {"_": "a subscript", "^": "a superscript"}.get(token.kind, "this")
        shown = f"'{excerpt(token.text, 30)}'" if token.text else unnamed
        self.fail(f"{shown} has no place here. Remove it, or define a name with let.")

    def expect(self, sign: str) -> None:
        if not self.takes(sign):
            if self.token.kind == "end":
                self.fail(f"a '{sign}' is missing. Add it.")
            self.refuse()

    def separated(self, item: Callable[[], _Item]) -> tuple[_Item, ...]:
        items = [item()]
        while self.takes(","):
            items.append(item())
        return tuple(items)

    def bracketed(self, rule: Callable[[], _Item]) -> _Item:
        opener, bars, self._bars = self.take(), self._bars, 0
        value = self.nested(rule, opener.start)
        self.expect(CLOSERS[opener.text])
        self._bars = bars
        return value

    def arguments(self) -> tuple[Node, ...]:
        return self.bracketed(lambda: self.separated(self.sum))

    def _quotient(self) -> Node:
        above = self.sum()
        return tree.Factors((above, tree.Divisor(self.sum()))) if self.takes(r"\over") else above

    def sum(self) -> Node:
        terms = [self._signed(self.product)]
        while self.token.is_sign("+", "-"):
            terms.append(self._signed(self.product))
        return summed(terms)

    def _signed(self, rule: Callable[[], Node]) -> Node:
        negative = False
        while self.token.is_sign("+", "-"):
            negative ^= self.take().text == "-"
        return tree.Negative(rule()) if negative else rule()

    @property
    def starts_a_factor(self) -> bool:
        token = self.token
        return not (token.kind in ("end", "text") or token.is_sign(*_FOLLOWERS) or (token.is_sign("|") and self._bars))

    def product(self) -> Node:
        factors = [self.factor()]
        while True:
            if self.takes("*"):
                factors.append(self._signed(self.factor))
            elif self.takes("/"):
                factors.append(tree.Divisor(self._signed(self.factor)))
            elif self.starts_a_factor:
                self._require_a_product(factors[-1])
                factors.append(self.factor())
            else:
                return tree.Factors(tuple(factors)) if len(factors) > 1 else factors[0]

    def _require_a_product(self, last: Node) -> None:
        """Raise where two things side by side may be meant otherwise."""
        before, token = self.ahead(-1), self.token
        if isinstance(last, tree.Divisor):
            self.fail("after a '/', it is not clear whether this divides or multiplies. Use \\frac, or brackets.")
        is_number = isinstance(last, tree.Value) and before.kind == "number"
        is_fraction = token.kind == "frac" and all([x.kind for x in part.items] == ["number"] for part in token.items)
        if is_number and (token.kind == "number" or is_fraction):
            self.fail("two numbers stand side by side. Put a '+' or a \\cdot between them.")
        if is_number and re.match(r"[eE][-+]?[0-9]", self.text[token.start : token.start + 3]) and not token.gap:
            self.fail("in LaTeX this is no number. Write it with \\times 10^{...}.")
        if token.kind == "number" and before.kind in ("letter", "word") and not token.gap:
            self.fail("a digit follows a letter. Write b_2 for an index, b^{(2)} for a moment, or b^2 for a power.")
        if token.is_sign("(") and self.ahead(1).kind == "number" and self.ahead(2).is_sign(")") and token.gap:
            self.fail("this may be the number of an equation. Put it in \\tag{...}, or a \\cdot before it.")

    def factor(self) -> Node:
        base = self.atom()
        if self.token.kind != "^":
            return base
        if moment_order(self.token):
            self.fail("a superscript in brackets marks a moment, and only a symbol has one. Remove the brackets.")
        return tree.Power(base, self.inside(self.take()))

    def atom(self) -> Node:
        token = self.token
        if token.text.removeprefix("\\") in FUNCTIONS and token.kind in ("sign", "word"):
            return self._call()
        if token.kind in ("letter", "word"):
            return self.name()
        if token.kind == "number":
            return self.number(self.take().text, token.start)
        if token.is_sign(*CLOSERS):
            items = self.arguments()
            if len(items) > 1 and token.text == "(":
                self.fail_at(token.start, "a list in round brackets is not understood. Write a decimal with a point.")
            return items[0] if len(items) == 1 else tree.Listing(items)
        if self.takes("|"):
            self._bars += 1
            value = self.nested(self.sum, token.start)
            self._bars -= 1
            self.expect("|")
            return tree.Call("abs", (value,))
        if self.takes(r"\infty"):
            return Name("inf")
        if token.kind not in ("group", "frac", "root", "matrix"):
            self.refuse()
        return self._built(self.take())

    def _built(self, token: Token) -> Node:
        if token.kind == "group":
            return self.inside(token)
        if token.kind == "matrix":
            rows = [_split(row, "&") for row in _split(token.items, "row")]
            return tree.Listing(
                tuple(tree.Listing(tuple(self.within(x, self.sum, token.start) for x in r)) for r in rows)
            )
        first, *others = map(self.inside, token.items)
        if token.kind == "frac":
            return tree.Factors((first, tree.Divisor(others[0])))
        order = tree.Factors((tree.Value(S.One), tree.Divisor(others[0]))) if others else None
        return tree.Power(first, order) if order else tree.Call("sqrt", (first,))

    def _call(self) -> Node:
        function = self.take().text.removeprefix("\\")
        power = self.inside(self.take()) if self.token.kind == "^" else None
        if power and not (isinstance(power, tree.Value) and power.value.is_Integer):
            self.fail(f"only a whole power may follow {function}. Write it outside brackets.")
        if self.token.is_sign(*CLOSERS):
            arguments = self.arguments()
        elif self.token.kind == "group":
            arguments = (self.inside(self.take()),)
        else:
            arguments = (self.nested(self.factor, self.token.start),)
            if (self.starts_a_factor or self.token.is_sign("/")) and self.token.text.removeprefix(
                "\\"
            ) not in FUNCTIONS:
                self.fail(f"it is not clear how far the argument of {function} reaches. Put it in brackets.")
        return tree.Power(tree.Call(function, arguments), power) if power else tree.Call(function, arguments)

    def name(self) -> Node:
        return self.scripted(self.take().text)

    def scripted(self, stem: str) -> Name:
        r"""Read the scripts that belong to a name: \beta_i^{(2)} is beta2_i."""
        below = self.take() if self.token.kind == "_" else None
        stem += moment_order(self.token) and moment_order(self.take())
        if below is None:
            return Name(stem)
        texts = [token.text for token in below.items]
        if all(x.kind in ("letter", "word", "number") or x.is_sign(",") for x in below.items) and re.fullmatch(
            r"\w+(,\w+)*", "".join(texts)
        ):
            return Name(f"{stem}_{''.join(texts).replace(',', '_')}")
        return Name(stem, self.indices(below))

    def indices(self, below: Token) -> tuple[Node, ...]:
        """Read a subscript as indices: `ij` and `i, j` are two, and `j-1` is one."""
        if len(below.items) > 1 and all(token.kind in ("letter", "number") for token in below.items):
            return tuple(self.within([token], self.index, below.start) for token in below.items)
        return self.within(below.items, lambda: self.separated(self.index), below.start)

    def index(self) -> Node:
        """Read a formula for an index. In it a letter is only itself, and two side by side are no product."""
        terms = [self._signed(self._index_term)]
        while self.token.is_sign("+", "-"):
            terms.append(self._signed(self._index_term))
        return summed(terms)

    def _index_term(self) -> Node:
        if self.token.is_sign("("):
            return self.bracketed(self.index)
        if self.token.kind == "number":
            number = self.atom()
            return tree.Factors((number, Name(self.take().text))) if self.token.kind == "letter" else number
        return Name(self.take().text) if self.token.kind in ("letter", "word") else self.refuse()

    @staticmethod
    def constant(token: Token) -> Node | None:
        """Return the number that an upright e or i is."""
        values = {"e": tree.Call("exp", (tree.Value(S.One),)), "i": tree.Value(I, "sqrt(-1)")}
        return values.get(token.text) if token.is_upright else None


def moment_order(token: Token) -> str:
    """Return the 2 of a superscript (2); nothing for any other token."""
    texts = [item.text for item in token.items] if token.kind == "^" else []
    return texts[1] if len(texts) == 3 and (texts[0], texts[2]) == ("(", ")") and texts[1].isdigit() else ""


def _split(tokens: Sequence[Token], gap: str) -> list[list[Token]]:
    pieces: list[list[Token]] = []
    for token in tokens:
        if token.gap == gap or not pieces:
            pieces.append([])
        pieces[-1].append(token)
    return pieces
