"""From a `DOC` argument to a `Document`."""

import sys

from firebreak_ir.cli.console import tell
from firebreak_ir.errors import InputError
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.loader import load

_WARNINGS_SHOWN = 5


def given(doc: str | None) -> str:
    """The argument, which may be left out when standard input is a pipe."""
    if doc is None and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("name a document or a project's folder, or pipe a document in.")
    return "-" if doc is None else doc


def open_document(doc: str | None) -> Document:
    """Load whatever `DOC` names."""
    return load(given(doc))


def read_document(doc: str | None) -> Document:
    """Load whatever `DOC` names, and print its first warnings."""
    document = open_document(doc)
    for warning in document.warnings[:_WARNINGS_SHOWN]:
        tell(str(warning))
    if len(document.warnings) > _WARNINGS_SHOWN:
        tell(f"... and {len(document.warnings) - _WARNINGS_SHOWN:,} more warnings. `fbir validate` lists them.")
    return document
