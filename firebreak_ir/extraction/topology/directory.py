"""Which process a name, a table, a topic or a pid stands for."""

from collections.abc import Iterable

from firebreak_ir.extraction.evaluation.patterns import match
from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.trace import Effect, Manner
from firebreak_ir.extraction.evaluation.values import SELF, Started, Value, equal, is_known, is_vague, options
from firebreak_ir.extraction.topology.activity import Deed, Phase
from firebreak_ir.extraction.topology.processes import Process

_HANDLERS = {"call": ("handle_call", 3), "cast": ("handle_cast", 2)}


class Directory:
    """The names that processes hold."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._exact: dict[Value, list[Process]] = {}

        self._families: dict[Value, list[tuple[Value, Process]]] = {}
        self._running: dict[str, list[Process]] = {}
        self._supervisors: dict[str, list[Process]] = {}
        self._patterns: dict[Effect, bool] = {}

    def add(self, process: Process, deeds: Iterable[Deed]) -> None:
        """Enter a process under its registered name, and under all that it claims."""
        for module in {process.module, process.runs} if not process.aside else ():
            self._running.setdefault(module, []).append(process)
        if process.supervision:
            self._supervisors.setdefault(process.runs, []).append(process)
        names = [process.registered]
        if any(map(is_vague, options(process.registered))) and not (
            _has_a_name(process) or process.on_demand or process.aside
        ):
            # Its start is in a library, or takes a name from run-time values. The custom is the module's own name.
            names.append(process.module)
        for deed in deeds:
            effect = deed.act.effect
            own = deed.phase is not Phase.CLIENT and deed.act.manner <= Manner.CAUGHT
            if effect.kind == "claim" and own and (effect.detail is SELF or isinstance(effect.detail, Started)):
                names.append(effect.target)
        for name in dict.fromkeys(option for each in names for option in options(each)):
            if is_known(name) and name != "nil":
                self._exact.setdefault(name, []).append(process)
            if isinstance(name, tuple):
                self._families.setdefault(_family(name), []).append((name, process))

    def running(self, module: str) -> list[Process]:
        """The processes of a module."""
        return self._running.get(module, [])

    def named(self, effect: Effect) -> list[Process]:
        """The processes that the effect's target names."""
        found: list[Process] = []
        for name in options(effect.target):
            if name in self._exact:
                found += self._exact[name]
            elif isinstance(name, tuple) and name[:1] in (("via",), ("global",), ("partition",)):
                alike = [each for held, each in self._families.get(_family(name), ()) if equal(held, name) is not False]
                mine = [each for each in alike if each.runs == effect.site.module]
                # Where the keys do not tell several modules apart, none is chosen.
                found += mine or (alike if len({each.runs for each in alike}) == 1 else [])
        return list(dict.fromkeys(found))

    def by_custom(self, effect: Effect) -> list[Process]:
        """The processes of the module that holds the call: a client function is given the pid of its own server."""
        if not is_open(effect):
            return []
        own = [process for process in self.running(effect.site.module) if process.runs == effect.site.module]
        return own if own and effect.kind in _HANDLERS and self._is_handled(effect) else []

    def holders(self, effect: Effect, kind: Value) -> list[Process]:
        """The supervisors that a `start_child` adds to. A pid stands for the calling module's one of that kind."""
        if (named := [each for each in self.named(effect) if each.supervision]) or not is_open(effect):
            return named

        def fits(process: Process) -> bool:
            return process.kind == kind and not any(start.for_tasks for start in process.starts)

        own = self._supervisors.get(effect.site.module, [])
        below = [child for each in own for child in each.children if child.supervision and not _has_a_name(child)]
        others = list(filter(fits, [*(each for each in own if each.aside), *below]))
        found = [each for each in own if fits(each) and not each.aside] or (others if len(others) == 1 else [])
        return found if len({each.registered for each in found if _has_a_name(each)}) < 2 else []

    def _is_handled(self, effect: Effect) -> bool:
        if effect not in self._patterns:
            handler = self._program.function(effect.site.module, *_HANDLERS[effect.kind])
            clauses = self._program.clauses(handler) if handler else []
            matched = any(match(clause.patterns[0], effect.detail, {}, {}) is not False for clause in clauses)
            others = any(each.kind in ("gen_statem", "agent") for each in self.running(effect.site.module))
            self._patterns[effect] = matched or others
        return self._patterns[effect]


def is_open(effect: Effect) -> bool:
    """Whether the effect's target is decided at run time."""
    return not all(is_known(name) or name is SELF for name in options(effect.target))


def _has_a_name(process: Process) -> bool:
    return any(is_known(name) and name != "nil" for name in options(process.registered))


def _family(name: tuple[Value, ...]) -> Value:
    """What two names must share to be the same: the kind of name and, for a `:via`, the registry."""
    match name:
        case ("via", module, (registry, _)):
            return ("via", module, registry)
    return name[:1]
