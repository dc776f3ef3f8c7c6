"""Models of the functions that take a list, a map or a text apart. A position means nothing unless all is known."""

from collections.abc import Callable

from firebreak_ir.extraction.elixir.stdlib.enumerables import MAX_RANGE
from firebreak_ir.extraction.evaluation.builtin import Builtin, Invocation, table
from firebreak_ir.extraction.evaluation.questions import lookup
from firebreak_ir.extraction.evaluation.values import (
    REPEATED,
    UNKNOWN,
    Dict,
    Item,
    Seq,
    Times,
    Value,
    across,
    is_known,
    list_of,
    map_of,
)


def _by_position(pick: Callable[[tuple[Item, ...], int], Value], fixed: int | None = None) -> Builtin:
    def model(call: Invocation) -> Value:
        listed, position = call.at(0), call.at(1) if fixed is None else fixed
        exact = isinstance(listed, Seq) and listed.exact
        return pick(call.items(), position) if exact and isinstance(position, int) else UNKNOWN

    return model


def _at(listed: tuple[Item, ...], position: int) -> Value:
    return listed[position].value if -len(listed) <= position < len(listed) else UNKNOWN


def _take(listed: tuple[Item, ...], number: int) -> Value:
    return Seq(listed[:number] if number >= 0 else listed[number:])


def _drop(listed: tuple[Item, ...], number: int) -> Value:
    return Seq(listed[number:] if number >= 0 else listed[:number])


def _zip(call: Invocation) -> Value:
    left, right = call.items(0), call.items(1)
    if any(item.when for item in (*left, *right)):
        return UNKNOWN
    return Seq(tuple(a._replace(value=(a.value, b.value)) for a, b in zip(left, right, strict=False)))


def _duplicate(call: Invocation) -> Value:
    times = call.at(1)
    if isinstance(times, int) and times <= MAX_RANGE:
        return list_of([call.at(0)] * times, call.site)
    return Seq((Item(call.at(0), call.site).only(Times(times, call.site) if isinstance(times, int) else REPEATED),))


def _column(call: Invocation) -> Value:
    def part(pair: Value) -> Value:
        return pair[call.name == "values"] if isinstance(pair, tuple) and len(pair) == 2 else UNKNOWN

    return Seq(tuple(item._replace(value=across(item.value, part)) for item in call.items()))


def _tuple_to_list(call: Invocation) -> Value:
    return across(call.at(0), lambda whole: list_of(whole, call.site) if isinstance(whole, tuple) else UNKNOWN)


def _get_in(call: Invocation) -> Value:
    found, path = call.at(0), Seq(call.items(1)).exact
    if path is None or not all(map(is_known, path)):
        return UNKNOWN
    for key in path:
        found = lookup(found, key, "nil")
    return found


def _select(call: Invocation) -> Value:
    """`take`, `drop`, `delete` and `pop` on a map."""
    keys = Seq(call.items(1)).exact if call.name in ("take", "drop") else [call.at(1)]
    if keys is None or not all(map(is_known, keys)):
        return UNKNOWN

    def select(whole: Value) -> Value:
        if not isinstance(whole, Dict):
            return UNKNOWN
        return map_of({k: v for k, v in whole.pairs if (k in keys) == (call.name == "take")}, whole.open)

    rest = across(call.at(0), select)
    return (lookup(call.at(0), keys[0], call.at(2, "nil")), rest) if call.name == "pop" else rest


def _recased(change: Callable[[bytes], bytes]) -> Builtin:
    return lambda call: change(text) if isinstance(text := call.at(0), bytes) and text.isascii() else UNKNOWN


def _camelize(text: bytes) -> bytes:
    return b".".join(b"".join(word[:1].upper() + word[1:] for word in part.split(b"_")) for part in text.split(b"/"))


BUILTINS = table(
    ("Kernel", "hd", _by_position(_at, 0)),
    ("Kernel", "tl", _by_position(_drop, 1)),
    ("List", "first", _by_position(_at, 0)),
    ("List", "last", _by_position(_at, -1)),
    ("Enum", "at fetch!", _by_position(_at)),
    ("Enum", "take", _by_position(_take)),
    ("Enum", "drop", _by_position(_drop)),
    ("Enum", "zip", _zip),
    ("List", "duplicate", _duplicate),
    ("Keyword Map", "keys values", _column),
    ("Tuple", "to_list", _tuple_to_list),
    ("Kernel", "get_in", _get_in),
    ("Map", "take drop delete pop", _select),
    ("Function", "identity", lambda call: call.at(0)),
    ("String", "capitalize", _recased(bytes.capitalize)),
    ("String", "upcase", _recased(bytes.upper)),
    ("String", "downcase", _recased(bytes.lower)),
    ("Macro", "camelize", _recased(_camelize)),
)
