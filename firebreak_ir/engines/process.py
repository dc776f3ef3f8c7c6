"""Running another program so that nothing of it outlives the call."""

import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from firebreak_ir.errors import InputError

_POLL_SECONDS = 0.5


@dataclass(frozen=True)
class Finished:
    """How a program ended. `code` is None if it ran out of time and was stopped."""

    code: int | None
    stdout: bytes
    stderr: bytes


def run_program(
    arguments: Sequence[str],
    folder: Path | None = None,
    timeout: float | None = None,
    environment: Mapping[str, str] | None = None,
    watch: Callable[[bytes], None] | None = None,
) -> Finished:
    """Run a program with no shell and no input. `watch` is given its latest output about twice a second."""
    deadline = None if timeout is None else time.monotonic() + timeout
    with tempfile.TemporaryFile() as errors:
        try:
            child = subprocess.Popen(
                arguments,
                cwd=folder,
                env={**os.environ, **(environment or {})},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
                start_new_session=True,
            )
        except OSError as error:
            raise InputError(f"cannot start {arguments[0]}: {error.strerror}.") from None
        with child:
            try:
                code, output = _wait(child, deadline, watch)
            finally:
                _stop(child)
        errors.seek(0)
        return Finished(code, output, errors.read())


def _wait(
    child: "subprocess.Popen[bytes]", deadline: float | None, watch: Callable[[bytes], None] | None
) -> tuple[int | None, bytes]:
    output = b""
    while (left := _POLL_SECONDS if deadline is None else deadline - time.monotonic()) > 0:
        try:
            output = child.communicate(timeout=min(left, _POLL_SECONDS))[0]
            return child.returncode, output
        except subprocess.TimeoutExpired as waiting:
            output = waiting.output or b""
            if watch:
                watch(output)
    return None, output


def _stop(child: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(child.pid, signal.SIGKILL)
        else:
            child.kill()
