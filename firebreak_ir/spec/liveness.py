"""Leads-to under weak fairness: the search for a fair run that is set off and never meets its goal.

As in TLA+, a run may stay in a state for ever unless a fair action could change it, and a move that changes nothing
neither counts as taken nor as possible. A strongly connected set of states then holds a fair run exactly when each fair
label is either taken inside the set or impossible in one of its states.
"""

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence, Set
from dataclasses import dataclass
from typing import TypeVar

from firebreak_ir.lts.system import column
from firebreak_ir.spec.compiler import Obligation
from firebreak_ir.spec.explorer import NOWHERE, Graph

_Place = TypeVar("_Place", bound=Hashable)
# A label's number and the number of the state that it leads to.
Hop = tuple[int, int]


@dataclass(frozen=True)
class Lasso:
    """After the stem the loop repeats for ever. An empty loop is a run that stays where it is."""

    stem: Sequence[Hop]
    loop: Sequence[Hop]


def find_lasso(graph: Graph, fair: Set[int], obligation: Obligation) -> Lasso | None:
    """A counterexample with a shortest stem. It is a real run even where the graph is cut off."""
    # The extra last entry is the one that NOWHERE indexes.
    unmet = bytes([*(marks & obligation.unmet != 0 for marks in graph.marks), False])
    roots = [state for state, marks in enumerate(graph.marks) if marks & obligation.trigger and unmet[state]]
    traps: dict[int, Set[int]] = {}
    for component in _components(graph, roots, unmet):
        if _is_fair(graph, fair, component):
            traps.update(dict.fromkeys(component, component))
    if not traps:
        return None
    triggers = set(roots)

    def onward(place: tuple[int, bool]) -> Iterator[tuple[int, tuple[int, bool]]]:
        state, waiting = place
        for label, target in graph.moves(state):
            if target != NOWHERE:
                yield label, (target, target in triggers or (waiting and bool(unmet[target])))

    path = _shortest((0, 0 in triggers), onward, lambda place: place[1] and place[0] in traps)
    stem = [(label, state) for label, (state, _) in path]
    entry = stem[-1][1] if stem else 0
    return Lasso(stem, _fair_loop(graph, fair, entry, traps[entry]))


def possible(graph: Graph, state: int) -> set[int]:
    """The labels that can change this state."""
    return {label for label, target in graph.moves(state) if target != state}


def _is_fair(graph: Graph, fair: Set[int], component: Set[int]) -> bool:
    owed = fair
    for state in component:
        owed = owed & possible(graph, state)
        if not owed:
            return True
    return len(component) > 1 and owed <= {
        label for state in component for label, _ in _inside(graph, state, component)
    }


def _inside(graph: Graph, state: int, component: Set[int]) -> list[Hop]:
    return [(label, target) for label, target in graph.moves(state) if target != state and target in component]


def _fair_loop(graph: Graph, fair: Set[int], entry: int, component: Set[int]) -> list[Hop]:
    """A way round from the entry on which every fair label is taken, or is at some point impossible."""
    owed = possible(graph, entry) & fair
    loop: list[Hop] = []

    def walk(arrived: Callable[[Hop], bool]) -> list[Hop]:
        start = loop[-1] if loop else (NOWHERE, entry)
        path = _shortest(start, lambda hop: ((step[0], step) for step in _inside(graph, hop[1], component)), arrived)
        return [hop for _, hop in path]

    while owed:
        loop += walk(lambda hop: hop[0] in owed or not owed <= possible(graph, hop[1]))
        owed.discard(loop[-1][0])
        owed.intersection_update(possible(graph, loop[-1][1]))
    return loop + walk(lambda hop: hop[1] == entry)


def _shortest(
    start: _Place, onward: Callable[[_Place], Iterable[tuple[int, _Place]]], arrived: Callable[[_Place], bool]
) -> list[tuple[int, _Place]]:
    """The labels and places on a shortest path to a goal that is known to be in reach."""
    came_from = {start: (NOWHERE, start)}
    queue = deque([start])
    while not arrived(place := queue.popleft()):
        for label, following in onward(place):
            if following not in came_from:
                came_from[following] = label, place
                queue.append(following)
    path = []
    while place != start:
        label, before = came_from[place]
        path.append((label, place))
        place = before
    return path[::-1]


def _components(graph: Graph, roots: Iterable[int], allowed: bytes) -> Iterator[Set[int]]:
    """Tarjan's strongly connected components, of the allowed states in reach of the roots."""
    finished = len(allowed) + 1
    low = column(0 if each else finished for each in allowed)
    stack: list[int] = []
    for root in roots:
        if low[root]:
            continue
        stack.append(root)
        low[root] = 1
        calls = [(root, 1, iter(graph.successors(root)))]
        while calls:
            state, height, targets = calls[-1]
            for target in targets:
                if not low[target]:
                    stack.append(target)
                    low[target] = len(stack)
                    calls.append((target, len(stack), iter(graph.successors(target))))
                    break
                low[state] = min(low[state], low[target])
            else:
                calls.pop()
                if low[state] < height:
                    low[calls[-1][0]] = min(low[calls[-1][0]], low[state])
                    continue
                component = set(stack[height - 1 :])
                del stack[height - 1 :]
                for member in component:
                    low[member] = finished
                yield component
