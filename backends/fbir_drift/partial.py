"""Comparing with Firebreak's expected topology, which holds no parents, crossings or process names.

What it cannot hold is taken from the other side, so that it shows as no drift and still counts towards the impact.
"""

from dataclasses import replace

from fbir_drift.matching import pair_up
from firebreak_ir import Child, Document, Supervisor

_Entry = tuple[str, int, Child]


def is_partial(document: Document) -> bool:
    """Whether the document was read from an expected-topology term."""
    return document.extra.get("origin") == "expected_topology"


def completed(partial: Document, full: Document) -> Document:
    """The partial document, with what it lacks taken from the full one."""
    pairs, _, _ = pair_up(
        _entries(partial),
        _entries(full),
        lambda entry: (entry[0], entry[2].module, entry[2].restart, entry[2].type),
        lambda entry: (entry[0], entry[2].module),
        lambda entry: entry[2].module,
    )
    children = {bundle.name: list(bundle.children) for bundle in partial.supervisors}
    for (owner, index, child), (other_owner, _, other) in pairs:
        # A supervisor that the term describes must stay one, unless the other side has this very entry as a worker.
        own = child.type != other.type or (child.is_supervisor and owner != other_owner)
        flag = child.is_supervisor if own else other.is_supervisor
        children[owner][index] = replace(child, is_supervisor=flag, extra=other.extra)
    bundles = []
    for bundle in partial.supervisors:
        known = full.by_name.get(bundle.name, bundle)
        bundles.append(replace(bundle, children=tuple(children[bundle.name]), parent=known.parent))
    return Document(_with_edges(bundles, full), extra=partial.extra)


def _entries(document: Document) -> list[_Entry]:
    return [(b.name, index, child) for b in document.supervisors for index, child in enumerate(b.children)]


def _with_edges(bundles: list[Supervisor], full: Document) -> tuple[Supervisor, ...]:
    """The model reads edges from all bundles alike, so one can carry them all."""
    return (*(replace(first, internal_edges=full.edges) for first in bundles[:1]), *bundles[1:])
