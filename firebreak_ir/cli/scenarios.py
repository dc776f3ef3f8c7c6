"""The arguments that give `simulate` and `replay` their scenario."""

import os
from pathlib import Path
from typing import Annotated

import typer

from firebreak_ir.cli.console import progress
from firebreak_ir.cli.inputs import given, read_document
from firebreak_ir.errors import InputError
from firebreak_ir.files import read_text
from firebreak_ir.ir.forest import Forest
from firebreak_ir.lifecycle.faults import Faults
from firebreak_ir.lifecycle.scenario import Event, Scenario, full_name, load_scenario
from firebreak_ir.project.config import load_config
from firebreak_ir.words import parse_duration

ScenarioFile = Annotated[
    str | None, typer.Argument(metavar="SCENARIO", show_default=False, help="A scenario file, such as a witness.")
]
Crash = Annotated[
    list[str] | None, typer.Option("--crash", metavar="NAME", help="Crash this process, with no file. Repeatable.")
]
Times = Annotated[int, typer.Option("--times", min=1, metavar="N", help="Repeat each --crash.")]
Every = Annotated[str, typer.Option("--every", metavar="DURATION", help="The time between those repeats.")]
FindingId = Annotated[
    str | None, typer.Option("--finding", metavar="ID", help="Run the witness of this finding of `fbir check`.")
]


def read_scenario(
    doc: str | None,
    file: str | None,
    crash: list[str] | None,
    times: int,
    every: str,
    faults: Faults,
    finding: str | None = None,
    config_file: Path | None = None,
) -> tuple[Forest, Scenario]:
    """The forest, and the scenario to run on it."""
    if finding is not None:
        if file is not None or crash or times != 1 or parse_duration(every) or faults != Faults():
            raise InputError("--finding brings its own scenario. Leave out the scenario file and the other faults.")
        return _of_finding(doc, finding, config_file)
    if doc and file is None and not crash and _is_scenario(doc):
        doc, file = None, doc
    if (file is None) == (not crash and not faults.outages):
        raise InputError("give either a scenario file, or --crash NAME, --outage GLOB or --finding ID.")
    if (faults.span_ms is not None or faults.min_gap_ms is not None) and (crash or not faults.outages):
        raise InputError("--for and --min-gap go with --outage alone. With --crash, use --times and --every.")
    if file is not None and (times != 1 or parse_duration(every)):
        raise InputError('--times and --every go with --crash. In a scenario file, write "times" and "every_ms".')
    if file == "-" and given(doc) == "-":
        raise InputError("the document and the scenario cannot both come from standard input.")
    document = read_document(doc)
    counts = faults.instances
    if file is not None:
        scenario = load_scenario(file, document, counts)
        return Forest.of(document, scenario.instances), scenario
    forest = Forest.of(document, counts)
    if not crash:
        return forest, faults.outage(forest).densest(faults.span_ms)
    events = (Event(full_name(forest, name), times=times, every_ms=parse_duration(every)) for name in crash or ())
    return forest, Scenario(tuple(events), forest.instances).during(faults.resources(forest))


def _of_finding(doc: str | None, finding: str, config_file: Path | None) -> tuple[Forest, Scenario]:
    from firebreak_ir.project.checking import witness_of

    config, document = load_config(config_file), read_document(doc)
    with progress():
        witness = witness_of(document, finding, config)
    return Forest.of(document, witness.instances), witness


def _is_scenario(path: str) -> bool:
    """A lone argument is the scenario when the document comes through a pipe."""
    text = read_text(path) if os.path.isfile(path) else ""
    return '"events"' in text and '"schema_version"' not in text
