"""Each group of modules that wait on each other."""

from collections.abc import Iterator

from fbir_checks.cycles import cycles
from fbir_checks.evidence import Evidence
from firebreak_ir import Finding, Rule
from firebreak_ir import words as w

RULE = Rule(
    "cyclic_coupling",
    "medium",
    "Processes call each other synchronously in a cycle.",
    "If the calls cross, each process waits for the next until they time out, and each one's restart hits the "
    "others. The document does not say when calls happen, so there is no witness.",
    "Make one call in the cycle a cast, or move the shared state to a process that calls none of them.",
)


def find(evidence: Evidence) -> Iterator[Finding]:
    waits = [edge for edge in evidence.forest.document.edges if edge.sync and not edge.extra.get("elsewhere")]
    # A whereis that is tested for nil waits for nobody.
    for cycle in cycles(edge for edge in waits if edge.kind != "whereis" or edge.fails_caller):
        yield evidence.finding(
            "cyclic_coupling",
            "medium",
            cycle.members[0],
            f"Synchronous calls go round in a cycle, and can deadlock: {' -> '.join(map(w.short, cycle.route))}.",
            {"members": cycle.members, "cycle": cycle.route},
            at=cycle.edges[0],
            subject=tuple(cycle.members),
            weight=len(cycle.members),
        )
