"""Who can stop for good while the application lives on, and what that and any crash do to callers."""

from collections.abc import Iterator
from itertools import islice

from fbir_drift.change import Change
from fbir_drift.comparison import Comparison, Effect, crashes
from fbir_drift.side import Side, is_casual, label, names
from firebreak_ir import Crossing, Loss, Process, Scenario, Severity
from firebreak_ir import words as w

# Each try runs the whole group, and the children of one supervisor are lost in the same way.
_CHILDREN_TRIED = 3


def loss(comparison: Comparison, change: Change) -> Iterator[Effect]:
    """Processes that this change puts at risk, or out of it."""
    old, new = comparison.old, comparison.new
    assert change.old and change.new
    if change.kind in ("strategy_changed", "children_reordered"):
        for before, child in _children_at_risk(comparison, change)[:_CHILDREN_TRIED]:
            yield from _compare(comparison, child, old.losses(before), new.losses(child))
    elif change.kind in ("child_moved", "supervisor_reparented", "child_now_dynamic", "child_now_declared"):
        ways = old.losses_with_ancestors(change.old), new.losses_with_ancestors(change.new)
        yield from _compare(comparison, change.new, *ways)
    else:
        yield from _compare(comparison, change.new, old.losses(change.old), new.losses(change.new))


def _children_at_risk(comparison: Comparison, change: Change) -> list[tuple[Process, Process]]:
    """The children that another's exit may now lose, each as it was and as it is, and the worst off first."""
    old, new = comparison.old, comparison.new
    assert change.new
    pairs = [(before, child) for child in new.children(change.new) if (before := comparison.partner(new, child.id))]
    if "simple_one_for_one" in change.details.values():
        return sorted(pairs, key=lambda pair: not pair[0].comes_back)
    return [
        (before, child)
        for before, child in pairs
        if child.restart == "temporary" and new.escalation.sweep(child.id) and not old.escalation.sweep(before.id)
    ]


def normal_exit(new: Side, worker: Process) -> Iterator[Effect]:
    """A worker that has become transient is lost if it ends by itself."""
    witness = new.exits(worker, reason="normal")
    if worker.restart == "transient" and not worker.dynamic and worker.id in new.play(witness).run.down:
        text = f"{w.short(worker.name)} now stays down if it exits normally"
        # Where the source is known, a worker ends normally only if its author wrote that.
        yield Effect("low" if new.knows_source else "medium", text, _facts(worker, None, 1), new, witness)


def _compare(comparison: Comparison, process: Process, before: list[Loss], after: list[Loss]) -> Iterator[Effect]:
    if not (before or after):
        return
    name, new = w.short(process.name), comparison.new
    was, now = (ways[0].witness.length if ways else None for ways in (before, after))
    facts = _facts(process, was, now)
    causes = {way.cause for way in before}
    if is_casual(process):
        return
    if after and not before:
        text = f"{name} can now be lost for good, after {crashes(after[0].witness)}"
        yield Effect("high", text, facts, new, after[0].witness, (after[0].top,), process.end - process.id)
    elif other := next((way for way in after if way.cause not in causes or way.witness.length < (was or 0)), None):
        text = f"{name} can now also be lost for good after {crashes(other.witness)}"
        starters = [new.forest[at] for name in names(process, "started_by") for at in new.forest.places(name)]
        # What comes and goes on demand adds it again each time.
        renewed = bool(starters) and all(map(new.is_passing, starters))
        yield Effect("low" if renewed else "medium", text, facts, new, other.witness, (other.top,))
    elif before and not after:
        yield Effect("info", f"{name} can no longer be lost for good", facts, comparison.old, before[0].witness)


def _facts(process: Process, was: int | None, now: int | None) -> dict[str, object]:
    return {"measure": "exits_to_lose", "process": process.name, "old": was, "new": now}


