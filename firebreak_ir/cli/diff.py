"""`fbir diff`."""

from typing import Annotated

import typer

from firebreak_ir.cli.config import ConfigFile, load_config
from firebreak_ir.cli.confirming import Confirm
from firebreak_ir.cli.console import finish
from firebreak_ir.cli.findings import drift_report
from firebreak_ir.cli.flags import Everything
from firebreak_ir.cli.gating import Baseline, GateOn, WriteBaseline, confirmed, gate_of, gated
from firebreak_ir.cli.inputs import given, read_document
from firebreak_ir.cli.reporting import MinSeverity, ReportFormat, print_report
from firebreak_ir.errors import InputError
from firebreak_ir.files import source_name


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

    Each side is an IR document, an Elixir project's folder, the term file that `mix firebreak --write-expected`
    writes, REV:path in git, or - for standard input. Any drift exits 1, unless --fail-on sets a higher threshold.

    \b
    Examples:
      fbir diff topology.json .
      fbir diff main:. . --fail-on high --format markdown
    """
    config = load_config(config_file)
    gate = gate_of(config.diff, fail_on, min_severity, baseline)
    if old == given(new) == "-":
        raise InputError("only one side can come from standard input. Name both OLD and NEW.")
    source = f"{source_name(old)} to {source_name(given(new))}"
    report = drift_report(source, read_document(old), read_document(new), protect, config)
    report = gated(report, config, gate, write_baseline)
    finish(print_report(confirmed(report) if confirm else report, output, everything, gate.min_severity))
