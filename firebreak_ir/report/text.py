"""The report for a terminal: what matters in full, and advice as a count."""

from collections import Counter
from collections.abc import Iterator

from firebreak_ir.report.finding import RANK, Finding
from firebreak_ir.report.report import Report, caveats
from firebreak_ir.words import inert, listing, numbered, printable, short, wrap

# Together these keep the report on a large system to about two screens.
_IN_FULL = 10
_IN_FULL_PER_GROUP = 3
_COLOURS = {"high": "1;31", "medium": "1;33", "low": "1;36", "info": "1"}


def render(report: Report, everything: bool = False, colour: bool = False) -> str:
    """Unless `everything` is asked for, a long run of like findings is named rather than spelled out."""
    groups: dict[tuple[str, str], list[Finding]] = {}
    advice: list[Finding] = []
    for finding in report.findings:
        if everything or RANK[finding.severity] >= RANK["medium"] or report.fails(finding):
            groups.setdefault((finding.severity, finding.label), []).append(finding)
        else:
            advice.append(finding)
    total = sum(map(len, groups.values()))
    each = total if everything or total <= _IN_FULL else max(1, min(_IN_FULL_PER_GROUP, _IN_FULL // len(groups)))
    lines: list[str] = []
    for (severity, check), findings in groups.items():
        for finding in findings[:each]:
            lines += [*_in_full(report, finding, colour), ""]
        if rest := findings[each:]:
            names = listing([*dict.fromkeys(finding.module for finding in rest)], 6)
            lines += [*wrap(f"{len(rest):,} more {severity} {check}: {names}.", "    "), ""]
    if advice:
        tally = ", ".join(f"{n:,} {check}" for check, n in Counter(finding.label for finding in advice).most_common())
        lines += wrap(f"Advice, not shown: {tally}.")
    lines += [line for note in report.remarks for line in wrap(f"Note: {note}")]
    lines += [line for reason in report.unfinished for line in wrap(f"Unfinished: {reason}")]
    lines += wrap(report.summary)
    if advice or any(len(findings) > each for findings in groups.values()):
        lines.append("--all shows every finding, and `fbir rules ID` explains a rule and its cure.")
    return "\n".join(lines) + "\n"


def _in_full(report: Report, finding: Finding, colour: bool) -> Iterator[str]:
    label = f"\x1b[{_COLOURS[finding.severity]}m{finding.severity}\x1b[0m" if colour else finding.severity
    heading = finding.label, short(finding.module), str(report.location(finding))
    yield f"{label}  " + inert(printable("  ".join(filter(None, heading))))
    yield from wrap(finding.message, "    ")
    yield from numbered(report.steps(finding), "      ")
    for caveat in caveats(finding):
        yield from wrap(caveat, "    ")
