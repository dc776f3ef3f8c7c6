"""From child specs to processes: each start is evaluated as its supervisor would run it."""

from functools import partial

from firebreak_ir.extraction.evaluation.evaluator import Evaluator
from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.questions import lookup, truth
from firebreak_ir.extraction.evaluation.source import Function, Module
from firebreak_ir.extraction.evaluation.trace import Manner, Trace, acts
from firebreak_ir.extraction.evaluation.values import (
    NEVER,
    REORDERED,
    REPEATED,
    SELF,
    UNKNOWN,
    Dict,
    Item,
    Seq,
    Started,
    Times,
    Value,
    across,
    is_vague,
    items,
    join,
    options,
    replaced,
    show,
)
from firebreak_ir.extraction.libraries.addresses import address, partitions
from firebreak_ir.extraction.libraries.child_specs import ASSUMED, LISTED, is_module, known_child, normalised
from firebreak_ir.extraction.libraries.children import KnownChild
from firebreak_ir.extraction.topology.processes import SUPERVISING, UNRESOLVED, Process, kind_of
from firebreak_ir.extraction.topology.settings import MAX_SETTING, Supervision, plan_of, supervision

IN_A_DEPENDENCY = "its child spec is not in the project's source, so it is taken as a permanent worker"
NOT_ALL_KNOWN = "not all of its children are known"
# A few supervisors that each list the next one many times describe a huge tree.
MAX_PROCESSES = 50_000
MAX_DEPTH = 100
# A larger pool is one member with a count: they are all alike.
_MAX_PARTITIONS = 64
# No start function takes more from `start_child`.
_MAX_ADDED_ARGUMENTS = 8
_RESTARTS = ("permanent", "transient", "temporary")


