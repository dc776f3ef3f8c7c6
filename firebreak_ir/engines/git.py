"""Reading a file or a folder as it is at a git revision.

Objects are read raw, so no hook, filter or other program that a repository names is run. What the user typed reaches
git only behind `--end-of-options`.
"""

import os
import posixpath
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from os import fsdecode
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from firebreak_ir.engines.process import run_program
from firebreak_ir.errors import InputError
from firebreak_ir.files import LEFT_OUT, MAX_BYTES
from firebreak_ir.words import printable

# Long enough for a partial clone to fetch what it lacks.
_TIMEOUT_SECONDS = 300
# This many object names fit on the shortest command line, which is Windows's.
_BLOBS_PER_CALL = 400
_LINK, _SUBMODULE = "120000", "160000"


class _Entry(NamedTuple):
    path: str
    id: str
    size: int
    mode: str


@dataclass(frozen=True)
class GitObject:
    """What `REV:path` names. The path in `name` is where it would lie, as seen from the working directory.

    `path` is its place in the revision's `tree`, and `working` the same place in the working tree.
    """

    name: str
    id: str
    is_folder: bool
    tree: str
    path: str
    working: Path

    def read(self) -> bytes:
        """The content of a file."""
        _require_room(self.name, int(_git(self.name, "cat-file", "-s", self.id)))
        return _git(self.name, "cat-file", "blob", self.id)


class Export:
    """Writes parts of a revision into an empty folder, each at its place in the repository."""

    def __init__(self, found: GitObject, folder: Path) -> None:
        self._name, self._tree = found.name, found.tree
        self._folder = Path(os.path.realpath(folder))
        self._seen: set[str] = set()
        self._links: dict[str, str] = {}
        self._size = 0

    def add(self, path: str, wanted: Callable[[str], bool]) -> list[str]:
        """Write the wanted files at or below a path, and those that links there lead to. Returns their paths."""
        written, places = [], [path]
        for place in places:
            entries = [entry for entry in self._entries(place) if entry.path not in self._seen]
            # A link's name does not always say whether it is a folder.
            chosen = [e for e in entries if wanted(e.path) or e.mode in (_LINK, _SUBMODULE) or e.path == place]
            self._seen.update(entry.path for entry in chosen)
            for entry, content in self._contents([entry for entry in chosen if entry.mode != _SUBMODULE]):
                if entry.mode != _LINK:
                    self._write(entry.path, content)
                    written.append(entry.path)
                    continue
                self._links[entry.path] = fsdecode(content)
                if (target := self._target(entry.path)) and target not in places:
                    places.append(target)
            for entry in (entry for entry in chosen if entry.mode == _SUBMODULE):
                self._write(f"{entry.path}/{LEFT_OUT}", b"is a git submodule, whose files are not in this revision")
        return written

    def finish(self) -> None:
        """Make the links. They come last, so that nothing is ever written through one."""
        made = []
        for path, target in self._links.items():
            link = self._folder / path
            if Path(os.path.realpath(link)) == link and not os.path.lexists(link):
                with suppress(OSError, ValueError):
                    link.parent.mkdir(parents=True, exist_ok=True)
                    if self._target(path):
                        link.symlink_to(target)
                made.append(link)
        for link in made:
            if not os.path.lexists(link) or not Path(os.path.realpath(link)).is_relative_to(self._folder):
                link.unlink(missing_ok=True)
                if not link.suffix or link.suffix in (".ex", ".exs", ".erl", ".hrl", ".config", ".src"):
                    reason = b"is a symbolic link that cannot be followed inside this revision"
                    self._write(f"{link.relative_to(self._folder)}/{LEFT_OUT}", reason)

    def _target(self, link: str) -> str | None:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(link), self._links[link]))
        return None if target.split("/")[0] in ("..", "") or "\0" in target else target

    def _write(self, path: str, content: bytes) -> None:
        try:
            (self._folder / path).parent.mkdir(parents=True, exist_ok=True)
            (self._folder / path).write_bytes(content)
        except OSError as error:
            raise InputError(f"cannot read {self._name}: copying {path!r} failed: {error.strerror}.") from None

    def _contents(self, blobs: list[_Entry]) -> Iterator[tuple[_Entry, bytes]]:
        self._size += sum(blob.size for blob in blobs)
        _require_room(self._name, self._size)
        for start in range(0, len(blobs), _BLOBS_PER_CALL):
            batch = blobs[start : start + _BLOBS_PER_CALL]
            # The contents come one after another, and a file that is listed twice would come once.
            sizes = {blob.id: blob.size for blob in batch}
            data = _git(self._name, "show", "--no-textconv", *sizes, "--")
            if len(data) != sum(sizes.values()):
                raise InputError(f"cannot read {self._name}: git gave other contents than it listed.")
            contents, offset = {}, 0
            for blob_id, size in sizes.items():
                contents[blob_id], offset = data[offset : offset + size], offset + size
            yield from ((blob, contents[blob.id]) for blob in batch)

    def _entries(self, place: str) -> Iterator[_Entry]:
        listing = ("--literal-pathspecs", "ls-tree", "-r", "-l", "-z", "--full-tree", self._tree, "--", place)
        for row in _git(self._name, *listing).split(b"\0")[:-1]:
            about, _, path = fsdecode(row).partition("\t")
            mode, _, blob_id, size = about.split()
            if ".." in PureWindowsPath(path).parts or PureWindowsPath(path).anchor:
                raise InputError(f"cannot read {self._name}: it holds the path {path!r}, which leads out of it.")
            yield _Entry(path, blob_id, int(size) if size.isdigit() else 0, mode)


