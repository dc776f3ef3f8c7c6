"""Which process a name, a table, a topic or a pid stands for."""

from collections.abc import Hashable, Iterable

from firebreak_ir.extraction.evaluation.patterns import match
from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.questions import equal
from firebreak_ir.extraction.evaluation.texts import fits, shape
from firebreak_ir.extraction.evaluation.trace import Effect
from firebreak_ir.extraction.evaluation.values import (
    SELF,
    UNKNOWN,
    Opaque,
    Started,
    Value,
    is_known,
    is_vague,
    options,
    parts,
)
from firebreak_ir.extraction.libraries.addresses import TABLE
from firebreak_ir.extraction.topology.jobs import Deed, Job, Phase
from firebreak_ir.extraction.topology.processes import Process

_HANDLERS = {"call": ("handle_call", 3), "cast": ("handle_cast", 2)}
_FAMILIES = (("via",), ("global",), ("partition",))
# A template with less text than this fits too many names.
_LEAST_TEXT = 4


class Directory:
    """The names that processes hold. `claims` has the first deed by which a process takes each name for itself."""

    def __init__(self, program: Program) -> None:
        self.claims: dict[tuple[Process, Value], Deed] = {}
        self._program = program
        self._exact: dict[Value, list[Process]] = {}
        self._families: dict[Hashable, list[tuple[Value, Process]]] = {}
        self._running: dict[str, list[Process]] = {}
        self._supervisors: dict[str, list[Process]] = {}
        self._patterns: dict[Effect, bool] = {}
        self._compared: dict[Value, tuple[int, list[tuple[Value, Process]]]] = {}
        self._fitting: dict[Value, list[Process]] = {}
        self._named: dict[tuple[Value, str], list[Process]] = {}

    def add(self, process: Process) -> None:
        """Enter a process under its pid and its registered name."""
        for module in {process.module, process.runs} if not process.aside else ():
            self._running.setdefault(module, []).append(process)
        if process.supervision:
            self._supervisors.setdefault(process.runs, []).append(process)
        names = [process.registered, process.pid.name, *process.starts]
        customary = not (process.has_a_name or process.on_demand or process.aside or process.stray)
        if customary and any(map(is_vague, options(process.registered))):
            # Its start is in a library, or takes a name from run-time values. The custom is the module's own name.
            names.append(process.module)
        self.enter(process, names)

    def enter(self, process: Process, names: Iterable[Value]) -> None:
        """Enter a process under more names."""
        self._fitting.clear()
        self._named.clear()
        for name in (option for each in names for option in options(each)):
            if name not in ("nil", UNKNOWN) and process not in self._exact.setdefault(name, []):
                self._exact[name].append(process)
                if isinstance(name, tuple):
                    self._families.setdefault(_family(name), []).append((name, process))

    def learn(self, job: Job) -> None:
        """Enter the job's process under all that it claims."""
        for deed in job.doing("claim"):
            if job.process and (deed.effect.detail is SELF or isinstance(deed.effect.detail, Started)):
                self.enter(job.process, [deed.effect.target])
                for name in options(deed.effect.target):
                    if self.claims.setdefault((job.process, name), deed).phase > deed.phase:
                        self.claims[job.process, name] = deed

    def running(self, module: str) -> list[Process]:
        """The processes of a module."""
        return self._running.get(module, [])

    def named(self, target: Value, module: str = "") -> list[Process]:
        """The processes that a target names, in the code of a module."""
        if target is UNKNOWN:
            return []
        if (known := self._named.get((target, module))) is not None:
            return known
        found: list[Process] = []
        for name in options(target):
            if name in self._exact and _is_definite(name):
                found += self._first_maker(name) or self._exact[name]
            elif isinstance(name, tuple) and name[:1] in _FAMILIES:
                alike = _closest(name, self._alike(name))
                # Where the keys do not tell several modules apart, none is chosen.
                found += [each for each in alike if each.runs == module] or _of_one_module(alike)
            elif isinstance(name, Opaque | tuple):
                found += self._by_template(name)
        return self._named.setdefault((target, module), list(dict.fromkeys(found)))

    def _first_maker(self, name: Value) -> list[Process]:
        """Where several make a table if it is missing, a supervisor above them all has made it before they start."""
        makers = self._exact[name] if _apart(name)[0] and is_known(name) else []
        early = (each for each in makers if self.claims[each, name].phase is Phase.INIT)
        return [top for top in early if all(top in each.lineage() for each in makers)]

    def _alike(self, name: tuple[Value, ...]) -> list[tuple[Value, Process]]:
        """The names of the same family that may be this one, with their processes. Each pair is compared once."""
        family = self._families.get(_family(name), [])
        compared, alike = self._compared.get(name, (0, []))
        alike += [(held, each) for held, each in family[compared:] if equal(held, name) is not False]
        self._compared[name] = len(family), alike
        return alike

    def targets(self, deed: Deed) -> list[Process]:
        """The processes that a deed names. Each copy of a repeated subtree keeps to itself."""
        found = self.named(deed.effect.target, deed.effect.site.module)
        if len(found) > 1 and deed.process and not is_known(deed.effect.target):
            for above in deed.process.lineage():
                if near := [each for each in found if above in each.lineage() and each is not deed.process]:
                    return near
        return found

    def _by_template(self, name: Value) -> list[Process]:
        if name not in self._fitting:
            table, text = _apart(name)
            enough = sum(len(piece.removeprefix("Elixir.")) for piece in shape(text) or () if piece) >= _LEAST_TEXT
            others = ((*_apart(other), processes) for other, processes in self._exact.items() if enough)
            held = [each for sort, other, row in others if sort == table and fits(text, other) for each in row]
            self._fitting[name] = _of_one_module(held)
        return self._fitting[name]

    def by_custom(self, effect: Effect) -> list[Process]:
        """The processes of the module that holds the call: a client function is given the pid of its own server."""
        if not is_open(effect):
            return []
        own = [process for process in self.running(effect.site.module) if process.runs == effect.site.module]
        return own if own and effect.kind in (*_HANDLERS, "ends") and self._is_handled(effect) else []

    def holders(self, deed: Deed) -> list[Process]:
        """The supervisors that a `start_child` adds to. A pid stands for the calling module's one of that kind."""
        effect = deed.effect
        if (named := [each for each in self.targets(deed) if each.supervision]) or not is_open(effect):
            return named

        def fits(process: Process) -> bool:
            return process.kind == effect.note and not any(start.for_tasks for start in process.starts)

        own = self._supervisors.get(effect.site.module, [])
        below = [child for each in own for child in each.children if child.supervision and not child.has_a_name]
        others = list(filter(fits, [*(each for each in own if each.aside), *below]))
        found = [each for each in own if fits(each) and not each.aside] or (others if len(others) == 1 else [])
        return found if len({each.registered for each in found if each.has_a_name}) < 2 else []

    def _is_handled(self, effect: Effect) -> bool:
        if effect not in self._patterns:
            handler = self._program.function(effect.site.module, *_HANDLERS.get(effect.kind, ("", 0)))
            clauses = self._program.clauses(handler) if handler else []
            matched = any(match(clause.patterns[0], effect.detail, {}, {}) is not False for clause in clauses)
            others = any(each.kind in ("gen_statem", "agent") for each in self.running(effect.site.module))
            self._patterns[effect] = matched or others or effect.kind == "ends"
        return self._patterns[effect]

    def made_late(self, process: Process, name: Value) -> bool:
        """Whether a process takes a name only once its start has returned."""
        claim = self.claims.get((process, name))
        return claim is not None and claim.phase is Phase.CONTINUE and name not in options(process.registered)


