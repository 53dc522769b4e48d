"""From a file's bytes to its text, however an editor saved it."""

import codecs
import re
import tomllib
from contextlib import suppress
from pathlib import Path

from symbolic_polling.errors import InputError, say_how_read

MAX_BYTES = 20_000_000
_GARBLED = re.compile(r"[À-ÿ]{4}|[¡-ÿ]{6}|[ÂÃ][\xa0-¿]")  # another script, or UTF-8 with a stray byte
_DOUBLE_BYTE = ("cp932", "gbk", "cp950")
_MARKS = (  # the mark of UTF-32 starts like that of UTF-16
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)


def read_text(path: Path) -> str:
    """Return the text, in the encoding that the file shows; else in UTF-8, or failing that Windows-1252."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the file: {reason}. Check its name and folder.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"the file is over {MAX_BYTES // 10**6} MB. Use count to repeat equal queues.")
    for encoding in _encodings(data):
        with suppress(UnicodeDecodeError):
            text = data.decode(encoding).rstrip("\x1a\0")  # old editors end a file with Ctrl-Z
            if "\0" not in text and not text.startswith(("%PDF", "{\\rtf")):
                if encoding == "cp1252":
                    _require_western(data, text)
                return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError("the file is not plain text in a known encoding. Save it from a text editor, as UTF-8.")


def _require_western(data: bytes, text: str) -> None:
    """In an Asian code page, half of a character may be a backslash or a bracket, which spoils the TOML."""
    garbled = _GARBLED.search(text)
    if not garbled and not _is_toml(data, "cp1252") and any(_is_toml(data, other) for other in _DOUBLE_BYTE):
        garbled = re.search(r"[^\0-\x7f]", text)
    if garbled:
        line = text.count("\n", 0, garbled.start()) + 1
        raise InputError(f"line {line}: the text is in an unknown encoding. Save the file as UTF-8.")
    say_how_read("the file is not UTF-8, and is read as Windows-1252. If its text looks wrong, save it as UTF-8.")


def _is_toml(data: bytes, encoding: str) -> bool:
    """Only the lines that are not ASCII are tried, each by itself, and only so far as they are short."""
    lines = [line for line in data.splitlines() if not line.isascii() and len(line) < 2000][:100]
    try:
        for line in lines:
            tomllib.loads(line.decode(encoding))
    except (ValueError, RecursionError):
        return False
    return True


def _encodings(data: bytes) -> list[str]:
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return [encoding]
    if 0 in data[:2]:
        return ["utf-16-le" if data[0] else "utf-16-be"]
    return ["utf-8", "cp1252"]