def callers(comparison: Comparison, change: Change) -> Iterator[Effect]:
    """Synchronous callers that a crash newly hits or spares, and those whose target is gone."""
    old, new = comparison.old, comparison.new
    for edge in change.new_edges:
        if edge.fails_caller and (edge.caller, edge.target) not in old.sync_pairs:
            yield from _exposure(new, edge)
    for edge in change.old_edges:
        if edge.sync and (edge.caller, edge.target) not in new.sync_pairs and not change.old:
            yield from _exposure(old, edge)
    for gone in range(change.old.id, change.old.end) if change.old else ():
        for edge in old.forest.callers.get(gone, ()):
            if (edge.caller, edge.target) in new.sync_pairs and not new.forest.places(edge.target):
                text = f"{w.short(edge.caller)} still calls {w.short(edge.target)}, which is now in no tree"
                yield Effect("high", text, {"measure": "target_gone", "from": edge.caller, "to": edge.target}, new)


def _exposure(side: Side, edge: Crossing) -> Iterator[Effect]:
    """What a crash does to this caller, on the one side that has the call."""
    caller, is_new = w.short(edge.caller), side.name == "new"
    facts = {"measure": "caller_hit", "from": edge.caller, "to": edge.target, "old": not is_new, "new": is_new}
    if is_new and not side.forest.places(edge.target):
        yield Effect("medium", f"{w.short(edge.target)} is in no tree, so the impact is not known", facts, side)
    for target in map(side.forest.__getitem__, side.forest.places(edge.target)):
        ways: list[tuple[Severity, str, Scenario | None]] = [
            ("high" if way.witness.length == 1 else "medium", " for good", way.witness)
            for way in side.losses_with_ancestors(target)[:1]
            if not any(each.dynamic for each in (target, *side.forest.ancestors(target.id)))
        ]
        # That calls fail while their target restarts is how OTP is meant to work.
        for severity, how_long, witness in (*ways, ("low", "", side.exit(target))):
            if witness and (edge.caller, target.id) in side.play(witness).hit:
                text = f"calls from {caller} {'now' if is_new else 'no longer'} fail{how_long} after {crashes(witness)}"
                yield Effect(severity if is_new else "info", text, facts, side, witness, (target.id,))
                return


def departure(comparison: Comparison, change: Change) -> Iterator[Effect]:
    """What a dropped child leaves behind. One whose code went with it leaves nothing."""
    old, new, top = comparison.old, comparison.new, change.old
    assert top
    gone = [each for each in old.forest.processes[top.id : top.end] if each.id not in old.partners]
    if gone and "conformance" in new.forest.document.extra:
        yield Effect("medium", "its supervisor will not bring it back", {"measure": "supervised"}, new, weight=-1)
        return
    if gone and not new.knows_source:
        text = f"the document does not say whether {w.short(label(top))} is still needed"
        yield Effect("medium", text, {"measure": "unknown"}, new, weight=-1)
        return
    for process in gone:
        name, facts = w.short(label(process)), new.facts(process.module)
        if not facts or new.forest.places(process.module or ""):
            continue
        figures = {"measure": "supervised", "process": label(process), "old": True, "new": False}
        owner = new.document.by_name.get(old.owner(process) or "")
        if owner and "children" in (owner.extra.get("open") or ()):
            text = f"not all children of {w.short(owner.name)} are known, so {name} may or may not still run"
            yield Effect("medium", text, {"measure": "unknown"}, new)
        elif facts.get("started") is True:
            yield Effect("medium", f"{name} is still started, but by no supervisor of the tree", figures, new)
        elif not process.dynamic:
            yield Effect("medium", f"{name} is still in the source, and nothing starts it", figures, new)


def refill(comparison: Comparison, change: Change) -> Iterator[Effect]:
    """Whether a dynamic child is there again after its supervisor has restarted."""
    new, process = comparison.new, change.new
    assert process and process.parent is not None
    for witness in islice(new.escalation.renewals(process.parent), _CHILDREN_TRIED):
        earlier = comparison.on_old(witness)
        was = earlier and new.partners[process.id] in comparison.old.play(earlier).run.down
        if earlier and was != (now := process.id in new.play(witness).run.down):
            text = f"after {crashes(witness)}, it is {'no longer' if now else 'now'} put back"
            facts = {"measure": "put_back", "process": process.name, "old": not was, "new": not now}
            severity: Severity = "info" if not now else "low" if is_casual(process) else "medium"
            yield Effect(severity, text, facts, new, witness, (process.id,))
            return
