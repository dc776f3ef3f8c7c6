"""Models of the places where processes leave something for others: registries, tables, topics and groups."""

from firebreak_ir.extraction.evaluation.builtin import Invocation, table
from firebreak_ir.extraction.evaluation.values import (
    SELF,
    UNKNOWN,
    Found,
    Item,
    Opaque,
    Seq,
    Value,
    across,
    is_known,
    join,
    options,
)
from firebreak_ir.extraction.libraries.addresses import GROUP, TABLE, TERM, TOPIC
from firebreak_ir.extraction.libraries.messages import noting


def _registry_lookup(call: Invocation) -> Value:
    call.record("registry", call.at(0))
    name = ("via", call.module, (call.at(0), call.at(1)))
    call.record("lookup", name, call.module)
    return Seq((Item((Found(name), UNKNOWN), call.site).only(call.site),))


def _register(call: Invocation) -> Value:
    name = ("via", call.module, (call.at(0), call.at(1)))
    call.record("registry", call.at(0))
    call.record("register", name, "returns")
    call.record("claim", name, SELF)
    call.record("join", call.at(0), "Registry.register")
    return UNKNOWN


def _new_table(call: Invocation) -> Value:
    given = [each for item in call.items(1) for each in options(item.value)]
    if "named_table" not in given and UNKNOWN not in given:
        return UNKNOWN
    inherited = any(isinstance(each, tuple) and each[:1] == ("heir",) for each in given)
    call.record("claim", across(call.at(0), lambda name: (TABLE, name)), SELF, "heir" if inherited else UNKNOWN)
    return call.at(0)


def _table(call: Invocation) -> Value:
    for one in options(call.at(0)):
        match one:
            case Found(name, True) | Opaque(("kept", Opaque(("reply", name)))):
                call.record("kept", name, TABLE)  # type: ignore[arg-type]
    name = across(call.at(0), lambda one: one.name if isinstance(one, Found) else (TABLE, one))
    call.record("ets", name, call.name)
    if call.name in ("info", "whereis"):
        # These answer for a table that is not there.
        call.record("test", name)
    return Found(name) if call.name == "whereis" else UNKNOWN


def _pubsub(call: Invocation) -> Value:
    first = int(call.name.startswith("direct_"))
    topic = (TOPIC, call.at(first), call.at(first + 1 + ("_from" in call.name)))
    call.record("pubsub", call.at(first))
    call.record(
        "claim" if call.name == "subscribe" else "pubsub", topic, SELF, call.at(first + 2 + ("_from" in call.name))
    )
    if call.name == "subscribe":
        call.record("join", call.at(first), "Phoenix.PubSub.subscribe")
    return UNKNOWN


def _group(call: Invocation) -> Value:
    *scope, group = call.given[: -1 if call.name in ("join", "leave") else None] or [UNKNOWN]
    server = scope[0] if scope else "pg"
    call.record("pg", server)
    if call.name != "leave":
        call.record("claim" if call.name == "join" else "pg", (GROUP, server, group), call.at(-1))
    if call.name == "join":
        call.record("service", server)
        call.record("join", server, "pg.join")
    return UNKNOWN


def _put_term(call: Invocation) -> Value:
    call.record("write", call.at(0), call.name)
    if is_known(call.at(0)):
        call.record("claim", (TERM, call.at(0)), SELF)
    return UNKNOWN


def _get_term(call: Invocation) -> Value:
    """Without a default it raises. A default is one alternative, and what was put stays unknown."""
    if len(call.given) == 1 and is_known(call.at(0)):
        call.record("term", (TERM, call.at(0)))
    return join([call.at(1), UNKNOWN])


_REGISTRIES = "Registry Horde.Registry"
_TABLE_FUNCTIONS = (
    "lookup lookup_element insert insert_new delete delete_object delete_all_objects member match match_object "
    "match_delete select select_count select_delete select_replace take tab2list update_counter update_element "
    "first next last prev foldl foldr info whereis"
)
BUILTINS = table(
    (_REGISTRIES, "register", _register),
    (_REGISTRIES, "lookup", _registry_lookup),
    (_REGISTRIES, "dispatch keys values match select count count_match", noting("registry")),
    (_REGISTRIES, "unregister update_value meta put_meta", noting("registry")),
    (":ets", "new", _new_table),
    (":ets", _TABLE_FUNCTIONS, _table),
    ("Phoenix.PubSub", "subscribe broadcast broadcast! broadcast_from broadcast_from! local_broadcast", _pubsub),
    ("Phoenix.PubSub", "local_broadcast_from direct_broadcast direct_broadcast!", _pubsub),
    (":pg", "join leave get_members get_local_members", _group),
)
LOCAL = table(
    (":persistent_term", "put", _put_term),
    (":persistent_term", "get", _get_term),
    (":persistent_term", "erase", noting("write")),
)
