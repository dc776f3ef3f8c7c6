"""Changes to a supervisor's own settings, and to a child's entry."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

from fbir_drift.behaviour import behaviour_changes
from fbir_drift.change import Change
from fbir_drift.side import Side, copies, label, shown
from firebreak_ir import Process, Supervisor
from firebreak_ir import words as w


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
            "budget_changed" if looser == tighter else "budget_loosened" if looser else "budget_tightened",
            name,
            f"{w.short(name)} allowed {_budget_text(before)} and now allows {_budget_text(after)}",
            {"supervisor": name, "old": _budget(before), "new": _budget(after)},
            (name, "max_seconds" if before.max_restarts == after.max_restarts else "max_restarts"),
            old,
            new,
            unresolved=None in _budget(after).values(),
        )
    if (before.extra or after.extra) and old.auto_shutdown != new.auto_shutdown:
        sentence = f"The auto_shutdown of {w.short(name)} was {old.auto_shutdown} and is now {new.auto_shutdown}"
        details = {"supervisor": name, "old": old.auto_shutdown, "new": new.auto_shutdown}
        yield Change("auto_shutdown_changed", name, sentence, details, (name, "auto_shutdown"), old, new)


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
    yield from behaviour_changes(earlier, side, old, new)
