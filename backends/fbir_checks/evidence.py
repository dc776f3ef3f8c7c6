"""What every check shares: the forest, its shortest crash sequences, and the making of a finding."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any

from fbir_checks.edits import Edit, key_of
from fbir_checks.facts import entries, read_modules
from fbir_checks.options import Options
from firebreak_ir import Crossing, Cure, Document, Escalation, Finding, Forest, Process, Scenario, Severity, Site, play
from firebreak_ir import words as w

_BESIDE_THE_POINT = (
    "is taken to be started whenever it is wanted",
    "is taken to reach each",
    "may have other children or settings",
    "is taken as a leaf that may crash",
    "not to outlast its restart",
)


class Evidence:
    """One document under examination."""

    def __init__(self, document: Document, options: Options) -> None:
        self.options = options
        self.forest = Forest.of(document)
        self.escalation = Escalation.of(self.forest)
        self.modules = read_modules(document)
        # For each finding's fingerprint, the edits that may cure it, the likeliest first.
        self.proposals: dict[str, list[Edit]] = {}
        # For some findings' fingerprints, the piece of source that several may come from.
        self.causes: dict[str, Hashable] = {}
        # Whether the extractor wrote the document, with the facts of each process's own code.
        self.is_read = document.edition not in (None, 1)
        self._stopped: dict[Scenario, frozenset[int]] = {}

    @cached_property
    def supervisors(self) -> list[Process]:
        """Each bundle with children, at its first place."""
        first = {p.bundle.name: p for p in reversed(self.forest.processes) if p.bundle and p.children}
        return sorted(first.values(), key=lambda process: process.id)

    def stopped_by(self, witness: Scenario) -> frozenset[int]:
        """Every process that the step function stops when it runs the witness."""
        if witness not in self._stopped:
            counted = Forest.of(self.forest.document, witness.instances) if witness.instances else self.forest
            stopped = play(counted, witness).disturbed
            if counted is not self.forest:
                stopped = {self.same(counted, each) for each in stopped}
            self._stopped[witness] = frozenset(stopped)
        return self._stopped[witness]

    def same(self, counted: Forest, place: int) -> int:
        """The place here of a process of the same trees, with other uses or more members in their pools."""
        line = [counted[place], *counted.ancestors(place)][::-1]
        here = next(self.forest[root] for root in self.forest.roots if self.forest[root].module == line[0].module)
        for above, each in pairwise(line):
            position = _entries_of(counted, above).index(id(each.child))
            entry = _entries_of(self.forest, here)[position]
            here = next(self.forest[child] for child in here.children if id(self.forest[child].child) == entry)
        return here.id

    def shortest(self, candidates: Iterable[Scenario | None], stopping: Iterable[int]) -> Scenario | None:
        """The shortest candidate that the step function shows to stop one of these processes."""
        wanted = set(stopping)
        ranked = sorted(filter(None, candidates), key=lambda witness: witness.length)
        return next((witness for witness in ranked if not wanted.isdisjoint(self.stopped_by(witness))), None)

    def declared(self, supervisor: Process) -> list[int]:
        """The children that a supervisor lists, without those that `start_child` adds."""
        pool = supervisor.strategy == "simple_one_for_one"
        return [child for child in supervisor.children if pool or not self.forest[child].dynamic]

    def advice(self, firebreak: Severity) -> Severity:
        """The severity of a finding about shape, given the one that Firebreak has for it."""
        return firebreak if self.options.profile == "firebreak" else "low" if firebreak == "high" else "info"

    def facts(self, key: str, **types: type) -> Iterator[tuple[Process, list[dict[str, Any]]]]:
        """Each process that has rows under this key of the table of conduct, at its first place."""
        for name, row in sorted(self.conduct.items()):
            # A module's name also leads to its processes that have another name, and so another row.
            named = (self.forest[at] for at in self.forest.places(name) if key_of(self.forest[at]) == name)
            if (rows := entries(row, key, **types)) and (first := next(named, None)):
                yield first, rows

    def rows(self, process: Process, key: str, **types: type) -> list[dict[str, Any]]:
        """A process's rows under a key of the table of conduct."""
        return entries(self.conduct.get(key_of(process)), key, **types)

    @cached_property
    def conduct(self) -> Mapping[str, Any]:
        """What each process's own code does, by name."""
        table = self.forest.document.extra.get("conduct")
        return table if isinstance(table, dict) else {}

    def added(self, process: Process) -> Process | None:
        """The nearest child at or above a process that is started at run time."""
        return next((each for each in (process, *self.forest.ancestors(process.id)) if each.dynamic), None)

    def whole(self, top: Process) -> str:
        """A supervisor in words, as what is lost when it ends."""
        application = (
            top.parent is None and top.bundle and (not self.is_read or top.bundle.extra.get("application") is True)
        )
        return "the application" if application else w.short(top.name)

    def outside(self, caller: str, top: Process) -> bool:
        """Whether a caller runs anywhere outside this subtree."""
        places = self.forest.places(caller)
        twins = [self.forest[each] for each in self.forest.places(top.bundle.name)] if top.bundle else [top]
        # Each copy of a repeated subtree keeps to itself.
        tops = twins if self.forest.document.edition and twins else [top]
        return not places or not all(any(each.holds(place) for each in tops) for place in places)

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
        sites: Iterable[Site | None] = (),
        names: Iterable[str] = (),
        edits: Iterable[Edit] = (),
        cure: str = "",
        assuming: Iterable[str] = (),
    ) -> Finding:
        """A finding that lists what it assumes of the processes and edges involved, located `at` an edge or its own.

        With `sites` it is located at the first. `names` are the processes at stake. `cure` stands until one of the
        `edits` is shown to work.
        """
        own = [] if isinstance(about, str) else [about.id]
        assumed = self.forest.assumptions(sorted({*own, *involves, *self._on_the_way(witness or Scenario())}))
        shown = tuple(dict.fromkeys(filter(None, sites)))
        # Where the source shows each step, only a doubt about those very steps bears on the finding.
        assumptions = [*(each for each in assumed if not (shown and each.endswith(_BESIDE_THE_POINT))), *assuming]
        if strangers := sorted({edge.caller for edge in edges if not self.forest.places(edge.caller)}):
            assumptions.append(f"callers that are in no tree ({w.listing(strangers)}) are always running")
        file, line = _location(at.extra if at else None, *(() if isinstance(about, str) else _entries(check, about)))
        file, line = (shown[0].file, shown[0].line) if shown else (file, line)
        involved = {"involves": sorted(set(names))} if names else {}
        finding = Finding(
            check,
            severity,
            about if isinstance(about, str) else about.name,
            message,
            details={**details, **involved},
            witness=witness,
            subject=subject,
            assumptions=tuple(assumptions),
            file=file,
            line=line,
            weight=weight,
            sites=shown,
            cure=Cure(cure, file, line) if cure else None,
        )
        self.proposals[finding.fingerprint] = list(edits)
        return finding

    def _on_the_way(self, witness: Scenario) -> Iterator[int]:
        """Each crashed process, and the supervisors that answer its crash."""
        stopped = self.stopped_by(witness)
        for event in (each for each in witness.events if each.resource is None):
            counted = Forest.of(self.forest.document, witness.instances)
            crashed = counted.find(event.process).id
            yield (crashed := crashed if counted is self.forest else self.same(counted, crashed))
            for ancestor in self.forest.ancestors(crashed):
                yield ancestor.id
                if ancestor.id not in stopped:
                    break


def _entries_of(forest: Forest, supervisor: Process) -> list[int]:
    """The identity of each entry that a supervisor's children come from, in order."""
    return list(dict.fromkeys(id(forest[child].child) for child in supervisor.children))


def _entries(check: str, process: Process) -> list[Mapping[str, Any] | None]:
    """A loss is cured in the child spec; all else about a supervisor, where it is defined."""
    entries = [entry.extra if entry else None for entry in (process.bundle, process.child)]
    return entries[::-1] if check == "lost_for_good" else entries


def _location(*entries: Mapping[str, Any] | None) -> tuple[str | None, int | None]:
    for entry in filter(None, entries):
        if isinstance(file := entry.get("file"), str):
            return file, line if type(line := entry.get("line")) is int else None
    return None, None
