"""Breadth-first search of a compiled model, so that the first sighting of anything has a shortest path to it."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from firebreak_ir.behaviour.lts.system import column
from firebreak_ir.behaviour.spec.compiler import Program, Sighting
from firebreak_ir.behaviour.spec.model import IN_RANGE
from firebreak_ir.behaviour.spec.python import RangeFault
from firebreak_ir.progress import announce

# The target of a move that faults, or that leads to a state past the limit.
NOWHERE = -1
_STATES_PER_ANNOUNCEMENT = 4096


@dataclass(frozen=True)
class Graph:
    """The moves of state `n` are those from `firsts[n]` up to `firsts[n + 1]`. `marks` are for the obligations."""

    firsts: "array[int]" = field(default_factory=lambda: array("q", [0]))
    labels: "array[int]" = field(default_factory=column)
    targets: "array[int]" = field(default_factory=column)
    marks: list[int] = field(default_factory=list)

    def moves(self, state: int) -> Iterator[tuple[int, int]]:
        """Each move's label and target."""
        start, stop = self.firsts[state], self.firsts[state + 1]
        return zip(self.labels[start:stop], self.targets[start:stop], strict=True)


@dataclass(frozen=True)
class Exploration:
    """States are numbered in the order found. Every one was checked, but there are more unless it is `complete`."""

    states: Sequence[int]
    parents: Sequence[int]
    transitions: int
    complete: bool
    seen: dict[str, Sighting]
    fired: Sequence[bool]
    graph: Graph

    def path_to(self, state: int) -> list[int]:
        """A shortest path of packed states, from the initial one to this one."""
        numbers = [self.states.index(state)]
        while numbers[-1]:
            numbers.append(self.parents[numbers[-1]])
        return [self.states[number] for number in reversed(numbers)]


def explore(program: Program, max_states: int, keep_graph: bool) -> Exploration:
    """Visit the first `max_states` states. The graph stays empty unless it is asked for."""
    states, parents, graph = [program.layout.initial], column([0]), Graph()
    numbers: dict[int | RangeFault, int] = {states[0]: 0}
    seen: dict[str, Sighting] = {}
    fired = [False] * len(program.clauses)
    visit, transitions, complete = program.visit, 0, True
    for number, state in enumerate(states):
        moves, marks = visit(state, seen, fired)
        transitions += len(moves)
        for label, target in moves:
            if target not in numbers:
                if isinstance(target, RangeFault):
                    seen.setdefault(IN_RANGE, (state, (label, target)))
                elif len(states) < max_states:
                    numbers[target] = len(states)
                    states.append(target)
                    parents.append(number)
                else:
                    complete = False
        if keep_graph:
            graph.labels.extend([label for label, _ in moves])
            graph.targets.extend([numbers.get(target, NOWHERE) for _, target in moves])
            graph.firsts.append(transitions)
            graph.marks.append(marks)
        if not number % _STATES_PER_ANNOUNCEMENT:
            announce(f"{len(states):,} states found, {len(states) - number:,} to visit")
    return Exploration(states, parents, transitions, complete, seen, fired, graph)
