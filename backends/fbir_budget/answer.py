"""The whole answer of `fbir budget`, and its JSON."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from fbir_budget.analysis import Extremes, Verdict
from fbir_budget.deciding import span_of
from fbir_budget.loops import Loop
from fbir_budget.suggesting import Budget, Suggestion
from firebreak_ir import Faults, Finding, Forest, Process
from firebreak_ir import words as w

_PROOFS = {
    "no_restarts": "nothing that may crash makes it restart a child",
    "counting": "Z3 proved that too few crashes fit in its window",
    "scheduling": "Z3 proved that no order and timing of crashes fills its window",
    "search": "a search of every schedule found none",
}


@dataclass(frozen=True)
class Row:
    """One supervisor's verdict. `extremes` is there when it gives up."""

    supervisor: Process
    protected: bool
    verdict: Verdict
    extremes: Extremes | None
    assumptions: tuple[str, ...]

    @property
    def reason(self) -> str | None:
        """How it was proved safe, or why it is unknown."""
        return _PROOFS.get(self.verdict.reason or "", self.verdict.reason)

    @property
    def outcome(self) -> str:
        """The verdict in a few words."""
        if self.extremes is None:
            return f"{self.verdict.verdict}: {self.reason}"
        crashes = w.count(self.extremes.fewest.length, "crash") + (
            "" if self.extremes.fewest_is_exact else " (perhaps fewer)"
        )
        soonest = span_of(self.extremes.soonest)
        return f"gives up after {crashes}" + (f", as soon as {w.duration(soonest)} in" if soonest else ", at once")


@dataclass(frozen=True)
class Answer:
    """`gate` says whether the verdicts of the protected supervisors decide the exit code."""

    forest: Forest
    faults: Faults
    gate: bool
    rows: list[Row]
    loops: list[Loop]
    suggestions: list[Suggestion] | None

    def findings(self) -> Iterator[Finding]:
        """Each protected supervisor that gives up."""
        for row in self.rows:
            if row.protected and row.extremes:
                yield Finding(
                    "budget_exhausted",
                    "high" if self.gate else "info",
                    row.supervisor.name,
                    f"It {row.outcome}, when {self.faults}.",
                    details={"min_crashes": row.extremes.fewest.length, "soonest_ms": span_of(row.extremes.soonest)},
                    witness=row.extremes.fewest,
                    assumptions=row.assumptions,
                )

    def unfinished(self) -> list[str]:
        """Why the gate cannot pass, though nothing was seen to give up."""
        if self.gate and not self.rows:
            return ["the document has no supervisors"]
        unknown = [row for row in self.rows if row.verdict.verdict == "unknown"]
        # Outside a gate, a supervisor with no children is no question; one left undecided still is.
        open_rows = [row for row in unknown if (row.protected if self.gate else row.supervisor.children)]
        return [
            *self.forest.document.unread,
            *(f"{w.short(row.supervisor.name)} is {row.outcome}" for row in open_rows),
        ]

    def to_json(self) -> dict[str, Any]:
        """Full names, and times in milliseconds."""
        data = {"supervisors": [*map(_row, self.rows)], "crash_loops": [self._loop(loop) for loop in self.loops]}
        return data if self.suggestions is None else data | {"suggestions": [*map(_suggestion, self.suggestions)]}

    def _loop(self, loop: Loop) -> dict[str, Any]:
        reaches = [vars(reach) | {"supervisor": reach.supervisor.name} for reach in loop.reaches]
        return {"workers": self.forest.names(loop.workers), "reaches": reaches, "ending": loop.ending}


def _row(row: Row) -> dict[str, Any]:
    best = row.extremes
    return {
        "supervisor": row.supervisor.name,
        "verdict": row.verdict.verdict,
        "min_crashes": best and best.fewest.length,
        "min_crashes_exact": best and best.fewest_is_exact,
        "witness": best and best.fewest.to_json(),
        "soonest_ms": best and span_of(best.soonest),
        "soonest_witness": best and best.soonest.to_json(),
        "survives_below_ms": best and best.floor_ms,
        "protected": row.protected,
        "reason": row.reason,
        "confidence": "best_effort" if row.assumptions else "exact",
        "assumptions": row.assumptions,
    }


def _suggestion(suggestion: Suggestion) -> dict[str, Any]:
    budgets = [asdict(each) | {"elixir": elixir(suggestion.supervisor, each)} for each in suggestion.budgets]
    return {"supervisor": suggestion.supervisor.name, "budgets": budgets, "reason": suggestion.reason}


def elixir(supervisor: Process, budget: Budget) -> str:
    """The options for `Supervisor.init/2`, `Supervisor.start_link/2` or `DynamicSupervisor.init/1`."""
    strategy = "one_for_one" if supervisor.strategy == "simple_one_for_one" else supervisor.strategy
    return f"strategy: :{strategy}, max_restarts: {budget.max_restarts}, max_seconds: {budget.max_seconds}"
