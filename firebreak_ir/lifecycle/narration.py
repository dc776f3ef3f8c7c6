"""A scenario told as plain steps, from what the step function did with it."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from firebreak_ir.ir.forest import Forest
from firebreak_ir.ir.process import Process
from firebreak_ir.lifecycle.playback import Outcome, play
from firebreak_ir.lifecycle.scenario import Event, Scenario
from firebreak_ir.lifecycle.state import Step
from firebreak_ir.lifecycle.step import Run
from firebreak_ir.words import count, duration, listing, resource, short

# Repeats that interleave are told one by one up to this many, and as a schedule beyond it.
_MAX_UNFOLDED = 12
_MAX_MEMBERS_TOLD = 3
_MAX_LINES = 8
_MEMBER = re.compile(r"#\d+")
# A module, and the supervisors that tell this place of it from its others.
_PLACED = re.compile(r"(?<!\S)(\w+(?:\.\w+)*)((?:@\w+(?:\.\w+)*)*)(?=[.,;:]?(?:\s|$))")
# A longer one takes most of a line.
_MAX_NAME = 50


def narrate(forest: Forest, scenario: Scenario, most: int | None = _MAX_LINES, about: int | None = None) -> list[str]:
    """One line for each event. Past `most` lines, the middle ones are summed up.

    A story `about` one process leaves out what links do to other applications than its own.
    """
    return _story(forest, scenario, most, None if about is None else [forest.root_of(about)])


def narrate_finding(forest: Forest, scenario: Scenario, names: Collection[str]) -> list[str]:
    """The story of a finding. Of the trees that no application is seen to start, it has only those that are named."""
    kept = {root for root in forest.roots if _called(forest, forest[root]) == "application"}
    if len(kept) == len(forest.roots):
        return narrate(forest, scenario)
    kept.update(forest.root_of(each.id).id for each in forest if each.name in names or each.module in names)
    return _story(forest, scenario, _MAX_LINES, [forest[root] for root in kept])


def _story(forest: Forest, scenario: Scenario, most: int | None, roots: Sequence[Process] | None) -> list[str]:
    outcome = Outcome(Run(forest))
    lines = []
    if outcome.run.boot.failed_starts:
        lines.append(
            " ".join(["At boot:", *_failures(forest, outcome.run.boot), *_left_down(forest, outcome.run.down)])
        )
    events: Sequence[Event] = scenario.events
    timed = any(event.last_ms for event in events)
    interleaved = any(earlier.last_ms > later.at_ms for earlier, later in pairwise(events))
    if interleaved and scenario.length > max(_MAX_UNFOLDED, len(events)):
        ending = play(forest, scenario)
        lines += [_cause(event, timed) for event in events]
        lines.append(" ".join(["In the end:", *_effects(ending, outcome.run.down, 0, max(e.last_ms for e in events))]))
    else:
        for event, alike in _alike(scenario.bursts() if interleaved else events):
            was_down, fired = set(outcome.run.down), outcome.exits
            outcome.last = Step()
            ends: Counter[int] = Counter()
            for each in alike:
                outcome.fire(each)
                ends.update(outcome.last.gave_up)
            again = [f"{short(forest[each].name)} gives up {n:,} times" for each, n in ends.items() if n > 1][:3]
            if roots is not None and outcome.last.exited is not None:
                _keep_to(outcome, was_down, (*roots, forest.root_of(outcome.last.exited)))
            effects = _effects(outcome, was_down, fired, event.last_ms) if event.resource is None else []
            lines.append(
                " ".join([_cause(event, timed), *([f"{'; '.join(again)}. The last time:"] if again else []), *effects])
            )
    if most is not None and len(lines) > most:
        lines[most - 3 : -2] = [f"... {len(lines) - most + 1:,} more steps ..."]
    return _briefly(lines)


def _briefly(lines: list[str]) -> list[str]:
    """A long name is its module alone, where the story has no other place of that module."""
    places = Counter(module for module, _ in {found for line in lines for found in _PLACED.findall(line)})

    def brief(name: re.Match[str]) -> str:
        return name[1] if len(name[0]) > _MAX_NAME and places[name[1]] == 1 else name[0]

    return [_PLACED.sub(brief, line) for line in lines]


def _alike(events: Iterable[Event]) -> Iterator[tuple[Event, list[Event]]]:
    """Single exits of the members of a pool, at one instant, are told as one."""

    def pool(event: Event) -> object:
        name = _MEMBER.sub("", event.process)
        return replace(event, process=name) if name != event.process and event.times == 1 else object()

    for key, group in groupby(events, pool):
        members = list(group)
        if isinstance(key, Event) and len({each.process for each in members}) == len(members) > _MAX_MEMBERS_TOLD:
            yield replace(key, process=f"Each of {len(members):,} {short(key.process)}"), members
        else:
            yield from ((each, [each]) for each in members)


def _keep_to(outcome: Outcome, was_down: set[int], roots: tuple[Process, ...]) -> None:
    """Forget what the last step did outside these trees."""

    def inside(process: int) -> bool:
        return any(root.holds(process) for root in roots)

    step = outcome.last
    was_down.update(each for each in outcome.run.down if not inside(each))
    outcome.gave_up = {each: exits for each, exits in outcome.gave_up.items() if inside(each)}
    outcome.last = replace(
        step,
        gave_up=[*filter(inside, step.gave_up)],
        shut_down=[*filter(inside, step.shut_down)],
        linked=[*filter(inside, step.linked)],
        failed_starts=[each for each in step.failed_starts if inside(each[0])],
        failed_uses=[each for each in step.failed_uses if inside(each[0])],
        restarts=[each for each in step.restarts if inside(each[0])],
    )


def topmost(forest: Forest, processes: Iterable[int]) -> list[int]:
    """Those of the processes whose supervisor is not among them."""
    members = set(processes)
    return sorted(process for process in members if forest[process].parent not in members)


def _cause(event: Event, timed: bool) -> str:
    when = f"{'From' if event.last_ms > event.at_ms else 'At'} {duration(event.at_ms)}, " if timed else ""
    if event.resource is not None:
        change = "goes down" if event.state == "down" else "is back"
        told = f"{when}{resource(event.resource)} {change}."
        return told[0].upper() + told[1:]
    verb = {"crash": "crashes", "normal": "exits normally", "shutdown": "shuts down"}[event.reason]
    pace = f", every {duration(event.every_ms)}" if event.every_ms else " in a row"
    repeats = f" {event.times:,} times{pace}" if event.times > 1 else ""
    return f"{when}{short(event.process)} {verb}{repeats}."


def _effects(outcome: Outcome, was_down: set[int], fired: int, at_ms: int) -> list[str]:
    forest, step = outcome.run.forest, outcome.last
    if step.exited is None:
        return ["It is not running, so nothing happens."]
    earlier = [each for each, exits in outcome.gave_up.items() if exits > fired and each not in step.gave_up]
    verb = "gives" if len(earlier) == 1 else "give"
    ends = "ends" if len(step.linked) == 1 else "end"
    return [
        *([f"On the way, {listing(forest.names(earlier))} {verb} up. In the end:"] if earlier else []),
        *([f"{short(forest[step.added[0]].name)} was started on demand just before."] if step.added else []),
        *([f"{listing(forest.names(dict.fromkeys(step.linked)))} {ends} too, by a link."] if step.linked else []),
        *_failures(forest, step),
        *_giving_up(forest, step.gave_up),
        *(f"{short(forest[each].name)} shuts down ({forest[each].auto_shutdown})." for each in step.shut_down[:3]),
        *(_restart(outcome, forest[owner], forest[child], at_ms) for owner, child in _last_restarts(outcome)),
        *_left_down(forest, outcome.run.down - was_down),
    ]


def _last_restarts(outcome: Outcome) -> list[tuple[int, int]]:
    """The last restart of each supervisor that is still running."""
    return [pair for pair in dict(outcome.last.restarts).items() if pair[0] not in outcome.run.down][:3]


def _restart(outcome: Outcome, owner: Process, child: Process, at_ms: int) -> str:
    forest, step = outcome.run.forest, outcome.last
    others = [leaf for leaf in dict.fromkeys(step.started) if owner.holds(leaf) and not child.holds(leaf)]
    swept = topmost(
        forest, (each for each in step.disturbed & outcome.run.down if owner.holds(each) and not child.holds(each))
    )
    group = [listing(forest.names(others)), f"stops {listing(forest.names(swept))}" if swept else ""]
    group = [] if owner.strategy in ("one_for_one", "simple_one_for_one") else group
    along = f" and, being {owner.strategy}, {', and '.join(filter(None, group))}" if any(group) else ""
    budget = f"restart {outcome.run.spent(owner.id, at_ms):,} of {owner.max_restarts:,}"
    return f"{short(owner.name)} restarts {short(child.name)}{along} ({budget})."


def _failures(forest: Forest, step: Step) -> list[str]:
    return [
        f"{short(forest[caller].name)} cannot start: its init calls {short(forest[target].name)}, which is not running."
        for caller, target in step.failed_starts[:3]
    ] + [f"{short(forest[each].name)} cannot start without {resource(what)}." for each, what in step.failed_uses[:3]]


def _giving_up(forest: Forest, supervisors: Sequence[int]) -> list[str]:
    lines = []
    for supervisor in map(forest.__getitem__, supervisors):
        budget = f"more than {count(supervisor.max_restarts, 'restart')} in {supervisor.max_seconds}s"
        lines.append(f"{short(supervisor.name)} gives up ({budget if supervisor.max_restarts else 'max_restarts: 0'}).")
    if len(lines) > 4:
        lines[2:-1] = [f"So do {len(lines) - 3:,} more above it."]
    return lines


def _called(forest: Forest, root: Process) -> str:
    """The extractor knows which roots are applications. Any other producer's are taken to be."""
    marked = forest.document.edition not in (None, 1) and root.bundle
    return "tree" if marked and root.bundle and root.bundle.extra.get("application") is not True else "application"


def _left_down(forest: Forest, processes: Iterable[int]) -> list[str]:
    lost = topmost(forest, processes)
    roots = [process for process in lost if forest[process].parent is None]
    # One that is started on demand is back as soon as it is wanted.
    rest = [process for process in lost if forest[process].parent is not None and not forest[process].on_demand]
    waiting = dict.fromkeys(_MEMBER.sub("", forest[process].name) for process in lost if forest[process].on_demand)
    lines = [f"The {_called(forest, forest[root])} under {short(forest[root].name)} is down." for root in roots[:3]]
    if rest:
        lines.append(f"{listing(forest.names(rest))} {'stays' if len(rest) == 1 else 'stay'} down.")
    if waiting:
        lines.append(f"{listing([*waiting])} {'is' if len(waiting) == 1 else 'are'} gone until started again.")
    return lines
