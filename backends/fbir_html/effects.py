"""What one step did, and from that, how fragile each process is."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Set
from typing import Any, NamedTuple

from fbir_html.figures import crashes, spans
from firebreak_ir import Escalation, Event, Forest, Outcome, Process, Run, Scenario, announce, play
from firebreak_ir import words as w

# The fragilities at which the colour changes. The first is that of a crash that harms nothing else.
BANDS = (1, 4, 10)
# A few seconds of stepping. Only a tree where most crashes stop thousands of processes comes near it.
_MAX_STOPS = 5_000_000
# Of the callers hit, the supervisors that give up and the starts that fail in one step. The rest are counted.
_MAX_LISTED = 50


class Impact(NamedTuple):
    """A leaf's crash, or a supervisor's giving up with the `witness` that brings it about."""

    process: Process
    fragility: float | None
    witness: Scenario | None
    shown: dict[str, Any]


def effect(outcome: Outcome, was_down: Set[int]) -> dict[str, Any]:
    """What an outcome's steps did, for the page. What is empty is left out."""
    step, hit = outcome.last, outcome.hit
    forest = outcome.run.forest
    shown = {
        "stopped": spans(outcome.disturbed),
        "dropped": spans(until_wanted(forest, outcome.run.down) - was_down),
        "linked": spans({*step.linked}),
        "shutDown": spans({*step.shut_down}),
        "lost": spans(outcome.run.down - was_down),
        "restartedBy": [] if step.restarted_by is None else [step.restarted_by],
        "gaveUp": spans({*step.gave_up}),
        "failed": step.failed_starts[:_MAX_LISTED],
        "hit": [(w.short(caller), target) for caller, target in hit[:_MAX_LISTED]],
        "moreHit": max(0, len(hit) - _MAX_LISTED),
        "callers": spans(
            place
            for caller in {caller for caller, _ in hit}
            for place in forest.places(caller)
            if place not in outcome.disturbed and place not in outcome.run.down
        ),
    }
    return {key: value for key, value in shown.items() if value}


def until_wanted(forest: Forest, down: Set[int]) -> set[int]:
    """Those of the processes that are down only until something starts them on demand."""
    tops = (forest[each] for each in down if forest[each].on_demand and forest[each].parent not in down)
    return {each for top in tops for each in range(top.id, top.end)}


def climbing_cost(levels: int) -> int:
    """About how many stops' worth of work it is to run a burst of crashes that escalates through this many levels."""
    return levels**3 // 10


def impacts(forest: Forest) -> Iterator[Impact]:
    """The impact of each process that runs after boot, for as long as the work allows."""
    down = Run(forest).down
    # Where starts can fail, finding a supervisor's witness means running it.
    levels = [0] * len(forest)
    for process in reversed(forest.processes) if forest.needs else ():
        levels[process.id] = max((levels[child] + 1 for child in process.children), default=0)
    stops = 0
    for done, process in enumerate(sorted(forest, key=lambda process: (levels[process.id], process.depth))):
        if (stops := stops + climbing_cost(levels[process.id])) > _MAX_STOPS:
            return
        if process.id not in down:
            announce(f"working out what a crash takes down: process {done + 1:,} of {len(forest):,}")
            # To its parent, a supervisor that gives up is one that exits cleanly.
            outcome = play(forest, Scenario((Event(process.name, reason="normal" if process.children else "crash"),)))
            stops += len(outcome.disturbed) + len(down)
            yield _impact(process, outcome, down)


def rank(found: Iterable[Impact]) -> list[tuple[int, Impact]]:
    """Those that have a fragility, highest first, each with its place. Equals share one."""
    scored = {impact.process.id: (impact.fragility, impact) for impact in found if impact.fragility is not None}
    ordered = [scored[each] for each in sorted(scored, key=lambda each: (-scored[each][0], each))]
    places: dict[float, int] = {}
    return [(places.setdefault(fragility, place), impact) for place, (fragility, impact) in enumerate(ordered, 1)]


def _impact(process: Process, outcome: Outcome, was_down: Set[int]) -> Impact:
    witness = Escalation.of(outcome.run.forest).give_up(process.id) if process.children else None
    if process.children and witness is None:
        return Impact(process, None, None, {"summary": "No run of crashes was found that makes it give up."})
    stopped, lost = (
        len(outcome.disturbed),
        len(outcome.run.down - was_down - until_wanted(outcome.run.forest, outcome.run.down)),
    )
    callers = len({caller for caller, _ in outcome.hit})
    fragility: float = (stopped + lost + callers) / (witness.length if witness else 1)
    cause = f"It gives up after {crashes(witness.length)}. That" if witness else "One crash"
    band: int | None = bisect_left(BANDS, fragility)
    if process.library and not process.children:
        cause, band = "It is a library's own, and is taken not to fail by itself. If it did, one exit", None
    elif process.is_supervisor and not process.children:
        # What runs below it is unknown, so it must not get the colour of the harmless.
        cause, band = "Its children are not in the document. Without them, one exit", band or None
    elif process.child and process.child.module in (None, "(unresolved)"):
        cause, band = "What runs here could not be read. Taken as a plain worker, one crash", band or None
    hits = f", and hits {w.count(callers, 'caller')}" if callers else ""
    shown = {"summary": f"{cause} {_harm(outcome, stopped, lost)}{hits}.", "band": band, "score": f"{fragility:,.1f}"}
    return Impact(process, None if band is None else fragility, witness, shown | effect(outcome, was_down))


def _harm(outcome: Outcome, stopped: int, lost: int) -> str:
    if any(root in outcome.disturbed for root in outcome.run.forest.roots):
        return f"ends the application, with {w.count(stopped, 'process')}"
    what = w.count(stopped, "process") if stopped > 1 else "only this process"
    if lost == stopped:
        return f"stops {what} for good"
    if not lost and not outcome.last.restarts:
        return f"stops {what}, until it is started again on demand"
    return f"stops {what}, {lost:,} of them for good" if lost else f"restarts {what}"
