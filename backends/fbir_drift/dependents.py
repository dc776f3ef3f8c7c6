"""Processes that use another: whether they still restart with it, and still start after it."""

from collections.abc import Iterator
from itertools import islice

from fbir_drift.change import Change
from fbir_drift.comparison import Comparison, Effect
from fbir_drift.side import Side, shown
from firebreak_ir import Crossing

# Enough for a message. The first are those that bind most.
_PAIRS_TOLD = 3


def dependents(comparison: Comparison, change: Change) -> Iterator[Effect]:
    """A strategy or an order is set on purpose, so any use counts there. For a move, only a use at the start does."""
    new, process = comparison.new, change.new
    assert process
    deliberate = change.kind in ("strategy_changed", "children_reordered")
    scope = process if deliberate else new.forest.root_of(process.id)
    found: dict[tuple[int, int], tuple[bool, Effect]] = {}
    for target, user, edge in new.dependencies_within(scope):
        at_start = edge is None or _at_start(edge)
        if deliberate:
            concerned = _meeting(new, target, user) == process.id and (at_start or _relies(edge))
        else:
            concerned = at_start and process.holds(target) != process.holds(user)
        if concerned and (effect := _effect(comparison, change, target, user, at_start)):
            found[target, user] = max(found.get((target, user), (False, effect)), (at_start, effect), key=_binding)
    yield from islice((effect for _, effect in sorted(found.values(), key=_binding, reverse=True)), _PAIRS_TOLD)


def _binding(row: tuple[bool, Effect]) -> bool:
    return row[0]


def _at_start(edge: Crossing) -> bool:
    return edge.in_init or edge.extra.get("in_continue") is True or edge.extra.get("maybe_in_init") is True


def _relies(edge: Crossing | None) -> bool:
    """Whether the use fails while its target is down, where a cast or a guarded call does not."""
    return edge is None or edge.fails_caller or (edge.kind in ("registry", "ets") and not edge.extra.get("guarded"))


def _meeting(side: Side, target: int, user: int) -> int | None:
    """The nearest supervisor that has both below it, and neither of which is it."""
    if side.forest[target].holds(user) or side.forest[user].holds(target):
        return None
    return next((above.id for above in side.forest.ancestors(target) if above.holds(user)), None)


def _restarts_with(side: Side, target: int, user: int) -> bool:
    process = side.forest[target]
    parent = side.parent(process)
    if parent is None or process.restart == "temporary" or not parent.holds(user):
        return False
    return parent.strategy == "one_for_all" or (parent.strategy == "rest_for_one" and target <= user)


def _effect(comparison: Comparison, change: Change, target: int, user: int, at_start: bool) -> Effect | None:
    old, new = comparison.old, comparison.new
    if target not in new.partners or user not in new.partners:
        return None
    first, second, before = new.forest[user], new.forest[target], (new.partners[target], new.partners[user])
    uses = f"{shown(first)} uses {shown(second)}{' when it starts' * at_start}"
    facts = {"from": first.name, "to": second.name, "old": True, "new": False}
    in_one_tree = _meeting(new, target, user) is not None and _meeting(old, *before) is not None
    if (
        change.kind != "strategy_changed"
        and in_one_tree
        and before[0] < before[1]
        and user < target
        and not second.dynamic
    ):
        text = f"{uses}, and now starts before it and stops after it"
        return Effect("medium", text, {"measure": "starts_after", **facts}, new, None, (user, target), 1)
    if change.beside_a_new_strategy:
        return None
    if (
        _restarts_with(old, *before)
        and not _restarts_with(new, target, user)
        and not (second.dynamic or new.renews(first, second))
    ):
        text = f"{uses}, and no longer restarts with it"
        witness = new.exit(second)
        return Effect("medium", text, {"measure": "restarts_with", **facts}, new, witness, (user, target), 1)
    return None
