"""Whether a witness rests on a race between linked exits, which OTP may decide the other way."""

from collections.abc import Callable
from itertools import islice

from firebreak_ir import Forest, Run, Scenario, State, Step, every_outcome, seconds_left

# The orders are scattered, so this many of one exit find any outcome that is not rare.
_ORDERS = 48
# The courses that are followed side by side.
_COURSES = 12
# In pairs of exits that race, and processes that are down. It takes under a second.
_MOST_WORK = 1_000_000
_WORK_PER_STEP = 100


def can_miss(forest: Forest, start: State, witness: Scenario, is_met: Callable[[Step], bool]) -> bool:
    """Whether some orders are found in which no step of the witness meets its aim."""
    if witness.length * _WORK_PER_STEP > _MOST_WORK:
        return False
    courses, work = [start], 0
    for event in (each for each in witness.exits() if each.resource is None):
        process, missed = forest.find(event.process).id, dict[State, None]()
        for state in courses:
            outcomes = every_outcome(Run(forest, state), process, event.at_ms, event.on_demand, event.reason)
            for step, run in islice(outcomes, _ORDERS):
                if not (is_met(step) or step.overtakes):
                    missed[run.state()] = None
                work += _WORK_PER_STEP + len(run.down) + len(step.linked) ** 2
                if work > _MOST_WORK or seconds_left() == 0:
                    return False
        # Those that have spent the least are the likeliest to miss it.
        courses = sorted(missed, key=lambda state: sum(n for _, row in state.restarts for _, n in row))[:_COURSES]
    return bool(courses)
