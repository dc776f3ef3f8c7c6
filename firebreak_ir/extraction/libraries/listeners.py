"""Models of the functions that open a port for clients, each of which gets a process that runs the project's code."""

from firebreak_ir.extraction.evaluation.builtin import Builtin, Invocation, table
from firebreak_ir.extraction.evaluation.forms import qualified
from firebreak_ir.extraction.evaluation.values import SELF, UNKNOWN, Value, list_of, map_of

# For a library that finds its handlers by itself, what those modules `use`.
HANDLERS = {
    "Elixir.Phoenix.Endpoint": ("Elixir.Phoenix.Controller", "Elixir.Phoenix.LiveView", "Elixir.Phoenix.Channel"),
    "Elixir.Oban": ("Elixir.Oban.Worker",),
}


def _listen(handler: int) -> Builtin:
    def model(call: Invocation) -> Value:
        call.record("listen", call.at(handler), qualified(call.module, call.name))
        return UNKNOWN

    return model


def _own_port(call: Invocation) -> Value:
    # Port 0 is a client's.
    if call.name == "listen" or call.at(0) != 0:
        call.record("listen", SELF, qualified(call.module, call.name))
    return UNKNOWN


def _ranch_spec(call: Invocation) -> Value:
    start = ("ranch_embedded_sup", "start_link", list_of([call.at(-2)], call.site))
    return map_of({"id": ("ranch_embedded_sup", call.at(0)), "start": start, "type": "supervisor"})


BUILTINS = table(
    (":ranch", "start_listener", _listen(-2)),
    (":gen_tcp :ssl", "listen", _own_port),
    (":gen_udp", "open", _own_port),
    (":ranch", "child_spec", _ranch_spec),
    (":cowboy_router", "compile", lambda call: call.at(0)),
    (":cowboy", "start_clear start_tls", _listen(2)),
    ("Plug.Cowboy Plug.Adapters.Cowboy Plug.Adapters.Cowboy2", "http https", _listen(0)),
)
