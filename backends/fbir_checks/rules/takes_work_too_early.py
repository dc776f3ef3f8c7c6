"""Each listener or consumer that is up before what its handlers use."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from fbir_checks.edits import named, reorderings
from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import entries, listed_at, site
from firebreak_ir import Crossing, Finding, Process, Rule
from firebreak_ir import words as w

_MODULES = (
    module("Shop.Stock"),
    module(
        "Shop.Api", "def call(conn, _), do: send_resp(conn, 200, GenServer.call(Shop.Stock, :list))", "Plug.Builder"
    ),
)
RULE = Rule(
    "takes_work_too_early",
    "medium",
    "A listener or a consumer takes work before what its handlers use is up.",
    "It hands out work from the moment that it starts, and until it is stopped. What starts after it is missing at "
    "both ends, so requests or messages fail at every deploy. It is medium for a port that the project's own code "
    "opens, for a consumer, and where what is missing is a repo or waits for a remote service as it starts. For a web "
    "server, which a health check usually shields, and for jobs, which are run again, it is low.",
    "List it last, behind all that its handlers use.",
    bad=example("{Bandit, plug: Shop.Api}, Shop.Stock", *_MODULES),
    good=example("Shop.Stock, {Bandit, plug: Shop.Api}", *_MODULES),
)
_STORES = ("registry", "ets", "pubsub")


class _Need(NamedTuple):
    caller: str
    target: str
    place: Mapping[str, Any]
    is_a_repo: bool = False


def find(evidence: Evidence) -> Iterator[Finding]:
    forest = evidence.forest
    for listener, rows in evidence.facts("listens", handlers=list):
        handlers = {each for row in rows for each in row["handlers"] if isinstance(each, str)}
        needs = [
            _Need(edge.caller, edge.target, edge.extra)
            for edge in forest.document.edges
            if edge.caller in handlers and _can_fail(edge) and not (_is_early(edge) and edge.caller == listener.name)
        ]
        queries = (each for row in rows for each in entries(row, "needs", caller=str, target=str))
        needs += [_Need(each["caller"], each["target"], each, True) for each in queries]
        late: dict[int, _Need] = {}
        for need in needs if not evidence.added(listener) else ():
            places = forest.reached(listener.id, need.target)
            if places and min(places) > listener.id and forest.root_of(places[0]) is forest.root_of(listener.id):
                late.setdefault(places[0], need)
        if late:
            yield _finding(evidence, listener, rows[0], late)


def _can_fail(edge: Crossing) -> bool:
    unguarded = edge.kind in _STORES and not {"guarded", "broadcast"} & {*edge.extra}
    return (edge.fails_caller or unguarded) and not edge.extra.get("inferred")


def _is_early(edge: Crossing) -> bool:
    """Whether a start makes the use, with no work to prompt it. That is a matter of boot order."""
    return edge.in_init or bool(edge.extra.get("maybe_in_init") or edge.extra.get("in_continue"))


def _finding(evidence: Evidence, listener: Process, row: dict[str, Any], late: dict[int, _Need]) -> Finding:
    forest = evidence.forest
    last, need = forest[max(late)], late[max(late)]
    own = isinstance(row.get("via"), str)
    outside = own and listener.is_supervisor
    consumer = listener.child is not None and listener.child.extra.get("takes_work") == "messages"
    slow = any(use.when == "init" and use.resource != "database" for at in late for use in forest.uses.get(at, ()))
    callers = sorted({each.caller for each in late.values()})
    repo = any(each.is_a_repo for each in late.values())
    opening = (
        f"Its start opens a listener ({row['via']}) ahead of its children" if outside else "It takes work once it is up"
    )
    return evidence.finding(
        RULE.id,
        # A job that fails is run again.
        "medium" if (own or consumer or slow or repo) and listener.module != "Elixir.Oban" else "low",
        listener,
        f"{opening}, and {'' if callers == [listener.name] else w.listing(callers, 2) + ' '}can then need "
        f"{w.listing(forest.names(sorted(late)), 3)} before {'that starts' if len(late) == 1 else 'they start'}. "
        "Work that comes during a boot or a shutdown fails.",
        {"listener": listener.name, "targets": forest.names(sorted(late))},
        sites=[
            site(row, "work is taken from here on"),
            site(need.place, "a use"),
            listed_at(last, "this starts later"),
        ],
        names=[listener.name, *forest.names(late), *(each.caller for each in late.values())],
        edits=list(reorderings(forest, last, listener))[::-1],
        cure=f"Start the listener as a child, behind {named(last)}.",
        weight=len(late),
    )
