"""`fbir monitor`."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from firebreak_ir.behaviour.lts.formats.spex import read_spex
from firebreak_ir.behaviour.lts.specification import Specification
from firebreak_ir.behaviour.lts.system import DEFAULT_MAX_STATES
from firebreak_ir.behaviour.monitor.events import Fields, TimeUnit
from firebreak_ir.behaviour.monitor.model import objection
from firebreak_ir.behaviour.monitor.violation import RULES
from firebreak_ir.behaviour.monitor.watch import Watch, overridden
from firebreak_ir.behaviour.systems import as_specification, read_system
from firebreak_ir.cli.console import finish, progress, show
from firebreak_ir.cli.flags import Everything
from firebreak_ir.cli.lts_flags import Constants, MaxStates, Name, VisibleI, reading
from firebreak_ir.cli.reporting import FailOn, Format, ReportFormat, exit_for, print_report
from firebreak_ir.errors import Exit, InputError
from firebreak_ir.files import open_bytes, read_text, source_name, write_files
from firebreak_ir.report.report import Report
from firebreak_ir.report.text import closing
from firebreak_ir.words import count, inert, printable, short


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
    state_field: Annotated[str | None, _field("state", "'' leaves it out. [default: state]")] = None,
    time_field: Annotated[str | None, _field("time", "[default: at_ms or at]")] = None,
    time_unit: Annotated[
        TimeUnit | None, typer.Option(help="The unit of numeric times; by default told by size.")
    ] = None,
    transition_timeout: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Override the specification's, or infinity for none.")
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
    specification = overridden(
        as_specification(found, source_name(spec), name, known), transition_timeout, prune_timeout
    )
    if learn and known and short(known.specification) != short(specification.name):
        raise InputError(f"{path} is a model of {short(known.specification)}, not of {short(specification.name)}.")
    lts = known.lts(source_name(path)) if known and (model or known.transitions) else None
    fields = Fields(instance_field, action_field, state_field, time_field, time_unit)
    log = source_name(events)
    watch = Watch(specification, log, fields, partial(_print_live, log, output), lts, bool(learn), start_action)
    with open_bytes(events) as stream, progress():
        watch.follow(stream)
    notes = []
    if model and known and (why := objection(known, specification.lts)):
        notes.append(f"{source_name(model)} is not equivalent to the specification to begin with. {why}")
    try:
        if learn and watch.log.events:
            notes.append(_save_model(watch.monitor.learned_model(), learn, specification))
    except InputError:
        _print(watch.report(fail_on, notes, ["the model was not saved."]), output, everything, watch.live)
        raise
    finish(_print(watch.report(fail_on, notes), output, everything, watch.live))


def _print_live(log: str, output: Format, rule: str, line: int | None, message: str) -> None:
    """As the result if that is text, else to standard error."""
    text = inert(printable(f"{RULES[rule].severity}  {rule}  {log}:{line}  {message}"))
    print(text, file=sys.stdout if output == "text" else sys.stderr, flush=True)


def _print(report: Report, output: Format, everything: bool, live: bool) -> Exit:
    """The report, or just its end if the findings have been printed already."""
    if not (live and output == "text"):
        return print_report(report, output, everything)
    show(closing(report))
    return exit_for(report)


def _save_model(text: str, path: Path, specification: Specification) -> str:
    write_files({path: text})
    model = read_spex(text, str(path))
    why = objection(model, specification.lts)
    verdict = f"It is not equivalent to the specification. {why}" if why else "It is equivalent to the specification."
    return f"wrote {path}, a model with {count(len(model.transitions), 'transition')}. {verdict}"
