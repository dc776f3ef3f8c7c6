"""From child specs to processes: each start is evaluated as its supervisor would run it."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

from firebreak_ir.extraction.evaluation.evaluator import Evaluator
from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.source import Function, Module
from firebreak_ir.extraction.evaluation.trace import Manner, Trace, acts
from firebreak_ir.extraction.evaluation.values import (
    REORDERED,
    REPEATED,
    UNKNOWN,
    Dict,
    Item,
    Seq,
    Started,
    Value,
    across,
    items,
    join,
    lookup,
    options,
)
from firebreak_ir.extraction.libraries.child_specs import ASSUMED, BEHAVIOURS, LISTED, is_module, normalised
from firebreak_ir.extraction.libraries.otp import address, partitions

# No module can have this name, and a null would not pass `validate --strict`.
UNRESOLVED = "(unresolved)"
IN_A_DEPENDENCY = "its child spec is not in the project's source, so it is taken as a permanent worker"
SUPERVISING = ("supervisor", "dynamic_supervisor", "partition_supervisor")
# A few supervisors that each list the next one many times describe a huge tree.
MAX_PROCESSES = 50_000
MAX_DEPTH = 100
# A larger pool is shown as one member: they are all alike.
_MAX_PARTITIONS = 64
_STRATEGIES = ("one_for_one", "one_for_all", "rest_for_one", "simple_one_for_one")
_MAX_SETTING = 2**63
# No start function takes more from `start_child`.
_MAX_ADDED_ARGUMENTS = 8


@dataclass
class Supervision:
    """A supervisor's own settings. None stands for what is decided at run time."""

    site: Site
    strategy: str | None
    max_restarts: int | None
    max_seconds: int | None
    unresolved: list[str]
    # What a DynamicSupervisor puts ahead of each child's own arguments.
    extra_arguments: tuple[Item, ...] = ()


@dataclass(eq=False)
class Process:
    """A root, a child, or a kind of child that is started at run time.

    `module` is what the child list names, `starter` has its start function, and `runs` its callbacks. `name` is what
    the document calls it. `started` sums up the alternative `starts`. `boot` has the evaluated start function, and a
    supervisor's `init/1`. A root is `aside` when its module starts it on the way to something else.
    """

    module: str
    site: Site
    parent: "Process | None" = None
    id: Value = UNKNOWN
    restart: str = "permanent"
    type: str = "worker"
    shutdown: str | int | None = None
    when: frozenset[Hashable] = frozenset()
    unresolved: list[str] = field(default_factory=list)
    kind: str | None = None
    starter: str = ""
    runs: str = ""
    started: Started | None = None
    starts: list[Started] = field(default_factory=list)
    registered: Value = UNKNOWN
    boot: list[Trace] = field(default_factory=list)
    supervision: Supervision | None = None
    children: "list[Process]" = field(default_factory=list)
    dynamic_children: "list[Process]" = field(default_factory=list)
    on_demand: bool = False
    application: bool = False
    aside: bool = False
    name: str = ""

    @property
    def is_supervisor(self) -> bool:
        return self.type == "supervisor" or self.kind in (*SUPERVISING, "library_supervisor")

    def subtree(self) -> "Iterator[Process]":
        """The process and those below it, in start order."""
        stack = [self]
        while stack:
            yield (process := stack.pop())
            stack += reversed(process.children)

    def lineage(self) -> "list[Process]":
        """The process and those above it, nearest first."""
        return [self, *(self.parent.lineage() if self.parent else ())]


def kind_of(module: Module | None) -> str | None:
    """The kind of process that a module declares itself to be."""
    declared = (*module.uses, *sorted(module.behaviours)) if module else ()
    return next((BEHAVIOURS[name].kind for name in declared if name in BEHAVIOURS), None)


