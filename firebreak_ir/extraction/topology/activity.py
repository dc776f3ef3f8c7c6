"""The jobs of each process: its start, all that the start sets off, and then each message that it may get."""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import chain

from firebreak_ir.extraction.evaluation.evaluator import Evaluator
from firebreak_ir.extraction.evaluation.forms import Clause, Const, Match, TupleOf, Var
from firebreak_ir.extraction.evaluation.patterns import match
from firebreak_ir.extraction.evaluation.source import Function, Module
from firebreak_ir.extraction.evaluation.trace import Manner, Trace, acts
from firebreak_ir.extraction.evaluation.values import (
    NEVER,
    SELF,
    UNKNOWN,
    Closure,
    Value,
    is_known,
    is_vague,
    join,
    options,
)
from firebreak_ir.extraction.libraries.messages import APPLY
from firebreak_ir.extraction.libraries.services import SUBSCRIBING
from firebreak_ir.extraction.topology.dialects import EVENT_TYPES, Message, Outcome, State, outcomes, receivers
from firebreak_ir.extraction.topology.jobs import Job, Phase, is_an_ack, is_stop, tag
from firebreak_ir.extraction.topology.processes import SERVERS, Process
from firebreak_ir.extraction.topology.states import lasting

_SERVER_HANDLERS = ("handle_call", "handle_cast", "handle_info", "handle_continue")
_HANDLERS = {
    "genserver": _SERVER_HANDLERS,
    "gen_stage": (*_SERVER_HANDLERS, "handle_demand", "handle_events", "handle_subscribe", "handle_cancel"),
}
_OTHER_CALLBACKS = ("init", "terminate", "code_change", "format_status")
# Further start arguments count as unknown, and further messages to itself as messages from anywhere.
_MAX_ARGUMENTS = 4
_MAX_OWN_MESSAGES = 40
# An exit reason that stands for every crash.
CRASH = ("badmatch", UNKNOWN)
DOWN = ("DOWN", UNKNOWN, "process", UNKNOWN, CRASH)


