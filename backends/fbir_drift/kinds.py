"""The table of changes: each kind, its mirror, and the questions that find out what it does to failure."""

from typing import Literal, NamedTuple

from firebreak_ir import Rule, Severity

Question = Literal[
    "boot",
    "loss",
    "blast",
    "escalation",
    "pace",
    "callers",
    "init",
    "departure",
    "dependents",
    "sharing",
    "absorbing",
    "shutdown",
    "outage",
    "links",
    "refill",
    "absence",
    "room",
]


class Kind(NamedTuple):
    """`mirror` is the kind that the same change has with the sides swapped. Impact can raise `least`, its severity."""

    mirror: str
    least: Severity
    questions: tuple[Question, ...]


_ARRIVAL: tuple[Question, ...] = ("boot", "init", "callers", "blast", "escalation", "shutdown")
_DEPARTURE: tuple[Question, ...] = ("boot", "callers", "departure")
_PLACEMENT: tuple[Question, ...] = ("boot", "loss", "init", "dependents", "blast", "escalation", "shutdown")
_BUDGET: tuple[Question, ...] = ("escalation", "pace", "absorbing")
_CROSSING: tuple[Question, ...] = ("boot", "init", "callers")

KINDS = {
    "supervisor_added": Kind("supervisor_removed", "low", _ARRIVAL),
    "supervisor_removed": Kind("supervisor_added", "low", _DEPARTURE),
    "supervisor_reparented": Kind("supervisor_reparented", "low", _PLACEMENT),
    "strategy_changed": Kind("strategy_changed", "low", _PLACEMENT),
    "budget_loosened": Kind("budget_tightened", "info", _BUDGET),
    "budget_tightened": Kind("budget_loosened", "low", _BUDGET),
    "budget_changed": Kind("budget_changed", "low", _BUDGET),
    "child_added": Kind("child_dropped", "low", _ARRIVAL),
    "child_dropped": Kind("child_added", "low", _DEPARTURE),
    "child_moved": Kind("child_moved", "low", _PLACEMENT),
    "children_reordered": Kind("children_reordered", "info", ("boot", "loss", "init", "dependents", "blast")),
    "restart_changed": Kind("restart_changed", "low", ("sharing", "loss", "init", "blast", "escalation", "shutdown")),
    "module_changed": Kind("module_changed", "low", ("boot", "init")),
    "worker_to_supervisor": Kind("supervisor_to_worker", "low", (*_PLACEMENT, "callers")),
    "supervisor_to_worker": Kind("worker_to_supervisor", "low", (*_PLACEMENT, "callers")),
    "crossing_added": Kind("crossing_removed", "info", _CROSSING),
    "crossing_removed": Kind("crossing_added", "info", _CROSSING),
    "crossing_now_sync": Kind("crossing_now_async", "low", _CROSSING),
    "crossing_now_async": Kind("crossing_now_sync", "info", _CROSSING),
    "crossing_now_in_init": Kind("crossing_left_init", "low", _CROSSING),
    "crossing_left_init": Kind("crossing_now_in_init", "info", _CROSSING),
    "crossing_kind_changed": Kind("crossing_kind_changed", "info", ("boot", "init")),
    "child_now_dynamic": Kind("child_now_declared", "low", ("boot", "loss", "sharing")),
    "child_now_declared": Kind("child_now_dynamic", "low", ("boot", "loss", "init")),
    "pool_grown": Kind("pool_shrunk", "low", ("sharing",)),
    "pool_shrunk": Kind("pool_grown", "info", ()),
    "max_children_lowered": Kind("max_children_raised", "low", ("room",)),
    "max_children_raised": Kind("max_children_lowered", "info", ("room",)),
    "max_children_changed": Kind("max_children_changed", "low", ("room",)),
    "child_now_conditional": Kind("child_no_longer_conditional", "low", ("absence",)),
    "child_no_longer_conditional": Kind("child_now_conditional", "info", ()),
    "child_now_unresolved": Kind("child_now_resolved", "low", ()),
    "child_now_resolved": Kind("child_now_unresolved", "info", ()),
    "starter_added": Kind("starter_removed", "info", ("refill",)),
    "starter_removed": Kind("starter_added", "low", ("refill",)),
    "auto_shutdown_changed": Kind("auto_shutdown_changed", "low", ("shutdown",)),
    "child_now_significant": Kind("child_no_longer_significant", "low", ("shutdown",)),
    "child_no_longer_significant": Kind("child_now_significant", "low", ("shutdown",)),
    "link_added": Kind("link_removed", "low", ("links",)),
    "link_removed": Kind("link_added", "info", ()),
    "trap_exit_removed": Kind("trap_exit_added", "low", ("links",)),
    "trap_exit_added": Kind("trap_exit_removed", "info", ()),
    "use_added": Kind("use_removed", "low", ("outage",)),
    "use_removed": Kind("use_added", "info", ()),
    "use_now_unhandled": Kind("use_now_handled", "low", ("outage",)),
    "use_now_handled": Kind("use_now_unhandled", "info", ()),
    "use_now_in_init": Kind("use_left_init", "low", ("outage",)),
    "use_left_init": Kind("use_now_in_init", "info", ("outage",)),
    "use_changed": Kind("use_changed", "info", ("outage",)),
    # `fbir diff` gives these two, from what the checks find on each side.
    "defect_added": Kind("defect_removed", "medium", ()),
    "defect_removed": Kind("defect_added", "info", ()),
}

RULE = Rule(
    "topology_drift",
    "high",
    "The tree differs from its snapshot.",
    "`fbir diff OLD NEW` reports each change to supervisors, children, crossings, links and uses. It runs the same "
    "faults and checks on both trees, and the severity says how much worse the new one fares.",
    "If the change is meant, write the snapshot again with `fbir snapshot`, and commit it with the change.",
    tuple(KINDS),
)
