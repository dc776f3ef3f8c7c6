"""The report as JSON, as schemas/report.schema.json describes it."""

import json
from collections.abc import Iterable
from typing import Any

from firebreak_ir.report.finding import Finding
from firebreak_ir.report.locations import Location
from firebreak_ir.report.report import Report


def render(report: Report) -> str:
    """One finding to a line, which stays quick to write and easy to grep at any size."""

    def located(finding: Finding) -> dict[str, Any]:
        return finding_json(finding, report)

    members = {
        "findings": _rows(map(located, report.findings)),
        "accepted": _rows(located(a.finding) | {"accepted_by": a.by, "reason": a.reason} for a in report.accepted),
        "stale": _rows(entry.to_json() for entry in report.stale),
        "notes": _rows(report.remarks),
        "unfinished": _rows(report.unfinished),
        "passed": json.dumps(report.passed),
    }
    return "{\n" + ",\n".join(f'  "{key}": {text}' for key, text in members.items()) + "\n}\n"


def finding_json(finding: Finding, report: Report | None = None) -> dict[str, Any]:
    """One finding, with full names. A report that it is part of gives its files as seen from the working directory."""
    file, line = report.location(finding) if report else (finding.file, finding.line)
    cure = finding.cure

    def place(file: str | None, line: int | None) -> dict[str, Any]:
        return (report.locator.in_source(file, line) if report and file else Location(file, line))._asdict()

    return {
        "check": finding.check,
        "kind": finding.kind,
        "severity": finding.severity,
        "confidence": finding.confidence,
        "module": finding.module,
        "message": finding.message,
        "fingerprint": finding.fingerprint,
        "details": dict(finding.details),
        "witness": finding.witness and finding.witness.to_json(),
        "assumptions": finding.assumptions,
        "file": file,
        "line": line,
        "confirmed": finding.confirmed,
        "sites": [place(site.file, site.line) | {"note": site.note} for site in finding.sites],
        "cure": cure and {"text": cure.text, **place(cure.file, cure.line), "edit": cure.edit and dict(cure.edit)},
    }


def _rows(values: Iterable[Any]) -> str:
    rows = ",\n    ".join(map(json.dumps, values))
    return f"[\n    {rows}\n  ]" if rows else "[]"
