"""How a process ends by its own code, and what it does as it is stopped."""

import re
from collections.abc import Iterator
from typing import Any

from firebreak_ir.extraction.evaluation.values import (
    NEVER,
    Closure,
    Seq,
    Started,
    Value,
    is_known,
    is_vague,
    options,
    parts,
)
from firebreak_ir.extraction.libraries.addresses import TABLE
from firebreak_ir.extraction.topology.activity import Life
from firebreak_ir.extraction.topology.census import Census
from firebreak_ir.extraction.topology.failures import WHEN, Failures
from firebreak_ir.extraction.topology.jobs import Deed, Job, Phase, is_a_pause, is_stop, place, sort_of, tag
from firebreak_ir.extraction.topology.processes import Process
from firebreak_ir.extraction.topology.timing import STORES, Timing, is_a_broadcast
from firebreak_ir.extraction.topology.waiting import STOPPING

Row = dict[str, Any]
# A project's own logger may write anywhere, and a line that it misses loses nothing.
_LOGGING = re.compile(r"(\.Logg(er|ing)|_log(ger)?)$")
# What these let go of is let go of anyway when a process ends.
_RELEASING = ("close", "cancel", "disconnect", "demonitor", "stop", "unsubscribe", "shutdown", "terminate_child")
# Membrane's callbacks return a list of actions.
_ENDS_BY_ACTION = ("terminate", "normal")
# What people call the end of a piece of work, in `{:shutdown, why}`.
_FINISHED = re.compile(r"(\w+_)?(done|finished|completed?|ended|over|expired|idle|normal)")
_NEWS = ("DOWN", "EXIT", "nodedown", "nodeup")


def ended_by_clients(census: Census) -> dict[Process, list[Deed]]:
    """For each process, the deeds that stop it from outside with a clean reason."""
    found: dict[Process, list[Deed]] = {}
    for deed in (deed for job in census.jobs for deed in job.deeds if deed.effect.kind == "ends"):
        # A pid that a server's own callback stops is something that it holds, and no other of its kind.
        targets = (
            census.directory.targets(deed)
            if deed.job.module == deed.effect.site.module and deed.process
            else census.reached(deed)
        )
        for target in targets if sort_of(deed.effect.detail) == "normal" else ():
            if not target.is_supervisor:
                found.setdefault(target, []).append(deed)
    return found


def requests(census: Census) -> set[str]:
    """The atoms in all the calls and casts of the project."""
    messages = {deed.effect.detail for job in census.jobs for deed in job.deeds if deed.effect.kind in ("call", "cast")}
    return {part for each in messages for part in parts(each) if isinstance(part, str)}


def stops(life: Life, failures: Failures, outside: list[Deed], asked: set[str]) -> Iterator[Row]:
    """Each stop in its code, but for a crash in answer to a message: any message may crash any process."""
    for job in life.jobs:
        if job.entry == "run" and life.process.kind in ("task", "process") and life.process.started:
            yield from _returning(job, life.process.started)
        if life.process.kind is None and job.entry and _ENDS_BY_ACTION in parts(job.run.trace.value):
            yield {"reason": "normal", "when": "message", "maybe": True, **place(job.site or life.process.site)}
        for deed in job.doing("stop") if job.entry and job.phase <= Phase.RUNNING else ():
            reason, results = sort_of(deed.effect.target), options(job.run.trace.value)
            returned = deed.effect.detail == "exit" or any(map(is_stop, results))
            # Another module's exit with no reason of its own only passes some failure on.
            passed_on = deed.effect.detail == "exit" and is_vague(deed.effect.target) and not deed.is_meant
            refuses = job.phase <= Phase.CONTINUE and not passed_on
            if returned and not deed.act.caught and (reason != "error" or refuses):
                message = tag(job.message.content) if job.message else None
                optional = {
                    "maybe": not (job.sure and all(one is NEVER or is_stop(one) for one in results)),
                    "after_ms": job.delay,
                    "waits": job.phase <= Phase.CONTINUE and _comes_after_a_pause(job, deed),
                    "message": message,
                    "unasked": job.entry in ("handle_call", "handle_cast") and message and message not in asked,
                    "finished": reason == "shutdown" and any(map(_says_finished, parts(deed.effect.target))),
                    "on_news": message in _NEWS or str(message).endswith(("_closed", "_error")),
                }
                row = {"reason": reason, "when": WHEN[job.phase]}
                yield row | {key: value for key, value in optional.items() if value} | place(deed.effect.site)
    for each in failures.of(life.process):
        if each.ending in ("normal", "shutdown") and each.phase > Phase.STARTED:
            row = {"reason": each.ending, "when": WHEN[each.phase]}
            yield row | {"resource": each.resource, "on_news": True} | place(each.site)
    for deed in outside:
        yield {"reason": "normal", "when": "message", "maybe": True, "from_outside": True, **place(deed.effect.site)}


def _says_finished(part: Value) -> bool:
    return isinstance(part, str) and bool(_FINISHED.fullmatch(part))


