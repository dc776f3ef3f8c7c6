"""`fbir check`."""

from firebreak_ir.cli.console import Exit, finish, progress, tell, warn
from firebreak_ir.cli.flags import Doc, Everything
from firebreak_ir.cli.inputs import given, read_document
from firebreak_ir.cli.reporting import FailOn, MinSeverity, ReportFormat, print_report
from firebreak_ir.files import source_name
from firebreak_ir.plugins.discovery import discover
from firebreak_ir.plugins.running import run_checks
from firebreak_ir.report.report import Report


def command(
    doc: Doc = None,
    fail_on: FailOn = "high",
    min_severity: MinSeverity = None,
    everything: Everything = False,
    output: ReportFormat = "text",
) -> None:
    """Say how a tree fails, with the shortest crash sequence that shows each finding.

    \b
    Example:
      fbir check model.json --fail-on medium
    """
    document = read_document(doc)
    registry = discover()
    for broken in registry.broken:
        if not broken.may_have_rules:
            warn(str(broken))
    with progress():
        checked = run_checks(registry, document, {})
    for failure in checked.failures:
        tell(f"error: {failure}")
    report = Report(
        source_name(given(doc)),
        checked.findings,
        registry.rules,
        document,
        None if fail_on == "never" else fail_on,
        checked.notes,
        (*checked.failures, *checked.unfinished),
    )
    code = print_report(report, output, everything, min_severity)
    finish(Exit.CANNOT_ASK if checked.failures else code)
