"""The step function: what OTP does when one process exits. Every answer that fbir gives rests on it.

Processes are numbered in start order, so a subtree is a range of ids: starting it walks the range forwards, and
stopping it walks the range backwards. The rule numbers are those of docs/semantics.md.
"""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import filterfalse
from typing import Literal, NamedTuple

from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.process import Process

Reason = Literal["crash", "normal"]

# A budget of millions can be spent on retries within one step. Past this many entries they are not all logged.
MAX_LOGGED_RETRIES = 1_000_000


class State(NamedTuple):
    """A quiet forest: the processes that are not running, and each supervisor's restarts as (second, how many)."""

    down: frozenset[int]
    restarts: tuple[tuple[int, tuple[tuple[int, int], ...]], ...] = ()

    def seen_from(self, forest: Forest, second: int) -> "State":
        """The same state on a clock whose second 0 is `second`, less the restarts that no longer count."""
        windows = (
            (owner, tuple((at - second, n) for at, n in stamps if second - at <= forest[owner].max_seconds))
            for owner, stamps in self.restarts
        )
        return State(self.down, tuple(window for window in windows if window[1]))


@dataclass(slots=True)
class Step:
    """What one exit set off, as process ids in order of occurrence.

    `exited` is None if the process was not running. `stopped` and `started` hold leaves.
    `restarted_by` is the supervisor that absorbed the exit, if one did.
    `failed_starts` pairs a process that could not start with the target that it missed.
    `abridged` says that identical retries were too many to log. `disturbed` has all that stopped, supervisors too.
    """

    exited: int | None = None
    stopped: list[int] = field(default_factory=list)
    started: list[int] = field(default_factory=list)
    gave_up: list[int] = field(default_factory=list)
    restarted_by: int | None = None
    failed_starts: list[tuple[int, int]] = field(default_factory=list)
    abridged: bool = False
    disturbed: set[int] = field(default_factory=set)


class _Window:
    """The restarts that still count against one supervisor."""

    __slots__ = ("stamps", "total")

    def __init__(self, stamps: Iterable[tuple[int, int]] = ()) -> None:
        self.stamps = deque(stamps)
        self.total = sum(n for _, n in self.stamps)

    def slide(self, oldest: int) -> None:
        while self.stamps and self.stamps[0][0] < oldest:
            self.total -= self.stamps.popleft()[1]

    def add(self, second: int, restarts: int) -> None:
        earlier = self.stamps.pop()[1] if self.stamps and self.stamps[-1][0] == second else 0
        self.stamps.append((second, earlier + restarts))
        self.total += restarts


