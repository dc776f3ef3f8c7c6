"""Edits of a tree, which are how most defects are cured."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

from firebreak_ir import Child, Cure, Document, Forest, Process, Supervisor
from firebreak_ir import words as w


@dataclass(frozen=True)
class Edit:
    """A change to one supervisor: its `strategy` or `max_restarts`, and a `child` that moves or gets another `restart`.

    The child goes ahead of the child `before`, or behind the child `after`.
    """

    supervisor: Process
    child: Process | None = None
    before: Process | None = None
    after: Process | None = None
    restart: Literal["permanent", "transient", "temporary"] | None = None
    strategy: Literal["one_for_one", "rest_for_one", "one_for_all"] | None = None
    max_restarts: int | None = None

    def applied(self, document: Document) -> Document:
        """The document with this change."""
        bundle = self.supervisor.bundle
        if bundle is None:
            return document
        changed = replace(
            bundle,
            strategy=self.strategy or bundle.strategy,
            max_restarts=bundle.max_restarts if self.max_restarts is None else self.max_restarts,
            children=self._children(bundle),
            extra={**bundle.extra, **self._dynamic_children(bundle)},
        )
        others = tuple(changed if each is bundle else each for each in document.supervisors)
        return Document(others, document.schema_version, document.extra)

    def _children(self, bundle: Supervisor) -> tuple[Child, ...]:
        children, entry = list(bundle.children), self.child.child if self.child else None
        at = next((number for number, each in enumerate(children) if each is entry), None)
        if at is not None and self.restart:
            children[at] = replace(children[at], restart=self.restart)
        if at is not None and (anchor := self.before or self.after):
            moved = children.pop(at)
            children.insert([each is anchor.child for each in children].index(True) + bool(self.after), moved)
        return tuple(children)

    def _dynamic_children(self, bundle: Supervisor) -> dict[str, Any]:
        entry, listed = self.child.child if self.child else None, bundle.extra.get("dynamic_children")
        if not (entry and self.restart and isinstance(listed, list)):
            return {}

        def changed(raw: Any) -> Any:
            same = isinstance(raw, dict) and (raw.get("module"), raw.get("restart")) == (entry.module, entry.restart)
            return raw | {"restart": self.restart} if same else raw

        return {"dynamic_children": [changed(raw) for raw in listed]}

    def cure(self) -> Cure:
        """The edit in words, in the language of its file, at the line to change."""
        entry = self.child.child if self.child else self.supervisor.bundle
        file, line = (entry.extra.get(key) if entry else None for key in ("file", "line"))
        erlang = isinstance(file, str) and file.endswith((".erl", ".hrl"))
        child = named(self.child) if self.child else ""

        def setting(key: str, erlang_key: str, value: str | int) -> str:
            return f"{erlang_key} => {value}" if erlang else f"{key}: {':' * isinstance(value, str)}{value}"

        steps = [
            *([f"move {child} ahead of {named(self.before)}"] if self.before else []),
            *([f"move {child} behind {named(self.after)}"] if self.after else []),
            *([f"give {child} {setting('restart', 'restart', self.restart)}"] if self.restart else []),
            *([f"set {setting('strategy', 'strategy', self.strategy)}"] if self.strategy else []),
            *(
                [f"set {setting('max_restarts', 'intensity', self.max_restarts)}"]
                if self.max_restarts is not None
                else []
            ),
        ]
        places = {"child": self.child, "before": self.before, "after": self.after}
        edit = {"supervisor": self.supervisor.name} | {key: each.name for key, each in places.items() if each}
        settings = {"restart": self.restart, "strategy": self.strategy, "max_restarts": self.max_restarts}
        return Cure(
            f"In {named(self.supervisor)}, {' and '.join(steps)}.",
            file if isinstance(file, str) else None,
            line if type(line) is int else None,
            edit | {key: value for key, value in settings.items() if value is not None},
        )


def key_of(process: Process) -> str:
    """What crossings and the table of conduct call a process, at whichever place it stands."""
    return (process.child and process.child.name) or process.name


def named(process: Process) -> str:
    """What the source calls a process."""
    return w.short(key_of(process)).removesuffix("[added]")


def fork(forest: Forest, one: Process, other: Process) -> tuple[Process, Process, Process] | None:
    """The nearest supervisor above both, and its children that hold each, if those are two listed ones."""
    top = next((each for each in forest.ancestors(one.id) if each.holds(other.id)), None)
    if top is None or top.id == other.id:
        return None
    first, second = (next(forest[c] for c in top.children if forest[c].holds(each.id)) for each in (one, other))
    return None if first.child is second.child or first.dynamic or second.dynamic else (top, first, second)


def reorderings(forest: Forest, first: Process, then: Process) -> Iterator[Edit]:
    """The moves that make one process start ahead of another."""
    if (found := fork(forest, first, then)) and first.id > then.id:
        top, early, late = found
        yield Edit(top, early, before=late)
        yield Edit(top, late, after=early)


def joinings(forest: Forest, leader: Process, follower: Process) -> Iterator[Edit]:
    """The edits that make one process restart whenever another does."""
    if found := fork(forest, leader, follower):
        top = found[0]
        moves = [*reorderings(forest, leader, follower)] or [Edit(top)]
        yield from (
            replace(each, strategy=None if top.strategy == "rest_for_one" else "rest_for_one") for each in moves
        )
