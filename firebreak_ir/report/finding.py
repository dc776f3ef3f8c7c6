"""Findings, and the rules that they belong to."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from firebreak_ir.lifecycle.scenario import Scenario

Severity = Literal["info", "low", "medium", "high"]
Threshold = Literal["info", "low", "medium", "high", "never"]
Confidence = Literal["exact", "best_effort"]

RANK: Mapping[str, int] = {severity: rank for rank, severity in enumerate(get_args(Severity))}


@dataclass(frozen=True)
class Rule:
    """A row of the rule table. `severity` is the highest that the rule gives, and `kinds` are its findings' kinds.

    `bad` is Elixir source that the rule reports, and `good` is the same once cured.
    """

    id: str
    severity: Severity
    summary: str
    explanation: str = ""
    cure: str = ""
    kinds: tuple[str, ...] = ()
    bad: str = ""
    good: str = ""


@dataclass(frozen=True)
class Site:
    """A line of source that shows a finding, and what happens there."""

    file: str
    line: int | None
    note: str = ""


@dataclass(frozen=True)
class Cure:
    """What to change, for this very tree. An `edit` of the tree was applied to the document, and cured the finding."""

    text: str
    file: str | None = None
    line: int | None = None
    edit: Mapping[str, Any] | None = field(default=None, hash=False)


@dataclass(frozen=True)
class Finding:
    """One thing worth knowing about a module.

    `subject` tells apart the findings of one check on one module, and goes into the fingerprint, so it must hold no
    path, line or wording. Any `assumptions` make the confidence `best_effort`. `weight` orders findings of one
    severity, heaviest first. `confirmed` says whether real OTP reproduced the witness, if it was asked to.

    `kind` is one of its rule's kinds. Without a `file`, reports point at `entry` in the document, or else at the
    module. An entry is a supervisor's name and a path into its bundle: `(name, "strategy")`, `(name, "children", 2)`,
    or `(name, "inbound_crossings", caller, target)`.
    """

    check: str
    severity: Severity
    module: str
    message: str
    confidence: Confidence = "exact"
    details: Mapping[str, Any] = field(default_factory=dict, hash=False)
    witness: Scenario | None = None
    subject: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    file: str | None = None
    line: int | None = None
    weight: int = 0
    confirmed: bool | None = None
    kind: str | None = None
    entry: tuple[str | int, ...] = ()
    sites: tuple[Site, ...] = ()
    cure: Cure | None = None

    def __post_init__(self) -> None:
        if self.severity not in RANK:
            raise ValueError(f"severity must be one of {', '.join(RANK)}, not {self.severity!r}")
        if self.assumptions:
            object.__setattr__(self, "confidence", "best_effort")

    @property
    def label(self) -> str:
        """The check, with the kind if there is one."""
        return f"{self.check}/{self.kind}" if self.kind else self.check

    @property
    def fingerprint(self) -> str:
        """What identifies this finding from one run to the next."""
        return hashlib.sha256(json.dumps([self.check, self.module, *self.subject]).encode()).hexdigest()[:16]


def by_importance(finding: Finding) -> tuple[int, int, str, str, tuple[str, ...], str]:
    """The order of every report."""
    return -RANK[finding.severity], -finding.weight, finding.check, finding.module, finding.subject, finding.message
