"""Calling backends, and holding what they return to the interface."""

import json
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from firebreak_ir.errors import FbirError, InputError, LimitError
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.forest import Forest
from firebreak_ir.lifecycle.scenario import Scenario
from firebreak_ir.plugins.backend import Artifact, Backend, Result, Skipped
from firebreak_ir.plugins.discovery import Plugin, Registry
from firebreak_ir.report.finding import Cure, Finding, Site, by_importance
from firebreak_ir.words import printable, short

_FINDING_FIELDS: Mapping[str, Any] = {
    **dict.fromkeys(("check", "module", "message", "confidence"), str),
    **dict.fromkeys(("subject", "assumptions", "entry", "sites"), tuple | list),
    **dict.fromkeys(("file", "kind"), str | None),
    "witness": Scenario | None,
    "cure": Cure | None,
    "line": int | None,
    "weight": int | float,
}


class PluginError(InputError):
    """A backend raised, or returned what it must not."""


def run_backend(plugin: Plugin, document: Document, options: Mapping[str, Any], for_check: bool = False) -> Result:
    """Call a backend with these option values. A backend refuses its input by raising `InputError` or `LimitError`."""
    backend = plugin.backend
    call: Callable[[Document, Any], Result] = backend.check if for_check and backend.check else backend.run
    try:
        # A stray print must not end up inside a JSON report.
        with redirect_stdout(sys.stderr):
            result = call(document, backend.options(**options))
        _require_well_formed(result)
    except (InputError, LimitError):
        raise
    except (Exception, SystemExit) as error:
        raise PluginError(printable(f"{plugin} failed: {type(error).__name__}: {error}")) from error
    return result


def _require_well_formed(result: Result) -> None:
    if not isinstance(result, Result):
        raise TypeError(f"it returned a {type(result).__name__}, not a Result")
    kinds = {"artifacts": Artifact, "findings": Finding, "skipped": Skipped, "notes": str, "unfinished": str}
    for name, kind in kinds.items():
        values = getattr(result, name)
        if not isinstance(values, tuple | list) or not all(isinstance(value, kind) for value in values):
            raise TypeError(f"Result.{name} must be a tuple of {kind.__name__}")
    if not all(isinstance(each.path, str) and isinstance(each.content, str | bytes) for each in result.artifacts):
        raise TypeError("an Artifact's path must be text, and its content text or bytes")
    json.dumps([dict(result.data), *(dict(finding.details) for finding in result.findings)], allow_nan=False)
    for finding in result.findings:
        for name, kind in _FINDING_FIELDS.items():
            if not isinstance(getattr(finding, name), kind):
                raise TypeError(f"Finding.{name} cannot be {getattr(finding, name)!r}")
        if not all(isinstance(text, str) for text in (*finding.subject, *finding.assumptions)):
            raise TypeError("a Finding's subject and assumptions must hold text")
        if not all(isinstance(site, Site) and isinstance(site.file, str) for site in finding.sites):
            raise TypeError("a Finding's sites must be Sites, each with a file")
        if finding.cure and finding.cure.edit:
            json.dumps(dict(finding.cure.edit), allow_nan=False)


def artifact_files(plugin: Plugin, artifacts: Sequence[Artifact], folder: Path) -> dict[Path, str | bytes]:
    """Where each artifact goes. Refuses them all if one would land outside the folder, or on another."""
    files: dict[Path, str | bytes] = {}
    inside = Path(os.path.realpath(folder))
    seen: set[str] = set()
    for artifact in artifacts:
        parts = PurePosixPath(artifact.path.replace("\\", "/")).parts
        escapes = not parts or ".." in parts or "\0" in artifact.path or PureWindowsPath(artifact.path).anchor
        if escapes or inside not in Path(os.path.realpath(folder.joinpath(*parts))).parents:
            raise PluginError(f"{plugin} tried to write {artifact.path!r}, outside {folder}. Nothing was written.")
        # Names that differ only in case are one file on macOS and Windows.
        if (key := "/".join(parts).lower()) in seen:
            raise PluginError(f"{plugin} tried to write {artifact.path!r} twice. Nothing was written.")
        seen.add(key)
        files[folder.joinpath(*parts)] = artifact.content
    if both := sorted(seen & {str(above) for key in seen for above in PurePosixPath(key).parents}):
        raise PluginError(f"{plugin} tried to write {both[0]!r} as a file and as a folder. Nothing was written.")
    return files


@dataclass(frozen=True)
class Checked:
    """What every backend with rules found. `failures` names those that could not take part."""

    findings: tuple[Finding, ...]
    notes: tuple[str, ...]
    unfinished: tuple[str, ...]
    failures: tuple[str, ...]


def run_checks(registry: Registry, document: Document, options: Callable[[Backend], Mapping[str, Any]]) -> Checked:
    """Run each backend that declares rules, with the option values that `options` gives it."""
    findings: list[Finding] = []
    notes: list[str] = []
    unfinished: list[str] = []
    failures = [str(broken) for broken in registry.broken if broken.may_have_rules]
    for plugin in registry.judging(1):
        name = plugin.backend.name
        try:
            result = run_backend(plugin, document, options(plugin.backend), for_check=True)
            require_known_processes(result, document)
        except LimitError as error:
            unfinished.append(f"{plugin} reached a limit: {error}")
        except FbirError as error:
            failures.append(str(error) if isinstance(error, PluginError) else f"{plugin} failed: {error}")
        else:
            findings += result.findings
            notes += result.notes
            unfinished += [f"{name} skipped {short(each.supervisor)}: {each.reason}" for each in result.skipped]
            unfinished += result.unfinished
    return Checked(tuple(sorted(findings, key=by_importance)), tuple(notes), tuple(unfinished), tuple(failures))


def require_known_processes(result: Result, document: Document) -> None:
    for witness in filter(None, (finding.witness for finding in result.findings)):
        forest = Forest.of(document, witness.instances)
        for event in witness.events:
            if event.resource is None:
                forest.find(event.process)
