"""Transitions grouped by state, and the walks over them that come before refinement.

A move is one 64-bit number: the action above `SHIFT`, and a state below. As tau is action 0, an internal move is just
its state, and is less than `VISIBLE`.
"""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass

from firebreak_ir.behaviour.lts.native import Ints, ints, longs, run
from firebreak_ir.behaviour.lts.system import Lts

SHIFT = 32
VISIBLE = 1 << SHIFT
STATE = VISIBLE - 1


@dataclass(frozen=True)
class Graph:
    """The moves of state `s` are `moves[first[s]:first[s + 1]]`."""

    first: Ints
    moves: Ints

    @staticmethod
    def of(lts: Lts) -> "Graph":
        """The moves out of each state."""
        return Graph.grouped(lts.states, *checked_columns(lts))

    @staticmethod
    def grouped(states: int, owners: Ints, actions: Ints, others: Ints) -> "Graph":
        """Each transition as a move of its owner."""
        graph = Graph(ints(states + 2), longs(len(owners)))
        run(graph.size, _group, states, len(owners), owners, actions, others, graph.first, graph.moves)
        graph.first.pop()
        return graph

    @property
    def states(self) -> int:
        """How many states there are."""
        return len(self.first) - 1

    @property
    def size(self) -> int:
        """A measure of the work in one pass."""
        return max(len(self.first), len(self.moves))

    def __getitem__(self, state: int) -> list[tuple[int, int]]:
        return [(move >> SHIFT, move & STATE) for move in self.packed(state)]

    def packed(self, state: int) -> Ints:
        """A state's moves as numbers, for loops that cannot afford pairs."""
        return self.moves[self.first[state] : self.first[state + 1]]

    def reachable(self, roots: Sequence[int]) -> Ints:
        """The states that the roots lead to, nearest first."""
        queue, seen = ints(self.states), ints(self.states)
        for at, root in enumerate(roots):
            queue[at], seen[root] = root, 1
        del queue[run(self.size, _reach, self.first, self.moves, queue, len(roots), seen) :]
        return queue

    def components(self, states: Ints, merge: bool) -> tuple[int, Ints]:
        """Number these states, and the rest -1. With `merge`, those on one cycle of internal moves share a number."""
        component = ints(self.states, -1)
        scratch = self.first[:], ints(self.states), ints(len(states)), ints(len(states))
        arguments = self.first, self.moves, VISIBLE * merge, states, len(states), component, *scratch
        return run(self.size, _tarjan, *arguments), component


def checked_columns(lts: Lts) -> tuple[Ints, Ints, Ints]:
    """Sources, actions and targets, safe to give to a kernel even if the system was put together by hand."""
    sources, actions, targets = (
        each if isinstance(each, array) and each.typecode == "i" else array("i", each)
        for each in (lts.sources, lts.actions, lts.targets)
    )
    if not 0 <= lts.initial < lts.states or any(
        len(values) != lts.transitions or run(len(values), _any_outside, values, len(values), limit)
        for values, limit in ((sources, lts.states), (actions, len(lts.labels)), (targets, lts.states))
    ):
        raise ValueError("the transition system refers to a state or a label that it does not have")
    return sources, actions, targets


def sort_unique(values: Ints, start: int, end: int) -> int:
    """A kernel that sorts a range by Shell's method, drops its repeats, and returns its new end."""
    gap = 1
    while 9 * gap < end - start:
        gap = 3 * gap + 1
    while gap:
        for at in range(start + gap, end):
            value, hole = values[at], at
            while hole - gap >= start and values[hole - gap] > value:
                values[hole] = values[hole - gap]
                hole -= gap
            values[hole] = value
        gap //= 3
    kept = min(start + 1, end)
    for at in range(kept, end):
        if values[at] != values[kept - 1]:
            values[kept] = values[at]
            kept += 1
    return kept


def _any_outside(values: Ints, length: int, limit: int) -> int:
    at = 0
    while at < length and 0 <= values[at] < limit:
        at += 1
    return length - at


def _group(states: int, length: int, owners: Ints, actions: Ints, others: Ints, first: Ints, moves: Ints) -> int:
    # Counts are kept two places on, so that filling leaves each state's start in its own place.
    for at in range(length):
        first[owners[at] + 2] += 1
    for state in range(states):
        first[state + 2] += first[state + 1]
    for at in range(length):
        owner = owners[at] + 1
        moves[first[owner]] = actions[at] << SHIFT | others[at]
        first[owner] += 1
    return 0


def _reach(first: Ints, moves: Ints, queue: Ints, length: int, seen: Ints) -> int:
    done = 0
    while done < length:
        for at in range(first[queue[done]], first[queue[done] + 1]):
            target = moves[at] & STATE
            if not seen[target]:
                seen[target], queue[length] = 1, target
                length += 1
        done += 1
    return length


def _tarjan(
    first: Ints,
    moves: Ints,
    silent: int,
    states: Ints,
    length: int,
    component: Ints,
    cursor: Ints,
    low: Ints,
    path: Ints,
    stack: Ints,
) -> int:
    """Tarjan's algorithm over the moves below `silent`. `low` holds heights in `stack`, and 0 for a state not seen."""
    components, height = 0, 0
    for at in range(length):
        if low[states[at]]:
            continue
        path[0], depth = states[at], 1
        while depth:
            state = path[depth - 1]
            if not low[state]:
                stack[height] = state
                height += 1
                low[state] = height
            if cursor[state] < first[state + 1]:
                move = moves[cursor[state]]
                if move < silent and not low[move]:
                    # The move is looked at again when its target is done.
                    path[depth] = move
                    depth += 1
                    continue
                if move < silent and component[move] < 0:
                    low[state] = min(low[state], low[move])
                cursor[state] += 1
                continue
            depth -= 1
            if stack[low[state] - 1] == state:
                while height >= low[state]:
                    height -= 1
                    component[stack[height]] = components
                components += 1
    return components
