"""The smallest system that behaves as a given one does."""

from dataclasses import replace
from typing import Literal, get_args

from firebreak_ir.behaviour.lts.graph import Graph
from firebreak_ir.behaviour.lts.quotient import quotient
from firebreak_ir.behaviour.lts.system import DEFAULT_MAX_STATES, Lts
from firebreak_ir.behaviour.lts.traces import determinise
from firebreak_ir.errors import InputError

Equivalence = Literal["strong", "branching", "divergence", "trace"]


def reduce_lts(lts: Lts, equivalence: Equivalence = "branching", max_states: int = DEFAULT_MAX_STATES) -> Lts:
    """Drop what is unreachable, and merge equivalent states. A merged state has the name of the first of them.

    `trace` gives the smallest deterministic system, which can be far larger: past `max_states` it raises `LimitError`.
    """
    if equivalence not in get_args(Equivalence):
        raise InputError(f"{equivalence!r} is no equivalence. Choose from {', '.join(get_args(Equivalence))}.")
    if equivalence == "trace":
        return reduce_lts(determinise(reduce_lts(lts), max_states), "strong")
    reduced, number = quotient(Graph.of(lts), lts.labels, [lts.initial], equivalence)
    if not lts.names:
        return reduced
    names = dict(zip(reversed(number), reversed(lts.names), strict=True)) | {0: lts.names[lts.initial]}
    return replace(reduced, names=tuple(names[state] for state in range(reduced.states)))
