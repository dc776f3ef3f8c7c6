"""From whatever names a tree to a `Document`."""

import os
import posixpath
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, TypedDict

from firebreak_ir.errors import InputError
from firebreak_ir.extraction.libraries.resources import Client
from firebreak_ir.files import FETCHED, decode, read_text, source_name
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.loader import loads
from firebreak_ir.progress import remark, warn
from firebreak_ir.project.cache import caching, remembered
from firebreak_ir.project.config import clients_for, load_config
from firebreak_ir.project.observed import filled_in, observed_as
from firebreak_ir.words import printable

if TYPE_CHECKING:
    from firebreak_ir.engines.git import GitObject

_WARNINGS_SHOWN = 5
_PROJECT_FILES = ("mix.exs", "rebar.config", "erlang.mk")
_SOURCE = (".ex", ".erl", ".hrl", ".app.src")
# All that reading a project may open.
_READ = (*_SOURCE, ".exs", ".app", ".config", ".config.src", ".script", ".schema", ".mk", ".inc", "Makefile")
# An Elixir list of maps, with any comments around its bracket. After a comment, the list may be empty.
_TERM_START = re.compile(r"(?:\s|#.*+)*+\[(?:\s|#.*+)*+%\{|\s*+#(?:.*+)(?:\s|#.*+)*+\[\s*+\]")
_BASELINE_START = re.compile(r'\s*\{\s*"baseline_version"')
_env: ContextVar[str] = ContextVar("env", default="prod")
_dependencies: ContextVar[bool] = ContextVar("dependencies", default=True)


class Extracted(TypedDict):
    """An `Extraction` as the cache keeps it."""

    data: dict[str, Any]
    warnings: list[str]
    summary: str


@contextmanager
def reading_for(env: str) -> Iterator[None]:
    """Read projects for this environment while the block runs."""
    token = _env.set(env)
    try:
        yield
    finally:
        _env.reset(token)


@contextmanager
def without_dependencies(*others: object) -> Iterator[None]:
    """Read projects without their dependencies while the block runs, so that it is the same whether they are fetched.

    They are still followed if one of the `others` is a document that was read with them.
    """
    sources = [other.extra.get("source") for other in others if isinstance(other, Document)]
    token = _dependencies.set(any(isinstance(each, dict) and each.get("dependencies") is True for each in sources))
    try:
        yield
    finally:
        _dependencies.reset(token)


def current_env() -> str:
    """The environment that projects are read for."""
    return _env.get()


def load(
    path: str | os.PathLike[str],
    *,
    env: str | None = None,
    cache: bool = True,
    observed: str | os.PathLike[str] | None = None,
) -> Document:
    """Open an IR document, a project's folder, a term file, `REV:path` in git, or standard input for `-`.

    A project is read as it is built and configured for `env`, by default `prod`. A file or folder of that name wins
    over `REV:path`. Raises `InvalidDocumentError` with every problem of a document, or `InputError` when there is
    nothing to read. Without `cache`, the user's cache folder is neither read nor written. What the tree leaves open
    is filled in from the file `observed`, which `fbir observe` wrote.
    """
    name = os.fspath(path)
    with reading_for(current_env() if env is None else env), caching(cache), observed_as(observed):
        return filled_in(_open(name), source_name(name))


def _open(name: str) -> Document:
    if folder := project_folder(name):
        return _document(extracted(Path(folder)), folder)
    if found := _in_git(name):
        return _from_git(found)
    text = read_text(name)
    if name == "-" and not text.strip():
        remark("nothing came through standard input. For the project in this folder, give `.` as the argument.")
    return _from_text(text, source_name(name))


def project_folder(name: str) -> str | None:
    """The folder that a name stands for: itself, or the one that holds it if it is a project's mix.exs or the like."""
    if name != "-" and os.path.isdir(name):
        return name
    if os.path.basename(name) in _PROJECT_FILES and os.path.isfile(name):
        return os.path.dirname(name) or "."
    if name.endswith(_SOURCE) and os.path.isfile(name):
        above = [Path(os.path.relpath(each)) for each in Path(os.path.abspath(name)).parents]
        folder = next((each for each in above if any((each / file).exists() for file in _PROJECT_FILES)), above[0])
        raise InputError(f"{name} is one file of a project. Name the project's folder: {folder}")
    return None


