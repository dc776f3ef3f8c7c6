"""Checks on who depends on whom across subtrees."""

from collections.abc import Iterator
from typing import Any

from fbir_checks.cycles import cycles
from fbir_checks.evidence import Evidence
from firebreak_ir import Crossing, Event, Finding, Process, Scenario, Severity
from firebreak_ir import words as w


def cross_tree_coupling(evidence: Evidence) -> Iterator[Finding]:
    """Each target of inbound crossings."""
    by_target: dict[str, list[Crossing]] = {}
    for edge in evidence.forest.document.crossings:
        by_target.setdefault(edge.target, []).append(edge)
    for target, edges in by_target.items():
        callers = sorted({edge.caller for edge in edges})
        blocking = sorted({edge.caller for edge in edges if edge.fails_caller})
        kinds = sorted({edge.kind for edge in edges})
        many = len(blocking or callers) >= evidence.options.many_callers
        severity: Severity = ("high" if many else "medium") if blocking else ("low" if many else "info")
        uses = ", ".join(kinds)
        if blocking:
            within = " or the dynamic child that they use" if any(e.extra.get("dynamic_targets") for e in edges) else ""
            message = f"While it{within} is down, calls from outside its subtree fail: those of {w.listing(blocking)}."
        else:
            message = f"Nothing tells its users in other subtrees when it restarts: {w.listing(callers)} ({uses})."
        places = evidence.forest.places(target)
        ways = [way for place in places for way in _ways_to_stop(evidence, evidence.forest[place])]
        yield evidence.finding(
            "cross_tree_coupling",
            severity,
            evidence.forest[places[0]] if evidence.forest.names(places) == [target] else target,
            message,
            {"target": target, "callers": callers, "sync_callers": blocking, "sync": bool(blocking), "kinds": kinds}
            | _call_sites([edge for edge in edges if edge.fails_caller or not blocking]),
            witness=evidence.shortest(ways, places),
            involves=places,
            edges=edges,
            weight=len(blocking or callers),
        )


def _call_sites(edges: list[Crossing]) -> dict[str, Any]:
    sites = [
        {"caller": e.caller, "file": e.extra["file"], "line": e.extra.get("line")} for e in edges if "file" in e.extra
    ]
    return {"call_sites": sites} if sites else {}


def _ways_to_stop(evidence: Evidence, process: Process) -> list[Scenario | None]:
    if not process.children:
        return [Scenario((Event(process.name),))]
    # The end of the application stops everything, and says nothing of this process.
    holders = [process, *list(evidence.forest.ancestors(process.id))[:-1]]
    return [way(each.id) for each in holders for way in (evidence.escalation.give_up, evidence.escalation.sweep)]


def crash_cascade(evidence: Evidence) -> Iterator[Finding]:
    """Each supervisor where one child's failure stops another that outsiders call."""
    forest = evidence.forest
    # Supervisor, then the child that holds the target, then the target.
    exposed: dict[int, dict[int, dict[int, list[Crossing]]]] = {}
    for target, edges in sorted(forest.callers.items()):
        child = target
        for supervisor in forest.ancestors(target):
            if supervisor.strategy in ("one_for_all", "rest_for_one") or not supervisor.max_restarts:
                outsiders = [edge for edge in edges if edge.fails_caller and evidence.outside(edge.caller, supervisor)]
                if outsiders:
                    exposed.setdefault(supervisor.id, {}).setdefault(child, {})[target] = outsiders
            child = supervisor.id
    for owner, holders in exposed.items():
        yield from _cascade(evidence, forest[owner], holders)


def _cascade(
    evidence: Evidence, supervisor: Process, holders: dict[int, dict[int, list[Crossing]]]
) -> Iterator[Finding]:
    def takes_down(trigger: int, holder: int) -> bool:
        in_order = supervisor.strategy == "rest_for_one" and supervisor.max_restarts > 0
        return trigger < holder if in_order else trigger != holder

    ways = {
        child: way
        for child in supervisor.children
        if any(takes_down(child, holder) for holder in holders) and (way := evidence.escalation.restart(child))
    }
    targets = {
        target: edges
        for holder, inside in holders.items()
        if any(takes_down(trigger, holder) for trigger in ways)
        for target, edges in inside.items()
    }
    witness = evidence.shortest(ways.values(), targets)
    if witness is None:
        return
    edges = [edge for each in targets.values() for edge in each]
    callers = sorted({edge.caller for edge in edges})
    triggers, victims = evidence.forest.names(ways), evidence.forest.names(targets)
    why = supervisor.strategy if supervisor.max_restarts else "max_restarts: 0"
    yield evidence.finding(
        "crash_cascade",
        "high" if witness.length == 1 else "medium",
        supervisor,
        f"A failure of {w.listing(triggers, 6, 'or')} takes down {w.listing(victims)} ({why}), "
        f"and calls from {w.listing(callers)} fail.",
        {"strategy": supervisor.strategy, "triggers": triggers, "targets": victims, "callers": callers},
        witness=witness,
        involves=targets,
        edges=edges,
        weight=len(callers),
    )


def cyclic_coupling(evidence: Evidence) -> Iterator[Finding]:
    """Each group of modules that wait on each other."""
    waits = [edge for edge in evidence.forest.document.edges if edge.sync and not edge.extra.get("elsewhere")]
    # A whereis that is tested for nil waits for nobody.
    for cycle in cycles(edge for edge in waits if edge.kind != "whereis" or edge.fails_caller):
        yield evidence.finding(
            "cyclic_coupling",
            "medium",
            cycle.members[0],
            f"Synchronous calls go round in a cycle, and can deadlock: {' -> '.join(map(w.short, cycle.route))}.",
            {"members": cycle.members, "cycle": cycle.route},
            at=cycle.edges[0],
            subject=tuple(cycle.members),
            weight=len(cycle.members),
        )
