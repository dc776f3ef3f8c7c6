"""A bound on what can happen: for each supervisor, a node that any real schedule which ends it also ends.

A bound knows each leaf's own crashes, and decides each of its doubts for the worst. What spreads sideways, by links
and failed starts, is added by `spread`.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from fbir_budget.question import Goal, Node, Source
from fbir_budget.schedules import Schedules
from firebreak_ir import Doubt, Forest, Process

# Stands for a max_seconds that is not known: some thirty years.
_FOR_EVER = 10**9
# The gap of an exit that can happen only once: longer than any window.
ONCE = 10**24
# The child of a supervisor that the document does not list.
UNLISTED = -1


@dataclass
class Effects:
    """What has spread so far.

    `linked` has the exits that links cause, by victim. `failing` has the supervisors where a restart may fail, with
    the doubt behind that, if it takes one. `started` has the leaves that wait for a start, and may get one.
    `early` has each subtree that may lose a process by a link while it waits to be stopped, as (top, victim), with the
    process that is stopped first.
    """

    linked: dict[int, dict[Source, None]] = field(default_factory=dict)
    failing: dict[int, Doubt | None] = field(default_factory=dict)
    started: set[int] = field(default_factory=set)
    early: dict[tuple[int, int], int] = field(default_factory=dict)

    def size(self) -> int:
        """It only ever grows."""
        return sum(map(len, self.linked.values())) + len(self.failing) + len(self.started) + len(self.early)


class Bound:
    """Nodes, built children first and on demand. One that `possible` rules out is left out of those above.

    Whatever can end in the `narrower` bound can end in this one, and a node that is the same in both is one object.
    """

    def __init__(
        self,
        schedules: Schedules,
        possible: Callable[[Node], bool],
        doubts: Iterable[Doubt] = (),
        narrower: "Bound | None" = None,
    ) -> None:
        self.schedules, self.forest = schedules, schedules.forest
        self.effects = Effects()
        self.doubts: dict[int, list[Doubt]] = {}
        for doubt in doubts:
            self.doubts.setdefault(doubt.process, []).append(doubt)
        self._possible, self._narrower = possible, narrower
        self._shared: dict[tuple[object, ...], Node] = narrower._shared if narrower else {}
        self._built: dict[tuple[int, Goal], Node] = {}
        self._can: dict[tuple[int, Goal], bool] = {}

    def renew(self) -> None:
        """Take in the `effects` as they are now."""
        self._built.clear()
        self._can = {key: True for key, can in self._can.items() if can}

    def node(self, supervisor: Process, goal: Goal) -> Node:
        """The node of a supervisor that has children."""
        if (supervisor.id, goal) not in self._built:
            for process in reversed(self.forest.processes[supervisor.id : supervisor.end]):
                if process.children and (process.id, "gives_up") not in self._built:
                    for each in goals_of(process):
                        self._built[process.id, each] = self._build(process, each)
        return self._built[supervisor.id, goal]

    def can(self, supervisor: Process, goal: Goal) -> bool:
        """Whether the supervisor may meet the goal."""
        key = supervisor.id, goal
        if key not in self._can:
            self._can[key] = bool(self._narrower and self._narrower.can(supervisor, goal)) or (
                not (node := self.node(supervisor, goal)).is_empty and self._possible(node)
            )
        return self._can[key]

    def doubt(self, process: int, about: str) -> Doubt | None:
        """The doubt of this kind, if the bound has it."""
        return next((each for each in self.doubts.get(process, ()) if each.about == about), None)

    def exits(self, child: Process) -> list[Source]:
        """The child's exits, other than by being stopped. A supervisor's are only known to be possible."""
        if child.children:
            ends = any(self.can(child, goal) for goal in goals_of(child))
            return [Source(child.id, 0, child.id, clean=True, doubt=self.doubt(child.id, "number"))] if ends else []
        gaps: dict[str, int] = {}
        for way in self.schedules.ways.get(child.id, ()):
            if not way.waits or child.id in self.effects.started:
                gaps[way.name] = min(way.gap, gaps.get(way.name, way.gap))
        found = [Source(child.id, gap, child.id, name) for name, gap in gaps.items()]
        found += self.effects.linked.get(child.id, ())
        if child.id not in self.doubts:
            return found
        if doubt := self.doubt(child.id, "pace"):
            found += [Source(child.id, 0, child.id, clean=clean, doubt=doubt) for clean in (False, True)]
        if doubt := self.doubt(child.id, "exit"):
            found.append(Source(child.id, min(gaps.values(), default=0), child.id, clean=True, doubt=doubt))
        if doubt := self.doubt(child.id, "number"):
            found += [each._replace(gap=0, name=None, doubt=doubt) for each in found if each.gap]
        return found

    def restarts(self, child: Process, source: Source) -> bool:
        """Whether this exit may be answered with a restart."""
        return _is_restarted(child, source) or self.doubt(child.id, "restart") is not None

    def stays(self, child: Process, source: Source) -> bool:
        """Whether this exit may leave the child down."""
        return child.parent is None or not _is_restarted(child, source) or self.doubt(child.id, "restart") is not None

    def group_doubts(self, supervisor: Process) -> list[Doubt]:
        """The doubts that leave open who restarts with whom."""
        if not self.doubts:
            return []
        ordered = supervisor.children if supervisor.strategy == "rest_for_one" else ()
        found = self.doubt(supervisor.id, "strategy"), *(self.doubt(child, "order") for child in ordered)
        return [doubt for doubt in found if doubt]

    def _build(self, supervisor: Process, goal: Goal) -> Node:
        sources: list[Source] = []
        subs: list[Node] = []
        doubts: list[Doubt | None] = []
        counts = self.restarts if goal == "gives_up" else self.stays
        for child in self._candidates(supervisor, goal):
            exits = [each for each in self.exits(child) if counts(child, each)]
            restart = self.doubt(child.id, "restart") if exits else None
            doubts += [each.doubt for each in exits]
            doubts += [restart] if any(_is_restarted(child, each) != (goal == "gives_up") for each in exits) else []
            # No node may stand twice in one tree, as that of a significant child with an open restart type would.
            if child.children and exits and not exits[0].doubt and not (restart and goal == "shuts_down"):
                subs += [self._built[child.id, each] for each in goals_of(child) if self.can(child, each)]
            else:
                sources += exits
        if unlisted := self.doubt(supervisor.id, "children"):
            sources.append(Source(UNLISTED, 0, UNLISTED, doubt=unlisted))
            doubts.append(unlisted)
        needed, seconds, wipes = 1, 1, False
        if goal == "gives_up":
            needed, seconds, doubt = self._budget(supervisor)
            loose = self.group_doubts(supervisor) if subs and supervisor.strategy in _GROUPS else []
            wipes = bool(subs) and supervisor.strategy in _GROUPS and not loose
            doubts += [doubt, *loose]
        members = {*(each.child for each in sources), *(each.process.id for each in subs)}
        once = UNLISTED not in members and all(map(self._is_never_added_again, members))
        rest = needed, seconds, tuple(sources), tuple(subs), wipes, once, tuple(dict.fromkeys(filter(None, doubts)))
        return self._shared.setdefault((supervisor.id, goal, *rest), Node(supervisor, goal, *rest))

    def _budget(self, supervisor: Process) -> tuple[int, int, Doubt | None]:
        # Any restart that fails is retried until the supervisor gives up.
        if supervisor.id in self.effects.failing:
            return 1, 1, self.effects.failing[supervisor.id]
        doubt = self.doubt(supervisor.id, "budget")
        if doubt and supervisor.bundle:
            return (supervisor.bundle.max_restarts or 0) + 1, supervisor.bundle.max_seconds or _FOR_EVER, doubt
        return supervisor.max_restarts + 1, supervisor.max_seconds, None

    def _candidates(self, supervisor: Process, goal: Goal) -> Iterator[Process]:
        children = [*map(self.forest.__getitem__, supervisor.children)]
        if goal == "gives_up":
            yield from children
            return
        significant = [child for child in children if child.significant]
        if supervisor.auto_shutdown == "any_significant" or all(
            self._can_be_absent(supervisor, c) for c in significant
        ):
            yield from significant

    def _can_be_absent(self, supervisor: Process, child: Process) -> bool:
        grouped = supervisor.strategy in _GROUPS or self.doubt(supervisor.id, "strategy")
        if child.dynamic or (child.child and child.child.extra.get("conditional")) or child.id in self.doubts:
            return True
        return bool(grouped and child.restart == "temporary") or any(self.stays(child, e) for e in self.exits(child))

    def _is_never_added_again(self, child: int) -> bool:
        process = self.forest[child]
        return process.dynamic and not process.on_demand and child not in self.forest.derived(filled)


_GROUPS = "one_for_all", "rest_for_one"


def goals_of(supervisor: Process) -> tuple[Goal, ...]:
    """The ways in which a supervisor can end by itself."""
    return ("gives_up",) if supervisor.auto_shutdown == "never" else ("gives_up", "shuts_down")


def filled(forest: Forest) -> set[int]:
    """The dynamic children that some process adds when it starts."""
    return {child for children in forest.fills.values() for child in children}


def _is_restarted(child: Process, source: Source) -> bool:
    return child.restart == "permanent" or (child.restart == "transient" and not source.clean)
