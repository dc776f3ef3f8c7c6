"""The processes that the source describes."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from itertools import count

from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.source import Module
from firebreak_ir.extraction.evaluation.trace import Run
from firebreak_ir.extraction.evaluation.values import UNKNOWN, Found, Started, Value, is_known, options, repeats
from firebreak_ir.extraction.libraries.addresses import PID
from firebreak_ir.extraction.libraries.child_specs import BEHAVIOURS
from firebreak_ir.extraction.libraries.children import KnownChild
from firebreak_ir.extraction.topology.settings import Supervision

# No module can have this name, and a null would not pass `validate --strict`.
UNRESOLVED = "(unresolved)"
SERVERS = ("genserver", "gen_statem", "gen_stage")
SUPERVISING = ("supervisor", "dynamic_supervisor", "partition_supervisor", "consumer_supervisor")
_SERIALS = count()


@dataclass(eq=False)
class Process:
    """A root, a child, a kind of child that is started at run time, or a server in no tree.

    `module` is what the child list names, `starter` has its start function, and `runs` its callbacks. `name` is what
    the document calls it. `started` sums up the alternative `starts`. `boot` has the evaluated start function, and
    `inits` a supervisor's `init/1`. A root is `aside` when its module starts it on the way to something else.
    `unresolved` maps each thing that is not known of it to what that is about. A `stray` has no supervisor, though it
    may have a `host` that starts it and is linked to it.
    """

    module: str
    site: Site
    parent: "Process | None" = None
    id: Value = UNKNOWN
    restart: str = "permanent"
    type: str = "worker"
    shutdown: str | int | None = None
    significant: bool = False
    when: frozenset[Hashable] = frozenset()
    unresolved: dict[str, str] = field(default_factory=dict)
    kind: str | None = None
    starter: str = ""
    runs: str = ""
    given: Value = UNKNOWN
    started: Started | None = None
    starts: list[Started] = field(default_factory=list)
    registered: Value = UNKNOWN
    boot: list[Run] = field(default_factory=list)
    inits: list[Run] = field(default_factory=list)
    supervision: Supervision | None = None
    children: "list[Process]" = field(default_factory=list)
    dynamic_children: "list[Process]" = field(default_factory=list)
    known: KnownChild | None = None
    dependency: bool = False
    on_demand: bool = False
    application: bool = False
    aside: bool = False
    stray: bool = False
    host: "Process | None" = None
    name: str = ""
    # What stands for its pid, where `self()` is handed to another process.
    pid: Found = field(default_factory=lambda: Found((PID, next(_SERIALS))))

    @property
    def is_supervisor(self) -> bool:
        return self.type == "supervisor" or self.kind in (*SUPERVISING, "library_supervisor")

    @property
    def has_a_name(self) -> bool:
        """Whether it registers a name that the source spells out."""
        return any(is_known(name) and name != "nil" for name in options(self.registered))

    @property
    def number(self) -> int | None:
        """How many of it run under one supervisor, if that is known."""
        if not self.on_demand:
            return repeats(self.when)
        unique_id = bool(self.parent and self.parent.kind == "supervisor" and self in self.parent.dynamic_children)
        named = is_known(self.registered) and self.registered != "nil"
        return 1 if named or (unique_id and is_known(self.id)) else None

    @property
    def is_single(self) -> bool:
        """Whether it stands for one process."""
        return not self.stray and all(each.number == 1 for each in self.lineage())

    def subtree(self, dynamic: bool = False) -> "Iterator[Process]":
        """The process and those below it, in start order."""
        stack = [self]
        while stack:
            yield (process := stack.pop())
            stack += reversed([*process.children, *(process.dynamic_children if dynamic else ())])

    def lineage(self) -> "list[Process]":
        """The process and those above it, nearest first."""
        return [self, *(self.parent.lineage() if self.parent else ())]


def kind_of(module: Module | None) -> str | None:
    """The kind of process that a module declares itself to be."""
    declared = (*module.uses, *sorted(module.behaviours)) if module else ()
    return next((BEHAVIOURS[name].kind for name in declared if name in BEHAVIOURS), None)
