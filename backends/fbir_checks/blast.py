"""Checks on one supervisor's strategy and budget."""

from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from firebreak_ir import Finding, Process
from firebreak_ir import words as w


def one_for_all_blast_radius(evidence: Evidence) -> Iterator[Finding]:
    """Many children under one_for_all."""
    for supervisor in evidence.supervisors:
        children = supervisor.children
        if supervisor.strategy != "one_for_all" or len(children) < evidence.options.one_for_all_children:
            continue
        size = supervisor.end - supervisor.id - 1
        in_all = f", {size:,} processes in all" if size > len(children) else ""
        yield evidence.finding(
            "one_for_all_blast_radius",
            "high" if len(children) >= evidence.options.one_for_all_high else "medium",
            supervisor,
            f"one_for_all: when one child fails, all {len(children):,} are {_fate(supervisor)}{in_all}.",
            {"strategy": "one_for_all", "child_count": len(children), "children": evidence.forest.names(children)},
            witness=evidence.shortest(map(evidence.escalation.restart, children), children),
            weight=size,
        )


def supervisor_subtree_blast(evidence: Evidence) -> Iterator[Finding]:
    """Child supervisors under a group strategy."""
    forest = evidence.forest
    for supervisor in evidence.supervisors:
        if supervisor.strategy not in ("one_for_all", "rest_for_one"):
            continue
        subtrees = [forest[child] for child in supervisor.children if forest[child].is_supervisor]
        # A DynamicSupervisor at the head, with what fills it after it, is the way to use rest_for_one.
        head = forest[supervisor.children[0]]
        if supervisor.strategy == "rest_for_one" and head.bundle and head.bundle.extra.get("dynamic") is True:
            subtrees.remove(head)
        names = list(dict.fromkeys(each.child.name for each in subtrees if each.child and each.child.name))
        if not names:
            continue
        first = supervisor.children[0]
        exposed = [
            each.id
            for each in subtrees
            if len(supervisor.children) > 1 and (supervisor.strategy == "one_for_all" or each.id != first)
        ]
        size = sum(forest[each].end - each for each in exposed)
        who = "a sibling" if supervisor.strategy == "one_for_all" else "an earlier sibling"
        effect = (
            f"when {who} fails, the whole subtree is {_fate(supervisor)} (up to {w.count(size, 'process')})"
            if exposed
            else "no sibling takes it along today, but any child added ahead of it will"
        )
        triggers = [
            c for c in supervisor.children if exposed and (c < exposed[-1] or _takes_all(supervisor, c, exposed))
        ]
        yield evidence.finding(
            "supervisor_subtree_blast",
            "high" if len(names) >= evidence.options.subtrees_high else "medium",
            supervisor,
            f"{supervisor.strategy} over {w.listing(names, 3)}: {effect}.",
            {"strategy": supervisor.strategy, "supervisor_children": names},
            witness=evidence.shortest(map(evidence.escalation.restart, triggers), exposed),
            involves=[each.id for each in subtrees],
            weight=size,
        )


def default_restart_intensity(evidence: Evidence) -> Iterator[Finding]:
    """A tight budget shared by many children."""
    for supervisor in evidence.supervisors:
        children, options = len(supervisor.children), evidence.options
        if children < options.intensity_children or supervisor.max_restarts > options.intensity_restarts:
            continue
        yield evidence.finding(
            "default_restart_intensity",
            "info",
            supervisor,
            f"{children:,} children share a budget of {w.count(supervisor.max_restarts, 'restart')} in "
            f"{supervisor.max_seconds}s. One more stops them all.",
            {"max_restarts": supervisor.max_restarts, "max_seconds": supervisor.max_seconds, "child_count": children},
            witness=evidence.shortest([evidence.escalation.give_up(supervisor.id)], [supervisor.id]),
            weight=children,
        )


def _takes_all(supervisor: Process, child: int, exposed: list[int]) -> bool:
    return supervisor.strategy == "one_for_all" and exposed != [child]


def _fate(supervisor: Process) -> str:
    return "restarted" if supervisor.max_restarts else "stopped"
