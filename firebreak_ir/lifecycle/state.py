"""What the step function works on, and what it reports."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from firebreak_ir.ir.forest import Forest


class State(NamedTuple):
    """A quiet forest: what is not running, each supervisor's restarts as (second, how many), and the outages."""

    down: frozenset[int]
    restarts: tuple[tuple[int, tuple[tuple[int, int], ...]], ...] = ()
    outages: frozenset[str] = frozenset()

    def seen_from(self, forest: Forest, second: int) -> "State":
        """The same state on a clock whose second 0 is `second`, less the restarts that no longer count."""
        windows = (
            (owner, tuple((at - second, n) for at, n in stamps if second - at <= forest[owner].max_seconds))
            for owner, stamps in self.restarts
        )
        return State(self.down, tuple(window for window in windows if window[1]), self.outages)


@dataclass(slots=True)
class Step:
    """What one exit set off, as process ids in order of occurrence.

    `exited` is None if the process was not running. `stopped` and `started` hold leaves.
    `restarted_by` is the supervisor that absorbed the exit, if one did.
    `failed_starts` pairs a process that could not start with the target that it missed.
    `abridged` says that identical retries were too many to log. `disturbed` has all that stopped, supervisors too.
    `shut_down` has the supervisors that a significant child ended, and `linked` the processes that a link did.
    `failed_uses` pairs a process that could not start with the resource that was down. `added` has the dynamic children
    that were started on demand. `restarts` pairs each supervisor that absorbed an exit with the child that had exited.
    `overlaps` is set by `every_order`, where OTP can mix two supervisors' work more finely than any order does.
    So is `overtakes`, where a supervisor is stopped with an earlier exit unanswered. OTP reads its mailbox in order.
    """

    exited: int | None = None
    stopped: list[int] = field(default_factory=list)
    started: list[int] = field(default_factory=list)
    gave_up: list[int] = field(default_factory=list)
    restarted_by: int | None = None
    failed_starts: list[tuple[int, int]] = field(default_factory=list)
    abridged: bool = False
    disturbed: set[int] = field(default_factory=set)
    shut_down: list[int] = field(default_factory=list)
    linked: list[int] = field(default_factory=list)
    failed_uses: list[tuple[int, str]] = field(default_factory=list)
    added: list[int] = field(default_factory=list)
    restarts: list[tuple[int, int]] = field(default_factory=list)
    overlaps: bool = False
    overtakes: bool = False


class Window:
    """The restarts that still count against one supervisor."""

    __slots__ = ("stamps", "total")

    def __init__(self, stamps: Iterable[tuple[int, int]] = ()) -> None:
        self.stamps = deque(stamps)
        self.total = sum(n for _, n in self.stamps)

    def slide(self, oldest: int) -> None:
        """Forget the restarts from before this second."""
        while self.stamps and self.stamps[0][0] < oldest:
            self.total -= self.stamps.popleft()[1]

    def add(self, second: int, restarts: int) -> None:
        """Stamp restarts with a second that is no earlier than the last."""
        earlier = self.stamps.pop()[1] if self.stamps and self.stamps[-1][0] == second else 0
        self.stamps.append((second, earlier + restarts))
        self.total += restarts
