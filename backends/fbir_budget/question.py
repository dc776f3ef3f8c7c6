"""The part of a tree that can spend one supervisor's budget.

Cut any schedule down to the crashes that contribute, and each giving up rests on exactly `max_restarts + 1` restarts,
each from a worker's crash or a permanent child's giving up. The cut schedule is still a schedule, since it has fewer
crashes and wipes fewer budgets. So the encodings need only consider schedules of this shape.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from firebreak_ir import Process


@dataclass(frozen=True, eq=False)
class Node:
    """A supervisor that gives up at `needed` restarts, with the children that can cause one.

    `workers` maps each such worker to the least milliseconds between its crashes.
    """

    process: Process
    needed: int
    workers: Mapping[int, int]
    subs: tuple["Node", ...]

    @property
    def window_ms(self) -> int:
        """The longest time over which restarts can count together, given the luckiest phase of the clock."""
        return self.process.max_seconds * 1000 + 999

    @property
    def dynamic(self) -> bool:
        """Whether it comes back empty, and so can give up only before its first restart."""
        return self.process.strategy == "simple_one_for_one"

    @property
    def wipes(self) -> bool:
        """Whether one child's restart can empty the budget of another."""
        return self.process.strategy in ("one_for_all", "rest_for_one") and bool(self.subs)

    def walk(self) -> Iterator["Node"]:
        """This node and all below it, each before its children."""
        stack = [self]
        while stack:
            yield (node := stack.pop())
            stack += reversed(node.subs)

    def all_workers(self) -> dict[int, int]:
        """The workers of this node and of all below it."""
        return {worker: gap for node in self.walk() for worker, gap in node.workers.items()}


@dataclass(frozen=True)
class Question:
    """Can `top` give up, with all crashes within `span_ms`, and no more than `most_crashes` of them?"""

    top: Node
    span_ms: int | None = None
    most_crashes: int | None = None
