"""Answering one question: by counting if that proves it safe, by flooding if that finds a way, else exactly."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from fbir_budget.counting import counting_query
from fbir_budget.flooding import floods
from fbir_budget.question import Question
from fbir_budget.schedules import Aim, Schedules
from fbir_budget.scheduling import Scheduling
from fbir_budget.solver import solve
from firebreak_ir import Scenario

# Z3's resource units; a million take about a quarter of a second.
VERDICT_EFFORT = 40_000_000


@dataclass(frozen=True)
class Decision:
    """Witnesses that the step function has confirmed; or a proof that there is none; or neither."""

    witnesses: tuple[Scenario, ...] = ()
    proof: str | None = None


@dataclass(frozen=True)
class Decider:
    """Decides questions about these schedules. `counted` holds the answers to counting queries, and may be shared."""

    schedules: Schedules
    counted: dict[str, bool] = field(default_factory=dict)

    def too_few_crashes(self, question: Question) -> bool:
        """Whether counting proves that the answer is no."""
        query = counting_query(question)
        if (key := query.essence) not in self.counted:
            status = solve(query, VERDICT_EFFORT).status
            if status == "unknown":
                return False
            self.counted[key] = status == "unsat"
        return self.counted[key]

    def flood(self, question: Question, others: Collection[int] = ()) -> tuple[Scenario, ...]:
        """The witnesses that flooding finds."""
        schedules, found = self.schedules, list[Scenario]()
        for counted, made in floods(schedules, question, others):
            if witnesses := schedules.confirmed(aim_of(question), [schedules.scenario(counted)]):
                found += witnesses
            elif witnesses := schedules.confirmed(aim_of(question), [schedules.scenario(made)]):
                found.append(schedules.trimmed(aim_of(question), witnesses[0]))
        return tuple(dict.fromkeys(found))

    def decide(self, question: Question, effort: int | None, flood: bool = True) -> Decision:
        """A proof here holds as far as the question's bound does. An `effort` of 0 leaves out the scheduling query."""
        top = question.top
        if top.is_empty:
            return Decision(proof="no_restarts")
        if self.too_few_crashes(question):
            return Decision(proof="counting")
        if flood and (found := self.flood(question)):
            return Decision(found)
        endless = question.most_crashes is None and any(not each.gap and not each.name for each in top.sources)
        scheduling = None if endless or effort == 0 else Scheduling.of(question)
        if scheduling is None:
            return Decision()
        solution = solve(scheduling.query, effort)
        if solution.status == "sat":
            crashes = scheduling.crashes(solution.values)
            candidates = [self.schedules.scenario(crashes)] if crashes else []
            return Decision(self.schedules.confirmed(aim_of(question), candidates))
        if solution.status == "unknown" and flood and question.span_ms is not None:
            # A long outage can hinder the solver more than it does the crashes.
            return Decision(self.decide(replace(question, span_ms=None), effort).witnesses)
        return Decision(proof="scheduling" if solution.status == "unsat" else None)


def aim_of(question: Question) -> Aim:
    """What a witness to the question must bring about."""
    return Aim(question.top.process.id, question.top.goal)
