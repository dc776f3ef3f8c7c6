"""A difference between two systems, in words and as JSON."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from firebreak_ir.behaviour.lts.comparison import Difference
from firebreak_ir.words import listing, printable

ROLES = "the model", "the specification"

# Text shows both ends of a longer trace or path. JSON has all of it.
_STEPS_SHOWN = 30
_RUN_SPELLED_OUT = 3
_CHOICES_SHOWN = 8


def explain(difference: Difference, names: Sequence[str]) -> list[str]:
    """Lines that say why the systems with these two names differ."""
    one, other = printable(names[difference.side]), printable(names[1 - difference.side])
    action, allowed = printable(difference.action), choices(difference.allowed)
    when = f"After {sequence(difference.trace)}" if difference.trace else "At the start"
    if difference.kind == "trace":
        return [
            f"{when}, {one} can do {action} and {other} cannot.",
            f"  shortest trace: {sequence([*difference.trace, difference.action])}",
            f"  {other} can then do: {allowed}",
        ]
    paths = difference.paths[difference.side], difference.paths[1 - difference.side]
    here, there = (printable(path[-1]) for path in paths)
    lines = ["Both have the same traces, but that is not enough."] if difference.same_traces else []
    if difference.kind == "unmatched":
        lines.append(
            f"{when}, {one} can do {action} and be in state {here}, and {other} cannot match that: "
            "each way to follow it leads through or to a state that behaves differently."
        )
    else:
        lines.append(f"{when}, {one} can be in state {here} while {other} is in state {there}.")
    lines += [f"  {name}: {_path(path)}" for name, path in zip((one, other), paths, strict=True)]
    if difference.kind == "divergence":
        lines.append(f"There {one} can take internal steps for ever, and {other} cannot.")
    elif difference.kind == "move":
        lines.append(f"There {one} can do {action}, and {other} cannot match it: it can do {allowed}.")
    return lines


def difference_json(difference: Difference) -> dict[str, Any]:
    """All of a difference, with nothing left out."""
    return {
        "kind": difference.kind,
        "side": ("left", "right")[difference.side],
        "trace": difference.trace,
        "action": difference.action,
        "allowed": difference.allowed,
        "paths": dict(zip(("left", "right"), difference.paths, strict=False)) or None,
    }


def choices(actions: Sequence[str]) -> str:
    """Actions of which any one may come next."""
    return listing(actions, _CHOICES_SHOWN) or "nothing"


def sequence(actions: Sequence[str]) -> str:
    """Actions in order, with a long run of one counted."""
    steps: list[str] = []
    for action, run in groupby(map(printable, actions)):
        times = sum(1 for _ in run)
        steps += [action] * times if times <= _RUN_SPELLED_OUT else [f"{action} ({times:,} times)"]
    return ", ".join(_ends(steps))


def _path(path: Sequence[str]) -> str:
    steps = [f"--[{action}]-> {state}" for action, state in zip(path[1::2], path[2::2], strict=True)]
    return printable(" ".join([path[0], *_ends(steps)]))


def _ends(steps: list[str]) -> list[str]:
    half = _STEPS_SHOWN // 2
    return steps if len(steps) <= _STEPS_SHOWN else [*steps[:half], "...", *steps[-half:]]
