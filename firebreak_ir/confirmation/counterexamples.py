"""From a TLC trace to a scenario, which counts only if the step function sees the same violation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

from firebreak_ir.confirmation.checkers import Moment
from firebreak_ir.errors import LimitError
from firebreak_ir.lifecycle.escalation import Escalation
from firebreak_ir.lifecycle.model import Model, Property
from firebreak_ir.lifecycle.playback import play, steps
from firebreak_ir.lifecycle.scenario import Event, Scenario
from firebreak_ir.templating import tla_string


def witness_of(model: Model, name: Property, trace: Sequence[Moment]) -> Scenario | None:
    """The trace as crashes of real workers, or None if it rests on what the model folds up or leaves out."""
    forest = model.forest
    exits = list(_exits(model, trace))
    if model.folded.isdisjoint(process for _, process in exits):
        witness = Scenario.of_crashes(forest, exits)
    else:
        escalation = Escalation(forest, model.faults.gaps(forest))
        events: list[Event] = []
        for at_ms, process in exits:
            unfolded = (
                escalation.give_up(process) if process in model.folded else Scenario((Event(forest[process].name),))
            )
            events += [replace(event, at_ms=at_ms) for event in (unfolded.events if unfolded else ())]
        witness = Scenario(tuple(events), forest.instances)
    try:
        if not model.faults.allow(forest, witness):
            return None
        if name == "ExtNeverStuck":
            return _for_good(model, witness)
        if name == "SupNeverDies":
            return witness if model.supervisor.id in play(forest, witness).gave_up else None
        return witness if name == "TargetTransientlySafe" and _collateral(model, witness) else None
    except LimitError:
        return None


def _exits(model: Model, trace: Sequence[Moment]) -> Iterator[tuple[int, int]]:
    ids = {tla_string(model.label(member.id)): member.id for member in model.members}
    now = 0
    for number, (crashed, phase) in enumerate(trace):
        if number == 0:
            now = phase
        elif crashed in ids:
            yield now, ids[crashed]
        else:
            now += ((phase - now) % 1000 or 1000) if model.timed else model.stride * 1000


def _collateral(model: Model, witness: Scenario) -> bool:
    return any(
        not (step.disturbed - {step.exited}).isdisjoint(model.called) for _, step, _ in steps(model.forest, witness)
    )


def _for_good(model: Model, witness: Scenario) -> Scenario | None:
    """A model ends where its top gives up. Where a parent restarts that, go on until the target really stays down."""
    forest = model.forest
    escalation = Escalation(forest, model.faults.gaps(forest))
    onwards = (escalation.give_up(above.id) for above in forest.ancestors(model.supervisor.id))
    for each in filter(None, chain([witness], onwards)):
        if model.faults.allow(forest, each) and not play(forest, each).run.down.isdisjoint(model.called):
            return each
    return None
