"""Supervisors that now end themselves when a significant child is done."""

from collections.abc import Iterator

from fbir_drift.change import Change
from fbir_drift.comparison import Comparison, Effect
from fbir_drift.side import Side
from firebreak_ir import Process, Scenario, Severity
from firebreak_ir import words as w


def shutdown(comparison: Comparison, change: Change) -> Iterator[Effect]:
    """The exits that shut down the changed supervisor, or the changed child's, and did not before."""
    old, new, process = comparison.old, comparison.new, change.new
    assert process
    own = change.kind == "auto_shutdown_changed"
    supervisor = process if own else new.parent(process)
    if supervisor is None or supervisor.auto_shutdown == "never":
        return
    for witness in _endings(new, supervisor, None if own else process):
        outcome, earlier = new.play(witness), comparison.on_old(witness)
        if supervisor.id not in outcome.shut_down:
            continue
        if earlier and new.partners.get(supervisor.id) in old.play(earlier).shut_down:
            continue
        # For a dynamic supervisor to end with its work is what the setting is for.
        lost = supervisor.id in outcome.run.down and not supervisor.dynamic
        crashed = any(event.reason == "crash" for event in witness.events)
        severity: Severity = "low" if not lost else "high" if crashed or supervisor.parent is None else "medium"
        exits = f"{'a crash' if crashed else 'the end'} of {w.listing([event.process for event in witness.events])}"
        name = f"{'the root ' * (supervisor.parent is None)}{w.short(supervisor.name)}"
        text = f"{exits} now shuts {name} down{' for good' * lost}"
        facts = {"measure": "shuts_down", "supervisor": supervisor.name, "old": False, "new": True}
        effect = Effect(severity, text, facts, new, witness, (supervisor.id,), len(outcome.disturbed))
        yield comparison.guarding(effect, supervisor)
        return


def _endings(side: Side, supervisor: Process, child: Process | None) -> Iterator[Scenario]:
    """For each set of children whose end is enough, exits of them that are not answered with a restart."""
    significant = [side.forest[each] for each in supervisor.children if side.forest[each].significant]
    chosen = [[each] for each in significant if child in (None, each)]
    for group in [significant] if supervisor.auto_shutdown == "all_significant" else chosen:
        ways = [side.exits(each, reason="crash" if each.restart == "temporary" else "normal") for each in group]
        yield Scenario(tuple(event for way in ways for event in way.events))
