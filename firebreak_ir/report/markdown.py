"""The report as a pull-request comment."""

import re
from collections.abc import Iterator

from firebreak_ir.report.finding import Finding
from firebreak_ir.report.report import Report
from firebreak_ir.report.story import cure, evidence, tally
from firebreak_ir.words import count, printable, short

# GitHub refuses a comment past 65,536 characters. These leave room for the heading and the last line.
MAX_FINDINGS_CHARACTERS = 50_000
MAX_REMARKS_CHARACTERS = 10_000
# GitHub finds mentions, issue numbers, emoji and links even in escaped text, but never in a code span.
_ACTIVE = re.compile(r"[][\\`*<>&|~#@$]|:\S|www\.|(?<![^\W_])_|_(?![^\W_])")


def render(report: Report, everything: bool = False, with_advice: bool = False) -> str:
    """Unless `everything` is asked for, it stops short of GitHub's limit on a comment and counts the rest."""
    verdict = "failed" if report.failing else "not finished" if report.unfinished else "passed"
    remarks = [f"**Unfinished:** {_text(reason)}" for reason in report.unfinished]
    remarks += [f"**Note:** {_text(note)}" for note in report.remarks]
    folding = report.from_check and not (everything or with_advice)
    shown = [finding for finding in report.findings if not (folding and report.is_advice(finding))]
    if len(shown) < len(report.findings):
        remarks.append(f"**Advice, not shown:** {_text(tally(filter(report.is_advice, report.findings)))}.")
    findings = (_finding(report, finding) for finding in shown)
    blocks = [
        f"### fbir: {verdict}",
        f"**Result** for {_text(report.summary)}",
        *_fitting(findings, len(shown), "finding", None if everything else MAX_FINDINGS_CHARACTERS),
        *_fitting(iter(remarks), len(remarks), "note", None if everything else MAX_REMARKS_CHARACTERS),
    ]
    return "\n\n".join(blocks) + "\n"


def _fitting(blocks: Iterator[str], total: int, noun: str, room: int | None) -> Iterator[str]:
    used = 0
    for shown, block in enumerate(blocks):
        used += len(block) + 2
        if room is not None and used > room:
            yield f"Not shown: {count(total - shown, noun)}. `--all` shows everything."
            return
        yield block


def _finding(report: Report, finding: Finding) -> str:
    place = str(report.location(finding))
    heading = f"**{finding.severity}** {_code(finding.label)} on {_code(short(finding.module))}"
    lines = [f"{heading}{f' at {_code(place)}' if place else ''}: {_text(finding.message)}"]
    lines += map(_text, cure(report, finding))
    if story := [printable(line) for line in evidence(report, finding)]:
        fence = _ticks("".join(story), 3)
        lines += ["<details><summary>How</summary>", "\n".join([f"{fence}text", *story, fence])]
        lines.append("</details>")
    return "\n\n".join(lines)


def _text(text: str) -> str:
    """Text for the middle of a line, with each word that Markdown or GitHub would act on set as code."""
    return " ".join(_code(word) if _ACTIVE.search(word) else word for word in printable(text).split(" "))


def _code(text: str) -> str:
    text = printable(text)
    ticks, gap = _ticks(text, 1), " " if "`" in text else ""
    return f"{ticks}{gap}{text}{gap}{ticks}"


def _ticks(text: str, least: int) -> str:
    """A run of backticks that the text cannot close."""
    return "`" * max([least, *(len(run) + 1 for run in re.findall("`+", text))])
