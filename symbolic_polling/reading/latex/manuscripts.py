"""The marks in a LaTeX document, each with the display that follows it. Nothing in the file is run."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from symbolic_polling.errors import InputError, excerpt, located
from symbolic_polling.reading.latex.macros import Macros
from symbolic_polling.reading.latex.tokens import ENVIRONMENTS

_MOST_FILES = 500
_PIECE = re.compile(
    r"%+[ \t]*(?i:polling)[ \t]*:(?P<mark>[^\n]*)|%[^\n]*"
    r"|\\begin\s*\{(?P<skipped>verbatim\*?|Verbatim|lstlisting|minted|comment)\}.*?(?:\\end\s*\{(?P=skipped)\}|\Z)"
    r"|\\verb\*?(?P<bar>[^A-Za-z\s])[^\n]*?(?P=bar)|\\url\{[^}\n]*\}"
    r"|\\(?:input|include)(?![A-Za-z])\s*(?:\{(?P<file>[^}]*)\}|(?P<bare>[^\s%{\\]+))"
    r"|(?P<end>\\end\s*\{document\}|\\endinput(?![A-Za-z]))"
    rf"|\\begin\s*\{{(?:{ENVIRONMENTS.replace(' ', '|')})\*?\}}|\\end\s*\{{[A-Za-z*]+\}}|\$\$|\\[A-Za-z]+|\\.",
    re.DOTALL,
)
_OPENER = re.compile(rf"\\begin\s*\{{(?P<name>(?:{ENVIRONMENTS.replace(' ', '|')})\*?)\}}|\\\[|\$\$")
_LABEL = re.compile(r"\\label\s*\{([^}]*)\}")
_CONDITIONAL = re.compile(r"%[^\n]*|\\(if(?!f(?![a-z])|thenelse)[A-Za-z]*|else|fi)(?![A-Za-z])|\\.")


class Mark(NamedTuple):
    """`place` is that of the display, if the mark has one. Its macros are written out."""

    word: str
    rest: str
    place: str
    line: int
    display: str = ""
    label: str = ""


class Manuscript:
    """`needs_a_display` takes the word of a mark, and the rest of its line."""

    def __init__(self, path: Path, read: Callable[[Path], str], needs_a_display: Callable[[str, str], bool]) -> None:
        self._path, self._read, self._needs_a_display = path, read, needs_a_display
        self._macros, self._files = Macros(), 0

    def __iter__(self) -> Iterator[Mark]:
        return self._marks([self._path.resolve()])

    def _marks(self, files: list[Path]) -> Iterator[Mark]:
        text, at = self._read(files[-1]).replace("\r\n", "\n").replace("\r", "\n"), 0
        within = f" of {excerpt(files[-1].relative_to(files[0].parent))}" if len(files) > 1 else ""
        waiting: Mark | None = None
        line, counted = 1, 0
        while (piece := _PIECE.search(text, at)) and not piece["end"]:
            line, counted = line + text.count("\n", counted, piece.start()), piece.start()
            place, at = f"line {line}{within}", piece.end()
            if piece["mark"] is not None:
                if waiting:
                    break
                word, _, rest = " ".join(piece["mark"].partition("%")[0].split()).partition(" ")
                mark = Mark(word.lower(), rest, place, line)
                with located(place):
                    waiting = mark if self._needs_a_display(mark.word, rest) else None
                yield from [mark] * (waiting is None)
            elif name := piece["file"] or piece["bare"]:
                with located(place):
                    included = self._included(name.strip(), files)
                yield from self._marks([*files, included]) if included else ()
            elif piece[0] == r"\iffalse":
                at = _after_the_false_part(text, at)
            else:
                with located(place):
                    at = self._macros.define(text, piece.start()) or at
                    opener = waiting and _OPENER.match(self._spelt(piece[0]))
                    if waiting and opener:
                        at = self._display_end(text, at, opener)
                        display = self._macros.expanded(text[piece.start() : at])
                if waiting and opener:
                    label = _LABEL.search(display)
                    yield waiting._replace(
                        place=place, line=line, display=display, label=label[1].strip() if label else ""
                    )
                    waiting = None
        if waiting:
            raise InputError(f"{waiting.place}: no display follows this mark. Put it just before an equation.")

    def _spelt(self, command: str) -> str:
        """An author may have macros for the two ends of a display."""
        macro = self._macros.get(command)
        return (macro.body or "").strip() if macro and not macro.arguments else command

    def _display_end(self, text: str, at: int, opener: re.Match[str]) -> int:
        closer = rf"\end{{{opener['name']}}}" if opener["name"] else {r"\[": r"\]", "$$": "$$"}[opener[0]]
        for piece in _PIECE.finditer(text, at):
            if piece["mark"] is not None:
                raise InputError("a mark stands inside this display. Put it before the display.")
            if self._spelt(piece[0]).replace(" ", "").endswith(closer) and not piece[0].startswith("%"):
                return piece.end()
        raise InputError(f"the display has no {closer}. Add it.")

    def _included(self, name: str, files: list[Path]) -> Path | None:
        """Return the file; or None for one that TeX has of its own, which a bare name with no such file may be."""
        folder = files[0].parent
        try:
            tried = [(folder / self._macros.expanded(spelt).strip()).resolve() for spelt in (f"{name}.tex", name)]
            found = next((path for path in tried if path.is_relative_to(folder) and path.is_file()), None)
        except (OSError, ValueError, RuntimeError):
            tried, found = [folder], None
        if not tried[0].is_relative_to(folder):
            raise InputError(f"'{excerpt(name)}' is outside the manuscript's folder, and is not read. Move it there.")
        if found is None and name.removesuffix(".tex") not in ("glyphtounicode", "epsf", "xy"):
            raise InputError(f"there is no file '{excerpt(name)}' to input. Check its name and folder.")
        self._files += 1
        if found in files or self._files > _MOST_FILES:
            raise InputError(f"'{excerpt(name)}' is input without end. Remove the \\input that leads back to it.")
        return found


def _after_the_false_part(text: str, at: int) -> int:
    depth = 1
    for word in _CONDITIONAL.finditer(text, at):
        depth += (word[1] or "").startswith("if") - (word[1] == "fi" or (word[1] == "else" and depth == 1))
        if not depth:
            return word.end()
    return len(text)
