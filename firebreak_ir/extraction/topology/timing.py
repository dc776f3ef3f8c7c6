"""When an edge is used, and whether the caller's start depends on it."""

from collections.abc import Hashable
from enum import IntEnum

from firebreak_ir.extraction.evaluation.trace import Manner
from firebreak_ir.extraction.evaluation.values import conditions, options
from firebreak_ir.extraction.libraries.addresses import GROUP, TOPIC
from firebreak_ir.extraction.topology.jobs import Deed, Job, Phase
from firebreak_ir.extraction.topology.processes import Process
from firebreak_ir.ir.forest import Forest

BLOCKING = ("call", "whereis")
# These raise where what they use is not there.
STORES = ("registry", "ets", "pubsub", "service", "term")


class When(IntEnum):
    """From the least binding on the caller to the most."""

    # The caller expects the target to be missing: it catches the exit, or tests for nil.
    GUARDED = 0
    ELSEWHERE = 1
    RUNNING = 2
    CONTINUE = 3
    MAYBE_INIT = 4
    INIT = 5


class Timing:
    """`INIT` makes the model fail a start, so an edge has it only where the real start would fail too."""

    def __init__(self, forest: Forest) -> None:
        self._forest = forest
        self._checks: dict[Job, tuple[set[Hashable], set[Hashable]]] = {}

    def _checked(self, job: Job) -> tuple[set[Hashable], set[Hashable]]:
        """The names whose lookup the job tests, and those that it cannot do without."""
        if job not in self._checks:
            tested = {deed.effect.target for deed in job.deeds if deed.effect.kind == "test"}
            needed = {deed.effect.target for deed in job.deeds if deed.effect.kind == "need" and deed.certain}
            self._checks[job] = {*(tested - needed)}, {*needed}
        return self._checks[job]

    def is_guarded(self, deed: Deed) -> bool:
        """Whether the code goes on where the deed's target is not there."""
        effect, tested = deed.effect, deed.effect.target in self._checked(deed.job)[0]
        if effect.kind in STORES:
            return deed.act.rescued or tested
        return effect.kind in BLOCKING and (deed.act.caught or (tested and effect.kind == "whereis"))

    def is_conditional(self, deed: Deed) -> bool:
        """Whether the deed is made only where a lookup has found its target."""
        return deed.effect.target in self._checked(deed.job)[0] and not deed.certain

    def is_certain(self, deed: Deed) -> bool:
        """Whether the job fails on every path where the deed's one target is not there."""
        needed = deed.effect.kind != "whereis" or deed.effect.target in self._checked(deed.job)[1]
        return deed.certain and needed and len(options(deed.effect.target)) == 1

    def when(self, deed: Deed, phase: Phase, caller: Process | None, target: Process, certain: bool) -> When:
        """When a caller reaches a target by a deed that it makes, or waits for, in a phase of its life."""
        if self.is_guarded(deed):
            return When.GUARDED
        if (deed.act.manner > Manner.CAUGHT and not deed.is_awaited) or phase is Phase.CLIENT:
            return When.ELSEWHERE
        if phase > Phase.CONTINUE or self.is_conditional(deed) or deed.act.blurred or is_a_broadcast(deed):
            return When.RUNNING
        if phase is Phase.CONTINUE:
            return When.CONTINUE
        mine = caller.lineage() if caller else []
        if any(each.on_demand and each not in mine for each in target.lineage()):
            return When.RUNNING
        if phase is Phase.STARTED and caller in target.lineage():
            return When.RUNNING
        if deed.effect.kind not in (*BLOCKING, *STORES):
            return When.INIT
        if caller is None or caller.stray or target.stray:
            return When.INIT if certain else When.MAYBE_INIT
        return self._at_boot(caller, target, certain)

    def _at_boot(self, caller: Process, target: Process, certain: bool) -> When:
        above, beside = caller.lineage(), target.lineage()
        if above[-1] is not beside[-1]:
            # The model boots the target's tree first, which is wrong if the caller's tree may be what starts it.
            apart = beside[-1].application or not (above[-1].application or above[-1].aside or beside[-1].aside)
            return When.INIT if certain and apart else When.MAYBE_INIT
        if any(each.on_demand and each not in beside for each in above):
            return When.INIT if certain else When.MAYBE_INIT
        fork = next(process for process in above if process in beside)
        if fork in (caller, target):
            later = fork is caller
        else:
            mine, theirs = (line[line.index(fork) - 1] for line in (above, beside))
            later = fork.children.index(theirs) > fork.children.index(mine)
        # The model takes a name for all the places that share it.
        pairs = [
            (at, other) for at in self._forest.places(caller.name) for other in self._forest.reached(at, target.name)
        ]
        ahead = [other > at for at, other in pairs]
        if not later:
            return When.RUNNING if any(ahead) else When.INIT if certain else When.MAYBE_INIT
        mine_if, theirs_if = (conditions(each for one in line for each in one.when) for line in (above, beside))
        if not all(ahead) or not _subjects(mine_if - theirs_if).isdisjoint(_subjects(theirs_if - mine_if)):
            # They stand in different arms of one condition, or the name has an earlier place too.
            return When.RUNNING
        # A caller that is always there fails whether its target comes later or never.
        return When.INIT if certain and (not mine_if or theirs_if <= mine_if) else When.MAYBE_INIT


def is_a_broadcast(deed: Deed) -> bool:
    """Whether the deed is for whoever has subscribed, and so needs none of them."""
    name = deed.effect.target
    return isinstance(name, tuple) and name[:1] in ((TOPIC,), (GROUP,))


def _subjects(arms: set[Hashable]) -> set[Hashable]:
    return {arm[0] for arm in arms if type(arm) is tuple and type(arm[-1]) is int}
