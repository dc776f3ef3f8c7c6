"""What a monitor holds a log to."""

from dataclasses import dataclass
from typing import Literal

from firebreak_ir.behaviour.lts.system import Lts


@dataclass(frozen=True)
class Specification:
    """A named transition system, with Spex's options. A timeout of None never runs out.

    An instance may wait `transition_timeout_ms` for its next action. It is forgotten once it has been idle for
    `prune_timeout_ms` in one of the `prunable_states`: all, those with no way out, or those named. Unless it
    `hides_tau`, as Spex does not, an event `tau` is an action like any other.
    """

    name: str
    lts: Lts
    transition_timeout_ms: int | None = None
    prune_timeout_ms: int | None = None
    prunable_states: Literal["all", "terminal"] | frozenset[str] = frozenset()
    hides_tau: bool = True
