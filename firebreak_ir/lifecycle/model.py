"""The finite model of one supervisor that the specification backends write out, each in its own language."""

import hashlib
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from firebreak_ir.errors import InputError
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.process import Process
from firebreak_ir.lifecycle.escalation import Escalation
from firebreak_ir.lifecycle.faults import Faults
from firebreak_ir.lifecycle.reach import context_of, fragile_dependencies
from firebreak_ir.lifecycle.step import Run
from firebreak_ir.words import listing, short

Property = Literal["TypeOK", "SupNeverDies", "ExtNeverStuck", "TargetTransientlySafe"]

# TLC's integers have 32 bits, and the clock adds two of them.
_MAX_NUMBER = 10**9
_MAX_NAME = 80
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

    @property
    def supervisors(self) -> list[Process]:
        """The members that have a budget in this model."""
        return [member for member in self.members if member.children and member.id not in self.folded]

    @property
    def warning(self) -> str | None:
        """Why a model checker's "no error" on this model says less than its properties' names do."""
        hidden = self.forest.names(sorted(self.folded.intersection(self.targets)))
        if not hidden or {*self.properties} <= {"TypeOK", "SupNeverDies"}:
            return None
        return f"{self.name} does not see what stops the targets inside {listing(hidden)}; --scope subtree does"

    def above(self, member: Process) -> list[Process]:
        """A member's supervisors within this model, nearest first."""
        return [each for each in self.forest.ancestors(member.id) if each.id >= self.members[0].id]

    def label(self, member: int) -> str:
        """What the specification calls a member: its short name, unless another process has that."""
        name = self.forest[member].name
        bare = name.removeprefix("Elixir.")
        return bare if bare and self.forest.find(bare).id == member else name


def models_of(document: Document, options: ModelOptions) -> tuple[list[Model], dict[str, str]]:
    """A model of each chosen supervisor that has children, and why each of the others cannot have one."""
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
        self._gaps = options.faults.gaps(forest)
        self._escalation = Escalation(forest, self._gaps)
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
        # Leaving out a start that can fail could make a doomed supervisor look safe, so such a model is never folded.
        fragile = any(outermost.id < each.caller < outermost.end for each in forest.derived(fragile_dependencies))
        if fragile or scope != "supervisor":
            members = [p for top in context_of(forest, outermost.id) for p in forest.processes[top.id : top.end]]
            folded: frozenset[int] = frozenset()
        else:
            members = [supervisor, *(forest[child] for child in supervisor.children)]
            folded = frozenset(member.id for member in members[1:] if member.children)
        ids = {member.id for member in members}
        budgeted = [member for member in members if member.children and member.id not in folded]
        needs = {
            member.id: inside
            for member in (members if not folded else ())
            if (inside := tuple(filter(ids.__contains__, forest.needs.get(member.id, ()))))
        }
        gaps = {m.id: gap for m in members if (gap := self._gap(m, m.id in folded)) is not None}
        for member in budgeted:
            if member.bundle and member.bundle.strategy is None:
                return f"the strategy of {short(member.name)} is unresolved (null), so its restarts are unknown"
        numbers = [*gaps.values(), faults.span_ms or 0, *(max(m.max_restarts, m.max_seconds) for m in budgeted)]
        if max(numbers) > _MAX_NUMBER:
            return f"a budget or a duration is above {_MAX_NUMBER:,}, which TLC's integers cannot hold"
        needed = {target for targets in needs.values() for target in targets}
        bystanders = tuple(each for each in gaps if each not in needed and not forest[each].comes_back)
        gaps |= dict.fromkeys(bystanders, 0)
        called = list(self._called(supervisor))
        targets = sorted({next(p.id for p in (forest[t], *forest.ancestors(t)) if p.id in ids) for t in called})
        available = get_args(Property)[: 4 if targets else 2]
        remarks = [*forest.assumptions(sorted(ids))]
        if fragile and (scope == "supervisor" or members[0] != outermost):
            remarks.append("a start can fail here, so the model takes in every subtree that has a part in that")
        return Model(
            self._names[supervisor.id],
            forest,
            supervisor,
            tuple(members),
            folded,
            frozenset(self._down & ids),
            needs,
            gaps,
            bystanders,
            tuple(called),
            tuple(targets),
            tuple(each for each in available if each in (self._options.properties or available)),
            faults,
            timed=fragile or any(gaps.values()),
            grain=1000 if faults.span_ms is None else math.gcd(1000, faults.span_ms, *gaps.values()),
            stride=0 if faults.span_ms is not None else max(member.max_seconds for member in budgeted) + 1,
            remarks=tuple(remarks),
        )

    def _gap(self, member: Process, folded: bool) -> int | None:
        if member.id in self._down:
            return None
        if not folded:
            return self._gaps.get(member.id)
        fewest = self._escalation.give_up(member.id)
        if fewest is None:
            return None
        # From one giving up to the next, both included, some worker below must crash this often.
        below = [self._gaps[each] for each in range(member.id, member.end) if each in self._gaps]
        return min(_MAX_NUMBER, fewest.length // len(below) * min(below))

    def _called(self, supervisor: Process) -> Iterator[int]:
        for target in range(supervisor.id, supervisor.end):
            callers = (self._forest.places(edge.caller) for edge in self._forest.callers.get(target, ()) if edge.sync)
            if any(not places or not all(map(supervisor.holds, places)) for places in callers):
                yield target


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
