"""All that a renderer needs."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

from firebreak_ir.ir.document import Document
from firebreak_ir.ir.forest import Forest
from firebreak_ir.lifecycle.narration import narrate_finding
from firebreak_ir.report.finding import RANK, Finding, Rule, Severity
from firebreak_ir.report.locations import Location, Locator
from firebreak_ir.words import count, listing, short

_ACCEPTERS = {
    "baseline": "the baseline accepts",
    "ignore": "the configuration ignores",
    "comment": "fbir:ignore comments accept",
}


class Accepted(NamedTuple):
    """A finding that the team knows of, and that fails nothing."""

    finding: Finding
    by: Literal["ignore", "baseline", "comment"]
    reason: str = ""


class BaselineEntry(NamedTuple):
    """What a baseline keeps of a finding. The first release wrote no `extent`."""

    check: str
    module: str
    fingerprint: str
    severity: Severity
    message: str = ""
    extent: Mapping[str, Any] | None = None

    def to_json(self) -> dict[str, Any]:
        """The entry as a baseline file has it."""
        return {key: value for key, value in self._asdict().items() if value is not None}


@dataclass(frozen=True)
class Report:
    """Findings in order of importance, with what is needed to show them.

    `source` names the input. Witnesses run on `document`, or on `old` where `details["witness_side"]` is "old".
    `notes` inform. `unfinished` lists work that was not done, so a report that has any is no pass. `fail_on` is None
    when no finding fails the run. `hidden` findings are not shown, and still count. `stale` has the entries of the
    baseline that no finding matches. It is `broken` if a backend with rules could not take part. `from_check`
    says that the findings are those of `fbir check`, which `fbir simulate --finding` can find again. `premises`
    are those of the notes that say what a pass rests on.
    """

    source: str
    findings: tuple[Finding, ...]
    rules: Mapping[str, Rule] = field(default_factory=dict)
    document: Document | None = None
    fail_on: Severity | None = "high"
    notes: tuple[str, ...] = ()
    unfinished: tuple[str, ...] = ()
    old: Document | None = None
    hidden: tuple[Finding, ...] = ()
    accepted: tuple[Accepted, ...] = ()
    stale: tuple[BaselineEntry, ...] = ()
    broken: bool = False
    from_check: bool = False
    premises: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether no finding fails the run, and no work is unfinished."""
        return not (self.failing or self.unfinished)

    def fails(self, finding: Finding) -> bool:
        """Whether this finding fails the run."""
        return self.fail_on is not None and RANK[finding.severity] >= RANK[self.fail_on]

    def is_advice(self, finding: Finding) -> bool:
        """Whether the finding is below medium, and does not fail the run."""
        return RANK[finding.severity] < RANK["medium"] and not self.fails(finding)

    @cached_property
    def failing(self) -> int:
        """How many findings fail the run."""
        return sum(map(self.fails, (*self.findings, *self.hidden)))

    def location(self, finding: Finding) -> Location:
        """The line of source that the finding is about, or else its line in the document."""
        return self.locator.locate(finding)

    def sites(self, finding: Finding) -> list[tuple[Location, str]]:
        """The lines that show the finding, each with what happens there."""
        return [(self.locator.in_source(site.file, site.line), site.note) for site in finding.sites]

    def cure_location(self, finding: Finding) -> Location:
        """The line to change, if the cure names one."""
        cure = finding.cure
        return self.locator.in_source(cure.file, cure.line) if cure and cure.file else Location(None, None)

    def steps(self, finding: Finding) -> list[str]:
        """The finding's witness as plain steps."""
        before = runs_on_old(finding)
        document = self.old if before else self.document
        if finding.witness is None or document is None:
            return []
        forest = Forest.of(document, finding.witness.instances)
        steps = narrate_finding(forest, finding.witness, {finding.module, *finding.subject})
        return [f"Before the change: {step}" for step in steps[:1]] + steps[1:] if before else steps

    @property
    def remarks(self) -> list[str]:
        """The notes, and a note on each sort of finding that is not among `findings`."""
        remarks = list(self.notes)
        if failing := sum(map(self.fails, self.hidden)):
            remarks.append(f"--min-severity hides {count(failing, 'finding')} that the run fails on.")
        for by, number in Counter(each.by for each in self.accepted).items():
            remarks.append(f"{_ACCEPTERS[by]} {count(number, 'finding')}.")
        if self.stale:
            names = listing([f"{entry.check} on {short(entry.module)}" for entry in self.stale], 6)
            stale = count(len(self.stale), "stale entry")
            remarks.append(f"the baseline has {stale}: {names}. --write-baseline drops what no longer occurs.")
        return remarks

    @property
    def summary(self) -> str:
        """What was found and the verdict, in a line."""
        tally = Counter(finding.severity for finding in self.findings)
        found = ", ".join(f"{number:,} {severity}" for severity, number in tally.items())
        noun = "new finding" if any(each.by == "baseline" for each in self.accepted) else "finding"
        total = f"{count(len(self.findings), noun)} ({found})" if found else f"no {noun}s"
        if found and self.from_check and self.passed and all(map(self.is_advice, self.findings)):
            total = f"no {noun}s but advice ({found})"
        below = f", and {len(self.hidden):,} below --min-severity" if self.hidden else ""
        head = f"{self.source}: {total}{below}."
        if self.failing:
            return f"{head} Failed: {self.failing:,} at or above {self.fail_on}."
        return f"{head} Not a pass: some work was not done." if self.unfinished else head

    @cached_property
    def locator(self) -> Locator:
        """What turns the document's files into paths from the working directory."""
        return Locator(self.source, self.document)


def runs_on_old(finding: Finding) -> bool:
    """Whether the finding's witness is a scenario for the old one of two documents."""
    return finding.details.get("witness_side") == "old"
