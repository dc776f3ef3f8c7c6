"""Changes to the shape of the forest. Finding them also tells each side who its processes are on the other."""

from collections.abc import Iterator
from itertools import pairwise

from fbir_drift.change import Change
from fbir_drift.matching import align, pair_up, signature
from fbir_drift.settings import child_changes, supervisor_changes
from fbir_drift.side import Side, copies, label, shown
from firebreak_ir import Process
from firebreak_ir import words as w

_Pair = tuple[Process, Process]
_PLACING = ("supervisor_reparented", "child_moved", "child_added", "child_dropped")


def tree_changes(old: Side, new: Side) -> list[Change]:
    """Every change but those to crossings."""
    changes: list[Change] = []
    left: list[Process] = []
    arrived: list[Process] = []
    bundles = {*old.homes, *new.homes}
    for name, before in old.homes.items():
        if after := new.homes.get(name):
            changes += supervisor_changes(before, after)
            if _plainly_alike(before, after, bundles):
                old.partners.update(zip(before.children, after.children, strict=True))
            else:
                changes += _children(old, new, before, after, left, arrived)
    for side, other, unmatched in ((old, new, left), (new, old, arrived)):
        for name, home in side.homes.items():
            unmatched += [home] if home.parent is None else []
            unmatched += [] if name in other.homes else side.children(home)
    moves = _moves(old, new, left, arrived)
    old.partners.update((before.id, after.id) for before, after in moves)
    _pair_pools(old, new)
    new.partners.update((after, before) for before, after in old.partners.items())
    for before, after in moves:
        changes += _moved(old, new, before, after)
        changes += child_changes(old, new, before, after)
    changes += _unmatched(old, new, left, "supervisor_removed", "child_dropped")
    changes += _unmatched(new, old, arrived, "supervisor_added", "child_added")
    return changes + list(_declared_parents(old, new, changes))


def _pair_pools(old: Side, new: Side) -> None:
    """The rest of a pool follows its first."""
    firsts = [process for process in old.forest if process.child and "instances" in process.child.extra]
    for before, after in [(each, new.forest[old.partners[each.id]]) for each in firsts if each.id in old.partners]:
        for copy in range(1, min(copies(before), copies(after))):
            old.partners[before.id + copy * (before.end - before.id)] = after.id + copy * (after.end - after.id)


def _children(
    old: Side, new: Side, before: Process, after: Process, left: list[Process], arrived: list[Process]
) -> Iterator[Change]:
    """Compare one supervisor's child lists. Entries that only one has go to `left` and `arrived`."""
    assert before.bundle and after.bundle
    olds, news = old.children(before), new.children(after)
    declared = len(before.bundle.children), len(after.bundle.children)
    # Children that are started at run time have no order, so they are paired as those that moved are.
    left += olds[declared[0] :]
    arrived += news[declared[1] :]
    olds, news = olds[: declared[0]], news[: declared[1]]
    was, now = ([signature(process.child) for process in row if process.child] for row in (olds, news))
    same_names = was == now or (
        (names := [each[0] for each in was]) == [each[0] for each in now] and len(set(names)) == len(names)
    )
    indices = zip(range(len(was)), range(len(now)), strict=True) if same_names else align(was, now)
    pairs = [(olds[i], news[j], was[i] != now[j]) for i, j in indices]
    for first, second, differs in pairs:
        old.partners[first.id] = second.id
        if differs or first.is_supervisor != second.is_supervisor or _is_described(first) or _is_described(second):
            yield from child_changes(old, new, first, second)
    if not same_names:
        kept = {second.id for _, second, _ in pairs}
        left += [process for process in olds if process.id not in old.partners]
        arrived += [process for process in news if process.id not in kept]
        yield from _reordered(new, before, after, [(first, second) for first, second, _ in pairs])


def _plainly_alike(before: Process, after: Process, bundles: set[str]) -> bool:
    """Whether two lists hold the same workers and declared supervisors, with nothing more to compare, as most do."""
    assert before.bundle and after.bundle
    listed = before.bundle.children
    if not len(listed) == len(before.children) == len(after.children) or listed != after.bundle.children:
        return False
    # A worker's entry stands for a supervisor if a bundle of its name says so.
    return not any(child.extra or (not child.is_supervisor and child.module in bundles) for child in listed)


def _is_described(process: Process) -> bool:
    return bool(process.child and process.child.extra)


def _reordered(new: Side, before: Process, after: Process, pairs: list[_Pair]) -> Iterator[Change]:
    """Only children that both lists have can be out of order, so an insertion is no reorder."""
    swaps = [(first, second) for (_, first), (_, second) in pairwise(pairs) if second.id < first.id]
    if swaps:
        overtaken, overtaker = swaps[0]
        sentence = f"{w.short(overtaker.name)} now starts before {w.short(overtaken.name)} under {w.short(after.name)}"
        details = {
            "supervisor": label(after),
            "old": [label(first) for first, _ in pairs],
            "new": [label(second) for second in sorted((second for _, second in pairs), key=lambda each: each.id)],
        }
        others = ", and other children changed places too" if len(swaps) > 1 else ""
        yield Change(
            "children_reordered", label(after), sentence + others, details, new.entry(overtaker), before, after
        )


