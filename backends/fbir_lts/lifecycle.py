"""Exploring all that a subtree can do, with the step function.

Time passes in ticks, each the longest that divides a second, every gap and the outage. Rounding a schedule's times down
to ticks keeps it within the assumptions and keeps each restart in its second, so ticks lose no behaviour.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import gcd
from typing import TYPE_CHECKING, NamedTuple

import firebreak_ir
from firebreak_ir import Crasher, Faults, Forest, LimitError, Process, Run, State, Step, announce, every_order, words

if TYPE_CHECKING:
    from firebreak_ir import Lts

_SECOND = 1000
_STATES_PER_ANNOUNCEMENT = 5000
_NEVER = -1


class _Quiet(NamedTuple):
    """The tree between crashes, `phase_ms` into second 0.

    `waits` has two numbers for each crasher: how long until it may crash by itself, and until the outage may crash it.
    `left_ms` is what remains of the span: None before it begins or if it has no end, and negative once it is over.
    """

    state: State
    phase_ms: int = 0
    waits: tuple[tuple[int, int], ...] = ()
    left_ms: int | None = None


def explore(forest: Forest, top: Process, crashers: Sequence[Crasher], faults: Faults, max_states: int) -> "Lts":
    """The lifecycle of the subtree, from just after boot. It ends if `top` gives up or shuts down."""
    tree = Subtree(forest, top, crashers, faults)
    queue = [tree.booted]
    quiet = {queue[0]: tree.describe(0, queue[0])}
    # A state in the midst of a restart is told by its next action and where that leads.
    busy: dict[tuple[str, str], str] = {}
    transitions: dict[tuple[str, str, str], None] = {}
    for done, source in enumerate(queue):
        for tried, (actions, target) in enumerate(tree.moves(source)):
            if target not in quiet:
                quiet[target] = tree.describe(len(quiet) + len(busy), target)
                queue.append(target)
            name = quiet[target]
            for action in actions[:0:-1]:
                if (action, name) not in busy:
                    busy[action, name] = f"s{len(quiet) + len(busy)}"
                    transitions[busy[action, name], action, name] = None
                name = busy[action, name]
            transitions[quiet[source], actions[0], name] = None
            # Linked exits can have far more orders than outcomes.
            if len(quiet) + len(busy) > max_states or tried > max_states + len(forest):
                raise LimitError(
                    f"{words.short(top.name)} has more than {words.count(max_states, 'state')}, so nothing was "
                    "written. Narrow it with --supervisor, --fault or --for, or raise --max-states."
                )
        if done % _STATES_PER_ANNOUNCEMENT == 0:
            announce(f"exploring {words.short(top.name)}: {len(quiet) + len(busy):,} states")
    return firebreak_ir.Lts.of(quiet[queue[0]], list(transitions))


class Subtree:
    """The moves of a subtree, from one quiet state to the next."""

    def __init__(self, forest: Forest, top: Process, crashers: Sequence[Crasher], faults: Faults) -> None:
        self._forest, self._top, self._crashers, self._span_ms = forest, top, crashers, faults.span_ms
        waits = (ms or 0 for each in crashers for ms in (each.gap, each.delay, each.outage_gap))
        self._tick_ms = gcd(_SECOND, faults.span_ms or 0, *waits)
        self.booted = _Quiet(
            Run(forest).state()._replace(outages=frozenset(faults.resources(forest))),
            waits=tuple((_NEVER if each.gap is None else 0, 0 if each.exposed else _NEVER) for each in crashers),
        )
        self._tick = f"tick({words.duration(self._tick_ms)})"
        inside = forest.processes[top.id : top.end]
        self._ended = _Quiet(State(frozenset(process.id for process in inside)), left_ms=-1)
        self._on_demand = [process for process in inside[1:] if process.on_demand]
        shared = Counter(words.short(process.name) for process in inside)
        self._names = {
            process.id: process.name if shared[name := words.short(process.name)] > 1 else name for process in inside
        }

    def moves(self, quiet: _Quiet) -> Iterator[tuple[list[str], _Quiet]]:
        """Each thing that can happen next, as its actions and the quiet state after them."""
        down = quiet.state.down
        if quiet.left_ms is None or quiet.left_ms >= 0:
            for crasher, waits in zip(self._crashers, quiet.waits, strict=True):
                if crasher.process not in down and 0 in waits:
                    for step, run in every_order(Run(self._forest, quiet.state), crasher.process, quiet.phase_ms):
                        yield self._after(quiet, crasher, step, run)
        for child in self._on_demand:
            if child.id in down and child.parent not in down:
                run = Run(self._forest, quiet.state)
                if (step := run.demand(child.id, quiet.phase_ms)).added:
                    yield self._after(quiet, None, step, run)
        yield [self._tick], self._later(quiet)

    def describe(self, number: int, quiet: _Quiet) -> str:
        """A name that is the state's own, and says what matters in it."""
        down = [self._names[process] for process in sorted(quiet.state.down) if process in self._names]
        facts = [f"{words.listing(down)} down"] if down else []
        for supervisor, stamps in quiet.state.restarts:
            name = words.short(self._forest[supervisor].name)
            facts.append(f"{words.count(sum(n for _, n in stamps), 'restart')} by {self._names.get(supervisor, name)}")
        return f"s{number} ({'all down' if self._top.id in quiet.state.down else '; '.join(facts) or 'all up'})"

    def _after(self, quiet: _Quiet, crasher: Crasher | None, step: Step, run: Run) -> tuple[list[str], _Quiet]:
        """A step as its net effect: a worker that retries stop and start many times does each at most once."""
        names = self._names
        if crasher is None:
            cause = f"add({names[step.added[0]]})"
        elif crasher.name == self._forest[crasher.process].name:
            cause = f"crash({names[crasher.process]})"
        else:
            cause = f"crash({words.short(crasher.name)})"
        stopped = [each for each in dict.fromkeys(step.stopped) if each not in quiet.state.down]
        actions = [
            cause,
            *(f"stop({names[each]})" for each in stopped if each in names and cause != f"crash({names[each]})"),
            *(f"give_up({names[each]})" for each in step.gave_up if each in names),
            *(f"shut_down({names[each]})" for each in step.shut_down if each in names),
        ]
        if self._top.id in (*step.gave_up, *step.shut_down):
            return actions, self._ended
        started = reversed(dict.fromkeys(reversed(step.started)))
        actions += [f"start({names[each]})" for each in started if each in names and each not in run.down]
        if quiet.left_ms is not None and quiet.left_ms < 0:
            return actions, _Quiet(State(frozenset(run.down), outages=quiet.state.outages), left_ms=-1)
        waits = tuple(
            _waits_after(each, waits, each is crasher, each.process in step.started)
            for each, waits in zip(self._crashers, quiet.waits, strict=True)
        )
        left_ms = self._span_ms if quiet.left_ms is None and crasher else quiet.left_ms
        return actions, _Quiet(run.state(), quiet.phase_ms, waits, left_ms)

    def _later(self, quiet: _Quiet) -> _Quiet:
        tick = self._tick_ms
        if quiet.left_ms is not None and quiet.left_ms < tick:
            return _Quiet(State(quiet.state.down), left_ms=-1)
        second, phase_ms = divmod(quiet.phase_ms + tick, _SECOND)
        return _Quiet(
            quiet.state.seen_from(self._forest, second),
            phase_ms,
            tuple((own - tick * (own > 0), due - tick * (due > 0)) for own, due in quiet.waits),
            None if quiet.left_ms is None else quiet.left_ms - tick,
        )


def _waits_after(crasher: Crasher, waits: tuple[int, int], crashed: bool, started: bool) -> tuple[int, int]:
    own, due = waits
    if crasher.delay is not None and started:
        due = max(due, crasher.delay)
    if crashed:
        own = _NEVER if crasher.gap is None else crasher.gap
        due = due if due == _NEVER else max(due, crasher.outage_gap)
    return own, due
