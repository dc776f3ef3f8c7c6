"""What `diff` takes from `check`: the defects that came or went, each beside the change that caused it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from firebreak_ir.ir.borrowing import has_behaviour
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.forest import Forest
from firebreak_ir.progress import announce
from firebreak_ir.report.finding import RANK, Finding, Severity
from firebreak_ir.report.report import Report
from firebreak_ir.words import listing, short

_DRIFT = "topology_drift"
# Below this a finding is advice, which comes and goes with ordinary changes.
_DEFECT = RANK["medium"]
# Each trial runs the checks once more. Past this many, a defect is reported by itself.
_MAX_TRIALS = 12
# More make a message hard to read; `details` has them all.
_DEFECTS_TOLD = 3
# The effects of a change that no cure makes up for.
_BREAKAGE = ("starts_at_boot", "failed_restart", "target_gone", "supervised", "unknown")
# Those that only the cure of a high defect makes up for: one weakness is traded for another.
_TRADES = ("restarts_with", "starts_after", "escalates")
# The changes to a supervisor that can be taken back alone, with the fields that they changed.
_OF_A_SUPERVISOR = {
    "strategy_changed": ("strategy",),
    "children_reordered": ("children",),
    **dict.fromkeys(("budget_loosened", "budget_tightened", "budget_changed"), ("max_restarts", "max_seconds")),
}


def with_defects(drift: Report, check: Callable[[Document], Report]) -> Report:
    """The report of a comparison, in which a change is as severe as a defect that it brings in."""
    old, new = drift.old, drift.document
    if old is None or new is None or not _can_differ_in_defects(old, new):
        return drift
    announce("checking both sides for defects")
    before, after = check(old), check(new)
    came, went = _lacking(after, before, or_milder=True), _lacking(before, after, or_milder=False)
    causes = _Causes(drift, check)
    caused: dict[int | None, list[tuple[Finding, bool]]] = {}
    for defect, is_new in (*((each, True) for each in came), *((each, False) for each in went)):
        caused.setdefault(causes.of(defect, is_new), []).append((defect, is_new))
    findings = [_judged(each, caused[at]) if at in caused else each for at, each in enumerate(drift.findings)]
    findings += [_by_itself(defect, is_new) for defect, is_new in caused.get(None, ())]
    # Where source is missing, the comparison has said so.
    failed = [each for side in (before, after) for each in side.unfinished if side.broken or "reached a limit" in each]
    return replace(drift, findings=tuple(findings), unfinished=(*drift.unfinished, *failed))


def _can_differ_in_defects(old: Document, new: Document) -> bool:
    """Among processes that do nothing to each other, the one defect is a loss, which is part of a change's impact."""
    if any(each.extra.get("origin") == "expected_topology" for each in (old, new)):
        return False
    return any(map(_has_interplay, (old, new))) and (old.supervisors, old.extra) != (new.supervisors, new.extra)


def _has_interplay(document: Document) -> bool:
    forest = Forest.of(document)
    inside = (forest.places(edge.caller) for edge in document.edges)
    return "modules" in document.extra or any(inside) or has_behaviour(document)


def _involved(finding: Finding) -> set[str]:
    listed = finding.details.get("involves")
    return (
        {finding.module, *(each for each in listed if isinstance(each, str))}
        if isinstance(listed, list | tuple)
        else {finding.module}
    )


def _lacking(report: Report, other: Report, or_milder: bool) -> list[Finding]:
    """The defects that the other report has not. One that the team has accepted there is known."""
    known = [*other.findings, *(each.finding for each in other.accepted)]
    prints = {each.fingerprint for each in (*report.findings, *(each.finding for each in report.accepted))}
    same = {each.fingerprint: each for each in reversed(known)}
    # A fingerprint changes with a name, so a defect that shares a rule and a process with one that went is that one.
    renamed = [each for each in known if each.fingerprint not in prints]
    found = []
    for finding in (each for each in report.findings if RANK[each.severity] >= _DEFECT):
        earlier = same.get(finding.fingerprint)
        if earlier is None and (earlier := next((each for each in renamed if _alike(each, finding)), None)):
            renamed.remove(earlier)
        if earlier is None or RANK[earlier.severity] < (RANK[finding.severity] if or_milder else _DEFECT):
            found.append(finding)
    return found


def _alike(first: Finding, second: Finding) -> bool:
    return first.label == second.label and not _involved(first).isdisjoint(_involved(second))


