"""Answering one question: by counting if that proves it safe, by flooding if that finds a way, else exactly."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace

from fbir_budget.counting import counting_query
from fbir_budget.flooding import floods
from fbir_budget.question import Question
from fbir_budget.scheduling import Scheduling
from fbir_budget.solver import solve
from firebreak_ir import Faults, Forest, LimitError, Scenario, play

# Z3's resource units; a million take about a quarter of a second.
VERDICT_EFFORT = 40_000_000
# A better witness is worth far less than a verdict.
_POLISH_EFFORT = 1_500_000


@dataclass(frozen=True)
class Decision:
    """Witnesses that the step function has confirmed; or a proof that there is none; or neither."""

    witnesses: tuple[Scenario, ...] = ()
    proof: str | None = None


def span_of(witness: Scenario) -> int:
    """Milliseconds from the first crash to the last."""
    return max(event.last_ms for event in witness.events) - min(event.at_ms for event in witness.events)


@dataclass(frozen=True)
class Decider:
    """Decides questions on one forest, under one set of fault assumptions."""

    forest: Forest
    faults: Faults
    _bursts: dict[str, dict[int, int]] = field(default_factory=dict)

    def confirmed(self, supervisor: int, candidates: Iterable[Scenario | None]) -> tuple[Scenario, ...]:
        """The candidates that keep to the assumptions, and that the step function sees make the supervisor give up."""
        return tuple(each for each in dict.fromkeys(candidates) if each and self._confirms(supervisor, each))

    def _confirms(self, supervisor: int, witness: Scenario) -> bool:
        if not self.faults.allow(self.forest, witness):
            return False
        # One worker's burst passes through the witness of every supervisor on its way up, so one replay serves all.
        event = witness.events[0]
        known = self._bursts.setdefault(event.process, {}) if len(witness.events) == 1 and not event.every_ms else {}
        if supervisor not in known:
            with suppress(LimitError):
                known |= play(self.forest, witness).gave_up
        return supervisor in known and known[supervisor] <= witness.length

    def scenario(self, crashes: list[tuple[int, int]]) -> Scenario:
        """The (at_ms, worker) crashes, moved to begin in second 0."""
        shift = crashes[0][0] // 1000 * 1000
        return Scenario.of_crashes(self.forest, ((at_ms - shift, worker) for at_ms, worker in crashes))

    def too_few_crashes(self, question: Question) -> bool:
        """Whether counting proves that the answer is no."""
        return solve(counting_query(question), VERDICT_EFFORT).status == "unsat"

    def decide(self, question: Question, effort: int | None, flood: bool = True) -> Decision:
        """A proof here holds as long as no start fails, or for nodes whose `needed` allows for that."""
        top = question.top.process.id
        if self.too_few_crashes(question):
            return Decision(proof="counting")
        if flood and (found := self.confirmed(top, map(self.scenario, floods(self.forest, question)))):
            return Decision(found)
        scheduling = Scheduling.of(question)
        if scheduling is None:
            return Decision()
        solution = solve(scheduling.query, effort)
        if solution.status == "sat":
            return Decision(self.confirmed(top, [self.scenario(scheduling.crashes(solution.values))]))
        if solution.status == "unknown" and flood and question.span_ms is not None:
            # A long outage can hinder the solver more than it does the crashes.
            return Decision(self.decide(replace(question, span_ms=None), effort).witnesses)
        return Decision(proof="scheduling" if solution.status == "unsat" else None)

    def fewest(self, question: Question, witness: Scenario, floor: int) -> tuple[Scenario, bool]:
        """A witness with as few crashes as can be found, and whether none has fewer. None has fewer than `floor`."""
        probe = witness.length - 1
        while floor < witness.length:
            decision = self.decide(replace(question, most_crashes=probe), _POLISH_EFFORT, flood=False)
            if decision.witnesses:
                witness = decision.witnesses[0]
            elif decision.proof:
                floor = probe + 1
            else:
                return witness, False
            probe = (floor + witness.length - 1) // 2
        return witness, True

    def soonest(self, question: Question, witness: Scenario) -> tuple[Scenario, int]:
        """A witness with as short a span as can be found, and a span that none is shorter than."""
        floor, ceiling, exact = 0, span_of(witness), True
        probe = ceiling - 1
        while floor < ceiling:
            shorter = replace(question, span_ms=probe)
            if exact:
                decision = self.decide(shorter, _POLISH_EFFORT, flood=False)
            else:
                decision = Decision(proof="counting" if self.too_few_crashes(shorter) else None)
            if decision.proof:
                floor = probe + 1
            elif decision.witnesses:
                witness = decision.witnesses[0]
                ceiling = span_of(witness)
            else:
                # From here on only the floor can be raised.
                ceiling, exact = probe, False
            probe = (floor + ceiling) // 2
        return witness, floor
