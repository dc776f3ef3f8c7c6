"""The edges between processes, and the bundles that each belongs in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from firebreak_ir.elixir.evaluation.trace import Manner
from firebreak_ir.elixir.evaluation.values import REPEATED, Value, options
from firebreak_ir.elixir.source.code import Site
from firebreak_ir.elixir.source.modules import Index
from firebreak_ir.elixir.topology.activity import Deed, Phase
from firebreak_ir.elixir.topology.directory import Directory, is_open
from firebreak_ir.elixir.topology.processes import Process
from firebreak_ir.ir.forest import Forest

_KINDS = {
    "call": True,
    "whereis": True,
    "cast": False,
    "send": False,
    "registry": False,
    "ets": False,
    "pubsub": False,
    "pg": False,
}


class _When(IntEnum):
    """When an edge is used, from the least binding on the caller's start to the most."""

    ELSEWHERE = 0
    RUNNING = 1
    CONTINUE = 2
    MAYBE_INIT = 3
    INIT = 4


_FLAGS = {_When.ELSEWHERE: "elsewhere", _When.CONTINUE: "in_continue", _When.MAYBE_INIT: "maybe_in_init"}


@dataclass
class _Edge:
    """All uses of one target by one caller in one way. `site` is the first of the most binding."""

    when: _When
    site: Site
    # The supervisors that start the caller at run time, which is where it runs.
    homes: set[str] = field(default_factory=set)
    dynamic_targets: set[str] = field(default_factory=set)
    named: bool = False
    in_continue: bool = False


