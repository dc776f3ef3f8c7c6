"""Running a whole scenario through the step function: for its outcome, or for a record of every step."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from firebreak_ir.errors import LimitError
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.forest import Forest
from firebreak_ir.lifecycle.hits import Hit, hits
from firebreak_ir.lifecycle.scenario import Event, Scenario
from firebreak_ir.lifecycle.state import Step
from firebreak_ir.lifecycle.step import Run

# About a minute of stepping.
MAX_EXITS = 5_000_000
# Every step lists all that is running; this many names is about a gigabyte of JSON.
MAX_RECORDED_NAMES = 40_000_000
# A burst this short is cheaper to step through than to look for its period.
_SHORT_BURST = 8


@dataclass(slots=True)
class Outcome:
    """Where a scenario ended.

    `last` is the last step that did anything. `gave_up`, `shut_down` and `failed_to_start` map each process that did so
    to the number of exits that had been fired when it first did. `disturbed` has every process that stopped.
    """

    run: Run
    last: Step = field(default_factory=Step)
    exits: int = 0
    gave_up: dict[int, int] = field(default_factory=dict)
    failed_to_start: dict[int, int] = field(default_factory=dict)
    disturbed: set[int] = field(default_factory=set)
    shut_down: dict[int, int] = field(default_factory=dict)
    _upsets: list[tuple[Step, frozenset[int]]] = field(default_factory=list, init=False)

    @property
    def hit(self) -> list[Hit]:
        """The synchronous callers that found their target gone, in order."""
        return list(dict.fromkeys(hit for step, down in self._upsets for hit in hits(self.run.forest, step, down)))

    def fire(self, event: Event) -> None:
        """Carry on with one more event, which must not lie in the past."""
        if event.resource is not None:
            _take(self.run, event)
            return
        process = self.run.forest.find(event.process).id
        if event.every_ms or event.times <= _SHORT_BURST:
            _require_playable(event.times)
            for repeat in range(event.times):
                self._exit(process, event, event.at_ms + repeat * event.every_ms)
        else:
            self._burst(process, event)

    def _exit(self, process: int, event: Event, at_ms: int) -> Step:
        step = self.run.exit(process, at_ms, event.reason, event.on_demand)
        self.exits += 1
        for supervisor in step.gave_up:
            self.gave_up.setdefault(supervisor, self.exits)
        for supervisor in step.shut_down:
            self.shut_down.setdefault(supervisor, self.exits)
        for caller, _ in (*step.failed_starts, *step.failed_uses):
            self.failed_to_start.setdefault(caller, self.exits)
        if step.exited is not None:
            if step.disturbed != self.last.disturbed:
                self.disturbed |= step.disturbed
                if not self.run.forest.callers.keys().isdisjoint(step.disturbed):
                    self._upsets.append((step, frozenset(self.run.down)))
            self.last = step
        return step

    def _burst(self, process: int, event: Event) -> None:
        """Fire a burst that may be billions long, as nested budgets call for.

        A restart renews all between the supervisor and the process. So when a supervisor has absorbed two exits with
        the same processes down after each, the stretch between them repeats until its budget is full, and is skipped.
        """
        run, end = self.run, self.exits + event.times
        seen: dict[int, tuple[int, frozenset[int]]] = {}
        periods: dict[int, tuple[int, frozenset[int]]] = {}

        def skip(owner: int) -> None:
            if owner in periods and periods[owner][1] == down:
                room = run.forest[owner].max_restarts - run.spent(owner, event.at_ms)
                if (skipped := min(room, (end - self.exits - 1) // periods[owner][0])) > 0:
                    run._spend(run.forest[owner], event.at_ms // 1000, skipped)
                    self.exits += skipped * periods[owner][0]

        stepped = 0
        while self.exits < end and (event.on_demand or process not in run.down):
            before = run.state() if event.on_demand else None
            step = self._exit(process, event, event.at_ms)
            absorber = step.restarted_by
            if not step.restarts and (before is None or before == run.state()):
                break
            if absorber is None or step.linked:
                # Several budgets are spent at once, or none is, so there is no period to skip.
                _require_playable(stepped := stepped + 1)
                seen.clear()
                periods.clear()
                continue
            down = frozenset(run.down)
            if absorber in seen and seen[absorber][1] == down:
                periods[absorber] = self.exits - seen[absorber][0], down
            skip(absorber)
            seen = {owner: mark for owner, mark in seen.items() if owner < absorber} | {absorber: (self.exits, down)}
            for owner in sorted(periods):
                if owner > absorber:
                    skip(owner)
        self.exits = end


def _take(run: Run, event: Event) -> Step:
    if event.resource is None:
        return run.exit(run.forest.find(event.process).id, event.at_ms, event.reason, event.on_demand)
    (run.outages.add if event.state == "down" else run.outages.discard)(event.resource)
    return Step()


def _require_playable(exits: int) -> None:
    if exits > MAX_EXITS:
        raise LimitError(f"the scenario has {exits:,} exits to step through; the limit is {MAX_EXITS:,}.")


def play(forest: Forest, scenario: Scenario) -> Outcome:
    """Run a scenario from boot, and keep only how it ended."""
    outcome = Outcome(Run(forest))
    _require_playable(sum(event.times for event in scenario.events if event.every_ms))
    for event in scenario.events if len(scenario.events) == 1 else scenario.bursts():
        outcome.fire(event)
    return outcome


def steps(forest: Forest, scenario: Scenario) -> Iterator[tuple[Event, Step, Run]]:
    """Each exit of a scenario, with what it set off and the run as it stands afterwards."""
    _require_playable(scenario.length)
    run = Run(forest)
    for event in scenario.exits():
        yield event, _take(run, event), run


def simulate(document: Document, scenario: Scenario) -> dict[str, Any]:
    """`{"boot": STEP, "steps": [STEP]}` in full names, as `fbir simulate --format json` prints it."""
    forest = Forest.of(document, scenario.instances)
    if scenario.length * len(forest) > MAX_RECORDED_NAMES:
        raise LimitError(
            f"{scenario.length:,} steps of {len(forest):,} processes are too many to list one by one "
            f"(the limit is {MAX_RECORDED_NAMES:,} names). The text format sums them up."
        )
    by_name = sorted(forest, key=lambda process: process.name)

    def record(step: Step, run: Run) -> dict[str, list[str]]:
        if step.abridged:
            raise LimitError("one step retries a failed start too often to list. The text format sums it up.")
        return {
            "stopped": forest.names(step.stopped),
            "started": forest.names(step.started),
            "gave_up": forest.names(step.gave_up),
            "running": [process.name for process in by_name if process.id not in run.down],
        }

    booted = Run(forest)
    return {"boot": record(booted.boot, booted), "steps": [record(s, run) for _, s, run in steps(forest, scenario)]}
