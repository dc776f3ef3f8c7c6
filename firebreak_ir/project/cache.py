"""Results that are kept between runs, in the user's cache folder. Whatever goes wrong here only costs time.

An entry is gzipped JSON, and never code. Its name has two parts: the question, with fbir's own code, and the answers
to all that the work read. So an entry is never changed, and is replaced whole or not at all.
"""

import gzip
import hashlib
import json
import os
import re
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, TypeVar, cast

from firebreak_ir.errors import InputError
from firebreak_ir.files import MAX_BYTES, write_files
from firebreak_ir.ir.schema import schema
from firebreak_ir.progress import warn
from firebreak_ir.project.footprint import Footprint, observe, recording

_T = TypeVar("_T")

# Several hundred states of a large project.
MAX_CACHE_BYTES = 128 * 2**20
# For one project, enough to go back and forth between branches. Each that is tried in vain takes time.
_STATES_KEPT = 6
_ENTRY = re.compile(r"[0-9a-f]{32}-[0-9a-f]{32}\.json\.gz")
# A draft this old was left by a run that was killed.
_DRAFT, _DRAFT_SECONDS = re.compile(r"\.fbir-[0-9a-f]+\.tmp"), 3600
_DISTRIBUTIONS = ("firebreak-ir", "tree-sitter", "tree-sitter-elixir")
_wanted: ContextVar[bool] = ContextVar("cache", default=True)


@contextmanager
def caching(wanted: bool) -> Iterator[None]:
    """Unless it is wanted, the cache is neither read nor written while the block runs."""
    token = _wanted.set(wanted and _wanted.get())
    try:
        yield
    finally:
        _wanted.reset(token)


def remembered(question: object, project: Path, work: Callable[[], _T], reads_files: bool = True) -> _T:
    """The result of the work, which like the question must be plain JSON data.

    It is done again once any file that it looked at has changed. With `reads_files` off, the question alone settles it.
    """
    folder = _folder_for(project, loudly=reads_files)
    if folder is None:
        return work()
    slot = _digest([question, _own_code()])
    now = cache(observe)
    for path in _entries(folder, slot):
        with suppress(OSError, EOFError, ValueError, LookupError, TypeError, RecursionError, zlib.error):
            with gzip.open(path) as file:
                # The looks come first, so that the result of another state is never parsed.
                seen = json.loads(file.readline(MAX_BYTES))
                if path.name != _name(slot, seen) or any(now((asked, at)) != was for asked, at, was in seen):
                    continue
                name, result = json.loads(file.read(MAX_BYTES))
            if name == path.name:
                with suppress(OSError):
                    os.utime(path)
                return cast(_T, result)
    with recording() if reads_files else nullcontext(Footprint()) as footprint:
        result = work()
    # A file that changed meanwhile may have been read in either state.
    if footprint.whole and all(observe(look) == was for look, was in footprint.seen.items()):
        with suppress(OSError, InputError):
            _store(folder, slot, sorted([*look, was] for look, was in footprint.seen.items()), result)
    return result


def _folder_for(project: Path, loudly: bool) -> Path | None:
    named = os.environ.get("FBIR_CACHE")
    if named == "off" or not _wanted.get():
        return None
    if (folder := Path(os.path.expanduser(named)) if named else _usual_folder()) is None:
        return None
    # Whoever can change the project could otherwise plant a result that passes.
    if any(Path(place(folder)).is_relative_to(place(project)) for place in (os.path.abspath, os.path.realpath)):
        if named and loudly:
            warn(f"FBIR_CACHE is not used, since {named} lies inside the project.")
        return None
    return folder


def _usual_folder() -> Path | None:
    own = {"win32": os.environ.get("LOCALAPPDATA", ""), "darwin": "~/Library/Caches"}.get(sys.platform, "~/.cache")
    places = map(os.path.expanduser, (os.environ.get("XDG_CACHE_HOME", ""), own))
    return next((Path(place, "fbir") for place in places if os.path.isabs(place)), None)


def code_digest(package: Path) -> str:
    """A digest of a package's Python files. A checkout changes with no new version."""
    digest = hashlib.sha256()
    for path in sorted(map(str, package.rglob("*.py"))):
        with suppress(OSError), open(path, "rb") as file:
            digest.update(file.read() + b"\0")
    return digest.hexdigest()


@cache
def _own_code() -> str:
    """What is part of every question."""
    return _digest(
        [code_digest(Path(__file__).parent.parent), sys.version, schema("ir"), *map(_version, _DISTRIBUTIONS)]
    )


def _version(distribution: str) -> str | None:
    try:
        return version(distribution)
    except PackageNotFoundError:
        return None


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:32]


def _name(slot: str, seen: object) -> str:
    return f"{slot}-{_digest(seen)}.json.gz"


def _entries(folder: Path, slot: str = "") -> dict[Path, os.stat_result]:
    """The entries for a question, or all of them, with the one last used first."""
    return _files(folder, lambda name: name.startswith(slot) and bool(_ENTRY.fullmatch(name)))


def _files(folder: Path, wanted: Callable[[str], object]) -> dict[Path, os.stat_result]:
    found = {}
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            # Another run may take it away at any moment.
            with suppress(OSError):
                if wanted(entry.name) and entry.is_file(follow_symlinks=False):
                    found[Path(entry.path)] = entry.stat()
    return dict(sorted(found.items(), key=lambda each: -each[1].st_mtime_ns))


def _store(folder: Path, slot: str, seen: list[list[str]], result: Any) -> None:
    path = folder / _name(slot, seen)
    # A document tells of source that may be private.
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if os.path.lexists(path):
        path.unlink(missing_ok=True)
    text = f"{json.dumps(seen)}\n{json.dumps([path.name, result])}"
    write_files({path: gzip.compress(text.encode(), compresslevel=1)})
    spare, used = [*_entries(folder, slot)][_STATES_KEPT:], 0
    for entry, facts in _entries(folder).items():
        used += facts.st_size
        spare += [entry] * (used > MAX_CACHE_BYTES)
    drafts = _files(folder, _DRAFT.fullmatch)
    for each in (*spare, *(draft for draft, facts in drafts.items() if facts.st_mtime < time.time() - _DRAFT_SECONDS)):
        each.unlink(missing_ok=True)