class Builder:
    """Builds processes, evaluating thoroughly."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._program = evaluator.program
        self._modules = evaluator.program.modules
        self._room = MAX_PROCESSES

    def root(self, function: Function, wanted: Started | None = None) -> Process:
        """What a function starts; or, of several things, the `wanted` one."""
        # A DynamicSupervisor has no child list to work out.
        thorough = not wanted or wanted.behaviour != "dynamic_supervisor"
        run = self._evaluator.repeatably(lambda evaluator: evaluator.enter(function, thorough=thorough))
        process = Process(function.module, function.site, boot=[run])
        chosen = returned = _starts(run.trace) or _handed_on(run.trace)
        if wanted:
            chosen = [each for each in _started(run.trace, Manner.DEFERRED) if each.site == wanted.site]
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
        """A supervisor or a server that nothing in the project is seen to start."""
        return self.of(Started(kind_of(module) or "supervisor", module.name, UNKNOWN, UNKNOWN, module.site))

    def of(self, started: Started) -> Process:
        """The process of a start that no child spec leads to."""
        name = started.module if started.module in self._modules else started.site.module
        process = Process(str(name), self._modules[str(name)].site if name in self._modules else started.site)
        self._start(process, [started])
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
            groups[UNRESOLVED], replaceable = [Dict({})], False
        found = []
        for arm, (module, alike) in enumerate(groups.items()):
            when = item.when | ({(item.site, arm)} if absent or replaceable or len(groups) > 1 else set())
            process = Process(module, item.site, parent, when=when, on_demand=on_demand, runs=module)
            if replaceable:
                process.unresolved["run-time values may put another child in its place"] = "spec"
            self._fill(process, join(alike))
            found.append(process)
        return found

    def _fill(self, process: Process, spec: Value) -> None:
        notes = process.unresolved
        process.restart = _restart(lookup(spec, "restart", "permanent"), notes)
        if process.module == UNRESOLVED:
            what = "these children are" if REPEATED in process.when else "this child is"
            process.unresolved = {f"{what} chosen at run time": "spec"}
            return
        if REPEATED in process.when:
            notes["how many of it run is decided at run time"] = "number"
        if REORDERED in process.when:
            notes["its place in the order is decided at run time"] = "order"
        if lookup(spec, ASSUMED, "nil") == "true":
            notes[IN_A_DEPENDENCY] = "spec"
        process.type = "supervisor" if "supervisor" in options(lookup(spec, "type", "worker")) else "worker"
        own = process.parent.supervision if process.parent else None
        significant = truth(lookup(spec, "significant", "false"))
        # OTP refuses a significant child without auto_shutdown, so where either is not known the other decides.
        process.significant = bool(significant) or bool(significant is None and own and own.auto_shutdown)
        if own and significant and own.may_shut_down:
            own.auto_shutdown = own.auto_shutdown or "any_significant"
        shutdown = lookup(spec, "shutdown", "nil")
        if (isinstance(shutdown, int) and 0 <= shutdown < MAX_SETTING) or shutdown in ("infinity", "brutal_kill"):
            process.shutdown = shutdown if isinstance(shutdown, int) else str(shutdown)
        process.id = lookup(spec, "id", UNKNOWN)
        start = across(lookup(spec, "start", UNKNOWN), partial(self._as_run, process))
        process.boot.append(self._evaluator.repeatably(partial(_launch, start, process.site)))
        process.given = across(start, _arguments)
        # Libraries take the name to register as an option.
        process.registered = address(across(start, _name_option))
        starter = across(start, _first)
        process.starter = starter if is_module(starter) else process.module
        process.runs = process.starter if process.starter in self._modules else process.module
        process.known = known_child(self._program, process.module) or known_child(self._program, process.starter)
        starts = _starts(process.boot[0].trace)
        if process.known is None and all(each.behaviour == "library_supervisor" for each in starts):
            process.known = self._wrapped(process.boot[0].trace)
        if not starts and across(start, _function_name) in ("start_link", UNKNOWN):
            # The start is hidden, in a library's macro perhaps, so the module is taken at its word.
            process.kind = kind_of(self._modules.get(process.runs))
            if process.kind in SUPERVISING:
                starts = [Started(process.kind, process.runs, UNKNOWN, process.registered, process.site)]
        self._start(process, starts)

    def _wrapped(self, start: Trace) -> KnownChild | None:
        """The known library whose process a start function always starts, if it starts no other."""
        modules = {act.effect.target for act in acts(start.events, "") if act.effect.kind == "start_link"}
        foreign = [each for each in modules if each not in self._modules or self._modules[str(each)].dependency]
        sure = len(foreign) == 1 and ("start_link", foreign[0]) in start.certain
        known = known_child(self._program, str(foreign[0])) if sure else None
        # What the others do depends on options, and those of the child spec are not the ones that they get.
        return known if known and known.quiet and not known.takes_work else None

    def _as_run(self, child: Process, call: Value) -> Value:
        """A child's start, with the arguments that its supervisor adds."""
        parent = child.parent
        own = parent.supervision if parent else None
        match call, own:
            case (str(module), str(name), Seq(given)), Supervision(site) if child.on_demand and _has_templates(parent):
                arities = range(len(given) + 1, len(given) + _MAX_ADDED_ARGUMENTS + 1)
                arity = next((n for n in arities if self._program.function(module, name, n)), len(given))
                return module, name, Seq(given + (Item(UNKNOWN, site),) * (arity - len(given)))
            case (module, name, Seq(given)), Supervision(extra_arguments=extra):
                return module, name, Seq(extra + given)
        return call

    def _start(self, process: Process, starts: list[Started]) -> None:
        process.runs = process.runs or process.module
        if starts:
            first = starts[0]
            alike = [each for each in starts if (each.behaviour, each.module) == (first.behaviour, first.module)]
            if len(alike) < len(starts):
                process.unresolved["its start function chooses among several kinds of process"] = "spec"
            argument, name = join([each.argument for each in alike]), join([each.name for each in alike])
            # The start function runs in the supervisor.
            argument = replaced(argument, SELF, process.parent.pid if process.parent else UNKNOWN)
            process.started = Started(first.behaviour, first.module, argument, name, first.site, first.for_tasks)
            process.kind, process.registered, process.starts = first.behaviour, name, alike
            if isinstance(first.module, str) and first.module in self._modules:
                process.runs = first.module
            if first.behaviour == "process":
                # It may go on to be a server, by `enter_loop`.
                process.kind = kind_of(self._modules.get(process.runs)) or process.kind
        process.dependency = process.runs in self._modules and self._modules[process.runs].dependency
        if process.started and process.started.behaviour in SUPERVISING:
            self._supervise(process, process.started)

    def _supervise(self, process: Process, started: Started) -> None:
        site, result = started.site, started.argument
        above = process.lineage()[1:]
        self._room -= 1
        again = any(each.started == started or (process.on_demand and _same_code(each, started)) for each in above)
        if self._room < 0 or len(above) > MAX_DEPTH or again:
            reason = "it starts itself, or lies past the limits on a tree's size, and is not unfolded"
            process.unresolved[reason] = "spec"
            return
        if started.module != "nil":
            result = UNKNOWN
            if init := self._program.function(str(started.module), "init", 1):
                run = self._evaluator.repeatably(lambda each: each.enter(init, [started.argument], thorough=True))
                process.inits.append(run)
                site, result = init.site, run.trace.value
        flags, children = plan_of(result)
        process.supervision = own = supervision(flags, site)
        listed = items(replaced(children, SELF, process.pid), site)
        if started.behaviour == "partition_supervisor":
            listed = _partitions(listed, lookup(flags, "partitions", UNKNOWN), site)
        self._room -= len(listed)
        found = [child for item in listed for child in self.children(item, process, _has_templates(process))]
        (process.dynamic_children if started.behaviour == "consumer_supervisor" else process.children).extend(found)
        for position, child in enumerate(found if started.behaviour == "partition_supervisor" else ()):
            child.registered, child.id = partitions(started.name), UNKNOWN if child.when else position
        if any(child.module == UNRESOLVED for child in found):
            own.leave_open(NOT_ALL_KNOWN)


