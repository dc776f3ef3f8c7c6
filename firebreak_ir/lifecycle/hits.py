"""Who is hit: the synchronous callers that find their target gone."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from firebreak_ir.ir.forest import Forest
from firebreak_ir.lifecycle.state import Step


class Hit(NamedTuple):
    """A caller that outlives a step, and a process that it calls which went down in that step."""

    caller: str
    target: int


def hits(forest: Forest, step: Step, down: Collection[int]) -> list[Hit]:
    """The callers hit by a step. `down` has the processes that are not running after it."""
    gone = step.disturbed
    found = [
        Hit(edge.caller, target)
        for target in sorted(filter(forest.callers.__contains__, gone))
        for edge in forest.callers[target]
        if edge.fails_caller and _survives(forest.places(edge.caller), gone, down)
    ]
    return list(dict.fromkeys(found))


def _survives(places: Iterable[int], gone: set[int], down: Collection[int]) -> bool:
    states = [place not in gone and place not in down for place in places]
    return not states or any(states)
