"""Where OTP can take a course that the step function lacks.

The step function stops a group at one stroke, and starts it at another. OTP takes one process at a time, and any other
supervisor with an exit to answer may act in between. That makes a difference only around a *shared* process: one that
another supervisor's child needs, or dies with.
"""

from collections.abc import Callable, Hashable, Iterator

from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.process import Process
from firebreak_ir.lifecycle.state import State
from firebreak_ir.lifecycle.step import Reason, Run, Signal


def victims_of(forest: Forest, origin: int) -> set[int]:
    """All that dies with a process, by one link or by several. It is among them if the links lead back to it."""
    found: set[int] = set()
    stack = [origin]
    while stack:
        stack += (fresh := set(forest.links.get(stack.pop(), ())) - found)
        found |= fresh
    return found


def _branch_apart(forest: Forest, process: int, other: int) -> Process:
    """The largest subtree that holds the process and not the other."""
    branch = forest[process]
    while branch.parent is not None and not forest[branch.parent].holds(other):
        branch = forest[branch.parent]
    return branch


def waiting_branch(
    forest: Forest, victim: int, origin: int, is_unordered: Callable[[int], object] | None = None
) -> Process | None:
    """Of two processes that are stopped together: the subtree around the victim that may outlast the origin.

    Its supervisors are still at work, and answer the victim's exit. Dynamic children are stopped in no fixed order,
    and neither is a child that `is_unordered`.
    """
    own, other = _branch_apart(forest, victim, origin), _branch_apart(forest, origin, victim)
    is_open = (own.dynamic and other.dynamic) or (is_unordered and (is_unordered(own.id) or is_unordered(other.id)))
    return own if own.children and (own.id < other.id or is_open) else None


class WatchedRun(Run):
    """A run that marks each step which `overlaps`. Where none does, the orders of its signals are all that OTP has."""

    def __init__(self, forest: Forest, state: State) -> None:
        super().__init__(forest, state)
        self._shared = forest.derived(_shared)
        self._actor: int | None = None
        self._shared_moves = 0
        self._answered = 0
        self._by_link = self._has_roused = False

    def midst(self) -> Hashable:
        """All that bears on how the present step goes on, and on what it has done if sequence is left aside."""
        step, first = self._step, dict[int | None, dict[int, int]]()
        signals = set()
        for each in self._signals:
            waves = first.setdefault(each.child.parent, {})
            turn, is_stuck = waves.setdefault(each.wave, len(waves)), each.tried == self._progress
            signals.add((each.child.id, each.reason, turn, each.wanted, is_stuck, each.halfway))
        done = map(frozenset, (signals, step.gave_up, step.shut_down, step.started, step.disturbed))
        return self.state(), step.overtakes, tuple(done)

    def _answer(self, signal: Signal, second: int) -> None:
        self._actor, self._answered = signal.child.parent, 0 if signal.halfway else signal.wave
        self._shared_moves, self._has_roused = 0, False
        super()._answer(signal, second)

    def _rivals(self) -> Iterator[int]:
        """The other supervisors that have something to do."""
        for each in self._signals:
            if each.child.parent not in (None, self._actor) and (each.restarts or each.child.significant):
                yield each.child.parent or 0

    def _follow_links(self, gone: list[int], exited: int | None = None, reason: Reason = "shutdown") -> None:
        self._by_link = True
        super()._follow_links(gone, exited, reason)
        self._by_link = False

    def _stop(self, first: int, end: int) -> list[int]:
        """A shared process may be stopped only while no other supervisor is at work. Its links put some to work."""
        if not self._by_link:
            passed = (
                each
                for each in self._signals
                if first <= (each.child.parent or 0) < end and each.child.parent != self._actor
            )
            self._step.overtakes |= any(each.wave < self._answered for each in passed)
            for each in reversed(range(first, end)):
                if each in self._shared and each not in self.down and not self._step.overlaps:
                    self._watch_stop(each, range(first, end))
        return super()._stop(first, end)

    def _watch_stop(self, process: int, stroke: range) -> None:
        def is_free(supervisor: int | None) -> bool:
            if supervisor is None or supervisor == self._actor:
                return False
            return supervisor not in stroke or self._processes[supervisor].end <= process

        self._shared_moves += 1
        self._step.overlaps |= self._has_roused or any(map(is_free, self._rivals()))
        victims = victims_of(self.forest, process) - self.down
        self._has_roused |= any(is_free(self._processes[each].parent) for each in victims)

    def _mark_started(self, processes: range) -> None:
        """One start comes before or after whatever a rival does. With two, the rival can come between."""
        if rivals := set(self._rivals()):
            added = (child for each in processes for child in self.forest.fills.get(each, ()))
            self._step.overlaps |= any(self._processes[child].parent in rivals for child in added)
        if started := len(self._shared.intersection(processes)):
            self._shared_moves += started
            self._step.overlaps |= bool(rivals) and self._shared_moves > 1
        super()._mark_started(processes)


def _shared(forest: Forest) -> set[int]:
    ties = [(target, caller) for caller, targets in forest.needs.items() for target in targets]
    ties += [(origin, victim) for origin, victims in forest.links.items() for victim in victims]
    shared = {one for one, other in ties if forest[one].parent != forest[other].parent}
    while more := {each for each in forest.links.keys() - shared if not shared.isdisjoint(forest.links[each])}:
        shared |= more
    return shared
