"""The fewest crashes that make a thing happen, when workers may crash as fast as they like.

All crashes then fall in one instant, so windows do not matter and the counts have a closed form. It is exact where no
start can fail, nothing is linked and no child is significant. Elsewhere each plan is cut to what the step function
needs of it, and gives way to a shorter one if a bounded search finds any.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Literal, NamedTuple

from firebreak_ir.errors import LimitError
from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.process import Process
from firebreak_ir.lifecycle.playback import play
from firebreak_ir.lifecycle.reach import fragile_dependencies, is_irregular
from firebreak_ir.lifecycle.scenario import Scenario, crash_of
from firebreak_ir.lifecycle.shortcuts import Happening, shortcuts
from firebreak_ir.lifecycle.step import Run

# A restart from further up brings back at least as much, so only the nearest ways to restart a caller can fail.
_NEAREST_RENEWALS = 16


class _Plan(NamedTuple):
    crashes: int
    bursts: tuple[tuple[int, int], ...]

    def repeated(self, times: int) -> "_Plan":
        ((worker, crashes),) = self.bursts
        return _Plan(crashes * times, ((worker, crashes * times),))


Cause = Literal["crash", "gives_up", "swept", "emptied"]


class Loss(NamedTuple):
    """A way for `top` and all below it to stop, with nothing left that would start them again."""

    top: int
    cause: Cause
    witness: Scenario


class Escalation:
    """Shortest crash sequences in one forest. Only leaves among `crashing` crash: by default, the project's own."""

    def __init__(self, forest: Forest, crashing: Iterable[int] | None = None) -> None:
        self._forest = forest
        self._crashing = None if crashing is None else set(crashing)
        self._down = Run(forest).down
        self._fragile = forest.derived(fragile_dependencies)
        self._irregular = forest.derived(is_irregular)
        # Dynamic children exist only until their supervisor restarts, so the first time can be cheaper than the next.
        self._first: dict[int, _Plan] = {}
        self._again: dict[int, _Plan] = {}
        self._triggers: dict[int, list[tuple[_Plan, int]]] = {}
        for process in reversed(forest.processes):
            if process.children and process.id not in self._down:
                self._plan(process)

    @staticmethod
    def of(forest: Forest) -> "Escalation":
        """The plans when any worker may crash, worked out once for this forest."""
        return forest.derived(Escalation)

    def give_up(self, supervisor: int) -> Scenario | None:
        """The fewest crashes that make a supervisor give up. Where starts can fail, a shorter way may exist."""
        if shortcut := self._shortcut(("gives_up", supervisor)):
            return shortcut
        plan = self._first.get(supervisor)
        if plan is None:
            return None
        witness = self._scenario(plan)
        if not self._irregular:
            return witness
        try:
            needed = play(self._forest, witness).gave_up.get(supervisor)
        except LimitError:
            return None
        return None if needed is None else _cut(witness, needed)

    def storm(self, caller: int) -> Scenario | None:
        """The fewest crashes after which a restart of this process fails, for want of what its `init` calls."""
        if shortcut := self._shortcut(("fails_to_start", caller)):
            return shortcut
        holders = {holder for each in self._fragile if each.caller == caller for holder in each.holders}
        losses = [loss.witness for holder in sorted(holders) for loss in self.losses(holder)]
        renewals = islice(self.renewals(caller), _NEAREST_RENEWALS if holders else 0)
        candidates = [
            Scenario((*loss.events, *renewal.events), renewal.instances)
            for renewal in renewals
            for loss in (Scenario(), *losses)
        ]
        for witness in sorted(candidates, key=lambda candidate: candidate.length):
            if (needed := play(self._forest, witness).failed_to_start.get(caller)) is not None:
                return _cut(witness, needed)
        return None

    def restart(self, child: int) -> Scenario | None:
        """The fewest crashes that make this child exit in a way that its supervisor answers with a restart."""
        process = self._forest[child]
        if not process.comes_back:
            return None
        plan = self._first.get(child) if process.children else self._crash(child)
        return plan and self._scenario(plan)

    def sweep(self, child: int) -> Scenario | None:
        """The fewest crashes after which a sibling's restart takes this child along."""
        parent = self._forest[child].parent
        if parent is None or not self._forest[parent].max_restarts:
            return None
        strategy = self._forest[parent].strategy
        if strategy in ("one_for_all", "rest_for_one"):
            for plan, sibling in self._triggers.get(parent, ()):
                if sibling < child or (strategy == "one_for_all" and sibling != child):
                    return self._scenario(plan)
        return None

    def renewals(self, process: int) -> Iterator[Scenario]:
        """For the process and each ancestor, the shortest ways to have it stopped and started again."""
        for each in (self._forest[process], *self._forest.ancestors(process)):
            if each.parent is not None and each.restart != "temporary":
                yield from filter(None, (self.restart(each.id), self.sweep(each.id)))

    def losses(self, process: int) -> list[Loss]:
        """The ways to lose this very process for good, shortest first. Each is confirmed by the step function."""
        found = [
            Loss(process, cause, witness)
            for cause, witness in self._ways_to_lose(self._forest[process])
            if witness and self._loses(process, witness)
        ]
        found.sort(key=lambda loss: loss.witness.length)
        shortcut = self._shortcut(("lost", process)) if found and found[0].witness.length > 1 else None
        if shortcut and shortcut.length < found[0].witness.length:
            cause: Cause = "swept" if self._forest[process].restart == "temporary" else "emptied"
            found.insert(0, Loss(process, cause, shortcut))
        return found

    @cached_property
    def _shortcuts(self) -> dict[Happening, tuple[int, ...]]:
        leaves = {process.id for process in self._forest if not process.children and self._may_crash(process.id)}
        return shortcuts(self._forest, leaves)

    def _shortcut(self, happening: Happening) -> Scenario | None:
        path = self._shortcuts.get(happening) if self._irregular else None
        return Scenario.of_crashes(self._forest, ((0, leaf) for leaf in path)) if path else None

    def _ways_to_lose(self, process: Process) -> Iterator[tuple[Cause, Scenario | None]]:
        if process.id in self._down:
            return
        if process.children and not process.comes_back:
            yield "gives_up", self.give_up(process.id)
        if not process.children and not process.comes_back:
            yield "crash", (plan := self._crash(process.id)) and self._scenario(plan)
        if process.restart == "temporary":
            yield "swept", self.sweep(process.id)
        if process.parent is not None and process.dynamic:
            ways = sorted(self.renewals(process.parent), key=lambda way: way.length)
            yield "emptied", next((way for way in ways if self._loses(process.id, way)), None)

    def _loses(self, process: int, witness: Scenario) -> bool:
        """Whether the process ends up down while its supervisor runs."""
        down = play(self._forest, witness).run.down
        return process in down and self._forest[process].parent not in down

    def _may_crash(self, leaf: int) -> bool:
        return leaf not in self._down and (
            not self._forest[leaf].library if self._crashing is None else leaf in self._crashing
        )

    def _crash(self, leaf: int) -> _Plan | None:
        return _Plan(1, ((leaf, 1),)) if self._may_crash(leaf) else None

    def _plan(self, supervisor: Process) -> None:
        processes, needed = self._forest.processes, supervisor.max_restarts + 1
        sources = [child for child in supervisor.children if processes[child].comes_back]
        # One worker is as good as another, and a sweep needs at most the two first.
        crashes = ((plan, c) for c in sources if not processes[c].children and (plan := self._crash(c)))
        firsts = list(islice(crashes, 2))
        agains = [plan for plan, _ in firsts] or [self._again[child] for child in sources if child in self._again]
        firsts = sorted([*firsts, *((self._first[child], child) for child in sources if child in self._first)])
        steady = min(agains, default=None)
        self._triggers[supervisor.id] = firsts
        if steady and not all(processes[c].dynamic and not processes[c].on_demand for c in sources):
            self._again[supervisor.id] = steady.repeated(needed)
        # A group restart empties the siblings: one_for_all leaves one first time, and rest_for_one needs last to first.
        bargains = [entry for entry in firsts if not steady or entry[0].crashes < steady.crashes]
        chosen = bargains[: 1 if supervisor.strategy == "one_for_all" else needed]
        plans = [plan for plan, _ in sorted(chosen, key=lambda entry: -entry[1])]
        if len(plans) < needed:
            if not steady:
                return
            plans.append(steady.repeated(needed - len(plans)))
        bursts = tuple(burst for plan in plans for burst in plan.bursts)
        self._first[supervisor.id] = _Plan(sum(plan.crashes for plan in plans), bursts)

    def _scenario(self, plan: _Plan) -> Scenario:
        events = tuple(crash_of(self._forest, worker, times=times) for worker, times in plan.bursts)
        return Scenario(events, self._forest.instances)


def _cut(witness: Scenario, crashes: int) -> Scenario:
    """The first crashes of a scenario whose events all fall in one instant."""
    events = []
    for event in witness.events:
        if crashes > 0:
            events.append(replace(event, times=min(event.times, crashes)))
            crashes -= event.times
    return Scenario(tuple(events), witness.instances)
