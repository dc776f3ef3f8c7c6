"""What evaluated code does to processes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.values import UNKNOWN, Value


class Manner(IntEnum):
    """How code is run, from the nearest to its caller to the farthest."""

    DIRECT = 0
    CAUGHT = 1
    # In a process of its own: one that is linked to the caller, or one that is not.
    LINKED = 2
    SPAWNED = 3
    # A closure as written, whoever may come to run it.
    DEFERRED = 4


class Effect(NamedTuple):
    """One act, such as a `call` to `target` with the message `detail`. `note` is a time-out or a delay."""

    kind: str
    target: Value
    detail: Value
    site: Site
    note: Value = UNKNOWN


class Nested(NamedTuple):
    """A call that has effects. What it raises is `rescued`. If `blurred`, its arguments were lost."""

    trace: "Trace"
    manner: Manner
    site: Site
    rescued: bool = False
    blurred: bool = False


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

    It is `caught` when the process that has it catches exits there, and `rescued` when it catches errors. One that is
    `blurred` lies behind a call whose arguments were lost, so these arguments may never lead to it.
    """

    effect: Effect
    manner: Manner
    caught: bool
    at: Site
    rescued: bool = False
    blurred: bool = False


def acts(events: Iterable[Effect | Nested], module: str) -> Iterator[Act]:
    """All the effects of the events, in order, through any depth of calls."""
    seen: set[tuple[Trace, tuple[Manner, bool, bool, bool]]] = set()
    stack = [(event, (Manner.DIRECT, False, False, False), event.site) for event in events][::-1]
    while stack:
        event, how, at = stack.pop()
        at = event.site if event.site.module == module else at
        manner, caught, rescued, blurred = how
        if isinstance(event, Effect):
            yield Act(event, manner, caught, at, rescued, blurred)
            continue
        if event.manner in (Manner.LINKED, Manner.SPAWNED):
            caught = rescued = False
        how = (
            max(manner, event.manner),
            caught or event.manner is Manner.CAUGHT,
            rescued or event.rescued,
            blurred or event.blurred,
        )
        if (event.trace, how) not in seen:
            seen.add((event.trace, how))
            stack += [(inner, how, at) for inner in reversed(event.trace.events)]


class Run(NamedTuple):
    """An evaluation from an entry point. `again` does the same in another evaluator."""

    trace: Trace
    again: Callable[[Any], Trace]
