"""What a finite model has to take in, what it may sum up, and which doubts then still bear on it."""

from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from math import prod

from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.process import Process
from firebreak_ir.lifecycle.crashers import Crasher, crashers_of
from firebreak_ir.lifecycle.doubts import Doubt, doubts
from firebreak_ir.lifecycle.faults import Faults
from firebreak_ir.lifecycle.reach import context_of, fragile_dependencies


class Scope:
    """A forest under fault assumptions. `links` pairs a process with one that its end can really take along."""

    def __init__(self, forest: Forest, faults: Faults) -> None:
        self._forest, self._faults = forest, faults
        self.crashers: dict[int, list[Crasher]] = {}
        for crasher in crashers_of(forest, faults):
            self.crashers.setdefault(crasher.process, []).append(crasher)
        resources = faults.resources(forest)
        self.unstartable = {
            process
            for process, uses in forest.uses.items()
            if any(use.when == "init" and use.certain and use.resource in resources for use in uses)
        }
        self.links = [*self._live_links()]
        self.linked = {end for link in self.links for end in link}
        self._dormant = [leaf for leaf, row in self.crashers.items() if all(each.waits_for_a_start for each in row)]
        fragile = (each.caller for each in forest.derived(fragile_dependencies))
        self._tangled = {*fragile, *self.unstartable, *self._dormant}
        self._fewest = self._fewest_crashes()

    def _live_links(self) -> Iterator[tuple[int, int]]:
        """A Registry that never crashes ends only when its supervisor stops it, after all that started later there."""
        forest = self._forest
        victims = {victim for row in forest.links.values() for victim in row}
        for source in map(forest.__getitem__, forest.links):
            steady = source.id not in self.crashers and source.id not in victims
            parent = forest[source.parent] if source.parent is not None else None
            later = (
                range(source.end, parent.end) if parent and steady and not (source.children or source.dynamic) else ()
            )
            yield from ((source.id, victim) for victim in forest.links[source.id] if victim not in later)

    def is_tangled(self, top: Process) -> bool:
        """Whether more happens in a subtree than that each supervisor counts its own children's exits."""
        return any(top.id < each < top.end for each in self._tangled) or any(map(top.holds, self.linked))

    def context(self, top: Process) -> list[Process]:
        """The subtrees whose crashes can bear on this one."""
        forest = self._forest
        ties = [*self.links, *((victim, source) for source, victim in self.links)]
        ties += [(child, by) for by, row in forest.fills.items() for child in row if not forest[child].on_demand]
        ties += [(leaf, forest.root_of(leaf).id) for leaf in self._dormant]
        tops = context_of(forest, top.id, ties)
        if any(each.holds(end) for each in tops for end in self.linked):
            # While linked exits wait to be answered, anything may be missing for a moment.
            ties += [(caller, target) for caller, targets in forest.needs.items() for target in targets]
            tops = context_of(forest, top.id, ties)
        return tops

    def as_leaf(self, top: Process) -> list[Crasher]:
        """How a subtree that is not tangled exits: at least as readily as it really can."""
        if top.id not in self._fewest:
            return []
        inside = self._forest.processes[top.id : top.end]
        below = [crasher.least_gap for each in inside for crasher in self.crashers.get(each.id, ())]
        # From one exit to the next, both included, some worker below must crash this often.
        gap = 0 if any(each.any_number for each in inside[1:]) else self._fewest[top.id] // len(below) * min(below)
        return [Crasher(top.name, top.id, gap)]

    def _fewest_crashes(self) -> dict[int, int]:
        """For each process that can exit, a lower bound on the crashes that it takes."""
        forest, fewest = self._forest, dict.fromkeys(self.crashers, 1)
        for supervisor in reversed(forest.processes):
            exiting = [forest[child] for child in supervisor.children if child in fewest]
            ways = [fewest[each.id] * (supervisor.max_restarts + 1) for each in exiting if each.comes_back]
            ways += [fewest[each.id] for each in exiting if each.significant and not each.comes_back]
            if ways:
                fewest[supervisor.id] = min(ways)
        return fewest

    def pools(self, members: Sequence[Process], folded: Collection[int]) -> Iterator[list[Process]]:
        """Runs of alike leaves that are too many for a pace to hold back. The first stands for all, and has none."""
        forest, first = self._forest, members[0].id
        for _, run in groupby(members, lambda member: (member.parent, id(member.child))):
            copies = list(run)
            one = copies[0]
            above = [each for each in forest.ancestors(one.id) if each.id >= first]
            if not above or (one.children and one.id not in folded) or one.significant:
                continue
            if not one.any_number and len(copies) <= prod(each.max_restarts + 1 for each in above):
                continue
            # In a group, one's crash stops another that is called, which a single one would not show.
            sweeps = above[0].strategy in ("one_for_all", "rest_for_one") and one.id in forest.callers
            paces = {tuple(each[2:] for each in self.crashers.get(copy.id, ())) for copy in copies}
            if not sweeps and len(paces) == 1 and self.linked.isdisjoint(copy.id for copy in copies):
                yield copies

    def doubts(self, tops: Sequence[Process], watched: Collection[int], counted: Collection[int]) -> list[Doubt]:
        """The doubts that could overturn what holds of the `watched` processes. Those `counted` may have any number."""
        forest = self._forest
        tangled = any(map(self.is_tangled, tops))
        found = doubts(forest, self._faults, (each for top in tops for each in range(top.id, top.end)))
        unsure = {doubt.process for doubt in found if doubt.about in ("restart", "exit")}
        lively = {*self.crashers, *self.linked, *(each.process for each in found if each.about in ("pace", "children"))}
        lively |= {above.id for each in lively for above in forest.ancestors(each)}
        holders = {above.id for each in watched for above in (forest[each], *forest.ancestors(each))}

        def reaches(process: Process) -> bool:
            for each in (process, *forest.ancestors(process.id)):
                if each.id in holders:
                    return True
                if not (each.comes_back or each.significant or each.id in unsure):
                    return False
            return False

        def bears(doubt: Doubt) -> bool:
            process = forest[doubt.process]
            if process in tops and doubt.about not in ("budget", "strategy", "children"):
                return tangled and len(tops) > 1
            if doubt.about == "number" and process.any_number and process.id in counted:
                return False
            if tangled or doubt.about == "start":
                return True
            if doubt.about == "order":
                return forest[process.parent or 0].strategy == "rest_for_one"
            return (process.id in lively or (process.id in holders and doubt.about == "restart")) and reaches(process)

        return [*filter(bears, found)]
