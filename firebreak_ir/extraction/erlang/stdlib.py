"""Models of the pure part of Erlang's standard library. Most are Elixir's, with the arguments in another order."""

import re
from collections.abc import Callable, Iterator

from firebreak_ir.extraction.erlang import loops
from firebreak_ir.extraction.evaluation.builtin import Builtin, Invocation, table
from firebreak_ir.extraction.evaluation.forms import KERNEL
from firebreak_ir.extraction.evaluation.questions import boolean, equal, lookup, truth
from firebreak_ir.extraction.evaluation.texts import shape, spelled
from firebreak_ir.extraction.evaluation.values import (
    HERE,
    NEVER,
    SELF,
    UNKNOWN,
    Dict,
    Item,
    Opaque,
    Seq,
    Value,
    across,
    is_known,
    is_vague,
    items,
    join,
    list_of,
    options,
)

# The functions of `erlang` that a string and a record's field are lowered to, and the key of a record's name.
STRING, FIELD, RECORD = "a string", "a field", "__struct__"
_DIRECTIVE = re.compile(r"(~t?[spwbB])")
_ENUM, _MAP = "Elixir.Enum", "Elixir.Map"


def text_of(value: Value) -> str | None:
    """The characters of a string or a binary, if they are known."""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    pieces = shape(value)
    return pieces[0] if pieces and len(pieces) == 1 else None


def _string(text: str) -> Value:
    return Opaque(("text", text)) if text else Seq()


def _like(module: str, name: str, *order: int) -> Builtin:
    """Elixir's function, given the arguments at these positions, as far as there are any."""

    def model(call: Invocation) -> Value:
        given = [call.given[position] for position in order if position < len(call.given)]
        return _elixir(call, module, name, *given)

    return model


def _elixir(call: Invocation, module: str, name: str, *given: Value) -> Value:
    return call.evaluator.call(module, name, given, call.site)


def _pieces(value: Value) -> Iterator[Value]:
    """The parts of a deep list of characters."""
    if not isinstance(value, Seq):
        yield across(value, lambda one: "" if one == Seq() else one)
        return
    for item in value.items:
        if item.when:
            yield UNKNOWN
        elif isinstance(item.value, int):
            yield chr(item.value) if 0 < item.value < 0x80 else UNKNOWN
        else:
            yield from _pieces(item.value)


def _spelling(finish: Callable[[str], Value]) -> Builtin:
    return lambda call: spelled([*_pieces(call.at(0))], finish)


def _has_text(value: Value) -> bool:
    inside = [item.value for item in value.items] if isinstance(value, Seq) else [value]
    return any(shape(option) for each in inside for option in options(each))


def _append(call: Invocation) -> Value:
    """`++` joins strings as well as lists."""
    if any(shape(option) for each in call.given for option in options(each)):
        return spelled([piece for each in call.given for piece in _pieces(each)], _string)
    if len(call.given) == 1 and _has_text(call.at(0)):
        return _spelling(_string)(call)
    return _elixir(call, _ENUM, "concat", *call.given)


def _flatten(call: Invocation) -> Value:
    if len(call.given) == 1 and _has_text(call.at(0)):
        return _spelling(_string)(call)
    return _elixir(call, "Elixir.List", "flatten", *call.given)


def _concat(call: Invocation) -> Value:
    return spelled([UNKNOWN if item.when else item.value for item in call.items()], _string)


def _format(call: Invocation) -> Value:
    pattern, given = text_of(call.at(0)), Seq(call.items(1)).exact
    pieces: list[Value] = [*_DIRECTIVE.split(pattern or "~")]
    if given is None or len(given) != len(pieces) // 2 or any("~" in str(piece) for piece in pieces[::2]):
        return UNKNOWN
    for position, value in zip(range(1, len(pieces), 2), given, strict=True):
        # Only `~s` prints a string as it is.
        quoted = not str(pieces[position]).endswith("s") and (isinstance(value, bytes) or shape(value))
        pieces[position] = UNKNOWN if quoted else value
    return spelled(pieces, _string)


