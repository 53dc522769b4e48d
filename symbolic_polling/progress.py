"""How long computations say how far they are. The library prints nothing; the command line listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str, float], None] | None] = ContextVar("listener", default=None)


def report(doing: str, share: float) -> None:
    """Tell the listener, if there is one, what is being done and which share of it is done."""
    if listener := _listener.get():
        listener(doing, share)


@contextmanager
def listening(listener: Callable[[str, float], None] | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
