"""An implementation model as a log meets it: following it, learning it, and judging what it lacks."""

from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias

from firebreak_ir.behaviour.lts.comparison import compare
from firebreak_ir.behaviour.lts.explanation import ROLES, explain
from firebreak_ir.behaviour.lts.formats.spex import (
    INITIALISATION,
    NIL,
    SPEX_INTERNAL,
    InitialStateError,
    Model,
    Transition,
)
from firebreak_ir.behaviour.lts.system import DEFAULT_MAX_STATES, TAU, Lts
from firebreak_ir.errors import LimitError

Where: TypeAlias = frozenset[str]

# A running system takes the same few steps, and deviates in the same few ways, again and again.
_ANSWERS_KEPT = 4096


class Implementation:
    """The model's states have the implementation's own names. Where events name none, it may be in several."""

    def __init__(self, specification: Lts, model: Lts | None, label: Callable[[str], str]) -> None:
        self._specification, self.label = specification, label
        self.initial = model.name(model.initial) if model else specification.name(specification.initial)
        self._targets: dict[tuple[str, str], set[str]] = {}
        self._size = 0
        self.follow = lru_cache(_ANSWERS_KEPT)(self._follow)
        self.objection = lru_cache(_ANSWERS_KEPT)(self._objection)
        if model:
            self.add((NIL, INITIALISATION, self.initial))
            for source, action, target in model:
                self.add((model.name(source), SPEX_INTERNAL if action == TAU else action, model.name(target)))

    def _follow(self, where: Where, action: str, state: str | None) -> Where:
        """The states that known transitions lead to. There are none if the event needs a new one."""
        action = self.label(action)
        if state is not None:
            known = any(state in self._targets.get((source, action), ()) for source in where)
            return frozenset({state} if known else ())
        # An event with no state may have skipped internal steps, as it may in the specification.
        sources = [*where]
        for source in sources:
            sources += self._targets.get((source, SPEX_INTERNAL), set()).difference(sources)
        if action == SPEX_INTERNAL:
            return frozenset(sources)
        return frozenset().union(*(self._targets.get((source, action), ()) for source in sources))

    def add(self, transition: Transition) -> None:
        """Make a new transition part of the model."""
        self.follow.cache_clear()
        self._size += 1
        if self._size > DEFAULT_MAX_STATES:
            raise LimitError(
                f"the model has more than {DEFAULT_MAX_STATES:,} transitions. Does each event have a state of its own?"
            )
        self._targets.setdefault(transition[:2], set()).add(transition[2])

    def transitions(self) -> list[Transition]:
        """The initialisation first, and the rest sorted, so that a learned file diffs well."""
        rows = ((source, action, target) for (source, action), targets in self._targets.items() for target in targets)
        return sorted(rows, key=lambda row: (row[:2] != (NIL, INITIALISATION), row))

    def _objection(self, transition: Transition) -> str | None:
        return objection(Model("", (*self.transitions(), transition)), self._specification)


def objection(model: Model, specification: Lts) -> str | None:
    """Why a model is not equivalent to its specification, in a line; None if it is."""
    try:
        difference = compare(model.lts("The model"), specification, "branching")
    except InitialStateError as error:
        return str(error)
    if difference is None:
        return None
    return " ".join(line for line in explain(difference, ROLES) if line[0] != " ")
