"""What becomes of a process while a resource is down.

A job that uses the resource is evaluated twice more: with every use failing as its library fails, and with every use
succeeding. Where only the first comes to a crash or a stop, the failure is not handled.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from firebreak_ir.extraction.evaluation.evaluator import Evaluator
from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.trace import Effect, Manner, Trace, acts
from firebreak_ir.extraction.evaluation.values import FAILURE, NEVER, UNKNOWN, Opaque, Value, is_known, options, parts
from firebreak_ir.extraction.libraries.clients import ACTIVE, LINKED, PASSIVE
from firebreak_ir.extraction.libraries.resources import CLOSED
from firebreak_ir.extraction.topology.activity import Life
from firebreak_ir.extraction.topology.census import Census
from firebreak_ir.extraction.topology.dialects import Message
from firebreak_ir.extraction.topology.jobs import Job, Phase, is_a_pause, is_stop, sort_of, tag
from firebreak_ir.extraction.topology.processes import SERVERS, Process
from firebreak_ir.extraction.topology.waiting import awaited

WHEN = dict(zip(Phase, ("init", "init", "continue", "timer", "message", "message", "message"), strict=True))


class Failure(NamedTuple):
    """A use of a resource. `ending` is the sort of reason that the process exits with, or None if it goes on.

    It is `lost` if the use is a connection that is held, whose end the process is told of. It `waits` if the process
    pauses before it ends.
    """

    resource: str
    phase: Phase
    via: str
    site: Site
    ending: str | None
    certain: bool
    delay: int | None = None
    lost: bool = False
    waits: bool = False


class Failures:
    """The uses of each process."""

    def __init__(self, census: Census) -> None:
        self._census = census
        self._evaluators: dict[tuple[str, ...], Evaluator] = {}
        self._of_jobs: dict[Job, list[Failure]] = {}
        self._hosted: dict[Process, dict[Process, Phase]] = {}
        self._requests: dict[Process, set[str | None]] = {}
        for deed in (deed for job in census.jobs for deed in job.deeds if deed.effect.kind in ("send", "cast")):
            for target in (each for each in census.reached(deed) if each is not deed.process):
                self._requests.setdefault(target, set()).add(tag(deed.effect.detail))
        for deed, helper in sorted(census.helpers.items(), key=lambda pair: -pair[0].phase):
            self._hosted.setdefault(deed.process or helper, {})[helper] = deed.phase

    def of(self, process: Process) -> list[Failure]:
        """Those of its own jobs, of its connections, and of the processes that it dies with."""
        life = self._census.lives[process]
        found = [each for job in life.jobs if job.phase < Phase.RUNNING for each in self._of_job(job)]
        found += [each for job in life.jobs if job.phase < Phase.RUNNING for each in self._once_more(life, job)]
        # One message that can crash it says all that there is to say of messages.
        for job in (job for job in life.jobs if job.phase is Phase.RUNNING):
            settled = {each.resource for each in found if each.phase is Phase.RUNNING and each.ending == "error"}
            if any(deed.effect.target not in settled for deed in job.deeds if deed.effect.kind == "use") or job.doing(
                "process"
            ):
                found += self._of_job(job)
        found += _of_a_library(process)
        found += self._lost_connections(life)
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

    def _once_more(self, life: Life, job: Job) -> Iterator[Failure]:
        """What the start sets off may also run later: it loops, or others send the same message."""
        failures = [each for each in self._of_job(job) if each.phase > Phase.STARTED]
        if not failures:
            return
        if job.entry == "run" and job.doing("loop", "sleep"):
            delay = _pause_of(job)
            yield from (each._replace(phase=Phase.TIMER if delay else Phase.RUNNING, delay=delay) for each in failures)
        requests = self._requests.get(life.process, set())
        asked = job.message and job.message.kind != "continue" and requests & {None, tag(job.message.content)}
        if job.message and (asked or job.recurs):
            # By then its state may be any other.
            phase = Phase.RUNNING if asked or job.phase is Phase.CONTINUE else job.phase
            at_a_timer = any(delay != 0 for _, delay in life.asked_by(job))
            for each in (each for again in life.handling(job.message) for each in self._of_job(again)):
                if each.ending and (asked or phase is job.phase or not at_a_timer):
                    yield each._replace(phase=phase, delay=job.delay if phase is job.phase else None)

    def _giving_in(self, job: Job, failure: Failure, down: Trace, up: Trace) -> Failure:
        """It may count its failures and try again, until another clause for that message ends it."""
        life = self._census.lives.get(job.process) if job.process else None
        if life is None or not job.entry:
            return failure
        failed, answered = (life.asked_by(replace(job, run=job.run._replace(trace=each))) for each in (down, up))
        for message, delay in failed if failed != answered or down.value != up.value else ():
            for again in life.handling(message):
                ends = _ends(again.run.again(self._without(failure.resource)), Manner.CAUGHT)
                meant = [effect for effect, _ in ends if effect.kind == "stop" or effect.target is not UNKNOWN]
                if meant := [effect for effect in meant if effect.site.module == job.module]:
                    every = delay if isinstance(delay, int) and delay > 0 else None
                    phase = Phase.TIMER if every else Phase.RUNNING
                    ending = "error" if "error" in map(_reason, meant) else max(map(_reason, meant))
                    return failure._replace(phase=phase, ending=ending, certain=False, delay=every, waits=True)
        return failure

    def _without(self, *resources: str) -> Evaluator:
        if resources not in self._evaluators:
            self._evaluators[resources] = self._census.evaluator.without(resources)
        return self._evaluators[resources]

    def _of_job(self, job: Job) -> list[Failure]:
        if job not in self._of_jobs:
            self._of_jobs[job] = []
            self._of_jobs[job] = [*self._direct(job), *self._awaited(job)]
        return self._of_jobs[job]

    def _direct(self, job: Job) -> Iterator[Failure]:
        life = self._census.lives.get(job.process) if job.process else None
        farthest = max([Manner.CAUGHT if life and life.outlives_links else Manner.LINKED, *job.awaited])
        uses = [deed for deed in job.deeds if deed.effect.kind == "use" and deed.act.manner <= farthest]
        for resource in dict.fromkeys(str(deed.effect.target) for deed in uses):
            down = job.run.again(self._without(resource))
            up = job.run.again(self._without())
            usual = {effect.site for effect, _ in _ends(up, farthest)}
            new = [(effect, manner) for effect, manner in _ends(down, farthest) if effect.site not in usual]
            if not new and any(act.blurred for act in acts(down.events, "") if act.effect.kind == "use"):
                # The error was lost from sight, as in a loop that tries one host after another: any end may be its.
                new = list(_ends(down, farthest))
            # An error that is passed on is no result that OTP takes from a callback.
            strict = not job.entry or (job.process is not None and job.process.kind in SERVERS)
            passed_on = strict and ("error", FAILURE) in options(down.value)
            certain = _fails(down.value, strict) and not _fails(up.value, strict)
            reasons = {_reason(effect) for effect, _ in new} | {sort_of(one[1]) for one in _stops(down.value, certain)}
            ending = None
            if new or passed_on or certain:
                ending = "error" if passed_on or "error" in reasons or not reasons else max(reasons)
            mine = [deed for deed in uses if deed.effect.target == resource]
            use = next((deed for deed in mine if any(deed.effect.site == effect.site for effect, _ in new)), mine[0])
            aside = bool(new) and not (certain or job.awaited) and all(manner is Manner.LINKED for _, manner in new)
            phase = max(use.phase, Phase.CONTINUE) if aside else use.phase
            via = str(use.effect.detail)
            certain &= job.sure or job.phase > Phase.TIMER
            own = (act.effect for act in acts(down.events, "") if act.manner <= Manner.CAUGHT)
            waits = certain and any(is_a_pause(each) and each.site.module == job.module for each in own)
            delay = _pause_of(job) if job.entry == "run" and phase is Phase.TIMER else job.delay
            waits &= delay == job.delay
            failure = Failure(resource, phase, via, use.act.at, ending, certain, delay, waits=waits)
            yield failure if ending else self._giving_in(job, failure, down, up)

    def _awaited(self, job: Job) -> Iterator[Failure]:
        """A job fails with a server that it calls, and with a process that it starts and links to."""
        life = self._census.lives.get(job.process) if job.process else None
        for deed in job.doing("call", "process"):
            started = deed in self._census.helpers
            if deed.act.caught or (life and life.traps_exits if started else job.phase > Phase.TIMER):
                continue
            for _, other, sole in awaited(self._census, deed):
                for each in self._of_job(other):
                    if each.ending and each.phase is not Phase.CONTINUE:
                        certain = each.certain and sole and deed.certain and job.sure
                        yield each._replace(phase=deed.phase, site=deed.act.at, certain=certain, delay=job.delay)

    def _lost_connections(self, life: Life) -> Iterator[Failure]:
        deeds = [deed for job in life.jobs for deed in job.doing("use", "monitor", "link")]
        for deed in deeds:
            kind, target, via, _, manner = deed.effect
            resource = str(target) if kind == "use" else connection_to(target)
            messages: list[tuple[Value, ...]] = []
            if resource is None or (kind == "use" and manner not in (ACTIVE, PASSIVE, LINKED)):
                continue
            if _is_closed_again(deed.job, resource):
                continue
            if deed.job.entry == "run" and kind == "use" and deed.job.doing("loop"):
                # However a bare loop takes the end of its connection, it comes to connect again.
                yield from self._reconnecting(life, [deed.job], resource, "its loop")
            elif kind == "monitor":
                messages = [("DOWN", UNKNOWN, "process", UNKNOWN, FAILURE)]
            elif kind == "link" or manner == LINKED:
                if not life.traps_exits:
                    yield Failure(resource, Phase.RUNNING, "its link", deed.act.at, "error", True, lost=True)
                messages = [("EXIT", UNKNOWN, FAILURE)] * life.traps_exits
            elif protocol := {"gen_tcp": "tcp", "ssl": "ssl"}.get(str(via).partition(":")[0]):
                messages = [(tag, *[UNKNOWN] * (size - 1)) for tag, size in CLOSED.items() if tag.startswith(protocol)]
            for message in messages:
                jobs = life.handling(Message("info", message))
                results = [one for job in jobs for one in options(job.run.trace.value)]
                stops = [each for job in jobs for each in job.doing("stop")]
                # A message that no clause takes is a crash, if it is sure to come.
                untaken = results == [NEVER] and manner != PASSIVE and not str(message[0]).endswith("error")
                if stops or untaken:
                    ending = max(_reason(each.effect) for each in stops) if stops else "error"
                    site = stops[0].act.at if stops else deed.act.at
                    certain = all(one is NEVER or is_stop(one) for one in results)
                    yield Failure(resource, Phase.RUNNING, str(message[0]), site, ending, certain, lost=True)
                elif manner != PASSIVE:
                    yield from self._reconnecting(life, jobs, resource, str(message[0]))

    def _reconnecting(self, life: Life, jobs: list[Job], resource: str, news: str) -> Iterator[Failure]:
        """It answers the end of its connection by opening another at once, and does not outlive that."""
        for job in (*jobs, *(each for one in jobs for each in life.at_once_after(one))):
            for each in self._of_job(job):
                if each.resource == resource and each.ending and not each.waits:
                    yield each._replace(phase=Phase.RUNNING, via=news, delay=None, lost=True)


def _pause_of(job: Job) -> int | None:
    """The shortest of the pauses that a job is sure to make."""
    pauses = [deed.effect.target for deed in job.doing("sleep") if deed.certain]
    return min((each for each in pauses if isinstance(each, int) and each > 0), default=None)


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


def _is_closed_again(job: Job, resource: str) -> bool:
    """Whether a job closes the connection that it opens, and keeps none."""
    closed = any(connection_to(deed.effect.target) == resource for deed in job.doing("close"))
    return closed and job.entry != "run" and all(connection_to(part) != resource for part in parts(job.run.trace.value))


def connection_to(value: Value) -> str | None:
    """The resource that a value is a connection to, or a part of one."""
    for one in options(value):
        while isinstance(one, Opaque) and one.label[0] == "field" and isinstance(inner := one.label[1], Opaque):
            one = inner
        if isinstance(one, Opaque) and one.label[0] == "connection":
            return str(one.label[1])
    return None


def _ends(trace: Trace, farthest: Manner) -> Iterator[tuple[Effect, Manner]]:
    # A stop that is put together on the way, as for a throw that is caught, need not be what comes back.
    goes_on = all(isinstance(one, tuple) and is_known(one[:1]) and not is_stop(one) for one in options(trace.value))
    for act in acts(trace.events, ""):
        effect = act.effect
        if (
            effect.kind in ("crash", "stop")
            and act.manner <= farthest
            and not (goes_on and effect.detail == "returned")
        ):
            stopped = act.caught if effect.detail == "exit" else effect.detail == "raise" and act.rescued
            if not stopped:
                yield effect, act.manner


def _reason(effect: Effect) -> str:
    return sort_of(effect.target) if effect.kind == "stop" else "error"


def _stops(result: Value, wanted: bool) -> list[tuple[Value, ...]]:
    return [one for one in options(result) if wanted and isinstance(one, tuple) and is_stop(one) and len(one) > 1]


def _fails(result: Value, strict: bool) -> bool:
    return all(one is NEVER or (strict and (is_stop(one) or one == ("error", FAILURE))) for one in options(result))
