"""The orders in which supervisors may answer the exits that links set off."""

from collections import deque
from collections.abc import Hashable, Iterator
from random import Random

from firebreak_ir.lifecycle.overlaps import WatchedRun
from firebreak_ir.lifecycle.state import Step
from firebreak_ir.lifecycle.step import Reason, Run


def every_order(
    run: Run, process: int, at_ms: int = 0, on_demand: bool = False, reason: Reason = "crash"
) -> Iterator[tuple[Step, Run]]:
    """An exit, on a copy of the run, once for each order of the exits that links set off.

    The usual order is first. The rest are scattered, so that a few of them are a fair sample where all are too many.
    """
    return _Orders(run, merge=False).of(process, at_ms, on_demand, reason)


def every_outcome(
    run: Run, process: int, at_ms: int = 0, on_demand: bool = False, reason: Reason = "crash"
) -> Iterator[tuple[Step, Run]]:
    """As `every_order`, less orders that change only the sequence within a step's lists. That is 2^n in place of n!."""
    return _Orders(run, merge=True).of(process, at_ms, on_demand, reason)


class _Orders:
    """Each run repeats an earlier one's choices up to a fork, takes another way there, and goes on at random."""

    def __init__(self, run: Run, merge: bool) -> None:
        self._forest, self._state, self._merge = run.forest, run.state(), merge
        self._forks: deque[tuple[list[int], int, Iterator[int]]] = deque()
        self._seen: set[Hashable] = set()
        self._dice: Random | None = None

    def of(self, process: int, at_ms: int, on_demand: bool, reason: Reason) -> Iterator[tuple[Step, Run]]:
        yield self._run([], process, at_ms, on_demand, reason)
        self._dice = Random(0) if self._forks else None
        while self._forks:
            made, depth, others = fork = self._forks.popleft()
            if (other := next(others, None)) is not None:
                yield self._run([*made[:depth], other], process, at_ms, on_demand, reason)
                self._forks.append(fork)

    def _run(self, given: list[int], process: int, at_ms: int, on_demand: bool, reason: Reason) -> tuple[Step, Run]:
        run, made = WatchedRun(self._forest, self._state), list[int]()

        def order(choices: int) -> int:
            if len(made) < len(given):
                made.append(given[len(made)])
                return made[-1]
            taken = self._dice.randrange(choices) if self._dice else 0
            if not self._merge or self._is_new(run.midst()):
                self._forks.append((made, len(made), filter(taken.__ne__, reversed(range(choices)))))
            made.append(taken)
            return taken

        return run.exit(process, at_ms, reason, on_demand, order), run

    def _is_new(self, midst: Hashable) -> bool:
        known = len(self._seen)
        self._seen.add(midst)
        return len(self._seen) > known
