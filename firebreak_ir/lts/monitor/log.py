"""Feeding a monitor from JSON Lines, as they come, in constant memory."""

import codecs
import io
import os
import re
import select
import stat
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import BinaryIO

from firebreak_ir.files import encoding_of
from firebreak_ir.lts.monitor.events import BadLineError, Fields, event_reader
from firebreak_ir.lts.monitor.instances import Monitor
from firebreak_ir.progress import announce

# An event is small. A line past this is skipped as it arrives, and never held.
MAX_LINE = 2**20
_CHUNK = 2**16
_POLL_SECONDS = 0.05
# A log whose times are this near the present is being written now, so its silence is time passing. Any other is a
# replay, whose pauses mean nothing.
_CURRENT_MS = 60_000
# How late an event of a current log may arrive.
_DELAY_MS = 1000
_UNDECODED = re.compile("[\udc80-\udcff]")


def is_live(stream: BinaryIO) -> bool:
    """Whether more may be written while it is being read: a pipe, a socket or a terminal."""
    try:
        return not stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except OSError:
        return False


class Log:
    """Counts `events`, and those of them that are `timed`. `on_bad_line` takes a line's number, and the reason."""

    def __init__(self, monitor: Monitor, fields: Fields, on_bad_line: Callable[[int, str], None]) -> None:
        self._monitor, self._read, self._on_bad_line = monitor, event_reader(fields), on_bad_line
        self.lines = self.events = self.timed = 0

    def follow(self, stream: BinaryIO) -> None:
        """Check every line. While a live stream is silent, instances still time out."""
        monitor, silence, current = self._monitor, 0.0, False
        for waited_ms, lines in _batches(stream):
            if not self.timed:
                monitor.advance(monitor.now_ms + waited_ms)
            elif current and (silence := silence + waited_ms) > _DELAY_MS and not lines:
                monitor.advance(monitor.now_ms + min(waited_ms, silence - _DELAY_MS))
            if lines:
                self._check(lines)
                silence, current = 0, abs(time.time() * 1000 - monitor.now_ms) < _CURRENT_MS
        monitor.finish()

    def _check(self, lines: list[str]) -> None:
        read, observe = self._read, self._monitor.observe
        first, self.lines = self.lines + 1, self.lines + len(lines)
        for number, line in enumerate(lines, first):
            try:
                if len(line) > MAX_LINE:
                    raise BadLineError(f"it is longer than the limit of {MAX_LINE:,} characters")
                if not line.isascii() and _UNDECODED.search(line):
                    raise BadLineError("it is not UTF-8 text")
                instance, action, state, at_ms = read(line)
            except BadLineError as error:
                if line.strip(" \t\ufeff") or len(line) > MAX_LINE:
                    self._on_bad_line(number, str(error))
                continue
            self.events += 1
            self.timed += at_ms is not None
            observe(instance, action, state, at_ms, number)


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
