"""The document's types. Their order is canonical, so nothing downstream can see the order of a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

from firebreak_ir.ir.problems import Problem

if TYPE_CHECKING:
    from firebreak_ir.ir.json_source import JsonSource

Strategy = Literal["one_for_one", "one_for_all", "rest_for_one", "simple_one_for_one"]
Restart = Literal["permanent", "transient", "temporary"]

AutoShutdown = Literal["never", "any_significant", "all_significant"]
When = Literal["init", "continue", "timer", "message"]

NO_EXTRA: Mapping[str, Any] = MappingProxyType({})


# What a start needs to be there, though it waits for no answer.
_STORES = ("registry", "ets", "pubsub")


def objects(holder: object, key: str) -> list[dict[str, Any]]:
    """The objects listed under an optional key. The loader has warned of any other shape."""
    listed = holder.get(key) if isinstance(holder, Mapping) else None
    return [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []


def whole(value: object) -> int | None:
    """A whole number of JSON, which some producers write as `5.0`."""
    return value if type(value) is int else int(value) if isinstance(value, float) and value.is_integer() else None


class Use(NamedTuple):
    """A use of a resource that the process does not survive the failure of. `via` is the call that fails.

    `every_ms` is a timer's interval, if that is known. A use that is not `certain` is made on some paths only.
    """

    resource: str
    when: When
    every_ms: int | None = None
    certain: bool = True
    via: str = ""
    file: str | None = None
    line: int | None = None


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

    @property
    def uses(self) -> tuple[Use, ...]:
        """The uses whose failure is not handled."""
        return tuple(
            Use(
                raw["resource"],
                raw["when"],
                max(0, whole(raw.get("every_ms")) or 0) or None,
                raw.get("maybe") is not True,
                str(raw.get("via", "")),
                raw["file"] if isinstance(raw.get("file"), str) else None,
                whole(raw.get("line")),
            )
            for raw in objects(self.extra, "uses")
            if isinstance(raw.get("resource"), str) and raw.get("when") in get_args(When)
            if raw.get("handled") is not True
        )


def _dynamic_child(raw: dict[str, Any]) -> Child:
    module, restart = raw.get("module"), raw.get("restart")
    return Child(
        module if isinstance(module, str) else None,
        restart if restart in ("transient", "temporary") else "permanent",
        "supervisor" if raw.get("type") == "supervisor" else "worker",
        raw.get("is_supervisor") is True,
        {key: value for key, value in raw.items() if key not in ("module", "restart", "type", "is_supervisor")},
    )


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
    def dynamic_children(self) -> Mapping[str, tuple[Child, ...]]:
        """The kinds of child that are started at run time, for each bundle that lists any."""
        listed = ((bundle.name, objects(bundle.extra, "dynamic_children")) for bundle in self.supervisors)
        return {name: tuple(map(_dynamic_child, rows)) for name, rows in listed if rows}

    @cached_property
    def start_edges(self) -> tuple[Crossing, ...]:
        """The edges whose caller cannot start while their target is down."""
        # The first edition of the extractor marked every use of a table or a topic in init, needed or not.
        stores = () if self.edition == 1 else _STORES
        return tuple(edge for edge in self.edges if edge.in_init and (edge.sync or edge.kind in stores))

    @property
    def edition(self) -> int | None:
        """Which edition of fbir's extractor wrote the document, if one did. Each sees more than the last."""
        source = self.extra.get("source")
        if not isinstance(source, dict) or "gaps" not in source:
            return None
        return edition if type(edition := source.get("edition")) is int else 1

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
        listed = objects(self.extra.get("source"), "gaps")
        return [str(gap.get("reason")) for gap in listed if gap.get("may_hide_supervisors") is True]


def _distinct(edges: list[Crossing]) -> tuple[Crossing, ...]:
    first = {edge.key: edge for edge in reversed(edges)}
    return tuple(first[key] for key in sorted(first))
