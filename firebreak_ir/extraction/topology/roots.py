"""The roots of the forest: applications first, then each supervisor that no tree holds."""

from collections.abc import Iterable

from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.source import Function, Gap, Module
from firebreak_ir.extraction.evaluation.values import SELF, Started
from firebreak_ir.extraction.topology.processes import SUPERVISING, Builder, Process, kind_of
from firebreak_ir.words import short


def find_roots(
    program: Program, builder: Builder, applications: set[str], starters: Iterable[Function]
) -> tuple[list[Process], list[Gap]]:
    """The roots, and a gap for each application whose tree was not found. `starters` may start a supervisor."""
    roots, missing = [], []
    for module in program.modules.values():
        if (start := module.functions.get(("start", 2))) and _is_application(module, applications):
            root = builder.root(start)
            root.application = True
            if root.supervision:
                roots.append(root)
            else:
                file, line = start.site.file, start.site.line
                reason = f"{file}:{line}: no supervisor was found in what {short(module.name)} starts."
                has_none = (root.started and not root.is_supervisor) or root.boot[0].value == ("ok", SELF)
                missing.append(Gap(file, reason, supervises=not has_none))
    held = {key for root in roots for process in root.subtree() for key in _keys(process)}
    candidates: list[Process] = []

    def add(root: Process) -> None:
        if root.supervision:
            candidates.append(root)
            held.update(key for process in root.subtree() for key in _keys(process))

    for function in starters:
        for started in builder.supervisors_started_by(function):
            if _key(started) not in held:
                add(builder.root(function, started))
    held.update(process.runs for root in (*roots, *candidates) for process in root.subtree() if process.supervision)
    for module in program.modules.values():
        if kind_of(module) in SUPERVISING and module.name not in held and ("init", 1) in module.functions:
            add(builder.unstarted(module))
    # A supervisor that was met before its parent is no root.
    below = {
        key: root for root in candidates for child in root.children for each in child.subtree() for key in _keys(each)
    }
    return [*roots, *(root for root in candidates if all(below.get(key, root) is root for key in _keys(root)))], missing


def _is_application(module: Module, declared: set[str]) -> bool:
    return module.name in declared or not {"Elixir.Application", "application"}.isdisjoint(
        [*module.uses, *module.behaviours]
    )


def _key(started: Started) -> str | Site:
    """What tells one supervisor in the source from another: its callback module, or else the call that starts it."""
    return started.module if isinstance(started.module, str) and started.module != "nil" else started.site


def _keys(process: Process) -> list[str | Site]:
    return [_key(started) for started in process.starts if process.supervision]
