"""The checks that need facts from the source, which `fbir extract` puts in a document's optional keys."""

from fbir_checks.evidence import Evidence
from fbir_checks.source import processes, races, supervisors
from fbir_checks.source.facts import entries, read_modules
from fbir_checks.source.rules import RULES as RULES
from firebreak_ir import Document, Result
from firebreak_ir import words as w

_ON_A_MODULE = (
    processes.missing_trap_exit,
    processes.start_link_in_callback,
    processes.unhandled_port_exit,
    races.dynamic_supervisor_registry_race,
    races.lookup_or_create_race,
)


def check_source(evidence: Evidence) -> Result:
    """The findings, and what the document leaves out."""
    document = evidence.forest.document
    modules = read_modules(document)
    findings = [*supervisors.shutdown_exceeds_intensity_window(evidence)]
    if modules is None:
        names = ", ".join(rule.id for rule in RULES)
        note = (
            f"{len(RULES)} checks need facts from the source, which `fbir extract` gives, and could not run: {names}."
        )
        return Result(findings=findings, notes=[note])
    findings += supervisors.dynamic_supervisor_restart_blast(evidence, modules)
    findings += processes.orphaned_stateful_process(document, modules)
    findings += [finding for module in modules for check in _ON_A_MODULE for finding in check(module)]
    gaps = entries(document.extra.get("source"), "gaps", reason=str, may_hide_supervisors=bool)
    return Result(
        findings=findings,
        notes=[*(gap["reason"] for gap in gaps if not gap["may_hide_supervisors"]), *_open_ends(document)],
    )


def _open_ends(document: Document) -> list[str]:
    notes = []
    if partly := [bundle.name for bundle in document.supervisors if bundle.extra.get("unresolved")]:
        notes.append(f"children or settings that are decided at run time went unchecked under {w.listing(partly)}.")
    if calls := entries(document.extra.get("source"), "unresolved_calls", file=str, line=int):
        first = f"{calls[0]['file']}:{calls[0]['line']}"
        notes.append(f"{w.count(len(calls), 'call')} to a process chosen at run time went unchecked, first at {first}.")
    return notes
