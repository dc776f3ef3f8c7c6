"""How much one exit takes along: the same crashes are run on both sides."""

from collections.abc import Iterator
from itertools import islice

from fbir_drift.change import Change
from fbir_drift.comparison import Comparison, Effect, crashes
from fbir_drift.side import Side, names
from firebreak_ir import Process, Scenario, Severity
from firebreak_ir import words as w

# From here on, one_for_all turns one crash into an outage of the whole subtree.
_MANY_BYSTANDERS = 5
_GROUP_STRATEGIES = ("one_for_all", "rest_for_one")


def blast(comparison: Comparison, change: Change) -> Iterator[Effect]:
    """The exits that this change gives another reach."""
    new, process = comparison.new, change.new
    assert process
    if change.beside_a_new_strategy:
        return
    if change.kind in ("strategy_changed", "children_reordered"):
        child = _most_changed_child(comparison, process)
        wide = change.kind == "strategy_changed" and process.strategy == "one_for_all"
        yield from _compare(comparison, child and new.exit(child), wide=wide)
    elif change.kind == "restart_changed":
        # It decides only whether the exit is answered, and without a group that is the question of loss.
        if (parent := new.parent(process)) and parent.strategy in _GROUP_STRATEGIES:
            yield from _compare(comparison, new.exit(process))
    elif change.old is None:
        # A new child joins a group that its author chose, and nothing that happened before has changed.
        for effect in _compare(comparison, new.exit(process)):
            yield (effect._replace(severity="low") if effect.severity == "medium" else effect)
    else:
        yield from _compare(comparison, new.exit(process))
        tops = process, *new.forest.ancestors(process.id)
        sweeps = (way for top in tops for way in _sweeps(new, top))
        yield from islice((effect for way in sweeps for effect in _compare(comparison, way, process)), 1)


def _sweeps(side: Side, process: Process) -> Iterator[Scenario | None]:
    """The sibling's exit that takes the process along soonest, and that of the nearest sibling before it."""
    parent = side.parent(process)
    if parent and parent.strategy in _GROUP_STRATEGIES:
        yield side.escalation.sweep(process.id)
        earlier = (side.escalation.restart(each) for each in reversed(parent.children) if each < process.id)
        yield next(filter(None, earlier), None)


def _most_changed_child(comparison: Comparison, supervisor: Process) -> Process | None:
    """The child whose group grew most, or else shrank most. Sizes are read off the tree; only the winner is run."""
    growth = [
        (_group_size(comparison.new, child) - _group_size(comparison.old, before), child)
        for child in comparison.new.children(supervisor)
        if (before := comparison.partner(comparison.new, child.id))
    ]
    changed = [(grew > 0, abs(grew), not child.children, -child.id) for grew, child in growth if grew]
    for *_, negated_id in sorted(changed, reverse=True):
        if comparison.new.exit(child := comparison.new.forest[-negated_id]):
            return child
    return None


def _group_size(side: Side, child: Process) -> int:
    parent = side.parent(child)
    if parent is None or not child.comes_back or parent.strategy not in _GROUP_STRATEGIES:
        return child.end - child.id
    return parent.end - (parent.id + 1 if parent.strategy == "one_for_all" else child.id)


def links(comparison: Comparison, change: Change) -> Iterator[Effect]:
    """The crashes that now reach a process, or come from it, over a link."""
    new, process = comparison.new, change.new
    assert process
    sources = [source for source, victims in new.forest.links.items() if process.id in victims]
    for source in (*sources, process.id) if change.kind == "link_added" else sources:
        for effect in _compare(comparison, new.exit(new.forest[source])):
            yield effect._replace(severity="medium") if change.kind == "trap_exit_removed" else effect
    if change.kind == "trap_exit_removed" and new.conduct(process, "skipped_cleanup"):
        facts: dict[str, object] = {"measure": "terminate_runs", "process": process.name, "old": True, "new": False}
        yield Effect("medium", "its terminate is now skipped when its supervisor stops it", facts, new, weight=1)
    if change.kind == "trap_exit_removed" and (helpers := names(process, "helpers")):
        text = f"a crash of {w.listing(helpers, conjunction='or')} now ends it"
        facts = {"measure": "dies_with", "process": process.name, "old": [], "new": helpers}
        yield Effect("medium", text, facts, new, new.exits(process))


def _needless(side: Side, crashed: set[int], stopped: set[int]) -> set[int]:
    """Those of the stopped processes that use none that crashed, nor any that must restart for using one."""
    needless, waiting = stopped - crashed, list(crashed)
    while waiting:
        process = side.forest[waiting.pop()]
        users = [user for user, _ in side.dependents(process.id)]
        for each in (*users, *process.children, process.parent):
            if each in needless:
                needless.remove(each)
                waiting.append(each)
    return needless


def _compare(
    comparison: Comparison, scenario: Scenario | None, victim: Process | None = None, wide: bool = False
) -> Iterator[Effect]:
    """With a `victim`, only what newly happens to it and those below it counts. `wide` says that many are high."""
    if scenario is None:
        return
    old, new = comparison.old, comparison.new
    after, earlier = new.play(scenario), comparison.on_old(scenario)
    before = earlier and old.play(earlier)
    stopped, lost = (before.disturbed, before.run.down) if before else (set(), set())
    crashed = {new.forest.find(event.process).id for event in scenario.events}
    added = [
        each
        for each in sorted(after.disturbed - crashed)
        if new.partners.get(each) not in (lost if each in after.run.down else stopped)
    ]
    if victim and victim.id not in added:
        return
    bystanders = [each for each in added if each in new.partners and (not victim or victim.holds(each))]
    now, was = len(after.disturbed), len(before.disturbed) if before else None
    if not bystanders and (was is None or was == now):
        return
    swept = set(bystanders)
    callers = [*dict.fromkeys(caller for caller, target in after.hit if target in swept)]
    stays_down = after.disturbed & after.run.down or stopped & lost
    if was is None:
        verb = ("stop" if stays_down else "restart") + "s" * (scenario.length == 1)
        text = f"{crashes(scenario)} {verb} {w.count(now, 'process')}"
    elif was == now:
        for_good = " for good" if swept <= after.run.down else ""
        text = f"{crashes(scenario)} now also stops {w.listing(new.forest.names(bystanders))}{for_good}"
    else:
        text = f"{crashes(scenario)} {'stopped' if stays_down else 'restarted'} {w.count(was, 'process')}, now {now:,}"
    text += f", which fails calls from {w.listing(callers)}" if callers else ""
    needless = swept and swept & _needless(new, crashed, after.disturbed)
    ended = [each for each in bystanders if each in after.run.down and not new.is_passing(new.forest[each])]
    severity: Severity = "medium" if needless or ended else "low" if bystanders or now > (was or 0) else "info"
    if wide and len(needless) >= _MANY_BYSTANDERS:
        severity = "high"
    facts = {"measure": "processes_stopped", "old": was, "new": now, "callers": callers}
    yield Effect(severity, text, facts, new, scenario, bystanders, len(bystanders))
