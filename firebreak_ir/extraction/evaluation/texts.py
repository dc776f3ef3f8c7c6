"""Texts and atoms that are put together from pieces, some of which may be unknown."""

import re
from collections.abc import Callable, Hashable, Sequence
from itertools import groupby, product
from math import prod

from firebreak_ir.extraction.evaluation.values import UNKNOWN, Opaque, Value, join, options

# Nothing longer is a name.
_MAX_TEXT = 255
_MAX_SPELLINGS = 8
_MAX_PIECES = 12


def spelled(pieces: Sequence[Value], finish: Callable[[str], Value]) -> Value:
    """The pieces in a row, as `finish` makes a value of it. With holes, it is a template that names can be held to."""
    choices = [options(piece) for piece in pieces]
    if prod(map(len, choices)) > _MAX_SPELLINGS:
        choices = [each if len(each) == 1 else (UNKNOWN,) for each in choices]
    return join([_joined([part for piece in row for part in _parts(piece)], finish) for row in product(*choices)])


def _parts(piece: Value) -> Sequence[Hashable]:
    if isinstance(piece, bytes):
        return [piece.decode(errors="replace")]
    if isinstance(piece, str | int):
        return ["" if piece == "nil" else str(piece)]
    if isinstance(piece, Opaque):
        return piece.label[1:] if piece.label[0] == "text" else [piece]
    return [UNKNOWN]


def _joined(parts: list[Hashable], finish: Callable[[str], Value]) -> Value:
    merged: list[Hashable] = []
    for literal, run in groupby(filter(None, parts), lambda part: isinstance(part, str)):
        row = list(run)
        merged += ["".join(map(str, row))] if literal else row
    text = "".join(part for part in merged if isinstance(part, str))
    if len(text) > _MAX_TEXT or len(merged) > _MAX_PIECES:
        return UNKNOWN
    if all(isinstance(part, str) for part in merged):
        return finish(text)
    if not text:
        return merged[0] if len(merged) == 1 and isinstance(merged[0], Opaque) else UNKNOWN
    return Opaque(("text", *merged))


def shape(value: Value) -> tuple[str | None, ...] | None:
    """A template's pieces, with None for each hole."""
    if not isinstance(value, Opaque) or value.label[0] != "text":
        return None
    return tuple(part if isinstance(part, str) else None for part in value.label[1:])


def fits(template: Value, name: Value) -> bool:
    """Whether a name may have come from a template: it has the same one, or is an atom that fills its holes."""
    pieces = shape(template)
    if pieces is None or not isinstance(name, str):
        return pieces is not None and pieces == shape(name)
    return re.fullmatch("".join(".+" if piece is None else re.escape(piece) for piece in pieces), name) is not None
