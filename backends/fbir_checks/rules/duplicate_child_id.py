"""Each id that two children of one supervisor share."""

from collections.abc import Iterator, Mapping
from typing import Any

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import listed_at
from firebreak_ir import Finding, Process, Rule
from firebreak_ir import words as w

_GATE = module("Shop.Till")
RULE = Rule(
    "duplicate_child_id",
    "high",
    "Two children of a supervisor have the same id.",
    "A supervisor refuses such a list, and does not start. A child's id is its module unless its spec says otherwise, "
    "so listing a module twice is enough, whatever names the two register.",
    "Give each an id of its own, with Supervisor.child_spec/2.",
    bad=example("{Shop.Till, name: :left}, {Shop.Till, name: :right}", _GATE),
    good=example("{Shop.Till, name: :left}, Supervisor.child_spec({Shop.Till, name: :right}, id: :right)", _GATE),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    forest = evidence.forest
    for supervisor in evidence.supervisors:
        by_id: dict[str, list[Process]] = {}
        for child in map(forest.__getitem__, supervisor.children):
            extra = child.child.extra if child.child else {}
            # The id in a spec that was not read is a guess, and two children under conditions may never meet.
            if isinstance(extra.get("id"), str) and not (
                child.dynamic or extra.get("conditional") or _is_unread(extra)
            ):
                by_id.setdefault(extra["id"], []).append(child)
        for id_, twins in by_id.items():
            if len(twins) > 1:
                modules = sorted({each.module or each.name for each in twins})
                yield evidence.finding(
                    RULE.id,
                    "high",
                    supervisor,
                    f"{len(twins)} children ({w.listing(modules)}) have the id {w.printable(id_)}, so it refuses "
                    f"its child list, and {evidence.whole(forest.root_of(supervisor.id))} does not start.",
                    {"id": id_, "children": forest.names(each.id for each in twins)},
                    subject=(id_,),
                    sites=[listed_at(each, f"a child with the id {id_}") for each in reversed(twins[:2])],
                    names=modules,
                    cure=f"Give each {w.short(twins[0].module or id_)} an id of its own.",
                    weight=len(forest),
                )


def _is_unread(extra: Mapping[str, Any]) -> bool:
    return bool(extra.get("unresolved")) and extra.get("open") != ["restart"]
