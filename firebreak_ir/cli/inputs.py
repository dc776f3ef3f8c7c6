"""The `DOC` argument."""

import sys

from firebreak_ir.cli.console import progress
from firebreak_ir.errors import InputError
from firebreak_ir.ir.document import Document
from firebreak_ir.project.loading import load_with_warnings


def given(doc: str | None) -> str:
    """The argument, which may be left out when standard input is a pipe."""
    if doc is None and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("name a document or a project's folder, or pipe a document in.")
    return "-" if doc is None else doc


def read_document(doc: str | None) -> Document:
    """Load whatever `DOC` names, and print its first warnings."""
    with progress():
        return load_with_warnings(given(doc))
