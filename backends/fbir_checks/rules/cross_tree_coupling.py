"""Each target of inbound crossings."""

from collections.abc import Iterator
from typing import Any

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from firebreak_ir import Crossing, Event, Finding, Process, Rule, Scenario, Severity
from firebreak_ir import words as w

RULE = Rule(
    "cross_tree_coupling",
    "high",
    "Callers in other subtrees depend on a process.",
    "A supervisor repairs its own subtree and tells nobody else. A synchronous caller elsewhere gets an exit or "
    ":noproc while the target is down; other callers lose messages or hold stale references. That is how OTP is "
    "meant to work, so it is advice. Firebreak has synchronous calls as medium, and high from 3 callers; other kinds "
    "as info, and low from 3.",
    "Let callers survive a failed call, or place them after the target under one rest_for_one supervisor, so that "
    "they restart with it.",
    bad=example(
        "Shop.Stock", module("Shop.Stock"), module("Shop.Page", "def show, do: GenServer.call(Shop.Stock, :list)", "")
    ),
    good=example(
        "Shop.Stock, Shop.Page",
        module("Shop.Stock"),
        module("Shop.Page", "def handle_cast(:show, _), do: {:noreply, GenServer.call(Shop.Stock, :list)}"),
        options="strategy: :rest_for_one",
    ),
)


def find(evidence: Evidence) -> Iterator[Finding]:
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
        plain = bool(places) and evidence.forest[places[0]].library
        ways = [way for place in places for way in _ways_to_stop(evidence, evidence.forest[place])]
        yield evidence.finding(
            "cross_tree_coupling",
            # A library's process is there to be called, and does not crash by itself.
            severity if evidence.options.profile == "firebreak" else "info" if plain else evidence.advice(severity),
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
    if not (process.children or process.library):
        return [Scenario((Event(process.name, on_demand=process.on_demand),))]
    # The end of the application stops everything, and says nothing of this process.
    holders = [process, *list(evidence.forest.ancestors(process.id))[:-1]]
    return [way(each.id) for each in holders for way in (evidence.escalation.give_up, evidence.escalation.sweep)]
