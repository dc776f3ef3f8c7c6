"""What an outage of each resource does, when every process crashes as soon as it can."""

from collections.abc import Iterator
from typing import Any

from fbir_html.effects import until_wanted
from fbir_html.figures import crashes
from fbir_html.trees import uses_of
from firebreak_ir import Faults, Forest, Run, Scenario, announce, play
from firebreak_ir import words as w

# Longer than nearly every restart window, and short enough to step through for a timer of a second.
_SPAN_MS = 300_000
_WORST_FIRST = ("ends the application", "loses processes", "gives up", "crashes", "blocks starts", "handled")


def outages(forest: Forest) -> Iterator[tuple[dict[str, Any], Scenario | None]]:
    """An entry for each resource, the worst first, with the crashes to play."""
    users: dict[str, list[tuple[int, str]]] = {}
    for process in forest:
        for resource, words in uses_of(process):
            users.setdefault(resource, []).append((process.id, words))
    found = []
    for resource, used in sorted(users.items()):
        announce(f"working out an outage of {w.printable(resource)}")
        scenario = Faults(outages=(resource,)).outage(forest).densest(_SPAN_MS)
        harm, summary = _told(forest, resource, scenario)
        entry = {"resource": w.printable(resource), "harm": harm, "summary": summary, "users": used}
        found.append((entry, scenario if scenario.length else None))
    yield from sorted(found, key=lambda each: _WORST_FIRST.index(str(each[0]["harm"])))


def _told(forest: Forest, resource: str, scenario: Scenario) -> tuple[str, str]:
    if not scenario.length:
        exposed = [each for each, uses in forest.uses.items() if any(use.resource == resource for use in uses)]
        if not exposed:
            return "handled", "Every use that the document knows of survives the failure."
        return (
            "blocks starts",
            f"Nothing crashes by itself, but {w.listing(forest.names(exposed), 3)} cannot come back up.",
        )
    outcome = play(forest, scenario)
    down = outcome.run.down - Run(forest).down - until_wanted(forest, outcome.run.down)
    lost = [each for each in sorted(down) if forest[each].parent not in down]
    if ended := [each for each in lost if forest[each].parent is None]:
        exits = outcome.gave_up.get(ended[0]) or outcome.shut_down.get(ended[0], scenario.length)
        at_ms = [event.at_ms for event in scenario.exits() if event.resource is None][exits - 1]
        when = f"{w.duration(at_ms)} into the outage" if at_ms else "as fast as they come"
        return "ends the application", f"{w.short(forest[ended[0]].name)} ends after {crashes(exits)}, {when}."
    within = f"{crashes(scenario.length)} in {w.duration(_SPAN_MS)}"
    if lost:
        return "loses processes", f"After {within}, this is down for good: {w.listing(forest.names(lost), 3)}."
    if outcome.gave_up:
        return "gives up", f"{within} end {w.listing(forest.names(outcome.gave_up), 3)}, and all is started again."
    return "crashes", f"{within}, and no supervisor gives up on this schedule."
