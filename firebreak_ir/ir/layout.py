"""Unfolding bundles into places: which bundle stands where, and in what order the applications boot."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from firebreak_ir.errors import InputError
from firebreak_ir.ir.document import Child, Document, Supervisor, whole

# Far beyond any real tree. Crash counts multiply at each level, and must stay printable.
MAX_DEPTH = 1000
MAX_PROCESSES = 4_000_000
# A pool, or a bundle that is listed at several places, is unfolded, so a small file can describe a huge forest.
MAX_COPIES = 1_000_000


@dataclass(slots=True)
class Place:
    """One process of one tree, before it has a name. `parent` counts from the tree's root."""

    module: str | None
    child: Child | None
    bundle: Supervisor | None
    parent: int | None
    depth: int
    dynamic: bool = False
    on_demand: bool = False
    any_number: bool = False


def unfold(document: Document, instances: Mapping[str, int]) -> list[list[Place]]:
    """Every tree with its places in start order, and the trees in boot order."""
    # A name that is both a pool and another pool's template means the template.
    templates = {name for _, child in countable(document) for name in (child.name, child.module)} if instances else ()
    sizes_of_pools = {name: number for name, number in instances.items() if name not in templates}
    entries = {
        bundle.name: list(_entries(document, bundle, instances, sizes_of_pools.get(bundle.name)))
        for bundle in document.by_name.values()
    }
    listed = {e.below.name for name, row in entries.items() for e in row if e.below and e.below.name != name}
    # Bundles that only list one another have no natural root, so the first that is left over becomes one.
    candidates = sorted(document.by_name.values(), key=lambda b: (b.name in listed, b.parent is not None, b.name))
    sizes = _sizes(entries)
    trees: dict[str, list[Place]] = {}
    placed: set[str] = set()
    room = limit = min(MAX_PROCESSES, MAX_COPIES + sum(1 + len(row) for row in entries.values()))
    for root in candidates:
        if root.name not in placed:
            tree = _tree(root, entries, placed, room) if sizes[root.name] <= room else None
            if tree is None:
                raise InputError(f"the tree under {root.name} takes the forest past the limit of {limit:,} processes.")
            trees[root.name] = tree
            room -= len(tree)
    return [trees[name] for name in _boot_order(document, trees)]


def countable(document: Document) -> Iterator[tuple[Supervisor, Child]]:
    """The children whose number is not fixed in the source, each with its supervisor."""
    for bundle in document.supervisors:
        pool = bundle.strategy == "simple_one_for_one"
        yield from ((bundle, child) for child in bundle.children if pool or child.extra.get("instances") == "any")
        yield from ((bundle, child) for child in document.dynamic_children.get(bundle.name, ()))


class _Entry(NamedTuple):
    """A child, the bundle that it stands for if any, how many of it run, and the flags of its `Place`."""

    child: Child
    below: Supervisor | None
    running: int
    flags: tuple[bool, bool, bool]


def _entries(
    document: Document, bundle: Supervisor, instances: Mapping[str, int], usual: int | None
) -> Iterator[_Entry]:
    by_name = document.by_name
    pool = bundle.strategy == "simple_one_for_one"
    declared: set[str | None] | None = None
    for position, child in enumerate((*bundle.children, *document.dynamic_children.get(bundle.name, ()))):
        name = child.name if child.extra else child.module
        below = by_name.get(name or "")
        if below and not (child.is_supervisor or child.type == "supervisor"):
            if declared is None:
                declared = {c.name for c in bundle.children if c.is_supervisor or c.type == "supervisor"}
            if below.parent != bundle.name or below is bundle or name in declared:
                below = None
        added = position >= len(bundle.children)
        stated = whole(child.extra.get("instances", "any" if added else 1)) or 0
        fixed = stated > 0
        given = (
            instances.get(name or "", instances.get(child.module or "", usual)) if added or pool or not fixed else None
        )
        flags = added or pool, added or (pool and child.extra.get("on_demand") is True), not (fixed or given)
        yield _Entry(child, below, given or (stated if fixed else 1), flags)


def _sizes(entries: Mapping[str, list[_Entry]]) -> dict[str, int]:
    """How many processes each bundle unfolds into, counted without unfolding it."""
    sizes: dict[str, int] = {}
    for start in entries:
        stack = [(start, False)]
        while stack:
            name, leaving = stack.pop()
            if leaving:
                total = sum(n * (sizes[below.name] if below else 1) for _, below, n, _ in entries[name])
                sizes[name] = min(1 + total, MAX_PROCESSES + 1)
            elif name not in sizes:
                sizes[name] = 1
                stack += [(name, True), *((below.name, False) for _, below, _, _ in entries[name] if below)]
    return sizes


def _tree(root: Supervisor, entries: Mapping[str, list[_Entry]], placed: set[str], room: int) -> list[Place] | None:
    """None if there is no room for it."""
    places: list[Place] = []
    ancestors: dict[str, None] = {}
    stack = [Place(root.name, None, root, None, 0)]
    while stack:
        place = stack.pop()
        places.append(place)
        if not place.bundle:
            continue
        while len(ancestors) > place.depth:
            ancestors.popitem()
        if place.bundle.name in ancestors:
            place.bundle = None
            continue
        if place.depth >= MAX_DEPTH:
            raise InputError(f"the tree under {root.name} is deeper than the limit of {MAX_DEPTH:,} supervisors.")
        if len(places) + len(stack) > room:
            return None
        ancestors[place.bundle.name] = None
        placed.add(place.bundle.name)
        parent, depth = len(places) - 1, place.depth + 1
        stack += [
            Place(child.name, child, below, parent, depth, *flags)
            for child, below, running, flags in reversed(entries[place.bundle.name])
            for _ in range(running)
        ]
    return places


def _boot_order(document: Document, trees: Mapping[str, list[Place]]) -> list[str]:
    """A target's application before its caller's. Where they call each other, calls in init decide; then the name."""
    if len(trees) < 2 or not document.edges:
        return sorted(trees)
    homes: dict[str | None, set[str]] = {}
    for root, places in trees.items():
        for place in places:
            for name in {place.module, place.child.module if place.child else None}:
                homes.setdefault(name, set()).add(root)
    callers: dict[str, dict[str, bool]] = {root: {} for root in trees}
    needed = {edge.key for edge in document.start_edges}
    for edge in document.edges:
        for target in homes.get(edge.target, ()):
            for caller in homes.get(edge.caller, set()) - {target}:
                callers[target][caller] = callers[target].get(caller, False) or edge.key in needed
    waits = Counter(caller for row in callers.values() for caller in row)
    needs = Counter(caller for row in callers.values() for caller, in_init in row.items() if in_init)

    def rank(root: str) -> tuple[bool, bool, str]:
        return needs[root] > 0, waits[root] > 0, root

    queue = [rank(root) for root in trees]
    heapify(queue)
    order: dict[str, None] = {}
    while queue:
        root = heappop(queue)[2]
        if root not in order:
            order[root] = None
            for caller, in_init in callers[root].items():
                waits[caller] -= 1
                needs[caller] -= in_init
                heappush(queue, rank(caller))
    return list(order)
