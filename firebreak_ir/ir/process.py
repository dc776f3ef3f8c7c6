"""A place in a tree."""

from typing import NamedTuple

from firebreak_ir.globs import matches_name
from firebreak_ir.ir.document import Child, Restart, Strategy, Supervisor


class Process(NamedTuple):
    """A place in a tree. Its subtree is the ids from `id` up to, and not including, `end`.

    A process with no `children` is a leaf: a worker, or a supervisor whose children the document does not give.
    `strategy`, `max_restarts` and `max_seconds` have OTP's defaults filled in, and mean nothing on a leaf.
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

    def holds(self, other: int) -> bool:
        """Whether that process is this one, or below it."""
        return self.id <= other < self.end

    def matches(self, glob: str) -> bool:
        """Whether the glob matches its name or its module, with or without `Elixir.`."""
        names = [name for name in (self.name, self.module, self.child.name if self.child else None) if name]
        return any(matches_name(name, glob) for name in names)

    @property
    def comes_back(self) -> bool:
        """Whether its supervisor restarts it after a crash, if it is a leaf, or else after it gives up."""
        clean_exit = bool(self.children)
        return self.parent is not None and self.restart in (
            ("permanent",) if clean_exit else ("permanent", "transient")
        )
