"""A team's own view of findings: the severities that it gives to rules, and what it ignores."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from firebreak_ir.globs import matches_name
from firebreak_ir.report.finding import Finding, Severity, by_importance
from firebreak_ir.report.report import Accepted, Report

Severities = Mapping[tuple[str, str | None], Severity]
"""By check and kind. The kind None stands for the whole check."""


@dataclass(frozen=True)
class Ignore:
    """Findings that match every field that is set. `module` is a glob, with or without `Elixir.`."""

    reason: str = ""
    check: str | None = None
    kind: str | None = None
    module: str | None = None
    fingerprint: str | None = None

    def matches(self, finding: Finding) -> bool:
        """Whether the finding is one of these."""
        return (
            self.check in (None, finding.check)
            and self.kind in (None, finding.kind)
            and (self.module is None or matches_name(finding.module, self.module))
            and (self.fingerprint is None or self.fingerprint == finding.fingerprint)
        )

    def __str__(self) -> str:
        return " ".join(filter(None, (self.check, self.kind, self.module, self.fingerprint)))


def with_severities(report: Report, severities: Severities) -> Report:
    """The report with these severities in place of the computed ones."""
    if not severities:
        return report

    def rated(finding: Finding) -> Finding:
        severity = severities.get((finding.check, finding.kind)) or severities.get((finding.check, None))
        return replace(finding, severity=severity) if severity else finding

    return replace(report, findings=tuple(sorted(map(rated, report.findings), key=by_importance)))


def without_ignored(report: Report, ignores: Sequence[Ignore]) -> Report:
    """The report with ignored findings set aside, and a note on each ignore of its rules that matched nothing."""
    if not ignores:
        return report
    kept, ignored, used = [], [], set()
    for finding in report.findings:
        if matching := [ignore for ignore in ignores if ignore.matches(finding)]:
            ignored.append(Accepted(finding, "ignore", matching[0].reason))
            used.update(matching)
        else:
            kept.append(finding)
    idle = [ignore for ignore in ignores if ignore not in used and ignore.check in report.rules]
    notes = [] if report.unfinished else [f"the ignore of {ignore} matches no finding." for ignore in idle]
    return replace(report, findings=tuple(kept), accepted=(*report.accepted, *ignored), notes=(*report.notes, *notes))
