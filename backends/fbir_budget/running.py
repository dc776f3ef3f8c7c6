"""From options to an answer, or to the queries behind it."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace

from fbir_budget.analysis import Analysis
from fbir_budget.answer import Answer, Row
from fbir_budget.bounds import goals_of
from fbir_budget.counting import counting_query
from fbir_budget.crowds import MAX_ADDED, same_place
from fbir_budget.extremes import extremes
from fbir_budget.loops import loops
from fbir_budget.options import Options
from fbir_budget.outage import casualties
from fbir_budget.scheduling import Scheduling
from fbir_budget.suggesting import suggest
from fbir_budget.text import render
from firebreak_ir import Artifact, Document, Faults, Forest, InputError, Process, Result, Scenario, Skipped, announce
from firebreak_ir import words as w

# The solver shortens the witnesses of this many supervisors: the protected first, and then from the roots down.
_LOOKED_AT_CLOSELY = 64


def run(document: Document, options: Options) -> Result:
    """The answer as text, as data and as findings."""
    faults = options.faults.within(document)
    # A budget for a pool, and a query about it, take its real size.
    is_whole = options.suggest or options.smt2
    analysis = Analysis(Forest.of(document, faults.instances), faults) if is_whole else _analysis(document, faults)
    forest = analysis.forest
    supervisors = [process for process in forest if process.is_supervisor]
    protected = _protected(forest, options.protect)
    if options.smt2:
        return _queries(analysis, protected if options.protect else supervisors)
    # Verdicts come before better witnesses, and those of the protected first, in case time runs out.
    for supervisor in (*protected, *reversed(supervisors)):
        analysis.verdict(supervisor)
    for supervisor in protected:
        analysis.insist(supervisor)
    suggestions = list(suggest(analysis, protected)) if options.suggest else None
    for supervisor in supervisors:
        analysis.insist(supervisor)
    rows = list(_rows(analysis, supervisors, {process.id for process in protected}))
    if document.unread:
        rows = [row.with_source_unread() for row in rows]
    gate, hit = bool(options.faults or options.protect), [*casualties(analysis.schedules)]
    told = replace(faults, outages=tuple(analysis.schedules.resources))
    answer = Answer(forest, told, gate, rows, [*loops(forest)], suggestions, hit)
    return Result(
        artifacts=[Artifact("budget.txt", render(answer, options.everything))],
        findings=list(answer.findings()),
        data=answer.to_json(),
        notes=answer.notes(),
        unfinished=answer.unfinished(),
    )


def _analysis(document: Document, faults: Faults) -> Analysis:
    """A pool that is larger than any witness needs is as good as one of any number, and so is not unfolded."""
    small = tuple((name, number) for name, number in faults.instances if number <= MAX_ADDED)
    if small != faults.instances:
        analysis = Analysis(forest := Forest.of(document, small), replace(faults, instances=small))
        names = [name for name, number in faults.instances if number > MAX_ADDED]
        pools = [[each for each in forest if each.matches(name)] for name in names]
        if all(pool and all(each.any_number and not each.significant for each in pool) for pool in pools):
            kinds = {each.id for pool in pools for each in pool}
            doubts = (doubt for each in forest if each.is_supervisor for doubt in analysis.verdict(each).doubts)
            if not any(doubt.about == "number" and doubt.process in kinds for doubt in doubts):
                return analysis
    return Analysis(Forest.of(document, faults.instances), faults)


def _protected(forest: Forest, globs: tuple[str, ...]) -> list[Process]:
    protected: set[int] = set()
    for glob in globs:
        matched = {process.id for process in forest if process.is_supervisor and process.matches(glob)}
        if not matched:
            hint = w.suggestion(glob, (process.name for process in forest if process.is_supervisor))
            raise InputError(f"--protect {w.printable(glob)} matches no supervisor.{hint}")
        protected |= matched
    return [forest[process] for process in sorted(protected or forest.roots)]


def _rows(analysis: Analysis, supervisors: list[Process], protected: set[int]) -> Iterator[Row]:
    forest = analysis.forest
    assuming = [process.id for process in forest if forest.assumptions([process.id])]
    spared = [process.id for process in forest if process.library and not process.children]
    spared = [] if analysis.faults.patterns or analysis.faults.outages else spared

    ending = [each.id for each in supervisors if analysis.verdict(each).witnesses]
    close = set(sorted(ending, key=lambda each: (each not in protected, forest[each].depth))[:_LOOKED_AT_CLOSELY])

    def below(supervisor: Process, processes: list[int]) -> list[int]:
        return processes[bisect_left(processes, supervisor.id) : bisect_left(processes, supervisor.end)]

    for supervisor in supervisors:
        verdict, is_protected = analysis.verdict(supervisor), supervisor.id in protected
        if verdict.verdict == "gives_up" or verdict.verdict == "shuts_down":
            announce(f"Shortening the witness for {w.short(supervisor.name)}")
            best = extremes(analysis, supervisor, verdict.verdict, closely=supervisor.id in close)
            endings = (analysis.verdict_on(supervisor, goal).witnesses for goal in goals_of(supervisor)[1:])
            shutdown = min((each for found in endings for each in found), key=lambda each: each.length, default=None)
            crowd = tuple(each for each in best.fewest.instances if each not in forest.instances)
            assumed = _behind(forest, supervisor, best.fewest)
            yield Row(supervisor, is_protected, verdict, best, assumed, shutdown, crowd)
            continue
        # A proof rests on the whole subtree.
        assumed = forest.assumptions(below(supervisor, assuming))
        if verdict.verdict == "safe" and (names := forest.names(below(supervisor, spared))):
            assumed += (f"library processes do not crash unless --fault names them ({w.listing(names)})",)
        yield Row(supervisor, is_protected, verdict, None, assumed)


def _behind(forest: Forest, supervisor: Process, witness: Scenario) -> tuple[str, ...]:
    """A witness rests only on what lies between its crashes and the supervisor."""
    crowded = Forest.of(forest.document, witness.instances)
    top = same_place(forest, supervisor, crowded)
    crashed = {crowded.find(event.process).id for event in witness.events if event.resource is None}
    between = {above.id for each in crashed for above in crowded.ancestors(each) if top.holds(above.id)}
    # The copies of one child all rest on the same.
    firsts = {id(crowded[each].child): each for each in sorted({top.id, *crashed, *between}, reverse=True)}
    return crowded.assumptions(sorted(firsts.values()))


def _queries(analysis: Analysis, supervisors: list[Process]) -> Result:
    artifacts, skipped, notes = [], [], []
    for supervisor in supervisors:
        if not supervisor.children or supervisor.id in analysis.schedules.start.down:
            if (verdict := analysis.verdict(supervisor)).verdict != "safe":
                skipped.append(Skipped(supervisor.name, verdict.reason or ""))
            continue
        for goal in goals_of(supervisor):
            question = analysis.question(supervisor, goal)
            stem = f"{re.sub(r'[^A-Za-z0-9]+', '_', w.short(supervisor.name))[:80]}-{supervisor.id}"
            stem += "" if goal == "gives_up" else ".shutdown"
            artifacts.append(Artifact(f"{stem}.counting.smt2", str(counting_query(question))))
            if scheduling := Scheduling.of(question):
                artifacts.append(Artifact(f"{stem}.scheduling.smt2", str(scheduling.query)))
            else:
                notes.append(f"the scheduling query of {w.short(supervisor.name)} is too large to write")
    return Result(artifacts, skipped=skipped, notes=notes)
