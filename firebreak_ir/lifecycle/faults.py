"""Fault assumptions: which workers may crash, how often, and for how long."""

from collections.abc import Iterable
from dataclasses import dataclass

from firebreak_ir.errors import InputError
from firebreak_ir.ir.forest import Forest
from firebreak_ir.lifecycle.scenario import Scenario
from firebreak_ir.words import duration, parse_duration, printable, short, suggestion


@dataclass(frozen=True)
class Faults:
    """With no field set, any worker may crash at any time. As a backend's option, it becomes the fault flags.

    `patterns` pairs a glob with its own gap, if it has one. `span_ms` bounds the time from first crash to last.
    """

    patterns: tuple[tuple[str, int | None], ...] = ()
    min_gap_ms: int | None = None
    span_ms: int | None = None
    instances: tuple[tuple[str, int], ...] = ()

    @staticmethod
    def parse(
        fault: Iterable[str] = (), min_gap: str | None = None, span: str | None = None, instances: Iterable[str] = ()
    ) -> "Faults":
        """Read the texts of `--fault`, `--min-gap`, `--for` and `--instances`."""
        return Faults(
            tuple(map(_pattern, fault)),
            None if min_gap is None else parse_duration(min_gap),
            None if span is None else parse_duration(span),
            tuple(map(_instances, instances)),
        )

    def __bool__(self) -> bool:
        return self != Faults()

    def __str__(self) -> str:
        who = [printable(glob) + (f" (every {duration(gap)} at most)" if gap else "") for glob, gap in self.patterns]
        parts = [f"only {', '.join(who)} may crash" if who else "any worker may crash"]
        if self.min_gap_ms:
            parts.append(f"one worker's crashes are at least {duration(self.min_gap_ms)} apart")
        if self.span_ms is not None:
            parts.append(f"all crashes fall within {duration(self.span_ms)}")
        return "; ".join(parts + [f"{short(name)} runs {number} instances" for name, number in self.instances])

    def gaps(self, forest: Forest) -> dict[int, int]:
        """Each leaf that may crash, with the least milliseconds between two of its crashes.

        A pattern's own gap overrides `min_gap_ms`. Where several have one, the smallest holds.
        """
        leaves = [process for process in forest if not process.children]
        if not self.patterns:
            return {leaf.id: self.min_gap_ms or 0 for leaf in leaves}
        own: dict[int, list[int]] = {}
        for glob, gap in self.patterns:
            matched = [leaf.id for leaf in leaves if leaf.matches(glob)]
            if not matched:
                hint = suggestion(glob, (leaf.name for leaf in leaves))
                if any(process.matches(glob) for process in forest):
                    hint = " It matches a supervisor, and those exit only by giving up: name the workers below it."
                raise InputError(f"--fault {printable(glob)} matches no worker.{hint}")
            for leaf in matched:
                own.setdefault(leaf, []).extend([] if gap is None else [gap])
        return {leaf: min(own[leaf], default=self.min_gap_ms or 0) for leaf in sorted(own)}

    def allow(self, forest: Forest, scenario: Scenario) -> bool:
        """Whether a scenario stays within these assumptions."""
        gaps = forest.derived(self.gaps)
        latest: dict[int, int] = {}
        for event in scenario.bursts():
            process = forest.find(event.process).id
            if event.reason != "crash" or process not in gaps or (event.times > 1 and gaps[process]):
                return False
            if process in latest and event.at_ms - latest[process] < gaps[process]:
                return False
            latest[process] = event.at_ms
        first = min((event.at_ms for event in scenario.events), default=0)
        return self.span_ms is None or max(latest.values(), default=0) - first <= self.span_ms


def _pattern(text: str) -> tuple[str, int | None]:
    glob, equals, gap = text.rpartition("=")
    return (glob, parse_duration(gap)) if equals else (text, None)


def _instances(text: str) -> tuple[str, int]:
    name, _, number = text.rpartition("=")
    if not (name and number.isascii() and number.isdigit() and len(number) < 10 and int(number) >= 1):
        raise InputError(f"--instances {printable(text)}: write NAME=N, where N is at least 1.")
    return name, int(number)
