"""The finite model of one supervisor that the specification backends write out, each in its own language."""

import hashlib
import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

from firebreak_ir.errors import InputError
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.process import Process
from firebreak_ir.lifecycle.crashers import Crasher
from firebreak_ir.lifecycle.doubts import Doubt
from firebreak_ir.lifecycle.faults import Faults
from firebreak_ir.lifecycle.model_scope import Scope
from firebreak_ir.lifecycle.step import Run
from firebreak_ir.words import listing, short

Property = Literal["TypeOK", "SupNeverDies", "ExtNeverStuck", "TargetTransientlySafe"]

# TLC's integers have 32 bits, and the clock adds two of them.
_MAX_NUMBER = 10**9
_MAX_NAME = 80
_DOUBTS_TOLD = 3
# Standard modules, keywords and built-ins of TLA+ and Quint, and file names that Windows keeps for devices.
_RESERVED = re.compile(
    r"naturals|integers|reals|sequences|finitesets|bags|tlc|tlcext|tlaps|json|realtime|randomization|toolbox|"
    r"assume|assumption|axiom|case|choose|constants?|domain|else|enabled|except|extends|if|in|instance|let|local|"
    r"module|other|subset|then|theorem|unchanged|union|variables?|with|recursive|lambda|true|false|boolean|string|"
    r"action|by|corollary|def|define|defs|have|hide|lemma|new|obvious|omitted|only|pick|proof|proposition|prove|qed|"
    r"state|suffices|take|temporal|use|witness|const|var|val|pure|type|run|import|export|from|as|nondet|match|all|any|"
    r"and|or|iff|implies|int|str|bool|set|list|map|nat|con|prn|aux|nul|com\d|lpt\d|[ws]f_.*"
)


@dataclass(frozen=True)
class ModelOptions:
    """The flags of every backend that writes a model."""

    scope: Literal["supervisor", "subtree", "application"] = field(
        default="supervisor",
        metadata={"help": "Take child supervisors as leaves, model the whole subtree, or model all under its root."},
    )
    supervisors: tuple[str, ...] = field(
        default=(), metadata={"flag": "--supervisor", "metavar": "NAME", "help": "Only this supervisor. Repeatable."}
    )
    properties: tuple[Property, ...] = field(
        default=(), metadata={"flag": "--property", "help": "Only this property. Repeatable."}
    )
    faults: Faults = field(default_factory=Faults)


@dataclass(frozen=True)
class Model:
    """What a specification of one supervisor holds. Processes are ids of `forest`.

    `name` is a legal module and file name. `members` are in start order. `folded` members are child supervisors taken
    as leaves, which exit by giving up. `gaps` has each member that may exit, with the least milliseconds between its
    exits. `bystanders` exit with no effect on any other, so one at a time is enough. A `timed` model has a clock of
    milliseconds that starts at a multiple of `grain`; any other waits `stride` seconds at a time, or never if that
    is 0. `called` are the processes that outsiders call synchronously, and `targets` the members that hold them.

    `crashers` says in full when each may exit. Each of the `pooled` stands for all its copies. `links` pairs a member
    with one that dies with it, `fills` has the children that a start adds, and the `unstartable` need a resource that
    is down. The `wanted` are started on demand, and matter even when they do not crash. Any of the `doubts` could
    overturn a property that holds of the model.
    """

    name: str
    forest: Forest
    supervisor: Process
    members: tuple[Process, ...]
    folded: frozenset[int]
    down: frozenset[int]
    needs: Mapping[int, tuple[int, ...]]
    gaps: Mapping[int, int]
    bystanders: tuple[int, ...]
    called: tuple[int, ...]
    targets: tuple[int, ...]
    properties: tuple[Property, ...]
    faults: Faults
    timed: bool
    grain: int
    stride: int
    remarks: tuple[str, ...]
    crashers: tuple[Crasher, ...] = ()
    pooled: frozenset[int] = frozenset()
    links: tuple[tuple[int, int], ...] = ()
    fills: Mapping[int, tuple[int, ...]] = field(default_factory=dict)
    unstartable: frozenset[int] = frozenset()
    wanted: tuple[int, ...] = ()
    doubts: tuple[Doubt, ...] = ()

    @property
    def supervisors(self) -> list[Process]:
        """The members that have a budget in this model."""
        return [member for member in self.members if member.children and member.id not in self.folded]

    @property
    def warning(self) -> str | None:
        """Why a model checker's "no error" on this model says less than its properties' names do."""
        hidden = self.forest.names(sorted(self.folded.intersection(self.targets)))
        lines = []
        if hidden and not {*self.properties} <= {"TypeOK", "SupNeverDies"}:
            lines.append(
                f"{self.name} does not see what stops the targets inside {listing(hidden)}; --scope subtree does"
            )
        if self.doubts:
            lines.append(f"no error in {self.name} proves nothing while {summary_of(self.doubts)}")
        return ". Also, ".join(lines) or None

    def above(self, member: Process) -> list[Process]:
        """A member's supervisors within this model, nearest first."""
        return [each for each in self.forest.ancestors(member.id) if each.id >= self.members[0].id]

    def label(self, member: int) -> str:
        """What the specification calls a member: its short name, unless another process has that."""
        name = self.forest[member].name
        bare = name.removeprefix("Elixir.")
        return bare if bare and self.forest.find(bare).id == member else name

    def crasher_label(self, crasher: Crasher) -> str:
        """What the specification calls a crasher. Only a helper has a name of its own."""
        return self.label(crasher.process) if crasher.name == self.forest[crasher.process].name else crasher.name


