"""From options to an answer, or to the queries behind it."""

import re
from bisect import bisect_left
from collections.abc import Iterator

from fbir_budget.analysis import Analysis
from fbir_budget.answer import Answer, Row
from fbir_budget.counting import counting_query
from fbir_budget.loops import loops
from fbir_budget.options import Options
from fbir_budget.scheduling import Scheduling
from fbir_budget.suggesting import suggest
from fbir_budget.text import render
from firebreak_ir import Artifact, Document, Forest, InputError, Process, Result, Run, Skipped, announce
from firebreak_ir import words as w


def run(document: Document, options: Options) -> Result:
    """The answer as text, as data and as findings."""
    forest = Forest.of(document, options.faults.instances)
    analysis = Analysis(forest, options.faults)
    supervisors = [process for process in forest if process.is_supervisor]
    protected = _protected(forest, options.protect)
    if options.smt2:
        return _queries(analysis, protected if options.protect else supervisors)
    # Verdicts come before better witnesses, and those of the protected first, in case time runs out.
    for supervisor in (*protected, *reversed(supervisors)):
        analysis.verdict(supervisor)
    for supervisor in (*protected, *supervisors):
        analysis.insist(supervisor)
    suggestions = list(suggest(analysis, options.faults, protected)) if options.suggest else None
    rows = list(_rows(analysis, supervisors, {process.id for process in protected}))
    answer = Answer(
        forest, options.faults, bool(options.faults or options.protect), rows, [*loops(forest)], suggestions
    )
    return Result(
        artifacts=[Artifact("budget.txt", render(answer, options.everything))],
        findings=list(answer.findings()),
        data=answer.to_json(),
        unfinished=answer.unfinished(),
    )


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
    for supervisor in supervisors:
        verdict, extremes = analysis.verdict(supervisor), None
        # A proof rests on the whole subtree; a witness only on what lies between its crashes and the supervisor.
        involved = assuming[bisect_left(assuming, supervisor.id) : bisect_left(assuming, supervisor.end)]
        if verdict.verdict == "gives_up":
            announce(f"Shortening the witness for {w.short(supervisor.name)}")
            extremes = analysis.extremes(supervisor)
            crashed = {forest.find(event.process).id for event in extremes.fewest.events}
            between = {above.id for each in crashed for above in forest.ancestors(each) if supervisor.holds(above.id)}
            involved = sorted({supervisor.id, *crashed, *between})
        yield Row(supervisor, supervisor.id in protected, verdict, extremes, forest.assumptions(involved))


def _queries(analysis: Analysis, supervisors: list[Process]) -> Result:
    artifacts, skipped, notes = [], [], []
    down = Run(analysis.forest).down
    for supervisor in supervisors:
        if not supervisor.children or supervisor.id in down:
            skipped.append(Skipped(supervisor.name, analysis.verdict(supervisor).reason or ""))
            continue
        question = analysis.question(supervisor)
        stem = f"{re.sub(r'[^A-Za-z0-9]+', '_', w.short(supervisor.name))[:80]}-{supervisor.id}"
        artifacts.append(Artifact(f"{stem}.counting.smt2", str(counting_query(question))))
        if scheduling := Scheduling.of(question):
            artifacts.append(Artifact(f"{stem}.scheduling.smt2", str(scheduling.query)))
        else:
            notes.append(f"the scheduling query of {w.short(supervisor.name)} is too large to write")
    return Result(artifacts, skipped=skipped, notes=notes)
