"""`fbir simulate`."""

from collections.abc import Iterator

from firebreak_ir.cli.console import show, show_json
from firebreak_ir.cli.flags import ConfigFile, Doc, Everything, Instances, MinGap, Outage, PlainFormat, Span
from firebreak_ir.cli.scenarios import Crash, Every, FindingId, ScenarioFile, Times, read_scenario
from firebreak_ir.ir.forest import Forest
from firebreak_ir.lifecycle.faults import Faults
from firebreak_ir.lifecycle.narration import narrate, topmost
from firebreak_ir.lifecycle.playback import Outcome, play, simulate
from firebreak_ir.lifecycle.scenario import Scenario
from firebreak_ir.words import listing, numbered, short, wrap

_STEPS_SHOWN = 40
_NAMES_SHOWN = 12


def command(
    doc: Doc = None,
    scenario_file: ScenarioFile = None,
    finding: FindingId = None,
    crash: Crash = None,
    times: Times = 1,
    every: Every = "0ms",
    instances: Instances = None,
    outage: Outage = None,
    span: Span = None,
    min_gap: MinGap = None,
    everything: Everything = False,
    output: PlainFormat = "text",
    config_file: ConfigFile = None,
) -> None:
    """Run crashes through the model of OTP, and show what goes down and who is hit.

    \b
    Example:
      fbir simulate model.json --crash Shop.Cache --times 4 --every 1s
    """
    faults = Faults.parse((), min_gap, span, instances or (), outage or ())
    forest, scenario = read_scenario(doc, scenario_file, crash, times, every, faults, finding, config_file)
    if output == "text":
        show(describe(forest, scenario, everything))
        return
    outcome = play(forest, scenario)
    hit = [{"caller": caller, "target": forest[target].name} for caller, target in outcome.hit]
    assumptions = forest.assumptions(sorted(outcome.disturbed))
    show_json(
        simulate(forest.document, scenario)
        | {"hit": hit, "shut_down": forest.names(outcome.shut_down), "assumptions": assumptions}
    )


def describe(forest: Forest, scenario: Scenario, everything: bool) -> list[str]:
    """The scenario's steps, then its sum."""
    steps = narrate(forest, scenario, None if everything else _STEPS_SHOWN)
    lines = _sum(forest, play(forest, scenario), len(forest) if everything else _NAMES_SHOWN)
    return [*numbered(steps), "", *(line for text in lines for line in wrap(text, hanging="  "))]


def _sum(forest: Forest, outcome: Outcome, most: int) -> Iterator[str]:
    down = outcome.run.down
    back = [process for process in sorted(outcome.disturbed) if process not in down]
    yield f"Restarted ({len(back):,}): {listing(forest.names(back), most) or 'nothing'}"
    if outcome.gave_up:
        yield f"Gave up: {listing(forest.names(outcome.gave_up), most)}"
    if outcome.shut_down:
        yield f"Shut down: {listing(forest.names(outcome.shut_down), most)}"
    if down:
        tops = topmost(forest, down)
        below = f", with {len(down) - len(tops):,} below" if len(down) > len(tops) else ""
        yield f"Still down: {listing(forest.names(tops), most)}{below}"
    callers: dict[int, list[str]] = {}
    for caller, target in outcome.hit:
        callers.setdefault(target, []).append(caller)
    for target, names in list(callers.items())[:most]:
        until = "from now on" if target in down else "while it restarts"
        yield f"Hit: {listing(names, most)}, whose calls to {short(forest[target].name)} fail {until}"
    if len(callers) > most:
        yield f"Hit: the callers of {len(callers) - most:,} more processes"
    if not callers:
        yield "Hit: no synchronous caller that the document knows of"
    assumptions = forest.assumptions(sorted(outcome.disturbed))
    yield from (f"Assumes: {line}." for line in assumptions[:most])
    if len(assumptions) > most:
        yield f"Assumes {len(assumptions) - most:,} more things, which --all shows."
