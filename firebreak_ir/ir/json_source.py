"""JSON text that remembers where each value stands, so that a message can name the line."""

import json
import re
from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Literal, NoReturn

from firebreak_ir.ir.problems import InvalidDocumentError, JsonPath, Problem, pointer

_SEPARATORS = re.compile(r"[\s,:]*")
# Mix and Logger print lines first, some of which begin with a bracket or a brace, but never a brace and a quote.
_OBJECT_START = re.compile(r'^[ \t]*(?:\x1b\[[0-9;]*m)*(\{)\s*"', re.MULTILINE)
_JSON_START = re.compile(r'\s*(?:\{\s*(?:["}]|\Z)|\{[ \t]*\n|\[\s*[\[\]{"]|")')
_CONSTANT = re.compile(r'"(?:[^"\\]|\\.)*"|(NaN|-?Infinity)')
_skip_value = json.JSONDecoder().raw_decode


class JsonSource:
    """A parsed JSON file. Positions are found only when asked for, so a clean file never pays for them."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.problems: list[Problem] = []
        self._text = text
        self._members: dict[int, dict[str | int, tuple[int, int]]] = {}
        self._keys = 0
        self._start = self._skip_preamble()
        self.data: Any = self._parse()
        if self._may_repeat_keys():
            self._report_repeated_keys()

    def line(self, path: JsonPath) -> int:
        """The line of the value at the path, or of the nearest enclosing value that exists."""
        shown = value = self._start
        for part in path:
            if self._start > self._last_line_end:
                break
            if value not in self._members:
                self._members[value] = {key: (at, start) for key, at, start in self._scan(value)}
            if part not in self._members[value]:
                break
            shown, value = self._members[value][part]
        return self._line_at(shown)

    def problem(
        self, severity: Literal["error", "warning"], path: JsonPath, message: str, line: int | None = None
    ) -> Problem:
        """A problem with the value at the path."""
        return Problem(severity, message, self.name, line or self.line(path), pointer(path), self._supervisor_at(path))

    def _supervisor_at(self, path: JsonPath) -> str | None:
        try:
            name = self.data["supervisors"][path[1]]["supervisor"] if path[0] == "supervisors" else None
        except (LookupError, TypeError):
            return None
        return name if isinstance(name, str) else None

    def _skip_preamble(self) -> int:
        match = None if _JSON_START.match(self._text) else _OBJECT_START.search(self._text)
        if not match:
            return len(self._text) - len(self._text.lstrip())
        lines = self._text[: match.start()].strip().splitlines()
        if lines:
            message = f"ignored the text ahead of the JSON, which begins {lines[0][:60]!r}."
            self.problems.append(Problem("warning", message, self.name, 1))
        return match.start(1)

    def _parse(self) -> Any:
        if self._start == len(self._text):
            self._refuse(0, "the file is empty.")
        decoder = json.JSONDecoder(object_hook=self._object, parse_constant=self._constant)
        try:
            data, end = decoder.raw_decode(self._text, self._start)
        except json.JSONDecodeError as error:
            cut = " The file seems to be cut short." if not self._text[error.pos :].strip() else ""
            self._refuse(error.pos, f"not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}.{cut}")
        except RecursionError:
            self._refuse(self._start, "the JSON nests too deeply: the limit is a few hundred levels.")
        except ValueError:
            long = re.search(r"[0-9]{4000}", self._text)
            self._refuse(long.start() if long else self._start, "a number has thousands of digits.")
        # Ctrl-Z ends files that some Windows tools write.
        rest = self._text[end:].rstrip("\x1a\0 \t\n").lstrip()
        if rest:
            self._refuse(self._text.index(rest[0], end), f"text follows the JSON: {rest[:40]!r}. Remove it.")
        return data

    def _object(self, members: dict[str, Any]) -> dict[str, Any]:
        self._keys += len(members)
        return members

    def _may_repeat_keys(self) -> bool:
        """Each key has a colon. With no more colons than keys, none was lost to a later one of the same name."""
        if self._text.count(":", self._start) == self._keys:
            return False
        written: list[int] = []
        json.JSONDecoder(object_pairs_hook=lambda pairs: written.append(len(pairs))).raw_decode(self._text, self._start)
        return sum(written) != self._keys

    def _constant(self, word: str) -> NoReturn:
        at = next(match.start() for match in _CONSTANT.finditer(self._text, self._start) if match[1])
        self._refuse(at, f"not valid JSON: {word} is not a number.")

    def _refuse(self, offset: int, message: str) -> NoReturn:
        raise InvalidDocumentError([Problem("error", message, self.name, self._line_at(offset))]) from None

    def _report_repeated_keys(self) -> None:
        pending: list[tuple[JsonPath, int]] = [((), self._start)]
        while pending:
            path, offset = pending.pop()
            seen: dict[str | int, int] = {}
            for key, at, start in self._scan(offset):
                if seen.setdefault(key, at) != at:
                    message = f"duplicate key {key!r}: it is also on line {self._line_at(seen[key])}. Keep one."
                    self.problems.append(self.problem("error", (*path, key), message, self._line_at(at)))
                if self._text[start] in "[{":
                    pending.append(((*path, key), start))

    def _scan(self, offset: int) -> Iterator[tuple[str | int, int, int]]:
        """Each member of the container at the offset: its key, where the member begins, where its value does."""
        text, index = self._text, 0
        if text[offset] not in "[{":
            return
        at = self._next(offset + 1)
        while text[at] not in "]}":
            key, start = _skip_value(text, at) if text[offset] == "{" else (index, at)
            start = self._next(start)
            yield key, at, start
            at, index = self._next(_skip_value(text, start)[1]), index + 1

    def _next(self, offset: int) -> int:
        match = _SEPARATORS.match(self._text, offset)
        return match.end() if match else offset

    @cached_property
    def _line_ends(self) -> list[int]:
        return [match.start() for match in re.finditer("\n", self._text)]

    @cached_property
    def _last_line_end(self) -> int:
        """Firebreak prints its JSON on one line, where there is nothing to look for."""
        return self._text.rstrip().rfind("\n")

    def _line_at(self, offset: int) -> int:
        return bisect_left(self._line_ends, offset) + 1
