"""A verdict for each supervisor, children first, since one that is safe costs its parent nothing.

Three bounds are asked in turn, each wider than the last. The `plain` one has only the workers' own crashes, and gives
most witnesses. The `known` one adds what spreads by links and failed starts. The `worst` one also decides every doubt
against the supervisor, and is the only one that can call it safe.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from fbir_budget.bounds import Bound, goals_of
from fbir_budget.crowds import Crowd, Finder, crowds
from fbir_budget.deciding import QUICK_EFFORT, VERDICT_EFFORT, Decider, Decision
from fbir_budget.doubting import reasons
from fbir_budget.question import Goal, Node, Question
from fbir_budget.schedules import Aim, Crash, Schedules, span_of
from fbir_budget.search import Search, Searched, context
from fbir_budget.solver import Solver
from fbir_budget.spreading import spread
from fbir_budget.stopping import end_while_waiting
from fbir_budget.storms import storm_schedules
from firebreak_ir import (
    Doubt,
    Escalation,
    Faults,
    Forest,
    Process,
    Run,
    Scenario,
    announce,
    doubts,
    fragile_dependencies,
    seconds_left,
)
from firebreak_ir import words as w

# Steps of the exhaustive search for each effort: a second, some ten seconds, and a few gigabytes with --timeout.
_STEPS = {QUICK_EFFORT: 30_000, VERDICT_EFFORT: 400_000, None: 8_000_000}
# With more crashing workers than this a search hardly ever ends, so it only looks for a short witness.
_MAX_SEARCHED_WORKERS, _SHORT_STEPS = 8, 10_000
# Every verdict gets a quick try, and this many a long one, so that time grows no faster than the forest.
_LONG_TRIES = 4


@dataclass(frozen=True)
class Verdict:
    """One that ends has witnesses. `safe` has how it was proved as its `reason`, and `unknown` why it was not.

    `doubts` are those that stand between an `unknown` and a verdict.
    """

    verdict: Literal["gives_up", "shuts_down", "safe", "unknown"]
    witnesses: tuple[Scenario, ...] = ()
    reason: str | None = None
    doubts: tuple[Doubt, ...] = ()


_CURE = "Put the linked processes under one rest_for_one supervisor"
_AT_THE_LIMITS = "the search found neither a schedule nor a proof within its limits"
_UNDECIDED = Verdict("unknown", reason=f"{_AT_THE_LIMITS}; --timeout allows it longer")
_OUT_OF_TIME = Verdict("unknown", reason="--timeout ran out")


class Analysis:
    """One forest under one set of fault assumptions.

    A `hasty` one only counts and floods. A `solver` may be shared.
    """

    def __init__(self, forest: Forest, faults: Faults, solver: Solver | None = None, hasty: bool = False) -> None:
        self.forest, self.faults = forest, faults
        self._effort, self._long_tries = (0, 0) if hasty else (QUICK_EFFORT, _LONG_TRIES)
        self.schedules = Schedules(forest, faults)
        self.decider = Decider(self.schedules, solver or Solver())
        self.plain = Bound(self.schedules, self._is_possible)
        self._decisions: dict[Node, Decision] = {}
        self._found: dict[Aim, tuple[Scenario, ...]] = {}
        self._in_passing: dict[Aim, tuple[Scenario, ...]] = {}
        self._verdicts: dict[Aim, Verdict] = {}
        self._crowded: dict[tuple[Forest, bool], Analysis] = {}

    @cached_property
    def known(self) -> Bound:
        """The bound that holds if the document is all there is."""
        spread(bound := Bound(self.schedules, self._is_possible, narrower=self.plain))
        return bound

    @cached_property
    def worst(self) -> Bound:
        """The bound that holds whatever the document leaves open."""
        if not (found := doubts(self.forest, self.faults, range(len(self.forest)))):
            return self.known
        spread(bound := Bound(self.schedules, lambda node: not self._decision(node, False).proof, found, self.known))
        return bound

    def verdict(self, supervisor: Process) -> Verdict:
        """Whether any schedule within the assumptions makes this supervisor give up, or else shut itself down."""
        verdicts = [self.verdict_on(supervisor, goal) for goal in goals_of(supervisor)]
        return min(verdicts, key=lambda each: (not each.witnesses, each.verdict == "safe"))

    def verdict_on(self, supervisor: Process, goal: Goal) -> Verdict:
        """Whether any schedule within the assumptions makes this supervisor meet the goal."""
        if (aim := Aim(supervisor.id, goal)) not in self._verdicts:
            verdict = self._without_asking(supervisor) or self._judge(supervisor, goal, self._effort)
            if verdict is _UNDECIDED and self._long_tries:
                self._long_tries -= 1
                verdict = self._judge(supervisor, goal, VERDICT_EFFORT)
            self._verdicts[aim] = verdict
        return self._verdicts[aim]

    def insist(self, supervisor: Process) -> None:
        """Spend what is left of `--timeout` on an unknown verdict, with no other limit on the solver."""
        for goal in goals_of(supervisor):
            if seconds_left() and self.verdict(supervisor) is self.verdict_on(supervisor, goal) is _UNDECIDED:
                verdict = self._judge(supervisor, goal, None)
                spent = replace(verdict, reason=_AT_THE_LIMITS) if verdict is _UNDECIDED else verdict
                self._verdicts[Aim(supervisor.id, goal)] = spent

    def question(self, supervisor: Process, goal: Goal = "gives_up") -> Question:
        """The question whose `unsat` proves that the supervisor cannot meet the goal."""
        return Question(self.worst.node(supervisor, goal), self.faults.span_ms)

    def witnesses(self, supervisor: Process, goal: Goal) -> tuple[Scenario, ...]:
        """What is found with no search, and with one of each child whose number is open."""
        if (aim := Aim(supervisor.id, goal)) not in self._found:
            announce(f"Deciding {w.short(supervisor.name)}")
            found = self._at_once(aim) or self._decision(self.plain.node(supervisor, goal)).witnesses
            if seconds_left() != 0 and self.has_spread_to(supervisor, goal):
                found += self._spread_witnesses(self.known.node(supervisor, goal), enough=bool(found))
            self._found[aim] = found
        return self._found[aim]

    def has_spread_to(self, supervisor: Process, goal: Goal) -> bool:
        """Whether a link or a failed start bears on the supervisor."""
        return self.known.node(supervisor, goal) is not self.plain.node(supervisor, goal)

    def crowds(self, supervisor: Process, goal: Goal) -> Iterator[Crowd]:
        """The crowds of children of any number that may bring the supervisor to the goal."""
        kinds = (self.forest[each.process] for each in self._doubts(supervisor, goal) if each.about == "number")
        return crowds(self.forest, supervisor, [kind for kind in kinds if kind.any_number])

    def finder(self, goal: Goal, thorough: bool = False) -> Finder:
        """Finds witnesses in the forest of a crowd."""

        def find(forest: Forest, supervisor: Process) -> tuple[Scenario, ...]:
            if (forest, thorough) not in self._crowded:
                self._crowded[forest, thorough] = Analysis(forest, self.faults, self.decider.solver, not thorough)
            other = self._crowded[forest, thorough]
            found = other.witnesses(supervisor, goal)
            if found or not thorough or not other.known.can(supervisor, goal):
                return found
            return other.search(supervisor, goal, _SHORT_STEPS)[0]

        return find

    def search(self, supervisor: Process, goal: Goal, most_steps: int) -> tuple[tuple[Scenario, ...], Searched]:
        """A witness if the search finds one, and what came of trying every order of linked exits."""
        aim, members = Aim(supervisor.id, goal), context(self.known, supervisor.id)
        if sum(each.id in self.schedules.ways for each in members) > _MAX_SEARCHED_WORKERS and seconds_left() is None:
            most_steps = min(most_steps // 5, _SHORT_STEPS)
        searched = Search(self.schedules, members, aim, thorough=True).run(most_steps)
        found = self._confirmed(aim, searched.crashes)
        differs = self.known.effects.linked or any(each.on_demand for each in members)
        if not found and differs and (searched.crashes is not None or not searched.finished):
            found = self._confirmed(aim, Search(self.schedules, members, aim, thorough=False).run(most_steps).crashes)
        return found, searched

    def doubts_around(self, supervisor: Process) -> list[Doubt]:
        """The doubts that a search does not settle."""
        members = context(self.worst, supervisor.id) if self.worst.doubts else []
        return [doubt for each in members for doubt in self.worst.doubts.get(each.id, ())]

    def _without_asking(self, supervisor: Process) -> Verdict | None:
        if supervisor.id in self.schedules.start.down:
            return Verdict("unknown", reason=self._why_down(supervisor))
        if supervisor.children:
            return None
        if not supervisor.library:
            cure = "List them in the document, or name the supervisors that matter with --protect"
            return Verdict("unknown", reason=f"its children are not known. {cure}")
        if supervisor.id in self.schedules.ways:
            return Verdict("unknown", reason="it is a library's own, and the faults say that it may exit")
        return Verdict("safe", reason="library")

    def _why_down(self, supervisor: Process) -> str:
        forest, root = self.forest, self.forest.root_of(supervisor.id)
        for caller, target in Run(forest).boot.failed_starts:
            if root.holds(caller):
                need = f"{w.short(forest[caller].name)} needs {w.short(forest[target].name)} before that has started"
                return f"it does not boot, as {need}; `fbir check` has the cure"
        return "it cannot start at boot; `fbir check` says why"

    def _judge(self, supervisor: Process, goal: Goal, effort: int | None) -> Verdict:
        aim = Aim(supervisor.id, goal)
        if seconds_left() and goal == "gives_up" and not self._in_passing.get(aim):
            # Time may run out on the supervisors below, though this one's own workers are enough.
            self._in_passing[aim] = self._by_own_workers(supervisor)
        if found := (self.witnesses(supervisor, goal) if seconds_left() != 0 else ()) or self._in_passing.get(aim):
            return Verdict(goal, found)
        if seconds_left() == 0:
            return _OUT_OF_TIME
        question, known = self.question(supervisor, goal), self.known.node(supervisor, goal)
        is_first = effort == self._effort
        decision = self._decision(question.top, False) if is_first else self.decider.decide(question, effort)
        if decision.proof:
            return self._proved(supervisor, goal, decision.proof)
        if found := decision.witnesses or (self._in_a_crowd(supervisor, goal) if is_first else ()):
            return Verdict(goal, found)
        searched = None
        if effort != 0 and self.known.can(supervisor, goal) and self._is_only_bounded(known):
            found, searched = self.search(supervisor, goal, _STEPS[effort])
            if found:
                return Verdict(goal, found)
        return _OUT_OF_TIME if seconds_left() == 0 else self._undecided(supervisor, goal, searched)

    def _undecided(self, supervisor: Process, goal: Goal, searched: Searched | None) -> Verdict:
        finished = searched is not None and searched.finished
        if crashes := (searched and searched.crashes) or self.schedules.close_races.get(Aim(supervisor.id, goal)):
            names = w.listing([*dict.fromkeys(crash.name for crash in crashes)], 3, "or")
            race = "a child started on demand is running"
            if self.known.effects.linked:
                race = f"linked processes are restarted in an unlucky order. {_CURE}"
            return Verdict("unknown", reason=f"it can end when {names} crashes, if {race}")
        if finished or not self.known.can(supervisor, goal) or self.question(supervisor, goal).top.all_doubts:
            if found := self._doubts(supervisor, goal):
                return Verdict("unknown", reason=reasons(self.forest, found)[0], doubts=tuple(found))
            if searched and finished and searched.overlap:
                both = f"when {w.short(searched.overlap.name)} crashes, links set several supervisors to work at once"
                return Verdict("unknown", reason=f"{both}, in more ways than can be searched. {_CURE}")
            if finished:
                return self._proved(supervisor, goal, "search")
        return _UNDECIDED

    def _proved(self, supervisor: Process, goal: Goal, proof: str) -> Verdict:
        """No proof covers what a supervisor does while it waits to be stopped."""
        reason = end_while_waiting(self.worst, supervisor, goal)
        return Verdict("unknown", reason=reason) if reason else Verdict("safe", reason=proof)

    def _doubts(self, supervisor: Process, goal: Goal) -> list[Doubt]:
        found = self.worst.node(supervisor, goal).all_doubts or self.doubts_around(supervisor)
        return sorted(found, key=lambda doubt: doubt.about in ("order", "strategy"))

    def _in_a_crowd(self, supervisor: Process, goal: Goal) -> tuple[Scenario, ...]:
        found = [*self.crowds(supervisor, goal)]
        for crowd in found:
            if witnesses := crowd.fewest(self.finder(goal)):
                return witnesses
        return found[-1].of(2, self.finder(goal, thorough=True)) if found and self._effort else ()

    def _is_only_bounded(self, node: Node) -> bool:
        """Whether the queries may admit a schedule that the step function does not."""
        forest, top = self.forest, node.process
        inside = forest.processes[top.id : top.end]
        irregular = self.schedules.resources or any(each.dynamic or each.significant for each in inside)
        return bool(irregular) or self.has_spread_to(top, node.goal)

    def _is_possible(self, node: Node) -> bool:
        if seconds_left() == 0:
            return True
        aim = Aim(node.process.id, node.goal)
        if found := self._at_once(aim) or self._decision(node).witnesses:
            self._in_passing[aim] = found
        return bool(found) or not self._decision(node).proof

    def _decision(self, node: Node, flood: bool = True) -> Decision:
        if node not in self._decisions:
            if seconds_left() == 0:
                return Decision()
            self._decisions[node] = self.decider.decide(Question(node, self.faults.span_ms), self._effort, flood)
        return self._decisions[node]

    def _by_own_workers(self, supervisor: Process) -> tuple[Scenario, ...]:
        leaves = [self.forest[child] for child in supervisor.children if not self.forest[child].children]
        sources = tuple(each for leaf in leaves for each in self.plain.exits(leaf) if self.plain.restarts(leaf, each))
        node = Node(supervisor, "gives_up", supervisor.max_restarts + 1, supervisor.max_seconds, sources, ())
        return self.decider.decide(Question(node, self.faults.span_ms), 0).witnesses

    def _at_once(self, aim: Aim) -> tuple[Scenario, ...]:
        if aim.goal != "gives_up" or self._unpaused is None:
            return ()
        return self.schedules.confirmed(aim, [self._unpaused.give_up(aim.supervisor)])

    @cached_property
    def _unpaused(self) -> Escalation | None:
        ways = (way for row in self.schedules.ways.values() for way in row if not way.gap and not way.waits)
        leaves = [way.leaf for way in ways if way.name == self.forest[way.leaf].name]
        return Escalation(self.forest, leaves) if leaves else None

    def _spread_witnesses(self, node: Node, enough: bool) -> tuple[Scenario, ...]:
        """Those that rest on a link or a failed start. If there are `enough` already, only the cheap ways are tried."""
        supervisor, aim = node.process, Aim(node.process.id, node.goal)
        if node.is_empty or (not enough and self._decision(node).proof):
            return ()
        question = Question(node, self.faults.span_ms)
        found = self.schedules.confirmed(aim, self._storms(supervisor))
        found += () if enough else self._decision(node).witnesses
        found = found or self.decider.flood(question, others=[each.id for each in context(self.known, supervisor.id)])
        best = {min(found, key=key) for key in (span_of, lambda each: each.length)} if found else set()
        return tuple(self.schedules.trimmed(aim, each) for each in found if each in best)

    def _storms(self, supervisor: Process) -> Iterator[Scenario]:
        def way_out(process: int) -> Scenario | None:
            if ways := self.schedules.ways.get(process):
                return self.schedules.scenario([Crash(0, process, ways[0].name)])
            each = self.forest[process]
            decisions = (self._decision(self.plain.node(each, goal)) for goal in goals_of(each) if each.children)
            return min((found for decision in decisions for found in decision.witnesses), key=span_of, default=None)

        failing = self.known.effects.failing
        longest = max((way.gap for ways in self.schedules.ways.values() for way in ways), default=0)
        for dependency in self.forest.derived(fragile_dependencies):
            above = (each.id for each in self.forest.ancestors(dependency.caller))
            if supervisor.holds(dependency.caller) and any(map(failing.__contains__, above)) and seconds_left() != 0:
                yield from storm_schedules(self.forest, dependency, way_out, longest)

    def _confirmed(self, aim: Aim, crashes: list[Crash] | None) -> tuple[Scenario, ...]:
        return self.schedules.confirmed(aim, [self.schedules.scenario(crashes)] if crashes else [])
