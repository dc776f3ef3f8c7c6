"""A module that looks in a Registry and starts children, and does not expect to lose a race."""

from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import ModuleFacts
from firebreak_ir import Finding, Rule

_CHILDREN = "{Registry, keys: :unique, name: Shop.Names}, {DynamicSupervisor, name: Shop.Carts}"
_START = "DynamicSupervisor.start_child(Shop.Carts, {Shop.Cart, id})"
RULE = Rule(
    "dynamic_supervisor_registry_race",
    "info",
    "A Registry lookup and a start_child are not one step.",
    "Two callers can both find nothing and both start a child. One of them gets an :already_started error. A "
    "module that matches that error is not reported.",
    "Start first, under a :via name, and take the pid from {:error, {:already_started, pid}} too.",
    bad=example(
        _CHILDREN, module("Shop", f"def cart(id), do: with([] <- Registry.lookup(Shop.Names, id), do: {_START})", "")
    ),
    good=example(
        _CHILDREN,
        module(
            "Shop",
            f"def cart(id) do\n  with {{:error, {{:already_started, pid}}}} <- {_START}, do: {{:ok, pid}}\nend",
            "",
        ),
    ),
)
ASSUMED = ("the start follows a miss of the lookup, and two processes can run that code at once",)


def find(evidence: Evidence) -> Iterator[Finding]:
    for facts in evidence.modules or ():
        yield from in_module(facts)


def in_module(facts: ModuleFacts) -> Iterator[Finding]:
    lookups = facts.lines("registry_lookups")
    if lookups and not facts.has("handles_already_started"):
        yield facts.finding(
            "dynamic_supervisor_registry_race",
            "info",
            "It looks in a Registry and calls start_child. Two callers can both miss and both start, and nothing "
            "matches the loser's {:error, {:already_started, pid}}.",
            {"registry_edges": len(lookups)},
            lookups[0],
            assumptions=ASSUMED,
        )
