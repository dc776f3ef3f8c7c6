"""What evaluated code does to processes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.values import UNKNOWN, Value


class Manner(IntEnum):
    """How code is run, from the nearest to its caller to the farthest."""

    DIRECT = 0
    CAUGHT = 1
    SPAWNED = 2
    # A closure as written, whoever may come to run it.
    DEFERRED = 3


class Effect(NamedTuple):
    """One act, such as a `call` to `target` with the message `detail`."""

    kind: str
    target: Value
    detail: Value
    site: Site


class Nested(NamedTuple):
    """A call of a function that has effects."""

    trace: "Trace"
    manner: Manner
    site: Site


@dataclass(eq=False)
class Trace:
    """One function on one set of arguments. `certain` has the kind and target of what it does on every path.

    Traces refer to one another and are not copied, so recursion loses nothing and shared helpers cost once.
    """

    value: Value = UNKNOWN
    events: list[Effect | Nested] = field(default_factory=list)
    certain: set[tuple[str, Value]] = field(default_factory=set)
    finished: bool = False


class Act(NamedTuple):
    """An effect as seen from a module: `at` is that module's last line on the way to it.

    It is `caught` when the process that has it catches exits there.
    """

    effect: Effect
    manner: Manner
    caught: bool
    at: Site


def acts(events: Iterable[Effect | Nested], module: str) -> Iterator[Act]:
    """All the effects of the events, in order, through any depth of calls."""
    seen: set[tuple[Trace, Manner, bool]] = set()
    stack = [(event, Manner.DIRECT, False, event.site) for event in events][::-1]
    while stack:
        event, manner, caught, at = stack.pop()
        at = event.site if event.site.module == module else at
        if isinstance(event, Effect):
            yield Act(event, manner, caught, at)
            continue
        if event.manner:
            manner = max(manner, event.manner)
            caught = event.manner is Manner.CAUGHT or (caught and event.manner is Manner.DEFERRED)
        if (event.trace, manner, caught) not in seen:
            seen.add((event.trace, manner, caught))
            stack += [(inner, manner, caught, at) for inner in reversed(event.trace.events)]
