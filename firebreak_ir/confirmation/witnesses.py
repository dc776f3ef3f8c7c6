"""`--confirm`: replaying witnesses on real OTP."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from firebreak_ir.errors import LimitError
from firebreak_ir.ir.document import Document
from firebreak_ir.lifecycle.scenario import Scenario
from firebreak_ir.report.finding import Finding
from firebreak_ir.words import short

# Where linked exits race and OTP takes another order than the witness, it is run again with these seeds.
_SCHEDULES = (None, 1, 2, 3, 4, 5)


def objections(document: Document, witnesses: Iterable[Scenario]) -> dict[Scenario, str | None]:
    """For each witness, None if real OTP did as the model says, else why it is not confirmed."""
    from firebreak_ir.confirmation.replay import replay
    from firebreak_ir.engines.otp import find_escript

    def objection(witness: Scenario) -> str | None:
        try:
            for shuffle in _SCHEDULES:
                result = replay(document, witness, shuffle)
                if result.differences:
                    return f"OTP differs from the model at {result.differences[0]}"
                if result.as_told:
                    return None
        except LimitError as error:
            return str(error)
        return f"it takes linked exits in an order that OTP did not show in {len(_SCHEDULES)} runs"

    find_escript()
    return {witness: objection(witness) for witness in dict.fromkeys(witnesses)}


def confirm_findings(document: Document, findings: Sequence[Finding]) -> tuple[tuple[Finding, ...], tuple[str, ...]]:
    """The findings with `confirmed` set wherever there is a witness, and the reason for each that is not."""
    objected = objections(document, (finding.witness for finding in findings if finding.witness))
    marked = tuple(replace(f, confirmed=objected[f.witness] is None) if f.witness else f for f in findings)
    reasons = (
        f"{finding.check} on {short(finding.module)} is not confirmed: {objected[finding.witness]}"
        for finding in marked
        if finding.witness and not finding.confirmed
    )
    return marked, tuple(reasons)
