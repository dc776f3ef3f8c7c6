"""The report as SARIF 2.1.0, with all that GitHub code scanning requires and within its limits."""

import json
import os
import re
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any
from urllib.parse import quote

from firebreak_ir.report.finding import Finding, Rule
from firebreak_ir.report.locations import Location
from firebreak_ir.report.report import Report
from firebreak_ir.report.story import stories, title
from firebreak_ir.words import printable

# GitHub refuses a whole run with more results than this, and a rule's description past this many characters.
MAX_RESULTS = 25_000
_MAX_DESCRIPTION = 1024
# It shows this many locations of a result.
_MAX_RELATED = 100
_LEVELS = {"high": "error", "medium": "warning", "low": "note", "info": "note"}


def render(report: Report) -> str:
    """One run. Accepted findings are left out, since GitHub would raise alerts for suppressed results too."""
    rules = {f.check: Rule(f.check, f.severity, f.check) for f in reversed(report.findings)} | dict(report.rules)
    indices = {check: index for index, check in enumerate(sorted(rules))}
    notes = report.remarks
    if len(report.findings) > MAX_RESULTS:
        notes.append(f"only the {MAX_RESULTS:,} most important of {len(report.findings):,} findings are listed.")
    notifications = [
        {"level": level, "message": _message(text)}
        for level, texts in (("error", report.unfinished), ("note", notes))
        for text in texts
    ]
    driver = {"name": "fbir", "version": version("firebreak-ir"), "rules": [_rule(rules[check]) for check in indices]}
    run = {
        "tool": {"driver": driver},
        "invocations": [{"executionSuccessful": not report.unfinished, "toolExecutionNotifications": notifications}],
        "results": [
            _result(report, finding, lines, indices[finding.check])
            for finding, lines in islice(stories(report), MAX_RESULTS)
        ],
    }
    log = {"$schema": "https://json.schemastore.org/sarif-2.1.0.json", "version": "2.1.0", "runs": [run]}
    return json.dumps(log) + "\n"


def _rule(rule: Rule) -> dict[str, Any]:
    summary = rule.summary or rule.id
    explanation = rule.explanation or summary
    return {
        "id": rule.id,
        "shortDescription": {"text": summary[:_MAX_DESCRIPTION]},
        "fullDescription": {"text": explanation[:_MAX_DESCRIPTION]},
        "help": {"text": f"{explanation}\n\nCure: {rule.cure}" if rule.cure else explanation},
        "defaultConfiguration": {"level": _LEVELS[rule.severity]},
        "properties": {"tags": ["reliability"]},
    }


def _result(report: Report, finding: Finding, lines: list[str], rule_index: int) -> dict[str, Any]:
    physical = _physical(report.location(finding))
    related = [(place, note or "This line shows it.") for place, note in report.sites(finding)]
    if finding.cure and (place := report.cure_location(finding)).file:
        related.append((place, f"Cure: {finding.cure.text}"))
    witness = finding.witness and finding.witness.to_json()
    return {
        "ruleId": finding.check,
        "ruleIndex": rule_index,
        "level": _LEVELS[finding.severity],
        "message": _message("\n".join(lines) or title(finding)),
        "locations": [{"physicalLocation": physical, "logicalLocations": [{"fullyQualifiedName": finding.module}]}],
        "relatedLocations": [
            {"id": number, "physicalLocation": _physical(place), "message": _message(printable(note))}
            for number, (place, note) in enumerate(related[:_MAX_RELATED], 1)
        ],
        # `primaryLocationLineHash` is a hash of the source, which GitHub's upload action adds.
        "partialFingerprints": {"fbirFinding/v1": finding.fingerprint},
        "properties": {
            "severity": finding.severity,
            "confidence": finding.confidence,
            "kind": finding.kind,
            "witness": witness,
        },
    }


def _physical(place: Location) -> dict[str, Any]:
    line = place.line or 1
    return {
        "artifactLocation": {"uri": _uri(place.file or "stdin")},
        # Columns are not known, and GitHub asks for both.
        "region": {"startLine": line, "startColumn": 1, "endLine": line, "endColumn": 2},
    }


def _uri(file: str) -> str:
    file = file.encode(errors="backslashreplace").decode()
    return Path(file).as_uri() if os.path.isabs(file) else quote(file)


def _message(text: str) -> dict[str, str]:
    """In a message, braces mark placeholders and brackets mark links."""
    return {"text": re.sub(r"[][]", r"\\\g<0>", text).replace("{", "{{").replace("}", "}}")}
