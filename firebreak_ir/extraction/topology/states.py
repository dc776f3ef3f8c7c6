"""What is still known of a server's state in any later callback."""

from firebreak_ir.extraction.evaluation.values import (
    UNKNOWN,
    Closure,
    Dict,
    Found,
    Opaque,
    Seq,
    Started,
    Value,
    join,
    map_of,
    options,
)

_EMPTY = ("nil", "undefined", "true", "false")
# A state is seldom deeper, but for the data in it.
_MAX_DEPTH = 4


def lasting(states: list[Value], depth: int = _MAX_DEPTH) -> Value:
    """The names, pids, functions and numbers in a server's first states. They may still be there, as may all else."""
    alternatives = [each for state in states for each in options(state) if each not in _EMPTY]
    if not alternatives or not depth:
        return UNKNOWN
    if maps := [each for each in alternatives if isinstance(each, Dict)]:
        keys = dict.fromkeys(key for each in maps for key in each.entries)
        kept = {key: lasting([each.entries[key] for each in maps if key in each.entries], depth - 1) for key in keys}
        kept |= {key: maps[0].entries[key] for key in ("__struct__",) if key in maps[0].entries}
        return map_of({key: value for key, value in kept.items() if value is not UNKNOWN}, True)
    first = alternatives[0]
    if isinstance(first, tuple) and first and first[0] not in ("via", "global"):
        records = [each for each in alternatives if isinstance(each, tuple) and len(each) == len(first)]
        fields = [lasting([each[at] for each in records], depth - 1) for at in range(len(first))]
        # A record stays one of its kind.
        tagged = isinstance(first[0], str) and all(each[0] == first[0] for each in records) and len(first) > 2
        return (first[0], *fields[1:]) if tagged else join([tuple(fields), UNKNOWN])
    if isinstance(first, Seq):
        pairs = [item for item in first.items if isinstance(item.value, tuple) and len(item.value) == 2]
        return join([Seq(tuple(item.only(item.site) for item in pairs)), UNKNOWN]) if pairs else UNKNOWN
    return join([*map(_kept, alternatives), UNKNOWN])


def _kept(value: Value) -> Value:
    if isinstance(value, Found):
        return Found(value.name, kept=True)
    if isinstance(value, Opaque) and value.label[0] == "reply":
        return Opaque(("kept", value))
    return value if isinstance(value, str | int | tuple | Opaque | Started | Closure) else UNKNOWN
