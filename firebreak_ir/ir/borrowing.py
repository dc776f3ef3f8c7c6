"""Completing a document from another of the same project, of which more was seen."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any

from firebreak_ir.ir.document import Child, Crossing, Document, Supervisor, objects

# What a child's code does, as opposed to how it is supervised.
_BEHAVIOUR = (
    "uses",
    "links",
    "ends_with",
    "near",
    "blind_spots",
    "helpers",
    "traps_exit",
    "started_by",
    "library",
    "budget",
    "significant",
    "instances",
)
_OF_A_BUNDLE = ("dynamic_children", "auto_shutdown")
_TABLES = ("modules", "conduct")
# The kinds of process that every edition knows by the module's `use`.
_PLAIN_KINDS = ("genserver", "gen_statem", "gen_stage", "agent", "task", "supervisor")
# The marks of a call that is not simply made by name, by the caller's own process.
_ROUNDABOUT = ("through", "helper", "elsewhere", "maybe_in_init", "guarded")
_SETTINGS = ("strategy", "max_restarts", "max_seconds")


def has_behaviour(document: Document) -> bool:
    """Whether the document has any dynamic child, pool, use, link or significant child."""
    return "conduct" in document.extra or any(
        not bundle.extra.keys().isdisjoint(_OF_A_BUNDLE)
        or any(child.extra and not child.extra.keys().isdisjoint(_BEHAVIOUR) for child in bundle.children)
        for bundle in document.supervisors
    )


def with_behaviour(own: Document, other: Document) -> Document:
    """The document with the other's dynamic children, pools, uses, links and facts about modules."""
    known = {child.name: child for bundle in other.supervisors for child in bundle.children}
    bundles = {}
    for bundle in own.supervisors:
        same = other.by_name.get(bundle.name)
        partners = _partners(bundle.children, same.children if same else ())
        children = []
        for index, child in enumerate(bundle.children):
            source = same.children[partners[index]] if same and index in partners else known.get(child.name, child)
            children.append(replace(child, extra={**_picked(source.extra, _BEHAVIOUR), **child.extra}))
        extra = {**_picked(same.extra if same else {}, _OF_A_BUNDLE), **bundle.extra}
        bundles[bundle.name] = replace(bundle, children=tuple(children), extra=extra)
    waiting = [child for name in bundles for child in other.dynamic_children.get(name, ())]
    while waiting:
        below = other.by_name.get(waiting.pop().name or "")
        if below and below.name in own.by_name:
            bundles[below.name] = replace(bundles[below.name], parent=below.parent)
        elif below and below.name not in bundles:
            bundles[below.name] = replace(below, inbound_crossings=(), internal_edges=())
            waiting += [*below.children, *other.dynamic_children.get(below.name, ())]
    return replace(own, supervisors=tuple(bundles.values()), extra={**_picked(other.extra, _TABLES), **own.extra})


def with_the_rest(own: Document, other: Document, every_module: bool) -> Document:
    """The other document, but for what this one says for certain of supervisors and their declared children.

    With `every_module`, this one lists each Elixir module that is a process, so one that it lacks did not exist.
    """
    return _Borrower(own, other, every_module).document()


