"""Each supervisor where one child's failure stops another that outsiders call."""

from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from firebreak_ir import Crossing, Finding, Process, Rule
from firebreak_ir import words as w

_MODULES = (
    module("Shop.Mail"),
    module("Shop.Stock"),
    module("Shop.Page", "def show, do: GenServer.call(Shop.Stock, :list)", ""),
)
RULE = Rule(
    "crash_cascade",
    "high",
    "A sibling's crash takes down a process that outsiders call.",
    "The target is healthy, but a group restart or a budget of 0 stops it along with a sibling, and its "
    "synchronous callers outside the subtree are hit. It is advice. Firebreak has it as high when one crash is enough, "
    "else medium.",
    "Move the target out of the group, or ahead of the triggers under rest_for_one.",
    bad=example("Shop.Mail, Shop.Stock", *_MODULES, options="strategy: :rest_for_one"),
    good=example("Shop.Stock, Shop.Mail", *_MODULES, options="strategy: :rest_for_one"),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    forest = evidence.forest
    # Supervisor, then the child that holds the target, then the target.
    exposed: dict[int, dict[int, dict[int, list[Crossing]]]] = {}
    for target, edges in sorted(forest.callers.items()):
        child = target
        for supervisor in forest.ancestors(target):
            if supervisor.strategy in ("one_for_all", "rest_for_one") or not supervisor.max_restarts:
                outsiders = [edge for edge in edges if edge.fails_caller and evidence.outside(edge.caller, supervisor)]
                if outsiders:
                    exposed.setdefault(supervisor.id, {}).setdefault(child, {})[target] = outsiders
            child = supervisor.id
    for owner, holders in exposed.items():
        yield from _cascade(evidence, forest[owner], holders)


def _cascade(
    evidence: Evidence, supervisor: Process, holders: dict[int, dict[int, list[Crossing]]]
) -> Iterator[Finding]:
    def takes_down(trigger: int, holder: int) -> bool:
        in_order = supervisor.strategy == "rest_for_one" and supervisor.max_restarts > 0
        return trigger < holder if in_order else trigger != holder

    ways = {
        child: way
        for child in evidence.declared(supervisor)
        if any(takes_down(child, holder) for holder in holders) and (way := evidence.escalation.restart(child))
    }
    targets = {
        target: edges
        for holder, inside in holders.items()
        if any(takes_down(trigger, holder) for trigger in ways)
        for target, edges in inside.items()
    }
    witness = evidence.shortest(ways.values(), targets)
    if witness is None:
        return
    edges = [edge for each in targets.values() for edge in each]
    callers = sorted({edge.caller for edge in edges})
    triggers, victims = evidence.forest.names(ways), evidence.forest.names(targets)
    why = supervisor.strategy if supervisor.max_restarts else "max_restarts: 0"
    yield evidence.finding(
        "crash_cascade",
        evidence.advice("high" if witness.length == 1 else "medium"),
        supervisor,
        f"A failure of {w.listing(triggers, 6, 'or')} takes down {w.listing(victims)} ({why}), "
        f"and calls from {w.listing(callers)} fail.",
        {"strategy": supervisor.strategy, "triggers": triggers, "targets": victims, "callers": callers},
        witness=witness,
        involves=targets,
        edges=edges,
        weight=len(callers),
    )
