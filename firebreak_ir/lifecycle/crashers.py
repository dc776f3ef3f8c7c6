"""Fault assumptions as the engines that keep a clock need them: a table of who may crash, and when."""

from dataclasses import replace
from typing import NamedTuple

from firebreak_ir.ir.forest import Forest
from firebreak_ir.lifecycle.faults import Faults


class Crasher(NamedTuple):
    """A leaf that may crash, or a helper of one, whose crash ends the leaf too.

    It may crash by itself `gap` milliseconds after its last crash, unless that is None. If it has a `delay`, an outage
    may crash it that long after each start, and `outage_gap` after its last crash; before any start too, if `exposed`.
    """

    name: str
    process: int
    gap: int | None
    delay: int | None = None
    outage_gap: int = 0
    exposed: bool = False

    @property
    def least_gap(self) -> int:
        """The least milliseconds between two of its crashes, whatever their cause."""
        if self.gap is None or self.delay is None:
            return self.outage_gap if self.gap is None else self.gap
        return min(self.gap, self.outage_gap)

    @property
    def waits_for_a_start(self) -> bool:
        """Whether it crashes only once it has been restarted."""
        return self.gap is None and not self.exposed

    def unpaced(self) -> "Crasher":
        """What any number of it amount to."""
        return self._replace(gap=self.gap and 0, delay=self.delay and 0, outage_gap=0)


def crashers_of(forest: Forest, faults: Faults) -> list[Crasher]:
    """All that may crash, in start order."""
    own = replace(faults, outages=()).sources(forest) if faults.patterns or not faults.outages else {}
    found = {name: Crasher(name, leaf, gap) for leaf, gaps in own.items() for name, gap in gaps.items()}
    outage = faults.outage(forest)
    for leaf, gap in outage.gaps.items():
        name = forest[leaf].name
        by_itself = own.get(leaf, {}).get(name)
        found[name] = Crasher(name, leaf, by_itself, outage.delays[leaf], gap, leaf in outage.exposed)
    return sorted(found.values(), key=lambda each: each.process)
