"""A project's folder. Whatever in it should be source and cannot be read becomes a gap."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from firebreak_ir.errors import InputError
from firebreak_ir.extraction.evaluation.source import Gap
from firebreak_ir.files import FETCHED, LEFT_OUT, decode, encoding_of, read_bytes

# Larger files are generated tables, and a syntax tree takes about forty times its text in memory.
MAX_FILE_BYTES = 4 * 2**20
SUFFIXES = (".ex", ".erl")
# Skipped at the top of a project only: lib/mix/tasks/deps and lib/my_app/test are its own code.
NOT_SOURCE = frozenset({*FETCHED, "_rel", "test", "tests", "priv", "assets"})
_SUBMODULE = re.compile(r"^\s*path\s*=\s*(.*\S)", re.MULTILINE)


class Place(NamedTuple):
    """A folder that a project compiles, and the types of file that it takes from there."""

    path: Path
    suffixes: tuple[str, ...] = SUFFIXES


# A build tool: where the project in a folder has its source, or None if the folder is no project of this tool's.
# It is also told whether the folder lies inside another project.
Tool = Callable[[Path, bool], Sequence[Place] | None]


class Folder:
    """`gaps` grows as files are read."""

    def __init__(self, root: Path) -> None:
        if not root.is_dir():
            raise InputError(f"cannot read {root}: {'not a' if root.exists() else 'no such'} folder.")
        self.root = Path(os.path.realpath(root))
        self.gaps: list[Gap] = []
        self._visited: set[tuple[str, str]] = set()

    def name(self, path: Path) -> str:
        """What the document calls a file."""
        return os.path.relpath(path, self.root).replace(os.sep, "/")

    def leave_out(self, gap: Gap) -> None:
        """Record a gap, once."""
        if gap not in self.gaps:
            self.gaps.append(gap)

    def text(self, path: Path, supervises: bool = True) -> str | None:
        """A file's text, or None and a gap."""
        try:
            return source_text(path, self.name(path))
        except InputError as error:
            self.leave_out(Gap(self.name(path), str(error), supervises))
            return None

    def inside(self, folder: Path, written: str) -> Path | None:
        """The path that a project's file names from its folder, unless it leads out of the root."""
        path = Path(os.path.normpath(folder / written))
        return path if "\0" not in written and path.is_relative_to(self.root) else None

    def sources(self, tools: Mapping[str, Tool]) -> list[Path]:
        """Every source file, given a tool for each suffix. A folder that is no project gives all that is below it."""
        return sorted(set(self._below(Place(self.root), tools, NOT_SOURCE, False)), key=Path.as_posix)

    def _below(self, place: Place, tools: Mapping[str, Tool], skipped: frozenset[str], nested: bool) -> Iterator[Path]:
        folder, real = place.path, os.path.realpath(place.path)
        suffixes = tuple(suffix for suffix in place.suffixes if (real, suffix) not in self._visited)
        self._visited.update((real, suffix) for suffix in suffixes)
        if not suffixes or not self._is_here(folder):
            return
        if built := [places for suffix in suffixes if (places := tools[suffix](folder, nested)) is not None]:
            self._visited.update((real, suffix) for suffix in SUFFIXES)
            for inner in (inner for places in built for inner in places):
                if inner.path == folder:
                    yield from (path for path in self._entries(folder) if path.suffix in inner.suffixes)
                else:
                    yield from self._below(inner, tools, frozenset(), True)
            return
        for path in self._entries(folder):
            if path.name.startswith(".") or path.name in skipped or path.name == "node_modules":
                continue
            if os.path.isdir(path) or (not path.suffix and path.is_symlink() and not os.path.exists(path)):
                if path.suffix not in SUFFIXES or path.suffix in suffixes:
                    within = frozenset() if folder.name == "lib" else skipped
                    # Below lib it may be an Elixir namespace, but Erlang has none.
                    taken = tuple(each for each in suffixes if each != ".erl" or path.name not in ("test", "tests"))
                    yield from self._below(Place(path, taken), tools, within, nested)
            elif path.suffix in suffixes:
                yield path

    def _is_here(self, folder: Path) -> bool:
        """Whether a folder can be searched. One that is simply not there hides nothing."""
        for path in (folder, *folder.parents):
            if not path.is_relative_to(self.root):
                break
            reason = _why_absent(path)
            if not reason and path in self._submodules and os.path.isdir(path) and not self._entries(path):
                reason = "is a git submodule that is not checked out. Run `git submodule update --init`"
            if reason:
                self.leave_out(Gap(self.name(path), f"{self.name(path)} {reason}."))
                return False
            if os.path.isdir(path):
                break
        return os.path.isdir(folder)

    @cached_property
    def _submodules(self) -> set[Path]:
        found: set[Path] = set()
        for folder in (self.root, *self.root.parents):
            with suppress(InputError):
                found.update(folder / path for path in _SUBMODULE.findall(source_text(folder / ".gitmodules", "")))
            if os.path.lexists(folder / ".git"):
                break
        return found

    def _entries(self, folder: Path) -> list[Path]:
        try:
            return sorted(folder.iterdir())
        except OSError as error:
            self.leave_out(Gap(self.name(folder), f"cannot read {self.name(folder)}: {error.strerror}."))
            return []


def source_text(path: Path, name: str) -> str:
    """The text of a regular file. Raises `InputError`, which calls it by this name."""
    if not os.path.isfile(path):
        raise InputError(f"{name} {_why_absent(path) or 'is not a regular file'}.")
    try:
        data = read_bytes(path, MAX_FILE_BYTES)
    except InputError as error:
        raise InputError(str(error).replace(str(path), name)) from None
    try:
        return decode(data, name)
    except InputError:
        # Erlang's files may be Latin-1, which was its default until OTP 17. Elixir's may not.
        if path.suffix in (".ex", ".exs") or encoding_of(data[:4]) != "utf-8-sig":
            raise
        return decode(data.decode("latin-1").encode(), name)


def _why_absent(path: Path) -> str | None:
    if os.path.islink(path) and not os.path.exists(path):
        return "is a symbolic link to something that is not there"
    if os.path.isfile(path / LEFT_OUT):
        return source_text(path / LEFT_OUT, LEFT_OUT)
    return None
