"""From a line of JSON to an event."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal, TypeAlias

from firebreak_ir.words import printable

Event: TypeAlias = tuple[str, str, str | None, float | None]
TimeUnit = Literal["s", "ms", "us", "ns"]

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
# As seconds this is the year 5138, and as milliseconds 1973, so the size of an epoch time tells its unit.
_LARGEST_SECONDS = 10**11
_LARGEST_TIME = 10**20
_QUOTED_LENGTH = 40
_scan = json.JSONDecoder().raw_decode


class BadLineError(ValueError):
    """Says why a line is not an event."""


@dataclass(frozen=True)
class Fields:
    """What a log calls the parts of an event. A name with dots may also be a path into nested objects.

    With no `time`, that is `at_ms` or else `at`. With no `unit`, a number's size tells it, unless the name ends `_ms`.
    """

    instance: str = "instance"
    action: str = "action"
    state: str = "state"
    time: str | None = None
    unit: TimeUnit | None = None


def event_reader(fields: Fields) -> Callable[[str], Event]:
    """A function from a line to its instance, action, state and time in milliseconds. It raises `BadLineError`."""
    instance_key, action_key, state_key = fields.instance, fields.action, fields.state
    time_keys = [fields.time] if fields.time else ["at_ms", "at"]
    times = [(key, fields.unit or ("ms" if key.endswith("_ms") else None)) for key in time_keys]
    paths = {key: key.split(".") for key in (instance_key, action_key, state_key, *time_keys) if "." in key}

    def read(line: str) -> Event:
        try:
            data, end = _scan(line)
        except (ValueError, RecursionError):
            data, end = None, -1
        if end != len(line) or type(data) is not dict:
            data = _object(line)
        for key, path in paths.items():
            data.setdefault(key, _nested(data, path))
        instance, action, state = data.get(instance_key), data.get(action_key), data.get(state_key)
        if type(instance) is not str or not instance:
            instance = _identifier(instance, instance_key)
        if type(action) is not str or not action:
            raise _unusable(action, action_key, "the name of an action")
        if state is not None and (type(state) is not str or not state):
            state = _identifier(state, state_key)
        for key, unit in times:
            if (time := data.get(key)) is not None:
                return instance, action, state, _milliseconds(time, key, unit)
        return instance, action, state, None

    return read


def _object(line: str) -> dict[str, Any]:
    try:
        # Joining files leaves their byte-order marks at the starts of lines.
        data = json.loads(line.lstrip("\ufeff"))
    except json.JSONDecodeError as error:
        raise BadLineError(f"it is not JSON ({error.msg}, at column {error.colno})") from None
    except (ValueError, RecursionError):
        raise BadLineError("a value is nested too deeply, or a number is too long") from None
    if not isinstance(data, dict):
        raise BadLineError("it is not a JSON object")
    return data


def _nested(value: Any, path: list[str]) -> Any:
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _identifier(value: Any, key: str) -> str:
    """An Elixir term is often logged as a number, a list or a map."""
    if type(value) is int:
        return str(value)
    if not value or not isinstance(value, list | dict):
        raise _unusable(value, key, "a name or a whole number")
    return json.dumps(value, sort_keys=True, ensure_ascii=False)


def _milliseconds(value: Any, key: str, unit: TimeUnit | None) -> float:
    number = value
    if type(value) is str:
        try:
            if not value.replace(".", "", 1).isdecimal():
                moment = datetime.fromisoformat(value.strip().upper())
                return round((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp() * 1000, 3)
            number = float(value)
        except ValueError:
            number = None
    if type(number) not in (int, float) or not -_LARGEST_TIME < number < _LARGEST_TIME:
        raise _unusable(value, key, "a time, such as 2026-01-31T12:00:00Z or 1769860800")
    if unit == "ms":
        return float(number)
    nanoseconds = _NANOSECONDS[unit or "s"]
    while unit is None and nanoseconds > 1 and abs(number) * nanoseconds >= _LARGEST_SECONDS * 10**9:
        nanoseconds //= 1000
    # Rounding to microseconds keeps a gap of just the timeout from seeming longer than it.
    return round(float(number * nanoseconds / 10**6), 3)


def _unusable(value: Any, key: str, wanted: str) -> BadLineError:
    if value is None:
        return BadLineError(f'it has no "{printable(key)}"')
    return BadLineError(f'its "{printable(key)}" is {json.dumps(value)[:_QUOTED_LENGTH]}, which is not {wanted}')
