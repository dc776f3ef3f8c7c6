"""Reading a file or a folder as it is at a git revision.

Objects are read raw, so no hook, filter or other program that a repository names is run. What the user typed reaches
git only behind `--end-of-options`.
"""

import posixpath
from collections.abc import Iterator
from dataclasses import dataclass
from os import fsdecode
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from firebreak_ir.engines.process import run_program
from firebreak_ir.errors import InputError
from firebreak_ir.files import MAX_BYTES
from firebreak_ir.words import printable

# Long enough for a partial clone to fetch what it lacks.
_TIMEOUT_SECONDS = 300
# This many object names fit on the shortest command line, which is Windows's.
_BLOBS_PER_CALL = 400
_FILE_MODES = ("100644", "100755")


class _Entry(NamedTuple):
    path: str
    id: str
    size: int
    is_file: bool


@dataclass(frozen=True)
class GitObject:
    """What `REV:path` names. The path in `name` is where it would lie, as seen from the working directory."""

    name: str
    id: str
    is_folder: bool

    def read(self) -> bytes:
        """The content of a file."""
        self._require_room(int(_git(self.name, "cat-file", "-s", self.id)))
        return _git(self.name, "cat-file", "blob", self.id)

    def export(self, folder: Path, suffixes: tuple[str, ...]) -> list[str]:
        """Write a folder's files of these types into an empty one. Returns the links and submodules, left out."""
        entries = [*self._entries()]
        blobs = [entry for entry in entries if entry.is_file and entry.path.endswith(suffixes)]
        self._require_room(sum(blob.size for blob in blobs))
        for start in range(0, len(blobs), _BLOBS_PER_CALL):
            batch = blobs[start : start + _BLOBS_PER_CALL]
            # The contents come one after another, and a file that is listed twice would come once.
            sizes = {blob.id: blob.size for blob in batch}
            data = _git(self.name, "show", "--no-textconv", *sizes, "--")
            if len(data) != sum(sizes.values()):
                raise InputError(f"cannot read {self.name}: git gave other contents than it listed.")
            contents, offset = {}, 0
            for blob_id, size in sizes.items():
                contents[blob_id], offset = data[offset : offset + size], offset + size
            for blob in batch:
                (folder / blob.path).parent.mkdir(parents=True, exist_ok=True)
                (folder / blob.path).write_bytes(contents[blob.id])
        return [entry.path for entry in entries if not entry.is_file]

    def _entries(self) -> Iterator[_Entry]:
        for row in _git(self.name, "ls-tree", "-r", "-l", "-z", "--full-tree", self.id).split(b"\0")[:-1]:
            about, _, path = fsdecode(row).partition("\t")
            mode, _, blob_id, size = about.split()
            if ".." in PureWindowsPath(path).parts or PureWindowsPath(path).anchor:
                raise InputError(f"cannot read {self.name}: it holds the path {path!r}, which leads out of it.")
            yield _Entry(path, blob_id, int(size) if size.isdigit() else 0, mode in _FILE_MODES)

    def _require_room(self, size: int) -> None:
        if size > MAX_BYTES:
            raise InputError(f"{self.name} is larger than the limit of {MAX_BYTES // 2**20} MiB.")


def find_object(name: str) -> GitObject:
    """Look up `REV:path`. As in git, the path starts at the repository's root, unless it begins with `.` or `..`."""
    revision, _, path = name.partition(":")
    name = printable(name)
    if revision.startswith("-") or "\0" in revision + path:
        raise InputError(f"cannot read {name}: there is no such file, and {revision!r} is not a git revision.")
    here = fsdecode(_git(name, "rev-parse", "--show-prefix")).removesuffix("\n")
    unknown = f"there is no such file, and git knows no revision {revision!r}. A shallow clone may have to fetch it"
    tree = _resolve(name, f"{revision}^{{tree}}", unknown)
    relative = path.split("/")[0] in (".", "..")
    inside = posixpath.normpath(posixpath.join(here, path) if relative else path)
    if inside.split("/")[0] in ("..", ""):
        raise InputError(f"cannot read {name}: the path leads out of the repository.")
    hint = f". For a path from this folder, write {revision}:./{path}" if here and not relative else ""
    missing = printable(f"{revision} has no {inside}{hint}")
    found = tree if inside == "." else _resolve(name, f"{tree}:{inside}", missing)
    is_folder = _git(name, "cat-file", "-t", found).strip() == b"tree"
    if here and not relative:
        name = printable(f"{revision}:./{posixpath.relpath(f'/{inside}', f'/{here}')}")
    return GitObject(name, found, is_folder)


def _resolve(name: str, expression: str, otherwise: str) -> str:
    found = _git(name, "rev-parse", "--verify", "--quiet", "--end-of-options", expression, otherwise=otherwise)
    if not found.strip().isalnum():
        raise InputError(f"cannot read {name}: {otherwise}.")
    return found.strip().decode()


def _git(name: str, *arguments: str, otherwise: str = "") -> bytes:
    try:
        done = run_program(["git", "--no-pager", *arguments], timeout=_TIMEOUT_SECONDS, environment={"LC_ALL": "C"})
    except InputError as error:
        raise InputError(f"cannot read {name}: there is no such file, and as REV:path it needs git: {error}") from None
    if done.code != 0:
        said = done.stderr.decode(errors="replace").strip().partition("\n")[0].rstrip(".") or "nothing in time"
        raise InputError(
            f"cannot read {name}: {otherwise or f'there is no such file, and git says {printable(said)}'}."
        )
    return done.stdout