class _Borrower:
    def __init__(self, own: Document, other: Document, every_module: bool) -> None:
        self._own, self._other = own, other
        mine, theirs = _table(own, "modules"), _table(other, "modules")
        plain = {name for name, row in theirs.items() if row.get("kind") in _PLAIN_KINDS and name.startswith("Elixir.")}
        dynamic = {child.module for row in other.dynamic_children.values() for child in row}
        self._not_yet = plain - mine.keys() - _names(own.supervisors) - dynamic if every_module else set()
        # A folder of which nothing is left may only be one that the other's environment does not compile.
        folders = {_source_folder(row) for row in theirs.values()}
        lost = {name for name, row in mine.items() if row.get("kind") and _source_folder(row) in folders}
        self._gone = lost - theirs.keys() - _names(other.supervisors)
        self._entries = {child.name: child for bundle in other.supervisors for child in bundle.children}
        self._bundles: dict[str, Supervisor] = {}
        # Bundles to settle, each as the two sides have it. A side that saw more may name one otherwise.
        self._waiting: list[tuple[Supervisor | None, Supervisor | None]] = []

    def document(self) -> Document:
        own, other = self._own, self._other
        for root in (bundle for bundle in other.supervisors if bundle.parent is None):
            if root.name in own.by_name or root.name not in self._not_yet:
                self._waiting.append((own.by_name.get(root.name), root))
        self._waiting += [(each, None) for each in own.supervisors if each.parent is None and each.name in self._gone]
        self._settle()
        self._waiting += [(each, other.by_name[each.name]) for each in own.supervisors if each.name in other.by_name]
        self._settle()
        mine, theirs = (each.extra.get("source", {}) for each in (own, other))
        tables = {
            key: {name: row for name, row in _table(other, key).items() if name not in self._not_yet}
            | {name: row for name, row in _table(own, key).items() if name in self._gone}
            for key in _TABLES
        }
        source = {**theirs, "gaps": mine["gaps"]} if other.edition else mine
        return replace(own, supervisors=self._with_edges(), extra={**own.extra, **tables, "source": source})

    def _settle(self) -> None:
        while self._waiting:
            mine, theirs = self._waiting.pop()
            bundle = theirs or mine
            if bundle and bundle.name not in self._bundles:
                self._bundles[bundle.name] = self._bundle(mine or bundle, theirs)

    def _bundle(self, mine: Supervisor, theirs: Supervisor | None) -> Supervisor:
        if theirs is None:
            return replace(mine, children=tuple(map(self._alone, mine.children)))
        settings = {
            key: getattr(mine, key) for key in _SETTINGS if None not in (getattr(mine, key), getattr(theirs, key))
        }
        was, now = self._own.dynamic_children.get(mine.name, ()), self._other.dynamic_children.get(theirs.name, ())
        rows = [dict(row) for row in objects(theirs.extra, "dynamic_children")]
        for child in now:
            self._follow(None, child)
        for index, at in _partners(was, now).items():
            # The first edition kept one entry for a module, however many ways it is started.
            if sum(each.module == now[at].module for each in now) == 1:
                rows[at]["restart"] = self._paired(was[index], now[at]).restart
        theirs = (
            replace(theirs, extra={**theirs.extra, "dynamic_children": rows}) if rows and mine is not theirs else theirs
        )
        # A root may only be one whose parent was not seen.
        parent = mine.parent if mine.parent in self._other.by_name or mine.parent in self._gone else theirs.parent
        return replace(theirs, **settings, parent=parent, children=self._children(mine, theirs))

    def _children(self, mine: Supervisor, theirs: Supervisor) -> tuple[Child, ...]:
        partners = _partners(mine.children, theirs.children)
        # What a dependency's `child_spec` starts may be another module than the one that was listed.
        guessed = [at for at, child in enumerate(mine.children) if at not in partners and _is_guessed(child, self._own)]
        rest = [
            at for at, child in enumerate(theirs.children) if at not in partners.values() and child.extra.get("library")
        ]
        partners |= dict(zip(guessed, rest, strict=False))
        counted = {
            theirs.children[at].module for index, at in partners.items() if mine.children[index].extra.get("unresolved")
        }
        doubts = mine.extra.get("open", mine.extra.get("unresolved"))
        is_open = mine is theirs or "children" in str(doubts) or any(map(_is_unknown, mine.children))
        # Each child with its place in the other list. Those whose place is certain keep this side's order.
        row: list[tuple[int, Child]] = []
        floating: dict[int, Child] = {}
        for index, child in enumerate(mine.children):
            if index in partners and _is_conditional(child):
                floating[partners[index]] = self._paired(child, theirs.children[partners[index]])
            elif index in partners:
                row.append((partners[index], self._paired(child, theirs.children[partners[index]])))
            elif self._went_with_its_file(child) or not (_is_conditional(child) or _is_unknown(child)):
                row.append((-1, self._alone(child)))
        for index in set(range(len(theirs.children))) - {*partners.values()}:
            child = theirs.children[index]
            may_be_unseen = is_open or _is_unknown(child) or (child.module in counted and _is_conditional(child))
            if may_be_unseen and child.module not in self._not_yet:
                floating[index] = child
                self._follow(None, child)
        for index, child in sorted(floating.items()):
            row.insert(next((at for at, (place, _) in enumerate(row) if place > index), len(row)), (index, child))
        return tuple(child for _, child in row)

    def _went_with_its_file(self, child: Child) -> bool:
        """A module that is gone from a file that is still there may be defined for another environment."""
        files = {row.get("file") for row in _table(self._other, "modules").values()}
        return child.module in self._gone and _table(self._own, "modules")[child.module].get("file") not in files

    def _paired(self, mine: Child, theirs: Child) -> Child:
        self._follow(mine, theirs)
        certain = not (mine.extra.get("unresolved") or theirs.extra.get("unresolved") or theirs.extra.get("library"))
        return replace(theirs, restart=mine.restart) if certain else theirs

    def _alone(self, mine: Child) -> Child:
        """A child that the other side has elsewhere, or not at all."""
        if moved := self._entries.get(mine.name):
            return self._paired(mine, moved)
        self._waiting.append((self._own.by_name.get(mine.name or ""), self._other.by_name.get(mine.name or "")))
        return mine

    def _follow(self, mine: Child | None, theirs: Child) -> None:
        if below := self._other.by_name.get(theirs.name or ""):
            names = (mine.name if mine else None), below.name
            self._waiting.append((next(filter(None, (self._own.by_name.get(n or "") for n in names)), None), below))

    def _with_edges(self) -> tuple[Supervisor, ...]:
        """The other's edges, less those of processes that only it has, and with those of processes that it lacks."""
        here, there = _names(tuple(self._bundles.values())), _names(self._other.supervisors)
        absent, extra = (there - here) | self._not_yet, here - there
        earlier = _earlier_forms(self._own, self._other)

        def kept(edges: Sequence[Crossing]) -> Iterator[Crossing]:
            return (earlier.get(edge.key, edge) for edge in edges if absent.isdisjoint((edge.caller, edge.target)))

        bundles = [
            replace(
                each, inbound_crossings=(*kept(each.inbound_crossings),), internal_edges=(*kept(each.internal_edges),)
            )
            if each.name in self._other.by_name
            else replace(each, inbound_crossings=(), internal_edges=())
            for each in self._bundles.values()
        ]
        placed = {edge.key for edge in Document(tuple(bundles)).edges}
        rest = [*kept(self._other.edges), *(e for e in self._own.edges if not extra.isdisjoint((e.caller, e.target)))]
        # The model reads edges from all bundles alike, so one can carry those that have no place.
        unplaced = [edge for edge in rest if edge.key not in placed]
        return (*(replace(b, internal_edges=(*b.internal_edges, *unplaced)) for b in bundles[:1]), *bundles[1:])


