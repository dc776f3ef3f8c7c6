"""When an edge is used, and whether the caller's start depends on it."""

from collections.abc import Hashable
from enum import IntEnum

from firebreak_ir.extraction.evaluation.trace import Manner
from firebreak_ir.extraction.evaluation.values import REPEATED, options
from firebreak_ir.extraction.topology.activity import Deed, Phase
from firebreak_ir.extraction.topology.processes import Process
from firebreak_ir.ir.forest import Forest

BLOCKING = ("call", "whereis")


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
    """`INIT` makes the model fail a start, so a blocking edge has it only where the real start would fail too."""

    def __init__(self, forest: Forest, deeds: list[Deed]) -> None:
        self._forest = forest
        self._tested = {_key(deed) for deed in deeds if deed.act.effect.kind == "test"}
        self._needed = {_key(deed) for deed in deeds if deed.act.effect.kind == "need" and deed.certain}

    def when(self, deed: Deed, target: Process, sole: bool) -> When:
        """When a deed reaches a target by its name. `sole` if the name stands for no other."""
        effect, caller, key = deed.act.effect, deed.process, _key(deed)
        blocking, checked = effect.kind in BLOCKING, key in self._tested and key not in self._needed
        if blocking and (deed.act.caught or (checked and effect.kind == "whereis")):
            return When.GUARDED
        if deed.act.manner > Manner.CAUGHT or deed.phase is Phase.CLIENT:
            return When.ELSEWHERE
        if deed.phase is Phase.RUNNING or (checked and not deed.certain):
            return When.RUNNING
        if deed.phase is Phase.CONTINUE:
            return When.CONTINUE
        if target.on_demand or (deed.phase is Phase.STARTED and caller in target.lineage()):
            return When.RUNNING
        if not blocking:
            return When.INIT
        certain = deed.certain and sole and len(options(effect.target)) == 1
        certain &= effect.kind != "whereis" or key in self._needed
        if caller is None or caller.on_demand:
            return When.INIT if certain else When.MAYBE_INIT
        return self._at_boot(caller, target, certain)

    def _at_boot(self, caller: Process, target: Process, certain: bool) -> When:
        above, beside = caller.lineage(), target.lineage()
        if above[-1] is not beside[-1]:
            # The model boots the target's tree first, which is wrong if the caller's tree may be what starts it.
            apart = beside[-1].application or not (above[-1].application or above[-1].aside or beside[-1].aside)
            return When.INIT if certain and apart else When.MAYBE_INIT
        fork = next(process for process in above if process in beside)
        if fork in (caller, target):
            later = fork is caller
        else:
            mine, theirs = (line[line.index(fork) - 1] for line in (above, beside))
            later = fork.children.index(theirs) > fork.children.index(mine)
        # The model takes a name for all the places that share it.
        callers, targets = self._forest.places(caller.name), self._forest.places(target.name)
        if not later:
            return When.RUNNING if max(targets) > min(callers) else When.INIT if certain else When.MAYBE_INIT
        mine_if, theirs_if = ({each for process in line for each in process.when} for line in (above, beside))
        if min(targets) < min(callers) or not _conditions(mine_if - theirs_if).isdisjoint(
            _conditions(theirs_if - mine_if)
        ):
            # They stand in different arms of one condition, or the name has an earlier place too.
            return When.RUNNING
        # A caller that is always there fails whether its target comes later or never.
        together = mine_if <= {REPEATED} or theirs_if - {REPEATED} <= mine_if
        return When.INIT if certain and together and max(callers) < min(targets) else When.MAYBE_INIT


def _key(deed: Deed) -> Hashable:
    return deed.process or deed.module, deed.entry, deed.act.effect.target


def _conditions(arms: set[Hashable]) -> set[Hashable]:
    return {arm[0] for arm in arms if type(arm) is tuple and type(arm[-1]) is int}
