"""The smallest budgets that are safe, and the crash loops that they would hide."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from fbir_budget.analysis import Analysis, Verdict
from fbir_budget.deciding import VERDICT_EFFORT, span_of
from fbir_budget.loops import loops
from firebreak_ir import Document, Faults, Forest, Process, announce, play, seconds_left
from firebreak_ir import words as w

# Beyond this a budget is no limit at all, and its witnesses are too long to find.
_MAX_RESTARTS = 2**17
# Dozens of budgets are tried, the hardest among them, and one left undecided only costs a little slack.
_EFFORT = VERDICT_EFFORT // 20


@dataclass(frozen=True)
class Hidden:
    """Loops of these workers slower than `after_ms` no longer end the supervisor. Up to `before_ms` they could."""

    workers: list[str]
    before_ms: int | None
    after_ms: int


@dataclass(frozen=True)
class Budget:
    """A budget that is proved safe. It is `smallest` if the next smaller one is known to give up."""

    max_restarts: int
    max_seconds: int
    smallest: bool
    hides: list[Hidden]


@dataclass(frozen=True)
class Suggestion:
    """Safe budgets for one supervisor, the recommended one first; or why there is none."""

    supervisor: Process
    budgets: list[Budget]
    reason: str | None = None


def suggest(analysis: Analysis, faults: Faults, protected: Sequence[Process]) -> Iterator[Suggestion]:
    """Children first, each on top of the recommendations before it: a safer child asks less of its parent."""
    for supervisor in sorted(protected, key=lambda process: -process.id):
        supervisor = analysis.forest[supervisor.id]
        if not supervisor.children or analysis.verdict(supervisor).verdict == "safe":
            continue
        suggestion = _Tuner(analysis.forest.document, faults, supervisor).suggestion()
        yield suggestion
        for best in suggestion.budgets[:1]:
            document = _with_budget(analysis.forest.document, supervisor, best.max_restarts, best.max_seconds)
            analysis = Analysis(Forest.of(document, faults.instances), faults)


def _with_budget(document: Document, supervisor: Process, restarts: int, seconds: int) -> Document:
    bundles = (
        replace(bundle, max_restarts=restarts, max_seconds=seconds) if bundle is supervisor.bundle else bundle
        for bundle in document.supervisors
    )
    return Document(tuple(bundles))


class _Tuner:
    def __init__(self, document: Document, faults: Faults, supervisor: Process) -> None:
        self._document, self._faults, self._supervisor = document, faults, supervisor
        self._verdicts: dict[tuple[int, int], Verdict] = {}

    def suggestion(self) -> Suggestion:
        supervisor = self._supervisor
        restarts, seconds = supervisor.max_restarts, supervisor.max_seconds
        if reason := self._hopeless():
            return Suggestion(supervisor, [], reason)
        budgets = [self._fewest_restarts(seconds)]
        if self._safe(restarts, 1):
            unsafe = _first(1, seconds, lambda longer: not self._safe(restarts, longer))
            budgets.append(self._budget(restarts, unsafe - 1, self._verdict(restarts, unsafe)))
        if seconds > 1:
            budgets.append(self._fewest_restarts(1))
        distinct = {(each.max_restarts, each.max_seconds): each for each in filter(None, budgets)}
        return Suggestion(supervisor, [*distinct.values()], None if distinct else "none could be proved safe")

    def _hopeless(self) -> str | None:
        analysis = Analysis(self._forest(2**62, 1), self._faults)
        supervisor = analysis.forest[self._supervisor.id]
        for witness in analysis.verdict(supervisor).witnesses:
            if play(analysis.forest, witness).failed_to_start:
                return "a failed start empties any budget; `fbir rules restart_storm` has the cure"
            if not span_of(witness):
                return "no budget is safe while a worker may crash without pause; give --min-gap"
        return None

    def _fewest_restarts(self, seconds: int) -> Budget | None:
        enough = max(1, self._supervisor.max_restarts)
        while not self._safe(enough, seconds):
            enough *= 2
            if enough > _MAX_RESTARTS or seconds_left() == 0:
                return None
        restarts = _first(0, enough, lambda fewer: self._safe(fewer, seconds))
        return self._budget(restarts, seconds, self._verdict(restarts - 1, seconds) if restarts else None)

    def _budget(self, restarts: int, seconds: int, tighter: Verdict | None) -> Budget:
        before = self._periods(Forest.of(self._document, self._faults.instances))
        forest = self._forest(restarts, seconds)
        hides = [
            Hidden(forest.names(workers), was, now)
            for workers, now in self._periods(forest).items()
            if now is not None and ((was := before.get(workers, 0)) is None or now < was)
        ]
        return Budget(restarts, seconds, tighter is None or tighter.verdict == "gives_up", hides)

    def _periods(self, forest: Forest) -> dict[tuple[int, ...], int | None]:
        wanted = self._supervisor.id
        return {loop.workers: r.at_most_ms for loop in loops(forest) for r in loop.reaches if r.supervisor.id == wanted}

    def _safe(self, restarts: int, seconds: int) -> bool:
        return self._verdict(restarts, seconds).verdict == "safe"

    def _verdict(self, restarts: int, seconds: int) -> Verdict:
        if (restarts, seconds) not in self._verdicts:
            announce(f"Trying {restarts:,} in {seconds}s for {w.short(self._supervisor.name)}")
            forest = self._forest(restarts, seconds)
            analysis = Analysis(forest, self._faults, _EFFORT)
            self._verdicts[restarts, seconds] = analysis.verdict(forest[self._supervisor.id])
        return self._verdicts[restarts, seconds]

    def _forest(self, restarts: int, seconds: int) -> Forest:
        return Forest.of(_with_budget(self._document, self._supervisor, restarts, seconds), self._faults.instances)


def _first(low: int, high: int, holds: Callable[[int], bool]) -> int:
    """The least number from low to high at which a condition holds, given that it does at high."""
    return low + bisect_left(range(low, high), True, key=holds)
