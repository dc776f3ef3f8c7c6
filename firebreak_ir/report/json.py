"""The report as JSON."""

import json
from typing import Any

from firebreak_ir.report.finding import Finding
from firebreak_ir.report.report import Report


def render(report: Report) -> str:
    """One finding to a line, which stays quick to write and easy to grep at any size."""
    findings = ",".join(f"\n    {json.dumps(finding_json(finding))}" for finding in report.findings)
    rest = json.dumps({"notes": report.notes, "unfinished": report.unfinished}, indent=2)
    return f'{{\n  "findings": [{findings}\n  ],{rest[1:]}\n'


def finding_json(finding: Finding) -> dict[str, Any]:
    """One finding, with full names."""
    return {
        "check": finding.check,
        "severity": finding.severity,
        "confidence": finding.confidence,
        "module": finding.module,
        "message": finding.message,
        "fingerprint": finding.fingerprint,
        "details": dict(finding.details),
        "witness": finding.witness and finding.witness.to_json(),
        "assumptions": finding.assumptions,
        "file": finding.file,
        "line": finding.line,
        "confirmed": finding.confirmed,
    }
