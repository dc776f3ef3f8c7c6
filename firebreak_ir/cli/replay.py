"""`fbir replay`."""

from collections.abc import Iterator

from firebreak_ir.cli.console import finish, progress, show, show_json, tell
from firebreak_ir.cli.flags import ConfigFile, Doc, Everything, Instances, MinGap, Outage, PlainFormat, Span, Timeout
from firebreak_ir.cli.scenarios import Crash, Every, FindingId, ScenarioFile, Times, read_scenario
from firebreak_ir.cli.simulate import describe
from firebreak_ir.confirmation.replay import Replay, replay
from firebreak_ir.errors import Exit
from firebreak_ir.lifecycle.faults import Faults
from firebreak_ir.lifecycle.scenario import Scenario
from firebreak_ir.words import count, duration, listing, numbered, printable, short

_DIFFERENCES_SHOWN = 10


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
    timeout: Timeout = None,
    everything: Everything = False,
    output: PlainFormat = "text",
    config_file: ConfigFile = None,
) -> None:
    """Run a scenario on real OTP supervisors, in real time. Exit 1 where OTP differs from the model.

    \b
    Example:
      fbir replay model.json witness.json
    """
    faults = Faults.parse((), min_gap, span, instances or (), outage or ())
    forest, scenario = read_scenario(doc, scenario_file, crash, times, every, faults, finding, config_file)
    with progress():
        result = replay(forest.document, scenario)
    if output == "json":
        show_json(result.observed | {"differences": result.differences, "raced": result.raced})
    elif result.differences:
        show(numbered(list(_observed(scenario, result))))
    elif result.raced:
        raced = "Linked exits raced. OTP took another order than `fbir simulate` shows, which the model allows too."
        show([*numbered(list(_observed(scenario, result))), "", raced])
    else:
        agreed = f"Real OTP did exactly this, at boot and in {count(scenario.length, 'step')}."
        show([*describe(forest, scenario, everything), "", agreed])
    for difference in result.differences[:_DIFFERENCES_SHOWN]:
        tell(f"OTP differs from the model at {difference}")
    finish(Exit.NO if result.differences else Exit.OK)


def _observed(scenario: Scenario, result: Replay) -> Iterator[str]:
    for event, step in zip(scenario.exits(), result.observed["steps"], strict=True):
        if event.resource is not None:
            yield f"At {duration(event.at_ms)}, {printable(event.resource)} is {event.state}."
            continue
        parts = [f"{key.replace('_', ' ')}: {listing(step[key], 12)}" for key in step if key != "running" and step[key]]
        effects = "; ".join(parts) or "nothing happens"
        yield f"At {duration(event.at_ms)}, {short(event.process)} exits. On OTP, {effects}."
