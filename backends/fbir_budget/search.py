"""Trying every schedule with the step function, for the failed starts that the queries do not encode."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from firebreak_ir import Forest, Run, State, context_of, seconds_left

_STATES_PER_LOOK_AT_THE_CLOCK = 1024


@dataclass(frozen=True)
class Searched:
    """The fewest (at_ms, worker) crashes that do it, if any were found, and whether the search ran to its end."""

    crashes: list[tuple[int, int]] | None
    finished: bool


class _Moment(NamedTuple):
    tree: State
    phase: int
    cooldowns: tuple[int, ...]
    outage: int | None


class _Trail(NamedTuple):
    at_ms: int
    worker: int
    before: "_Trail | None"


def search(forest: Forest, supervisor: int, gaps: Mapping[int, int], span_ms: int | None, most_states: int) -> Searched:
    """Breadth first in crashes.

    A crash has the same effect if it is moved back to the last new second or end of a gap, so time moves from one
    such instant to the next. Only the first crash of an outage cannot be moved, so there each phase is tried.
    """
    needed = {target for targets in forest.needs.values() for target in targets}
    workers = [
        each
        for top in context_of(forest, supervisor)
        for each in range(top.id, top.end)
        if each in gaps and (forest[each].restart != "temporary" or each in needed)
    ]
    grain = 1000 if span_ms is None else math.gcd(1000, span_ms, *(gaps[each] for each in workers))
    booted = Run(forest).state()
    queue: deque[tuple[_Moment, int, _Trail | None]] = deque(
        (_Moment(booted, phase, (0,) * len(workers), span_ms), phase, None) for phase in range(0, 1000, grain)
    )
    seen: set[_Moment] = set()
    while queue:
        moment, now, trail = queue.popleft()
        if moment in seen:
            continue
        seen.add(moment)
        if len(seen) > most_states or (len(seen) % _STATES_PER_LOOK_AT_THE_CLOCK == 0 and seconds_left() == 0):
            return Searched(None, finished=False)
        for index, worker in enumerate(workers):
            if moment.cooldowns[index] or worker in moment.tree.down:
                continue
            run, longer = Run(forest, moment.tree), _Trail(now, worker, trail)
            if supervisor in run.exit(worker).gave_up:
                return Searched(_unwind(longer), finished=True)
            cooldowns = (*moment.cooldowns[:index], gaps[worker], *moment.cooldowns[index + 1 :])
            if (after := _Moment(run.state(), moment.phase, cooldowns, moment.outage)) not in seen:
                queue.append((after, now, longer))
        pause = min((1000 - moment.phase, *filter(None, moment.cooldowns)))
        if moment.outage is None or pause <= moment.outage:
            queue.appendleft((_wait(forest, moment, pause), now + pause, trail))
    return Searched(None, finished=True)


def _wait(forest: Forest, moment: _Moment, pause: int) -> _Moment:
    seconds, phase = divmod(moment.phase + pause, 1000)
    cooldowns = tuple(max(0, cooldown - pause) for cooldown in moment.cooldowns)
    outage = None if moment.outage is None else moment.outage - pause
    return _Moment(moment.tree.seen_from(forest, seconds), phase, cooldowns, outage)


def _unwind(trail: _Trail | None) -> list[tuple[int, int]]:
    crashes = []
    while trail:
        crashes.append((trail.at_ms, trail.worker))
        trail = trail.before
    return crashes[::-1]
