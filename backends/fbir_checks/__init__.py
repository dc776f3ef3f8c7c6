"""The built-in rules of `fbir check`."""

from collections.abc import Iterator

from fbir_checks.causes import merged
from fbir_checks.cures import cured
from fbir_checks.evidence import Evidence
from fbir_checks.facts import entries
from fbir_checks.options import Options
from fbir_checks.rules import (
    boot_order_cycle,
    boot_order_dependency,
    calls_own_supervisor,
    child_loop_ends_siblings,
    crash_cascade,
    cross_tree_coupling,
    cyclic_coupling,
    deadlock,
    default_restart_intensity,
    dependent_not_restarted,
    duplicate_child_id,
    dynamic_supervisor_registry_race,
    dynamic_supervisor_restart_blast,
    link_defeats_monitor,
    lookup_or_create_race,
    lost_for_good,
    missing_trap_exit,
    needless_restarts,
    not_whole_after_restart,
    one_for_all_blast_radius,
    orphaned_stateful_process,
    outage_escalates,
    permanent_child_finishes,
    restart_storm,
    shutdown_exceeds_intensity_window,
    shutdown_order,
    start_link_in_callback,
    started_but_not_ready,
    supervisor_subtree_blast,
    takes_work_too_early,
    terminate_without_trap_exit,
    unhandled_port_exit,
)
from firebreak_ir import Backend, Document, Finding, Result
from firebreak_ir import words as w

_ON_ANY_DOCUMENT = (
    one_for_all_blast_radius,
    supervisor_subtree_blast,
    default_restart_intensity,
    cross_tree_coupling,
    crash_cascade,
    cyclic_coupling,
    boot_order_dependency,
    boot_order_cycle,
    lost_for_good,
    restart_storm,
    outage_escalates,
)
# These read the optional keys that `fbir extract` writes.
_ON_SOURCE = (
    calls_own_supervisor,
    child_loop_ends_siblings,
    deadlock,
    dependent_not_restarted,
    duplicate_child_id,
    link_defeats_monitor,
    needless_restarts,
    not_whole_after_restart,
    permanent_child_finishes,
    shutdown_order,
    started_but_not_ready,
    takes_work_too_early,
    terminate_without_trap_exit,
    missing_trap_exit,
    start_link_in_callback,
    shutdown_exceeds_intensity_window,
    dynamic_supervisor_registry_race,
    lookup_or_create_race,
    unhandled_port_exit,
    dynamic_supervisor_restart_blast,
    orphaned_stateful_process,
)
_RULES = (*_ON_ANY_DOCUMENT, *_ON_SOURCE)
# These are about shape, and no cure is held to them.
_ADVICE = (
    one_for_all_blast_radius,
    supervisor_subtree_blast,
    default_restart_intensity,
    cross_tree_coupling,
    crash_cascade,
)


def run(document: Document, options: Options) -> Result:
    """Every finding of every rule."""
    evidence = Evidence(document, options)
    notes = [] if document.supervisors else ["the document has no supervisors, so there was no tree to check."]
    if evidence.modules is None:
        names = ", ".join(each.RULE.id for each in _ON_SOURCE)
        notes.append(
            f"{len(_ON_SOURCE)} checks need facts from the source, which `fbir extract` gives, and could not run: "
            f"{names}."
        )
    else:
        gaps = entries(document.extra.get("source"), "gaps", reason=str, may_hide_supervisors=bool)
        notes += [*(gap["reason"] for gap in gaps if not gap["may_hide_supervisors"]), *_open_ends(document)]
        notes.append(_checked(evidence))
    found = [finding for rule in _RULES for finding in rule.find(evidence)]
    findings = cured(evidence, list(merged(evidence, found)), found, _defects)
    return Result(findings=list(findings), notes=notes, unfinished=document.unread)


def _defects(evidence: Evidence) -> Iterator[Finding]:
    """The findings of the rules that are more than advice."""
    return (finding for rule in _RULES if rule not in _ADVICE for finding in rule.find(evidence))


def _checked(evidence: Evidence) -> str:
    forest = evidence.forest
    resources = sorted({str(row.get("resource")) for p in forest if p.child for row in entries(p.child.extra, "uses")})
    outages = f", deadlocks, and outages ({', '.join(map(w.printable, resources))})" if resources else " and deadlocks"
    return (
        f"Checked {w.count(len(forest), 'process')} against {len(_RULES)} rules: boot and shutdown order, restart "
        f"types, what a restart undoes{outages}."
    )


def _open_ends(document: Document) -> list[str]:
    notes = []
    if partly := [bundle.name for bundle in document.supervisors if bundle.extra.get("unresolved")]:
        notes.append(f"children or settings that are decided at run time went unchecked under {w.listing(partly)}.")
    if calls := entries(document.extra.get("source"), "unresolved_calls", file=str, line=int):
        first = f"{calls[0]['file']}:{calls[0]['line']}"
        notes.append(f"{w.count(len(calls), 'call')} to a process chosen at run time went unchecked, first at {first}.")
    if starts := entries(document.extra.get("source"), "unresolved_starts", file=str, line=int):
        first = f"{starts[0]['file']}:{starts[0]['line']}"
        notes.append(f"the supervisor of {w.count(len(starts), 'start_child call')} was not found, first at {first}.")
    return notes


backend = Backend("checks", "The rules of `fbir check`, as JSON", run, Options, tuple(each.RULE for each in _RULES))
