"""Printing a report, and the flags of every command that has findings."""

from dataclasses import replace
from typing import Annotated, Literal

import typer

from firebreak_ir.cli.console import Exit, colour_wanted, show
from firebreak_ir.report import json, text
from firebreak_ir.report.finding import RANK, Severity
from firebreak_ir.report.report import Report
from firebreak_ir.words import count

Format = Literal["text", "json"]
Threshold = Literal["info", "low", "medium", "high", "never"]

ReportFormat = Annotated[Format, typer.Option("--format", help="How to print the findings.")]
FailOn = Annotated[Threshold, typer.Option("--fail-on", help="Exit 1 on a finding of this severity or above.")]
MinSeverity = Annotated[Severity | None, typer.Option("--min-severity", help="Leave out findings below this.")]


def print_report(
    report: Report, output: Format, everything: bool = False, min_severity: Severity | None = None
) -> Exit:
    """Print the report, and return the exit code that it calls for. Findings that are left out still count."""
    code = Exit.NO if any(map(report.fails, report.findings)) else Exit.NO_ANSWER if report.unfinished else Exit.OK
    if min_severity is not None:
        hidden = [finding for finding in report.findings if RANK[finding.severity] < RANK[min_severity]]
        failing = sum(map(report.fails, hidden))
        notes = [f"--min-severity hides {count(failing, 'finding')} that the run fails on."] if failing else []
        shown = tuple(finding for finding in report.findings if RANK[finding.severity] >= RANK[min_severity])
        report = replace(report, findings=shown, notes=(*report.notes, *notes))
    show(text.render(report, everything, colour_wanted()) if output == "text" else json.render(report))
    return code
