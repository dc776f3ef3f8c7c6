"""The smallest budgets that are safe, and the crash loops that they would hide."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from fbir_budget.analysis import Analysis
from fbir_budget.deciding import QUICK_EFFORT, Decider, Decision
from fbir_budget.loops import loops
from fbir_budget.obstacles import obstacle, with_budget
from fbir_budget.question import Question
from fbir_budget.schedules import Schedules
from firebreak_ir import Forest, Process, announce, seconds_left
from firebreak_ir import words as w

# Beyond this a budget is no limit at all.
_MAX_RESTARTS = 2**24
# The budgets tried are the hardest to decide, and one left undecided only costs a little slack.
_EFFORT = QUICK_EFFORT // 2
# That a budget above this is the very smallest is not worth a witness.
_MAX_WITNESSED = 2000


@dataclass(frozen=True)
class Hidden:
    """Loops of these workers slower than `after_ms` no longer end the supervisor. Up to `before_ms` they could."""

    workers: list[str]
    before_ms: int | None
    after_ms: int


@dataclass(frozen=True)
class Budget:
    """A budget that is proved safe. It is `smallest` if the next smaller one is known to give up."""

    max_restarts: int
    max_seconds: int
    smallest: bool
    hides: list[Hidden]


@dataclass(frozen=True)
class Suggestion:
    """Safe budgets for one supervisor, the recommended one first; or why there is none.

    `caution` says what a change would give up, where the present budget looks deliberate.
    """

    supervisor: Process
    budgets: list[Budget]
    reason: str | None = None
    caution: str | None = None


def suggest(analysis: Analysis, protected: Sequence[Process]) -> Iterator[Suggestion]:
    """Children first, each on top of the recommendations before it: a safer child asks less of its parent."""
    ids = {process.id for process in protected}
    for supervisor in sorted(ids, reverse=True):
        process = analysis.forest[supervisor]
        if analysis.verdict(process).verdict == "safe":
            continue
        suggestion = _Tuner(analysis, process).suggestion()
        yield suggestion
        if suggestion.budgets and any(above.id in ids for above in analysis.forest.ancestors(supervisor)):
            best = suggestion.budgets[0]
            forest = with_budget(analysis, process, best.max_restarts, best.max_seconds)
            analysis = Analysis(forest, analysis.faults, solver=analysis.decider.solver)


class _Tuner:
    """Nothing below a supervisor depends on its budget, so each try changes only the top of one question."""

    def __init__(self, analysis: Analysis, supervisor: Process) -> None:
        self._analysis, self._supervisor = analysis, supervisor
        self._decisions: dict[tuple[int, int], Decision] = {}

    def suggestion(self) -> Suggestion:
        supervisor = self._supervisor
        restarts, seconds = supervisor.max_restarts, supervisor.max_seconds
        if reason := "--timeout ran out" if seconds_left() == 0 else obstacle(self._analysis, supervisor):
            return Suggestion(supervisor, [], reason)
        budgets = [self._fewest_restarts(seconds)]
        if self._decision(restarts, 1).proof:
            unsafe = _first(1, seconds + 1, lambda longer: not self._decision(restarts, longer).proof)
            budgets.append(self._budget(restarts, unsafe - 1, (restarts, unsafe)))
        if seconds > 1:
            budgets.append(self._fewest_restarts(1))
        distinct = [*{(each.max_restarts, each.max_seconds): each for each in filter(None, budgets)}.values()]
        if distinct and self._analysis.forest.document.unread:
            return Suggestion(supervisor, [], "none can be proved safe until all the source is read")
        if not distinct:
            return Suggestion(
                supervisor, [], "--timeout ran out" if seconds_left() == 0 else "none could be proved safe"
            )
        return Suggestion(supervisor, distinct, caution=self._caution())

    def _caution(self) -> str | None:
        supervisor, forest = self._supervisor, self._analysis.forest
        if not supervisor.bundle or supervisor.bundle.max_restarts != 0:
            return None
        if supervisor.parent is None:
            then = "the application stops at once"
        elif supervisor.comes_back:
            then = f"{w.short(forest[supervisor.parent].name)} hears of it, and starts the whole of it afresh"
        else:
            then = "the whole of it stops, and stays down"
        return (
            f"Its budget of 0 looks deliberate: when a child crashes, {then}. Raising it gives that up. A child would "
            "then be restarted in place, beside whatever still holds state from before its crash"
        )

    def _fewest_restarts(self, seconds: int) -> Budget | None:
        restarts = self._analysis.decider.counts.most_exits(self._question(0, seconds))
        if restarts > _MAX_RESTARTS:
            return None
        # Counting is mostly exact. Where group restarts or timing leave it slack, the exact query takes that up.
        if restarts and self._decision(restarts - 1, seconds).proof:
            restarts = _first(0, restarts - 1, lambda fewer: bool(self._decision(fewer, seconds).proof))
        return self._budget(restarts, seconds, (restarts - 1, seconds))

    def _budget(self, restarts: int, seconds: int, tighter: tuple[int, int]) -> Budget:
        forest = with_budget(self._analysis, self._supervisor, restarts, seconds)
        hides = [
            Hidden(forest.names(workers), was, now)
            for workers, now in self._periods(forest).items()
            if now is not None and ((was := self._present.get(workers, 0)) is None or now < was)
        ]
        return Budget(restarts, seconds, tighter[0] < 0 or bool(self._decision(*tighter).witnesses), hides)

    @cached_property
    def _present(self) -> dict[tuple[int, ...], int | None]:
        return self._periods(self._analysis.forest)

    def _periods(self, forest: Forest) -> dict[tuple[int, ...], int | None]:
        wanted = self._supervisor.id
        below = loops(forest, forest.processes[wanted : self._supervisor.end])
        return {loop.workers: r.at_most_ms for loop in below for r in loop.reaches if r.supervisor.id == wanted}

    def _question(self, restarts: int, seconds: int) -> Question:
        question = self._analysis.question(self._supervisor)
        return replace(question, top=replace(question.top, needed=restarts + 1, seconds=seconds))

    def _decision(self, restarts: int, seconds: int) -> Decision:
        if (restarts, seconds) not in self._decisions:
            announce(f"Trying {restarts:,} in {seconds}s for {w.short(self._supervisor.name)}")
            analysis, question = self._analysis, self._question(restarts, seconds)
            if analysis.decider.too_few_crashes(question):
                decision = Decision(proof="counting")
            elif restarts > _MAX_WITNESSED or seconds_left() == 0:
                decision = Decision()
            else:
                schedules = Schedules(with_budget(analysis, self._supervisor, restarts, seconds), analysis.faults)
                decision = Decider(schedules, analysis.decider.solver).decide(question, _EFFORT)
            self._decisions[restarts, seconds] = decision
        return self._decisions[restarts, seconds]


def _first(low: int, high: int, holds: Callable[[int], bool]) -> int:
    """The least number from low to high at which a condition holds, given that it does at high."""
    return low + bisect_left(range(low, high), True, key=holds)