class Run:
    """A forest in motion: just booted, or resumed from a `State`. `down` holds the processes that are not running."""

    forest: Forest
    down: set[int]

    def __init__(self, forest: Forest, state: State | None = None) -> None:
        self.forest = forest
        if state is None:
            state = forest.derived(_boot)[0]
        self.down = set(state.down)
        self._windows = {owner: _Window(stamps) for owner, stamps in state.restarts}
        self._processes = forest.processes
        self._needs = forest.needs
        self._is_leaf, self._checkpoints = forest.derived(_landmarks)
        self._step = Step()

    @property
    def boot(self) -> Step:
        """What happened when the forest booted."""
        return self.forest.derived(_boot)[1]

    def state(self) -> State:
        """The present state, as a hashable value."""
        windows = sorted((owner, tuple(window.stamps)) for owner, window in self._windows.items() if window.total)
        return State(frozenset(self.down), tuple(windows))

    def spent(self, supervisor: int, at_ms: int) -> int:
        """How many restarts count against a supervisor at this time, which is no earlier than the last exit."""
        window = self._windows.get(supervisor)
        oldest = at_ms // 1000 - self._processes[supervisor].max_seconds
        return sum(n for second, n in window.stamps if second >= oldest) if window else 0

    def exit(self, process: int, at_ms: int = 0, reason: Reason = "crash") -> Step:
        """Make a process exit, and run until the forest is quiet. Times must not go backwards."""
        step = self._step = Step()
        if process in self.down:
            return step
        step.exited = process
        child, abnormal = self._processes[process], reason == "crash"
        self._stop(child.id, child.end)
        # Rule 2. A root has nobody to restart it.
        while child.parent is not None and (
            child.restart == "permanent" or (child.restart == "transient" and abnormal)
        ):
            supervisor = self._processes[child.parent]
            if self._restart(supervisor, child, at_ms // 1000):
                step.restarted_by = supervisor.id
                break
            # Rule 6: giving up is a clean exit.
            step.gave_up.append(supervisor.id)
            # The child is down already unless a retry started it, and passing over it keeps a deep escalation linear.
            self._stop(child.id if step.failed_starts else child.end, supervisor.end)
            self._stop(supervisor.id, child.id)
            child, abnormal = supervisor, False
        return step

    def _restart(self, supervisor: Process, child: Process, second: int) -> bool:
        """Rule 9: try until the group is up or the budget is empty."""
        step, failures = self._step, 0
        while self._spend(supervisor, second):
            stops, starts = len(step.stopped), len(step.started)
            failed = self._restart_group(supervisor, child)
            if failed is None:
                return True
            child, failures = failed, failures + 1
            if failures == 2:
                # A retry leaves the forest as it found it, so all further ones repeat it.
                repeats = supervisor.max_restarts - self._windows[supervisor.id].total
                logged = len(step.stopped) - stops + len(step.started) - starts
                if repeats * logged > MAX_LOGGED_RETRIES:
                    step.abridged = True
                elif logged:
                    step.stopped += step.stopped[stops:] * repeats
                    step.started += step.started[starts:] * repeats
                break
        return False

    def _spend(self, supervisor: Process, second: int, restarts: int = 1) -> bool:
        """Rule 5: stamp a restart, and say whether the budget allows it."""
        window = self._windows.get(supervisor.id) or self._windows.setdefault(supervisor.id, _Window())
        window.slide(second - supervisor.max_seconds)
        window.add(second, restarts)
        return window.total <= supervisor.max_restarts

    def _restart_group(self, supervisor: Process, child: Process) -> Process | None:
        """Rules 3 and 4. Returns the child that failed to start, if one did."""
        first = supervisor.id + 1 if supervisor.strategy == "one_for_all" else child.id
        end = supervisor.end if supervisor.strategy in ("one_for_all", "rest_for_one") else child.end
        self._stop(first, end)
        while first < end:
            member = self._processes[first]
            if member.restart != "temporary" and not self._start(member):
                return member
            first = member.end
        return None

    def _start(self, top: Process, deferred: list[Process] | None = None) -> bool:
        """Rules 1, 7 and 8. Dynamic children start only at boot, which passes `deferred` for those that cannot yet."""
        at = top.id
        while at < top.end:
            checkpoint = min(self._checkpoints[bisect_left(self._checkpoints, at)], top.end)
            if at < checkpoint:
                self._mark_started(range(at, checkpoint))
                at = checkpoint
                continue
            process = self._processes[at]
            missing = next(filter(self.down.__contains__, self._needs.get(at, ())), None)
            if missing is not None:
                # OTP's start_child reports a dynamic child's failure to its caller, and the supervisor lives on.
                failed = self._dynamic_child_holding(process, top) if deferred is not None else None
                self._stop((failed or top).id, at)
                if failed is None or deferred is None:
                    if (at, missing) not in self._step.failed_starts:
                        self._step.failed_starts.append((at, missing))
                    return False
                deferred.append(failed)
                at = failed.end
                continue
            self._mark_started(range(at, at + 1))
            at = process.end if process.strategy == "simple_one_for_one" and deferred is None else at + 1
        return True

    def _mark_started(self, processes: range) -> None:
        self.down.difference_update(processes)
        self._step.started += filter(self._is_leaf, processes)

    def _dynamic_child_holding(self, process: Process, top: Process) -> Process | None:
        while process.id != top.id and process.parent is not None:
            if self._processes[process.parent].strategy == "simple_one_for_one":
                return process
            process = self._processes[process.parent]
        return None

    def _stop(self, first: int, end: int) -> None:
        """Rule 1. A stopped supervisor forgets its restarts, for rule 7."""
        running = [*filterfalse(self.down.__contains__, range(end - 1, first - 1, -1))]
        if not running:
            return
        self.down.update(running)
        self._step.disturbed.update(running)
        self._step.stopped += filter(self._is_leaf, running)
        for at in self._windows.keys() & running:
            del self._windows[at]


def _landmarks(forest: Forest) -> tuple[Callable[[int], bool], list[int]]:
    """The test for a leaf, and the processes whose start takes a decision. All between those start in one go."""
    dynamic = (process.id for process in forest if process.strategy == "simple_one_for_one")
    return [not process.children for process in forest].__getitem__, sorted({*forest.needs, *dynamic, len(forest)})


def _boot(forest: Forest) -> tuple[State, Step]:
    run = Run(forest, State(frozenset(range(len(forest)))))
    deferred: list[Process] = []
    for root in forest.roots:
        run._start(forest[root], deferred)
    for child in deferred:
        if child.parent not in run.down:
            run._start(child, [])
    return run.state(), run._step
