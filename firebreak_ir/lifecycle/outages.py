"""What an outage does to the processes that use the resource: the crashes that follow from their `uses`."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from heapq import heappop, heappush

from firebreak_ir.errors import InputError
from firebreak_ir.globs import matches_name
from firebreak_ir.ir.forest import Forest
from firebreak_ir.lifecycle.scenario import Event, Scenario, crash_of, resources_of
from firebreak_ir.lifecycle.state import Step
from firebreak_ir.lifecycle.step import Run
from firebreak_ir.words import listing, printable, suggestion

# An outage that ends nothing within this many crashes is shown as far as it got.
MAX_CRASHES = 20_000
_HOUR_MS = 3_600_000


def matching_resources(forest: Forest, globs: Iterable[str]) -> list[str]:
    """The resources that the globs of `--outage` name."""
    known, found = resources_of(forest), set()
    for glob in globs:
        if not (matched := [each for each in known if matches_name(each, glob)]):
            hint = suggestion(glob, known) or (f" It has {listing(known, 8)}." if known else " It records no uses.")
            raise InputError(f"--outage {printable(glob)} matches no resource in the document.{hint}")
        found.update(matched)
    return sorted(found)


class Outage:
    """Who may crash when, while these resources are down. `min_gap_ms` slows every crash.

    `gaps` has each process that the outage can crash, with the least milliseconds between two of its crashes, and
    `delays` the least from a start to a crash. Those that are not `exposed` crash only after a start in the outage.
    """

    def __init__(self, forest: Forest, resources: Collection[str], min_gap_ms: int = 0) -> None:
        self._forest, self._resources, self._gap = forest, resources, min_gap_ms
        self.delays: dict[int, int] = {}
        self.exposed: set[int] = set()
        uses = [(process, use) for process, row in forest.uses.items() for use in row if use.resource in resources]
        unstartable = sorted(process for process, use in uses if use.when == "init" and use.certain)
        for process, use in uses:
            if use.when != "init" and not forest[process].children:
                delay = use.every_ms or 0 if use.when == "timer" else 0
                self.delays[process] = min(delay, self.delays.get(process, delay))
                if use.when != "continue" or _starts_on_demand(forest, process, unstartable):
                    self.exposed.add(process)
        self.gaps = {process: max(delay, min_gap_ms) for process, delay in sorted(self.delays.items())}

    def allows(self, process: int, at_ms: int, started_ms: int | None) -> bool:
        """Whether the process can crash now, given its last start within the outage."""
        if started_ms is None:
            return process in self.exposed
        return process in self.delays and at_ms - started_ms >= self.delays[process]

    def densest(self, span_ms: int | None = None, phase_ms: int = 0) -> Scenario:
        """Every process crashes as soon as it can, until the span is over or nothing that could crash is running."""
        forest, run = self._forest, Run(self._forest)
        run.outages.update(self._resources)
        end = phase_ms + (_HOUR_MS if span_ms is None else span_ms)
        due = dict.fromkeys(sorted(self.exposed - run.down), phase_ms)
        queue = [(at_ms, process, process) for process, at_ms in due.items()]
        crashed: dict[int, int] = {}
        events: list[Event] = []
        while queue and queue[0][0] <= end and len(events) < MAX_CRASHES:
            at_ms, _, process = heappop(queue)
            if due.get(process) != at_ms or process in run.down:
                continue
            del due[process]
            crashed[process] = at_ms
            events.append(replace(crash_of(forest, process, at_ms), on_demand=False))
            for each in self._restarted(run.exit(process, at_ms), run):
                due[each] = max(at_ms + self.delays[each], crashed[each] + self._gap if each in crashed else 0)
                heappush(queue, (due[each], len(forest) + len(events), each))
        return Scenario._of_exits(forest, events).during(self._resources)

    def _restarted(self, step: Step, run: Run) -> list[int]:
        return [each for each in dict.fromkeys(step.started) if each in self.delays and each not in run.down]


def _starts_on_demand(forest: Forest, process: int, unstartable: Sequence[int]) -> bool:
    """Whether one more of it can be started while these processes cannot."""
    added = next((each for each in (forest[process], *forest.ancestors(process)) if each.dynamic), None)
    if added is None or not added.on_demand:
        return False
    return bisect_left(unstartable, added.id) == bisect_left(unstartable, added.end)
