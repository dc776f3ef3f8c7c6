"""One cause is one finding: the same fault at a further place is advice, and names the first."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace

from fbir_checks.cures import DEFECTS
from fbir_checks.evidence import Evidence
from firebreak_ir import Finding
from firebreak_ir import words as w


def merged(evidence: Evidence, findings: Iterable[Finding]) -> Iterator[Finding]:
    """The findings. Of the defects that one change to one line cures, the worst keeps its severity."""
    findings, first = list(findings), dict[Hashable, Finding]()
    for finding in sorted(findings, key=lambda each: each.severity != "high"):
        first.setdefault(_cause(evidence, finding), finding)
    for finding in findings:
        cause = _cause(evidence, finding)
        if cause is None or first[cause] is finding:
            yield finding
        else:
            same = f"It has the same cause as that of {w.short(first[cause].module)}."
            yield replace(finding, severity="info", message=f"{finding.message} {same}")


def _cause(evidence: Evidence, finding: Finding) -> Hashable:
    if finding.severity not in DEFECTS or not evidence.is_read or finding.line is None:
        return None
    if (given := evidence.causes.get(finding.fingerprint)) is not None:
        return finding.check, given
    # The places of one child have its name, and a suffix.
    return (
        finding.check,
        finding.file,
        finding.line,
        finding.subject,
        finding.module.partition("@")[0].partition("#")[0],
    )
