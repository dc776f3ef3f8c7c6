"""The document's table of modules: what the checks on source need to know of each."""

from collections.abc import Callable, Container, Iterable, Iterator
from itertools import groupby, islice
from typing import Any

from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.questions import equal
from firebreak_ir.extraction.evaluation.source import Function, Module
from firebreak_ir.extraction.evaluation.trace import Act, Effect, Manner, Trace, acts
from firebreak_ir.extraction.evaluation.values import SELF, Dict, Started, Value, options
from firebreak_ir.extraction.libraries.models import is_modelled
from firebreak_ir.extraction.topology.activity import Life
from firebreak_ir.extraction.topology.census import Census
from firebreak_ir.extraction.topology.dialects import State, outcomes
from firebreak_ir.extraction.topology.jobs import Deed, Job
from firebreak_ir.extraction.topology.links import lasting_links, name_of
from firebreak_ir.extraction.topology.processes import kind_of
from firebreak_ir.extraction.topology.roots import own_modules

_GENERIC_STARTS = ("Elixir.GenServer", "Elixir.GenStateMachine", "Elixir.GenStage", "gen_server", "gen_statem")
# One function on many arguments shows the same race each time.
_MAX_TRACES = 2
_START_FUNCTIONS = ("start", "start_link", "child_spec")
# A creation follows its lookup closely, and where all functions lead to each other there is no end to what follows.
_MAX_RACE_STEPS = 200


def module_facts(census: Census, may_start: Callable[[str], bool]) -> dict[str, dict[str, Any]]:
    """The facts of each module that is a process, or that looks one up and creates one."""
    program, directory = census.program, census.directory
    traces: dict[str, list[tuple[Function, Trace]]] = {}
    for (owner, _, _), trace in census.evaluator.traces.items():
        if isinstance(owner, Function):
            traces.setdefault(owner.module, []).append((owner, trace))
    started = set()
    for job in census.jobs:
        # The clauses of a callback are evaluated apart from the calls that the evaluator remembers.
        if job.process and (function := next(_entered(program, job), None)):
            traces.setdefault(job.module, []).append((function, job.run.trace))
        for pid in (deed.effect.target for deed in job.deeds if deed.effect.kind == "process"):
            if isinstance(pid, Started) and (job.module != name_of(pid) or job.entry not in _START_FUNCTIONS):
                started.add(name_of(pid))
    table = {}
    for module in sorted(own_modules(program), key=lambda each: each.name):
        name = module.name
        running = [process for process in directory.running(name) if process.runs == name]
        kind = kind_of(module) or next((process.kind for process in running if not process.stray), None)
        facts = _races(module, traces.get(name, []), program)
        if kind:
            runs = (
                any(each.boot or each.host or not each.stray for each in directory.running(name))
                or name in started
                or may_start(name)
            )
            lives = [census.lives[process] for process in running]
            facts = {"kind": kind, "started": runs, **_own_process(program, module, lives), **facts}
        if facts:
            table[name] = {"file": module.site.file, "line": module.site.line, **facts}
    return table


def _entered(program: Program, job: Job) -> Iterator[Function]:
    functions = program.modules[job.module].functions.values() if job.entry and job.module in program.modules else ()
    return (function for function in functions if function.name == job.entry)


def _own_process(program: Program, module: Module, lives: list[Life]) -> dict[str, Any]:
    jobs = [job for life in lives for job in life.jobs if job.entry]
    links: dict[int, dict[str, Any]] = {}
    starts: dict[tuple[str, str], dict[str, Any]] = {}
    for job in jobs:
        lasting = lasting_links(job)
        for deed in lasting:
            kind, _, detail, site, _ = deed.effect
            if kind == "link" and site.module == module.name and detail != "Task.Supervisor.async":
                links[site.line] = {"via": detail, "line": site.line}
        for started, line, more in _linked_starts(job, lasting, module.name):
            starts.setdefault((started, job.entry), {"module": started, "callback": job.entry, "line": line, **more})
    ports = {deed.act.at.line for job in jobs for deed in job.doing("open_port")}
    source = program.source_of(module.name)
    watched = any(job.doing("watch_port") for job in jobs)
    traps = bool(lives) and all(life.traps_exits for life in lives)
    facts = {
        "traps_exit": traps,
        "handles_exits": traps and any(job.message and job.message.content == "EXIT" for job in jobs),
        "stops_others": any(
            deed.effect.target is not SELF for job in jobs if job.entry != "terminate" for deed in job.doing("ends")
        ),
        "links": [links[line] for line in sorted(links)],
        "callback_starts": [starts[key] for key in sorted(starts)],
        "ports": sorted(ports),
        "handles_port_exit": bool(ports) and (watched or source.has_tuple(module, "exit_status", "EXIT")),
    }
    return {key: value for key, value in facts.items() if value}


