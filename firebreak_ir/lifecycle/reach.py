"""How far a question about one supervisor reaches: the init calls that can fail, and the subtrees that they tie in."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.process import Process


class Dependency(NamedTuple):
    """An init call, and the processes at or above its target that can be down while the caller's supervisor runs."""

    caller: int
    target: int
    holders: tuple[int, ...]


def fragile_dependencies(forest: Forest) -> list[Dependency]:
    """The init calls that can fail in a forest that has booted. Any other target is back before its caller starts."""
    dependencies = (
        Dependency(caller, target, tuple(_holders(forest, caller, target)))
        for caller, targets in forest.needs.items()
        for target in targets
    )
    return [each for each in dependencies if each.holders or _starts_later(forest, each.caller, each.target)]


def is_irregular(forest: Forest) -> bool:
    """Whether a supervisor can end for any other reason than that its own children crashed too often."""
    return bool(forest.derived(fragile_dependencies) or forest.links) or any(each.significant for each in forest)


def _starts_later(forest: Forest, caller: int, target: int) -> bool:
    """A child that is started on demand does not start along with what lies outside it."""
    line = (forest[caller], *forest.ancestors(caller))
    return target > caller and not any(each.on_demand and not each.holds(target) for each in line)


def _holders(forest: Forest, caller: int, target: int) -> Iterator[int]:
    for process in (forest[target], *forest.ancestors(target)):
        if process.holds(caller):
            return
        if process.dynamic or not process.comes_back:
            yield process.id


def context_of(forest: Forest, supervisor: int, ties: Iterable[tuple[int, int]] = ()) -> list[Process]:
    """The subtrees whose crashes can bear on a supervisor: its own, widened until no fragile init call leads out.

    Restarts from further up only put these subtrees back to how they booted, so they add no behaviour. Each of the
    further `ties` is a process, and another that must be in the context if the first is.
    """
    tops = [forest[supervisor]]
    pairs = [*((each.caller, each.target) for each in forest.derived(fragile_dependencies)), *ties]
    while leaving := [
        (top, target)
        for top in tops
        for caller, target in pairs
        if top.holds(caller) and not any(other.holds(target) for other in tops)
    ]:
        top, target = leaving[0]
        common = next((above for above in forest.ancestors(top.id) if above.holds(target)), None)
        wider = [common] if common else [forest.root_of(top.id), forest.root_of(target)]
        tops = sorted([*wider, *(other for other in tops if not any(each.holds(other.id) for each in wider))])
    return tops
