"""The document's types. Their order is canonical, so nothing downstream can see the order of a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

from firebreak_ir.ir.problems import Problem

if TYPE_CHECKING:
    from firebreak_ir.ir.json_source import JsonSource

Strategy = Literal["one_for_one", "one_for_all", "rest_for_one", "simple_one_for_one"]
Restart = Literal["permanent", "transient", "temporary"]

NO_EXTRA: Mapping[str, Any] = MappingProxyType({})


@dataclass(frozen=True, slots=True)
class Child:
    """One entry of a supervisor's child list. `extra` has every key beyond the contract's."""

    module: str | None
    restart: Restart = "permanent"
    type: Literal["worker", "supervisor"] = "worker"
    is_supervisor: bool = False
    extra: Mapping[str, Any] = field(default_factory=lambda: NO_EXTRA, hash=False)

    @property
    def name(self) -> str | None:
        """What bundles and crossings call this child: its `process_name` if it has one, else its module."""
        name = self.extra.get("process_name") if self.extra else None
        return name if name and isinstance(name, str) else self.module


@dataclass(frozen=True, slots=True)
class Crossing:
    """A coupling edge. `caller` and `target` are the contract's `from` and `to`."""

    caller: str
    target: str
    kind: str = "call"
    sync: bool = True
    in_init: bool = False
    extra: Mapping[str, Any] = field(default_factory=lambda: NO_EXTRA, hash=False)

    @property
    def key(self) -> tuple[str, str, str, bool, bool]:
        """What makes two entries the same crossing."""
        return self.caller, self.target, self.kind, self.sync, self.in_init

    @property
    def fails_caller(self) -> bool:
        """Whether the caller is hit while the target is down: it waits, and is not known to cope with a failure."""
        return self.sync and self.extra.get("guarded") is not True


@dataclass(frozen=True, slots=True)
class Supervisor:
    """One bundle. A null field stays None here; `Forest` fills in OTP's defaults."""

    name: str
    strategy: Strategy | None = "one_for_one"
    max_restarts: int | None = 3
    max_seconds: int | None = 5
    parent: str | None = None
    children: tuple[Child, ...] = ()
    inbound_crossings: tuple[Crossing, ...] = ()
    internal_edges: tuple[Crossing, ...] = ()
    extra: Mapping[str, Any] = field(default_factory=lambda: NO_EXTRA, hash=False)


@dataclass(frozen=True)
class Document:
    """A valid IR document, with its supervisors sorted by name."""

    supervisors: tuple[Supervisor, ...]
    schema_version: int = 1
    extra: Mapping[str, Any] = field(default_factory=lambda: NO_EXTRA, hash=False)
    warnings: tuple[Problem, ...] = field(default=(), compare=False, repr=False)
    _source: "JsonSource | None" = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "supervisors", tuple(sorted(self.supervisors, key=lambda bundle: bundle.name)))

    @cached_property
    def by_name(self) -> Mapping[str, Supervisor]:
        """Each bundle, by its supervisor's full name."""
        return {bundle.name: bundle for bundle in self.supervisors}

    @cached_property
    def crossings(self) -> tuple[Crossing, ...]:
        """Each inbound crossing once, however many ancestors' bundles repeat it."""
        return _distinct([edge for bundle in self.supervisors for edge in bundle.inbound_crossings])

    @cached_property
    def edges(self) -> tuple[Crossing, ...]:
        """The crossings, and the edges within a subtree where the document has those."""
        internal = [edge for bundle in self.supervisors for edge in bundle.internal_edges]
        return _distinct([*self.crossings, *internal]) if internal else self.crossings

    @property
    def unread(self) -> list[str]:
        """Why source that may define supervisors is missing from the document. With any, no answer is a pass."""
        source = self.extra.get("source")
        gaps = source.get("gaps") if isinstance(source, dict) else None
        listed = [gap for gap in gaps if isinstance(gap, dict)] if isinstance(gaps, list) else []
        return [str(gap.get("reason")) for gap in listed if gap.get("may_hide_supervisors") is True]


def _distinct(edges: list[Crossing]) -> tuple[Crossing, ...]:
    first = {edge.key: edge for edge in reversed(edges)}
    return tuple(first[key] for key in sorted(first))
