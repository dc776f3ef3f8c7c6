"""Holding the model to real OTP: one scenario, run on both."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from firebreak_ir.confirmation.agreement import Seen, races, some_order_explains
from firebreak_ir.engines.otp import find_escript, run_replay
from firebreak_ir.errors import InputError, LimitError
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.forest import Forest
from firebreak_ir.lifecycle.playback import simulate, steps
from firebreak_ir.lifecycle.scenario import Scenario
from firebreak_ir.lifecycle.state import Step
from firebreak_ir.lifecycle.step import Run
from firebreak_ir.plugins.discovery import discover
from firebreak_ir.plugins.running import run_backend
from firebreak_ir.progress import announce, seconds_left
from firebreak_ir.words import count, duration, listing

# A replay runs in real time. A longer one needs the user's say-so, with --timeout.
DEFAULT_SECONDS = 300
# OTP restarts tens of thousands of children a second, and exits that share a second must all fit in it.
MAX_EXITS = 100_000
_START_UP_SECONDS = 60
_ENDINGS = "gave_up", "shut_down"

Record = dict[str, list[str]]


@dataclass(frozen=True)
class Replay:
    """What OTP did, in `simulate`'s format, and each place where the model says otherwise.

    `raced` says that linked exits took another order than `simulate` does, which the model allows as well. `as_told`
    says that all that gives up or shuts down in the model, or is down at its end, did the same on OTP. `shut_down` has
    the supervisors that a significant child ended there.
    """

    observed: dict[str, Any]
    differences: tuple[str, ...]
    raced: bool = False
    as_told: bool = True
    shut_down: frozenset[str] = frozenset()


def replay(document: Document, scenario: Scenario, shuffle: int | None = None) -> Replay:
    """Run the scenario on real supervisors. Raises `LimitError` if it cannot be run faithfully in the time allowed.

    `shuffle` seeds another schedule for exits that race.
    """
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
    rows = run_replay(script.content, lasts / 1000 + _START_UP_SECONDS if left is None else left, shuffle)
    if len(rows) != len(expected["steps"]) + 1:
        raise InputError(f"escript reported {len(rows)} steps where {len(expected['steps']) + 1} were due.")
    return compare(forest, scenario, [Seen(*row) for row in rows], [expected["boot"], *expected["steps"]])


def compare(forest: Forest, scenario: Scenario, seen: list[Seen], expected: list[Record]) -> Replay:
    """Hold the boot and each step to `simulate`'s record of it. Where exits race, only how a step ends is compared."""
    named = [_named(forest, each) for each in seen]
    observed = {"boot": named[0], "steps": named[1:]}
    played = [Run(forest).boot, *(step for _, step, _ in steps(forest, scenario))]
    racing = [races(forest, step) for step in played]
    real, model = _with_shutdowns(forest, named, seen), _with_shutdowns(forest, expected, played)
    differences = [
        (number, f"{f'step {number}' if number else 'boot'}: {difference}")
        for number, row in enumerate(zip(real, model, racing, strict=True))
        for difference in _differences(forest, *row)
    ]
    shut_down = _ever(real, "shut_down")
    if not differences:
        return Replay(observed, (), shut_down=shut_down)
    has_ended = all(_ever(model, key) <= _ever(real, key) for key in _ENDINGS)
    as_told = has_ended and {*real[-1]["running"]} <= {*model[-1]["running"]}
    if any(racing[1 : differences[0][0] + 1]) and some_order_explains(forest, [*scenario.exits()], seen[1:]):
        return Replay(observed, (), True, as_told, shut_down)
    return Replay(observed, tuple(text for _, text in differences), False, as_told, shut_down)


def _with_shutdowns(forest: Forest, records: list[Record], sources: Sequence[Seen | Step]) -> list[Record]:
    pairs = zip(records, sources, strict=True)
    return [record | {"shut_down": forest.names(sorted(source.shut_down))} for record, source in pairs]


def _ever(records: list[Record], key: str) -> frozenset[str]:
    return frozenset(name for record in records for name in record[key])


def _named(forest: Forest, seen: Seen) -> Record:
    return {
        "stopped": forest.names(seen.stopped),
        "started": forest.names(seen.started),
        "gave_up": forest.names(seen.gave_up),
        "running": sorted(forest.names(set(range(len(forest))) - set(seen.down))),
    }


def _differences(forest: Forest, real: Record, model: Record, racing: bool) -> Iterator[str]:
    for key in (*_ENDINGS, "running") if racing else real:
        names, expected = real[key], model[key]
        if key == "running" or racing:
            names, expected = sorted({*names} - {*expected}), sorted({*expected} - {*names})
        elif key not in _ENDINGS and names != expected:
            names, expected = _settled(forest, names), _settled(forest, expected)
        if names != expected:
            yield f"{key} on OTP: {listing(names, 12) or 'none'}; in the model: {listing(expected, 12) or 'none'}"


def _settled(forest: Forest, names: list[str]) -> list[str]:
    """Dynamic children have no order: they are added whenever they are wanted, and a pool stops them all at once."""
    added = forest.derived(_added)
    return [name for name in names if name not in added] + sorted(name for name in names if name in added)


def _added(forest: Forest) -> set[str]:
    return {name for process in forest if process.dynamic for name in forest.names(range(process.id, process.end))}
