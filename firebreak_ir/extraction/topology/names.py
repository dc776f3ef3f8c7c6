"""What the document calls each process. A name rests on modules, ids and registered names, never on lines."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable

from firebreak_ir.extraction.evaluation.texts import shape
from firebreak_ir.extraction.evaluation.values import is_known, options, show
from firebreak_ir.extraction.libraries.child_specs import BEHAVIOURS
from firebreak_ir.extraction.topology.processes import SERVERS, UNRESOLVED, Process


def name_processes(roots: list[Process], strays: Iterable[Process], own: Collection[str]) -> None:
    """Give each process its name. `own` has the project's modules."""
    everything = [process for root in roots for process in root.subtree(dynamic=True)]
    # A worker that is added at run time takes no name from a process that is always there.
    added = {child: None for each in everything for child in each.dynamic_children if not child.supervision}
    processes = [process for process in everything if process not in added]
    bases = {process: process.runs if process.supervision else _base(process, own) for process in processes}
    # Beside a module's own process, a supervisor that one of its functions starts is the one to take another name.
    total = Counter(bases.values())
    rivals = Counter(base for process, base in bases.items() if not (process.aside or process.on_demand))
    taken = {*bases.values(), *(process.module for process in processes)}
    shapes: dict[str, dict[Hashable, str]] = {}
    for process, base in bases.items():
        counted = total if process.aside else rivals
        alone = counted[base] == (process.aside or not process.on_demand) or not (process.parent or process.aside)
        process.name = base if alone and base in own else _distinct(process, base, alone, taken)
    # An id that all the places of a supervisor share tells none of them apart.
    spellings = Counter(base for base, _ in {(base, process.name) for process, base in bases.items()})
    for process, base in bases.items():
        if process.supervision and base in own and spellings[base] == 1 and process.name.startswith(f"{base}["):
            process.name = base
    names = {*total, *(process.name for process in processes)}
    for process in added:
        base = _base(process, own)
        process.name = f"{base}[added]" if base in names and base != UNRESOLVED else base
    for process in processes:
        if process.is_supervisor:
            # Places share a bundle only if it describes them all.
            variants = shapes.setdefault(process.name, {})
            process.name = variants.setdefault(
                shape_of(process), f"{process.name}[{len(variants) + 1}]" if variants else process.name
            )
    for process in strays:
        process.name = process.runs


def _base(worker: Process, own: Collection[str]) -> str:
    """A spec that starts with `gen_server:start_link` names its callback module only among the arguments."""
    return (
        worker.runs if worker.module in BEHAVIOURS and worker.runs in own and worker.kind in SERVERS else worker.module
    )


def _distinct(process: Process, base: str, alone: bool, taken: set[str]) -> str:
    names = options(process.registered)
    # Beside a name that is put together at run time, a known one is what comes of a missing option.
    registered = "nil" if any(map(shape, names)) else next(filter(is_known, names), "nil")
    if base in (UNRESOLVED, registered):
        return base
    match registered:
        case "nil":
            pass
        case str(name) | ("global", str(name)) if name and name not in taken:
            return name
        case ("partition", name):
            return f"{base}[{show(name)}]"
        case str():
            return f"{base}[{show(registered)}]"
    if alone and not process.supervision:
        return base
    if is_known(process.id) and process.id not in (base, process.module):
        return f"{base}[{show(process.id)}]"
    generic = process.supervision and process.started and process.started.site == process.site
    return f"{base}[{show(process.parent.name)}]" if generic and process.parent else base


def shape_of(process: Process) -> Hashable:
    """All that a supervisor's bundle says of it."""
    own = process.supervision
    children = [
        (child.name or child.module, child.restart, child.shutdown, bool(child.when), shape_of(child))
        for child in process.children
    ]
    added = {(child.name, child.restart) for child in process.dynamic_children if child.name}
    settings = own and (own.strategy, own.max_restarts, own.max_seconds, own.auto_shutdown, own.max_children)
    return settings and (*settings, *children, *sorted(added))
