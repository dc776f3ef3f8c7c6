"""Children that spend one budget together: dynamic children, and pools."""

from collections.abc import Iterator

from fbir_drift.change import Change
from fbir_drift.comparison import Comparison, Effect
from fbir_drift.side import Side, copies, label
from firebreak_ir import Process, Scenario
from firebreak_ir import words as w

# A witness has an event for each process of a pool that crashes.
_MAX_CRASHED_TOGETHER = 1000


def sharing(comparison: Comparison, change: Change) -> Iterator[Effect]:
    """What one of many can now do to the others."""
    before, after, new = change.old, change.new, comparison.new
    assert before and after
    if parent := new.parent(after):
        if change.kind == "pool_grown":
            yield from _burst(comparison, before, after, parent)
        elif change.kind == "restart_changed" and after.dynamic:
            yield from _restart_type(new, before, after, parent)


def _restart_type(new: Side, before: Process, after: Process, parent: Process) -> Iterator[Effect]:
    name, owner, times = w.short(label(after)), w.short(parent.name), parent.max_restarts + 1
    facts = {"measure": "shares_budget", "supervisor": parent.name, "process": after.name, "old": False, "new": True}
    harm = f"{w.count(times, 'time')} in {parent.max_seconds}s now makes {owner} give up, which ends all its children"
    if before.restart == "temporary":
        witness = new.exits(after, times)
        yield Effect("medium", f"one {name} that crashes {harm}", facts, new, witness, (after.id,), 1, parent.id)
    elif after.restart == "permanent" and not after.is_supervisor:
        text = f"it is started again when it has finished, and finishing {harm}"
        yield Effect("medium", text, facts, new, new.exits(after, times, reason="normal"), (after.id,), 1, parent.id)
    elif after.restart == "transient" and after.is_supervisor:
        text = f"a supervisor that gives up exits cleanly, so {name} is then no longer restarted"
        facts = {"measure": "restarted_after_giving_up", "process": after.name, "old": True, "new": False}
        yield Effect("medium", text, facts, new, new.exit(after), (after.id,), 1)


def _burst(comparison: Comparison, before: Process, after: Process, parent: Process) -> Iterator[Effect]:
    """A pool that has outgrown its budget: one cause that crashes each process once is now enough."""
    new, earlier = comparison.new, comparison.old.parent(before)
    needed = parent.max_restarts + 1
    if after.children or after.library or not after.comes_back or not earlier:
        return
    if copies(before) <= earlier.max_restarts and (after.any_number or copies(after) >= needed):
        text = f"one crash each of {needed:,} of them, as from a common cause, now makes {w.short(parent.name)} give up"
        facts = {"measure": "burst_ends_pool", "supervisor": parent.name, "old": False, "new": True}
        listed = not after.any_number and needed <= _MAX_CRASHED_TOGETHER
        witness = Scenario.of_crashes(new.forest, ((0, after.id + n) for n in range(needed))) if listed else None
        yield comparison.guarding(Effect("medium", text, facts, new, witness, gives_up=parent.id), parent)
