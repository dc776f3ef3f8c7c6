"""Cures that are checked: an edit is offered only if it ends the finding, and brings in no other defect."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from fbir_checks.evidence import Evidence
from firebreak_ir import Finding

DEFECTS = ("medium", "high")
# Each trial checks the whole forest again. Past this many processes in all, a cure is given in words alone.
_MAX_WORK = 30_000
# Advice is worth far fewer trials.
_ADVICE_COST = 200


def cured(
    evidence: Evidence, findings: list[Finding], before: list[Finding], defects: Callable[[Evidence], Iterable[Finding]]
) -> Iterator[Finding]:
    """The findings, each with the first of its proposed edits that holds. `before` has them as the rules gave them."""
    known = {each.fingerprint for each in before if each.severity in DEFECTS}
    room = _MAX_WORK
    for finding in sorted(findings, key=lambda each: (each.severity != "high", each.severity != "medium")):
        for edit in evidence.proposals.get(finding.fingerprint, ()):
            if (room := room - len(evidence.forest) * (1 if finding.severity in DEFECTS else _ADVICE_COST)) < 0:
                break
            after = list(defects(Evidence(edit.applied(evidence.forest.document), evidence.options)))
            left = [each for each in after if each.fingerprint == finding.fingerprint]
            gone = not left or (finding.severity in DEFECTS and left[0].severity not in DEFECTS and edit.max_restarts)
            if gone and all(each.fingerprint in known for each in after if each.severity in DEFECTS):
                finding = replace(finding, cure=edit.cure())
                break
        yield finding
