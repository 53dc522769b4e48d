"""A display as a claim: its statements, the indices that they are made for, and its "where" and "if" lines."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from sympy import Expr, Rational

from symbolic_polling.reading import tree
from symbolic_polling.reading.latex.formulas import CLOSERS, RELATIONS
from symbolic_polling.reading.latex.notation import NotationParser
from symbolic_polling.reading.latex.tokens import Token, Tokenizer
from symbolic_polling.reading.latex.vocabulary import Vocabulary
from symbolic_polling.reading.tree import Claim, Name, Node, Statement

_SECTIONS = {
    **dict.fromkeys(("where", "with", "in which"), "where"),
    **dict.fromkeys(("if", "provided", "provided that", "when"), "if"),
    **dict.fromkeys(("for", "for all", "for each", "for every"), "for"),
    "stable if": tree.STABILITY,
    "stable only if": "claim",
    "and": "",
}
_KINDS = {"(approximation)": tree.APPROXIMATION, "(numeric)": "", "(estimate)": ""}
_OPERATORS = (*RELATIONS, "+", "-", "*", "/", r"\pm")


_Node = TypeVar("_Node", bound=Node)


class _Piece(NamedTuple):
    section: str
    tokens: list[Token]


class DisplayParser(NotationParser):
    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        super().__init__(text, vocabulary)
        self._all = _without_the_ending(Tokenizer(text, vocabulary.is_word).tokens())
        self._heading = ""

    def formula(self) -> Node:
        return self._settled(self._all, self._side)

    def defined_name(self) -> tuple[Name, bool]:
        """Read the whole text as the name that a definition gives, and say whether that has several letters."""
        return self.within(self._all, self._defined, 0)

    def claim(self, first_section: str = "claim") -> Claim:
        pieces = list(self._pieces(first_section))
        definitions = [self._halves(piece.tokens) for piece in pieces if piece.section == "where"]
        names = [self.within(left, self._defined, left[0].start) for left, _ in definitions]
        spelt = [(name.text + "_i" * bool(name.subscripts), is_run) for name, is_run in names]
        self.vocabulary = self.vocabulary.defining((x for x, _ in spelt), (x for x, is_run in spelt if is_run))
        statements: dict[str, list[Statement]] = {"claim": [], "if": [], "where": []}
        fresh: list[Statement] = []  # the list that the statements before a range of indices went to
        since = 0
        for section, tokens in pieces:
            if section == "for":
                _, tests = self.within(tokens, self.ranges, tokens[0].start)
                if tests and fresh is statements["where"] and not all(map(_is_everywhere, tests)):
                    self.fail_at(tokens[0].start, "a definition is for every index. Define each entry by its number.")
                letters = set().union(*map(tree.free_letters, tests))
                meant = [x for x in fresh[since:] if tree.free_letters(x) & letters] or fresh[since:]
                fresh[since:] = [replace(x, tests=(*x.tests, *tests)) if x in meant else x for x in fresh[since:]]
                continue
            listed = statements.get(section, statements["claim"])
            if listed is not fresh or (fresh and fresh[-1].tests):
                fresh, since = listed, len(listed)
            if section != "where":
                listed.append(self._settled(tokens, self._statement))
        formulas = [
            self._settled(x, self._side, tree.free_letters(n))
            for (_, x), (n, _) in zip(definitions, names, strict=True)
        ]
        defined = tuple((name, formula) for (name, _), formula in zip(names, formulas, strict=True))
        return Claim(tuple(statements["claim"]), defined, tuple(statements["if"]), self._heading)

    def _settled(self, tokens: Sequence[Token], rule: Callable[[], _Node], free: Collection[str] = ()) -> _Node:
        """Read once; and again if a sum took a letter as its own that turns out to be free elsewhere."""
        start, self.outer, self.doubtful = tokens[0].start if tokens else 0, list(free), set()
        node = self.within(tokens, rule, start)
        if self.doubtful & (letters := tree.free_letters(node)):
            self.outer = [*free, *letters]
            return self.within(tokens, rule, start)
        return node

    def _side(self) -> Node:
        """A set is in braces, which those who type it on a command line leave unescaped."""
        if len(self.tokens) == 1 and self.token.kind == "group" and any(x.is_sign(",") for x in self.token.items[1:2]):
            return self.within(self.take().items, lambda: self._values(self.index()), 0)
        if self.token.is_sign(r"\{") and self.ahead(2).is_sign(",", r"\}") and self.tokens[-1].is_sign(r"\}"):
            return self._set()
        return self.sum()

    def _statement(self) -> Statement:
        sides, relations = [self.sum()], []
        while self.token.is_sign(*RELATIONS):
            relation = self.take().text
            if relation == tree.ABOUT and self._heading == tree.APPROXIMATION and not self._is_decimal:
                relation = "="
            relations.append(relation)
            sides.append(self._rounded() if relation == tree.ABOUT else self.sum())
        if not relations:
            self.fail_at(
                self.tokens[0].start, "this states nothing. A claim has two sides, and one of = < > \\le \\ge."
            )
        return Statement(tuple(sides), tuple(relations))

    @property
    def _is_decimal(self) -> bool:
        rest = "".join(token.text or token.kind for token in self.tokens[self.place :])
        return bool(re.fullmatch(r"-?[0-9]*\.?[0-9]+(\*10\^)?(\\pm.*)?", rest)) and "." in rest

    def _rounded(self) -> Node:
        """Read a decimal, which is right to half a unit of its last digit, and perhaps its error."""
        is_negative = self.takes("-")
        value, unit = self._decimal()
        slack = unit / 2 + (self._decimal()[0] if self.takes(r"\pm") else 0)
        return tree.Rounded(
            tree.Value(-value if is_negative else value, f"{'-' * is_negative}{value.evalf(20)}".rstrip("0")), slack
        )

    def _decimal(self) -> tuple[Expr, Expr]:
        if self.token.kind != "number":
            self.fail("\\approx is read only before a decimal, which it takes to be rounded. Use = or a bound.")
        text, power = self.take().text, "0"
        if self.token.is_sign("*") and self.ahead(1).text == "10" and self.ahead(2).kind == "^":
            power = "".join(item.text for item in self.ahead(2).items)
            if not re.fullmatch(r"-?[0-9]{1,4}", power):
                self.refuse()
            self.place += 3
        scale = Rational(10) ** int(power)
        return self.number(text, self.token.start).value * scale, scale / 10 ** len(text.partition(".")[2])

    def _halves(self, tokens: list[Token]) -> tuple[list[Token], list[Token]]:
        place = next((n for n, token in enumerate(tokens) if token.is_sign("=")), 0)
        if not place:
            self.fail_at(tokens[0].start, "a definition has the form name = formula. Correct it.")
        return tokens[:place], tokens[place + 1 :]

    def _defined(self) -> tuple[Name, bool]:
        letters, closer = list[str](), ""
        while self.token.kind in ("letter", "word") or (letters and self.token.kind == "number"):
            letters.append(self.take().text)
            if letters == ["E"] and self.token.is_sign(*CLOSERS):
                closer = CLOSERS[self.take().text]
        if not letters:
            self.fail("a definition starts with a name. Write it as in D = ... or EM_j^{(1)} = ...")
        name = self.scripted("".join(letters))
        if closer:
            self.expect(closer)
        return name, len(letters) > 1

    def _pieces(self, section: str) -> Iterator[_Piece]:
        """Cut the tokens at words and punctuation, and wherever one statement is complete and another starts."""
        tokens, current, depth, own = self._all, list[Token](), 0, section
        self._heading = next((_KINDS[x.text] for x in tokens if x.kind == "text" and _KINDS.get(x.text)), "")
        letters: set[str] = set()  # in the subscripts so far
        is_complete = False
        for place, token in enumerate(tokens):
            is_word = token.kind in ("text", "word") and token.text.lower().strip(" ,:") in _SECTIONS
            is_mark = is_word or token.text in _KINDS or token.is_sign(r"\forall")
            is_remark = token.kind == "text" and token.text.startswith(self.vocabulary.remarks)
            if is_remark and all(later.kind in ("text", "word") for later in tokens[place:]):
                break
            is_stop = token.is_sign(";", ".") and not _is_part(tokens, place) or (token.is_sign(",") and own != "for")
            if not depth and current and (is_mark or is_stop or (is_complete and _starts_anew(tokens, place, own))):
                yield _Piece(own, _without_a_comma(current))
                current, is_complete, own = [], False, section
            if is_mark:
                own = _SECTIONS.get(token.text.lower().strip(" ,:"), "for" if token.kind == "sign" else "") or section
                section = section if own == "for" else own
                self._heading = own if own == tree.STABILITY else self._heading
            elif depth or not is_stop:
                if not current and place and _is_range(tokens[place : place + 9], letters):
                    own = "for"
                current.append(token)
                depth += token.is_sign(*CLOSERS) - token.is_sign(*CLOSERS.values())
                is_complete |= not depth and token.is_sign(*RELATIONS, r"\in", "!=")
                letters |= _index_letters(token)
        if current:
            yield _Piece(own, _without_a_comma(current))


def _index_letters(token: Token) -> set[str]:
    own = {item.text for item in token.items if item.kind == "letter"} if token.kind == "_" else set()
    return own.union(*map(_index_letters, token.items)) - {"N"}


def _is_part(tokens: Sequence[Token], place: int) -> bool:
    """Say whether a dot is that of `conservation_law.right_side`."""
    return (
        0 < place < len(tokens) - 1
        and tokens[place - 1].kind == tokens[place + 1].kind == "word"
        and not tokens[place + 1].gap
    )


def _without_a_comma(tokens: list[Token]) -> list[Token]:
    return tokens[:-1] if len(tokens) > 1 and tokens[-1].is_sign(",") else tokens


def _is_range(tokens: Sequence[Token], letters: set[str]) -> bool:
    """Say whether the tokens start a range of indices, such as `k, i \\in I` or `n = 1, ..., N`."""
    shape = "".join(
        "0" if x.kind == "number" else "i" if x.text in letters else "x" if x.kind == "letter" else x.text or "?"
        for x in tokens
    )
    return bool(re.match(r"[ix](,[ix])*(\\in|=0,(0,)?\.\.\.)|i(,i)*(=0(,|$)|(!=|<|<=|>|>=)[0i]|<=?x$)|0<=?i", shape))


def _starts_anew(tokens: Sequence[Token], place: int, section: str) -> bool:
    """Say whether a further statement starts at a token that has a line break, an & or a wide space before it."""
    token = tokens[place]
    if token.gap in ("", "space") or token.is_sign(*RELATIONS) or tokens[place - 1].is_sign(*_OPERATORS):
        return False
    if token.gap == "row" and section in ("if", "for", tree.STABILITY):
        return True
    depth = 0
    for later in (tokens[n] for n in range(place, len(tokens))):
        if later is not token and later.gap == "row" or later.kind == "text":
            break
        if not depth and later.is_sign(*RELATIONS, r"\in", "!="):
            return not token.is_sign(*_OPERATORS) or (token.gap == "row" and later.gap == "&")
        depth += later.is_sign(*CLOSERS) - later.is_sign(*CLOSERS.values())
    return False


def _is_everywhere(test: Node) -> bool:
    whole = Name("I"), tree.Span(tree.Value(Rational(1), "1"), Name("N"))
    return isinstance(test, tree.Membership) and test.sets[0] in whole


def _without_the_ending(tokens: Sequence[Token]) -> Sequence[Token]:
    """Drop the number of the equation, where it is set off from the formula; and a closing stop or comma."""
    shape = [token.text if token.kind == "sign" else token.kind for token in tokens[-4:]]
    if len(shape) == 4 and shape[1:] == ["(", "number", ")"]:
        is_set_off = shape[0] in ".,;" or (tokens[-3].gap in ("wide", "row") and shape[0] not in _OPERATORS)
        tokens = tokens[:-3] if is_set_off else tokens
    return tokens[:-1] if tokens and tokens[-1].is_sign(".", ",", ";") else tokens
