"""The steps of a comparison, in order."""

from collections.abc import Sequence
from dataclasses import replace

from fbir_drift.booting import booted
from fbir_drift.change import Change
from fbir_drift.comparison import Comparison
from fbir_drift.conformance import retell
from fbir_drift.crossings import crossing_changes
from fbir_drift.findings import findings
from fbir_drift.partial import completed, is_partial
from fbir_drift.side import Side
from fbir_drift.structure import tree_changes
from firebreak_ir import Document, Result, comparable, conformable
from firebreak_ir import words as w

_OF_A_BUNDLE = (
    "strategy_changed",
    "budget_loosened",
    "budget_tightened",
    "budget_changed",
    "children_reordered",
    "auto_shutdown_changed",
    "max_children_lowered",
    "max_children_raised",
    "max_children_changed",
)


def compare(before: Document, after: Document, protect: Sequence[str]) -> Result:
    """Every change with its impact."""
    before, after, unseen, unfinished = comparable(*conformable(before, after))
    notes, has_term = [*unseen], is_partial(before) or is_partial(after)
    if has_term:
        notes.append("an expected-topology term holds no crossings, so those were not compared.")
    if is_partial(before) and not is_partial(after):
        before = completed(before, after)
    elif is_partial(after) and not is_partial(before):
        after = completed(after, before)
    old, new, waived = booted(Side("old", before), Side("new", after))
    changes = tree_changes(old, new)
    if not has_term:
        changes += crossing_changes(old, new, changes)
    changes = [change for change in changes if not _is_a_dependencys(old, new, change)]
    of_a_node, unread = retell(before, after, changes)
    found = tuple(findings(Comparison(old, new, changes, protect)))
    if waived and found:
        caller, target = map(w.short, waived[0])
        notes.append(f"on both sides the start of {caller} misses {target} at boot, which `fbir check` explains.")
        # The witnesses ran on trees that are not the documents'.
        assumed = f"the start of {caller} does without {target}, so that the tree boots"
        found = tuple(
            replace(f, witness=None, details={**f.details, "witness_side": None}, assumptions=(assumed, *f.assumptions))
            for f in found
        )
    return Result(findings=found, notes=[*notes, *of_a_node], unfinished=[*unfinished, *unread])


def _is_a_dependencys(old: Side, new: Side, change: Change) -> bool:
    """Whether the change lies in a dependency's inner tree, which comes with its version and is not the project's."""
    side, process = (new, change.new) if change.new else (old, change.old)
    if process is None:
        side, edges = (new, change.new_edges) if change.new_edges else (old, change.old_edges)
        ends = (place for edge in edges for name in (edge.caller, edge.target) for place in side.forest.places(name))
        return any(side.is_inside_dependency(side.forest[place]) for place in ends)
    if change.kind in _OF_A_BUNDLE:
        return process.bundle is not None and process.bundle.extra.get("dependency") is True
    own_code = change.kind.startswith(("use_", "link_", "trap_exit_"))
    return side.is_inside_dependency(process) or (
        own_code and bool(process.child and process.child.extra.get("dependency"))
    )
