"""Aldebaran `.aut`, which mCRL2 and CADP read and write: `des (initial, transitions, states)`, then a line for each."""

import codecs
import re
from array import array
from itertools import accumulate

from firebreak_ir.behaviour.lts.formats.aut_kernels import BAD_STATE, TOO_MANY, Printer, Scanner
from firebreak_ir.behaviour.lts.formats.escapes import escape, unescape
from firebreak_ir.behaviour.lts.graph import checked_columns
from firebreak_ir.behaviour.lts.native import run
from firebreak_ir.behaviour.lts.system import INTERNAL, MAX_STATES, TAU, Lts
from firebreak_ir.errors import InputError
from firebreak_ir.files import decode, encoding_of
from firebreak_ir.words import count, printable

_HEADER = re.compile(rb"\s*des\s*\(\s*(\d{1,18})\s*,\s*(\d{1,18})\s*,\s*(\d{1,18})\s*\)")
_SHORTEST_LINE = len("(0,a,0)")
_USUAL_LINE = 20
_QUOTED_LENGTH = 60


def read_aut(data: bytes, name: str, internal_i: bool = True) -> Lts:
    """Labels may be quoted or bare. With `internal_i`, CADP's `i` is internal, as `tau` is."""
    if not data.isascii() or encoding_of(data[:4]) != "utf-8-sig":
        data = decode(data, name).encode()
    if not (header := _HEADER.match(data)):
        raise InputError(f"{name}:1: an .aut file begins with `des (INITIAL, TRANSITIONS, STATES)`.")
    initial, transitions, states = map(int, header.groups())
    if states > MAX_STATES:
        raise InputError(f"{name}:1: {states:,} states are more than the limit of {MAX_STATES:,}.")
    if initial >= states:
        raise InputError(f"{name}:1: the initial state is {initial}, but there are only {count(states, 'state')}.")
    scanner = Scanner(data, header.end(), states, min(transitions, len(data) // _SHORTEST_LINE))
    if problem := run(len(data) // _USUAL_LINE, scanner.scan):
        reason = {
            BAD_STATE: f"the header declares {count(states, 'state')}, so they run from 0 to {states - 1}",
            TOO_MANY: f"the header declares only {count(transitions, 'transition')}",
        }.get(problem, 'a transition is written `(FROM, "LABEL", TO)`')
        raise _bad_line(data, scanner.at, name, reason)
    if scanner.length < transitions:
        raise InputError(
            f"{name}:1: the header declares {count(transitions, 'transition')}, but the file has {scanner.length:,}. "
            "Is it cut off?"
        )
    labels = {TAU: 0}
    numbers = array("i")
    for start, end in zip(scanner.label_start[: scanner.labels], scanner.label_end, strict=False):
        label = data[start:end].decode().strip()
        if label in ("", '"') or label.startswith('"') != label.endswith('"'):
            raise _bad_line(data, start, name, "the label is missing, or lacks one of its quotes")
        label = unescape(label[1:-1] if label.startswith('"') else label)
        internal = label in INTERNAL or (internal_i and label == "i")
        numbers.append(0 if internal else labels.setdefault(label, len(labels)))
    run(scanner.capacity, scanner.relabel, numbers)
    return Lts(states, initial, tuple(labels), scanner.sources, scanner.actions, scanner.targets)


def write_aut(lts: Lts) -> str:
    """States have numbers only, and the internal action is `tau`."""
    middles = [(',"' + escape(label, '"') + '",').encode() for label in lts.labels]
    offsets = array("q", accumulate(map(len, middles), initial=0))
    printer = Printer(*checked_columns(lts), b"".join(middles), offsets)
    room = run(lts.transitions, printer.label_bytes) + lts.transitions * (2 * len(str(lts.states)) + len("()\n"))
    text = array("B", [0]) * room
    length = run(lts.transitions, printer.print, text)
    return f"des ({lts.initial},{lts.transitions},{lts.states})\n{codecs.decode(memoryview(text)[:length])}"


def _bad_line(data: bytes, at: int, name: str, reason: str) -> InputError:
    start = max(data.rfind(b"\n", 0, at), data.rfind(b"\r", 0, at)) + 1
    number = data.count(b"\n", 0, start) + data.count(b"\r", 0, start) - data.count(b"\r\n", 0, start) + 1
    line = data[start : start + _QUOTED_LENGTH].splitlines()[0].decode(errors="replace").strip()
    return InputError(f"{name}:{number}: cannot read `{printable(line)}`: {reason}.")
