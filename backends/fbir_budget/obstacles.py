"""Why no budget makes a supervisor safe, where that is so, and what to change instead."""

from dataclasses import replace

from fbir_budget.analysis import Analysis
from fbir_budget.bounds import goals_of
from fbir_budget.counting import UNLIMITED
from fbir_budget.crowds import same_place
from fbir_budget.doubting import reasons
from fbir_budget.outage import call_at, casualties_of
from fbir_budget.question import Node, Source
from firebreak_ir import Forest, Process, Scenario, play
from firebreak_ir import words as w

# More restarts than any number of paced crashes can make.
_ENDLESS = 2**62


def with_budget(analysis: Analysis, supervisor: Process, restarts: int, seconds: int) -> Forest:
    """The same forest, but for this supervisor's budget."""
    document = analysis.forest.document
    bundles = (
        replace(bundle, max_restarts=restarts, max_seconds=seconds) if bundle is supervisor.bundle else bundle
        for bundle in document.supervisors
    )
    return Forest.of(replace(document, supervisors=tuple(bundles)), analysis.faults.instances)


def obstacle(analysis: Analysis, supervisor: Process) -> str | None:
    """What stands in the way of every budget, if anything does."""
    if not supervisor.children or supervisor.id in analysis.schedules.start.down:
        return analysis.verdict(supervisor).reason
    if (
        "shuts_down" in goals_of(supervisor)
        and (ending := analysis.verdict_on(supervisor, "shuts_down")).verdict != "safe"
    ):
        names = [analysis.forest[child].name for child in supervisor.children if analysis.forest[child].significant]
        cure = f"it shuts itself down when {w.listing(names, 3, 'or')} ends, whatever its budget"
        return ending.reason or f"{cure}. Take `significant` off the child, or `auto_shutdown` off the supervisor"
    if supervisor.id in analysis.worst.effects.failing:
        return _failing(analysis, supervisor)
    question = analysis.question(supervisor)
    return _endless(analysis, question.top) if analysis.decider.counts.most_exits(question) >= UNLIMITED else None


def _failing(analysis: Analysis, supervisor: Process) -> str:
    boundless = Analysis(with_budget(analysis, supervisor, _ENDLESS, 1), analysis.faults)
    for each in (analysis, boundless):
        verdict = each.verdict_on(each.forest[supervisor.id], "gives_up")
        for witness in verdict.witnesses:
            forest = Forest.of(each.forest.document, witness.instances)
            if failure := _failed_start(forest, same_place(each.forest, each.forest[supervisor.id], forest), witness):
                return f"a failed start empties any budget. {failure}"
    doubt = analysis.worst.effects.failing[supervisor.id]
    return doubt.reason if doubt else "a restart may fail, and a failed start empties any budget"


def _failed_start(forest: Forest, supervisor: Process, witness: Scenario) -> str | None:
    step = play(forest, witness).last
    for process, resource in (each for each in step.failed_uses if supervisor.holds(each[0])):
        call = casualties_of(forest, forest[process], [resource])[0].call
        needs = f"{w.short(forest[process].name)} needs {w.resource(resource)} in init"
        return f"{needs}{f' ({call})' if call else ''}. Let it start without, and try again later"
    for caller, target in (each for each in step.failed_starts if supervisor.holds(each[0])):
        edges = (
            edge for edge in forest.callers.get(target, ()) if edge.in_init and caller in forest.places(edge.caller)
        )
        place = next((call_at("", edge.extra.get("file"), edge.extra.get("line")) for edge in edges), "")
        needs = f"{w.short(forest[caller].name)} needs {w.short(forest[target].name)} in init"
        return f"{needs}{f' ({place})' if place else ''}. `fbir rules restart_storm` has the cure"
    return None


def _endless(analysis: Analysis, top: Node) -> str:
    sources: list[Source] = []
    nodes = [top]
    for node in nodes:
        sources += (each for each in node.sources if not each.gap)
        nodes += (sub for sub in node.subs if not sub.once)
    if not sources:
        return "none could be proved safe"
    source = min(sources, key=lambda each: (each.name is None, each.doubt is None))
    if source.name is None and source.doubt:
        return ". And ".join(reasons(analysis.forest, filter(None, (each.doubt for each in sources)))[:2])
    cause = analysis.forest[source.cause]
    if source.name is None:
        victim = w.short(analysis.forest[source.child].name)
        return f"{victim} ends by a link whenever {w.short(cause.name)} restarts, and no pace is known for that"
    for each in casualties_of(analysis.forest, cause, analysis.schedules.resources):
        if each.when != "init" and not each.every_ms:
            fate = f"{w.short(each.process)} {each.fate}{f' ({each.call})' if each.call else ''}, without pause"
            return f"{fate}. Handle that failure, or give --min-gap if it takes that long to come"
    return "no budget is safe while a worker may crash without pause; give --min-gap"
