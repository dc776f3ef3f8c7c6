"""Each call, during a start, to a process that is not up yet."""

from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from firebreak_ir import Crossing, Finding, Forest, Rule, Run, Scenario, Severity
from firebreak_ir import words as w

RULE = Rule(
    "boot_order_dependency",
    "high",
    "A process calls one that starts after it.",
    "Children start one at a time, so a synchronous call in init to a later process fails, and the application "
    "does not boot (high). From handle_continue the call races with the rest of the boot (medium). A call "
    "that init makes on some paths only is low.",
    "List the target, or the subtree that holds it, ahead of the caller.",
)


def find(evidence: Evidence) -> Iterator[Finding]:
    forest = evidence.forest
    booted = Run(forest)
    failed = set(booted.boot.failed_starts)
    early = [edge for edge in forest.document.edges if edge.sync and _severity(edge)]
    reported: set[tuple[str, str]] = set()
    for edge in sorted(early, key=lambda edge: (not edge.in_init, not edge.extra.get("in_continue"))):
        pair = next(_too_early(forest, edge, failed), None)
        if pair is None or (edge.caller, edge.target) in reported:
            continue
        reported.add((edge.caller, edge.target))
        caller, target = forest[pair[0]], forest[pair[1]]
        why = "starts later" if target.id > caller.id else "did not start"
        severity = _severity(edge) or "low"
        if severity == "low":
            message = f"On some paths its init calls {w.short(target.name)}, which {why}: on those it cannot start."
        elif severity == "medium":
            message = f"Its handle_continue calls {w.short(target.name)}, which {why}: the call races with the boot."
        elif (root := forest.root_of(caller.id)).id in booted.down:
            message = f"Its init calls {w.short(target.name)}, which {why}, so {w.short(root.name)} does not boot."
        else:
            message = f"Its init calls {w.short(target.name)}, which {why}, so it cannot start."
        yield evidence.finding(
            "boot_order_dependency",
            severity,
            caller,
            message,
            {
                "caller": caller.name,
                "target": target.name,
                "callback": "handle_continue" if severity == "medium" else "init",
            },
            witness=Scenario() if edge.in_init and caller.id in booted.down else None,
            involves=pair,
            at=edge,
            subject=(edge.target,),
            # Nothing matters more than an application that does not start.
            weight=len(forest),
        )


def _severity(edge: Crossing) -> Severity | None:
    if edge.in_init:
        return "high"
    return "medium" if edge.extra.get("in_continue") else "low" if edge.extra.get("maybe_in_init") else None


def _too_early(forest: Forest, edge: Crossing, failed: set[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    for caller in forest.places(edge.caller):
        started_later = any(above.strategy == "simple_one_for_one" for above in forest.ancestors(caller))
        for target in forest.places(edge.target):
            # Only calls in init settle the order of applications.
            in_order = edge.in_init or forest.root_of(caller) is forest.root_of(target)
            if (caller, target) in failed or (target > caller and in_order and not started_later):
                yield caller, target
