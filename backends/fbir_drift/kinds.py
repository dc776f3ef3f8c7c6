"""The table of changes: each kind, its mirror, and the questions that find out what it does to failure."""

from typing import Literal, NamedTuple

from firebreak_ir import Rule, Severity

Question = Literal["boot", "loss", "blast", "escalation", "pace", "callers", "init"]


class Kind(NamedTuple):
    """`mirror` is the kind that the same change has with the sides swapped. Impact can raise `least`, its severity."""

    mirror: str
    least: Severity
    questions: tuple[Question, ...]


_ARRIVAL: tuple[Question, ...] = ("boot", "init", "callers", "blast", "escalation")
_DEPARTURE: tuple[Question, ...] = ("boot", "callers")
_PLACEMENT: tuple[Question, ...] = ("boot", "loss", "init", "blast", "escalation")
_BUDGET: tuple[Question, ...] = ("escalation", "pace")
_CROSSING: tuple[Question, ...] = ("boot", "init", "callers")

KINDS = {
    "supervisor_added": Kind("supervisor_removed", "low", _ARRIVAL),
    "supervisor_removed": Kind("supervisor_added", "medium", _DEPARTURE),
    "supervisor_reparented": Kind("supervisor_reparented", "low", _PLACEMENT),
    "strategy_changed": Kind("strategy_changed", "low", _PLACEMENT),
    "budget_loosened": Kind("budget_tightened", "info", _BUDGET),
    "budget_tightened": Kind("budget_loosened", "low", _BUDGET),
    "budget_changed": Kind("budget_changed", "low", _BUDGET),
    "child_added": Kind("child_dropped", "low", _ARRIVAL),
    "child_dropped": Kind("child_added", "medium", _DEPARTURE),
    "child_moved": Kind("child_moved", "low", _PLACEMENT),
    "children_reordered": Kind("children_reordered", "info", ("boot", "loss", "init", "blast")),
    "restart_changed": Kind("restart_changed", "low", ("loss", "init", "blast", "escalation")),
    "module_changed": Kind("module_changed", "low", ("boot", "init")),
    "worker_to_supervisor": Kind("supervisor_to_worker", "low", (*_PLACEMENT, "callers")),
    "supervisor_to_worker": Kind("worker_to_supervisor", "low", (*_PLACEMENT, "callers")),
    "crossing_added": Kind("crossing_removed", "low", _CROSSING),
    "crossing_removed": Kind("crossing_added", "info", _CROSSING),
    "crossing_now_sync": Kind("crossing_now_async", "low", _CROSSING),
    "crossing_now_async": Kind("crossing_now_sync", "info", _CROSSING),
    "crossing_now_in_init": Kind("crossing_left_init", "low", _CROSSING),
    "crossing_left_init": Kind("crossing_now_in_init", "info", _CROSSING),
    "crossing_kind_changed": Kind("crossing_kind_changed", "info", ()),
}

RULE = Rule(
    "topology_drift",
    "high",
    "The tree differs from its snapshot.",
    "`fbir diff OLD NEW` reports each change to supervisors, children and crossings. It runs the same crashes on both "
    "trees, and the severity says how much worse the new one fares.",
    "If the change is meant, write the snapshot again with `fbir snapshot`, and commit it with the change.",
    tuple(KINDS),
)
