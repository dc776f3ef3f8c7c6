"""Each worker that goes on calling a sibling while that restarts."""

from collections.abc import Iterator

from fbir_checks.edits import joinings, named
from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import site
from firebreak_ir import Finding, Rule
from firebreak_ir import words as w

_MODULES = (
    module("Shop.Oven"),
    module("Shop.Belt", "def handle_info(:loaf, n), do: {:noreply, n + GenServer.call(Shop.Oven, :bake)}"),
)
RULE = Rule(
    "dependent_not_restarted",
    "low",
    "A worker keeps taking work while a sibling that it calls restarts.",
    "Under one_for_one it runs on, and each call that it makes in that time crashes it. That matters where the "
    "sibling is slow to start, or the work cannot be done again.",
    "List it after the sibling under rest_for_one, or catch the exit of the call.",
    bad=example("Shop.Oven, Shop.Belt", *_MODULES),
    good=example("Shop.Oven, Shop.Belt", *_MODULES, options="strategy: :rest_for_one"),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    forest = evidence.forest
    for supervisor in evidence.supervisors if evidence.modules is not None else ():
        workers = {child for child in evidence.declared(supervisor) if not forest[child].is_supervisor}
        pairs = [
            (forest[caller], forest[target], edge)
            for target in (sorted(workers) if supervisor.strategy == "one_for_one" else ())
            for edge in forest.callers.get(target, ())
            if edge.kind == "call" and edge.fails_caller and not (edge.in_init or edge.extra.get("elsewhere"))
            for caller in forest.places(edge.caller)
            if caller in workers and caller > target and not forest[target].library and forest[target].comes_back
        ]
        for caller, target, edge in pairs[:1]:
            more = f" {w.count(len(pairs) - 1, 'other pair')} of its children are like that." if len(pairs) > 1 else ""
            yield evidence.finding(
                RULE.id,
                "low",
                supervisor,
                f"{named(caller)} runs on while {named(target)} restarts, and crashes if it calls it then.{more}",
                {"pairs": [[one.name, other.name] for one, other, _ in pairs]},
                witness=evidence.escalation.restart(target.id),
                sites=[site(edge.extra, "the call")],
                names=[each.name for pair in pairs for each in pair[:2]],
                edits=joinings(forest, target, caller) if len(workers) == 2 else (),
                cure=f"Put the two under rest_for_one, {named(target)} first, or catch the exit of this call.",
                weight=len(pairs),
            )
