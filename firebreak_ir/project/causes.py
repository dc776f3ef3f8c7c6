"""Which change of a tree accounts for a defect that came or went."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from firebreak_ir.ir.document import Document
from firebreak_ir.ir.forest import Forest
from firebreak_ir.report.finding import RANK, Finding
from firebreak_ir.report.report import Report

DRIFT = "topology_drift"
# Each trial runs the checks once more. Past this many, a defect is reported by itself.
_MAX_TRIALS = 12
# The changes to a supervisor that can be taken back alone, with the fields that they changed.
_OF_A_SUPERVISOR = {
    "strategy_changed": ("strategy",),
    "children_reordered": ("children",),
    **dict.fromkeys(("budget_loosened", "budget_tightened", "budget_changed"), ("max_restarts", "max_seconds")),
}
_REARRANGING = ("strategy_changed", "children_reordered", "child_moved", "supervisor_reparented", "supervisor_added")


def involved(finding: Finding) -> set[str]:
    """The processes at stake."""
    return {finding.module, *_texts([finding.details.get("involves")])}


def alike(first: Finding, second: Finding) -> bool:
    """Whether two findings are of one rule and share a process, as a defect does with itself after a renaming."""
    return first.label == second.label and not involved(first).isdisjoint(involved(second))


class Causes:
    """Finds the change behind a defect: by taking a supervisor's setting back, or else by the processes at stake."""

    def __init__(self, drift: Report, check: Callable[[Document], Report]) -> None:
        assert drift.old and drift.document
        self._old, self._new, self._check = drift.old, drift.document, check
        self._changes = [(at, each) for at, each in enumerate(drift.findings) if each.check == DRIFT]
        self._trials: dict[int, Report] = {}

    def of(self, defect: Finding, is_new: bool) -> int | None:
        """The index of the change, if one accounts for the defect."""
        names, above = _surroundings(defect, self._new if is_new else self._old)
        for at, change in self._changes:
            if change.kind in _OF_A_SUPERVISOR and change.module in above and (trial := self._without(at, change)):
                there = (each for each in trial.findings if RANK[each.severity] >= RANK[defect.severity])
                if any(alike(each, defect) for each in there) != is_new:
                    return at
        ranked = [(_bearing(change, names, is_new), RANK[change.severity], -at) for at, change in self._changes]
        bearing, _, negated = max(ranked, default=(0, 0, 0))
        return -negated if bearing else None

    def around(self, defect: Finding) -> list[int]:
        """The changes that rearrange the supervisors above a defect of the old side. A cure may take several."""
        _, above = _surroundings(defect, self._old)
        return [
            at
            for at, change in self._changes
            if change.kind in _REARRANGING
            and not above.isdisjoint(_texts([change.module, *map(change.details.get, ("supervisor", "old"))]))
        ]

    def _without(self, at: int, change: Finding) -> Report | None:
        """What the checks find on the new side with this one change taken back."""
        if at not in self._trials and len(self._trials) < _MAX_TRIALS:
            was, now = self._old.by_name[change.module], self._new.by_name[change.module]
            fields = {key: getattr(was, key) for key in _OF_A_SUPERVISOR[change.kind or ""]}
            if "children" in fields:
                order = {child.name: index for index, child in enumerate(was.children)}
                known = iter(sorted((c for c in now.children if c.name in order), key=lambda c: order[c.name]))
                fields["children"] = tuple(next(known) if each.name in order else each for each in now.children)
            bundles = (replace(each, **fields) if each is now else each for each in self._new.supervisors)
            self._trials[at] = self._check(replace(self._new, supervisors=tuple(bundles)))
        return self._trials.get(at)


def _surroundings(defect: Finding, document: Document) -> tuple[set[str], set[str]]:
    """All that the defect names, and the same with the supervisors above."""
    forest = Forest.of(document)
    names = {defect.module, *_texts(defect.details.values())}
    places = [forest[place] for name in names for place in forest.places(name)]
    names.update(_texts(process.module for process in places))
    # An edge to a dynamic child may be written as one to its supervisor.
    names.update(forest[process.parent].name for process in places if process.dynamic and process.parent is not None)
    ancestors = (each for process in places for each in forest.ancestors(process.id))
    return names, names | {each.bundle.name for each in ancestors if each.bundle}


def _bearing(change: Finding, names: set[str], is_new: bool) -> int:
    """How closely a change touches these names. 0 is not at all."""
    details, kind = change.details, change.kind or ""
    if kind in _OF_A_SUPERVISOR:
        return 0
    if ends := _texts(map(details.get, ("from", "to", "resource"))):
        # An edge or a use that went cannot bring a defect in, nor one that came take one away.
        backwards = not kind.startswith("starter") and kind.endswith("_removed" if is_new else "_added")
        return int(names.issuperset([change.module, *ends]) and not backwards)
    return 0 if names.isdisjoint([change.module, *details.get("processes", ())]) else 2


def _texts(values: Iterable[Any]) -> list[str]:
    """The texts among the values, and in the lists among them."""
    flat = (each for value in values for each in (value if isinstance(value, list | tuple) else [value]))
    return [each for each in flat if isinstance(each, str)]
