"""Writing a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from symbolic_polling.errors import InputError, excerpt, listing

_LONGEST_NAME = 240  # bytes


def checked(path: str | os.PathLike[str], suffixes: Iterable[str]) -> Path:
    """Return the path, if it has one of the suffixes and its folder exists. Check before any long work."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"'{excerpt(path)}' is not a path. Give the name of a file.")
    target, known = Path(path), list(suffixes)
    if target.suffix.lower() not in known:
        raise InputError(
            f"{excerpt(target, 200)}: cannot write this kind of file. End its name with one of: {listing(known)}."
        )
    if not os.path.isdir(target.parent) or os.path.isdir(target) or "\0" in target.name:
        raise InputError(f"{excerpt(target, 200)}: cannot write there. Name a file in a folder that exists.")
    try:
        target.stat()
    except FileNotFoundError:
        pass
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{excerpt(target, 200)}: cannot write there: {reason}. Choose another name.") from None
    return target


def beside(path: Path, ending: str) -> Path:
    """Return the path with an ending added, and its name cut so that every file system takes it."""
    room = _LONGEST_NAME - len(ending)
    return path.with_name(os.fsencode(path.name)[:room].decode(errors="ignore") + ending)


def write_whole(path: Path, data: str | bytes) -> None:
    """Write a file, so that a failure leaves the previous one intact. A pipe or a device is written to as it is."""
    content = data.encode() if isinstance(data, str) else data
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)
        else:
            _take_the_place(path.resolve(), content)
    except OSError as error:
        raise InputError(f"{excerpt(path, 200)}: cannot write the file: {error.strerror}. Check its folder.") from None


def _take_the_place(target: Path, content: bytes) -> None:
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        draft.write_bytes(content)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
