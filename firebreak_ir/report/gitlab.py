"""The report as GitLab's Code Quality JSON, which a merge request shows beside the lines."""

import hashlib
import json
from collections import Counter
from typing import Any

from firebreak_ir.report.locations import Location
from firebreak_ir.report.report import Report
from firebreak_ir.report.story import caveats, cure, sites
from firebreak_ir.words import printable, short

_SEVERITIES = {"high": "critical", "medium": "major", "low": "minor", "info": "info"}


def render(report: Report) -> str:
    """An issue to a line. The format has no place for unfinished work or for premises, so each is an issue too."""
    seen: Counter[str] = Counter()

    def issue(check: str, severity: str, text: str, fingerprint: str, place: Location) -> dict[str, Any]:
        # GitLab keeps one issue of each fingerprint.
        seen[fingerprint] += 1
        return {
            "check_name": check,
            "severity": severity,
            "description": printable(text),
            "fingerprint": fingerprint if seen[fingerprint] == 1 else f"{fingerprint}-{seen[fingerprint]}",
            "location": {"path": place.file or "stdin", "lines": {"begin": place.line or 1}},
        }

    issues = [
        issue("unfinished", "blocker", f"fbir did not finish: {reason}", _digest(reason), report.locator.whole)
        for reason in report.unfinished
    ]
    for finding in report.findings:
        lines = [f"({'; '.join(shown)})"] if (shown := sites(report, finding)) else []
        text = " ".join(
            [f"{short(finding.module)}: {finding.message}", *lines, *cure(report, finding), *caveats(finding)]
        )
        issues.append(
            issue(finding.label, _SEVERITIES[finding.severity], text, finding.fingerprint, report.location(finding))
        )
    issues += [issue("assumption", "info", line, _digest(line), report.locator.whole) for line in report.premises]
    return "[" + ",".join(f"\n{json.dumps(each)}" for each in issues) + "\n]\n"


def _digest(text: str) -> str:
    return hashlib.sha256(printable(text).encode()).hexdigest()[:16]
