"""From one process that stands for a pool, to a forest that has enough copies of it."""

from collections.abc import Sequence

from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.process import Process
from firebreak_ir.lifecycle.crashers import Crasher, crashers_of
from firebreak_ir.lifecycle.model import Model


def kind_of(forest: Forest, process: Process) -> str:
    """What `--instances` calls a child whose number is open."""
    parent = forest[process.parent or 0]
    return (process.child and process.child.name) or (parent.bundle.name if parent.bundle else parent.name)


def same_place(old: Forest, process: int, new: Forest, copy: int = 0) -> int:
    """The process in another forest of the same document, or the one that is `copy` places on in its pool."""
    root, *line = reversed([old[process], *old.ancestors(process)])
    there = new.roots[old.roots.index(root.id)]
    for each in line:
        before = [one for one in old[each.parent or 0].children if old[one].child is each.child].index(each.id)
        alike = [one for one in new[there].children if new[one].child is each.child]
        there = alike[(before + (copy if each.id == process else 0)) % len(alike)]
    return there


def spread(model: Model, exits: Sequence[tuple[int, Crasher]]) -> tuple[Forest, list[tuple[int, int, str]]]:
    """Give each exit of a pool to its first copy that may crash by then. An exit is a time, a process and a name."""
    old = model.forest
    gaps = {crasher.name: crasher.least_gap for crasher in crashers_of(old, model.faults)}
    latest: dict[str, list[int]] = {}
    chosen, numbers = [], dict[str, int]()
    for at_ms, crasher in exits:
        times = latest.setdefault(crasher.name, [])
        gap = gaps.get(crasher.name, 0) if crasher.process in model.pooled else 0
        copy = next((number for number, last in enumerate(times) if at_ms - last >= gap), len(times))
        times[copy : copy + 1] = [at_ms]
        chosen.append(copy)
        if copy and old[crasher.process].any_number:
            kind = kind_of(old, old[crasher.process])
            numbers[kind] = max(copy + 1, numbers.get(kind, 0))
    new = Forest.of(old.document, [*old.instances, *numbers.items()])
    placed = []
    for (at_ms, crasher), copy in zip(exits, chosen, strict=True):
        there = same_place(old, crasher.process, new, copy)
        helpers = dict(zip(old.helpers.get(crasher.process, ()), new.helpers.get(there, ()), strict=True))
        placed.append((at_ms, there, helpers.get(crasher.name, new[there].name)))
    return new, placed
