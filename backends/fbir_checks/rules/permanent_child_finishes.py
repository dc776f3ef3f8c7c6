"""Each permanent child whose code ends it on purpose."""

from collections.abc import Iterator
from math import prod
from typing import Any

from fbir_checks.edits import Edit
from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import budget_of, listed_at, site
from firebreak_ir import Event, Finding, Forest, Process, Rule, Scenario, Severity, play
from firebreak_ir import words as w


def _shop(use: str) -> str:
    body = """
        def open(id), do: DynamicSupervisor.start_child(Shop.Carts, {__MODULE__, id})
        def handle_call(:pay, _, cart), do: {:stop, :normal, :ok, cart}
        """
    return example("{DynamicSupervisor, name: Shop.Carts}", module("Shop.Cart", body, use))


RULE = Rule(
    "permanent_child_finishes",
    "high",
    "A permanent child finishes, or stops on purpose.",
    "A permanent child is restarted after any exit. One that does its work and returns is run again until the budget "
    "is empty (high). A dynamic child that stops with :normal comes back as new, and each time spends a restart that "
    "all its siblings share (medium). A listed child that stops on a message may be asking for a restart (low).",
    "Make it transient, or temporary.",
    bad=_shop("GenServer"),
    good=_shop("GenServer, restart: :transient"),
)
_ORDER = ("high", "medium", "low")


def find(evidence: Evidence) -> Iterator[Finding]:
    forest = evidence.forest
    for name in sorted(evidence.conduct):
        places = [forest[at] for at in forest.places(name) if forest[at].restart == "permanent"]
        for process in [each for each in places if each.parent is not None and _is_read(each)][:1]:
            rows = evidence.rows(process, "stops", reason=str, when=str)
            clean = [
                row for row in rows if row["reason"] != "error" and row["when"] != "init" and not row.get("on_news")
            ]
            ranked = [(_severity(forest, process, row), row) for row in clean]
            if ranked := [pair for pair in ranked if pair[0] != "info"]:
                yield _finding(evidence, process, *min(ranked, key=lambda pair: _ORDER.index(pair[0])))


def _is_read(process: Process) -> bool:
    doubts = process.child.extra.get("open", ()) if process.child else ()
    return not isinstance(doubts, list) or "restart" not in doubts


def _loops(forest: Forest, process: Process, row: dict[str, Any]) -> bool:
    """Whether it ends so soon after each start that the restarts empty the budget."""
    supervisor, delay = forest[process.parent or 0], row.get("after_ms")
    soon = type(delay) is int and delay * supervisor.max_restarts <= supervisor.max_seconds * 1000
    return (row["when"] == "continue" and not row.get("waits")) or (
        row["when"] == "timer" and soon and not row.get("maybe")
    )


def _severity(forest: Forest, process: Process, row: dict[str, Any]) -> Severity:
    if _loops(forest, process, row) and not row.get("maybe"):
        return "medium" if process.child and process.child.extra.get("unresolved") else "high"
    # One that has a name of its own is a standing service, however it was added.
    passing = process.dynamic and not (process.child and process.child.extra.get("registers"))
    if row.get("from_outside"):
        return "medium" if passing else "info"
    # A shutdown in answer to a message may be a way to start afresh, but one at its own timer is an expiry.
    finished = row["reason"] == "normal" or row["when"] == "timer" or row.get("finished")
    if finished and (passing or _loops(forest, process, row)):
        return "medium"
    return "low"


def _finding(evidence: Evidence, process: Process, severity: Severity, row: dict[str, Any]) -> Finding:
    forest = evidence.forest
    supervisor, loops = forest[process.parent or 0], _loops(forest, process, row)
    message = row.get("message")
    how = "returns when its work is done" if row.get("returns") else f"stops with {row['reason']}"
    how += (
        f" on {w.printable(message)}"
        if isinstance(message, str)
        else " right after its start" * (loops and not row.get("returns"))
    )
    how = "is stopped by a client" if row.get("from_outside") else how
    id_ = process.child.extra.get("id") if process.child and process.module == "Elixir.Task" else None
    who = f"The task {w.printable(str(id_).lstrip(':'))}" if id_ and id_ != "Task" else "It"
    crashes = (
        prod(each.max_restarts + 1 for each in forest.ancestors(process.id)) if loops and not process.dynamic else 1
    )
    reason: Any = row["reason"]
    witness = Scenario((Event(process.name, reason=reason, times=crashes, on_demand=process.on_demand),))
    top = min(play(forest, witness).gave_up, default=None)
    harm = (
        f"it is run again and again, until {evidence.whole(forest[top])} ends"
        if top is not None and loops
        else f"it starts again as new, which spends the budget of {w.short(supervisor.name)} ({budget_of(supervisor)})"
    )
    return evidence.finding(
        RULE.id,
        severity,
        process,
        f"{who} {how}, but it is permanent: {harm}.",
        {"supervisor": supervisor.name, "reason": row["reason"]},
        witness=witness,
        sites=[site(row, f"it {how}"), listed_at(process, "it is a permanent child")],
        names=[process.name, supervisor.name],
        edits=[Edit(supervisor, process, restart=each) for each in ("transient", "temporary")],
        cure="Keep the process running here, or make it transient.",
    )
