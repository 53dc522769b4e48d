"""A progress bar on standard error, shown only on a terminal, and only once a run has taken a while."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from symbolic_polling.progress import listening

_QUIET_SECONDS = 0.5


class _Bar:
    def __init__(self) -> None:
        self._began = time.monotonic()
        self._bar: Any = None

    def show(self, doing: str, share: float) -> None:
        if self._bar is None and sys.stderr and sys.stderr.isatty() and time.monotonic() > self._began + _QUIET_SECONDS:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

            text = TextColumn("{task.description}", markup=False)
            columns = (BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), text)
            self._bar = Progress(*columns, console=Console(stderr=True), transient=True)
            self._bar.add_task(doing, total=1.0)
            self._bar.start()
            self._bar.console.show_cursor(True)  # Ctrl-C ends the process at once, and could not restore it
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], description=doing, completed=min(share, 0.999))

    def hide(self) -> None:
        if self._bar is not None:
            self._bar.stop()


@contextmanager
def progress_bar() -> Iterator[None]:
    """Show what the work inside reports."""
    bar = _Bar()
    try:
        with listening(bar.show):
            yield
    finally:
        bar.hide()
