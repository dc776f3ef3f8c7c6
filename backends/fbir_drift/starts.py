"""Starts that fail because init needs a process that is not running: at boot, or at a restart."""

from collections.abc import Iterator
from itertools import islice

from fbir_drift.change import Change
from fbir_drift.comparison import Comparison, Effect, crashes
from fbir_drift.kinds import KINDS
from fbir_drift.side import Side
from firebreak_ir import Scenario, Severity
from firebreak_ir import words as w


def boot_effects(comparison: Comparison) -> dict[int, list[Effect]]:
    """Failures at boot that only one side has, by the index of each change that had a part in them."""
    effects: dict[int, list[Effect]] = {}
    for side in (comparison.new, comparison.old):
        for caller, target in side.boot_failures.items():
            if side.partners.get(caller) in comparison.other(side).boot_failures:
                continue
            blamed = [i for i, change in enumerate(comparison.changes) if _has_part(side, change, caller, target)]
            effect = _boot_effect(side, caller, target)
            # A new failure must be reported even if no one change can be singled out.
            for index in blamed or range(len(comparison.changes) if side is comparison.new else 0):
                effects.setdefault(index, []).append(effect)
    return effects


def _has_part(side: Side, change: Change, caller: int, target: int) -> bool:
    if "boot" not in KINDS[change.kind].questions:
        return False
    if (caller, target) in _own_init_calls(side, change):
        return True
    process = change.new if side.name == "new" else change.old
    if process is None or (change.kind == "strategy_changed" and "simple_one_for_one" not in change.details.values()):
        return False
    holds = process.holds(caller), process.holds(target)
    return all(holds) if change.kind == "children_reordered" else any(holds)


def _boot_effect(side: Side, caller: int, target: int) -> Effect:
    root, is_new = side.forest.root_of(caller), side.name == "new"
    first, second = map(w.short, side.forest.names((caller, target)))
    what, verb = (f"the application under {w.short(root.name)}", "boot") if root.id in side.down else (first, "start")
    cause = f"the init of {first} {_verb(side, caller, target)} {second}, which is not running yet"
    text = f"{what} does not {verb}, since {cause}" if is_new else f"{first} no longer fails to start at boot"
    facts = {"measure": "starts_at_boot", "process": side.forest[caller].name, "old": is_new, "new": not is_new}
    return Effect("high" if is_new else "info", text, facts, side, Scenario(), (caller, target), len(side.down))


def _verb(side: Side, caller: int, target: int) -> str:
    edges = (edge for user, edge in side.dependents(target) if edge and user == caller)
    return "calls" if any(edge.sync and edge.in_init for edge in edges) else "uses"


def _own_init_calls(side: Side, change: Change) -> list[tuple[int, int]]:
    return [
        (caller, target)
        for edge in (change.new_edges if side.name == "new" else change.old_edges)
        if edge.key in side.start_keys
        for caller in side.forest.places(edge.caller)
        for target in side.forest.reached(caller, edge.target)
        if caller != target
    ]


def init(comparison: Comparison, change: Change) -> Iterator[Effect]:
    """A restart that now fails, because its init calls a process that was lost."""
    new = comparison.new
    own = _own_init_calls(new, change)
    around = new.init_calls(change.new) if change.new and new.forest.needs else ()
    yield from islice((effect for call in (*own, *around) for effect in _stranded(comparison, *call)), 1)
    for caller, target in own:
        if new.partners.get(target) not in comparison.old.forest.needs.get(new.partners.get(caller, -1), ()):
            first, second = new.forest.names((caller, target))
            text = f"{w.short(first)} can start only while {w.short(second)} runs"
            yield Effect("low", text, {"measure": "start_needs", "from": first, "to": second}, new, weight=-1)


def _stranded(comparison: Comparison, caller: int, target: int) -> Iterator[Effect]:
    old, new = comparison.old, comparison.new
    root = new.forest.root_of(target)
    # The target's application can end while the caller's runs on. Those of one project's source end together.
    apart = [] if root.holds(caller) or new.knows_source else new.losses(root)
    for loss in (*new.losses_with_ancestors(new.forest[target]), *apart):
        for renewal in (Scenario(), *new.escalation.renewals(caller)):
            witness = Scenario((*loss.witness.events, *renewal.events))
            step = new.play(witness).last
            if (caller, target) not in step.failed_starts or not step.gave_up:
                continue
            top = new.forest[step.gave_up[-1]]
            earlier = comparison.on_old(witness)
            if earlier is None or new.partners.get(top.id) not in old.play(earlier).gave_up:
                first, second = map(w.short, new.forest.names((caller, target)))
                text = (
                    f"{w.short(top.name)} now gives up after {crashes(witness)}, "
                    f"since the init of {first} {_verb(new, caller, target)} {second}, which is lost"
                )
                facts = {"measure": "failed_restart", "supervisor": top.name, "process": new.forest[caller].name}
                severity: Severity = "high" if loss.witness.length == 1 or loss in apart else "medium"
                yield Effect(severity, text, facts, new, witness, (caller, target), len(step.disturbed))
            break
