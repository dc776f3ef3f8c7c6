"""The step function: what OTP does when one process exits. Every answer that fbir gives rests on it.

Processes are numbered in start order, so a subtree is a range of ids: starting it walks the range forwards, and
stopping it walks the range backwards. The rule numbers are those of docs/semantics.md.
"""

from bisect import bisect_left
from collections.abc import Callable
from itertools import filterfalse
from typing import Literal, NamedTuple

from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.process import Process
from firebreak_ir.lifecycle.state import State, Step, Window

Reason = Literal["crash", "normal", "shutdown"]
# Given how many things may happen next, which one does. The first is the usual one.
Order = Callable[[int], int]

# A budget of millions can be spent on retries within one step. Past this many entries they are not all logged.
MAX_LOGGED_RETRIES = 1_000_000


class Signal(NamedTuple):
    """An exit that its supervisor has yet to answer. Those of one `wave` were sent together.

    A supervisor sends one to itself, to retry a failed restart. That has the children that it `wanted` back, and how
    far the run had got when it last `tried`. One that is `halfway` is no message, but a restart that has stopped its
    group and has yet to start it.
    """

    child: Process
    reason: Reason
    wave: int
    wanted: frozenset[int] = frozenset()
    tried: int | None = None
    halfway: bool = False

    @property
    def restarts(self) -> bool:
        """Rule 2: whether the answer is a restart."""
        return self.child.restart == "permanent" or (self.child.restart == "transient" and self.reason == "crash")


