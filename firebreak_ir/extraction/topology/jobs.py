"""What a process runs at one time, and the deeds that follow from it."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.trace import Act, Effect, Manner, Nested, Run, acts
from firebreak_ir.extraction.evaluation.values import Value, options
from firebreak_ir.extraction.topology.dialects import Message
from firebreak_ir.extraction.topology.processes import Process

_PAUSE_MS = 1000
# Looking a member up in its enum is slow, and these are asked for once for each act.
_DIRECT, _DEFERRED = Manner.DIRECT, Manner.DEFERRED


class Phase(IntEnum):
    """In the order of a process's life."""

    INIT = 0
    # In the start function, once the process itself is up.
    STARTED = 1
    # Right after the start, with no delay.
    CONTINUE = 2
    # At a timer that the start sets off.
    TIMER = 3
    RUNNING = 4
    TERMINATE = 5
    # In a function of the module that is no callback of its process.
    CLIENT = 6


class Deed(NamedTuple):
    """An act of a job. It is `certain` if the job makes it on every path that does not fail."""

    job: "Job"
    phase: Phase
    act: Act
    certain: bool

    @property
    def effect(self) -> Effect:
        return self.act.effect

    @property
    def process(self) -> Process | None:
        return self.job.process

    @property
    def own(self) -> bool:
        """Whether the job's process does it, and no task that it starts or client of its module."""
        return self.act.manner <= Manner.CAUGHT and self.phase is not Phase.CLIENT

    @property
    def is_awaited(self) -> bool:
        """Whether it is done in a task that the job waits for, and fails with."""
        return self.act.manner in self.job.awaited

    @property
    def is_meant(self) -> bool:
        """Whether it is certain, or only its job's own module decides on it.

        A path of the module's own code is there to be taken. One of another module's may be there for other callers.
        """
        traces = [(self.job.run.trace, False)]
        seen = set(traces)
        for trace, entered in traces if not self.certain else ():
            if entered and self.effect[:2] in trace.certain:
                return True
            own = [] if entered else [each for each in trace.events if each.site.module == self.job.module]
            if self.effect in own:
                return True
            for inner in (each.trace for each in own if isinstance(each, Nested) and not each.blurred):
                outside = any(event.site.module != self.job.module for event in inner.events)
                if (inner, outside) not in seen:
                    seen.add((inner, outside))
                    traces.append((inner, outside))
        return self.certain


@dataclass(eq=False)
class Job:
    """A run of the function `entry` by a process, or by unknown callers. A start function has no `entry`.

    `delay` is the time from the start to a timer's first tick, and `sure` says that nothing can keep it from running.
    One that `recurs` comes to ask for its own message again. The delay is `guessed` where it is only a default.
    """

    module: str
    process: Process | None
    entry: str
    phase: Phase
    run: Run
    message: Message | None = None
    delay: int | None = None
    sure: bool = False
    site: Site | None = None
    recurs: bool = False
    guessed: bool = False

    @cached_property
    def deeds(self) -> list[Deed]:
        trace, process, phase = self.run.trace, self.process, self.phase
        found = list(acts(trace.events, self.module))
        run = {act.effect.site for act in found if act.manner is not _DEFERRED}
        starting = process.started if process and not self.entry else None
        deeds = []
        for act in found:
            effect, manner = act[:2]
            # A closure that is seen to run counts as it runs, and not as it is written. One that is handed to a child
            # is that child's, but the children that it starts must be listed.
            if manner is _DEFERRED and (
                effect.site in run or (process and process.supervision and effect.kind != "start_child")
            ):
                continue
            if starting and starting.behaviour in ("task", "process") and manner >= Manner.LINKED:
                continue  # It is the process's own work, which is a job.
            if starting and effect.kind == "link" and effect.site == starting.site:
                continue
            certain = manner is _DIRECT and not act.blurred and effect[:2] in trace.certain
            deeds.append(Deed(self, phase, act, certain))
            if starting and effect.kind == "process" and effect.site == starting.site:
                deeds.pop()
                phase = Phase.STARTED
            elif phase is Phase.INIT and self.entry and is_an_ack(effect):
                phase = Phase.CONTINUE
            elif phase is Phase.CONTINUE and self.entry == "run" and manner is _DIRECT and is_a_pause(effect):
                phase = Phase.TIMER if certain and isinstance(effect.target, int) else Phase.RUNNING
        return deeds

    @cached_property
    def awaited(self) -> tuple[Manner, ...]:
        """The manners of the tasks that it waits for. `Task.await` exits when its task does, linked or not."""
        waits = [str(deed.effect.detail) for deed in self.doing("await")]
        if not any(each.startswith("await") for each in waits):
            return ()
        unlinked = any(str(deed.effect.detail).endswith("async_nolink") for deed in self.doing("spawn"))
        return (Manner.LINKED, Manner.SPAWNED) if unlinked else (Manner.LINKED,)

    def doing(self, *kinds: str) -> list[Deed]:
        """Its process's own deeds of these kinds."""
        if len(kinds) == 1:
            return self._own.get(kinds[0], [])
        wanted = [kind for kind in kinds if kind in self._own]
        return [deed for deed in self.deeds if deed.act.effect.kind in wanted and deed.own] if wanted else []

    @cached_property
    def _own(self) -> dict[str, list[Deed]]:
        found: dict[str, list[Deed]] = {}
        for deed in self.deeds:
            if deed.own:
                found.setdefault(deed.act.effect.kind, []).append(deed)
        return found


def is_stop(result: Value) -> bool:
    """Whether a callback's result ends its process."""
    return isinstance(result, tuple) and result[:1] in (("stop",), ("stop_and_reply",))


def tag(message: Value) -> str | None:
    """The atom that a message is, or begins with."""
    tags = {each[0] if isinstance(each, tuple) and each else each for each in options(message)}
    return only if len(tags) == 1 and isinstance(only := tags.pop(), str) else None


def sort_of(reason: Value) -> str:
    """Whether an exit reason is `normal`, a `shutdown`, or may be an `error`."""
    sorts = {tag(each) for each in options(reason)}
    return "normal" if reason == "normal" else "shutdown" if sorts <= {"normal", "shutdown"} else "error"


def place(site: Site) -> dict[str, Any]:
    """A site as the document has it."""
    return {"file": site.file, "line": site.line}


def is_an_ack(effect: Effect) -> bool:
    """Whether a process tells its starter that it is up, as one that `proc_lib` starts does."""
    return effect.kind == "reply" and effect.detail == "init_ack"


def is_a_pause(effect: Effect) -> bool:
    """Whether code sleeps or waits for a message, for long enough to slow a loop of restarts."""
    return effect.kind == "sleep" and not (isinstance(effect.target, int) and effect.target < _PAUSE_MS)