def summary_of(found: Sequence[Doubt]) -> str:
    """The first reasons, and how many more there are."""
    reasons = list(dict.fromkeys(doubt.reason for doubt in found))
    more = len(reasons) - _DOUBTS_TOLD
    return "; ".join(reasons[:_DOUBTS_TOLD] + [f"and {more:,} more such"] * (more > 0))


def models_of(document: Document, options: ModelOptions) -> tuple[list[Model], dict[str, str]]:
    """A model of each chosen supervisor that has children, and why each of the others cannot have one."""
    options = replace(options, faults=options.faults.within(document))
    forest = Forest.of(document, options.faults.instances)
    chosen = sorted({forest.find(name) for name in options.supervisors} or filter(lambda p: p.children, forest))
    builder = _Builder(forest, options)
    models, skipped = [], {}
    for supervisor in chosen:
        if not supervisor.is_supervisor:
            raise InputError(f"--supervisor {short(supervisor.name)} names a worker.")
        built = builder.build(supervisor)
        if isinstance(built, str):
            skipped[supervisor.name] = built
        elif built.properties:
            models.append(built)
    if options.properties and not models and not skipped:
        raise InputError(
            f"no chosen supervisor has {' or '.join(options.properties)}: it takes a synchronous crossing."
        )
    return models, skipped


