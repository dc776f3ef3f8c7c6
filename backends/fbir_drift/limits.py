"""Changes to a supervisor's `max_children`, and to what a setting that is decided at run time may be."""

import re
from collections.abc import Iterator
from math import inf
from typing import Any

from fbir_drift.change import Change
from firebreak_ir import Process, Supervisor
from firebreak_ir import words as w


def possible(before: Supervisor, after: Supervisor, key: str) -> tuple[list[Any], list[Any]]:
    """The values that each side's source shows for a setting, as far as both documents tell."""
    was, now = _listed(before, key), _listed(after, key)
    if was is not None and now is not None:
        return was, now
    # Before `possible` was written, the note named one of them.
    was, now = _named(before, key), _named(after, key)
    return (was, now) if was and now else ([], [])


def _listed(bundle: Supervisor, key: str) -> list[Any] | None:
    table = bundle.extra.get("possible")
    values = table.get(key) if isinstance(table, dict) else None
    return sorted((each for each in values if type(each) in (int, str)), key=_size) if type(values) is list else None


def _named(bundle: Supervisor, key: str) -> list[Any]:
    found = re.findall(
        rf"its {key} is decided at run time, and may be (\w{{1,20}})", str(bundle.extra.get("unresolved"))
    )
    return [int(each) if each.isdecimal() else each for each in found]


def _size(value: Any) -> tuple[float, str]:
    return (value, "") if type(value) is int else (inf, str(value))


def shifts(was: list[Any], now: list[Any]) -> tuple[bool, bool]:
    """Whether the least or the greatest value went up, and whether one went down."""
    ends = [(_size(was[at]), _size(now[at])) for at in (0, -1)] if was and now else []
    return any(old < new for old, new in ends), any(new < old for old, new in ends)


def either(values: list[Any]) -> str:
    """`100`, or `50 or 100`."""
    return " or ".join(map(str, values)) or "anything"


def capacity_changes(old: Process, new: Process) -> Iterator[Change]:
    """A side without the key says nothing: its producer did not read it."""
    before, after, key = old.bundle, new.bundle, "max_children"
    if not (before and after and key in before.extra and key in after.extra):
        return
    sides = [(each.extra[key], _listed(each, key) or []) for each in (before, after)]
    (was, could), (now, can) = [(value, values if value is None else [value]) for value, values in sides]
    if (was, could) == (now, can):
        return
    up, down = shifts(could, can)
    kind = "max_children_changed" if up == down else "max_children_raised" if up else "max_children_lowered"
    told = [
        str(value) if value is not None else "unresolved" + f" (perhaps {either(values)})" * bool(values)
        for value, values in ((was, could), (now, can))
    ]
    sentence = f"The max_children of {w.short(after.name)} was {told[0]} and is now {told[1]}"
    details = {"supervisor": after.name, "old": was, "new": now}
    details |= {"possible": {"old": could, "new": can}} if None in (was, now) else {}
    yield Change(kind, after.name, sentence, details, (after.name, key), old, new)
