"""`fbir diff`."""

from typing import Annotated

import typer

from firebreak_ir.cli.console import finish, progress
from firebreak_ir.cli.flags import ConfigFile, Confirm, Everything
from firebreak_ir.cli.inputs import given
from firebreak_ir.cli.reporting import Baseline, GateOn, MinSeverity, ReportFormat, WriteBaseline, print_report
from firebreak_ir.project.checking import diff


def command(
    old: Annotated[str, typer.Argument(metavar="OLD", show_default=False, help="The tree as it was.")],
    new: Annotated[str | None, typer.Argument(metavar="NEW", show_default=False, help="The tree as it is.")] = None,
    fail_on: GateOn = None,
    min_severity: MinSeverity = None,
    protect: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A change that makes this supervisor give up sooner is high. Repeatable."),
    ] = None,
    baseline: Baseline = None,
    write_baseline: WriteBaseline = None,
    confirm: Confirm = False,
    everything: Everything = False,
    output: ReportFormat = "text",
    config_file: ConfigFile = None,
) -> None:
    """Say what changed in a tree, and what each change does to failure.

    Each side is an IR document, a project's folder, the term file that `mix firebreak --write-expected`
    writes, REV:path in git, or - for standard input. Any drift exits 1, unless --fail-on sets a higher threshold.

    \b
    Examples:
      fbir diff topology.json .
      fbir diff main:. . --fail-on high --format markdown
    """
    with progress():
        report = diff(
            old,
            given(new),
            protect=protect,
            fail_on=fail_on,
            min_severity=min_severity,
            baseline=baseline,
            write_baseline=write_baseline,
            confirm=confirm,
            config=config_file,
        )
    finish(print_report(report, output, everything, min_severity))
