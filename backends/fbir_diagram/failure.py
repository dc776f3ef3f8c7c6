"""The failure view: who is hit by what, from the step function."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from fbir_diagram.picture import Arrow, Box, BoxKind, Picture
from firebreak_ir import Event, Forest, Process, Run, Scenario, play
from firebreak_ir import words as w

# A few seconds of stepping. Only a tree where most crashes stop thousands of processes comes near it.
_MAX_STOPS = 5_000_000
_NAMES_IN_A_BOX = 5

# The callers that are hit, each with its target, and the processes that die by a link.
_Harm = tuple[tuple[tuple[str, int], ...], tuple[int, ...]]


def failure_view(forest: Forest, tops: Sequence[Process]) -> Picture:
    """An arrow from each failure under `tops` to each caller that it hits. Failures that hit alike share a box."""
    processes = [forest[each] for top in tops for each in range(top.id, top.end)]
    down = Run(forest).down
    notes = []
    if unbooted := [process.name for process in processes if process.id in down]:
        notes.append(f"not running after boot, and so not drawn: {w.listing(unbooted)}.")
    uses = [(process, use) for process in processes for use in forest.uses.get(process.id, ())]
    if not (any(edge.sync for edge in forest.document.edges) or forest.links or uses):
        return Picture((), (), "", [*notes, "the document has no synchronous crossing, so it names no caller to hit."])
    causes, untried = _causes(
        forest, [each for each in processes if each.children or not each.library or each.id in forest.links]
    )
    boxes: dict[tuple[BoxKind, str], Box] = {}
    arrows = []

    def box(kind: BoxKind, key: str, lines: Iterable[str]) -> str:
        counts[kind] += (kind, key) not in boxes
        name = f"{'c' if kind == 'cause' else 'h'}{counts[kind] - 1}"
        return boxes.setdefault((kind, key), Box(name, kind, tuple(lines))).id

    def victim(name: str) -> str:
        return box("caller", name, [w.short(name)])

    counts = Counter[BoxKind]()
    for (hits, linked), failing in sorted(causes.items(), key=lambda cause: -sum(map(len, cause[0]))):
        cause = box("cause", f"process {failing[0].id}", _lines(failing))
        called: dict[str, list[int]] = {}
        for caller, target in hits:
            called.setdefault(caller, []).append(target)
        for caller, targets in called.items():
            arrows.append(Arrow(cause, victim(caller), "sync", f"loses {w.listing(forest.names(targets), 3)}"))
        arrows += [Arrow(cause, victim(_kind(forest[each])), "link", "dies by a link") for each in linked]
    for process, use in uses:
        cause = box("cause", f"resource {use.resource}", [f"{w.printable(use.resource)} is down"])
        harm = "crashes" if use.when != "init" else "cannot start" if use.certain else "may not start"
        arrows.append(Arrow(cause, victim(_kind(process)), "use", harm))
    if not arrows and not untried:
        notes.append("no single failure here hits a caller that outlives it.")
    legend = "Each failure in a red box hits the processes that it points at." if arrows else ""
    reason = f"the failures of {w.count(untried, 'process')} were not tried. --supervisor NAME draws one subtree."
    return Picture([*boxes.values()], [*dict.fromkeys(arrows)], legend, notes, [reason] if untried else [])


def _kind(process: Process) -> str:
    """The members of a pool share a box."""
    return (process.child and process.child.name) or process.name


def _causes(forest: Forest, processes: Sequence[Process]) -> tuple[dict[_Harm, list[Process]], int]:
    """The processes whose failure does each harm, and how many there was no time for."""
    causes: dict[_Harm, list[Process]] = {}
    stops = 0
    for done, process in enumerate(processes):
        if stops > _MAX_STOPS:
            return causes, len(processes) - done
        # To its parent, a supervisor that gives up is one that exits cleanly.
        outcome = play(forest, Scenario((Event(process.name, reason="normal" if process.children else "crash"),)))
        hits = tuple(sorted(outcome.hit))
        stops += len(outcome.disturbed) + len(hits)
        if hits or outcome.last.linked:
            causes.setdefault((hits, tuple(sorted({*outcome.last.linked}))), []).append(process)
    return causes, 0


def _lines(failing: Sequence[Process]) -> Iterator[str]:
    ordered = sorted(failing, key=lambda process: bool(process.children))
    shown = ordered if len(ordered) <= _NAMES_IN_A_BOX else ordered[: _NAMES_IN_A_BOX - 1]
    for index, process in enumerate(shown):
        yield f"{'or ' if index else ''}{w.short(process.name)} {'gives up' if process.children else 'crashes'}"
    if len(shown) < len(ordered):
        yield f"or one of {len(ordered) - len(shown):,} more fails"
