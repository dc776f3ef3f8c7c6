"""Why two states are not bisimilar, when no trace shows it: a play of the bisimulation game.

One side makes a move and the other answers it as well as it can, until one has a move that the other cannot make at
all. The game is played on a quotient, so states are bisimilar only if they are the same.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from firebreak_ir.behaviour.lts.graph import Graph

Move: TypeAlias = tuple[int, int]
Pair: TypeAlias = tuple[int, int]
Paths: TypeAlias = tuple[list[Move], list[Move]]

# The action of an internal loop, which a quotient has only where divergence counts.
DIVERGE = -1
# A few seconds' search. Past it, the first move that has no match is explanation enough.
MAX_ANSWERS = 3_000_000


class Play(NamedTuple):
    """After `paths`, `side` has `move`. The other cannot make it; or, unless `evident`, not to the same effect."""

    paths: Paths
    side: int
    move: Move
    allowed: list[int]
    evident: bool = True


class _Answer(NamedTuple):
    """Internal steps as far as `through`, then the action to `target`. None stays put."""

    through: int
    target: int | None


class Game:
    """With `weak`, an answer may take internal steps first, and may answer an internal step with none."""

    def __init__(self, quotient: Graph, weak: bool) -> None:
        self._graph, self._weak = quotient, weak
        self._offers: dict[int, frozenset[int]] = {}
        self._answers = 0

    def play(self, start: Pair) -> Play:
        """The shortest play that ends in an evident difference between two distinct states."""
        came_from: dict[Pair, tuple[Pair, Paths]] = {start: (start, ([], []))}
        queue = deque([start])
        first: Play | None = None
        while True:
            pair = queue.popleft()
            for side in (0, 1):
                allowed = self._offered(pair[1 - side])
                for move in self._moves(pair[side]):
                    if move[0] not in allowed and (move[0] or not self._weak):
                        return Play(_paths_to(pair, came_from), side, move, sorted(allowed - {DIVERGE}))
            for side in (0, 1):
                for move, reached, (own, other) in self._rounds(pair[side], pair[1 - side]):
                    first = first or Play(([], []), side, move, [], evident=False)
                    if self._answers > MAX_ANSWERS:
                        return first
                    if (following := (reached[side], reached[1 - side])) not in came_from:
                        came_from[following] = pair, (other, own) if side else (own, other)
                        queue.append(following)

    def _moves(self, state: int) -> list[Move]:
        moves = self._graph[state]
        return [(DIVERGE, state) if move == (0, state) else move for move in moves] if self._weak else moves

    def _offered(self, start: int) -> frozenset[int]:
        """The actions that a state can answer."""
        stack = [start]
        while stack:
            if (state := stack.pop()) in self._offers:
                continue
            moves = self._moves(state)
            silent = [target for action, target in moves if self._weak and not action]
            if unknown := [target for target in silent if target not in self._offers]:
                stack += [state, *unknown]
            else:
                own = frozenset(action for action, _ in moves if action or not self._weak)
                self._offers[state] = own.union(*(self._offers[target] for target in silent))
        return self._offers[start]

    def _rounds(self, mover: int, follower: int) -> Iterator[tuple[Move, Pair, Paths]]:
        """Each move that has no match, with the distinct states that its best answer leads through or to."""
        before = {follower: follower}
        answers: dict[int, list[_Answer]] = {0: [_Answer(follower, None)]} if self._weak else {}
        for state in (queue := [follower]):
            for action, target in self._moves(state):
                answers.setdefault(action, []).append(_Answer(state, target))
                if self._weak and not action and target not in before:
                    before[target] = state
                    queue.append(target)
        self._answers += sum(map(len, answers.values()))
        for action, goal in self._moves(mover):
            through, end = self._best(answers[action], goal, (mover, follower))
            steps: list[Move] = []
            state = through
            while state != follower:
                steps.append((0, state))
                state = before[state]
            steps.reverse()
            if (reached := follower if end is None else end) != goal and action != DIVERGE:
                answer = steps if end is None else [*steps, (action, end)]
                yield (action, goal), (goal, reached), ([(action, goal)], answer)
            if through not in (mover, follower):
                yield (action, goal), (mover, through), ([], steps)

    def _best(self, answers: list[_Answer], goal: int, present: Pair) -> _Answer:
        """A match if there is one, else the nearest of the answers that hold out best in the next round."""

        def weakness(answer: _Answer) -> tuple[bool, int, bool]:
            reached = answer.through if answer.target is None else answer.target
            return reached != goal, len(self._offered(reached) ^ self._offered(goal)), answer.through not in present

        self._answers += len(answers)
        return min(answers, key=weakness)


def _paths_to(pair: Pair, came_from: dict[Pair, tuple[Pair, Paths]]) -> Paths:
    rounds = []
    while came_from[pair][0] != pair:
        pair, paths = came_from[pair]
        rounds.append(paths)
    left, right = ([move for paths in reversed(rounds) for move in paths[side]] for side in (0, 1))
    return left, right
