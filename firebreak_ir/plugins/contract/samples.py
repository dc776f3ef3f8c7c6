"""The documents that every backend must take: an ordinary one, and each case where the IR is silent."""

from collections.abc import Mapping, Sequence
from typing import Any

Raw = dict[str, Any]

_EDGE_LISTS = ("inbound_crossings", "internal_edges")
_UNKNOWN = {"x_unknown": {"list": [1, None, "two"], "flag": True}}


def _child(name: str | None, restart: str = "permanent", kind: str = "worker", is_supervisor: bool = False) -> Raw:
    return {"module": name and f"Elixir.{name}", "restart": restart, "type": kind, "is_supervisor": is_supervisor}


def _subtree(name: str, restart: str = "permanent") -> Raw:
    return _child(name, restart, "supervisor", True)


def _edge(caller: str, target: str, kind: str = "call", in_init: bool = False) -> Raw:
    return {
        "from": f"Elixir.{caller}",
        "to": f"Elixir.{target}",
        "kind": kind,
        "sync": kind == "call",
        "in_init": in_init,
    }


def _bundle(name: str, parent: str | None, *children: str | Raw, edges: Sequence[Raw] = (), **settings: Any) -> Raw:
    return {
        "supervisor": f"Elixir.{name}",
        "parent": parent and f"Elixir.{parent}",
        "strategy": "one_for_one",
        # Small budgets keep the samples within reach of a backend that explores every state.
        "max_restarts": 1,
        "max_seconds": 1,
        "children": [_child(child) if isinstance(child, str) else child for child in children],
        "inbound_crossings": list(edges),
        **settings,
    }


def _document(*bundles: Raw) -> Raw:
    return {"schema_version": 1, "supervisors": list(bundles)}


def _one_subtree(entry: Raw, *children: str | Raw, **settings: Any) -> Raw:
    return _document(_bundle("App", None, entry, "Web"), _bundle("Core", "App", *children, **settings))


_AWKWARD = ('Quo"te\\', "<b>&amp;", "(* */ --> %% #", "two\nlines", "Ünï.キャッシュ", "../Up", "{{ 1 }}")

BASELINE = _one_subtree(_subtree("Core"), "Cache", "Repo")

SAMPLES: Mapping[str, Raw] = {
    "an ordinary tree": _document(
        _bundle("App", None, "Repo", _subtree("Core"), _subtree("Jobs", "temporary"), "Web", strategy="rest_for_one"),
        _bundle(
            "Core",
            "App",
            "Cache",
            _child("Feed", "transient"),
            _child("Warmer", "temporary"),
            strategy="one_for_all",
            edges=[_edge("Web", "Cache"), _edge("Mailer", "Cache", in_init=True), _edge("Web", "Feed", "cast")],
        ),
        _bundle("Jobs", "App", "Mailer", max_restarts=0),
    ),
    "no supervisors": _document(),
    "a supervisor typed as a worker": _one_subtree(_child("Core", is_supervisor=True), "Cache"),
    "a supervisor known only by its bundle": _one_subtree(_child("Core"), "Cache"),
    "a worker with its supervisor's module": _one_subtree(_subtree("Core"), "Core", "Cache"),
    "a supervisor that is its own ancestor": _one_subtree(_subtree("Core"), _subtree("App"), "Cache"),
    "a null strategy": _one_subtree(_subtree("Core"), "Cache", strategy=None),
    "a null budget": _one_subtree(_subtree("Core"), "Cache", max_restarts=None, max_seconds=None),
    "a supervisor with no bundle": _document(_bundle("App", None, _subtree("Core"), "Web")),
    "a bundle with no children": _one_subtree(_subtree("Core")),
    "a child with a null module": _one_subtree(_subtree("Core"), _child(None), "Cache"),
    "a missing parent": _document(_bundle("Core", "App", "Cache"), _bundle("Jobs", "App", "Mailer")),
    "simple_one_for_one": _one_subtree(_subtree("Core"), _child("Job", "transient"), strategy="simple_one_for_one"),
    "one module at several places": _one_subtree(_subtree("Core"), "Web", "Web", edges=[_edge("Page", "Web")]),
    "one crossing in several bundles": _document(
        _bundle("App", None, _subtree("Core"), "Web"),
        _bundle("Core", "App", _subtree("Store"), edges=[_edge("Web", "Cache")]),
        _bundle("Store", "Core", "Cache", edges=[_edge("Web", "Cache")]),
    ),
    "a caller in no tree": _one_subtree(_subtree("Core"), "Cache", edges=[_edge("Page", "Cache")]),
    "several roots": _document(
        _bundle("App", None, "Web"), _bundle("Db", None, "Repo", edges=[_edge("Web", "Repo", in_init=True)])
    ),
    "a tree that cannot boot": _document(
        _bundle("App", None, "Web", _subtree("Core")),
        _bundle("Core", "App", "Cache", edges=[_edge("Web", "Cache", in_init=True)]),
    ),
    "awkward names": _document(
        _bundle("App", None, *map(_subtree, _AWKWARD[-2:])),
        _bundle(_AWKWARD[-2], "App", *_AWKWARD[:3], edges=[_edge(_AWKWARD[3], _AWKWARD[0])]),
        _bundle(_AWKWARD[-1], "App", *_AWKWARD[3:5]),
    ),
}


def reordered(value: Any, key: str = "") -> Any:
    """The same document, with all whose order means nothing reversed: bundles, crossings and keys."""
    if isinstance(value, dict):
        return {name: reordered(value[name], name) for name in reversed(value)}
    if isinstance(value, list):
        return [reordered(each) for each in (reversed(value) if key in ("supervisors", *_EDGE_LISTS) else value)]
    return value


def with_unknown_keys(raw: Raw) -> Raw:
    """The same document, with a key of some later producer's on itself and on each bundle, child and crossing."""

    def bundle(each: Raw) -> Raw:
        lists = [key for key in ("children", *_EDGE_LISTS) if isinstance(each.get(key), list)]
        entries = {key: [e | _UNKNOWN if isinstance(e, dict) else e for e in each[key]] for key in lists}
        return each | _UNKNOWN | entries

    return raw | _UNKNOWN | {"supervisors": [*map(bundle, raw["supervisors"])]}
