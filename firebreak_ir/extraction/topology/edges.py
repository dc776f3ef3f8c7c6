"""The edges between processes, and the bundles that each belongs in."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

from firebreak_ir.extraction.evaluation.forms import Call, Clause, Site
from firebreak_ir.extraction.evaluation.trace import Manner
from firebreak_ir.extraction.evaluation.values import Value, options, show
from firebreak_ir.extraction.libraries.addresses import TABLE, TERM
from firebreak_ir.extraction.topology.census import Census
from firebreak_ir.extraction.topology.directory import is_open
from firebreak_ir.extraction.topology.jobs import Deed, Job, Phase
from firebreak_ir.extraction.topology.processes import Process
from firebreak_ir.extraction.topology.timing import BLOCKING, STORES, Timing, When, is_a_broadcast
from firebreak_ir.extraction.topology.waiting import Wait, set_off, waited_for
from firebreak_ir.ir.forest import Forest

_KINDS = (*BLOCKING, *STORES, "cast", "send", "pg")
# These are an edge, of the kind given, only where the order of starts bears on them.
_IN_A_START = {"service": "call", "term": "ets"}


@dataclass
class _Edge:
    """All uses of one target by one caller in one way. `site` and `about` are of the first of the most binding."""

    when: When
    site: Site
    about: dict[str, Any]
    dynamic_targets: set[str] = field(default_factory=set)
    named: bool = False
    in_continue: bool = False
    patient: bool = False


class Edges:
    """`unresolved` has the calls and casts whose target is known only at run time."""

    def __init__(self, census: Census, forest: Forest, timing: Timing) -> None:
        self.unresolved: set[Site] = set()
        self._census, self._directory = census, census.directory
        self._forest, self._timing = forest, timing
        self._edges: dict[tuple[str, str, str], _Edge] = {}
        self._adding: dict[Process, list[Deed]] = {}
        for deed, children in census.additions.items():
            for child in children:
                self._adding.setdefault(child, []).append(deed)
        for job in census.jobs:
            if job.phase is Phase.CLIENT and not _is_a_caller(census, job):
                continue
            for deed in job.deeds:
                if (kind := deed.effect.kind) in _KINDS and (kind not in _IN_A_START or deed.phase <= Phase.CONTINUE):
                    self._resolve(Wait(deed, deed.phase, deed, None, True))
            for wait in (*waited_for(census, job), *set_off(census, job)) if job.phase <= Phase.CONTINUE else ():
                if wait.deed.effect.kind in (*BLOCKING, *STORES):
                    self._resolve(wait)
        # A server that is told whom to call has been read with what it is told.
        self.unresolved -= {deed.act.at for deed, children in census.additions.items() if children}

    def _resolve(self, wait: Wait) -> None:
        deed, first = wait.deed, wait.first
        effect, module = deed.effect, first.job.module
        named = self._directory.targets(deed)
        if len(named) > 1 and first.process and wait.phase <= Phase.CONTINUE:
            # Two trees that take one name do not run together, so a start means the one in its own.
            root = first.process.lineage()[-1]
            named = [each for each in named if each.lineage()[-1] is root] or named
        targets = named or (self._directory.by_custom(effect) if wait.through is None else [])
        own_client = deed.phase is Phase.CLIENT and self._directory.running(module)
        if not (targets or own_client or wait.through) and effect.kind in ("call", "cast") and is_open(effect):
            self.unresolved.add(deed.act.at)
        if not named and not self._may_hold_pids(deed):
            return
        placed = [each for each in self._directory.running(module) if not each.stray]
        callers: list[Process | None] = [first.process] if first.process else [*placed] or [None]
        if deed.process in targets and effect.kind in STORES:
            return  # It makes what it uses, if nothing else has.
        if effect.kind == "term" and not self._is_put_by_a_start(effect.target, targets):
            return
        certain = wait.fails_the_job and len(targets) == 1 and self._timing.is_certain(deed)
        for target in targets:
            if target.runs == module and not (named and first.process):
                continue  # A module's own client function, or one more process of its kind.
            self._to_its_starter(wait, target)
            about = self._about(wait, target)
            while target.host:
                target = target.host
            when = self._timing.when(deed, wait.phase, first.process, target, certain)
            if effect.kind == "term" and when is When.INIT and not self._starts_later(target, first.process):
                # A term outlasts the process that put it, so only the first start can miss it.
                when = When.MAYBE_INIT if "made_late" in about else When.RUNNING
            racing = when is When.ELSEWHERE and _is_spawned_by_a_start(wait)
            about |= {"maybe": True} if when is When.CONTINUE and not (deed.certain and wait.first.certain) else {}
            if wait.through and when < When.CONTINUE:
                continue
            for caller in callers:
                # Whoever has a pid has a process that has started.
                self._add(
                    wait,
                    caller,
                    target,
                    _Edge(
                        when if named else min(when, When.RUNNING),
                        first.act.at,
                        about,
                        named=bool(named),
                        in_continue=racing and bool(named),
                    ),
                )

    def _is_put_by_a_start(self, term: Value, writers: list[Process]) -> bool:
        return len(writers) == 1 and self._directory.claims[writers[0], term].phase <= Phase.CONTINUE

    def _starts_later(self, process: Process, other: Process | None) -> bool:
        places = self._forest.places(other.name) if other else ()
        return bool(places) and min(self._forest.places(process.name), default=0) > min(places)

    def _has_waited_for(self, deed: Deed, maker: Process) -> bool:
        """Whether the job has called a server by then. That answers only once its continues have run."""
        before = takewhile(lambda each: each is not deed, deed.job.deeds)
        return any(
            each.effect.kind == "call"
            and each.certain
            and maker in self._directory.targets(each)
            and not self._directory.made_late(maker, each.effect.target)
            for each in before
        )

    def _to_its_starter(self, wait: Wait, target: Process) -> None:
        """A start that needs a child which only another start adds depends on that one."""
        caller, adding = wait.first.process, self._adding.get(target, [])
        starter = adding[0].process if adding else None
        if not (caller and starter and target.is_single) or caller is starter or wait.phase > Phase.CONTINUE:
            return
        if all(each.process is starter and each.phase <= Phase.CONTINUE for each in adding):
            when = min(self._timing.when(wait.deed, wait.phase, caller, starter, False), When.MAYBE_INIT)
            phase = min(each.phase for each in adding)
            late = phase is Phase.CONTINUE or (phase is Phase.STARTED and starter in caller.lineage())
            late = late and not self._has_waited_for(wait.deed, starter)
            about: dict[str, Any] = {"helper": target.name, **({"made_late": True} if late else {})}
            if when >= When.CONTINUE and wait.deed.effect.kind in (*BLOCKING, *STORES):
                self._add(wait, caller, starter, _Edge(when, wait.first.act.at, about, named=True))

    def _about(self, wait: Wait, target: Process) -> dict[str, Any]:
        """What the caller is after, if that is not the target itself, and whether it is there once that has started."""
        name = options(wait.deed.effect.target)[0]
        about: dict[str, Any] = {"through": wait.through.name} if wait.through else {}
        if isinstance(name, tuple) and name[:1] in ((TABLE,), (TERM,)):
            about["table" if name[0] == TABLE else "term"] = show(name[1])
        late = self._directory.made_late(target, name)
        claim, caller = self._directory.claims.get((target, name)), wait.first.process
        if claim and claim.phase is Phase.STARTED and caller and target in caller.lineage()[1:]:
            # A start function goes on only once the whole tree below it is up.
            late = wait.phase <= Phase.CONTINUE and not any(each.on_demand for each in caller.lineage())
        if target.host:
            about["helper"] = target.name
            phases = [deed.phase for deed, helper in self._census.helpers.items() if helper is target]
            late = min(phases) is Phase.CONTINUE
            about |= {"on_demand": True} if min(phases) > Phase.CONTINUE else {}
        about |= {"broadcast": True} if is_a_broadcast(wait.deed) else {}
        late = late and not self._has_waited_for(wait.deed, target.host or target)
        return about | ({"made_late": True} if late else {})

    def _may_hold_pids(self, deed: Deed) -> bool:
        """Whether the code is a process's or a framework's. A plain function that is given a pid only passes it on."""
        module = self._census.program.modules.get(deed.job.module)
        framework = module and (module.uses or module.behaviours) and not self._directory.running(module.name)
        return deed.phase is not Phase.CLIENT or bool(framework)

    def _add(self, wait: Wait, caller: Process | None, target: Process, new: _Edge) -> None:
        effect = wait.deed.effect
        kind = _IN_A_START.get(effect.kind, effect.kind)
        added = target.parent is not None and target in target.parent.dynamic_children
        holder = target.parent if added else target
        name = caller.name if caller else wait.first.job.module
        if holder is None or target.stray or caller is target or name == holder.name:
            return
        if caller and caller.host and self._is_hosted_by(caller, target):
            return
        if new.when is When.ELSEWHERE and caller is None and wait.phase is Phase.CLIENT:
            new.when = When.RUNNING
        if new.about.pop("on_demand", False):
            new.when = min(new.when, When.RUNNING)
        when, edge = new.when, self._edges.setdefault((name, holder.name, kind), new)
        if (when, "maybe" not in new.about) > (edge.when, "maybe" not in edge.about):
            edge.when, edge.site, edge.about = when, new.site, new.about
        edge.named |= new.named
        edge.in_continue |= when is When.CONTINUE or new.in_continue
        edge.patient |= effect.note == "infinity" and effect.kind == "call" and wait.deed.own and not wait.through
        if added:
            edge.dynamic_targets.add(target.name)

    @staticmethod
    def _is_hosted_by(helper: Process, other: Process) -> bool:
        return helper.host is not None and (helper.host is other or Edges._is_hosted_by(helper.host, other))

    def placed(self) -> Iterator[tuple[str, str, dict[str, Any]]]:
        """Each edge as JSON, with a bundle that it goes in and the key that it goes under."""
        forest = self._forest
        tops: dict[str, list[int]] = {}
        for process in forest:
            if process.bundle:
                tops.setdefault(process.bundle.name, []).append(process.id)
        for (caller, target, kind), edge in sorted(self._edges.items()):
            origins = forest.places(caller)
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


def _is_spawned_by_a_start(wait: Wait) -> bool:
    """Whether a start sets off a process with no link, whose own code comes to the deed with no pause."""
    deed = wait.deed
    # What a start function spawns once its process is up has no race with it.
    if (
        wait.through
        or wait.phase not in (Phase.INIT, Phase.CONTINUE)
        or deed.act.manner is not Manner.SPAWNED
        or deed.act.blurred
    ):
        return False
    before = takewhile(lambda each: each is not deed, deed.job.deeds)
    kinds = {
        each.effect.kind
        for each in before
        if each.act.manner is Manner.SPAWNED or (each.own and each.effect.kind == "spawn")
    }
    return "spawn" in kinds and kinds.isdisjoint(["sleep", "call"])


def _is_a_caller(census: Census, job: Job) -> bool:
    """A function that only passes its arguments on is no caller until something calls it."""
    module = census.program.modules[job.module]
    functions = [each for each in module.functions.values() if each.name == job.entry]
    return not all(_delegates(clause) for each in functions for clause in census.program.clauses(each))


def _delegates(clause: Clause) -> bool:
    # The front end lowers a delegate to a call with the very parameters of its head.
    return isinstance(clause.body, Call) and clause.body.arguments is clause.patterns


def _entry(caller: str, target: str, kind: str, edge: _Edge) -> dict[str, Any]:
    optional = {
        "maybe_in_init": edge.when is When.MAYBE_INIT,
        "in_continue": edge.in_continue,
        "elsewhere": edge.when is When.ELSEWHERE,
        "guarded": edge.when is When.GUARDED,
        "inferred": not edge.named,
        "no_timeout": edge.patient,
        "dynamic_targets": sorted(edge.dynamic_targets),
    }
    return {
        "from": caller,
        "to": target,
        "kind": kind,
        "sync": kind in BLOCKING,
        "in_init": edge.when is When.INIT,
        **{key: value for key, value in optional.items() if value},
        **edge.about,
        "file": edge.site.file,
        "line": edge.site.line,
    }
