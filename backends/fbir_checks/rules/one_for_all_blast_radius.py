"""Many children under one_for_all."""

from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example
from firebreak_ir import Finding, Process, Rule

RULE = Rule(
    "one_for_all_blast_radius",
    "high",
    "One child's crash restarts many siblings.",
    "Under one_for_all, a restart of any child stops and starts all of them, so each loses its state and its "
    "callers wait. It is advice. Firebreak has it as medium from 3 children and high from 6.",
    "Keep together only the children that cannot run without each other. Put the rest under one_for_one, or use "
    "rest_for_one where the dependency runs one way.",
    bad=example("Shop.Stock, Shop.Till, Shop.Mail", options="strategy: :one_for_all"),
    good=example("Shop.Stock, Shop.Till, Shop.Mail"),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    for supervisor in evidence.supervisors:
        children = evidence.declared(supervisor)
        if supervisor.strategy != "one_for_all" or len(children) < evidence.options.one_for_all_children:
            continue
        size = supervisor.end - supervisor.id - 1
        in_all = f", {size:,} processes in all" if size > len(children) else ""
        yield evidence.finding(
            "one_for_all_blast_radius",
            evidence.advice("high" if len(children) >= evidence.options.one_for_all_high else "medium"),
            supervisor,
            f"one_for_all: when one child fails, all {len(children):,} are {fate(supervisor)}{in_all}.",
            {"strategy": "one_for_all", "child_count": len(children), "children": evidence.forest.names(children)},
            witness=evidence.shortest(map(evidence.escalation.restart, children), children),
            weight=size,
        )


def fate(supervisor: Process) -> str:
    return "restarted" if supervisor.max_restarts else "stopped"
