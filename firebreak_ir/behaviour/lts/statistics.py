"""What there is to know about a system at a glance."""

from dataclasses import dataclass

from firebreak_ir.behaviour.lts.graph import SHIFT, VISIBLE, Graph, sort_unique
from firebreak_ir.behaviour.lts.native import Ints, ints, run
from firebreak_ir.behaviour.lts.system import Lts

_TERMINAL, _UNDECIDED, _LOOPS = range(3)


@dataclass(frozen=True)
class Statistics:
    """`terminal_states`, `deterministic` and `divergent` (a cycle of internal steps) are about the reachable part."""

    states: int
    transitions: int
    initial: str
    actions: list[str]
    internal_transitions: int
    reachable_states: int
    terminal_states: int
    deterministic: bool
    divergent: bool


def statistics(lts: Lts) -> Statistics:
    """Takes time linear in the system's size."""
    graph, tally = Graph.of(lts), ints(3)
    reachable = graph.reachable([lts.initial])
    components, _ = graph.components(reachable, merge=True)
    run(graph.size, _tally, graph.first, graph.moves, reachable, len(reachable), tally)
    return Statistics(
        lts.states,
        lts.transitions,
        lts.name(lts.initial),
        sorted(lts.labels[1:]),
        lts.actions.count(0),
        len(reachable),
        tally[_TERMINAL],
        not tally[_UNDECIDED],
        bool(tally[_LOOPS]) or components < len(reachable),
    )


def _tally(first: Ints, moves: Ints, states: Ints, length: int, tally: Ints) -> int:
    for index in range(length):
        start = first[states[index]]
        end = sort_unique(moves, start, first[states[index] + 1])
        if start == end:
            tally[_TERMINAL] += 1
        for at in range(start, end):
            if moves[at] < VISIBLE or (at > start and moves[at] >> SHIFT == moves[at - 1] >> SHIFT):
                tally[_UNDECIDED] += 1
            if moves[at] == states[index]:
                tally[_LOOPS] += 1
    return 0
