"""The part of a tree that can end one supervisor.

Cut any schedule down to the exits that contribute, and each giving up rests on exactly `max_restarts + 1` restarts,
each from a worker's exit or a permanent child's end. The cut schedule is still a schedule, since it has fewer
crashes and wipes fewer budgets. So the encodings need only consider schedules of this shape.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

from firebreak_ir import Doubt, Process

Goal = Literal["gives_up", "shuts_down"]


def in_words(goal: Goal) -> str:
    """As it follows `can`."""
    return "give up" if goal == "gives_up" else "shut itself down"


class Source(NamedTuple):
    """Exits of a supervisor's `child`, at least `gap` milliseconds apart, each of which follows an exit of `cause`.

    `name` is the crash that a schedule fires for one. There is none where the exits are only known to be possible.
    A `clean` exit restarts no transient child. A `swept` one comes of a group restart, by way of a link. Where
    several members of the group can each cause one, `via` tells those apart.
    """

    child: int
    gap: int
    cause: int
    name: str | None = None
    clean: bool = False
    swept: bool = False
    doubt: Doubt | None = None
    via: int | None = None


@dataclass(frozen=True, eq=False)
class Node:
    """A supervisor that meets its `goal` at `needed` exits within `seconds`, with the children that can make one.

    It `wipes` if one child's restart can empty the budget of another. If it can end only `once`, that is because it
    comes back empty. `doubts` are those that were decided against it.
    """

    process: Process
    goal: Goal
    needed: int
    seconds: int
    sources: tuple[Source, ...]
    subs: tuple["Node", ...]
    wipes: bool = False
    once: bool = False
    doubts: tuple[Doubt, ...] = ()

    @property
    def window_ms(self) -> int:
        """The longest time over which restarts can count together, given the luckiest phase of the clock."""
        return self.seconds * 1000 + 999

    @property
    def is_empty(self) -> bool:
        """Whether nothing can bring it nearer to its goal."""
        return not self.sources and not self.subs

    def walk(self) -> Iterator["Node"]:
        """This node and all below it, each before its children."""
        stack = [self]
        while stack:
            yield (node := stack.pop())
            stack += reversed(node.subs)

    def upwards(self) -> Iterator["Node"]:
        """This node and all below it, each after its children."""
        return reversed([*self.walk()])

    @cached_property
    def paces(self) -> Mapping[int, int]:
        """How many sources there are with each gap."""
        return Counter(source.gap for source in self.sources)

    def cut(self, depth: int) -> "Node":
        """The same node, less all that lies more than `depth` levels below it."""
        subs = (sub.cut(depth - 1) for sub in self.subs) if depth else ()
        kept = tuple(sub for sub in subs if not sub.is_empty)
        return replace(self, subs=kept, wipes=self.wipes and bool(kept))

    @cached_property
    def all_sources(self) -> list[Source]:
        """The sources of this node and of all below it."""
        return [source for node in self.walk() for source in node.sources]

    @property
    def all_doubts(self) -> list[Doubt]:
        """The doubts of this node and of all below it, the nearest first."""
        nodes = sorted(self.walk(), key=lambda node: node.process.depth)
        return [*dict.fromkeys(doubt for node in nodes for doubt in node.doubts)]


@dataclass(frozen=True)
class Question:
    """Can `top` meet its goal, with all crashes within `span_ms`, and no more than `most_crashes` of them?"""

    top: Node
    span_ms: int | None = None
    most_crashes: int | None = None

    @property
    def window_ms(self) -> int:
        """The longest time over which exits can count together at the top."""
        return self.top.window_ms if self.span_ms is None else min(self.top.window_ms, self.span_ms)
