"""Names and free text in LaTeX. Whatever a user typed stays text: it is never a command."""

import re
import unicodedata
from collections.abc import Collection

from symbolic_polling.reading.spelling import GREEK, plain_spelling

_GREEK_WORDS = set(GREEK.values()) - {"omicron"}
_LONGEST_WORD = 17  # small letters; any other character counts as two
_ACCENTS = ("hat", "tilde", "bar")
_ESCAPES = {c: "\\" + c for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "æ": r"\ae{}",
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "`": "{`}",
    "*": "{*}",
    "‘": "{`}",
    "“": "``",
    "”": "''",
    "’": "'",
}
_DIACRITICS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0307\u0308\u030a\u030c\u0327", "`'^~=.\"rvc", strict=True))


def tex_text(text: str) -> str:
    r"""Return LaTeX that prints the text. A character that TeX's basic fonts lack shows as its code.

    >>> print(tex_text("50% & λ_1"))
    50\% \& \ensuremath{\lambda}\_1
    """
    words = re.split(r"(\s)", unicodedata.normalize("NFC", text))
    return "".join(map(_breakable, words)).replace("--", "-{}-")


def _breakable(word: str) -> str:
    """Let a line break anywhere in a word that is too long for TeX's hyphenation to place."""
    length = sum(1 if "a" <= character <= "z" or character in ".,()-0123456789" else 2 for character in word)
    return (r"\allowbreak{}" if length > _LONGEST_WORD else "").join(map(_character, word))


def _character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    if character.isspace() or not character.isprintable():
        return " "
    if character.isascii():
        return character
    if GREEK.get(character) in _GREEK_WORDS:
        return rf"\ensuremath{{\{GREEK[character]}}}"
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _DIACRITICS:
        return rf"\{_DIACRITICS[marks[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"


def tex_name(name: str, neighbours: Collection[str] = (), is_moment: bool | None = None) -> str:
    r"""Return a symbol's name in the field's notation.

    Where the role (`is_moment`) is not known, a digit before an underscore is the order of a moment. So is a last
    digit, where `neighbours` has the mean under the bare name: `b2` beside `b`, but not beside `b1`.

    >>> print(tex_name("b2_1"), tex_name("lambda1"), tex_name("b2", ["b"]), tex_name("ptilde_1_12"))
    b_{1}^{(2)} \lambda_{1} b^{(2)} \tilde{p}_{1,12}
    """
    name = plain_spelling(name)
    match = re.fullmatch(r"([A-Za-z]+)([0-9]*)((?:_[A-Za-z0-9]+)*)", name)
    if match is None:
        return f"{{{name}}}" if _is_harmless_tex(name) else rf"\text{{{tex_text(name)}}}"
    stem, digits, indices = match[1], match[2], match[3].split("_")[1:]
    beside_its_mean = stem in neighbours and f"{stem}1" not in neighbours
    if is_moment is None:
        is_moment = bool(indices or beside_its_mean)
    is_moment = is_moment and len(digits) == 1 and digits > "1"
    if stem == "lamda" and name.replace("lamda", "lambda") not in neighbours:
        stem = "lambda"
    if digits and not is_moment:
        indices.insert(0, digits)
    subscript = f"_{{{','.join(map(_word, indices))}}}" if indices else ""
    return _word(stem) + subscript + (f"^{{({digits})}}" if is_moment else "")


def _word(word: str) -> str:
    if word in _GREEK_WORDS:
        return "\\" + word
    for accent in _ACCENTS:
        letter = word.removesuffix(accent)
        if letter != word and (len(letter) == 1 or letter in _GREEK_WORDS or letter.endswith(_ACCENTS)):
            return rf"\{accent}{{{_word(letter)}}}"
    return word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"


def _is_harmless_tex(name: str) -> bool:
    r"""Say whether a name is plain mathematics such as `\beta_{1}^{(2)}`, as SymPy users write them."""
    letter = rf"(?:[A-Za-z]|\\(?:{'|'.join(_GREEK_WORDS)})(?![A-Za-z]))"
    script = rf"(?:[A-Za-z0-9]|\{{(?:[0-9,()*+-]|{letter})+\}})"
    return bool(re.fullmatch(rf"{letter}(?:_{script}(?:\^{script})?|\^{script}(?:_{script})?)?", name))
