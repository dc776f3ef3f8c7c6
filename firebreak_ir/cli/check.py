"""`fbir check`."""

from firebreak_ir.cli.backend_flags import option_values
from firebreak_ir.cli.config import ConfigFile, load_config
from firebreak_ir.cli.confirming import Confirm
from firebreak_ir.cli.console import Exit, finish, progress, tell, warn
from firebreak_ir.cli.flags import Doc, Everything
from firebreak_ir.cli.gating import DRIFT, Baseline, GateOn, WriteBaseline, confirmed, gate_of, gated
from firebreak_ir.cli.inputs import given, read_document
from firebreak_ir.cli.reporting import MinSeverity, ReportFormat, print_report
from firebreak_ir.files import source_name
from firebreak_ir.plugins.discovery import discover
from firebreak_ir.plugins.running import run_checks
from firebreak_ir.report.report import Report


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
    document = read_document(doc)
    registry = discover()
    for broken in registry.broken:
        if not broken.may_have_rules:
            warn(str(broken))
    # Drift needs two documents, so its ignores and baseline entries are not stale here.
    backends = [p.backend for name, p in registry.plugins.items() if p.backend.rules and name != DRIFT]
    options = {backend.name: option_values(backend, {}, config) for backend in backends}
    with progress():
        checked = run_checks(registry, document, options)
    for failure in checked.failures:
        tell(f"error: {failure}")
    report = Report(
        source_name(given(doc)),
        checked.findings,
        {rule.id: rule for backend in backends for rule in backend.rules},
        document,
        notes=checked.notes,
        unfinished=(*checked.failures, *checked.unfinished),
    )
    report = gated(report, config, gate, write_baseline)
    code = print_report(confirmed(report) if confirm else report, output, everything, gate.min_severity)
    finish(Exit.CANNOT_ASK if checked.failures else code)
