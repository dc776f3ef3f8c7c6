"""`--observed`: filling in what a project's source leaves open from a document of its running node."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from firebreak_ir.errors import InputError
from firebreak_ir.extraction.node.conformance import held, is_observed
from firebreak_ir.files import read_text, source_name
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.loader import loads
from firebreak_ir.progress import remark, warn
from firebreak_ir.words import printable

_file: ContextVar[str | None] = ContextVar("observed", default=None)


@contextmanager
def observed_as(file: str | os.PathLike[str] | None) -> Iterator[None]:
    """Fill in every tree from this file while the block runs. None changes nothing."""
    token = _file.set(_file.get() if file is None else os.fspath(file))
    try:
        yield
    finally:
        _file.reset(token)


def filled_in(document: Document, name: str) -> Document:
    """The document, filled in if a node's has been named."""
    data = None if _file.get() is None or is_observed(document) else _merged(document, name)
    return document if data is None else loads(data, name)


def json_filled_in(data: dict[str, Any], name: str) -> dict[str, Any]:
    """The same for a document's JSON."""
    return data if _file.get() is None else _merged(loads(data, name), name)


def _merged(document: Document, name: str) -> dict[str, Any]:
    file = str(_file.get())
    node = loads(read_text(file), source_name(file))
    if not is_observed(node):
        raise InputError(f"--observed takes what `fbir observe` writes, and {printable(file)} is another document.")
    filled, runs, summary, _ = held(document, node)
    remark(printable(f"{name}: filled in from {file}: {summary}."))
    for gap in node.unread:
        warn(f"{file}: {gap}")
    if filled != runs:
        warn(f"the node differs from the source, whose word was kept. `fbir diff {name} {file}` says where.")
    return filled
