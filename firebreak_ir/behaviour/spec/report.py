"""A check's result, for a terminal and as JSON."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from firebreak_ir.behaviour.spec.model import spell
from firebreak_ir.behaviour.spec.verdicts import Checked, Step, Verdict
from firebreak_ir.words import count, printable, wrap

_COLOURS = {"holds": "32", "violated": "1;31", "unknown": "1;33"}


def as_text(checked: Checked, everything: bool, colour: bool) -> Iterator[str]:
    """A line for each property, the trace of each violation, and a summary. `everything` adds `reachable` traces."""
    for verdict in checked.verdicts:
        label = f"\x1b[{_COLOURS[verdict.verdict]}m{verdict.verdict:8}\x1b[0m" if colour else f"{verdict.verdict:8}"
        reached = verdict.kind == "reachable" and verdict.trace is not None
        yield f"{label}  {verdict.name}" + (f" (reached in {count(len(verdict.trace or ()), 'step')})" * reached)
        if verdict.verdict == "violated" or (reached and everything):
            yield from _explanation(verdict)
    tally: Counter[str] = Counter(verdict.verdict for verdict in checked.verdicts)
    words = {"violated": "violated", "unknown": "unknown", "holds": "holds" if tally["holds"] == 1 else "hold"}
    yield printable(
        f"{checked.model.name}: {', '.join(f'{tally[key]:,} {word}' for key, word in words.items() if tally[key])}; "
        f"{count(checked.states, 'state')}, {count(checked.transitions, 'transition')}."
    )
    yield from {verdict.reason for verdict in checked.verdicts if verdict.verdict == "unknown"}


def _explanation(verdict: Verdict) -> Iterator[str]:
    if verdict.trace is not None and not verdict.trace:
        yield "    In the initial state."
    for number, step in enumerate(verdict.trace or ()):
        if number == verdict.loop_start:
            yield "    Then, again and again:"
        changes = ", ".join(f"{cell} = {spell(value)}" for cell, value in step.changes.items())
        yield from wrap(f"{number + 1}. {step.label}{f': {changes}' if changes else ''}", "    ", "     ")
    yield from wrap(verdict.reason, "    ")


def as_json(checked: Checked) -> dict[str, Any]:
    """A trace starts from `initial`, and is null where there is nothing to show."""
    return {
        "states": checked.states,
        "transitions": checked.transitions,
        "complete": checked.complete,
        "constants": checked.model.constants,
        "initial": checked.initial,
        "properties": [
            {
                "name": verdict.name,
                "kind": verdict.kind,
                "verdict": verdict.verdict,
                "reason": verdict.reason or None,
                "trace": None if verdict.trace is None else [_step_json(step) for step in verdict.trace],
                "loop_start": verdict.loop_start,
            }
            for verdict in checked.verdicts
        ],
        "warnings": checked.warnings,
    }


def _step_json(step: Step) -> dict[str, Any]:
    return {"action": str(step.label), "changes": step.changes}
