"""A system with each class of bisimilar states made one state."""

from collections.abc import Sequence
from typing import Literal

from firebreak_ir.behaviour.lts.graph import SHIFT, STATE, VISIBLE, Graph, sort_unique
from firebreak_ir.behaviour.lts.native import Ints, ints, longs, run
from firebreak_ir.behaviour.lts.refinement import refine
from firebreak_ir.behaviour.lts.system import Lts

Bisimilarity = Literal["strong", "branching", "divergence"]

# Until the quotient is built, an endless run of internal steps is a loop with this action, which no label has.
_DIVERGES = 2**31 - 2


def quotient(graph: Graph, labels: tuple[str, ...], roots: Sequence[int], kind: Bisimilarity) -> tuple[Lts, Ints]:
    """The smallest system that is bisimilar from each root, and each state's number in it, or -1 if none reaches it.

    The first root becomes state 0. Under `divergence`, a class that can stay in itself for ever has an internal loop.
    """
    branching = kind != "strong"
    states, component = graph.components(graph.reachable(roots), merge=branching)
    columns = _Columns(graph, branching)
    run(graph.size, columns.contract, graph.states, component, kind == "divergence")
    sources, actions, targets = columns.filled()
    forward = Graph.grouped(states, sources, actions, targets)
    blocks, block = refine(forward, Graph.grouped(states, targets, actions, sources), branching)
    number, queue = ints(blocks, -1), ints(blocks)
    starts = dict.fromkeys(block[component[root]] for root in roots)
    for at, start in enumerate(starts):
        number[start], queue[at] = at, start
    columns = _Columns(forward, branching)
    run(graph.size, columns.merge, states, block, number, queue, len(starts), ints(blocks), longs(len(forward.moves)))
    run(graph.size, _compose, graph.states, component, block, number)
    return Lts(blocks, 0, labels, *columns.filled()), component


class _Columns:
    """The transitions of a graph's image, which are never more than the graph's own."""

    def __init__(self, graph: Graph, branching: bool) -> None:
        self.first, self.moves = graph.first, graph.moves
        self.silent = VISIBLE if branching else 0
        self.sources, self.actions, self.targets = (ints(len(graph.moves)) for _ in range(3))
        self.length = 0

    def filled(self) -> tuple[Ints, Ints, Ints]:
        del self.sources[self.length :], self.actions[self.length :], self.targets[self.length :]
        return self.sources, self.actions, self.targets

    def contract(self, states: int, component: Ints, divergence: int) -> int:
        """A kernel that adds the moves between components."""
        for state in range(states):
            if component[state] < 0:
                continue
            for at in range(self.first[state], self.first[state + 1]):
                move = self.moves[at]
                if move >= self.silent or component[move] != component[state]:
                    self._add(component[state], move >> SHIFT, component[move & STATE])
                elif divergence:
                    self._add(component[state], _DIVERGES, component[state])
        return 0

    def merge(self, states: int, block: Ints, number: Ints, queue: Ints, found: int, bottom: Ints, pool: Ints) -> int:
        """A kernel that numbers the blocks breadth first, on from the `found` in `queue`, and adds their moves."""
        # A state with no inert move has every move of its block.
        for state in range(states):
            at, end = self.first[state], self.first[state + 1]
            while at < end and (self.moves[at] >= self.silent or block[self.moves[at]] != block[state]):
                at += 1
            if at == end:
                bottom[block[state]] = state
        source = 0
        while source < found:
            state, end = bottom[queue[source]], 0
            for at in range(self.first[state], self.first[state + 1]):
                target = block[self.moves[at] & STATE]
                if number[target] < 0:
                    number[target], queue[found] = found, target
                    found += 1
                action = self.moves[at] >> SHIFT
                if action == _DIVERGES:
                    action = 0
                pool[end] = action << SHIFT | number[target]
                end += 1
            for at in range(sort_unique(pool, 0, end)):
                self._add(source, pool[at] >> SHIFT, pool[at] & STATE)
            source += 1
        return 0

    def _add(self, source: int, action: int, target: int) -> None:
        self.sources[self.length], self.actions[self.length], self.targets[self.length] = source, action, target
        self.length += 1


def _compose(states: int, component: Ints, block: Ints, number: Ints) -> int:
    for state in range(states):
        if component[state] >= 0:
            component[state] = number[block[component[state]]]
    return 0
