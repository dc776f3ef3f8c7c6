"""The steps of a comparison, in order."""

from collections.abc import Sequence

from fbir_drift.comparison import Comparison
from fbir_drift.crossings import crossing_changes
from fbir_drift.findings import findings
from fbir_drift.partial import completed, is_partial
from fbir_drift.side import Side
from fbir_drift.structure import tree_changes
from firebreak_ir import Document, Result, comparable


def compare(before: Document, after: Document, protect: Sequence[str]) -> Result:
    """Every change with its impact."""
    before, after, unseen, unfinished = comparable(before, after)
    notes, has_term = [*unseen], is_partial(before) or is_partial(after)
    if has_term:
        notes.append("an expected-topology term holds no crossings, so those were not compared.")
    if is_partial(before) and not is_partial(after):
        before = completed(before, after)
    elif is_partial(after) and not is_partial(before):
        after = completed(after, before)
    old, new = Side("old", before), Side("new", after)
    changes = tree_changes(old, new)
    if not has_term:
        changes += crossing_changes(old, new, changes)
    found = tuple(findings(Comparison(old, new, changes, protect)))
    return Result(findings=found, notes=notes, unfinished=unfinished)
