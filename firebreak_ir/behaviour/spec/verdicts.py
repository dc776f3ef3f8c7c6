"""Each property's verdict, with the trace that shows it. What was not fully explored never holds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from firebreak_ir.behaviour.spec.compiler import Label, Move, Program, Sighting, compile_model
from firebreak_ir.behaviour.spec.explorer import Exploration, explore
from firebreak_ir.behaviour.spec.liveness import find_lasso, possible
from firebreak_ir.behaviour.spec.model import IN_RANGE, NO_DEADLOCK, Model, Property, Value, spell
from firebreak_ir.behaviour.spec.python import RangeFault
from firebreak_ir.words import count, listing


@dataclass(frozen=True)
class Step:
    """A move, and the cells that it changed, with their new values."""

    label: Label
    changes: Mapping[str, Value]


@dataclass(frozen=True)
class Verdict:
    """For liveness, `trace[loop_start:]` repeats for ever; if that is empty, the run stays in its last state."""

    name: str
    kind: str
    verdict: Literal["holds", "violated", "unknown"]
    reason: str = ""
    trace: Sequence[Step] | None = None
    loop_start: int | None = None


@dataclass(frozen=True)
class Checked:
    """The result of checking a model. The counts are of all that there is only if it is `complete`."""

    model: Model
    initial: Mapping[str, Value]
    states: int
    transitions: int
    complete: bool
    verdicts: Sequence[Verdict]
    warnings: Sequence[str]


def check(model: Model, max_states: int) -> Checked:
    """Explore the model, and judge its own properties, then `no-deadlock` and `in-range`."""
    program = compile_model(model)
    found = explore(program, max_states, keep_graph=bool(program.obligations))
    judge = _Judge(program, found)
    verdicts = [
        *(judge.liveness(each) if each.goal else judge.safety(each.name, each.kind) for each in model.properties),
        judge.safety(NO_DEADLOCK, "deadlock"),
        judge.safety(IN_RANGE, "range"),
    ]
    initial = program.layout.unpack(program.layout.initial)
    return Checked(model, initial, len(found.states), found.transitions, not judge.doubt, verdicts, judge.warnings())


class _Judge:
    def __init__(self, program: Program, found: Exploration) -> None:
        self._program, self._found = program, found
        self.doubt = ""
        if not found.complete:
            self.doubt = f"The search stopped at {count(len(found.states), 'state')}. Raise --max-states."
        elif IN_RANGE in found.seen:
            self.doubt = f"Nothing was explored past a value outside its range. Mend {IN_RANGE} first."

    def safety(self, name: str, kind: str) -> Verdict:
        if name in self._found.seen:
            trace, fault = self._trace(self._found.seen[name])
            reason = "No action is possible here, and the state is not final." if name == NO_DEADLOCK else fault
            if kind == "reachable":
                return Verdict(name, kind, "unknown" if self.doubt else "holds", self.doubt, trace)
            return Verdict(name, kind, "violated", reason, trace)
        if self.doubt:
            return Verdict(name, kind, "unknown", self.doubt)
        if kind == "reachable":
            return Verdict(name, kind, "violated", "No run reaches such a state.")
        return Verdict(name, kind, "holds")

    def liveness(self, claim: Property) -> Verdict:
        labels, graph = self._program.labels, self._found.graph
        fair = {number for number, label in enumerate(labels) if label.action.fair}
        lassos = [
            (lasso, obligation.binding)
            for obligation in self._program.obligations
            if obligation.property is claim and (lasso := find_lasso(graph, fair, obligation))
        ]
        if not lassos:
            return Verdict(claim.name, claim.kind, "unknown" if self.doubt else "holds", self.doubt)
        lasso, binding = min(lassos, key=lambda each: len(each[0].stem))
        hops = [*lasso.stem, *lasso.loop]
        where = ", ".join(f"{name} = {spell(value)}" for name, value in binding.items())
        reason = f"The goal is never met{f' for {where}' if where else ''}: "
        if lasso.loop:
            reason += f"steps {len(lasso.stem) + 1} to {len(hops)} repeat for ever."
        elif idle := sorted({labels[label].action.name for label in possible(graph, hops[-1][1] if hops else 0)}):
            reason += (
                f"the run may stop here. Only {listing(idle, 6)} could still happen, and `fair` does not demand it."
            )
        else:
            reason += "the run stays here for ever."
        trace = self._steps((label, self._found.states[state]) for label, state in hops)
        return Verdict(claim.name, claim.kind, "violated", reason, trace, len(lasso.stem))

    def warnings(self) -> list[str]:
        if self.doubt:
            return []
        found = [
            f"{self._program.model.name}:{clause.line}: "
            f"{'this clause of ' if len(action.clauses) > 1 else ''}the action {action.name} never fires."
            for (action, clause), fired in zip(self._program.clauses, self._found.fired, strict=True)
            if not fired
        ]
        marks, obligations = set(self._found.graph.marks), self._program.obligations
        set_off = {each.property for each in obligations if any(mark & each.trigger for mark in marks)}
        return found + [
            f"{self._program.model.name}: {claim.name} holds only because what comes before `leads to` never happens."
            for claim in self._program.model.properties
            if claim.goal and claim not in set_off
        ]

    def _trace(self, sighting: Sighting) -> tuple[list[Step], str]:
        state, last = sighting
        moves = [
            next(move for move in self._program.moves(before) if move[1] == after)
            for before, after in pairwise(self._found.path_to(state))
        ]
        fault = last[1] if isinstance(last, tuple) else last
        steps = self._steps([*moves, last] if isinstance(last, tuple) else moves)
        return steps, f"On {fault}." if isinstance(fault, RangeFault) else ""

    def _steps(self, moves: Iterable[Move]) -> list[Step]:
        unpack, steps = self._program.layout.unpack, []
        before = unpack(self._program.layout.initial)
        for label, state in moves:
            after = before if isinstance(state, RangeFault) else unpack(state)
            changes = {cell: value for cell, value in after.items() if value != before[cell]}
            steps.append(Step(self._program.labels[label], changes))
            before = after
        return steps