class Run:
    """A forest in motion: just booted, or resumed from a `State`. `down` holds the processes that are not running.

    `outages` holds the resources that are down. Changing it has no effect until something starts.
    """

    forest: Forest
    down: set[int]
    outages: set[str]

    def __init__(self, forest: Forest, state: State | None = None) -> None:
        self.forest = forest
        if state is None:
            state = forest.derived(_boot)[0]
        self.down = set(state.down)
        self._windows = {owner: Window(stamps) for owner, stamps in state.restarts}
        self._processes = forest.processes
        self._needs = forest.needs
        self.outages = set(state.outages)
        self._links = forest.links
        self._is_leaf, self._checkpoints = forest.derived(_landmarks)
        self._signals: list[Signal] = []
        self._wave = self._progress = 0
        self._step = Step()

    @property
    def boot(self) -> Step:
        """What happened when the forest booted."""
        return self.forest.derived(_boot)[1]

    def state(self) -> State:
        """The present state, as a hashable value."""
        windows = sorted((owner, tuple(window.stamps)) for owner, window in self._windows.items() if window.total)
        return State(frozenset(self.down), tuple(windows), frozenset(self.outages))

    def spent(self, supervisor: int, at_ms: int) -> int:
        """How many restarts count against a supervisor at this time, which is no earlier than the last exit."""
        window = self._windows.get(supervisor)
        oldest = at_ms // 1000 - self._processes[supervisor].max_seconds
        return sum(n for second, n in window.stamps if second >= oldest) if window else 0

    def exit(
        self,
        process: int,
        at_ms: int = 0,
        reason: Reason = "crash",
        on_demand: bool = False,
        order: Order | None = None,
    ) -> Step:
        """Make a process exit, and run until the forest is quiet. Times must not go backwards.

        With `on_demand`, whatever must be started on demand for it to run is started first. Exits that links set off
        race with each other. They are answered in the order that they were sent, unless `order` chooses another.
        """
        step = self._step = Step()
        if on_demand and process in self.down:
            self._demand(self._processes[process])
        if process in self.down:
            return step
        step.exited = process
        self._end(self._processes[process], reason)
        while self._signals:
            self._answer(self._next(order) if order else self._signals.pop(0), at_ms // 1000)
        return step

    def demand(self, process: int, at_ms: int = 0) -> Step:
        """Start whatever must be started on demand for a process to run, and run until the forest is quiet."""
        step = self._step = Step()
        self._demand(self._processes[process])
        while self._signals:
            self._answer(self._signals.pop(0), at_ms // 1000)
        return step

    def _next(self, order: Order) -> Signal:
        """A supervisor answers its earlier signals first. Nothing else is certain.

        So a restart that keeps failing may be tried until the budget is empty, or let others act after any try.
        """
        first: dict[int | None, int] = {}
        free = [
            (at, each)
            for at, each in enumerate(self._signals)
            if first.setdefault(each.child.parent, each.wave) == each.wave
        ]
        if len(first) > 1:
            free += [(at, each._replace(tried=None)) for at, each in free if each.tried == self._progress]
        at, signal = free[order(len(free)) if len(free) > 1 else 0]
        del self._signals[at]
        return signal

    def _end(self, process: Process, reason: Reason, stopped: Process | None = None) -> None:
        """The process exits, and tells its supervisor. Passing over a `stopped` child keeps escalation linear."""
        gone = self._stop(stopped.end, process.end) if stopped else []
        gone += self._stop(process.id, stopped.id if stopped else process.end)
        # A supervisor exits last, so what is linked to its children has a head start.
        wave = self._wave + 1
        if self._links and process.children:
            self._follow_links([each for each in gone if each != process.id])
            gone = [process.id]
        self._wave = max(wave, self._wave)
        self._signals.append(Signal(process, reason, wave))
        self._follow_links(gone, process.id, reason)

    def _follow_links(self, gone: list[int], exited: int | None = None, reason: Reason = "shutdown") -> None:
        """Rule 13. Whatever a supervisor stops exits with `shutdown`."""
        dead = [(each, reason if each == exited else "shutdown") for each in gone if each in self._links]
        while dead:
            self._wave += 1
            sources, dead = dead, []
            for source, why in sources:
                for victim in self._links.get(source, ()) if why != "normal" else ():
                    if victim not in self.down:
                        self._stop(victim, victim + 1)
                        self._step.linked.append(victim)
                        self._signals.append(Signal(self._processes[victim], why, self._wave))
                        dead.append((victim, why))

    def _answer(self, signal: Signal, second: int) -> None:
        step, child = self._step, signal.child
        # A root has nobody to restart it.
        if child.parent is None:
            return
        supervisor = self._processes[child.parent]
        if signal.restarts:
            restarted = self._restart(supervisor, signal, second)
            if restarted is None:
                return
            self._progress += 1
            if restarted:
                step.restarted_by = supervisor.id if step.restarted_by is None else step.restarted_by
                step.restarts.append((supervisor.id, child.id))
                return
            # Rule 6: giving up is a clean exit.
            step.gave_up.append(supervisor.id)
        elif child.significant and self._is_done(supervisor):
            self._progress += 1
            step.shut_down.append(supervisor.id)
        else:
            return
        self._end(supervisor, "shutdown", child if child.id in self.down else None)

    def _is_done(self, supervisor: Process) -> bool:
        """Rule 11, once a significant child has ended. A child whose exit is still to be answered counts as running."""
        if supervisor.auto_shutdown != "all_significant":
            return supervisor.auto_shutdown == "any_significant"
        running = {each.child.id for each in self._signals}.union(
            filterfalse(self.down.__contains__, supervisor.children)
        )
        return not any(self._processes[each].significant for each in supervisor.children if each in running)

    def _demand(self, process: Process) -> None:
        """Rule 10: add the dynamic children that hold the process, from the top."""
        for each in reversed([process, *self.forest.ancestors(process.id)]):
            if each.id in self.down and each.on_demand and each.parent not in self.down and self._add(each):
                self._step.added.append(each.id)

    def _add(self, child: Process, deferred: list[Process] | None = None) -> bool:
        """OTP's start_child reports a failure to its caller, and the supervisor lives on.

        The call waits behind the child's own exit, so one that is about to be restarted is not added as well.
        """
        if any(each.child is child and each.restarts for each in self._signals):
            return False
        step = self._step
        failures = len(step.failed_starts), len(step.failed_uses)
        started = self._start(child, deferred)
        del step.failed_starts[failures[0] :], step.failed_uses[failures[1] :]
        return started

    def _restart(self, supervisor: Process, signal: Signal, second: int) -> bool | None:
        """Rule 9: try until the group is up or the budget is empty. None if the next try has to wait its turn.

        OTP retries by a message, so exits that links set off are answered in between, and may mend the start.
        """
        step, failures, child, wanted = self._step, 0, signal.child, {signal.child.id, *signal.wanted}
        halfway = signal.halfway
        while halfway or self._spend(supervisor, second):
            stops, starts = len(step.stopped), len(step.started)
            signals, group = len(self._signals), _group(supervisor, child)
            if not halfway and self._stop_group(supervisor, group, wanted):
                self._pause(Signal(child, "crash", 0, frozenset(wanted), signal.tried, True), group)
                return None
            halfway, failed = False, self._start_group(group, wanted)
            if failed is None:
                return True
            self._progress += signal.tried is None or failed is not child
            if self._signals and signal.tried != self._progress:
                self._wave += 1
                self._signals.append(Signal(failed, "crash", self._wave, frozenset(wanted), self._progress))
                return None
            child, failures = failed, failures + 1
            if failures >= 2 and signals == len(self._signals):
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
        window = self._windows.get(supervisor.id) or self._windows.setdefault(supervisor.id, Window())
        window.slide(second - supervisor.max_seconds)
        window.add(second, restarts)
        return window.total <= supervisor.max_restarts

    def _stop_group(self, supervisor: Process, group: range, wanted: set[int]) -> bool:
        """Rule 3. Says whether a link has given another supervisor an exit to answer.

        `wanted` gathers the dynamic children that the supervisor has, which are the only ones that it starts.
        """
        wanted.update(*({each.child.id, *each.wanted} for each in self._signals))
        gone = self._stop(group.start, group.stop)
        wanted.update(gone if self._processes[supervisor.children[-1]].dynamic else ())
        known = len(self._signals)
        self._follow_links(gone)
        return any(each.child.parent != supervisor.id for each in self._signals[known:])

    def _pause(self, rest: Signal, group: range) -> None:
        """Others may act before the group starts. In the usual order they do so only if it needs one of theirs."""
        needed = (target for caller in group for target in self._needs.get(caller, ()))
        waits = any(target in self.down and target not in group for target in needed)
        own = (at for at, each in enumerate(self._signals) if each.child.parent == rest.child.parent)
        self._wave += 1
        self._signals.insert(next(own, len(self._signals)) if waits else 0, rest._replace(wave=self._wave))

    def _start_group(self, group: range, wanted: set[int]) -> Process | None:
        """Rule 4. Returns the child that failed to start, if one did."""
        first, end = group.start, group.stop
        while first < end:
            member = self._processes[first]
            due = not member.dynamic or (first in wanted and first in self.down)
            if member.restart != "temporary" and due and not self._start(member):
                return member
            first = member.end
        return None

    def _start(self, top: Process, deferred: list[Process] | None = None) -> bool:
        """Rules 1, 7, 8 and 12. The boot starts dynamic children too, and has `deferred` for those that must wait."""
        at = top.id
        while at < top.end:
            checkpoint = min(self._checkpoints[bisect_left(self._checkpoints, at)], top.end)
            if at < checkpoint:
                self._mark_started(range(at, checkpoint))
                at = checkpoint
                continue
            process = self._processes[at]
            if process.dynamic and process is not top:
                if deferred is not None and at in self.down and not self._add(process, deferred):
                    deferred.append(process)
                at = process.end
            elif self._can_start(at):
                self._mark_started(range(at, at + 1))
                for child in map(
                    self._processes.__getitem__, self.forest.fills.get(at, ()) if deferred is None else ()
                ):
                    if child.id in self.down and child.parent not in self.down:
                        self._add(child)
                at += 1
            else:
                self._follow_links(self._stop(top.id, top.end))
                return False
        return True

    def _can_start(self, process: int) -> bool:
        step = self._step
        missing = next(filter(self.down.__contains__, self._needs.get(process, ())), None)
        if missing is not None:
            step.failed_starts += [] if (process, missing) in step.failed_starts else [(process, missing)]
            return False
        for use in self.forest.uses.get(process, ()) if self.outages else ():
            if use.when == "init" and use.certain and use.resource in self.outages:
                step.failed_uses += [] if (process, use.resource) in step.failed_uses else [(process, use.resource)]
                return False
        return True

    def _mark_started(self, processes: range) -> None:
        self.down.difference_update(processes)
        self._step.started += filter(self._is_leaf, processes)

    def _stop(self, first: int, end: int) -> list[int]:
        """Rule 1. A stopped supervisor forgets its restarts, for rule 7, and no exit in the range is answered."""
        if self._signals:
            self._signals = [each for each in self._signals if not first <= each.child.id < end]
        running = [*filterfalse(self.down.__contains__, range(end - 1, first - 1, -1))]
        if running:
            self.down.update(running)
            self._step.disturbed.update(running)
            self._step.stopped += filter(self._is_leaf, running)
            for at in self._windows.keys() & running:
                del self._windows[at]
        return running


def _group(supervisor: Process, child: Process) -> range:
    first = supervisor.id + 1 if supervisor.strategy == "one_for_all" else child.id
    return range(first, supervisor.end if supervisor.strategy in ("one_for_all", "rest_for_one") else child.end)


def _landmarks(forest: Forest) -> tuple[Callable[[int], bool], list[int]]:
    """The test for a leaf, and the processes whose start takes a decision. All between those start in one go."""
    dynamic = (process.id for process in forest if process.dynamic)
    decisions = {*forest.needs, *forest.uses, *forest.fills, *dynamic, len(forest)}
    return [not process.children for process in forest].__getitem__, sorted(decisions)


def _boot(forest: Forest) -> tuple[State, Step]:
    run = Run(forest, State(frozenset(range(len(forest)))))
    deferred: list[Process] = []
    for root in forest.roots:
        run._start(forest[root], deferred)
    for child in deferred:
        if child.parent not in run.down and child.id in run.down:
            run._start(child, [])
    while run._signals:
        run._answer(run._signals.pop(0), 0)
    return run.state(), run._step