def _has_templates(process: Process | None) -> bool:
    """Whether its child specs are patterns for children that are started later."""
    own = process.supervision if process else None
    return bool(process and own and (own.strategy == "simple_one_for_one" or process.kind == "consumer_supervisor"))


def _same_code(process: Process, started: Started) -> bool:
    return process.started is not None and (process.started.module, process.started.site) == (
        started.module,
        started.site,
    )


def _partitions(listed: tuple[Item, ...], number: Value, site: Site) -> tuple[Item, ...]:
    if not isinstance(number, int) or number < 1:
        return tuple(item.only(REPEATED) for item in listed)
    return listed * number if number <= _MAX_PARTITIONS else tuple(item.only(Times(number, site)) for item in listed)


def _launch(start: Value, site: Site, evaluator: Evaluator) -> Trace:
    def launch(call: Value) -> Value:
        return evaluator.perform(call, site) if isinstance(call, tuple) else UNKNOWN

    return evaluator.run(site, lambda: evaluator.each_way(start, launch), evaluator.failing is None, own=True)


def _first(call: Value) -> Value:
    return call[0] if isinstance(call, tuple) and call else UNKNOWN


def _function_name(call: Value) -> Value:
    return call[1] if isinstance(call, tuple) and len(call) == 3 else UNKNOWN


def _arguments(call: Value) -> Value:
    return call[-1] if isinstance(call, tuple) and call else UNKNOWN


def _name_option(call: Value) -> Value:
    given = _arguments(call)
    return lookup(given.items[-1].value, "name", UNKNOWN) if isinstance(given, Seq) and given.items else UNKNOWN


def _started(trace: Trace, farthest: Manner) -> list[Started]:
    targets = [act.effect.target for act in acts(trace.events, "", farthest) if act.effect.kind == "process"]
    return [each for each in dict.fromkeys(targets) if isinstance(each, Started)]


def _starts(trace: Trace) -> list[Started]:
    """What a start function returns, or else the last thing that it starts."""
    results = [each for each in options(trace.value) if isinstance(each, tuple) and len(each) > 1 and each[0] == "ok"]
    returned = [pid for result in results for pid in options(result[1]) if isinstance(pid, Started)]
    return returned or _started(trace, Manner.CAUGHT)[-1:]


def _handed_on(trace: Trace) -> list[Started]:
    """The one supervisor that a closure starts, where a start function leaves all to some runner of that closure."""
    found = [each for each in _started(trace, Manner.DEFERRED) if each.behaviour in SUPERVISING]
    return found[:1] if trace.value is not NEVER and any(map(is_vague, options(trace.value))) else []


def _restart(value: Value, notes: dict[str, str]) -> str:
    """The restart type, or with a note the likeliest of its alternatives."""
    chosen = next((str(option) for option in options(value) if option in _RESTARTS), _RESTARTS[0])
    if value == "intrinsic" or (isinstance(value, tuple) and value):
        notes[f"its restart type {show(value)} is not one of OTP's, and is taken as {chosen}"] = "restart"
    elif value != chosen:
        notes[f"its restart type is decided at run time, and is taken as {chosen}"] = "restart"
    return chosen
