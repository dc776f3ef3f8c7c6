"""Each group of modules that need each other in order to start."""

from collections.abc import Iterator

from fbir_checks.cycles import cycles
from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from firebreak_ir import Finding, Rule, Run, Scenario
from firebreak_ir import words as w

_STOCK = module("Shop.Stock", "def init(_), do: {:ok, GenServer.call(Shop.Till, :sold)}")
RULE = Rule(
    "boot_order_cycle",
    "high",
    "Processes need each other in order to start.",
    "Each calls the next synchronously in init, so no order of children boots.",
    "Take one call out of init, and have it retry until its target is up.",
    bad=example(
        "Shop.Till, Shop.Stock",
        module("Shop.Till", "def init(_), do: {:ok, GenServer.call(Shop.Stock, :list)}"),
        _STOCK,
    ),
    good=example("Shop.Till, Shop.Stock", module("Shop.Till", "def init(_), do: {:ok, []}"), _STOCK),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    forest = evidence.forest
    down = Run(forest).down
    for cycle in cycles(edge for edge in forest.document.edges if edge.sync and edge.in_init):
        places = [place for member in cycle.members for place in forest.places(member)]
        yield evidence.finding(
            "boot_order_cycle",
            "high",
            cycle.members[0],
            f"Each calls the next in init, so no order of children boots: {' -> '.join(map(w.short, cycle.route))}.",
            {"members": cycle.members, "cycle": cycle.route},
            witness=Scenario() if not down.isdisjoint(places) else None,
            involves=places,
            at=cycle.edges[0],
            subject=tuple(cycle.members),
            weight=len(forest) + 1,
        )
