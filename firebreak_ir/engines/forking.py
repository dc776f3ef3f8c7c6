"""Work on a second core, in a copy of this process."""

import json
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn


@contextmanager
def meanwhile(work: Callable[[], Any]) -> Iterator[Callable[[], Any]]:
    """Begin work that gives JSON data, and yield a function that waits for it.

    That gives None where the work failed or could not be begun. The caller then does it itself, and meets any error.
    """
    if not _can_fork():
        yield lambda: None
        return
    reading, writing = os.pipe()
    try:
        child = os.fork()
    except OSError:
        child = None
    if child == 0:
        os.close(reading)
        _serve(work, writing)
    os.close(writing)
    with open(reading, "rb") as pipe:
        try:
            yield lambda: _parsed(pipe.read())
        finally:
            with suppress(ProcessLookupError, ChildProcessError):
                if child:
                    os.kill(child, signal.SIGTERM)
                    os.waitpid(child, 0)


def _can_fork() -> bool:
    # A copy has this thread alone, and would wait for ever on a lock that another one holds.
    alone = threading.active_count() == 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return hasattr(os, "fork") and alone and cores > 1


def _serve(work: Callable[[], Any], pipe: int) -> NoReturn:
    try:
        # As an interrupt it unwinds the work, which removes its scratch folders.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        text = json.dumps(work()).encode()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        with open(pipe, "wb") as file:
            file.write(text)
    finally:
        # Nothing of the caller's may run a second time: no handler, no clean-up and no flush.
        os._exit(0)


def _parsed(text: bytes) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return None
