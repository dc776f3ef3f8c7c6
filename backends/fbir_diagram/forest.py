"""The forest view: strategies, budgets, child order, crossings, links and resources."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice

from fbir_diagram.picture import Arrow, Box, BoxKind, Picture
from firebreak_ir import Forest, Process, Run
from firebreak_ir import words as w

# A crossing between modules that run at many places is an arrow for each pair. No picture can show more than this.
_MAX_CROSSINGS = 100_000
# More callers from outside the trees than this, as a web application has, share one box.
_MAX_OUTSIDERS = 12
_LEGEND = "Numbers give the start order. A thick red arrow is a synchronous crossing, and a dashed one is not."
_FURTHER = {
    "link": "A link points at who dies with the other.",
    "use": "A green box is a resource, whose outage a process that points at it does not survive.",
}


def forest_view(forest: Forest, tops: Sequence[Process]) -> Picture:
    """The subtrees of `tops` level by level, with every crossing, link and use that starts or ends in one."""
    box_of = _boxes_of(forest, tops)
    inside = box_of.keys()
    down = Run(forest).down
    outsiders: dict[str, Box] = {}

    callers = {edge.caller for edge in forest.document.edges if not inside.isdisjoint(forest.places(edge.target))}
    crowd = {caller for caller in callers if not forest.places(caller)}
    crowd = crowd if len(crowd) > _MAX_OUTSIDERS else set()

    def outsider(name: str, where: str) -> str:
        return outsiders.setdefault(name, Box(f"o{len(outsiders)}", "outsider", (w.short(name), where))).id

    def ends(module: str) -> Iterator[str]:
        places = forest.places(module)
        yield from dict.fromkeys(f"p{box_of[place]}" for place in places if place in inside)
        if module in crowd:
            yield outsider(f"{len(crowd):,} callers", "in no tree")
        elif not places or not inside >= {*places}:
            yield outsider(module, "outside this subtree" if places else "in no tree")

    def end_at(process: int) -> str:
        return f"p{box_of[process]}" if process in inside else outsider(forest[process].name, "outside this subtree")

    def matters(module: str) -> bool:
        return len(inside) == len(forest) or not inside.isdisjoint(forest.places(module))

    crossings = (
        Arrow(start, end, "sync" if edge.sync else "async", f"{edge.kind} in init" if edge.in_init else edge.kind)
        for edge in sorted(forest.document.edges, key=lambda edge: not edge.sync)
        if matters(edge.caller) or matters(edge.target)
        for start in ends(edge.caller)
        for end in ends(edge.target)
    )
    pairs = ((one, other) for one, row in forest.links.items() for other in row if one in inside or other in inside)
    links = (Arrow(end_at(one), end_at(other), "link", "link") for one, other in pairs)
    resources: dict[str, Box] = {}
    uses = [
        Arrow(end_at(process), _resource(resources, use.resource), "use", _when(use.when, use.every_ms))
        for process, row in forest.uses.items()
        if process in inside
        for use in row
    ]
    processes = sorted((forest[each] for each in {*box_of.values()}), key=lambda process: (process.depth, process.id))
    arrows = [arrow for process in processes for arrow in _to_children(forest, process, box_of)]
    between = dict.fromkeys(chain(islice(crossings, _MAX_CROSSINGS), islice(links, _MAX_CROSSINGS), uses))
    members = Counter(f"p{each}" for each in box_of.values())
    arrows += [arrow for arrow in between if arrow.start != arrow.end or members[arrow.start] < 2]
    copies = Counter(box_of[each] for each in inside if forest[each].depth == forest[box_of[each]].depth)
    boxes = [_box(p, p.id in down, p.parent in inside, _extent(p, box_of, copies)) for p in processes]
    kinds = {arrow.kind for arrow in arrows}
    legend = " ".join([_LEGEND, *(words for kind, words in _FURTHER.items() if kind in kinds)])
    notes = [] if boxes else ["the document has no supervisors."]
    return Picture([*boxes, *resources.values(), *outsiders.values()], arrows, legend if boxes else "", notes)


def _boxes_of(forest: Forest, tops: Sequence[Process]) -> dict[int, int]:
    """Whose box each process is drawn as: a pool is its first member, and a dependency's tree is its top."""
    box_of = {top.id: top.id for top in tops}
    firsts: dict[tuple[int, int], int] = {}
    for top in tops:
        for process in forest.processes[top.id + 1 : top.end]:
            above = forest[box_of[process.parent or 0]]
            folded = above is not top and _is_dependency(above) and not _is_dependency(top)
            box_of[process.id] = above.id if folded else firsts.setdefault((above.id, id(process.child)), process.id)
    return box_of


def _is_dependency(process: Process) -> bool:
    return any(each and each.extra.get("dependency") is True for each in (process.child, process.bundle))


def _to_children(forest: Forest, process: Process, box_of: Mapping[int, int]) -> Iterator[Arrow]:
    for order, child in enumerate(map(forest.__getitem__, process.children), 1):
        if box_of[child.id] == child.id:
            label = "on demand" if child.on_demand else "added" if child.dynamic else str(order)
            yield Arrow(f"p{process.id}", f"p{child.id}", "added" if child.dynamic else "child", label)


def _resource(boxes: dict[str, Box], name: str) -> str:
    return boxes.setdefault(name, Box(f"r{len(boxes)}", "resource", (w.printable(name),))).id


def _when(when: str, every_ms: int | None) -> str:
    return (
        f"every {w.duration(every_ms)}"
        if when == "timer" and every_ms
        else f"{'in' if when == 'init' else 'on'} {when}"
    )


def _extent(process: Process, box_of: Mapping[int, int], copies: Mapping[int, int]) -> Iterator[str]:
    if process.any_number:
        yield "any number"
    elif (alike := copies[process.id] // (1 if process.parent is None else copies.get(process.parent, 1))) > 1:
        yield f"one of {alike:,}"
    if process.children and box_of[process.children[0]] == process.id:
        yield f"a dependency, with {w.count(process.end - process.id - 1, 'process')} inside"


def _box(process: Process, down: bool, has_parent: bool, extent: Iterable[str]) -> Box:
    lines = [w.short(process.name)]
    if bundle := process.bundle:
        lines.append(bundle.strategy or f"{process.strategy} (assumed)")
    if process.has_budget:
        lines.append(f"{w.count(process.max_restarts, 'restart')} in {process.max_seconds}s")
    elif process.children:
        lines.append("budget not read")
    remarks = {
        process.auto_shutdown: process.auto_shutdown != "never",
        "library": process.library,
        "children not in the document": process.is_supervisor and not (process.children or process.library),
        process.restart: process.restart != "permanent",
        "significant": process.significant,
        "not running after boot": down,
    }
    lines += [*(remark for remark, applies in remarks.items() if applies), *extent]
    kind: BoxKind = "library" if process.library else "supervisor" if process.is_supervisor else "worker"
    return Box(f"p{process.id}", "down" if down else kind, tuple(lines), f"p{process.parent}" if has_parent else None)
