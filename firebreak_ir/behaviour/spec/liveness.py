"""Leads-to under weak fairness: the search for a fair run that is set off and never meets its goal.

As in TLA+, a run may stay in a state for ever unless a fair action could change it, and a move that changes nothing
neither counts as taken nor as possible. A strongly connected set of states then holds a fair run exactly when each fair
label is either taken inside the set or impossible in one of its states.
"""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence, Set
from dataclasses import dataclass
from functools import partial

from firebreak_ir.behaviour.lts.system import column
from firebreak_ir.behaviour.spec.compiler import Obligation
from firebreak_ir.behaviour.spec.explorer import NOWHERE, Graph
from firebreak_ir.behaviour.spec.model import applied
from firebreak_ir.progress import announce

# A label's number and the number of the state that it leads to.
Hop = tuple[int, int]


@dataclass(frozen=True)
class Lasso:
    """After the stem the loop repeats for ever. An empty loop is a run that stays where it is."""

    stem: Sequence[Hop]
    loop: Sequence[Hop]


def find_lasso(graph: Graph, fair: Set[int], obligation: Obligation) -> Lasso | None:
    """A counterexample with a shortest stem. It is a real run even where the graph is cut off."""
    announce(f"looking for a run that violates {applied(obligation.property.name, [*obligation.binding.values()])}")
    # The extra last entry is the one that NOWHERE indexes.
    unmet = bytes([*(marks & obligation.unmet != 0 for marks in graph.marks), False])
    roots = [state for state, marks in enumerate(graph.marks) if marks & obligation.trigger and unmet[state]]
    traps: dict[int, Collection[int]] = {}
    for component in _components(graph, roots, unmet):
        if _is_fair(graph, fair, component):
            traps.update(dict.fromkeys(component, component))
    if not traps:
        return None
    triggers = set(roots)

    # A place is twice a state's number, plus one while the run is waiting for its goal.
    def onward(place: int) -> Iterator[Hop]:
        for label, target in graph.moves(place // 2):
            if target != NOWHERE:
                yield label, 2 * target + (target in triggers or place % 2 & unmet[target])

    path = _shortest(int(0 in triggers), onward, lambda place: place % 2 == 1 and place // 2 in traps)
    stem = [(label, place // 2) for label, place in path]
    entry = stem[-1][1] if stem else 0
    return Lasso(stem, _fair_loop(graph, fair, entry, traps[entry]))


def possible(graph: Graph, state: int) -> set[int]:
    """The labels that can change this state."""
    return {label for label, target in graph.moves(state) if target != state}


def _is_fair(graph: Graph, fair: Set[int], component: Collection[int]) -> bool:
    owed = fair
    for state in component:
        owed = (owed & possible(graph, state)) - {label for label, _ in _inside(graph, component, state)}
        if not owed:
            return True
    return False


def _inside(graph: Graph, component: Collection[int], state: int) -> list[Hop]:
    return [(label, target) for label, target in graph.moves(state) if target != state and target in component]


def _fair_loop(graph: Graph, fair: Set[int], entry: int, component: Collection[int]) -> list[Hop]:
    """A way round from the entry on which every fair label is taken, or is at some point impossible."""
    onward = partial(_inside, graph, component)
    owed = possible(graph, entry) & fair
    loop: list[Hop] = []
    state = entry
    while owed:
        loop += _shortest(state, onward, lambda each: not owed <= possible(graph, each), owed)
        label, state = loop[-1]
        owed.intersection_update(possible(graph, state) - {label})
    return loop + _shortest(state, onward, lambda each: each == entry)


def _shortest(
    start: int, onward: Callable[[int], Iterable[Hop]], arrived: Callable[[int], bool], wanted: Set[int] = frozenset()
) -> list[Hop]:
    """A shortest path that arrives, or that ends with a wanted label. There must be one."""
    if arrived(start):
        return []
    came_from = {start: start}
    queue = deque([start])
    while True:
        place = queue.popleft()
        for label, following in onward(place):
            if label in wanted or (following not in came_from and arrived(following)):
                path = [(label, following)]
                while place != start:
                    path.append(next(hop for hop in onward(came_from[place]) if hop[1] == place))
                    place = came_from[place]
                return path[::-1]
            if following not in came_from:
                came_from[following] = place
                queue.append(following)


def _components(graph: Graph, roots: Iterable[int], allowed: bytes) -> Iterator[Collection[int]]:
    """Tarjan's strongly connected components, of the allowed states in reach of the roots.

    A state's index is its height on the stack. `calls` holds the heights of the states whose moves are being followed.
    """
    finished = len(allowed) + 1
    low = column(0 if each else finished for each in allowed)
    firsts, targets, resume = graph.firsts, graph.targets, graph.firsts[:]
    stack, calls = column(), column()
    for root in roots:
        if not low[root]:
            stack.append(root)
            calls.append(1)
            low[root] = 1
        while calls:
            height = calls[-1]
            state = stack[height - 1]
            for move in range(resume[state], firsts[state + 1]):
                reached = low[target := targets[move]]
                if not reached:
                    # The move is looked at again on the way back, when its target's low link is known.
                    resume[state] = move
                    stack.append(target)
                    calls.append(len(stack))
                    low[target] = len(stack)
                    break
                if reached < low[state]:
                    low[state] = reached
            else:
                if low[state] == calls.pop():
                    # Millions of lone states may be kept, and a set takes four times the room.
                    component = (state,) if len(stack) == height else set(stack[height - 1 :])
                    del stack[height - 1 :]
                    for member in component:
                        low[member] = finished
                    yield component
