"""What becomes of one job while a resource is down.

A job that uses the resource is evaluated twice more: with every use failing as its library fails, and with every use
succeeding. Where only the first comes to a crash or a stop, the failure is not handled.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from firebreak_ir.extraction.evaluation.evaluator import Evaluator
from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.trace import Effect, Manner, Trace, acts
from firebreak_ir.extraction.evaluation.values import FAILURE, NEVER, UNKNOWN, Value, is_known, options
from firebreak_ir.extraction.topology.activity import DOWN
from firebreak_ir.extraction.topology.census import Census
from firebreak_ir.extraction.topology.jobs import Deed, Job, Phase, is_a_pause, is_stop, sort_of
from firebreak_ir.extraction.topology.processes import SERVERS
from firebreak_ir.extraction.topology.waiting import awaited


class Failure(NamedTuple):
    """A use of a resource. `ending` is the sort of reason that the process exits with, or None if it goes on.

    It is `lost` if the use is a connection that is held, whose end the process is told of. It `waits` if the process
    pauses before it ends. Its `delay` is `guessed` if that is only a default.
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
    guessed: bool = False


class Trials:
    """Each job is tried once."""

    def __init__(self, census: Census) -> None:
        self._census = census
        self._evaluators: dict[tuple[str, ...], Evaluator] = {}
        self._of_jobs: dict[Job, list[Failure]] = {}

    def of(self, job: Job) -> list[Failure]:
        """One for each resource that it uses, itself or through a process that it waits for."""
        if job not in self._of_jobs:
            self._of_jobs[job] = []
            self._of_jobs[job] = [*self._direct(job), *self._awaited(job)]
        return self._of_jobs[job]

    def _without(self, *resources: str) -> Evaluator:
        if resources not in self._evaluators:
            self._evaluators[resources] = self._census.evaluator.without(resources)
        return self._evaluators[resources]

    def _direct(self, job: Job) -> Iterator[Failure]:
        farthest = self._farthest(job)
        # It may ask how a task has fared that it does not fail with.
        heeded = Manner.SPAWNED if job.doing("await") else farthest
        uses = [deed for deed in job.deeds if deed.effect.kind == "use" and deed.act.manner <= heeded]
        for resource in dict.fromkeys(str(deed.effect.target) for deed in uses):
            down, up = job.run.again(self._without(resource)), job.run.again(self._without())
            failure = _compared(job, [deed for deed in uses if deed.effect.target == resource], down, up, farthest)
            yield failure if failure.ending else self._giving_in(job, failure, down, up)

    def _farthest(self, job: Job) -> Manner:
        """The farthest manner of the code whose crash ends the job's process."""
        life = self._census.lives.get(job.process) if job.process else None
        watched = any(str(deed.effect.detail).endswith(("_nolink", "_monitor")) for deed in job.doing("spawn"))
        if life and watched and not job.doing("await") and life.may_end_on(DOWN):
            return Manner.SPAWNED
        return max([Manner.CAUGHT if life and life.outlives_links else Manner.LINKED, *job.awaited])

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
                    ending = "error" if "error" in map(reason_of, meant) else max(map(reason_of, meant))
                    return failure._replace(phase=phase, ending=ending, certain=False, delay=every, waits=True)
        return failure

    def _awaited(self, job: Job) -> Iterator[Failure]:
        """A job fails with a server that it calls, and with a process that it starts and links to."""
        life = self._census.lives.get(job.process) if job.process else None
        for deed in job.doing("call", "process"):
            if deed.act.caught or (deed in self._census.helpers and life and life.outlives_links):
                continue
            for _, other, sole in awaited(self._census, deed):
                for each in self.of(other):
                    if each.ending and each.phase is not Phase.CONTINUE:
                        certain = each.certain and sole and deed.certain and job.sure
                        yield each._replace(
                            phase=deed.phase, site=deed.act.at, certain=certain, delay=job.delay, guessed=job.guessed
                        )


def _compared(job: Job, uses: list[Deed], down: Trace, up: Trace, farthest: Manner) -> Failure:
    """What comes of a job's uses of one resource."""
    usual = {(effect.site, effect.target, effect.note) for effect, _ in _ends(up, farthest)}
    new = [(each, manner) for each, manner in _ends(down, farthest) if (each.site, each.target, each.note) not in usual]
    if not new and any(act.blurred for act in acts(down.events, "") if act.effect.kind == "use"):
        # The error was lost from sight, as in a loop that tries one host after another: any end may be its.
        new = list(_ends(down, farthest))
    # An error that is passed on is no result that OTP takes from a callback.
    strict = not job.entry or (job.process is not None and job.process.kind in SERVERS)
    passed_on = strict and ("error", FAILURE) in options(down.value)
    certain = _fails(down.value, strict) and not _fails(up.value, strict)
    reasons = {reason_of(effect) for effect, _ in new} | {sort_of(one[1]) for one in _stops(down.value, certain)}
    ending = None
    if new or passed_on or certain:
        ending = "error" if passed_on or "error" in reasons or not reasons else max(reasons)
    use = next((deed for deed in uses if any(deed.effect.site == effect.site for effect, _ in new)), uses[0])
    aside = bool(new) and not (certain or job.awaited) and all(manner >= Manner.LINKED for _, manner in new)
    phase = max(use.phase, Phase.CONTINUE) if aside else use.phase
    certain &= job.sure or job.phase > Phase.TIMER
    own = (act.effect for act in acts(down.events, "", Manner.CAUGHT))
    delay = pause_of(job) if job.entry == "run" and phase is Phase.TIMER else job.delay
    waits = certain and delay == job.delay and any(is_a_pause(e) and e.site.module == job.module for e in own)
    resource, via = str(use.effect.target), str(use.effect.detail)
    return Failure(resource, phase, via, use.act.at, ending, certain, delay, waits=waits, guessed=job.guessed)


def pause_of(job: Job) -> int | None:
    """The shortest of the pauses that a job is sure to make."""
    pauses = [deed.effect.target for deed in job.doing("sleep") if deed.certain]
    return min((each for each in pauses if isinstance(each, int) and each > 0), default=None)


def _ends(trace: Trace, farthest: Manner) -> Iterator[tuple[Effect, Manner]]:
    # A stop that is put together on the way, as for a throw that is caught, need not be what comes back.
    goes_on = all(isinstance(one, tuple) and is_known(one[:1]) and not is_stop(one) for one in options(trace.value))
    for act in acts(trace.events, "", farthest):
        effect = act.effect
        if effect.kind in ("crash", "stop") and not (goes_on and effect.detail == "returned"):
            stopped = act.caught if effect.detail == "exit" else effect.detail == "raise" and act.rescued
            if not stopped:
                yield effect, act.manner


def reason_of(effect: Effect) -> str:
    """The sort of reason that a stop or a crash has."""
    return sort_of(effect.target) if effect.kind == "stop" else "error"


def _stops(result: Value, wanted: bool) -> list[tuple[Value, ...]]:
    return [one for one in options(result) if wanted and isinstance(one, tuple) and is_stop(one) and len(one) > 1]


def _fails(result: Value, strict: bool) -> bool:
    return all(one is NEVER or (strict and (is_stop(one) or one == ("error", FAILURE))) for one in options(result))
