"""Each group of modules that wait on each other."""

from collections.abc import Iterator
from dataclasses import replace

from fbir_checks.cycles import cycles
from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import site
from fbir_checks.rules.deadlock import trips
from firebreak_ir import Crossing, Finding, Rule
from firebreak_ir import words as w

_TILL = module("Shop.Till", "def handle_info(:tick, _), do: {:noreply, GenServer.call(Shop.Stock, :list)}")
_TICK = "def handle_info(:tick, _), do: {:noreply, GenServer.%s(Shop.Till, :open)}"
RULE = Rule(
    "cyclic_coupling",
    "medium",
    "Processes call each other synchronously in a cycle.",
    "If the calls cross, each process waits for the next until they time out, and each one's restart hits the others. "
    "The document does not say when calls happen, so there is no witness. It is low, as the calls may never cross; "
    "medium among listed children where none has a time-out, and in Firebreak. A request that comes back round is a "
    "deadlock.",
    "Make one call in the cycle a cast, or move the shared state to a process that calls none of them.",
    bad=example("Shop.Stock, Shop.Till", _TILL, module("Shop.Stock", _TICK % "call")),
    good=example("Shop.Stock, Shop.Till", _TILL, module("Shop.Stock", _TICK % "cast")),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    waits = [edge for edge in evidence.forest.document.edges if edge.sync and not edge.extra.get("elsewhere")]
    forest = evidence.forest
    firebreak = evidence.options.profile == "firebreak"
    # A whereis waits for nobody, though Firebreak counts it. One that is tested for nil does not even fail.
    read = evidence.is_read
    waits = [edge for edge in waits if edge.kind != "whereis" or (edge.fails_caller and not read)]
    known = [] if firebreak else [set(members) for members in trips(evidence) if len(members) > 1]
    for cycle in cycles(_between_processes(waits) if read else waits):
        if set(cycle.members) in known:
            continue
        endless = all(edge.extra.get("no_timeout") is True for edge in cycle.edges)
        # Among many of a kind, the one that is called back is seldom the one that waits.
        endless &= not any(evidence.added(forest[at]) for member in cycle.members for at in forest.places(member))
        yield evidence.finding(
            "cyclic_coupling",
            "medium" if firebreak or endless else "low",
            cycle.members[0],
            f"Synchronous calls go round in a cycle, and can deadlock{' for ever' * endless}: "
            f"{' -> '.join(map(w.short, cycle.route))}.",
            {"members": cycle.members, "cycle": cycle.route},
            at=cycle.edges[0],
            subject=tuple(cycle.members),
            sites=[site(edge.extra, f"{w.short(edge.caller)} waits here") for edge in cycle.edges],
            names=cycle.members,
            weight=len(cycle.members),
        )


def _between_processes(edges: list[Crossing]) -> Iterator[Crossing]:
    """An edge to dynamic children ends at each of them, and not at their supervisor."""
    for edge in edges:
        listed = edge.extra.get("dynamic_targets")
        targets = [each for each in listed if isinstance(each, str)] if isinstance(listed, list) else [edge.target]
        yield from (replace(edge, target=each) for each in targets)
