"""Lets whoever waits for a slow run look, now and then, whether the search has been stopped."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_look: ContextVar[Callable[[], None] | None] = ContextVar("look", default=None)


@contextmanager
def watched_by(look: Callable[[], None] | None) -> Iterator[None]:
    token = _look.set(look)
    try:
        yield
    finally:
        _look.reset(token)


def still_waiting() -> None:
    """May raise `Stopped`."""
    if look := _look.get():
        look()
