"""From whatever names a tree to a `Document`."""

import os
import re
from pathlib import Path
from tempfile import TemporaryDirectory

from firebreak_ir.errors import InputError
from firebreak_ir.files import decode, read_text, source_name
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.loader import loads
from firebreak_ir.progress import remark, warn
from firebreak_ir.project.config import load_config
from firebreak_ir.words import listing, printable

_WARNINGS_SHOWN = 5
_ELIXIR_SUFFIXES = (".ex", ".exs")
# An Elixir list of maps, with any comments around its bracket. After a comment, the list may be empty.
_TERM_START = re.compile(r"(?:\s|#.*+)*+\[(?:\s|#.*+)*+%\{|\s*+#(?:.*+)(?:\s|#.*+)*+\[\s*+\]")


def load(path: str | os.PathLike[str]) -> Document:
    """Open an IR document, a project's folder, a term file, `REV:path` in git, or standard input for `-`.

    A file or folder of that name wins over `REV:path`. Raises `InvalidDocumentError` with every problem of a document,
    or `InputError` when there is nothing to read.
    """
    name = os.fspath(path)
    if name != "-" and os.path.isdir(name):
        return _from_project(Path(name), name)
    if ":" in name[1:] and not os.path.lexists(name) and not os.path.isabs(name):
        return _from_git(name)
    return _from_text(read_text(name), source_name(name))


def _from_git(name: str) -> Document:
    from firebreak_ir.engines.git import find_object

    found = find_object(name)
    if not found.is_folder:
        return _from_text(decode(found.read(), found.name), found.name)
    with TemporaryDirectory(prefix="fbir-") as scratch:
        left_out = found.export(Path(scratch), _ELIXIR_SUFFIXES)
        if maybe_source := [path for path in left_out if Path(path).suffix in ("", *_ELIXIR_SUFFIXES)]:
            warn(f"{found.name}: links and submodules are not read from git: {listing(maybe_source)}.")
        try:
            return _from_project(Path(scratch), found.name)
        except InputError as error:
            raise InputError(str(error).replace(scratch, found.name)) from None


def _from_project(folder: Path, name: str) -> Document:
    from firebreak_ir.extraction.extract import extract

    extraction = extract(folder, clients=load_config().clients)
    for warning in extraction.warnings:
        warn(f"{name}: {warning}")
    remark(printable(f"{name}: {extraction.summary}"))
    return loads(extraction.data, name)


def _from_text(text: str, name: str) -> Document:
    if name.endswith(".exs") or _TERM_START.match(text):
        from firebreak_ir.extraction.elixir.terms import load_terms

        document = load_terms(text, name)
        warn(f"{name} is an expected-topology term, which says nothing of calls between processes.")
        return document
    return loads(text, name)


def load_with_warnings(path: str | os.PathLike[str]) -> Document:
    """`load`, with a remark on each of the document's first warnings."""
    document = load(path)
    for warning in document.warnings[:_WARNINGS_SHOWN]:
        remark(str(warning))
    if len(document.warnings) > _WARNINGS_SHOWN:
        remark(f"... and {len(document.warnings) - _WARNINGS_SHOWN:,} more warnings. `fbir validate` lists them.")
    return document
