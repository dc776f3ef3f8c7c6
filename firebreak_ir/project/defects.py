"""What `diff` takes from `check`: the defects that came or went, each beside the change that caused it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from firebreak_ir.ir.borrowing import has_behaviour
from firebreak_ir.ir.canonical import canonical_text
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.loader import loads
from firebreak_ir.lifecycle.step import Run
from firebreak_ir.progress import announce
from firebreak_ir.project.causes import DRIFT, Causes, alike, involved
from firebreak_ir.report.finding import RANK, Finding, Severity
from firebreak_ir.report.report import Report
from firebreak_ir.words import listing, short

# Below this a finding is advice, which comes and goes with ordinary changes.
_DEFECT = RANK["medium"]
# More make a message hard to read; `details` has them all.
_DEFECTS_TOLD = 3
# The effects of a change that no cure makes up for.
_BREAKAGE = ("starts_at_boot", "failed_restart", "target_gone", "supervised", "unknown")
# Those that only the cure of a high defect makes up for: one weakness is traded for another.
_TRADES = ("restarts_with", "starts_after", "escalates")


def with_defects(drift: Report, check: Callable[[Document], Report]) -> Report:
    """The report of a comparison, in which a change is as severe as a defect that it brings in."""
    old, new = drift.old, drift.document
    if old is None or new is None or not _can_differ_in_defects(old, new):
        return drift
    announce("checking both sides for defects")
    before, after = check(old), check(new)
    came, went = _lacking(after, before, or_milder=True), _lacking(before, after, or_milder=False)
    if (came or went) and _has_lines(old) != _has_lines(new):
        # A rule may count by lines, which a snapshot has not. So the difference must hold between two snapshots.
        first, second = (
            check(loads(canonical_text(d))) if _has_lines(d) else r for d, r in ((old, before), (new, after))
        )
        came = _among(came, _lacking(second, first, or_milder=True))
        went = _among(went, _lacking(first, second, or_milder=False))
    came, went = _seen_on_both(came, new, old), _seen_on_both(went, old, new)
    causes = Causes(drift, check)
    caused: dict[int | None, list[tuple[Finding, bool]]] = {}
    for defect, is_new in (*((each, True) for each in came), *((each, False) for each in went)):
        caused.setdefault(causes.of(defect, is_new), []).append((defect, is_new))
    findings = [_judged(each, caused[at]) if at in caused else each for at, each in enumerate(drift.findings)]
    for defect in went:
        for at in (each for each in causes.around(defect) if each not in caused):
            findings[at] = replace(findings[at], severity=_as_a_cure(findings[at], defect, "low"))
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
        if earlier is None and (earlier := next((each for each in renamed if alike(each, finding)), None)):
            renamed.remove(earlier)
        if earlier is None or RANK[earlier.severity] < (RANK[finding.severity] if or_milder else _DEFECT):
            found.append(finding)
    return found


def _has_lines(document: Document) -> bool:
    return any("line" in bundle.extra for bundle in document.supervisors)


def _among(defects: list[Finding], others: list[Finding]) -> list[Finding]:
    return [defect for defect in defects if any(alike(defect, other) for other in others)]


def _seen_on_both(defects: list[Finding], own: Document, other: Document) -> list[Finding]:
    """Less those of a process that boots on their side alone: a failed boot hides what would go wrong after it."""

    def boots(document: Document, name: str) -> bool:
        forest = Forest.of(document)
        return not forest.needs or Run(forest).down.isdisjoint(forest.places(name))

    return [each for each in defects if boots(other, each.module) or not boots(own, each.module)]


def _judged(change: Finding, defects: Sequence[tuple[Finding, bool]]) -> Finding:
    came = [defect for defect, is_new in defects if is_new]
    went = [defect for defect, is_new in defects if not is_new]
    details = {**change.details, **_listed(came, went)}
    removal = _told("It removes", went)
    if not came:
        severity = _as_a_cure(change, went[0], "info")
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


def _as_a_cure(change: Finding, defect: Finding, most: Severity) -> Severity:
    """What a cure costs in the shape of the tree is no regression, so only the effects that stand keep their rank."""
    if change.kind == "supervisor_removed" and change.details.get("supervisor") is None:
        return change.severity  # A whole tree that is gone takes its defects along, and cures none.
    lasting = _BREAKAGE if defect.severity == "high" else (*_BREAKAGE, *_TRADES)
    effects = change.details.get("impact", ())
    ranks: list[Severity] = [e["severity"] for e in effects if e.get("protected") or e["measure"] in lasting]
    ranks.append(most if RANK[most] < RANK[change.severity] else change.severity)
    return max(ranks, key=RANK.__getitem__)


def _by_itself(defect: Finding, is_new: bool) -> Finding:
    kind = "defect_added" if is_new else "defect_removed"
    details = {"kind": kind, **_listed([defect] * is_new, [defect] * (not is_new)), "impact": []}
    details["witness_side"] = "new" if is_new and defect.witness else None
    message = _told(f"The new source {'brings in' if is_new else 'removes'}", [defect]).lstrip()
    subject = kind, defect.check, *defect.subject
    if is_new:
        return replace(
            defect, check=DRIFT, kind=kind, message=f"{message} {defect.message}", details=details, subject=subject
        )
    return Finding(DRIFT, "info", defect.module, message, details=details, subject=subject, kind=kind)


def _listed(came: Sequence[Finding], went: Sequence[Finding]) -> dict[str, Any]:
    def row(defect: Finding) -> dict[str, Any]:
        return {key: getattr(defect, key) for key in ("check", "kind", "severity", "module", "message", "fingerprint")}

    involves = sorted({name for defect in came for name in involved(defect)})
    return {"defects_added": [*map(row, came)], "defects_removed": [*map(row, went)], "involves": involves}


def _told(verb: str, defects: Sequence[Finding]) -> str:
    """A sentence to put after another, if there are any."""
    names = [*dict.fromkeys(f"{defect.check} on {short(defect.module)}" for defect in defects)]
    return f" {verb} the defect{'s' * (len(names) > 1)} {listing(names, _DEFECTS_TOLD)}." if names else ""
