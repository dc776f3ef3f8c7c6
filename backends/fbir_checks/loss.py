"""Checks on what does not come back."""

from bisect import bisect_left
from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from firebreak_ir import Finding, Process, Severity, play
from firebreak_ir import words as w

_HOW = {
    "gives_up": "Giving up is a clean exit and it is {restart}, so {parent} does not restart it",
    "swept": "It is temporary, so when a sibling's restart stops it, {parent} does not start it again",
    "crash": "It is temporary, so {parent} does not restart it after a crash",
    "emptied": "It was started at run time, so {parent} comes back from a restart without it",
}


def lost_for_good(evidence: Evidence) -> Iterator[Finding]:
    """Each process that can stop, with nothing to start it again, while its root lives."""
    forest = evidence.forest
    called = sorted(target for target, edges in forest.callers.items() if any(edge.sync for edge in edges))
    for process in forest:
        if process.parent is None:
            continue
        parent = forest[process.parent]
        dynamic = parent.strategy == "simple_one_for_one"
        if not (dynamic or process.restart == "temporary" or (process.restart == "transient" and process.children)):
            continue
        inside = called[bisect_left(called, process.id) : bisect_left(called, process.end)]
        edges = [
            e
            for target in inside
            for e in forest.callers[target]
            if e.fails_caller and evidence.outside(e.caller, process)
        ]
        losses = evidence.escalation.losses(process.id)
        loss = next((each for each in losses if edges or each.cause in ("gives_up", "swept")), None)
        if loss is None:
            continue
        callers = sorted({edge.caller for edge in edges})
        size = process.end - process.id
        message = _HOW[loss.cause].format(restart=process.restart, parent=w.short(parent.name))
        below = f", with {w.count(size - 1, 'process')} below it," if size > 1 else ""
        message += f". It stays down{below} while the application runs on"
        message += f", and calls from {w.listing(callers)} fail." if callers else "."
        yield evidence.finding(
            "lost_for_good",
            _severity(process, bool(callers), dynamic, loss.cause),
            process,
            message,
            {
                "cause": loss.cause,
                "restart": process.restart,
                "supervisor": parent.name,
                "lost": size,
                "callers": callers,
            },
            witness=loss.witness,
            edges=edges,
            weight=size + len(callers),
        )


def _severity(process: Process, called: bool, dynamic: bool, cause: str) -> Severity:
    # Children started at run time, such as connections, are meant to come and go.
    if dynamic:
        return "medium" if called and cause != "emptied" else "low"
    return "high" if called or process.restart == "transient" else "medium"


def restart_storm(evidence: Evidence) -> Iterator[Finding]:
    """Each process whose restart can fail for want of what its init calls."""
    forest = evidence.forest
    for caller in forest.needs:
        witness = evidence.escalation.storm(caller)
        if witness is None:
            continue
        step = play(forest, witness).last
        target = forest[next(missed for each, missed in step.failed_starts if each == caller)]
        top = forest[step.gave_up[-1]]
        ending = "the application goes down" if top.parent is None else f"{w.short(top.name)} gives up"
        yield evidence.finding(
            "restart_storm",
            "high" if top.parent is None else "medium",
            forest[caller],
            f"Its init calls {w.short(target.name)}, which can be gone when it restarts. The retries empty "
            f"{w.count(len(step.gave_up), 'budget')} at once: after {w.count(witness.length, 'crash')}, {ending}.",
            {"caller": forest[caller].name, "target": target.name, "gave_up": forest.names(step.gave_up)},
            witness=witness,
            involves=[target.id, *step.gave_up],
            at=next(e for e in forest.callers[target.id] if e.in_init and caller in forest.places(e.caller)),
            weight=top.end - top.id,
        )
