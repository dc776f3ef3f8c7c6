"""One of the two trees, and what crashes do to it. Every answer is worked out once, and only when it is asked for."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from operator import itemgetter
from typing import Any, Literal

from firebreak_ir import Crossing, Document, Escalation, Event, Forest, Loss, Outcome, Process, Run, Scenario, play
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
        """A process for each entry of a supervisor's lists. A pool's first stands for all of it."""
        processes, found, at = self.forest.processes, [], 0
        if supervisor.bundle and len(supervisor.bundle.children) == len(supervisor.children):
            return [processes[child] for child in supervisor.children]
        while at < len(supervisor.children):
            found.append(processes[supervisor.children[at]])
            at += copies(found[-1])
        return found

    def entry(self, process: Process) -> tuple[str | int, ...]:
        """Where the document lists the process."""
        parent = self.parent(process)
        if parent is None or parent.bundle is None:
            return (process.name,)
        declared = len(parent.bundle.children)
        if declared == len(parent.children):
            return parent.bundle.name, "children", bisect_left(parent.children, process.id)
        index = bisect_right([each.id for each in self.children(parent)], process.id) - 1
        if index < declared:
            return parent.bundle.name, "children", index
        return parent.bundle.name, "dynamic_children", index - declared

    def facts(self, module: str | None) -> Mapping[str, Any] | None:
        """What the source says of a module that is a process, if the document has that."""
        table = self.document.extra.get("modules")
        row = table.get(module) if isinstance(table, dict) else None
        return row if isinstance(row, dict) else None

    def conduct(self, process: Process, key: str) -> list[Any]:
        """One list of what the process's code does, if the document has that."""
        table = self.document.extra.get("conduct")
        row = table.get(label(process)) if isinstance(table, dict) else None
        return listed if isinstance(row, dict) and isinstance(listed := row.get(key), list) else []

    def renews(self, user: Process, target: Process) -> bool:
        """Whether the user's code does again what it did to the target at its start."""
        kept = [
            row for row in self.conduct(user, "keeps") if isinstance(row, dict) and row.get("target") == label(target)
        ]
        return bool(kept) and all(row.get("renewed") is True for row in kept)

    def is_inside_dependency(self, process: Process) -> bool:
        """Whether a dependency lists the process, and none of the project's code runs in it."""
        parent = self.parent(process)
        listed_by_one = parent is not None and parent.bundle is not None and parent.bundle.extra.get("dependency")
        return bool(listed_by_one) and not self.facts(process.module)

    @property
    def knows_source(self) -> bool:
        """Whether a module without `facts` is known to be none of the project's processes."""
        return isinstance(self.document.extra.get("modules"), dict)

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

    def exits(self, process: Process, times: int = 1, **how: Any) -> Scenario:
        """The process exits this often. One that is started on demand is started first."""
        demanded = self._has_demand and any(each.on_demand for each in (process, *self.forest.ancestors(process.id)))
        return Scenario((Event(process.name, times=times, on_demand=demanded, **how),))

    @cached_property
    def _has_demand(self) -> bool:
        return any(process.on_demand for process in self.forest)

    def is_passing(self, process: Process) -> bool:
        """Whether the process is casual, or lives below one that is."""
        return self._has_demand and any(map(is_casual, (process, *self.forest.ancestors(process.id))))

    def exit(self, process: Process) -> Scenario | None:
        """The fewest crashes that make the process exit."""
        if process.children:
            return self.escalation.give_up(process.id)
        return None if process.library else self.exits(process)

    def losses(self, process: Process) -> list[Loss]:
        """The ways to lose this very process for good, shortest first."""
        parent = self.parent(process)
        if is_casual(process) or (process.comes_back and parent and not process.dynamic):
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
    def start_keys(self) -> set[object]:
        """The `key` of each edge that its caller cannot start without."""
        return {edge.key for edge in self.document.start_edges}

    def dependents(self, process: int) -> Iterator[tuple[int, Crossing | None]]:
        """The processes that use this one, each with its edge, or with none for a link or for filling it."""
        for edge in self.forest.callers.get(process, ()):
            yield from ((caller, edge) for caller in self.forest.places(edge.caller) if caller != process)
        yield from ((other, None) for other in self._attached.get(process, ()))

    def dependencies_within(self, top: Process) -> list[tuple[int, int, Crossing | None]]:
        """Each process at or below `top` that another of its tree uses, with that other and how."""
        rows = self._dependencies
        return rows[bisect_left(rows, top.id, key=itemgetter(0)) : bisect_left(rows, top.end, key=itemgetter(0))]

    @cached_property
    def _dependencies(self) -> list[tuple[int, int, Crossing | None]]:
        targets = sorted({*self.forest.callers, *self._attached})
        return [(target, *dependent) for target in targets for dependent in self.dependents(target)]

    @cached_property
    def _attached(self) -> dict[int, list[int]]:
        found = {source: list(victims) for source, victims in self.forest.links.items()}
        for starter, children in self.forest.fills.items():
            for parent in {self.forest[child].parent for child in children} - {starter}:
                found.setdefault(parent or 0, []).append(starter)
        return found

    @cached_property
    def sync_pairs(self) -> set[tuple[str, str]]:
        """Who calls whom synchronously."""
        return {(edge.caller, edge.target) for edge in self.document.edges if edge.sync}


def label(process: Process) -> str:
    """What the document calls a process, which unlike its name does not depend on the rest of the tree."""
    return (process.child.name if process.child else process.module) or process.name


def copies(process: Process) -> int:
    """How many processes its entry stands for in the forest."""
    stated = process.child.extra.get("instances") if process.child else None
    return stated if type(stated) is int and stated > 0 else 1


def is_casual(process: Process) -> bool:
    """Whether it is started whenever something wants it, so that its end is no loss."""
    return process.on_demand and not names(process, "started_by")


def names(process: Process, key: str) -> list[str]:
    """The names under an optional key of the process's entry."""
    listed = process.child.extra.get(key) if process.child else None
    return sorted({each for each in listed if isinstance(each, str)}) if isinstance(listed, list) else []


def shown(process: Process) -> str:
    """How a message names an entry, which may stand for many processes."""
    return w.short(label(process))
