"""What spreads sideways in a tree: exits that links cause, restarts that fail, and starts that bring on a crash.

Each of these can cause the others, so they are added to a bound until nothing more follows. Everything here errs
towards the possible. A proof may rest on it, and a witness never does.
"""

from collections.abc import Iterator
from typing import NamedTuple

from fbir_budget.bounds import ONCE, UNLISTED, Bound, filled
from fbir_budget.question import Source
from fbir_budget.stopping import early_ends, restless
from firebreak_ir import Doubt, Forest, Process, Run, victims_of

# Past this many pairs of a cause and a victim, the victims are just taken to exit at any pace.
_MAX_PAIRS = 5000


class Need(NamedTuple):
    """A start that fails without the `target`, or without a resource if there is none."""

    caller: int
    target: int | None
    doubt: Doubt | None = None


def spread(bound: Bound) -> None:
    """Widen a bound until it holds all that follows from what it has."""
    forest, effects = bound.forest, bound.effects
    needs = [*needs_of(bound)]
    waiting = [way.leaf for ways in bound.schedules.ways.values() for way in ways if way.waits]
    for victim in Run(forest).boot.linked:
        effects.linked.setdefault(victim, {})[Source(victim, 0, victim, clean=True)] = None
    while needs or waiting or forest.links:
        size, now = effects.size(), _Round(bound)
        linked = [*now.linked_exits()]
        failing = [(each, need.doubt) for need in needs for each in now.failing(need)]
        effects.started.update([leaf for leaf in waiting if now.is_renewed(forest[leaf])])
        for source in linked:
            effects.linked.setdefault(source.child, {})[source] = None
        effects.early = now.early | effects.early
        for supervisor, doubt in failing:
            effects.failing.setdefault(supervisor, doubt)
        if effects.size() == size:
            return
        bound.renew()


def needs_of(bound: Bound) -> Iterator[Need]:
    """Every start that the bound takes to need something, the certain ones first."""
    forest = bound.forest
    yield from (Need(caller, target) for caller, targets in forest.needs.items() for target in targets)
    for process, uses in forest.uses.items():
        if any(use.when == "init" and use.certain and use.resource in bound.schedules.resources for use in uses):
            yield Need(process, None)
    for doubt in (each for row in bound.doubts.values() for each in row if each.about == "start"):
        yield from (Need(doubt.process, target, doubt) for target in doubt.targets or (None,))


def line_of(forest: Forest, process: int) -> list[Process]:
    """The process, and the supervisors above it."""
    return [forest[process], *forest.ancestors(process)]


