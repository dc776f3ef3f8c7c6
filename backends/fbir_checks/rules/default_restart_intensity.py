"""A tight budget shared by many children."""

from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example
from firebreak_ir import Finding, Rule
from firebreak_ir import words as w

_FIVE = "Shop.Stock, Shop.Till, Shop.Mail, Shop.Sign, Shop.Feed"
RULE = Rule(
    "default_restart_intensity",
    "info",
    "Many children share a budget of at most 3 restarts.",
    "The budget belongs to the supervisor, not to a child. With 5 or more children, one cause that crashes a few "
    "of them once each is enough to end them all.",
    "Choose max_restarts and max_seconds for the faults that you expect: `fbir budget --suggest` works them out.",
    bad=example(_FIVE),
    good=example(_FIVE, options="strategy: :one_for_one, max_restarts: 10"),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    for supervisor in evidence.supervisors:
        children, options = len(evidence.declared(supervisor)), evidence.options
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
