"""All that a renderer needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from firebreak_ir.ir.document import Document
from firebreak_ir.ir.forest import Forest
from firebreak_ir.lifecycle.narration import narrate
from firebreak_ir.report.finding import RANK, Finding, Rule, Severity


@dataclass(frozen=True)
class Report:
    """Findings in order of importance, with what is needed to show them.

    `source` names the input, and witnesses run on `document`. `notes` inform. `unfinished` lists work that was not
    done, so a report that has any is no pass. `fail_on` is None when no finding fails the run.
    """

    source: str
    findings: tuple[Finding, ...]
    rules: Mapping[str, Rule] = field(default_factory=dict)
    document: Document | None = None
    fail_on: Severity | None = "high"
    notes: tuple[str, ...] = ()
    unfinished: tuple[str, ...] = ()

    def fails(self, finding: Finding) -> bool:
        """Whether this finding fails the run."""
        return self.fail_on is not None and RANK[finding.severity] >= RANK[self.fail_on]

    def steps(self, finding: Finding) -> list[str]:
        """The finding's witness as plain steps."""
        if finding.witness is None or self.document is None:
            return []
        return narrate(Forest.of(self.document, finding.witness.instances), finding.witness)
