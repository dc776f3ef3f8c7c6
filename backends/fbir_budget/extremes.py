"""The best witnesses for a supervisor that ends: the fewest crashes, and the shortest time."""

from bisect import bisect_left
from dataclasses import dataclass, replace

from fbir_budget.analysis import Analysis
from fbir_budget.deciding import Decider
from fbir_budget.question import Goal, Node, Question
from fbir_budget.schedules import span_of
from firebreak_ir import Process, Scenario, seconds_left

# A better witness is worth far less than a verdict. These are Z3's resource units, and steps of the search.
_EFFORT = 1_500_000
_STEPS = 8_000


@dataclass(frozen=True)
class Extremes:
    """The witnesses with the fewest crashes and the shortest span. No schedule spans less than `floor_ms`."""

    fewest: Scenario
    fewest_is_exact: bool
    soonest: Scenario
    floor_ms: int


def extremes(analysis: Analysis, supervisor: Process, goal: Goal, closely: bool) -> Extremes:
    """For a supervisor that meets the goal. Unless it is looked at `closely`, only counting and flooding are used."""
    witnesses = analysis.verdict_on(supervisor, goal).witnesses
    fewest = min(witnesses, key=lambda each: (each.length, _strays(analysis, supervisor, each), span_of(each)))
    if seconds_left() == 0:
        return Extremes(fewest, False, min(witnesses, key=span_of), 0)
    question = analysis.question(supervisor, goal)
    fewest, exact = _fewest(analysis, question, fewest, closely)
    soonest, floor = min(fewest, *witnesses, key=span_of), 0
    for crowd in analysis.crowds(supervisor, goal) if span_of(soonest) and closely else ():
        soonest = min(soonest, *crowd.largest(analysis.finder(goal)), soonest, key=span_of)
        if not span_of(soonest):
            break
    if span_of(soonest):
        soonest, floor = _soonest(analysis.decider, question, soonest, closely)
    if floor < span_of(soonest) and closely and analysis.worst.effects.size():
        floor = _floor_with_spreading(analysis, supervisor, goal, floor, span_of(soonest))
    if soonest.length < fewest.length:
        return Extremes(soonest, False, soonest, floor)
    alike = (soonest.length, soonest.instances) == (fewest.length, fewest.instances)
    as_good = alike and _strays(analysis, supervisor, soonest) <= _strays(analysis, supervisor, fewest)
    return Extremes(soonest if as_good else fewest, exact, soonest, floor)


def _strays(analysis: Analysis, supervisor: Process, witness: Scenario) -> bool:
    """Whether it crashes something that is not below the supervisor, which makes for a harder story."""
    crashed = (event.process for event in witness.events if event.resource is None)
    forest = analysis.forest
    return witness.instances == forest.instances and not all(supervisor.holds(forest.find(n).id) for n in crashed)


def _fewest(analysis: Analysis, question: Question, witness: Scenario, closely: bool) -> tuple[Scenario, bool]:
    """A witness with as few crashes as can be found, and whether none has fewer."""
    top = question.top
    if witness.length == 1 or not (closely or analysis.worst.effects.linked):
        return witness, witness.length <= max(1, _least_crashes(top))
    if not closely:
        return witness, False
    # With links one crash makes several exits, which the queries would count as several crashes.
    if not any(source.child in analysis.worst.effects.linked for source in top.all_sources):
        witness, exact = _bisect_crashes(analysis.decider, question, witness, _least_crashes(top))
        if exact:
            return witness, True
    if not analysis.has_spread_to(top.process, top.goal) and top.needed > 1:
        return witness, False
    found, searched = analysis.search(top.process, top.goal, _STEPS)
    witness = min(witness, *found, witness, key=lambda each: each.length)
    exact = searched.crashes is not None and len(searched.crashes) == witness.length and not searched.overlap
    return witness, exact and not analysis.doubts_around(top.process)


def _least_crashes(top: Node) -> int:
    cost: dict[Node, int] = {}
    for node in (top,) if top.sources else top.upwards():
        cost[node] = node.needed * (1 if node.sources else min((cost[sub] for sub in node.subs), default=0))
    return cost[top]


def _bisect_crashes(decider: Decider, question: Question, witness: Scenario, floor: int) -> tuple[Scenario, bool]:
    probe = witness.length - 1
    while floor < witness.length:
        decision = decider.decide(replace(question, most_crashes=probe), _EFFORT, flood=False)
        if decision.witnesses:
            witness = decision.witnesses[0]
        elif decision.proof:
            floor = probe + 1
        else:
            return witness, False
        probe = (floor + witness.length - 1) // 2
    return witness, True


def _soonest(decider: Decider, question: Question, witness: Scenario, closely: bool) -> tuple[Scenario, int]:
    """A witness with as short a span as can be found, and a span that none is shorter than."""

    def within(span_ms: int) -> Question:
        return replace(question, span_ms=span_ms)

    floor = bisect_left(range(span_of(witness)), True, key=lambda span: not decider.too_few_crashes(within(span)))
    # Counting is mostly exact, and if it is not then the witness is mostly the best.
    probes = [span_of(witness) - 1, floor]
    while floor < span_of(witness):
        probe = probes.pop() if probes else (floor + span_of(witness) - 1) // 2
        decision = decider.decide(within(probe), _EFFORT if closely else 0)
        if decision.proof:
            floor = probe + 1
        elif decision.witnesses and span_of(best := min(decision.witnesses, key=span_of)) <= probe:
            witness = best
        elif not probes or not closely:
            break
    return witness, floor


def _floor_with_spreading(analysis: Analysis, supervisor: Process, goal: Goal, floor: int, ceiling: int) -> int:
    """A failed start ends a supervisor at once, but it takes time to lose what the start needs."""

    def may_end(span_ms: int) -> bool:
        faults = replace(analysis.faults, span_ms=span_ms)
        return seconds_left() == 0 or Analysis(analysis.forest, faults, hasty=True).worst.can(supervisor, goal)

    if may_end(floor):
        return floor
    return ceiling if not may_end(ceiling - 1) else floor + bisect_left(range(floor, ceiling - 1), True, key=may_end)