class _Builder:
    def __init__(self, forest: Forest, options: ModelOptions) -> None:
        self._forest = forest
        self._options = options
        self._scope = Scope(forest, options.faults)
        self._down = Run(forest).down
        self._names = _module_names(forest)

    def build(self, supervisor: Process) -> Model | str:
        forest, faults = self._forest, self._options.faults
        if not supervisor.children:
            return "its children are not in the document"
        if supervisor.id in self._down:
            return "it does not boot; `fbir check` says why"
        scope = self._options.scope
        outermost = forest.root_of(supervisor.id) if scope == "application" else supervisor
        # Leaving out a failed start or a link could make a doomed supervisor look safe, so those are never folded.
        if self._scope.is_tangled(outermost) or scope != "supervisor":
            tops = self._scope.context(outermost)
            members = [each for top in tops for each in forest.processes[top.id : top.end]]
            folded: frozenset[int] = frozenset()
        else:
            tops, members = [supervisor], [supervisor, *(forest[child] for child in supervisor.children)]
            folded = frozenset(member.id for member in members[1:] if member.children)
        pools = list(self._scope.pools(members, folded))
        stands_for = {copy.id: pool[0].id for pool in pools for copy in pool[1:]}
        members = [member for member in members if member.id not in stands_for]
        ids, pooled = {member.id for member in members}, frozenset(pool[0].id for pool in pools)
        budgeted = [member for member in members if member.children and member.id not in folded]
        for member in budgeted:
            if member.bundle and member.bundle.strategy is None:
                return f"the strategy of {short(member.name)} is unresolved (null), so its restarts are unknown"
        needs, fills = _within(forest.needs, () if folded else ids), _within(forest.fills, ids)
        entangled = {target for targets in needs.values() for target in targets} | self._scope.linked
        crashers = [each for member in members for each in self._crashers(member, folded, pooled)]
        alone = (forest[each.process] for each in crashers if not (each.waits_for_a_start or each.process in entangled))
        bystanders = dict.fromkeys(each.id for each in alone if not (each.comes_back or each.significant))
        crashers = [each.unpaced() if each.process in bystanders else each for each in crashers]
        waits = [ms for each in crashers for ms in (each.gap, each.delay, each.outage_gap) if ms]
        if max(faults.span_ms or 0, *waits, *(max(m.max_restarts, m.max_seconds) for m in budgeted)) > _MAX_NUMBER:
            return f"a budget or a duration is above {_MAX_NUMBER:,}, which TLC's integers cannot hold"
        gaps = {each.process: each.least_gap for each in sorted(crashers, key=lambda each: -each.least_gap)}
        called = list(self._called(supervisor))
        lines = ((each.id for each in (forest[target], *forest.ancestors(target))) for target in called)
        targets = sorted({next(stands_for.get(p, p) for p in line if p in ids or p in stands_for) for line in lines})
        available = get_args(Property)[: 4 if targets else 2]
        properties = tuple(each for each in available if each in (self._options.properties or available))
        tangled = any(map(self._scope.is_tangled, tops))
        remarks = [*forest.assumptions(sorted(ids))]
        remarks += [f"unread source adds nothing here: {gap.rstrip('.')}" for gap in forest.document.unread]
        if tops != [outermost] or (tangled and scope == "supervisor"):
            remarks.append("a start can fail or a link can act here, so the model takes in all that has a part in that")
        watched = [supervisor.id, *(called if {*properties} - {"TypeOK", "SupNeverDies"} else ())]
        counted = {each for top in folded for each in range(top + 1, forest[top].end)} | pooled
        delayed = {each.process for each in crashers if each.delay}
        mattering = {*entangled, *needs, *fills, *targets, *delayed, *self._scope.unstartable}
        return Model(
            self._names[supervisor.id],
            forest,
            supervisor,
            tuple(members),
            folded & ids,
            frozenset(self._down & ids),
            needs,
            dict(sorted(gaps.items())),
            tuple(bystanders),
            tuple(called),
            tuple(targets),
            properties,
            faults,
            timed=tangled or bool(waits or fills),
            grain=1000 if faults.span_ms is None else math.gcd(1000, faults.span_ms, *waits),
            stride=0 if faults.span_ms is not None else max(member.max_seconds for member in budgeted) + 1,
            remarks=tuple(remarks),
            crashers=tuple(crashers),
            pooled=pooled,
            links=tuple(link for link in self._scope.links if ids.issuperset(link)),
            fills=fills,
            unstartable=frozenset(self._scope.unstartable & ids - {top.id for top in tops}),
            wanted=tuple(m.id for m in members if m.on_demand and m not in tops and self._matters(m, mattering)),
            doubts=tuple(self._scope.doubts(tops, watched, counted)),
        )

    def _crashers(self, member: Process, folded: frozenset[int], pooled: frozenset[int]) -> Iterator[Crasher]:
        if member.id in folded:
            own = [each._replace(gap=min(each.least_gap, _MAX_NUMBER)) for each in self._scope.as_leaf(member)]
        else:
            own = self._scope.crashers.get(member.id, [])
        return (each.unpaced() if member.id in pooled else each for each in own)

    def _matters(self, child: Process, mattering: set[int]) -> bool:
        """Whether it makes a difference that a child which is started on demand runs."""
        in_group = self._forest[child.parent or 0].strategy in ("one_for_all", "rest_for_one")
        return in_group or child.significant or not mattering.isdisjoint(range(child.id, child.end))

    def _called(self, supervisor: Process) -> Iterator[int]:
        for target in range(supervisor.id, supervisor.end):
            callers = (self._forest.places(edge.caller) for edge in self._forest.callers.get(target, ()) if edge.sync)
            if any(not places or not all(map(supervisor.holds, places)) for places in callers):
                yield target


def _within(relation: Mapping[int, tuple[int, ...]], ids: Collection[int]) -> dict[int, tuple[int, ...]]:
    rows = ((one, tuple(each for each in others if each in ids)) for one, others in relation.items() if one in ids)
    return {one: others for one, others in rows if others}


def _module_names(forest: Forest) -> dict[int, str]:
    """`App_CacheSup` for `Elixir.App.CacheSup`, with a hash where that is illegal, or not unique regardless of case."""
    plain = {p.id: re.sub(r"[^A-Za-z0-9]+", "_", p.name.removeprefix("Elixir.")) for p in forest if p.children}
    uses = Counter(name.lower() for name in plain.values())
    names = {}
    for process, name in plain.items():
        legal = name[:1].isalpha() and len(name) <= _MAX_NAME and not _RESERVED.fullmatch(name.lower())
        digest = hashlib.sha256(ascii(forest[process].name).encode()).hexdigest()[:10]
        # No plain name has two underscores in a row.
        names[process] = (
            name if legal and uses[name.lower()] == 1 else f"{'' if legal else 'M'}{name[:_MAX_NAME]}__{digest}"
        )
    return names
