"""`fbir check`."""

from firebreak_ir.cli.config import ConfigFile, load_config
from firebreak_ir.cli.confirming import Confirm
from firebreak_ir.cli.console import Exit, finish
from firebreak_ir.cli.findings import check_report
from firebreak_ir.cli.flags import Doc, Everything
from firebreak_ir.cli.gating import Baseline, GateOn, WriteBaseline, confirmed, gate_of, gated
from firebreak_ir.cli.inputs import given, read_document
from firebreak_ir.cli.reporting import MinSeverity, ReportFormat, print_report
from firebreak_ir.files import source_name


def command(
    doc: Doc = None,
    fail_on: GateOn = None,
    min_severity: MinSeverity = None,
    baseline: Baseline = None,
    write_baseline: WriteBaseline = None,
    confirm: Confirm = False,
    everything: Everything = False,
    output: ReportFormat = "text",
    config_file: ConfigFile = None,
) -> None:
    """Say how a tree fails, with the shortest crash sequence that shows each finding.

    A high finding exits 1, unless --fail-on sets another threshold.

    \b
    Example:
      fbir check model.json --fail-on medium
    """
    config = load_config(config_file)
    gate = gate_of(config.check, fail_on, min_severity, baseline)
    report, broken = check_report(source_name(given(doc)), read_document(doc), config)
    report = gated(report, config, gate, write_baseline)
    code = print_report(confirmed(report) if confirm else report, output, everything, gate.min_severity)
    finish(Exit.CANNOT_ASK if broken else code)
