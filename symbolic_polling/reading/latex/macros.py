"""A manuscript's own macros, written out. They are only ever replaced by their text: nothing is run."""

import re
from typing import NamedTuple

from symbolic_polling.errors import InputError
from symbolic_polling.reading.limits import MAX_LENGTH

_TOKEN = re.compile(r"\\[A-Za-z]+\s*|\\.|%[^\n]*\n?[ \t]*|##|#[1-9]|.", re.DOTALL)
_MOST_TOKENS, _DEEPEST = 200_000, 60
_COMMAND = r"\\(?:[A-Za-z@]+|.)"
_HEADS = {
    "new": re.compile(
        rf"\\(?P<verb>(?:re)?newcommand|providecommand|DeclareRobustCommand|DeclareMathOperator)\*?\s*\{{?\s*(?P<name>{_COMMAND})"
        r"\s*\}?\s*(?:\[\s*(?P<count>[0-9])\s*\]\s*(?:\[(?P<default>[^]]*)\]\s*)?)?(?=[{\\])"
    ),
    "def": re.compile(rf"\\[gex]?def\s*(?P<name>{_COMMAND})\s*(?P<parameters>[^{{]{{0,100}})(?=\{{)"),
    "let": re.compile(rf"\\let\s*(?P<name>{_COMMAND})\s*=?\s*(?P<other>{_COMMAND})"),
}
# A macro that stands as an argument of one of these is all of that argument.
_ARGUMENTS = {r"\frac": 2, r"\dfrac": 2, r"\tfrac": 2, r"\cfrac": 2, r"\sqrt": 1, r"\overline": 1}


class Macro(NamedTuple):
    """`body` is None if its arguments are delimited in a way that is not followed. It is final after a `\\let`."""

    body: str | None
    arguments: int = 0
    default: str | None = None
    is_final: bool = False


def group_end(text: str, start: int) -> int:
    """Return the place after the group in braces, or the one token, that starts there."""
    depth = 0
    for token in _TOKEN.finditer(text, start):
        depth += (token[0] == "{") - (token[0] == "}")
        if depth <= 0:
            return token.end()
    raise InputError("a '}' is missing. Add it.")


class Macros(dict[str, Macro]):
    def define(self, text: str, start: int) -> int | None:
        """Take the definition that starts there, if one does, and return where it ends."""
        kind, head = next(((kind, x) for kind, rule in _HEADS.items() if (x := rule.match(text, start))), ("", None))
        if head is None:
            return None
        if kind == "let":
            self[head["name"]] = self.get(head["other"], Macro(head["other"], is_final=True))
            return head.end()
        end = group_end(text, head.end())
        body = text[head.end() + 1 : end - 1] if text[head.end()] == "{" else text[head.end() : end]
        if kind == "def":
            count = head["parameters"].count("#")
            is_plain = head["parameters"] == "".join(f"#{n + 1}" for n in range(count))
            self[head["name"]] = Macro(body if is_plain else None, count)
        elif head["verb"] == "DeclareMathOperator":
            self[head["name"]] = Macro(rf"\operatorname{{{body}}}")
        elif head["verb"] != "providecommand" or head["name"] not in self:
            self[head["name"]] = Macro(body, int(head["count"] or 0), head["default"])
        return end

    def expanded(self, text: str) -> str:
        stack, written, length = [(token, 0) for token in reversed(_tokens(text))], list[str](), 0
        for _ in range(_MOST_TOKENS + len(stack)):
            if not stack:
                return "".join(written)
            token, depth = stack.pop()
            name = token.rstrip() if token[1:2].isalpha() else token
            if name in self and depth >= 0:
                if depth > _DEEPEST:
                    raise InputError(f"the macro {name[:30]} expands without end. Correct its definition.")
                stack += reversed(self._replacement(name, stack, depth + 1))
                continue
            if name in _ARGUMENTS and not _comes_next(stack, "["):
                arguments = [_argument(stack, name) for _ in range(_ARGUMENTS[name])]
                stack += reversed([item for argument in arguments for item in (("{", 0), *argument, ("}", 0))])
            written.append(f"{name} " if name[1:2].isalpha() else token)
            length += len(written[-1])
            if max(length, len(stack)) > MAX_LENGTH:
                break
        raise InputError("its macros expand without end, or to more than can be read. Correct their definitions.")

    def _replacement(self, name: str, stack: list[tuple[str, int]], depth: int) -> list[tuple[str, int]]:
        macro, arguments = self[name], []
        if macro.body is None:
            raise InputError(f"the macro {name[:30]} has delimited arguments, which are not read. Use \\newcommand.")
        if macro.default is not None:
            default = [(token, depth) for token in _tokens(macro.default)]
            arguments.append(_up_to(stack, "]", name) if _comes_next(stack, "[") else default)
        arguments += [_argument(stack, name) for _ in range(macro.arguments - len(arguments))]
        given = {f"#{n}": argument for n, argument in enumerate(arguments, 1)}
        body = _tokens(macro.body)
        if sum(len(given.get(token, "x")) for token in body) > MAX_LENGTH:
            raise InputError(f"the macro {name[:30]} expands without end, or too far. Correct its definition.")
        return [item for token in body for item in given.get(token, [(token, -1 if macro.is_final else depth)])]


def _tokens(text: str) -> list[str]:
    return [token for token in _TOKEN.findall(text) if not token.startswith("%")]


def _comes_next(stack: list[tuple[str, int]], sign: str) -> bool:
    while stack and stack[-1][0].isspace():
        stack.pop()
    return bool(stack) and stack[-1][0] == sign


def _argument(stack: list[tuple[str, int]], name: str) -> list[tuple[str, int]]:
    if _comes_next(stack, "{"):
        return _up_to(stack, "}", name)
    if not stack or stack[-1][0] == "}":
        raise InputError(f"an argument of {name[:30]} is missing. Add it.")
    return [stack.pop()]


def _up_to(stack: list[tuple[str, int]], closer: str, name: str) -> list[tuple[str, int]]:
    """Take an opening bracket, and return what is between it and its closer."""
    stack.pop()
    taken: list[tuple[str, int]] = []
    depth = 0
    while stack and (depth or stack[-1][0] != closer):
        taken.append(stack.pop())
        depth += (taken[-1][0] == "{") - (taken[-1][0] == "}")
    if not stack:
        raise InputError(f"a '{closer}' is missing after {name[:30]}. Add it.")
    stack.pop()
    return taken
