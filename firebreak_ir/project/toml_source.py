"""A TOML file whose tables are read as options, with every problem collected and given its line."""

import json
import math
import os
import re
import tomllib
from collections.abc import Collection, Iterable
from datetime import timedelta
from enum import Enum
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from firebreak_ir.errors import InputError
from firebreak_ir.files import read_text
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.problems import JsonPath, Problem
from firebreak_ir.lifecycle.scenario import Scenario
from firebreak_ir.plugins.options import Option
from firebreak_ir.words import parse_duration, suggestion

# A thousand times a long configuration; the parser takes about a second for this much.
_MAX_BYTES = 4 * 2**20
_WANTED = {str: "a string", int: "a whole number", float: "a number", bool: "true or false"}


class TomlSource:
    """Each method returns what is usable of a value, and adds to `problems` for the rest."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.problems: list[Problem] = []
        self._text = read_text(path, _MAX_BYTES)
        try:
            # Ctrl-Z ends files that some Windows tools write.
            self.data = tomllib.loads(self._text.rstrip("\x1a"))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path} is not valid TOML: {error}.") from None

    def refuse(self, at: JsonPath, message: str) -> None:
        """Note a problem with the value at a path."""
        self.problems.append(Problem("error", message, str(self.path), self._line(at)))

    def table(self, at: JsonPath, value: Any, keys: Collection[str], noun: str = "key") -> dict[str, Any]:
        """The entries of a table that has only these keys."""
        if not isinstance(value, dict):
            self.refuse(at, f"{_dotted(at)} must be a table, not {_show(value)}.")
            return {}
        for key in value:
            if key not in keys:
                known = f" The choices are {', '.join(sorted(keys))}." if keys else " It takes none."
                where = f" in [{_dotted(at)}]" if at else ""
                self.refuse((*at, key), f"unknown {noun} {key!r}{where}.{suggestion(key, keys) or known}")
        return {key: each for key, each in value.items() if key in keys}

    def tables(self, key: str, value: Any) -> list[Any]:
        """The entries of a list of tables at the top of the file."""
        if isinstance(value, list):
            return value
        self.refuse((key,), f"{key} must be a list of tables. Begin each with [[{key}]].")
        return []

    def options(self, at: JsonPath, value: Any, options: Iterable[Option]) -> dict[str, Any]:
        """A table's values by field name, as flags would give them. A key is a field's name or its flag's."""
        known = {key: option for option in options for key in (option.flag[2:].replace("-", "_"), option.name)}
        values: dict[str, Any] = {}
        for key, given in self.table(at, value, known).items():
            option = known[key]
            if option.collection is None:
                values[option.name] = self.value((*at, key), given, option.kind)
            else:
                values[option.name] = self.values((*at, key), given, option.kind)
        return values

    def values(self, at: JsonPath, value: Any, kind: Any) -> tuple[Any, ...]:
        """A list of values. One value stands for a list of one."""
        read = (self.value(at, each, kind) for each in (value if isinstance(value, list) else [value]))
        return tuple(each for each in read if each is not None)

    def value(self, at: JsonPath, value: Any, kind: Any) -> Any:
        """One value of an option's kind, or None. Paths are taken from the file's own folder."""
        try:
            return self._convert(value, kind)
        except InputError as error:
            self.refuse(at, f"{_dotted(at)}: {error}")
            return None

    def _convert(self, value: Any, kind: Any) -> Any:
        if get_origin(kind) is Literal:
            return _choose(value, [(choice, choice) for choice in get_args(kind)])
        if issubclass(kind, Enum):
            return _choose(value, [(member.value, member) for member in kind])
        if kind is timedelta:
            parse_duration(str(value))
            return str(value)
        plain = kind if kind in _WANTED else str
        if type(value) is not plain and not (plain is float and type(value) is int):
            raise InputError(f"it must be {_WANTED[plain]}, not {_show(value)}.")
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(f"it must be a finite number, not {value}.")
        if kind not in (Path, Document, Scenario):
            return kind(value)
        path = self.path.parent / str(value)
        if kind is Path:
            return path
        # REV:path is no path, and stays as it is.
        return value if ":" in str(value) and not os.path.exists(path) else str(path)

    def _line(self, at: JsonPath) -> int:
        """The parser keeps no positions, so each key of the path is looked for after the one before it."""
        offset, pattern = 0, None
        for part in at:
            if isinstance(part, str):
                pattern = re.compile(rf"""^[^#\n]*?(?<![\w-])({re.escape(part)})["']?\s*[.=\]]""", re.MULTILINE)
            start = self._text.rfind("\n", 0, offset) + 1
            found = [match.start(1) for match in pattern.finditer(self._text, start)] if pattern else []
            index = part if isinstance(part, int) else 0
            offset = found[index] if index < len(found) else offset
        return self._text.count("\n", 0, offset) + 1


def _choose(value: Any, choices: list[tuple[Any, Any]]) -> Any:
    for written, meant in choices:
        if type(value) is type(written) and value == written:
            return meant
    names = [str(written) for written, _ in choices]
    raise InputError(f"it must be one of {', '.join(names)}, not {_show(value)}.{suggestion(str(value), names)}")


def _dotted(at: JsonPath) -> str:
    return ".".join(part for part in at if isinstance(part, str))


def _show(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    return json.dumps(value, ensure_ascii=False, default=str)[:60]
