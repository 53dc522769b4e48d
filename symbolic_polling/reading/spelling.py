"""One spelling for names and operators, however they were typed or pasted."""

import keyword
import re
import unicodedata
from collections.abc import Container, Iterable
from typing import TypeVar

from symbolic_polling.errors import excerpt, say_how_read

_Value = TypeVar("_Value")
_LOWER = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma"
_LOWER += " tau upsilon phi chi psi omega"
GREEK = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _LOWER.split(), strict=True))
GREEK |= {letter: GREEK[letter.lower()].title() for letter in "ΓΔΘΛΞΠΣΦΨΩ"}

DASHES = "‐‑‒–—−"
INVISIBLE = "\u00ad\u200b-\u200f\u2060\ufeff"
_OPERATORS = dict.fromkeys(DASHES, "-") | dict.fromkeys("×·⋅∙•∗\u2062", "*") | dict.fromkeys("÷⁄∕", "/")
_TRANSLATION = str.maketrans(GREEK | _OPERATORS | {"≤": "<=", "≥": ">=", "√": "sqrt "})
_SUBSCRIPT = "[₀-₉ₐ-ₜᵢ-ᵥⱼ]"
_SMALL_GREEK = "[α-ω]"


def plain_spelling(text: str) -> str:
    """Return the text with Greek letters spelt out, and ASCII operators, subscripts and powers.

    >>> plain_spelling("λ₁ × ρ² − 1")
    'lambda_1 * rho^2 - 1'
    """
    if text.isascii():
        return text
    text = re.sub(f"[{INVISIBLE}]", "", text)
    text = re.sub(
        f"({_SUBSCRIPT}*+)⁽([²³⁴-⁹])⁾", lambda match: unicodedata.normalize("NFKC", match[2]) + match[1], text
    )
    # Letters that a paper sets side by side are kept apart, so that the reader can ask for the '*'.
    text = re.sub(rf"(?<={_SUBSCRIPT})(?!{_SUBSCRIPT}|[⁰¹²³⁴-⁹])(?=[^\W\d_])", " ", text)
    text = re.sub(f"_?({_SUBSCRIPT}+)", r"_\1", text)
    text = re.sub("[⁻⁰¹²³⁴-⁹]+(?=([\\w.]?))", lambda match: f"^{match[0]}{' ' * len(match[1])}", text)
    text = re.sub("[¼-¾⅐-⅞]", r"(\g<0>)", text)
    text = unicodedata.normalize("NFKC", text)
    text = re.sub(f"(?<={_SMALL_GREEK})(?=[A-Za-z]|{_SMALL_GREEK})|(?<=[A-Za-z])(?={_SMALL_GREEK})", " ", text)
    return text.translate(_TRANSLATION)


def decimal_comma(text: str) -> tuple[int, str] | None:
    """Return where a list has a comma that may be a decimal one, and what to say.

    That is a comma tight between two whole numbers, after `name=` or where other commas have a space.
    """
    for group in re.finditer(r"[\[(][^\[\]()]*+", text) if "," in text else ():
        tight = re.search(r"(?<![\w./])(?<![eE][-+])\d++,\d++(?![./])", group[0])
        if tight and (re.search(r",\s++\S|\s,", group[0]) or group[0][: tight.start()].rstrip().endswith("=")):
            first, second = (excerpt(number, 20) for number in tight[0].split(","))
            advice = f"Write {first}.{second} for one number, or {first}, {second} for two."
            return group.start() + tight.start(), f"'{first},{second}' may have a decimal comma. {advice}"
    return None


def symbol_name(name: str) -> str:
    """Return the name by which a symbol is looked up: `λ` and the keyword `lambda_` mean `lambda`."""
    name = plain_spelling(name)
    return name[:-1] if name.endswith("_") and keyword.iskeyword(name[:-1]) else name


def by_plain_name(pairs: Iterable[tuple[object, _Value]]) -> dict[str, _Value]:
    """Key values by `symbol_name`. Of several for one name, the last counts."""
    values: dict[str, _Value] = {}
    for key, value in pairs:
        name = symbol_name(str(getattr(key, "name", key)))
        if name in values:
            say_how_read(f"{excerpt(name)} is given twice, and read as the later value, {excerpt(value)}. Remove one.")
        values[name] = value
    return values


def known_spelling(name: str, known: Container[str]) -> str:
    """Return the name; or if only that is known, its other spelling. SymPy's users write `lamda`."""
    other = re.sub("^lamb?da", lambda match: "lamda" if "b" in match[0] else "lambda", name)
    return other if name not in known and other in known else name
