"""One spelling for names and operators, however they were typed or pasted."""

import keyword
import re
import unicodedata

_LOWER = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma"
_LOWER += " tau upsilon phi chi psi omega"
GREEK = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _LOWER.split(), strict=True))
GREEK |= {letter: GREEK[letter.lower()].title() for letter in "ΓΔΘΛΞΠΣΦΨΩ"}

_OPERATORS = {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/", "⁄": "/"}
_TRANSLATION = str.maketrans(GREEK | _OPERATORS)


def plain_spelling(text: str) -> str:
    """Return the text with Greek letters spelt out, and ASCII operators, subscripts and powers.

    >>> plain_spelling("λ₁ × ρ² − 1")
    'lambda_1 * rho^(2) - 1'
    """
    if text.isascii():
        return text
    text = re.sub("_?([₀-₉]+)", r"_\1", text)
    text = re.sub("[⁻⁰¹²³⁴-⁹]+", r"^(\g<0>)", text)
    text = re.sub("[¼-¾⅐-⅞]", r"(\g<0>)", text)
    return unicodedata.normalize("NFKC", text).translate(_TRANSLATION)


def symbol_name(name: str) -> str:
    """Return the name by which a symbol is looked up: `λ` and the keyword `lambda_` mean `lambda`."""
    name = plain_spelling(name)
    return name[:-1] if name.endswith("_") and keyword.iskeyword(name[:-1]) else name
