"""How long work says where it is, and learns when to stop. With no command line around it, neither has any effect."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("progress", default=None)
_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)


def announce(message: str) -> None:
    """Say what is being worked on. It never changes a result."""
    if listener := _listener.get():
        listener(message)


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    """Pass announcements to the listener while the block runs."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def seconds_left() -> float | None:
    """What remains of the user's `--timeout`, or None if there is none. Work that is cut short must say `unknown`."""
    deadline = _deadline.get()
    return None if deadline is None else max(0.0, deadline - time.monotonic())


@contextmanager
def time_limit(milliseconds: int | None) -> Iterator[None]:
    """Give the block this long, as far as it asks `seconds_left`."""
    token = _deadline.set(None if milliseconds is None else time.monotonic() + milliseconds / 1000)
    try:
        yield
    finally:
        _deadline.reset(token)
