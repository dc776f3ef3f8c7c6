"""Answering one question: by counting if that proves it safe, by flooding if that finds a way, else exactly."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from fbir_budget.counting import Counts, counting_query
from fbir_budget.flooding import floods
from fbir_budget.question import Question
from fbir_budget.schedules import Aim, Schedules
from fbir_budget.scheduling import Scheduling
from fbir_budget.solver import Solver
from firebreak_ir import Scenario, seconds_left

# Effort is in Z3's resource units. A million take about a quarter of a second, as a flood of 25,000 crashes does.
VERDICT_EFFORT = 40_000_000
QUICK_EFFORT = 1_000_000
_EFFORT_PER_CRASH = 40
# To find, check and tell a witness, on a slow machine.
_CRASHES_PER_SECOND = 10_000
# A flood of more workers than this is dear enough to stop at the first that succeeds.
_FEW_SOURCES = 64
# Most supervisors that give up at all do so by the workers within this many levels, whatever lies below those.
_NEAR_LEVELS = 3


@dataclass(frozen=True)
class Decision:
    """Witnesses that the step function has confirmed; or a proof that there is none; or neither."""

    witnesses: tuple[Scenario, ...] = ()
    proof: str | None = None


@dataclass(frozen=True)
class Decider:
    """Decides questions about these schedules."""

    schedules: Schedules
    solver: Solver
    counts: Counts = field(default_factory=Counts)

    def too_few_crashes(self, question: Question) -> bool:
        """Whether counting proves that the answer is no."""
        if self.counts.most_exits(question) < question.top.needed:
            return True
        if question.most_crashes is None or sum(1 for _ in question.top.walk()) > _FEW_SOURCES:
            return False
        return self.solver.solve(counting_query(question), QUICK_EFFORT).status == "unsat"

    def flood(self, question: Question, effort: int | None = 0, others: Collection[int] = ()) -> tuple[Scenario, ...]:
        """The witnesses that flooding finds, with the nearest workers if those are enough."""
        for depth in range(_NEAR_LEVELS) if question.top.subs and not others else ():
            near = replace(question, top=question.top.cut(depth))
            if len(near.top.all_sources) == len(question.top.all_sources):
                break
            if not self.too_few_crashes(near) and (found := self._flood(near, 0, ())):
                return found
        return self._flood(question, effort, others)

    def _flood(self, question: Question, effort: int | None, others: Collection[int]) -> tuple[Scenario, ...]:
        schedules, aim, found = self.schedules, aim_of(question), list[Scenario]()
        for counted, made in floods(schedules, question, _most_crashes(effort), others):
            if witnesses := schedules.confirmed(aim, [schedules.scenario(counted)]):
                found += witnesses
            elif witnesses := schedules.confirmed(aim, [schedules.scenario(made)]):
                found.append(schedules.trimmed(aim, witnesses[0]))
            if found and max(len(made), len(question.top.all_sources)) > _FEW_SOURCES:
                break
        return tuple(dict.fromkeys(found))

    def decide(self, question: Question, effort: int | None, flood: bool = True) -> Decision:
        """A proof here holds as far as the question's bound does. An `effort` of 0 leaves out the scheduling query."""
        top = question.top
        if top.is_empty:
            return Decision(proof="no_restarts")
        if self.too_few_crashes(question):
            return Decision(proof="counting")
        if flood and (found := self.flood(question, effort)):
            return Decision(found)
        endless = question.most_crashes is None and any(not each.gap and not each.name for each in top.sources)
        scheduling = None if endless or effort == 0 else Scheduling.of(question, effort)
        if scheduling is None:
            return Decision()
        solution = self.solver.solve(scheduling.query, effort)
        if solution.status == "sat":
            crashes = scheduling.crashes(solution.values, _most_crashes(effort))
            candidates = [self.schedules.scenario(crashes)] if crashes else []
            return Decision(self.schedules.confirmed(aim_of(question), candidates))
        if solution.status == "unknown" and flood and question.span_ms is not None:
            # A long outage can hinder the solver more than it does the crashes.
            return Decision(self.decide(replace(question, span_ms=None), effort, flood=False).witnesses)
        return Decision(proof="scheduling" if solution.status == "unsat" else None)


def _most_crashes(effort: int | None) -> int:
    """How long a witness may be. Under --timeout, it must also be replayed in the time that is left."""
    most = max(QUICK_EFFORT, VERDICT_EFFORT if effort is None else effort) // _EFFORT_PER_CRASH
    left = seconds_left()
    return most if left is None else min(most, int(left * _CRASHES_PER_SECOND))


def aim_of(question: Question) -> Aim:
    """What a witness to the question must bring about."""
    return Aim(question.top.process.id, question.top.goal)
