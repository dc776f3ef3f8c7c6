"""Holding the model to real OTP: one scenario, run on both."""

from dataclasses import dataclass
from typing import Any

from firebreak_ir.engines.otp import find_escript, run_replay
from firebreak_ir.errors import InputError, LimitError
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.forest import Forest
from firebreak_ir.lifecycle.playback import simulate
from firebreak_ir.lifecycle.scenario import Scenario
from firebreak_ir.plugins.discovery import discover
from firebreak_ir.plugins.running import run_backend
from firebreak_ir.progress import announce, seconds_left
from firebreak_ir.words import count, duration, listing

# A replay runs in real time. A longer one needs the user's say-so, with --timeout.
DEFAULT_SECONDS = 300
# OTP restarts tens of thousands of children a second, and exits that share a second must all fit in it.
MAX_EXITS = 100_000
_START_UP_SECONDS = 60


@dataclass(frozen=True)
class Replay:
    """What OTP did, in `simulate`'s format, and each place where the model says otherwise."""

    observed: dict[str, Any]
    differences: tuple[str, ...]


def replay(document: Document, scenario: Scenario) -> Replay:
    """Run the scenario on real supervisors. Raises `LimitError` if it cannot be run faithfully in the time allowed."""
    find_escript()
    forest = Forest.of(document, scenario.instances)
    lasts, left = max((event.last_ms for event in scenario.events), default=0), seconds_left()
    if lasts / 1000 >= (DEFAULT_SECONDS if left is None else left):
        raise LimitError(f"the scenario takes {duration(lasts)} of real time. Allow that with a longer --timeout.")
    if scenario.length > MAX_EXITS:
        raise LimitError(f"the scenario has {scenario.length:,} exits, and a replay takes at most {MAX_EXITS:,}.")
    expected = simulate(document, scenario)
    announce(f"Replaying {count(scenario.length, 'exit')} on OTP, over {duration(lasts)}")
    (script,) = run_backend(discover().get("escript"), document, {"scenario": scenario}).artifacts
    rows = run_replay(script.content, lasts / 1000 + _START_UP_SECONDS if left is None else left)
    if len(rows) != scenario.length + 1:
        raise InputError(f"escript reported {len(rows)} steps where {scenario.length + 1} were due.")
    steps = [_named(forest, *row) for row in rows]
    differences = [
        f"{f'step {number}' if number else 'boot'}: {difference}"
        for number, pair in enumerate(zip(steps, [expected["boot"], *expected["steps"]], strict=True))
        for difference in _differences(forest, *pair)
    ]
    return Replay({"boot": steps[0], "steps": steps[1:]}, tuple(differences))


def _named(
    forest: Forest, stopped: list[int], started: list[int], gave_up: list[int], down: list[int]
) -> dict[str, Any]:
    return {
        "stopped": forest.names(stopped),
        "started": forest.names(started),
        "gave_up": forest.names(gave_up),
        "running": sorted(forest.names(set(range(len(forest))) - set(down))),
    }


def _differences(forest: Forest, real: dict[str, list[str]], model: dict[str, list[str]]) -> list[str]:
    found = []
    for key, names in real.items():
        expected = model[key]
        if key == "stopped":
            names, expected = _settled(forest, names), _settled(forest, expected)
        elif key == "running":
            names, expected = sorted({*names} - {*expected}), sorted({*expected} - {*names})
        if names != expected:
            found.append(
                f"{key} on OTP: {listing(names, 12) or 'none'}; in the model: {listing(expected, 12) or 'none'}"
            )
    return found


def _settled(forest: Forest, stopped: list[str]) -> list[str]:
    """A simple_one_for_one supervisor stops its children all at once, so their order is not compared."""
    runs: list[tuple[int | None, list[str]]] = []
    for name in stopped:
        above = [each for each in forest.ancestors(forest.find(name).id) if each.strategy == "simple_one_for_one"]
        pool = next((each.id for each in reversed(above) if len(each.children) > 1), None)
        if pool is None or not runs or runs[-1][0] != pool:
            runs.append((pool, []))
        runs[-1][1].append(name)
    return [name for _, names in runs for name in sorted(names)]