def _refuse_a_bare_revision(name: str) -> None:
    from firebreak_ir.engines.git import revision_named

    ends = [revision_named(each or "HEAD") for each in re.split(r"\.{2,3}", name, maxsplit=1)]
    if name and all(ends):
        typed, where = " ".join(f"{each}:." for each in ends), "those revisions" if ends[1:] else "that revision"
        raise InputError(f"cannot read {name}: there is no such file. For this folder at {where}, write `{typed}`.")


def _in_git(name: str) -> "GitObject | None":
    if name == "-" or os.path.lexists(name) or os.path.isabs(name):
        return None
    if ":" not in name[1:]:
        _refuse_a_bare_revision(name)
        return None
    from firebreak_ir.engines.git import find_object

    found = find_object(name)
    if not found.is_folder and (found.path.endswith(_SOURCE) or posixpath.basename(found.path) in _PROJECT_FILES):
        revision = name.partition(":")[0]
        raise InputError(f"{found.name} is one file of a project. Name the project's folder, as in `{revision}:.`.")
    return found


def _from_git(found: "GitObject") -> Document:
    if not found.is_folder:
        return _from_text(decode(found.read(), found.name), found.name)
    return _document(_extracted_revision(found), found.name)


def _extracted_revision(found: "GitObject") -> Extracted:
    # No revision has what is fetched, so that of the working tree stands in. The revision does not settle that.
    fetched = [found.working / each for each in FETCHED if _dependencies.get() and os.path.isdir(found.working / each)]
    if fetched:
        return _extract_revision(found, fetched)
    question = ["revision", found.tree, found.path, current_env(), load_config().clients, _dependencies.get()]
    return remembered(question, found.working, lambda: _extract_revision(found, []), reads_files=False)


def _extract_revision(found: "GitObject", fetched: list[Path]) -> Extracted:
    from firebreak_ir.engines.git import Export

    with TemporaryDirectory(prefix="fbir-") as scratch:
        export, folder = Export(found, Path(scratch)), Path(scratch, found.path)
        written = export.add(found.path, lambda path: path.endswith(_READ))
        if found.path != "." and any(path.endswith(".erl") for path in written):
            # Erlang finds the headers of the applications beside its own.
            export.add(".", lambda path: path.endswith(".hrl"))
        folder.mkdir(parents=True, exist_ok=True)
        export.finish()
        for each in fetched:
            with suppress(OSError):
                (folder / each.name).symlink_to(each.absolute(), target_is_directory=True)
        try:
            return _extract(folder, load_config().clients)
        except InputError as error:
            raise InputError(str(error).replace(str(folder), found.name)) from None


def extracted_project(name: str) -> Extracted:
    """What is read from the project that a name stands for, in the working tree or at a revision."""
    if (found := _in_git(name)) and found.is_folder:
        return _extracted_revision(found)
    return extracted(Path(project_folder(name) or name))


def extracted(folder: Path) -> Extracted:
    """What is read from the project in a folder, from the cache if nothing that matters has changed."""
    clients = clients_for(folder)
    question = ["folder", os.path.realpath(folder), current_env(), clients, _dependencies.get()]
    return remembered(question, folder, lambda: _extract(folder, clients))


def _extract(folder: Path, clients: tuple[Client, ...]) -> Extracted:
    from firebreak_ir.extraction.extract import extract

    extraction = extract(folder, current_env(), clients=clients, dependencies=_dependencies.get())
    return {"data": extraction.data, "warnings": list(extraction.warnings), "summary": extraction.summary}


def _document(extraction: Extracted, name: str) -> Document:
    for warning in extraction["warnings"]:
        warn(f"{name}: {warning}")
    remark(printable(f"{name}: {extraction['summary']}"))
    return loads(extraction["data"], name)


def _from_text(text: str, name: str) -> Document:
    if name.endswith(".exs") or _TERM_START.match(text):
        from firebreak_ir.extraction.elixir.terms import load_terms

        document = load_terms(text, name)
        warn(f"{name} is an expected-topology term, which says nothing of calls between processes.")
        return document
    if _BASELINE_START.match(text):
        raise InputError(f"{name} is a baseline of findings, not a tree. It goes behind --baseline.")
    return loads(text, name)


def load_with_warnings(path: str | os.PathLike[str]) -> Document:
    """`load`, with a remark on each of the document's first warnings."""
    document = load(path)
    for warning in document.warnings[:_WARNINGS_SHOWN]:
        remark(str(warning))
    if len(document.warnings) > _WARNINGS_SHOWN:
        remark(f"... and {len(document.warnings) - _WARNINGS_SHOWN:,} more warnings. `fbir validate` lists them.")
    return document
