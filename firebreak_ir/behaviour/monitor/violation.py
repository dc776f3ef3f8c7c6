"""What a monitor can find wrong: as data for the API, and as a finding for reports."""

from dataclasses import dataclass
from typing import Literal

from firebreak_ir.report.finding import Finding, Rule

Kind = Literal[
    "forbidden_action",
    "unknown_instance",
    "duplicate_instance",
    "transition_timeout",
    "deviation_still_equivalent",
    "deviation_not_equivalent",
    "wrong_state",
]

RULES = {
    rule.id: rule
    for rule in (
        Rule(
            "forbidden_action",
            "high",
            "An instance did what its specification does not allow.",
            "No path through the specification has the instance's actions in this order.",
            "Fix the code that took the step, or add the transition to the specification.",
        ),
        Rule(
            "wrong_state",
            "high",
            "An instance is in a state that its actions cannot lead to.",
            "The event names a state of the specification, and no path with the instance's actions ends there.",
            "Fix the code that set the state. If the log's states are the implementation's own, and only share names "
            "with the specification's, use --learn and --model, or pass --state-field '' to leave them out.",
        ),
        Rule(
            "unknown_instance",
            "high",
            "An event is for an instance that is not running.",
            "The instance was never started, or was pruned before this event came.",
            "Log the start of every instance, or raise prune_timeout.",
        ),
        Rule(
            "duplicate_instance",
            "high",
            "An instance was started twice.",
            "Its identifier is in use until the first instance with it has been pruned.",
            "Give each instance an identifier of its own.",
        ),
        Rule(
            "transition_timeout",
            "high",
            "An instance waited too long for its next action.",
            "More than the specification's transition_timeout passed while the instance had not finished.",
            "Find what the instance waits for, or raise transition_timeout.",
        ),
        Rule(
            "deviation_still_equivalent",
            "medium",
            "A transition is new to the implementation model, and harmless.",
            "With it, the model is still branching bisimilar to the specification.",
            "Add a test that takes the transition, and learn the model again.",
        ),
        Rule(
            "deviation_not_equivalent",
            "high",
            "A transition is new to the implementation model, and breaks it.",
            "With it, the model is not branching bisimilar to the specification.",
            "Fix the code that took the step, or change the specification.",
        ),
        Rule(
            "bad_line",
            "high",
            "A line of the log is not an event.",
            "Whatever the line recorded was not checked.",
            "Write one JSON object to a line, and name its fields with the --*-field flags.",
        ),
    )
}


@dataclass(frozen=True)
class Violation:
    """One thing that an instance did wrong, or failed to do.

    `history` has its latest actions, oldest first, and `allowed` those that it could have taken. `transition` is the
    (from, action, to) that a model lacks. `at_ms` and `line` are the event's; for a timeout, the last event's.
    """

    kind: Kind
    instance: str
    message: str
    action: str | None = None
    history: tuple[str, ...] = ()
    allowed: tuple[str, ...] = ()
    transition: tuple[str, str, str] | None = None
    at_ms: float | None = None
    line: int | None = None


def finding_of(violation: Violation, specification: str, log: str) -> Finding:
    """The violation as a finding that points into the log."""
    keys = ("instance", "action", "history", "allowed", "transition", "at_ms", "line")
    return Finding(
        violation.kind,
        RULES[violation.kind].severity,
        specification,
        violation.message,
        details={key: getattr(violation, key) for key in keys},
        subject=violation.transition or (violation.instance, *violation.history, violation.action or ""),
        file=log,
        line=violation.line,
    )
