"""The built-in rules of `fbir check`."""

from fbir_checks import blast, boot, coupling, loss, source
from fbir_checks.evidence import Evidence
from fbir_checks.options import Options
from fbir_checks.rules import RULES
from firebreak_ir import Backend, Document, Result

_CHECKS = (
    blast.one_for_all_blast_radius,
    blast.supervisor_subtree_blast,
    blast.default_restart_intensity,
    coupling.cross_tree_coupling,
    coupling.crash_cascade,
    coupling.cyclic_coupling,
    boot.boot_order_dependency,
    boot.boot_order_cycle,
    loss.lost_for_good,
    loss.restart_storm,
)


def run(document: Document, options: Options) -> Result:
    """Every finding of every rule."""
    evidence = Evidence(document, options)
    findings = [finding for check in _CHECKS for finding in check(evidence)]
    from_source = source.check_source(evidence)
    notes = [] if document.supervisors else ["the document has no supervisors, so there was no tree to check."]
    return Result(
        findings=(*findings, *from_source.findings),
        notes=(*notes, *from_source.notes),
        unfinished=document.unread,
    )


backend = Backend("checks", "The rules of `fbir check`, as JSON", run, Options, (*RULES, *source.RULES))
