"""How many crashes a supervisor survives, and how slow they may be and still use up its budget."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

from fbir_drift.change import Change
from fbir_drift.comparison import Comparison, Effect
from fbir_drift.side import Side, label
from firebreak_ir import Process, Scenario, Severity
from firebreak_ir import words as w

# A timed witness is stepped through restart by restart.
_MAX_TIMED_RESTARTS = 10_000
# A move also changes the count of crashes, as a side effect that is rarely drastic in time.
_OWN_SETTINGS = ("budget_tightened", "budget_changed", "restart_changed")
_UNKNOWN = {"measure": "unknown"}
_NO_FAILED_START = (
    "no failed start hastens the end of the supervisors above, which are too large to run for each change"
)


class _Climb(NamedTuple):
    """After how many crashes of one worker each supervisor above it gives up, nearest first."""

    side: Side
    worker: Process | None
    crashes: dict[int, int]
    assumptions: tuple[str, ...] = ()


class _Counts(NamedTuple):
    """A supervisor on each side, and the crashes after which it gives up there. Infinity is never."""

    old: Process | None
    new: Process | None
    was: float
    now: float


def escalation(comparison: Comparison, change: Change) -> Iterator[Effect]:
    """The highest supervisor that gives up sooner or later for this change. A protected one comes first."""
    old, new, process = comparison.old, comparison.new, change.new
    assert process
    if change.kind == "strategy_changed" and "simple_one_for_one" not in change.details.values():
        return
    # What is new is measured against the weakest child that its supervisor had.
    earlier = change.old or (None if process.parent is None else comparison.partner(new, process.parent))
    if earlier is None:
        return
    before, after = climb_of(comparison, old, earlier), climb_of(comparison, new, process)

    def counts(first: Process | None, second: Process | None) -> _Counts:
        was = before.crashes.get(first.id, inf) if first else inf
        return _Counts(first, second, was, after.crashes.get(second.id, inf) if second else inf)

    rising = [counts(first, new.forest[each]) for each in after.crashes if (first := comparison.partner(new, each))]
    sooner = [each for each in rising if each.now < each.was]
    if change.kind.startswith("budget"):
        own = counts(earlier, process)
    elif change.kind in ("child_moved", "supervisor_reparented", "strategy_changed"):
        own = None
    else:
        own = counts(old.parent(earlier) if change.old else earlier, new.parent(process))
    # Other changes on the way up are not this one's doing, so its direction is read where it takes effect.
    if own is None or own.now < own.was:
        guarded = [each for each in sooner if each.new and label(each.new) in comparison.protected]
        if chosen := next(reversed(guarded or [each for each in sooner if each is rising[-1]]), own):
            yield _effect(comparison, change, chosen, own or chosen, before, after)
            return
    if change.old and (own is None or own.now > own.was):
        top = next(reversed(before.crashes), None)
        highest = None if top is None else counts(old.forest[top], comparison.partner(old, top))
        if chosen := highest if highest and highest.new and highest.now > highest.was else own:
            yield _effect(comparison, change, chosen, own or chosen, before, after)


def climb_of(comparison: Comparison, side: Side, process: Process) -> _Climb:
    """The climb of the process itself, or of the worker below it that makes it give up soonest."""
    worker = process
    if process.children:
        if (way := side.escalation.give_up(process.id)) is None:
            return _Climb(side, None, {})
        worker = side.forest.find(way.events[-1].process)
    elif process.library:
        return _Climb(side, None, {})
    crashes: dict[int, int] = {}
    child, total, returns = worker, 1, True
    for parent in side.forest.ancestors(worker.id):
        if not child.comes_back or (parent.max_restarts and not returns):
            break
        total = crashes[parent.id] = total * (parent.max_restarts + 1)
        child, returns = parent, returns and (child.on_demand or not child.dynamic)
    hastened = side.forest.links or (side.forest.needs and any(side.init_calls(child)))
    if not (crashes and hastened):
        return _Climb(side, worker, crashes)
    if not comparison.can_run_down(child, worker):
        return _Climb(side, worker, crashes, (_NO_FAILED_START,))
    gave_up = side.play(side.exits(worker, total)).gave_up
    return _Climb(side, worker, dict(sorted(gave_up.items(), reverse=True)))


def _effect(comparison: Comparison, change: Change, shown: _Counts, own: _Counts, old: _Climb, new: _Climb) -> Effect:
    supervisor = shown.new or shown.old
    assert supervisor
    was, now = (None if number == inf else int(number) for number in (shown.was, shown.now))
    name = f"{'the root ' * (supervisor.parent is None)}{w.short(supervisor.name)}"
    before, after = (w.short(climb.worker.name) if climb.worker else "" for climb in (old, new))
    if was is None:
        text = f"{name} now gives up after {w.count(now or 0, 'crash')} of {after}"
    else:
        which = "" if now is None or before == after else f" of {after}"
        text = f"{name} gave up after {w.count(was, 'crash')} of {before}, now {f'{now:,}' if now else 'never'}{which}"
    # A root is not started again, and neither is a supervisor that is not permanent.
    final = supervisor.parent is None or supervisor.restart != "permanent"
    # Where these crashes never ended it, the measure is the fewest crashes that did.
    other_way = comparison.old.escalation.give_up(shown.old.id) if was is None and shown.old else None
    earlier = other_way.length if other_way else was
    halved = now is not None and earlier is not None and now * 2 <= earlier and change.kind in _OWN_SETTINGS
    severity: Severity = "high" if final and (now == 1 or halved) else "medium"
    if change.old is None:
        # Any new worker is one more that can crash.
        severity = "medium" if final and now == 1 else "low"
    elif change.new and change.new.on_demand and not change.kind.startswith("budget"):
        severity = "medium"

    climb = old if now is None else new
    top, nearest = (shown.old, own.old) if now is None else (shown.new, own.new)
    assert top and climb.worker
    if not comparison.can_run_down(top, climb.worker):
        top = nearest if nearest and nearest.id in climb.crashes else top
    effect = Effect(
        severity if shown.now < shown.was else "info",
        text,
        {"measure": "crashes_to_give_up", "supervisor": supervisor.name, "old": was, "new": now},
        climb.side,
        climb.side.exits(climb.worker, climb.crashes[top.id]),
        (climb.worker.id, *climb.crashes),
        gives_up=top.id,
        assumptions=old.assumptions or new.assumptions,
    )
    return comparison.guarding(effect, supervisor) if shown.now < shown.was else effect


def pace(comparison: Comparison, change: Change) -> Iterator[Effect]:
    """The widest gap between restarts that is sure to use up the budget, where the window changed."""
    before, after, new = change.old, change.new, comparison.new
    assert before and after
    if before.max_seconds == after.max_seconds or not (before.max_restarts and after.max_restarts):
        return
    was, now = (each.max_seconds * 1000 // each.max_restarts for each in (before, after))
    if was == now:
        return
    ways = (way for child in after.children if (way := new.escalation.restart(child)))
    trigger = min(ways, key=lambda way: (len(way.events), way.length), default=None)
    text = f"restarts {w.duration(was)} apart were sure to use up the budget, now {w.duration(now)} apart"
    facts = {"measure": "fatal_gap_ms", "supervisor": after.name, "old": was, "new": now}
    witness = None
    if trigger and after.max_restarts < _MAX_TIMED_RESTARTS:
        event, restarts = trigger.events[-1], after.max_restarts + 1
        spaced = (replace(event, at_ms=turn * now) for turn in range(restarts))
        witness = Scenario(tuple(spaced) if event.times > 1 else (replace(event, times=restarts, every_ms=now),))
    # Where nothing can crash, the window decides nothing.
    yield Effect("medium" if now > was and trigger else "info", text, facts, new, witness, gives_up=after.id)


def absorbing(comparison: Comparison, change: Change) -> Iterator[Effect]:
    """A looser budget that keeps a lasting fault from going up, and a tighter one over children that are not known."""
    before, after, new = change.old, change.new, comparison.new
    assert before and after
    name = w.short(after.name)
    if not after.children and change.kind != "budget_loosened":
        yield Effect("medium", f"the children of {name} are not known, so neither is the impact", _UNKNOWN, new)
    lasting = [each for each in new.children(after) if not each.dynamic and not each.library]
    if not before.max_restarts and after.max_restarts:
        below = [each for each in lasting if each.is_supervisor and each.restart == "permanent"]
        for child in below[:1]:
            which = w.listing([each.name for each in below], conjunction="or")
            text = f"when {which} gives up, {name} now starts it afresh and no longer passes that on"
            facts = {"measure": "escalates", "supervisor": after.name, "old": True, "new": False}
            yield Effect("medium", text, facts, new, new.exit(child), (child.id,))
    elif after.max_restarts == before.max_restarts and after.max_seconds * 2 <= before.max_seconds:
        # More restarts are the usual cure for a burst. A shorter window alone only lets slow loops through.
        sure = before.max_seconds * 1000 // max(1, before.max_restarts)
        never = -(-(after.max_seconds + 1) * 1000 // max(1, after.max_restarts))
        workers = [each for each in lasting if not each.children and each.comes_back]
        for child in workers[: int(0 < after.max_restarts < _MAX_TIMED_RESTARTS and never <= sure)]:
            text = f"a child that crashes every {w.duration(sure)} made {name} give up, and now loops for ever"
            facts = {"measure": "escalates", "supervisor": after.name, "old": True, "new": False}
            witness = new.exits(child, after.max_restarts + 2, every_ms=sure)
            yield Effect("medium", text, facts, new, witness, (child.id,))
