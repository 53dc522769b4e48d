"""Sentences in LaTeX, with the symbols in them set as mathematics. All of it stays text."""

import re

from symbolic_polling.notation.names import tex_name, tex_text
from symbolic_polling.reading.spelling import GREEK

_LETTER = rf"(?:{'|'.join(sorted(set(GREEK.values()) - {'omicron'}, key=len, reverse=True))})"
_ALONE = r"(?<!['.-])[B-HJ-Zb-z](?![-']|\.\w)"  # a letter that is no word, no initial and no part of one
_SYMBOL = rf"(?:{_LETTER}\d?(?:_[A-Za-z0-9]{{1,3}})?|E?[A-Za-z]\d?_[A-Za-z0-9]{{1,3}}|[A-Za-z](?=\^\d)|{_ALONE})"
_PIECE = re.compile(
    rf'(?<![\w\\])(?P<symbol>{_SYMBOL})(?:\^(?P<power>\d+))?(?!\w)|(?<=\))\^(?P<outer>\d+)|"(?P<quoted>[^"]*)"'
    r"|(?<= )(?P<sign>!=|<=|>=|[-+<>])(?= )"
)
_SIGNS = {"!=": r"\ne", "<=": r"\le", ">=": r"\ge"}


def tex_prose(text: str) -> str:
    r"""Return LaTeX for a sentence.

    >>> print(tex_prose('1 - rho_j^2 is "50%"'))
    1 $-$ $\rho_{j}^{2}$ is ``50\%''
    """
    pieces, end = [], 0
    for match in _PIECE.finditer(text):
        pieces += [tex_text(text[end : match.start()]), _typeset(match)]
        end = match.end()
    return "".join(pieces) + tex_text(text[end:])


def _typeset(match: re.Match[str]) -> str:
    if match["quoted"] is not None:
        return f"``{tex_text(match['quoted'])}''"
    if match["sign"]:
        return f"${_SIGNS.get(match['sign'], match['sign'])}$"
    if match["outer"]:
        return f"$^{{{match['outer']}}}$"
    name = re.sub(r"_\{\\mathrm\{(\w\w)\}\}", r"_{\1}", tex_name(match["symbol"]))  # two indices, not a word
    if not match["power"]:
        return f"${name}$"
    return f"${f'({name})' if '^' in name else name}^{{{match['power']}}}$"
