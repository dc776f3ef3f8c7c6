"""A verdict for each supervisor, children first, since one that is safe costs its parent nothing."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from fbir_budget.deciding import VERDICT_EFFORT, Decider, Decision, span_of
from fbir_budget.question import Node, Question
from fbir_budget.search import search
from fbir_budget.storms import can_fail, storm_schedules, undoing
from firebreak_ir import (
    Escalation,
    Event,
    Faults,
    Forest,
    Process,
    Run,
    Scenario,
    announce,
    fragile_dependencies,
    seconds_left,
)
from firebreak_ir import words as w

# States of the exhaustive search: for a verdict (about ten seconds), with --timeout (a few gigabytes), and merely to
# shorten a witness.
_VERDICT_STATES, _PATIENT_STATES, _POLISH_STATES = 200_000, 3_000_000, 3_000


@dataclass(frozen=True)
class Verdict:
    """`gives_up` has witnesses. `safe` has how it was proved as its `reason`, and `unknown` why it was not."""

    verdict: Literal["gives_up", "safe", "unknown"]
    witnesses: tuple[Scenario, ...] = ()
    reason: str | None = None


_OUT_OF_TIME = Verdict("unknown", reason="--timeout ran out")


@dataclass(frozen=True)
class Extremes:
    """The witnesses with the fewest crashes and the shortest span. No schedule spans less than `floor_ms`."""

    fewest: Scenario
    fewest_is_exact: bool
    soonest: Scenario
    floor_ms: int


class _Nodes:
    """The nodes of a forest, built children first and on demand. One that `possible` rules out is left out above."""

    def __init__(self, analysis: "Analysis", failing: Collection[int], possible: Callable[[Node], bool]) -> None:
        self._analysis, self._failing, self._possible = analysis, failing, possible
        self._built: dict[int, Node] = {}
        self._kept: dict[int, bool] = {}

    def get(self, supervisor: Process) -> Node:
        forest, gaps = self._analysis.forest, self._analysis.gaps
        if supervisor.id not in self._built:
            for process in reversed(forest.processes[supervisor.id : supervisor.end]):
                if process.children and process.id not in self._built:
                    sources = [child for child in process.children if forest[child].comes_back]
                    workers = {child: gaps[child] for child in sources if child in gaps}
                    subs = tuple(self._built[c] for c in sources if forest[c].children and self.can_exit(c))
                    # Any restart that fails is retried until the supervisor gives up.
                    needed = 1 if process.id in self._failing else process.max_restarts + 1
                    self._built[process.id] = Node(process, needed, workers, subs)
        return self._built[supervisor.id]

    def can_exit(self, process: int) -> bool:
        if not self._analysis.forest[process].children:
            return process in self._analysis.gaps
        if process not in self._kept:
            node = self.get(self._analysis.forest[process])
            self._kept[process] = bool(node.workers or node.subs) and self._possible(node)
        return self._kept[process]


class Analysis:
    """One forest under one set of fault assumptions. `effort` limits each of the solver's queries."""

    def __init__(self, forest: Forest, faults: Faults, effort: int = VERDICT_EFFORT) -> None:
        self._effort = effort
        self.forest = forest
        self._down = Run(forest).down
        self.gaps = {worker: gap for worker, gap in faults.gaps(forest).items() if worker not in self._down}
        self._span = faults.span_ms
        self._decider = Decider(forest, faults)
        self._at_once = Escalation(forest, [worker for worker, gap in self.gaps.items() if not gap])
        self._plain: dict[int, Decision] = {}
        self._verdicts: dict[int, Verdict] = {}
        self._nodes = _Nodes(self, (), lambda node: not self._without_storms(node.process).proof)

    def verdict(self, supervisor: Process) -> Verdict:
        """Whether any schedule within the assumptions makes this supervisor give up."""
        if supervisor.id not in self._verdicts:
            self._verdicts[supervisor.id] = self._judge(supervisor, patient=False)
        return self._verdicts[supervisor.id]

    def insist(self, supervisor: Process) -> None:
        """Spend what is left of `--timeout` on an unknown verdict, with no other limit on the solver."""
        if seconds_left() and self.verdict(supervisor).verdict == "unknown":
            self._verdicts[supervisor.id] = self._judge(supervisor, patient=True)

    def question(self, supervisor: Process) -> Question:
        """The question whose `unsat` proves this supervisor safe, failed starts included."""
        return Question((self._relaxed if self._exposed(supervisor) else self._nodes).get(supervisor), self._span)

    def extremes(self, supervisor: Process) -> Extremes:
        """The best witnesses for a supervisor that gives up."""
        witnesses = self.verdict(supervisor).witnesses
        fewest, exact = min(witnesses, key=lambda each: (each.length, span_of(each))), False
        if self._exposed(supervisor):
            searched = search(self.forest, supervisor.id, self.gaps, self._span, _POLISH_STATES)
            for witness in self._searched(supervisor, searched.crashes):
                fewest, exact = witness, True
        else:
            unhurried = self._unhurried.give_up(supervisor.id)
            floor = unhurried.length if unhurried else 1
            exact = fewest.length <= floor
            if not exact:
                fewest, exact = self._decider.fewest(self.question(supervisor), fewest, floor)
        soonest, floor = min(fewest, *witnesses, key=span_of), 0
        if span_of(soonest):
            soonest, floor = self._decider.soonest(self.question(supervisor), soonest)
        if floor < span_of(soonest) and self._exposed(supervisor):
            # It gives up either with no failed start, or after some target was lost with none.
            ends = (self._earliest_exit(each) for each in (supervisor.id, *self._undoers))
            floor = max(floor, min([span_of(soonest), *(end for end in ends if end is not None)]))
        return Extremes(soonest if soonest.length <= fewest.length else fewest, exact, soonest, floor)

    def _judge(self, supervisor: Process, patient: bool) -> Verdict:
        if not supervisor.children:
            return Verdict("unknown", reason="its children are not in the document")
        if supervisor.id in self._down:
            return Verdict("unknown", reason="it does not boot; `fbir check` says why")
        if seconds_left() == 0 and supervisor.id not in self._plain:
            return _OUT_OF_TIME
        decision = self._without_storms(supervisor)
        if self._exposed(supervisor):
            decision = self._with_storms(supervisor, decision.witnesses, patient)
        elif patient:
            decision = self._decider.decide(self.question(supervisor), None, flood=False)
        if decision.witnesses:
            return Verdict("gives_up", decision.witnesses)
        if decision.proof:
            return Verdict("safe", reason=decision.proof)
        if seconds_left() == 0:
            return _OUT_OF_TIME
        advice = "" if patient else "; --timeout allows it longer"
        return Verdict("unknown", reason=f"the search found neither a schedule nor a proof within its limits{advice}")

    def _without_storms(self, supervisor: Process) -> Decision:
        if supervisor.id not in self._plain:
            if seconds_left() == 0:
                return Decision()
            announce(f"Deciding {w.short(supervisor.name)}")
            at_once = self._at_once.give_up(supervisor.id)
            if found := self._decider.confirmed(supervisor.id, [at_once]):
                self._plain[supervisor.id] = Decision(found)
            elif (node := self._nodes.get(supervisor)).workers or node.subs:
                self._plain[supervisor.id] = self._decider.decide(Question(node, self._span), self._effort)
            else:
                self._plain[supervisor.id] = Decision(proof="no_restarts")
        return self._plain[supervisor.id]

    def _with_storms(self, supervisor: Process, known: tuple[Scenario, ...], patient: bool) -> Decision:
        if found := (*known, *self._decider.confirmed(supervisor.id, self._storms(supervisor))):
            return Decision(found)
        question = self.question(supervisor)
        if not question.top.workers and not question.top.subs:
            return Decision(proof="no_restarts")
        decision = self._decider.decide(question, self._effort, flood=False)
        if decision.witnesses or decision.proof:
            return decision
        states = _PATIENT_STATES if patient else _VERDICT_STATES
        searched = search(self.forest, supervisor.id, self.gaps, self._span, states)
        proved = searched.finished and searched.crashes is None
        return Decision(self._searched(supervisor, searched.crashes), "search" if proved else None)

    def _searched(self, supervisor: Process, crashes: list[tuple[int, int]] | None) -> tuple[Scenario, ...]:
        return self._decider.confirmed(supervisor.id, [self._decider.scenario(crashes)] if crashes else [])

    def _storms(self, supervisor: Process) -> Iterator[Scenario]:
        def way_out(process: int) -> Scenario | None:
            if self.forest[process].children:
                return min(self._without_storms(self.forest[process]).witnesses, key=span_of, default=None)
            return (
                Scenario((Event(self.forest[process].name),), self.forest.instances) if process in self.gaps else None
            )

        for dependency in self.forest.derived(fragile_dependencies):
            if supervisor.holds(dependency.caller) and seconds_left() != 0:
                yield from storm_schedules(self.forest, dependency, way_out, max(self.gaps.values(), default=0))

    def _earliest_exit(self, process: int) -> int | None:
        """A span within which the process cannot exit unless a start fails. None if it never can."""
        if not self.forest[process].children:
            return 0 if process in self.gaps or process in self._down else None
        decision = self._without_storms(self.forest[process])
        if not decision.witnesses:
            return None if decision.proof and process not in self._down else 0
        question = Question(self._nodes.get(self.forest[process]), self._span)
        return self._decider.soonest(question, min(decision.witnesses, key=span_of))[1]

    @cached_property
    def _undoers(self) -> list[int]:
        """The processes whose exit can lose the target of an init call, and the targets that never started."""
        dependencies = self.forest.derived(fragile_dependencies)
        found = {each for one in dependencies for top in one.holders for each in undoing(self.forest, self.forest[top])}
        return sorted(found | ({one.target for one in dependencies} & self._down))

    def _exposed(self, supervisor: Process) -> bool:
        return any(map(supervisor.holds, self._failing))

    @cached_property
    def _failing(self) -> set[int]:
        """The supervisors where a restart may fail. One failure can lose the next target, so this is a fixed point."""
        failing: set[int] = set()
        while True:
            exits = self._counted(failing).can_exit
            dependencies = self.forest.derived(fragile_dependencies)
            found = {each for one in dependencies for each in can_fail(self.forest, one, exits, self._down)}
            if found <= failing:
                return failing
            failing |= found

    @cached_property
    def _relaxed(self) -> _Nodes:
        return self._counted(self._failing)

    @cached_property
    def _unhurried(self) -> Escalation:
        return Escalation(self.forest, self.gaps)

    def _counted(self, failing: set[int]) -> _Nodes:
        def possible(node: Node) -> bool:
            if self._at_once.give_up(node.process.id):
                return True
            return not self._decider.too_few_crashes(Question(node, self._span))

        return _Nodes(self, frozenset(failing), possible)
