"""`--timeout`, for a whole command: work is asked to stop in time, and is made to if it does not."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from firebreak_ir.errors import LimitError
from firebreak_ir.progress import OutOfTime, time_limit
from firebreak_ir.words import duration

# What has stopped in time needs a moment to put its partial answer into words, and that answer is worth waiting for.
_LEAST_GRACE_SECONDS = 2.0
_GRACE_SHARE = 0.1
# A timer that is set to 0 never rings.
_MOMENT_SECONDS = 0.001
# No system's timer refuses this, and nobody waits for it.
_LONGEST_SECONDS = 10**8


def _ring(number: int, frame: object) -> NoReturn:
    # It unwinds the stack, which stops engines.
    raise OutOfTime


def _can_ring() -> bool:
    return hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()


@contextmanager
def deadline(milliseconds: int, partial: bool) -> Iterator[None]:
    """Raises `LimitError` where the block runs on past its time. On Windows it is only asked to stop.

    Work that can give a `partial` answer has a little longer to do so.
    """
    seconds = milliseconds / 1000
    with time_limit(milliseconds):
        if not _can_ring():
            yield
            return
        handler = signal.signal(signal.SIGALRM, _ring)
        try:
            grace = max(_LEAST_GRACE_SECONDS, seconds * _GRACE_SHARE) if partial else _MOMENT_SECONDS
            signal.setitimer(signal.ITIMER_REAL, min(seconds + grace, _LONGEST_SECONDS))
            yield
        except OutOfTime:
            raise LimitError(f"--timeout {duration(milliseconds)} ran out before there was any answer.") from None
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, handler)


def answered() -> None:
    """The answer is there, so a reader that is slow to take it does not cut it short."""
    if _can_ring() and signal.getsignal(signal.SIGALRM) is _ring:
        signal.setitimer(signal.ITIMER_REAL, 0)
