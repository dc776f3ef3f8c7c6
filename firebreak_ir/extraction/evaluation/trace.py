"""What evaluated code does to processes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cache
from math import inf, isnan, nan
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
    """A call that has effects. What it raises is `rescued`.

    If `blurred`, it is not known that the caller's arguments lead to it. One that is `repeated` is made for each
    element of some list.
    """

    trace: "Trace"
    manner: Manner
    site: Site
    rescued: bool = False
    blurred: bool = False
    repeated: bool = False


@dataclass(eq=False, slots=True)
class Trace:
    """One function on one set of arguments. `certain` has the kind and target of what it does on every path.

    Traces refer to one another and are not copied, so recursion loses nothing and shared helpers cost once.
    """

    value: Value = UNKNOWN
    events: list[Effect | Nested] = field(default_factory=list)
    certain: set[tuple[str, Value]] = field(default_factory=set)
    finished: bool = False
    # Whether it may `raise` or `exit`, while a resource is down.
    crashes: frozenset[str] = frozenset()

    def finish(self) -> None:
        """Each arm of a condition may have made the very same call, and all but the first add nothing."""
        self.finished = True
        if len(self.events) > 1:
            self.events = list(dict.fromkeys(self.events))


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


# The manner, and whether it is caught, rescued and blurred.
_How = tuple[Manner, bool, bool, bool]


def acts(events: Iterable[Effect | Nested], module: str, farthest: Manner = Manner.DEFERRED) -> Iterator[Act]:
    """The effects of the events, in order, through any depth of calls whose manner is not past the `farthest`."""
    how: _How = (Manner.DIRECT, False, False, False)
    seen: dict[_How, set[Trace]] = {how: set()}
    stack: list[tuple[Iterator[Effect | Nested], _How, Site | None]] = [(iter(events), how, None)]
    while stack:
        waiting, how, outer = stack[-1]
        (manner, caught, rescued, blurred), passed = how, seen[how]
        for event in waiting:
            if isinstance(event, Effect):
                at = event.site if outer is None or event.site.module == module else outer
                yield Act(event, manner, caught, at, rescued, blurred)
                continue
            trace, other, site, rescues, blurs, _ = event
            if other > farthest:
                continue
            inner = _within(how, other, rescues, blurs) if other or rescues or blurs else how
            if trace not in (alike := passed if inner is how else seen.setdefault(inner, set())):
                alike.add(trace)
                stack.append((iter(trace.events), inner, site if outer is None or site.module == module else outer))
                break
        else:
            stack.pop()


def below(trace: Trace) -> Iterator[Trace]:
    """The trace, and each that it leads to, once."""
    seen, waiting = {trace}, [trace]
    for each in waiting:
        yield each
        for event in each.events:
            if type(event) is Nested and event.trace not in seen:
                seen.add(event.trace)
                waiting.append(event.trace)


def times(trace: Trace, effect: Effect, farthest: Manner = Manner.CAUGHT) -> float:
    """How often a trace has an effect, at most. In a loop that is infinite."""
    counts: dict[Trace, float] = {}
    looping: set[Trace] = set()

    def count(one: Trace) -> float:
        if one in counts:
            looping.update([one] * isnan(counts[one]))
            return 0 if isnan(counts[one]) else counts[one]
        counts[one] = nan
        inner = [(each, count(each.trace)) for each in one.events if type(each) is Nested and each.manner <= farthest]
        total = one.events.count(effect) + sum(inf if each.repeated else number for each, number in inner if number)
        counts[one] = inf if total and one in looping else total
        return counts[one]

    return count(trace)


@cache
def _within(how: _How, inner: Manner, rescues: bool, blurs: bool) -> _How:
    manner, caught, rescued, blurred = how
    # What a process catches does not shield those that it starts.
    same = inner is not Manner.LINKED and inner is not Manner.SPAWNED
    return (
        max(manner, inner),
        (same and caught) or inner is Manner.CAUGHT,
        (same and rescued) or rescues,
        blurred or blurs,
    )


class Run(NamedTuple):
    """An evaluation from an entry point. `again` does the same in another evaluator."""

    trace: Trace
    again: Callable[[Any], Trace]
