"""Each supervisor that the outage of one resource makes give up."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import budget_of, entries, site
from firebreak_ir import (
    Child,
    Document,
    Faults,
    Finding,
    Forest,
    Process,
    Rule,
    Scenario,
    Severity,
    Supervisor,
    play,
)
from firebreak_ir import words as w

_CLOSED = "def handle_info({:tcp_closed, _}, socket), do: {:stop, :closed, socket}"
RULE = Rule(
    "outage_escalates",
    "high",
    "An outage of something outside ends the application.",
    "OTP restarts at once, with no pause. A process that stops when its connection closes, and fails in init or "
    "handle_continue until it is back, empties any budget in an instant (high). So do enough pollers on one budget "
    "(medium). Where it takes a crash or a deploy during the outage to set that off, or the resource is the "
    "application's own database, it ranks one step lower, as it does where only a subtree ends.",
    "Handle the failure in the process: keep running without the resource, and try again after a delay.",
    bad=example("Shop.Feed", module("Shop.Feed", f'def init(_), do: :gen_tcp.connect(~c"feed", 4000, [])\n{_CLOSED}')),
    good=example(
        "Shop.Feed",
        module(
            "Shop.Feed",
            """
            def init(_), do: {:ok, nil, 0}
            def handle_info({:tcp_closed, _}, _), do: {:noreply, nil, 1000}

            def handle_info(:timeout, _) do
              case :gen_tcp.connect(~c"feed", 4000, []) do
                {:ok, socket} -> {:noreply, socket}
                {:error, _} -> {:noreply, nil, 1000}
              end
            end
            """,
        ),
    ),
)
# An ordinary outage: a failover, or a restart of the other side.
_SPAN_MS = 60_000
# A longer one, such as maintenance, which is sure to meet the tick of a slower timer.
_LONG_OUTAGE_MS = 600_000
_AT_START = ("init", "continue")
# More members than this of a pool of unknown size are not taken for granted.
_MAX_POOL = 16
_SEVERITIES: tuple[Severity, ...] = ("high", "medium", "low")


def find(evidence: Evidence) -> Iterator[Finding]:
    forest = evidence.forest
    groups: dict[tuple[str, str], list[Process]] = {}
    for process in (forest[at] for at in forest.uses):
        if process.parent is not None and not (evidence.added(process) or process.children):
            for resource in {row["resource"] for row in unprompted(process)}:
                groups.setdefault((forest[process.parent].name, resource), []).append(process)
    for (_, resource), users in sorted(groups.items()):
        found = (_in_outage(evidence, resource, users, nudged) for nudged in (False, True))
        yield from islice(filter(None, found), 1)


def unprompted(process: Process, resource: str | None = None) -> list[dict[str, Any]]:
    """The uses that end a process without anybody asking it for anything."""
    rows = _failing(process, resource)
    # A timer whose interval is not known may as well be a daily one.
    return [row for row in rows if row["when"] in _AT_START or row.get("connection") or _in_time(row, _SPAN_MS)]


def _failing(process: Process, resource: str | None) -> list[dict[str, Any]]:
    rows = entries(process.child.extra if process.child else None, "uses", resource=str, when=str)
    return [row for row in rows if not (row.get("handled") or row.get("waits")) and resource in (None, row["resource"])]


def _in_time(row: dict[str, Any], span_ms: int) -> bool:
    return type(row.get("every_ms")) is int and row["every_ms"] <= span_ms


def told(row: dict[str, Any]) -> str:
    """A use in words."""
    via = w.printable(str(row.get("via", "its use")))
    if row.get("connection"):
        return f"stops when its connection ends ({via})"
    every = f"every {w.duration(row['every_ms'])}" if type(row.get("every_ms")) is int else "at a timer"
    when = {"init": "in init", "continue": "right after each start"}.get(row["when"], every)
    return f"{'can fail' if row.get('maybe') else 'fails'} {when} ({via})"


def _only(forest: Forest, resource: str, users: list[Process], nudged: bool, surely: bool) -> Forest:
    """The forest in which only these users crash. If `nudged`, one crash of each sets it off.

    If `surely`, a start that may fail does.
    """
    wanted = {id(each.child): unprompted(each, resource) for each in users}
    nudge = [{"resource": resource, "when": "message"}] * nudged

    def uses(child: Child) -> list[dict[str, Any]]:
        rows = wanted.get(id(child), [])
        looping = any(row["when"] in _AT_START for row in rows)
        return [*({**row, "maybe": False} if surely else row for row in rows), *(nudge if looping else [])] or starts(
            child.extra
        )

    def starts(extra: Mapping[str, Any]) -> list[dict[str, Any]]:
        return [row for row in entries(extra, "uses", when=str) if row["when"] == "init"]

    def narrowed(bundle: Supervisor) -> Supervisor:
        added = [raw | {"uses": starts(raw)} for raw in entries(bundle.extra, "dynamic_children")]
        children = tuple(replace(child, extra={**child.extra, "uses": uses(child)}) for child in bundle.children)
        return replace(bundle, children=children, extra={**bundle.extra, "dynamic_children": added})

    bundles = tuple(map(narrowed, forest.document.supervisors))
    most = forest[users[0].parent or 0].max_restarts + 1
    counts = [
        (each.child.name, min(most, _MAX_POOL)) for each in users if each.any_number and each.child and each.child.name
    ]
    allowed = Faults(instances=tuple(counts)).within(forest.document).instances if counts else ()
    return Forest.of(Document(bundles, extra=forest.document.extra), allowed)


def _in_outage(evidence: Evidence, resource: str, users: list[Process], nudged: bool) -> Finding | None:
    uses = {user.id: unprompted(user, resource) for user in users}
    if not any((row["when"] in _AT_START) == nudged for rows in uses.values() for row in rows):
        return None
    # In the document's own model a start that only may fail does not, so such a failure has no witness.
    doubtful = any(row.get("maybe") and row["when"] == "init" for rows in uses.values() for row in rows)
    for surely in (False, True) if doubtful else (False,):
        forest = _only(evidence.forest, resource, users, nudged, surely)
        schedule = Faults(outages=(glob_of(resource),)).outage(forest).densest(_SPAN_MS)
        if gave_up := play(forest, schedule).gave_up:
            break
    else:
        return None
    top = evidence.forest[evidence.same(forest, min(gave_up))]
    if top.parent is not None and top.end - top.id - 1 <= len(users):
        return None  # A supervisor of their own contains them.
    witness = _until(schedule, gave_up[min(gave_up)])
    crashed = {evidence.same(forest, forest.find(event.process).id) for event in witness.events if event.process}
    # A bundle may stand at several places, and the witness may be of any of them.
    culprits = [user for user in users if any(evidence.forest[each].child is user.child for each in crashed)]
    loopers = [user for user in culprits if any(row["when"] in _AT_START for row in uses[user.id])]
    first, supervisor = (loopers or culprits)[0], evidence.forest[users[0].parent or 0]
    rows = uses[first.id]
    # A process that only loses a connection crashes once, since it has no other to lose.
    once = not loopers and not any("every_ms" in row for user in culprits for row in uses[user.id])
    if once and len(users) <= supervisor.max_restarts:
        return None
    certain = any(not row.get("maybe") for row in rows if (row["when"] in _AT_START) == bool(loopers))
    # A slower timer of its own makes the first crash as surely as a quick one.
    by_itself = any(_in_time(row, _LONG_OUTAGE_MS) for row in _failing(first, resource))
    # A pool outlasts the database's absence, and a connection that the process holds itself does not.
    pooled = resource == "database" and not any(
        row.get("connection") and row.get("via") != "by its library" for row in rows
    )
    doubts = [
        nudged and not by_itself,
        pooled or not loopers,
        top.parent is not None,
        once,
        not certain,
    ]
    ways = " and ".join(dict.fromkeys(map(told, rows)))
    others = f" {w.count(len(culprits) - 1, 'other process')} on its budget can fail with it." * (len(culprits) > 1)
    after_ms = max(event.last_ms for event in witness.events)
    ending = f"{evidence.whole(top)} ends {f'within {w.duration(after_ms)}' if after_ms else 'at once'}"
    cause = (
        "That" if not nudged else "Its next timer, or a boot," if by_itself else "A crash or a boot during the outage"
    )
    budget = "any budget" if loopers else f"the budget of {w.short(supervisor.name)} ({budget_of(supervisor)})"
    names = sorted({user.module or user.name for user in culprits})
    return evidence.finding(
        RULE.id,
        _SEVERITIES[min(sum(doubts), 2)],
        first,
        f"While {w.resource(resource)} is down, {w.short(first.module or first.name)} {ways}.{others} "
        f"{cause} empties {budget}, and {ending}.",
        {"resource": resource, "users": names, "gave_up": top.name, "within_ms": after_ms},
        witness=None if surely else witness,
        subject=(resource,),
        sites=[site(row, f"it {told(row)}") for user in (first, *culprits[:3]) for row in uses[user.id]],
        names=[*names, supervisor.name],
        cure="Let the process outlive this failure: match the error or catch it, and try again after a delay.",
        weight=top.end - top.id,
    )


def glob_of(name: str) -> str:
    """The glob that matches this name alone."""
    return "".join(f"[{letter}]" if letter in "*?[" else letter for letter in name)


def _until(schedule: Scenario, exits: int) -> Scenario:
    """The schedule, up to its exit of this number."""
    changes = sum(event.resource is not None for event in schedule.events)
    flat = tuple(islice(schedule.exits(), changes + exits))
    return schedule if len(flat) >= changes + schedule.length else Scenario(flat, schedule.instances)
