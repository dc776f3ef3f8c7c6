"""Each process whose restart undoes what another did once, at its own start."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from fbir_checks.edits import joinings, key_of, named
from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import site
from firebreak_ir import Finding, Process, Rule, Scenario, Severity, play
from firebreak_ir import words as w

_MODULES = (
    module("Shop.News", "def handle_call({:join, pid}, _, pids), do: {:reply, :ok, [pid | pids]}"),
    module("Shop.Sign", "def init(_), do: {:ok, GenServer.call(Shop.News, {:join, self()})}"),
)
RULE = Rule(
    "not_whole_after_restart",
    "medium",
    "A restart undoes what another process did once, at its start.",
    "A process registers or subscribes, adds children, fills a table, or keeps a pid, and does so only as it starts. "
    "When the other side restarts without it, that is gone, nothing crashes, and the application runs on broken. A "
    "process that restarts with the other, acts on its :DOWN, or does the same again later is not reported. It is low "
    "where the restart takes many crashes, where other code does the same on demand, or the two are in different "
    "trees.",
    "List it after the other under rest_for_one, or monitor the other and do it again.",
    bad=example("Shop.News, Shop.Sign", *_MODULES),
    good=example("Shop.News, Shop.Sign", *_MODULES, options="strategy: :rest_for_one"),
)
# What the keeper did, and what is so after the restart.
_WORDS = {
    "children": ("adds its children", "it comes back empty, and stays so"),
    "registration": ("registers with it", "it knows nothing of {keepers}"),
    "subscription": ("subscribes to it", "nothing more reaches {keepers}"),
    "name": ("registers a name in it", "{keepers} cannot be found by name"),
    "pid": ("looks up its pid", "what {keepers} sends goes to a dead process"),
    "table": ("gets hold of its table", "{keepers} uses a table that is gone"),
    "rows": ("fills its table", "the table is empty, and stays so"),
}
# A supervisor on one of the usual budgets gives up within this many crashes.
_FEW_CRASHES = 11


class _Loss(NamedTuple):
    keeper: Process
    row: dict[str, Any]
    witness: Scenario


def find(evidence: Evidence) -> Iterator[Finding]:
    forest = evidence.forest
    losses: dict[int, list[_Loss]] = {}
    for keeper, rows in evidence.facts("keeps", what=str, target=str):
        watched = evidence.conduct[key_of(keeper)].get("watches")
        watched = watched if isinstance(watched, list) else []
        renewed = {(row["what"], row["target"]) for row in rows if row.get("renewed")}
        for row in rows:
            targets = forest.reached(keeper.id, row["target"])
            # A pid that was not made out may be of any process but one that is found by its name.
            blindly = "*" in watched and not any(_has_a_name(forest[each]) for each in targets)
            cared_for = (row["what"], row["target"]) in renewed or row["target"] in watched or blindly
            at_stake = row["what"] in _WORDS and targets and not cared_for
            if at_stake and (witness := _restart_without(evidence, forest[targets[0]], keeper, row)):
                losses.setdefault(targets[0], []).append(_Loss(keeper, row, witness))
    for target, found in sorted(losses.items()):
        finding = _finding(evidence, forest[target], found)
        if finding.details["kept"] == "registration" and any(
            each.name == forest[target].module for each in evidence.modules or ()
        ):
            # Each process of that module forgets in the same way.
            evidence.causes[finding.fingerprint] = forest[target].module
        yield finding


def _has_a_name(process: Process) -> bool:
    return bool(process.child and process.child.extra.get("registers"))


def _restart_without(evidence: Evidence, target: Process, keeper: Process, row: dict[str, Any]) -> Scenario | None:
    """The fewest crashes after which the target is new, and the keeper has not started again."""
    forest, escalation = evidence.forest, evidence.escalation
    line = [each for each in (target, *forest.ancestors(target.id)) if each.parent is not None]
    ways = [way(each.id) for each in line for way in (escalation.restart, escalation.sweep)]
    # A supervisor with no children does not give up, whatever the model fears of one that it knows nothing of.
    real = [way for way in ways if way and not any(forest.find(e.process).is_supervisor for e in way.events)]
    if row["what"] in ("subscription", "name") and row.get("via") != "GenStage":
        # A Registry, a PubSub or a group's scope is a library's, whatever the module that lists it.
        real = [way for way in real if all(forest.find(event.process).id != target.id for event in way.events)]
    for witness in sorted(real, key=lambda way: way.length):
        outcome = play(forest, witness)
        down = outcome.run.down
        # What a keeper left for others is missed even when the keeper is gone too.
        missed = row["what"] in ("children", "rows") or keeper.id in outcome.last.linked
        swept = keeper.id in outcome.disturbed and not (keeper.id in down and missed)
        dropped = keeper.id in down and evidence.added(keeper) is not None
        if target.id in outcome.disturbed and target.id not in down and not (swept or dropped):
            return witness
    return None


def _finding(evidence: Evidence, target: Process, losses: list[_Loss]) -> Finding:
    keeper, row, witness = min(
        losses, key=lambda loss: (_severity(evidence, target, loss) == "low", loss.witness.length)
    )
    alike = sorted({key_of(loss.keeper) for loss in losses if loss.row["what"] == row["what"]})
    did, harm = _WORDS[row["what"]]
    table = f" {w.printable(row['table'])}" if isinstance(row.get("table"), str) else ""
    when = "only when a message tells it to" if row.get("on_event") else "once, as it starts"
    once = keeper.restart == "temporary"
    keepers = w.listing(alike, 3)
    return evidence.finding(
        RULE.id,
        _severity(evidence, target, _Loss(keeper, row, witness)),
        target,
        f"{named(keeper)} {did}{table} {when}, and is not restarted with it. After a restart of "
        f"{named(target)}, {harm.format(keepers=keepers)}.",
        {"target": target.name, "kept": row["what"], "keepers": sorted({loss.keeper.name for loss in losses})},
        witness=witness,
        sites=[
            site(loss.row, f"{named(loss.keeper)} {_WORDS[loss.row['what']][0]}")
            for loss in sorted(losses, key=lambda loss: loss.row is not row)[:4]
        ],
        names=[target.name, *(loss.keeper.name for loss in losses)],
        edits=[
            replace(edit, child=keeper, restart="transient") if once and not edit.child else edit
            for edit in joinings(evidence.forest, target, keeper)
        ],
        cure=_cure(keeper, target, row["what"]),
        weight=len(losses),
    )


def _cure(keeper: Process, target: Process, what: str) -> str:
    if what == "pid":
        return f"Keep the name of {named(target)}, not its pid."
    if keeper.is_supervisor:
        return f"Do this in a child of its own, listed after {named(target)} under rest_for_one."
    return f"Have {named(keeper)} monitor {named(target)}, and do this again when it is back."


def _severity(evidence: Evidence, target: Process, loss: _Loss) -> Severity:
    few = loss.witness.length <= (_FEW_CRASHES if loss.row["what"] == "children" else 1)
    few &= evidence.forest.root_of(target.id) is evidence.forest.root_of(loss.keeper.id)
    # What was not read is only feared to crash.
    crashing = [evidence.forest.find(event.process).child for event in loss.witness.events]
    few &= not any(each and each.module == "(unresolved)" for each in crashing)
    # Of one among many, it is not known that this is the one that the keeper turned to.
    return "medium" if few and not (target.any_number or loss.row.get("shared")) else "low"
