"""Finding a witness the direct way: crash workers as early as they may, and keep the crashes that counted."""

from collections import deque
from collections.abc import Collection, Iterator
from heapq import heapify, heappop, heappush
from typing import TypeAlias

from fbir_budget.question import Node, Question
from fbir_budget.schedules import Aim, Crash, Schedules, Way
from firebreak_ir import Forest, Process, Run, Step, seconds_left

# More crashes than any flood makes.
_COUNTLESS = 10**9
# A step that stops this many processes takes as long as another crash.
_STOPS_PER_CRASH = 30
_CRASHES_PER_LOOK_AT_THE_CLOCK = 256
# What must go before the crashes that count, such as the loss of a target, is not in the nodes.
_SPARE_CRASHES = 200

# A crash by its number, or the restarts behind one giving up.
_Cause: TypeAlias = "int | list[_Cause]"


def floods(
    schedules: Schedules, question: Question, most_crashes: int, others: Collection[int] = ()
) -> Iterator[list[list[Crash]]]:
    """For each flood that meets the goal, the crashes that seem to count, and then all that were made.

    There may be none though a schedule exists. The last flood also crashes the `others`.
    """
    top = question.top
    everyone = {source.cause for source in top.all_sources}
    crowds = [everyone, _without_wipes(top, question.window_ms), _cheapest(top), everyone.union(others)]
    # Under a group strategy a flood of all the children mostly undoes its own work.
    crowds[:2] = crowds[1::-1] if top.wipes else crowds[:2]
    for number, leaves in enumerate(crowds):
        ways = [way for leaf in sorted(leaves) for way in schedules.ways.get(leaf, ())]
        if ways and leaves not in crowds[:number]:
            flood = _Flood(schedules, question, ways, 0, most_crashes)
            if not flood.counted and flood.first_restart % 1000:
                # The window is longest when its first restart opens a second.
                flood = _Flood(schedules, question, ways, -flood.first_restart % 1000, most_crashes)
            if flood.counted:
                yield [flood.counted, flood.crashes]


class _Flood:
    """`counted` has the contributing crashes if the top met its goal. `first_restart` is when it first made one."""

    def __init__(self, schedules: Schedules, question: Question, ways: list[Way], start_ms: int, most: int) -> None:
        self.crashes: list[Crash] = []
        self.counted: list[Crash] = []
        self._restarts: list[int] = []
        self._forest, self._aim = schedules.forest, Aim(question.top.process.id, question.top.goal)
        self._causes: dict[int, deque[_Cause]] = {}
        limit = min(most, 3 * (_dearest(question.top) + len(ways)) + _SPARE_CRASHES)
        # By then the flood has settled into its rhythm.
        end_ms = start_ms + 3 * (_longest(question.top) + max(way.gap for way in ways))
        end_ms = end_ms if question.span_ms is None else min(end_ms, start_ms + question.span_ms)
        self._most_stops = most * _STOPS_PER_CRASH
        self._run(Run(schedules.forest, schedules.start), _Clock(schedules.forest, ways, start_ms), limit, end_ms)

    @property
    def first_restart(self) -> int:
        return self._restarts[0] if self._restarts else 0

    def _run(self, run: Run, clock: "_Clock", limit: int, end_ms: int) -> None:
        work = 0
        while len(self.crashes) < limit and work < self._most_stops and (due := clock.next()):
            at_ms, way = due
            if at_ms > end_ms:
                return
            if len(self.crashes) % _CRASHES_PER_LOOK_AT_THE_CLOCK == 0 and seconds_left() == 0:
                return
            step = run.exit(way.leaf, at_ms, on_demand=True)
            clock.record(at_ms, way, step)
            work += len(step.disturbed)
            if step.exited is not None and self._is_last(Crash(at_ms, way.leaf, way.name), step):
                return

    def _is_last(self, crash: Crash, step: Step) -> bool:
        cause: _Cause = len(self.crashes)
        self.crashes.append(crash)
        for supervisor in step.gave_up:
            cause = [*self._causes.pop(supervisor, ()), cause]
            if supervisor == self._aim.supervisor and self._aim.met_in(step):
                break
        if self._aim.met_in(step):
            self.counted = [self.crashes[number] for number in _numbers(cause)]
            return True
        for supervisor, _ in step.restarts:
            if supervisor not in self._causes:
                self._causes[supervisor] = deque(maxlen=min(self._forest[supervisor].max_restarts, _COUNTLESS))
            self._causes[supervisor].append(cause)
            if supervisor == self._aim.supervisor and not self._restarts:
                self._restarts.append(crash.at_ms)
        return False