class Edges:
    """`unresolved` has the calls and casts whose target is known only at run time."""

    def __init__(self, index: Index, forest: Forest, directory: Directory, deeds: list[Deed]) -> None:
        self._index = index
        self._forest = forest
        self._directory = directory
        self._edges: dict[tuple[str, str, str], _Edge] = {}
        self._results: dict[tuple[Process | str, str, Value], bool] = {}
        for deed in deeds:
            if deed.act.effect.kind in ("test", "need") and deed.phase in (Phase.INIT, Phase.CONTINUE):
                key = (deed.process or deed.module, deed.act.effect.kind, deed.act.effect.target)
                self._results[key] = deed.certain or self._results.get(key, False)
        self.unresolved: set[Site] = set()
        for deed in deeds:
            if deed.act.effect.kind in _KINDS:
                self._add(deed)

    def _add(self, deed: Deed) -> None:
        effect = deed.act.effect
        named = self._directory.named(effect)
        targets = named or self._directory.by_custom(effect)
        if not targets and effect.kind in ("call", "cast") and is_open(effect) and self._is_a_caller(deed):
            self.unresolved.add(deed.act.at)
        if not named and not self._is_a_caller(deed):
            return
        callers: Sequence[Process | None] = [deed.process] if deed.process else self._directory.running(deed.module)
        for target in targets:
            holder = target.parent if target.on_demand else target
            for caller in callers or [None]:
                name = caller.name if caller and not caller.on_demand else deed.module
                if (
                    holder is None
                    or name == holder.name
                    or (target.runs == deed.module and not (named and deed.process))
                    or caller is target
                ):
                    continue
                when = self._when(deed, target, bool(named), len(targets) == 1)
                edge = self._edges.setdefault((name, holder.name, effect.kind), _Edge(when, deed.act.at))
                if when > edge.when:
                    edge.when, edge.site = when, deed.act.at
                edge.named |= bool(named)
                edge.in_continue |= when is _When.CONTINUE
                edge.homes |= {caller.parent.name} if caller and caller.on_demand and caller.parent else set()
                edge.dynamic_targets |= {target.module} if target.on_demand else set()

    def _is_a_caller(self, deed: Deed) -> bool:
        """Whether the code is a process's or a framework's. A plain function that is handed a pid only passes it on."""
        module = self._index.modules.get(deed.module)
        return deed.phase is not Phase.CLIENT or bool(
            module and (module.uses or module.behaviours) and not self._directory.running(deed.module)
        )

    def _when(self, deed: Deed, target: Process, named: bool, sole: bool) -> _When:
        effect, caller = deed.act.effect, deed.process
        if deed.act.manner > Manner.CAUGHT or deed.phase is Phase.CLIENT:
            return _When.ELSEWHERE if caller or self._directory.running(deed.module) else _When.RUNNING
        # Whoever is handed a pid is handed a process that has started.
        if deed.phase is Phase.RUNNING or deed.act.manner is Manner.CAUGHT or not named:
            return _When.RUNNING
        certain = deed.certain and sole and len(options(effect.target)) == 1
        if effect.kind == "whereis":
            needed = self._results.get((caller or deed.module, "need", effect.target), False)
            if not needed and (caller or deed.module, "test", effect.target) in self._results:
                return _When.RUNNING
            certain &= needed
        if deed.phase is Phase.CONTINUE:
            return _When.CONTINUE
        if target.on_demand or (deed.phase is Phase.STARTED and caller in target.lineage()):
            return _When.RUNNING
        if not _KINDS[effect.kind]:
            return _When.INIT
        return (
            self._at_boot(caller, target, certain)
            if caller and not caller.on_demand
            else _When.INIT
            if certain
            else _When.MAYBE_INIT
        )

    def _at_boot(self, caller: Process, target: Process, certain: bool) -> _When:
        """`INIT` makes the model fail a start, so it is kept for where the real start would fail too."""
        above, beside = caller.lineage(), target.lineage()
        if above[-1] is not beside[-1]:
            # Only an application is sure to have booted.
            return _When.INIT if certain and beside[-1].application else _When.RUNNING
        fork = next(process for process in above if process in beside)
        if fork in (caller, target):
            later = fork is caller
        else:
            mine, theirs = (line[line.index(fork) - 1] for line in (above, beside))
            later = fork.children.index(theirs) > fork.children.index(mine)
        callers, targets = self._forest.places(caller.name), self._forest.places(target.name)
        if not later:
            # The model takes a name for all the places that share it.
            return _When.RUNNING if max(targets) > min(callers) else _When.INIT if certain else _When.MAYBE_INIT
        conditions = [{each for process in line for each in process.when} for line in (above, beside)]
        if min(targets) < min(callers) or _exclusive(*conditions):
            return _When.RUNNING
        # A caller that is always there fails whether its target comes later or never.
        together = not conditions[0] - {REPEATED} or conditions[1] <= conditions[0]
        return _When.INIT if certain and together and len(callers) == 1 else _When.MAYBE_INIT

    def placed(self) -> Iterator[tuple[str, str, dict[str, Any]]]:
        """Each edge as JSON, with a bundle that it goes in and the key that it goes under."""
        forest = self._forest
        tops: dict[str, list[int]] = {}
        for process in forest:
            if process.bundle:
                tops.setdefault(process.bundle.name, []).append(process.id)
        for (caller, target, kind), edge in sorted(self._edges.items()):
            entry = _entry(caller, target, kind, edge)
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
            yield from ((holder, key, entry) for holder, key in placements.items())


def _exclusive(mine: set[Any], theirs: set[Any]) -> bool:
    """Whether the two stand in different arms of one condition."""
    arms = [
        [each for each in side if type(each) is tuple and type(each[-1]) is int]
        for side in (mine - theirs, theirs - mine)
    ]
    return not {site for site, _ in arms[0]}.isdisjoint(site for site, _ in arms[1])


def _entry(caller: str, target: str, kind: str, edge: _Edge) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "from": caller,
        "to": target,
        "kind": kind,
        "sync": _KINDS[kind],
        "in_init": edge.when is _When.INIT,
    }
    flags = [_FLAGS.get(edge.when), "in_continue" if edge.in_continue else None, None if edge.named else "inferred"]
    entry |= {flag: True for flag in flags if flag}
    if edge.dynamic_targets:
        entry["dynamic_targets"] = sorted(edge.dynamic_targets)
    return entry | {"file": edge.site.file, "line": edge.site.line}
