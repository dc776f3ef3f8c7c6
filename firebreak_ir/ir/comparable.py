"""Two documents as they can be compared: what one side could not see is taken from the other.

So it shows as no drift, and still counts towards the impact of what did change.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from firebreak_ir.ir.borrowing import has_behaviour, with_behaviour, with_the_rest
from firebreak_ir.ir.canonical import canonical_text
from firebreak_ir.ir.document import Document, objects


class Sides(NamedTuple):
    """`notes` say what was not compared. With any `unfinished`, no comparison of the two is a pass."""

    old: Document
    new: Document
    notes: tuple[str, ...] = ()
    unfinished: tuple[str, ...] = ()


def comparable(old: Document, new: Document) -> Sides:
    """The two documents, such that they differ only where the source did. Doing it again changes nothing."""
    notes: list[str] = []
    unfinished: list[str] = []
    # A side learns from the other only once that is of its own edition.
    if (new.edition or 0) < (old.edition or 0):
        new = _levelled("new", new, old, notes, unfinished)
        old = _levelled("old", old, new, notes, unfinished)
    else:
        old = _levelled("old", old, new, notes, unfinished)
        new = _levelled("new", new, old, notes, unfinished)
    return Sides(old, new, tuple(notes), tuple(unfinished))


def _levelled(side: str, own: Document, other: Document, notes: list[str], unfinished: list[str]) -> Document:
    unfinished += [f"on the {side} side, {reason}" for reason in own.unread]
    if own.edition is None:
        # Firebreak writes none of this, and a document that has some of it was written to have it.
        return with_behaviour(own, other) if other.edition and not has_behaviour(own) else own
    shared = {gap.get("file") for gap in objects(other.extra.get("source"), "gaps")}
    gaps = [
        gap
        for gap in objects(own.extra.get("source"), "gaps")
        if gap.get("file") not in shared and _may_hide_anything(gap)
    ]
    if other.edition and own.edition < other.edition:
        notes.append(
            f"the {side} side was written by an earlier release, which saw less. Supervisors, their settings and their "
            "declared children were compared; for crossings, links and uses too, write it again with `fbir snapshot`."
        )
        return with_the_rest(own, other, every_module=not gaps)
    if other.edition == own.edition and _followed_dependencies(other) and not _followed_dependencies(own):
        notes.append(
            f"the {side} side alone was read without its dependencies, so crossings, links and uses were not compared. "
            "`fbir snapshot` writes a tree that does not depend on them."
        )
        return with_the_rest(own, other, every_module=not gaps)
    if not gaps:
        return own
    whole = with_the_rest(own, other, every_module=False)
    if _trees(whole) != _trees(own):
        harmless = [gap for gap in gaps if gap.get("may_hide_supervisors") is not True]
        unfinished += [f"on the {side} side, {gap.get('reason')}" for gap in harmless]
        notes.append(f"not all of the {side} side was read, so what may come from the rest was not compared.")
    return whole


def _may_hide_anything(gap: Mapping[str, Any]) -> bool:
    """Whether modules or settings were left out. A second definition of a module, say, leaves out neither."""
    is_code = str(gap.get("file")).endswith((".ex", ".erl"))
    return gap.get("may_hide_supervisors") is True or bool(gap.get("modules")) or not is_code


def _followed_dependencies(document: Document) -> bool:
    source = document.extra.get("source")
    return isinstance(source, dict) and source.get("dependencies") is True


def _trees(document: Document) -> str:
    return canonical_text(replace(document, extra={}))
