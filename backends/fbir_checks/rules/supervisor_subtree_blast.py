"""Child supervisors under a group strategy."""

from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.rules.one_for_all_blast_radius import fate
from firebreak_ir import Finding, Process, Rule
from firebreak_ir import words as w

_FLOOR = module("Shop.Floor", "def init(_), do: Supervisor.init([Shop.Till], strategy: :one_for_one)", "Supervisor")
RULE = Rule(
    "supervisor_subtree_blast",
    "high",
    "A group restart rebuilds whole subtrees.",
    "one_for_all and rest_for_one treat a child supervisor like any child, so everything below it is stopped and "
    "started too. It is advice. Firebreak has it as medium with one child supervisor and high with more.",
    "Use one_for_one if the subtrees do not depend on each other. Under rest_for_one, list the subtrees ahead of "
    "the children that crash most.",
    bad=example("Shop.Mail, Shop.Floor", _FLOOR, options="strategy: :rest_for_one"),
    good=example("Shop.Mail, Shop.Floor", _FLOOR),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    forest = evidence.forest
    for supervisor in evidence.supervisors:
        if supervisor.strategy not in ("one_for_all", "rest_for_one"):
            continue
        subtrees = [forest[child] for child in evidence.declared(supervisor) if forest[child].is_supervisor]
        # A Registry or a DynamicSupervisor at the head, with what uses it after it, is the way to use rest_for_one.
        head = forest[supervisor.children[0]]
        usual = head.library or (head.bundle is not None and head.bundle.extra.get("dynamic") is True)
        if supervisor.strategy == "rest_for_one" and usual and head in subtrees:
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
            f"when {who} fails, the whole subtree is {fate(supervisor)} (up to {w.count(size, 'process')})"
            if exposed
            else "no sibling takes it along today, but any child added ahead of it will"
        )
        triggers = [
            c for c in supervisor.children if exposed and (c < exposed[-1] or _takes_all(supervisor, c, exposed))
        ]
        yield evidence.finding(
            "supervisor_subtree_blast",
            evidence.advice("high" if len(names) >= evidence.options.subtrees_high else "medium"),
            supervisor,
            f"{supervisor.strategy} over {w.listing(names, 3)}: {effect}.",
            {"strategy": supervisor.strategy, "supervisor_children": names},
            witness=evidence.shortest(map(evidence.escalation.restart, triggers), exposed),
            involves=[each.id for each in subtrees],
            weight=size,
        )


def _takes_all(supervisor: Process, child: int, exposed: list[int]) -> bool:
    return supervisor.strategy == "one_for_all" and exposed != [child]
