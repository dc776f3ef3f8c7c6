"""How work says where it is and what it met, and learns when to stop. With no command around it, all is silent."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from firebreak_ir.words import printable

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("progress", default=None)
_reader: ContextVar[Callable[[str], None] | None] = ContextVar("remarks", default=None)
_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)


class OutOfTime(BaseException):
    """The end of `--timeout`, raised wherever the work is. As with an interrupt, no handler of errors takes it."""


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


def remark(message: str) -> None:
    """Say something that is worth reading and is no part of the result, such as what an input left out."""
    if reader := _reader.get():
        reader(message)


def warn(message: str) -> None:
    """Remark on something that may be a mistake."""
    remark(f"warning: {printable(message)}")


@contextmanager
def reading_remarks(reader: Callable[[str], None]) -> Iterator[None]:
    """Pass remarks to the reader while the block runs."""
    token = _reader.set(reader)
    try:
        yield
    finally:
        _reader.reset(token)


def seconds_left() -> float | None:
    """What remains of the user's `--timeout`, or None if there is none. Work that is cut short must say `unknown`."""
    deadline = _deadline.get()
    return None if deadline is None else max(0.0, deadline - time.monotonic())


@contextmanager
def time_limit(milliseconds: int | None) -> Iterator[None]:
    """Give the block this long, as far as it asks `seconds_left`. It never has longer than the block around it."""
    own = None if milliseconds is None else time.monotonic() + milliseconds / 1000
    token = _deadline.set(min(filter(None, (own, _deadline.get())), default=None))
    try:
        yield
    finally:
        _deadline.reset(token)
