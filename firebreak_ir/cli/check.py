"""`fbir check`."""

from typing import Annotated

import typer

from firebreak_ir.cli.console import finish, progress
from firebreak_ir.cli.flags import ConfigFile, Confirm, Doc, Everything
from firebreak_ir.cli.inputs import given
from firebreak_ir.cli.reporting import Baseline, GateOn, MinSeverity, ReportFormat, WriteBaseline, print_report
from firebreak_ir.project.checking import check
from firebreak_ir.project.config import Profile


def command(
    doc: Doc = None,
    fail_on: GateOn = None,
    min_severity: MinSeverity = None,
    baseline: Baseline = None,
    write_baseline: WriteBaseline = None,
    profile: Annotated[
        Profile | None, typer.Option("--profile", help="firebreak gives Firebreak's severities to rules about shape.")
    ] = None,
    confirm: Confirm = False,
    everything: Everything = False,
    output: ReportFormat = "text",
    config_file: ConfigFile = None,
) -> None:
    """Find defects in the supervision tree, each with the lines that show it and its cure.

    A high finding exits 1, unless --fail-on sets another threshold.

    \b
    Example:
      fbir check . --fail-on medium
    """
    with progress():
        report = check(
            given(doc),
            fail_on=fail_on,
            min_severity=min_severity,
            baseline=baseline,
            write_baseline=write_baseline,
            confirm=confirm,
            config=config_file,
            profile=profile,
        )
    finish(print_report(report, output, everything, min_severity))
