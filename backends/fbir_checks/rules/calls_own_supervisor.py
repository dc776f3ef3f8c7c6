"""Each start that calls a supervisor which is waiting for it."""

from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import listed_at, site
from firebreak_ir import Finding, Forest, Process, Rule
from firebreak_ir import words as w

RULE = Rule(
    "calls_own_supervisor",
    "high",
    "An init calls a supervisor that is waiting for it.",
    "A supervisor answers no call until the child that it is starting has returned from init. The calls of Supervisor "
    "have no time-out, so both wait for ever. It is medium where only some paths make the call.",
    "Make the call from handle_continue.",
    bad=example(
        "Shop.Clerk",
        module("Shop.Clerk", "def init(_), do: {:ok, Supervisor.which_children(Shop.Root)}"),
        options="strategy: :one_for_one, name: Shop.Root",
    ),
    good=example(
        "Shop.Clerk",
        module(
            "Shop.Clerk",
            """
            def init(_), do: {:ok, [], {:continue, :look}}
            def handle_continue(:look, _), do: {:noreply, Supervisor.which_children(Shop.Root)}
            """,
        ),
        options="strategy: :one_for_one, name: Shop.Root",
    ),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    forest = evidence.forest
    for edge in forest.document.edges if forest.document.edition else ():
        if edge.kind != "call" or not (edge.in_init or edge.extra.get("maybe_in_init")) or "helper" in edge.extra:
            continue
        pairs = ((forest[at], above) for at in forest.places(edge.caller) for above in _waiting(forest, at))
        for caller, supervisor in [pair for pair in pairs if pair[1].id in forest.places(edge.target)][:1]:
            through = (
                f", through {w.short(edge.extra['through'])}," if isinstance(edge.extra.get("through"), str) else ""
            )
            yield evidence.finding(
                RULE.id,
                "high" if edge.in_init else "medium",
                caller,
                f"{'Its' if edge.in_init else 'On some paths its'} start{through} calls {w.short(supervisor.name)}, "
                "which is waiting for that start to return. Both hang.",
                {"caller": caller.name, "supervisor": supervisor.name},
                subject=(edge.target,),
                sites=[site(edge.extra, "the call"), listed_at(caller, f"{w.short(supervisor.name)} waits here")],
                names=[edge.caller, edge.target],
                cure="Make this call once init has returned: from handle_continue, or on a message to itself.",
                weight=len(forest),
            )


def _waiting(forest: Forest, place: int) -> Iterator[Process]:
    """The supervisors that wait for a start: all above it, up to the one that adds it at run time."""
    below = forest[place]
    for above in forest.ancestors(place):
        yield above
        if below.dynamic:
            return
        below = above
