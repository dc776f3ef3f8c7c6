"""The definition of a verdict, as naively as it can be searched: every crash at every tick of the clock."""

import math
import random
from collections import deque

from firebreak_ir import Faults, Forest, Run, loads
from support import random_raw


def fewest_crashes(forest, faults, observe=lambda step, run: step.gave_up, crashing=None):
    """For each thing that `observe` yields after some allowed schedule, the fewest crashes that it takes."""
    gaps = {worker: gap for worker, gap in faults.gaps(forest).items() if crashing is None or worker in crashing}
    tick = math.gcd(1000, faults.span_ms or 0, *gaps.values())
    ready = (0,) * len(gaps)
    queue = deque(((Run(forest).state(), phase, ready, faults.span_ms), 0) for phase in range(0, 1000, tick))
    seen, found = set(), {}
    while queue:
        moment, crashes = queue.popleft()
        if moment in seen:
            continue
        seen.add(moment)
        state, phase, waits, left = moment
        for index, (worker, gap) in enumerate(gaps.items()):
            if not waits[index] and worker not in state.down:
                run = Run(forest, state)
                for thing in observe(run.exit(worker), run):
                    found.setdefault(thing, crashes + 1)
                queue.append(((run.state(), phase, (*waits[:index], gap, *waits[index + 1 :]), left), crashes + 1))
        if left != 0:
            seconds, later = divmod(phase + tick, 1000)
            waits = tuple(max(0, wait - tick) for wait in waits)
            queue.appendleft(((state.seen_from(forest, seconds), later, waits, left and left - tick), crashes))
    return found


def small_case(seed, init_calls=(0, 0, 1, 2)):
    """A random forest that boots, and fault assumptions, both small enough to search."""
    rng = random.Random(seed)
    while True:
        data = random_raw(rng, workers=4, init_calls=rng.choice(init_calls), dynamic=rng.random() < 0.4, max_seconds=2)
        forest = Forest.of(loads(data))
        leaves = [process.name for process in forest if not process.children]
        if len(leaves) <= 4 and not Run(forest).down:
            break
    unit = rng.choice([1000, 1000, 500])
    chosen = [leaf for leaf in leaves if rng.random() < 0.8] if rng.random() < 0.5 else []
    patterns = tuple((leaf, rng.choice([None, None, 0, unit * rng.randint(1, 4)])) for leaf in chosen)
    return forest, Faults(patterns, unit * rng.randint(0, 4), rng.choice([None, None, unit * rng.randint(0, 6)]))
