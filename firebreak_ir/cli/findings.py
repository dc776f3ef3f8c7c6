"""Asking the backends for their findings, as the configuration sets them up."""

from collections.abc import Mapping
from typing import Any

from firebreak_ir.cli.backend_flags import option_values
from firebreak_ir.cli.config import Config
from firebreak_ir.cli.console import progress, tell, warn
from firebreak_ir.cli.gating import judged
from firebreak_ir.ir.document import Document
from firebreak_ir.plugins.backend import Findings
from firebreak_ir.plugins.discovery import discover
from firebreak_ir.plugins.running import run_backend, run_checks
from firebreak_ir.report.finding import by_importance
from firebreak_ir.report.report import Report

DRIFT = "drift"


def check_report(source: str, document: Document, config: Config) -> tuple[Report, bool]:
    """What every backend with rules finds, and whether one of them is broken."""
    registry = discover()
    for broken in registry.broken:
        if not broken.may_have_rules:
            warn(str(broken))
    # Drift needs two documents, so its ignores and baseline entries are not stale here.
    backends = [p.backend for name, p in registry.plugins.items() if p.backend.rules and name != DRIFT]
    with progress():
        checked = run_checks(
            registry, document, lambda b: option_values(b, {}, config, document) if b in backends else {}
        )
    for failure in checked.failures:
        tell(f"error: {failure}")
    rules = {rule.id: rule for backend in backends for rule in backend.rules}
    unfinished = (*checked.failures, *checked.unfinished)
    report = Report(source, checked.findings, rules, document, notes=checked.notes, unfinished=unfinished)
    return report, bool(checked.failures)


def drift_report(source: str, old: Document, new: Document, protect: list[str] | None, config: Config) -> Report:
    """What changed from one document to the other."""
    plugin = discover().get(DRIFT)
    options = option_values(plugin.backend, {"option_protect": protect}, config, new) | {"baseline": old}
    with progress():
        result = run_backend(plugin, new, options)
    findings = tuple(sorted(result.findings, key=by_importance))
    rules = {rule.id: rule for rule in plugin.backend.rules}
    return Report(source, findings, rules, new, "info", tuple(result.notes), tuple(result.unfinished), old=old)


def findings_for(document: Document, options: Mapping[str, Any], config: Config) -> Findings:
    """The value of a `Findings` option, given the backend's other options."""
    check = judged(check_report("", document, config)[0], config)
    old = options.get("baseline")
    drift = (
        judged(drift_report("", old, document, None, config), config) if isinstance(old, Document) else Report("", ())
    )
    rules, notes = {**check.rules, **drift.rules}, (*check.remarks, *drift.remarks)
    return Findings(check.findings, drift.findings, rules, notes, (*check.unfinished, *drift.unfinished))
