"""Schedules that are likely to make a start fail: lose what it needs, and then restart it."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from firebreak_ir import Dependency, Forest, Process, Scenario

# Each pair of a loss and a trigger is replayed, so only the shortest of each are paired.
_WAYS_TRIED = 6


def _undoing(forest: Forest, holder: Process) -> Iterator[int]:
    """The processes whose exit can leave this one down."""
    if not holder.comes_back:
        yield holder.id
    if holder.restart == "temporary":
        yield from _sweepers(forest, holder)
    if holder.parent is not None and holder.dynamic:
        yield from _renewing(forest, holder.parent)


def _renewing(forest: Forest, process: int) -> Iterator[int]:
    """The processes whose exit can have this one stopped and started again."""
    for each in (forest[process], *forest.ancestors(process)):
        if each.parent is not None:
            yield from (each.id, *_sweepers(forest, each))


def _sweepers(forest: Forest, child: Process) -> Iterator[int]:
    if child.parent is not None and (parent := forest[child.parent]).strategy in ("one_for_all", "rest_for_one"):
        for sibling in parent.children:
            covers = sibling < child.id or (parent.strategy == "one_for_all" and sibling != child.id)
            if covers and forest[sibling].comes_back:
                yield sibling


def storm_schedules(
    forest: Forest, dependency: Dependency, way_out: Callable[[int], Scenario | None], longest_gap_ms: int
) -> Iterator[Scenario]:
    """Candidates that lose the target and then restart the caller. `way_out` makes one process exit."""

    def shortest(processes: Iterator[int]) -> list[Scenario]:
        ways = dict.fromkeys(filter(None, map(way_out, dict.fromkeys(processes))))
        return sorted(ways, key=lambda way: way.length)[:_WAYS_TRIED]

    losses = shortest(each for holder in dependency.holders for each in _undoing(forest, forest[holder]))
    for trigger in shortest(_renewing(forest, dependency.caller)):
        yield trigger
        begins = min(event.at_ms for event in trigger.events)
        for loss in losses:
            ends = max(event.last_ms for event in loss.events)
            # The trigger follows at once, or when every worker may crash again. Whole seconds keep its phase.
            delays = [ends + wait - begins for wait in (0, longest_gap_ms)]
            for delay in dict.fromkeys([*delays, *(-(-delay // 1000) * 1000 for delay in delays)]):
                later = (replace(event, at_ms=event.at_ms + delay) for event in trigger.events)
                yield Scenario((*loss.events, *later), forest.instances)