def _require_room(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_BYTES // 2**20} MiB.")


def find_object(name: str) -> GitObject:
    """Look up `REV:path`. As in git, the path starts at the repository's root, unless it begins with `.` or `..`."""
    revision, _, path = name.partition(":")
    name = printable(name)
    if revision.startswith("-") or "\0" in revision + path:
        raise InputError(f"cannot read {name}: there is no such file, and {revision!r} is not a git revision.")
    here = fsdecode(_git(name, "rev-parse", "--show-prefix")).removesuffix("\n")
    if (tree := _resolve(name, f"{revision}^{{tree}}")) is None:
        raise InputError(f"cannot read {name}: {printable(_unknown(name, revision, path))}.")
    relative = path.split("/")[0] in (".", "..")
    inside = posixpath.normpath(posixpath.join(here, path) if relative else path)
    if inside.split("/")[0] in ("..", ""):
        raise InputError(f"cannot read {name}: the path leads out of the repository.")
    hint = f". For a path from this folder, write {revision}:./{path}" if here and not relative else ""
    if (found := tree if inside == "." else _resolve(name, f"{tree}:{inside}")) is None:
        raise InputError(f"cannot read {name}: {printable(f'{revision} has no {inside}{hint}')}.")
    is_folder = _git(name, "cat-file", "-t", found).strip() == b"tree"
    working = posixpath.relpath(f"/{inside}", f"/{here}")
    if here and not relative:
        name = printable(f"{revision}:./{working}".removesuffix("/."))
    return GitObject(name, found, is_folder, tree, inside, Path(working))


def revision_named(word: str) -> str | None:
    """The revision that a word may mean: itself, or a remote's branch of that name."""
    with suppress(InputError):
        if not word.startswith("-") and "\0" not in word:
            return word if _resolve(word, f"{word}^{{commit}}") else _on_a_remote(word, word)
    return None


def _unknown(name: str, revision: str, path: str) -> str:
    if remote := _on_a_remote(name, revision):
        return f"there is no local branch {revision!r}, only the remote's. Write `{remote}:{path}`"
    shallow = _git(name, "rev-parse", "--is-shallow-repository").strip() == b"true"
    hint = ". This clone is shallow, and may have to fetch it" if shallow else ""
    return f"there is no such file, and git knows no revision {revision!r}{hint}"


def _on_a_remote(name: str, revision: str) -> str | None:
    remotes = sorted(fsdecode(_git(name, "remote")).split() or ["origin"], key=lambda remote: remote != "origin")
    return next((f"{r}/{revision}" for r in remotes if _resolve(name, f"refs/remotes/{r}/{revision}^{{tree}}")), None)


def _resolve(name: str, expression: str) -> str | None:
    found = _git(name, "rev-parse", "--verify", "--quiet", "--end-of-options", expression, may_fail=True).strip()
    return found.decode() if found.isalnum() else None


def _working_tree() -> dict[str, str]:
    """A hook is given GIT_DIR alone, with which git takes any folder for the top of the working tree."""
    given = os.environ.get("GIT_DIR")
    if not given or "GIT_WORK_TREE" in os.environ:
        return {}
    for top in (Path.cwd(), *Path.cwd().parents):
        if os.path.lexists(own := top / ".git"):
            with suppress(OSError):
                own = top / fsdecode(own.read_bytes()).removeprefix("gitdir:").strip()
            same = os.path.realpath(own) in (os.path.realpath(given), os.path.realpath(top / given))
            return {"GIT_DIR": str(own), "GIT_WORK_TREE": str(top)} if same else {}
    return {}


def _git(name: str, *arguments: str, may_fail: bool = False) -> bytes:
    environment = {"LC_ALL": "C", **_working_tree()}
    try:
        done = run_program(["git", "--no-pager", *arguments], timeout=_TIMEOUT_SECONDS, environment=environment)
    except InputError as error:
        raise InputError(f"cannot read {name}: there is no such file, and as REV:path it needs git: {error}") from None
    if done.code != 0 and not may_fail:
        said = done.stderr.decode(errors="replace").strip().partition("\n")[0].rstrip(".") or "nothing in time"
        raise InputError(f"cannot read {name}: there is no such file, and git says {printable(said)}.")
    return b"" if done.code else done.stdout
