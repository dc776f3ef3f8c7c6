"""What `fbir monitor` finds, on its way to a report."""

import sys
from collections import Counter
from collections.abc import Sequence

from firebreak_ir.behaviour.monitor import Violation
from firebreak_ir.behaviour.monitor.violation import RULES, finding_of
from firebreak_ir.cli.console import show
from firebreak_ir.cli.reporting import Format, exit_for, print_report
from firebreak_ir.errors import Exit
from firebreak_ir.report.finding import RANK, Finding, Threshold
from firebreak_ir.report.report import Report
from firebreak_ir.words import inert, printable, wrap

# A report holds this many findings of each kind, and counts the rest, so that memory does not follow the log.
KEPT_PER_KIND = 1000


class Findings:
    """From a `live` log, each is also printed as it happens: as the result if that is text, else to standard error."""

    def __init__(self, specification: str, log: str, output: Format, live: bool) -> None:
        self.totals: Counter[str] = Counter()
        self._specification, self._log, self._output, self._live = specification, log, output, live
        self._kept: list[Finding] = []

    def violation(self, violation: Violation) -> None:
        """The monitor's handler."""
        if self._keeps(violation.kind, violation.line, violation.message):
            self._kept.append(finding_of(violation, self._specification, self._log))

    def bad_line(self, line: int, reason: str) -> None:
        """The log's handler."""
        rule, message = RULES["bad_line"], f"Line {line} is not an event: {reason}."
        if self._keeps(rule.id, line, message):
            self._kept.append(
                Finding(
                    rule.id,
                    rule.severity,
                    self._specification,
                    message,
                    details={"line": line},
                    subject=(reason,),
                    file=self._log,
                    line=line,
                )
            )

    def print(self, fail_on: Threshold, everything: bool, notes: Sequence[str], unfinished: Sequence[str]) -> Exit:
        """Print the report, or just its end if the findings have been printed already."""
        capped = (
            f"{kind} occurred {total:,} times, of which the report counts the first {KEPT_PER_KIND:,}."
            for kind, total in self.totals.items()
            if total > KEPT_PER_KIND
        )
        report = Report(
            self._log,
            tuple(sorted(self._kept, key=lambda finding: (-RANK[finding.severity], finding.line or 0))),
            RULES,
            fail_on=None if fail_on == "never" else fail_on,
            notes=(*notes, *capped),
            unfinished=tuple(unfinished),
        )
        if not (self._live and self._output == "text"):
            return print_report(report, self._output, everything)
        remarks = [*(f"Note: {note}" for note in report.notes), *(f"Unfinished: {reason}" for reason in unfinished)]
        show(line for remark in (*remarks, report.summary) for line in wrap(remark))
        return exit_for(report)

    def _keeps(self, kind: str, line: int | None, message: str) -> bool:
        self.totals[kind] += 1
        if self._live:
            text = inert(printable(f"{RULES[kind].severity}  {kind}  {self._log}:{line}  {message}"))
            print(text, file=sys.stdout if self._output == "text" else sys.stderr, flush=True)
        return self.totals[kind] <= KEPT_PER_KIND
