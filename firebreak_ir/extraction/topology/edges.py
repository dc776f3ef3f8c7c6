"""The edges between processes, and the bundles that each belongs in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.program import Program
from firebreak_ir.extraction.topology.activity import Deed, Phase
from firebreak_ir.extraction.topology.directory import Directory, is_open
from firebreak_ir.extraction.topology.processes import Process
from firebreak_ir.extraction.topology.timing import BLOCKING, Timing, When
from firebreak_ir.ir.forest import Forest

_KINDS = (*BLOCKING, "cast", "send", "registry", "ets", "pubsub", "pg")


@dataclass
class _Edge:
    """All uses of one target by one caller in one way. `site` is the first of the most binding."""

    when: When
    site: Site
    # The supervisors that start the caller at run time, which is where it runs.
    homes: set[str] = field(default_factory=set)
    dynamic_targets: set[str] = field(default_factory=set)
    named: bool = False
    in_continue: bool = False


class Edges:
    """`unresolved` has the calls and casts whose target is known only at run time."""

    def __init__(self, program: Program, forest: Forest, directory: Directory, deeds: list[Deed]) -> None:
        self.unresolved: set[Site] = set()
        self._program = program
        self._forest = forest
        self._directory = directory
        self._timing = Timing(forest, deeds)
        self._edges: dict[tuple[str, str, str], _Edge] = {}
        for deed in deeds:
            if deed.act.effect.kind in _KINDS:
                self._resolve(deed)

    def _resolve(self, deed: Deed) -> None:
        effect = deed.act.effect
        named = self._directory.named(effect)
        targets = named or self._directory.by_custom(effect)
        own_client = deed.phase is Phase.CLIENT and self._directory.running(deed.module)
        if not targets and not own_client and effect.kind in ("call", "cast") and is_open(effect):
            self.unresolved.add(deed.act.at)
        if not named and not self._may_hold_pids(deed):
            return
        callers: Sequence[Process | None] = [deed.process] if deed.process else self._directory.running(deed.module)
        for target in targets:
            if target.runs == deed.module and not (named and deed.process):
                continue  # A module's own client function, or one more process of its kind.
            when = self._timing.when(deed, target, len(targets) == 1)
            for caller in callers or [None]:
                # Whoever has a pid has a process that has started.
                self._add(deed, caller, target, when if named else min(when, When.RUNNING), bool(named))

    def _may_hold_pids(self, deed: Deed) -> bool:
        """Whether the code is a process's or a framework's. A plain function that is given a pid only passes it on."""
        module = self._program.modules.get(deed.module)
        framework = module and (module.uses or module.behaviours) and not self._directory.running(deed.module)
        return deed.phase is not Phase.CLIENT or bool(framework)

    def _add(self, deed: Deed, caller: Process | None, target: Process, when: When, named: bool) -> None:
        holder = target.parent if target.on_demand else target
        name = caller.name if caller and not caller.on_demand else deed.module
        if holder is None or caller is target or name == holder.name:
            return
        if when is When.ELSEWHERE and caller is None and deed.phase is Phase.CLIENT:
            when = When.RUNNING
        edge = self._edges.setdefault((name, holder.name, deed.act.effect.kind), _Edge(when, deed.act.at))
        if when > edge.when:
            edge.when, edge.site = when, deed.act.at
        edge.named |= named
        edge.in_continue |= when is When.CONTINUE
        if caller and caller.on_demand and caller.parent:
            edge.homes.add(caller.parent.name)
        if target.on_demand:
            edge.dynamic_targets.add(target.module)

    def placed(self) -> Iterator[tuple[str, str, dict[str, Any]]]:
        """Each edge as JSON, with a bundle that it goes in and the key that it goes under."""
        forest = self._forest
        tops: dict[str, list[int]] = {}
        for process in forest:
            if process.bundle:
                tops.setdefault(process.bundle.name, []).append(process.id)
        for (caller, target, kind), edge in sorted(self._edges.items()):
            origins = forest.places(caller) or [place for home in edge.homes for place in forest.places(home)]
            placements: dict[str, str] = {}
            for place in forest.places(target):
                itself = [forest[place]] if edge.dynamic_targets or forest[place].parent is None else []
                holders = [each.bundle.name for each in (*itself, *forest.ancestors(place)) if each.bundle]
                for number, holder in enumerate(holders):
                    if not origins or not all(any(forest[top].holds(at) for top in tops[holder]) for at in origins):
                        placements[holder] = "inbound_crossings"
                    elif not number:
                        placements[holder] = "internal_edges"
            yield from ((holder, key, _entry(caller, target, kind, edge)) for holder, key in placements.items())


def _entry(caller: str, target: str, kind: str, edge: _Edge) -> dict[str, Any]:
    optional = {
        "maybe_in_init": edge.when is When.MAYBE_INIT,
        "in_continue": edge.in_continue,
        "elsewhere": edge.when is When.ELSEWHERE,
        "guarded": edge.when is When.GUARDED,
        "inferred": not edge.named,
        "dynamic_targets": sorted(edge.dynamic_targets),
    }
    return {
        "from": caller,
        "to": target,
        "kind": kind,
        "sync": kind in BLOCKING,
        "in_init": edge.when is When.INIT,
        **{key: value for key, value in optional.items() if value},
        "file": edge.site.file,
        "line": edge.site.line,
    }
