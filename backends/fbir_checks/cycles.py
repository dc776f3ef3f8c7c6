"""Cycles among coupling edges."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from firebreak_ir import Crossing


class Cycle(NamedTuple):
    """Modules that all reach each other, and the edges of a shortest round trip from the first of them."""

    members: list[str]
    edges: list[Crossing]

    @property
    def route(self) -> list[str]:
        """The round trip's modules, with the first at both ends."""
        return [self.edges[0].caller, *(edge.target for edge in self.edges)]


def cycles(edges: Iterable[Crossing]) -> Iterator[Cycle]:
    """One cycle for each strongly connected group. A call to its own module may mean another instance, so is none."""
    forward: dict[str, list[Crossing]] = {}
    backward: dict[str, list[str]] = {}
    for edge in edges:
        if edge.caller != edge.target:
            forward.setdefault(edge.caller, []).append(edge)
            backward.setdefault(edge.target, []).append(edge.caller)
    # Kosaraju: going backwards from the modules that finish last finds one group at a time.
    grouped: set[str] = set()
    for start in reversed(_finishing_order(forward)):
        group = [] if start in grouped else [start]
        grouped.add(start)
        for member in group:
            fresh = set(backward.get(member, ())) - grouped
            grouped |= fresh
            group += fresh
        if len(group) > 1:
            yield Cycle(sorted(group), _round_trip(min(group), set(group), forward))


def _finishing_order(forward: dict[str, list[Crossing]]) -> list[str]:
    order: list[str] = []
    seen: set[str] = set()
    stack = [(module, False) for module in forward]
    while stack:
        module, finished = stack.pop()
        if finished:
            order.append(module)
        elif module not in seen:
            seen.add(module)
            stack += [(module, True), *((edge.target, False) for edge in forward.get(module, ()))]
    return order


def _round_trip(start: str, group: set[str], forward: dict[str, list[Crossing]]) -> list[Crossing]:
    reached_by: dict[str, Crossing] = {}
    queue = deque([start])
    while start not in reached_by:
        for edge in forward[queue.popleft()]:
            if edge.target in group and edge.target not in reached_by:
                reached_by[edge.target] = edge
                queue.append(edge.target)
    trip = [reached_by[start]]
    while trip[-1].caller != start:
        trip.append(reached_by[trip[-1].caller])
    return trip[::-1]
