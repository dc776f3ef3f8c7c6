"""What others do while a job waits for them: the servers that it calls, and the processes that it starts."""

from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from firebreak_ir.extraction.libraries.messages import REQUEST
from firebreak_ir.extraction.topology.census import Census
from firebreak_ir.extraction.topology.jobs import Deed, Job, Phase
from firebreak_ir.extraction.topology.processes import Process

# Requests seldom pass through more servers than this.
_MAX_DEPTH = 5
# The requests that wait for a process, or for a child of it, to end.
STOPPING = ((REQUEST, "stop"), (REQUEST, "terminate_child"))


class Wait(NamedTuple):
    """A deed that a job comes to, in its `phase`, by its `first` deed and `through` a process that it turns to.

    `steps` are the deeds between the two. It is `certain` if each of them, and the first, is.
    """

    deed: Deed
    phase: Phase
    first: Deed
    through: Process | None
    certain: bool
    steps: tuple[Deed, ...] = ()

    @property
    def fails_the_job(self) -> bool:
        """Whether the job is sure to fail with the deed. A failed start_child is an error that it may well ignore."""
        return self.certain and all(each.effect.kind != "start_child" for each in (self.first, *self.steps))


def awaited(census: Census, deed: Deed) -> Iterator[tuple[Process, Job, bool]]:
    """The jobs that must end before the deed does, and whether each is the only one that it can be."""
    if deed.act.blurred:
        return
    if deed.effect.kind == "call":
        # Of a call to a pid in a server's own module, it is too much of a guess that another of its kind gets it.
        own = deed.process is not None and deed.process.runs == deed.effect.site.module
        reached = census.directory.targets(deed) if own else census.reached(deed)
        targets = [each for each in reached if each is not deed.process and each in census.lives]
        for target in targets:
            if target.supervision and deed.effect.detail in STOPPING:
                yield from _ending_below(census, target, deed)
                continue
            stops = deed.effect.detail == (REQUEST, "stop")
            jobs = [*filter(None, [census.lives[target].stopping])] if stops else census.answers(deed, target)
            yield from ((target, job, len(targets) == len(jobs) == 1) for job in jobs)
    started = [census.helpers[deed]] if deed in census.helpers else census.additions.get(deed, [])
    for process in (each for top in started for each in top.subtree()):
        jobs = [job for job in census.lives[process].jobs if job.phase is Phase.INIT]
        yield from ((process, job, len(started) == 1 and not process.when) for job in jobs)


def _ending_below(census: Census, supervisor: Process, deed: Deed) -> Iterator[tuple[Process, Job, bool]]:
    """The `terminate` of each process that stops with a supervisor, or of its one kind of child that comes and goes."""
    added = [*(each for each in supervisor.children if each.on_demand), *supervisor.dynamic_children]
    whole = deed.effect.detail == (REQUEST, "stop")
    for top in (*supervisor.children, *supervisor.dynamic_children) if whole else added * (len(added) == 1):
        for life in (census.lives[each] for each in top.subtree(dynamic=True) if each is not deed.process):
            if life.traps_exits and life.process.shutdown != "brutal_kill" and life.stopping:
                yield life.process, life.stopping, False


def waited_for(census: Census, job: Job) -> Iterator[Wait]:
    """Every deed of another process that the job waits for."""
    for first in job.doing("call", "process", "start_child"):
        if first.act.caught:
            continue
        seen: set[Job] = set()
        queue: list[tuple[tuple[Deed, ...], Process | None, bool]] = [((first,), None, first.certain)]
        for path, through, certain in queue:
            for process, other, sole in awaited(census, path[-1]):
                for deed in [] if other in seen else _until_it_replies(other):
                    yield Wait(deed, first.phase, first, through or process, certain and sole, path[1:])
                    if len(path) < _MAX_DEPTH and not deed.act.caught:
                        queue.append(((*path, deed), through or process, certain and sole and deed.certain))
                seen.add(other)


def _until_it_replies(job: Job) -> Iterator[Deed]:
    return takewhile(lambda deed: deed.effect.kind != "reply", (deed for deed in job.deeds if deed.own))


def set_off(census: Census, job: Job) -> Iterator[Wait]:
    """What each process that the job starts does right after its start."""
    for first in job.doing("process"):
        if (helper := census.helpers.get(first)) and first.phase is not Phase.STARTED:
            for other in census.lives[helper].jobs:
                for deed in other.deeds if other.phase is Phase.CONTINUE else ():
                    yield Wait(deed, Phase.CONTINUE, first, helper, False)
