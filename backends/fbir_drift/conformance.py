"""Changes between a project's source and its running node, told as what was declared and what runs."""

from collections.abc import Sequence

from fbir_drift.change import Change
from firebreak_ir import Document
from firebreak_ir import words as w

_ARRIVALS = ("child_added", "supervisor_added")
_DEPARTURES = ("child_dropped", "supervisor_removed")


def retell(old: Document, new: Document, changes: Sequence[Change]) -> tuple[list[str], list[str]]:
    """Reword the changes, if one side is a node's. Returns the notes, and what could not be read there."""
    node = next((side for side in (old, new) if isinstance(side.extra.get("conformance"), dict)), None)
    if node is None or old.extra.get("conformance") == new.extra.get("conformance"):
        return [], []
    for change in changes:
        process = change.new or change.old
        if process and change.kind in (*_ARRIVALS, *_DEPARTURES):
            above = process.bundle.parent if process.bundle else change.details.get("supervisor")
            where = f" under {w.short(above)}" if isinstance(above, str) else ""
            runs = (change.kind in _ARRIVALS) == (node is new)
            told = f"runs{where}, and is not declared" if runs else f"is declared{where}, and is not running"
            change.sentence = f"{w.short(process.name)} {told}"
        else:
            change.sentence += " on the node" if node is new else " since the node was built"
    remarks = node.extra["conformance"]
    notes = ["one side is a running node, so calls, links and the numbers of dynamic children were not compared."]
    return [*notes, *remarks.get("notes", ())], [f"on the node, {gap}" for gap in remarks.get("unfinished", ())]
