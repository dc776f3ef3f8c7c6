"""The whole answer of `fbir budget`, and its JSON."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from fbir_budget.analysis import Verdict
from fbir_budget.extremes import Extremes
from fbir_budget.loops import Loop
from fbir_budget.outage import Casualty
from fbir_budget.schedules import span_of
from fbir_budget.spelling import language_of, options
from fbir_budget.suggesting import Suggestion
from firebreak_ir import Faults, Finding, Forest, Process, Scenario
from firebreak_ir import words as w

_PROOFS = {
    "no_restarts": "no crash makes it restart a child",
    "counting": "too few crashes fit in its window",
    "scheduling": "no order and timing of crashes fills its window",
    "search": "no schedule of crashes ends it",
    "library": "a library's own, taken not to fail",
}
_UNREAD = Verdict("unknown", reason="nothing that was read can end it, but source that was not read may")


@dataclass(frozen=True)
class Row:
    """One supervisor's verdict. `extremes` is there when it ends, and `shutdown` when it can shut itself down.

    `crowd` has the numbers of children that its shortest witness takes, beyond those that the user gave.
    """

    supervisor: Process
    protected: bool
    verdict: Verdict
    extremes: Extremes | None
    assumptions: tuple[str, ...]
    shutdown: Scenario | None = None
    crowd: tuple[tuple[str, int], ...] = ()

    @property
    def reason(self) -> str | None:
        """How it was proved safe, or why it is unknown."""
        return _PROOFS.get(self.verdict.reason or "", self.verdict.reason)

    @property
    def outcome(self) -> str:
        """The verdict in a few words."""
        best = self.extremes
        if best is None:
            return f"{self.verdict.verdict}: {self.reason}"
        ending = "gives up" if self.verdict.verdict == "gives_up" else "shuts itself down"
        told = f"{ending} after {w.count(best.fewest.length, 'crash')}"
        soonest = span_of(best.soonest if best.soonest.instances == best.fewest.instances else best.fewest)
        if best.fewest.length > 1:
            told += f", as soon as {w.duration(soonest)} in" if soonest else ", at once"
        if self.crowd:
            kinds = [f"{number:,} {_last_word(name)}" for name, number in self.crowd]
            told += f", with {w.listing(kinds, 2)} running"
        if self.shutdown and self.verdict.verdict == "gives_up":
            told += f"; shuts itself down after {self.shutdown.length:,}"
        return told

    def with_source_unread(self) -> "Row":
        """Source that was not read may add a child, a link or a need anywhere. Witnesses stand, and proofs do not."""
        if self.extremes:
            return replace(
                self, extremes=replace(self.extremes, fewest_is_exact=self.extremes.fewest.length == 1, floor_ms=0)
            )
        is_claimed = self.verdict.verdict == "safe" and (self.protected or self.verdict.reason != "library")
        return replace(self, verdict=_UNREAD) if is_claimed else self


@dataclass(frozen=True)
class Answer:
    """`gate` says whether the verdicts of the protected supervisors decide the exit code."""

    forest: Forest
    faults: Faults
    gate: bool
    rows: list[Row]
    loops: list[Loop]
    suggestions: list[Suggestion] | None
    casualties: list[Casualty]

    def findings(self) -> Iterator[Finding]:
        """Each protected supervisor that gives up, or shuts itself down."""
        for row in self.rows:
            if row.protected and row.extremes:
                yield Finding(
                    "budget_exhausted" if row.verdict.verdict == "gives_up" else "shuts_itself_down",
                    "high" if self.gate else "info",
                    row.supervisor.name,
                    f"It {row.outcome}, when {self.faults}.",
                    details={"min_crashes": row.extremes.fewest.length, "soonest_ms": span_of(row.extremes.soonest)},
                    witness=row.extremes.fewest,
                    assumptions=row.assumptions,
                )

    @cached_property
    def undecided(self) -> list[Row]:
        """The unknown verdicts that were asked for. Outside a gate, a supervisor with no children is no question."""
        unknown = [row for row in self.rows if row.verdict.verdict == "unknown"]
        return [row for row in unknown if (row.protected if self.gate else row.supervisor.children)]

    def unfinished(self) -> list[str]:
        """Why the gate cannot pass, though nothing was seen to give up."""
        rows = (row for row in self.undecided if row.verdict is not _UNREAD)
        return [*self.unasked(), *(f"{w.short(row.supervisor.name)} is {row.outcome}" for row in rows)]

    def unasked(self) -> list[str]:
        """The part of `unfinished` that is about no one supervisor."""
        return [
            *(["the document has no supervisors"] if self.gate and not self.rows else []),
            *self.forest.document.unread,
        ]

    def notes(self) -> list[str]:
        """What each protected supervisor's `safe` rests on. One that ends has that in its finding."""
        safe = [row for row in self.rows if row.protected and row.verdict.verdict == "safe"]
        return [f"{w.short(r.supervisor.name)} is safe, assuming that {line}." for r in safe for line in r.assumptions]

    def to_json(self) -> dict[str, Any]:
        """Full names, and times in milliseconds."""
        data = {"supervisors": [*map(_row, self.rows)], "crash_loops": [self._loop(loop) for loop in self.loops]}
        data |= {"outage": [*map(asdict, self.casualties)]} if self.faults.outages else {}
        return data if self.suggestions is None else data | {"suggestions": [*map(_suggestion, self.suggestions)]}

    def _loop(self, loop: Loop) -> dict[str, Any]:
        reaches = [vars(reach) | {"supervisor": reach.supervisor.name} for reach in loop.reaches]
        return {"workers": self.forest.names(loop.workers), "reaches": reaches, "ending": loop.ending}


def _last_word(name: str) -> str:
    """The story has the whole name."""
    return w.short(name).partition("[")[0].rpartition(".")[2] or w.short(name)


def budget_of(supervisor: Process) -> tuple[int | None, int | None]:
    """`max_restarts` and `max_seconds` as they were read. A default that stands in for one is None."""
    if supervisor.bundle:
        return supervisor.bundle.max_restarts, supervisor.bundle.max_seconds
    return (supervisor.max_restarts, supervisor.max_seconds) if supervisor.has_budget else (None, None)


def _row(row: Row) -> dict[str, Any]:
    best, (restarts, seconds) = row.extremes, budget_of(row.supervisor)
    return {
        "supervisor": row.supervisor.name,
        "max_restarts": restarts,
        "max_seconds": seconds,
        "verdict": row.verdict.verdict,
        "min_crashes": best and best.fewest.length,
        "min_crashes_exact": best and best.fewest_is_exact,
        "witness": best and best.fewest.to_json(),
        "soonest_ms": best and span_of(best.soonest),
        "soonest_witness": best and best.soonest.to_json(),
        "survives_below_ms": best and best.floor_ms,
        "shutdown_witness": row.shutdown and row.shutdown.to_json(),
        "protected": row.protected,
        "reason": row.reason,
        "doubts": [doubt.reason for doubt in row.verdict.doubts],
        "confidence": "best_effort" if row.assumptions else "exact",
        "assumptions": row.assumptions,
    }


def _suggestion(suggestion: Suggestion) -> dict[str, Any]:
    supervisor = suggestion.supervisor
    budgets = [
        asdict(each)
        | {"elixir": options(supervisor, each.max_restarts, each.max_seconds, "elixir")}
        | {"erlang": options(supervisor, each.max_restarts, each.max_seconds, "erlang")}
        for each in suggestion.budgets
    ]
    told = {"reason": suggestion.reason, "caution": suggestion.caution, "language": language_of(supervisor)}
    return {"supervisor": supervisor.name, "budgets": budgets, **told}
