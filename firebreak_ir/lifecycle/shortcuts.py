"""A breadth-first search for what failed starts and links do in fewer crashes than the closed forms count."""

from collections import deque
from collections.abc import Collection
from typing import Literal

from firebreak_ir.ir.forest import Forest
from firebreak_ir.lifecycle.step import Run

# Counted in processes stopped, plus a charge per crash tried. It keeps the search to about a tenth of a second.
MAX_WORK = 150_000
_WORK_PER_CRASH = 15

Happening = tuple[Literal["gives_up", "lost", "fails_to_start"], int]


def shortcuts(forest: Forest, leaves: Collection[int]) -> dict[Happening, tuple[int, ...]]:
    """The shortest sequence of simultaneous crashes for each thing that happens within the search's reach."""
    ties = (*forest.needs.items(), *forest.links.items(), *((each.id, ()) for each in forest if each.significant))
    involved = {forest.root_of(each).id for one, others in ties for each in (one, *others)}
    crashing = [leaf for root in sorted(involved) for leaf in range(root, forest[root].end) if leaf in leaves]
    found: dict[Happening, tuple[int, ...]] = {}
    start = Run(forest).state()
    queue = deque([(start, tuple[int, ...]())])
    seen, work = {start}, 0
    while queue:
        state, path = queue.popleft()
        for leaf in crashing:
            run = Run(forest, state)
            step, longer = run.exit(leaf), (*path, leaf)
            for supervisor in step.gave_up:
                found.setdefault(("gives_up", supervisor), longer)
            for caller, _ in step.failed_starts:
                found.setdefault(("fails_to_start", caller), longer)
            for process in run.down - state.down:
                if forest[process].parent not in run.down:
                    found.setdefault(("lost", process), longer)
            work += _WORK_PER_CRASH + len(step.disturbed) + len(run.down) + len(path)
            if work > MAX_WORK:
                return found
            if (after := run.state()) not in seen:
                seen.add(after)
                queue.append((after, longer))
    return found
