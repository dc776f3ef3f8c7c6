"""The contract's rules that a schema cannot state."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from typing import Any

from firebreak_ir.errors import InputError
from firebreak_ir.ir.document import Document, Supervisor
from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.json_source import JsonSource
from firebreak_ir.ir.problems import JsonPath, Problem
from firebreak_ir.ir.shape import PlainForest
from firebreak_ir.words import short, suggestion

_BLOCKING_KINDS = ("call", "whereis")
_NON_BLOCKING_KINDS = ("cast", "send", "registry", "ets", "pubsub", "pg")
# Each suggestion searches every name, so a document that is wrong throughout gets them for its first faults only.
_MAX_SUGGESTIONS = 20


def identity_errors(source: JsonSource, bundles: Mapping[int, Supervisor]) -> Iterator[Problem]:
    """A supervisor named twice, and cycles of `parent` links. `bundles` is keyed by place in the file."""
    places: dict[str, int] = {}
    for index, bundle in bundles.items():
        first = places.setdefault(bundle.name, index)
        if first != index:
            line = source.line(("supervisors", first, "supervisor"))
            message = f"{short(bundle.name)} is named twice: it already has a bundle on line {line}. Keep one."
            yield source.problem("error", ("supervisors", index, "supervisor"), message)
    reached_from: dict[str, str] = {}
    for start in places:
        trail: list[str] = []
        name: str | None = start
        while name is not None and name in places and name not in reached_from:
            reached_from[name] = start
            trail.append(name)
            name = bundles[places[name]].parent
        if name is not None and trail and reached_from.get(name) == start:
            cycle = [short(member) for member in (*trail[trail.index(name) :], name)]
            shown = " -> ".join(cycle if len(cycle) <= 12 else [*cycle[:10], "...", cycle[-1]])
            message = f"the parent links form a cycle: {shown}. A root's parent is null."
            yield source.problem("error", ("supervisors", places[name], "parent"), message)


def placement_warnings(
    source: JsonSource, document: Document, bundles: Mapping[int, Supervisor], is_whole: bool
) -> list[Problem]:
    """Where the bundles disagree about the shape of the forest, or a crossing is not what it says.

    The document `is_whole` if nothing in the source had to be left out of it.
    """
    if is_whole and _is_plainly_right(document):
        return []
    try:
        rules = _Placement(document)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    return [
        source.problem("warning", ("supervisors", index, *path), message)
        for index, bundle in bundles.items()
        for path, message in rules.check(bundle, source.data["supervisors"][index])
    ]


def _is_plainly_right(document: Document) -> bool:
    plain, bundles = PlainForest.of(document), document.supervisors
    if plain is None or not all(map(plain.has_true_crossings, bundles)):
        return False
    return not any(_belies(*pair) for pair in {(e.kind, e.sync) for each in bundles for e in each.inbound_crossings})


def _belies(kind: object, sync: object) -> bool:
    return (sync is False and kind in _BLOCKING_KINDS) or (sync is True and kind in _NON_BLOCKING_KINDS)


class _Placement:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._forest = Forest.of(document)
        self._suggestions = 0
        self._subtrees: dict[str, list[int]] = {}
        self._own_ancestors: set[tuple[str, str | None]] = set()
        for process in self._forest.processes:
            if process.bundle:
                self._subtrees.setdefault(process.bundle.name, []).extend((process.id, process.end))
            elif process.is_supervisor and process.child and process.child.name in document.by_name:
                owner = self._forest[process.parent or 0].bundle
                self._own_ancestors.add((owner.name if owner else "", process.child.name))

    def check(self, bundle: Supervisor, raw: dict[str, Any]) -> Iterator[tuple[JsonPath, str]]:
        yield from self._parent(bundle)
        for index, child in _entries(raw, "children"):
            if child.get("module", "") is None:
                message = "the producer could not resolve this child's module. It is kept as an unnamed worker."
                yield ("children", index, "module"), message
            elif self._own_ancestors:
                name = child.get("process_name") or child.get("module")
                if isinstance(name, str) and (bundle.name, name) in self._own_ancestors:
                    yield ("children", index), f"{short(name)} is its own ancestor. Here it is taken as a leaf."
        for index, edge in _entries(raw, "inbound_crossings"):
            for key, message in self._crossing(bundle, edge):
                yield ("inbound_crossings", index, key), message

    def _parent(self, bundle: Supervisor) -> Iterator[tuple[JsonPath, str]]:
        above = [self._forest[place].parent for place in self._subtrees.get(bundle.name, ())[::2]]
        owners = [owner.name for index in above if index is not None and (owner := self._forest[index].bundle)]
        added = all(self._forest[place].on_demand for place in self._subtrees.get(bundle.name, ())[::2])
        if bundle.parent in owners or (bundle.parent is None and (added or not owners)):
            return
        taken = f"It is taken as a child of {short(owners[0])}, which lists it." if owners else "It is taken as a root."
        if bundle.parent is None:
            yield ("parent",), f"the parent is null. {taken}"
        elif bundle.parent in self._document.by_name:
            yield ("parent",), f"the parent {short(bundle.parent)} does not list it as a child. {taken}"
        else:
            hint = self._suggest(bundle.parent, self._document.by_name)
            yield ("parent",), f"the parent {short(bundle.parent)} is missing from the document. {taken}{hint}"

    def _crossing(self, bundle: Supervisor, edge: dict[str, Any]) -> Iterator[tuple[str, str]]:
        caller, target, kind, sync = edge.get("from"), edge.get("to"), edge.get("kind"), edge.get("sync")
        if isinstance(target, str) and True not in self._inside(bundle, target):
            if self._forest.places(target):
                yield "to", f"the target {short(target)} is not inside this supervisor's subtree."
            else:
                hint = self._suggest(target, self._forest.modules)
                yield "to", f"the target {short(target)} is in no tree, so the crossing is not modelled.{hint}"
        if isinstance(caller, str) and self._inside(bundle, caller) == {True} and self._document.edition != 1:
            yield "from", f"the caller {short(caller)} is inside this subtree; an inbound crossing comes from outside."
        if _belies(kind, sync):
            blocks = "does not block" if sync else "blocks"
            yield "sync", f"sync is {str(sync).lower()}, but a {kind} {blocks} its caller. fbir goes by sync."

    def _inside(self, bundle: Supervisor, module: str) -> set[bool]:
        """For each place of the module, whether it lies in a subtree of this bundle."""
        subtrees, found = self._subtrees.get(bundle.name, ()), set()
        for place in self._forest.modules.get(module, ()):
            # A bundle's subtrees never overlap, so a place is inside one if an odd number of their ends precede it.
            found.add(bisect_right(subtrees, place) % 2 == 1)
        return found

    def _suggest(self, word: str, names: Mapping[str, object]) -> str:
        self._suggestions += 1
        return suggestion(word, names) if self._suggestions <= _MAX_SUGGESTIONS else ""


def _entries(raw: dict[str, Any], key: str) -> list[tuple[int, dict[str, Any]]]:
    listed = raw.get(key)
    return [entry for entry in enumerate(listed) if isinstance(entry[1], dict)] if isinstance(listed, list) else []