def _comes_after_a_pause(job: Job, stop: Deed) -> bool:
    """Whether the job pauses on every path, or in the very clause that stops."""
    pauses = [deed for deed in job.doing("sleep") if is_a_pause(deed.effect)]
    return any(
        each.certain or each.effect.site._replace(line=0) == stop.effect.site._replace(line=0) for each in pauses
    )


def returns(job: Job, started: Started) -> bool:
    """Whether a task is sure to come to its end."""
    return any(not row.get("maybe") for row in _returning(job, started))


def _returning(job: Job, started: Started) -> Iterator[Row]:
    # A task that waits and then returns is a timer, by design.
    endless = job.doing("loop") or any(is_a_pause(deed.effect) for deed in job.doing("sleep"))
    work = started.argument
    named = isinstance(work, tuple) and is_known(work[:2]) and isinstance(work[2], Seq) and work[2].exact is not None
    trace = job.run.trace
    if (named or isinstance(work, Closure)) and not endless and trace.value is not NEVER and not job.doing("blind"):
        # A function that was not read may never return.
        doubt = {"maybe": True} if job.doing("unknown") else {}
        yield {"reason": "normal", "when": "continue", "returns": True, **doubt, **place(started.site)}
    elif job.doing("loop") and job.doing("sleep") and any(map(is_known, options(job.run.trace.value))):
        # Each further round of a loop has no known value, so one that is known is that of an arm which leaves it.
        yield {"reason": "normal", "when": "message", "maybe": True, "returns": True, **place(started.site)}


def drained(census: Census) -> set[Process]:
    """The processes that an application's `prep_stop` stops, or takes children from, while all its tree still runs."""
    deeds = (deed for job in census.jobs if job.entry == "prep_stop" for deed in job.deeds)
    return {each for deed in deeds if deed.effect.detail in STOPPING for each in census.directory.targets(deed)}


def at_stop(census: Census, timing: Timing, life: Life, early: bool) -> Iterator[Row]:
    """The processes that its `terminate` turns to. It may be stopped `early`, ahead of its turn."""
    for deed in life.stopping.doing("call", "cast", *(set(STORES) - {"term"})) if life.stopping else ():
        for target in census.directory.targets(deed):
            while target.host:
                target = target.host
            if target is not life.process and not target.stray and not (deed.act.blurred or is_a_broadcast(deed)):
                guarded = timing.is_guarded(deed) or timing.is_conditional(deed)
                remote = not deed.is_meant
                flags = {key: True for key, value in (("guarded", guarded), ("maybe", remote or early)) if value}
                yield {"target": target.name, "kind": deed.effect.kind} | flags | place(deed.act.at)


def after_its_tree(census: Census, timing: Timing, root: Process) -> Iterator[Row]:
    """The processes of its own tree that an application's `stop/1` turns to, though they have all been stopped."""
    jobs = (job for job in census.jobs if (job.module, job.entry, job.process) == (root.module, "stop", None))
    for deed in (deed for job in jobs for deed in job.deeds if deed.effect.kind in ("call", "ets", "registry")):
        # What it only lets go of has gone with the tree, so that failure loses nothing.
        needless = deed.effect.detail in STOPPING or str(deed.effect.detail).startswith("delete")
        for target in (
            census.directory.targets(deed) if deed.certain and not (needless or timing.is_guarded(deed)) else ()
        ):
            if root in target.lineage()[1:]:
                yield {"target": target.name, "kind": deed.effect.kind, "after_tree": True} | place(deed.act.at)


def cleaning(census: Census, life: Life) -> Row | None:
    """The first thing that its `terminate` does that outlasts the process. It `saves` if that is certainly a write."""
    work = []
    for deed in (
        life.stopping.doing("call", "cast", "send", "use", "write", "ets", "pubsub", "unknown") if life.stopping else ()
    ):
        kind, target, detail, *_ = deed.effect
        name = detail[1] if isinstance(detail, tuple) and len(detail) == 2 else detail
        releasing = kind in ("unknown", "call") and str(name).startswith(_RELEASING)
        named = isinstance(target, tuple) and target[:1] == (TABLE,) and census.directory.targets(deed)
        if not (releasing or _LOGGING.search(deed.effect.site.module)) and (
            kind != "ets" or (named and life.process not in named and "insert" in str(detail))
        ):
            # A call that carries nothing of the state only takes leave.
            carries = kind == "call" and any(map(is_vague, parts(detail)))
            work.append(
                (
                    not (
                        carries
                        or kind == "use"
                        or (kind == "ets" and deed.is_meant)
                        or (target == "Elixir.File" and not str(name).startswith("rm"))
                    ),
                    deed.act.at.line,
                    deed,
                )
            )
    if not work:
        return None
    other, _, deed = min(work, key=lambda each: each[:2])
    handing = [each for _, _, each in work if each.effect.kind == "unknown" and each.effect.detail == "terminate"]
    flags = {"saves": not other, "delegates": bool(handing)}
    return {key: True for key, value in flags.items() if value} | place(
        (handing if other and handing else [deed])[0].act.at
    )
