"""`fbir monitor`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, BinaryIO

import typer

from firebreak_ir.behaviour.lts.formats.spex import read_spex
from firebreak_ir.behaviour.lts.specification import Specification
from firebreak_ir.behaviour.lts.system import DEFAULT_MAX_STATES
from firebreak_ir.behaviour.monitor import Monitor
from firebreak_ir.behaviour.monitor.events import Fields, TimeUnit
from firebreak_ir.behaviour.monitor.log import Log, is_live
from firebreak_ir.behaviour.monitor.model import objection
from firebreak_ir.behaviour.systems import as_specification, read_system
from firebreak_ir.cli.console import finish, progress
from firebreak_ir.cli.flags import Everything
from firebreak_ir.cli.lts_flags import Constants, MaxStates, Name, VisibleI, reading
from firebreak_ir.cli.monitor_findings import Findings
from firebreak_ir.cli.reporting import FailOn, ReportFormat
from firebreak_ir.errors import InputError
from firebreak_ir.files import open_bytes, read_text, source_name, write_files
from firebreak_ir.words import count, parse_duration, short


def _field(part: str, default: str = "") -> typer.models.OptionInfo:
    text = f"The field that holds the {part}; dots reach into nested objects. {default}".strip()
    option: typer.models.OptionInfo = typer.Option(f"--{part}-field", metavar="NAME", help=text)
    return option


def command(
    spec: Annotated[str, typer.Argument(metavar="SPEC", help="A .ex, .fbspec, .aut, .spex or .json file.")],
    events: Annotated[str, typer.Argument(metavar="EVENTS", help="JSON Lines, or - for standard input.")] = "-",
    model: Annotated[
        str | None, typer.Option(metavar="FILE", help="Also check against this .spex implementation model.")
    ] = None,
    learn: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Derive a .spex model, adding to the file if it exists.")
    ] = None,
    start_action: Annotated[
        str | None, typer.Option(metavar="ACTION", help="Only this action starts an instance.")
    ] = None,
    instance_field: Annotated[str, _field("instance")] = "instance",
    action_field: Annotated[str, _field("action")] = "action",
    state_field: Annotated[str, _field("state")] = "state",
    time_field: Annotated[str | None, _field("time", "[default: at_ms or at]")] = None,
    time_unit: Annotated[
        TimeUnit | None, typer.Option(help="The unit of numeric times; by default told by size.")
    ] = None,
    transition_timeout: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Override the specification's transition_timeout.")
    ] = None,
    prune_timeout: Annotated[
        str | None,
        typer.Option(metavar="DURATION", help="Override its prune_timeout. If it lists no states, the terminal go."),
    ] = None,
    name: Name = None,
    constants: Constants = None,
    max_states: MaxStates = DEFAULT_MAX_STATES,
    visible_i: VisibleI = False,
    fail_on: FailOn = "high",
    everything: Everything = False,
    output: ReportFormat = "text",
) -> None:
    """Check each instance in an event log against a specification.

    A line is {"instance": ..., "action": ...}, with an optional "state" and a time, "at" or "at_ms".

    \b
    Example:
      tail -F events.jsonl | fbir monitor lib/order_spec.ex -
    """
    if model and learn:
        raise InputError("give --model or --learn, not both: a model that is being learned has no deviations.")
    if [spec, events, model].count("-") > 1:
        raise InputError("only one input can come from standard input.")
    path = model or (str(learn) if learn and learn.is_file() and learn.stat().st_size else "")
    known = read_spex(read_text(path), source_name(path)) if path else None
    with progress():
        found = read_system(spec, reading(constants, max_states, visible_i))
    specification = _overridden(
        as_specification(found, source_name(spec), name, known), transition_timeout, prune_timeout
    )
    if learn and known and short(known.specification) != short(specification.name):
        raise InputError(f"{path} is a model of {short(known.specification)}, not of {short(specification.name)}.")
    lts = known.lts(source_name(path)) if known and (model or known.transitions) else None
    fields = Fields(instance_field, action_field, state_field, time_field, time_unit)
    with open_bytes(events) as stream, progress():
        findings = Findings(specification.name, source_name(events), output, live := is_live(stream))
        monitor = Monitor(specification, findings.violation, model=lts, learn=bool(learn), start_action=start_action)
        log = Log(monitor, fields, findings.bad_line)
        unfinished = [*_follow(log, stream), *_unchecked(log, fields, findings.totals["bad_line"])]
    notes = [f"checked {count(log.events, 'event')}, and {count(monitor.live, 'instance')} remained unpruned."]
    # With no times at all, a live log goes by when its lines arrive.
    if specification.transition_timeout_ms is not None and log.timed < log.events and (log.timed or not live):
        notes.append(f"{count(log.events - log.timed, 'event')} had no time, so a timeout may have been missed.")
    if model and known and (why := objection(known, specification.lts)):
        notes.append(f"{source_name(model)} is not equivalent to the specification to begin with. {why}")
    try:
        if learn and log.events:
            notes.append(_save_model(monitor.learned_model(), learn, specification))
    except InputError:
        findings.print(fail_on, everything, notes, [*unfinished, "the model was not saved."])
        raise
    finish(findings.print(fail_on, everything, notes, unfinished))


def _overridden(specification: Specification, timeout: str | None, prune: str | None) -> Specification:
    if timeout is not None:
        specification = replace(specification, transition_timeout_ms=parse_duration(timeout))
    if prune is not None:
        states = specification.prunable_states or "terminal"
        specification = replace(specification, prune_timeout_ms=parse_duration(prune), prunable_states=states)
    return specification


def _follow(log: Log, stream: BinaryIO) -> Iterator[str]:
    """Check the log, and say so if it was interrupted. That is how a watch ends, so its report must not be lost."""
    try:
        log.follow(stream)
    except KeyboardInterrupt:
        yield f"interrupted after {count(log.events, 'event')}."


def _unchecked(log: Log, fields: Fields, bad_lines: int) -> Iterator[str]:
    if fields.time and log.events and not log.timed:
        yield f"no event has the field {fields.time}."
    if bad_lines:
        yield f"{count(bad_lines, 'line')} could not be checked."
    elif not log.events:
        yield "the log has no events, so nothing was checked."


def _save_model(text: str, path: Path, specification: Specification) -> str:
    write_files({path: text})
    model = read_spex(text, str(path))
    why = objection(model, specification.lts)
    verdict = f"It is not equivalent to the specification. {why}" if why else "It is equivalent to the specification."
    return f"wrote {path}, a model with {count(len(model.transitions), 'transition')}. {verdict}"
