"""Processes as the document's JSON."""

from collections.abc import Callable
from typing import Any

from firebreak_ir.extraction.evaluation.values import UNKNOWN, conditions, is_known, options, show
from firebreak_ir.extraction.topology.processes import Process
from firebreak_ir.extraction.topology.settings import Supervision

Entry = dict[str, Any]


def bundles(roots: list[Process], more: Callable[[Process], Entry] = lambda _: {}) -> dict[str, Entry]:
    """A bundle for each supervisor, by name, with no edges yet. `more` gives a child's keys that its code decides."""
    found: dict[str, Entry] = {}
    for process in (process for root in roots for process in root.subtree(dynamic=True)):
        if process.supervision and process.name not in found:
            found[process.name] = _bundle(process, process.supervision, more)
    return found


def _bundle(process: Process, own: Supervision, more: Callable[[Process], Entry]) -> Entry:
    limited = process.kind == "dynamic_supervisor"
    optional = {
        "application": process.application,
        "dependency": process.dependency,
        "auto_shutdown": own.auto_shutdown,
        "dynamic": process.kind in ("dynamic_supervisor", "consumer_supervisor"),
        "possible": {key: list(values) for key, values in own.possible.items() if limited or key != "max_children"},
        "dynamic_children": [_child(child, more(child)) for child in process.dynamic_children],
        "unresolved": (unresolved := [*own.unresolved, *(() if process.parent else process.unresolved)]),
    }
    return {
        "supervisor": process.name,
        "strategy": own.strategy,
        "max_restarts": own.max_restarts,
        "max_seconds": own.max_seconds,
        "parent": process.parent.name if process.parent else None,
        "file": own.site.file,
        "line": own.site.line,
        **{key: value for key, value in optional.items() if value},
        **({"max_children": own.max_children} if limited else {}),
        **({"open": ["children"] * own.open} if unresolved else {}),
        "children": [_child(child, more(child)) for child in process.children],
        "inbound_crossings": [],
    }


def _child(process: Process, more: Entry) -> Entry:
    known, parent = process.known, process.parent
    template = process.on_demand and parent is not None and process in parent.children
    usual = None if process.on_demand and not template else 1
    budget = known.budget if known and not process.supervision else None
    optional = {
        "process_name": process.name if process.name not in ("", process.module) else None,
        "starts": next((each for each in (process.runs, process.starter) if each not in ("", process.module)), None),
        "id": show(process.id) if is_known(process.id) else None,
        "registers": show(process.registered) if _must_register(process) else None,
        "shutdown": process.shutdown,
        "significant": process.significant or None,
        "instances": None if process.number == usual else process.number or "any",
        "on_demand": template or None,
        "library": _is_a_librarys(process) or None,
        "dependency": process.dependency or None,
        "budget": budget and {"max_restarts": budget[0], "max_seconds": budget[1]},
        "takes_work": known.takes_work if known else None,
        "conditional": bool(conditions(process.when)) or (process.number is None and not process.on_demand) or None,
        "unresolved": list(process.unresolved) or None,
        "open": sorted(set(process.unresolved.values())) or None,
    }
    return {
        "module": process.module,
        "restart": process.restart,
        "type": process.type,
        "is_supervisor": process.is_supervisor,
        **{key: value for key, value in optional.items() if value is not None},
        **more,
        "file": process.site.file,
        "line": process.site.line,
    }


def _must_register(process: Process) -> bool:
    """Whether it has one name on this node, and its start fails if that is taken."""
    name, results = process.registered, options(process.boot[0].trace.value) if process.boot else ()
    local = is_known(name) and name != "nil" and not (isinstance(name, tuple) and name[0] != "via")
    shrugs = any(each == "ignore" or each == ("ok", UNKNOWN) for each in results)
    return local and bool(process.starts) and not shrugs


def _is_a_librarys(process: Process) -> bool:
    """Whether none of the project's code can make it exit."""
    if process.started and process.started.for_tasks:
        return not process.dynamic_children
    if process.known:
        return process.known.quiet
    inherited = process.parent is not None and not process.on_demand and _is_a_librarys(process.parent)
    return inherited and (process.dependency or not process.starts)