def _to_integer(call: Invocation) -> Value:
    def parsed(value: Value) -> Value:
        text = text_of(value) or ""
        return int(text) if len(call.given) == 1 and re.fullmatch(r"[+-]?[0-9]{1,18}", text) else UNKNOWN

    return across(call.at(0), parsed)


def _is_record(value: Value) -> bool:
    return isinstance(value, Dict) and RECORD in value.entries and not str(value.entries[RECORD]).startswith("Elixir.")


def _field(call: Invocation) -> Value:
    def of(record: Value) -> Value:
        if isinstance(record, Dict | Opaque):
            return lookup(record, call.at(1), UNKNOWN if isinstance(record, Dict) else NEVER)
        return UNKNOWN

    return across(call.at(0), of)


def _shape_test(call: Invocation) -> Value:
    """`is_map`, `is_tuple` and `is_record`, to which a record is a tuple."""

    def test(value: Value) -> Value:
        if _is_record(value):
            named = equal(lookup(value, RECORD), call.at(1))
            return boolean(named if call.name == "is_record" else call.name == "is_tuple")
        if call.name == "is_record":
            return "false" if isinstance(value, str | bytes | int | Seq) else UNKNOWN
        return UNKNOWN if isinstance(value, Dict) and value.open else _elixir(call, KERNEL, call.name, value)

    return across(call.at(0), test)


def _is_boolean(call: Invocation) -> Value:
    return across(call.at(0), lambda one: boolean(one in ("true", "false")) if is_known(one) else UNKNOWN)


def _from_one(module: str, name: str) -> Builtin:
    """A function whose first argument is a position that counts from 1."""

    def model(call: Invocation) -> Value:
        position = call.at(0)
        usable = isinstance(position, int) and position > 0
        return (
            _elixir(call, module, name, call.at(1), position - 1) if usable and isinstance(position, int) else UNKNOWN
        )

    return model


def _setelement(call: Invocation) -> Value:
    def put(whole: Value) -> Value:
        position = call.at(0)
        if isinstance(whole, tuple) and isinstance(position, int) and 0 < position <= len(whole):
            return (*whole[: position - 1], call.at(2), *whole[position:])
        return UNKNOWN

    return across(call.at(1), put)


def _seq(call: Invocation) -> Value:
    def between(first: Value, last: Value) -> Value:
        empty = isinstance(first, int) and isinstance(last, int) and last < first
        return Seq() if empty else _elixir(call, KERNEL, "..", first, last)

    return between(call.at(0), call.at(1)) if call.at(2, 1) == 1 else UNKNOWN


def _has_key(item: Item, key: Value, position: Value) -> bool | None:
    def has(row: Value) -> Value:
        if isinstance(row, tuple) and isinstance(position, int):
            return boolean(0 < position <= len(row) and equal(row[position - 1], key))
        return "false" if isinstance(row, str | bytes | int | Seq) else UNKNOWN

    return truth(across(item.value, has))


def _keyfind(call: Invocation) -> Value:
    def result(row: Value) -> Value:
        return "true" if call.name == "keymember" else ("value", row) if call.name == "keysearch" else row

    found: list[Value] = []
    for item in call.items(2):
        verdict = _has_key(item, call.at(0), call.at(1))
        found += [] if verdict is False else [result(item.value)]
        if verdict and not item.when:
            return join(found)
    return join([*found, "false"])


def _keychange(call: Invocation) -> Value:
    """`keydelete`, `keyreplace` and `keystore`."""
    listed = call.items(2)
    new = () if call.name == "keydelete" else (Item(call.at(3), call.site),)
    for position, item in enumerate(listed):
        verdict = _has_key(item, call.at(0), call.at(1))
        if verdict and not item.when:
            return Seq((*listed[:position], *new, *listed[position + 1 :]))
        if verdict is not False:
            doubtful = [each.only(call.site) for each in listed[position:]]
            put = new if call.name == "keystore" else [each.only(call.site) for each in new]
            return Seq((*listed[:position], *put, *doubtful))
    return Seq(listed + new if call.name == "keystore" else listed)


