"""Each kind of dynamic child of which one, failing again and again, ends all the others."""

from collections.abc import Iterator
from math import prod
from typing import Any

from fbir_checks.edits import Edit, named
from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import budget_of, listed_at, site
from fbir_checks.rules.outage_escalates import told, unprompted
from firebreak_ir import Event, Finding, Process, Rule, Scenario, play
from firebreak_ir import words as w


def _shop(restart: str) -> str:
    body = """
        def open(id), do: DynamicSupervisor.start_child(Shop.Feeds, {__MODULE__, id})
        def init(id), do: {:ok, id, {:continue, :connect}}
        def handle_continue(:connect, id), do: {:noreply, Req.get!("https://feeds.example/#{id}")}
        """
    return example(
        "{DynamicSupervisor, name: Shop.Feeds}", module("Shop.Feed", body, f"GenServer, restart: :{restart}")
    )


RULE = Rule(
    "child_loop_ends_siblings",
    "medium",
    "One dynamic child that keeps failing ends all the others.",
    "All the children of a supervisor share its budget, and a restart comes at once. A child that can fail in init, "
    "or right after it, uses that budget up alone. Its supervisor gives up, every other child stops, and it comes "
    "back empty. It is low where the budget is 0 or more than 10, and where all that its start can lack is the "
    "application's own database.",
    "Make the child temporary and start it again on demand, or let it wait and try again by itself.",
    bad=_shop("transient"),
    good=_shop("temporary"),
)
_TIGHT = 10


def find(evidence: Evidence) -> Iterator[Finding]:
    forest, seen = evidence.forest, set[object]()
    for process in forest:
        added = evidence.added(process)
        if not (added and added.any_number and added.parent is not None and process.child) or process.children:
            continue
        causes = list(_causes(evidence, process))
        line = [each for each in (process, *forest.ancestors(process.id)) if each.id >= added.id]
        if causes and all(each.comes_back for each in line) and seen.isdisjoint([process.module, added.id]):
            seen |= {process.module, added.id}
            yield from _finding(evidence, process, line, causes)


def _causes(evidence: Evidence, process: Process) -> Iterator[tuple[bool, str, dict[str, Any]]]:
    """Whether each way to loop needs no other fault, what it is, and its row."""
    uses = unprompted(process)
    for row in uses:
        lost = any(other.get("connection") and other["resource"] == row["resource"] for other in uses)
        if row["when"] in ("init", "continue"):
            outside = row["resource"] != "database"
            yield (
                outside and (lost or row["when"] == "continue"),
                f"{told(row)} while {w.resource(row['resource'])} is down",
                row,
            )
    for row in evidence.rows(process, "stops", reason=str, when=str):
        if row.get("waits"):
            continue
        restarted = row["reason"] == "error" or (process.restart == "permanent" and row["reason"] != "normal")
        if row["when"] == "continue" and restarted:
            yield True, "can stop right after each start", row
        elif row["when"] == "init":
            yield False, "can refuse to start", row


def _finding(
    evidence: Evidence, process: Process, line: list[Process], causes: list[tuple[bool, str, dict[str, Any]]]
) -> Iterator[Finding]:
    forest = evidence.forest
    holder = forest[line[-1].parent or 0]
    crashes = prod(forest[each.parent or 0].max_restarts + 1 for each in line)
    witness = Scenario((Event(process.name, times=crashes, on_demand=True),))
    if holder.id not in play(forest, witness).gave_up:
        return
    alone, how, row = max(causes, key=lambda cause: cause[0])
    # A start that is refused is refused again at once, for as long as the cause lasts.
    coming = len(line) == 1 and not _is_standing(line[-1])
    refused = any(coming if "reason" in each else each["resource"] != "database" for _, _, each in causes)
    start = "Any one" if alone else "After a crash, any one"
    yield evidence.finding(
        RULE.id,
        "medium" if (alone or refused) and 0 < holder.max_restarts <= _TIGHT and holder.has_budget else "low",
        process,
        f"{start} {named(process)} that {how} is restarted until it has used up the budget of "
        f"{named(holder)} ({budget_of(holder)}). Every other child of it then stops, and is not started again.",
        {"supervisor": holder.name, "restart": process.restart},
        witness=witness,
        subject=(holder.name,),
        sites=[site(row, f"it {how}"), listed_at(line[-1], f"it is added here, as {line[-1].restart}")],
        names=[process.name, holder.name],
        # Nothing would start a standing service again.
        edits=[Edit(holder, line[-1], restart="temporary")] * (not _is_standing(line[-1])),
        cure="Let the process outlive this failure, and try again after a delay.",
        weight=holder.end - holder.id,
    )


def _is_standing(added: Process) -> bool:
    return added.child is not None and "started_by" in added.child.extra