def _moves(old: Side, new: Side, left: list[Process], arrived: list[Process]) -> list[_Pair]:
    """Pair entries that left one list with those that arrived in another. A root counts as an entry of no list."""

    def candidates(side: Side, processes: list[Process]) -> list[tuple[str | None, Process]]:
        named = [each for each in processes if each.child is None or each.child.name or each.on_demand]
        return sorted(((side.owner(each), each) for each in named), key=lambda row: (row[0] or "", row[1].id))

    def whole(process: Process) -> object:
        return process.bundle is None, signature(process.child) if process.child else process.module

    pairs, _, _ = pair_up(
        candidates(old, left),
        candidates(new, arrived),
        lambda row: (row[0], row[1].dynamic, whole(row[1])),
        lambda row: (row[0], row[1].dynamic, label(row[1])),
        lambda row: (row[0], label(row[1])),
        lambda row: whole(row[1]),
        lambda row: (row[1].bundle is None, label(row[1])),
        lambda row: label(row[1]),
    )
    return [(before, after) for (_, before), (_, after) in pairs]


def _moved(old: Side, new: Side, before: Process, after: Process) -> Iterator[Change]:
    was, now = old.owner(before), new.owner(after)
    if was != now:
        kind = "supervisor_reparented" if before.is_supervisor and after.is_supervisor else "child_moved"
        sentence = f"{shown(after)} was {_place(was)} and is now {_place(now)}"
        yield Change(kind, label(after), sentence, {"old": was, "new": now}, new.entry(after), before, after)
    elif before.dynamic != after.dynamic:
        kind, how = ("child_now_dynamic", "now") if after.dynamic else ("child_now_declared", "no longer")
        sentence = f"{shown(after)} is {how} started at run time {_place(now)}"
        yield Change(kind, label(after), sentence, {"supervisor": now}, new.entry(after), before, after)


def _place(owner: str | None) -> str:
    return "a root" if owner is None else f"under {w.short(owner)}"


def _unmatched(side: Side, other: Side, entries: list[Process], whole: str, single: str) -> Iterator[Change]:
    """What one side alone has. A supervisor takes along, in one change, all below it that is unmatched too."""
    alone = {process.id for process in entries if process.id not in side.partners}
    # An entry can stay while its bundle comes or goes. If it was a worker, that is already a change of role.
    described = [home for name, home in side.homes.items() if name not in other.homes and home.id in side.partners]
    tops = [home for home in described if other.forest[side.partners[home.id]].is_supervisor]
    tops += [side.forest[each] for each in sorted(alone) if side.owner(side.forest[each]) in other.homes]
    tops += [side.forest[each] for each in sorted(alone) if side.forest[each].parent is None]
    for top in tops:
        is_whole = top.bundle is not None and top.bundle.name not in other.homes
        inside = (side.forest[each] for each in range(top.id + 1, top.end) if each in alone)
        below = [label(process) for process in inside if side.owner(process) not in other.homes]
        owner, added = side.owner(top), side.name == "new"
        if top.id in side.partners:
            what = f"{'now has' if added else 'no longer has'} a bundle in the document"
        else:
            what = f"is new {'as ' * (owner is None)}{_place(owner)}" if added else f"was {_place(owner)} and is gone"
        sentence = f"{'The dynamic child ' * top.on_demand}{shown(top)} {what}" + (
            f", with {w.listing(below)}" if below else ""
        )
        details = {"supervisor": owner, **({"processes": below} if is_whole else {"restart": top.restart})}
        entry = side.entry(top) if added else (owner or "", "children")
        old, new = (None, top) if added else (top, None)
        yield Change(whole if is_whole else single, label(top), sentence, details, entry, old, new)


def _declared_parents(old: Side, new: Side, found: list[Change]) -> Iterator[Change]:
    """A `parent` can change while no child list does, as for a supervisor that is started at run time."""
    placed = {change.module for change in found if change.kind in _PLACING}
    for name, after in new.document.by_name.items():
        before = old.document.by_name.get(name)
        if before and before.parent != after.parent and name not in placed:
            was, now = (w.short(parent or "null") for parent in (before.parent, after.parent))
            sentence = f"The parent that {w.short(name)} declares was {was} and is now {now}"
            details = {"old": before.parent, "new": after.parent}
            ends = old.homes[name], new.homes[name]
            yield Change("supervisor_reparented", name, sentence, details, (name, "parent"), *ends)
