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
        return finding_json(finding, report.location(finding))

    members = {
        "findings": _rows(map(located, report.findings)),
        "accepted": _rows(located(a.finding) | {"accepted_by": a.by, "reason": a.reason} for a in report.accepted),
        "stale": _rows(entry._asdict() for entry in report.stale),
        "notes": _rows(report.remarks),
        "unfinished": _rows(report.unfinished),
        "passed": json.dumps(report.passed),
    }
    return "{\n" + ",\n".join(f'  "{key}": {text}' for key, text in members.items()) + "\n}\n"


def finding_json(finding: Finding, location: Location | None = None) -> dict[str, Any]:
    """One finding, with full names."""
    file, line = location or (finding.file, finding.line)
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
    }


def _rows(values: Iterable[Any]) -> str:
    rows = ",\n    ".join(map(json.dumps, values))
    return f"[\n    {rows}\n  ]" if rows else "[]"
