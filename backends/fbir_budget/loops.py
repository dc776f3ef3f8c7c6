"""Steady crash loops: how fast one worker must crash to reach each supervisor above it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from firebreak_ir import Event, Finding, Forest, Process, Run, Scenario, fragile_dependencies, play
from firebreak_ir import words as w

MASKED_PERIOD_MS = 1000
# A witness of a masked loop outlasts the window that absorbs it, unless that takes more crashes than this.
_MAX_WITNESS = 5000


@dataclass(frozen=True)
class Reach:
    """A loop makes this supervisor give up if its period is at most `always_ms`, and cannot if it is above
    `at_most_ms`. In between it depends on the clock's phase. None is any period. It takes `crashes` crashes or more.
    """

    supervisor: Process
    crashes: int
    always_ms: int | None
    at_most_ms: int | None


@dataclass(frozen=True)
class Loop:
    """The workers of one supervisor, which loop alike. `ending` is what becomes of a loop that passes every reach."""

    workers: tuple[int, ...]
    reaches: tuple[Reach, ...]
    ending: Literal["application_down", "stays_down", "emptied"]


def loops(forest: Forest, supervisors: Iterable[Process] | None = None) -> Iterator[Loop]:
    """The loop of each supervisor's workers. A temporary worker crashes once, and a library's own not at all."""
    down = Run(forest).down
    for process in forest if supervisors is None else supervisors:
        leaves = (forest[child] for child in process.children if not forest[child].children and child not in down)
        workers = [leaf for leaf in leaves if leaf.comes_back and not leaf.library]
        # A declared worker comes back with its supervisor, so its loop goes further.
        workers = [leaf for leaf in workers if not leaf.dynamic] or workers
        if workers:
            yield _loop(forest, tuple(leaf.id for leaf in workers))


def _loop(forest: Forest, workers: tuple[int, ...]) -> Loop:
    reaches: list[Reach] = []
    crashes, always, at_most, emptied = 1, None, None, False
    child = forest[workers[0]]
    for supervisor in forest.ancestors(child.id):
        if supervisor.max_restarts:
            if emptied:
                return Loop(workers, tuple(reaches), "emptied")
            # From this supervisor's first restart to its last, the worker crashes this many more times.
            steps = supervisor.max_restarts * crashes
            always = _least(always, supervisor.max_seconds * 1000 // steps)
            at_most = _least(at_most, (supervisor.max_seconds * 1000 + 999) // steps)
        crashes *= supervisor.max_restarts + 1
        reaches.append(Reach(supervisor, crashes, always, at_most))
        emptied |= child.dynamic
        child = supervisor
        if supervisor.parent is not None and not supervisor.comes_back:
            return Loop(workers, tuple(reaches), "stays_down")
    return Loop(workers, tuple(reaches), "application_down")


def _least(earlier: int | None, period: int) -> int:
    return period if earlier is None else min(earlier, period)


def masked_crash_loops(forest: Forest) -> Iterator[Finding]:
    """Each supervisor with a worker that can crash once a second for ever, without ending the application."""
    for loop in loops(forest):
        # On whole seconds the clock's phase makes no difference.
        level = next((n for n, r in enumerate(loop.reaches) if r.always_ms is not None and r.always_ms < 1000), None)
        if level is None:
            continue
        absorber, own = loop.reaches[level].supervisor, loop.reaches[0].supervisor
        each = loop.reaches[level - 1].crashes if level else 1
        times = min(each * (absorber.max_seconds // each + 2), _MAX_WITNESS)
        shown = _survived(forest, loop, absorber, times)
        if shown is None:
            continue
        names, fastest = forest.names(loop.workers), loop.reaches[level].at_most_ms or 0
        what = "absorbs the restarts" if absorber is own else f"absorbs {w.short(own.name)} giving up again and again"
        yield Finding(
            "masked_crash_loop",
            "info",
            own.name,
            f"{w.listing(names, 3, 'or')} can crash once a second for ever: {w.short(absorber.name)} {what}, "
            f"as it does for any loop slower than one crash in {w.duration(fastest)}.",
            details={"workers": names, "absorbed_by": absorber.name, "absorbed_above_ms": fastest},
            witness=shown,
            assumptions=forest.assumptions([loop.workers[0], *(r.supervisor.id for r in loop.reaches[: level + 1])]),
        )


def _survived(forest: Forest, loop: Loop, absorber: Process, times: int) -> Scenario | None:
    """The closed form is exact but for failed starts and links. With those, the step function has the last word."""
    for worker in loop.workers:
        witness = Scenario((Event(forest[worker].name, times=times, every_ms=MASKED_PERIOD_MS),), forest.instances)
        if not forest.derived(fragile_dependencies) and not forest.links:
            return witness
        outcome = play(forest, witness)
        if absorber.id not in outcome.gave_up and worker not in outcome.run.down:
            return witness
    return None
