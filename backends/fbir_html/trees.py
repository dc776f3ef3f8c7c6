"""A forest as the rows of the page."""

from typing import Any

from fbir_html.figures import number, spans
from firebreak_ir import Forest, Process, Run
from firebreak_ir import words as w


def tree(forest: Forest, caption: str = "") -> dict[str, Any]:
    """Every process in start order. `caption` tells a witness's own forest from the document's."""
    rows = [_row(process) for process in forest]
    return {"caption": caption, "rows": rows, "unbooted": spans(Run(forest).down)}


def add_details(forest: Forest, rows: list[dict[str, Any]]) -> None:
    """Give each row its crossings, its place in the source and what the model assumes of it."""
    for edge in forest.document.edges:
        how = f"{edge.kind} in init" if edge.in_init else edge.kind
        for key, near, far in (("calledBy", edge.target, edge.caller), ("calls", edge.caller, edge.target)):
            for place in forest.places(near):
                rows[place].setdefault(key, []).append((w.short(far), how, edge.sync))
    for process, row in zip(forest, rows, strict=True):
        if assumptions := forest.assumptions([process.id]):
            row["assumes"] = assumptions
        for extra in (entry.extra for entry in (process.child, process.bundle) if entry):
            if isinstance(file := extra.get("file"), str):
                row["source"] = source(file, extra.get("line"))


def source(file: str, line: object) -> str:
    """`lib/app.ex:12`."""
    return w.printable(f"{file}:{line}" if line else file)


def _row(process: Process) -> dict[str, Any]:
    row: dict[str, Any] = {"name": w.short(process.name), "parent": process.parent}
    if process.restart != "permanent":
        row["restart"] = process.restart
    if process.is_supervisor:
        row["strategy"] = process.strategy if process.bundle else "supervisor"
    if process.bundle:
        row["budget"] = f"{number(process.max_restarts)} in {process.max_seconds}s"
        row["pips"] = process.max_restarts
    return row
