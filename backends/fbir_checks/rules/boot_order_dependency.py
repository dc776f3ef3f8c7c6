"""Each start that needs a process, a Registry, a table or a PubSub that is not up yet."""

from collections.abc import Iterator

from fbir_checks.edits import named, reorderings
from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import listed_at, site
from firebreak_ir import Crossing, Finding, Forest, Process, Rule, Run, Scenario
from firebreak_ir import words as w

_MODULES = (
    module("Shop.Prices", "def init(_), do: {:ok, :ets.new(:prices, [:named_table])}"),
    module("Shop.Till", "def init(_), do: {:ok, :ets.lookup(:prices, :bread)}"),
)
RULE = Rule(
    "boot_order_dependency",
    "high",
    "A start needs something that starts after it.",
    "Children start one at a time. A start that calls a later process, or uses its Registry, table, PubSub or "
    "persistent term, fails, and the application does not boot (high). So does a start that calls a server which goes "
    "on to do so. From handle_continue the use races with the rest of the boot, and one on some paths only may never "
    "be made (medium).",
    "List the target, or the subtree that holds it, ahead of the caller.",
    bad=example("Shop.Till, Shop.Prices", *_MODULES),
    good=example("Shop.Prices, Shop.Till", *_MODULES),
)
_USES = {"registry": "uses the Registry", "pubsub": "uses the PubSub", "ets": "uses a table of"}


def find(evidence: Evidence) -> Iterator[Finding]:
    forest = evidence.forest
    booted = Run(forest)
    failed = set(booted.boot.failed_starts)
    # Moving a caller behind the last of its targets cures the others too, so that one stands for them.
    worst: dict[str, tuple[tuple[bool, bool, int], Crossing, tuple[int, int]]] = {}
    for edge in early_edges(forest):
        if pair := next(_too_early(evidence, edge, failed), None):
            rank = edge.in_init, not _is_remote(edge), pair[1]
            if edge.caller not in worst or rank > worst[edge.caller][0]:
                worst[edge.caller] = rank, edge, pair
    for _, edge, pair in worst.values():
        caller, target = forest[pair[0]], forest[pair[1]]
        racing = not edge.in_init and edge.extra.get("in_continue") is True
        why = "starts later" if target.id > caller.id else "did not start"
        need = f"{how_it_needs(edge, target)}, which {why}"
        if racing:
            message = f"Right after its start it {need}: that races with the boot."
        elif not edge.in_init:
            message = f"On some paths its start {need}: on those it cannot start."
        elif (root := forest.root_of(caller.id)).id in booted.down:
            message = f"Its start {need}, so {w.short(root.name)} does not boot."
        else:
            message = f"Its start {need}, so it cannot start."
        yield evidence.finding(
            RULE.id,
            "high"
            if edge.in_init
            else "low"
            if _is_remote(edge) and not (target.library and edge.kind != "whereis")
            else "medium",
            caller,
            message,
            {"caller": caller.name, "target": target.name, "callback": "handle_continue" if racing else "init"},
            witness=Scenario() if edge.in_init and caller.id in booted.down else None,
            involves=pair,
            at=edge,
            subject=(edge.target,),
            sites=[site(edge.extra, "the use"), listed_at(target, f"{named(target)} starts here")],
            names=[edge.caller, edge.target],
            edits=reorderings(forest, target, caller),
            cure=f"Make this use once {named(target)} is up, or let it fail and try again.",
            # Nothing matters more than an application that does not start.
            weight=len(forest),
        )


def _is_remote(edge: Crossing) -> bool:
    """A lookup that finds nothing fails nothing yet, and a race on some paths only has two ifs."""
    return edge.kind == "whereis" or edge.extra.get("maybe") is True


def early_edges(forest: Forest) -> list[Crossing]:
    """The edges that fail without their target, and that are used in or right after a start."""
    needed = {edge.key for edge in forest.document.start_edges}
    stores = () if forest.document.edition == 1 else _USES
    return [
        edge
        for edge in forest.document.edges
        if edge.key in needed
        or ((edge.sync or edge.kind in stores) and (edge.extra.get("in_continue") or edge.extra.get("maybe_in_init")))
    ]


def how_it_needs(edge: Crossing, target: Process) -> str:
    """What a caller does with a target, in words."""
    table, helper, through = (edge.extra.get(key) for key in ("table", "helper", "through"))
    owner = w.short(target.name)
    if isinstance(table, str):
        text = f"uses the table {w.printable(table)} of {owner}"
    elif isinstance(term := edge.extra.get("term"), str):
        text = f"reads the persistent term {w.printable(term)} of {owner}"
    elif isinstance(helper, str):
        text = f"calls {w.short(helper)}, a process of {owner}"
    else:
        text = f"{_USES.get(edge.kind, 'calls')} {owner}"
    return f"turns to {w.short(through)}, which {text}" if isinstance(through, str) else text


def _too_early(evidence: Evidence, edge: Crossing, failed: set[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    forest = evidence.forest
    for caller in forest.places(edge.caller):
        added = evidence.added(forest[caller])
        for target in forest.reached(caller, edge.target):
            # Only calls in init settle the order of applications.
            in_order = edge.in_init or forest.root_of(caller) is forest.root_of(target)
            together = added is None or added.holds(target)
            if (caller, target) in failed or (target > caller and in_order and together):
                yield caller, target