class Life:
    """One process's jobs. `inits` has one for each argument that it is started with."""

    def __init__(self, evaluator: Evaluator, process: Process) -> None:
        self.process = process
        self.jobs: list[Job] = []
        self.inits: list[Job] = []
        self._evaluator = evaluator
        self._module = evaluator.program.modules.get(process.runs) if not process.dependency else None
        self._kind = process.kind or ""
        self._states: list[State] = []
        self._state = State()
        self._arguments: list[Value] = []
        self._clauses: dict[Value, list[Clause]] = {}
        self._handled: dict[tuple[Message, Value], list[Job]] = {}
        self._state_functions = _state_functions(evaluator, self._module) if self._kind == "gen_statem" else []
        self.jobs += [Job(process.runs, process, "", Phase.INIT, run, sure=True) for run in process.boot]
        self.inits += [Job(process.runs, process, "init", Phase.INIT, run, sure=True) for run in process.inits]
        self.jobs += self.inits
        self.started_with(process.started.argument if process.started else UNKNOWN)
        # A module may have the start function of a process that runs none of its callbacks.
        foreign = process.started and process.started.module == "nil" and process.started.behaviour != "process"
        if self._module and not (process.supervision or process.aside or foreign or self._kind in ("task", "agent")):
            self._state = State(lasting([each.data for each in self._states]))
            self.jobs += self._at_any_time(self._module)

    def started_with(self, argument: Value) -> list[Job]:
        """The new jobs that follow from a start with this argument."""
        argument = argument if len(self._arguments) < _MAX_ARGUMENTS else UNKNOWN
        if argument in self._arguments:
            return []
        self._arguments.append(argument)
        process, before = self.process, len(self.jobs)
        if process.started and process.started.behaviour in ("task", "process"):
            site = process.started.site
            # Only of a permanent child must it be known that no function at all keeps it from returning.
            whole = process.restart == "permanent" and process.kind == "task" and not process.stray
            run = self._evaluator.repeatably(
                lambda each: each.run(
                    site, partial(each.perform, argument, site), whole and not each.failing, searching=True
                )
            )
            # Its starter waits, as for an init, until it acknowledges the start.
            waits = any(is_an_ack(act.effect) for act in acts(run.trace.events, "", Manner.CAUGHT))
            self.jobs.append(
                job := Job(process.runs, process, "run", Phase.INIT if waits else Phase.CONTINUE, run, sure=True)
            )
            self.inits += [job] * waits
        elif self._module and self._kind in SERVERS and (init := self._module.functions.get(("init", 1))):
            self.inits.append(job := self._init(init, argument))
            job.sure = True
            self._set_off(job)
        return self.jobs[before:]

    def handling(self, message: Message, data: "Value | None" = None) -> list[Job]:
        """What it does with a message, in any state or with this `data`. These are not among its `jobs`."""
        state = self._state if data is None else State(data)
        if (key := (message, state.data)) not in self._handled:
            self._handled[key] = list(self._receiving(message, state, Phase.RUNNING))
        return self._handled[key]

    def at_once_after(self, job: Job) -> list[Job]:
        """What it does with the continues and the messages to itself that a job asks for, with no delay."""
        return [each for message, delay in self.asked_by(job) if delay == 0 for each in self.handling(message)]

    def asked_by(self, job: Job) -> list[tuple[Message, Value]]:
        """The continues, time-outs and messages to itself that a job asks for, each with its delay."""
        asked = [each for outcome in self._outcomes(job, self._state) for each in outcome.messages]
        return asked + [(message, delay) for message, delay, _ in self._to_itself(job)]

    @cached_property
    def stopping(self) -> Job | None:
        """Its `terminate`, when its supervisor stops it."""
        function = self._module and self._module.functions.get(("terminate", 3 if self._kind == "gen_statem" else 2))
        if not function or self._kind not in SERVERS:
            return None
        return self._job(function, ["shutdown", *[UNKNOWN] * (function.arity - 2), self._state.data], Phase.TERMINATE)

    @cached_property
    def traps_exits(self) -> bool:
        """Whether it may set the flag, however it is started."""
        anywhere = any(job.doing("trap_exit") for job in self.jobs if job.entry not in ("", "init"))
        return anywhere or (bool(self.inits) and all(job.doing("trap_exit") for job in self.inits))

    @cached_property
    def outlives_links(self) -> bool:
        """Whether it is sure to go on when a process that it is linked to crashes, or is shut down."""

        def traps(job: Job) -> bool:
            return any(deed.certain for deed in job.doing("trap_exit"))

        early = (job for job in self.jobs if job.entry not in ("", "init") and job.phase <= Phase.CONTINUE and job.sure)
        always = any(map(traps, early)) or (bool(self.inits) and all(map(traps, self.inits)))
        if not always or any(job.doing("untrap") for job in self.jobs if job.phase <= Phase.RUNNING):
            return False
        return not any(self.may_end_on(("EXIT", UNKNOWN, reason)) for reason in ("shutdown", CRASH))

    def may_end_on(self, news: Value) -> bool:
        """Whether it may stop or crash on a message. No clause for it is a crash too."""
        jobs = self.handling(Message("info", news))
        results = [each for job in jobs for each in options(job.run.trace.value)]
        exits = (deed for job in jobs for deed in job.doing("stop") if deed.effect.detail == "exit")
        return any(each is NEVER or is_stop(each) for each in results) or any(not each.act.caught for each in exits)

    def _job(self, function: Function, given: list[Value], phase: Phase, only: Clause | None = None) -> Job:
        # It is no function for clients, though it is public.
        self._evaluator.program.called.add(function)
        run = self._evaluator.repeatably(lambda evaluator: evaluator.callback(function, given, only))
        return Job(function.module, self.process, function.name, phase, run, site=function.site)

    def _init(self, function: Function, argument: Value) -> Job:
        if self._kind != "gen_stage":
            return self._job(function, [argument], Phase.INIT)

        def start(evaluator: Evaluator) -> Value:
            def subscribing(result: Value) -> Value:
                if isinstance(result, tuple) and len(result) == 3:
                    evaluator.call("Elixir.GenStage", SUBSCRIBING, [result[2]], function.site)
                return result

            return evaluator.each_way(evaluator.invoke(function, (argument,), function.site), subscribing)

        run = self._evaluator.repeatably(lambda each: each.run(function.site, partial(start, each), own=True))
        return Job(function.module, self.process, function.name, Phase.INIT, run, site=function.site)

    def _receiving(self, message: Message, state: State, phase: Phase) -> Iterator[Job]:
        if self._kind == "agent" and (isinstance(message.content, Closure) or tag(message.content) == APPLY):
            site, work = (
                self.process.site,
                message.content[1:] if isinstance(message.content, tuple) else message.content,
            )

            def apply(evaluator: Evaluator) -> Trace:
                return evaluator.run(site, partial(evaluator.perform, work, site, state.data), own=True)

            yield Job(self.process.runs, self.process, "function", phase, self._evaluator.repeatably(apply), message)
        elif self._module and self._kind in SERVERS:
            for function, given in receivers(self._kind, self._module, self._state_functions, message, state):
                job = self._job(function, given, phase)
                job.message = message
                yield job

    def _set_off(self, init: Job) -> None:
        """Follow the continues, time-outs and messages to itself, from `init` on."""
        queue: list[tuple[Job, State, list[Job]]] = [(init, State(), [init])]
        seen: set[tuple[Value, str | None, bool]] = set()
        for job, state, path in queue:
            self.jobs.append(job)
            results = self._outcomes(job, state)
            self._states += [each.state for each in results]
            asked = [
                (message, delay, each.state, all((message, delay) in other.messages for other in results))
                for each in results
                for message, delay in each.messages
            ]
            after = State(lasting([each.state.data for each in results]), join([each.state.name for each in results]))
            asked += [(message, delay, after, sure) for message, delay, sure in self._to_itself(job)] if results else []
            for message, delay, following, sure in sorted(asked, key=lambda each: each[1] != 0):
                at_once = delay == 0 and job.phase <= Phase.CONTINUE
                key = (message.kind, tag(message.content), at_once)
                asking = [one.message and (one.message.kind, tag(one.message.content)) for one in path]
                for again in path[asking.index(key[:2]) :] if key[:2] in asking else ():
                    again.recurs = True
                if key in seen or len(seen) >= _MAX_OWN_MESSAGES:
                    continue
                seen.add(key)
                for each in self._receiving(message, following, Phase.CONTINUE if at_once else Phase.TIMER):
                    each.sure = job.sure and sure
                    each.delay = None if at_once else _later(job, delay)
                    each.guessed = job.guessed or any(map(is_vague, options(delay)))
                    queue.append((each, following, [*path, each]))

    def _to_itself(self, job: Job) -> Iterator[tuple[Message, Value, bool]]:
        """The messages that a job sends to its own process, by pid or name, each with its delay and if it is sure."""
        for deed in job.doing("timer", "send", "cast"):
            kind, target, content, _, delay = deed.effect
            if target is SELF or (target == self.process.registered != "nil" and is_known(target)):
                yield (
                    Message("cast" if kind == "cast" else "info", content),
                    0 if kind == "cast" else delay,
                    deed.certain,
                )

    def _outcomes(self, job: Job, state: State) -> list[Outcome]:
        """Those of the job's result. A state that one of them names shows which function handles that state."""
        found = outcomes(self._kind, job.run.trace.value, state)
        for name in (name for each in found for name in options(each.state.name) if isinstance(name, str)):
            function = self._module.functions.get((name, 3)) if self._module else None
            if function and function.public and function not in self._state_functions:
                self._state_functions.append(function)
        return found

    def _at_any_time(self, module: Module) -> Iterator[Job]:
        """Each clause of each callback, but for those that are only there for its own messages."""
        own = [job for job in self.jobs if job.message and tag(job.message.content)]
        passed: list[tuple[Function, list[Value], Clause]] = []
        sent: set[str | None] = set()
        server = self._kind in SERVERS
        callbacks = [each for each in module.functions.values() if is_callback(each, self._kind)]
        # More state functions may turn up on the way.
        for function in chain(callbacks, self._state_functions):
            if (server or self.process.started) and function.name == "init":
                continue
            phase = Phase.TERMINATE if function.name == "terminate" else Phase.RUNNING
            state = self._state.data if server else UNKNOWN
            given = [*[UNKNOWN] * (function.arity - 1), state][: function.arity]
            for clause in self._evaluator.program.clauses(function, whole=True):
                mine = [job.message for job in own if job.entry == function.name and job.message]
                if any(self._is_only_for(clause, message) for message in mine):
                    passed.append((function, given, clause))
                    continue
                yield (job := self._of_clause(function, given, phase, clause))
                sent.update(tag(message.content) for message, _, _ in self._to_itself(job))
                results = self._outcomes(job, self._state)
                sent.update(tag(message.content) for each in results for message, _ in each.messages)
        for function, given, clause in passed:
            if (taken := self._taken_by(clause)) and taken.content in sent:
                yield self._of_clause(function, given, Phase.RUNNING, clause)

    def _of_clause(self, function: Function, given: list[Value], phase: Phase, clause: Clause) -> Job:
        job = self._job(function, given, phase, clause)
        job.message = self._taken_by(clause)
        self._clauses.setdefault(job.message.content if job.message else UNKNOWN, []).append(clause)
        return job

    def clauses_for(self, wanted: str) -> list[Clause]:
        """Its callbacks' clauses for messages with this tag."""
        return self._clauses.get(wanted, [])

    def reads_its_caller(self, wanted: str) -> bool:
        """Whether a clause for calls with this tag takes the caller's pid out of `from`."""
        senders = [each.patterns[1] for each in self.clauses_for(wanted) if len(each.patterns) == 3]
        sides = [
            side for each in senders for side in ((each.pattern, each.value) if isinstance(each, Match) else [each])
        ]
        pids = [each.elements[0] for each in sides if isinstance(each, TupleOf) and len(each.elements) == 2]
        return self._kind != "gen_statem" and any(isinstance(pid, Var) and pid.name[0] != "_" for pid in pids)

    def _content(self, clause: Clause) -> int:
        return int(self._kind == "gen_statem" and len(clause.patterns) > 1)

    def _is_only_for(self, clause: Clause, message: Message) -> bool:
        taken = self._taken_by(clause)
        if self._kind == "gen_statem" and match(clause.patterns[0], message.kind, {}, {}) is not True:
            return False
        return taken is not None and tag(taken.content) == tag(message.content)

    def _taken_by(self, clause: Clause) -> Message | None:
        """A message with the tag that the clause matches, if it has one."""
        pattern = clause.patterns[self._content(clause)] if clause.patterns else None
        first = pattern.elements[0] if isinstance(pattern, TupleOf) and pattern.elements else pattern
        return Message(UNKNOWN, first.value) if isinstance(first, Const) else None


