"""The failure view: who is hit by what, from the step function."""

from collections.abc import Iterator, Sequence

from fbir_diagram.picture import Arrow, Box, Picture
from firebreak_ir import Event, Forest, Process, Run, Scenario, play
from firebreak_ir import words as w

# A few seconds of stepping. Only a tree where most crashes stop thousands of processes comes near it.
_MAX_STOPS = 5_000_000
_NAMES_IN_A_BOX = 5

_Hits = tuple[tuple[str, int], ...]


def failure_view(forest: Forest, tops: Sequence[Process]) -> Picture:
    """An arrow from each failure under `tops` to each caller that it hits. Failures that hit alike share a box."""
    processes = [forest[each] for top in tops for each in range(top.id, top.end)]
    down = Run(forest).down
    notes = []
    if unbooted := [process.name for process in processes if process.id in down]:
        notes.append(f"not running after boot, and so not drawn: {w.listing(unbooted)}.")
    if not any(edge.sync for edge in forest.document.edges):
        return Picture((), (), "", [*notes, "the document has no synchronous crossing, so it names no caller to hit."])
    causes, untried = _causes(forest, processes)
    boxes: list[Box] = []
    arrows = []
    callers: dict[str, str] = {}
    for index, (hits, failing) in enumerate(sorted(causes.items(), key=lambda cause: -len(cause[0]))):
        boxes.append(Box(f"c{index}", "cause", tuple(_lines(failing))))
        called: dict[str, list[int]] = {}
        for caller, target in hits:
            called.setdefault(caller, []).append(target)
        for caller, targets in called.items():
            if caller not in callers:
                callers[caller] = f"h{len(callers)}"
                boxes.append(Box(callers[caller], "caller", (w.short(caller),)))
            arrows.append(Arrow(f"c{index}", callers[caller], "sync", f"loses {w.listing(forest.names(targets), 3)}"))
    if not causes and not untried:
        notes.append("no single failure here hits a caller that outlives it.")
    legend = "Each failure in a red box hits the synchronous callers that it points at." if causes else ""
    reason = f"the failures of {w.count(untried, 'process')} were not tried. --supervisor NAME draws one subtree."
    return Picture(boxes, arrows, legend, notes, [reason] if untried else [])


def _causes(forest: Forest, processes: Sequence[Process]) -> tuple[dict[_Hits, list[Process]], int]:
    """The processes whose failure has each set of hits, and how many there was no time for."""
    causes: dict[_Hits, list[Process]] = {}
    stops = 0
    for done, process in enumerate(processes):
        if stops > _MAX_STOPS:
            return causes, len(processes) - done
        # To its parent, a supervisor that gives up is one that exits cleanly.
        outcome = play(forest, Scenario((Event(process.name, reason="normal" if process.children else "crash"),)))
        hits = tuple(sorted(outcome.hit))
        stops += len(outcome.disturbed) + len(hits)
        if hits:
            causes.setdefault(hits, []).append(process)
    return causes, 0


def _lines(failing: Sequence[Process]) -> Iterator[str]:
    ordered = sorted(failing, key=lambda process: bool(process.children))
    shown = ordered if len(ordered) <= _NAMES_IN_A_BOX else ordered[: _NAMES_IN_A_BOX - 1]
    for index, process in enumerate(shown):
        yield f"{'or ' if index else ''}{w.short(process.name)} {'gives up' if process.children else 'crashes'}"
    if len(shown) < len(ordered):
        yield f"or one of {len(ordered) - len(shown):,} more fails"
