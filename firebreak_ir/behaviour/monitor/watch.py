"""One log against one specification, from its first line to the report."""

import shlex
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import BinaryIO

from firebreak_ir.behaviour.lts.specification import Specification
from firebreak_ir.behaviour.lts.system import Lts
from firebreak_ir.behaviour.monitor.events import Fields, likely_field
from firebreak_ir.behaviour.monitor.instances import Monitor
from firebreak_ir.behaviour.monitor.log import LayoutError, Log, is_live
from firebreak_ir.behaviour.monitor.violation import RULES, Violation, finding_of
from firebreak_ir.errors import InputError
from firebreak_ir.files import STDIN
from firebreak_ir.progress import OutOfTime
from firebreak_ir.report.finding import RANK, Finding, Threshold
from firebreak_ir.report.report import Report
from firebreak_ir.words import count, duration, parse_duration

# A report holds this many findings of each kind, and counts the rest, so that memory does not follow the log.
KEPT_PER_KIND = 1000


def overridden(specification: Specification, timeout: str | None, prune: str | None) -> Specification:
    """The specification with these timeouts, each a duration or `infinity`, in place of its own."""

    def milliseconds(text: str) -> int | None:
        return None if text.strip().removeprefix(":") == "infinity" else parse_duration(text)

    if timeout is not None:
        specification = replace(specification, transition_timeout_ms=milliseconds(timeout))
    if prune is not None:
        states = specification.prunable_states or "terminal"
        specification = replace(specification, prune_timeout_ms=milliseconds(prune), prunable_states=states)
    return specification


class Watch:
    """`name` is the log's. `on_live` takes each finding of a live log as it happens: its rule, line and text."""

    def __init__(
        self,
        specification: Specification,
        name: str,
        fields: Fields,
        on_live: Callable[[str, int | None, str], None],
        model: Lts | None = None,
        learn: bool = False,
        start_action: str | None = None,
    ) -> None:
        self._specification, self._name, self._fields, self._on_live = specification, name, fields, on_live
        self.monitor = Monitor(specification, self._violation, model=model, learn=learn, start_action=start_action)
        self.log = Log(self.monitor, fields, self._bad_line)
        self.live, self._cut_short = False, ""
        self._totals: Counter[str] = Counter()
        self._seen: Counter[str] = Counter()
        self._kept: list[Finding] = []

    def follow(self, stream: BinaryIO) -> None:
        """Check the log. An interrupt or `--timeout` is how a watch ends, so neither costs the report."""
        self.live = is_live(stream)
        try:
            self.log.follow(stream)
        except KeyboardInterrupt:
            self._cut_short = "interrupted"
        except OutOfTime:
            self._cut_short = "--timeout ran out"
        except LayoutError as error:
            file = "" if self._name == STDIN else f" {shlex.quote(self._name)}"
            raise InputError(
                f"{self._name} is not JSON Lines, which has one event on each line. "
                f"Convert it first: jq -c '{error}'{file} > events.jsonl"
            ) from None

    def report(self, fail_on: Threshold, notes: Sequence[str] = (), unfinished: Sequence[str] = ()) -> Report:
        """What was found and what was left unchecked, followed by the caller's own notes and reasons."""
        checked = f"checked {count(self.log.events, 'event')}, and {count(self.monitor.live, 'instance')} remained"
        capped = (
            f"{kind} occurred {total:,} times, of which the report counts the first {KEPT_PER_KIND:,}."
            for kind, total in self._totals.items()
            if total > KEPT_PER_KIND
        )
        return Report(
            self._name,
            tuple(sorted(self._kept, key=lambda finding: (-RANK[finding.severity], finding.line or 0))),
            RULES,
            fail_on=None if fail_on == "never" else fail_on,
            notes=(f"{checked} unpruned.", *self.monitor.notes, *notes, *capped),
            unfinished=(*self._unchecked(), *unfinished),
        )

    def _unchecked(self) -> Iterator[str]:
        log, fields = self.log, self._fields
        if self._cut_short:
            yield f"{self._cut_short} after {count(log.events, 'event')}."
        if bad_lines := self._totals["bad_line"]:
            yield f"{count(bad_lines, 'line')} could not be checked."
        elif not log.events:
            yield "the log has no events, so nothing was checked."
        if not log.events:
            return
        if fields.state and not log.stated:
            likely = likely_field(log.first, "state")
            yield f"no event has the field {fields.state}." + (f" Try --state-field {likely}." if likely else "")
        if fields.time and not log.timed:
            yield f"no event has the field {fields.time}."
        elif (timeout := self._specification.transition_timeout_ms) is not None and log.timed < log.events:
            yield from self._untimed(timeout)

    def _untimed(self, timeout: int) -> Iterator[str]:
        log = self.log
        likely = None if log.timed else likely_field(log.first, "time")
        # A live log with no times goes by when its lines arrive. That shows nothing of one that was only piped in.
        if self.live and not log.timed and not likely and self.monitor.now_ms > timeout:
            return
        which = f"{log.events - log.timed:,} of {count(log.events, 'event')} had no" if log.timed else "no event had a"
        flag = f"--time-field {shlex.quote(likely)}" if likely else "--time-field"
        yield (
            f"{which} time, so the transition_timeout of {duration(timeout)} could not be checked. "
            f"Name the field with {flag}, or pass --transition-timeout infinity."
        )

    def _violation(self, violation: Violation) -> None:
        if self._has_room(violation.kind):
            self._keep(finding_of(violation, self._specification.name, self._name))
        self._count(violation.kind, violation.line, violation.message)

    def _bad_line(self, line: int, reason: str) -> None:
        rule, message = RULES["bad_line"], f"Line {line} is not an event: {reason}."
        if self._has_room(rule.id):
            finding = Finding(rule.id, rule.severity, self._specification.name, message, details={"line": line})
            self._keep(replace(finding, subject=(reason,), file=self._name, line=line))
        self._count(rule.id, line, message)

    def _has_room(self, kind: str) -> bool:
        return self._totals[kind] < KEPT_PER_KIND

    def _count(self, kind: str, line: int | None, message: str) -> None:
        """This comes last, so that what has been shown is in the report, however soon an interrupt follows."""
        self._totals[kind] += 1
        if self.live:
            self._on_live(kind, line, message)

    def _keep(self, finding: Finding) -> None:
        """The same fault can recur in one log, and each time needs a fingerprint of its own."""
        earlier = self._seen[finding.fingerprint]
        self._seen[finding.fingerprint] += 1
        self._kept.append(replace(finding, subject=(*finding.subject, f"#{earlier}")) if earlier else finding)
