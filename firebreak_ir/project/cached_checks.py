"""The checks on a project's document, kept in the cache: on an unchanged project they take longer than all the rest."""

import hashlib
import json
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from firebreak_ir.ir.document import Document
from firebreak_ir.lifecycle.scenario import Scenario
from firebreak_ir.plugins.backend import Backend
from firebreak_ir.plugins.discovery import Registry
from firebreak_ir.plugins.running import Checked, run_checks
from firebreak_ir.project.cache import code_digest, remembered
from firebreak_ir.report.finding import Cure, Finding, Site


class _FailedError(Exception):
    """A failure may not recur, so it is not kept."""

    def __init__(self, checked: Checked) -> None:
        self.checked = checked


def checks_of(
    registry: Registry, document: Document, options: Callable[[Backend], Mapping[str, Any]], project: Path | None
) -> Checked:
    """As `run_checks`. Nothing is kept without a `project`, or with another party's rules, whose code is not known."""
    plugins = registry.judging(1)
    if project is None or registry.broken or not all(plugin.is_own for plugin in plugins):
        return run_checks(registry, document, options)

    def work() -> Any:
        checked = run_checks(registry, document, options)
        if checked.failures:
            raise _FailedError(checked)
        return json.loads(json.dumps([[*map(_plain, checked.findings)], checked.notes, checked.unfinished]))

    packages = (sys.modules[plugin.backend.run.__module__.partition(".")[0]] for plugin in plugins)
    code = [code_digest(Path(place)) for package in packages for place in package.__path__]
    # A document's `repr` is all of its content, in a canonical order.
    content = hashlib.sha256(ascii([document, *(options(plugin.backend) for plugin in plugins)]).encode()).hexdigest()
    try:
        findings, notes, unfinished = remembered(["checks", content, code], project, work, reads_files=False)
    except _FailedError as error:
        return error.checked
    return Checked(tuple(map(_finding, findings)), tuple(notes), tuple(unfinished), ())


def _plain(finding: Finding) -> dict[str, Any]:
    cure = finding.cure
    return vars(finding) | {
        "details": dict(finding.details),
        "witness": finding.witness and finding.witness.to_json(),
        "sites": [*map(vars, finding.sites)],
        "cure": cure and vars(cure) | {"edit": None if cure.edit is None else dict(cure.edit)},
    }


def _finding(plain: dict[str, Any]) -> Finding:
    fields: dict[str, Any] = {key: tuple(value) if isinstance(value, list) else value for key, value in plain.items()}
    fields["witness"] = plain["witness"] and Scenario.from_json(plain["witness"])
    fields["sites"] = tuple(Site(**site) for site in plain["sites"])
    fields["cure"] = plain["cure"] and Cure(**plain["cure"])
    return Finding(**fields)
