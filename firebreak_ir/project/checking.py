"""`check` and `diff`: from documents and settings to a report."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from firebreak_ir.engines.forking import meanwhile
from firebreak_ir.errors import InputError
from firebreak_ir.extraction.node.conformance import conformable
from firebreak_ir.files import STDIN, source_name
from firebreak_ir.ir.comparable import comparable
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.loader import loads
from firebreak_ir.lifecycle.scenario import Scenario
from firebreak_ir.plugins.backend import Findings
from firebreak_ir.plugins.discovery import discover
from firebreak_ir.plugins.running import run_backend
from firebreak_ir.progress import listening, reading_remarks, remark, warn
from firebreak_ir.project.cached_checks import checks_of
from firebreak_ir.project.config import Config, Gate, Profile, configured_by, load_config
from firebreak_ir.project.coverage import not_covered
from firebreak_ir.project.defects import with_defects
from firebreak_ir.project.gating import confirmed, gate_of, gated, judged, require_choice, shown_from
from firebreak_ir.project.loading import load_with_warnings, project_folder, without_dependencies
from firebreak_ir.project.settings import option_values
from firebreak_ir.report.finding import Cure, Finding, Rule, Severity, Threshold, by_importance
from firebreak_ir.report.report import Report
from firebreak_ir.words import count, listing, short

_Path = str | os.PathLike[str]


def check(
    document: Document | _Path,
    *,
    fail_on: Threshold | None = None,
    min_severity: Severity | None = None,
    baseline: _Path | None = None,
    write_baseline: _Path | None = None,
    confirm: bool = False,
    config: _Path | None = None,
    profile: Profile | None = None,
) -> Report:
    """What `fbir check` finds in a document, or in whatever `load` opens. It prints nothing.

    The settings are the command's flags, and what they leave open comes from `config` or the nearest fbir.toml. The
    report has `findings`, `notes`, `unfinished` and `passed`.
    """
    settings = load_config(Path(config) if config else None)
    gate = gate_of(settings.check, fail_on, min_severity, baseline)
    require_choice("profile", profile, Profile)
    if profile is not None:
        settings = settings.with_profile(profile)
    report = _check_report(_name(document), _opened(document, config), settings, _project(document))
    return _decided(report, settings, gate, write_baseline, confirm)


def diff(
    old: Document | _Path,
    new: Document | _Path,
    *,
    protect: Sequence[str] | None = None,
    fail_on: Threshold | None = None,
    min_severity: Severity | None = None,
    baseline: _Path | None = None,
    write_baseline: _Path | None = None,
    confirm: bool = False,
    config: _Path | None = None,
) -> Report:
    """What `fbir diff` finds between two documents. The settings and the report are as for `check`."""
    settings = load_config(Path(config) if config else None)
    gate = gate_of(settings.diff, fail_on, min_severity, baseline)
    if old == new == "-":
        raise InputError("only one side can come from standard input. Name both OLD and NEW.")
    protected = [protect] if isinstance(protect, str) else protect
    # A stored document comes first, since it says how a project must be read to be compared with it.
    stored = [_opened(each, config) if _name(each).endswith((".json", STDIN)) else each for each in (old, new)]
    with without_dependencies(*stored):
        sides = _both_opened(stored[0], stored[1], config)
    report = _diff_report(f"{_name(old)} to {_name(new)}", *sides, protected, settings, _project(new))
    return _decided(report, settings, gate, write_baseline, confirm)


def findings_for(document: Document, options: Mapping[str, Any], config: Config, known: Path | None = None) -> Findings:
    """The value of a `Findings` option, given the backend's other options, less what the baseline `known` accepts."""
    found = gated(_check_report("", document, config), config, Gate(baseline=known), None)
    old = options.get("baseline")
    drift = (
        judged(_diff_report("", old, document, None, config), config) if isinstance(old, Document) else Report("", ())
    )
    rules, notes = {**found.rules, **drift.rules}, (*found.remarks, *drift.remarks)
    return Findings(found.findings, drift.findings, rules, notes, (*found.unfinished, *drift.unfinished))


