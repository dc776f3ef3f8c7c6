"""From changes to findings: ask each kind's questions, and let the worst answer set the severity."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any, get_args

from fbir_drift import absences, blast, budgets, dependents, losses, outages, sharing, shutdowns, starts
from fbir_drift.change import Change
from fbir_drift.comparison import Comparison, Effect
from fbir_drift.crossings import facts
from fbir_drift.kinds import KINDS, RULE
from firebreak_ir import Finding, Process, Scenario, Severity, announce
from firebreak_ir import words as w

# Boot is not here: it is asked once of the whole forest.
_QUESTIONS = {
    "loss": losses.loss,
    "callers": losses.callers,
    "init": starts.init,
    "blast": blast.blast,
    "escalation": budgets.escalation,
    "pace": budgets.pace,
    "absorbing": budgets.absorbing,
    "departure": losses.departure,
    "refill": losses.refill,
    "links": blast.links,
    "dependents": dependents.dependents,
    "sharing": sharing.sharing,
    "shutdown": shutdowns.shutdown,
    "outage": outages.outage,
    "absence": absences.absence,
    "room": absences.room,
}
_RANK = {severity: rank for rank, severity in enumerate(get_args(Severity))}
# More make a message hard to read; `details` has them all.
_EFFECTS_TOLD = 2


def findings(comparison: Comparison) -> Iterator[Finding]:
    """One finding for each change."""
    at_boot = starts.boot_effects(comparison)
    seen: Counter[tuple[str, ...]] = Counter()
    for index, change in enumerate(comparison.changes):
        announce(f"working out the impact of change {index + 1:,} of {len(comparison.changes):,}")
        effects = [*at_boot.get(index, ()), *_effects(comparison, change, index in at_boot)]
        effects.sort(key=lambda effect: (-_RANK[effect.severity], -effect.weight))
        subject = change.kind, json.dumps(change.details)
        # Twin children can undergo the very same change.
        twin = seen[key := (change.module, *subject)]
        seen[key] += 1
        yield _finding(comparison, change, effects, (*subject, str(twin)) if twin else subject)


def _effects(comparison: Comparison, change: Change, explained_by_boot: bool) -> Iterator[Effect]:
    new = comparison.new
    if _stays_down(comparison, change):
        # Where only the old tree did not boot, the change that mends it is the news.
        if not explained_by_boot and new.down:
            text = "its impact is not known, since this part of the tree does not boot"
            yield Effect("medium", text, {"measure": "unknown"}, new)
        return
    if change.unresolved:
        text = "its impact is not known, and is reckoned with OTP's defaults"
        yield Effect("medium", text, {"measure": "unknown"}, new)
    if change.old and not change.new and change.module in comparison.protected:
        yield Effect("high", "it is protected", {"measure": "protected", "protected": True}, new)
    if change.kind == "restart_changed" and change.old and change.new and _both_come_back(change.old, change.new):
        yield from losses.normal_exit(new, change.new)
        yield from sharing.sharing(comparison, change)
        yield from shutdowns.shutdown(comparison, change)
        return
    for question in KINDS[change.kind].questions:
        if question in _QUESTIONS:
            yield from _QUESTIONS[question](comparison, change)


def _both_come_back(old: Process, new: Process) -> bool:
    """Permanent and transient workers differ only after a normal exit."""
    return old.comes_back and new.comes_back


def _stays_down(comparison: Comparison, change: Change) -> bool:
    """Whether what changed is not running after boot on some side, so that no crash of it means anything."""
    for side, process, edges in (
        (comparison.old, change.old, change.old_edges),
        (comparison.new, change.new, change.new_edges),
    ):
        ends = (place for edge in edges for name in (edge.caller, edge.target) for place in side.forest.places(name))
        if side.down and not side.down.isdisjoint([process.id] if process else ends):
            return True
    return False


def _finding(comparison: Comparison, change: Change, effects: list[Effect], subject: tuple[str, ...]) -> Finding:
    least = KINDS[change.kind].least
    lead = effects[0] if effects else None
    # A witness shows the worst effect, and never a lesser one in its place.
    shown = next((e for e in effects if e.witness and lead and e.severity == lead.severity), None)
    witness = shown and _confirmed(shown)
    # Beside what got worse, what got better would read as comfort.
    worse = [effect for effect in effects if effect.severity != "info"]
    told = "; ".join([*dict.fromkeys(effect.text for effect in worse or effects)][:_EFFECTS_TOLD])
    details: dict[str, Any] = {"kind": change.kind, **change.details}
    details["impact"] = [effect.facts | {"severity": effect.severity} for effect in effects]
    details["witness_side"] = shown.side.name if shown and witness else None
    along = [*change.old_edges, *change.new_edges] if change.old or change.new else []
    if along:
        details["crossings"] = [facts(edge) for edge in along]
    sentence = change.sentence + (f", along with {w.count(len(along), 'crossing')}" if along else "")
    details["change"] = sentence
    return Finding(
        RULE.id,
        lead.severity if lead and _RANK[lead.severity] > _RANK[least] else least,
        change.module,
        f"{sentence}: {told}." if told else f"{sentence}.",
        details=details,
        witness=witness,
        subject=subject,
        assumptions=_assumptions(comparison, change, lead),
        weight=max(0, lead.weight) if lead else 0,
        kind=change.kind,
        entry=change.entry,
        **_position(change),
    )


def _position(change: Change) -> dict[str, Any]:
    """The line of a new use, or of the call that starts a dynamic child. Reports find the others by `entry`."""
    child = change.new.child if change.new else None
    if child and "resource" in change.details:
        came = change.details["new"].keys() - change.details["old"].keys()
        for use in child.uses:
            if use.file and use.resource == change.details["resource"] and use.when in came:
                return {"file": use.file, "line": use.line}
    if child and change.entry[1:2] == ("dynamic_children",) and isinstance(file := child.extra.get("file"), str):
        return {"file": file, "line": line if type(line := child.extra.get("line")) is int else None}
    return {}


def _confirmed(effect: Effect) -> Scenario | None:
    """The witness, once the step function has shown it to do what is claimed."""
    if (
        effect.witness
        and effect.gives_up is not None
        and effect.gives_up not in effect.side.play(effect.witness).gave_up
    ):
        return None
    return effect.witness


def _assumptions(comparison: Comparison, change: Change, lead: Effect | None) -> tuple[str, ...]:
    found = [*lead.side.assumptions(lead.involved), *lead.assumptions] if lead else []
    for side, process in ((comparison.old, change.old), (comparison.new, change.new)):
        if process:
            found[:0] = side.assumptions((process.id,) if process.parent is None else (process.id, process.parent))
    return tuple(dict.fromkeys(found))
