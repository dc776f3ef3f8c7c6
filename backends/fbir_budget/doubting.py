"""Saying several doubts in few words."""

from collections.abc import Iterable

from firebreak_ir import Doubt, Forest
from firebreak_ir import words as w

_MAX_FLAGS = 8
_SEVERAL = {
    "pace": "not all that can end {} is known. Say how often each may exit, with {}",
    "number": "any number of {} may run. Say how many, with {}",
}


def reasons(forest: Forest, doubts: Iterable[Doubt]) -> list[str]:
    """Those that one kind of flag settles make one reason, so that they can be settled in one go."""
    alike: dict[str, dict[str, Doubt]] = {}
    for doubt in doubts:
        alike.setdefault(doubt.about if doubt.flags else doubt.reason, {}).setdefault(doubt.reason, doubt)
    return [_together(forest, [*group.values()]) for group in alike.values()]


def _together(forest: Forest, group: list[Doubt]) -> str:
    if len(group) == 1:
        return group[0].reason
    children = (forest[doubt.process] for doubt in group)
    names = [(each.child.name if each.child else None) or each.name for each in children]
    flags = [*dict.fromkeys(flag for doubt in group for flag in doubt.flags)]
    shown = " ".join(flags[:_MAX_FLAGS]) + (" and so on" if len(flags) > _MAX_FLAGS else "")
    return _SEVERAL[group[0].about].format(w.listing(names), shown)
