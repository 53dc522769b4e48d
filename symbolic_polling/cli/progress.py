"""A progress bar on standard error, shown only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Give a function that takes what is being done, and the share that is done."""
    if not sys.stderr.isatty():
        yield lambda doing, share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    bar = Progress(*columns, console=console, transient=True)
    task = bar.add_task("", total=1.0)

    def report(doing: str, share: float) -> None:
        bar.update(task, description=doing, completed=share)
        if not bar.live.is_started:
            bar.start()
            console.show_cursor()  # Ctrl-C ends the process at once, and would leave it hidden

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()