def witness_of(document: Document, wanted: str, config: Config) -> Scenario:
    """The witness of the finding of `fbir check` whose fingerprint begins so, or of a rule's only finding."""
    report = _check_report("", document, config)
    named = [f for f in report.findings if wanted == f.check or (wanted and f.fingerprint.startswith(wanted.lower()))]
    shown = {finding.fingerprint: finding for finding in reversed(named) if finding.witness}
    if len(shown) > 1:
        choices = listing([f"{each.fingerprint} ({short(each.module)})" for each in reversed(shown.values())], 8, "or")
        raise InputError(f"{wanted!r} fits {count(len(shown), 'finding')}. Name one: {choices}.")
    for finding in shown.values():
        if finding.witness:
            return finding.witness
    if named:
        raise InputError(f"{named[0].check} on {short(named[0].module)} has no witness: no sequence of exits shows it.")
    raise InputError(
        f"`fbir check` has no finding {wanted!r} here. Its report gives the ID of each that has a witness, and its "
        "JSON has it as `fingerprint`."
    )


def _name(source: Document | _Path) -> str:
    if isinstance(source, Document):
        return source._source.name if source._source else "<document>"
    return source_name(source)


def _project(source: Document | _Path) -> Path | None:
    folder = None if isinstance(source, Document) else project_folder(os.fspath(source))
    return Path(folder) if folder else None


def _opened(source: Document | _Path, config: _Path | None) -> Document:
    with configured_by(config):
        return source if isinstance(source, Document) else load_with_warnings(source)


def _both_opened(old: Document | _Path, new: Document | _Path, config: _Path | None) -> tuple[Document, Document]:
    """Two projects are read side by side. What is said of the second comes after all that is said of the first."""
    if isinstance(old, Document) or isinstance(new, Document) or os.path.isfile(old) or os.path.isfile(new):
        return _opened(old, config), _opened(new, config)

    def second() -> Any:
        said: list[str] = []
        with reading_remarks(said.append), listening(lambda _: None):
            source = _opened(new, config)._source
        return source and [source.data, source.name, said]

    with meanwhile(second) as result:
        first, read = _opened(old, config), result()
    if read is None:
        return first, _opened(new, config)
    data, name, said = read
    for message in said:
        remark(message)
    return first, loads(data, name)


def _decided(report: Report, config: Config, gate: Gate, write_baseline: _Path | None, confirm: bool) -> Report:
    report = gated(report, config, gate, Path(write_baseline) if write_baseline else None)
    return shown_from(confirmed(report) if confirm else report, gate.min_severity)


def _check_report(source: str, document: Document, config: Config, project: Path | None = None) -> Report:
    registry = discover()
    for broken in registry.broken:
        if not broken.may_have_rules:
            warn(str(broken))
    checked = checks_of(registry, document, lambda backend: option_values(backend, {}, config, document), project)
    for failure in checked.failures:
        remark(f"error: {failure}")
    rules = {rule.id: rule for plugin in registry.judging(1) for rule in plugin.backend.rules}
    return Report(
        source,
        tuple(_with_a_cure(finding, rules.get(finding.check)) for finding in checked.findings),
        rules,
        document,
        notes=checked.notes,
        unfinished=tuple(dict.fromkeys((*checked.failures, *checked.unfinished, *not_covered(document)))),
        broken=bool(checked.failures),
        from_check=True,
    )


def _with_a_cure(finding: Finding, rule: Rule | None) -> Finding:
    """A finding with no cure for this very tree has its rule's."""
    return replace(finding, cure=Cure(rule.cure)) if finding.cure is None and rule and rule.cure else finding


def _diff_report(
    source: str,
    old: Document,
    new: Document,
    protect: Sequence[str] | None,
    config: Config,
    project: Path | None = None,
) -> Report:
    registry = discover()
    if not (plugins := registry.judging(2)):
        raise InputError(" ".join(["no installed backend compares two documents.", *map(str, registry.broken)]))
    flags = {"option_protect": protect}
    old, new, notes, unseen = comparable(*conformable(old, new))
    results = [run_backend(p, new, option_values(p.backend, flags, config, new) | {"baseline": old}) for p in plugins]
    unfinished = [*unseen, *(reason for result in results for reason in result.unfinished)]
    unfinished += [f"skipped {short(each.supervisor)}: {each.reason}" for result in results for each in result.skipped]
    unfinished += [str(broken) for broken in registry.broken if broken.may_have_rules]
    unfinished += [gap for gap in not_covered(new) if not any(gap in reason for reason in unfinished)]
    report = Report(
        source,
        tuple(finding for result in results for finding in result.findings),
        {rule.id: rule for plugin in plugins for rule in plugin.backend.rules},
        new,
        "info",
        tuple(dict.fromkeys((*notes, *(note for result in results for note in result.notes)))),
        tuple(dict.fromkeys(unfinished)),
        old=old,
    )
    report = with_defects(report, lambda side: judged(_check_report("", side, config, project), config))
    return replace(report, findings=tuple(sorted(report.findings, key=by_importance)))
