"""`fbir budget`."""

from dataclasses import replace
from typing import Any

from firebreak_ir.cli.backend_flags import with_flags
from firebreak_ir.cli.console import finish, progress, show, show_json
from firebreak_ir.cli.flags import ConfigFile, Confirm, Doc, Timeout
from firebreak_ir.cli.inputs import given, read_document
from firebreak_ir.cli.reporting import ReportFormat, exit_for, print_report
from firebreak_ir.confirmation.witnesses import objections
from firebreak_ir.files import source_name
from firebreak_ir.ir.document import Document
from firebreak_ir.lifecycle.scenario import Scenario
from firebreak_ir.plugins.backend import Result
from firebreak_ir.plugins.discovery import discover
from firebreak_ir.plugins.running import run_backend
from firebreak_ir.project.config import load_config
from firebreak_ir.project.settings import option_values
from firebreak_ir.report.report import Report
from firebreak_ir.words import count, short, wrap

_plugin = discover().get("budget")


@with_flags(_plugin.backend.options, without=("smt2",))
def command(
    doc: Doc = None,
    confirm: Confirm = False,
    timeout: Timeout = None,
    output: ReportFormat = "text",
    config_file: ConfigFile = None,
    **flags: Any,
) -> None:
    """Say which crashes use up each restart budget, or prove that none can.

    With fault assumptions or --protect it is a gate: exit 1 if a protected supervisor can end, 3 if one is unknown.

    \b
    Example:
      fbir budget model.json --fault 'Shop.Consumer*' --min-gap 2s --for 30s --suggest
    """
    config, document = load_config(config_file), read_document(doc)
    options = option_values(_plugin.backend, flags, config, document) | {"smt2": False}
    with progress():
        answer = run_backend(_plugin, document, options)
        result = _confirmed(document, answer) if confirm else answer
    rules = {rule.id: rule for rule in _plugin.backend.rules}
    notes, unfinished = tuple(result.notes), tuple(result.unfinished)
    report = Report(
        source_name(given(doc)),
        tuple(result.findings),
        rules,
        document,
        notes=notes,
        unfinished=unfinished,
        premises=tuple(answer.notes),
    )
    if output == "json":
        show_json({**result.data, "unfinished": result.unfinished})
    elif output == "text":
        show(str(result.artifacts[0].content))
        # The backend's text has its own notes and reasons.
        failures = (f"Unfinished: {reason}" for reason in unfinished[len(answer.unfinished) :])
        endings = [*notes[len(answer.notes) :], *failures]
        show(line for ending in endings for line in wrap(ending))
    else:
        print_report(report, output)
    finish(exit_for(report))


def _confirmed(document: Document, result: Result) -> Result:
    rows = result.data["supervisors"]
    witnesses = {row["supervisor"]: Scenario.from_json(row["witness"]) for row in rows if row["witness"]}
    objected = objections(document, witnesses.values())
    confirmed = {name: objected[witness] is None for name, witness in witnesses.items()}
    failures = [
        f"{short(name)} is not confirmed: {objected[w]}" for name, w in witnesses.items() if not confirmed[name]
    ]
    return replace(
        result,
        findings=[replace(finding, confirmed=confirmed[finding.module]) for finding in result.findings],
        data={**result.data, "supervisors": [row | {"confirmed": confirmed.get(row["supervisor"])} for row in rows]},
        notes=[
            *result.notes,
            f"Confirmed on real OTP: {sum(confirmed.values()):,} of {count(len(confirmed), 'witness')}.",
        ],
        unfinished=[*result.unfinished, *failures],
    )
