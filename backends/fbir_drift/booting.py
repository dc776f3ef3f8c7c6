"""A start that fails at boot on both sides. It is no change, and would hide the impact of every change in its tree."""

from dataclasses import replace

from fbir_drift.side import Side, label
from firebreak_ir import Crossing, Document

# A boot stops at its first failure, so each round finds one for each application.
_MAX_ROUNDS = 20


def booted(old: Side, new: Side) -> tuple[Side, Side, list[tuple[str, str]]]:
    """The sides without the needs that fail on both, and the (caller, target) of each of those."""
    waived: list[tuple[str, str]] = []
    for _ in range(_MAX_ROUNDS):
        common = sorted(_failing(old) & _failing(new))
        if not common:
            break
        waived += common
        old, new = (Side(side.name, _without(side, common)) for side in (old, new))
    return old, new, waived


def _failing(side: Side) -> set[tuple[str, str]]:
    return {(label(side.forest[caller]), label(side.forest[target])) for caller, target in side.boot_failures.items()}


def _without(side: Side, needs: list[tuple[str, str]]) -> Document:
    def labels(name: str) -> list[str]:
        return [label(side.forest[place]) for place in side.forest.places(name)]

    def relaxed(edges: tuple[Crossing, ...]) -> tuple[Crossing, ...]:
        return tuple(
            replace(edge, in_init=False)
            if edge.in_init and any(a in labels(edge.caller) and b in labels(edge.target) for a, b in needs)
            else edge
            for edge in edges
        )

    bundles = (
        replace(each, inbound_crossings=relaxed(each.inbound_crossings), internal_edges=relaxed(each.internal_edges))
        for each in side.document.supervisors
    )
    return replace(side.document, supervisors=tuple(bundles))