class _Round:
    """What follows from a bound as it stands."""

    def __init__(self, bound: Bound) -> None:
        self._bound, self._forest = bound, bound.forest
        # A try that fails is followed by one that succeeds only if it added a child that some start needs.
        wanted = (line_of(self._forest, need.target) for need in needs_of(bound) if need.target is not None)
        self._retries_differ = any(each.id in self._forest.derived(filled) for line in wanted for each in line)
        self.early: dict[tuple[int, int], int] = {}
        self._restless = restless(bound)
        self._triggers: dict[int, list[Source]] = {}
        self._everyone: dict[int, bool] = {}
        self._renewed: dict[int, bool] = {}
        # Those whose exit may wait for its answer while another is answered, and the supervisors of such.
        self._racing: set[int] = set()
        self._hurried: set[int | None] = set()

    def linked_exits(self) -> Iterator[Source]:
        """Rule 13. A victim that is stopped along with what it is linked to makes no exit, but may end `early`."""
        crowded: set[int] = set()
        for origin in self._forest.links:
            causes = [] if origin in crowded else [*self._ends(origin)]
            victims = victims_of(self._forest, origin) if causes else set()
            if max(len(causes), len(victims) * (origin in victims)) * len(victims) > _MAX_PAIRS:
                # All that die together have the same victims, so the first stands for the rest.
                crowded.update(victims if origin in victims else ())
                causes = [(Source(origin, 0, origin, clean=clean), range(0)) for clean in (False, True)]
            for stopped in {stopped for _, stopped in causes if len(stopped) > 1}:
                self.early |= dict.fromkeys(early_ends(self._bound, origin, victims, stopped), origin)
            # A victim can be back before the next of a group is stopped, and die again, unless those died together.
            via = min(victims) if origin in victims else origin
            for cause, stopped in causes:
                cause = cause._replace(via=via) if len(stopped) > 1 else cause
                hit = [victim for victim in sorted(victims) if victim not in stopped]
                yield from (self._passed_on(cause, origin, victim) for victim in hit)
                self._race([*hit, cause.cause, origin] if hit else [])
                if any(victim in self._forest.links for victim in hit):
                    yield from self._in_other_copies(cause, victims.difference(hit))

    def _ends(self, origin: int) -> Iterator[tuple[Source, range]]:
        """Each exit that takes the process down, other than by a link, with all that stops at the same time."""
        forest, bound = self._forest, self._bound
        for each in line_of(forest, origin):
            inside = range(each.id, each.end)
            own = [source for source in bound.exits(each) if source.cause == each.id]
            if own and each.children and not self.is_renewed(each):
                own = [source._replace(gap=ONCE) for source in own]
            yield from ((source, inside) for source in own)
            # A start that fails stops what it had started.
            if each.children and each.dynamic and self._is_lost(each):
                yield Source(each.id, 0, each.id, clean=True), inside
            if each.id in self._restless or (self._retries_differ and each.id in bound.effects.failing):
                yield Source(each.id, 0, each.id, clean=True), range(0)
            for trigger in self._sweepers(each):
                parent = forest[each.parent or 0]
                first = parent.id if parent.strategy == "one_for_all" else min(trigger.child, each.id)
                # Earlier copies of a child of any number are not in the group of a later one.
                is_open = (
                    trigger.child == UNLISTED or bound.doubt(trigger.child, "number") or bound.group_doubts(parent)
                )
                group = inside if is_open else range(first, parent.end)
                # The pace of a crash carries over to one sweep. A sweep that a link set off may go round and round.
                direct = trigger if trigger.cause == trigger.child else trigger._replace(gap=0, name=None)
                yield direct._replace(cause=trigger.child, clean=True, swept=True), group

    def _passed_on(self, cause: Source, origin: int, victim: int) -> Source:
        for each in line_of(self._forest, origin) if self._bound.doubts else ():
            if not each.holds(victim) and (doubt := self._bound.doubt(each.id, "number")):
                return cause._replace(child=victim, gap=0, name=None, doubt=doubt)
        return cause._replace(child=victim)

    def _in_other_copies(self, cause: Source, victims: set[int]) -> Iterator[Source]:
        """A victim of any number that stopped with the cause stands for copies that did not, and may be hit."""
        for victim in sorted(victims):
            for each in line_of(self._forest, victim):
                if doubt := self._bound.doubt(each.id, "number"):
                    self._race([victim])
                    yield cause._replace(child=victim, gap=0, name=None, doubt=doubt)

    def _race(self, processes: list[int]) -> None:
        for process in processes:
            for each in line_of(self._forest, process) if process != UNLISTED else ():
                if each.id in self._racing:
                    break
                self._racing.add(each.id)
                self._hurried.add(each.parent)

    def failing(self, need: Need) -> Iterator[int]:
        """The supervisors where a restart may fail for want of this. `linked_exits` must have run."""
        forest = self._forest
        holders = [] if need.target is None else line_of(forest, need.target)
        for child in line_of(forest, need.caller):
            if child.parent is None:
                return
            if self._is_wanted(need, holders, child) and self._is_restarted(child):
                yield child.parent
            # No supervisor starts with its dynamic children.
            if child.dynamic:
                return

    def _is_wanted(self, need: Need, holders: list[Process], child: Process) -> bool:
        """Whether what is needed may be missing when the child that holds the caller is restarted."""
        if need.target is None or any(self._is_missed(holder, child) for holder in holders):
            return True
        # A target that starts after its caller is missed by a restart that stops both.
        parent = self._forest[child.parent or 0]
        grouped = parent.strategy in ("one_for_all", "rest_for_one") or self._bound.doubt(parent.id, "strategy")
        return need.target > need.caller and (parent if grouped else child).holds(need.target)

    def _is_missed(self, holder: Process, child: Process) -> bool:
        """Whether one that holds the target may be down when the child that holds the caller is restarted."""
        if holder.holds(child.id):
            return False
        if child.holds(holder.id):
            return holder.dynamic or self._ends_while_starting(holder, child)
        if self._is_lost(holder):
            return True
        # Between the stop and the start of a group, other supervisors may answer the exits that its links caused.
        if holder.parent != child.parent and {holder.parent, child.parent} <= self._hurried and self._is_swept(holder):
            return True
        if holder.id not in self._racing or not self._bound.exits(holder):
            return False
        # A supervisor answers the crash that began it all before the exits that followed.
        is_victim = holder.id in self._bound.effects.linked
        is_first = not is_victim and not holder.children and holder.parent == child.parent
        return is_victim or (child.parent in self._hurried and not is_first)

    def _ends_while_starting(self, holder: Process, child: Process) -> bool:
        """Whether another supervisor may stop what the holder is linked to, while the child around it is starting."""
        for source in self._bound.effects.linked.get(holder.id, ()) if child.parent in self._hurried else ():
            if source.cause == UNLISTED:
                return True
            cause = self._forest[source.cause]
            stopper = self._forest[cause.parent or 0] if source.swept else cause
            if stopper.children and not (stopper.holds(child.id) or child.holds(stopper.id)):
                return True
        return False

    def _is_lost(self, process: Process) -> bool:
        """Whether it may be down for longer than its supervisor takes to answer."""
        bound = self._bound
        if process.id in bound.schedules.start.down or any(bound.stays(process, e) for e in bound.exits(process)):
            return True
        if process.dynamic and self.is_renewed(self._forest[process.parent or 0]):
            return True
        return bool(process.restart == "temporary" or bound.doubt(process.id, "restart")) and self._is_swept(process)

    def is_renewed(self, process: Process) -> bool:
        """Whether it may be started again."""
        line = []
        for each in line_of(self._forest, process.id):
            if each.id in self._renewed:
                break
            line.append(each)
        for each in reversed(line):
            added = each.on_demand or each.id in self._forest.derived(filled)
            self._renewed[each.id] = each.parent is not None and (
                self._renewed[each.parent] or self._is_restarted(each) or (added and self._is_lost(each))
            )
        return self._renewed[process.id]

    def _is_restarted(self, child: Process) -> bool:
        bound = self._bound
        if any(bound.restarts(child, each) for each in bound.exits(child)):
            return True
        return bool(child.restart != "temporary" or bound.doubt(child.id, "restart")) and self._is_swept(child)

    def _is_swept(self, child: Process) -> bool:
        return next(self._sweepers(child), None) is not None

    def _sweepers(self, child: Process) -> Iterator[Source]:
        """The exits of siblings whose restart takes this child along."""
        if child.parent is None:
            return
        bound, parent = self._bound, self._forest[child.parent]
        if parent.id not in self._everyone:
            self._everyone[parent.id] = parent.strategy == "one_for_all" or bool(bound.group_doubts(parent))
        if not self._everyone[parent.id] and parent.strategy != "rest_for_one":
            return
        if parent.id not in self._triggers:
            unlisted = bound.doubt(parent.id, "children")
            found = [Source(UNLISTED, 0, UNLISTED, doubt=unlisted)] if unlisted else []
            for sibling in map(self._forest.__getitem__, parent.children):
                found += [each for each in bound.exits(sibling) if bound.restarts(sibling, each)]
            self._triggers[parent.id] = found
        # A child of any number stands for its own siblings too.
        itself = bound.doubt(child.id, "number") is not None
        for trigger in self._triggers[parent.id]:
            if trigger.child > child.id and not self._everyone[parent.id]:
                return
            if itself or trigger.child != child.id:
                yield trigger
