"""A finding told in words: the parts that every format shares."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from firebreak_ir.files import STDIN
from firebreak_ir.ir.forest import Forest
from firebreak_ir.report.finding import Finding
from firebreak_ir.report.report import Report
from firebreak_ir.words import printable, short

# Telling a witness means running it. Nobody reads this many, and they are the most important ones.
_MAX_TOLD = 200
# Past these, a list is counted. JSON has it whole.
_MAX_ASSUMPTIONS = 20
_MAX_SITES = 20


def title(finding: Finding) -> str:
    """`check: Module`, on one line."""
    return printable(f"{finding.label}: {short(finding.module)}")


def sites(report: Report, finding: Finding, most: int = _MAX_SITES) -> list[str]:
    """The lines of source that show the finding."""
    lines = [f"{place}: {note}" if note else str(place) for place, note in report.sites(finding)]
    return lines if len(lines) <= most else [*lines[: most - 1], f"and {len(lines) - most + 1:,} more lines"]


def cure(report: Report, finding: Finding) -> list[str]:
    """What to change and where, if the finding says."""
    if finding.cure is None:
        return []
    place = str(report.cure_location(finding))
    return [f"Cure: {finding.cure.text}" + (f" ({place})" if place else "")]


def caveats(finding: Finding, assumptions: Sequence[str] | None = None, most: int = _MAX_ASSUMPTIONS) -> list[str]:
    """How far a finding can be trusted: what real OTP made of it, and what it assumes."""
    lines = []
    if finding.confirmed is not None:
        lines.append("Confirmed on real OTP." if finding.confirmed else "NOT confirmed on real OTP.")
    if assumed := finding.assumptions if assumptions is None else assumptions:
        more = f" (and {len(assumed) - most:,} more)" if len(assumed) > most else ""
        lines.append(f"Assumes: {'; '.join(assumed[:most])}{more}.")
    return lines


def bearing(report: Report, finding: Finding, steps: Sequence[str]) -> list[str]:
    """The finding's assumptions, but for those about a process that neither its message nor its steps name."""
    if report.document is None or not report.from_check or not finding.assumptions:
        return list(finding.assumptions)
    processes = Forest.of(report.document).derived(_short_names)
    told = " ".join([short(finding.module), finding.message, *steps])

    def bears(subject: str) -> bool:
        return subject not in processes or bool(re.search(rf"(?<![\w.]){re.escape(subject)}(?!\.?\w)", told))

    return [each for each in finding.assumptions if bears(each.partition(" ")[0])]


def _short_names(forest: Forest) -> set[str]:
    return {short(process.name) for process in forest}


def how_to_run(report: Report, finding: Finding) -> list[str]:
    """The command that runs the finding's witness."""
    if finding.witness is None or not report.from_check:
        return []
    source = "-" if report.source == STDIN else shlex.quote(report.source)
    return [f"Run it: fbir simulate {source} --finding {finding.fingerprint}"]


def tally(findings: Iterable[Finding]) -> str:
    """How many there are of each rule, the commonest first."""
    return ", ".join(f"{n:,} {label}" for label, n in Counter(finding.label for finding in findings).most_common())


def evidence(report: Report, finding: Finding) -> list[str]:
    """The witness as numbered steps, the lines, and the caveats."""
    steps = [f"{number}. {step}" for number, step in enumerate(report.steps(finding), 1)]
    return [*steps, *sites(report, finding), *caveats(finding), *how_to_run(report, finding)]


def stories(report: Report) -> Iterator[tuple[Finding, list[str]]]:
    """Each finding with its lines: the message, the cure, and then the evidence."""
    for index, finding in enumerate(report.findings):
        rest = evidence(report, finding) if index < _MAX_TOLD else [*sites(report, finding), *caveats(finding)]
        yield finding, [printable(line) for line in (finding.message, *cure(report, finding), *rest)]
