"""Children that may no longer be started: under a condition, or for want of room."""

from collections.abc import Iterator

from fbir_drift.change import Change
from fbir_drift.comparison import Comparison, Effect
from fbir_drift.side import copies, label, names, shown
from firebreak_ir import words as w


def absence(comparison: Comparison, change: Change) -> Iterator[Effect]:
    """Who needs a child that is now started only under a condition, and is itself started under none."""
    new, top = comparison.new, change.new
    assert top
    if label(top) in comparison.protected:
        yield Effect("high", "it is protected", {"measure": "protected", "protected": True}, new)
    for target in new.forest.processes[top.id : top.end]:
        for edge in new.forest.callers.get(target.id, ()):
            in_init = edge.key in new.start_keys
            callers = [new.forest[each] for each in new.forest.places(edge.caller)]
            lines = [(each, *new.forest.ancestors(each.id)) for each in callers]
            # Perhaps under the same condition.
            spared = [any(each.child and each.child.extra.get("conditional") for each in line) for line in lines]
            if (in_init or edge.fails_caller) and not (spared and all(spared)):
                harm = "does not start" if in_init else "fails in its calls"
                text = f"without {shown(target)}, {w.short(edge.caller)} {harm}"
                facts = {"measure": "target_may_be_absent", "from": edge.caller, "to": edge.target}
                yield Effect("medium", text, facts, new, weight=in_init)


def room(comparison: Comparison, change: Change) -> Iterator[Effect]:
    """What a supervisor's new `max_children` does: to the children that starts add, and to its budget."""
    new, before, after = comparison.new, change.old, change.new
    assert before and after
    was, now = change.details["old"], change.details["new"]
    children = [each for each in new.children(after) if each.dynamic]
    standing = sum(copies(each) for each in children if names(each, "started_by"))
    facts = {"measure": "room", "supervisor": after.name, "old": was, "new": now}
    if type(now) is int and now < max(standing, 1):
        text = f"that leaves no room for {w.count(standing, 'child')} that starts add" if now else "no child can start"
        yield Effect("medium", text, facts, new)
    elif change.kind == "max_children_lowered":
        yield Effect("low", "`start_child` gives `{:error, :max_children}` beyond that", facts, new)
    within = type(was) is int and was <= before.max_restarts
    beyond = type(now) is not int or now > after.max_restarts
    if within and beyond and any(each.any_number and each.comes_back and not each.library for each in children):
        needed, name = after.max_restarts + 1, w.short(after.name)
        text = f"one crash each of {needed:,} children, as from a common cause, can now make {name} give up"
        facts = {"measure": "burst_ends_pool", "supervisor": after.name, "old": False, "new": True}
        yield comparison.guarding(Effect("medium", text, facts, new), after)
