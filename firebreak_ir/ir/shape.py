"""Telling quickly that a document is a plain forest, so that a large one need not be unfolded just to be validated."""

from firebreak_ir.ir.document import NO_EXTRA, Document, Supervisor
from firebreak_ir.ir.layout import MAX_DEPTH, MAX_PROCESSES


class PlainForest:
    """A forest in which every child has a name of its own, and every bundle stands once, under its parent."""

    def __init__(self, spans: dict[str, range], homes: dict[str | None, int]) -> None:
        self._spans, self._homes = spans, homes

    @staticmethod
    def of(document: Document) -> "PlainForest | None":
        """None if the document is anything else."""
        bundles, spans = document.supervisors, _spans(document)
        if spans is None or document.dynamic_children:
            return None
        homes: dict[str | None, int] = {}
        for bundle in bundles:
            home = spans[bundle.name].start
            for child in bundle.children:
                homes[child.module] = home
                if child.extra is not NO_EXTRA and ("process_name" in child.extra or "instances" in child.extra):
                    return None
        listed = sum(len(bundle.children) for bundle in bundles)
        if len(homes) != listed or listed + len(bundles) > MAX_PROCESSES or None in homes:
            return None
        for bundle in bundles:
            if homes.get(bundle.name) != (None if bundle.parent is None else spans[bundle.parent].start):
                return None
            homes[bundle.name] = spans[bundle.name].start
        return PlainForest(spans, homes)

    def has_true_crossings(self, bundle: Supervisor) -> bool:
        """Whether each of the bundle's inbound crossings comes from outside its subtree, and ends inside."""
        inside, home = self._spans[bundle.name], self._homes.get
        return all(home(e.target, -1) in inside and home(e.caller, -1) not in inside for e in bundle.inbound_crossings)


def _spans(document: Document) -> dict[str, range] | None:
    """The bundles numbered by their `parent` links, so that a subtree is a range. None if those make no forest."""
    bundles = document.supervisors
    below: dict[str | None, list[str]] = {}
    for bundle in bundles:
        below.setdefault(bundle.parent, []).append(bundle.name)
    firsts: dict[str, int] = {}
    spans: dict[str, range] = {}
    stack = [(root, 0) for root in below.get(None, ())]
    while stack:
        name, depth = stack.pop()
        if depth >= MAX_DEPTH:
            return None
        if name in firsts:
            spans[name] = range(firsts[name], len(firsts))
        else:
            firsts[name] = len(firsts)
            stack.append((name, depth))
            stack += [(each, depth + 1) for each in below.get(name, ())]
    return spans if len(spans) == len(bundles) else None
