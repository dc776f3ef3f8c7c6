"""Whether what real OTP did is something that the step function allows."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from firebreak_ir.ir.forest import Forest
from firebreak_ir.lifecycle.orders import every_outcome
from firebreak_ir.lifecycle.overlaps import victims_of, waiting_branch
from firebreak_ir.lifecycle.scenario import Event
from firebreak_ir.lifecycle.state import State, Step
from firebreak_ir.lifecycle.step import Run

# Linked exits have factorially many orders. This many are tried at each step, which takes about a second.
MAX_ORDERS = 5000


class Seen(NamedTuple):
    """One step on OTP, as process ids."""

    stopped: list[int]
    started: list[int]
    gave_up: list[int]
    down: list[int]
    shut_down: list[int]


def races(forest: Forest, step: Step) -> bool:
    """Whether a link ends something in this step, so that the order of what follows is up to OTP's scheduler."""
    sources = filter(forest.links.__contains__, step.disturbed)
    ends_early = (other < each and other in step.disturbed for each in sources for other in forest.links[each])
    return bool(step.linked) or any(ends_early)


def some_order_explains(forest: Forest, events: Sequence[Event], seen: Sequence[Seen]) -> bool:
    """Whether linked exits can be answered in orders that end each step as it ended on OTP."""
    states = [Run(forest).state()]
    for event, real in zip(events, seen, strict=True):
        if event.resource is not None:
            change = frozenset.union if event.state == "down" else frozenset.difference
            states = [state._replace(outages=change(state.outages, {event.resource})) for state in states]
            continue
        ways = islice(_ways(forest, states, event), MAX_ORDERS)
        states = list(dict.fromkeys(run.state() for step, run in ways if _ends_alike(step, run, real)))
        if not states:
            return False
    return True


def _ways(forest: Forest, states: list[State], event: Event) -> Iterator[tuple[Step, Run]]:
    process = forest.find(event.process).id
    for state in states:
        yield from every_outcome(Run(forest, state), process, event.at_ms, event.on_demand, event.reason)


def doomed(forest: Forest, step: Step) -> set[int]:
    """The supervisors that may end on OTP while they wait to be stopped, where the model stops all at a stroke."""
    return {
        above.id
        for origin in step.disturbed.intersection(forest.links)
        for victim in victims_of(forest, origin) & step.disturbed
        if (branch := waiting_branch(forest, victim, origin))
        for above in forest.ancestors(victim)
        if branch.holds(above.id)
    }


def _ends_alike(step: Step, run: Run, real: Seen) -> bool:
    differing = ({*step.gave_up} ^ {*real.gave_up}) | ({*step.shut_down} ^ {*real.shut_down})
    return run.down == {*real.down} and (not differing or differing <= doomed(run.forest, step))
