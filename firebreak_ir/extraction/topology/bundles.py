"""Processes as the document's JSON."""

from typing import Any

from firebreak_ir.extraction.evaluation.values import is_known, show
from firebreak_ir.extraction.topology.processes import Process, Supervision


def bundles(roots: list[Process]) -> dict[str, dict[str, Any]]:
    """A bundle for each supervisor, by name, with no edges yet."""
    found: dict[str, dict[str, Any]] = {}
    for process in (process for root in roots for process in root.subtree()):
        if process.supervision and process.name not in found:
            found[process.name] = _bundle(process, process.supervision)
    return found


def _bundle(process: Process, own: Supervision) -> dict[str, Any]:
    optional = {
        "dynamic": process.kind == "dynamic_supervisor",
        "dynamic_children": [_child(child) for child in process.dynamic_children],
        "unresolved": [*own.unresolved, *(() if process.parent else process.unresolved)],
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
        "children": [_child(child) for child in process.children],
        "inbound_crossings": [],
    }


def _child(process: Process) -> dict[str, Any]:
    optional = {
        "process_name": process.name if process.name not in ("", process.module) else None,
        "starts": next((each for each in (process.runs, process.starter) if each not in ("", process.module)), None),
        "id": show(process.id) if is_known(process.id) else None,
        "shutdown": process.shutdown,
        "conditional": bool(process.when) or None,
        "unresolved": process.unresolved or None,
    }
    return {
        "module": process.module,
        "restart": process.restart,
        "type": process.type,
        "is_supervisor": process.is_supervisor,
        **{key: value for key, value in optional.items() if value is not None},
        "file": process.site.file,
        "line": process.site.line,
    }
