"""Schedules of crashes: the ways that the assumptions allow, and the test of a schedule by the step function."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from fbir_budget.question import Goal
from fbir_budget.races import can_miss
from firebreak_ir import Faults, Forest, LimitError, Outcome, Run, Scenario, Step, play, seconds_left

# Trimming replays the schedule for each try, so it may play this many crashes in all.
_MAX_TRIMMING = 20_000


class Way(NamedTuple):
    """A leaf may crash under a `name`, its own or a helper's, at least `gap` milliseconds after it last did so.

    An outage also has it wait `delay` after each start, and if it `waits`, it needs a start to crash at all.
    """

    leaf: int
    name: str
    gap: int
    delay: int = 0
    waits: bool = False


class Crash(NamedTuple):
    """One entry of a schedule."""

    at_ms: int
    leaf: int
    name: str


class Aim(NamedTuple):
    """What a schedule is to bring about."""

    supervisor: int
    goal: Goal

    def met_in(self, step: Step) -> bool:
        """Whether this step did."""
        return self.supervisor in (step.gave_up if self.goal == "gives_up" else step.shut_down)

    def met_after(self, outcome: Outcome) -> int | None:
        """After how many exits the run did, if it did."""
        return (outcome.gave_up if self.goal == "gives_up" else outcome.shut_down).get(self.supervisor)


def span_of(witness: Scenario) -> int:
    """Milliseconds from the first crash to the last."""
    return max(event.last_ms for event in witness.events) - min(event.at_ms for event in witness.events)


class Schedules:
    """The schedules of one forest under one set of fault assumptions. `start` is the state that they begin in.

    `close_races` has a schedule for each aim that was met in the usual order of linked exits, and missed in another.
    """

    def __init__(self, forest: Forest, faults: Faults) -> None:
        self.forest, self.faults = forest, faults
        self.resources = faults.resources(forest)
        self.start = Run(forest).state()._replace(outages=frozenset(self.resources))
        self.ways: dict[int, list[Way]] = {}
        for way in self._ways():
            self.ways.setdefault(way.leaf, []).append(way)
        self.close_races: dict[Aim, list[Crash]] = {}
        self._bursts: dict[tuple[str, Goal], dict[int, int]] = {}

    def _ways(self) -> Iterator[Way]:
        faults, forest = self.faults, self.forest
        if faults.patterns or not faults.outages:
            for leaf, gaps in replace(faults, outages=()).sources(forest).items():
                yield from (Way(leaf, name, gap) for name, gap in gaps.items())
        if faults.outages:
            outage = faults.outage(forest)
            for leaf, gap in outage.gaps.items():
                yield Way(leaf, forest[leaf].name, gap, outage.delays[leaf], leaf not in outage.exposed)

    def scenario(self, crashes: list[Crash]) -> Scenario:
        """The crashes, moved to begin in second 0."""
        forest, shift = self.forest, crashes[0].at_ms // 1000 * 1000
        if all(crash.name == forest[crash.leaf].name for crash in crashes):
            return Scenario.of_crashes(forest, ((crash.at_ms - shift, crash.leaf) for crash in crashes))
        singles = ((Scenario.of_crashes(forest, [(at_ms - shift, leaf)]), name) for at_ms, leaf, name in crashes)
        return Scenario(tuple(replace(one.events[0], process=name) for one, name in singles), forest.instances)

    def crashes(self, scenario: Scenario) -> list[Crash]:
        """The reverse of `scenario`."""
        exits = (event for event in scenario.exits() if event.resource is None)
        return [Crash(event.at_ms, self.forest.find(event.process).id, event.process) for event in exits]

    def confirmed(self, aim: Aim, candidates: Iterable[Scenario | None]) -> tuple[Scenario, ...]:
        """The candidates that keep to the assumptions, and that the step function sees meet the aim in any order."""
        whole = (self._in_outage(each) for each in dict.fromkeys(candidates) if each and each.length)
        return tuple(each for each in whole if self._confirms(aim, each) and self._wins_each_race(aim, each))

    def trimmed(self, aim: Aim, witness: Scenario) -> Scenario:
        """A witness less the crashes that it is seen to do without."""
        if witness.length > _MAX_TRIMMING // 10:
            return witness
        crashes, played = self.crashes(witness), 0
        size = len(crashes) // 2
        while size:
            at = len(crashes) - size
            while at >= 0 and played < _MAX_TRIMMING and len(crashes) > size and seconds_left() != 0:
                fewer = crashes[:at] + crashes[at + size :]
                played += len(fewer)
                if found := self.confirmed(aim, [self.scenario(fewer)]):
                    crashes, witness = fewer, found[0]
                at -= size
            size //= 2
        return witness

    def _in_outage(self, scenario: Scenario) -> Scenario:
        if not self.resources:
            return scenario
        crashes = tuple(event for event in scenario.events if event.resource is None)
        return replace(scenario, events=crashes).during(self.resources)

    def _wins_each_race(self, aim: Aim, witness: Scenario) -> bool:
        if self.forest.links and can_miss(self.forest, self.start, witness, aim.met_in):
            self.close_races.setdefault(aim, self.crashes(witness))
            return False
        return True

    def _confirms(self, aim: Aim, witness: Scenario) -> bool:
        # One worker's burst passes through the witness of every supervisor on its way up, so one replay serves all.
        event = witness.events[-1]
        is_burst = len(witness.events) == 1 + len(self.resources) and not event.every_ms
        known = self._bursts.setdefault((event.process, aim.goal), {}) if is_burst else {}
        with suppress(LimitError):
            if not self.faults.allow(self.forest, witness):
                return False
            if aim.supervisor not in known:
                outcome = play(self.forest, witness)
                known |= outcome.gave_up if aim.goal == "gives_up" else outcome.shut_down
            return aim.supervisor in known and known[aim.supervisor] <= witness.length
        return False
