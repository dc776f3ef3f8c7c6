"""Who does what, and when: each effect is charged to the process that has it, however many wrappers lie between."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from firebreak_ir.extraction.evaluation.evaluator import Evaluator
from firebreak_ir.extraction.evaluation.source import Function, Module
from firebreak_ir.extraction.evaluation.trace import Act, Manner, Trace, acts
from firebreak_ir.extraction.evaluation.values import UNKNOWN, Dict, Value, across, join, map_of, options
from firebreak_ir.extraction.topology.processes import SUPERVISING, Process, kind_of

SERVERS = ("genserver", "gen_statem", "gen_stage")
_OTHER_CALLBACKS = ("init", "terminate", "code_change", "format_status")


class Phase(Enum):
    INIT = auto()
    # In the start function, once the process itself is up.
    STARTED = auto()
    CONTINUE = auto()
    RUNNING = auto()
    # In a function of the module that is no callback of its process.
    CLIENT = auto()


class Deed(NamedTuple):
    """An act of a process, or of a module's code where no process is known. `entry` is the function that it runs in."""

    module: str
    process: Process | None
    entry: str
    phase: Phase
    act: Act
    certain: bool


class Activity:
    """Finds the deeds of each process, and then those of the code that is left."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._program = evaluator.program
        self._evaluator = evaluator

        self._covered: set[str] = set()

    def of_process(self, process: Process) -> list[Deed]:
        """What the process does from its start function on."""
        deeds: list[Deed] = []
        for number, trace in enumerate(process.boot):
            phase = Phase.INIT
            for deed in _deeds(process.runs, process, "init" if number else "", phase, trace):
                # A closure that is handed to a child is that child's, but the children that it starts must be listed.
                handed_on = deed.act.manner is Manner.DEFERRED and process.supervision
                if not handed_on or deed.act.effect.kind == "start_child":
                    deeds.append(deed._replace(phase=phase))
                if process.started and not number and deed.act.effect[::3] == ("process", process.started.site):
                    phase = Phase.STARTED
        module = self._program.modules.get(process.runs)
        if module and process.kind in SERVERS:
            deeds += self._server(module, process, process.started.argument if process.started else UNKNOWN)
        if process.kind in SERVERS or (process.supervision and not process.aside):
            self._covered.add(process.runs)
        return deeds

    def of_the_rest(self) -> list[Deed]:
        """What servers in no tree do, and each public function that the project is not seen to call."""
        deeds: list[Deed] = []
        entries: list[tuple[Module, Function, Trace]] = []
        for module in self._program.modules.values():
            kind = kind_of(module)
            if kind in SERVERS and module.name not in self._covered:
                deeds += self._server(module, None, UNKNOWN)
            serving = kind in (*SERVERS, *SUPERVISING) or module.name in self._covered
            for function in module.functions.values():
                callable_ = function.public and not function.macro and not (serving and _is_callback(function))
                if callable_ and self._program.reaches(function) and self._is_entry(function):
                    entries.append((module, function, self._evaluator.enter(function)))
        for module, function, trace in entries:
            if self._is_entry(function):
                state_function = (
                    kind_of(module) == "gen_statem" and function.arity == 3 and "start" not in function.name
                )
                phase = Phase.RUNNING if state_function else Phase.CLIENT
                deeds += _deeds(module.name, None, function.name, phase, trace)
        return deeds

    def _is_entry(self, function: Function) -> bool:
        return function.implements or _is_callback(function) or function not in self._program.called

    def _server(self, module: Module, process: Process | None, argument: Value) -> Iterator[Deed]:
        state: Value = UNKNOWN
        if init := module.functions.get(("init", 1)):
            trace = self._evaluator.enter(init, [argument])
            yield from _deeds(module.name, process, "init", Phase.INIT, trace)
            position = 2 if (process.kind if process else kind_of(module)) == "gen_statem" else 1
            results = [one for one in options(trace.value) if isinstance(one, tuple) and one[:1] == ("ok",)]
            state = join([_lasting(one[position]) for one in results if len(one) > position] or [UNKNOWN])
            yield from self._continued(module, process, trace.value, state)
        for function in module.functions.values():
            if _is_callback(function) and function is not init and self._program.reaches(function):
                given = [*[UNKNOWN] * (function.arity - 1), state][: function.arity]
                trace = self._evaluator.enter(function, given)
                yield from _deeds(module.name, process, function.name, Phase.RUNNING, trace)

    def _continued(self, module: Module, process: Process | None, result: Value, state: Value) -> Iterator[Deed]:
        """The chain of `handle_continue` calls that `init` sets off."""
        handler = module.functions.get(("handle_continue", 2))
        if handler is None or not self._program.reaches(handler):
            return
        steps = _continuations(result)
        for step in steps:
            trace = self._evaluator.enter(handler, [step, state])
            yield from _deeds(module.name, process, handler.name, Phase.CONTINUE, trace)
            if len(steps) <= len(handler.definitions):
                steps += [following for following in _continuations(trace.value) if following not in steps]


def _deeds(module: str, process: Process | None, entry: str, phase: Phase, trace: Trace) -> Iterator[Deed]:
    found = list(acts(trace.events, module))
    run = {act.effect.site for act in found if act.manner is not Manner.DEFERRED}
    # A closure that is seen to run counts as it runs, and not as it is written.
    for act in (act for act in found if act.manner is not Manner.DEFERRED or act.effect.site not in run):
        certain = act.manner is Manner.DIRECT and (act.effect.kind, act.effect.target) in trace.certain
        yield Deed(module, process, entry, phase, act, certain)


def _is_callback(function: Function) -> bool:
    return function.public and (function.name.startswith("handle_") or function.name in _OTHER_CALLBACKS)


def _continuations(result: Value) -> list[Value]:
    last = [each for one in options(result) if isinstance(one, tuple) and len(one) == 3 for each in options(one[2])]
    return [each[1] for each in last if isinstance(each, tuple) and len(each) == 2 and each[0] == "continue"]


def _lasting(state: Value) -> Value:
    """The names in a server's first state. They may still be there in a later callback, and so may anything else."""

    def keep(one: Value) -> Value:
        if isinstance(one, Dict):
            kept = {key: lasting for key, value in one.pairs if (lasting := _lasting(value)) is not UNKNOWN}
            return map_of(kept, True) if kept else UNKNOWN
        named = (isinstance(one, str) and one not in ("nil", "true", "false")) or (
            isinstance(one, tuple) and one[:1] in (("via",), ("global",))
        )
        return join([one, UNKNOWN]) if named else UNKNOWN

    return across(state, keep)
