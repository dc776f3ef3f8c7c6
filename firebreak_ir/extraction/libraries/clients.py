"""Models of the calls that reach a resource. While it is down, each fails as its library does."""

from collections.abc import Iterable

from firebreak_ir.extraction.evaluation.builtin import Builtin, Invocation, table
from firebreak_ir.extraction.evaluation.forms import Fn, qualified
from firebreak_ir.extraction.evaluation.values import FAILURE, SUCCESS, UNKNOWN, Closure, Opaque, Value, join, lookup
from firebreak_ir.extraction.libraries.addresses import address
from firebreak_ir.extraction.libraries.resources import Client

# On a use that opens a connection: whether it tells its owner of its end by a message, or is a linked process.
ACTIVE, PASSIVE, LINKED = "active", "passive", "linked"
# These work through a process that the project starts, named by the argument at this position. A repo is its own.
_SERVED_BY = {"Elixir.Finch": 1, "Elixir.Redix": 0, "Elixir.Postgrex": 0, "Elixir.MyXQL": 0}


def _manner(call: Invocation) -> Value:
    if call.name.endswith("start_link") or call.module == "epgsql":
        return LINKED
    said = [lookup(each, "active", "true") for each in call.given[2:3]]
    return ACTIVE if said and said[0] in ("true", "once") else PASSIVE


def _model(client: Client) -> Builtin:
    def model(call: Invocation) -> Value:
        evaluator = call.evaluator
        manner = _manner(call) if client.connects else UNKNOWN
        call.record("use", client.resource, qualified(call.module, call.name), manner)
        if client.modules == "Ecto.Repo" or call.module in _SERVED_BY:
            call.record(
                "service", address(call.at(_SERVED_BY[call.module])) if call.module in _SERVED_BY else call.module
            )
        if evaluator.failing and client.resource in evaluator.failing:
            if client.waits:
                call.record("sleep")
            return ("error", FAILURE) if client.failure == "error" else evaluator.fail(call.site, client.failure)
        for given in call.given:
            if isinstance(given, Closure) and isinstance(given.code, Fn) and given.code.clauses:
                evaluator.apply(given, [UNKNOWN] * len(given.code.clauses[0].patterns), call.site)
        if client.connects:
            opened: Value = ("ok", Opaque(("connection", client.resource)))
            return opened if evaluator.failing is not None else join([opened, ("error", UNKNOWN)])
        return SUCCESS if evaluator.failing is not None and client.failure == "error" else UNKNOWN

    return model


def models(clients: Iterable[Client], used: bool = False) -> dict[tuple[str, str], Builtin]:
    """A model for each function of the clients. The first row that has a function counts."""
    rows = [
        (" ".join("use:" * used + module for module in client.modules.split()), client.functions, _model(client))
        for client in clients
    ]
    return table(*reversed(rows))
