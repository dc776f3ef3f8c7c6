"""What an outage does through a use that is new, unguarded or earlier than it was."""

from collections.abc import Iterator
from dataclasses import replace

from fbir_drift.budgets import climb_of
from fbir_drift.change import Change
from fbir_drift.comparison import Comparison, Effect
from fbir_drift.side import Side, shown
from firebreak_ir import Process, Scenario, Severity
from firebreak_ir import words as w

# Timed crashes are stepped through one by one.
_MAX_TICKS = 10_000


def outage(comparison: Comparison, change: Change) -> Iterator[Effect]:
    """For each moment at which the resource is newly used, the highest supervisor that an outage of it ends."""
    new, process, resource = comparison.new, change.new, change.details["resource"]
    assert process and change.old
    was, now = change.details["old"], change.details["new"]
    before = [_ended(comparison, comparison.old, change.old, resource, *moment) for moment in was.items()]
    for when, gap in now.items():
        if when in was and was[when] == gap:
            continue
        witness, top = _ended(comparison, new, process, resource, when, gap)
        facts = {"measure": "outage_ends", "resource": resource, "when": when, "supervisor": top and top.name}
        during = f"while {w.printable(resource)} is down"
        if top is None:
            yield Effect("low", f"{during}, it {'cannot start' if when == 'init' else 'crashes'}", facts, new)
            continue
        # A start or a timer needs nothing but the outage. A message must come as well, again and again.
        by_itself = when != "message" and (when != "timer" or gap is not None)
        worse = when == "init" or not any(old and new.partners.get(top.id) == old.id for _, old in before)
        severity: Severity = "medium" if worse and (by_itself or change.kind == "use_now_unhandled") else "low"
        cause = {
            "init": f"it cannot start, so one crash of {shown(process)} makes",
            "continue": "it crashes after each start, which makes",
            "timer": f"it crashes at each tick, which {'makes' if by_itself else 'may make'}",
            "message": f"such a message crashes it, and {witness.length:,} in a row make",
        }[when]
        text = f"{during}, {cause} {'the root ' * (top.parent is None)}{w.short(top.name)} give up"
        effect = Effect(severity, text, facts, new, witness, (process.id,), gives_up=top.id)
        ended = [each for each in new.forest.ancestors(process.id) if top.holds(each.id)]
        yield comparison.guarding(effect, *ended) if worse else effect


def _ended(
    comparison: Comparison, side: Side, process: Process, resource: str, when: str, gap: int | None
) -> tuple[Scenario, Process | None]:
    """The crashes that the outage causes, and the highest supervisor that gives up on them."""
    counts = climb_of(comparison, side, process).crashes
    # Nothing starts a dynamic child again in a loop once its supervisor has given up.
    for each in (process, *side.forest.ancestors(process.id)):
        if each.dynamic:
            counts = {above: number for above, number in counts.items() if above >= (each.parent or 0)}
    times = 1 if when == "init" else max(counts.values(), default=1)
    crashes = side.exits(process, min(times, _MAX_TICKS) if gap else times, every_ms=gap or 0)
    gave_up = side.play(crashes.during([resource])).gave_up
    if not gave_up:
        return crashes, None
    top = min(gave_up)
    return Scenario((replace(crashes.events[0], times=gave_up[top]),)).during([resource]), side.forest[top]
