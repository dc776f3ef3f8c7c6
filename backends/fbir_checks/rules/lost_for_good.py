"""Each process that can stop, with nothing to start it again, while its root lives."""

from bisect import bisect_left
from collections.abc import Iterator

from fbir_checks.edits import Edit
from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import listed_at, site
from firebreak_ir import Event, Finding, Loss, Process, Rule, Scenario, Severity
from firebreak_ir import words as w

_INIT = "def init(_), do: Supervisor.init([Shop.Till], strategy: :one_for_one)"
RULE = Rule(
    "lost_for_good",
    "high",
    "A process can be gone for ever while the application looks healthy.",
    "Nothing restarts a transient or temporary supervisor that gives up, because giving up is a clean exit, nor a "
    "temporary child that crashes or that a sibling's restart sweeps away, nor a transient worker that stops "
    "cleanly in an outage. It is high for a transient supervisor "
    "and where synchronous callers depend on what is lost, else medium. In source it is also medium where it takes "
    "several crashes; children started at run time rank one or "
    "two steps lower. A temporary worker that nobody calls and no sibling can sweep away is by design.",
    "Make the child permanent. If it must not restart, give it a one_for_one supervisor of its own, and have "
    "callers cope with its absence.",
    bad=example("Shop.Floor", module("Shop.Floor", _INIT, "Supervisor, restart: :transient"), module("Shop.Till")),
    good=example("Shop.Floor", module("Shop.Floor", _INIT, "Supervisor"), module("Shop.Till")),
)
_HOW = {
    "gives_up": "Giving up is a clean exit and it is {restart}, so {parent} does not restart it",
    "swept": "It is temporary, so when a sibling's restart stops it, {parent} does not start it again",
    "crash": "It is temporary, so {parent} does not restart it after a crash",
    "emptied": "It was started at run time, so {parent} comes back from a restart without it",
}


def find(evidence: Evidence) -> Iterator[Finding]:
    forest = evidence.forest
    targets = sorted(target for target, edges in forest.callers.items() if any(edge.sync for edge in edges))
    for process in forest:
        if process.parent is None:
            continue
        parent = forest[process.parent]
        dynamic = parent.strategy == "simple_one_for_one" or evidence.added(process) is not None
        yield from _by_its_own_stop(evidence, process) if not dynamic else ()
        if not (dynamic or process.restart == "temporary" or (process.restart == "transient" and process.children)):
            continue
        if process.on_demand and not (process.restart == "transient" and process.children):
            continue
        inside = targets[bisect_left(targets, process.id) : bisect_left(targets, process.end)]
        edges = [
            e
            for target in inside
            for e in forest.callers[target]
            if e.fails_caller and evidence.outside(e.caller, process)
        ]
        losses = evidence.escalation.losses(process.id)
        # Children that are started on demand are meant to come and go, and so is a task.
        passing = process.on_demand or _is_a_task(evidence, process)
        causes = ("gives_up",) * (process.restart == "transient") if passing else ("gives_up", "swept")
        loss = next((each for each in losses if (edges and not passing) or each.cause in causes), None)
        if loss is None or (dynamic and not process.dynamic and process.restart == "permanent"):
            continue
        callers = sorted({edge.caller for edge in edges})
        size = process.end - process.id
        message = _HOW[loss.cause].format(restart=process.restart, parent=w.short(parent.name))
        below = f", with {w.count(size - 1, 'process')} below it," if size > 1 else ""
        message += f". It stays down{below} while the application runs on"
        message += f", and calls from {w.listing(callers)} fail." if callers else "."
        finding = evidence.finding(
            "lost_for_good",
            _severity(process, bool(callers), dynamic, loss, evidence.is_read),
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
            edits=[]
            if dynamic
            else [Edit(parent, process, restart="transient" if _may_finish(evidence, process) else "permanent")],
        )
        if process.bundle and (defined := site(process.bundle.extra, "")):
            # A macro may define many supervisors, all alike.
            evidence.causes[finding.fingerprint] = defined.file, defined.line, loss.cause
        yield finding


def _is_a_task(evidence: Evidence, process: Process) -> bool:
    return process.module == "Elixir.Task" or any(row.get("returns") for row in evidence.rows(process, "stops"))


def _may_finish(evidence: Evidence, process: Process) -> bool:
    """As a permanent child it would then run again and again."""
    declared = any(facts.name == process.module and facts.kind == "task" for facts in evidence.modules or ())
    return declared or _is_a_task(evidence, process)


def _by_its_own_stop(evidence: Evidence, process: Process) -> Iterator[Finding]:
    """A transient worker that answers an outage with a clean stop."""
    rows = [row for row in evidence.rows(process, "stops", reason=str, resource=str) if row["reason"] != "error"]
    if rows and process.restart == "transient" and process.parent is not None and not process.significant:
        parent, reason = evidence.forest[process.parent], rows[0]["reason"]
        yield evidence.finding(
            RULE.id,
            "medium",
            process,
            f"It stops with {reason} when {w.resource(rows[0]['resource'])} is down. That is a clean exit and it is "
            f"transient, so {w.short(parent.name)} does not restart it. It stays down while the application runs on.",
            {"cause": "stops", "restart": process.restart, "supervisor": parent.name, "lost": 1, "callers": []},
            witness=Scenario((Event(process.name, reason=reason),)),
            sites=[site(rows[0], "the stop"), listed_at(process, "it is a transient child")],
            cure="Keep the process running here, and try again after a delay.",
        )


def _severity(process: Process, needed: bool, dynamic: bool, loss: Loss, is_read: bool) -> Severity:
    # Children started at run time, such as connections, are meant to come and go.
    if dynamic:
        return "medium" if needed and loss.cause != "emptied" and not process.on_demand else "low"
    if loss.cause == "gives_up" and (not process.has_budget or (is_read and loss.witness.length > 1)):
        return "medium"
    return "high" if needed or process.restart == "transient" else "medium"
