"""Printing a report, and the flags of every command that has findings."""

from importlib import import_module
from pathlib import Path
from typing import Annotated, Literal

import typer

from firebreak_ir.cli.console import colour_wanted, show
from firebreak_ir.errors import Exit
from firebreak_ir.report import markdown, text
from firebreak_ir.report.finding import Severity, Threshold
from firebreak_ir.report.report import Report

# Each is a module of `firebreak_ir.report`, with a `render`.
Format = Literal["text", "json", "sarif", "github", "gitlab", "junit", "markdown"]

ReportFormat = Annotated[Format, typer.Option("--format", help="How to print the findings.")]
FailOn = Annotated[Threshold, typer.Option("--fail-on", help="Exit 1 on a finding of this severity or above.")]
MinSeverity = Annotated[Severity | None, typer.Option("--min-severity", help="List findings from this severity up.")]


GateOn = Annotated[Threshold | None, typer.Option("--fail-on", help="Exit 1 on a finding of this severity or above.")]
Baseline = Annotated[
    Path | None,
    typer.Option("--baseline", metavar="FILE", help="Accept the findings in this file: only new ones fail."),
]
WriteBaseline = Annotated[
    Path | None,
    typer.Option(
        "--write-baseline", metavar="FILE", help="Accept every present finding, and record them in this file."
    ),
]


def print_report(report: Report, output: Format, everything: bool = False, least: Severity | None = None) -> Exit:
    """Print the report, and return the exit code that it calls for. To name the `least` severity is to ask for it."""
    if output == "text":
        show(text.render(report, everything, colour_wanted(), with_advice=least is not None))
    elif output == "markdown":
        show(markdown.render(report, everything, with_advice=least is not None))
    else:
        show(import_module(f"firebreak_ir.report.{output}").render(report))
    return exit_for(report)


def exit_for(report: Report) -> Exit:
    """A failing finding outranks unfinished work, and unfinished work is never a pass."""
    if report.broken:
        return Exit.CANNOT_ASK
    return Exit.NO if report.failing else Exit.NO_ANSWER if report.unfinished else Exit.OK
