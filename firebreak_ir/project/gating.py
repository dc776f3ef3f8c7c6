"""What `check` and `diff` do with their findings: severities, ignores, the baseline and the threshold."""

import os
from dataclasses import replace
from pathlib import Path
from typing import get_args

from firebreak_ir.confirmation.witnesses import confirm_findings
from firebreak_ir.errors import InputError
from firebreak_ir.files import write_files
from firebreak_ir.plugins.discovery import discover
from firebreak_ir.progress import remark
from firebreak_ir.project.config import Config, Gate
from firebreak_ir.report.baseline import baseline_text, entry_of, is_foreign, read_baseline, without_known
from firebreak_ir.report.comments import without_commented
from firebreak_ir.report.finding import RANK, Finding, Severity, Threshold, by_importance
from firebreak_ir.report.policy import with_severities, without_ignored
from firebreak_ir.report.report import Report, runs_on_old
from firebreak_ir.words import count, printable


def require_choice(name: str, value: object, literal: object) -> None:
    """Refuse an argument that is given, and is none of a `Literal`'s values."""
    if value is not None and value not in get_args(literal):
        raise InputError(f"{name} must be one of {', '.join(get_args(literal))}, not {value!r}.")


def gate_of(
    configured: Gate, fail_on: Threshold | None, min_severity: Severity | None, baseline: str | os.PathLike[str] | None
) -> Gate:
    """The configured gate, with each setting that was given in place of its own."""
    require_choice("fail_on", fail_on, Threshold)
    require_choice("min_severity", min_severity, Severity)
    known = Path(baseline) if baseline else configured.baseline
    return Gate(fail_on or configured.fail_on, min_severity or configured.min_severity, known)


def judged(report: Report, config: Config) -> Report:
    """The report with the configured severities and ignores, and the source's own."""
    report = without_ignored(with_severities(report, config.severities), config.ignores)
    return without_commented(report, discover().rules)


def gated(report: Report, config: Config, gate: Gate, write_baseline: Path | None) -> Report:
    """The report as the team wants it judged. Its own `fail_on` stands unless the gate has one."""
    if gate.fail_on is not None:
        report = replace(report, fail_on=None if gate.fail_on == "never" else gate.fail_on)
    report = judged(report, config)
    if write_baseline is not None:
        return _accept_all(report, write_baseline)
    return report if gate.baseline is None else without_known(report, read_baseline(gate.baseline))


def confirmed(report: Report) -> Report:
    """The report after each witness has run on real OTP, on the document that it belongs to."""
    findings: list[Finding] = []
    unfinished = list(report.unfinished)
    for document, on_old in ((report.document, False), (report.old, True)):
        if document is not None:
            marked, reasons = confirm_findings(document, [f for f in report.findings if runs_on_old(f) == on_old])
            findings += marked
            unfinished += reasons
    return replace(report, findings=tuple(sorted(findings, key=by_importance)), unfinished=tuple(unfinished))


def shown_from(report: Report, least: Severity | None) -> Report:
    """The report with the findings below a severity hidden. They still count."""
    if least is None:
        return report
    shown = tuple(finding for finding in report.findings if RANK[finding.severity] >= RANK[least])
    hidden = tuple(finding for finding in report.findings if RANK[finding.severity] < RANK[least])
    return replace(report, findings=shown, hidden=hidden)


def _accept_all(report: Report, path: Path) -> Report:
    if report.unfinished:
        return replace(report, notes=(*report.notes, f"{path} was not written, since some work was not done."))
    try:
        earlier = read_baseline(path) if os.path.isfile(path) and os.path.getsize(path) else []
    except InputError as error:
        raise InputError(f"{error}\nIt was left as it is. Delete it, or name another file.") from None
    entries = [entry_of(finding, report) for finding in report.findings]
    write_files({path: baseline_text([*entries, *(entry for entry in earlier if is_foreign(entry, report))])})
    remark(printable(f"wrote {count(len(entries), 'finding')} to {path}"))
    return without_known(report, entries)
