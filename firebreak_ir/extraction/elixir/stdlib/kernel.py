"""Models of the standard functions on options, names and numbers."""

import operator
import re
from collections.abc import Callable
from typing import Any

from firebreak_ir.extraction.evaluation.builtin import Invocation, table
from firebreak_ir.extraction.evaluation.forms import KERNEL, Fn
from firebreak_ir.extraction.evaluation.questions import boolean, equal, lookup, sought, truth
from firebreak_ir.extraction.evaluation.records import struct, updated
from firebreak_ir.extraction.evaluation.texts import spelled
from firebreak_ir.extraction.evaluation.trace import Effect
from firebreak_ir.extraction.evaluation.values import (
    HERE,
    NEVER,
    SELF,
    UNKNOWN,
    Closure,
    Dict,
    Found,
    Item,
    Opaque,
    Seq,
    Special,
    Value,
    across,
    is_known,
    items,
    join,
    map_of,
    options,
)
from firebreak_ir.extraction.libraries.clients import handed_on

# Nothing larger is a budget, a timeout or a name.from firebreak_ir.extraction.libraries.clients import handed_on

_MAX_NUMBER = 2**62
_ABSENT = "no such key"
_EAGER_MODULES = frozenset({"Elixir.Enum", "Elixir.List", "Elixir.Map", "Elixir.Keyword", "Elixir.Kernel", "lists"})
# Calls of these do nothing outside the caller.
_PURE = re.compile(
    r"Elixir\.(Enum|List|Map|MapSet|Keyword|String|Stream|Atom|Integer|Float|Tuple|Access|(Naive)?Date(Time)?|Time|Regex"
    r"|Path|URI|Base|Jason|Exception|Macro|Logger|IO|System|Process|Ecto\.Query|Ecto\.Changeset|Kernel"
    r"|Calendar.*|Application|Range|Port|Node|GenServer)|application|gen_server|gen_statem|telemetry|os|rand"
    r"|lists|maps|proplists|string|binary|io|io_lib|logger|error_logger|lager|erlang|timer|queue|sets|dict|math"
)
_EAGER_FUNCTIONS = frozenset({"transaction", "transact", "trans", "span", "tc"})
_MILLISECONDS = {"millisecond": 1, "second": 1000, "minute": 60_000, "hour": 3_600_000}
_ARITHMETIC: dict[str, Callable[[int, int], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "div": lambda a, b: a // b if a >= 0 < b else UNKNOWN,
    "max": max,
    "min": min,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}
_TYPES: dict[str, type] = {
    "is_atom": str,
    "is_binary": bytes,
    "is_integer": int,
    "is_list": Seq,
    "is_map": Dict,
    "is_tuple": tuple,
    "is_function": Closure,
}


def unknown(call: Invocation) -> Value:
    """A function with no model. Some are known to run a function that they are given before they return."""
    if not _PURE.fullmatch(call.module):
        call.evaluator.record(Effect("unknown", call.module, call.name, call.site))
        handed_on(call)
    if call.module in _EAGER_MODULES or call.name in _EAGER_FUNCTIONS:
        for given in call.given:
            if isinstance(given, Closure) and isinstance(given.code, Fn) and given.code.clauses:
                call.evaluator.apply(given, [UNKNOWN] * len(given.code.clauses[0].patterns), call.site, surely=False)
    # A library's process, which can be known again where it is monitored.
    return join([("ok", Opaque(("linked", call.module))), UNKNOWN]) if call.name == "start_link" else UNKNOWN


def _struct(call: Invocation) -> Value:
    def fill(empty: Value) -> Value:
        if not isinstance(empty, Dict):
            return UNKNOWN
        given = call.at(1, Seq())
        fields = {key: old if key == "__struct__" else lookup(given, key, old) for key, old in empty.pairs}
        return map_of(fields, empty.open)

    return across(call.at(0), lambda base: fill(struct(call.evaluator, base, {}) if isinstance(base, str) else base))


def _without(container: Value, keys: list[Value], call: Invocation) -> tuple[Item, ...]:
    def gone(pair: Value) -> bool:
        return isinstance(pair, tuple) and len(pair) == 2 and is_known(pair[0]) and pair[0] in keys

    return tuple(item for item in items(container, call.site) if not all(map(gone, options(item.value))))


def _put(call: Invocation, key: Value, value: Value) -> Value:
    if call.module == "Elixir.Map":
        return updated(call.at(0), {key: value})
    return Seq((Item((key, value), call.site), *_without(call.at(0), [key], call)))


def _put_in(call: Invocation) -> Value:
    """`put_in`, `Map.update!` and their like. Below the first key of a path, the new value counts as unknown."""
    base, path = call.at(0), [item.value for item in call.items(1)] if call.module == KERNEL else [call.at(1)]
    key = path[0] if path else UNKNOWN
    new = call.at(2)
    if call.name.startswith("update"):
        new = call.apply(lookup(base, key, UNKNOWN) if len(path) == 1 else UNKNOWN, surely=False)
    new = new if len(path) == 1 and call.name != "update" else UNKNOWN
    return _put(call._replace(module="Elixir.Keyword" if isinstance(base, Seq) else "Elixir.Map"), key, new)


def _get(call: Invocation) -> Value:
    lazy = call.name.endswith("_lazy")
    default = call.apply(surely=False) if lazy else call.at(2, NEVER if call.name.endswith("!") else "nil")
    found = lookup(call.at(0), call.at(1), default)
    return UNKNOWN if found is NEVER else found


def _fetch(call: Invocation) -> Value:
    return across(lookup(call.at(0), call.at(1), _ABSENT), lambda found: "error" if found == _ABSENT else ("ok", found))


def _has_key(call: Invocation) -> Value:
    return across(_fetch(call), lambda found: boolean(found != "error"))


def _merge(call: Invocation) -> Value:
    old, new = call.at(0), call.at(1)
    if len(call.given) != 2:
        return UNKNOWN
    if call.module == "Elixir.Keyword":
        # With the new ones first, a lookup finds what it should even where they are not all known.
        keys = [
            item.value[0] for item in call.items(1) if isinstance(item.value, tuple) and item.value and not item.when
        ]
        return Seq(call.items(1) + _without(old, keys, call))
    if isinstance(new, Dict) and not new.open:
        return updated(old, new.entries)
    keys = [key for side in (*options(old), *options(new)) if isinstance(side, Dict) for key in side.entries]
    return map_of({key: lookup(new, key, lookup(old, key)) for key in keys}, True)


def _select(call: Invocation) -> Value:
    """`take`, `drop`, `delete`, `pop` and `split` on a keyword list."""
    one = call.name.startswith(("delete", "pop"))
    listed = call.at(1)
    keys = [listed] if one else listed.exact if isinstance(listed, Seq) else None
    if keys is None or not all(map(is_known, keys)):
        return UNKNOWN
    rest = Seq(_without(call.at(0), keys, call))
    if call.name.startswith("pop"):
        return (_get(call), rest)
    taken = Seq(tuple(item for item in call.items() if item not in rest.items or not isinstance(item.value, tuple)))
    return taken if call.name == "take" else (taken, rest) if call.name == "split" else rest


def _validate(call: Invocation) -> Value:
    return Seq(call.items() + tuple(item for item in call.items(1) if not isinstance(item.value, str)))


def _text(call: Invocation) -> Value:
    return spelled(call.given, str.encode)


def _module_name(call: Invocation) -> Value:
    pieces: list[Value] = ["Elixir"]
    for piece in call.given if len(call.given) > 1 else [item.value for item in call.items()]:
        pieces += [] if piece == "nil" else [".", across(piece, _bare)]
    return spelled(pieces, str)


def _bare(piece: Value) -> Value:
    if isinstance(piece, Opaque) and piece.label[0] == "text" and isinstance(first := piece.label[1], str):
        return Opaque(("text", first.removeprefix("Elixir."), *piece.label[2:]))
    if isinstance(piece, bytes):
        return piece.removeprefix(b"Elixir.")
    return piece.removeprefix("Elixir.") if isinstance(piece, str) else piece


def _arithmetic(call: Invocation) -> Value:
    left, right = call.given if len(call.given) == 2 else (0, call.at(0))
    if not (isinstance(left, int) and isinstance(right, int)) or max(abs(left), abs(right)) > _MAX_NUMBER:
        return UNKNOWN
    result: Value = _ARITHMETIC[call.name](left, right)
    return boolean(result) if isinstance(result, bool) else result


def _duration(call: Invocation) -> Value:
    total = 0
    for pair in [item.value for item in call.items()] if call.name == "to_timeout" else [(call.name[:-1], call.at(0))]:
        if not (isinstance(pair, tuple) and len(pair) == 2 and pair[0] in _MILLISECONDS and isinstance(pair[1], int)):
            return UNKNOWN
        total += _MILLISECONDS[str(pair[0])] * pair[1]
    return total


def _test(call: Invocation) -> Value:
    """A question about a value. Asked of a lookup's result, it shows that the code expects a miss."""
    for given in call.given:
        if found := sought(given):
            call.record("test", found.name)
    if len(call.given) == 2 and SELF in call.given:
        call.record("is_self")
    if call.name in _TYPES:
        return across(
            call.at(0),
            lambda v: UNKNOWN if isinstance(v, Special | Found | Opaque) else boolean(isinstance(v, _TYPES[call.name])),
        )
    if call.name == "is_pid":
        return "false" if is_known(call.at(0)) else UNKNOWN
    verdict = truth(call.at(0)) if call.name in ("!", "not") else equal(call.at(0), call.at(1, "nil"))
    return boolean(verdict if verdict is None or call.name in ("==", "===", "is_nil") else not verdict)


def _apply(call: Invocation) -> Value:
    listed, name = call.at(-1), call.at(1)
    given = listed.exact if isinstance(listed, Seq) else None
    if len(call.given) == 2:
        return call.evaluator.apply(UNKNOWN if given is None else call.at(0), given or (), call.site)
    return call.evaluator.call_listed(call.at(0), name, listed, call.site)


def _elem(call: Invocation) -> Value:
    position = call.at(1)

    def element(whole: Value) -> Value:
        return (
            whole[position]
            if isinstance(whole, tuple) and isinstance(position, int) and 0 <= position < len(whole)
            else UNKNOWN
        )

    return across(call.at(0), element)


def _raise(call: Invocation) -> Value:
    error = call.at(0)
    return call.evaluator.fail(call.site, "raise", lookup(error, "__struct__") if isinstance(error, Dict) else error)


def _tap(call: Invocation) -> Value:
    call.apply(call.at(0))
    return call.at(0)


BUILTINS = table(
    ("Keyword Map Access", "get get_lazy fetch!", _get),
    ("Keyword Map Access", "fetch", _fetch),
    ("Keyword Map", "has_key?", _has_key),
    ("Keyword Map", "put", lambda call: _put(call, call.at(1), call.at(2))),
    ("Keyword Map", "put_new put_new_lazy", lambda call: _put(call, call.at(1), _get(call))),
    ("Keyword Map", "merge", _merge),
    ("Keyword Map", "update update! replace!", _put_in),
    ("Kernel", "put_in update_in", _put_in),
    ("Keyword", "take drop delete pop pop! pop_lazy split", _select),
    ("Keyword", "validate!", _validate),
    ("Module", "concat safe_concat", _module_name),
    ("String", "to_atom to_existing_atom", lambda call: spelled(call.given[:1], lambda text: text or UNKNOWN)),
    ("Atom Integer Kernel", "to_string", _text),
    (":timer", "seconds minutes hours", _duration),
    ("Kernel", "to_timeout", _duration),
    ("Kernel", "interpolate <>", _text),
    ("Kernel", " ".join(_ARITHMETIC), _arithmetic),
    ("Kernel", " ".join(["== === != !== ! not is_nil is_pid", *_TYPES]), _test),
    ("Kernel", "struct struct!", _struct),
    ("Kernel :erlang", "apply", _apply),
    (":timer", "tc", lambda call: (UNKNOWN, _apply(call)) if isinstance(call.at(-1), Seq) else unknown(call)),
    ("Kernel", "then", lambda call: call.apply(call.at(0))),
    ("Kernel", "tap", _tap),
    # A macro's arguments are taken as their values.
    ("Kernel Macro", "unquote escape expand", lambda call: call.at(0)),
    ("Kernel", "elem", _elem),
    ("Kernel", "self", lambda _: SELF),
    ("Kernel", "node", lambda call: UNKNOWN if call.given else HERE),
    ("Node", "self", lambda _: HERE),
    ("Kernel", "raise reraise", _raise),
    ("Kernel :erlang", "throw", lambda call: call.evaluator.fail(call.site, "throw")),
)
