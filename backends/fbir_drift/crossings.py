"""Changes to who calls whom. An edge is the same one whichever bundles hold it."""

from collections.abc import Iterator
from typing import Any

from fbir_drift.change import Change
from fbir_drift.matching import pair_up
from fbir_drift.side import Side
from firebreak_ir import Crossing
from firebreak_ir import words as w

_Entries = dict[tuple[str, str], tuple[str, ...]]


def crossing_changes(old: Side, new: Side, tree_changes: list[Change]) -> list[Change]:
    """The changed edges. One that comes or goes with a process at either end is added to that process's change."""
    was, now = ({edge.key: edge for edge in side.document.edges} for side in (old, new))
    pairs, removed, added = pair_up(
        [edge for key, edge in was.items() if key not in now],
        [edge for key, edge in now.items() if key not in was],
        lambda edge: (edge.caller, edge.target, edge.kind),
        lambda edge: (edge.caller, edge.target, edge.in_init),
        lambda edge: (edge.caller, edge.target),
    )
    entries = _entries(new) if pairs or added else {}
    changes = [change for before, after in pairs for change in _altered(before, after, entries)]
    for edge in _on_their_own(removed, old, new, tree_changes):
        holder = next((old.owner(old.forest[place]) for place in old.forest.places(edge.target)), None)
        sentence = f"The {_text(edge)} is gone"
        entry = holder or "", "inbound_crossings"
        changes.append(Change("crossing_removed", edge.caller, sentence, facts(edge), entry, old_edges=[edge]))
    for edge in _on_their_own(added, new, old, tree_changes):
        sentence, entry_of_edge = f"The {_text(edge)} is new", entries[edge.caller, edge.target]
        changes.append(Change("crossing_added", edge.caller, sentence, facts(edge), entry_of_edge, new_edges=[edge]))
    return changes


def facts(edge: Crossing) -> dict[str, Any]:
    """An edge for `details`, where `kind` is the change's."""
    return {"from": edge.caller, "to": edge.target, "via": edge.kind, "sync": edge.sync, "in_init": edge.in_init}


def _text(edge: Crossing, in_init: bool = True) -> str:
    what = edge.kind if edge.kind in ("call", "cast", "send") else f"{edge.kind} crossing"
    return f"{what} from {w.short(edge.caller)}{' (in init)' * (in_init and edge.in_init)} to {w.short(edge.target)}"


def _altered(before: Crossing, after: Crossing, entries: _Entries) -> Iterator[Change]:
    said = {}
    instead = f" a {after.kind}," if before.kind != after.kind else ""
    if before.sync != after.sync:
        kind, blocks = ("crossing_now_sync", "synchronous") if after.sync else ("crossing_now_async", "asynchronous")
        said[kind] = f"is now{instead} {blocks}"
    if before.in_init != after.in_init:
        kind, when = ("crossing_now_in_init", "now") if after.in_init else ("crossing_left_init", "no longer")
        said[kind] = f"{when} happens in init"
    details = facts(after) | {"old": facts(before)}
    for kind, predicate in (said or {"crossing_kind_changed": f"now has the kind {after.kind}"}).items():
        sentence, entry = f"The {_text(before, in_init=False)} {predicate}", entries[after.caller, after.target]
        yield Change(kind, after.caller, sentence, details, entry, old_edges=[before], new_edges=[after])


def _entries(side: Side) -> _Entries:
    return {
        (edge.caller, edge.target): (bundle.name, key, edge.caller, edge.target)
        for bundle in side.document.supervisors
        for key, edges in (("internal_edges", bundle.internal_edges), ("inbound_crossings", bundle.inbound_crossings))
        for edge in edges
    }


def _on_their_own(edges: list[Crossing], side: Side, other: Side, tree_changes: list[Change]) -> Iterator[Crossing]:
    """Those of the edges that only `side` has which are an edit in themselves."""
    if not edges:
        return
    bringers: dict[int, Change] = {}
    for change in tree_changes:
        top = change.new if side.name == "new" else change.old
        if top and (not (change.old and change.new) or change.kind in ("worker_to_supervisor", "supervisor_to_worker")):
            bringers |= {each: change for each in range(top.id, top.end) if each not in side.partners}
    other_is_blind = not any(bundle.internal_edges for bundle in other.document.supervisors)
    for edge in edges:
        ends = [
            p for name in (edge.caller, edge.target) if not other.forest.places(name) for p in side.forest.places(name)
        ]
        if bringer := next((bringers[end] for end in ends if end in bringers), None):
            (bringer.new_edges if side.name == "new" else bringer.old_edges).append(edge)
        # A move can turn a crossing into an edge within one subtree, which Firebreak does not write.
        elif not (other_is_blind and _is_internal(other, edge) and not _is_internal(side, edge)):
            yield edge


def _is_internal(side: Side, edge: Crossing) -> bool:
    """Whether both ends are in a tree, and no supervisor has the target below it without the caller."""
    callers, targets = side.forest.places(edge.caller), side.forest.places(edge.target)
    owners = [side.parent(side.forest[target]) or side.forest[target] for target in targets]
    return bool(callers and targets) and all(owner.holds(caller) for owner in owners for caller in callers)