class _Causes:
    """Finds the change behind a defect: by taking a supervisor's setting back, or else by the processes at stake."""

    def __init__(self, drift: Report, check: Callable[[Document], Report]) -> None:
        assert drift.old and drift.document
        self._old, self._new, self._check = drift.old, drift.document, check
        self._changes = [(at, each) for at, each in enumerate(drift.findings) if each.check == _DRIFT]
        self._trials: dict[int, Report] = {}

    def of(self, defect: Finding, is_new: bool) -> int | None:
        """The index of the change, if one accounts for the defect."""
        forest = Forest.of(self._new if is_new else self._old)
        places = [place for name in _involved(defect) for place in forest.places(name)]
        names = _involved(defect) | {forest[place].module or "" for place in places}
        above = names | {each.bundle.name for place in places for each in forest.ancestors(place) if each.bundle}
        for at, change in self._changes:
            tried = change.kind in _OF_A_SUPERVISOR and change.module in above and self._without(at, change)
            if (
                tried
                and any(
                    _alike(each, defect) and RANK[each.severity] >= RANK[defect.severity] for each in tried.findings
                )
                != is_new
            ):
                return at
        ranked = [(_bearing(change, names, is_new), -at) for at, change in self._changes]
        bearing, negated = max(ranked, default=((0, 0), 0))
        return -negated if bearing[0] else None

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


def _bearing(change: Finding, names: set[str], is_new: bool) -> tuple[int, int]:
    """How closely a change touches these processes, and how much it did by itself. 0 is not at all."""
    details, kind = change.details, change.kind or ""
    if kind in _OF_A_SUPERVISOR:
        return 0, 0
    ends = [details[key] for key in ("from", "to") if isinstance(details.get(key), str)]
    if ends:
        # An edge that went cannot bring a defect in, nor one that came take one away.
        fits = {change.module, *ends} <= names and not kind.endswith("_removed" if is_new else "_added")
        return (2 if fits or (kind.startswith("starter") and change.module in names) else 0), RANK[change.severity]
    touched = {change.module, *details.get("processes", ())}
    return (3 if not names.isdisjoint(touched) else 0), RANK[change.severity]


def _judged(change: Finding, defects: Sequence[tuple[Finding, bool]]) -> Finding:
    came = [defect for defect, is_new in defects if is_new]
    went = [defect for defect, is_new in defects if not is_new]
    details = {**change.details, **_listed(came, went)}
    removal = _told("It removes", went)
    if not came:
        # What a cure costs in the shape of the tree is no regression.
        effects = change.details.get("impact", ())
        lasting = _BREAKAGE if went[0].severity == "high" else (*_BREAKAGE, *_TRADES)
        standing: list[Severity] = [
            each["severity"] for each in effects if each.get("protected") or each["measure"] in lasting
        ]
        severity = max(standing, key=RANK.__getitem__) if standing else "info"
        return replace(change, message=change.message + removal, details=details, severity=severity)
    worst = came[0]
    change = replace(change, details=details, sites=worst.sites, cure=worst.cure)
    if RANK[worst.severity] < RANK[change.severity] or (worst.severity == change.severity and change.witness):
        return replace(change, message=change.message + _told("It brings in", came) + removal)
    details["witness_side"] = "new" if worst.witness else None
    return replace(
        change,
        severity=worst.severity,
        message=f"{details['change']}.{_told('It brings in', came)} {worst.message}{removal}",
        witness=worst.witness,
        assumptions=tuple(dict.fromkeys((*worst.assumptions, *change.assumptions))),
    )


def _by_itself(defect: Finding, is_new: bool) -> Finding:
    kind = "defect_added" if is_new else "defect_removed"
    details = {"kind": kind, **_listed([defect] * is_new, [defect] * (not is_new)), "impact": []}
    details["witness_side"] = "new" if is_new and defect.witness else None
    message = _told(f"The new source {'brings in' if is_new else 'removes'}", [defect]).lstrip()
    subject = kind, defect.check, *defect.subject
    if is_new:
        return replace(
            defect, check=_DRIFT, kind=kind, message=f"{message} {defect.message}", details=details, subject=subject
        )
    return Finding(_DRIFT, "info", defect.module, message, details=details, subject=subject, kind=kind)


def _listed(came: Sequence[Finding], went: Sequence[Finding]) -> dict[str, Any]:
    def row(defect: Finding) -> dict[str, Any]:
        return {key: getattr(defect, key) for key in ("check", "kind", "severity", "module", "message", "fingerprint")}

    involves = sorted({name for defect in came for name in _involved(defect)})
    return {"defects_added": [*map(row, came)], "defects_removed": [*map(row, went)], "involves": involves}


def _told(verb: str, defects: Sequence[Finding]) -> str:
    """A sentence to put after another, if there are any."""
    names = [*dict.fromkeys(f"{defect.check} on {short(defect.module)}" for defect in defects)]
    return f" {verb} the defect{'s' * (len(names) > 1)} {listing(names, _DEFECTS_TOLD)}." if names else ""
