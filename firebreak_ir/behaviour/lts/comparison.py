"""Whether two systems behave alike, and if not, where they part."""

from collections import deque
from dataclasses import dataclass
from typing import Literal

from firebreak_ir.behaviour.lts.equivalence import Equivalence
from firebreak_ir.behaviour.lts.game import DIVERGE, Game, Move
from firebreak_ir.behaviour.lts.graph import Graph
from firebreak_ir.behaviour.lts.native import Ints
from firebreak_ir.behaviour.lts.quotient import quotient
from firebreak_ir.behaviour.lts.system import DEFAULT_MAX_STATES, TAU, Lts, column
from firebreak_ir.behaviour.lts.traces import Subsets, shortest_parting
from firebreak_ir.errors import LimitError

Relation = Literal[Equivalence, "inclusion"]

# Once bisimilarity has said no, a trace is only the plainest explanation, and is worth seconds at most.
_SETS_FOR_AN_EXPLANATION = 100_000


@dataclass(frozen=True)
class Difference:
    """Both systems can do `trace`. Then the one at `side` (0 is the left) can do `action`, and the other `allowed`.

    - `trace`: the other cannot do `action`, whichever way it went. No trace that tells them apart is shorter.
    - `move`: having gone along `paths`, the other cannot do `action`.
    - `divergence`: having gone along `paths`, only `side` can take internal steps for ever.
    - `unmatched`: the other has no equivalent way to do `action`, with which the path of `side` ends.

    A path alternates states and actions. `same_traces` says that a search showed no trace to tell the systems apart.
    """

    kind: Literal["trace", "move", "divergence", "unmatched"]
    side: int
    trace: tuple[str, ...]
    action: str
    allowed: tuple[str, ...]
    paths: tuple[tuple[str, ...], ...] = ()
    same_traces: bool = False


def compare(left: Lts, right: Lts, relation: Relation, max_states: int = DEFAULT_MAX_STATES) -> Difference | None:
    """None if the relation holds. For `inclusion` that means that the right has every weak trace of the left."""
    both = _side_by_side(left, right)
    graph, labels, weak = Graph.of(both), both.labels, relation != "strong"
    roots = left.initial, left.states + right.initial
    by_traces = relation in ("trace", "inclusion")
    joint, block = quotient(graph, labels, roots, relation if relation in ("strong", "divergence") else "branching")
    start = block[roots[0]], block[roots[1]]
    if start[0] == start[1]:
        return None
    reduced = Graph.of(joint)
    limit = max_states if by_traces else min(max_states, max(_SETS_FOR_AN_EXPLANATION, joint.states))
    try:
        parting, same_traces = shortest_parting(Subsets(reduced, weak, limit), *start, relation == "inclusion"), True
    except LimitError:
        if by_traces:
            raise
        parting, same_traces = None, False
    if parting:
        trace, allowed = (tuple(labels[each] for each in actions) for actions in (parting.trace, parting.allowed))
        return Difference("trace", parting.side, trace, labels[parting.action], allowed)
    if by_traces:
        return None
    play = Game(reduced, weak).play(start)
    trace = tuple(labels[action] for action, _ in play.paths[0] if action or not weak)
    diverges = play.move[0] == DIVERGE
    if not play.evident and not diverges:
        play.paths[play.side].append(play.move)
    paths = []
    for lts, offset, path in zip((left, right), (0, left.states), play.paths, strict=True):
        moves = _unmerged(graph, block, offset + lts.initial, path, weak)
        steps = (word for action, state in moves for word in (labels[action], lts.name(state - offset)))
        paths.append((lts.name(lts.initial), *steps))
    return Difference(
        "unmatched" if not play.evident else "divergence" if diverges else "move",
        play.side,
        trace,
        TAU if diverges else labels[play.move[0]],
        tuple(labels[action] for action in play.allowed),
        tuple(paths),
        same_traces,
    )


def _side_by_side(left: Lts, right: Lts) -> Lts:
    """One system that holds both, with the right's states after the left's."""
    labels = {label: number for number, label in enumerate(dict.fromkeys((*left.labels, *right.labels)))}
    numbers = [labels[label] for label in right.labels]
    return Lts(
        left.states + right.states,
        left.initial,
        tuple(labels),
        column(left.sources) + column(map(left.states.__add__, right.sources)),
        column(left.actions) + column(map(numbers.__getitem__, right.actions)),
        column(left.targets) + column(map(left.states.__add__, right.targets)),
    )


def _unmerged(graph: Graph, block: Ints, state: int, path: list[Move], weak: bool) -> list[Move]:
    """A path of the quotient as one of the system, which may have to take inert steps between the moves."""
    moves: list[Move] = []
    for wanted in path:
        before, queue = {state: state}, deque([state])
        while True:
            at = queue.popleft()
            if found := next((move for move in graph[at] if (move[0], block[move[1]]) == wanted), None):
                break
            for action, target in graph[at]:
                if weak and not action and block[target] == block[state] and target not in before:
                    before[target] = at
                    queue.append(target)
        backwards = [found]
        while at != state:
            backwards.append((0, at))
            at = before[at]
        moves += reversed(backwards)
        state = found[1]
    return moves
