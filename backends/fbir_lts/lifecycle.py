"""Exploring all that a subtree can do, with the step function.

Time passes in ticks, each the longest that divides a second, every gap and the outage. Rounding a schedule's times down
to ticks keeps it within the assumptions and keeps each restart in its second, so ticks lose no behaviour.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from math import gcd
from typing import TYPE_CHECKING, NamedTuple

import firebreak_ir
from firebreak_ir import Forest, LimitError, Process, Run, State, announce, words

if TYPE_CHECKING:
    from firebreak_ir import Lts

_SECOND = 1000
_STATES_PER_ANNOUNCEMENT = 5000


class _Quiet(NamedTuple):
    """The tree between crashes, `phase_ms` into second 0.

    `resting` pairs a worker with how long until it may crash again. `left_ms` is what remains of the outage: None
    before it begins or if it has no end, and negative once nothing more can crash.
    """

    state: State
    phase_ms: int = 0
    resting: tuple[tuple[int, int], ...] = ()
    left_ms: int | None = None


def explore(forest: Forest, top: Process, gaps: Mapping[int, int], span_ms: int | None, max_states: int) -> "Lts":
    """The lifecycle of the subtree, from just after boot. It ends if `top` gives up."""
    tree = _Subtree(forest, top, gaps, span_ms)
    queue = [_Quiet(Run(forest).state())]
    quiet = {queue[0]: tree.describe(0, queue[0])}
    # A state in the midst of a restart is told by its next action and where that leads.
    busy: dict[tuple[str, str], str] = {}
    transitions: list[tuple[str, str, str]] = []
    for done, source in enumerate(queue):
        for actions, target in tree.moves(source):
            if target not in quiet:
                quiet[target] = tree.describe(len(quiet) + len(busy), target)
                queue.append(target)
            name = quiet[target]
            for action in actions[:0:-1]:
                if (action, name) not in busy:
                    busy[action, name] = f"s{len(quiet) + len(busy)}"
                    transitions.append((busy[action, name], action, name))
                name = busy[action, name]
            transitions.append((quiet[source], actions[0], name))
            if len(quiet) + len(busy) > max_states:
                raise LimitError(
                    f"{words.short(top.name)} has more than {words.count(max_states, 'state')}, so nothing was "
                    "written. Narrow it with --supervisor, --fault or --for, or raise --max-states."
                )
        if done % _STATES_PER_ANNOUNCEMENT == 0:
            announce(f"exploring {words.short(top.name)}: {len(quiet) + len(busy):,} states")
    return firebreak_ir.Lts.of(quiet[queue[0]], transitions)


class _Subtree:
    def __init__(self, forest: Forest, top: Process, gaps: Mapping[int, int], span_ms: int | None) -> None:
        self._forest, self._top, self._gaps, self._span_ms = forest, top, gaps, span_ms
        self._tick_ms = gcd(_SECOND, span_ms or 0, *gaps.values())
        self._tick = f"tick({words.duration(self._tick_ms)})"
        inside = forest.processes[top.id : top.end]
        self._ended = _Quiet(State(frozenset(process.id for process in inside)), left_ms=-1)
        shared = Counter(words.short(process.name) for process in inside)
        self._names = {
            process.id: process.name if shared[name := words.short(process.name)] > 1 else name for process in inside
        }

    def moves(self, quiet: _Quiet) -> Iterator[tuple[list[str], _Quiet]]:
        """Each thing that can happen next, as its actions and the quiet state after them."""
        if quiet.left_ms is None or quiet.left_ms >= 0:
            resting = dict(quiet.resting)
            for worker in self._gaps:
                if worker not in quiet.state.down and worker not in resting:
                    yield self._crash(quiet, worker)
        yield [self._tick], self._later(quiet)

    def describe(self, number: int, quiet: _Quiet) -> str:
        """A name that is the state's own, and says what matters in it."""
        down = [self._names[process] for process in sorted(quiet.state.down) if process in self._names]
        facts = [f"{words.listing(down)} down"] if down else []
        for supervisor, stamps in quiet.state.restarts:
            facts.append(f"{words.count(sum(n for _, n in stamps), 'restart')} by {self._names[supervisor]}")
        return f"s{number} ({'all down' if self._top.id in quiet.state.down else '; '.join(facts) or 'all up'})"

    def _crash(self, quiet: _Quiet, worker: int) -> tuple[list[str], _Quiet]:
        """A step as its net effect: a worker that retries stop and start many times does each at most once."""
        run, names = Run(self._forest, quiet.state), self._names
        step = run.exit(worker, quiet.phase_ms)
        stopped = [each for each in dict.fromkeys(step.stopped) if each != worker and each not in quiet.state.down]
        actions = [
            f"crash({names[worker]})",
            *(f"stop({names[each]})" for each in stopped if each in names),
            *(f"give_up({names[each]})" for each in step.gave_up if each in names),
        ]
        if self._top.id in step.gave_up:
            return actions, self._ended
        started = reversed(dict.fromkeys(reversed(step.started)))
        actions += [f"start({names[each]})" for each in started if each not in run.down]
        resting = (*quiet.resting, (worker, self._gaps[worker])) if self._gaps[worker] else quiet.resting
        left_ms = self._span_ms if quiet.left_ms is None else quiet.left_ms
        return actions, _Quiet(run.state(), quiet.phase_ms, tuple(sorted(resting)), left_ms)

    def _later(self, quiet: _Quiet) -> _Quiet:
        tick = self._tick_ms
        if quiet.left_ms is not None and quiet.left_ms < tick:
            return _Quiet(State(quiet.state.down), left_ms=-1)
        second, phase_ms = divmod(quiet.phase_ms + tick, _SECOND)
        return _Quiet(
            quiet.state.seen_from(self._forest, second),
            phase_ms,
            tuple((worker, rest - tick) for worker, rest in quiet.resting if rest > tick),
            None if quiet.left_ms is None else quiet.left_ms - tick,
        )
