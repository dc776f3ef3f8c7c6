"""A forest as the rows of the page."""

from collections.abc import Iterator
from typing import Any

from fbir_html.figures import number, spans
from firebreak_ir import Forest, Process, Run
from firebreak_ir import words as w

_WHEN = {"init": "in init", "continue": "right after its start", "timer": "on a timer", "message": "on a message"}


def tree(forest: Forest, caption: str = "") -> dict[str, Any]:
    """Every process in start order. `caption` tells a witness's own forest from the document's."""
    rows = [_row(process) for process in forest]
    for copy, first in copies(forest).items():
        rows[copy]["copyOf"] = first
        rows[first]["copies"] = rows[first].get("copies", 1) + 1
    return {"caption": caption, "rows": rows, "unbooted": spans(Run(forest).down)}


def copies(forest: Forest) -> dict[int, int]:
    """For each member of a pool but the first, the first."""
    firsts: dict[tuple[int | None, int], int] = {}
    found = ((p.id, firsts.setdefault((p.parent, id(p.child)), p.id)) for p in forest if p.child)
    return {copy: first for copy, first in found if copy != first}


def add_details(forest: Forest, rows: list[dict[str, Any]]) -> None:
    """Give each row its crossings, links and uses, its place in the source and what the model assumes of it."""
    for edge in forest.document.edges:
        how = f"{edge.kind} in init" if edge.in_init else edge.kind
        for key, near, far in (("calledBy", edge.target, edge.caller), ("calls", edge.caller, edge.target)):
            for place in forest.places(near):
                rows[place].setdefault(key, []).append((w.short(far), how, edge.sync))
    for there, back, relation in (("takes", "diesWith", forest.links), ("adds", "addedBy", forest.fills)):
        for one, others in relation.items():
            rows[one][there] = others
            for other in others:
                rows[other].setdefault(back, []).append(one)
    for process, row in zip(forest, rows, strict=True):
        if assumptions := forest.assumptions([process.id]):
            row["assumes"] = assumptions
        if helpers := forest.helpers.get(process.id):
            row["helpers"] = [w.short(each.partition("@")[0]) for each in helpers]
        if uses := [(w.printable(resource), words) for resource, words in uses_of(process)]:
            row["uses"] = uses
        for extra in (entry.extra for entry in (process.child, process.bundle) if entry):
            if isinstance(file := extra.get("file"), str):
                row["source"] = source(file, extra.get("line"))


def uses_of(process: Process) -> Iterator[tuple[str, str]]:
    """Each resource that a process uses, with when it does and what a failure then does to it."""
    if process.child is None:
        return
    for use in process.child.uses:
        when = f"every {w.duration(use.every_ms)}" if use.when == "timer" and use.every_ms else _WHEN[use.when]
        harm = ("cannot start" if use.certain else "may not start") if use.when == "init" else "crashes"
        where = ", ".join(filter(None, (w.printable(use.via), use.file and source(use.file, use.line))))
        yield use.resource, f"{when}: it {harm}" + (f" ({where})" if where else "")
    listed = process.child.extra.get("uses")
    handled = (each for each in listed if isinstance(each, dict)) if isinstance(listed, list) else ()
    survived = {
        each.get("resource")
        for each in handled
        if each.get("handled") is True and isinstance(each.get("resource"), str)
    }
    for resource in sorted(map(str, survived - {use.resource for use in process.child.uses})):
        yield resource, "it survives a failure"


def source(file: str, line: object) -> str:
    """`lib/app.ex:12`."""
    return w.printable(f"{file}:{line}" if line else file)


def _row(process: Process) -> dict[str, Any]:
    row: dict[str, Any] = {"name": w.short(process.name), "parent": process.parent}
    if process.restart != "permanent":
        row["restart"] = process.restart
    if process.is_supervisor:
        row["strategy"] = (process.bundle and process.bundle.strategy) or "supervisor"
    if process.has_budget:
        row["budget"] = f"{number(process.max_restarts)} in {process.max_seconds}s"
        row["pips"] = process.max_restarts
    elif process.children:
        row["budget"] = "budget not read"
    dependency = any(each and each.extra.get("dependency") is True for each in (process.child, process.bundle))
    tags = {
        "any number": process.any_number,
        "on demand": process.on_demand,
        "dynamic": process.dynamic and not process.on_demand,
        "significant": process.significant,
        process.auto_shutdown: process.auto_shutdown != "never",
        "library": process.library,
        "dependency": dependency and not process.library,
    }
    if shown := [tag for tag, applies in tags.items() if applies]:
        row["tags"] = shown
    if dependency and process.children and process.parent is not None:
        row["folded"] = True
    return row
