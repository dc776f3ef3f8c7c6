"""The functions of libraries that fail while a process that the project starts is not running."""

from firebreak_ir.extraction.evaluation.builtin import Invocation, table
from firebreak_ir.extraction.evaluation.questions import lookup
from firebreak_ir.extraction.evaluation.values import UNKNOWN, Value, items, options
from firebreak_ir.extraction.libraries.addresses import address, resolving

_BROADCASTS = "broadcast broadcast! broadcast_from broadcast_from! local_broadcast local_broadcast_from"


def _of_its_first_argument(call: Invocation) -> Value:
    call.record("service", address(call.at(0)))
    return UNKNOWN


def _of_its_module(call: Invocation) -> Value:
    call.record("service", call.module)
    return UNKNOWN


def oban(call: Invocation) -> None:
    """The name comes first if there is one. A changeset or a multi in its place is no atom."""
    first = call.at(0) if call.module == "Elixir.Oban" else call.module
    if isinstance(first, str) or len(call.given) == 1:
        call.record("service", first if isinstance(first, str) else call.module)


def _subscribing(call: Invocation) -> Value:
    _subscribe(call, lookup(call.at(1), "to", UNKNOWN), call.at(1))
    return UNKNOWN


def subscribe_to(call: Invocation) -> Value:
    """What GenStage does with the options that a consumer's `init` returns."""
    for item in items(lookup(call.at(-1), "subscribe_to", "nil"), call.site):
        for one in options(item.value):
            match one:
                case (producer, given) if producer != "global":
                    _subscribe(call, producer, given)
                case _:
                    _subscribe(call, one, "nil")
    return UNKNOWN


def _subscribe(call: Invocation, producer: Value, given: Value) -> None:
    """Unless its subscription is temporary, a consumer ends with its producer, and does not start without it."""
    cancel = lookup(given, "cancel", "permanent")
    if cancel == "temporary":
        call.record("join", address(producer), "GenStage")
    elif cancel in ("permanent", "transient"):
        resolving(call, producer)
        call.record("service", address(producer))
        call.record("ends_with", address(producer))


# The function of GenStage that is taken to be called with a consumer's options.
SUBSCRIBING = "subscribe as init says"
BUILTINS = table(
    ("Phoenix.Tracker", "track untrack update list get_by_key", _of_its_first_argument),
    ("ConCache", "get put insert_new update delete get_or_store fetch_or_store", _of_its_first_argument),
    (":poolboy", "checkout transaction", _of_its_first_argument),
    ("GenStage", "sync_subscribe async_subscribe", _subscribing),
    ("use:Phoenix.Presence", "track untrack update list get_by_key", _of_its_module),
    ("use:Phoenix.Endpoint", f"subscribe config url struct_url host path static_path {_BROADCASTS}", _of_its_module),
    ("use:Nebulex.Cache", "get get! fetch put put! put_new delete has_key? incr", _of_its_module),
) | {("Elixir.GenStage", SUBSCRIBING): subscribe_to}
