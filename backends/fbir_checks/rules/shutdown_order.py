"""Each process that still needs one that is stopped before it."""

from collections.abc import Iterator
from typing import Any

from fbir_checks.edits import fork, named, reorderings
from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import listed_at, site
from firebreak_ir import Finding, Process, Rule

_MODULES = (
    module("Shop.Ledger"),
    module(
        "Shop.Till",
        """
        def init(_), do: {:ok, Process.flag(:trap_exit, true)}
        def terminate(_, takings), do: GenServer.call(Shop.Ledger, {:book, takings})
        """,
    ),
)
RULE = Rule(
    "shutdown_order",
    "medium",
    "A process still needs one that is stopped before it.",
    "Children are stopped last to first. A terminate that turns to a later child finds it gone, at every shutdown. "
    "Processes that register in a later Registry are linked to it, and are killed by its end or crash without it "
    "before their turn to stop has come.",
    "List what is needed ahead of what needs it.",
    bad=example("Shop.Till, Shop.Ledger", *_MODULES),
    good=example("Shop.Ledger, Shop.Till", *_MODULES),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    forest, seen = evidence.forest, set()
    for process in forest if forest.document.edition else ():
        for name, row in _needs(evidence, process):
            targets, key = forest.reached(process.id, name), (process.child and process.child.name, name)
            if (
                targets
                and min(targets) >= process.end
                and fork(forest, process, forest[targets[0]])
                and key not in seen
            ):
                seen.add(key)
                yield _finding(evidence, process, forest[targets[0]], row)


def _needs(evidence: Evidence, process: Process) -> Iterator[tuple[str, dict[str, Any] | None]]:
    rows = evidence.rows(process, "at_stop", target=str)
    yield from ((row["target"], row) for row in rows if not row.get("guarded"))
    # A listed child that registers in a later Registry does not even start.
    links = process.child.extra.get("links") if process.child and evidence.added(process) else None
    yield from ((name, None) for name in (links if isinstance(links, list) else ()) if isinstance(name, str))


def _finding(evidence: Evidence, process: Process, target: Process, row: dict[str, Any] | None) -> Finding:
    if row is None:
        message = (
            f"It is linked to {named(target)}, which is listed later and so is stopped first. At a shutdown it loses "
            "that while it still runs, and cannot stop in order."
        )
    else:
        fate = "is lost" if row.get("kind") == "cast" else "fails"
        message = (
            f"Its terminate turns to {named(target)}, which is listed later and so has already been stopped. At every "
            f"shutdown that {fate}."
        )
    return evidence.finding(
        RULE.id,
        "medium",
        process,
        message,
        {"process": process.name, "target": target.name},
        subject=(target.name,),
        sites=[site(row, "the use"), listed_at(target, "this is stopped first"), listed_at(process, "and this later")],
        names=[process.name, target.name],
        edits=reorderings(evidence.forest, target, process),
        cure=f"Start {named(target)} ahead of {named(process)}.",
    )
