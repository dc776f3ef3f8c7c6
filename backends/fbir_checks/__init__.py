"""The built-in rules of `fbir check`."""

from fbir_checks.evidence import Evidence
from fbir_checks.facts import entries
from fbir_checks.options import Options
from fbir_checks.rules import (
    boot_order_cycle,
    boot_order_dependency,
    crash_cascade,
    cross_tree_coupling,
    cyclic_coupling,
    default_restart_intensity,
    dynamic_supervisor_registry_race,
    dynamic_supervisor_restart_blast,
    lookup_or_create_race,
    lost_for_good,
    missing_trap_exit,
    one_for_all_blast_radius,
    orphaned_stateful_process,
    restart_storm,
    shutdown_exceeds_intensity_window,
    start_link_in_callback,
    supervisor_subtree_blast,
    unhandled_port_exit,
)
from firebreak_ir import Backend, Document, Result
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
)
# These read the optional keys that `fbir extract` writes.
_ON_SOURCE = (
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
    findings = [finding for rule in _RULES for finding in rule.find(evidence)]
    return Result(findings=findings, notes=notes, unfinished=document.unread)


def _open_ends(document: Document) -> list[str]:
    notes = []
    if partly := [bundle.name for bundle in document.supervisors if bundle.extra.get("unresolved")]:
        notes.append(f"children or settings that are decided at run time went unchecked under {w.listing(partly)}.")
    if calls := entries(document.extra.get("source"), "unresolved_calls", file=str, line=int):
        first = f"{calls[0]['file']}:{calls[0]['line']}"
        notes.append(f"{w.count(len(calls), 'call')} to a process chosen at run time went unchecked, first at {first}.")
    return notes


backend = Backend("checks", "The rules of `fbir check`, as JSON", run, Options, tuple(each.RULE for each in _RULES))
