"""The report for a terminal: what matters in full, and advice as a count."""

from collections.abc import Iterator, Sequence

from firebreak_ir.report import story
from firebreak_ir.report.finding import Finding
from firebreak_ir.report.report import Report
from firebreak_ir.words import inert, listing, numbered, printable, short, wrap

# Together these keep the report on a large system to about two screens.
_IN_FULL = 10
_IN_FULL_PER_GROUP = 3
_SITES_SHOWN = 5
_ASSUMPTIONS_SHOWN = 3
_COLOURS = {"high": "1;31", "medium": "1;33", "low": "1;36", "info": "1"}


def render(report: Report, everything: bool = False, colour: bool = False, with_advice: bool = False) -> str:
    """Unless `everything` is asked for, a long run of like findings is named rather than spelled out."""
    groups: dict[tuple[str, str], list[Finding]] = {}
    advice: list[Finding] = []
    for finding in report.findings:
        if everything or with_advice or not report.is_advice(finding):
            groups.setdefault((finding.severity, finding.label), []).append(finding)
        else:
            advice.append(finding)
    total = sum(map(len, groups.values()))
    each = total if everything or total <= _IN_FULL else max(1, min(_IN_FULL_PER_GROUP, _IN_FULL // len(groups)))
    lines: list[str] = []
    for (severity, check), findings in groups.items():
        for finding in findings[:each]:
            lines += [*_in_full(report, finding, everything, colour), ""]
        if rest := findings[each:]:
            names = listing([*dict.fromkeys(finding.module for finding in rest)], 6)
            lines += [*wrap(f"{len(rest):,} more {severity} {check}: {names}.", "    "), ""]
    lines += closing(report, advice)
    if advice or any(len(findings) > each for findings in groups.values()):
        lines.append("--all shows every finding, and `fbir rules ID` explains a rule and its cure.")
    return "\n".join(lines) + "\n"


def closing(report: Report, advice: Sequence[Finding] = ()) -> list[str]:
    """What follows the findings: what was checked, what was not, and the verdict."""
    checked = [note for note in report.notes if note.startswith("Checked")]
    paragraphs = [
        *checked,
        *([f"Advice, not shown: {story.tally(advice)}."] if advice else []),
        *(f"Note: {note}" for note in report.remarks if note not in checked),
        *(f"Unfinished: {reason}" for reason in report.unfinished),
        report.summary,
    ]
    return [line for paragraph in paragraphs for line in wrap(paragraph)]


def _in_full(report: Report, finding: Finding, everything: bool, colour: bool) -> Iterator[str]:
    label = f"\x1b[{_COLOURS[finding.severity]}m{finding.severity}\x1b[0m" if colour else finding.severity
    heading = finding.label, short(finding.module), str(report.location(finding))
    yield f"{label}  " + inert(printable("  ".join(filter(None, heading))))
    yield from wrap(finding.message, "    ")
    yield from numbered(steps := report.steps(finding), "      ")
    for site in story.sites(report, finding, len(finding.sites) if everything else _SITES_SHOWN):
        yield from wrap(site, "      ", "    ")
    if everything:
        caveats = story.caveats(finding, most=len(finding.assumptions))
    else:
        caveats = story.caveats(finding, story.bearing(report, finding, steps), _ASSUMPTIONS_SHOWN)
    for paragraph in (*story.cure(report, finding), *caveats):
        yield from wrap(paragraph, "    ")
    # A command is never wrapped, so that it can be copied.
    yield from (inert(f"    {printable(line)}") for line in story.how_to_run(report, finding))