def _property(call: Invocation) -> Value:
    """An atom alone in a property list stands for `{Atom, true}`."""

    def spelled_out(listed: Value) -> Value:
        if not isinstance(listed, Seq):
            return listed
        return Seq(tuple(i._replace(value=(i.value, "true")) if isinstance(i.value, str) else i for i in listed.items))

    listed = across(call.at(1), spelled_out)
    if call.name == "is_defined":
        return _elixir(call, "Elixir.Keyword", "has_key?", listed, call.at(0))
    return lookup(listed, call.at(0), "false" if call.name == "get_bool" else call.at(2, "undefined"))


def _filtermap(call: Invocation) -> Value:
    def kept(item: Item) -> Value:
        def outcome(result: Value) -> Value:
            if isinstance(result, tuple) and len(result) == 2:
                return list_of([result[1]], item.site)
            known = {"true": list_of([item.value], item.site), "false": Seq()}
            return known[result] if isinstance(result, str) and result in known else UNKNOWN

        return across(call.evaluator.apply(call.at(0), [item.value], call.site, surely=not item.when), outcome)

    return Seq(tuple(each.only(*item.when) for item in call.items(1) for each in items(kept(item), item.site)))


def _foldr(call: Invocation) -> Value:
    return _elixir(call, _ENUM, "reduce", Seq(call.items(2)[::-1]), call.at(1), call.at(0))


def _enumerate(call: Invocation) -> Value:
    numbered = items(_elixir(call, _ENUM, "with_index", call.at(-1), call.at(-2, 1)), call.site)
    swapped = (item._replace(value=item.value[::-1] if isinstance(item.value, tuple) else UNKNOWN) for item in numbered)
    return Seq(tuple(swapped)) if len(call.given) < 3 else UNKNOWN


def _sort(call: Invocation) -> Value:
    listed = call.at(-1)
    exact = listed.exact if isinstance(listed, Seq) else None
    atoms = [each for each in exact or () if isinstance(each, str)]
    if len(call.given) == 1 and exact is not None and len(atoms) == len(exact):
        return list_of(sorted(set(atoms) if call.name == "usort" else atoms), call.site)
    return _elixir(call, _ENUM, "sort", _elixir(call, _ENUM, "uniq", listed) if call.name == "usort" else listed)


def _over_a_map(call: Invocation) -> Value:
    """`maps:fold` and its like, whose function takes the key and the value apart."""
    total = call.at(1)
    for item in call.items(-1):
        pair = item.value if isinstance(item.value, tuple) and len(item.value) == 2 else (UNKNOWN, UNKNOWN)
        given = [*pair, total] if call.name == "fold" else pair
        after = call.evaluator.apply(call.at(0), given, call.site, surely=not item.when)
        total = UNKNOWN if item.when and not is_vague(after) else after
    return total if call.name == "fold" else "ok" if call.name == "foreach" else UNKNOWN


def _map_get(call: Invocation) -> Value:
    return _elixir(call, _MAP, "get" if len(call.given) == 3 else "fetch!", call.at(1), call.at(0), *call.given[2:])


