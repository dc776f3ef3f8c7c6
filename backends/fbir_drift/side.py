"""One of the two trees, and what crashes do to it. Every answer is worked out once, and only when it is asked for."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal

from firebreak_ir import Document, Escalation, Event, Forest, Loss, Outcome, Process, Run, Scenario, play
from firebreak_ir import words as w


class Side:
    """`homes` has each bundle's process: its first, if it has several. `partners` maps ids to the other side's."""

    def __init__(self, name: Literal["old", "new"], document: Document) -> None:
        self.name = name
        self.document = document
        self.forest = Forest.of(document)
        self.homes: dict[str, Process] = {}
        self._repeated: set[str] = set()
        for process in self.forest:
            if process.bundle and self.homes.setdefault(process.bundle.name, process) is not process:
                self._repeated.add(process.bundle.name)
        self.partners: dict[int, int] = {}
        self._losses: dict[int, list[Loss]] = {}

    def parent(self, process: Process) -> Process | None:
        """The process's supervisor."""
        return None if process.parent is None else self.forest[process.parent]

    def owner(self, process: Process) -> str | None:
        """The name of the bundle that lists the process."""
        parent = self.parent(process)
        return parent.bundle.name if parent and parent.bundle else None

    def children(self, supervisor: Process) -> list[Process]:
        """The processes of a supervisor's child list."""
        return [self.forest.processes[child] for child in supervisor.children]

    def entry(self, process: Process) -> tuple[str | int, ...]:
        """Where the document lists the process."""
        parent = self.parent(process)
        if parent is None or parent.bundle is None:
            return (process.name,)
        return parent.bundle.name, "children", bisect_left(parent.children, process.id)

    @cached_property
    def escalation(self) -> Escalation:
        """The shortest crash sequences."""
        return Escalation.of(self.forest)

    @cached_property
    def down(self) -> set[int]:
        """The processes that are not running after boot."""
        return Run(self.forest).down if self.forest.needs else set()

    @cached_property
    def boot_failures(self) -> dict[int, int]:
        """Each process that fails to start at boot, with the target that its init misses."""
        failed = Run(self.forest).boot.failed_starts if self.down else []
        return {caller: target for caller, target in failed if caller in self.down}

    def play(self, scenario: Scenario) -> Outcome:
        """Run a scenario from boot."""
        return play(self.forest, scenario)

    def exit(self, process: Process) -> Scenario | None:
        """The fewest crashes that make the process exit."""
        return self.escalation.give_up(process.id) if process.children else Scenario((Event(process.name),))

    def losses(self, process: Process) -> list[Loss]:
        """The ways to lose this very process for good, shortest first."""
        parent = self.parent(process)
        if process.comes_back and parent and parent.strategy != "simple_one_for_one":
            return []
        if process.id not in self._losses:
            self._losses[process.id] = self.escalation.losses(process.id)
        return self._losses[process.id]

    def losses_with_ancestors(self, process: Process) -> list[Loss]:
        """Also the ways to lose it with a supervisor above it, while its application lives on."""
        above = [ancestor for ancestor in self.forest.ancestors(process.id) if ancestor.parent is not None]
        return sorted(
            (loss for each in (process, *above) for loss in self.losses(each)), key=lambda x: x.witness.length
        )

    def assumptions(self, processes: Sequence[int]) -> Iterator[str]:
        """What an answer about these processes takes for granted."""
        yield from self.forest.assumptions(processes)
        for process in processes if self._repeated else ():
            if (bundle := self.forest[process].bundle) and bundle.name in self._repeated:
                yield f"{w.short(bundle.name)} runs at several places, and fares at each as at the first"

    def init_calls(self, process: Process) -> Iterator[tuple[int, int]]:
        """The (caller, target) of each synchronous call in init that has an end at or below the process."""
        ends = self._init_ends
        for index in range(bisect_left(ends, (process.id,)), bisect_left(ends, (process.end,))):
            yield ends[index][1:]

    @cached_property
    def _init_ends(self) -> list[tuple[int, int, int]]:
        calls = [(caller, target) for caller, targets in self.forest.needs.items() for target in targets]
        return sorted((end, caller, target) for caller, target in calls for end in (caller, target))

    @cached_property
    def sync_pairs(self) -> set[tuple[str, str]]:
        """Who calls whom synchronously."""
        return {(edge.caller, edge.target) for edge in self.document.edges if edge.sync}


def label(process: Process) -> str:
    """What the document calls a process, which unlike its name does not depend on the rest of the tree."""
    return (process.child.name if process.child else process.module) or process.name
