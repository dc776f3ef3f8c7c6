"""The roots of the forest: applications, and the supervisors that may be roots if no tree holds them."""

from collections.abc import Iterable, Iterator

from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.evaluation.source import Gap, Module
from firebreak_ir.extraction.evaluation.values import SELF, Started
from firebreak_ir.extraction.libraries.models import starts_a_supervisor
from firebreak_ir.extraction.topology.building import Builder
from firebreak_ir.extraction.topology.processes import SUPERVISING, Process, kind_of
from firebreak_ir.words import short

# What tells one supervisor in the source from another: its callback module, or else the call that starts it.
Key = str | Site


def applications(program: Program, builder: Builder, declared: set[str]) -> tuple[list[Process], list[Gap]]:
    """The root of each application, and a gap for each whose tree was not found."""
    roots, missing = [], []
    for module in own_modules(program):
        if (start := module.functions.get(("start", 2))) and _is_application(module, declared):
            root = builder.root(start)
            root.application = True
            if root.supervision:
                roots.append(root)
            else:
                file, line = start.site.file, start.site.line
                reason = f"{file}:{line}: no supervisor was found in what {short(module.name)} starts."
                has_none = (root.started and not root.is_supervisor) or root.boot[0].trace.value == ("ok", SELF)
                # No application file names it, so nothing starts it.
                unused = bool(declared) and module.name not in declared
                missing.append(Gap(file, reason, supervises=not (has_none or unused)))
    return roots, missing


def other_roots(program: Program, builder: Builder, roots: list[Process]) -> list[Process]:
    """Each supervisor that no child list holds. It may yet turn out to be started by `start_child`."""
    held = set(keys(each for root in roots for each in root.subtree()))
    candidates: list[Process] = []

    def add(root: Process) -> None:
        if root.supervision:
            candidates.append(root)
            held.update(keys(root.subtree()))

    starters = {each for each, _ in program.calling(starts_a_supervisor) if is_released(program.modules[each.module])}
    for function in sorted(starters, key=lambda each: each.site):
        for started in builder.supervisors_started_by(function):
            if _key(started) not in held:
                add(builder.root(function, started))
    held.update(process.runs for root in (*roots, *candidates) for process in root.subtree() if process.supervision)
    for module in own_modules(program):
        if kind_of(module) in SUPERVISING and module.name not in held and ("init", 1) in module.functions:
            add(builder.unstarted(module))
    # A supervisor that was met before its parent is no root.
    below = {key: root for root in candidates for child in root.children for key in keys(child.subtree())}
    return [root for root in candidates if all(below.get(key, root) is root for key in keys([root]))]


def own_modules(program: Program) -> list[Module]:
    """The modules of the project itself that run in production."""
    return [module for module in program.modules.values() if is_released(module)]


def is_released(module: Module) -> bool:
    """Whether a module is the project's own, and no Mix task: a release has no Mix."""
    return not (module.dependency or module.name.startswith("Elixir.Mix.Tasks.") or "Elixir.Mix.Task" in module.uses)


def _is_application(module: Module, declared: set[str]) -> bool:
    return module.name in declared or not {"Elixir.Application", "application"}.isdisjoint(
        [*module.uses, *module.behaviours]
    )


def _key(started: Started) -> Key:
    return started.module if isinstance(started.module, str) and started.module != "nil" else started.site


def keys(processes: Iterable[Process]) -> Iterator[Key]:
    """The keys of the supervisors among these processes."""
    return (_key(started) for process in processes if process.supervision for started in process.starts)
