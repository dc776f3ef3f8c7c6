"""Changes to what a child's code does: the resources that it uses, its links, and who starts it."""

from collections.abc import Iterator, Mapping
from typing import Any

from fbir_drift.change import Change
from fbir_drift.side import Side, label, names, shown
from firebreak_ir import Child, Process
from firebreak_ir import words as w

# When a use happens, with a timer's interval if that is known.
_Moments = dict[str, int | None]
_WHEN = {"init": "in init", "continue": "right after its start", "timer": "on a timer", "message": "on a message"}


def behaviour_changes(earlier: Side, side: Side, old: Process, new: Process) -> Iterator[Change]:
    """For a child that both sides have. `side` is the new one."""
    assert old.child and new.child
    trapping = _trapping(earlier, old), _trapping(side, new)
    found = *_uses(old.child, new.child), *_links(old, new), *_exits(*trapping), *_starters(old, new)
    for kind, sentence, details in found:
        details = {"supervisor": side.owner(new), **details}
        yield Change(kind, label(new), f"{shown(new)} {sentence}", details, side.entry(new), old, new)


def _uses(old: Child, new: Child) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """One change for each resource. A use whose failure is handled does nothing to the tree, so it is no drift."""
    before, after = _moments(old), _moments(new)
    for resource in sorted(before.keys() | after.keys()):
        was, now, name = before.get(resource, {}), after.get(resource, {}), w.printable(resource)
        came, went = ({when: a[when] for when in a if when not in b} for a, b in ((now, was), (was, now)))
        if was == now:
            continue
        if not went and came.keys() & _handled(old, resource):
            kind, sentence = "use_now_unhandled", f"no longer survives a failure of {name} {_text(came)}"
        elif not came and went.keys() & _handled(new, resource):
            kind, sentence = "use_now_handled", f"now survives a failure of {name} {_text(went)}"
        elif "init" in came and (was or _handled(old, resource)):
            kind, sentence = "use_now_in_init", f"now uses {name} in init"
        elif "init" in went and (now or _handled(new, resource)):
            kind, sentence = "use_left_init", f"no longer needs {name} in init"
        elif came and not went:
            kind, sentence = "use_added", f"now uses {name} {_text(came)}"
        elif went and not came:
            kind, sentence = "use_removed", f"no longer uses {name} {_text(went)}"
        else:
            kind, sentence = "use_changed", f"used {name} {_text(was)}, and now does {_text(now)}"
        yield kind, sentence, {"resource": resource, "old": was, "new": now}


def _moments(child: Child) -> dict[str, _Moments]:
    """For each resource, when the child uses it and does not survive its failure. The quickest timer counts."""
    found: dict[str, _Moments] = {}
    for use in sorted(child.uses, key=lambda use: ([*_WHEN].index(use.when), use.every_ms or 0)):
        found.setdefault(use.resource, {}).setdefault(use.when, use.every_ms)
    return found


def _handled(child: Child, resource: str) -> set[str]:
    listed = child.extra.get("uses")
    rows = [each for each in listed if isinstance(each, Mapping)] if isinstance(listed, list) else []
    return {str(row.get("when")) for row in rows if row.get("resource") == resource and row.get("handled") is True}


def _text(moments: _Moments) -> str:
    return " and ".join(f"every {w.duration(gap)}" if gap else _WHEN[when] for when, gap in moments.items())


def _links(old: Process, new: Process) -> Iterator[tuple[str, str, dict[str, Any]]]:
    was, now = (
        {name for key in ("links", "helpers", "ends_with") for name in names(process, key)} for process in (old, new)
    )
    for other in sorted(was ^ now):
        kind, verb = ("link_added", "now") if other in now else ("link_removed", "no longer")
        yield kind, f"is {verb} linked to {w.short(other)}", {"to": other}


def _trapping(side: Side, process: Process) -> tuple[bool, bool] | None:
    """Whether a worker outlives what it is linked to, and whether it traps exits at all."""
    traps = process.traps_exit or (side.facts(process.module) or {}).get("traps_exit") is True
    return None if process.is_supervisor else (process.traps_exit, traps)


def _exits(old: tuple[bool, bool] | None, new: tuple[bool, bool] | None) -> Iterator[tuple[str, str, dict[str, Any]]]:
    if old and new and old != new:
        kind, verb = ("trap_exit_added", "now") if old < new else ("trap_exit_removed", "no longer")
        yield kind, f"{verb} {'outlives what it is linked to' if old[1] == new[1] else 'traps exits'}", {}


def _starters(old: Process, new: Process) -> Iterator[tuple[str, str, dict[str, Any]]]:
    was, now = ({*names(process, "started_by")} for process in (old, new))
    for starter in sorted(was ^ now) if old.dynamic and new.dynamic else ():
        kind, verb = ("starter_added", "now") if starter in now else ("starter_removed", "no longer")
        yield kind, f"is {verb} added when {w.short(starter)} starts", {"from": starter}
