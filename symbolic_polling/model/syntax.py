"""A model file as TOML. What has one meaning is mended; for the rest, the message has the line and the fix."""

import math
import re
import sys
import tomllib
from collections.abc import Callable
from decimal import Decimal, InvalidOperation

from symbolic_polling.errors import InputError, PollingError, excerpt, located, places_of, say_how_read
from symbolic_polling.model.pieces import plain_key
from symbolic_polling.model.queue import MAX_QUEUES, too_many_queues
from symbolic_polling.reading.limits import MAX_LENGTH
from symbolic_polling.reading.spelling import DASHES, INVISIBLE, decimal_comma
from symbolic_polling.reading.values import Given, as_formula

_QUOTED = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"*+|"(?:[^"\\\n]++|\\.)*+"?' + r"|'''(?:[^']++|'(?!''))*+'*+|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
_HEADING = re.compile(r"^[ \t]*+(\[\[?)[ \t]*+([A-Za-z][\w.-]*+)[ \t]*+\]\]?[ \t]*+$", re.MULTILINE)
_KEY = re.compile(r"^[ \t]*+([^\s=\[]++)[ \t]*+=", re.MULTILINE)
_WHOLE_NUMBERS = re.compile(r"""(?i)(?<![\w-])(?:order|sizes)["']?[ \t]*+=(?=[ \t]*+\[)""")
_POINT = "Write a decimal with a point, as in 0.5"


class Source:
    """The text of a model file. In its `outline`, strings and comments are blanked, and all else keeps its place."""

    def __init__(self, text: str) -> None:
        if text.count("[[") > MAX_QUEUES and len(re.findall(r"(?i)\n[ \t]*+\[\[ ?queue", text)) > MAX_QUEUES:
            raise too_many_queues()
        self._text, self._outline = text, _QUOTED.sub(_blanked, text)
        if not self._outline.isascii():
            self._mend(re.compile(rf"[^\S\n\t ]|[{INVISIBLE}]"), lambda found: " " * found.isspace())
            self._mend(re.compile(f"[{DASHES}]"), lambda _: "-")
            self._mend(re.compile(r"(?m)^[ \t]*+(?=\w*[^\0-\x7f])\w++(?=[ \t]*=)"), lambda key: f'"{key.strip()}"')
        self._mend(_HEADING, str.lower)  # so that [[Queue]] and [[queue]] make one list

    def _mend(self, pattern: re.Pattern[str], mended: Callable[[str], str]) -> None:
        pieces, end = [], 0
        for match in pattern.finditer(self._outline):
            if (new := mended(match[0])) != match[0]:
                pieces += [self._text[end : match.start()], new]
                end = match.end()
        if pieces:
            self._text = "".join(pieces) + self._text[end:]
            self._outline = _QUOTED.sub(_blanked, self._text)

    def _line(self, place: int) -> int:
        return self._text.count("\n", 0, place) + 1

    def _fail(self, place: int, problem: str) -> None:
        with located(f"line {self._line(place)}"):
            raise InputError(problem)

    def parsed(self) -> dict[str, Given]:
        if deep := re.search(r"[\[{](?:\s*+[\[{]){20}|(?:\.[ \t]*+[\w\"'-]++[ \t]*+){20}", self._outline):
            self._fail(deep.start(), "the brackets or keys nest too deep. A matrix needs two levels.")
        if long := re.search(r"(?<!\w)\w{4000}", self._outline):
            self._fail(long.start(), "a number has thousands of digits. Round it, or put it in quotes.")
        if comma := decimal_comma(self._without_whole_numbers()):
            self._fail(comma[0], comma[1])
        try:
            return tomllib.loads(self._text, parse_float=_read_float)
        except RecursionError:
            raise InputError("the brackets nest too deep. A matrix needs two levels.") from None
        except ValueError as error:
            raise self._explained(str(error)) from None

    def _without_whole_numbers(self) -> str:
        """Return the outline with the lists blanked in which a comma cannot be a decimal one."""
        outline, pieces, end = self._outline, [], 0
        for match in _WHOLE_NUMBERS.finditer(self._text):
            if outline[start := match.end() - 1] == "=" and start >= end:
                pieces += [outline[end:start], " " * ((stop := outline.find("]", start) % len(outline)) - start)]
                end = stop
        return "".join(pieces) + outline[end:]

    def _explained(self, complaint: str) -> InputError:
        cause, _, where = complaint.partition(" (at ")
        number = int(found[1]) if (found := re.match(r"line (\d+)", where)) else self._line(len(self._text.rstrip()))
        line, outline = (text.split("\n")[number - 1].strip() for text in (self._text, self._outline))
        return InputError(f"line {number}: '{excerpt(line)}' is not valid TOML ({cause}). {_hint(outline, cause)}")

    def locate(self, error: PollingError, is_read: bool) -> None:
        """Put the line before an error's message, where its places tell which line that is.

        `is_read` says that the tables were read, and the error is about how they fit together.
        """
        first, *rest = places_of(error) or [""]
        headings = list(_HEADING.finditer(self._outline))
        table, _, number = first.partition(" (")[0].partition(" ")
        own = [i for i, heading in enumerate(headings) if heading[2] == table]
        nth = int(number) - 1 if number.isdigit() else 0
        if is_read and table == "queue" and re.search(r"(?im)^[ \t]*+count\b", self._outline):
            return  # the number counts the repeated queues too
        if nth < len(own):
            start, following = headings[own[nth]].start(), headings[own[nth] + 1 :]
        else:
            start, following, rest = 0, headings, [first, *rest]
        keys = _KEY.finditer(self._outline, start, following[0].start() if following else len(self._outline))
        lines = {plain_key(self._text[key.start(1) : key.end(1)].strip("\"'")): key.start() for key in keys}
        if nth >= len(own):
            lines |= {plain_key(heading[2]): heading.start() for heading in reversed(headings)}
        words = [*rest, *re.findall(r"^unknown key '([^']*)'|^(\w+)", error.args[0])[:1]]
        named = (plain_key("".join(word)) for word in words)
        place = next((lines[word] for word in named if word in lines), start if nth < len(own) else None)
        if place is not None:
            places_of(error).insert(0, f"line {self._line(place)}")
            value = re.compile(r"[^\n]*+(?:\n[^=\n]*+(?=\n|$))*+").match(self._outline, place)
            if value and re.search(r"length is| sum", error.args[0]) and re.search(r"\b0,[1-9]", value[0]):
                error.args = (f"{error.args[0]} {_POINT}, if a comma is meant as one.",)


def _read_float(text: str) -> float | Decimal:
    """Say so where a float does not hold the number that was typed."""
    number = float(text)
    if len(text) <= 17 and 1e-300 < abs(number) < math.inf or "n" in text:
        return number
    try:
        typed = Decimal(text)
    except InvalidOperation:
        raise InputError(f"the exponent of {excerpt(text)} is too long. Rescale the model's units.") from None
    if typed and not sys.float_info.min <= abs(number) < math.inf:
        say_how_read(f"{excerpt(text)} is beyond floating point, and is read exactly. Put it in quotes to say so.")
        return typed
    if len("".join(map(str, typed.as_tuple().digits)).rstrip("0")) > 17:
        say_how_read(
            f"{excerpt(text)} has more digits than a float, and is read as {excerpt(as_formula(number))}. "
            "Put it in quotes to keep them all."
        )
    return number


def _blanked(match: re.Match[str]) -> str:
    if match.end() - match.start() > MAX_LENGTH + 6 and match[0][0] != "#":
        line = match.string.count("\n", 0, match.start()) + 1
        raise InputError(f"line {line}: the text in quotes is longer than {MAX_LENGTH:,} characters. Shorten it.")
    return " " * len(match[0]) if match[0][0] == "#" else '"' * len(match[0])


def _hint(outline: str, cause: str) -> str:
    """Return the fix for a line, which comes with its strings blanked."""
    if outline.startswith("```"):
        return "Remove the Markdown fence."
    if re.search("[“”‘’„«»]", outline):
        return 'Replace the curly quotes by straight ones (").'
    if re.search(r"=\s*-?\d+,\d|\d,\d+\s*;|\d,0\d", outline):
        return f"{_POINT}, and a comma between two numbers."
    if re.search(r"(?<!\d)\.\d|\d\.(?!\d)", outline):
        return "Write a digit on both sides of the point, as in 0.5."
    if _HEADING.match(outline):
        return "Head each queue with [[queue]], and give any other heading once."
    if "overwrite" in cause:
        return "Give each key once, and start each queue with its own [[queue]]."
    if "Unescaped" in cause or "hex value" in cause:
        return "Put text with a backslash in single quotes: '...'."
    if re.search(r"[\d\]\"]\s*;|[\d\]]\s+[\d\[]", outline):
        return "Put a comma between the entries, and each row in brackets: [[0, 1], [1, 0]]."
    if "Illegal character" in cause or "Unterminated" in cause:
        return "Close the quotes."
    if "Unclosed" in cause and not re.search(r"[/*^]|\w\s*-", outline):
        return "Close each bracket, here or above, and put a comma between the entries."
    return 'Write key = value, with text, fractions and formulas in quotes: "1/3".'
