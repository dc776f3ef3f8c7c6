"""Trying every schedule with the step function, for the failed starts and the links that the queries only bound."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fbir_budget.bounds import Bound
from fbir_budget.schedules import Aim, Crash, Schedules
from fbir_budget.spreading import line_of, needs_of
from firebreak_ir import Process, Run, State, Step, context_of, every_outcome, seconds_left

_STEPS_PER_LOOK_AT_THE_CLOCK = 256
# A step in a forest with this many processes down takes as long as another.
_PROCESSES_PER_STEP = 100
# A schedule is replayed in many orders before it counts as a witness.
_STEPS_PER_REPLAYED_CRASH = 30


@dataclass(frozen=True)
class Searched:
    """The fewest crashes that do it, if any were found, and whether the search ran to its end.

    `overlap` is a crash after which OTP may take a course that the search lacks. With one, finding none proves nothing.
    """

    crashes: list[Crash] | None
    finished: bool
    overlap: Crash | None = None


class _Moment(NamedTuple):
    """`waits` has the milliseconds until each way may crash, and `idle` the leaves that wait for a start."""

    tree: State
    phase: int
    waits: tuple[int, ...]
    idle: frozenset[int]
    outage: int | None


class _Trail(NamedTuple):
    crash: Crash
    before: "_Trail | None"


def context(bound: Bound, supervisor: int) -> list[Process]:
    """The processes whose exits can bear on a supervisor, as far as the bound lets them."""
    forest = bound.forest
    ties = [(child, starter) for starter, children in forest.fills.items() for child in children]
    needs = [(need.caller, need.target) for need in needs_of(bound) if need.target is not None]
    links = [(one, other) for one, others in forest.links.items() for other in others]
    if bound.effects.linked:
        ties += [*links, *((other, one) for one, other in links)]
    if bound.effects.linked or bound.doubts:
        ties += needs
    # A restart from further up brings back no dynamic child, and is a start within the outage.
    tied = {each.id for _, target in needs for each in line_of(forest, target)}
    tied |= {each.id for pair in links if bound.effects.linked for end in pair for each in line_of(forest, end)}
    changed = [each.id for each in forest if each.dynamic and (each.id in tied or each.significant)]
    changed += [way.leaf for ways in bound.schedules.ways.values() for way in ways if way.waits]
    ties += [(each, forest.root_of(each).id) for each in changed]
    members = [each for top in context_of(forest, supervisor, ties) for each in forest.processes[top.id : top.end]]
    tied |= {end for pair in links for end in pair}
    # The exit of a temporary worker that nothing depends on changes nothing.
    idle = {each.id for each in members if each.restart == "temporary" and not (each.children or each.significant)}
    return [each for each in members if each.id not in idle or each.id in tied or bound.doubt(each.id, "restart")]


class Search:
    """Breadth first in crashes, over the leaves among `members`.

    A crash has the same effect if it is moved back to the last new second or end of a wait, so time moves from one
    such instant to the next. Only the first crash of an outage cannot be moved, so there each phase is tried.

    A `thorough` search also takes the steps that no scenario can ask for: linked exits in another order than the usual,
    and the start of a child on demand that does not crash at once. It can prove, and what it finds may be no witness.
    The other kind goes on until it has a witness, past the schedules that rest on a close race.
    """

    def __init__(self, schedules: Schedules, members: Sequence[Process], aim: Aim, thorough: bool) -> None:
        self._schedules, self._forest, self._aim, self._thorough = schedules, schedules.forest, aim, thorough
        self._ways = [way for each in members for way in schedules.ways.get(each.id, ())]
        self._demanded = [each.id for each in members if each.on_demand and thorough]
        self._has_starts = any(way.delay or way.waits for way in self._ways)

    def run(self, most_steps: int) -> Searched:
        """Search until the aim is met, nothing is left to try, or this many steps have been taken."""
        ways, span = self._ways, self._schedules.faults.span_ms
        grain = 1000 if span is None else math.gcd(1000, span, *(way.gap for way in ways), *(w.delay for w in ways))
        idle = frozenset(way.leaf for way in ways if way.waits)
        queue: deque[tuple[_Moment, int, _Trail | None]] = deque(
            (_Moment(self._schedules.start, phase, (0,) * len(ways), idle, span), phase, None)
            for phase in range(0, 1000, grain)
        )
        seen: set[_Moment] = set()
        taken = work = 0
        overlap = None
        while queue:
            moment, now, trail = queue.popleft()
            if moment in seen:
                continue
            seen.add(moment)
            for crash, step, after in self._moves(moment, now):
                longer = _Trail(crash, trail) if crash else trail
                overlap = overlap or (crash if step.overlaps else None)
                if self._aim.met_in(step):
                    crashes = _unwind(longer)
                    if self._thorough or self._schedules.confirmed(self._aim, [self._schedules.scenario(crashes)]):
                        return Searched(crashes, True, overlap)
                    work += _PROCESSES_PER_STEP * _STEPS_PER_REPLAYED_CRASH * len(crashes)
                taken += 1
                work += _PROCESSES_PER_STEP + len(after.tree.down) + len(step.disturbed) + len(ways)
                if work > most_steps * _PROCESSES_PER_STEP:
                    return Searched(None, finished=False)
                if taken % _STEPS_PER_LOOK_AT_THE_CLOCK == 0 and seconds_left() == 0:
                    return Searched(None, finished=False)
                if after not in seen:
                    (queue.append if crash else queue.appendleft)((after, now, longer))
            pause = min((1000 - moment.phase, *filter(None, moment.waits)))
            work += _PROCESSES_PER_STEP
            if work > most_steps * _PROCESSES_PER_STEP:
                return Searched(None, finished=False)
            if moment.outage is None or pause <= moment.outage:
                queue.appendleft((self._later(moment, pause), now + pause, trail))
        return Searched(None, True, overlap)

    def _moves(self, moment: _Moment, now: int) -> Iterator[tuple[Crash | None, Step, _Moment]]:
        for way, wait in zip(self._ways, moment.waits, strict=True):
            if wait or (way.waits and way.leaf in moment.idle):
                continue
            run = Run(self._forest, moment.tree)
            if self._thorough and self._forest.links:
                outcomes = every_outcome(run, way.leaf, on_demand=True)
            else:
                outcomes = iter([(run.exit(way.leaf, on_demand=True), run)])
            for step, after in outcomes:
                if step.exited is not None:
                    yield Crash(now, way.leaf, way.name), step, self._after(moment, step, after, way.name)
        for process in filter(moment.tree.down.__contains__, self._demanded):
            run = Run(self._forest, moment.tree)
            step = run.demand(process)
            yield None, step, self._after(moment, step, run, None)

    def _after(self, moment: _Moment, step: Step, run: Run, crashed: str | None) -> _Moment:
        pairs = zip(self._ways, moment.waits, strict=True)
        waits = [max(wait, way.gap) if way.name == crashed else wait for way, wait in pairs]
        idle = moment.idle
        if self._has_starts:
            started = {*step.started, *step.disturbed}
            pairs = zip(self._ways, waits, strict=True)
            waits = [max(wait, way.delay) if way.leaf in started else wait for way, wait in pairs]
            idle = idle.difference(step.started)
        return _Moment(run.state(), moment.phase, tuple(waits), idle, moment.outage)

    def _later(self, moment: _Moment, pause: int) -> _Moment:
        seconds, phase = divmod(moment.phase + pause, 1000)
        waits = tuple(max(0, wait - pause) for wait in moment.waits)
        outage = None if moment.outage is None else moment.outage - pause
        return _Moment(moment.tree.seen_from(self._forest, seconds), phase, waits, moment.idle, outage)


def _unwind(trail: _Trail | None) -> list[Crash]:
    crashes = []
    while trail:
        crashes.append(trail.crash)
        trail = trail.before
    return crashes[::-1]