def _later(job: Job, delay: Value) -> int | None:
    """The least time from the start to a timer that this job sets. A default stands for what may be configured."""
    known = [each for each in options(delay) if isinstance(each, int) and each >= 0]
    return (job.delay or 0) + min(known) if known and (job.delay or job.phase <= Phase.CONTINUE) else None


def is_callback(function: Function, kind: str | None = None) -> bool:
    """Whether a function has the name of one that is called in a process of this kind.

    Any other `handle_` function of a server, such as a telemetry handler, is called by some other process.
    """
    handler = function.name in _HANDLERS[kind] if kind in _HANDLERS else function.name.startswith("handle_")
    return function.public and (handler or function.name in _OTHER_CALLBACKS)


def _state_functions(evaluator: Evaluator, module: Module | None) -> list[Function]:
    """A state machine's functions of three arguments that have a clause for a type of event."""

    def takes_events(clause: Clause) -> bool:
        first = clause.patterns[0]
        return not isinstance(first, Var) and any(match(first, each, {}, {}) is True for each in EVENT_TYPES)

    functions = module.functions.values() if module else ()
    candidates = [each for each in functions if each.public and each.arity == 3 and not is_callback(each)]
    return [each for each in candidates if any(map(takes_events, evaluator.program.clauses(each, whole=True)))]
