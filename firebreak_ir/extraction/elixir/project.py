"""Which files make up a Mix project or an umbrella."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from tree_sitter import Node

from firebreak_ir.errors import InputError
from firebreak_ir.extraction.elixir import syntax
from firebreak_ir.extraction.evaluation.source import Gap
from firebreak_ir.files import decode, read_bytes

# Larger files are generated tables, and a syntax tree takes about forty times its text in memory.
MAX_FILE_BYTES = 4 * 2**20
# Skipped at the top of a project only: lib/mix/tasks/deps and lib/my_app/test are its own code.
_NOT_SOURCE = frozenset({"deps", "_build", "test", "tests", "priv", "assets"})
_NOT_RELEASED = re.compile(r"\w+\(\s*:(test|dev)\s*\)")
_TEST_OR_DEV_ONLY = re.compile(r"\bonly:\s*(:(test|dev)\b|\[(\s*:(test|dev)\s*,?)+\s*\])")
_APPLICATION = re.compile(r"\bmod:\s*\{\s*([A-Z][\w.]*)")
_MODULE = re.compile(r"\b[A-Z]\w*(?:\.[A-Z]\w*)*")
_SUPERVISION = re.compile(r"\bSupervisor\.(init|start_link)\b|\buse\s+(Application|\w*Supervisor)\b")


@dataclass
class Project:
    """Each parsed file by its relative path, and what the Mix and config files say about modules."""

    files: dict[str, Node] = field(default_factory=dict)
    unread: list[Gap] = field(default_factory=list)
    applications: set[str] = field(default_factory=set)
    configured: set[str] = field(default_factory=set)


def read_project(root: Path) -> Project:
    """Parse the project in a folder. A folder with no mix.exs stands for all the source below it."""
    if not root.is_dir():
        raise InputError(f"cannot read {root}: {'not a' if root.exists() else 'no such'} folder.")
    project = Project()
    paths = sorted(set(_Search(root, project).sources(root)), key=Path.as_posix)
    for path in paths:
        name = path.relative_to(root).as_posix()
        if (source := _read(path, name, project)) is None:
            continue
        tree = syntax.parse(source)
        if line := syntax.first_error_line(tree):
            project.unread.append(
                Gap(name, f"{name}:{line}: syntax error, so the file is left out.", bool(_SUPERVISION.search(source)))
            )
        else:
            project.files[name] = tree
    if not project.files and project.unread:
        raise InputError(f"no Elixir source in {root} can be read. {project.unread[0].reason}")
    if not project.files:
        raise InputError(f"{root} has no Elixir source (.ex files outside deps, _build and test). Name a Mix project.")
    return project


def _read(path: Path, name: str, project: Project) -> str | None:
    try:
        if not path.is_file():
            raise InputError(f"{name} is not a regular file.")
        return decode(read_bytes(path, MAX_FILE_BYTES), name)
    except InputError as error:
        project.unread.append(Gap(name, str(error).replace(str(path), name)))
        return None


class _Search:
    def __init__(self, root: Path, project: Project) -> None:
        self._root = root
        self._project = project
        self._visited: set[str] = set()

    def sources(self, folder: Path, skipped: frozenset[str] = _NOT_SOURCE) -> Iterator[Path]:
        if (real := os.path.realpath(folder)) in self._visited:
            return
        self._visited.add(real)
        if (folder / "mix.exs").exists():
            yield from self._mix_project(folder)
            return
        for path in self._entries(folder):
            if path.name.startswith(".") or path.name in skipped or path.name == "node_modules":
                continue
            if path.is_dir():
                yield from self.sources(path, frozenset() if folder.name == "lib" else skipped)
            elif path.suffix == ".ex":
                yield path

    def _entries(self, folder: Path) -> list[Path]:
        try:
            return sorted(folder.iterdir())
        except OSError as error:
            name = folder.relative_to(self._root).as_posix()
            self._project.unread.append(Gap(name, f"cannot read {name}: {error.strerror}."))
            return []

    def _mix_project(self, folder: Path) -> Iterator[Path]:
        mix = _read(folder / "mix.exs", (folder / "mix.exs").relative_to(self._root).as_posix(), self._project) or ""
        self._project.applications.update(f"Elixir.{name}" for name in _APPLICATION.findall(mix))
        for config in filter(Path.is_file, folder.glob("config/*.exs")):
            # Configuration only ever clears a module of being an orphan, so a file that cannot be read hides nothing.
            with suppress(InputError):
                names = _MODULE.findall(read_bytes(config, MAX_FILE_BYTES).decode(errors="replace"))
                self._project.configured.update(f"Elixir.{name}" for name in names)
        for named in sorted({"lib", "apps", *_source_folders(syntax.parse(mix))}):
            steps = Path(os.path.normpath(named)).parts
            inside = steps and steps[0] not in (*_NOT_SOURCE, "..") and not os.path.isabs(named)
            if inside and os.path.isdir(folder.joinpath(*steps)):
                yield from self.sources(folder.joinpath(*steps), frozenset())


def _source_folders(mix: Node) -> Iterator[str]:
    """The strings under `elixirc_paths`, `apps_path` and a dependency's `path`, but for those of test and dev."""
    stack = [(mix, False)]
    while stack:
        node, wanted = stack.pop()
        if node.type == "tuple" and _TEST_OR_DEV_ONLY.search(syntax.text(node)):
            continue
        if node.type == "pair":
            wanted |= syntax.text(node.children[0]).strip() in ("elixirc_paths:", "apps_path:", "path:")
        elif node.type == "call" and syntax.text(node.children[0]) in ("def", "defp"):
            head = "".join(map(syntax.text, syntax.arguments(node)[:1]))
            wanted = head.startswith("elixirc_paths") and not _NOT_RELEASED.match(head)
        elif wanted and node.type == "quoted_content":
            yield from syntax.text(node).split()
        stack += [(child, wanted) for child in node.named_children]
