"""How many of a child it takes, where any number of it may run."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence

from firebreak_ir import Forest, InputError, Process, Scenario, seconds_left

# No witness adds more processes than this. One that would is left `unknown`, with the flag that states the number.
MAX_ADDED = 10_000
_MAX_KINDS_TRIED = 4

# The witnesses for a supervisor in a forest with more instances.
Finder = Callable[[Forest, Process], tuple[Scenario, ...]]


class Crowd:
    """Forests in which more run of some children of any number, and the supervisor's place in each."""

    def __init__(self, forest: Forest, supervisor: Process, kinds: Sequence[Process]) -> None:
        self._forest, self._supervisor = forest, supervisor
        self._names = sorted({_name_of(forest, kind) for kind in kinds})
        # With as many as it takes crashes, each crashes once, and all at the same time.
        enough = max(self._crashes_from(kind) for kind in kinds)
        self._most = min(enough, self._room())

    def fewest(self, find: Finder) -> tuple[Scenario, ...]:
        """Witnesses with the least number that `find` needs."""
        low, high = 2, 2
        while high <= self._most and seconds_left() != 0:
            if self.of(high, find):
                least = low + bisect_left(range(low, high), True, key=lambda number: bool(self.of(number, find)))
                return self.of(least, find)
            low, high = high + 1, high + 1 if high == self._most else min(high * 4, self._most)
        return ()

    def largest(self, find: Finder) -> tuple[Scenario, ...]:
        """Witnesses with so many that none need crash twice."""
        return self.of(self._most, find) if self._most > 1 else ()

    def of(self, number: int, find: Finder) -> tuple[Scenario, ...]:
        """Witnesses with this many of each kind."""
        try:
            forest = Forest.of(self._forest.document, [*self._forest.instances, *((n, number) for n in self._names)])
        except InputError:
            return ()
        return find(forest, same_place(self._forest, self._supervisor, forest))

    def _crashes_from(self, kind: Process) -> int:
        above = [each for each in self._forest.ancestors(kind.id) if self._supervisor.holds(each.id)]
        return max(2, math.prod(each.max_restarts + 1 for each in above or [self._supervisor]))

    def _room(self) -> int:
        forest = self._forest
        places = [each for each in forest.derived(_open_places) if _name_of(forest, each) in self._names]
        ids = {each.id for each in places}
        nesting = max(1 + sum(above.id in ids for above in forest.ancestors(each.id)) for each in places)
        return int((MAX_ADDED / sum(each.end - each.id for each in places)) ** (1 / nesting))


def crowds(forest: Forest, supervisor: Process, kinds: Sequence[Process]) -> Iterator[Crowd]:
    """A crowd of each of the nearest kinds, and then one of them all."""
    fixed = forest.derived(_fixed_names)
    free = [*{_name_of(forest, kind): kind for kind in kinds if _name_of(forest, kind) not in fixed}.values()]
    yield from (Crowd(forest, supervisor, [kind]) for kind in free[:_MAX_KINDS_TRIED])
    if len(free) > 1:
        yield Crowd(forest, supervisor, free)


def _name_of(forest: Forest, kind: Process) -> str:
    """What `--instances` calls it."""
    parent = forest[kind.parent or 0].bundle
    return (kind.child.name if kind.child else None) or (parent.name if parent else "")


def _open_places(forest: Forest) -> list[Process]:
    return [process for process in forest if process.any_number]


def _fixed_names(forest: Forest) -> set[str | None]:
    """The names under which `--instances` would also change a number that is known."""
    known = [process for process in forest if process.dynamic and not process.any_number]
    return {name for each in known for name in (each.module, _name_of(forest, each))}


def same_place(forest: Forest, process: Process, other: Forest) -> Process:
    """The process in a forest of the same document that has at least as many instances."""
    if other is forest:
        return process
    *line, root = (process, *forest.ancestors(process.id))
    found = next(other[each] for each in other.roots if other[each].bundle is root.bundle)
    for each in reversed(line):
        rank = [c for c in forest[each.parent or 0].children if forest[c].child is each.child].index(each.id)
        found = [other[c] for c in found.children if other[c].child is each.child][rank]
    return found
