"""Each rest_for_one that restarts children which are not seen to need what crashed."""

from collections.abc import Iterator

from fbir_checks.edits import Edit, named
from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import listed_at
from firebreak_ir import Finding, Process, Rule
from firebreak_ir import words as w

_MODULES = (module("Shop.Stock"), module("Shop.Mail"), module("Shop.Sign"))
RULE = Rule(
    "needless_restarts",
    "medium",
    "rest_for_one restarts children that do not depend on the one that crashed.",
    "A crash restarts every later child, and each loses its state. These are not seen to call, subscribe to or keep "
    "anything of the one that crashed, directly or through another. It is low, and medium from 10 such children.",
    "Put the children that stand alone under a one_for_one supervisor.",
    bad=example("Shop.Stock, Shop.Mail, Shop.Sign", *_MODULES, options="strategy: :rest_for_one"),
    good=example("Shop.Stock, Shop.Mail, Shop.Sign", *_MODULES),
)
_MANY = 10


def find(evidence: Evidence) -> Iterator[Finding]:
    forest = evidence.forest
    # Only the extractor's documents have the edges between siblings.
    for supervisor in evidence.supervisors if evidence.modules is not None else ():
        if supervisor.strategy != "rest_for_one" or not supervisor.max_restarts:
            continue
        children = [forest[child] for child in evidence.declared(supervisor)]
        triggers = [
            each
            for each in children
            if each.comes_back and not (each.is_supervisor or each.library or _is_unread(each) or _ignores(each))
        ]
        bystanders = {each.id: _bystanders(evidence, each, children) for each in triggers[:_MANY]}
        trigger = max(bystanders, key=lambda each: len(bystanders[each]), default=None)
        if trigger is None or len(names := forest.names(bystanders[trigger])) < 2:
            continue
        yield evidence.finding(
            RULE.id,
            "medium" if len(names) >= _MANY else "low",
            supervisor,
            f"Under rest_for_one a crash of {named(forest[trigger])} restarts {w.count(len(names), 'later child')} "
            f"that are not seen to need it, and each loses its state: {w.listing(names, 3)}.",
            {"trigger": forest[trigger].name, "bystanders": names},
            witness=evidence.escalation.restart(trigger),
            sites=[listed_at(forest[trigger], "all that is listed after this restarts with it")],
            names=[forest[trigger].name, *names],
            edits=[Edit(supervisor, strategy="one_for_one")] * (len(names) >= len(children) - 1),
            cure=f"Put those that stand alone under a one_for_one supervisor, ahead of {named(forest[trigger])}.",
            assuming=["they depend on each other only in ways that the source shows"],
            weight=len(names),
        )


def _bystanders(evidence: Evidence, trigger: Process, children: list[Process]) -> list[int]:
    forest = evidence.forest
    needed, found = [trigger], []
    for child in (each for each in children if each.id > trigger.id):
        edges = (edge for each in needed for at in range(each.id, each.end) for edge in forest.callers.get(at, ()))
        if any(child.holds(place) for edge in edges for place in forest.places(edge.caller)):
            needed.append(child)
        elif child.restart != "temporary" and not (_is_unread(child) or _ignores(child)):
            found.append(child.id)
    return found


def _is_unread(process: Process) -> bool:
    return bool(process.child and process.child.extra.get("unresolved"))


def _ignores(process: Process) -> bool:
    """Whether it is a step of the start, with no process to crash and no state to lose."""
    return bool(process.child and process.child.extra.get("ignores"))
