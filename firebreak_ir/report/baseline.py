"""Baselines: the findings that a team has accepted, so that only new ones fail."""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from firebreak_ir.errors import InputError
from firebreak_ir.files import read_text
from firebreak_ir.ir.json_source import JsonSource
from firebreak_ir.ir.problems import InvalidDocumentError
from firebreak_ir.ir.schema import schema_problems
from firebreak_ir.report.finding import RANK, Finding
from firebreak_ir.report.report import Accepted, BaselineEntry, Report

BASELINE_VERSION = 1


def read_baseline(path: Path) -> list[BaselineEntry]:
    """The entries of a baseline file."""
    source = JsonSource(read_text(path), str(path))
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
    return [BaselineEntry(*(raw.get(key, "") for key in BaselineEntry._fields)) for raw in source.data["findings"]]


def baseline_text(entries: Iterable[BaselineEntry]) -> str:
    """A baseline file. Entries are sorted, one to a line, so that it diffs and merges well."""
    rows = ",".join(f"\n    {json.dumps(entry._asdict())}" for entry in sorted(entries))
    return f'{{\n  "baseline_version": {BASELINE_VERSION},\n  "findings": [{rows}\n  ]\n}}\n'


def entry_of(finding: Finding) -> BaselineEntry:
    """What a baseline keeps of this finding."""
    return BaselineEntry(finding.check, finding.module, finding.fingerprint, finding.severity, finding.message)


def without_known(report: Report, entries: Sequence[BaselineEntry]) -> Report:
    """The report with the baseline's findings set aside. An entry accepts one finding, no more severe than it was."""
    unused: dict[str, list[BaselineEntry]] = {}
    for entry in sorted(entries, key=lambda entry: RANK[entry.severity]):
        unused.setdefault(entry.fingerprint, []).append(entry)
    new, known = [], []
    for finding in report.findings:
        candidates = unused.get(finding.fingerprint)
        if candidates and RANK[finding.severity] <= RANK[candidates[-1].severity]:
            candidates.pop()
            known.append(Accepted(finding, "baseline"))
        else:
            new.append(finding)
    # An entry whose finding got worse, or is ignored, still occurs. After unfinished work, any entry may.
    occurring = Counter(finding.fingerprint for finding in (*new, *(each.finding for each in report.accepted)))
    left = [entry for key, group in unused.items() for entry in group[occurring[key] :]]
    stale = () if report.unfinished else tuple(sorted(entry for entry in left if not is_foreign(entry, report)))
    return replace(report, findings=tuple(new), accepted=(*report.accepted, *known), stale=stale)


def is_foreign(entry: BaselineEntry, report: Report) -> bool:
    """Whether the entry's check was not run for this report, as when `check` and `diff` share one file."""
    return entry.check not in report.rules
