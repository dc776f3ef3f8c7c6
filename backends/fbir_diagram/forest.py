"""The forest view: strategies, budgets, child order and crossings."""

from collections.abc import Iterator, Sequence
from itertools import islice

from fbir_diagram.picture import Arrow, Box, BoxKind, Picture
from firebreak_ir import Forest, Process, Run
from firebreak_ir import words as w

# A crossing between modules that run at many places is an arrow for each pair. No picture can show more than this.
_MAX_CROSSINGS = 100_000


def forest_view(forest: Forest, tops: Sequence[Process]) -> Picture:
    """The subtrees of `tops` level by level, with every crossing that starts or ends in one."""
    inside = {each for top in tops for each in range(top.id, top.end)}
    down = Run(forest).down
    outsiders: dict[str, Box] = {}

    def ends(module: str) -> Iterator[str]:
        places = forest.places(module)
        yield from (f"p{place}" for place in places if place in inside)
        if not places or not inside.issuperset(places):
            lines = w.short(module), "outside this subtree" if places else "in no tree"
            yield outsiders.setdefault(module, Box(f"o{len(outsiders)}", "outsider", lines)).id

    def matters(module: str) -> bool:
        return len(inside) == len(forest) or not inside.isdisjoint(forest.places(module))

    crossings = (
        Arrow(start, end, "sync" if edge.sync else "async", f"{edge.kind} in init" if edge.in_init else edge.kind)
        for edge in sorted(forest.document.edges, key=lambda edge: not edge.sync)
        if matters(edge.caller) or matters(edge.target)
        for start in ends(edge.caller)
        for end in ends(edge.target)
    )
    processes = sorted((forest[each] for each in inside), key=lambda process: (process.depth, process.id))
    arrows = [
        Arrow(f"p{process.id}", f"p{child}", "child", str(order))
        for process in processes
        for order, child in enumerate(process.children, 1)
    ]
    arrows += islice(crossings, _MAX_CROSSINGS)
    boxes = [_box(process, process.id in down, process.parent in inside) for process in processes]
    legend = "Numbers give the start order. A thick red arrow is a synchronous crossing, and a dashed one is not."
    notes = [] if boxes else ["the document has no supervisors."]
    return Picture([*boxes, *outsiders.values()], arrows, legend if boxes else "", notes)


def _box(process: Process, down: bool, has_parent: bool) -> Box:
    lines = [w.short(process.name)]
    if bundle := process.bundle:
        budget = f"{w.count(process.max_restarts, 'restart')} in {process.max_seconds}s"
        lines.append(process.strategy + (" (assumed)" if bundle.strategy is None else ""))
        lines.append(budget + (" (assumed)" if None in (bundle.max_restarts, bundle.max_seconds) else ""))
    if process.is_supervisor and not process.children:
        lines.append("children not in the document")
    if process.restart != "permanent":
        lines.append(process.restart)
    if down:
        lines.append("not running after boot")
    kind: BoxKind = "down" if down else "supervisor" if process.is_supervisor else "worker"
    return Box(f"p{process.id}", kind, tuple(lines), f"p{process.parent}" if has_parent else None)
