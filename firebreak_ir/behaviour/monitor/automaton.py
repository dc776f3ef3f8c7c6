"""A specification made deterministic as far as a log leads, so that following an event is one look-up."""

from dataclasses import dataclass, field

from firebreak_ir.behaviour.lts.formats.spex import SPEX_INTERNAL
from firebreak_ir.behaviour.lts.graph import Graph
from firebreak_ir.behaviour.lts.specification import Specification
from firebreak_ir.behaviour.lts.system import INTERNAL, TAU, VISIBLE_TAU
from firebreak_ir.behaviour.lts.traces import States, closure
from firebreak_ir.words import short

# There can be exponentially many positions. Past this many states and steps in them, they are worked out anew.
_MAX_REMEMBERED = 500_000


@dataclass(slots=True, eq=False)
class Position:
    """The states that an instance may be in. `following` has the steps from here that have been worked out.

    An instance here is `awaited` if it can time out: it cannot have finished, and will not be pruned first.
    """

    states: States
    allowed: tuple[str, ...]
    awaited: bool
    prunable: bool
    following: "dict[str, Position]" = field(default_factory=dict)


class Automaton:
    """An event's action matches a label, spaces aside, and a bare `name` matches each `name(a,b)`."""

    def __init__(self, specification: Specification) -> None:
        self._lts = lts = specification.lts
        self._graph = Graph.of(lts)
        self._specification = specification
        # Elixir's `inspect` writes an atom with its colon, and a module without `Elixir.`.
        self._numbers = {
            spelling: state
            for spell in (":{}".format, short, str)
            for state, spelling in enumerate(map(spell, lts.names))
        }
        self._internal = INTERNAL if specification.hides_tau and VISIBLE_TAU not in lts.labels else INTERNAL - {TAU}
        self._labels = {label: number for number, label in enumerate(lts.labels) if number}
        if VISIBLE_TAU in self._labels:
            self._labels[TAU] = self._labels[VISIBLE_TAU]
        self._spellings: dict[str, set[int]] = {}
        for number, label in enumerate(lts.labels[1:], 1):
            for spelling in (_squeezed(label), label.partition("(")[0]):
                self._spellings.setdefault(spelling, set()).add(number)
        self._positions: dict[States, Position] = {}
        self._remembered = 0
        self.start = self._position(frozenset({lts.initial}))

    def matches(self, action: str) -> set[int]:
        """The numbers of the labels that an event's action may stand for."""
        exact = {self._labels[action]} if action in self._labels else set()
        return exact | self._spellings.get(_squeezed(action), set())

    def label(self, action: str) -> str:
        """The action as a model writes it: as the specification spells it, if it stands for just one label."""
        if action in INTERNAL:
            return SPEX_INTERNAL if action in self._internal else VISIBLE_TAU
        found = self.matches(action)
        return self._lts.labels[found.pop()] if len(found) == 1 else action

    def step(self, position: Position, action: str) -> Position | None:
        """Where the action leads, or None if it is forbidden."""
        following = position
        if action not in self._internal:
            wanted = self.matches(action)
            moves = (move for state in position.states for move in self._graph[state])
            if not (targets := frozenset(target for number, target in moves if number in wanted)):
                return None
            following = self._position(targets)
        self._remember(1)
        position.following[action] = following
        return following

    def knows(self, name: str) -> bool:
        """Whether the specification has a state with this name."""
        return name in self._numbers

    def narrow(self, position: Position, name: str) -> Position | None:
        """The position once the instance is known to be in this state of the specification, or None if it cannot be."""
        if (state := self._numbers[name]) not in position.states:
            return None
        return position if len(position.states) == 1 else self._position(frozenset({state}))

    def name(self, position: Position) -> str:
        """The states, as the name of one."""
        return "|".join(sorted(map(self._lts.name, position.states)))

    def _position(self, entered: States) -> Position:
        if entered not in self._positions:
            states = closure(self._graph, entered)
            moves = {state: {action for action, _ in self._graph[state]} for state in states}
            allowed = tuple(self._lts.labels[action] for action in sorted(set().union(*moves.values())) if action)
            timeout, prune = self._specification.transition_timeout_ms, self._specification.prune_timeout_ms
            prunable = self._is_prunable(moves)
            awaited = timeout is not None and bool(allowed) and all(moves.values())
            awaited &= not (prunable and (prune or 0) < (timeout or 0))
            self._remember(len(states) + len(allowed))
            self._positions[entered] = Position(states, allowed, awaited, prunable)
        return self._positions[entered]

    def _is_prunable(self, moves: dict[int, set[int]]) -> bool:
        """Whether every one of these states is. One that has only internal steps is passed through, and need not be."""
        which = self._specification.prunable_states
        stays = [state for state, actions in moves.items() if actions != {0}] or [*moves]
        if self._specification.prune_timeout_ms is None:
            return False
        if isinstance(which, str):
            return which == "all" or not any(any(moves[state]) for state in stays)
        return all(self._lts.name(state) in which for state in stays)

    def _remember(self, items: int) -> None:
        self._remembered += items
        if self._remembered > _MAX_REMEMBERED:
            for position in self._positions.values():
                position.following.clear()
            self._positions.clear()
            self._remembered = 0


def _squeezed(label: str) -> str:
    name, bracket, arguments = label.partition("(")
    return name.rstrip() + bracket + "".join(arguments.split()) if bracket else label
