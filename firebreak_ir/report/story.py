"""A finding told in full, for the formats that hold every finding as plain text."""

from collections.abc import Iterator

from firebreak_ir.report.finding import Finding
from firebreak_ir.report.report import Report, caveats
from firebreak_ir.words import printable, short

# Telling a witness means running it. Nobody reads this many, and they are the most important ones.
_MAX_TOLD = 200


def title(finding: Finding) -> str:
    """`check: Module`, on one line."""
    return printable(f"{finding.label}: {short(finding.module)}")


def evidence(report: Report, finding: Finding) -> list[str]:
    """The witness as numbered steps, and then the caveats."""
    steps = [f"{number}. {step}" for number, step in enumerate(report.steps(finding), 1)]
    return [printable(line) for line in (*steps, *caveats(finding))]


def stories(report: Report) -> Iterator[tuple[Finding, list[str]]]:
    """Each finding with its lines: the message, and then the evidence."""
    for index, finding in enumerate(report.findings):
        rest = evidence(report, finding) if index < _MAX_TOLD else map(printable, caveats(finding))
        yield finding, [printable(finding.message), *rest]
