"""Baselines: the findings that a team has accepted, so that only new ones fail."""

import json
import os
import re
import shlex
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from firebreak_ir.errors import InputError
from firebreak_ir.files import read_text
from firebreak_ir.ir.json_source import JsonSource
from firebreak_ir.ir.problems import InvalidDocumentError
from firebreak_ir.ir.schema import schema_problems
from firebreak_ir.report.extent import extent_of, worsening
from firebreak_ir.report.finding import RANK, Finding
from firebreak_ir.report.report import Accepted, BaselineEntry, Report
from firebreak_ir.words import count, short

BASELINE_VERSION = 1
_OPENING = re.compile(r'\s*\{\s*"(baseline_version|findings)"\s*:')


def is_baseline(name: str) -> bool:
    """Whether a name that may stand for a tree is that of a baseline file."""
    try:
        return os.path.isfile(name) and bool(_OPENING.match(read_text(name)))
    except InputError:
        return False


def read_baseline(path: Path) -> list[BaselineEntry]:
    """The entries of a baseline file."""
    source = JsonSource(read_text(path), str(path))
    if isinstance(source.data, dict) and "schema_version" in source.data and "baseline_version" not in source.data:
        raise InputError(
            f"{path} is a tree, not a baseline of findings as --write-baseline writes. "
            f"To compare with it, type `fbir diff {shlex.quote(str(path))} .`"
        )
    version = source.data.get("baseline_version") if isinstance(source.data, dict) else None
    if version is None:
        raise InputError(
            f"{path} is not a baseline of findings, as --write-baseline writes: it has no baseline_version."
        )
    if isinstance(version, int) and version > BASELINE_VERSION:
        raise InputError(
            f"{path} has baseline_version {version}, and this fbir reads {BASELINE_VERSION}. Upgrade fbir."
        )
    if errors := [p for p in (*source.problems, *schema_problems(source, "baseline")) if p.severity == "error"]:
        raise InvalidDocumentError(errors)
    return [BaselineEntry(**{k: raw[k] for k in BaselineEntry._fields if k in raw}) for raw in source.data["findings"]]


def baseline_text(entries: Iterable[BaselineEntry]) -> str:
    """A baseline file. Entries are sorted, one to a line, so that it diffs and merges well."""
    rows = ",".join(f"\n    {json.dumps(entry.to_json())}" for entry in sorted(entries, key=_in_order))
    return f'{{\n  "baseline_version": {BASELINE_VERSION},\n  "findings": [{rows}\n  ]\n}}\n'


def entry_of(finding: Finding, report: Report) -> BaselineEntry:
    """What a baseline keeps of one of the report's findings."""
    extent = extent_of(finding, report)
    return BaselineEntry(finding.check, finding.module, finding.fingerprint, finding.severity, finding.message, extent)


def without_known(report: Report, entries: Sequence[BaselineEntry]) -> Report:
    """The report with the baseline's findings set aside. An entry accepts one finding, no worse than it was."""
    unused: dict[str, list[BaselineEntry]] = {}
    for entry in sorted(entries, key=lambda entry: RANK[entry.severity]):
        unused.setdefault(entry.fingerprint, []).append(entry)
    new, known, worse, without_extent = [], [], [], 0
    for finding in report.findings:
        candidates = unused.get(finding.fingerprint, [])
        objections = [_objection(entry, finding, report) for entry in candidates]
        if None in objections:
            without_extent += candidates.pop(objections.index(None)).extent is None
            known.append(Accepted(finding, "baseline"))
        else:
            new.append(finding)
            worse += [f"{finding.label} on {short(finding.module)} is new again: {why}." for why in objections[-1:]]
    if without_extent:
        worse.append(
            f"the baseline has {count(without_extent, 'entry')} from an earlier release, with severity alone. "
            "--write-baseline also records the crashes, callers and settings that you accept."
        )
    # An entry whose finding got worse, or is ignored, still occurs. After unfinished work, any entry may.
    occurring = Counter(finding.fingerprint for finding in (*new, *(each.finding for each in report.accepted)))
    left = [entry for key, group in unused.items() for entry in group[occurring[key] :]]
    stale = [] if report.unfinished else [entry for entry in left if not is_foreign(entry, report)]
    return replace(
        report,
        findings=tuple(new),
        accepted=(*report.accepted, *known),
        stale=tuple(sorted(stale, key=_in_order)),
        notes=(*report.notes, *worse),
    )


def _objection(entry: BaselineEntry, finding: Finding, report: Report) -> str | None:
    if RANK[finding.severity] > RANK[entry.severity]:
        return f"it is {finding.severity}, and the baseline accepted it as {entry.severity}"
    if entry.extent is None:
        return None
    # Accepted drift is one particular change, so any other setting is drift that nobody has seen.
    return worsening(entry.extent, extent_of(finding, report), any_change=report.old is not None)


def _in_order(entry: BaselineEntry) -> tuple[str, ...]:
    return entry.check, entry.module, entry.fingerprint, entry.severity, entry.message


def is_foreign(entry: BaselineEntry, report: Report) -> bool:
    """Whether the entry's check was not run for this report, as when `check` and `diff` share one file."""
    return entry.check not in report.rules
