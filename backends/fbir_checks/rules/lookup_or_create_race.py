"""A function that looks a name up and then registers or starts, unless the narrower check has the module."""

from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import ModuleFacts, entries
from fbir_checks.rules import dynamic_supervisor_registry_race
from firebreak_ir import Finding, Rule
from firebreak_ir import words as w

RULE = Rule(
    "lookup_or_create_race",
    "low",
    "A function looks a name up and then creates its process.",
    "Between the miss and the creation another caller can do the same. With Process.register the loser raises and "
    "its process stays behind, which is low. With a named start the loser gets an error, which is info. Code that "
    "unregisters the name in between is a swap, and is not reported.",
    "Give the name at the start, with name: or :via, and match {:error, {:already_started, pid}}.",
    bad=example(
        "",
        module(
            "Shop", "def mail, do: Process.whereis(:mail) || Process.register(spawn(Shop.Mail, :run, []), :mail)", ""
        ),
    ),
    good=example("{Shop.Mail, name: :mail}", module("Shop", "def mail, do: Process.whereis(:mail)", "")),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    for facts in evidence.modules or ():
        yield from in_module(facts)


def in_module(facts: ModuleFacts) -> Iterator[Finding]:
    sites = entries(facts.row, "lookup_or_create", function=str, line=int, raises=bool)
    sites = [site for site in sites if site["raises"] or not facts.has("handles_already_started")]
    if not sites or any(dynamic_supervisor_registry_race.in_module(facts)):
        return
    site = max(sites, key=lambda each: each["raises"])
    outcome = (
        "registers it. Two callers can both miss; the loser's register raises, and leaves its process behind"
        if site["raises"]
        else "starts a process. Two callers can both miss, and the loser gets an error that nothing matches"
    )
    yield facts.finding(
        "lookup_or_create_race",
        "low" if site["raises"] else "info",
        f"{w.printable(site['function'])} looks a name up and then {outcome}.",
        {
            "function": site["function"],
            "mechanism": "register_raises" if site["raises"] else "register_soft",
            "sites": len(sites),
        },
        site["line"],
        assumptions=dynamic_supervisor_registry_race.ASSUMED,
    )
