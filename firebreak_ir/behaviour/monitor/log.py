"""Feeding a monitor from JSON Lines, as they come, in constant memory."""

import codecs
import io
import os
import re
import select
import stat
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import BinaryIO

from firebreak_ir.behaviour.monitor.events import MAX_LINE, BadLineError, Fields, read_events
from firebreak_ir.behaviour.monitor.instances import Monitor
from firebreak_ir.errors import InputError
from firebreak_ir.files import encoding_of
from firebreak_ir.progress import announce

# Small enough that the parsed lines stay in the processor's cache.
_CHUNK = 2**14
_POLL_SECONDS = 0.05
# A log whose times are this near the present is being written now, so its silence is time passing. Any other is a
# replay, whose pauses mean nothing.
_CURRENT_MS = 60_000
# How late an event of a current log may arrive.
_DELAY_MS = 1000
_ARRAY = re.compile(r"\[\s*(\{\s*(\"|$)|\]?$)")


def is_live(stream: BinaryIO) -> bool:
    """Whether more may be written while it is being read: a pipe, a socket or a terminal."""
    try:
        return not stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except OSError:
        return False


class Log:
    """Counts `events`, and those of them that are `timed` and `stated`, and keeps the `first` as it was written.

    `on_bad_line` takes a line's number, and the reason.
    """

    def __init__(self, monitor: Monitor, fields: Fields, on_bad_line: Callable[[int, str], None]) -> None:
        self._monitor, self._fields, self._on_bad_line = monitor, fields, on_bad_line
        self.events = self.timed = self.stated = 0
        self.first = ""

    def follow(self, stream: BinaryIO) -> None:
        """Check every line. While a live stream is silent, instances still time out."""
        monitor, line, silence, current = self._monitor, 1, 0.0, False
        opening = ""
        for waited_ms, lines in _batches(stream):
            if not self.timed:
                monitor.advance(monitor.now_ms + waited_ms)
            elif current and (silence := silence + waited_ms) > _DELAY_MS and not lines:
                monitor.advance(monitor.now_ms + min(waited_ms, silence - _DELAY_MS))
            if lines:
                opening = opening or _refuse_other_layouts(lines)
                self._check(lines, range(line, line + len(lines)))
                line += len(lines)
                silence, current = 0, abs(time.time() * 1000 - monitor.now_ms) < _CURRENT_MS
        monitor.finish()

    def _check(self, lines: Sequence[str], numbers: Sequence[int]) -> None:
        """Read the lines together if they are all events, and else find the bad ones by halving."""
        try:
            events = read_events(lines, self._fields)
        except BadLineError as error:
            reason = str(error)
        else:
            self.events += len(lines)
            self.timed += len(lines) - events.times_ms.count(None)
            self.stated += len(lines) - events.states.count(None)
            self.first = self.first or lines[0]
            deque(map(self._monitor.observe, *events, numbers), maxlen=0)
            return
        filled = [at for at, line in enumerate(lines) if line.strip(" \t\ufeff") or len(line) > MAX_LINE]
        if len(lines) == 1 and filled:
            self._on_bad_line(numbers[0], reason)
            return
        for half in filter(None, (filled[: len(filled) // 2], filled[len(filled) // 2 :])):
            self._check([lines[at] for at in half], [numbers[at] for at in half])


class LayoutError(InputError):
    """The log is JSON, and not JSON Lines. The message is the jq filter that would make it so."""


def _refuse_other_layouts(lines: Sequence[str]) -> str:
    """The first of the lines that is not blank, which may begin a log."""
    opening = next(filter(None, map(str.strip, lines)), "")
    if _ARRAY.match(opening):
        raise LayoutError(".[]")
    if opening == "{":
        raise LayoutError(".")
    return opening


def _batches(stream: BinaryIO) -> Iterator[tuple[float, list[str]]]:
    """The lines that each read completes, with the milliseconds spent waiting for it."""
    decoder: io.IncrementalNewlineDecoder | None = None
    head, rest = b"", ""
    for waited_ms, chunk in _chunks(stream):
        final = chunk == b""
        head += chunk or b""
        if decoder is None and (len(head) >= 4 or final):
            encoding = encoding_of(head[:4])
            errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
            decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)
        lines: list[str] = []
        if decoder is not None:
            *lines, rest = (rest + decoder.decode(head, final)).split("\n")
            head, rest = b"", rest[: MAX_LINE + 1]
        yield waited_ms, [*lines, rest] if final and rest else lines


def _chunks(stream: BinaryIO) -> Iterator[tuple[float, bytes | None]]:
    """What can be read at once, or None after a silence, and at last an empty chunk."""
    live, total = is_live(stream), 0
    read = stream.read1 if isinstance(stream, io.BufferedIOBase) else stream.read
    while True:
        waited_ms, ready = 0.0, True
        if live:
            began = time.monotonic()
            # Windows cannot poll a pipe, so there silence is not noticed.
            with suppress(OSError):
                ready = bool(select.select([stream], [], [], _POLL_SECONDS)[0])
            waited_ms = (time.monotonic() - began) * 1000
        chunk = read(_CHUNK) if ready else None
        yield waited_ms, chunk
        if chunk == b"":
            return
        if chunk and not live:
            total += len(chunk)
            announce(f"checked {total // 2**20:,} MiB of events")
