"""LaTeX as nested tokens. Spacing, bracket sizes, fonts, labels and comments go here, and nothing else does."""

import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple, NoReturn

from symbolic_polling.reading.parsing import Parser
from symbolic_polling.reading.spelling import DASHES, GREEK, INVISIBLE


class Token(NamedTuple):
    """`kind` is letter, word, number, sign or text; or one that has `items`: group, _, ^, frac, root, matrix."""

    kind: str
    text: str
    start: int
    items: tuple["Token", ...] = ()
    gap: str = ""  # the widest thing before it: one of GAPS
    is_upright: bool = False

    def is_sign(self, *texts: str) -> bool:
        return self.kind == "sign" and self.text in texts


GAPS = ("", "space", "wide", "&", "row")
ENVIRONMENTS = "equation align alignat aligned gather gathered multline split eqnarray flalign displaymath math"

_PIECE = re.compile(
    r"(?P<blank>(?:\s|%[^\n]*)++)|(?P<row>\\\\\*?(?:\[\s*-?[\d.]+\s*[a-z]{2}\s*\])?|\$\$?|\\[][()])"
    r"|(?P<command>\\[A-Za-z]+|\\.)|(?P<number>[0-9]+(?:\.[0-9]+)?|(?<![\w.)}\]])\.[0-9]+)"
    r"|(?P<letters>[A-Za-z]+(?:_[a-z]{2,})*)|(?P<sign>\.\.\.|[<>!:]=|.)",
    re.DOTALL,
)
_SIZES = "left right middle " + " ".join(
    size + side for size in ("big", "Big", "bigg", "Bigg") for side in ("", *"lrm")
)
_NOTHING = "displaystyle textstyle scriptstyle limits nolimits nonumber notag allowbreak thinspace enspace relax"
_SPACES = {*_NOTHING.split(), *",;:!> \n\t/"}
_WITH_AN_IDLE_ARGUMENT = ("label", "tag", "hspace", "vspace", "phantom", "hphantom", "vphantom")
_UPRIGHT = ("mathrm", "mathbb", "mathsf", "operatorname", "mathop", "text", "textrm", "textnormal", "mbox", "textup")
_SLANTED = ("mathbf", "mathit", "mathcal", "boldsymbol", "bm", "ensuremath", "boxed")
_FONT_SWITCHES = ("rm", "bf", "it", "cal")
_ACCENTS = {"hat": "hat", "widehat": "hat", "tilde": "tilde", "widetilde": "tilde", "bar": "bar", "overline": "bar"}
_LETTERS = {name: name for name in GREEK.values()} | {"ell": "l", "Pr": "P"}
_LETTERS |= {f"var{name}": name for name in ("epsilon", "theta", "rho", "sigma", "phi", "pi")}
_SIGNS = {
    "<=": "le leq leqslant ≤",
    ">=": "ge geq geqslant ≥",
    "<": "lt",
    ">": "gt",
    "!=": "ne neq ≠",
    "=": "equiv coloneqq :=",
    "~": "approx ≈",
    "*": "cdot times ast × · ⋅",
    "/": "div",
    "-": " ".join(DASHES),
    "|": "mid vert lvert rvert",
    "[": "lbrack",
    "]": "rbrack",
    r"\{": "{ lbrace",
    r"\}": "} rbrace",
    "...": "dots ldots cdots dotsc …",
    r"\to": "to rightarrow uparrow downarrow nearrow searrow",
    r"\in": "∈",
    r"\log": "ln",
}
_SIGN_OF = {spelling: sign for sign, spellings in _SIGNS.items() for spelling in spellings.split()}


