"""Writing a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from symbolic_polling.errors import InputError, excerpt, listing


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
    return target


def write_whole(path: Path, data: str | bytes) -> None:
    """Write beside the file and then take its place, so that a failure leaves the previous one intact."""
    target = path.resolve()
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        draft.write_bytes(data.encode() if isinstance(data, str) else data)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{excerpt(path, 200)}: cannot write the file: {error.strerror}. Check its folder.") from None
    finally:
        draft.unlink(missing_ok=True)
