"""One edit, before anything is known of its impact."""

from dataclasses import dataclass, field
from typing import Any

from firebreak_ir import Crossing, Process


@dataclass(slots=True)
class Change:
    """`old` and `new` are the process that changed, on each side that has it; a crossing has neither.

    `details` says what changed, free of positions, and so identifies the edit. `old_edges` and `new_edges` are the
    crossings that went and came with it. `unresolved` says that the new document does not know the new value.
    """

    kind: str
    module: str
    sentence: str
    details: dict[str, Any]
    entry: tuple[str | int, ...]
    old: Process | None = None
    new: Process | None = None
    old_edges: list[Crossing] = field(default_factory=list)
    new_edges: list[Crossing] = field(default_factory=list)
    unresolved: bool = False

    @property
    def beside_a_new_strategy(self) -> bool:
        """Whether this is a reorder under a strategy that changed too, which then answers for who restarts together."""
        return self.kind == "children_reordered" and bool(
            self.old and self.new and self.old.strategy != self.new.strategy
        )