BUILTINS = table(
    (":erlang", "++", _append),
    (":erlang", "self", lambda _: SELF),
    (":erlang", "node", lambda call: UNKNOWN if call.given else HERE),
    (":erlang", "error raise", lambda call: call.evaluator.fail(call.site)),
    *(
        (":erlang", name, _like(KERNEL, name, 0, 1))
        for name in ("is_atom", "is_binary", "is_integer", "is_list", "is_pid", "hd", "tl", "length", "max", "min")
    ),
    (":erlang", "is_function", _like(KERNEL, "is_function", 0)),
    (":erlang", "is_map is_tuple is_record", _shape_test),
    (":erlang", "is_boolean", _is_boolean),
    (":erlang", "element", _from_one(KERNEL, "elem")),
    (":erlang", "setelement", _setelement),
    (":erlang", "tuple_to_list", _like("Elixir.Tuple", "to_list", 0)),
    (":erlang", "list_to_tuple", lambda call: UNKNOWN if (all_ := Seq(call.items()).exact) is None else tuple(all_)),
    (":erlang", "map_get", _map_get),
    (":erlang", "is_map_key", _like(_MAP, "has_key?", 1, 0)),
    (":erlang", "atom_to_list integer_to_list binary_to_list", _spelling(_string)),
    (":erlang", "atom_to_binary integer_to_binary list_to_binary iolist_to_binary", _spelling(str.encode)),
    (
        ":erlang",
        "list_to_atom list_to_existing_atom binary_to_atom binary_to_existing_atom",
        _spelling(lambda text: text or UNKNOWN),
    ),
    (":erlang", "list_to_integer binary_to_integer", _to_integer),
    (":io_lib", "format", _format),
    (":lists", "append", _append),
    (":lists", "flatten", _flatten),
    (":lists", "concat", _concat),
    (":lists", "map", _like(_ENUM, "map", 1, 0)),
    (":lists", "flatmap", _like(_ENUM, "flat_map", 1, 0)),
    (":lists", "foreach", _like(_ENUM, "each", 1, 0)),
    (":lists", "filter", _like(_ENUM, "filter", 1, 0)),
    (":lists", "partition", _like(_ENUM, "split_with", 1, 0)),
    (":lists", "filtermap", _filtermap),
    (":lists", "foldl", _like(_ENUM, "reduce", 2, 1, 0)),
    (":lists", "foldr", _foldr),
    (":lists", "member", _like(_ENUM, "member?", 1, 0)),
    (":lists", "delete", _like("Elixir.List", "delete", 1, 0)),
    (":lists", "subtract", _like(KERNEL, "--", 0, 1)),
    (":lists", "duplicate", _like("Elixir.List", "duplicate", 1, 0)),
    (":lists", "last", _like("Elixir.List", "last", 0)),
    (":lists", "nth", _from_one(_ENUM, "at")),
    (":lists", "zip", lambda call: _elixir(call, _ENUM, "zip", *call.given) if len(call.given) == 2 else UNKNOWN),
    (":lists", "seq", _seq),
    (":lists", "enumerate", _enumerate),
    (":lists", "sort usort", _sort),
    (":lists", "keyfind keysearch keymember", _keyfind),
    (":lists", "keydelete keyreplace keystore", _keychange),
    (":proplists", "get_value get_bool is_defined", _property),
    (":proplists", "delete", _like("Elixir.Keyword", "delete", 1, 0)),
    (":maps", "get", _map_get),
    (":maps", "find", _like(_MAP, "fetch", 1, 0)),
    (":maps", "is_key", _like(_MAP, "has_key?", 1, 0)),
    (":maps", "put update", _like(_MAP, "put", 2, 0, 1)),
    (":maps", "remove", _like(_MAP, "delete", 1, 0)),
    (":maps", "with", _like(_MAP, "take", 1, 0)),
    (":maps", "without", _like(_MAP, "drop", 1, 0)),
    (":maps", "new from_list", _like(_MAP, "new", 0)),
    *((":maps", name, _like(_MAP, name, 0, 1)) for name in ("merge", "to_list", "keys", "values")),
    (":maps", "fold foreach map filter filtermap", _over_a_map),
    # What is given at run time stays unknown, and its default is one alternative.
    (":os", "getenv", lambda call: join([call.at(1), UNKNOWN])),
) | {
    ("erlang", STRING): lambda call: _string(str(call.at(0))),
    ("erlang", FIELD): _field,
    ("erlang", loops.AGAIN): loops.again,
}
