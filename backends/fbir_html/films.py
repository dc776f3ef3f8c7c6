"""Witnesses as frames to step through, from the step function."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from fbir_html.effects import climbing_cost, effect
from fbir_html.figures import crashes, number, rounded, spans
from firebreak_ir import Event, Forest, Outcome, Run, Scenario, narrate
from firebreak_ir import words as w

# A longer witness shows its first and last exits one by one, and all between them as one frame.
_MAX_FRAMES = 32
_OPENING = 8
_ENDING = 12
# Exits at different times cannot be skipped, and each takes a step to run and another to tell.
_MAX_BURSTS = 20_000
# A few seconds of stepping, over all the witnesses of a page.
_MAX_STOPS = 3_000_000
# A deep tree's witness spends at every level. The frames keep the levels nearest to the root.
_MAX_METERS = 8


class Studio:
    """Makes films until its allowance of work is spent."""

    def __init__(self) -> None:
        self._stops = 0

    def film(self, forest: Forest, witness: Scenario) -> dict[str, Any] | None:
        """The frames from boot to the last exit, or None if they are too much work."""
        bursts = sum(event.times if event.every_ms else 1 for event in witness.events)
        exits = [event for event in witness.events if event.resource is None]
        climbs = sum(climbing_cost(min(forest.find(e.process).depth, e.times.bit_length())) for e in exits)
        if bursts > _MAX_BURSTS or self._stops + climbs > _MAX_STOPS:
            return None
        self._stops += climbs
        scenes = _scenes(witness)
        # `narrate` tells alike exits of a pool as one. A pace of its own, which is never used, keeps each apart.
        events = tuple(
            replace(event, every_ms=unique) if event.times == 1 else event
            for unique, event in enumerate(event for scene in scenes for event in scene)
        )
        run = Run(forest)
        frames: list[dict[str, Any]] = [{"lost": spans(run.down), "spent": {}}]
        for scene in scenes:
            outcome = Outcome(run)
            for event in scene:
                outcome.fire(event)
                self._stops += len(outcome.last.disturbed) + len(run.down)
                if self._stops > _MAX_STOPS:
                    return None
            cause = {"exited": outcome.last.exited, "normal": scene[-1].reason == "normal"}
            frames.append(effect(outcome, set()) | cause | {"spent": _spent(outcome, scene[-1])})
        lines = narrate(forest, Scenario(events, witness.instances), None)
        for frame, text in zip(frames, _captions(scenes, lines), strict=True):
            frame["text"] = text
        meters = sorted({owner for frame in frames for owner in frame["spent"]})
        kept = meters[:_MAX_METERS]
        for frame in frames:
            frame["spent"] = {str(owner): frame["spent"][owner] for owner in kept if owner in frame["spent"]}
        remarks = [
            *([f"Abridged: {crashes(witness.length)} in {len(scenes)} steps."] if len(scenes) < witness.length else []),
            *([f"Not shown: {w.count(len(meters) - len(kept), 'more budget')}."] if meters != kept else []),
        ]
        return {"frames": frames, "meters": kept, "remark": " ".join(remarks)}


def _scenes(witness: Scenario) -> list[list[Event]]:
    """The events of each frame."""
    total = sum(event.times for event in witness.events)
    if total <= _MAX_FRAMES:
        return [[event] for event in witness.exits()]
    sizes = [*[1] * _OPENING, total - _OPENING - _ENDING, *[1] * _ENDING]
    bursts = list(witness.bursts())[::-1]
    scenes: list[list[Event]] = []
    for size in sizes:
        scenes.append([])
        while size:
            burst = bursts.pop()
            taken = min(size, burst.times)
            scenes[-1].append(replace(burst, times=taken))
            if taken < burst.times:
                bursts.append(replace(burst, times=burst.times - taken))
            size -= taken
    return scenes


def _captions(scenes: Sequence[Sequence[Event]], lines: Sequence[str]) -> Iterator[str]:
    """`narrate` gives a line to each event, after one for a boot that fails."""
    at = len(lines) - sum(map(len, scenes))
    yield lines[0] if at else "After boot, before any crash."
    for scene in scenes:
        at += len(scene)
        skipped = sum(event.times for event in scene[:-1])
        yield (f"After {crashes(skipped)} more: " if skipped else "") + rounded(lines[at - 1])


def _spent(outcome: Outcome, event: Event) -> dict[int, tuple[float, str]]:
    """For each supervisor with restarts in its window, the share of its budget and the words. Over 1, it gave up."""
    run, meters = outcome.run, {}
    for owner, _ in run.state().restarts:
        if spent := run.spent(owner, event.last_ms):
            most = run.forest[owner].max_restarts
            meters[owner] = round(spent / most, 3), f"{number(spent)} of {number(most)}"
    return meters | dict.fromkeys(outcome.last.gave_up, (2.0, "gave up"))
