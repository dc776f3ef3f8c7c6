"""What every check shares: the forest, its shortest crash sequences, and the making of a finding."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

from fbir_checks.facts import read_modules
from fbir_checks.options import Options
from firebreak_ir import Crossing, Document, Escalation, Finding, Forest, Process, Scenario, Severity, play
from firebreak_ir import words as w


class Evidence:
    """One document under examination."""

    def __init__(self, document: Document, options: Options) -> None:
        self.options = options
        self.forest = Forest.of(document)
        self.escalation = Escalation.of(self.forest)
        self.modules = read_modules(document)
        self._stopped: dict[Scenario, frozenset[int]] = {}

    @cached_property
    def supervisors(self) -> list[Process]:
        """Each bundle with children, at its first place."""
        first = {p.bundle.name: p for p in reversed(self.forest.processes) if p.bundle and p.children}
        return sorted(first.values(), key=lambda process: process.id)

    def stopped_by(self, witness: Scenario) -> frozenset[int]:
        """Every process that the step function stops when it runs the witness."""
        if witness not in self._stopped:
            self._stopped[witness] = frozenset(play(self.forest, witness).disturbed)
        return self._stopped[witness]

    def shortest(self, candidates: Iterable[Scenario | None], stopping: Iterable[int]) -> Scenario | None:
        """The shortest candidate that the step function shows to stop one of these processes."""
        wanted = set(stopping)
        ranked = sorted(filter(None, candidates), key=lambda witness: witness.length)
        return next((witness for witness in ranked if not wanted.isdisjoint(self.stopped_by(witness))), None)

    @cached_property
    def _dynamic_places(self) -> dict[str, list[int]]:
        """The supervisors that start each module at run time."""
        found: dict[str, list[int]] = {}
        for process in self.forest:
            listed = process.bundle.extra.get("dynamic_children") if process.bundle else None
            for child in listed if isinstance(listed, list) else ():
                if isinstance(child, dict):
                    found.setdefault(str(child.get("module")), []).append(process.id)
        return found

    def outside(self, caller: str, top: Process) -> bool:
        """Whether a caller runs anywhere outside this subtree."""
        places = self.forest.places(caller) or self._dynamic_places.get(caller)
        return not places or not all(map(top.holds, places))

    def finding(
        self,
        check: str,
        severity: Severity,
        about: Process | str,
        message: str,
        details: Mapping[str, Any],
        *,
        witness: Scenario | None = None,
        involves: Iterable[int] = (),
        edges: Iterable[Crossing] = (),
        at: Crossing | None = None,
        subject: tuple[str, ...] = (),
        weight: int = 0,
    ) -> Finding:
        """A finding that lists what it assumes of the processes and edges involved, located `at` an edge or its own."""
        own = [] if isinstance(about, str) else [about.id]
        assumptions = [*self.forest.assumptions(sorted({*own, *involves, *self._on_the_way(witness or Scenario())}))]
        if strangers := sorted({edge.caller for edge in edges if not self.forest.places(edge.caller)}):
            assumptions.append(f"callers that are in no tree ({w.listing(strangers)}) are always running")
        file, line = _location(at.extra if at else None, *(() if isinstance(about, str) else _entries(check, about)))
        return Finding(
            check,
            severity,
            about if isinstance(about, str) else about.name,
            message,
            details=details,
            witness=witness,
            subject=subject,
            assumptions=tuple(assumptions),
            file=file,
            line=line,
            weight=weight,
        )

    def _on_the_way(self, witness: Scenario) -> Iterator[int]:
        """Each crashed process, and the supervisors that answer its crash."""
        stopped = self.stopped_by(witness)
        for event in witness.events:
            yield (crashed := self.forest.find(event.process).id)
            for ancestor in self.forest.ancestors(crashed):
                yield ancestor.id
                if ancestor.id not in stopped:
                    break


def _entries(check: str, process: Process) -> list[Mapping[str, Any] | None]:
    """A loss is cured in the child spec; all else about a supervisor, where it is defined."""
    entries = [entry.extra if entry else None for entry in (process.bundle, process.child)]
    return entries[::-1] if check == "lost_for_good" else entries


def _location(*entries: Mapping[str, Any] | None) -> tuple[str | None, int | None]:
    for entry in filter(None, entries):
        if isinstance(file := entry.get("file"), str):
            return file, line if type(line := entry.get("line")) is int else None
    return None, None
