"""What becomes of a process, over its whole life, while a resource is down."""

from collections.abc import Iterator
from math import inf
from typing import Any

from firebreak_ir.extraction.evaluation.trace import Manner, times
from firebreak_ir.extraction.evaluation.values import parts
from firebreak_ir.extraction.topology.activity import Life
from firebreak_ir.extraction.topology.census import Census
from firebreak_ir.extraction.topology.connections import lost_connections
from firebreak_ir.extraction.topology.directory import is_open
from firebreak_ir.extraction.topology.jobs import Job, Phase, tag
from firebreak_ir.extraction.topology.processes import Process
from firebreak_ir.extraction.topology.trials import Failure, Trials, pause_of

WHEN = dict(zip(Phase, ("init", "init", "continue", "timer", "message", "message", "message"), strict=True))
_ONE_WAY = ("send", "cast", "pubsub")


class Failures:
    """The uses of each process."""

    def __init__(self, census: Census) -> None:
        self._census, self._trials = census, Trials(census)
        self._hosted: dict[Process, dict[Process, Phase]] = {}
        for deed, helper in sorted(census.helpers.items(), key=lambda pair: -pair[0].phase):
            self._hosted.setdefault(deed.process or helper, {})[helper] = deed.phase
        # The tags of the messages that others send to each process, and of those that may go to any.
        self._requests: dict[Process | None, set[str | None]] = {}
        for deed in (each for job in census.jobs for each in job.deeds if each.effect.kind in _ONE_WAY):
            targets = [each for each in census.reached(deed) if each is not deed.process]
            anywhere = deed.effect.kind == "pubsub" or (is_open(deed.effect) and not targets)
            sent = tag(deed.effect.note if deed.effect.kind == "pubsub" else deed.effect.detail)
            for target in [None] * bool(sent) if anywhere else targets:
                self._requests.setdefault(target, set()).add(sent)

    def of(self, process: Process) -> list[Failure]:
        """Those of its own jobs, of its connections, and of the processes that it dies with."""
        life = self._census.lives[process]
        early = [job for job in life.jobs if job.phase < Phase.RUNNING]
        found = [each for job in early for each in self._trials.of(job)]
        found += [each for job in early for each in (*self._in_a_loop(job), *self._once_more(life, job))]
        # One message that can crash it says all that there is to say of messages.
        for job in (job for job in life.jobs if job.phase is Phase.RUNNING):
            settled = {each.resource for each in found if each.phase is Phase.RUNNING and each.ending == "error"}
            used = {deed.effect.target for deed in job.deeds if deed.effect.kind == "use"}
            if not used <= settled or job.doing("process", "call"):
                found += self._trials.of(job)
        found += _of_a_library(process)
        found += lost_connections(self._trials, life)
        for helper, phase in self._hosted.get(process, {}).items() if not life.outlives_links else ():
            later = (each for each in self.of(helper) if each.phase > Phase.STARTED and each.ending != "normal")
            found += [each._replace(phase=max(phase, each.phase)) for each in later]
        return found

    def entries(self, process: Process) -> list[dict[str, Any]]:
        """The child's `uses`: for each resource and time, the one that does the most harm."""
        rows: dict[tuple[str, str, bool], dict[str, Any]] = {}
        for each in sorted(self.of(process), key=lambda f: (not ends(process, f), not f.certain, f.delay or 0)):
            optional = {
                "every_ms": each.delay if each.phase is Phase.TIMER else None,
                "handled": not ends(process, each),
                "maybe": ends(process, each) and not each.certain,
                "connection": each.lost,
                "waits": each.waits,
            }
            row = {"resource": each.resource, "when": WHEN[each.phase]} | {k: v for k, v in optional.items() if v}
            row |= {"via": each.via, "file": each.site.file, "line": each.site.line}
            rows.setdefault((each.resource, WHEN[each.phase], each.lost), row)
        return [rows[key] for key in sorted(rows)]

    def _in_a_loop(self, job: Job) -> Iterator[Failure]:
        """A task, or a process that the start links to, may go on with its work for as long as it runs."""
        own = job.entry == "run" and job.doing("loop", "sleep")
        linked = [deed for deed in job.deeds if deed.act.manner is Manner.LINKED and not job.awaited]
        pauses = any(deed.effect.kind == "sleep" for deed in linked)
        looping = {
            deed.effect.target
            for deed in linked
            if deed.effect.kind == "use" and (pauses or times(job.run.trace, deed.effect, Manner.LINKED) == inf)
        }
        delay = pause_of(job) if own else None
        for each in self._trials.of(job):
            if each.phase > Phase.STARTED and (own or each.resource in looping):
                yield each._replace(phase=Phase.TIMER if delay else Phase.RUNNING, delay=delay)

    def _once_more(self, life: Life, job: Job) -> Iterator[Failure]:
        """A message that the start sets off may come again, from itself or from others. Its state is then another."""
        if job.message is None:
            return
        requests = self._requests.get(life.process, set()) | self._requests.get(None, set())
        asked = job.message.kind != "continue" and not requests.isdisjoint([None, tag(job.message.content)])
        # A loop by way of a timer has a job of its own.
        if asked or (job.recurs and (job.phase is Phase.TIMER or all(not delay for _, delay in life.asked_by(job)))):
            phase, delay = (job.phase, job.delay) if job.phase is Phase.TIMER and not asked else (Phase.RUNNING, None)
            for each in (each for again in life.handling(job.message) for each in self._trials.of(again)):
                if each.ending:
                    yield each._replace(phase=phase, delay=delay, guessed=job.guessed)


def _of_a_library(process: Process) -> Iterator[Failure]:
    """A library's process that connects as it starts, and exits when the connection ends."""
    known = process.known
    if known and known.needs and not (known.unless and (known.unless, "true") in parts(process.given)):
        for phase in (Phase.INIT, Phase.RUNNING):
            yield Failure(
                known.needs, phase, "by its library", process.site, "error", True, lost=phase is Phase.RUNNING
            )


def ends(process: Process, failure: Failure) -> bool:
    """Whether the failure fails a start, or is an exit that counts as a crash: a transient child may end cleanly."""
    clean = failure.phase > Phase.STARTED and process.restart == "transient"
    return failure.ending == "error" or (failure.ending is not None and not clean)
