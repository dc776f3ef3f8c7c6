"""What code asks of a value: its truth, its equality and its fields. The answer may be that it is not known."""

from collections.abc import Iterable

from firebreak_ir.extraction.evaluation.values import (
    NEVER,
    UNKNOWN,
    UNSHAPED,
    Dict,
    Found,
    OneOf,
    Opaque,
    Seq,
    Value,
    across,
    is_known,
    join,
    options,
)


def sought(value: Value) -> Found | None:
    """The lookup that the value is the result of: a `whereis`, or the list from `Registry.lookup`."""
    if isinstance(value, Seq) and len(value.items) == 1 and isinstance(entry := value.items[0].value, tuple):
        return entry[0] if value.items[0].when and entry and isinstance(entry[0], Found) else None
    return value if isinstance(value, Found) else None


def truth(value: Value) -> bool | None:
    """Whether the value counts as true, or None if that is not known."""
    if value is UNKNOWN:
        return None
    if isinstance(value, OneOf):
        verdicts = set(map(truth, value.options))
        return verdicts.pop() if len(verdicts) == 1 else None
    if value is NEVER or type(value) is Found or type(value) is Opaque:
        return None
    return value != "nil" and value != "false"


def boolean(verdict: bool | None) -> Value:
    """The inverse of `truth`."""
    return UNKNOWN if verdict is None else "true" if verdict else "false"


def all_of(verdicts: Iterable[bool | None]) -> bool | None:
    """Three-valued `and`."""
    found: bool | None = True
    for verdict in verdicts:
        if verdict is False:
            return False
        found = found and verdict
    return found


def equal(left: Value, right: Value) -> bool | None:
    """Whether two values are the same term, or None if that is not known."""
    if type(left) is str and type(right) is str:
        return left == right
    if left is UNKNOWN or right is UNKNOWN:
        return None
    if isinstance(left, OneOf) or isinstance(right, OneOf):
        verdicts = {equal(a, b) for a in options(left) for b in options(right)}
        return verdicts.pop() if len(verdicts) == 1 else None
    if type(left) in UNSHAPED or type(right) in UNSHAPED:
        return None
    if isinstance(left, tuple) and isinstance(right, tuple):
        return len(left) == len(right) and all_of(map(equal, left, right))
    if isinstance(left, Seq) and isinstance(right, Seq):
        if left.exact is not None and right.exact is not None:
            return equal(tuple(left.exact), tuple(right.exact))
        certain = [sum(not item.when for item in side.items) for side in (left, right)]
        return False if certain[0] > len(right.items) or certain[1] > len(left.items) else None
    return None if type(left) is type(right) and not is_known(left) else left == right


def lookup(container: Value, key: Value, default: Value = NEVER) -> Value:
    """The value under a key of a map or keyword list, or `default` where the key may be missing."""
    if isinstance(container, OneOf):
        return across(container, lambda option: lookup(option, key, default))
    if isinstance(container, Dict) and is_known(key) and (key in container.entries or not container.open):
        return container.entries.get(key, default)
    if isinstance(container, Opaque):
        return join([default, container.field(key)])
    if not isinstance(container, Seq):
        return default if container == "nil" else join([default, UNKNOWN])
    found: list[Value] = []
    for item in container.items:
        certain = not item.when
        for pair in options(item.value):
            name, value = pair if isinstance(pair, tuple) and len(pair) == 2 else (pair, _of_item(pair, key))
            same = equal(name, key)
            certain &= same is True
            found += [] if same is False else [value]
        if certain:
            return join(found)
    return join([*found, default])


def _of_item(item: Value, key: Value) -> Value:
    """An opaque list keeps its fields when more is put in it."""
    whole = item.label[1] if isinstance(item, Opaque) and item.label[0] == "item" else None
    return whole.field(key) if isinstance(whole, Opaque) else UNKNOWN
