"""What the document calls each process. A name rests on modules, ids and registered names, never on lines."""

from collections import Counter
from collections.abc import Collection, Hashable

from firebreak_ir.extraction.evaluation.values import is_known, options, show
from firebreak_ir.extraction.topology.processes import UNRESOLVED, Process


def name_processes(roots: list[Process], own: Collection[str]) -> None:
    """Give each process its name. `own` has the project's modules."""
    processes = [process for root in roots for process in root.subtree()]
    bases = {process: process.runs if process.supervision else process.module for process in processes}
    # Beside a module's own process, a supervisor that one of its functions starts is the one to take another name.
    total = Counter(bases.values())
    rivals = Counter(base for process, base in bases.items() if not process.aside)
    taken = {*bases.values(), *(process.module for process in processes)}
    shapes: dict[str, dict[Hashable, str]] = {}
    for process, base in bases.items():
        alone = (total if process.aside else rivals)[base] == 1 or not (process.parent or process.aside)
        process.name = base if alone and base in own else _distinct(process, base, alone, taken)
    for process in processes:
        if process.is_supervisor:
            # Places share a bundle only if it describes them all.
            variants = shapes.setdefault(process.name, {})
            process.name = variants.setdefault(
                _shape(process), f"{process.name}[{len(variants) + 1}]" if variants else process.name
            )


def _distinct(process: Process, base: str, alone: bool, taken: set[str]) -> str:
    registered = next(filter(is_known, options(process.registered)), "nil")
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


def _shape(process: Process) -> Hashable:
    own = process.supervision
    children = [
        (child.name, child.restart, child.shutdown, bool(child.when), _shape(child)) for child in process.children
    ]
    return own and (own.strategy, own.max_restarts, own.max_seconds, *children)
