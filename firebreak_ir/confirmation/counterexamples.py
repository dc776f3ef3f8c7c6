"""From a TLC trace to a scenario, which counts only if the step function sees the same violation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

from firebreak_ir.confirmation.checkers import Moment
from firebreak_ir.confirmation.copies import same_place, spread
from firebreak_ir.errors import LimitError
from firebreak_ir.ir.forest import Forest
from firebreak_ir.lifecycle.crashers import Crasher
from firebreak_ir.lifecycle.escalation import Escalation
from firebreak_ir.lifecycle.faults import Faults
from firebreak_ir.lifecycle.model import Model, Property
from firebreak_ir.lifecycle.playback import play, steps
from firebreak_ir.lifecycle.scenario import Event, Scenario, crash_of
from firebreak_ir.templating import tla_string


def witness_of(model: Model, name: Property, trace: Sequence[Moment]) -> Scenario | None:
    """The trace as crashes of real workers, or None if it rests on what the model folds up or leaves out."""
    faults = model.faults
    forest, exits = spread(model, list(_exits(model, trace)))
    supervisor = same_place(model.forest, model.supervisor.id, forest)
    called = [same_place(model.forest, target, forest) for target in model.called]
    witness = _scenario(forest, faults, exits).during(faults.resources(forest))
    try:
        if not faults.allow(forest, witness):
            return None
        if name == "ExtNeverStuck":
            return _for_good(forest, faults, supervisor, called, witness)
        if name == "SupNeverDies":
            outcome = play(forest, witness)
            return witness if supervisor in outcome.gave_up or supervisor in outcome.shut_down else None
        upsets = (step.disturbed - {step.exited} for _, step, _ in steps(forest, witness))
        return (
            witness if name == "TargetTransientlySafe" and any(each.intersection(called) for each in upsets) else None
        )
    except LimitError:
        return None


def _exits(model: Model, trace: Sequence[Moment]) -> Iterator[tuple[int, Crasher]]:
    """A start on demand is left out, since a scenario makes it just before the crash."""
    crashers = {tla_string(model.crasher_label(crasher)): crasher for crasher in model.crashers}
    now = 0
    for number, (crashed, phase) in enumerate(trace):
        if number == 0:
            now = phase
        elif crashed in crashers:
            yield now, crashers[crashed]
        elif crashed == '""':
            now += ((phase - now) % 1000 or 1000) if model.timed else model.stride * 1000


def _scenario(forest: Forest, faults: Faults, exits: list[tuple[int, int, str]]) -> Scenario:
    """Where a supervisor exits, the fewest crashes that make it give up take its place."""
    if not any(forest[process].children for _, process, _ in exits):
        flat = [replace(crash_of(forest, process, at_ms), process=name) for at_ms, process, name in exits]
        return Scenario._of_exits(forest, flat)
    escalation = Escalation(forest, faults.gaps(forest))
    events: list[Event] = []
    for at_ms, process, name in exits:
        if not forest[process].children:
            events.append(replace(crash_of(forest, process, at_ms), process=name))
        elif unfolded := escalation.give_up(process):
            events += [replace(event, at_ms=at_ms) for event in unfolded.events]
    return Scenario(tuple(events), forest.instances)


def _for_good(forest: Forest, faults: Faults, supervisor: int, called: list[int], witness: Scenario) -> Scenario | None:
    """A model ends where its top gives up. Where a parent restarts that, go on until the target really stays down."""
    escalation = Escalation(forest, faults.gaps(forest))
    onwards = filter(None, (escalation.give_up(above.id) for above in forest.ancestors(supervisor)))
    for each in chain([witness], (longer.during(faults.resources(forest)) for longer in onwards)):
        if faults.allow(forest, each):
            run = play(forest, each).run
            for target in called:
                run.demand(target, max((event.last_ms for event in each.events), default=0))
            if not run.down.isdisjoint(called):
                return each
    return None