def _linked_starts(job: Job, lasting: list[Deed], module: str) -> Iterator[tuple[str, int, dict[str, Any]]]:
    """What a callback starts with a `start_link` in its own text, and the servers that it starts through wrappers."""
    seen = {
        deed.act.at.line: deed.effect.target
        for deed in lasting
        if isinstance(deed.effect.target, Started) and deed.effect.target.behaviour not in ("task", "process")
    }
    named = {}
    results = outcomes((job.process and job.process.kind) or "", job.run.trace.value, State()) if seen else []
    # A pid that is the state, or one field of it, is the one helper of its kind.
    states = [one for each in results for one in options(each.state.data)]
    fields = [
        part
        for one in states
        for part in (one.entries.values() if isinstance(one, Dict) else one if isinstance(one, tuple) else [one])
    ]
    held = [one for part in fields for one in options(part)]
    for deed in job.doing("start_link"):
        _, target, detail, site, _ = deed.effect
        if site.module == module and target not in ("Elixir.Task", "proc_lib"):
            named[site.line] = str(detail if target in _GENERIC_STARTS and isinstance(detail, str) else target)
    for line in sorted({*named, *seen}):
        started = seen.get(line)
        more: dict[str, Any] = {"kind": started.behaviour} if isinstance(started, Started) else {}
        more |= {"kept": True} if started in held else {}
        yield named.get(line) or (name_of(started) if isinstance(started, Started) else ""), line, more


def _races(module: Module, traces: list[tuple[Function, Trace]], program: Program) -> dict[str, Any]:
    direct = [event for _, trace in traces for event in trace.events if isinstance(event, Effect)]
    lookups = [effect for effect in direct if effect.kind == "lookup"]
    if not lookups:
        return {}
    races: dict[int, dict[str, Any]] = {}
    for function, trace in _looking(traces):
        for _, events in groupby(trace.events, key=lambda event: event.site.clause):
            steps = islice(acts(events, module.name), _MAX_RACE_STEPS)
            for lookup, creation in _lookup_then_create(steps, module.name, program.modules):
                raises = creation.kind == "register" and creation.detail == "raises"
                race = {"function": lookup.site.function or function.name, "line": lookup.site.line, "raises": raises}
                races[lookup.site.line] = race if raises else races.get(lookup.site.line, race)
    in_registry = sorted({effect.site.line for effect in lookups if effect.detail == "Elixir.Registry"})
    facts = {
        "lookup_or_create": [races[line] for line in sorted(races)],
        "registry_lookups": in_registry if any(effect.kind == "start_child" for effect in direct) else [],
    }
    found: dict[str, Any] = {key: value for key, value in facts.items() if value}
    if found and program.source_of(module.name).has_tuple(module, "already_started", "already_registered"):
        found["handles_already_started"] = True
    return found


def _looking(traces: list[tuple[Function, Trace]]) -> list[tuple[Function, Trace]]:
    """The traces that come to a lookup within their own module, and for each function only its first few."""
    known: dict[Trace, bool] = {}

    def looks(trace: Trace, module: str) -> bool:
        if trace not in known:
            known[trace] = False
            own = [event for event in trace.events if event.site.module == module]
            known[trace] = any(e.kind == "lookup" if isinstance(e, Effect) else looks(e.trace, module) for e in own)
        return known[trace]

    found: dict[tuple[Function, int], list[tuple[Function, Trace]]] = {}
    for function, trace in traces:
        if looks(trace, function.module):
            found.setdefault((function, trace.events[0].site.clause), []).append((function, trace))
    return [each for alike in found.values() for each in alike[:_MAX_TRACES]]


def _lookup_then_create(steps: Iterable[Act], module: str, own: Container[str]) -> Iterator[tuple[Effect, Effect]]:
    lookup = None
    for effect in (step.effect for step in steps if step.manner is not Manner.DEFERRED):
        if effect.kind == "lookup" and effect.site.module == module:
            lookup = effect
        elif effect.kind == "release":
            # Taking a name from its holder to give it to another is a swap, not a creation after a miss.
            lookup = None
        elif lookup and _creates(effect, lookup.target, module, own):
            yield lookup, effect


def _creates(effect: Effect, name: Value, module: str, own: Container[str]) -> bool:
    """Whether the effect may give a process this name."""
    kind, target, _, site, _ = effect
    if kind == "process" and isinstance(target, Started):
        return target.name != "nil" and equal(target.name, name) is not False
    if kind == "register":
        return site.module == module and equal(target, name) is not False
    # What the project's own start functions and OTP's register is known, but a library's may be anything.
    unseen = kind == "start_link" and isinstance(target, str) and target not in own and not is_modelled(target, kind)
    return site.module == module and (unseen or kind == "start_child")
