"""Changes to a supervisor's own settings, and to a child's entry."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import Any

from fbir_drift.behaviour import behaviour_changes
from fbir_drift.change import Change
from fbir_drift.limits import capacity_changes, either, possible, shifts
from fbir_drift.side import Side, copies, label, names, shown
from firebreak_ir import Process, Supervisor
from firebreak_ir import words as w

_OPEN = {"spec": "a child spec", "restart": "a restart type", "order": "a place in the order"}


def supervisor_changes(old: Process, new: Process) -> Iterator[Change]:
    """The strategy and the budget of a bundle that both sides have."""
    before, after = old.bundle, new.bundle
    assert before and after
    name = after.name
    if before.strategy != after.strategy:
        was, now = before.strategy or "unresolved", after.strategy or "unresolved"
        sentence = f"The strategy of {w.short(name)} was {was} and is now {now}"
        details = {"supervisor": name, "old": before.strategy, "new": after.strategy}
        entry = name, "strategy"
        yield Change("strategy_changed", name, sentence, details, entry, old, new, unresolved=after.strategy is None)
    if (before.max_restarts, before.max_seconds) != (after.max_restarts, after.max_seconds):
        looser = new.max_restarts > old.max_restarts or new.max_seconds < old.max_seconds
        tighter = new.max_restarts < old.max_restarts or new.max_seconds > old.max_seconds
        yield Change(
            _budget_kind(looser, tighter),
            name,
            f"{w.short(name)} allowed {_budget_text(before)} and now allows {_budget_text(after)}",
            {"supervisor": name, "old": _budget(before), "new": _budget(after)},
            (name, "max_seconds" if before.max_restarts == after.max_restarts else "max_restarts"),
            old,
            new,
            unresolved=None in _budget(after).values(),
        )
    if before.extra and after.extra:
        yield from _default_changes(old, new, before, after)
        yield from capacity_changes(old, new)
    if (before.extra or after.extra) and old.auto_shutdown != new.auto_shutdown:
        sentence = f"The auto_shutdown of {w.short(name)} was {old.auto_shutdown} and is now {new.auto_shutdown}"
        details = {"supervisor": name, "old": old.auto_shutdown, "new": new.auto_shutdown}
        yield Change("auto_shutdown_changed", name, sentence, details, (name, "auto_shutdown"), old, new)


def _default_changes(old: Process, new: Process, before: Supervisor, after: Supervisor) -> Iterator[Change]:
    """A setting that is unresolved on both sides has changed all the same, if the values that the source shows have."""
    for key in ("strategy", "max_restarts", "max_seconds"):
        was, now = possible(before, after, key)
        if was == now or getattr(before, key) is not None or getattr(after, key) is not None:
            continue
        looser, tighter = shifts(was, now) if key == "max_restarts" else shifts(now, was)
        kind = "strategy_changed" if key == "strategy" else _budget_kind(looser, tighter)
        subject = f"The {key} of {w.short(after.name)} is decided at run time"
        sentence = f"{subject}. It could be {either(was)}, and can now be {either(now)}"
        values = [bundle.strategy if key == "strategy" else _budget(bundle) for bundle in (before, after)]
        details: dict[str, Any] = {"supervisor": after.name, "old": values[0], "new": values[1]}
        details |= {"setting": key, "possible": {"old": was, "new": now}}
        yield Change(
            kind, after.name, sentence, details, (after.name, key), old, new, unresolved=kind != "budget_loosened"
        )


def _budget_kind(looser: bool, tighter: bool) -> str:
    return "budget_changed" if looser == tighter else "budget_loosened" if looser else "budget_tightened"


def _budget(bundle: Supervisor) -> dict[str, int | None]:
    return {"max_restarts": bundle.max_restarts, "max_seconds": bundle.max_seconds}


def _budget_text(bundle: Supervisor) -> str:
    known = bundle.max_restarts
    restarts = "an unresolved number of restarts" if known is None else w.count(known, "restart")
    return f"{restarts} in {'an unresolved time' if bundle.max_seconds is None else f'{bundle.max_seconds}s'}"


def child_changes(earlier: Side, side: Side, old: Process, new: Process) -> Iterator[Change]:
    """The entry of a child that both sides have. `side` is the new one."""
    if old.child is None or new.child is None:
        return

    def change(kind: str, sentence: str, was: object, now: object) -> Change:
        details = {"supervisor": side.owner(new), "old": was, "new": now}
        return Change(kind, label(new), f"{shown(new)} {sentence}", details, side.entry(new), old, new)

    if old.restart != new.restart:
        yield change("restart_changed", f"was {old.restart} and is now {new.restart}", old.restart, new.restart)
    if old.module != new.module:
        was, now = (w.short(module or "an unresolved module") for module in (old.module, new.module))
        yield change("module_changed", f"was started from {was} and is now from {now}", old.module, new.module)
    # The type decides only where the role stays, as when a supervisor's entry stops calling it a worker.
    roles = [
        (process.is_supervisor, child.type == "supervisor") for process, child in ((old, old.child), (new, new.child))
    ]
    if roles[0] != roles[1]:
        was, now = ("worker", "supervisor") if roles[0] < roles[1] else ("supervisor", "worker")
        verb = "declared " if old.is_supervisor == new.is_supervisor else ""
        yield change(f"{was}_to_{now}", f"was {verb}a {was} and is now {verb}a {now}", was, now)
    if not (old.child.extra or new.child.extra):
        return
    if old.significant != new.significant:
        kind, now = (
            ("child_now_significant", "now") if new.significant else ("child_no_longer_significant", "no longer")
        )
        yield change(kind, f"is {now} significant", old.significant, new.significant)
    sizes = [inf if process.any_number else copies(process) for process in (old, new)]
    # A dynamic child's number is open as a rule, so that is part of becoming one.
    if sizes[0] != sizes[1] and old.dynamic == new.dynamic:
        numbers = ["any" if size == inf else size for size in sizes]
        was, now = ("any number" if size == inf else f"{size:,}" for size in sizes)
        grown = change("pool_grown" if sizes[0] < sizes[1] else "pool_shrunk", "", *numbers)
        yield replace(grown, sentence=f"The number of {w.short(label(new))} was {was} and is now {now}")
    # Another producer does not say what is conditional or open. A pool of any number is both, which was said above.
    same_sort = (old.dynamic, old.any_number) == (new.dynamic, new.any_number)
    if same_sort and earlier.document.edition == side.document.edition:
        for kind, *told in _certainty_changes(old, new):
            yield replace(change(kind, *told), unresolved=kind == "child_now_unresolved")
    yield from behaviour_changes(earlier, side, old, new)


def _certainty_changes(old: Process, new: Process) -> Iterator[tuple[Any, ...]]:
    """The kind, the words, and the old and new value, where more or less of an entry is left to run time."""
    was, now = (each.child is not None and each.child.extra.get("conditional") is True for each in (old, new))
    if was != now and not new.dynamic:
        ways = ["started under a condition" if each else "always started" for each in (was, now)]
        kind = "child_now_conditional" if now else "child_no_longer_conditional"
        yield kind, f"was {ways[0]} and is now {ways[1]}", was, now
    doubted, doubts = (sorted(_OPEN.keys() & names(each, "open")) for each in (old, new))
    if lost := " and ".join(_OPEN[each] for each in doubts if each not in doubted):
        yield "child_now_unresolved", f"has {lost} that can no longer be read from the source", doubted, doubts
    if gained := " and ".join(_OPEN[each] for each in doubted if each not in doubts):
        yield "child_now_resolved", f"has {gained} that can now be read from the source", doubted, doubts
