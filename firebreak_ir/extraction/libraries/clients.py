"""Models of the calls that reach a resource. While it is down, each fails as its library does."""

import re
from collections.abc import Iterable
from itertools import pairwise

from firebreak_ir.extraction.evaluation.builtin import Builtin, Invocation, table
from firebreak_ir.extraction.evaluation.forms import Fn, qualified
from firebreak_ir.extraction.evaluation.questions import lookup
from firebreak_ir.extraction.evaluation.values import FAILURE, SUCCESS, UNKNOWN, Closure, Opaque, Value, join
from firebreak_ir.extraction.libraries.addresses import address
from firebreak_ir.extraction.libraries.resources import REPOS, USED_CLIENTS, Client
from firebreak_ir.extraction.libraries.services import oban

# On a use that opens a connection: whether it tells its owner of its end by a message, or is a linked process.
ACTIVE, PASSIVE, LINKED = "active", "passive", "linked"
# These work through a process that the project starts, named by the argument at this position. A repo is its own.
_SERVED_BY = {"Elixir.Finch": 1, "Elixir.Redix": 0, "Elixir.Postgrex": 0, "Elixir.MyXQL": 0}
# These work on lists, maps or text, and an error is none of those.
refuses_errors = re.compile(r"Elixir\.(Enum|Map|Keyword|String|Jason|JSON|Poison)|lists|maps|jsx|jiffy|json").fullmatch
# The functions of a client's module that do not turn to its resource.
_OFFLINE = re.compile(r"start\w*|stop|child_spec|config|init|client|load|to_sql|rollback|__\w+|\w+_dynamic_repo|\w+\?")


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
        if client.modules == "Oban":
            oban(call)
        elif client.modules == REPOS or call.module in _SERVED_BY:
            call.record(
                "service", address(call.at(_SERVED_BY[call.module])) if call.module in _SERVED_BY else call.module
            )
        if evaluator.failing and client.resource in evaluator.failing:
            if call.at(0) in (FAILURE, ("error", FAILURE)):
                # What it takes for a connection is the error of the attempt to open one.
                return evaluator.fail(call.site)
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


def handed_on(call: Invocation) -> None:
    """A function that was not read may use a resource, if it is one of a client's module or is given that module.

    It may also call a function of the project's that it is given by name.
    """
    modules = call.evaluator.program.modules
    for module, name in pairwise(call.given):
        if type(module) is str and type(name) is str and module in modules:
            call.record("blind", module, name)
    for name in (call.module, *call.given) if not _OFFLINE.fullmatch(call.name) else ():
        for used in modules[name].uses if type(name) is str and name in modules else ():
            for client in (each for each in USED_CLIENTS if used.removeprefix("Elixir.") in each.modules.split()):
                call.record("blind", call.module, call.name, client.resource)


def models(clients: Iterable[Client], used: bool = False) -> dict[tuple[str, str], Builtin]:
    """A model for each function of the clients. The first row that has a function counts."""
    return {key: _model(client) for key, client in _by_function(clients, used).items()}


def resources(clients: Iterable[Client], used: Iterable[Client]) -> dict[tuple[str, str], str]:
    """The resource of each function."""
    return {key: each.resource for key, each in (_by_function(used, True) | _by_function(clients, False)).items()}


def _by_function(clients: Iterable[Client], used: bool) -> dict[tuple[str, str], Client]:
    rows = [(" ".join("use:" * used + name for name in each.modules.split()), each.functions, each) for each in clients]
    return table(*reversed(rows))
