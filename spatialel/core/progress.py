"""Progress of long work, reported to whoever listens on this thread: a page or a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[float, str], object]
_listener: ContextVar[Listener | None] = ContextVar("progress_listener", default=None)


def report(fraction: float, doing: str) -> None:
    """Tell the listener, if there is one, what share of the work is done and what runs now."""
    listener = _listener.get()
    if listener is not None:
        listener(min(max(fraction, 0.0), 1.0), doing)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send every report made inside the block to `listener`; None silences them."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def stage(start: float, end: float) -> Iterator[None]:
    """Count the work inside the block as the stretch from `start` to `end` of the whole."""
    outer = _listener.get()
    with listening(outer and (lambda done, doing: outer(start + done * (end - start), doing))):
        yield
