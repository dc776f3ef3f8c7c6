"""`# fbir:ignore RULE reason`: findings that are accepted in the source, where they arise."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from firebreak_ir.ir.document import Document, objects
from firebreak_ir.report.finding import Finding
from firebreak_ir.report.locations import Location
from firebreak_ir.report.report import Accepted, Report
from firebreak_ir.words import suggestion


class _Comment(NamedTuple):
    file: str
    line: int
    last_line: int
    rule: str
    reason: str
    module: str | None

    def covers(self, report: Report, finding: Finding) -> bool:
        places = [report.locator.as_written(finding), *(Location(site.file, site.line) for site in finding.sites)]
        return finding.module == self.module or any(
            file == self.file and line is not None and self.line <= line <= self.last_line for file, line in places
        )


def without_commented(report: Report, rules: Collection[str]) -> Report:
    """The report with the findings that a comment accepts set aside, and a note on each comment that does nothing.

    `rules` are those of every command, since a comment may be meant for another than this report's.
    """
    comments = list(_comments(report.document)) if report.document else []
    if not comments:
        return report
    by_rule: dict[str, list[_Comment]] = {}
    for comment in comments:
        if comment.reason:
            by_rule.setdefault(comment.rule, []).append(comment)
    kept, accepted, used = [], [], set()
    for finding in report.findings:
        if covering := [each for each in by_rule.get(finding.check, ()) if each.covers(report, finding)]:
            accepted.append(Accepted(finding, "comment", covering[0].reason))
            used.update(covering)
        else:
            kept.append(finding)
    notes = [
        f"{report.locator.in_source(each.file, each.line)}: {fault}"
        for each in comments
        if report.from_check and each not in used and (fault := _fault(each, report, rules))
    ]
    return replace(report, findings=tuple(kept), accepted=(*report.accepted, *accepted), notes=(*report.notes, *notes))


def _fault(comment: _Comment, report: Report, rules: Collection[str]) -> str | None:
    if not comment.rule:
        return "this fbir:ignore names no rule, so it accepts nothing. Write `fbir:ignore RULE reason`."
    if comment.rule not in rules:
        hint = suggestion(comment.rule, rules) or " `fbir rules` lists them."
        return f"fbir:ignore names the unknown rule {comment.rule!r}, so it accepts nothing.{hint}"
    if not comment.reason:
        return f"fbir:ignore {comment.rule} gives no reason, so it accepts nothing. Write one after the rule."
    if comment.rule in report.rules and not report.unfinished:
        return f"fbir:ignore {comment.rule} matches no finding."
    return None


def _comments(document: Document) -> Iterator[_Comment]:
    for raw in objects(document.extra.get("source"), "ignores"):
        match raw:
            case {"file": str(file), "line": int(line), "last_line": int(last), "rule": str(rule), "reason": str(why)}:
                module = raw.get("module")
                yield _Comment(file, line, last, rule, why.strip(), module if isinstance(module, str) else None)
