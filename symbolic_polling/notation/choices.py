"""A user's own choice of how symbols are typeset. It may be mathematics, and nothing else."""

import re
from collections.abc import Collection, Mapping

from sympy import Symbol

from symbolic_polling.errors import InputError, excerpt, located, unknown
from symbolic_polling.reading.spelling import GREEK, symbol_name

_ACCENTS = "hat widehat tilde widetilde bar overline underline dot ddot vec check breve"
_FONTS = "mathrm mathbb operatorname mathit mathbf mathsf mathtt mathcal boldsymbol text"
_SIGNS = """varepsilon vartheta varphi varrho varsigma varpi Upsilon ell infty prime star ast circ dagger max min to
langle rangle"""
_TAKE_A_GROUP = {*_ACCENTS.split(), *_FONTS.split()}
_COMMANDS = {*GREEK.values(), *_SIGNS.split(), *_TAKE_A_GROUP} - {"omicron"}
_MAX_LENGTH = 200


def chosen_notation(choices: Mapping[str | Symbol, str] | None, names: Collection[str]) -> dict[str, str]:
    """Return the LaTeX for each name that the user chose one for."""
    chosen = {}
    for key, tex in (choices or {}).items():
        name = symbol_name(str(getattr(key, "name", key)))
        if name not in map(symbol_name, names):
            raise unknown("symbol", name, sorted(names))
        with located(f"the notation for {excerpt(name)}"):
            chosen[name] = _mathematics(str(tex))
    return chosen


def _mathematics(tex: str) -> str:
    tex = "".join(rf"\{GREEK[c]} " if c in GREEK else c for c in tex.strip().removeprefix("$").removesuffix("$"))
    tokens = re.findall(r"\\[A-Za-z]+|\S", tex)[::-1]

    def fail() -> InputError:
        return InputError(
            rf"'{excerpt(tex)}' is not a symbol in LaTeX. Write one such as \bar{{b}}_1 or \beta^{{(2)}}."
        )

    def atom(is_text: bool) -> None:
        token = tokens.pop() if tokens else ""
        if token == "{":
            sequence(is_text)
            if not tokens:
                raise fail()
            tokens.pop()
        elif token[1:] and not is_text:
            if token[1:] not in _COMMANDS:
                raise unknown("command", token, (f"\\{command}" for command in sorted(_COMMANDS)))
            if token[1:] in _TAKE_A_GROUP:
                operand(token == r"\text")
        elif not re.fullmatch(r"[][A-Za-z0-9,.()*+|-]", token):
            raise fail()

    def operand(is_text: bool) -> None:
        if tokens and tokens[-1][1:] in _TAKE_A_GROUP:
            raise fail()
        atom(is_text)

    def sequence(is_text: bool) -> None:
        scripts = ""
        while tokens and tokens[-1] != "}":
            if tokens[-1] in ("_", "^", "'") and not is_text:
                script = tokens.pop()
                if script.replace("'", "^") in scripts:
                    raise fail()
                scripts += script.replace("'", "^")
                if script != "'":
                    operand(is_text)
            else:
                scripts = ""
                atom(is_text)

    if not tokens or len(tex) > _MAX_LENGTH:
        raise fail()
    sequence(False)
    if tokens:
        raise fail()
    return tex.strip()
