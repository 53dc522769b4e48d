"""Standard output and standard error, which may be full, closed or missing."""

import io
import os
import sys
from contextlib import suppress
from typing import TextIO


class OutputError(Exception):
    """The answer did not reach standard output. It is no OSError, which Typer would end with status 1."""

    is_closed_pipe = property(lambda self: isinstance(self.__cause__, BrokenPipeError))


class CheckedOutput(io.TextIOBase):
    """Passes text on at once, so that a failure shows before the status is chosen."""

    encoding = "utf-8"

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")

    def write(self, text: str) -> int:
        if self._stream is None:
            raise OutputError("it is closed")
        if not isinstance(text, str):  # Typer tries bytes, and then no text, to see what the stream takes
            raise TypeError("write text")
        try:
            if text:
                self._stream.write(text)
                self._stream.flush()
        except OSError as error:
            _abandon(self._stream)
            raise OutputError(error.strerror) from error
        return len(text)


def say(message: str) -> None:
    """Write a line to standard error. If that fails, the exit status still tells."""
    if sys.stderr is not None:
        try:
            print(message, file=sys.stderr, flush=True)
        except OSError:
            _abandon(sys.stderr)


def _abandon(stream: TextIO) -> None:
    """Let what is left in the buffer go nowhere, or Python would complain of it at the exit."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
