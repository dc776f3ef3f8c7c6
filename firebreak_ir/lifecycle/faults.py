"""Fault assumptions: which workers may crash, how often, and for how long."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from firebreak_ir.errors import InputError
from firebreak_ir.globs import matches_name
from firebreak_ir.ir.capacity import within_capacity
from firebreak_ir.ir.document import Document
from firebreak_ir.ir.forest import Forest
from firebreak_ir.lifecycle.outages import Outage, matching_resources
from firebreak_ir.lifecycle.playback import steps
from firebreak_ir.lifecycle.scenario import Scenario, full_name
from firebreak_ir.lifecycle.state import Step
from firebreak_ir.lifecycle.step import Run
from firebreak_ir.words import duration, listing, parse_duration, printable, short, suggestion


@dataclass(frozen=True)
class Faults:
    """With no field set, any worker may crash at any time. As a backend's option, it becomes the fault flags.

    `patterns` pairs a glob with its own gap, if it has one. `span_ms` bounds the time from first crash to last.
    `outages` are globs of resources that are down. With any, a worker crashes of its own only if a pattern names it.
    """

    patterns: tuple[tuple[str, int | None], ...] = ()
    min_gap_ms: int | None = None
    span_ms: int | None = None
    instances: tuple[tuple[str, int], ...] = ()
    outages: tuple[str, ...] = ()

    @staticmethod
    def parse(
        fault: Iterable[str] = (),
        min_gap: str | None = None,
        span: str | None = None,
        instances: Iterable[str] = (),
        outage: Iterable[str] = (),
    ) -> "Faults":
        """Read the texts of `--fault`, `--min-gap`, `--for`, `--instances` and `--outage`."""
        return Faults(
            tuple(map(_pattern, fault)),
            None if min_gap is None else parse_duration(min_gap),
            None if span is None else parse_duration(span),
            tuple(map(_instances, instances)),
            tuple(outage),
        )

    def within(self, document: Document) -> "Faults":
        """The same, with no more instances than the document's `max_children` allow."""
        return replace(self, instances=within_capacity(document, self.instances))

    def __bool__(self) -> bool:
        return self != Faults()

    def __str__(self) -> str:
        who = [printable(glob) + (f" (every {duration(gap)} at most)" if gap else "") for glob, gap in self.patterns]
        parts = [f"only {', '.join(who)} may crash" if who else "any worker may crash"]
        if self.outages:
            own = f"{', '.join(who)} may crash too" if who else "nothing else fails"
            parts = [f"{listing(self.outages)} {'is' if len(self.outages) == 1 else 'are'} down, and {own}"]
        if self.min_gap_ms:
            parts.append(f"one worker's crashes are at least {duration(self.min_gap_ms)} apart")
        if self.span_ms is not None:
            parts.append(f"all crashes fall within {duration(self.span_ms)}")
        return "; ".join(parts + [f"{short(name)} runs {number} instances" for name, number in self.instances])

    def gaps(self, forest: Forest) -> dict[int, int]:
        """Each leaf that may crash, with the least milliseconds between two crashes from one of its `sources`."""
        return {leaf: min(gaps.values()) for leaf, gaps in self.sources(forest).items()}

    def sources(self, forest: Forest) -> dict[int, dict[str, int]]:
        """For each leaf that may crash, the gap of each name that it crashes under: its own, and its helpers'.

        A pattern's own gap overrides `min_gap_ms`. Where several have one, the smallest holds. An outage's crashes
        may have further conditions, which `allow` knows.
        """
        found = self._own_sources(forest)
        for leaf, gap in self.outage(forest).gaps.items() if self.outages else ():
            own = found.setdefault(leaf, {})
            own[forest[leaf].name] = min(gap, own.get(forest[leaf].name, gap))
        return dict(sorted(found.items()))

    def resources(self, forest: Forest) -> list[str]:
        """The resources that are down."""
        return matching_resources(forest, self.outages) if self.outages else []

    def outage(self, forest: Forest) -> Outage:
        """The crashes that follow from the resources that are down."""
        return Outage(forest, self.resources(forest), self.min_gap_ms or 0)

    def _own_sources(self, forest: Forest) -> dict[int, dict[str, int]]:
        leaves, usual = [process for process in forest if not process.children], self.min_gap_ms or 0
        if not self.patterns:
            crashing = [] if self.outages else [leaf for leaf in leaves if not leaf.library]
            return {leaf.id: dict.fromkeys((leaf.name, *forest.helpers.get(leaf.id, ())), usual) for leaf in crashing}
        own: dict[int, dict[str, list[int]]] = {}
        for glob, gap in self.patterns:
            # A bare star names nothing, so it stands for the workers that crash by default.
            named = (leaf for leaf in leaves if leaf.matches(glob) and not (leaf.library and glob == "*"))
            matched = [(leaf.id, leaf.name) for leaf in named]
            for host, names in forest.helpers.items():
                matched += [
                    (host, n) for n in names if matches_name(n, glob) or matches_name(n.partition("@")[0], glob)
                ]
            if not matched and not (glob == "*" and leaves):
                hint = suggestion(glob, (leaf.name for leaf in leaves))
                if any(process.matches(glob) for process in forest):
                    hint = " It matches a supervisor, and those exit only by giving up: name the workers below it."
                raise InputError(f"--fault {printable(glob)} matches no worker.{hint}")
            for leaf, name in matched:
                own.setdefault(leaf, {}).setdefault(name, []).extend([] if gap is None else [gap])
        return {leaf: {name: min(gaps, default=usual) for name, gaps in names.items()} for leaf, names in own.items()}

    def allow(self, forest: Forest, scenario: Scenario) -> bool:
        """Whether a scenario stays within these assumptions."""
        sources, resources = forest.derived(self.sources), forest.derived(self.resources)
        latest: dict[str, int] = {}
        for event in scenario.bursts():
            if event.resource is not None:
                if event.resource not in resources:
                    return False
                continue
            name = full_name(forest, event.process)
            gap = sources.get(forest.find(name).id, {}).get(name)
            if event.reason != "crash" or gap is None or (event.times > 1 and gap):
                return False
            if name in latest and event.at_ms - latest[name] < gap:
                return False
            latest[name] = event.at_ms
        first = min((event.at_ms for event in scenario.events), default=0)
        within = self.span_ms is None or max(latest.values(), default=0) - first <= self.span_ms
        return within and (not self.outages or self._follows_from_uses(forest, scenario))

    def _follows_from_uses(self, forest: Forest, scenario: Scenario) -> bool:
        """Whether the resources are down throughout, and each crash is one that a pattern or a use allows just then."""
        outage, own = forest.derived(self.outage), forest.derived(self._own_sources)
        resources = set(forest.derived(self.resources))
        started: dict[int, int] = {}
        latest: dict[str, int] = {}
        # What is started on demand may have run since its parent began, or since the last step that would stop it.
        changed: dict[int, int] = {}
        down = set(Run(forest).down)
        for event, step, run in steps(forest, scenario):
            if step.exited is None:
                continue
            name = full_name(forest, event.process)
            gap = own.get(step.exited, {}).get(name)
            by_itself = gap is not None and (name not in latest or event.at_ms - latest[name] >= gap)
            since = started.get(step.exited)
            if step.added:
                line = step.exited, *(above.id for above in forest.ancestors(step.exited))
                since = max(changed.get(each, 0) for each in line if each >= (forest[step.added[0]].parent or 0))
            if run.outages != resources or not (by_itself or outage.allows(step.exited, event.at_ms, since)):
                return False
            latest[name] = event.at_ms
            started |= dict.fromkeys(step.started, event.at_ms)
            changed |= dict.fromkeys((*_would_stop(forest, step), *(down - run.down)), event.at_ms)
            down = set(run.down)
        return True


def _would_stop(forest: Forest, step: Step) -> set[int]:
    """What a step stopped, what links would have stopped if it were running, and the supervisors of group restarts."""
    found, fresh = set[int](), step.disturbed
    while fresh:
        found |= fresh
        fresh = {victim for each in fresh for victim in forest.links.get(each, ())} - found
    return found | {each for each, _ in step.restarts if forest[each].strategy in ("one_for_all", "rest_for_one")}


def _pattern(text: str) -> tuple[str, int | None]:
    glob, equals, gap = text.rpartition("=")
    return (glob, parse_duration(gap)) if equals else (text, None)


def _instances(text: str) -> tuple[str, int]:
    name, _, number = text.rpartition("=")
    if not (name and number.isascii() and number.isdigit() and len(number) < 10 and int(number) >= 1):
        raise InputError(f"--instances {printable(text)}: write NAME=N, where N is at least 1.")
    return name, int(number)
