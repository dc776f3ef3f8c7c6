"""Where a trace can lead: the subset construction, and the search for a trace that tells two states apart."""

from collections import defaultdict, deque
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from firebreak_ir.behaviour.lts.graph import SHIFT, STATE, VISIBLE, Graph
from firebreak_ir.behaviour.lts.system import Lts, column
from firebreak_ir.errors import LimitError
from firebreak_ir.progress import announce

States: TypeAlias = frozenset[int]

# A few huge sets cost as much as many small ones, so their members count against the limit too.
_MEMBERS_PER_SET = 20
_SETS_PER_ANNOUNCEMENT = 10_000


def closure(graph: Graph, states: Iterable[int]) -> States:
    """These states, and all that internal steps lead to."""
    seen = set(states)
    stack = [*seen]
    while stack:
        for move in graph.packed(stack.pop()):
            if move < VISIBLE and move not in seen:
                seen.add(move)
                stack.append(move)
    return frozenset(seen)


class Subsets:
    """Steps between sets of states, of which there may be exponentially many. Unless `weak`, tau is an action too."""

    def __init__(self, graph: Graph, weak: bool, max_states: int) -> None:
        self._graph, self._weak, self._max_states = graph, weak, max_states
        self._members = 0

    def close(self, states: Iterable[int]) -> States:
        """Where the system may be, once it is in one of these states."""
        closed = closure(self._graph, states) if self._weak else frozenset(states)
        self._members += len(closed)
        return closed

    def after(self, states: States) -> dict[int, list[int]]:
        """The states that each possible action leads straight to."""
        targets: defaultdict[int, list[int]] = defaultdict(list)
        for state in states:
            for move in self._graph.packed(state):
                targets[move >> SHIFT].append(move & STATE)
        return {action: targets[action] for action in sorted(targets) if action or not self._weak}

    def require_room(self, found: int) -> None:
        """Raise `LimitError` if a search that has found this many sets must stop."""
        if found > self._max_states or self._members > _MEMBERS_PER_SET * self._max_states:
            raise LimitError(f"following every trace takes more than {self._max_states:,} states. Raise --max-states.")
        if found % _SETS_PER_ANNOUNCEMENT == 0:
            announce(f"following traces: {found:,} sets of states")


def determinise(lts: Lts, max_states: int) -> Lts:
    """A system with the same weak traces, no internal step, and no state with two transitions for one action."""
    subsets = Subsets(Graph.of(lts), True, max_states)
    queue = [subsets.close([lts.initial])]
    numbers = {queue[0]: 0}
    sources, actions, targets = column(), column(), column()
    for source, states in enumerate(queue):
        for action, entered in subsets.after(states).items():
            if (following := subsets.close(entered)) not in numbers:
                numbers[following] = len(queue)
                queue.append(following)
            sources.append(source)
            actions.append(action)
            targets.append(numbers[following])
        subsets.require_room(len(queue))
    return Lts(len(queue), 0, lts.labels, sources, actions, targets)


class Parting(NamedTuple):
    """After `trace`, only `side` can do `action`. The other can do `allowed`."""

    side: int
    trace: list[int]
    action: int
    allowed: list[int]


def shortest_parting(subsets: Subsets, left: int, right: int, inclusion: bool) -> Parting | None:
    """A shortest trace that only one state has; for `inclusion`, that only the left has."""
    start = subsets.close([left]), subsets.close([right])
    came_from: dict[tuple[States, States], tuple[tuple[States, States], int]] = {start: (start, 0)}
    queue = deque([start])
    while queue:
        pair = queue.popleft()
        if pair[0] <= pair[1] if inclusion else pair[0] == pair[1]:
            continue
        after = subsets.after(pair[0]), subsets.after(pair[1])
        for side in (0,) if inclusion else (0, 1):
            if extra := after[side].keys() - after[1 - side].keys():
                trace = []
                while pair != start:
                    pair, action = came_from[pair]
                    trace.append(action)
                return Parting(side, trace[::-1], min(extra), [*after[1 - side]])
        for action, states in after[0].items():
            if (following := (subsets.close(states), subsets.close(after[1][action]))) not in came_from:
                came_from[following] = pair, action
                queue.append(following)
        subsets.require_room(len(came_from))
    return None
