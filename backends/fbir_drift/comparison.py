"""What the questions about impact share: the two sides, and the form of an answer."""

from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from fbir_drift.change import Change
from fbir_drift.side import Side, label
from firebreak_ir import InputError, Process, Scenario, Severity
from firebreak_ir import words as w

# Running a whole application down costs a few microseconds a process. Where its size times the number of changes is
# past this, a witness stops at the changed supervisor, and the counts above it come from the closed form.
_WHOLE_TREE_WORK = 250_000
# The same holds for a supervisor more levels up than this, since the work grows with the cube of their number.
_MAX_LEVELS = 50


class Effect(NamedTuple):
    """One difference in how the trees fail. It is `info` if it is for the better.

    `witness` runs on `side`, and `involved` are that side's processes on which the answer rests. With `gives_up`, the
    witness has not been run yet, and must make that supervisor give up. `facts` are the figures, for JSON.
    """

    severity: Severity
    text: str
    facts: dict[str, Any]
    side: Side
    witness: Scenario | None = None
    involved: Sequence[int] = ()
    weight: int = 0
    gives_up: int | None = None
    assumptions: tuple[str, ...] = ()


class Comparison:
    """Two sides whose processes have been paired, and the changes between them."""

    def __init__(self, old: Side, new: Side, changes: Sequence[Change], protect: Sequence[str]) -> None:
        self.old, self.new, self.changes = old, new, changes
        self.protected = {name for glob in protect for name in _supervisors(glob, {*old.homes, *new.homes})}

    def other(self, side: Side) -> Side:
        """The opposite side."""
        return self.old if side is self.new else self.new

    def partner(self, side: Side, process: int) -> Process | None:
        """The same process on the other side."""
        other = side.partners.get(process)
        return None if other is None else self.other(side).forest[other]

    def on_old(self, scenario: Scenario) -> Scenario | None:
        """A scenario of the new side in the old side's names, if that has all its processes."""
        events = []
        for event in scenario.events:
            if event.resource is not None:
                events.append(event)
            elif partner := self.partner(self.new, self.new.forest.find(event.process).id):
                demanded = self.old.exits(partner).events[0].on_demand
                events.append(replace(event, process=partner.name, on_demand=demanded))
            else:
                return None
        return Scenario(tuple(events))

    def guarding(self, effect: Effect, *supervisors: Process) -> Effect:
        """An effect that ends these supervisors, which is high if one of them is protected."""
        if self.protected.isdisjoint(map(label, supervisors)):
            return effect
        return effect._replace(severity="high", facts=effect.facts | {"protected": True})

    def can_run_down(self, supervisor: Process, worker: Process) -> bool:
        """Whether every change can afford to crash a worker until a supervisor this far above it gives up."""
        work = (supervisor.end - supervisor.id) * len(self.changes)
        return work <= _WHOLE_TREE_WORK and worker.depth - supervisor.depth <= _MAX_LEVELS


def crashes(scenario: Scenario) -> str:
    """`a crash of Cache`, or `16 crashes of Mailer`."""
    names = w.listing([*dict.fromkeys(event.process for event in scenario.events if event.process)])
    return f"a crash of {names}" if scenario.length == 1 else f"{scenario.length:,} crashes of {names}"


def _supervisors(glob: str, names: set[str]) -> list[str]:
    found = [n for n in names if any(glob == x or fnmatchcase(x, glob) for x in (n, n.removeprefix("Elixir.")))]
    if not found:
        hint = w.suggestion(glob, sorted(names))
        raise InputError(f"the protected {w.printable(glob)} is no supervisor on either side.{hint}")
    return found
