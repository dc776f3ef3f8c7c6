"""Each stateful process module that nothing supervises or starts."""

from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from firebreak_ir import Finding, Rule

RULE = Rule(
    "orphaned_stateful_process",
    "low",
    "Nothing supervises or starts a stateful process.",
    "The module is a GenServer, an Agent or a state machine, yet no child list, start call or config file names "
    "it. Calls to it fail, and if it is started by hand nothing restarts it.",
    "Add it to a supervisor's children, or delete it. A library's users may be the ones to start it.",
    bad=example("", module("Shop.Stock")),
    good=example("Shop.Stock", module("Shop.Stock")),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    document, modules = evidence.forest.document, evidence.modules or ()
    assumptions = ["nothing outside the project's source starts it"]
    if any(bundle.extra.get("unresolved") for bundle in document.supervisors):
        assumptions.append("it is not among the children that are chosen at run time")
    for facts in modules:
        if facts.is_stateful and facts.row.get("started") is False:
            yield facts.finding(
                "orphaned_stateful_process",
                "low",
                "It is in no child list, and nothing in the project starts it: calls to it find no process.",
                {"kind": facts.kind},
                facts.row.get("line"),
                assumptions=tuple(assumptions),
            )
