"""The document's table of modules: what the checks on source need to know of each."""

from collections.abc import Callable, Container, Iterable, Iterator
from itertools import groupby
from typing import Any

from firebreak_ir.extraction.evaluation.evaluator import Evaluator
from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.source import Function, Module
from firebreak_ir.extraction.evaluation.trace import Act, Effect, Manner, Trace, acts
from firebreak_ir.extraction.evaluation.values import Started, Value, equal
from firebreak_ir.extraction.libraries.otp import BUILTINS
from firebreak_ir.extraction.topology.activity import Deed, Phase
from firebreak_ir.extraction.topology.directory import Directory
from firebreak_ir.extraction.topology.processes import kind_of

_GENERIC_STARTS = ("Elixir.GenServer", "Elixir.GenStateMachine", "Elixir.GenStage", "gen_server", "gen_statem")
_START_FUNCTIONS = ("start", "start_link", "child_spec")


def module_facts(
    evaluator: Evaluator, directory: Directory, deeds: list[Deed], may_start: Callable[[str], bool]
) -> dict[str, dict[str, Any]]:
    """The facts of each module that is a process, or that looks one up and creates one."""
    traces: dict[str, list[tuple[Function, Trace]]] = {}
    for (owner, _, _), trace in evaluator.traces.items():
        if isinstance(owner, Function):
            traces.setdefault(owner.module, []).append((owner, trace))
    own: dict[str, list[Deed]] = {}
    started = set()
    for deed in deeds:
        if deed.entry and deed.phase is not Phase.CLIENT and deed.act.manner <= Manner.CAUGHT:
            own.setdefault(deed.module, []).append(deed)
        if isinstance(pid := deed.act.effect.target, Started):
            name = pid.module if isinstance(pid.module, str) and pid.module != "nil" else pid.site.module
            if deed.module != name or deed.entry not in _START_FUNCTIONS:
                started.add(name)
    table = {}
    for name, module in sorted(evaluator.program.modules.items()):
        running = [process for process in directory.running(name) if process.runs == name]
        kind = kind_of(module) or next((process.kind for process in running), None)
        facts = _races(module, traces.get(name, []), evaluator.program)
        if kind:
            runs = bool(directory.running(name)) or name in started or may_start(name)
            facts = {
                "kind": kind,
                "started": runs,
                **_own_process(evaluator.program, module, own.get(name, [])),
                **facts,
            }
        if facts:
            table[name] = {"file": module.site.file, "line": module.site.line, **facts}
    return table


def _own_process(program: Program, module: Module, deeds: list[Deed]) -> dict[str, Any]:
    kinds = {deed.act.effect.kind for deed in deeds}
    links: dict[int, dict[str, Any]] = {}
    starts: dict[tuple[str, str], dict[str, Any]] = {}
    ports: set[int] = set()
    for deed in deeds:
        kind, target, detail, site, _ = deed.act.effect
        if kind == "open_port":
            ports.add(deed.act.at.line)
        elif site.module != module.name:
            continue
        elif kind == "link" and detail != "Task.Supervisor.async":
            links[site.line] = {"via": detail, "line": site.line}
        elif kind == "start_link" and target != "Elixir.Task":
            started = str(detail if target in _GENERIC_STARTS and isinstance(detail, str) else target)
            starts.setdefault((started, deed.entry), {"module": started, "callback": deed.entry, "line": site.line})
    handled = bool(ports) and (
        "watch_port" in kinds or program.source_of(module.name).has_tuple(module, "exit_status", "EXIT")
    )
    facts = {
        "traps_exit": "trap_exit" in kinds,
        "links": [links[line] for line in sorted(links)],
        "callback_starts": [starts[key] for key in sorted(starts)],
        "ports": sorted(ports),
        "handles_port_exit": handled,
    }
    return {key: value for key, value in facts.items() if value}


def _races(module: Module, traces: list[tuple[Function, Trace]], program: Program) -> dict[str, Any]:
    direct = [event for _, trace in traces for event in trace.events if isinstance(event, Effect)]
    lookups = [effect for effect in direct if effect.kind == "lookup"]
    if not lookups:
        return {}
    races: dict[int, dict[str, Any]] = {}
    for function, trace in traces:
        for _, events in groupby(trace.events, key=lambda event: event.site.clause):
            for lookup, creation in _lookup_then_create(acts(events, module.name), module.name, program.modules):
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
    unseen = kind == "start_link" and isinstance(target, str) and target not in own and (target, kind) not in BUILTINS
    return site.module == module and (unseen or kind == "start_child")
