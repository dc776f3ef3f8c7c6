"""From lines of JSON to events. Many lines are read at once and by column, which keeps the loops out of Python."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import repeat
from math import isnan
from operator import contains, sub, truediv
from types import NoneType
from typing import Any, Literal, NamedTuple

from firebreak_ir.words import printable

TimeUnit = Literal["s", "ms", "us", "ns"]

# An event is small. A line past this is skipped as it arrives, and never held.
MAX_LINE = 2**20

_NANOSECONDS: dict[TimeUnit, int] = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
# As seconds this is the year 5138, and as milliseconds 1973, so the size of an epoch time tells its unit.
_LARGEST_SECONDS = 10**11
_LARGEST_TIME = _LARGEST_SECONDS * _NANOSECONDS["s"]
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_QUOTED_LENGTH = 40
_LIKELY = {"state": re.compile("(?i)stat(e|us)"), "time": re.compile(r"(?i)time(stamp)?$|date|^@?t$|(^|_)(ts|at)(_|$)")}
_UNDECODED = re.compile("[\udc80-\udcff]")
# Lines are parsed as one array with this between them. No log can know it, so if it comes out in every second place,
# no value ran over the end of its line.
_BETWEEN_LINES = int.from_bytes(os.urandom(7))


class BadLineError(ValueError):
    """Some line is not an event. The message is true of it when it was the only line."""


@dataclass(frozen=True)
class Fields:
    """What a log calls the parts of an event. A name with dots may also be a path into nested objects.

    With no `state`, that is `state` if an event has it, and an empty one leaves states out.
    With no `time`, that is `at_ms` or else `at`. With no `unit`, a number's size tells it, unless the name ends `_ms`.
    """

    instance: str = "instance"
    action: str = "action"
    state: str | None = None
    time: str | None = None
    unit: TimeUnit | None = None


class Events(NamedTuple):
    """The parts of each line's event."""

    instances: list[str]
    actions: list[str]
    states: list[str | None]
    times_ms: list[float | None]


def read_events(lines: Sequence[str], fields: Fields) -> Events:
    """One event for each line, or `BadLineError`."""
    rows = _objects(lines)
    state = "state" if fields.state is None else fields.state
    instances, actions = _column(rows, fields.instance), _column(rows, fields.action)
    states: list[Any] = _column(rows, state) if state else [None] * len(rows)
    if not _are_names(instances):
        instances = [_identifier(each, fields.instance) for each in instances]
    if not _are_names(actions):
        raise _unusable(actions[0], fields.action, "the name of an action")
    if states.count(None) < len(states) and not _are_names(states):
        states = [None if each is None else _identifier(each, state) for each in states]
    times: list[float | None] = []
    for key in [fields.time] if fields.time else ["at_ms", "at"]:
        if not times or None in times:
            found = _milliseconds(_column(rows, key), key, fields.unit or ("ms" if key.endswith("_ms") else None))
            times = [new if old is None else old for old, new in zip(times, found, strict=True)] if times else found
    return Events(instances, actions, states, times)


def likely_field(line: str, part: Literal["state", "time"]) -> str | None:
    """A field of this event whose name suggests that it holds the part."""
    return next((key for key in _objects([line])[0] if _LIKELY[part].search(key)), None)


def _objects(lines: Sequence[str]) -> list[dict[str, Any]]:
    text = f"\n,{_BETWEEN_LINES},".join(lines)
    if len(text) > MAX_LINE:
        raise BadLineError(f"it is longer than the limit of {MAX_LINE:,} characters")
    if not text.isascii() and _UNDECODED.search(text):
        raise BadLineError("it is not UTF-8 text")
    try:
        # Joining files leaves their byte-order marks at the starts of lines.
        values = json.loads(f"[{text}]") if len(lines) > 1 else [json.loads(text.lstrip("\ufeff"))]
    except json.JSONDecodeError as error:
        raise BadLineError(f"it is not JSON ({error.msg}, at column {error.colno})") from None
    except (ValueError, RecursionError):
        raise BadLineError("a value is nested too deeply, or a number is too long") from None
    rows: list[Any] = values[::2]
    if values[1::2] != [_BETWEEN_LINES] * (len(lines) - 1) or len(rows) != len(lines) or {*map(type, rows)} != {dict}:
        raise BadLineError("it is not a JSON object")
    return rows


def _column(rows: list[dict[str, Any]], key: str) -> list[Any]:
    if "." not in key:
        return [*map(dict.get, rows, repeat(key))]
    values: list[Any] = rows
    for part in key.split("."):
        values = [each.get(part) if type(each) is dict else None for each in values]
    return [*map(dict.get, rows, repeat(key), values)]


def _are_names(values: list[Any]) -> bool:
    return {*map(type, values)} == {str} and all(values)


def _identifier(value: Any, key: str) -> str:
    """An Elixir term is often logged as a number, a list or a map."""
    if type(value) is int or (value and type(value) is str):
        return str(value)
    if not value or not isinstance(value, list | dict):
        raise _unusable(value, key, "a name or a whole number")
    return json.dumps(value, sort_keys=True, ensure_ascii=False)


def _milliseconds(values: list[Any], key: str, unit: TimeUnit | None) -> list[Any]:
    kinds = {*map(type, values)}
    if kinds == {NoneType}:
        return values
    try:
        if kinds == {str} and all(map(contains, values, repeat(":"))):
            return _from_iso(values)
        if kinds <= {str, int, float}:
            return _from_epoch([*map(float, values)], unit)
    except (ValueError, TypeError, OverflowError):
        pass
    if len(values) > 1:
        return [_milliseconds([each], key, unit)[0] for each in values]
    try:
        return _from_iso([values[0].strip().upper()])
    except (ValueError, AttributeError):
        raise _unusable(values[0], key, "a time, such as 2026-01-31T12:00:00Z or 1769860800") from None


def _from_iso(texts: list[str]) -> list[float]:
    """A time with no zone is UTC. Raises `TypeError` if only some have one."""
    moments = [*map(datetime.fromisoformat, texts)]
    epoch = _EPOCH if moments[0].tzinfo else _EPOCH.replace(tzinfo=None)
    return [*map(truediv, map(sub, moments, repeat(epoch)), repeat(timedelta(milliseconds=1)))]


def _from_epoch(numbers: list[float], unit: TimeUnit | None) -> list[float]:
    """Raises `ValueError` unless all are times, in one unit."""
    least, most = min(numbers), max(numbers)
    # NaN can slip past those, but spoils a sum.
    if isnan(sum(numbers)) or max(-least, most) >= _LARGEST_TIME:
        raise ValueError
    (only,) = {unit or _unit_of(least), unit or _unit_of(most)}
    if only == "ms":
        return numbers
    # Rounding to microseconds keeps a gap of just the timeout from seeming longer than it.
    nanoseconds = _NANOSECONDS[only]
    return [round(number * nanoseconds / 1000) / 1000 for number in numbers]


def _unit_of(time: float) -> TimeUnit:
    return next(unit for unit, nanoseconds in _NANOSECONDS.items() if time * nanoseconds < _LARGEST_TIME)


def _unusable(value: Any, key: str, wanted: str) -> BadLineError:
    if value is None:
        return BadLineError(f'it has no "{printable(key)}"')
    return BadLineError(f'its "{printable(key)}" is {json.dumps(value)[:_QUOTED_LENGTH]}, which is not {wanted}')
