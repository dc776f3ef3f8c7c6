"""Whole documents: a project's source filled in from its node, and the two sides of holding it to that node."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from firebreak_ir.errors import InputError
from firebreak_ir.extraction.node.merging import Merge
from firebreak_ir.extraction.node.pairing import Entry, name_of
from firebreak_ir.ir.canonical import canonical_text
from firebreak_ir.ir.document import Document, objects
from firebreak_ir.ir.loader import loads
from firebreak_ir.words import count, listing

# A count is no drift, and unfolding a large pool would only slow the comparison down.
_MOST_COMPARED = 16
# A pool that is larger than this, and than its supervisor's budget, acts as any number does, and that is quicker.
_MOST_COUNTED = 2000
_EDGES = ("inbound_crossings", "internal_edges")


class Held(NamedTuple):
    """The source `filled` in from the node, and as it `runs`, as JSON. `summary` says what was filled in."""

    filled: dict[str, Any]
    runs: dict[str, Any]
    summary: str
    notes: tuple[str, ...]


def is_observed(document: Document) -> bool:
    """Whether `fbir observe` wrote the document."""
    return document.extra.get("origin") == "node"


def held(source: Document, node: Document, for_diff: bool = False) -> Held:
    """Merge the trees of each application that both have."""
    data = _json(source)

    def most(max_restarts: int) -> int:
        return _MOST_COMPARED if for_diff else max(_MOST_COUNTED, max_restarts)

    merge = Merge(_by_name(data), _by_name(_json(node)), most)
    declared = [name for name, bundle in merge.source.items() if bundle["parent"] is None]
    roots, strangers = _merge_roots(merge, declared)
    if not roots and not node.unread:
        raise InputError(
            f"the node runs none of the project's applications, whose roots are {listing(declared) or 'not known'}. "
            f"It runs {listing(strangers)}."
        )
    others = [name for name in declared if name not in merge.bundles]
    missing = [name for name in others if merge.source[name].get("application")]
    for name in others:
        merge.keep(name)
    applications = node.extra.get("applications")
    narrowed = isinstance(applications, dict) and "chosen" in applications
    notes = {
        "the node's applications that are not the project's went uncompared": strangers,
        "the trees that --app left out went uncompared": missing if narrowed else [],
        "these are not running, and may have ended as they should": sorted(set(merge.ended)),
    }
    running = [name for name in (*roots, *others) if narrowed or node.unread or name not in missing]
    filled = [
        count(merge.filled[noun], noun) for noun in ("count", "setting", "child", "subtree") if merge.filled[noun]
    ]
    return Held(
        _side(data, merge, 0, [*roots, *others]),
        _side(data, merge, 1, running),
        ", ".join(filled) or "nothing",
        tuple(f"{note}: {listing(names)}." for note, names in notes.items() if names),
    )


def _by_name(data: dict[str, Any]) -> dict[str, Entry]:
    return {bundle["supervisor"]: bundle for bundle in data["supervisors"]}


def _merge_roots(merge: Merge, declared: list[str]) -> tuple[list[str], list[str]]:
    """The roots that both sides have, and the node's other applications."""
    roots, strangers = [], []
    for live in (bundle for bundle in merge.node.values() if bundle["parent"] is None):
        names = (live["supervisor"], live.get("app_module"), live.get("registered"))
        if (name := next((each for each in names if each in declared), None)) is None:
            strangers.append(str(live.get("app", live["supervisor"])))
        elif live["strategy"] is None:
            merge.keep(name)
            roots.append(name)
        else:
            roots.append(merge.supervisor(merge.source[name], live, None))
    return roots, strangers


def conformable(old: Document, new: Document) -> tuple[Document, Document]:
    """If just one is of a node, two documents that differ only where the node and the source disagree.

    The node's side has `conformance`, with notes on what was not compared. Any other two are returned as they are.
    """
    if is_observed(old) == is_observed(new):
        return old, new
    source, node = (old, new) if is_observed(new) else (new, old)
    filled, runs, _, notes = held(source, node, for_diff=True)
    runs["conformance"] = {"notes": notes, "unfinished": node.unread}
    sides = loads(filled, _name(source)), loads(runs, _name(node))
    return sides if source is old else sides[::-1]


def _name(document: Document) -> str:
    return document._source.name if document._source else "<document>"


def _json(document: Document) -> dict[str, Any]:
    data: dict[str, Any] = document._source.data if document._source else json.loads(canonical_text(document))
    return data


def _side(data: dict[str, Any], merge: Merge, side: int, roots: list[str]) -> dict[str, Any]:
    """The bundles that one side reaches from its roots, each with the source's edges whose ends are still there."""
    bundles: dict[str, Entry] = {}
    waiting: list[tuple[str, str | None]] = [(root, None) for root in roots]
    for name, parent in waiting:
        if name not in bundles and (both := merge.bundles.get(name)) and (bundle := both[side]):
            lists = {
                key: [_linked(each, merge) for each in bundle[key]]
                for key in ("children", "dynamic_children")
                if bundle.get(key)
            }
            unused = {"dynamic_children": [], "auto_shutdown": "never"}
            bundles[name] = (
                {k: v for k, v in bundle.items() if (k, v) not in unused.items()} | lists | {"parent": parent}
            )
            waiting += [(name_of(each), name) for row in lists.values() for each in row]
    lost = {*_processes(merge.source)} - {*_processes({name: both[0] or {} for name, both in merge.bundles.items()})}
    for bundle in bundles.values():
        for key in filter(bundle.__contains__, _EDGES):
            bundle[key] = [edge for edge in objects(bundle, key) if lost.isdisjoint((edge.get("from"), edge.get("to")))]
    return data | {"supervisors": [*bundles.values()]}


def _processes(bundles: dict[str, Entry]) -> Iterator[str]:
    for name, bundle in bundles.items():
        yield name
        for entry in (*objects(bundle, "children"), *objects(bundle, "dynamic_children")):
            yield from (name_of(entry), str(entry.get("module")))


def _linked(entry: Entry, merge: Merge) -> Entry:
    """The links that the node showed, under the names that their ends have now."""
    if "live_links" not in entry:
        return entry
    seen = {merge.names[name] for name in entry["live_links"] if name in merge.names}
    links = sorted({*entry.get("links", ()), *seen})
    return {key: value for key, value in entry.items() if key != "live_links"} | ({"links": links} if links else {})
