"""`[[resources]]` in fbir.toml: a project's own clients of things outside the tree."""

import re
from dataclasses import dataclass, field
from typing import Any

from firebreak_ir.extraction.libraries.resources import Client, Failure
from firebreak_ir.plugins.options import options_of
from firebreak_ir.project.toml_source import TomlSource

_SHAPES = {
    "modules": (
        re.compile(r"[A-Z]\w*(\.[A-Z]\w*)*|:?[a-z][\w@]*"),
        "Write MyApp.Client, or :my_client for Erlang.",
    ),
    "functions": (re.compile(r"[a-z_][\w@]*[!?]?"), "Write its name alone, with no module and no arity."),
}


@dataclass(frozen=True)
class _Table:
    resource: str = field(default="", metadata={"flag": "--name"})
    modules: tuple[str, ...] = field(default=(), metadata={"flag": "--module"})
    functions: tuple[str, ...] = field(default=(), metadata={"flag": "--function"})
    failure: Failure = "raise"
    connects: bool = False


def read_clients(source: TomlSource, value: Any) -> tuple[Client, ...]:
    """A row of the table of clients for each entry."""
    clients = []
    for index, given in enumerate(source.tables("resources", value)):
        at, earlier = ("resources", index), len(source.problems)
        table = _Table(**source.options(at, given, options_of(_Table)))
        if len(source.problems) > earlier:
            continue
        if not (table.resource.strip() and table.modules and table.functions):
            source.refuse(at, "a resource needs a name, and the modules and functions that reach it.")
        for key, (shape, advice) in _SHAPES.items():
            for name in getattr(table, key):
                if not shape.fullmatch(name):
                    source.refuse((*at, key), f"resources.{key}: {name!r} is not a {key[:-1]}'s name. {advice}")
        modules = (f":{name}" if name[:1].islower() else name.removeprefix("Elixir.") for name in table.modules)
        clients.append(
            Client(table.resource, " ".join(modules), " ".join(table.functions), table.failure, table.connects)
        )
    return tuple(clients)
