"""Requests that come back to the process that is waiting for their answer."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from firebreak_ir.extraction.evaluation.trace import below
from firebreak_ir.extraction.evaluation.values import SELF, UNKNOWN, Opaque, Value, is_known, options, parts
from firebreak_ir.extraction.libraries.messages import REQUEST
from firebreak_ir.extraction.topology.activity import Life
from firebreak_ir.extraction.topology.census import Census
from firebreak_ir.extraction.topology.jobs import Deed, Job, Phase, place
from firebreak_ir.extraction.topology.processes import Process
from firebreak_ir.extraction.topology.waiting import waited_for

Row = dict[str, Any]
_ENDING_ITSELF = ((REQUEST, "stop"), (REQUEST, "terminate_itself"))


def round_trips(census: Census, life: Life) -> Iterator[Row]:
    """Each as its `steps`. It is `maybe` if a step is on some paths only, and `inferred` if a target is a guess."""
    process = life.process
    for job in life.jobs if not process.supervision else ():
        for deed in job.doing("call") if job.entry else ():
            if deed.act.caught or deed.act.blurred or not _is_itself(census, process, deed):
                continue
            if deed.certain or not (job.doing("is_self") or _is_for_other_callers(census, deed)):
                own = not job.doing("test") and deed.is_meant
                # Its own name is no guess, however many of it run.
                yield {k: v for k, v in _trip(census, [deed], deed.certain or own).items() if k != "inferred"}
        for deed in job.deeds if job.awaited and job.entry else ():
            if deed.is_awaited and _returns(census, process, deed) and process.is_single and _is_waited_out(deed):
                yield _trip(census, [deed], False) | {"in_a_task": True}
        for wait in waited_for(census, job) if job.entry else ():
            if _returns(census, process, wait.deed):
                yield _trip(census, [wait.first, *wait.steps, wait.deed], wait.certain and wait.deed.certain)
        yield from _overtaken(census, process, job)
    if life.traps_exits and not process.supervision and process.shutdown != "brutal_kill":
        yield from _while_it_is_stopped(census, life)


def _is_for_other_callers(census: Census, deed: Deed) -> bool:
    """Whether it is in one clause of a public function, whose others may be the ones that the server itself takes."""
    name, _, arity = deed.effect.site.function.rpartition("/")
    function = census.program.function(deed.effect.site.module, name, int(arity)) if arity.isdigit() else None
    if name == deed.job.entry or not (function and function.public and len(function.definitions) > 1):
        return False
    return not any(deed.effect[:2] in each.certain and deed.effect in each.events for each in below(deed.job.run.trace))


def _is_waited_out(deed: Deed) -> bool:
    """Whether the module that starts the deed's task goes on to await one. Code further off awaits its own."""
    at = deed.job.deeds.index(deed)
    starts = (each for each in reversed(deed.job.deeds[:at]) if each.own and each.effect.kind in ("link", "spawn"))
    home = next((each.effect.site.module for each in starts), None)
    return any(
        each.own and each.effect.kind == "await" and each.effect.site.module == home for each in deed.job.deeds[at:]
    )


def _while_it_is_stopped(census: Census, life: Life) -> Iterator[Row]:
    """It waits for a supervisor above it, which waits for it to end: it has asked for that, or is in its terminate."""
    process, running = life.process, (job for job in life.jobs if Phase.CONTINUE <= job.phase <= Phase.RUNNING)
    asking = [deed for job in running for deed in job.doing("call") if deed.effect.detail in _ENDING_ITSELF]
    for deed in (*asking, *(life.stopping.doing("call") if life.stopping else ())):
        near = not deed.act.blurred and (deed in asking or deed.is_meant)
        targets = census.directory.targets(deed) if near else []
        # Of many supervisors of one kind, the one that it names may be another's.
        if (
            len(targets) == 1
            and targets[0] in process.lineage()[1:]
            and (targets[0].is_single or targets[0] is process.parent)
        ):
            waiting = {"process": targets[0].name, "kind": "stop", **place(process.site)}
            row = _trip(census, [deed], False)
            yield {**row, "steps": [*row["steps"], waiting], "stopping": True}


def _is_itself(census: Census, process: Process, deed: Deed) -> bool:
    name = deed.effect.target
    if name is SELF or (len(options(name)) == 1 and name == process.pid.name):
        return True
    # Where several of it run, a name that may be its own is more likely another's.
    alone = process.is_single and census.directory.targets(deed) == [process]
    return (alone and is_known(name)) or any(_is_made_alike(name, own) for own in options(process.registered))


def _is_made_alike(name: Value, own: Value) -> bool:
    """Whether a name is made from the very values that the process's own name was made from."""
    if isinstance(name, tuple) and isinstance(own, tuple):
        pairs = list(zip(name, own, strict=False))
        return (
            len(name) == len(own)
            and not is_known(own)
            and all((a == b != UNKNOWN and not _has_a_gap(a)) or _is_made_alike(a, b) for a, b in pairs)
        )
    return isinstance(own, Opaque) and not _has_a_gap(own) and own in options(name)


def _has_a_gap(name: Value) -> bool:
    """Whether a part of it is so unknown that two names which look like it may differ, as those of two nodes do."""
    return any(part is UNKNOWN or (isinstance(part, Opaque) and UNKNOWN in part.label) for part in parts(name))


def _returns(census: Census, process: Process, deed: Deed) -> bool:
    return deed.effect.kind == "call" and not deed.act.blurred and census.reached(deed) == [process]


def _overtaken(census: Census, process: Process, job: Job) -> Iterator[Row]:
    """A cast that makes its target call back, and then a call to that target, which is queued behind the cast."""
    sent: list[tuple[Deed, Process]] = []
    for deed in job.doing("cast", "send", "call"):
        targets = [] if deed.act.blurred else [each for each in census.reached(deed) if each is not process]
        if deed.effect.kind != "call":
            sent += [(deed, each) for each in targets if deed.certain or job.message]
            continue
        for cast, target in sent:
            if target in targets and cast.act.at.clause == deed.act.at.clause and deed.certain:
                answers = (each for other in census.answers(cast, target) for each in other.doing("call"))
                if back := next((each for each in answers if _returns(census, process, each)), None):
                    yield _trip(census, [deed, back], False) | {"after_cast": place(cast.act.at)}


def _trip(census: Census, deeds: list[Deed], certain: bool) -> Row:
    steps = [
        {"process": deed.process.name, "kind": deed.effect.kind, "in": deed.job.entry, **place(deed.act.at)}
        for deed in deeds
        if deed.process
    ]
    calls = [deed for deed in deeds if deed.effect.kind == "call" and deed.effect.target is not SELF]
    named = all(len(options(deed.effect.target)) == 1 and census.directory.targets(deed) for deed in calls)
    # A process that a step has just started is the very one that takes the next.
    reached = [deeds[0], *(deed for before, deed in pairwise(deeds) if before.effect.kind == "call")]
    single = not calls or all(deed.process and deed.process.is_single for deed in reached)
    flags = {
        "maybe": not certain,
        "inferred": not (named and single),
        "no_timeout": all(deed.effect.note == "infinity" for deed in calls) and len(deeds) > 1,
    }
    return {"steps": steps} | {key: True for key, value in flags.items() if value}