class Builder:
    """Builds processes, evaluating thoroughly."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._modules = evaluator.program.modules
        self._room = MAX_PROCESSES

    def root(self, function: Function, wanted: Started | None = None) -> Process:
        """What a function starts; or, of several things, the `wanted` one."""
        # A DynamicSupervisor has no child list to work out.
        trace = self._evaluator.enter(function, thorough=not wanted or wanted.behaviour != "dynamic_supervisor")
        process = Process(function.module, function.site, boot=[trace])
        returned = _starts(trace)
        chosen = [each for each in _started(trace, Manner.DEFERRED) if each.site == wanted.site] if wanted else returned
        inline = wanted and chosen and chosen[0].module == "nil"
        if inline and (chosen[0] not in returned or kind_of(self._modules[function.module])):
            process.aside, process.id, process.boot = True, function.name, []
        self._start(process, chosen)
        return process

    def supervisors_started_by(self, function: Function) -> list[Started]:
        """The supervisors that a function starts in its own text, closures included."""
        return [
            each
            for each in _started(self._evaluator.enter(function), Manner.DEFERRED)
            if each.behaviour in SUPERVISING
            and (each.site.module, each.site.function) == (function.module, function.site.function)
        ]

    def unstarted(self, module: Module) -> Process:
        """A supervisor module that nothing in the project is seen to start."""
        process = Process(module.name, module.site)
        self._start(process, [Started(kind_of(module) or "supervisor", module.name, UNKNOWN, UNKNOWN, module.site)])
        return process

    def children(self, item: Item, parent: Process | None, on_demand: bool = False) -> list[Process]:
        """The children that one item of a child list may stand for."""
        specs = self._evaluator.run(item.site, lambda: normalised(self._evaluator, item.value, item.site), True).value
        groups: dict[str, list[Value]] = {}
        for spec in options(specs):
            if isinstance(spec, Dict):
                modules = options(spec.entries.get(LISTED) or across(lookup(spec, "start", UNKNOWN), _first))
                groups.setdefault(next((m for m in modules if is_module(m)), UNRESOLVED), []).append(spec)
        absent = [spec for spec in options(specs) if isinstance(spec, str)]
        replaceable = len(absent) + sum(map(len, groups.values())) < len(options(specs))
        if replaceable and not groups:
            groups[UNRESOLVED], replaceable = [Dict(())], False
        found = []
        for arm, (module, alike) in enumerate(groups.items()):
            when = item.when | ({(item.site, arm)} if absent or replaceable or len(groups) > 1 else set())
            process = Process(module, item.site, parent, when=when, on_demand=on_demand, runs=module)
            process.unresolved += ["run-time values may put another child in its place"] if replaceable else []
            self._fill(process, join(alike))
            found.append(process)
        return found

    def _fill(self, process: Process, spec: Value) -> None:
        notes = process.unresolved
        if process.module == UNRESOLVED:
            notes.append(f"{'these children are' if REPEATED in process.when else 'this child is'} chosen at run time")
            return
        if REPEATED in process.when:
            notes.append("how many of it run is decided at run time")
        if REORDERED in process.when:
            notes.append("its place in the order is decided at run time")
        if lookup(spec, ASSUMED, "nil") == "true":
            notes.append(IN_A_DEPENDENCY)
        restart, kind = lookup(spec, "restart", "permanent"), lookup(spec, "type", "worker")
        process.restart = _choice(restart, ("permanent", "transient", "temporary"), "restart type", notes)
        process.type = _choice(kind, ("worker", "supervisor"), "type", notes)
        shutdown = lookup(spec, "shutdown", "nil")
        if (isinstance(shutdown, int) and 0 <= shutdown < _MAX_SETTING) or shutdown in ("infinity", "brutal_kill"):
            process.shutdown = shutdown if isinstance(shutdown, int) else str(shutdown)
        process.id = lookup(spec, "id", UNKNOWN)
        start = across(lookup(spec, "start", UNKNOWN), lambda call: self._as_run(call, process.parent))

        def launch(call: Value) -> Value:
            match call:
                case (module, name, listed):
                    return self._evaluator.call_listed(module, name, listed, process.site)
            return UNKNOWN

        process.boot.append(self._evaluator.run(process.site, lambda: self._evaluator.each_way(start, launch), True))
        # Libraries take the name to register as an option.
        process.registered = address(across(start, _name_option))
        starter = across(start, _first)
        process.starter = starter if is_module(starter) else process.module
        process.runs = process.starter if process.starter in self._modules else process.module
        starts = _starts(process.boot[0])
        if not starts and across(start, _function_name) in ("start_link", UNKNOWN):
            # The start is hidden, in a library's macro perhaps, so the module is taken at its word.
            process.kind = kind_of(self._modules.get(process.runs))
            if process.kind in SUPERVISING:
                starts = [Started(process.kind, process.runs, UNKNOWN, process.registered, process.site)]
        self._start(process, starts)

    def _as_run(self, call: Value, parent: Process | None) -> Value:
        """A child's start, with the arguments that its supervisor adds."""
        match call, parent.supervision if parent else None:
            case (str(module), str(name), Seq(given)), Supervision(site, "simple_one_for_one"):
                arities = range(len(given) + 1, len(given) + _MAX_ADDED_ARGUMENTS + 1)
                arity = next((n for n in arities if self._evaluator.program.function(module, name, n)), len(given))
                return module, name, Seq(given + (Item(UNKNOWN, site),) * (arity - len(given)))
            case (module, name, Seq(given)), Supervision(extra_arguments=extra):
                return module, name, Seq(extra + given)
        return call

    def _start(self, process: Process, starts: list[Started]) -> None:
        process.runs = process.runs or process.module
        if not starts:
            return
        first = starts[0]
        alike = [each for each in starts if (each.behaviour, each.module) == (first.behaviour, first.module)]
        if len(alike) < len(starts):
            process.unresolved.append("its start function chooses among several kinds of process")
        argument, name = join([each.argument for each in alike]), join([each.name for each in alike])
        process.started = Started(first.behaviour, first.module, argument, name, first.site)
        process.kind, process.registered, process.starts = first.behaviour, name, alike
        if isinstance(first.module, str) and first.module in self._modules:
            process.runs = first.module
        if first.behaviour in SUPERVISING and not process.on_demand:
            self._supervise(process, process.started)

    def _supervise(self, process: Process, started: Started) -> None:
        site, result = started.site, started.argument
        above = process.lineage()[1:]
        self._room -= 1
        if self._room < 0 or len(above) > MAX_DEPTH or any(each.started == started for each in above):
            process.unresolved.append("it starts itself, or lies past the limits on a tree's size, and is not unfolded")
            return
        if started.module != "nil":
            init = self._evaluator.program.function(str(started.module), "init", 1)
            process.boot += [self._evaluator.enter(init, [started.argument], thorough=True)] if init else []
            site, result = (init.site, process.boot[-1].value) if init else (site, UNKNOWN)
        flags, children = _plan(result)
        process.supervision = _supervision(flags, site)
        listed = items(children, site)
        if started.behaviour == "partition_supervisor":
            number = lookup(flags, "partitions", UNKNOWN)
            few = isinstance(number, int) and 0 < number <= _MAX_PARTITIONS
            listed = (
                listed * number if few and isinstance(number, int) else tuple(item.only(REPEATED) for item in listed)
            )
        self._room -= len(listed)
        process.children = [child for item in listed for child in self.children(item, process)]
        for position, child in enumerate(process.children if started.behaviour == "partition_supervisor" else ()):
            child.registered, child.id = partitions(started.name), UNKNOWN if child.when else position
        if any(child.module == UNRESOLVED for child in process.children):
            process.supervision.unresolved.append("not all of its children are known")