def is_open(effect: Effect) -> bool:
    """Whether the effect's target is decided at run time."""
    return not all(is_known(name) or name is SELF for name in options(effect.target))


def _apart(name: Value) -> tuple[bool, Value]:
    """Whether a name is a table's, and the name itself."""
    return (True, name[1]) if isinstance(name, tuple) and name[:1] == (TABLE,) else (False, name)


def _is_definite(name: Value) -> bool:
    """Whether two names that look like this are the same name."""
    if isinstance(name, tuple):
        return all(map(_is_definite, name))
    if isinstance(name, Opaque):
        return UNKNOWN not in name.label
    return is_known(name) or isinstance(name, Started)


def _closest(name: Value, candidates: list[tuple[Value, Process]]) -> list[Process]:
    """A name that spells out the same parts is meant, rather than one of which nothing is known."""
    written = {part for part in parts(name) if isinstance(part, str | bytes)}
    shared = [len(written.intersection(parts(held))) for held, _ in candidates]
    most = max(shared, default=0)
    return list({process: None for (_, process), number in zip(candidates, shared, strict=True) if number == most})


def _of_one_module(processes: list[Process]) -> list[Process]:
    return processes if len({each.runs for each in processes}) == 1 else []


def _family(name: tuple[Value, ...]) -> Hashable:
    """What two names must share to be the same: the kind of name and, for a `:via`, the registry."""
    match name:
        case ("via", module, (registry, _)):
            return ("via", module, shape(registry) or (registry if is_known(registry) else None))
    return name[:1]
