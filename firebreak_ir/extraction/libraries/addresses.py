"""One spelling for each way to name a process, a table, a topic or a group."""

from firebreak_ir.extraction.evaluation.builtin import Invocation
from firebreak_ir.extraction.evaluation.values import HERE, UNKNOWN, Found, OneOf, Value, across, join, options

# All these are named apart from processes. A pid that is sent in a message is named by its process.
TABLE, TERM, TOPIC, GROUP, PID = "a table", "a persistent term", "a topic", "a group", "a pid"
REGISTRIES = ("Elixir.Registry", "Elixir.Horde.Registry")


def address(server: Value) -> Value:
    """The name that a process is entered under, given what a call or a start has for it."""

    def spell(one: Value) -> Value:
        match one:
            case Found(name) | ("local", name):
                return name
            case ("via", OneOf() as modules, name):
                return across(modules, lambda module: spell(("via", module, name)))
            case ("via", "global", name):
                return ("global", name)
            case ("via", registry, (name, key, _)) if registry != "gproc":
                # The third part is a value to store, and no part of the name.
                return ("via", registry, (name, key))
            case ("via", "Elixir.PartitionSupervisor", (name, _)):
                return partitions(name)
            case (str(name), node) if name not in ("global", "partition", PID):
                # Another node runs the same code, but its processes do not stop and start with this one's.
                return name if node is HERE else join([name, UNKNOWN])
        return one

    return across(server, spell)


def partitions(supervisor: Value) -> Value:
    """The name that stands for all the partitions of a PartitionSupervisor."""
    return ("partition", supervisor)


def resolving(call: Invocation, server: Value) -> None:
    """Record what it takes to get at a process: the registry of its name, or a pid that was looked up."""
    for one in options(server):
        match one:
            case Found(name, kept):
                call.record("kept" if kept else "need", name)
            case ("via", module, (registry, *_)) if any(each in REGISTRIES for each in options(module)):
                call.record("registry", registry)
            case ("via", str(module), key) if call.evaluator.program.function(module, "whereis_name", 1):
                call.evaluator.call(module, "whereis_name", [key], call.site)
