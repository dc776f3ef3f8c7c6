"""What becomes of a process when a connection that it holds comes to an end."""

from collections.abc import Iterator

from firebreak_ir.extraction.evaluation.values import FAILURE, NEVER, UNKNOWN, Opaque, Value, options, parts
from firebreak_ir.extraction.libraries.clients import ACTIVE, LINKED, PASSIVE
from firebreak_ir.extraction.libraries.resources import CLOSED
from firebreak_ir.extraction.topology.activity import Life
from firebreak_ir.extraction.topology.dialects import Message
from firebreak_ir.extraction.topology.jobs import Job, Phase, is_stop
from firebreak_ir.extraction.topology.trials import Failure, Trials, reason_of


def lost_connections(trials: Trials, life: Life) -> Iterator[Failure]:
    """One for each end of a connection that it does not outlive."""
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
            yield from _reconnecting(trials, life, [deed.job], resource, "its loop")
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
                ending = max(reason_of(each.effect) for each in stops) if stops else "error"
                site = stops[0].act.at if stops else deed.act.at
                certain = all(one is NEVER or is_stop(one) for one in results)
                yield Failure(resource, Phase.RUNNING, str(message[0]), site, ending, certain, lost=True)
            elif manner != PASSIVE:
                yield from _reconnecting(trials, life, jobs, resource, str(message[0]))


def _reconnecting(trials: Trials, life: Life, jobs: list[Job], resource: str, news: str) -> Iterator[Failure]:
    """It answers the end of its connection by opening another at once, and does not outlive that."""
    for job in (*jobs, *(each for one in jobs for each in life.at_once_after(one))):
        for each in trials.of(job):
            if each.resource == resource and each.ending and not each.waits:
                yield each._replace(phase=Phase.RUNNING, via=news, delay=None, lost=True)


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
