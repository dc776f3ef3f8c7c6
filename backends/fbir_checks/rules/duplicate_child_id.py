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
    "Two children of a supervisor have the same id, or two processes the same name.",
    "A supervisor refuses such a list, and does not start. A child's id is its module unless its spec says otherwise, "
    "so listing a module twice is enough, whatever names the two register. Two processes that register one name fail "
    "the boot too. It is medium for a list of which it is not known how long it is.",
    "Give each an id of its own, with Supervisor.child_spec/2.",
    bad=example("{Shop.Till, name: :left}, {Shop.Till, name: :right}", _GATE),
    good=example("{Shop.Till, name: :left}, Supervisor.child_spec({Shop.Till, name: :right}, id: :right)", _GATE),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    forest = evidence.forest
    clashes: dict[tuple[int, str, str], list[Process]] = {}
    for child in forest:
        extra = child.child.extra if child.child else {}
        line = [each for each in (child, *forest.ancestors(child.id)) if each.child] if "id" in extra else []
        # Two children under conditions may never meet.
        unsure = [each for each in line if each.dynamic or (each.child and each.child.extra.get("conditional"))]
        # The id in a spec that was not read is a guess.
        if isinstance(extra.get("id"), str) and not (_is_unread(extra) or child.dynamic):
            copies = 2 if child.any_number else child not in unsure
            clashes.setdefault((child.parent or 0, "id", extra["id"]), []).extend([child] * copies)
        if isinstance(extra.get("registers"), str) and line and not unsure:
            clashes.setdefault((line[-1].parent or 0, "name", extra["registers"]), []).append(child)
    seen: set[object] = set()
    for (top, what, text), twins in sorted(clashes.items()):
        if len(twins) > 1 and (key := id(twins[1].child)) not in seen:
            seen.add(key)
            yield _finding(evidence, forest[top], what, text, twins)


def _finding(evidence: Evidence, supervisor: Process, what: str, text: str, twins: list[Process]) -> Finding:
    forest = evidence.forest
    modules, open_ = sorted({each.module or each.name for each in twins}), twins[0] is twins[1]
    fate = "it refuses its child list" if what == "id" else "the second cannot start"
    return evidence.finding(
        RULE.id,
        "medium" if open_ else "high",
        supervisor,
        f"{'All' if open_ else len(twins)} of its children {w.listing(modules)} have the {what} {w.printable(text)}. "
        f"{'With more than one, ' if open_ else 'So '}{fate}, and {evidence.whole(forest.root_of(supervisor.id))} "
        "does not start.",
        {what: text, "children": sorted({each.name for each in twins})},
        subject=(what, text),
        sites=[listed_at(each, f"a child with the {what} {text}") for each in reversed(twins[:2])],
        names=modules,
        cure=f"Give each {w.short(modules[0])} {'an id' if what == 'id' else 'a name'} of its own.",
        weight=len(forest),
    )


def _is_unread(extra: Mapping[str, Any]) -> bool:
    about = extra.get("open")
    return bool(extra.get("unresolved")) and (not isinstance(about, list) or "spec" in about)