def _earlier_forms(own: Document, other: Document) -> dict[object, Crossing]:
    """The other's calls that were casts here, or plainly outside init. To see more explains neither."""
    mine, theirs = ({(edge.caller, edge.target, edge.kind): edge for edge in each.edges} for each in (own, other))
    # Only a declared child's init was run with the arguments that it really gets.
    declared = () if own.unread else {child.name for bundle in own.supervisors for child in bundle.children}
    found: dict[object, Crossing] = {}
    for (caller, target, kind), edge in theirs.items():
        call, cast = mine.get((caller, target, "call")), mine.get((caller, target, "cast"))
        if kind != "call" or not edge.extra.keys().isdisjoint(_ROUNDABOUT):
            continue
        if cast and not call and (caller, target, "cast") not in theirs:
            found[edge.key] = cast
        elif call and caller in declared and edge.in_init > call.in_init and call.extra.keys().isdisjoint(_ROUNDABOUT):
            found[edge.key] = call
    return found


def _partners(mine: Sequence[Child], theirs: Sequence[Child]) -> dict[int, int]:
    """Which entry of one list is which of the other: by name, or else by module, since names depend on what is seen."""
    found: dict[int, int] = {}
    for key in (attrgetter("name"), attrgetter("module")):
        free: dict[object, list[int]] = {}
        for index in sorted(set(range(len(theirs))) - {*found.values()}, reverse=True):
            free.setdefault(key(theirs[index]), []).append(index)
        for index, child in enumerate(mine):
            if index not in found and free.get(key(child)):
                found[index] = free[key(child)].pop()
    return found


def _is_conditional(child: Child) -> bool:
    return child.extra.get("conditional") is True


def _is_unknown(child: Child) -> bool:
    return child.module in (None, "(unresolved)")


def _is_guessed(child: Child, document: Document) -> bool:
    return (
        bool(child.extra.get("unresolved"))
        and not _is_unknown(child)
        and child.module not in _table(document, "modules")
    )


def _source_folder(facts: Mapping[str, Any]) -> str:
    """`lib`, or `apps/shop/lib`."""
    before, found, _ = f"/{facts.get('file')}".partition("/lib/")
    return before + found if found else before.split("/")[1]


def _picked(extra: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    return {key: extra[key] for key in keys if key in extra}


def _table(document: Document, key: str) -> dict[str, dict[str, Any]]:
    table = document.extra.get(key)
    return {name: row for name, row in table.items() if isinstance(row, dict)} if isinstance(table, dict) else {}


def _names(bundles: tuple[Supervisor, ...]) -> set[str | None]:
    document = Document(bundles)
    rows = (*(bundle.children for bundle in bundles), *document.dynamic_children.values())
    return {*document.by_name, *(name for row in rows for child in row for name in (child.name, child.module))}
