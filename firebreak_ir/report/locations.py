"""Where a finding points: at source if the document says where that is, else into the document itself."""

import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from firebreak_ir.files import STDIN
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.problems import JsonPath
from firebreak_ir.report.finding import Finding

_PROJECT_FILES = ("mix.exs", "rebar.config", "Makefile")


class Location(NamedTuple):
    """A file as seen from the working directory. There is none for standard input."""

    file: str | None
    line: int | None

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.file and self.line else self.file or ""


def from_here(path: str | Path) -> str:
    """The path with `/` between its parts, and relative if it lies below the working directory."""
    path = Path(os.path.normpath(path))
    return (
        path.relative_to(here) if path.is_absolute() and path.is_relative_to(here := Path.cwd()) else path
    ).as_posix()


class Locator:
    """The locations of findings on one input. It looks at the document's text only when a finding needs that."""

    def __init__(self, source: str, document: Document | None) -> None:
        self._document = document
        self._json = document._source if document else None
        self._name = self._json.name if self._json else source
        self._files: dict[str, str] = {}

    def locate(self, finding: Finding) -> Location:
        """Where this finding points."""
        file, line = self.as_written(finding)
        if file:
            return self.in_source(file, line)
        path, _ = self._follow(finding.entry or self._entry_of(finding.module))
        if self._project:
            return self.whole
        return Location(self._input, self._json.line(path) if self._json else finding.line)

    @property
    def whole(self) -> Location:
        """What stands for the input as a whole: its file, or the one that builds the project."""
        if not self._project:
            return Location(self._input, None)
        built_by = (name for name in _PROJECT_FILES if os.path.isfile(self._project / name))
        return self.in_source(next(built_by, _PROJECT_FILES[0]), 1)

    def as_written(self, finding: Finding) -> Location:
        """The finding's line of source, with the file named as the document names it. It may have none."""
        if finding.file:
            return Location(finding.file, finding.line)
        for value in reversed(self._follow(finding.entry or self._entry_of(finding.module))[1]):
            if isinstance(value.get("file"), str) and value["file"]:
                return Location(value["file"], line if type(line := value.get("line")) is int else None)
        return Location(None, None)

    @cached_property
    def _input(self) -> str | None:
        if self._name == STDIN:
            return None
        in_git = ":" in self._name and not os.path.exists(self._name)
        return from_here(self._name.partition(":")[2] if in_git else self._name)

    @cached_property
    def _project(self) -> Path | None:
        """The folder, for a document that was read from source and so has no text of its own to point into."""
        return Path(self._input) if self._input is not None and os.path.isdir(self._input) else None

    def in_source(self, file: str, line: object) -> Location:
        """A document names files from its project's root, which is here or at or above the document."""
        if file not in self._files:
            above = () if self._input is None else Path(self._input).parents
            found = (path for folder in (Path(), *above) if os.path.isfile(path := folder / file))
            self._files[file] = from_here(self._project / file if self._project else next(found, file))
        return Location(self._files[file], line if type(line) is int and line > 0 else None)

    def _entry_of(self, module: str) -> JsonPath:
        if self._document is None or module in self._document.by_name:
            return (module,)
        forest = Forest.of(self._document)
        for place in forest.places(module) or self._named.get(module, ()):
            if (parent := forest[place].parent) is not None and (owner := forest[parent].bundle):
                return owner.name, "children", forest[parent].children.index(place)
        return self._calls_from.get(module, ())

    def _follow(self, entry: JsonPath) -> tuple[JsonPath, list[Mapping[str, Any]]]:
        """The entry's path in the file, and the objects along it."""
        if not entry or entry[0] not in self._bundles:
            return (), []
        index, bundle = self._bundles[entry[0]]
        for path, value in _members(bundle, entry[1:]):
            return ("supervisors", index, *path), [bundle, value]
        return ("supervisors", index, *(entry[1:2] or ("supervisor",))), [bundle]

    @cached_property
    def _bundles(self) -> dict[str | int, tuple[int, Mapping[str, Any]]]:
        listed = self._json.data["supervisors"] if self._json else ()
        return {bundle["supervisor"]: (index, bundle) for index, bundle in enumerate(listed)}

    @cached_property
    def _named(self) -> dict[str, tuple[int]]:
        forest = Forest.of(self._document) if self._document else ()
        return {process.name: (process.id,) for process in forest if process.name != process.module}

    @cached_property
    def _calls_from(self) -> dict[str, JsonPath]:
        """A caller that is in no tree appears in the document only in its crossings."""
        return {
            edge.caller: (bundle.name, "inbound_crossings", edge.caller, edge.target)
            for bundle in reversed(self._document.supervisors if self._document else ())
            for edge in reversed(bundle.inbound_crossings)
        }


def _members(bundle: Mapping[str, Any], path: JsonPath) -> Iterator[tuple[JsonPath, Mapping[str, Any]]]:
    match path:
        case ["children", int(index)] if 0 <= index < len(bundle["children"]):
            yield path, bundle["children"][index]
        case [str(key), caller, target] if isinstance(bundle.get(key), list):
            for index, edge in enumerate(bundle[key]):
                if isinstance(edge, dict) and edge.get("from") == caller and edge.get("to") == target:
                    yield (key, index), edge