class _Clock:
    """Which way of crashing is due next. Within one instant they take turns, in the order of `_rank`."""

    def __init__(self, forest: Forest, ways: list[Way], start_ms: int) -> None:
        self._forest = forest
        self._due = [(start_ms, 0, _rank(forest[way.leaf]), way) for way in ways if not way.waits]
        heapify(self._due)
        self._idle = {way.leaf: [way] for way in ways if way.waits}
        self._delayed = any(way.delay for way in ways)
        self._crashed: dict[str, int] = {}
        self._started: dict[int, int] = {}
        self._turn = 0

    def next(self) -> tuple[int, Way] | None:
        while self._due:
            at_ms, self._turn, rank, way = heappop(self._due)
            ready = self._crashed[way.name] + way.gap if way.name in self._crashed else 0
            if way.delay and way.leaf in self._started:
                ready = max(ready, self._started[way.leaf] + way.delay)
            if ready <= at_ms:
                return at_ms, way
            heappush(self._due, (ready, 0, rank, way))
        return None

    def record(self, at_ms: int, way: Way, step: Step) -> None:
        if step.exited is None:
            self._idle.setdefault(way.leaf, []).append(way)
            return
        self._crashed[way.name] = at_ms
        if self._delayed:
            self._started |= dict.fromkeys((*step.started, *step.disturbed), at_ms)
        woken = [each for leaf in step.started for each in self._idle.pop(leaf, ())] if self._idle else []
        for each, wait in ((way, way.gap), *((each, 0) for each in woken)):
            heappush(self._due, (at_ms + wait, 0 if wait else self._turn + 1, _rank(self._forest[each.leaf]), each))


def _rank(leaf: Process) -> tuple[int, bool]:
    """The shallowest first, as they cost the fewest crashes. Then those that surely run, and are workers."""
    extra = leaf.child.extra if leaf.child else {}
    return leaf.depth, bool(leaf.is_supervisor or extra.get("unresolved") or extra.get("conditional"))


def _numbers(cause: _Cause) -> list[int]:
    numbers, stack, seen = set(), [cause], set()
    while stack:
        if isinstance(each := stack.pop(), int):
            numbers.add(each)
        elif id(each) not in seen:
            seen.add(id(each))
            stack += each
    return sorted(numbers)


def _dearest(top: Node) -> int:
    """The most crashes that can contribute to one giving up."""
    cost: dict[Node, int] = {}
    for node in top.upwards():
        cost[node] = node.needed * max((cost[sub] for sub in node.subs), default=1)
    return cost[top]


def _longest(top: Node) -> int:
    """The most milliseconds over which crashes can contribute to one giving up."""
    span: dict[Node, int] = {}
    for node in top.upwards():
        span[node] = node.window_ms + max((span[sub] for sub in node.subs), default=0)
    return span[top]


def _cheapest(top: Node) -> set[int]:
    """The workers of the one supervisor from which the fewest crashes reach the top."""
    best: dict[Node, tuple[int, int, Node]] = {}
    for node in top.upwards():
        ways = [(1, 0, node)] if node.sources else [best[sub] for sub in node.subs]
        cost, _, lowest = min(ways, key=lambda way: way[:2])
        best[node] = cost * node.needed, -len(lowest.sources), lowest
    return {source.cause for source in best[top][2].sources}


def _without_wipes(top: Node, window_ms: int) -> set[int]:
    """Under a group strategy, children undo each other's work, so keep only the one that causes most restarts."""
    best: dict[Node, tuple[int, set[int]]] = {}
    for node in top.upwards():
        own = sum(window_ms // source.gap + 1 if source.gap else _COUNTLESS for source in node.sources)
        parts = [(own * _COUNTLESS, {source.cause for source in node.sources}), *map(best.pop, node.subs)]
        if node.wipes:
            parts = [max(parts, key=lambda part: part[0])]
        # Rates are scaled up, so that whole numbers can hold a fraction of a giving up.
        rate = sum(rate for rate, _ in parts) // node.needed
        best[node] = min(rate, _COUNTLESS) if node.once else rate, set[int]().union(*(crowd for _, crowd in parts))
    return best[top][1]