class Tokenizer(Parser):
    """`is_word` says whether a run of letters is one name, and no product."""

    def __init__(self, text: str, is_word: Callable[[str], bool]) -> None:
        super().__init__(text)
        self._is_word, self._at, self._gap = is_word, 0, ""

    def tokens(self) -> tuple[Token, ...]:
        return self._until("")

    def _fail(self, problem: str, at: int | None = None) -> NoReturn:
        self.fail_at(self._at if at is None else at, problem)

    def _widen(self, gap: str) -> list[Token]:
        self._gap = max(self._gap, gap, key=GAPS.index)
        return []

    def _token(self, kind: str, text: str, start: int, items: tuple[Token, ...] = ()) -> list[Token]:
        gap, self._gap = self._gap, ""
        return [Token(kind, text, start, items, gap)]

    def _until(self, closer: str) -> tuple[Token, ...]:
        tokens: list[Token] = []
        start = self._at
        while self._at < len(self.text) and not (closer and self.text.startswith(closer, self._at)):
            for token in self._next():
                if token.kind == "_" and tokens and tokens[-1].kind == "^":  # the subscript always comes first
                    tokens.insert(len(tokens) - 1, token)
                else:
                    tokens.append(token)
        if closer and self._at >= len(self.text):
            self._fail(f"a '{closer}' is missing. Add it.", max(0, start - 1))
        self._at += len(closer)
        return tuple(tokens)

    def _next(self, is_single: bool = False) -> list[Token]:
        """Read one piece. With `is_single`, that is one character or command, as TeX takes for an argument."""
        match = _PIECE.match(self.text, self._at)
        assert match
        kind, text, start = match.lastgroup, match[0], self._at
        if kind in ("number", "letters") and (is_single or (kind == "letters" and not self._is_word(text))):
            text = text[0]
        self._at += len(text)
        if kind == "blank" or text == "~" or re.fullmatch(f"[{INVISIBLE}]", text):
            return self._widen("space")
        if kind == "row" or text == "&":
            return self._widen("row" if kind == "row" else "&")
        if kind == "command":
            return self._command(text[1:], start)
        if kind == "number":
            return self._token("number", text, start)
        if kind == "letters":
            return self._letters(text, start, is_single)
        return self._sign(text, start)

    def _letters(self, text: str, start: int, is_single: bool) -> list[Token]:
        """The rest of a run that is no word is read here too, so that no word is found inside it."""
        if len(text) > 1:
            return self._token("word", text, start)
        tokens = self._token("letter", text, start)
        while not is_single and (letter := self.text[self._at : self._at + 1]).isascii() and letter.isalpha():
            tokens += self._token("letter", letter, self._at)
            self._at += 1
        return tokens

    def _sign(self, text: str, start: int) -> list[Token]:
        if text == "{":
            return self._with_items("group", start, lambda: self._until("}"))
        if text in "_^":
            tokens = self._with_items(text, start, self._argument)
            if self.text[self._at - 1].isdigit() and re.match(r"\.?[0-9]", self.text[self._at : self._at + 2]):
                self._fail(f"TeX takes only one digit after '{text}'. Put braces around all that belongs there.", start)
            return tokens
        if text == "}":
            self._fail("this '}' closes nothing. Remove it, or add a '{'.", start)
        if (plain := unicodedata.normalize("NFKC", text)) in GREEK:
            return self._token("letter", GREEK[plain], start)
        return self._token("sign", _SIGN_OF.get(text, text), start)

    def _with_items(self, kind: str, start: int, read: Callable[[], tuple[Token, ...]]) -> list[Token]:
        gap, self._gap = self._gap, ""
        items = self.nested(read, start)
        self._gap = ""
        return [Token(kind, "", start, items, gap)]

    def _argument(self) -> tuple[Token, ...]:
        while self._at < len(self.text):
            if tokens := self._next(is_single=True):
                return tokens[0].items if tokens[0].kind == "group" else tuple(tokens)
        return self._fail("an argument is missing. Add it.")

    def _group(self) -> Token:
        return Token("group", "", self._at, self._argument())

    def _raw_argument(self) -> str:
        """Return the text between the braces that follow."""
        opening = re.compile(r"\*?\s*\{").match(self.text, self._at)
        if not opening:
            self._fail("an argument in braces must come here. Add it.")
        depth = 1
        for brace in re.compile(r"\\.|[{}]").finditer(self.text, opening.end()):
            depth += (brace[0] == "{") - (brace[0] == "}")
            if not depth:
                self._at = brace.end()
                return self.text[opening.end() : brace.start()]
        return self._fail("a '}' is missing. Add it.")

    def _command(self, name: str, start: int) -> list[Token]:
        if name in _SPACES or name in _FONT_SWITCHES:
            return self._widen("space")
        if name in ("quad", "qquad", "eqno", "hfill"):
            return self._widen("wide")
        if name in _SIZES.split():
            self._at = self._after_dot()
            return []
        if name in _WITH_AN_IDLE_ARGUMENT:
            self._raw_argument()
            return self._widen("space")
        if name in ("begin", "end"):
            return self._environment(name, start)
        if name in ("frac", "dfrac", "tfrac", "cfrac"):
            return self._with_items("frac", start, lambda: (self._group(), self._group()))
        if name == "sqrt":
            return self._with_items("root", start, self._root)
        if name == "substack":
            return self._stacked(start)
        if name in _LETTERS:
            return [self._token("letter", _LETTERS[name], start)[0]._replace(is_upright=name == "Pr")]
        if name in _ACCENTS:
            return self._accented(_ACCENTS[name], start)
        if name in _UPRIGHT or name in _SLANTED:
            return self._in_font(name, start)
        return self._token("sign", _SIGN_OF.get(name, f"\\{name}"), start)

    def _after_dot(self) -> int:
        """Return the place after the dot of `\\left.`, which stands for no bracket."""
        dot = re.compile(r"\s*\.").match(self.text, self._at)
        return dot.end() if dot else self._at

    def _environment(self, word: str, start: int) -> list[Token]:
        name = self._raw_argument().strip()
        if word == "begin" and name in ("pmatrix", "bmatrix"):
            return self._with_items("matrix", start, lambda: self._until(f"\\end{{{name}}}"))
        if name.removesuffix("*") not in ENVIRONMENTS.split():
            self._fail(f"the environment {name[:30]} is not read. State one formula, or one for each case.", start)
        if word == "begin" and name.startswith("alignat"):
            self._raw_argument()
        return self._widen("space" if name in ("split", "aligned", "gathered") else "row")

    def _root(self) -> tuple[Token, ...]:
        if not self.text.startswith("[", self._at):
            return (self._group(),)
        self._at += 1
        order = Token("group", "", self._at, self._until("]"))
        return self._group(), order

    def _stacked(self, start: int) -> list[Token]:
        """Put a comma between the rows."""
        (stack,) = self._with_items("group", start, self._argument)
        comma = [Token("sign", ",", start)]
        return [x for n, token in enumerate(stack.items) for x in (*comma * (n > 0 and token.gap == "row"), token)]

    def _accented(self, accent: str, start: int) -> list[Token]:
        (inner,) = self._with_items("group", start, self._argument)
        if [token.kind for token in inner.items] not in (["letter"], ["letter", "_"]):
            self._fail("an accent is read only over one letter. Give what it stands for a name, with let.", start)
        return [Token("letter", inner.items[0].text + accent, start, gap=inner.gap), *inner.items[1:]]

    def _in_font(self, font: str, start: int) -> list[Token]:
        """A font changes nothing, but that upright letters are one word, and an upright E is no symbol."""
        before = self._at
        if font in _UPRIGHT and re.compile(r"\*?\s*\{").match(self.text, before):
            text = self._raw_argument().replace("\\_", "_").replace("\\allowbreak{}", "").strip()
            if (
                re.fullmatch(r"[A-Za-z]\w*", text)
                and len(text) > 1
                and not re.search(r"(?<!\\)_", self.text[before : self._at])
            ):
                return [self._token("word", text, start)[0]._replace(is_upright=True)]
            if font.startswith(("text", "mbox")) and not re.fullmatch(r"[A-Za-z.,;]", text):
                return self._token("text", " ".join(text.split()), start) if text else self._widen("space")
            self._at = before
        (inner,) = self._with_items("group", start, self._argument)
        if any(token.kind == "sign" for token in inner.items) and len(inner.items) > 1:
            return [inner]
        first = [
            token._replace(gap=inner.gap, is_upright=font in _UPRIGHT or token.is_upright) for token in inner.items[:1]
        ]
        return [*first, *inner.items[1:]]
