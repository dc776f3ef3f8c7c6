"""Each process that still needs one that is stopped before it."""

from collections.abc import Iterator
from typing import Any

from fbir_checks.edits import fork, named, reorderings
from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import listed_at, site
from firebreak_ir import Finding, Process, Rule
from firebreak_ir import words as w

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
    "before their turn to stop has come. It is low where terminate comes to the use only on some paths through other "
    "modules, and where the link just ends a process that is not restarted.",
    "List what is needed ahead of what needs it.",
    bad=example("Shop.Till, Shop.Ledger", *_MODULES),
    good=example("Shop.Ledger, Shop.Till", *_MODULES),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    forest = evidence.forest
    # The processes that are linked to later children of one supervisor are all cured by one change of its list.
    groups: dict[object, list[tuple[Process, Process, dict[str, Any] | None]]] = {}
    for process in forest if forest.document.edition else ():
        for name, row in _needs(evidence, process):
            targets = forest.reached(process.id, name)
            if targets and row and row.get("after_tree"):
                groups.setdefault(process.id, []).append((process, forest[targets[0]], row))
            elif targets and min(targets) >= process.end and (above := fork(forest, process, forest[targets[0]])):
                key = (named(process), name) if row else named(above[0])
                groups.setdefault(key, []).append((process, forest[targets[0]], row))
    for group in groups.values():
        yield _finding(evidence, *min(group, key=lambda each: _is_mild(each[0], each[2])), group)


def _is_mild(process: Process, row: dict[str, Any] | None) -> bool:
    """One that a link ends quietly, and that is not restarted, ends as it would have a moment later."""
    return bool(row.get("maybe")) if row else process.restart != "permanent" and not process.traps_exit


def _needs(evidence: Evidence, process: Process) -> Iterator[tuple[str, dict[str, Any] | None]]:
    rows = evidence.rows(process, "at_stop", target=str)
    yield from ((row["target"], row) for row in rows if not row.get("guarded"))
    # A listed child that registers in a later Registry does not even start.
    links = process.child.extra.get("links") if process.child and evidence.added(process) else None
    yield from ((name, None) for name in (links if isinstance(links, list) else ()) if isinstance(name, str))


def _finding(
    evidence: Evidence,
    process: Process,
    target: Process,
    row: dict[str, Any] | None,
    group: list[tuple[Process, Process, Any]],
) -> Finding:
    forest = evidence.forest
    others = sorted({named(each) for each, _, _ in group} - {named(process)})
    targets = {each.id: each for _, each, _ in group}
    cure = f"List {w.listing(sorted(map(named, targets.values())))} ahead of the child that holds {named(process)}."
    if row is None:
        message = (
            f"It is linked to {named(target)}, which is listed later and so is stopped first. At a shutdown it loses "
            "that while it still runs, and cannot stop in order."
        ) + (f" The same goes for {w.listing(others, 2)}." if others else "")
    elif row.get("after_tree"):
        message = (
            f"Its stop/1 turns to {named(target)}, but runs only once the tree has been stopped. That always fails."
        )
        cure = "Do this in prep_stop/1, which runs while the tree is still up."
    else:
        fate = "is lost" if row.get("kind") == "cast" else "fails"
        message = (
            f"Its terminate turns to {named(target)}, which is listed later and so has already been stopped. At every "
            f"shutdown that {fate}."
        )
    return evidence.finding(
        RULE.id,
        "low" if _is_mild(process, row) else "medium",
        process,
        message,
        {"process": process.name, "target": target.name},
        subject=(target.name,),
        sites=[
            site(row, "the use"),
            listed_at(target, "this is stopped first"),
            listed_at(process, "and this later") if process.child else None,
        ],
        names=[each.name for pair in group for each in pair[:2]],
        edits=reorderings(forest, target, process) if len(targets) == 1 else (),
        cure=cure,
    )
