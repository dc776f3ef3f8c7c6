"""A place in a tree."""

from typing import NamedTuple

from firebreak_ir.globs import matches_name
from firebreak_ir.ir.document import AutoShutdown, Child, Restart, Strategy, Supervisor, whole


class Process(NamedTuple):
    """A place in a tree. Its subtree is the ids from `id` up to, and not including, `end`.

    A process with no `children` is a leaf: a worker, or a supervisor whose children the document does not give.
    `strategy`, `max_restarts` and `max_seconds` have OTP's defaults filled in, and mean nothing on a leaf unless
    `has_budget`. A `dynamic` child was added at run time, so its supervisor starts without it. One that is `on_demand`
    may be added again at any time. One of `any_number` stands for however many run.
    """

    id: int
    name: str
    module: str | None
    parent: int | None
    end: int
    depth: int
    children: tuple[int, ...]
    restart: Restart
    is_supervisor: bool
    strategy: Strategy
    max_restarts: int
    max_seconds: int
    child: Child | None
    bundle: Supervisor | None
    dynamic: bool = False
    on_demand: bool = False
    any_number: bool = False

    def holds(self, other: int) -> bool:
        """Whether that process is this one, or below it."""
        return self.id <= other < self.end

    def matches(self, glob: str) -> bool:
        """Whether the glob matches its name or its module, with or without `Elixir.`."""
        names = [name for name in (self.name, self.module, self.child.name if self.child else None) if name]
        return any(matches_name(name, glob) for name in names)

    @property
    def significant(self) -> bool:
        """Whether its end can shut its supervisor down."""
        return self._flag("significant")

    @property
    def auto_shutdown(self) -> AutoShutdown:
        """Which ends of significant children shut it down."""
        setting = self.bundle.extra.get("auto_shutdown") if self.bundle else None
        return (
            "any_significant"
            if setting == "any_significant"
            else "all_significant"
            if setting == "all_significant"
            else "never"
        )

    @property
    def library(self) -> bool:
        """Whether it is OTP's or a known library's own, and so does not crash by itself."""
        return self._flag("library")

    @property
    def traps_exit(self) -> bool:
        """Whether it outlives a process that it is linked to."""
        return self.is_supervisor or self._flag("traps_exit")

    @property
    def has_budget(self) -> bool:
        """Whether `max_restarts` and `max_seconds` were read, and are no defaults."""
        if self.bundle:
            return self.bundle.max_restarts is not None and self.bundle.max_seconds is not None
        return library_budget(self.child) is not None

    def _flag(self, key: str) -> bool:
        return self.child is not None and self.child.extra.get(key) is True

    @property
    def comes_back(self) -> bool:
        """Whether its supervisor restarts it after a crash, if it is a leaf, or else after it gives up."""
        clean_exit = bool(self.children)
        return self.parent is not None and self.restart in (
            ("permanent",) if clean_exit else ("permanent", "transient")
        )


def library_budget(child: Child | None) -> tuple[int, int] | None:
    """The `max_restarts` and `max_seconds` of a supervisor that has no bundle."""
    budget = child.extra.get("budget") if child and child.extra else None
    if not isinstance(budget, dict):
        return None
    restarts, seconds = whole(budget.get("max_restarts")), whole(budget.get("max_seconds"))
    return None if restarts is None or seconds is None or restarts < 0 or seconds < 1 else (restarts, seconds)