def _first(call: Value) -> Value:
    return call[0] if isinstance(call, tuple) and call else UNKNOWN


def _function_name(call: Value) -> Value:
    return call[1] if isinstance(call, tuple) and len(call) == 3 else UNKNOWN


def _name_option(call: Value) -> Value:
    given = call[-1] if isinstance(call, tuple) and call else UNKNOWN
    return lookup(given.items[-1].value, "name", UNKNOWN) if isinstance(given, Seq) and given.items else UNKNOWN


def _started(trace: Trace, farthest: Manner) -> list[Started]:
    targets = [
        act.effect.target for act in acts(trace.events, "") if act.manner <= farthest and act.effect.kind == "process"
    ]
    return [each for each in dict.fromkeys(targets) if isinstance(each, Started)]


def _starts(trace: Trace) -> list[Started]:
    """What a start function returns, or else the last thing that it starts."""
    results = [each for each in options(trace.value) if isinstance(each, tuple) and len(each) > 1 and each[0] == "ok"]
    returned = [pid for result in results for pid in options(result[1]) if isinstance(pid, Started)]
    return returned or _started(trace, Manner.CAUGHT)[-1:]


def _plan(result: Value) -> tuple[Value, Value]:
    """The flags and the children in what an `init/1` returns."""
    plans: list[tuple[Value, Value]] = []
    for one in options(result):
        match one:
            case ("ok", (flags, children)):
                plans.append((flags, children))
            case "ignore" | ("stop" | "error", _):
                pass
            case _:
                plans.append((UNKNOWN, UNKNOWN))
    plans = plans or [(Seq(), Seq())]
    return join([flags for flags, _ in plans]), join([children for _, children in plans])


def _supervision(flags: Value, site: Site) -> Supervision:
    def setting(position: int, key: str, default: Value, erlang_key: str, erlang_default: Value) -> Value:
        def read(one: Value) -> Value:
            if isinstance(one, tuple):
                return one[position] if len(one) == 3 else UNKNOWN
            return lookup(one, erlang_key, erlang_default) if isinstance(one, Dict) else lookup(one, key, default)

        return across(flags, read)

    def number(value: Value, least: int) -> int | None:
        return value if isinstance(value, int) and least <= value < _MAX_SETTING else None

    strategy = setting(0, "strategy", "one_for_one", "strategy", "one_for_one")
    found = Supervision(
        site,
        str(strategy) if strategy in _STRATEGIES else None,
        number(setting(1, "max_restarts", 3, "intensity", 1), 0),
        number(setting(2, "max_seconds", 5, "period", 5), 1),
        [],
    )
    if isinstance(extra := lookup(flags, "extra_arguments"), Seq):
        found.extra_arguments = extra.items
    keys = [key for key in ("strategy", "max_restarts", "max_seconds") if getattr(found, key) is None]
    found.unresolved += [f"its {key} is decided at run time" for key in keys]
    return found


def _choice(value: Value, allowed: tuple[str, ...], what: str, notes: list[str]) -> str:
    """The value, or with a note the likeliest of its alternatives."""
    chosen = next((str(option) for option in options(value) if option in allowed), allowed[0])
    if value != chosen:
        notes.append(f"its {what} is decided at run time, and is taken as {chosen}")
    return chosen
