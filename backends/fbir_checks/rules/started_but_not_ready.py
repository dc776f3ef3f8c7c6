"""Each start that needs what an earlier child makes only once its own start has returned."""

from collections.abc import Iterator

from fbir_checks.edits import named
from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import listed_at, site
from fbir_checks.rules.boot_order_dependency import early_edges, how_it_needs
from firebreak_ir import Finding, Rule

_TILL = module("Shop.Till", "def init(_), do: {:ok, :ets.lookup(:prices, :bread)}")
RULE = Rule(
    "started_but_not_ready",
    "high",
    "A start needs what an earlier process makes only after its own start.",
    "A supervisor goes on to its next child as soon as init returns. A table, a name or a process that is made after "
    "that may or may not be there when the next child wants it, so the boot fails now and then (medium). What a start "
    "function makes once its tree is up is never there for that tree (high).",
    "Make it in init.",
    bad=example(
        "Shop.Prices, Shop.Till",
        module(
            "Shop.Prices",
            """
            def init(_), do: {:ok, nil, {:continue, :load}}
            def handle_continue(:load, _), do: {:noreply, :ets.new(:prices, [:named_table])}
            """,
        ),
        _TILL,
    ),
    good=example(
        "Shop.Prices, Shop.Till",
        module("Shop.Prices", "def init(_), do: {:ok, :ets.new(:prices, [:named_table])}"),
        _TILL,
    ),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    forest = evidence.forest
    for edge in early_edges(forest):
        callers = [at for at in forest.places(edge.caller) if not evidence.added(forest[at])]
        pairs = [(at, other) for at in callers for other in forest.reached(at, edge.target) if other < at]
        if edge.extra.get("made_late") is not True or not pairs:
            continue
        caller, target = forest[pairs[0][0]], forest[pairs[0][1]]
        above = target.holds(caller.id)
        harm = "the boot fails" if above and edge.in_init else "the two race, and the boot fails when it comes first"
        when = "its whole tree is up" if above else "its start has returned"
        yield evidence.finding(
            RULE.id,
            "high" if above and edge.in_init else "medium",
            caller,
            f"Its start {how_it_needs(edge, target)}. {named(target)} makes that only once {when}, so {harm}.",
            {"caller": caller.name, "target": target.name},
            subject=(edge.target, edge.kind),
            sites=[site(edge.extra, "the use"), listed_at(target, f"{named(target)} starts here")],
            names=[edge.caller, edge.target],
            cure=f"Have {named(target)} make it before {'it starts its tree' if above else 'its start returns'}.",
        )
