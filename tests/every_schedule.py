"""What can end each supervisor, by trying everything at every tick of the clock.

It shares the step function with `budget`, since recorded runs of real OTP hold that to the truth, and nothing else.
Who may crash when is worked out here afresh, from the keys of the document.
"""

import math
from collections import deque
from itertools import count, product

from firebreak_ir import Run


class TooLargeError(Exception):
    pass


class Worker:
    """One name under which a leaf crashes. `gap` is None if it does not crash by itself."""

    def __init__(self, forest, leaf, name, faults):
        keys, self.leaf, self.usual = leaf.child.extra, leaf.id, faults.min_gap_ms or 0
        gaps = [gap for pattern, gap in faults.patterns if pattern == name]
        by_default = not faults.patterns and not faults.outages and not keys.get("library")
        self.gap = min((gap for gap in gaps if gap is not None), default=self.usual) if gaps or by_default else None
        self.uses = failing_uses(leaf, faults) if name == leaf.module else []
        added = next((each for each in (leaf, *forest.ancestors(leaf.id)) if each.dynamic), None)
        along = forest.processes[added.id : added.end] if added else ()
        blocked = any(use["when"] == "init" for each in along for use in failing_uses(each, faults))
        self.just_started = bool(added and added.on_demand and not blocked)
        self.timers = [use["every_ms"] for use in self.uses if use["when"] == "timer"]
        self.longest = max(self.gap or 0, self.usual if self.uses else 0)

    def may_crash(self, since_crash, since_start):
        """`since_start` is None if it has run since before the outage."""
        if self.gap is not None and since_crash >= self.gap:
            return True
        return since_crash >= self.usual and any(
            use["when"] == "message"
            or (use["when"] == "timer" and (since_start is None or since_start >= use["every_ms"]))
            or (use["when"] == "continue" and (since_start is not None or self.just_started))
            for use in self.uses
        )


def failing_uses(process, faults):
    uses = process.child.extra.get("uses", ()) if process.child else ()
    return [use for use in uses if use["resource"] in faults.outages and not use.get("handled")]


def endings(forest, faults, most_states=8_000):
    """For each (supervisor, "gives_up" or "shuts_down") that some schedule brings about, its fewest crashes."""
    workers = [
        worker
        for leaf in forest
        if not leaf.children
        for name in (leaf.module, *(() if leaf.child.extra.get("traps_exit") else leaf.child.extra.get("helpers", ())))
        if (worker := Worker(forest, leaf, name, faults)).gap is not None or worker.uses
    ]
    times = [faults.span_ms or 0, *(time for each in workers for time in (each.gap or 0, each.usual, *each.timers))]
    tick, found, seen = math.gcd(1000, *times), {}, set()
    # The orders of linked exits can run into millions in a single state.
    steps = count()
    booted = Run(forest).state()._replace(outages=frozenset(faults.outages))
    clocks = tuple((each.longest, None) for each in workers)
    queue = deque(((booted, phase, clocks, faults.span_ms), 0) for phase in range(0, 1000, tick))

    def after(step, clocks, crashed=None):
        return tuple(
            (0 if each is crashed else since_crash, 0 if each.uses and each.leaf in step.started else since_start)
            for each, (since_crash, since_start) in zip(workers, clocks, strict=True)
        )

    while queue:
        moment, crashes = queue.popleft()
        if moment in seen:
            continue
        seen.add(moment)
        if len(seen) > most_states:
            raise TooLargeError
        state, phase, clocks, left = moment
        for worker, clock in zip(workers, clocks, strict=True):
            if worker.leaf not in state.down and worker.may_crash(*clock):
                for step, run in _in_every_order(forest, state, worker.leaf):
                    if next(steps) > 3 * most_states:
                        raise TooLargeError
                    for ending in (*product(step.gave_up, ["gives_up"]), *product(step.shut_down, ["shuts_down"])):
                        found.setdefault(ending, crashes + 1)
                    queue.append(((run.state(), phase, after(step, clocks, worker), left), crashes + 1))
        for process in state.down:
            if forest[process].on_demand:
                run = Run(forest, state)
                step = run.demand(process)
                queue.appendleft(((run.state(), phase, after(step, clocks), left), crashes))
        if left != 0:
            seconds, later = divmod(phase + tick, 1000)
            older = tuple(
                (min(crash + tick, each.longest), start if start is None else min(start + tick, max([0, *each.timers])))
                for each, (crash, start) in zip(workers, clocks, strict=True)
            )
            queue.appendleft(((state.seen_from(forest, seconds), later, older, left and left - tick), crashes))
    return found


def _in_every_order(forest, state, leaf, choices=()):
    """Runs with the choices given, and with the first of any further ones; then with each other of those."""
    offered = []

    def choose(among):
        offered.append(among)
        return choices[len(offered) - 1] if len(offered) <= len(choices) else 0

    run = Run(forest, state)
    yield run.exit(leaf, order=choose), run
    for at in range(len(choices), len(offered)):
        for other in range(1, offered[at]):
            yield from _in_every_order(forest, state, leaf, (*choices, *[0] * (at - len(choices)), other))
