"""Checks on code that looks a name up, and creates its process after a miss."""

from collections.abc import Iterator

from fbir_checks.source.facts import ModuleFacts, entries
from firebreak_ir import Finding
from firebreak_ir import words as w

_ASSUMED = ("the start follows a miss of the lookup, and two processes can run that code at once",)


def dynamic_supervisor_registry_race(module: ModuleFacts) -> Iterator[Finding]:
    """A module that looks in a Registry and starts children, and does not expect to lose a race."""
    lookups = module.lines("registry_lookups")
    if lookups and not module.has("handles_already_started"):
        yield module.finding(
            "dynamic_supervisor_registry_race",
            "info",
            "It looks in a Registry and calls start_child. Two callers can both miss and both start, and nothing "
            "matches the loser's {:error, {:already_started, pid}}.",
            {"registry_edges": len(lookups)},
            lookups[0],
            assumptions=_ASSUMED,
        )


def lookup_or_create_race(module: ModuleFacts) -> Iterator[Finding]:
    """A function that looks a name up and then registers or starts, unless the narrower check has the module."""
    sites = entries(module.row, "lookup_or_create", function=str, line=int, raises=bool)
    sites = [site for site in sites if site["raises"] or not module.has("handles_already_started")]
    if not sites or any(dynamic_supervisor_registry_race(module)):
        return
    site = max(sites, key=lambda each: each["raises"])
    outcome = (
        "registers it. Two callers can both miss; the loser's register raises, and leaves its process behind"
        if site["raises"]
        else "starts a process. Two callers can both miss, and the loser gets an error that nothing matches"
    )
    yield module.finding(
        "lookup_or_create_race",
        "low" if site["raises"] else "info",
        f"{w.printable(site['function'])} looks a name up and then {outcome}.",
        {
            "function": site["function"],
            "mechanism": "register_raises" if site["raises"] else "register_soft",
            "sites": len(sites),
        },
        site["line"],
        assumptions=_ASSUMED,
    )
